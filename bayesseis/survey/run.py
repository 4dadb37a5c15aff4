"""A survey from its cells to a finished run folder, as the first rank sees it."""

import math
import time
from typing import TYPE_CHECKING

from bayesseis import __version__
from bayesseis.jobs.job import GO_ON, Job
from bayesseis.jobs.progress import Reporter, duration
from bayesseis.jobs.scheduler import Pool, Stopped
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.summary_file import count_statuses
from bayesseis.survey.cell_task import Method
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
    with Job.open(pool, folder, method.prepare, deadline=deadline) as job:
        folder.start(described | {"checksums": survey.checksums})
        job.say(f"bayesseis {__version__}, seed {survey.seed}, writing to {folder.path}")
        _tell_notes(survey, job.reporter)
        ledger = Ledger(survey, folder, method, job, linear_only)
        try:
            ledger.plan()
            ledger.solve_region()
            ledger.read_finished()
            ledger.compute()
            ledger.draw_map()
        except Stopped:  # a run has a result even so
            job.say(f"stopped, with the cells in progress saved; {GO_ON}")
        finally:
            ledger.save()
        statuses = count_statuses(row["status"] for row in ledger.rows.values())
        job.reporter.log(f"finished in {duration(time.monotonic() - started)}; {statuses}")


def _tell_notes(survey: "Survey", reporter: Reporter) -> None:
    notes = [f"{name}: {note}" for name, notes in survey.notes.items() for note in notes]
    for index, note in enumerate(notes):
        (reporter.say if index < MAX_NOTES else reporter.log)(note)
    if len(notes) > MAX_NOTES:
        reporter.say(f"{len(notes) - MAX_NOTES} more notes on the input are in run.log")
