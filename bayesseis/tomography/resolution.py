"""`bayesseis resolution`: what the linear inversion of cells and of a grid can recover, about its own solution."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError, require
from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.linear.profile import ProfileProblem, invert_profile
from bayesseis.inversion.solve import cell_column, compile_kernels
from bayesseis.io.file_names import file_stem
from bayesseis.io.storage import replacing, write_netcdf
from bayesseis.jobs.batch import WORK, Batch, Outcome, open_batch
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.threads import one_thread
from bayesseis.linear.resolution import AMPLITUDE, LCurve, Problem, checkerboard, l_curve, recovery, spikes
from bayesseis.survey.load import GRID, Survey
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.linear import RegionalModel

EDGES = np.array([0.0, 6, 16, 30, 50, 81, 125, 200, 290, 410])  # km; blocks thicken as resolution fades


@dataclass(frozen=True, eq=False)
class _Tested:
    dataset: xr.Dataset
    curve: LCurve
    line: str


def resolution_tests(pool: Pool, survey: Survey, out: Path, block: float | None) -> Outcome:
    """`block` is the width of the grid's blocks in degrees."""
    cells, region = [cell for cell in survey.cells if cell.sees_velocity], survey.region
    region = region if region and any(cell.sees_velocity for cell in region.cells) else None
    if not cells and not region:
        raise InputError("no cell has dispersion or receiver functions, whose resolution this tests; add some")
    if region and block is not None:
        fits = 1 <= block / region.grid.spacing < max(*region.grid.shape, 2)
        require({"--checkerboard must be at least the grid's spacing, and less than its size": fits})
    with open_batch(pool, out, compile_kernels) as batch, one_thread():
        lines = batch.map("testing cells", _of_cell, [(cell, out) for cell in cells])
        if region:
            lines.append(_of_grid(region, batch, out, block or 2 * region.grid.spacing))
    return Outcome([*lines, f"The patterns, what is recovered of them and the figures are in {out}."])


def _of_cell(task: tuple[Cell, Path]) -> str:
    cell, out = task
    column, targets = cell_column(cell), cell.targets()
    unknowns = invert_profile(column, targets, cell.linear, cell.start_model)[0].unknowns
    own = ProfileProblem(column, targets, cell.linear)
    tested = _tested(
        Problem([own.linearise(unknowns)], own.constraints), unknowns[None], column.depth - column.water_depth, [], 0.0
    )
    return _stored(cell.name, f"cell_{file_stem(cell.name)}", tested, None, out)


def _of_grid(region: Region, batch: Batch, out: Path, block: float) -> str:
    grid, attraction = region.grid, None if region.gravity is None else Attraction(region.gravity)
    problem, unknowns = RegionalModel(region, attraction, out / WORK / "region.nc", batch.stages).linearised()
    places = [(index + 0.5) * grid.spacing for index in np.divmod(np.arange(grid.size), grid.columns)]
    tested = _tested(problem, unknowns, cell_column(Cell("", 0, 0)).depth, places, block)
    return _stored(GRID, "grid", tested, grid, out)


def _tested(problem: Problem, unknowns: Floats, depth: Floats, places: list[Floats], block: float) -> _Tested:
    """`unknowns` are (cell, layer and then others), and `places` the cells' coordinates along any lateral axes."""
    vs, level = unknowns[:, : depth.size], np.interp(depth, EDGES, np.arange(EDGES.size))
    axes = [values.ravel() for values in np.broadcast_arrays(level, *(place[:, None] for place in places), vs)[:-1]]
    variables: dict[str, Floats] = {}
    for name, pattern in (("checkerboard", checkerboard), ("spike", spikes)):
        given, change = pattern(axes, [1.0, *[block] * len(places)]).reshape(vs.shape), np.zeros(unknowns.shape)
        change[:, : depth.size] = AMPLITUDE * given * vs
        found = problem.recover(change.ravel()).reshape(unknowns.shape)[:, : depth.size]
        variables |= {name: 100 * AMPLITUDE * given, f"{name}_recovered": 100 * found / vs}
    curve, shares = l_curve(problem, guess=unknowns.ravel()), []
    for top, bottom in ((0, 50), (50, 200)):
        inside = np.broadcast_to((depth > top) & (depth < bottom), vs.shape)
        share = recovery(variables["checkerboard"], variables["checkerboard_recovered"], inside)[1]
        shares.append(f"{share:.0%} at {top}-{bottom} km")
    dataset = xr.Dataset(
        {
            name: (("cell", "depth"), values, {"units": "%", "long_name": "change of Vs"})
            for name, values in variables.items()
        }
        | {"misfit": ("factor", curve.misfit), "roughness": ("factor", curve.roughness)},
        {"depth": ("depth", depth, {"units": "km", "long_name": "below the solid surface"}), "factor": curve.factors},
    )
    line = f"the checkerboard comes back by {' and '.join(shares)}"
    line += f"; the L-curve's corner is at {curve.corner:g} times the regularisation"
    return _Tested(dataset, curve, line)


def _stored(name: str, stem: str, tested: _Tested, grid: Grid | None, out: Path) -> str:
    from bayesseis.report.resolution_figure import plot_grid_tests, plot_profile_tests

    dataset = (
        tested.dataset.assign_coords(lat=("cell", grid.lat), lon=("cell", grid.lon))
        if grid
        else tested.dataset.squeeze("cell")
    )
    write_netcdf(out / f"{stem}.nc", dataset, {})
    with replacing(out / f"{stem}.png") as temporary:
        if grid:
            plot_grid_tests(grid, dataset, 0.5 * (EDGES[1:6] + EDGES[:5]), tested.curve, temporary)
        else:
            plot_profile_tests(name, dataset, tested.curve, temporary)
    return f"{name}: {tested.line}"
