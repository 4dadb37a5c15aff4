"""Saving a cell in progress, and stopping when the job must."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from bayesseis.inversion.cell import Cell
from bayesseis.io.storage import read_working, write_working
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Report, Stopped
from bayesseis.jobs.termination import terminated
from bayesseis.results.store.folder import RunFolder
from bayesseis.sampling.journal import Journal

SAVE_EVERY = 60.0  # s; the most that a kill without warning costs a cell
LOOK_EVERY = 0.5  # s between looks for the first rank's word to stop


@contextmanager
def checkpointed(
    folder: RunFolder, cell: Cell, fingerprint: str, report: Report, *, samples: bool = True
) -> Iterator[tuple[Journal, Report]]:
    """The cell's journal, and a report that saves it from time to time and raises `Stopped` when the job must end."""
    path = folder.checkpoint(cell.name)
    fingerprint = digest(fingerprint, cell.regional)  # the walkers' coordinates depend on where the cell started
    stored = read_working(path, fingerprint)
    journal = Journal(list(stored[0]), stored[1]) if stored else Journal()
    saved = looked = time.monotonic()

    def progress(fraction: float, words: str) -> None:
        nonlocal saved, looked
        report(fraction, words)
        now, stop = time.monotonic(), terminated.is_set()
        if now - looked > LOOK_EVERY:
            looked, stop = now, stop or folder.stop.exists()
        if journal.rows and (stop or now - saved > SAVE_EVERY):
            with suppress(OSError):  # a full disk costs the checkpoint, and nothing else yet
                write_working(path, fingerprint, np.array(journal.rows), journal.states)
            saved = time.monotonic()
        if stop:
            raise Stopped

    yield journal, progress
    if samples:
        path.unlink(missing_ok=True)
