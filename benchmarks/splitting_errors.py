"""Are the errors of `measure splitting` honest? Synthetic pulses, split in the time domain, in coloured noise."""

import argparse

import numpy as np
import pandas as pd
from scipy import signal

from bayesseis.measure.splitting import LAGS, apart, measure_window
from bayesseis.measure.splitting_records import PREDICTED

STEP, BAND = 4 / (2 * LAGS), (0.02, 0.15)
TIMES = np.arange(-150, 150, STEP)
WINDOW = slice(np.searchsorted(TIMES, PREDICTED[0]) - LAGS, np.searchsorted(TIMES, PREDICTED[1]) + LAGS)
FILTER = signal.butter(2, BAND, "band", fs=1 / STEP, output="sos")


def split_pulse(times, polarisation, phi, dt):
    """North and east motion of a Gaussian's derivative, of period 10 s, that begins at about time 0."""
    fast, slow = (-x * np.exp(-0.5 * x**2) for x in ((times - 4 + lead) / 1.6 for lead in (dt / 2, -dt / 2)))
    turn, phi = np.radians([polarisation - phi, phi])
    fast, slow = np.cos(turn) * fast, np.sin(turn) * slow
    return np.array([fast * np.cos(phi) - slow * np.sin(phi), fast * np.sin(phi) + slow * np.cos(phi)])


def trial(random, noise, misalignment, method):
    """A split of 0.8-2 s, 20-70 degrees from the polarisation, and an unsplit wave in the same noise."""
    direction, dt = random.uniform(0, 360), random.uniform(0.8, 2)
    phi, radial = direction + random.uniform(20, 70) * random.choice([-1, 1]), random.normal(direction, misalignment)
    hiss = signal.sosfiltfilt(FILTER, random.standard_normal((2, TIMES.size)))
    waves = (signal.sosfiltfilt(FILTER, split_pulse(TIMES, direction, phi, delay)) for delay in (dt, 0))
    split, unsplit = (
        measure_window((wave / np.hypot(*wave).max() + noise * hiss / hiss.std())[:, WINDOW], STEP, radial, method)
        for wave in waves
    )
    row, found = {"nulls found": unsplit.null, "splits called null": split.null}, split.result
    if not split.null:
        row["phi off by"], row["dt off by"] = apart(found.phi, phi), abs(found.dt - dt)
        row["in the region"] = found.region[round(phi) % 180, round(dt / found.delays[1])]
        row["phi within 2 errors"] = row["phi off by"] < 2 * found.errors[0]
        row["dt within 2 errors"] = row["dt off by"] < 2 * found.errors[1]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials, means = parser.parse_args().trials, {}
    for noise in (0.03, 0.1):
        for method, misalignment in (("eigenvalue", 4), ("energy", 0), ("energy", 4)):
            random = np.random.default_rng(0)
            rows = [trial(random, noise, misalignment, method) for _ in range(trials)]
            means[noise, method, misalignment] = pd.DataFrame(rows).astype(float).mean()
    print(pd.DataFrame(means).T.rename_axis(["noise", "method", "sensor's sd"]).round(2).to_string())


if __name__ == "__main__":
    main()
