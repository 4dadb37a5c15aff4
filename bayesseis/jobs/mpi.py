"""Workers as MPI ranks. Rank 0 hands out tasks from its main thread and computes in another."""

import os
import re
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from queue import Empty, Queue
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast

from bayesseis.errors import InputError
from bayesseis.jobs.launcher import Launch
from bayesseis.jobs.memory import share_heap
from bayesseis.jobs.scheduler import Message, Pool, Stopped, execute

if TYPE_CHECKING:
    from mpi4py import MPI
    from mpi4py.util import pkl5

Value = TypeVar("Value")

LONGEST_PAUSE = 0.02  # s between looks for a message; MPI's own waits spin at full load
_MEND = "or set BAYESSEIS_MPI=0 if each process is meant to work alone"


def join_world(launch: Launch) -> "MPI.Intracomm":
    """Start MPI, and make sure that it is the MPI of the launcher."""
    share_heap()
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:  # a library that starts under another's launcher may abort at once
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:  # RuntimeError: mpi4py found no MPI library
        problem = str(error).partition("\n")[0]  # every path that it tried follows
        raise InputError(
            f"started by an MPI launcher, but mpi4py cannot be loaded ({problem}); install mpi4py and "
            f"load your MPI's module (or pip install mpich), run without the launcher, {_MEND}"
        ) from None
    if not MPI.Is_initialized():
        if "OMPI_COMM_WORLD_RANK" in os.environ and not re.search("Open MPI|with-pmix", MPI.Get_library_version()):
            time.sleep(3.0 * bool(launch.rank))  # or the launcher would end rank 0 before it has spoken
            raise InputError(
                f"Open MPI's launcher started this job, but mpi4py's library is {MPI.get_vendor()[0]}; use the mpirun "
                f"that belongs to that library or, to use Open MPI's, pip uninstall mpich and load its module, {_MEND}"
            )
        MPI.Init_thread()
    if MPI.COMM_WORLD.size == 1 and (launch.size or launch.rank + 1) > 1:
        raise InputError(
            f"the launcher started {launch.size or 'several'} ranks, but mpi4py's library ({MPI.get_vendor()[0]}) "
            f"sees only one; use the mpirun that belongs to that library, or srun's --mpi option, {_MEND}"
        )
    return MPI.COMM_WORLD


def lead_ranks(world: "MPI.Intracomm", main: Callable[[Pool], Value]) -> Value:
    """Call `main` on rank 0 while the others work for it. All get its value, `InputError` or `Stopped`.

    Any other exception, on any rank, aborts the job: the rest would wait for that rank for ever.
    """
    from mpi4py.util import pkl5

    try:
        # Apart from any messages of the calling script. Without pkl5, one over 2 GiB fails before MPI 4.
        comm = pkl5.Intracomm(world.Dup())
        ending = comm.bcast(_lead(comm, main) if comm.rank == 0 else _serve(comm))
        comm.Free()
    except KeyboardInterrupt:
        time.sleep(2.0 if world.rank else 0.1)  # rank 0 first saves the summary, and the launcher passes on its words
        _abort(world, 130)
    except BaseException as error:  # noqa: BLE001
        words = f"error: {error}" if isinstance(error, OSError) else traceback.format_exc()  # a full disk is no bug
        print(f"rank {world.rank}: {words}", file=sys.stderr, flush=True)  # noqa: T201
        time.sleep(0.1)
        _abort(world, 1)
    if isinstance(ending, InputError | Stopped):
        raise ending
    return cast(Value, ending)


def _abort(world: "MPI.Intracomm", status: int) -> NoReturn:
    world.Abort(status)
    os._exit(status)  # MPICH's Abort can return before the launcher has ended this rank


class _RankPool:
    """Worker 0 is a thread of rank 0, which makes no MPI call; the other workers are the other ranks."""

    def __init__(self, comm: "pkl5.Intracomm") -> None:
        self.size = comm.size
        self._comm = comm
        self._sending: list[pkl5.Request] = []
        # Not a SimpleQueue: in Python 3.11 its `get` waits for ever if the timeout passes between two of its waits.
        self._own_messages: Queue[Message | BaseException] = Queue()

    def send(self, worker: int, job: bytes | None) -> None:
        if worker > 0:
            self._sending.append(self._comm.isend(job, dest=worker))
        else:
            threading.Thread(target=self._compute, args=(job,), daemon=True).start()

    def receive(self) -> tuple[int, Message]:
        pauses = _pauses()
        while True:
            self._sending = [request for request in self._sending if not request.test()[0]]
            if self._own_messages.empty() and (arrived := self._comm.improbe()):
                return cast(tuple[int, Message], arrived.recv())
            try:
                # A large message moves only while its sender makes MPI calls.
                message = self._own_messages.get(timeout=0.001 if self._sending else next(pauses))
            except Empty:
                continue
            if isinstance(message, BaseException):
                raise message
            return 0, message

    def dismiss(self) -> None:
        for worker in range(1, self.size):
            self.send(worker, None)
        for request in self._sending:
            request.wait()

    def _compute(self, job: bytes) -> None:
        try:
            execute(job, self._own_messages.put)
        except BaseException as error:  # noqa: BLE001  (raised again in the main thread)
            self._own_messages.put(error)


def _lead(comm: "pkl5.Intracomm", main: Callable[[Pool], Value]) -> Value | InputError | Stopped:
    pool = _RankPool(comm)
    ending: Value | InputError | Stopped
    try:
        ending = main(pool)
    except InputError as error:
        ending = InputError(str(error))  # a subclass might not survive pickling
    except Stopped as stopped:
        ending = stopped
    pool.dismiss()
    return ending


def _serve(comm: "pkl5.Intracomm") -> Any:
    while True:
        pauses = _pauses()
        while not (arrived := comm.improbe(source=0)):
            time.sleep(next(pauses))
        job = arrived.recv()
        if job is None:
            return None
        execute(job, partial(_tell, comm))


def _tell(comm: "pkl5.Intracomm", message: Message) -> None:
    # pkl5's `send` would wait for each large part to be received, and its `improbe` for all parts to be sent.
    comm.isend((comm.rank, message), dest=0).wait()


def _pauses() -> Iterator[float]:
    """Short at first, as the answer to a message often follows at once."""
    pause = 1e-4
    while True:
        yield pause
        pause = min(2 * pause, LONGEST_PAUSE)
