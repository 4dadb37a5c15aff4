"""From the entries of `splitting` to the measurements of one cell, or of each cell of a grid."""

from collections.abc import Sequence

import numpy as np

from bayesseis.config.entries import FileSet, Placed
from bayesseis.config.files import passing_over_text
from bayesseis.data.observations import SplittingMeasurement
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.io.notes import Notes, counted
from bayesseis.io.splitting.columns import WORDS
from bayesseis.io.splitting.measurements import SplittingOptions, measurements, read_splitting_table
from bayesseis.io.tables.nodes import coordinates, degrees
from bayesseis.io.tables.selection import check_where, one_place, select_rows
from bayesseis.io.tables.table import Table
from bayesseis.targets.files import CellFiles, GridFiles

MAX_MEASUREMENTS = 5000  # of one cell
_NAMESAKE = 100.0  # km


class SplittingEntry(SplittingOptions, FileSet):
    """Splitting tables, and what they do not say of themselves."""


class GridSplittingEntry(Placed, SplittingEntry):
    """Splitting tables for a grid."""


def read_cell(files: CellFiles, entries: Sequence[SplittingEntry]) -> list[SplittingMeasurement]:
    found: list[SplittingMeasurement] = []
    seen: set[str] = set()
    for key, entry, matches in files.entries("splitting", entries):
        tables = []
        for match in matches:
            with passing_over_text(match, files.notes):
                tables.append(files.table(match, entry, read_splitting_table))
                found += _of_cell(tables[-1], entry, files, seen)
            if len(found) > MAX_MEASUREMENTS:
                raise files.error(key, f"the cell is over the limit of {MAX_MEASUREMENTS:,} splitting measurements")
        check_where(tables, entry.where, WORDS, {})
        files.require(bool(tables and found), key, entry, "splitting measurement")
    return found


def read_grid(files: GridFiles, entries: Sequence[GridSplittingEntry]) -> list[list[SplittingMeasurement]]:
    grid, seen, rows = files.grid, set[str](), set[str]()
    cells: list[list[SplittingMeasurement]] = [[] for _ in range(grid.size)]
    for index, entry in enumerate(entries):
        for match, file in files.files(("splitting", index), entry, seen):
            with passing_over_text(match, files.notes):
                for cell, each in of_grid(read_splitting_table(file, entry), entry, grid, files.notes, rows):
                    cells[cell].append(each)
    if not any(cells):
        raise files.error(("splitting",), "no splitting was measured inside the grid; check lat and lon in both")
    if max(map(len, cells)) > MAX_MEASUREMENTS:
        problem = f"a cell is over the limit of {MAX_MEASUREMENTS:,} splitting measurements"
        raise files.error(("splitting",), f"{problem}; make spacing finer")
    return cells


def _of_cell(table: Table, entry: SplittingEntry, cell: CellFiles, seen: set[str]) -> list[SplittingMeasurement]:
    """Studies give one station slightly different places, and far-apart stations one name."""
    notes = cell.notes
    table = select_rows(table, entry.where, WORDS, {}, notes)
    if not {"station", "lat", "lon"} <= {column.name for column in table.columns}:
        return measurements(one_place(table, cell.name, entry.where, WORDS, notes), entry, notes, seen)
    own = set(one_place(table.renamed(lat=None, lon=None), cell.name, entry.where, WORDS, notes).lines)
    table = table.take(row for row, line in enumerate(table.lines) if line in own)
    away = distance(cell.lat, cell.lon, degrees(table, "lat", notes), degrees(table, "lon", notes))
    far = np.flatnonzero(away > _NAMESAKE)
    if far.size == away.size:
        notes.add(f"the rows' station is {away.min():.0f} km from the cell", table.name)
    elif far.size:
        rows = f"{counted(far.size, 'row')}{table.places_of(far)}"
        notes.add(f"{rows} of a station over {_NAMESAKE:g} km from the cell left out", table.name)
        table = table.take(np.flatnonzero(~(away > _NAMESAKE)).tolist())
    return measurements(table, entry, notes, seen)


def of_grid(
    table: Table, entry: GridSplittingEntry, grid: Grid, notes: Notes, seen: set[str]
) -> list[tuple[int, SplittingMeasurement]]:
    """Each measurement with the one cell that its station is in."""
    table.note_titles(notes)
    table = select_rows(table, entry.where, WORDS, {}, notes)
    if entry.lat is not None:
        table = one_place(table.renamed(lat=None, lon=None), None, entry.where, WORDS, notes)
        table = table.with_column("lat", repr(entry.lat)).with_column("lon", repr(entry.lon))
    if "lat" not in table or "lon" not in table:
        raise table.error("the table does not say where its stations are; add lat and lon to it, or to its entry")
    inside = np.flatnonzero(grid.holding(*coordinates(table, "geographic", notes)) >= 0)
    if outside := len(table.rows) - inside.size:
        notes.add(f"{counted(outside, 'row')} outside the grid left out", table.name)
    if not inside.size:
        return []
    found = measurements(table.take(inside.tolist()), entry, notes, seen)
    cells = grid.holding(*np.reshape([(each.lat, each.lon) for each in found], (-1, 2)).T)
    return list(zip(cells.tolist(), found, strict=True))
