"""Dispersion curves from SURF96 lines, headed tables and bare columns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.data.observations import AzimuthalTerms, DispersionCurve, Kind, Wave
from bayesseis.io.dispersion.azimuthal import azimuthal_columns, with_azimuthal_names
from bayesseis.io.dispersion.checks import check_bare_order, check_curve, check_errors, check_points
from bayesseis.io.dispersion.columns import WORDS, velocity_columns
from bayesseis.io.dispersion.options import KINDS, MAX_MODE, WAVES, BranchOptions, DispersionOptions
from bayesseis.io.dispersion.remarks import note_branch_remarks
from bayesseis.io.dispersion.surf96 import read_surf96
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted
from bayesseis.io.recordings.sac import byte_order
from bayesseis.io.tables.header import plain
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.nodes import leave_out, note_columns
from bayesseis.io.tables.selection import check_where, one_place, select_rows
from bayesseis.io.tables.table import Table
from bayesseis.io.tables.units import DURATIONS, SPEEDS

MAX_POINTS = 100_000  # of one cell

NO_VELOCITY = "every velocity is missing or a placeholder; fill them in, or leave the file out"
SYNONYMS = {"wave": WAVES, "type": KINDS}
_PLACEHOLDERS = (0, -1, -9, -99, -999, -9999, -99999, -12345, -9.99, -99.9, -99.99, -999.9, -999.99, -999.25)
_PLACEHOLDERS_HIGH = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999)


def read_dispersion_table(file: InputFile, options: DispersionOptions) -> Table:
    """The file's rows, with their columns named. Cells that share a file share this."""
    if byte_order(file.content):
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
    return with_azimuthal_names(table)


def check_selection(tables: Sequence[Table], options: DispersionOptions) -> None:
    """Of all the tables of an entry."""
    check_where(tables, options.where, WORDS, SYNONYMS)


def cell_rows(table: Table, options: DispersionOptions, cell: str | None, notes: Notes) -> Table:
    table = select_rows(table, options.where, WORDS, SYNONYMS, notes)
    return one_place(table, cell, options.where, WORDS, notes)


def dispersion_curves(table: Table, options: DispersionOptions, notes: Notes) -> list[DispersionCurve]:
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
        note_columns(table, notes, "columns not used")
    pairs = velocity_columns(table).items()
    note_branch_remarks(table, options, notes)
    curves = [curve for column, errors in pairs for curve in _curves(table, column, errors, options, notes)]
    if not curves:
        raise table.error(NO_VELOCITY)
    return curves


def azimuthal_terms(table: Table, options: DispersionOptions, notes: Notes) -> list[AzimuthalTerms]:
    """Those of each Rayleigh mode's phase velocity, in rows that `dispersion_curves` has passed."""
    column = azimuthal_velocity(table)
    if "keyword" in table:  # SURF96 lines
        return []
    velocity = without_gaps(table.numbers(column), _velocity_scale(table, column, options))
    if (values := azimuthal_columns(table, options, velocity, notes)) is None:
        return []
    rows = np.flatnonzero(np.isfinite(values[0] + velocity))
    table, values, found = table.take(rows.tolist()), values[:, rows], []
    period, kinds = row_periods(table, notes), branches(table, column, options)
    for branch in sorted(set(kinds)):
        if takes_azimuthal_terms(table, branch, notes):
            own = [kind == branch for kind in kinds]
            found.append(AzimuthalTerms(branch[2], period[own], values[:2, own], values[2:, own], table.name))
    return found


def azimuthal_velocity(table: Table) -> str:
    """The velocity column to which any 2-psi terms belong."""
    return min(velocity_columns(table, with_periods=False), key=lambda name: "love" in name or "group" in name)


def takes_azimuthal_terms(table: Table, branch: tuple[str, str, int], notes: Notes) -> bool:
    if branch[:2] != ("rayleigh", "phase"):
        notes.add(f"2-psi terms of {branch[0].capitalize()} {branch[1]} velocity are not fitted", table.name)
    return branch[:2] == ("rayleigh", "phase")


def _curves(table: Table, column: str, errors: str, options: DispersionOptions, notes: Notes) -> list[DispersionCurve]:
    scale = _velocity_scale(table, column, options)
    stated = table.numbers(column)
    kept = leave_out(table, velocity_gaps(stated, scale), f"no {column}", notes)
    if not kept.any():
        return []
    table, stated = table.take(np.flatnonzero(kept).tolist()), stated[kept]
    if scale != 1:
        notes.add("velocities converted from m/s", table.name)
    period, velocity = row_periods(table, notes), stated * scale
    check_points(table, column, period, stated, scale)
    sigma = row_errors(table, errors, velocity, scale, notes)
    groups: dict[tuple[str, str, int], list[int]] = {}
    for row, key in enumerate(branches(table, column, options)):
        groups.setdefault(key, []).append(row)
    curves = []
    for (wave, kind, mode), rows in sorted(groups.items()):
        curve = DispersionCurve(
            cast(Wave, wave), cast(Kind, kind), mode, period[rows], velocity[rows], sigma[rows], table.name
        )
        if table.header_line is None and not options.columns:
            check_bare_order(table, curve)
        check_curve(table, rows[0], curve)
        curves.append(curve)
    check_errors(table, velocity, sigma)
    return curves


def velocity_gaps(stated: Floats, scale: float) -> Bools:
    """Which values are blank or placeholders. `stated` times `scale` is in km/s."""
    high = np.isin(stated, _PLACEHOLDERS_HIGH) & ((scale == 1) | (stated >= 9999))
    return np.isnan(stated) | np.isin(stated, _PLACEHOLDERS) | high


def without_gaps(stated: Floats, scale: float) -> Floats:
    """In km/s, and NaN at the gaps."""
    return np.where(velocity_gaps(stated, scale), np.nan, stated * scale)


def _velocity_scale(table: Table, column: str, options: DispersionOptions) -> float:
    asked = SPEEDS[options.units or "km/s"]
    scale = table.scale(column, SPEEDS, asked)
    if options.units and scale != asked:
        label = quoted(table.column(column).label)
        raise table.error(f'the header says {label} but the entry says units = "{options.units}"; correct one')
    return scale


def row_periods(table: Table, notes: Notes) -> Floats:
    if "period" in table:
        return table.converted("period", DURATIONS)
    frequency = table.converted("frequency", {"hz": 1.0, "mhz": 1e-3, "1/s": 1.0})
    if (bad := ~(frequency > 1e-30)).any():
        row = int(bad.argmax())
        raise table.error(f"frequency {quoted(table.texts('frequency')[row])} must be above 0; correct the row", row)
    notes.add("frequencies converted to periods", table.name)
    return 1 / frequency


def row_errors(table: Table, column: str, velocity: Floats, scale: float, notes: Notes) -> Floats:
    if column not in table:
        notes.add("no errors are stated", table.name)
        return table.blank()
    sigma = table.numbers(column, lenient=True)
    sigma[~(sigma > 0)] = np.nan
    if table.column(column).unit == "%":
        sigma = sigma / 100 * velocity
        notes.add("errors converted from percent", table.name)
    else:
        sigma *= table.scale(column, SPEEDS, scale)
    if missing := int((np.isnan(sigma) & np.isfinite(velocity)).sum()):
        notes.add(f"{counted(missing, 'error')} blank, zero, negative or not a number: treated as missing", table.name)
    if huge := int((sigma > velocity / 2).sum()):
        notes.add(f"{counted(huge, 'error')} above half the velocity: such points carry little weight", table.name)
    return sigma


def branches(table: Table, column: str, options: BranchOptions) -> list[tuple[str, str, int]]:
    """The wave, kind and mode of each row of a velocity column."""
    return list(zip(*_waves_and_kinds(table, column, options), _modes(table, options.mode), strict=True))


def branch_rows(table: Table, column: str, options: BranchOptions) -> Iterator[tuple[tuple[str, str, int], Ints]]:
    """Of a long table: each spelling of a branch is read once, at its first row."""
    first = np.zeros(len(table.lines), dtype=np.int64)
    spellings: dict[tuple[str, ...], int] = {}
    if labels := [table.texts(name) for name in ("wave", "type", "mode") if name in table]:
        first[:] = [spellings.setdefault(key, row) for row, key in enumerate(zip(*labels, strict=True))]
    samples = np.unique(first)
    meanings = branches(table.take(samples.tolist()), column, options)
    for branch in dict.fromkeys(meanings):
        yield branch, np.flatnonzero(np.isin(first, samples[[meaning == branch for meaning in meanings]]))


def _waves_and_kinds(table: Table, column: str, options: BranchOptions) -> tuple[list[str], list[str]]:
    implied = {key: words[word] for key, words in SYNONYMS.items() for word in column.split("_") if word in words}
    missing = [key for key in SYNONYMS if key not in table and key not in implied and not getattr(options, key)]
    if missing:
        keys = " and ".join(f"{key} = {_choices(SYNONYMS[key])}" for key in missing)
        example = f"{{ files = {quoted(table.name)}, {', '.join(f'{key} = ...' for key in missing)} }}"
        problem = f"the file does not say its {' or its '.join(missing)}"
        raise table.error(f"{problem}; add {keys} to the entry, as in {example}")
    waves = _labels(table, "wave", WAVES, options.wave, implied.get("wave"))
    return waves, _labels(table, "type", KINDS, options.type, implied.get("type"))


def _choices(words: Mapping[str, str]) -> str:
    return " or ".join(f'"{word}"' for word in dict.fromkeys(words.values()))


def _labels(table: Table, name: str, words: Mapping[str, str], asked: str | None, implied: str | None) -> list[str]:
    """The wave or the type of each row: from its column, the velocity's label or the entry, which must agree."""
    choices = _choices(words)
    labels = []
    for row, text in enumerate(table.texts(name) if name in table else [""] * len(table.lines)):
        if text and plain(text) not in words:
            raise table.error(f"{name} {quoted(text)} is not known; write {choices}", row)
        label = words.get(plain(text)) or implied or asked
        if label is None:
            raise table.error(f"the {name} is blank; write {choices}", row)
        if implied and label != implied:
            raise table.error(f"the row is {label} but the velocity column is {implied}; call it velocity", row)
        if asked and label != asked:
            mend = "remove that key"
            if name in table:
                mend += f' or, to keep only some rows, set where = {{ {name} = "{asked}" }}'
            raise table.error(f'the file says {label} but the entry says {name} = "{asked}"; {mend}', row)
        labels.append(label)
    return labels


def _modes(table: Table, asked: int | None) -> list[int]:
    if "mode" not in table:
        return [asked or 0] * len(table.lines)
    words = {"": asked or 0, "fundamental": 0}
    modes = []
    for row, (text, value) in enumerate(zip(table.texts("mode"), table.numbers("mode", lenient=True), strict=True)):
        mode = words.get(text.lower(), value)
        if not (0 <= mode <= MAX_MODE and mode == int(mode)):
            raise table.error(f"mode {quoted(text)} must be a whole number from 0, the fundamental, to {MAX_MODE}", row)
        if asked is not None and mode != asked:
            mend = f"remove that key or, to keep only some rows, set where = {{ mode = {asked} }}"
            raise table.error(f"the file says mode {mode:g} but the entry says mode = {asked}; {mend}", row)
        modes.append(int(mode))
    return modes
