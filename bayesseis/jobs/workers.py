"""The choice between MPI ranks and processes."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from numbers import Integral
from typing import TypeVar

from loky import cpu_count

from bayesseis.errors import InputError
from bayesseis.io.notes import counted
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
    with closing(ProcessPool(1 if most < 2 else min(most, usable_cores()))) as pool:
        yield Job(Reporter(quiet=True), pool)


def usable_cores(asked: int | None = None) -> int:
    """By this process and its children. A rank among others has one, as has a worker of someone else's pool."""
    launch = find_launch()
    if multiprocessing.current_process().daemon or (launch and (asked is None or (launch.size or 1) > 1)):
        return 1
    return int(asked or cpu_count())  # loky's count respects affinity and container quotas


def _with_pool(main: Callable[[Pool], Value], workers: int | None) -> Value:
    launch = find_launch()
    if launch is not None and launch.size != 1:
        world = join_world(launch)
        if world.size > 1:
            return lead_ranks(world, main)
    if workers and (bound := cpu_count()) < min(workers, os.cpu_count() or 1):
        mend = "leave out the launcher, or give Open MPI's --bind-to none" if launch else "ask the scheduler for more"
        words = f"this process is bound to {counted(bound, 'core')}, which its {workers} workers must share; {mend}"
        print(f"warning: {words}", file=sys.stderr, flush=True)  # noqa: T201
    with closing(ProcessPool(usable_cores(workers))) as pool:
        return main(pool)
