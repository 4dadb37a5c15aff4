"""A run folder of each format version still opens, whole. The runs are short ones, of synthetic data."""

import shutil
from pathlib import Path

import h5py
import pytest

import bayesseis as bs
from bayesseis.results.store.fits import read_fits, read_misfits
from bayesseis.results.store.variables import CellFile


def test_format_1():
    run = bs.open_run(Path(__file__).parent / "format-1")
    row, cell = run.summary.iloc[0], run.cell("SYN")
    assert (row["cell"], row["status"], row["lat"], row["lon"]) == ("SYN", "unconverged", 10, 20)
    # The three files were written apart, and must still tell the same story.
    assert float(cell.posterior["moho"].median()) == pytest.approx(row["moho_median"])
    assert float(run.model["moho"].sel(cell="SYN", quantile=0.95)) == pytest.approx(row["moho_q95"])
    assert float(cell.linear["moho"]) == pytest.approx(row["moho_linear"])
    assert cell.posterior["vs"].dims == ("chain", "draw", "depth")
    assert cell.observed_data["rayleigh_phase"].values.tolist() == [3.25, 3.56, 3.92]
    assert cell.predictions["rf"].shape == cell.posterior_predictive["rf"].shape
    assert cell.constant_data["rf_sigma"].shape == cell.observed_data["rf"].shape
    assert cell.sample_stats["lp"].shape == cell.posterior["moho"].shape


def test_format_1_of_a_grid():
    run = bs.open_run(Path(__file__).parent / "format-1-grid")
    assert run.summary["status"].tolist() == ["linear", "linear", "linear", "no data"]
    row, model = run.summary.iloc[1], run.model.sel(cell="20.125N_0.375E")
    assert model["vs_linear"].values == pytest.approx(run.cell(row["cell"]).linear["vs"].values)
    assert float(model["moho_threshold"]) == pytest.approx(row["moho_threshold"])
    assert model["misfit"].sizes == {"iteration": 10, "data": 2}
    assert model[["gravity_observed", "gravity_linear", "elevation"]].notnull().all().to_dataarray().all()
    assert run.model["vs_linear"].isel(cell=3).isnull().all()


def test_format_1_of_a_lateral_grid():
    """Its cells keep only every eighth draw. The figures are those that it gave when it was written."""
    run = bs.open_run(Path(__file__).parent / "format-1-lateral")
    left_out, moho = run.cross_validate(), run.regional_draws("moho")
    assert left_out["own"].tolist() == pytest.approx([40.315, 39.002], abs=0.01)
    assert left_out["predicted_q95"].tolist() == pytest.approx([46.840, 48.323], abs=0.01)
    assert moho.values.median("draw").values == pytest.approx(run.summary["moho_median"], abs=0.4)
    assert moho.mean().std() == pytest.approx(1.11, rel=0.15)


def test_format_1_with_anisotropy():
    run = bs.open_run(Path(__file__).parent / "format-1-anisotropy")
    row, cell = run.summary.iloc[0], run.cell("SYN")
    assert float(cell.posterior["phi"].median()) == pytest.approx(row["phi_median"])
    assert float(cell.posterior["dt_lower"].median()) == pytest.approx(row["dt_lower_median"])
    assert float(run.model["dt"].sel(cell="SYN", quantile=0.95)) == pytest.approx(row["dt_q95"])
    assert float(cell.sample_stats["probability"].sel(layer_count=2)) == pytest.approx(row["p_two_layers"])
    assert float(cell.linear["phi"]) == pytest.approx(row["phi_linear"])
    assert cell.posterior["anisotropy_cos"].dims == ("chain", "draw", "depth")
    assert cell.observed_data["splitting_null"].values.tolist() == [0, 0, 1]
    assert cell.predictions["azimuthal"].shape == cell.posterior_predictive["azimuthal"].shape
    assert run.model["anisotropy"].dims == ("cell", "quantile", "depth")


def test_format_1_with_the_recipe_of_its_layers():
    run = bs.open_run(Path(__file__).parent / "format-1-layers")
    row, model = run.derive("vs(20)").iloc[0], run.model.sel(cell="SYN", depth=20)
    assert row["median"] == pytest.approx(float(model["vs"].sel(quantile=0.5)))
    assert (row["sd"], row["linear"]) == pytest.approx((float(model["vs_sd"]), float(model["vs_linear"])))
    assert row["prior_sd"] == pytest.approx(float(model["vs_prior_sd"]), rel=0.1)


def test_an_error_leaves_no_file_open(tmp_path):
    run = bs.open_run(shutil.copytree(Path(__file__).parent / "format-1-layers", tmp_path / "run"))
    with pytest.raises(bs.InputError, match="the shallower first") as _kept:
        run.derive("mean_vs(10, 0)")
    with h5py.File(run.path / "cells/SYN.nc") as file:
        assert "posterior" in file


def test_format_1_without_it_still_gives_vs(tmp_path):
    run = bs.open_run(Path(__file__).parent / "format-1")
    assert run.derive("vs(20)")["median"].item() == pytest.approx(run.model["vs"].sel(depth=20, quantile=0.5).item())
    with pytest.raises(bs.InputError, match="does not record how its models are built"):
        run.derive("vp(20)")
    assert "Vp and density are blank" in str(bs.export(run, tmp_path / "m.csv", "csv"))


def test_fits_are_read_as_arviz_reads_them(sampled):
    path, cell = sampled.path / "cells" / "SYN.nc", sampled.cell("SYN")
    fits = read_fits(CellFile(path))
    assert {name: fit.is_trace for name, fit in fits.items()} == {"rayleigh_phase": False, "rf": True}
    for name, fit in fits.items():
        assert fit.observed.tolist() == cell.observed_data[name].values.tolist()
        assert fit.predicted[-1].tolist() == cell.predictions[name].values[-1, -1].tolist()
        assert read_misfits(path)[name] == (cell.predictions[name].misfit, cell.linear[name].misfit)
