"""Our workers against those of concurrent.futures and mpi4py.futures.

    python benchmarks/executors.py

The tasks sleep, so the figures depend neither on the processor nor on the number of cores.
"""

import multiprocessing
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

from bayesseis.jobs.job import Job
from bayesseis.jobs.processes import ProcessPool
from bayesseis.jobs.scheduler import Success
from bayesseis.jobs.workers import with_workers

TASKS, SECONDS = 24, 1.0
WORKERS = 4
RANKS = (2, 4, 8)
FATAL = WORKERS + 1  # the task whose worker is killed, as for lack of memory


def task(number, _report=None, fatal=None):
    time.sleep(SECONDS / 2)
    if number == fatal:
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(SECONDS / 2)


def by_job(job, work, count):
    """How many tasks succeed."""
    outcomes = job.attempt("", work, {str(number): number for number in range(count)})
    return sum(isinstance(outcome, Success) for _, outcome in outcomes)


def by_futures(executor, work, count):
    futures = [executor.submit(work, number) for number in range(count)]
    return sum(future.exception() is None for future in futures)


def seconds(run, ranks):
    run(task, 2 * ranks)  # every rank loads its libraries
    started = time.monotonic()
    assert run(task, TASKS) == TASKS
    return time.monotonic() - started


def on_ranks(kind):
    def lead(pool):
        with Job.open(pool, quiet=True) as job:
            print(f"{seconds(partial(by_job, job), pool.size):.1f}")

    if kind == "job":
        with_workers(lead)
        return
    from mpi4py import MPI
    from mpi4py.futures import MPICommExecutor

    with MPICommExecutor() as executor:
        if executor is not None:
            print(f"{seconds(partial(by_futures, executor), MPI.COMM_WORLD.size):.1f}")


def main():
    from executors import task  # by a name that workers can import
    from jobs import start

    print(f"seconds for {TASKS} tasks of {SECONDS:g} s\nranks  Job  mpi4py.futures")
    for ranks in RANKS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for kind in ("job", "futures"):
                if start(ranks, Path(__file__).resolve(), kind, cwd=folder).wait():
                    sys.exit((folder / "job.log").read_text())
            print(f"{ranks:5}", *(folder / "job.log").read_text().split(), sep="  ")

    work = partial(task, fatal=FATAL)
    with closing(ProcessPool(WORKERS)) as pool, Job.open(pool, quiet=True) as job:
        ours = TASKS - by_job(job, work, TASKS)
    with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn")) as executor:
        theirs = TASKS - by_futures(executor, work, TASKS)
    print(f"tasks that fail when one of {WORKERS} processes is killed: Job {ours}, ProcessPoolExecutor {theirs}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        on_ranks(sys.argv[1])
    else:
        main()
