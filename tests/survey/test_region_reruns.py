"""A grid with gravity that is stopped, changed, starved of disk and spread over ranks. The data are synthetic."""

import errno
import shutil

import numpy as np
import pytest
import toy

import bayesseis as bs
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Stopped
from bayesseis.survey import cell_task
from bayesseis.survey.region import linear as region_linear
from benchmarks.support.jobs import RUN, write_grid


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_grid(folder, 1, 2, gravity=True, more='[model]\nkind = "smooth"\n[sampler]\nmax_steps = 40\n')
    bs.invert(folder / "survey.toml", folder / "out", workers=1)
    return folder


@pytest.fixture
def config(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy") / "survey.toml"


def invert(config, out="out", **options):
    return bs.invert(config, config.parent / out, workers=1, **options)


def test_three_ranks_give_the_same_bits(config):
    assert toy.python(*RUN, "ranks", cwd=config.parent, ranks=3).returncode == 0
    assert bs.open_run(config.parent / "ranks").model.equals(bs.open_run(config.parent / "out").model)


@pytest.mark.parametrize("stage", ["each cell alone", "kernels", "iteration 3", "iteration 8"])
def test_the_lsqr_model_goes_on_from_any_stage_to_the_same_bits(config, monkeypatch, stage):
    each, seen = Job.each, []

    def stopping(self, words, *arguments):
        seen.append(words)
        if stage in words and sum(stage in said for said in seen) == 1:
            raise Stopped
        return each(self, words, *arguments)

    monkeypatch.setattr(Job, "each", stopping)
    assert set(invert(config, "new", linear_only=True).summary["status"]) == {"pending"}
    ours, whole = invert(config, "new", linear_only=True).model, bs.open_run(config.parent / "out").model
    assert all(ours[name].equals(whole[name]) for name in ("vs_linear", "misfit", "gravity_linear"))
    assert sum("the start" in words or "iteration 2 " in words for words in seen) == 2


@pytest.mark.parametrize("options", [{"linear_only": True}, {"max_minutes": 1e-6}, {}])
def test_a_finished_folder_keeps_its_posteriors_and_needs_no_first_pass(config, options):
    before = bs.open_run(config.parent / "out").model
    shutil.rmtree(config.parent / "out/moments")
    assert invert(config, **options).model.equals(before)
    assert not (config.parent / "out/moments").exists()


def test_other_gravity_puts_the_posteriors_aside(config):
    config.write_text(config.read_text().replace('"gravity.csv"', '{ file = "gravity.csv", sigma = 5 }'))
    assert set(invert(config, linear_only=True).summary["status"]) == {"linear"}
    assert len(list(config.parent.glob("out/previous/*"))) == 2


def test_a_disk_that_fills_while_cells_get_a_new_linear_model_loses_none(config, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = bs.open_run(config.parent / "out").summary
    config.write_text(config.read_text().replace("[grid]", "[grid]\nlinear = { moho_vp = 7.0 }"))
    with monkeypatch.context() as patch:
        patch.setattr(cell_task, "write_cell", full)
        with pytest.raises(OSError, match="No space left.*nothing is lost"):
            invert(config)
    assert set(bs.open_run(config.parent / "out").summary["status"]) == {"pending"}
    after = invert(config).summary
    assert after["cpu_seconds"].equals(before["cpu_seconds"])
    assert (after["moho_threshold"] < before["moho_threshold"]).all()


def test_a_cell_that_fails_in_the_lsqr_model_fails_alone(config, monkeypatch):
    problem = region_linear.cell_problem

    def failing(cell, targets):
        if cell.has_data and cell.lon < 0.2:
            raise np.linalg.LinAlgError("on purpose")
        return problem(cell, targets)

    monkeypatch.setattr(region_linear, "cell_problem", failing)
    for _ in "first run", "from the stored model":
        summary = invert(config, "new").summary
        assert summary["status"].tolist() == ["failed", "unconverged"]
        assert summary["reason"][0] == "LinAlgError: on purpose"
