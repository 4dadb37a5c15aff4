"""Standard errors of splitting, from the many ways in which tables state them."""

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.earth.axes import near
from bayesseis.io.notes import Notes, counted
from bayesseis.io.splitting.columns import is_database
from bayesseis.io.tables.nodes import places_of
from bayesseis.io.tables.table import Table
from bayesseis.io.tables.units import DURATIONS

UNITS = {"phi": {"deg": 1.0, "\u00b0": 1.0, "rad": 180 / np.pi}, "dt": DURATIONS, "intensity": DURATIONS}
_OPEN = {"phi": 45.0, "dt": 1.0, "intensity": 1.0}  # the error of a region that fills SplitLab's search
_ROUNDING = {"phi": 3.0, "dt": 0.11, "intensity": 0.11}  # can leave the best value this far outside its bounds
_PLACEHOLDER = {"phi": 99.0, "dt": 9.0, "intensity": 9.0}  # and any larger


def standard_errors(
    table: Table, values: dict[str, Floats], wanted: dict[str, Bools], notes: Notes
) -> dict[str, Floats]:
    """Of each quantity, NaN where there is none. Notes are of the rows where it is `wanted`."""
    errors = {name: _stated(table, name, values[name], notes) for name in UNITS}
    swapped = (errors["phi"] < 1) & (errors["phi"] > 0) & (errors["dt"] > 4) & (errors["dt"] <= 90)
    if (rows := np.flatnonzero(swapped & wanted["phi"])).size:
        notes.add(f"the errors of phi and dt are swapped back in {_rows(table, rows)}", table.name)
        errors["phi"][rows], errors["dt"][rows] = errors["dt"][rows], errors["phi"][rows]
    for name, error in errors.items():
        error[~((error > 0) & (error < _PLACEHOLDER[name]))] = np.nan
        if (rows := np.flatnonzero(np.isnan(error) & wanted[name])).size:
            where = "any row" if rows.size == wanted[name].sum() else _rows(table, rows)
            notes.add(f"no usable error of {name} (blank, zero or a placeholder) in {where}", table.name)
    return errors


def _rows(table: Table, rows: np.ndarray) -> str:
    return counted(rows.size, "row") + places_of(table, rows)


def _stated(table: Table, name: str, best: Floats, notes: Notes) -> Floats:
    def column(label: str) -> Floats:
        if label not in table:
            return table.blank()
        inherited = table.scale(name, UNITS[name]) if name in table else 1.0
        return table.numbers(label, lenient=is_database(table)) * table.scale(label, UNITS[name], inherited)

    error = column(f"{name}_error")
    if not (f"{name}_min" in table and f"{name}_max" in table and (np.isfinite(best) & np.isnan(error)).any()):
        return error
    low, high = column(f"{name}_min"), column(f"{name}_max")
    reading = _of_database if is_database(table) else _of_bounds
    return np.where(np.isnan(error), reading(table, name, best, low, high, notes), error)


def _of_bounds(table: Table, name: str, best: Floats, low: Floats, high: Floats, notes: Notes) -> Floats:
    notes.add("bounds are taken as those of a 95 % region, four standard errors wide", table.name)
    width, beyond = high - low, np.maximum(low - best, best - high)
    if name == "phi":  # bounds wrap at 90 degrees
        width = np.where(width >= 180, 180.0, width % 180)
        beyond = np.abs(near(best - low - width / 2, 0.0)) - width / 2
    outside = beyond > _ROUNDING[name]
    if 2 * outside.sum() > np.isfinite(beyond).sum():
        problem = f"{name} lies outside {name}_min to {name}_max, as in most rows"
        raise table.error(f"{problem}; if they are errors, give one column named {name}_error", int(outside.argmax()))
    width = width + np.maximum(beyond, 0)
    texts = zip(table.texts(f"{name}_min"), table.texts(f"{name}_max"), strict=True)
    return np.where(["inf" in f"{one} {other}".lower() for one, other in texts], _OPEN[name], width / 4)


def _of_database(table: Table, name: str, best: Floats, low: Floats, high: Floats, notes: Notes) -> Floats:
    """Its limits are half-widths, some of which have wrapped; but a study may have entered bounds of the delay."""
    notes.add("the database's pmin, pmax, dtmin and dtmax are taken as standard errors", table.name)
    limits = np.array([low, high])
    if name == "phi":
        limits = np.where((limits < -90) | ((limits > 180) & (limits < 270)), limits % 180, np.abs(limits))
    with np.errstate(invalid="ignore"):
        error = np.nansum(limits, axis=0) / np.isfinite(limits).sum(axis=0)
    studies = table.groups(table.index("reference")) if name == "dt" and "reference" in table else {}
    for study, rows in studies.items():
        if np.mean((low[rows] < high[rows]) & (best[rows] <= high[rows])) > 0.9:
            notes.add(f"dtmin and dtmax of reference {study[:20]} enclose dt, so they are 95 % bounds", table.name)
            error[rows] = (high[rows] - low[rows]) / 4
    return np.asarray(error)
