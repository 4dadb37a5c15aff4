"""What a region needs before its cells can be sampled one by one, as the first rank sees it."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from bayesseis.bayes.cavity import couple
from bayesseis.bayes.gravity import GravityTerm
from bayesseis.forward.attraction import Attraction
from bayesseis.survey.cell import Cell, RegionalStart
from bayesseis.survey.fingerprint import digest
from bayesseis.survey.folder import RunFolder
from bayesseis.survey.progress import Reporter, duration
from bayesseis.survey.region import Region
from bayesseis.survey.region_gravity import FirstPass, first_pass
from bayesseis.survey.region_linear import misfit_lines, solve_region
from bayesseis.survey.scheduler import Failure, Pool, Progress, Report, Success, run_tasks
from bayesseis.survey.storage import read_netcdf, write_netcdf
from bayesseis.survey.threads import one_thread


@dataclass(frozen=True, eq=False)
class RegionRun:
    region: Region
    folder: RunFolder
    pool: Pool
    reporter: Reporter
    prepare: Callable[[], None] | None
    must_stop: Callable[[bool], bool]

    def cells(self, seed: int, linear_only: bool) -> tuple[list[Cell], xr.Dataset]:
        """The cells that have data, each with its start and its gravity likelihood; and the regional model."""
        region = self.region
        with one_thread():  # or the last bits would depend on the machine's cores
            attraction = None if region.gravity is None else Attraction(region.gravity)
            model = self._linear(attraction)
            for line in misfit_lines(model):
                self.reporter.say(line)
            unknowns, objectives = model["unknowns"].to_numpy(), model["objective"].to_numpy()
            cells = [
                replace(cell, regional=RegionalStart(unknowns[i], objectives[:, i], region.linear.moho_vp))
                for i, cell in enumerate(region.cells)
            ]
            if attraction is not None and not linear_only:
                cells = self._with_gravity(cells, attraction, seed)
        return [cell for cell in cells if cell.has_data], model.drop_vars(["unknowns", "objective"])

    def _linear(self, attraction: Attraction | None) -> xr.Dataset:
        region = self.region
        # Priors and the sampler's settings do not act on it.
        cells = [replace(cell, prior={}, sampler=Cell("", 0, 0).sampler) for cell in region.cells]
        fingerprint = digest(replace(region, cells=tuple(cells)))
        with suppress(Exception):  # absent or damaged
            model = read_netcdf(self.folder.region)[""]
            if model.attrs["fingerprint"] == fingerprint:
                return model
        self.folder.region.unlink(missing_ok=True)
        model = solve_region(region, attraction, self._spread).assign_attrs(fingerprint=fingerprint)
        write_netcdf(self.folder.region, model, {})
        return model

    def _spread(self, words: str, work: Callable[[Any, Report], Any], tasks: Sequence[Any]) -> list[Any]:
        results, failures, started = {}, [], time.monotonic()

        def listen(task: tuple[int, Any], event: Progress | Success[Any] | Failure) -> None:
            if isinstance(event, Failure):
                self.reporter.log(event.traceback)
                failures.append(event.reason)
            elif isinstance(event, Success):
                results[task[0]] = event.value

        run_tasks(self.pool, partial(_numbered, work), list(enumerate(tasks)), listen, self.prepare, self.must_stop)
        if failures:
            raise ChildProcessError(f"{words}: {failures[0]}; see run.log")
        self.reporter.say(f"{words}: {duration(time.monotonic() - started)}")
        return [results[index] for index in range(len(tasks))]

    def _with_gravity(self, cells: Sequence[Cell], attraction: Attraction, seed: int) -> list[Cell]:
        moments = {cell.name: replace(attraction.moments, elevation=cell.elevation) for cell in cells}
        tasks = [FirstPass(cell, seed, moments[cell.name], self.folder) for cell in cells if cell.has_data]
        draws, failures = {}, []

        def listen(task: FirstPass, event: Progress | Success[Any] | Failure) -> None:
            if isinstance(event, Progress):
                self.reporter.advance(task.cell.name, event)
            elif isinstance(event, Success):
                draws[task.cell.name] = event.value
                self.reporter.finish(task.cell.name, "sampled without gravity")
            else:
                self.reporter.finish(task.cell.name, f"failed without gravity: {event.reason}", event.traceback)
                failures.extend([event.reason] * event.is_passing)

        self.reporter.say("first pass: sampling each cell on its seismic data alone")
        self.reporter.expect(len(tasks))
        run_tasks(self.pool, first_pass, tasks, listen, self.prepare, self.must_stop)
        if failures:  # going on would give the neighbours a likelihood that a rerun would change
            raise ChildProcessError(
                f"the first pass is incomplete ({failures[0]}); the same command will go on from here"
            )
        couplings = couple(attraction, [draws.get(cell.name) for cell in cells])
        if couplings:
            (slope, contrast), (slope_sd, contrast_sd) = (
                np.mean([getattr(each, name) for each in couplings.values()], axis=0)
                for name in ("relation", "relation_sd")
            )
            self.reporter.say(
                f"gravity changes the density's slope by {slope:+.0%} ± {slope_sd:.0%}, "
                f"and the Moho's contrast by {contrast:+.3f} ± {contrast_sd:.3f} g/cm3"
            )
        return [
            replace(cell, gravity=GravityTerm(moments[cell.name], couplings[i])) if i in couplings else cell
            for i, cell in enumerate(cells)
        ]


def _numbered(work: Callable[[Any, Report], Any], task: tuple[int, Any], report: Report) -> Any:
    return work(task[1], report)
