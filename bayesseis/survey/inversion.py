"""A survey from its cells to a finished run folder, as the first rank sees it."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import xarray as xr

from bayesseis import __version__
from bayesseis.survey.cell import Cell
from bayesseis.survey.fingerprint import fingerprint
from bayesseis.survey.folder import RunFolder
from bayesseis.survey.job import CellJob, CellResult, Method, compute_cell, place, read_stored, reload_cell
from bayesseis.survey.model_file import Profile, cell_profile, write_model
from bayesseis.survey.progress import Reporter, duration
from bayesseis.survey.region_run import prepare_region
from bayesseis.survey.scheduler import Failure, Pool, Progress, Stopped, Success, run_tasks
from bayesseis.survey.stages import Stages
from bayesseis.survey.summary_file import Row, count_statuses, write_summary
from bayesseis.survey.termination import terminated

if TYPE_CHECKING:
    from bayesseis.survey.load import Survey

FEW_CELLS = 20  # so many are read back sooner than workers would start
MOST_DRAWN = 100  # cells of a grid's linear model; figures of more would take longer than the inversion
_NO_DATA = {"status": "no data", "reason": "no dispersion map or station reaches this cell"}
MAX_NOTES = 20  # shown; the log has them all

Event = Progress | Success[CellResult] | Failure


def invert_survey(
    survey: "Survey", folder: RunFolder, method: Method, pool: Pool, *, linear_only: bool, deadline: float = math.inf
) -> None:
    """Bring the folder up to date with the survey, computing only what it lacks.

    On SIGTERM, or at the `deadline` of `time.monotonic`, cells in progress are saved and stay pending.
    """
    described = {"seed": survey.seed, "linear_only": linear_only, "configuration": survey.resolved}
    started = time.monotonic()
    with folder.locked():
        folder.start(described | {"checksums": survey.checksums})
        with Reporter(folder.log) as reporter:
            reporter.say(f"bayesseis {__version__}, seed {survey.seed}, writing to {folder.path}")
            _tell_notes(survey, reporter)
            ledger = _Ledger(survey, folder, reporter, partial(_must_stop, folder, deadline))
            try:
                ledger.plan(pool, method, linear_only)
                ledger.resume(pool, linear_only)
                ledger.compute(pool, method)
            except Stopped:
                reporter.say("stopped, with the cells in progress saved; the same command will go on from here")
            except KeyboardInterrupt:
                reporter.say("interrupted; the same command will go on from the finished cells")
                raise
            finally:
                folder.stop.unlink(missing_ok=True)
                ledger.save()
            statuses = count_statuses(row["status"] for row in ledger.rows.values())
            reporter.log(f"finished in {duration(time.monotonic() - started)}; {statuses}")


def _must_stop(folder: RunFolder, deadline: float, worker_stopped: bool) -> bool:
    """If so, the workers are told through the folder, which is the one way to reach a busy rank."""
    stop = worker_stopped or terminated.is_set() or time.monotonic() >= deadline
    if stop:
        with suppress(OSError):
            folder.stop.touch()
    return stop


class _Ledger:
    """What has become of each cell. The only writer of summary.csv and model.nc."""

    def __init__(
        self, survey: "Survey", folder: RunFolder, reporter: Reporter, must_stop: Callable[[bool], bool]
    ) -> None:
        self._survey, self._folder, self._reporter, self._must_stop = survey, folder, reporter, must_stop
        self.rows: dict[str, Row] = {cell.name: _pending(cell) for cell in survey.cells}
        for cell in survey.region.cells if survey.region else ():
            self.rows[cell.name] = _pending(cell) | ({} if cell.has_data else _NO_DATA)
        self._jobs: list[CellJob] = []
        self._regional: xr.Dataset | None = None
        self._profiles: dict[str, Profile] = {}
        self._summary_is_stale = True
        self._next_summary = -math.inf

    def plan(self, pool: Pool, method: Method, linear_only: bool) -> None:
        """Make the jobs, after whatever a region's cells need done together."""
        survey, gridded = self._survey, list[Cell]()
        self._update_summary()
        if survey.region:
            stages = Stages(pool, self._reporter, method.prepare, self._must_stop)
            sample = None if linear_only else method.sample_moments
            gridded, self._regional = prepare_region(survey.region, survey.seed, self._folder, stages, sample)
        else:
            self._folder.region.unlink(missing_ok=True)
        draw = not linear_only or len(gridded) <= MOST_DRAWN
        self._jobs = [
            CellJob(
                cell,
                survey.seed,
                fingerprint(cell, survey.seed),
                linear_only,
                self._folder,
                method,
                draw or not cell.regional,
            )
            for cell in (*survey.cells, *gridded)
        ]

    def resume(self, pool: Pool, linear_only: bool) -> None:
        fingerprints = {job.cell.name: job.fingerprint for job in self._jobs}
        headers, put_aside = self._folder.keep_valid(fingerprints, linear_only)
        if put_aside:
            self._reporter.say(f"{_cells(put_aside)} changed or left the survey; the old posteriors are in previous/")
        self.rows |= {name: header.summary for name, header in headers.items()}
        self._summary_is_stale, self._next_summary = True, -math.inf
        self._update_summary()
        finished = [job for job in self._jobs if job.cell.name in headers]
        run_tasks(
            pool if len(finished) > FEW_CELLS else None, reload_cell, finished, self._reloaded, None, self._must_stop
        )
        if self._profiles:
            self._reporter.say(f"skipping {_cells(len(self._profiles))} already finished")

    def compute(self, pool: Pool, method: Method) -> None:
        jobs = [job for job in self._jobs if job.cell.name not in self._profiles]
        if not jobs:
            return
        jobs.sort(key=lambda job: not job.cell.rf)  # the slow ones first, so that none is left to run alone at the end
        workers = min(pool.size, len(jobs))
        self._reporter.say(f"inverting {_cells(len(jobs))} on {workers} worker{'s' * (workers > 1)}")
        self._reporter.expect(len(jobs))
        run_tasks(pool, compute_cell, jobs, self._computed, method.prepare, self._must_stop)

    def save(self) -> None:
        rows = list(self.rows.values())
        write_summary(self._folder.summary, rows)
        write_model(self._folder.model, rows, self._profiles, self._regional)

    def _reloaded(self, job: CellJob, event: Event) -> None:
        name = job.cell.name
        if isinstance(event, Success):
            self._accept(name, event.value)
        elif isinstance(event, Failure):
            self._reporter.say(f"{name}: its file is damaged, so it will be computed again", event.traceback)
            self.rows[name] = _pending(job.cell)
            self._summary_is_stale = True
            self._folder.cell(name).unlink(missing_ok=True)
            self._folder.figure(name).unlink(missing_ok=True)

    def _computed(self, job: CellJob, event: Event) -> None:
        name = job.cell.name
        if isinstance(event, Failure):
            with suppress(Exception):  # a worker that died while drawing has already saved its cell
                header, groups = read_stored(job)
                event = Success(CellResult(header.summary, cell_profile(groups), event))
        if isinstance(event, Progress):
            self._reporter.advance(name, event)
        elif isinstance(event, Success):
            self._reporter.finish(name, _verdict(event.value.summary))
            self._accept(name, event.value)
        else:
            self._reporter.finish(name, f"failed: {event.reason}", event.traceback)
            failure = {"status": "failed", "reason": event.reason, "cpu_seconds": round(event.cpu_seconds, 3)}
            self.rows[name] = {**place(job.cell), **failure}
            self._summary_is_stale = True
        self._update_summary()

    def _accept(self, name: str, result: CellResult) -> None:
        self.rows[name], self._profiles[name] = result.summary, result.profile
        self._summary_is_stale = True
        if (failure := result.figure_failure) is not None:
            self._reporter.say(f"{name}: saved, but its figure failed: {failure.reason}", failure.traceback)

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


def _cells(count: int) -> str:
    return f"{count} cell{'s' * (count != 1)}"


def _tell_notes(survey: "Survey", reporter: Reporter) -> None:
    notes = [f"{name}: {note}" for name, notes in survey.notes.items() for note in notes]
    for index, note in enumerate(notes):
        (reporter.say if index < MAX_NOTES else reporter.log)(note)
    if len(notes) > MAX_NOTES:
        reporter.say(f"{len(notes) - MAX_NOTES} more notes on the input are in run.log")


def _verdict(summary: Row) -> str:
    parts = [summary["status"]]
    moho = summary.get("moho_median", math.nan)
    if math.isnan(moho):
        moho = summary.get("moho_linear", math.nan)
    if not math.isnan(moho):
        parts.append(f"Moho {moho:.1f} km")
    parts.append(f"{duration(summary['cpu_seconds'])} of CPU")
    return "; ".join(filter(None, [", ".join(parts), summary.get("reason"), summary.get("warnings")]))
