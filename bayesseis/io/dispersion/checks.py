"""Signs that dispersion values are in other units or other columns than they seem."""

import re

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.data.observations import DispersionCurve
from bayesseis.io.tables.table import Table

MIN_PERIOD, MAX_PERIOD = 0.01, 5000.0  # s
MIN_VELOCITY, MAX_VELOCITY = 0.02, 20.0  # km/s

_AS_FREQUENCY = 'if the first column is in Hz, set columns = ["frequency", "velocity"]'
_AS_SWAPPED = 'if the velocity comes first, set columns = ["velocity", "period"]'
_AS_READ = 'if the file is right, confirm it with columns = ["period", "velocity"] (and "sigma", if it has one)'


def check_points(table: Table, column: str, period: Floats, stated: Floats, scale: float) -> None:
    """Refuse impossible values. `stated` times `scale` is the velocity in km/s."""
    velocity = stated * scale
    too_fast = "velocity {:g} is too fast for " + ("km/s" if scale == 1 else "m/s")
    if scale == 1 and np.median(stated) > 200:
        too_fast += '; if the file is in m/s, set units = "m/s"'
    elif table.header_line is None and period.max() < 10:
        too_fast += f"; {_AS_SWAPPED}"
    else:
        too_fast += "; correct the row, and keep to one unit in a file"
    too_slow = "velocity {:g} is too slow for "
    too_slow += "km/s; check the order of the columns" if scale == 1 else "m/s; if the file is in km/s, say so"
    if scale != 1 and any(re.fullmatch(r"\d{1,2}[,.]\d{3}", text) for text in table.texts(column)[:100]):
        too_slow += "; if a value such as 3,100 means 3100, remove the thousands separator"
    table.refuse(np.isnan(period), "the period is missing; fill it in, or remove the row")
    negative = "velocity {:g} is negative; give velocities, not perturbations, and leave gaps blank"
    table.refuse(velocity < 0, negative, stated)
    table.refuse(velocity > MAX_VELOCITY, too_fast, stated)
    table.refuse(velocity < MIN_VELOCITY, too_slow, stated)
    check_periods(table, period, "give seconds, or a frequency column")


def check_periods(table: Table, periods: Floats, mend: str = "give seconds") -> None:
    problem = f"period {{:g}} is outside {MIN_PERIOD:g} to {MAX_PERIOD:g} s"
    table.refuse(impossible_periods(periods), f"{problem}; {mend}", periods)


def impossible_periods(periods: Floats) -> Bools:
    return ~((periods >= MIN_PERIOD) & (periods <= MAX_PERIOD))


def check_errors(table: Table, velocity: Floats, sigma: Floats) -> None:
    """A few huge errors mark poor points; if most are huge, they are in another unit."""
    shares = (sigma / velocity)[np.isfinite(sigma)]
    if shares.size >= min(3, velocity.size) and np.median(shares) > 0.5:
        problem = f"the median error is {np.median(shares):.2g} times the velocity, as if in another unit"
        mend = "give errors in the velocity's unit"
        if "keyword" not in table:
            mend += ", or state theirs in the header, as in sigma (m/s) or sigma (%)"
        raise table.error(f"{problem}; {mend}", int(np.argmax(sigma > velocity / 2)))


def check_bare_order(table: Table, curve: DispersionCurve) -> None:
    """Bare columns are taken as period, velocity and error only where they look like it."""
    period, velocity, several = curve.period, curve.velocity, curve.period.size >= 3
    if several and period.max() < 6 and np.ptp(np.log(velocity)) > np.ptp(np.log(period)):
        raise table.error(f"the second column looks like the period; {_AS_SWAPPED}; {_AS_READ}")
    order = np.argsort(period)
    falls = np.mean(np.diff(velocity[order]) < 0) > 0.8 if several else False
    if np.median(period) < 1 or (falls and (curve.kind == "phase" or period.min() < 1)):
        raise table.error(f"the first column looks like frequency, not period; {_AS_FREQUENCY}; {_AS_READ}")
    stated = curve.sigma[np.isfinite(curve.sigma)]
    if stated.size and np.median(stated) > 0.4 * np.median(velocity):
        mend = 'if it is something else, set columns = ["period", "velocity", "skip"]'
        if np.all(velocity == np.round(velocity)):
            mend = "with decimal commas, separate the columns by semicolons"
        raise table.error(f"the third column is too large to be the velocity's error; {mend}; {_AS_READ}")


def check_curve(table: Table, row: int, curve: DispersionCurve) -> None:
    """Refuse a curve that is impossible as a whole; single outliers are the likelihood's business."""
    period, velocity = float(np.median(curve.period)), float(np.median(curve.velocity))
    if curve.period.max() <= 0.5 and period < 0.2 and velocity > 2.5:
        problem = f"periods around {period:g} s at {velocity:.3g} km/s look like frequencies"
        raise table.error(f"{problem}; give periods in s, or call the column frequency", row)
    # Fundamental modes of the Earth stay under 5 km/s up to 100 s, and under 7 km/s up to 1000 s.
    if curve.mode == 0 and velocity > 5.5 + period / 100:
        problem = f"velocities around {velocity:.3g} km/s at {period:g} s are too fast for a fundamental mode"
        raise table.error(f"{problem}; check the mode and the order of the columns", row)
