"""The earlier names of `Job`, until their users have moved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import NO_VALUES, Slot
from bayesseis.results.store.folder import OutputFolder

__all__ = ["NO_VALUES", "WORK", "Batch", "Outcome", "Slot", "open_batch"]

WORK = ".work"  # in the output folder


@dataclass(eq=False)
class Outcome:
    """What a command has to tell."""

    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    result: list[str] = field(default_factory=list)  # for standard output


class Batch(Job):
    @property
    def stages(self) -> Job:
        return self


@contextmanager
def open_batch(
    pool: Pool, out: Path | None, prepare: Callable[[], None] | None = None, log: str = "measure.log"
) -> Iterator[Batch]:
    with Batch.open(pool, OutputFolder(out, log) if out else None, prepare) as batch:
        yield batch
