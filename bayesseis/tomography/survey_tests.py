"""`bayesseis resolution`: what the linear inversion of cells and of a grid can recover, about its own solution."""

import os
from functools import partial
from numbers import Real
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.config.reading import Configuration
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError, require
from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.kernels import Kernels
from bayesseis.inversion.linear.profile import ProfileProblem, invert_profile
from bayesseis.inversion.solve import cell_column
from bayesseis.io.file_names import file_stem
from bayesseis.io.storage import write_netcdf
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import Kept
from bayesseis.jobs.workers import with_workers
from bayesseis.linear.resolution import AMPLITUDE, FACTORS, LCurve, Problem, checkerboard, l_curve, recovery, spikes
from bayesseis.results.store.destinations import optional_path
from bayesseis.results.store.folder import OutputFolder
from bayesseis.survey.invert import checked_survey
from bayesseis.survey.load import GRID, Survey
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.linear import RegionalModel

EDGES = np.array([0.0, 6, 16, 30, 50, 81, 125, 200, 290, 410])  # km; blocks thicken as resolution fades
_PATTERNS = ("checkerboard", "checkerboard_recovered", "spike", "spike_recovered")


class _Tested(NamedTuple):
    name: str
    stem: str  # of its files
    grid: Grid | None
    dataset: xr.Dataset
    curve: LCurve
    line: str

    @classmethod
    def of(cls, name: str, stem: str, kept: Kept, grid: Grid | None) -> Self:
        percents, (depth, misfit, roughness) = kept[0], map(np.array, kept[1])
        curve, shares = LCurve(FACTORS, misfit, roughness), []
        for top, bottom in ((0, 50), (50, 200)):
            inside = np.broadcast_to((depth > top) & (depth < bottom), percents[0].shape)
            shares.append(f"{recovery(percents[0], percents[1], inside)[1]:.0%} at {top}-{bottom} km")
        about = {"units": "%", "long_name": "change of Vs"}
        dataset = xr.Dataset(
            {key: (("cell", "depth"), values, about) for key, values in zip(_PATTERNS, percents, strict=True)},
            {"depth": ("depth", depth, {"units": "km", "long_name": "below the solid surface"}), "factor": FACTORS},
        ).assign(misfit=("factor", misfit), roughness=("factor", roughness))
        dataset = dataset.assign_coords(lat=("cell", grid.lat), lon=("cell", grid.lon)) if grid else dataset.squeeze()
        line = f"{name}: the checkerboard comes back by {' and '.join(shares)}"
        line += f"; the L-curve's corner is at {curve.corner:g} times the regularisation"
        return cls(name, stem, grid, dataset, curve, line)


def resolution(
    config: Configuration,
    out: str | os.PathLike[str] | None = None,
    *,
    checkerboard: float | None = None,
    workers: int | None = None,
) -> xr.DataTree:
    """Checkerboard and spike tests, and the L-curve, of a survey's linear inversion: nodes "cell_NAME" and "grid".

    Parameters
    ----------
    config : a survey, as for `invert`.
    out : a folder for each node's netCDF file and figure, from which the same call resumes. None writes nothing.
    checkerboard : the width of a grid's blocks in degrees, by default two cells.
    workers : the number of processes, by default one for each core. Under MPI every rank makes this call.

    Returns
    -------
    A DataTree. Each node has the patterns and what is `_recovered` of them, in percent of Vs.

    Examples
    --------
    >>> "cell_OK029" in bs.tomography.resolution(bs.example("oklahoma", "demo"))
    True
    """
    return with_workers(lambda pool: _tests(pool, checked_survey(config), optional_path(out), checkerboard), workers)


def _tests(pool: Pool, survey: Survey, out: Path | None, block: float | None) -> xr.DataTree:
    cells, region = [cell for cell in survey.cells if cell.sees_velocity], survey.region
    region = region if region and any(cell.sees_velocity for cell in region.cells) else None
    if not cells and not region:
        raise InputError("no cell has dispersion or receiver functions, whose resolution this tests; add some")
    for cell in (cell for cell in (*cells, *(region.cells if region else ())) if not cell.model.starts_from_profile):
        mend = "compare its posterior with its prior, as `derive` does"
        raise InputError(
            f'resolution tests the default Earth, and cell "{cell.name}" is of kind "{cell.model.name}"; {mend}'
        )
    if region and block is not None:
        fits = isinstance(block, Real) and 1 <= block / region.grid.spacing < max(*region.grid.shape, 2)
        require({"--checkerboard must be at least the grid's spacing, and less than its size": fits})
    with Job.open(
        pool, OutputFolder(out, "measure.log") if out else None, Kernels(("curves", "traces", "rough traces"))
    ) as job:
        stems = [f"cell_{file_stem(cell.name)}" for cell in cells]
        slots = [job.slot(stem, digest(cell)) for stem, cell in zip(stems, cells, strict=True)]
        found = zip(stems, cells, job.map("testing cells", _of_cell, cells, slots=slots), strict=True)
        tested = [_Tested.of(cell.name, stem, kept, None) for stem, cell, kept in found]
        if region:
            kept = _of_grid(region, job, float(block or 2 * region.grid.spacing))
            tested.append(_Tested.of(GRID, "grid", kept, region.grid))
        if out:
            job.map("drawing", partial(_write, out), tested)
    summary = xr.Dataset(attrs={"summary": "\n".join(each.line for each in tested)})
    return xr.DataTree.from_dict({"/": summary} | {each.stem: each.dataset for each in tested})


def _of_cell(cell: Cell) -> Kept:
    column, targets = cell_column(cell), cell.targets()
    unknowns = invert_profile(column, targets, cell.linear, cell.start_model)[0].unknowns
    own = ProfileProblem(column, targets, cell.linear)
    problem = Problem([own.linearise(unknowns)], own.constraints)
    return _tested(problem, unknowns[None], column.depth - column.surface, [], 0.0)


def _of_grid(region: Region, job: Job, block: float) -> Kept:
    grid, attraction = region.grid, None if region.gravity is None else Attraction(region.gravity)
    with job.scratch() as folder:
        model = RegionalModel(region, attraction, (job.store.work if job.store else folder) / "region.nc", job)
        problem, unknowns = model.linearised()
    places = [(index + 0.5) * grid.spacing for index in np.divmod(np.arange(grid.size), grid.columns)]
    depth, slot = cell_column(Cell("", 0, 0)).depth, job.slot("grid", digest(model.fingerprint, block))
    return job.step("testing the grid", lambda _: _tested(problem, unknowns, depth, places, block), slot)


def _tested(problem: Problem, unknowns: Floats, depth: Floats, places: list[Floats], block: float) -> Kept:
    """`unknowns` are (cell, layer and then others), and `places` the cells' coordinates along any lateral axes."""
    vs, level, percents = unknowns[:, : depth.size], np.interp(depth, EDGES, np.arange(EDGES.size)), []
    axes = [values.ravel() for values in np.broadcast_arrays(level, *(place[:, None] for place in places), vs)[:-1]]
    for pattern in (checkerboard, spikes):
        given, change = pattern(axes, [1.0, *[block] * len(places)]).reshape(vs.shape), np.zeros(unknowns.shape)
        change[:, : depth.size] = AMPLITUDE * given * vs
        found = problem.recover(change.ravel()).reshape(unknowns.shape)[:, : depth.size]
        percents += [100 * AMPLITUDE * given, 100 * found / vs]
    curve = l_curve(problem, guess=unknowns.ravel())
    return np.array(percents), [depth.tolist(), curve.misfit.tolist(), curve.roughness.tolist()]


def _write(out: Path, tested: _Tested) -> None:
    from bayesseis.report.resolution_figure import plot_grid_tests, plot_profile_tests

    write_netcdf(out / f"{tested.stem}.nc", tested.dataset, {})
    path = out / f"{tested.stem}.png"
    if tested.grid:
        plot_grid_tests(tested.grid, tested.dataset, 0.5 * (EDGES[1:6] + EDGES[:5]), tested.curve, path)
    else:
        plot_profile_tests(tested.name, tested.dataset, tested.curve, path)
