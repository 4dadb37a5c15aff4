"""What every command gets from a job: resuming, a lock, stopping and errors."""

import os
import signal
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest
import toy

from bayesseis import InputError
from bayesseis.jobs import store
from bayesseis.jobs.job import Job
from bayesseis.jobs.processes import ProcessPool
from bayesseis.jobs.scheduler import Stopped
from bayesseis.jobs.store import Slot, Store, saving
from bayesseis.jobs.workers import with_workers
from bayesseis.results.store.folder import OutputFolder

computed = []


def square(number):
    computed.append(number)
    if number == "terminate":
        os.kill(os.getpid(), signal.SIGTERM)
        return np.zeros(1), {}
    if number == "refuse":
        raise InputError("a.csv, line 2: too fast")
    return np.array([number**2]), {"of": number}


def squares(folder, numbers, pool=None):
    computed.clear()
    with Job.open(pool, folder and Store(folder)) as job:
        slots = [job.slot(f"squares/{place}", repr(number)) for place, number in enumerate(numbers)]
        return [values[0] for values, _ in job.map("squaring", square, numbers, slots=slots)]


def test_a_rerun_computes_only_what_changed_or_is_damaged(tmp_path):
    assert squares(tmp_path, [1, 2, 3]) == [1, 4, 9]
    (tmp_path / ".work/squares/0.npz").write_text("damaged")
    (tmp_path / ".work/squares/.partial-0123").touch()
    assert squares(tmp_path, [1, 2, 4]) == [1, 4, 16]
    assert computed == [1, 4]
    assert not list(tmp_path.rglob(".partial-*"))


def test_without_a_store_nothing_is_written_and_a_quiet_job_says_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with Job.open(quiet=True) as job, job.scratch() as scratch:
        assert job.map("squaring", square, [3], slots=[job.slot("a", "b")])[0][1] == {"of": 3}
        assert scratch.is_dir()
    assert (list(tmp_path.iterdir()), scratch.exists(), capsys.readouterr().err) == ([], False, "")


def test_quick_tasks_travel_together_and_come_back_in_order():
    with closing(ProcessPool(2)) as pool, Job.open(pool) as job:
        assert job.map("naming", str, range(203), together=20) == [str(number) for number in range(203)]


def test_a_failure_is_raised_after_the_other_tasks_are_kept(tmp_path):
    with pytest.raises(ChildProcessError, match="squaring: TypeError: .*see job.log. The same command"):
        squares(tmp_path, [None, 2])
    assert "Traceback" in (tmp_path / "job.log").read_text()
    assert squares(tmp_path, [1, 2]) == [1, 4]
    assert computed == [1]


def test_without_a_log_the_error_carries_the_traceback_and_bad_input_stays_bad_input():
    with pytest.raises(ChildProcessError, match="squaring: TypeError") as caught:
        squares(None, [None])
    assert "in square" in caught.value.__notes__[0]
    with pytest.raises(InputError, match="^a.csv, line 2: too fast$"):
        squares(None, ["refuse"])


def test_a_folder_is_refused_if_it_is_in_use_a_run_or_a_file(tmp_path):
    with Job.open(store=Store(tmp_path / "busy")), pytest.raises(InputError, match="another job is running"):
        squares(tmp_path / "busy", [1])
    assert squares(tmp_path / "busy", [1]) == [1]
    toy.invert(tmp_path / "run")
    for path, kind in ((tmp_path / "run", "run"), (tmp_path / "run/run.log", "file")):
        with pytest.raises(InputError, match=f"is a {kind}; give"), Job.open(store=OutputFolder(path)):
            pass
    assert not (tmp_path / "run/.work").exists()


def test_sigterm_keeps_the_task_in_hand_and_starts_no_other(tmp_path, capsys):
    numbers = [1, "terminate", 3]
    with pytest.raises(SystemExit, match="143"):
        with_workers(partial(squares, tmp_path, numbers), 1)
    assert computed == numbers[:2]
    assert "stopped; the same command will go on from here" in capsys.readouterr().err
    assert squares(tmp_path, numbers) == [1, 0, 9]
    assert computed == [3]


def test_sigterm_to_one_rank_ends_every_rank_in_good_order(tmp_path):
    script = """
import pathlib, sys
sys.path.insert(0, sys.argv[1])
from test_job import squares, with_workers
try:
    with_workers(lambda pool: squares(pathlib.Path("out"), [1, "terminate", *range(200)], pool))
except SystemExit as ending:
    print(ending.code)
"""
    job = toy.python("-c", script, os.path.dirname(__file__), cwd=tmp_path, ranks=2)  # noqa: PTH120
    assert (job.returncode, job.stdout.count("143")) == (0, 2), job.stderr


def test_a_step_is_saved_when_time_runs_out_and_kept_when_it_is_done(tmp_path):
    def count(deadline):
        def compute(report):
            reached = (halfway.read() or (None, 0))[1]
            starts.append(reached)
            with saving(lambda: halfway.write(store.NO_VALUES, reached)):
                while reached < 5:
                    reached += 1
                    time.sleep(max(min(deadline - time.monotonic(), 1), 0) * (reached == 3 and len(starts) == 1))
                    report(reached / 5, "counting")
            return store.NO_VALUES, reached

        with Job.open(store=Store(tmp_path), deadline=deadline) as job:
            halfway = job.slot("halfway", "print")
            return job.step("counting to five", compute, job.slot("whole", "print"))[1]

    starts = []
    with Job.open():  # loads the libraries
        pass
    with pytest.raises(Stopped):
        count(time.monotonic() + 0.9)
    assert [count(np.inf), count(np.inf), starts] == [5, 5, [0, 3]]


def test_a_long_computation_is_saved_when_due_and_a_full_disk_does_not_end_it(tmp_path, monkeypatch):
    slot = Slot(tmp_path / "state.npz", "print")
    with saving(partial(slot.write, np.ones(2))) as save_if_due:
        save_if_due()
        assert slot.read() is None
        monkeypatch.setattr(store, "SAVE_EVERY", -1)
        save_if_due()
    assert slot.read()[0].tolist() == [1, 1]
    with saving(partial(Slot(slot.path / "below a file.npz", "").write, np.ones(2))) as save_if_due:
        save_if_due()
