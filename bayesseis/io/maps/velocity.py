"""A map's values as velocities in km/s, without those that are masked or impossible."""

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.io.dispersion.checks import MAX_VELOCITY, MIN_VELOCITY
from bayesseis.io.dispersion.curves import NO_VELOCITY, row_errors, velocity_gaps, without_gaps
from bayesseis.io.maps.header import reference_velocity
from bayesseis.io.maps.options import Keep, MapOptions
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.nodes import MAX_IMPLAUSIBLE, places_of, stated_unit
from bayesseis.io.tables.table import Table
from bayesseis.io.tables.units import SPEEDS

_UNITS = SPEEDS | {"%": 0.01}
_AS_PERCENT = 'if they are percent deviations, set units = "%" and reference'


def node_velocities(
    table: Table, column: str, errors: str, periods: Floats, options: MapOptions, notes: Notes
) -> tuple[Floats, Floats]:
    """The velocity and its error at each row, km/s; NaN where there is none."""
    unit = stated_unit(table, column, "%" if options.reference else options.units, _UNITS) or "km/s"
    stated, scale = table.numbers(column), _UNITS[unit]
    if unit == "%":
        if np.ptp(periods) > 0:
            raise table.error("one reference cannot serve several periods; give velocities, or one file a period")
        reference = reference_velocity(table, column, options)
        velocity, scale = reference * (1 + stated / 100), reference / 100
        velocity[velocity_gaps(stated, 1.0) & (np.abs(stated) >= 99)] = np.nan  # 0 and -1 are values here
        _note_odd_percent(table, stated[np.isfinite(velocity)], reference, notes)
    else:
        velocity = without_gaps(stated, scale)
    if unit != "km/s":
        notes.add(f"velocities converted from {'percent deviations' if unit == '%' else unit}", table.name)
    if np.isnan(velocity).all():
        raise table.error(NO_VELOCITY)
    if np.isnan(velocity).any():
        notes.add("nodes with a blank or a placeholder have no velocity", table.name)
    if stated.size >= 10 and np.all(stated == stated[0]):
        notes.add(f"every node has the value {stated[0]:g}; check that this column is the velocity", table.name)
    if options.keep:
        velocity[~_kept(table, options.keep, notes)] = np.nan
    if unit == "%" and errors in table and table.column(errors).unit == "%":
        sigma = row_errors(table, errors, np.full(velocity.size, 100 * scale), scale, notes)
    else:
        sigma = row_errors(table, errors, velocity, scale, notes)
    return velocity, sigma


def drop_implausible(
    table: Table, column: str, rows: Ints, velocity: Floats, period: float, mode: int, notes: Notes
) -> None:
    """Set one map's few impossible velocities to NaN. Many are an error."""
    # The fundamental modes of the Earth's fastest regions stay some 10% under this.
    fastest = min(5.0 + period / 200, MAX_VELOCITY) if mode == 0 else MAX_VELOCITY
    values = velocity[rows]
    bad = rows[(values < MIN_VELOCITY) | (values > fastest)]
    if not bad.size:
        return
    count = int(np.isfinite(values).sum())
    if bad.size > MAX_IMPLAUSIBLE * count:
        stated, typical = table.numbers(column)[bad], np.median(velocity[bad])
        if typical > 200:
            mend = 'if the file is in m/s, set units = "m/s"'
        elif typical > 0 and np.median(stated) > 100 * typical:
            mend = 'if the file is in km/s, set units = "km/s"'
        elif typical < MIN_VELOCITY:
            mend = f"check the order of the columns or, {_AS_PERCENT}"
        else:
            mend = "check the order of the columns, the units and the mode"
        problem = f"{bad.size:,} of {count:,} velocities at {period:g} s, such as {stated[0]:g}, are impossible"
        raise table.error(f"{problem} (outside {MIN_VELOCITY:g} to {fastest:.3g} km/s); {mend}", int(bad[0]))
    problem = f"{counted(bad.size, 'node')} at {period:g} s outside {MIN_VELOCITY:g} to {fastest:.3g} km/s"
    notes.add(f"{problem} left out{places_of(table, bad)}", table.name)
    velocity[bad] = np.nan


def _kept(table: Table, keep: Keep, notes: Notes) -> Bools:
    quality = table.numbers("quality")
    kept = quality > (-np.inf if keep.above is None else keep.above)
    kept &= quality < (np.inf if keep.below is None else keep.below)
    rule = " and ".join(
        f"{side} {bound:g}" for side, bound in (("above", keep.above), ("below", keep.below)) if bound is not None
    )
    label = table.column("quality").label[:40]
    notes.add(f"only nodes with {label} {rule} are used{'' if kept.any() else ', and there are none'}", table.name)
    return kept


def _note_odd_percent(table: Table, stated: Floats, reference: float, notes: Notes) -> None:
    if stated.size >= 10 and 0 < np.abs(stated).max() < 0.3:
        notes.add("no deviation reaches 0.3%; if they are fractions, multiply them by 100", table.name)
    if stated.size and np.all(np.abs(stated / reference - 1) < 0.35):
        notes.add("the deviations look like velocities in km/s; check units and reference", table.name)
