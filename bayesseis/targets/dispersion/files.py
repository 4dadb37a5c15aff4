"""From the entries of `dispersion` to curves, and to the 2-psi terms that stand beside them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np

from bayesseis._types import Floats
from bayesseis.config.entries import FileSet
from bayesseis.config.files import passing_over_text
from bayesseis.data.gridding import cell_means
from bayesseis.data.maps import VelocityMap
from bayesseis.data.observations import AzimuthalTerms, Curve, Kind, Wave
from bayesseis.earth.grid import Grid
from bayesseis.io.dispersion.branches import SYNONYMS
from bayesseis.io.dispersion.columns import WORDS
from bayesseis.io.dispersion.curves import (
    MAX_POINTS,
    DispersionOptions,
    azimuthal_terms,
    cell_rows,
    dispersion_curves,
    read_dispersion_table,
)
from bayesseis.io.dispersion.overlap import MapOverlap, note_disagreement, note_repeats
from bayesseis.io.files import quoted
from bayesseis.io.maps.description import MapOptions
from bayesseis.io.maps.dispersion import read_maps
from bayesseis.io.notes import some
from bayesseis.io.tables.selection import check_where
from bayesseis.io.tables.table import Table
from bayesseis.targets.dispersion.blending import blend
from bayesseis.targets.dispersion.reconciling import reconciled
from bayesseis.targets.dispersion.resolution import resolution
from bayesseis.targets.files import CellFiles, Deferred, GridFiles
from bayesseis.targets.settings import NoiseSettings

_Branch = tuple[Wave, Kind, int]
_Row = tuple[_Branch, str | None, str, Floats, Floats, Floats]  # with the range, source, periods, velocities and errors

_RECONCILED = (
    "in {} no Earth could give both the phase and the group velocities at some periods, "
    "so their errors are raised there (reconcile = false in [grid] keeps them)"
)


class DispersionEntry(DispersionOptions, FileSet):
    """Dispersion files, and what they do not say of themselves."""


class MapEntry(MapOptions, FileSet):
    """Dispersion maps. Those of short and of long periods are blended; any others are fitted side by side."""

    range: Literal["short", "long"] | None = None


def read_cell(files: CellFiles, entries: Sequence[DispersionEntry]) -> list[Curve | AzimuthalTerms]:
    curves: list[Curve] = []
    azimuthal: list[AzimuthalTerms] = []
    used: dict[tuple[str, str], set[int]] = {}  # the lines of each file that are in `curves`
    points = 0
    for key, entry, matches in files.entries("dispersion", entries):
        offered, tables = False, []
        for match in matches:
            with passing_over_text(match, files.notes):
                whole = files.table(match, entry, read_dispersion_table)
                tables += [whole] if entry.where else []
                table = cell_rows(whole, entry, files.name, files.notes)
                lines = used.setdefault((files.folder.checksums[match.name], _reading(entry, table)), set())
                fresh = [row for row, line in enumerate(table.lines) if line not in lines]
                lines.update(table.lines)
                if len(fresh) < len(table.rows):
                    files.notes.add("rows that are already read, here or from a copy, count once", match.name)
                new = dispersion_curves(table.take(fresh), entry, files.notes) if fresh else []
                offered |= bool(new) or not fresh
                curves += new
                azimuthal += azimuthal_terms(table.take(fresh), entry, files.notes) if new else []
                points += sum(curve.period.size for curve in new)
            if points > MAX_POINTS:
                raise files.error(key, f"the cell is over the limit of {MAX_POINTS:,} dispersion points; average them")
        check_where(tables, entry.where, WORDS, SYNONYMS)
        files.require(offered, key, entry, "dispersion")
    note_repeats(curves, files.notes)
    curves.sort(key=lambda curve: (curve.source, curve.wave, curve.kind, curve.mode))
    return [*curves, *sorted(azimuthal, key=lambda terms: (terms.source, terms.mode))]


def _reading(entry: DispersionEntry, table: Table) -> str:
    """What an entry makes of a row. Entries that make the same of it would count it twice."""
    stated = [getattr(entry, key) for key in ("wave", "type", "mode") if key not in table]
    return repr(([column.name for column in table.columns], [value or None for value in stated]))


def read_grid(files: GridFiles, entries: Sequence[MapEntry]) -> list[Deferred | tuple[()]]:
    azimuthal: list[tuple[AzimuthalTerms, ...]] = [()] * files.grid.size
    grid, seen, overlap = files.grid, set[str](), MapOverlap()
    cells: list[list[_Row]] = [[] for _ in range(grid.size)]
    for index, entry in enumerate(entries):
        key, maps, source = ("dispersion", index), [], some(map(quoted, entry.files))
        for match, file in files.files(key, entry, seen):
            with passing_over_text(match, files.notes):
                maps += read_maps(file, entry, files.notes, lambda name, key=key: files.open(key, name))  # type: ignore[misc]
        if entry.period is not None and len({each.field.source for each in maps}) > 1:
            mend = 'take it from their names, as with name_pattern = "c_{period}.xyz"'
            raise files.error((*key, "period"), f"one period is given for several files; {mend}")
        found = False
        for branch in sorted({(each.wave, each.kind, each.mode) for each in maps}):
            chosen = [each for each in maps if (each.wave, each.kind, each.mode) == branch]
            period = np.array([each.period for each in chosen])
            velocity, sigma = np.transpose([cell_means(grid, each.field) for each in chosen], (1, 2, 0))
            overlap.add(branch, source, period, velocity)
            if files.lateral and np.isfinite(velocity).any():
                files.resolutions.extend([resolution(grid, chosen)] * len(chosen))
            for cell in np.flatnonzero(np.isfinite(velocity).any(axis=1)).tolist():
                cells[cell].append((branch, entry.range, source, period, velocity[cell], sigma[cell]))
                found = True
            for cell, terms in _azimuthal_terms(grid, [each for each in chosen if each.azimuthal], source):
                azimuthal[cell] += (terms,)
        if maps and not found:
            raise files.outside(key, source, [each.field for each in maps])
    note_disagreement(overlap.medians(), files.notes)
    noise = files.reduction.noise if files.reconcile else None
    return [partial(_reduced, *own, noise) if any(own) else () for own in zip(cells, azimuthal, strict=True)]


def _reduced(
    rows: Sequence[_Row], terms: Sequence[AzimuthalTerms], noise: NoiseSettings | None
) -> tuple[Sequence[Curve | AzimuthalTerms], str]:
    """A cell's curves, blended and, if there is `noise` to judge by, reconciled."""
    branches: dict[_Branch, dict[str | None, list[Curve]]] = defaultdict(lambda: defaultdict(list))
    for branch, reach, source, period, velocity, sigma in rows:
        has = np.isfinite(velocity)
        branches[branch][reach].append(Curve(*branch, period[has], velocity[has], sigma[has], source))
    curves: tuple[Curve, ...] = ()
    for own in branches.values():
        short, long = own["short"], own["long"]
        curves += (*own[None], *([blend(short, long)] if short and long else short + long))
    mended = reconciled(curves, noise) if noise else curves
    return (*mended, *terms), _RECONCILED * (mended != curves)


def _azimuthal_terms(grid: Grid, maps: Sequence[VelocityMap], source: str) -> Iterator[tuple[int, AzimuthalTerms]]:
    """Of each cell that has any, from the maps of one mode."""
    if maps:
        period = np.array([each.period for each in maps])
        means = [[cell_means(grid, term) for term in each.azimuthal] for each in maps]
        for cell, (terms, sigma) in enumerate(np.transpose(means, (3, 2, 1, 0))):
            if (has := np.isfinite(terms[0])).any():
                yield cell, AzimuthalTerms(maps[0].mode, period[has], terms[:, has], sigma[:, has], source)
