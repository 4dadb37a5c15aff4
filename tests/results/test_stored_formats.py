"""A run folder of each format version still opens, whole. The runs are short ones, of synthetic data."""

from pathlib import Path

import pytest

import bayesseis as bs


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
