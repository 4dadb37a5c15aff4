"""Dispersion curves from SURF96 lines, headed tables and bare columns."""

import re
from typing import Annotated, Literal

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import AzimuthalTerms, Curve
from bayesseis.io.dispersion.branches import SYNONYMS, BranchOptions, branch_rows, note_branch_remarks
from bayesseis.io.dispersion.columns import (
    NO_VELOCITY,
    VELOCITIES,
    WORDS,
    azimuthal_columns,
    azimuthal_velocity,
    check_branch,
    check_errors,
    check_periods,
    from_slowness,
    is_slowness,
    row_errors,
    row_periods,
    takes_azimuthal_terms,
    velocity_columns,
    with_azimuthal_names,
    without_gaps,
)
from bayesseis.io.dispersion.surf96 import read_surf96
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted
from bayesseis.io.options import ANY_CASE
from bayesseis.io.recordings.sac import is_sac
from bayesseis.io.tables.header import SPEEDS
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.selection import one_place, select_rows
from bayesseis.io.tables.table import Table

MAX_POINTS = 100_000  # of one cell

_AS_FREQUENCY = 'if the first column is in Hz, set columns = ["frequency", "velocity"]'
_AS_SWAPPED = 'if the velocity comes first, set columns = ["velocity", "period"]'
_AS_SLOWNESS = 'if these are slownesses, set columns = ["period", "slowness"] or, for Geopsy, ["frequency", "slowness"]'
_AS_READ = 'if the file is right, confirm it with columns = ["period", "velocity"] (and "sigma", if it has one)'


class DispersionOptions(BranchOptions):
    QUANTITIES = (
        *("period", "velocity", "sigma", "frequency", "slowness", "wave", "type", "mode", "station", "lat", "lon"),
        *BranchOptions.QUANTITIES,
    )

    units: Annotated[Literal["km/s", "m/s"] | None, ANY_CASE] = None


def read_dispersion_table(file: InputFile, options: DispersionOptions) -> Table:
    """The file's rows, with their columns named. Cells that share a file share this."""
    if is_sac(file.content):
        raise file.error("this is a SAC file, not a dispersion curve; a receiver function goes under rf")
    if (table := read_surf96(file)) is not None:
        if options.columns:
            raise table.error("SURF96 lines have fixed columns; remove `columns` from this entry")
        return table
    table = read_table(file, WORDS, options.columns)
    if table.header_line is None and not options.columns:
        if len(table.columns) not in (2, 3):
            problem = f"{counted(len(table.columns), 'column')} and no header that is understood; add a header"
            raise table.error(f'{problem}, or name them in order, as with columns = ["period", "velocity", "sigma"]')
        table = table.named(("period", "velocity", "sigma")[: len(table.columns)])
    return with_azimuthal_names(_with_modes(table, file))


def _with_modes(table: Table, file: InputFile) -> Table:
    """Geopsy's gpdc writes one mode after another, each under a comment such as "# Mode 1"."""
    if "mode" in table or b"ode" not in file.content.replace(b"\0", b""):
        return table
    found = ((line, re.fullmatch(r"\W*#\s*Mode (\d{1,2})\W*", text)) for line, text in enumerate(file.lines(), 1))
    marks = {line: match[1] for line, match in found if match}
    if not marks or min(marks) > table.lines[0]:
        return table
    if len(set(marks.values())) < len(marks):
        raise file.error("a mode comes twice, as from several models or waves; give one a file", max(marks))
    modes = np.array(list(marks.values()))[np.searchsorted(list(marks), table.lines) - 1]
    return table.with_column("mode", "").with_texts("mode", modes.tolist())


def cell_rows(table: Table, options: DispersionOptions, cell: str | None, notes: Notes) -> Table:
    table = select_rows(table, options.where, WORDS, SYNONYMS, notes)
    return one_place(table, cell, options.where, WORDS, notes)


def dispersion_curves(table: Table, options: DispersionOptions, notes: Notes) -> list[Curve]:
    """One curve for each wave, kind and mode in the rows, in km/s and in the file's order."""
    if len(table.rows) > MAX_POINTS:
        raise table.error(f"{len(table.rows):,} rows are over the limit of {MAX_POINTS:,} for a cell; average them")
    if "keyword" in table:
        notes.add("SURF96 lines", table.name)
        kept = [row for row, kind in enumerate(table.texts("type")) if kind.upper() != "G"]
        if len(kept) < len(table.rows):
            notes.add("attenuation (G) lines left out", table.name)
            if not kept:
                return []
            table = table.take(kept)
    else:
        table = _valid_rows(table, notes)
        table.note_columns(notes, "columns not used")
    table = from_slowness(table, notes)
    pairs = velocity_columns(table).items()
    note_branch_remarks(table, options, notes)
    curves = [curve for column, errors in pairs for curve in _curves(table, column, errors, options, notes)]
    if not curves:
        raise table.error(NO_VELOCITY)
    return curves


def _valid_rows(table: Table, notes: Notes) -> Table:
    """Geopsy keeps the points that were masked, with a 0 under Valid."""
    index = next((i for i, column in enumerate(table.columns) if column.label.lower() == "valid"), None)
    if index is None or not (masked := np.isin(table.texts_at(index), ["0", "false", "False", "FALSE"])).any():
        return table
    table.refuse(masked.all(), "no row is marked as valid; leave the file out")
    return table.take(np.flatnonzero(table.leave_out(masked, "Valid = 0", notes)).tolist())


def azimuthal_terms(table: Table, options: DispersionOptions, notes: Notes) -> list[AzimuthalTerms]:
    """Those of each Rayleigh mode's phase velocity, in rows that `dispersion_curves` has passed."""
    if "keyword" in table:  # SURF96 lines
        return []
    column = azimuthal_velocity(table := from_slowness(table, notes))
    velocity = without_gaps(table.numbers(column), _velocity_scale(table, column, options))
    if (values := azimuthal_columns(table, options, velocity, notes)) is None:
        return []
    rows = np.flatnonzero(np.isfinite(values[0] + velocity))
    table, values, found = table.take(rows.tolist()), values[:, rows], []
    period = row_periods(table, notes)
    for branch, own in sorted(branch_rows(table, column, options).items()):
        if takes_azimuthal_terms(table, branch, notes):
            found.append(AzimuthalTerms(branch[2], period[own], values[:2, own], values[2:, own], table.name))
    return found


def _curves(table: Table, column: str, errors: str, options: DispersionOptions, notes: Notes) -> list[Curve]:
    scale = _velocity_scale(table, column, options)
    stated = table.numbers(column)
    kept = table.leave_out(np.isnan(without_gaps(stated, scale)), f"no {column}", notes)
    if not kept.any():
        return []
    table, stated = table.take(np.flatnonzero(kept).tolist()), stated[kept]
    if scale != 1:
        notes.add("velocities converted from m/s", table.name)
    period, velocity = row_periods(table, notes), stated * scale
    _check_points(table, column, period, stated, scale)
    sigma = row_errors(table, errors, velocity, scale, notes)
    curves = []
    for branch, rows in sorted(branch_rows(table, column, options).items()):
        curve = Curve(*branch, period[rows], velocity[rows], sigma[rows], table.name)
        if table.header_line is None and not options.columns and not is_slowness(curve.period, curve.velocity):
            _check_bare_order(table, curve)
        check_branch(table, rows[0], curve.mode, curve.period, curve.velocity)
        curves.append(curve)
    check_errors(table, velocity, sigma)
    return curves


def _velocity_scale(table: Table, column: str, options: DispersionOptions) -> float:
    asked = SPEEDS[options.units or "km/s"]
    scale = table.scale(column, SPEEDS, asked)
    if options.units and scale != asked:
        label = quoted(table.column(column).label)
        raise table.error(f'the header says {label} but the entry says units = "{options.units}"; correct one')
    return scale


def _check_points(table: Table, column: str, period: Floats, stated: Floats, scale: float) -> None:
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
    too_slow += (
        f"km/s; check the order of the columns or, {_AS_SLOWNESS}"
        if scale == 1
        else "m/s; if the file is in km/s, say so"
    )
    if scale != 1 and any(re.fullmatch(r"\d{1,2}[,.]\d{3}", text) for text in table.texts(column)[:100]):
        too_slow += "; if a value such as 3,100 means 3100, remove the thousands separator"
    table.refuse(np.isnan(period), "the period is missing; fill it in, or remove the row")
    negative = "velocity {:g} is negative; give velocities, not perturbations, and leave gaps blank"
    table.refuse(velocity < 0, negative, stated)
    table.refuse(velocity > VELOCITIES.high, too_fast, stated)
    table.refuse(velocity < VELOCITIES.low, too_slow, stated)
    check_periods(table, period, "give seconds, or a frequency column")


def _check_bare_order(table: Table, curve: Curve) -> None:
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
