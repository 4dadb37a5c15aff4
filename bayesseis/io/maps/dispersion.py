"""Dispersion maps from tables, netCDF grids and bare files of one period each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.data.maps import Field, VelocityMap
from bayesseis.data.observations import Kind, Wave
from bayesseis.io.dispersion.azimuthal import azimuthal_columns, with_azimuthal_names
from bayesseis.io.dispersion.checks import check_errors
from bayesseis.io.dispersion.columns import WORDS, velocity_columns
from bayesseis.io.dispersion.curves import SYNONYMS, azimuthal_velocity, branch_rows, takes_azimuthal_terms
from bayesseis.io.dispersion.remarks import note_branch_remarks
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.maps.header import node_periods, with_branch
from bayesseis.io.maps.names import name_parts
from bayesseis.io.maps.options import MapOptions
from bayesseis.io.maps.velocity import drop_implausible, node_velocities
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import plain, vocabulary
from bayesseis.io.tables.nodes import COORDINATES, coordinates, first_at_place, note_columns, read_nodes, without_copies
from bayesseis.io.tables.selection import select_rows
from bayesseis.io.tables.table import Table

MAX_MAPS = 2000  # in one file

_WORDS = WORDS | COORDINATES | vocabulary(velocity="z deviation perturbation", quality="")
_MAX_REPEATS = 0.25  # of a map's nodes


def read_maps(
    file: InputFile, options: MapOptions, notes: Notes, open_beside: Callable[[str], InputFile]
) -> list[VelocityMap]:
    """One map for each wave, kind, mode and period in the file, in that order.

    `open_beside` opens the file that `options.periods` may name.
    """
    name = name_parts(file, options.name_pattern)
    table = with_azimuthal_names(read_nodes(file, _WORDS, options.columns, "velocity", notes))
    table = _with_quality(select_rows(table, options.where, _WORDS, SYNONYMS, notes), options)
    pairs = velocity_columns(table, with_periods=False)
    note_columns(table, notes)
    note_branch_remarks(table, options, notes)
    lat, lon = coordinates(table, options.latitude, notes)
    maps = []
    for column, errors in pairs.items():
        periods = node_periods(table, column, options, name, notes, open_beside)
        velocity, sigma = node_velocities(table, column, errors, periods, options, notes)
        terms = azimuthal_columns(table, options, velocity, notes) if column == azimuthal_velocity(table) else None
        branched = with_branch(table, column, options, name)
        for (wave, kind, mode), period, rows in _sheets(table, column, periods, branched):
            drop_implausible(table, column, rows, velocity, period, mode, notes)
            rows = _distinct(table, rows, lat, lon, velocity, notes)
            sigma[rows[np.isnan(velocity[rows])]] = np.nan
            field = Field(lat[rows], lon[rows], velocity[rows], sigma[rows], file.name)
            azimuthal: tuple[Field, ...] = ()
            if terms is not None and takes_azimuthal_terms(table, (wave, kind, mode), notes):
                kept = np.where(np.isnan(velocity[rows]), np.nan, terms[:, rows])
                azimuthal = tuple(replace(field, values=kept[i], sigma=kept[i + 2]) for i in (0, 1))
            maps.append(VelocityMap(cast(Wave, wave), cast(Kind, kind), mode, period, field, azimuthal))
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
    table: Table, column: str, periods: Floats, options: MapOptions
) -> Iterator[tuple[tuple[str, str, int], float, Ints]]:
    """The rows of each branch and period."""
    for branch, rows in branch_rows(table, column, options):
        rows = rows[np.argsort(periods[rows], kind="stable")]
        values, starts = np.unique(periods[rows], return_index=True)
        if values.size > MAX_MAPS:
            raise table.error(f"{values.size:,} periods are over the limit of {MAX_MAPS:,}; give all nodes the same")
        for period, sheet in zip(values.tolist(), np.split(rows, starts[1:]), strict=True):
            yield branch, period, sheet


def _distinct(table: Table, rows: Ints, lat: Floats, lon: Floats, velocity: Floats, notes: Notes) -> Ints:
    """One map's rows without copies. Many nodes with two values are several maps taken for one."""
    first = first_at_place(lat[rows], lon[rows])
    kept = without_copies(first, velocity[rows])
    repeats = rows[kept[first[kept] != kept]]
    if repeats.size > _MAX_REPEATS * kept.size:
        problem = f"{repeats.size:,} nodes, such as this one, come again with another velocity"
        mend = "add the column that tells the maps apart (period, wave, type or mode), or choose one with `where`"
        raise table.error(f"{problem}; {mend}", int(repeats[0]))
    if repeats.size:
        notes.add("some nodes come twice with different velocities; both are used", table.name)
    return rows[kept]
