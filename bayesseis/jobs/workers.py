"""The choice between MPI ranks and processes."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from numbers import Integral
from typing import TypeVar

from loky import cpu_count

from bayesseis.errors import InputError
from bayesseis.jobs.job import Job
from bayesseis.jobs.launcher import find_launch
from bayesseis.jobs.mpi import join_world, lead_ranks
from bayesseis.jobs.processes import ProcessPool
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.scheduler import Pool, Stopped
from bayesseis.jobs.termination import catching_termination, terminated

Value = TypeVar("Value")


def with_workers(main: Callable[[Pool], Value], workers: int | None = None) -> Value:
    """Call `main` once, with the MPI job's ranks or else with `workers` processes, by default one a core.

    Under MPI every rank must call this, and `workers` counts only if there is a single rank.
    SIGTERM asks a `Job` to save and stop, and then ends the program.
    """
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers is {workers!r}; give a whole number from 1, or leave it out to use all cores")
    with catching_termination(), suppress(Stopped):
        value = _with_pool(main, workers)
        if not terminated.is_set():
            return value
    raise SystemExit(128 + signal.SIGTERM)


@contextmanager
def own_job(most: int) -> Iterator[Job]:
    """A silent job for this process alone, whatever other ranks do, on up to so many processes."""
    alone = most < 2 or find_launch() is not None or multiprocessing.current_process().daemon
    with closing(ProcessPool(1 if alone else min(most, cpu_count()))) as pool:
        yield Job(Reporter(quiet=True), pool)


def _with_pool(main: Callable[[Pool], Value], workers: int | None) -> Value:
    launch = find_launch()
    if launch is not None and launch.size != 1:
        world = join_world(launch)
        if world.size > 1:
            return lead_ranks(world, main)
    if multiprocessing.current_process().daemon:
        workers = 1  # a worker of someone else's pool may not have children
    elif workers is None:
        workers = 1 if launch is not None else cpu_count()  # loky's count respects affinity and container quotas
    with closing(ProcessPool(int(workers))) as pool:
        return main(pool)
