"""Jobs that are stopped, killed, starved of disk or started twice, with the real sampler on small cells."""

import os
import signal

import numpy as np
import pytest
import toy
from filelock import FileLock

import bayesseis as bs
from bayesseis.inversion.cell import Cell, RegionalStart
from bayesseis.jobs.scheduler import Stopped
from bayesseis.results.store.folder import RunFolder
from bayesseis.sampling.epochs import Journal
from bayesseis.survey.cell_task import checkpointed
from benchmarks.support.known_targets import TARGETS, run_sampler

CELLS = "".join(f'[[cell]]\nname = "{name}"\nlat = 0\nlon = 0\ndispersion = "curve.csv"\n' for name in "ABC")
RUN = ("-m", "bayesseis.run", "survey.toml", "--out", "out")


def write_survey(folder, steps=200):
    (folder / "curve.csv").write_text("wave,type,period,velocity\nR,C,10,3.2\nR,C,20,3.55\nR,C,40,3.9\n")
    (folder / "survey.toml").write_text(f'[model]\nkind = "smooth"\n[sampler]\nmax_steps = {steps}\n{CELLS}')
    return folder / "survey.toml"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return bs.invert(write_survey(folder), folder / "out", workers=1).model


@pytest.mark.parametrize(("rows", "guided"), [(1, False), (63, False), (120, False), (6, True), (30, True), (43, True)])
def test_a_sampler_goes_on_from_its_checkpoint_to_the_same_bits(tmp_path, rows, guided):
    target, folder = TARGETS["two modes, 70:30"], RunFolder(tmp_path)

    def run(stop_at):
        def report(*_):
            if len(journal.rows) == stop_at:
                raise Stopped

        with checkpointed(folder, Cell("cell", 0, 0), "print", report) as (journal, progress):
            found.append(len(journal.rows))
            return run_sampler(target, 0, progress, journal, guided=guided)

    found = []
    with pytest.raises(Stopped):
        run(rows)
    resumed, whole = run(None), run_sampler(target, 0, lambda *_: None, Journal(), guided=guided)
    assert found == [0, rows]
    assert np.array_equal(resumed.points, whole.points)
    assert np.array_equal(resumed.acceptance, whole.acceptance)
    assert not folder.checkpoint("cell").exists()


def test_a_checkpoint_is_not_taken_up_from_another_regional_model(tmp_path):
    def rows_found(start):
        cell = Cell("cell", 0, 0, regional=RegionalStart(np.full(3, start), np.zeros(1), 7.8))
        with pytest.raises(Stopped), checkpointed(RunFolder(tmp_path), cell, "print", print) as (journal, _):  # noqa: PT012
            found = len(journal.rows)
            journal.rows.append(np.zeros((1, 1, 1)))
            raise Stopped
        return found

    assert [rows_found(start) for start in (3.5, 3.5, 3.6)] == [0, 1, 0]


@pytest.mark.parametrize(("ranks", "number"), [(None, signal.SIGTERM), (2, signal.SIGTERM), (2, signal.SIGKILL)])
def test_a_signalled_job_keeps_its_cells_and_ends_on_the_same_bits(tmp_path, undisturbed, ranks, number):
    config = write_survey(tmp_path)
    with toy.started(*RUN, "--workers", 2, cwd=tmp_path, ranks=ranks) as job:
        toy.wait_for(lambda: any(tmp_path.glob("out/cells/*.nc")))
        with pytest.raises(bs.InputError, match="another job is running"):
            bs.invert(config, tmp_path / "out", workers=1)
        assert "pending" in set(bs.open_run(tmp_path / "out").summary["status"])
        os.kill(job.pid, number)
        log = job.communicate(timeout=120)[1]
    assert job.returncode != 0
    with FileLock(tmp_path / "out/.lock", timeout=60):  # ranks outlive a killed launcher by a moment
        pass
    assert ("cells in progress saved" in log) == (number == signal.SIGTERM)
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/cells/*.nc")}
    assert bs.invert(config, tmp_path / "out", workers=1).model.equals(undisturbed)
    assert all(path.stat().st_mtime_ns == time for path, time in finished.items())


def test_a_wall_time_limit_saves_the_cell_in_progress(tmp_path):
    config = write_survey(tmp_path, steps=1_000_000)
    config.write_text(config.read_text().replace("[sampler]", "[sampler]\ness = 100000"))
    run = bs.invert(config, tmp_path / "out", workers=1, max_minutes=0.1)
    assert set(run.summary["status"]) == {"pending"}
    bs.invert(config, tmp_path / "out", workers=1, linear_only=True)
    assert [path.name for path in tmp_path.glob("out/checkpoints/*")] == ["A.npz"]


def test_a_disk_that_takes_no_large_file_costs_only_time(tmp_path, undisturbed):
    config = write_survey(tmp_path)
    script = "import resource, sys; from bayesseis.cli.main import main\n"
    script += "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)); sys.exit(main(sys.argv[1:]))"
    assert toy.python("-c", script, "run", *RUN[2:], "--workers", 1, cwd=tmp_path).returncode == 1
    assert set(bs.open_run(tmp_path / "out").summary["status"]) == {"failed"}
    assert not list(tmp_path.glob("out/cells/*"))
    assert bs.invert(config, tmp_path / "out", workers=1).model.equals(undisturbed)


def test_a_larger_budget_is_spent_only_on_cells_that_did_not_converge(tmp_path, monkeypatch):
    def cells(steps):
        sampler = Cell("", 0, 0).sampler.model_copy(update={"max_steps": steps})
        return [Cell(name, 30.0, 0.0, sampler=sampler) for name in "AB"]

    monkeypatch.setenv("TOY_B", "unconverged")
    toy.invert(tmp_path, cells(100))
    toy.invert(tmp_path, cells(100))
    assert toy.solved == []
    toy.invert(tmp_path, cells(200))
    assert toy.solved == ["B"]
