import os
import signal
from contextlib import closing

import numpy as np
import pytest
import toy
from threadpoolctl import threadpool_info

from bayesseis import InputError, open_run
from bayesseis.jobs.processes import ProcessPool
from bayesseis.jobs.scheduler import Failure, Success, run_tasks
from bayesseis.jobs.workers import with_workers


@pytest.fixture(scope="module")
def processes():
    with closing(ProcessPool(2)) as pool:
        yield pool


@pytest.fixture(params=["here", "processes"])
def pool(request):
    return None if request.param == "here" else request.getfixturevalue("processes")


def test_a_task_is_heard_from_start_to_end(pool):
    heard = {"a": [], "b": []}
    for name, outcome in run_tasks(pool, toy.work, {"a": 1, "b": 2}, lambda name, *news: heard[name].append(news)):
        assert heard.pop(name) == [(0, "starting"), (0.5, "half way")]
        assert isinstance(outcome, Success)
    assert not heard


def test_an_exception_fails_only_its_task(pool):
    first, failure, last = toy.outcomes(pool, ["a", "raise", "b"])
    assert isinstance(first, Success) and isinstance(last, Success)
    assert failure.reason == "ZeroDivisionError: on purpose"
    assert "toy.py" in failure.traceback


def test_a_disguised_interrupt_stops_everything():
    with pytest.raises(KeyboardInterrupt):
        toy.outcomes(None, ["interrupt", "a"])


def test_tasks_have_one_thread_and_the_caller_keeps_its_own(pool):
    toy.outcomes(None, ["a"])  # loads the libraries
    before = {library["filepath"]: library["num_threads"] for library in threadpool_info()}
    assert toy.outcomes(pool, ["threads", "threads"]) == [Success({1})] * 2
    assert before.items() <= {library["filepath"]: library["num_threads"] for library in threadpool_info()}.items()


def test_a_strided_array_gives_the_same_bits_everywhere(processes):
    tasks = [("sum", np.random.default_rng(1).normal(size=(300, 600))[::-1, ::2].T)] * 2
    assert toy.outcomes(None, tasks) == toy.outcomes(processes, tasks)


def test_tasks_are_handed_out_on_demand(processes, tmp_path):
    # The first task ends only after the last, so one worker must take all the others.
    tasks = [("wait", tmp_path / "last"), "a", "b", "c", ("touch", tmp_path / "last")]
    slow, *quick = (outcome.value for outcome in toy.outcomes(processes, tasks))
    assert len({slow, *quick, os.getpid()}) == 3
    assert slow not in quick


def test_the_first_worker_can_be_spared(processes):
    def workers(**how):
        return {done.value for _, done in run_tasks(processes, toy.work, dict(enumerate("abcd")), lambda *_: 0, **how)}

    assert len(workers()) == 2
    assert len(workers(spares_first=True)) == 1
    [(_, alone)] = run_tasks(processes, toy.work, {0: "a"}, lambda *_: 0, spares_first=True)
    assert alone.value != os.getpid()


def test_a_single_task_stays_in_this_process(processes):
    assert toy.outcomes(processes, ["a"]) == [Success(os.getpid())]


def test_a_killed_worker_fails_only_its_task_and_is_replaced(processes):
    results = toy.outcomes(processes, ["die", "die", "a", "b"])
    assert [type(result) for result in results] == [Failure, Failure, Success, Success]
    assert "killed by signal 9" in results[0].reason


def test_one_worker_prepares_before_the_others(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_LOG", str(tmp_path / "log"))
    with_workers(lambda pool: toy.outcomes(pool, "abcd", toy.prepare), 2)
    words, processes = zip(*(line.split() for line in (tmp_path / "log").read_text().splitlines()), strict=True)
    assert words == ("start", "end", "start", "end")
    assert processes[0] == processes[1] != processes[2]


def test_a_failure_to_prepare_stops_the_run(processes):
    with pytest.raises(RuntimeError, match="could not start: KeyError: 'TOY_LOG'"):
        toy.outcomes(processes, "ab", toy.prepare)


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2"])
def test_impossible_worker_counts_are_refused(workers):
    with pytest.raises(InputError, match="workers is"):
        with_workers(print, workers)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_the_default_is_the_cores_this_process_may_use():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert with_workers(lambda pool: pool.size) == 1
    finally:
        os.sched_setaffinity(0, cores)


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_stopping_a_script_keeps_finished_cells_and_leaves_no_orphan(tmp_path, how):
    (tmp_path / "script.py").write_text("import toy\nprint('imported', flush=True)\ntoy.invert('out', workers=2)\n")
    with toy.started("script.py", cwd=tmp_path, TOY_B="hang") as job:
        toy.wait_for((tmp_path / "hanging").exists)
        toy.wait_for(lambda: "converged" in (tmp_path / "out/summary.csv").read_text())
        if how == "kill":
            job.kill()
        else:
            os.killpg(job.pid, signal.SIGINT)
        stdout, stderr = job.communicate(timeout=60)  # returns only when the workers have closed the pipes too
    assert stdout == "imported\n"  # once, though the script has no __main__ guard
    assert ("interrupted" in stderr) == (how == "ctrl-c")
    assert list(open_run(tmp_path / "out").summary.status) == ["converged", "pending"]
    toy.invert(tmp_path / "out")
    assert toy.solved == ["B"]
