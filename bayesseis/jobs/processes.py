"""Workers as processes on this machine."""

import os
import signal
import threading
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from queue import SimpleQueue

from loky.backend import get_context

from bayesseis.jobs.scheduler import Failure, Message, Progress, execute
from bayesseis.jobs.termination import catching_termination
from bayesseis.jobs.threads import ONE_THREAD


class ProcessPool:
    """A process and a pipe for each worker, so that one that dies takes only its own task with it.

    They start when first needed. loky's processes neither fork nor import the main script, so the caller
    needs no ``__main__`` guard and may be a notebook.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._processes: dict[int, BaseProcess] = {}
        self._pipes: dict[int, Connection] = {}
        self._busy: set[int] = set()

    def send(self, worker: int, job: bytes) -> None:
        if worker in self._processes and not self._processes[worker].is_alive():
            self._remove(worker)
        if worker not in self._processes:
            self._start(worker)
        self._busy.add(worker)
        with suppress(ConnectionError):  # it has just died, which `receive` will find
            self._pipes[worker].send_bytes(job)

    def receive(self) -> tuple[int, Message]:
        ready = wait([self._pipes[worker] for worker in self._busy])
        worker = next(worker for worker in self._busy if self._pipes[worker] in ready)
        message: Message
        try:
            message = self._pipes[worker].recv()
        except (EOFError, OSError):
            self._processes[worker].join(5)
            message = Failure(_cause_of_death(self._processes[worker].exitcode), is_passing=True)
            self._remove(worker)
        if not isinstance(message, Progress):
            self._busy.discard(worker)
        return worker, message

    def close(self) -> None:
        """End all workers now, busy or not."""
        for process in self._processes.values():
            _kill(process)
        for worker in list(self._processes):
            self._remove(worker)

    def _start(self, worker: int) -> None:
        ours, theirs = Pipe()
        process = get_context("loky").Process(target=_serve, args=(theirs,), daemon=True, env=ONE_THREAD)
        process.start()
        theirs.close()  # so that the worker's death closes the pipe
        self._processes[worker], self._pipes[worker] = process, ours

    def _remove(self, worker: int) -> None:
        self._pipes.pop(worker).close()
        process = self._processes.pop(worker)
        _kill(process)
        process.join()


def _kill(process: BaseProcess) -> None:
    """loky's `kill` sends SIGTERM, which a worker takes as a request to save its cell."""
    if process.pid and process.is_alive():
        with suppress(ProcessLookupError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is None or exit_code >= 0:
        return f"its worker process ended with status {exit_code}"
    hint = ", perhaps for lack of memory; try fewer --workers" if exit_code == -9 else ""
    return f"its worker process was killed by signal {-exit_code}{hint}"


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group; the parent answers it
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs), daemon=True).start()
    with suppress(ConnectionError), catching_termination():
        while True:
            execute(jobs.get(), pipe.send)


def _listen(pipe: Connection, jobs: SimpleQueue[bytes]) -> None:
    """Read the pipe even during a job: it closes when the parent dies, however it dies, and so no orphan is left."""
    try:
        while True:
            jobs.put(pipe.recv_bytes())
    finally:
        os._exit(0)
