"""What has become of each cell of a run, and the steps that bring them all to an end."""

import math
import time
import traceback
from collections.abc import Set
from contextlib import suppress
from dataclasses import replace
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import xarray as xr

from bayesseis.inversion.cell import Cell
from bayesseis.io.notes import counted
from bayesseis.io.storage import write_netcdf
from bayesseis.jobs.job import GO_ON, Job
from bayesseis.jobs.memory import give_back
from bayesseis.jobs.progress import duration
from bayesseis.jobs.scheduler import Failure, Success, describe_error
from bayesseis.jobs.shelf import Shelf, Shelved, packed
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.model_file import cell_profile, joined_model
from bayesseis.results.store.summary_file import Row, likely_isotropic, own_facts, write_summary
from bayesseis.survey.cell_task import CellResult, CellTask, Method, compute_cell, place, read_stored, reload_cell
from bayesseis.survey.region.run import RegionRun

if TYPE_CHECKING:
    from bayesseis.survey.load import Survey

FEW_CELLS = 20  # so many are read back sooner than workers would start
MOST_DRAWN = 100  # cells of a grid's linear model; figures of more would take longer than the inversion
_MOST_COMPRESSED = 2000  # cells of model.nc; it saves a third of the size, while all other ranks wait
_NO_DATA = {"status": "no data", "reason": "no dispersion map or station reaches this cell"}
_OUTSIDE = _NO_DATA | {"reason": "it lies outside the outline"}


class Ledger:
    """The only writer of summary.csv and model.nc."""

    def __init__(self, survey: "Survey", folder: RunFolder, method: Method, job: Job, linear_only: bool) -> None:
        self._survey, self._folder, self._method, self._linear_only = survey, folder, method, linear_only
        self._job = job
        self.rows: dict[str, Row] = {cell.name: _pending(cell) for cell in survey.cells}
        if region := survey.region:
            for i, cell in enumerate(region.cells):
                blank = _OUTSIDE if i in region.outside else {} if cell.has_data or region.lateral else _NO_DATA
                self.rows[cell.name] = _pending(cell) | blank
        self._region: RegionRun | None = None
        self._regional: xr.Dataset | None = None
        self._fingerprints: dict[str, str] = {}
        self._unread: dict[str, Row] = {}  # finished cells, and their rows should they never be read
        self._profiles: dict[str, Shelved] = {}
        self._shelf = Shelf()
        self._summary_is_stale = True
        self._next_summary = -math.inf

    def plan(self) -> None:
        """Find the cells that are finished."""
        survey = self._survey
        self._update_summary()
        if survey.region and survey.region.is_joined:
            self._region = RegionRun(survey.region, survey.seed, self._folder, self._job)
        else:
            self._folder.region.unlink(missing_ok=True)
        if not (survey.region and survey.region.lateral):
            self._folder.lateral.unlink(missing_ok=True)
        cells = self._cells()
        starts = {cell.name: start for cell, start in cells}
        found = self._job.in_order(methodcaller("fingerprint", survey.seed), [cell for cell, _ in cells])
        self._fingerprints = dict(zip(starts, found, strict=True))
        headers, put_aside = self._folder.keep_valid(self._fingerprints, self._linear_only, self._job)
        if put_aside:
            self._job.say(
                f"{counted(put_aside, 'cell')} changed or left the survey; the old posteriors are in previous/, "
                "and those that only need more steps carry on from there"
            )
        self._unread = {name: self.rows[name] for name in headers}
        self.rows |= {name: header.summary for name, header in headers.items() if header.start == starts[name]}
        self._summary_is_stale, self._next_summary = True, -math.inf
        self._update_summary()

    def solve_region(self) -> None:
        if self._region:
            self._regional, failed = self._region.solve()
            for cell, reason in failed:
                self._unread.pop(cell.name, None)
                self.rows[cell.name] = place(cell) | {"status": "failed", "reason": reason}

    def read_finished(self) -> None:
        tasks, failures = self._tasks(self._unread.keys()), []
        job = replace(self._job, prepare=None)
        if len(tasks) <= FEW_CELLS:
            job = replace(job, pool=None, deadline=math.inf)
        for name, outcome in job.attempt("reading finished cells", reload_cell, tasks):
            if isinstance(outcome, Failure):
                job.reporter.log(outcome.traceback)
                failures.append(f"{self._folder.cell(name)} could not be read or brought up to date ({outcome.reason})")
            elif outcome.value:
                del self._unread[name]
                self._accept(name, outcome.value)
            else:
                job.say(f"{name}: its file is damaged, so it will be computed again")
                self.rows[name], self._summary_is_stale = self._unread.pop(name), True
                self._folder.cell(name).unlink(missing_ok=True)
                self._folder.figure(name).unlink(missing_ok=True)
        if failures:
            raise ChildProcessError(f"{failures[0]}; nothing is lost, and {GO_ON}")
        if self._profiles:
            job.say(f"skipping {counted(len(self._profiles), 'cell')} already finished")
        self._update_summary()

    def compute(self) -> None:
        job, sample = self._job, self._method.sample_points
        if self._region and sample and not self._linear_only:
            self._region.tie(self._profiles, sample)
        # The slow ones first, so that none is left to run alone at the end.
        tasks = self._tasks(self._fingerprints.keys() - self._profiles.keys())
        tasks = dict(sorted(tasks.items(), key=lambda item: not item[1].cell.sees_interfaces))
        give_back()
        if tasks:
            job.say(f"inverting {counted(len(tasks), 'cell')} on {counted(min(job.workers, len(tasks)), 'worker')}")
        for name, outcome in job.attempt("", compute_cell, tasks):
            self._record(tasks[name], outcome)
            self._update_summary()

    def save(self) -> None:
        self._region = None  # model.nc needs the room
        give_back()
        self.rows |= self._unread
        rows = list(self.rows.values())
        write_summary(self._folder.summary, rows)
        model = joined_model(rows, ((name, kept.load()) for name, kept in self._profiles.items()), self._regional)
        write_netcdf(self._folder.model, model, {}, compressed=len(rows) <= _MOST_COMPRESSED)

    def draw_map(self) -> None:
        rows = [row for row in self.rows.values() if "dt_linear" in row]
        if self._method.plot_map and len(rows) > 1:
            try:
                self._method.plot_map(rows, self._folder.fast_axes)
            except Exception as error:  # noqa: BLE001  (a figure is not worth a run)
                self._job.say(f"the map of fast axes failed: {describe_error(error)}", traceback.format_exc())

    def _cells(self) -> list[tuple[Cell, str]]:
        """Those to invert, each with the fingerprint of its regional model if it has one."""
        survey, region = self._survey, self._region
        joined = survey.region.joined if survey.region and region else {}
        apart = [
            cell
            for i, cell in enumerate(survey.region.cells if survey.region else ())
            if cell.has_data and i not in joined
        ]
        single = [(cell, "") for cell in (*survey.cells, *apart)]
        return single + ([(cell, region.fingerprint) for cell in region.cells.values()] if region else [])

    def _tasks(self, names: Set[str]) -> dict[str, CellTask]:
        cells, stations = self._cells(), {cell.name for cell in self._survey.cells}
        draw = not (self._linear_only and len(cells) - len(stations) > MOST_DRAWN)
        seed, shared = self._survey.seed, (self._linear_only, self._folder, self._method)
        return {
            cell.name: CellTask(
                cell, seed, self._fingerprints[cell.name], *shared, draw or cell.name in stations, start
            )
            for cell, start in cells
            if cell.name in names
        }

    def _record(self, task: CellTask, outcome: Success[CellResult] | Failure) -> None:
        name, reporter = task.cell.name, self._job.reporter
        if isinstance(outcome, Failure):
            with suppress(Exception):  # a worker that died while drawing has already saved its cell
                header, groups = read_stored(task)
                outcome = Success(CellResult(header.summary, packed(cell_profile(groups)), outcome))
        if isinstance(outcome, Success):
            reporter.verdict(name, _verdict(outcome.value.summary))
            self._accept(name, outcome.value)
        else:
            reporter.verdict(name, f"failed: {outcome.reason}", outcome.traceback)
            failure = {"status": "failed", "reason": outcome.reason, "cpu_seconds": round(outcome.cpu_seconds, 3)}
            self.rows[name], self._summary_is_stale = place(task.cell) | failure, True

    def _accept(self, name: str, result: CellResult) -> None:
        self.rows[name], self._profiles[name] = result.summary, self._shelf.put(result.profile)
        self._summary_is_stale = True
        if (failure := result.figure_failure) is not None:
            self._job.say(f"{name}: saved, but its figure failed: {failure.reason}", failure.traceback)

    def _update_summary(self) -> None:
        """Keep summary.csv current for `bayesseis status`, a long one in at most 2 % of the time."""
        started = time.monotonic()
        if self._summary_is_stale and started >= self._next_summary:
            with suppress(OSError):  # `save` will raise, if the trouble lasts
                write_summary(self._folder.summary, list(self.rows.values()))
                self._summary_is_stale = False
            self._next_summary = started + 50 * (time.monotonic() - started) * (len(self.rows) > FEW_CELLS)


def _pending(cell: Cell) -> dict[str, Any]:
    return place(cell) | {"status": "pending"}


def _verdict(summary: Row) -> str:
    parts = [summary["status"]]
    moho = summary.get("moho_median", math.nan)
    if math.isnan(moho):
        moho = summary.get("moho_linear", math.nan)
    if not math.isnan(moho):
        parts.append(f"Moho {moho:.1f} km")
    parts += [f"{label} {text}" for label, text in own_facts(summary).items()]
    if "carried_on_from" in summary:
        parts.append(f"carried on from step {summary['carried_on_from']}")
    if likely_isotropic(summary):
        parts.append("likely isotropic")
    elif "dt_linear" in summary:
        phi, dt = (summary.get(f"{name}_median", summary[f"{name}_linear"]) for name in ("phi", "dt"))
        parts.append(f"{dt:.2f} s of splitting at {phi:.0f}°")
    parts.append(f"{duration(summary['cpu_seconds'])} of CPU")
    return "; ".join(filter(None, [", ".join(parts), summary.get("reason"), summary.get("warnings")]))
