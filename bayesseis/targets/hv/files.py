"""From the entries of `hv` to curves of ellipticity."""

from collections.abc import Sequence

import numpy as np

from bayesseis.config.entries import FileSet
from bayesseis.config.files import passing_over_text
from bayesseis.data.gridding import cell_means, node_spacing
from bayesseis.data.observations import Ellipticity
from bayesseis.io.ellipticity import (
    WORDS,
    EllipticityMapOptions,
    EllipticityOptions,
    ellipticity_curve,
    read_ellipticity_maps,
    read_ellipticity_table,
)
from bayesseis.io.files import quoted
from bayesseis.io.notes import some
from bayesseis.io.tables.selection import one_place, select_rows
from bayesseis.targets.files import CellFiles, GridFiles


class HVEntry(EllipticityOptions, FileSet):
    """Curves of ellipticity, and what they do not say of themselves."""


class HVMapEntry(EllipticityMapOptions, FileSet):
    """Maps of ellipticity, or a table of many stations with their places."""


def read_cell(files: CellFiles, entries: Sequence[HVEntry]) -> list[Ellipticity]:
    curves, seen = [], set()
    for key, entry, matches in files.entries("hv", entries):
        offered = False
        for match in matches:
            with passing_over_text(match, files.notes):
                file, offered = files.folder.open(match), True
                if (reading := (file.checksum, repr(entry.where))) in seen:
                    files.notes.add("matched twice or a copy, read once", match.name)
                    continue
                seen.add(reading)
                table = select_rows(
                    files.table(match, entry, read_ellipticity_table), entry.where, WORDS, {}, files.notes
                )
                table = one_place(table, files.name, entry.where, WORDS, files.notes)
                curves.append(ellipticity_curve(table, entry, files.notes))
        files.require(offered and bool(curves), key, entry, "H/V")
    return sorted(curves, key=lambda curve: curve.source)


def read_grid(files: GridFiles, entries: Sequence[HVMapEntry]) -> list[list[Ellipticity]]:
    cells, seen = [list[Ellipticity]() for _ in range(files.grid.size)], set[str]()
    for index, entry in enumerate(entries):
        key, maps, source = ("hv", index), [], some(map(quoted, entry.files))
        for match, file in files.files(key, entry, seen):
            with passing_over_text(match, files.notes):
                maps += read_ellipticity_maps(file, entry, files.notes, lambda name, key=key: files.open(key, name))  # type: ignore[misc]
        if not maps:
            continue
        if entry.period is not None and len(maps) > 1:
            mend = 'take it from their names, as with name_pattern = "hv_{period}.xyz"'
            raise files.error((*key, "period"), f"one period is given for several files; {mend}")
        period = np.array([period for period, _ in maps])
        angle, sigma = np.transpose([cell_means(files.grid, field) for _, field in maps], (1, 2, 0))
        if not (known := np.isfinite(angle)).any():
            raise files.outside(key, source, [field for _, field in maps])
        if files.lateral and not files.resolutions and (spacing := node_spacing(files.grid, maps[0][1])):
            files.resolutions.append(spacing)
        for cell in np.flatnonzero(known.any(axis=1)).tolist():
            has = known[cell]
            cells[cell].append(Ellipticity(period[has], angle[cell, has], sigma[cell, has], source))
    return cells
