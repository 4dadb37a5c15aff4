import json

import arviz
import numpy as np
import pytest
import toy

import bayesseis as bs


def test_the_model_has_the_quantiles_of_each_posterior(tmp_path):
    toy.invert(tmp_path)
    model = bs.open_run(tmp_path).model
    assert model.vs.dims == ("cell", "quantile", "depth")
    assert (list(model.lat), list(model.lon)) == ([30, 31], [-97, -97])
    cell, uniform = model.sel(cell="B"), 2 * model["quantile"].values - 1
    assert cell.moho.values == pytest.approx(32 + uniform)
    assert cell.vpvs.values == pytest.approx(1.75 + uniform / 10)
    assert cell.vs.sel(depth=50).values == pytest.approx(4.5 + uniform / 10)
    assert (cell.moho_linear, cell.vs_linear.sel(depth=10)) == (32, 3.6)


def test_a_linear_run_has_no_quantiles(tmp_path):
    run = toy.invert(tmp_path, linear_only=True)
    assert run.model.vs.isnull().all() and run.model.vs_linear.notnull().all()
    assert run.cell("A").linear["vs"].size == toy.DEPTH.size


def test_a_cell_opens_in_arviz_and_outlives_a_rerun(tmp_path):
    cell = toy.invert(tmp_path).cell("A")
    direct = arviz.from_netcdf(str(tmp_path / "cells/A.nc"))
    assert type(cell) is type(direct)
    assert direct.posterior["vs"].dims == ("chain", "draw", "depth")
    toy.invert(tmp_path, seed=9)
    assert float(cell.posterior["moho"].mean()) == pytest.approx(31)
    assert np.isfinite(arviz.rhat(cell, var_names=["moho"])["moho"])


def test_names_stay_text_and_numbers_keep_every_digit(tmp_path):
    cells = [toy.Cell(name, 0.1 + 0.2, -97.0) for name in ("007", "1e3")]
    summary = toy.invert(tmp_path, cells).summary
    assert list(summary.cell) == ["007", "1e3"]
    assert summary.lat[0] == 0.1 + 0.2
    assert (summary.steps.dtype.kind, summary.rhat_max.dtype.kind, summary.reason[0]) == ("i", "f", "")


def test_a_cell_without_a_result_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_SNU", "raise")
    run = toy.invert(tmp_path, ["SNU"])
    assert run.model.sizes["cell"] == 1
    with pytest.raises(bs.InputError, match="failed: ZeroDivisionError"):
        run.cell("SNU")
    with pytest.raises(bs.InputError, match="no cell 'SNV'; its cells include 'SNU'"):
        run.cell("SNV")


def test_what_is_not_a_run_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(bs.InputError, match="is not a bayesseis run"):
            bs.open_run(path)


def test_a_newer_format_is_neither_read_nor_overwritten(tmp_path):
    toy.invert(tmp_path)
    manifest = tmp_path / "run.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 2}))
    for attempt in (bs.open_run, toy.invert):
        with pytest.raises(bs.InputError, match="format version 2.*upgrade"):
            attempt(tmp_path)


@pytest.mark.parametrize("name", ["summary.csv", "model.nc"])
def test_a_damaged_file_names_the_mend(tmp_path, name):
    toy.invert(tmp_path)
    (tmp_path / name).write_text("junk")
    with pytest.raises(bs.InputError, match=f"{name}.*run the inversion again"):
        _ = bs.open_run(tmp_path).model


def test_the_model_of_a_running_job_is_joined_from_its_cells(tmp_path):
    whole = toy.invert(tmp_path).model
    (tmp_path / "model.nc").unlink()
    assert bs.open_run(tmp_path).model.equals(whole)
    (tmp_path / "summary.csv").unlink()
    with pytest.raises(bs.InputError, match="summary.csv is missing; run the inversion again"):
        bs.open_run(tmp_path)


def test_a_summary_sorted_in_a_spreadsheet_keeps_its_cells_together(tmp_path):
    toy.invert(tmp_path)
    header, *rows = (tmp_path / "summary.csv").read_text().splitlines()
    (tmp_path / "summary.csv").write_text("\n".join([header, *reversed(rows)]))
    run = bs.open_run(tmp_path)
    assert list(run.summary.cell) == ["B", "A"]
    assert run.model.moho_linear.values.tolist() == run.summary.moho_linear.tolist() == [32, 31]


def test_opening_reads_no_cell(tmp_path):
    toy.invert(tmp_path)
    for path in tmp_path.glob("cells/*"):
        path.write_text("junk")
    run = bs.open_run(tmp_path)
    assert run.model.moho.notnull().all()
    with pytest.raises(bs.InputError, match=r"A\.nc is missing or damaged; run the inversion again"):
        run.derive("moho")
