"""From tables of paths to each map's equations, and the settings of `tomo surface`."""

import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis._types import Floats
from bayesseis.config.objects import as_file
from bayesseis.data.paths import Branch, Paths
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError, require
from bayesseis.forward.rays import path_shares
from bayesseis.io.dispersion.paths import MAX_BYTES, PathOptions, read_paths
from bayesseis.io.files import InputFile, open_input
from bayesseis.io.notes import Notes, some
from bayesseis.tomography.surface.errors import off_centres
from bayesseis.tomography.surface.map_file import branch_order
from bayesseis.tomography.surface.periods import domain_of, grid_around
from bayesseis.tomography.surface.problem import Domain, Sheet

_FEWEST = 3  # paths in a map
_MOST_PERIODS = 100


@dataclass(frozen=True)
class SurfaceSettings:
    spacing: float
    periods: tuple[float, ...] | None = None
    smoothing: float | Literal["corner"] = 1.0
    period_smoothing: float = 0.7
    min_paths: int = 3
    checkerboard: float | None = None

    def __post_init__(self) -> None:
        block = self.checkerboard
        object.__setattr__(self, "periods", tuple(sorted(set(self.periods or ()))) or None)
        require(
            {
                "--spacing must be 0.001 to 30 degrees": 0.001 <= self.spacing <= 30,
                "--smoothing must be a factor, 0.001 to 1000, or corner": self.smoothing == "corner"
                or 1e-3 <= self.smoothing <= 1e3,
                "--period-smoothing must be 0, for none, to 10": 0 <= self.period_smoothing <= 10,
                "--periods must be seconds, above 0": all(0 < period < np.inf for period in self.periods or ()),
                "--min-paths must be 1 or more": self.min_paths >= 1,
                "--checkerboard must be at least --spacing, in degrees": block is None or self.spacing <= block <= 180,
            }
        )

    def block(self, grid: Grid) -> float:
        return self.checkerboard or self.spacing * int(np.clip(min(grid.shape) // 3, 1, 4))


@dataclass(frozen=True, eq=False)
class BranchSheets:
    name: Branch
    domain: Domain
    periods: Floats
    references: list[float]  # km/s
    sheets: list[Sheet]
    off_centre: Floats


def read_tables(
    given: Any, options: PathOptions, settings: SurfaceSettings, notes: Notes
) -> tuple[dict[Branch, Paths], dict[str, str]]:
    parts: dict[Branch, list[Paths]] = defaultdict(list)
    checksums, measured = dict[str, str](), {}
    several = isinstance(given, list | tuple)
    tables = {f"<paths[{number}]>": table for number, table in enumerate(given)} if several else {"<paths>": given}
    files = [os.fspath(table) if isinstance(table, str | os.PathLike) else name for name, table in tables.items()]
    if options.period and len(set(files)) > 1:
        notes.add(f"--period {options.period:g} holds for all {len(set(files))} files")
    for file in map(_opened, tables.values(), tables):
        if file.checksum in checksums.values():
            notes.add("a copy of another file, left out", file.name)
            continue
        checksums[file.name] = file.checksum
        for branch, paths in read_paths(file, options, notes):
            parts[branch].append(paths)
    for branch in sorted(parts, key=branch_order):
        paths = Paths.joined(parts[branch]).merged()
        if paths.period.size < sum(part.period.size for part in parts[branch]):
            notes.add("a path that comes more than once at a period, as from ZZ and RR, is averaged")
        paths = paths.at(settings.periods) if settings.periods and paths.period.size else paths
        periods, counts = np.unique(paths.period, return_counts=True)
        few = [*periods[counts < _FEWEST], *set(settings.periods or ()) - set(periods)]
        if periods.size > _MOST_PERIODS or (
            not settings.periods and counts[counts < _FEWEST].sum() > 0.3 * counts.sum() > 5
        ):
            problem = f"{branch} has {periods.size} different periods, as if each path had its own"
            raise InputError(f"{problem}; give --periods, to which their curves are then interpolated")
        if few:
            notes.add(
                f"{branch} has fewer than {_FEWEST} paths, and so no map, at {some(f'{t:g}' for t in sorted(few))} s"
            )
        if (counts >= _FEWEST).any():
            measured[branch] = paths.take(np.flatnonzero(np.isin(paths.period, periods[counts >= _FEWEST])))
    if not measured:
        raise InputError(f"{some(files) or '<paths>'}: no period has {_FEWEST} paths; give more, or check --periods")
    return measured, checksums


def _opened(given: Any, name: str) -> InputFile:
    if isinstance(given, pd.DataFrame | xr.Dataset):
        return as_file(given, name)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name} is a {type(given).__name__}; give a DataFrame, or the path of a table")
    return open_input(Path(given, "paths.csv") if Path(given, "paths.csv").exists() else given, limit=MAX_BYTES)


def gridded(measured: dict[Branch, Paths], spacing: float) -> tuple[Grid, list[BranchSheets]]:
    grid = grid_around(np.vstack([_distinct(paths.ends)[0] for paths in measured.values()]), spacing)
    return grid, [_branch(name, paths, grid) for name, paths in measured.items()]


def _distinct(ends: Floats) -> tuple[Floats, Any, Any]:
    """Each path once, with the numbers of its two sites; and each row's path."""
    places, sites = np.unique(ends[:, ::2] + 1j * ends[:, 1::2], return_inverse=True)
    sites = sites.reshape(-1, 2)
    _, first, path = np.unique(sites[:, 0] * places.size + sites[:, 1], return_index=True, return_inverse=True)
    return ends[first], sites[first], path


def _branch(name: Branch, paths: Paths, grid: Grid) -> BranchSheets:
    ends, sites, path = _distinct(paths.ends)
    shares, length = path_shares(grid, ends), distance(*ends.T)
    # What little of a path bulges out of the grid is taken to be like the rest of it.
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    domain, periods = domain_of(grid, shares), np.unique(paths.period)
    shares, references, sheets = shares[:, domain.cells], [], []
    for period in periods:
        rows = np.flatnonzero(paths.period == period)
        velocity, sigma, own = paths.velocity[rows], paths.sigma[rows], path[rows]
        references.append(float(np.median(velocity)))
        missing = np.isnan(sigma)
        sigma = np.where(missing, 0.0 if missing.all() else np.median(sigma[~missing]), sigma)
        stated = sigma * references[-1] / velocity**2
        sheets.append(Sheet(shares[own], references[-1] / velocity - 1, stated, length[own], sites[own]))
    return BranchSheets(name, domain, periods, references, sheets, off_centres(domain, ends))
