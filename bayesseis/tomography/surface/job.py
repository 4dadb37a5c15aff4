"""`bayesseis tomo surface` as one call: tables of paths in, velocity maps out."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.io.dispersion.paths import PathOptions
from bayesseis.io.notes import Notes
from bayesseis.io.storage import write_netcdf
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import Store
from bayesseis.jobs.workers import with_workers
from bayesseis.measure.calls import accepts, settled
from bayesseis.results.store.destinations import check_replaceable, checked_output, optional_path
from bayesseis.tomography.surface.inputs import SurfaceSettings, gridded, read_tables
from bayesseis.tomography.surface.map_file import Map, maps_dataset
from bayesseis.tomography.surface.stages import solve_maps

PathTable: TypeAlias = str | os.PathLike[str] | pd.DataFrame | xr.Dataset


class _Beside(Store):
    """The store of a single file: a hidden folder beside it."""

    @property
    def work(self) -> Path:
        return self.path.with_name(f".{self.path.name}.work")

    @property
    def log(self) -> Path:
        return self.work / "tomo.log"

    def check(self) -> None:
        """`checked_output` has done so."""


@accepts(SurfaceSettings, PathOptions)
def surface(
    paths: PathTable | Sequence[PathTable],
    spacing: float,
    out: str | os.PathLike[str] | None = None,
    *,
    figures: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    **options: Any,
) -> xr.Dataset:
    """Maps of surface-wave velocity over period, latitude and longitude, with errors and tests, from paths' averages.

    Parameters
    ----------
    paths : a DataFrame or a file with lat1, lon1, lat2, lon2, wave, type, period, velocity and sigma; or several.
    spacing : of the cells, in degrees.
    out : the netCDF file to write. With it the same call resumes; None writes nothing.
    figures : a folder in which to draw each map.
    workers : the number of processes, by default one for each core. Under MPI every rank makes this call.

    Returns
    -------
    A Dataset with `velocity` and `sigma` in km/s, the paths' counts and the tests.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> ends = np.random.default_rng(0).uniform(40, 44, (200, 4))
    >>> paths = pd.DataFrame(ends, columns=["lat1", "lon1", "lat2", "lon2"]).assign(velocity=3.2, sigma=0.02)
    >>> maps = bs.tomography.surface(paths, spacing=1, period=10, wave="rayleigh", type="phase")
    >>> round(float(maps["velocity"].mean()), 2)
    3.2
    """
    settings, unsaid = settled(SurfaceSettings, options | {"spacing": spacing}), settled(PathOptions, options)
    for name, choices in (("wave", ("rayleigh", "love")), ("type", ("phase", "group"))):
        if options.get(name) not in (None, *choices):
            raise InputError(f"{name} is {options[name]!r}; give {' or '.join(choices)}")
    targets = optional_path(out), optional_path(figures, "figures")
    return with_workers(lambda pool: _surface(pool, paths, unsaid, settings, *targets), workers)


def _surface(
    pool: Pool, given: Any, options: PathOptions, settings: SurfaceSettings, out: Path | None, figures: Path | None
) -> xr.Dataset:
    if out:
        check_replaceable(out, ".nc", b"\x89HDF")
    measured, checksums = read_tables(given, options, settings, notes := Notes())
    out, figures = out and checked_output(out), figures and checked_output(figures, folder=True)
    grid, branches = gridded(measured, settings.spacing)
    with Job.open(pool, _Beside(out, "tomo.log") if out else None) as job:
        maps = solve_maps(job, branches, settings, bool(figures), digest(list(checksums.items()), options))
        for branch in branches:
            own = [each for each in maps if each.branch == branch.name]
            stated = [np.median(sheet.stated) * v for sheet, v in zip(branch.sheets, branch.references, strict=True)]
            if np.median(np.array([each.facts["scatter"] for each in own]) < 0.3 * np.array(stated)) > 0.5:
                notes.add(f"{branch.name} varies far less than its stated errors, which flatten the maps; check sigma")
        if not any(np.isfinite(each.cells["velocity"]).any() for each in maps):
            raise InputError(
                f"no cell has {settings.min_paths} paths through it; widen --spacing, or lower --min-paths"
            )
        dataset = maps_dataset(grid, maps, {"settings": vars(settings), "inputs": checksums})
        if out:
            write_netcdf(out, dataset, {})
        if figures:
            job.map("drawing", _draw, [(grid, each, figures) for each in maps])
        for note in notes.sentences():
            job.say(f"note: {note}")
    return dataset


def _draw(task: tuple[Grid, Map, Path]) -> None:
    from bayesseis.tomography.surface.figure import plot_surface_map

    grid, each, folder = task
    wave, kind, mode = each.branch
    assert each.curve is not None
    path = folder / f"{wave}_{kind}{f'_{mode}' * bool(mode)}_{each.period:g}s.png"
    plot_surface_map(f"{each.branch} velocity at {each.period:g} s", grid, each.cells, each.curve, each.factor, path)
