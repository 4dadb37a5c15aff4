import os
import signal
import threading
import time
from types import SimpleNamespace

import pytest
import toy

from bayesseis import open_run
from bayesseis.jobs.launcher import Launch, find_launch
from bayesseis.jobs.mpi import LONGEST_PAUSE, _RankPool

STEP = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}
SHELL = STEP | {"SLURM_PTY_PORT": "45418"}
PREAMBLE = """
import os, pathlib, sys, numpy, toy
from bayesseis import InputError
from bayesseis.jobs.workers import with_workers
"""


def on_ranks(ranks, script, folder, **environment):
    return toy.python("-c", PREAMBLE + script, cwd=folder, ranks=ranks, **environment)


@pytest.mark.parametrize(
    ("environment", "launch"),
    [
        ({}, None),
        ({"OMPI_COMM_WORLD_RANK": "3", "OMPI_COMM_WORLD_SIZE": "4"}, Launch(3, 4)),
        ({"PMI_RANK": "5", "PMI_SIZE": "8", "SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "2"}, Launch(5, 8)),
        ({"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "2"}, Launch(1, 2)),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "64"}, None),  # a batch script
        ({"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "1", "PMIX_RANK": "0"}, None),
        (STEP | {"SLURM_STEP_NUM_TASKS": "1", "PMI_RANK": "0", "PMI_SIZE": "1"}, None),
        (STEP | {"PMI_RANK": "0", "PMI_SIZE": "4"}, Launch(0, 4)),
        (STEP | {"PMI_ID": "3"}, Launch(3, None)),
        (SHELL, None),
        (SHELL | {"PMI_RANK": "0", "PMI_SIZE": "4", "PMIX_RANK": "0"}, None),
        (SHELL | {"PMI_RANK": "0", "PMI_SIZE": "4", "MPI_LOCALRANKID": "0"}, Launch(0, 4)),  # MPICH's mpirun, in it
        (SHELL | {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "4"}, Launch(0, 4)),
        (SHELL | {"SLURM_PROCID": "2"}, Launch(2, 4)),  # srun, in it
        (SHELL | {"SLURM_TASK_PID": "own"}, Launch(0, 4)),
        ({"PMIX_RANK": "2"}, Launch(2, None)),
        ({"PMI_RANK": "1", "PMI_SIZE": "2", "BAYESSEIS_MPI": "0"}, None),
    ],
)
def test_launchers_are_recognised(monkeypatch, environment, launch):
    monkeypatch.setattr(os, "environ", {k: v.replace("own", str(os.getpid())) for k, v in environment.items()})
    assert find_launch() == launch


def test_a_signal_that_outlasts_a_pause_does_not_stop_rank_0_listening():
    message = 1, "done"

    class Comm:
        size, looks = 2, 0

        def improbe(self):
            self.looks += 1
            if self.looks == 12:  # the pauses are now at their longest
                signal.setitimer(signal.ITIMER_REAL, LONGEST_PAUSE / 2)
            return self.looks > 12 and SimpleNamespace(recv=lambda: message)

    pool, before = _RankPool(Comm()), signal.signal(signal.SIGALRM, lambda *_: time.sleep(2 * LONGEST_PAUSE))
    rescue = threading.Timer(10, pool._own_messages.put, ["hung"])
    rescue.start()
    try:
        assert pool.receive() == message
    finally:
        rescue.cancel()
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_every_rank_computes_and_gets_the_result(tmp_path):
    script = """
last = pathlib.Path("last")
tasks = [("wait", last), "a", "raise", ("sum", numpy.ones(2_000_000)), ("touch", last), "threads"]
slow, quick, failure, large, _, threads = with_workers(lambda pool: toy.outcomes(pool, tasks, toy.prepare))
assert slow.value != quick.value and os.getpid() in (slow.value, quick.value)
assert (failure.reason, large.value, threads.value) == ("ZeroDivisionError: on purpose", 2e6, {1})

def refuse(pool):
    raise InputError("bad input")
try:
    with_workers(refuse)
except InputError as error:
    print(error)
"""
    job = on_ranks(2, script, tmp_path, TOY_LOG="log")
    assert job.returncode == 0, job.stderr
    assert job.stdout.count("bad input") == 2
    assert (tmp_path / "log").read_text().split()[::2] == ["start", "end", "start", "end"]


def test_an_answer_of_several_large_arrays_arrives(tmp_path):
    script = """
from bayesseis.jobs.job import Job
def lead(pool):
    with Job.open(pool, quiet=True) as job:
        return len(job.map("", list, [[numpy.ones(500_000), numpy.zeros(500_000)]] * 4))
print(with_workers(lead))
"""
    with toy.started("-c", PREAMBLE + script, cwd=tmp_path, ranks=2) as job:
        assert job.communicate(timeout=90)[0].count("4") == 2


def test_there_may_be_more_ranks_than_cells(tmp_path):
    job = on_ranks(3, "toy.invert('two', 'AB'); toy.invert('one', 'A')", tmp_path)
    assert job.returncode == 0, job.stderr
    assert list(open_run(tmp_path / "two").summary.moho_median) == [31, 32]
    assert list(open_run(tmp_path / "one").summary.moho_median) == [31]


@pytest.mark.parametrize("tasks", [["exit", "a"], ["a", "exit"], ["a", "die"]])
def test_losing_a_rank_ends_the_job(tmp_path, tasks):
    job = on_ranks(2, f"with_workers(lambda pool: toy.outcomes(pool, {tasks}))", tmp_path)
    assert job.returncode != 0
    if "exit" in tasks:
        assert f"rank {tasks.index('exit')}: Traceback" in job.stderr


def test_a_disk_that_fails_the_first_rank_ends_the_job_in_one_line(tmp_path):
    job = on_ranks(2, "with_workers(lambda pool: open('absent/summary.csv', 'w'))", tmp_path)
    assert job.returncode != 0 and "Traceback" not in job.stderr
    assert "rank 0: error: [Errno 2]" in job.stderr


def test_ctrl_c_ends_the_job_and_keeps_finished_cells(tmp_path):
    with toy.started("-c", "import toy; toy.invert('out')", cwd=tmp_path, ranks=2, TOY_A="hang") as job:
        toy.wait_for((tmp_path / "hanging").exists)
        toy.wait_for(lambda: "converged" in (tmp_path / "out/summary.csv").read_text())
        job.send_signal(signal.SIGINT)
        job.communicate(timeout=60)
    assert job.returncode != 0
    assert list(open_run(tmp_path / "out").summary.status) == ["pending", "converged"]


def test_a_launcher_of_another_mpi_is_refused(tmp_path):
    toy.mpirun(2)  # an MPI library is needed
    job = on_ranks(None, "with_workers(print)", tmp_path, MV2_COMM_WORLD_RANK="0", MV2_COMM_WORLD_SIZE="4")
    assert "InputError: the launcher started 4 ranks" in job.stderr


def test_an_mpi_library_is_needed_only_under_a_launcher(tmp_path):
    script = """
toy.invert("out")
assert "mpi4py" not in sys.modules
sys.modules["mpi4py"] = None
os.environ.update(PMI_RANK="0", PMI_SIZE="2")
toy.invert("out")
"""
    assert "InputError: started by an MPI launcher, but mpi4py cannot be" in on_ranks(None, script, tmp_path).stderr


def test_open_mpis_launcher_over_another_library_is_refused_before_it_starts(tmp_path):
    if "OPEN_MPI" in os.environ:
        pytest.skip("the library is Open MPI's")
    toy.mpirun(2)
    job = on_ranks(None, "with_workers(print)", tmp_path, OMPI_COMM_WORLD_RANK="0", OMPI_COMM_WORLD_SIZE="2")
    assert "InputError: Open MPI's launcher started this job, but mpi4py's library is MPICH" in job.stderr


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity") or os.cpu_count() < 2, reason="needs cores to be bound to")
def test_workers_that_are_bound_to_one_core_are_told(tmp_path):
    bind = "" if "OPEN_MPI" in os.environ else "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
    job = on_ranks(1, f"{bind}with_workers(bool, 2)", tmp_path)
    assert "bound to 1 core, which its 2 workers must share" in job.stderr


@pytest.mark.long
def test_a_message_over_2_gib(tmp_path):
    tasks = "['a', ('sum', numpy.ones(2**28 + 1000))]"
    job = on_ranks(2, f"print(with_workers(lambda pool: toy.outcomes(pool, {tasks})[1].value))", tmp_path)
    assert job.stdout.count(f"{2**28 + 1000}.0") == 2, job.stderr
