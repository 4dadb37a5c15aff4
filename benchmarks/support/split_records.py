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
    """North and east motion of a Gaussian's derivative, of period 10 s, that begins at about time 0.

    `phi` and `dt` are of one layer, or of several from the top down.
    """
    waves = [(1.0, polarisation, 0.0)]  # amplitude, direction and lead
    for axis, delay in zip(np.atleast_1d(phi)[::-1], np.atleast_1d(dt)[::-1], strict=True):
        ways = (axis, delay / 2), (axis + 90, -delay / 2)
        waves = [(a * np.cos(np.radians(d - way)), way, t + lead) for a, d, t in waves for way, lead in ways]
    pulses = ((a, np.radians(d), (times - 4 + t) / 1.6) for a, d, t in waves)
    return sum(np.outer([np.cos(d), np.sin(d)], -a * x * np.exp(-0.5 * x**2)) for a, d, x in pulses)


def hiss(random, level):
    """Coloured noise of this r.m.s."""
    noise = signal.sosfiltfilt(FILTER, random.standard_normal((2, TIMES.size)))
    return level * noise / noise.std()


def measured(direction, phi, dt, noise, radial, method="eigenvalue"):
    """A pulse of peak 1 in this `hiss`."""
    wave = signal.sosfiltfilt(FILTER, split_pulse(TIMES, direction, phi, dt))
    return measure_window((wave / np.hypot(*wave).max() + noise)[:, WINDOW], STEP, radial, method)


def from_records(phi, dt, random, level, count=30, turn=0.0, linear=True, **options):
    """A station's records from all sides, measured, written as a table and read.

    The sensor's azimuth is wrong by `turn`. Without `linear`, the table has only splits and nulls.
    """
    names = [
        "period",
        "null",
        "quality",
        *["intensity", "intensity_error", "second_order", "second_order_error"] * linear,
    ]
    lines = [",".join(["back_azimuth,polarisation,phi,dt,phi_error,dt_error", *names])]
    for direction in random.uniform(0, 360, count):
        found = measured(direction + turn, np.add(phi, turn), dt, hiss(random, level), direction)
        row = [direction, found.polarisation, found.result.phi, found.result.dt, *found.result.errors]
        lines.append(",".join(map(str, [*row, *(getattr(found, name) for name in names)])))
    settings = SplittingOptions(**options)
    table = read_splitting_table(InputFile("sks.csv", "\n".join(lines).encode()), settings)
    return tuple(measurements(table, settings, Notes(), set()))
