"""Saving a cell in progress."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bayesseis.inversion.cell import Cell
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Report
from bayesseis.jobs.store import Slot, saving
from bayesseis.results.store.folder import RunFolder
from bayesseis.sampling.journal import Journal


@contextmanager
def checkpointed(
    folder: RunFolder, cell: Cell, fingerprint: str, report: Report, *, samples: bool = True
) -> Iterator[tuple[Journal, Report]]:
    """The cell's journal, and a report that saves it from time to time. It is also saved if the job is stopped."""
    path = folder.checkpoint(cell.name)
    slot = Slot(path, digest(fingerprint, cell.regional))  # the walkers' coordinates depend on where the cell started
    stored = slot.read()
    journal = Journal(list(stored[0]), stored[1]) if stored else Journal()

    def save() -> None:
        if journal.rows:
            slot.write(np.array(journal.rows), journal.states)

    def progress(fraction: float, words: str) -> None:
        report(fraction, words)
        save_if_due()

    with saving(save) as save_if_due:
        yield journal, progress
    if samples:
        path.unlink(missing_ok=True)
