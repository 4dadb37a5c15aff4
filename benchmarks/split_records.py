"""Synthetic records of shear pulses that are split in the time domain, for the benchmarks and the tests."""

import numpy as np
from scipy import signal

from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.io.splitting.measurements import SplittingOptions, measurements, read_splitting_table
from bayesseis.measure.splitting.job import PREDICTED
from bayesseis.measure.splitting.searches import LAGS, measure_window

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


def hiss(random, level):
    """Coloured noise of this r.m.s."""
    noise = signal.sosfiltfilt(FILTER, random.standard_normal((2, TIMES.size)))
    return level * noise / noise.std()


def measured(direction, phi, dt, noise, radial, method="eigenvalue"):
    """A pulse of peak 1 in this `hiss`."""
    wave = signal.sosfiltfilt(FILTER, split_pulse(TIMES, direction, phi, dt))
    return measure_window((wave / np.hypot(*wave).max() + noise)[:, WINDOW], STEP, radial, method)


def from_records(phi, dt, random, level, count=30, **options):
    """A station's records from all sides, measured, written as a table and read."""
    lines = ["back_azimuth,period,null,quality,intensity,intensity_error,phi,dt,phi_error,dt_error"]
    for direction in random.uniform(0, 360, count):
        found = measured(direction, phi, dt, hiss(random, level), direction)
        row = [found.polarisation, found.period, found.null, found.quality, found.intensity, found.intensity_error]
        lines.append(",".join(map(str, [*row, found.result.phi, found.result.dt, *found.result.errors])))
    settings = SplittingOptions(**options)
    table = read_splitting_table(InputFile("sks.csv", "\n".join(lines).encode()), settings)
    return tuple(measurements(table, settings, Notes(), set()))
