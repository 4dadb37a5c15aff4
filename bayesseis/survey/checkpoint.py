"""Saving a cell in progress, and stopping when the job must."""

import io
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from bayesseis.bayes.journal import Journal
from bayesseis.survey.folder import RunFolder
from bayesseis.survey.scheduler import Report, Stopped
from bayesseis.survey.storage import FORMAT_VERSION, replacing
from bayesseis.survey.termination import terminated

SAVE_EVERY = 60.0  # s; the most that a kill without warning costs a cell
LOOK_EVERY = 0.5  # s between looks for the first rank's word to stop


@contextmanager
def checkpointed(folder: RunFolder, name: str, fingerprint: str, report: Report) -> Iterator[tuple[Journal, Report]]:
    """The cell's journal, and a report that saves it from time to time and raises `Stopped` when the job must end."""
    path = folder.checkpoint(name)
    journal = _read(path, fingerprint)
    saved = looked = time.monotonic()

    def progress(fraction: float, words: str) -> None:
        nonlocal saved, looked
        report(fraction, words)
        now, stop = time.monotonic(), terminated.is_set()
        if now - looked > LOOK_EVERY:
            looked, stop = now, stop or folder.stop.exists()
        if journal.rows and (stop or now - saved > SAVE_EVERY):
            with suppress(OSError):  # a full disk costs the checkpoint, and nothing else yet
                _write(path, fingerprint, journal)
            saved = time.monotonic()
        if stop:
            raise Stopped

    yield journal, progress
    path.unlink(missing_ok=True)


def _write(path: Path, fingerprint: str, journal: Journal) -> None:
    header = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint, "states": journal.states}
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8), rows=np.array(journal.rows))


def _read(path: Path, fingerprint: str) -> Journal:
    """An empty one if the file is absent, damaged or of other data or settings."""
    with suppress(Exception), np.load(io.BytesIO(path.read_bytes())) as stored:
        header = json.loads(stored["header"].tobytes())
        if header["fingerprint"] == fingerprint:
            return Journal(list(stored["rows"]), header["states"])
    return Journal()
