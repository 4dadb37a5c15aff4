"""Dispersion maps from tables, netCDF grids and bare files of one period each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.data.maps import Field, VelocityMap
from bayesseis.data.observations import Kind, Wave
from bayesseis.io.dispersion.branches import SYNONYMS, branch_rows, note_branch_remarks
from bayesseis.io.dispersion.columns import (
    NO_VELOCITY,
    VELOCITIES,
    WORDS,
    azimuthal_columns,
    azimuthal_velocity,
    check_branch,
    check_errors,
    from_slowness,
    row_errors,
    takes_azimuthal_terms,
    velocity_columns,
    with_azimuthal_names,
    without_gaps,
)
from bayesseis.io.files import InputFile, OpenBeside, quoted
from bayesseis.io.maps.description import (
    MapOptions,
    name_parts,
    node_periods,
    reference_velocity,
    stated_periods,
    with_branch,
)
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import SPEEDS, plain, vocabulary
from bayesseis.io.tables.nodes import COORDINATES, coordinates, read_nodes, stated_unit, without_copies
from bayesseis.io.tables.selection import select_rows
from bayesseis.io.tables.table import MAX_IMPLAUSIBLE, Limits, Table

MAX_MAPS = 2000  # in one file

_WORDS = WORDS | COORDINATES | vocabulary(velocity="z deviation perturbation", quality="")
_MAX_REPEATS = 0.25  # of a map's nodes

_UNITS = SPEEDS | {"%": 0.01}
_AS_PERCENT = 'if they are percent deviations, set units = "%" and reference'


def read_maps(file: InputFile, options: MapOptions, notes: Notes, open_beside: OpenBeside) -> list[VelocityMap]:
    """One map for each wave, kind, mode and period in the file, in that order.

    `open_beside` opens the file that `options.periods` may name.
    """
    name = name_parts(file, options.name_pattern)
    table = with_azimuthal_names(read_nodes(file, _WORDS, options.columns, "velocity", notes))
    table = _with_quality(select_rows(table, options.where, _WORDS, SYNONYMS, notes), options)
    table = from_slowness(table, notes)
    pairs = velocity_columns(table, with_periods=False)
    table.note_columns(notes)
    note_branch_remarks(table, options, notes)
    lat, lon = coordinates(table, options.latitude, notes)
    maps, said = [], stated_periods(file, options, name, notes, open_beside)
    for column, errors in pairs.items():
        periods = node_periods(table, column, said, notes)
        velocity, sigma = _node_velocities(table, column, errors, periods, options, notes)
        terms = azimuthal_columns(table, options, velocity, notes) if column == azimuthal_velocity(table) else None
        branches = branch_rows(table, column, with_branch(table, column, options, name))
        for (wave, kind, mode), period, rows in _sheets(table, periods, branches):
            _drop_implausible(table, column, rows, velocity, period, mode, notes)
            rows = _distinct(table, rows, lat, lon, velocity, notes)
            sigma[rows[np.isnan(velocity[rows])]] = np.nan
            field = Field(lat[rows], lon[rows], velocity[rows], sigma[rows], file.name)
            azimuthal: tuple[Field, ...] = ()
            if terms is not None and takes_azimuthal_terms(table, (wave, kind, mode), notes):
                kept = np.where(np.isnan(velocity[rows]), np.nan, terms[:, rows])
                azimuthal = tuple(replace(field, values=kept[i], sigma=kept[i + 2]) for i in (0, 1))
            maps.append(VelocityMap(wave, kind, mode, period, field, azimuthal))
        for (*_, mode), rows in branches.items():
            check_branch(table, int(rows[0]), mode, periods[rows], velocity[rows])
        check_errors(table, velocity, sigma)
    return sorted(maps, key=lambda one: (one.wave, one.kind, one.mode, one.period))


def _with_quality(table: Table, options: MapOptions) -> Table:
    """The table with the column that `keep` tests named quality."""
    if options.keep is None:
        if "quality" in (options.columns or ()):
            raise table.error("`columns` names a quality but nothing tests it; add, for instance, keep = { above = 0 }")
        return table.renamed(quality=None)
    label = options.keep.column or "quality"
    found = [c for c in table.columns if plain(label) in (plain(c.label), plain(c.label.partition("(")[0]), c.name)]
    if not found:
        mend = "set keep.column to one of them" if table.header_line is not None else 'name one "quality" in `columns`'
        raise table.error(f"`keep` needs a column {quoted(label)}, which is not among {table.labels()}; {mend}")
    if found[0].name not in (None, "quality"):
        raise table.error(f"`keep` cannot test {quoted(label)}, which is the {found[0].name}; choose another column")
    return table.with_names(
        "quality" if c is found[0] else None if c.name == "quality" else c.name for c in table.columns
    )


def _sheets(
    table: Table, periods: Floats, branches: dict[tuple[Wave, Kind, int], Ints]
) -> Iterator[tuple[tuple[Wave, Kind, int], float, Ints]]:
    """The rows of each branch and period."""
    for branch, rows in branches.items():
        rows = rows[np.argsort(periods[rows], kind="stable")]
        values, starts = np.unique(periods[rows], return_index=True)
        if values.size > MAX_MAPS:
            raise table.error(f"{values.size:,} periods are over the limit of {MAX_MAPS:,}; give all nodes the same")
        for period, sheet in zip(values.tolist(), np.split(rows, starts[1:]), strict=True):
            yield branch, period, sheet


def _distinct(table: Table, rows: Ints, lat: Floats, lon: Floats, velocity: Floats, notes: Notes) -> Ints:
    """One map's rows without copies. Many nodes with two values are several maps taken for one."""
    kept, repeats = without_copies(lat[rows], lon[rows], velocity[rows])
    if repeats.size > _MAX_REPEATS * kept.size:
        problem = f"{repeats.size:,} nodes, such as this one, come again with another velocity"
        mend = "add the column that tells the maps apart (period, wave, type or mode), or choose one with `where`"
        raise table.error(f"{problem}; {mend}", int(rows[repeats[0]]))
    if repeats.size:
        notes.add("some nodes come twice with different velocities; both are used", table.name)
    return rows[kept]


def _node_velocities(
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
        velocity[np.isnan(without_gaps(stated, 1.0)) & (np.abs(stated) >= 99)] = np.nan  # 0 and -1 are values here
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
        velocity[~options.keep.rows(table, notes)] = np.nan
    in_percent = unit == "%" and errors in table and table.column(errors).unit == "%"  # of the reference, too
    base = np.full(velocity.size, 100 * scale) if in_percent else velocity
    return velocity, row_errors(table, errors, base, scale, notes)


def _drop_implausible(
    table: Table, column: str, rows: Ints, velocity: Floats, period: float, mode: int, notes: Notes
) -> None:
    """Set one map's few impossible velocities to NaN. Many are an error."""
    # The fundamental modes of the Earth's fastest regions stay some 10% under this.
    fastest = min(5.0 + period / 200, VELOCITIES.high) if mode == 0 else VELOCITIES.high
    values, span = velocity[rows], f"{VELOCITIES.low:g} to {fastest:.3g} km/s"
    bad = rows[Limits(VELOCITIES.low, fastest).exclude(values)]
    if not bad.size:
        return
    count = int(np.isfinite(values).sum())
    if bad.size > MAX_IMPLAUSIBLE * count:
        stated, typical = table.numbers(column)[bad], np.median(velocity[bad])
        if typical > 200:
            mend = 'if the file is in m/s, set units = "m/s"'
        elif typical > 0 and np.median(stated) > 100 * typical:
            mend = 'if the file is in km/s, set units = "km/s"'
        elif typical < VELOCITIES.low:
            mend = f"check the order of the columns or, {_AS_PERCENT}"
        else:
            mend = "check the order of the columns, the units and the mode"
        problem = f"{bad.size:,} of {count:,} velocities at {period:g} s, such as {stated[0]:g}, are impossible"
        raise table.error(f"{problem} (outside {span}); {mend}", int(bad[0]))
    notes.add(f"{counted(bad.size, 'node')} at {period:g} s outside {span} left out{table.places_of(bad)}", table.name)
    velocity[bad] = np.nan


def _note_odd_percent(table: Table, stated: Floats, reference: float, notes: Notes) -> None:
    if stated.size >= 10 and 0 < np.abs(stated).max() < 0.3:
        notes.add("no deviation reaches 0.3%; if they are fractions, multiply them by 100", table.name)
    if stated.size and np.all(np.abs(stated / reference - 1) < 0.35):
        notes.add("the deviations look like velocities in km/s; check units and reference", table.name)
