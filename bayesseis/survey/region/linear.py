"""The deterministic model of a region: cells are linearised by the workers, and the first rank solves."""

import json
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.forward.attraction import Attraction, Moments
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.linear.profile import ProfileProblem
from bayesseis.inversion.solve import cell_column, cell_problem
from bayesseis.io.storage import read_netcdf, write_netcdf
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Failure, describe_error
from bayesseis.jobs.store import saving
from bayesseis.linear.resolution import Problem
from bayesseis.survey.region import patches, tangent
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.patches import Patch, Patches
from bayesseis.survey.region.system import Neighbours, RegionState, RegionSystem
from bayesseis.survey.region.tangent import Tangent

Value = TypeVar("Value")

_SETTLED = 0.15  # change of the gravity residual in the last iteration
_BATCH = 16  # cells that are linearised in one task; one takes a few milliseconds


@dataclass(frozen=True, eq=False)
class _Task:
    cell: Cell
    moments: Moments | None = None
    where: tuple[Floats, ...] = ()  # nothing for the starting model; the unknowns; or the arguments of `tangent.step`

    def without_data(self) -> "_Task":
        return replace(self, cell=replace(self.cell, observations=()))


class RegionalModel:
    """Iteration 0 is the starting model, and 1 has each cell inverted alone. The file holds the iterations so far.

    A cell whose data raise an error goes on without them, and `failures` says why.
    """

    def __init__(self, region: Region, attraction: Attraction | None, path: Path, job: Job) -> None:
        self._region, self._attraction, self._path, self._job = region, attraction, path, job
        self._is_large = region.grid.size > patches.MOST_WHOLE
        cells: list[Any] = job.in_order(_digested, region.cells) if self._is_large else [*map(_plain, region.cells)]
        self.fingerprint = digest(replace(region, cells=tuple(cells)))
        self.failures: dict[int, str] = {}

    def solve(self) -> xr.Dataset:
        """Each cell's unknowns at the end, and its misfits by iteration."""
        settings, model = self._region.linear, self._stored()
        last = 1 + settings.iterations + (settings.gravity_iterations if self._attraction else 0)
        if model is not None and model.sizes["iteration"] > last:
            return model
        if not self._is_large:
            return self._iterated(self._system(), model, last)
        with self._job.scratch() as folder:
            return self._iterated(Patches(self._neighbours(), self._attraction, folder), model, last)

    def _iterated(self, system: RegionSystem | Patches, model: xr.Dataset | None, last: int) -> xr.Dataset:
        settings = self._region.linear
        if model is None:
            self._linearise(system, "the start")
            model = self._extended(None, system)
            model["unknowns"][:] = np.nan
        self._invert_alone(model)
        self._linearise(system, "kernels", model["unknowns"].to_numpy())
        for number in range(model.sizes["iteration"], last + 1):
            if number > 1:
                weight = settings.gravity_weight * (number > 1 + settings.iterations)
                self._linearise(system, f"iteration {number} of {last}", gravity_weight=weight)
            model = self._extended(model, system)
            self._save(model)
        return model

    def linearised(self) -> tuple[Problem, Floats]:
        """The equations about the solution, and its unknowns (cell, unknown)."""
        unknowns, system = self.solve()["unknowns"].to_numpy(), self._system()
        self._linearise(system, "kernels", unknowns)
        tasks = {i: _Task(cell, None, (unknowns[i],)) for i, cell in enumerate(self._region.cells)}
        parts = dict(self._each("kernels of the data alone", _apart, tasks))
        settings = self._region.linear
        weight = settings.gravity_weight * bool(settings.gravity_iterations)
        return system.problem(np.array([parts.pop(i) for i in tasks]), weight), unknowns

    def _neighbours(self) -> Neighbours:
        region = self._region
        at_sea, depths = np.array([cell.water_depth > 0 for cell in region.cells]), cell_column(Cell("", 0, 0)).depth
        return Neighbours(region.grid, at_sea, depths, region.linear.lateral_smoothing)

    def _system(self) -> RegionSystem:
        return RegionSystem(self._region.grid.size, self._neighbours().differences(), self._attraction)

    def _save(self, model: xr.Dataset) -> None:
        failures = json.dumps(sorted(self.failures.items()))
        write_netcdf(
            self._path,
            model.assign_attrs(fingerprint=self.fingerprint, failures=failures),
            {},
            compressed=not self._is_large,
        )

    def _stored(self) -> xr.Dataset | None:
        with suppress(Exception):  # absent or damaged, for which HDF5 has no one exception
            model = read_netcdf(self._path)[""]
            if model.attrs["fingerprint"] == self.fingerprint:
                self.failures = dict(json.loads(model.attrs["failures"]))
                return model.drop_encoding()
        self._path.unlink(missing_ok=True)
        return None

    def _invert_alone(self, model: xr.Dataset) -> None:
        """Fill in the unknowns that are NaN. This is the longest stage, so it is saved as it goes."""
        unknowns = model["unknowns"].to_numpy()
        tasks = {i: _Task(cell) for i, cell in enumerate(self._region.cells) if np.isnan(unknowns[i, 0])}
        with saving(partial(self._save, model), BaseException) as save_if_due:
            for cell, found in self._each("each cell alone", _alone, tasks, together=_BATCH if self._is_large else 2):
                unknowns[cell] = found
                save_if_due()
        if tasks:
            self._save(model)

    def _linearise(
        self,
        system: RegionSystem | Patches,
        words: str,
        unknowns: Floats | None = None,
        gravity_weight: float | None = None,
    ) -> None:
        """About the start; or about some unknowns; or, given the weight of gravity, after one more step."""
        moments, arrays = self._attraction.moments if self._attraction else None, [] if unknowns is None else [unknowns]
        if isinstance(system, RegionSystem) and gravity_weight is not None:
            arrays = [system.unknowns.copy(), *system.jump(gravity_weight)]
        tasks = {
            i: _Task(cell, moments, tuple(array[i] for array in arrays)) for i, cell in enumerate(self._region.cells)
        }
        if isinstance(system, RegionSystem):
            for cell, found in self._each(words, _linearised, tasks):
                system.put(cell, found)
            return
        stage = system.next_stage(gravity_weight or 0.0)
        sent = [(patch, [self._sendable(i, tasks[i]) for i in patch.own.tolist()]) for patch in stage]
        for number, outcomes in self._job.each(
            f"regional model, {words}", partial(_in_patch, gravity_weight is not None), sent
        ):
            for cell, (state, failure) in zip(stage[number].own.tolist(), outcomes, strict=True):
                system.note(cell, *state)
                self._tell(cell, failure)

    def _each(
        self, words: str, work: Callable[[_Task], Value], tasks: dict[int, _Task], together: int = _BATCH
    ) -> Iterator[tuple[int, Value]]:
        cells, sent, least = list(tasks), [*starmap(self._sendable, tasks.items())], together if self._is_large else 1
        for i, (value, failure) in self._job.each(
            f"regional model, {words}", partial(_guarded, work), sent, together, least
        ):
            self._tell(cells[i], failure)
            yield cells[i], value

    def _sendable(self, cell: int, task: _Task) -> _Task:
        return task.without_data() if cell in self.failures else task

    def _tell(self, cell: int, failure: Failure | None) -> None:
        if failure:
            self.failures[cell] = failure.reason
            line = f"{self._region.cells[cell].name}: failed in the regional model, which goes on without its data"
            self._job.say(f"{line}: {failure.reason}", failure.traceback)

    def _extended(self, model: xr.Dataset | None, system: RegionState) -> xr.Dataset:
        """With the system's present state as one more iteration."""
        region, names = self._region, sorted({name for misfits in system.misfits for name in misfits})
        misfit = np.array([[cell.get(name, np.nan) for name in names] for cell in system.misfits])
        added: dict[str, Any] = {
            "objective": ("cell", system.objectives.copy()),
            "misfit": (("cell", "data"), misfit, {"long_name": "r.m.s. residual over r.m.s. observation"}),
        }
        latest: dict[str, Any] = {"unknowns": (("cell", "unknown"), system.unknowns.copy())}
        if (gravity := region.gravity) is not None:
            filtered, about = (
                np.full((2, region.grid.size), np.nan),
                {"units": "mGal", "long_name": "in the band fitted"},
            )
            filtered[:, gravity.fitted] = gravity.band()(
                np.array([gravity.observed, system.gravity()])[:, gravity.fitted]
            )
            latest["gravity_observed"], added["gravity_linear"] = (("cell", values, about) for values in filtered)
        state = xr.Dataset(added, {"cell": [cell.name for cell in region.cells], "data": names})
        state = state.expand_dims(iteration=[0 if model is None else model.sizes["iteration"]])
        # A kind of data drops out if all cells that have it fail.
        history = state if model is None else xr.concat([model[list(added)], state], "iteration", join="outer")
        return history.assign(latest)


def _plain(cell: Cell) -> Cell:
    """Anisotropy, priors and the sampler's settings do not act on this model."""
    return replace(cell.isotropic(), prior={}, sampler=Cell("", 0, 0).sampler)


def _digested(cell: Cell) -> str:
    return digest(_plain(cell))


def _in_patch(steps: bool, both: tuple[Patch, list[_Task]]) -> list[tuple[Any, Failure | None]]:
    patch, tasks = both
    if steps:
        tasks = [replace(task, where=where) for task, where in zip(tasks, patch.jump(), strict=True)]
    outcomes = [_guarded(_linearised, task) for task in tasks]
    patch.keep([found for found, _ in outcomes])
    return [(found.state, failure) for found, failure in outcomes]


def _guarded(work: Callable[[_Task], Value], task: _Task) -> tuple[Value, Failure | None]:
    try:
        return work(task), None
    except Exception as error:
        if isinstance(error, OSError | MemoryError) or not task.cell.sees_velocity:
            raise
        return work(task.without_data()), Failure(describe_error(error), traceback.format_exc())


def _linearised(task: _Task) -> Tangent:
    targets = task.cell.targets()
    problem = cell_problem(task.cell, targets)
    if len(task.where) > 1:
        unknowns = tangent.step(problem, *task.where)
    else:
        unknowns = task.where[0] if task.where else np.append(_start(task.cell, problem), problem.typical)
    moments = task.moments and replace(task.moments, elevation=task.cell.elevation)
    return tangent.tangent(problem, targets, problem.own(unknowns), moments)


def _apart(task: _Task) -> Floats:
    problem = cell_problem(task.cell, task.cell.targets())
    return tangent.apart(problem, problem.own(task.where[0]))


def _start(cell: Cell, problem: ProfileProblem) -> Floats:
    column = problem.column
    if cell.start_model is None:
        return column.simple_crust(column.surface + (10.0 if cell.water_depth > 2 else 36.0), 0.0)
    return column.resampled(cell.start_model)


def _alone(task: _Task) -> Floats:
    """Receiver functions and thick sediment make many optima, so such a cell tries every start."""
    cell = task.cell
    problem = cell_problem(cell, cell.targets())
    ends = [problem.descend(_start(cell, problem), cell.linear.iterations)]
    if cell.sees_interfaces or not problem.fits(ends[0].model):
        ends += [problem.descend(vs, cell.linear.iterations) for vs in problem.simple_starts()]
    return tangent.padded(problem, min(ends, key=lambda end: end.objectives[-1]).model)


def misfit_lines(model: xr.Dataset) -> list[str]:
    """A table of the misfit that 95 % of cells are within, and of the r.m.s. gravity residual, by iteration."""
    columns = {"iteration": [str(number) for number in model["iteration"].values]}
    for name in model["data"].values:
        columns[name] = [f"{value:.2%}" for value in np.nanpercentile(model["misfit"].sel(data=name), 95, axis=1)]
    unsettled = []
    if "gravity_linear" in model:
        residual = np.sqrt(((model["gravity_linear"] - model["gravity_observed"]) ** 2).mean("cell"))
        columns["gravity, mGal"] = [f"{value:.2f}" for value in np.asarray(residual)]
        if abs(residual[-1] - residual[-2]) > _SETTLED * max(residual[-1], 0.1 * residual[0]):
            unsettled.append("the fit to gravity is still changing; raise gravity_iterations in [grid.linear]")
    rows = zip(*([name, *values] for name, values in columns.items()), strict=True)
    table = ["  ".join(f"{text:>{max(len(name), 7)}}" for name, text in zip(columns, row, strict=True)) for row in rows]
    return [
        "misfit of the regional model, 95th percentile of cells (0: the start; 1: each cell alone)",
        *table,
        *unsettled,
    ]
