"""Many small jobs other than cells, on the same workers, with a folder that lets them resume."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.storage import TEMPORARY, read_working, write_working
from bayesseis.jobs.locks import locking
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.stages import Stages
from bayesseis.results.store.folder import RunFolder

Task = TypeVar("Task")
Value = TypeVar("Value")

WORK = ".work"  # in the output folder
NO_VALUES = np.zeros(0)


@dataclass(eq=False)
class Outcome:
    """What a command has to tell."""

    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    result: list[str] = field(default_factory=list)  # for standard output


@dataclass(frozen=True)
class Slot:
    """Where a task keeps its result, if anywhere, and the digest of all that the result depends on."""

    path: Path | None
    fingerprint: str

    def filled(self, compute: Callable[[], tuple[Floats, Any]]) -> tuple[Floats, Any]:
        """The stored array and JSON or, failing that, new ones."""
        found = read_working(self.path, self.fingerprint) if self.path else None
        if found is None:
            found = compute()
            if self.path:
                write_working(self.path, self.fingerprint, *found)
        return found


@dataclass(frozen=True, eq=False)
class Batch:
    stages: Stages
    work: Path | None  # None: nothing is kept

    def slot(self, name: str, fingerprint: str) -> Slot:
        return Slot(self.work / f"{name}.npz" if self.work else None, fingerprint)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder that all ranks see, for files too large to keep."""
        assert self.work is not None
        (folder := self.work / "scratch").mkdir(exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def map(self, words: str, work: Callable[[Task], Value], tasks: Sequence[Task], together: int = 1) -> list[Value]:
        """In the order of the tasks."""
        values: dict[int, Value] = {}
        self.stages.spread(words, work, dict(enumerate(tasks)), values.__setitem__, together)
        return [values[number] for number in range(len(tasks))]


@contextmanager
def open_batch(
    pool: Pool, out: Path | None, prepare: Callable[[], None] | None = None, log: str = "measure.log"
) -> Iterator[Batch]:
    """With the folder locked, and cleared of what a killed job left half written."""
    if out is None:
        with Reporter(Path(os.devnull)) as reporter:
            yield Batch(Stages(pool, reporter, prepare, bool), None)
        return
    if out.is_file() or RunFolder(out).manifest.exists():
        raise InputError(f"{out} is a {'file' if out.is_file() else 'run'}; give --out a folder of its own")
    with locking(out, f"{WORK}/lock"), Reporter(out / log) as reporter:
        for stale in (*out.glob(TEMPORARY), *(out / WORK).rglob(TEMPORARY)):
            stale.unlink(missing_ok=True)
        yield Batch(Stages(pool, reporter, prepare, bool), out / WORK)
