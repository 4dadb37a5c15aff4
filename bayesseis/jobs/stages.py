"""Work that all of a region's cells must finish before the next can begin, as the first rank sees it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from bayesseis.jobs.progress import Reporter, duration
from bayesseis.jobs.scheduler import Failure, Pool, Progress, Report, Stopped, Success, run_tasks
from bayesseis.jobs.termination import terminated

Task = TypeVar("Task")
Value = TypeVar("Value")

_SAY_EVERY = 30.0  # s
_BATCHES = 4  # at least so many for each worker, so that they end together


@dataclass(frozen=True, eq=False)
class Stages:
    pool: Pool
    reporter: Reporter
    prepare: Callable[[], None] | None
    must_stop: Callable[[bool], bool]

    def spread(
        self,
        words: str,
        work: Callable[[Task], Value],
        tasks: Mapping[int, Task],
        keep: Callable[[int, Value], None],
        batch: int = 1,
    ) -> None:
        """Pass each task's number and result to `keep` as it arrives. Up to `batch` quick tasks travel together.

        Raises ChildProcessError if any fails.
        """
        items, size = list(tasks.items()), max(min(len(tasks) // (_BATCHES * self.pool.size), batch), 1)
        failures, done, started = list[str](), 0, time.monotonic()
        said = started

        def listen(_batch: object, event: Progress | Success[list[tuple[int, Value]]] | Failure) -> None:
            nonlocal done, said
            if isinstance(event, Failure):
                self.reporter.log(event.traceback)
                failures.append(event.reason)
            elif isinstance(event, Success):
                for number, value in event.value:
                    keep(number, value)
                done += len(event.value)
            if time.monotonic() - said > _SAY_EVERY:
                said = time.monotonic()
                self.reporter.say(f"{words}: {done} of {len(items)}")

        batches = [items[first : first + size] for first in range(0, len(items), size)]
        run_tasks(self.pool, partial(_each, work), batches, listen, self.prepare, self.must_stop)
        if failures:
            raise ChildProcessError(
                f"{words}: {failures[0]}; see {self.reporter.log_name}. The same command will go on from here"
            )
        if items:
            self.reporter.say(f"{words}: {duration(time.monotonic() - started)}")


def _each(work: Callable[[Any], Any], batch: list[tuple[int, Any]], report: Report) -> list[tuple[int, Any]]:
    if terminated.is_set():
        raise Stopped
    return [(number, work(task)) for number, task in batch]
