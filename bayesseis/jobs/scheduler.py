"""Tasks in, results out: each task goes to the next free worker, whatever the workers are."""

import math
import pickle
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakKeyDictionary

from bayesseis.errors import InputError
from bayesseis.jobs.threads import one_thread

Key = TypeVar("Key")
Task = TypeVar("Task")
Value = TypeVar("Value")
Report = Callable[[float, str], None]  # the fraction of a task that is done, and a few words

REPORTS_PER_SECOND = 20  # from all workers together, so that a thousand ranks do not swamp the first


@dataclass(frozen=True)
class Progress:
    fraction: float
    words: str


@dataclass(frozen=True)
class Success(Generic[Value]):
    value: Value


@dataclass(frozen=True)
class Failure:
    reason: str  # one line
    traceback: str = ""
    cpu_seconds: float = math.nan
    is_passing: bool = False  # the machine's doing, such as a full disk or a killed worker, so a rerun may succeed
    is_bad_input: bool = False


class Stopped(Exception):  # noqa: N818  (no error)
    """The job must end before its work is done. Raised by a task that has saved itself, and then by `run_tasks`."""


_STOPPED = Failure("stopped")


Message = Progress | Success[Any] | Failure


class Pool(Protocol):
    """Workers numbered from 0, each of which passes the jobs it is sent to `execute`."""

    size: int

    def send(self, worker: int, job: bytes) -> None: ...

    def receive(self) -> tuple[int, Message]:
        """Wait for the next message from any worker."""


_PREPARED = WeakKeyDictionary[Pool, Callable[[], None]]()  # the cache is filled, so no worker need wait for another


def run_tasks(
    pool: Pool | None,
    work: Callable[[Task, Report], Value],
    tasks: Mapping[Key, Task],
    advance: Callable[[Key, float, str], None],
    prepare: Callable[[], None] | None = None,
    must_stop: Callable[[bool], bool] = bool,
    spares_first: bool = False,
) -> Iterator[tuple[Key, Success[Value] | Failure]]:
    """The outcome of each ``work(task, report)`` as it ends; in this process if there is no pool or only one task.

    `advance` hears, in the calling thread, each task's start and its reports.
    With `spares_first`, worker 0 of several gets no task, and even a single task goes to another.
    `prepare` is called once by each worker, and by one worker before all others, so that it may fill a cache.
    `must_stop` is asked at every message, and told whether a task has raised `Stopped`. Once it says yes no task is
    started, and `Stopped` is raised when those running have ended. Functions, tasks and values must be picklable.
    """
    if not tasks:
        return
    if pool is None or pool.size == 1 or (len(tasks) == 1 and not spares_first):
        pool = None
    idle = deque(range(spares_first, pool.size)[-len(tasks) :] if pool else [0])  # under MPI, 0 has other work too
    interval = max(0.2, len(idle) / REPORTS_PER_SECOND)
    waiting, running, stopped = deque(tasks), dict[int, Key](), False

    def hear(worker: int, progress: Progress) -> None:
        must_stop(stopped)
        advance(running[worker], progress.fraction, progress.words)

    if prepare and pool and _PREPARED.get(pool) is not prepare:
        _prepare_first(pool, idle, prepare)
        _PREPARED[pool] = prepare
    elif prepare and not pool:
        with one_thread():
            _call_once(prepare)
    pool = pool or _Here(partial(hear, 0))
    while True:
        while not must_stop(stopped) and waiting and idle:
            worker = idle.popleft()
            key = running[worker] = waiting.popleft()
            advance(key, 0.0, "starting")
            pool.send(worker, _job(work, tasks[key], prepare, interval))
        if not running:
            break
        worker, message = pool.receive()
        if isinstance(message, Progress):
            hear(worker, message)
            continue
        idle.append(worker)
        key = running.pop(worker)
        if isinstance(message, Failure) and message.reason == _STOPPED.reason:
            stopped = True
        else:
            yield key, message
    if waiting or stopped:
        raise Stopped


class _Here:
    """The calling thread as the one worker, so that Ctrl-C and a debugger reach the task."""

    size = 1

    def __init__(self, hear: Callable[[Progress], None]) -> None:
        self._hear, self._outcomes = hear, list[Message]()

    def send(self, worker: int, job: bytes) -> None:
        execute(job, lambda news: self._hear(news) if isinstance(news, Progress) else self._outcomes.append(news))

    def receive(self) -> tuple[int, Message]:
        return 0, self._outcomes.pop()


def execute(job: bytes, tell: Callable[[Message], None]) -> None:
    """Do one job. An exception in it becomes a `Failure`; only an interrupt or an exit gets past."""
    started = time.thread_time()
    outcome: Message
    try:
        work, task, prepare, interval = pickle.loads(job)
        with one_thread():
            if prepare is not None:
                _call_once(prepare)
            started = time.thread_time()
            outcome = Success(work(task, _throttled(tell, interval)))
    except Stopped:
        outcome = _STOPPED
    except Exception as error:  # noqa: BLE001  (one task must not stop the others)
        if _caused_by_interrupt(error):
            raise KeyboardInterrupt from None
        outcome = Failure(
            describe_error(error),
            traceback.format_exc(),
            time.thread_time() - started,
            isinstance(error, OSError | MemoryError),
            isinstance(error, InputError),
        )
    tell(outcome)


def describe_error(error: Exception) -> str:
    """An exception in one line."""
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}".removesuffix(": ")


def _caused_by_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C during a numba kernel can surface as a `SystemError` with the interrupt behind it."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _job(work: Callable[..., Any], task: object, prepare: Callable[[], None] | None, interval: float = 0.2) -> bytes:
    # Pickled even for this process: pickling changes the strides of arrays, and strides can change rounding.
    return pickle.dumps((work, task, prepare, interval), protocol=4)


def _prepare_first(pool: Pool, workers: Sequence[int], prepare: Callable[[], None]) -> None:
    for worker in workers:
        # The others only unpickle the function meanwhile, which gets their imports done.
        pool.send(worker, _job(_do_nothing, prepare, prepare if worker == workers[0] else None))
    for _ in workers:
        worker, message = pool.receive()
        if isinstance(message, Failure):
            raise RuntimeError(f"worker {worker} could not start: {message.reason}\n{message.traceback}".strip())


def _do_nothing(task: object, report: Report) -> None:
    pass


@cache
def _call_once(function: Callable[[], None]) -> None:
    function()


def _throttled(tell: Callable[[Message], None], interval: float) -> Report:
    last = -math.inf

    def report(fraction: float, words: str) -> None:
        nonlocal last
        if time.monotonic() - last >= interval:
            last = time.monotonic()
            tell(Progress(min(float(fraction), 1.0) if fraction > 0 else 0.0, words))

    return report
