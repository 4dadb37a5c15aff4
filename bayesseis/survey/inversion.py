"""A survey from its cells to a finished run folder, as the first rank sees it."""

import math
import time
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from bayesseis import __version__
from bayesseis.jobs.progress import Reporter, duration
from bayesseis.jobs.scheduler import Pool, Stopped
from bayesseis.jobs.stages import Stages
from bayesseis.jobs.termination import terminated
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.summary_file import count_statuses
from bayesseis.survey.cell_job import Method
from bayesseis.survey.ledger import Ledger

if TYPE_CHECKING:
    from bayesseis.survey.load import Survey

MAX_NOTES = 20  # shown; the log has them all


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
            stages = Stages(pool, reporter, method.prepare, partial(_must_stop, folder, deadline))
            ledger = Ledger(survey, folder, method, stages, linear_only)
            try:
                ledger.plan()
                ledger.solve_region()
                ledger.resume()
                ledger.compute()
                ledger.draw_map()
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


def _tell_notes(survey: "Survey", reporter: Reporter) -> None:
    notes = [f"{name}: {note}" for name, notes in survey.notes.items() for note in notes]
    for index, note in enumerate(notes):
        (reporter.say if index < MAX_NOTES else reporter.log)(note)
    if len(notes) > MAX_NOTES:
        reporter.say(f"{len(notes) - MAX_NOTES} more notes on the input are in run.log")
