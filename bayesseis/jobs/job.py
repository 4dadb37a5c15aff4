"""Tasks with fingerprints, a store of the finished ones, and workers: how every command resumes, stops and reports."""

import math
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from bayesseis.errors import InputError
from bayesseis.jobs.progress import Reporter, duration
from bayesseis.jobs.scheduler import Failure, Pool, Report, Stopped, Success, run_tasks
from bayesseis.jobs.store import Slot, Store
from bayesseis.jobs.termination import terminated
from bayesseis.jobs.threads import one_thread

Task = TypeVar("Task")
Value = TypeVar("Value")

GO_ON = "the same command will go on from here"
_BATCHES = 4  # at least so many for each worker, so that they end together
_CHORES, _FEW_CHORES = 48, 8  # tasks of about a millisecond that travel as one; such batches that are not worth sending
_LOOK_EVERY = 0.5  # s between a long task's looks for the word to stop


@dataclass(frozen=True, eq=False)
class Job:
    """The work of one command, as the first rank sees it.

    A task is any picklable value, and its work a module-level function. With no workers and no folder:

    >>> with Job.open(quiet=True) as job:
    ...     job.map("summing", sum, [(3, 1), (2, 5, 4)])
    [4, 11]

    A task that has a slot is computed only if the slot lacks a result with its fingerprint, which is all there is to
    resuming. Its work returns an array and some JSON::

        def lead(pool):
            with Job.open(pool, Store(out)) as job:
                slots = [job.slot(f"spectra/{name}", digest(record, recipe)) for name, record in records.items()]
                return job.map("filtering", work, list(records.values()), together=20, slots=slots)

        results = with_workers(lead, workers)  # under MPI, on every rank

    `map` and `each` are for tasks that must all succeed, `attempt` for long ones that have a bar each and may fail
    alone, and `step` for one computation in this process. `store.saving` makes checkpoints within the last two.

    After SIGTERM or the deadline no task is started, and a long one raises `Stopped` from its `report`. The job then
    raises `Stopped` too, which `with_workers` turns into exit status 143.
    """

    reporter: Reporter
    pool: Pool | None = None  # None: this process does all
    store: Store | None = None  # None: nothing is kept
    prepare: Callable[[], None] | None = None  # compiles kernels: called once by each worker, and by one before all
    deadline: float = math.inf  # of `time.monotonic`
    spares_first: bool = False  # worker 0 gets no task, unless it is the only one

    @classmethod
    @contextmanager
    def open(
        cls,
        pool: Pool | None = None,
        store: Store | None = None,
        prepare: Callable[[], None] | None = None,
        *,
        deadline: float = math.inf,
        quiet: bool = False,
    ) -> Iterator[Self]:
        """With the store locked, progress shown unless `quiet`, and one thread, so that no bit depends on the cores."""
        with ExitStack() as stack:
            if store:
                stack.enter_context(store.held())
                stack.callback(store.stop.unlink, missing_ok=True)
            stack.enter_context(one_thread())
            reporter = stack.enter_context(Reporter(store.log if store else None, quiet=quiet))
            try:
                yield cls(reporter, pool, store, prepare, deadline)
            except (Stopped, KeyboardInterrupt) as ending:
                reporter.say(("stopped" if isinstance(ending, Stopped) else "interrupted") + f"; {GO_ON}" * bool(store))
                raise

    @property
    def workers(self) -> int:
        return self.pool.size if self.pool else 1

    def say(self, line: str, details: str = "") -> None:
        """A line for the user, and details such as a traceback for the log alone."""
        self.reporter.say(line, details)

    def slot(self, name: str, fingerprint: str) -> Slot:
        """The name may have folders in it."""
        return Slot(self.store.work / f"{name}.npz" if self.store else None, fingerprint)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for files too large to keep. All ranks see it if there is a store; otherwise it is under TMPDIR."""
        folder = self.store.work / "scratch" if self.store else Path(tempfile.mkdtemp(prefix="bayesseis-"))
        folder.mkdir(parents=True, exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def map(
        self,
        words: str,
        work: Callable[[Task], Value],
        tasks: Sequence[Task],
        together: int = 1,
        slots: Sequence[Slot] | None = None,
    ) -> list[Value]:
        """The results of `each`, in the order of the tasks. With a slot for each task, `work` returns a `Kept`."""
        stage: tuple[Any, Any] = work, tasks
        if slots is not None:
            stage = partial(_kept, work), list(zip(slots, tasks, strict=True))
        values: dict[int, Value] = dict(self.each(words, *stage, together))
        return [values[number] for number in range(len(tasks))]

    def each(
        self, words: str, work: Callable[[Task], Value], tasks: Sequence[Task], together: int = 1, at_least: int = 1
    ) -> Iterator[tuple[int, Value]]:
        """Each task's number and result as it arrives. Up to `together` quick tasks travel as one.

        If one fails, the others are finished first. Its `InputError` is then raised, or else `ChildProcessError`.
        """
        size = max(min(len(tasks) // (_BATCHES * self.workers), together), at_least)
        batches = {first: tasks[first : first + size] for first in range(0, len(tasks), size)}
        failures, started = dict[int, Failure](), time.monotonic()
        with self.reporter.stage(len(tasks), words):
            for first, outcome in self._run(partial(_in_turn, work), batches, lambda *_: self.reporter.count(0)):
                self.reporter.count(len(batches[first]))
                if isinstance(outcome, Success):
                    yield from enumerate(outcome.value, first)
                else:
                    self.reporter.log(outcome.traceback or outcome.reason)
                    failures[first] = outcome
        if failures:
            raise self._error(words, failures[min(failures)])
        if tasks:
            self.say(f"{words}: {duration(time.monotonic() - started)}")

    def chores(
        self, work: Callable[[Task], Value], tasks: Sequence[Task], together: int = _CHORES
    ) -> Iterator[tuple[int, Value]]:
        """Like `each`, for quick tasks that need no kernels, no words and no deadline. A few are done here."""
        if len(tasks) <= _FEW_CHORES * together or self.workers == 1:
            return enumerate(map(work, tasks))
        silent = replace(self, reporter=Reporter(quiet=True), prepare=None, deadline=math.inf)
        return silent.each("preparing", work, tasks, together, at_least=together)

    def in_order(self, work: Callable[[Task], Value], tasks: Sequence[Task], together: int = _CHORES) -> list[Value]:
        """The results of `chores`."""
        values = dict(self.chores(work, tasks, together))
        return [values[number] for number in range(len(tasks))]

    def attempt(
        self, words: str, work: Callable[[Task, Report], Value], tasks: Mapping[str, Task]
    ) -> Iterator[tuple[str, Success[Value] | Failure]]:
        """Each task's name and outcome as it arrives. `work` calls its `Report` often, which may raise `Stopped`."""
        with self.reporter.stage(len(tasks), words):
            if tasks and self.prepare:
                self.reporter.remark("loading the kernels (the first run compiles them)")
            watched = partial(_watched, work, self.store.stop if self.store else None)
            for name, outcome in self._run(watched, tasks, self.reporter.advance):
                self.reporter.count(1, name)
                yield name, outcome

    def step(self, words: str, compute: Callable[[Report], Value], slot: Slot | None = None) -> Value:
        """Compute in this process, with nothing pickled, unless the slot has the result: a `Kept`, if there is one."""

        def report(fraction: float, news: str) -> None:
            if self._must_stop(False):
                raise Stopped
            advance(fraction, news)

        self.say(words)
        with self.reporter.task(words) as advance:
            report(0.0, "starting")
            return _kept(compute, (slot, report)) if slot else compute(report)

    def aside(self, words: str, compute: Callable[[Task, Report], Value], task: Task) -> Value:
        """Like `step`, but as a task that needs no kernels, so that the first worker can be spared its memory."""
        self.say(words)
        with self.reporter.task(words) as advance:
            watched = partial(_watched, compute, self.store.stop if self.store else None)
            [(_, outcome)] = replace(self, prepare=None)._run(watched, {0: task}, lambda _, *news: advance(*news))
        if isinstance(outcome, Failure):
            self.reporter.log(outcome.traceback or outcome.reason)
            raise self._error(words, outcome)
        return outcome.value

    def _run(
        self, work: Callable[[Task, Report], Value], tasks: Mapping[Any, Task], advance: Callable[..., None]
    ) -> Iterator[tuple[Any, Success[Value] | Failure]]:
        return run_tasks(self.pool, work, tasks, advance, self.prepare, self._must_stop, self.spares_first)

    def _must_stop(self, task_stopped: bool) -> bool:
        stop = task_stopped or terminated.is_set() or time.monotonic() >= self.deadline
        if stop and self.store:
            with suppress(OSError):
                self.store.stop.touch()
        return stop

    def _error(self, words: str, failure: Failure) -> Exception:
        if failure.is_bad_input:
            return InputError(failure.reason)
        if self.store:
            return ChildProcessError(f"{words}: {failure.reason}; see {self.store.log_name}. {GO_ON.capitalize()}")
        error = ChildProcessError(f"{words}: {failure.reason}")
        error.add_note(failure.traceback)  # there is no log to hold it
        return error


def _kept(work: Callable[[Any], Any], task: tuple[Slot, Any]) -> Any:
    return task[0].filled(partial(work, task[1]))


def _in_turn(work: Callable[[Task], Value], batch: Sequence[Task], _report: Report) -> list[Value]:
    values = []
    for task in batch:
        if terminated.is_set():
            raise Stopped
        values.append(work(task))
    return values


def _watched(work: Callable[[Task, Report], Value], stop: Path | None, task: Task, report: Report) -> Value:
    looked = time.monotonic()

    def report_or_stop(fraction: float, words: str) -> None:
        nonlocal looked
        report(fraction, words)
        if is_due := time.monotonic() - looked > _LOOK_EVERY:
            looked = time.monotonic()
        if terminated.is_set() or (is_due and stop and stop.exists()):
            raise Stopped

    return work(task, report_or_stop)
