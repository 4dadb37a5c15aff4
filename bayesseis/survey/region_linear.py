"""The deterministic model of a region: cells are linearised by the workers, and the first rank solves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.forward.attraction import Attraction, Moments
from bayesseis.forward.predictors import Predictor
from bayesseis.linear import tangent
from bayesseis.linear.profile import ProfileProblem
from bayesseis.linear.region import Iteration, invert_region, lateral_differences, summarise
from bayesseis.linear.tangent import Tangent
from bayesseis.survey.cell import Cell
from bayesseis.survey.region import Region
from bayesseis.survey.scheduler import Report
from bayesseis.survey.solve import cell_column, cell_predictors, cell_problem

Spread = Callable[[str, Callable[[Any, Report], Any], Sequence[Any]], list[Any]]  # words, work, tasks to results

_BATCH = 8  # cells in a task; one takes a few milliseconds


@dataclass(frozen=True, eq=False)
class _Task:
    cell: Cell
    moments: Moments | None
    step: tuple[Floats, Floats, Floats] | None = None  # the arguments of `tangent.step`


@dataclass(frozen=True, eq=False)
class _Outcome:
    tangent: Tangent
    start: Tangent | None = None  # at the starting model, without its equations


def solve_region(region: Region, attraction: Attraction | None, spread: Spread) -> xr.Dataset:
    """Each cell's unknowns at the end, and its misfits by iteration.

    Iteration 0 is the starting model, and 1 has each cell inverted alone.
    """
    tasks = [
        _Task(cell, replace(attraction.moments, elevation=cell.elevation) if attraction else None)
        for cell in region.cells
    ]
    total = 1 + region.linear.iterations + (region.linear.gravity_iterations if attraction else 0)
    numbers, starts = iter(range(1, total + 1)), list[Tangent]()

    def linearised(tasks: Sequence[_Task]) -> list[Tangent]:
        batches = [tasks[first : first + _BATCH] for first in range(0, len(tasks), _BATCH)]
        words = f"regional model, iteration {next(numbers)} of {total}"
        outcomes = [outcome for batch in spread(words, _linearise_batch, batches) for outcome in batch]
        starts.extend(outcome.start for outcome in outcomes if outcome.start)
        return [outcome.tangent for outcome in outcomes]

    def advance(*steps: Floats) -> list[Tangent]:
        return linearised(
            [replace(task, step=step) for task, step in zip(tasks, zip(*steps, strict=True), strict=True)]
        )

    at_sea, depths = np.array([cell.water_depth > 0 for cell in region.cells]), cell_column(Cell("", 0, 0)).depth
    lateral = lateral_differences(region.grid, at_sea, depths, region.linear.lateral_smoothing)
    history = invert_region(linearised(tasks), advance, lateral, attraction, region.linear)
    return _dataset(region, [summarise(starts, attraction), *history])


def _linearise_batch(tasks: Sequence[_Task], report: Report) -> list[_Outcome]:
    outcomes = []
    for task in tasks:
        predictors = cell_predictors(task.cell)
        problem = cell_problem(task.cell, predictors)
        if task.step is None:
            outcomes.append(_alone(task, problem, predictors))
        else:
            unknowns = tangent.step(problem, *task.step)
            outcomes.append(_Outcome(tangent.tangent(problem, predictors, unknowns, task.moments)))
    return outcomes


def _alone(task: _Task, problem: ProfileProblem, predictors: Sequence[Predictor]) -> _Outcome:
    """Receiver functions and thick sediment make many optima, so such a cell tries every start."""
    cell, column = task.cell, problem.column
    first = column.simple_crust(column.water_depth + (10.0 if column.water_depth > 2 else 36.0), 0.0)
    first = first if cell.start_model is None else column.resampled(cell.start_model)
    ends = [problem.descend(first, cell.linear.iterations)]
    if cell.rf or not problem.fits(ends[0].model):
        ends += [problem.descend(vs, cell.linear.iterations) for vs in problem.simple_starts()]
    best = min(ends, key=lambda end: end.objectives[-1])
    start = tangent.tangent(problem, predictors, np.append(first, problem.typical), task.moments)
    return _Outcome(tangent.tangent(problem, predictors, best.model, task.moments), replace(start, matrix=np.zeros(0)))


def _dataset(region: Region, history: Sequence[Iteration]) -> xr.Dataset:
    names = sorted({name for misfits in history[0].misfits for name in misfits})
    misfit = [[[cell.get(name, np.nan) for name in names] for cell in state.misfits] for state in history]
    variables: dict[str, Any] = {
        "unknowns": (("cell", "unknown"), history[-1].unknowns),
        "objective": (("iteration", "cell"), [state.objectives for state in history]),
        "misfit": (
            ("iteration", "cell", "data"),
            np.reshape(misfit, (len(history), len(region.cells), len(names))),
            {"long_name": "r.m.s. residual over r.m.s. observation"},
        ),
    }
    if (gravity := region.gravity) is not None:
        filtered = np.full((1 + len(history), region.grid.size), np.nan)
        maps = np.array([gravity.observed, *(state.gravity for state in history)])
        filtered[:, gravity.fitted] = gravity.band()(maps[:, gravity.fitted])
        about = {"units": "mGal", "long_name": "in the band fitted"}
        variables["gravity_observed"] = ("cell", filtered[0], about)
        variables["gravity_linear"] = (("iteration", "cell"), filtered[1:], about)
    return xr.Dataset(
        variables, {"cell": [cell.name for cell in region.cells], "iteration": range(len(history)), "data": names}
    )


def misfit_lines(model: xr.Dataset) -> list[str]:
    """A table of the misfit that 95 % of cells are within, and of the r.m.s. gravity residual, by iteration."""
    columns = {"iteration": [str(number) for number in model["iteration"].values]}
    for name in model["data"].values:
        columns[name] = [f"{value:.2%}" for value in np.nanpercentile(model["misfit"].sel(data=name), 95, axis=1)]
    if "gravity_linear" in model:
        residual = np.sqrt(((model["gravity_linear"] - model["gravity_observed"]) ** 2).mean("cell"))
        columns["gravity, mGal"] = [f"{value:.2f}" for value in np.asarray(residual)]
    rows = zip(*([name, *values] for name, values in columns.items()), strict=True)
    table = ["  ".join(f"{text:>{max(len(name), 7)}}" for name, text in zip(columns, row, strict=True)) for row in rows]
    return ["misfit of the regional model, 95th percentile of cells (0: the start; 1: each cell alone)", *table]
