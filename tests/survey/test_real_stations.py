"""The main job on real stations, with the configurations in examples/, against published Moho depths."""

from pathlib import Path

import arviz
import pytest

import bayesseis as bs


@pytest.mark.parametrize(
    ("station", "shallowest", "deepest"), [("SNU", 27, 32), ("Z16A", 24.5, 28.5), ("H55A", 37.5, 43)]
)
def test_the_defaults_converge_on_the_published_moho(station, shallowest, deepest, data_dir, tmp_path):
    text = (Path(__file__).parents[2] / "examples" / f"{station.lower()}.toml").read_text()
    (tmp_path / "survey.toml").write_text(text.replace("../../shared/data", data_dir.as_posix()))
    run = bs.invert(tmp_path / "survey.toml", out=tmp_path / "out")
    row = run.summary.iloc[0]
    assert row["status"] == "converged"
    assert shallowest < row["moho_median"] < deepest
    assert shallowest < row["moho_linear"] < deepest
    assert (tmp_path / "out" / "figures" / f"{station}.png").stat().st_size > 50_000

    # A user who repeats the convergence test on the stored draws gets the summary's figures or better.
    posterior = run.cell(station).posterior
    for draws in (posterior["moho"], posterior["crust_roughness"], posterior["vs"].sel(depth=20)):
        assert arviz.rhat(draws.values) <= row["rhat_max"] + 1e-9 <= 1.02
        assert arviz.ess(draws.values) >= row["ess_min"] - 1e-6 >= 400

    if station == "Z16A" and row["vpvs_median"] <= 1.68 < row["vpvs_q95"]:
        pytest.xfail("Vp/Vs is lower than published; docs/validation.md has the figures")
    assert 1.68 < row["vpvs_median"] < 1.85
