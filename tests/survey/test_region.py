"""A grid from its configuration to its run folder, on synthetic maps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.earth.grid import Grid
from bayesseis.earth.reference import over_reference
from bayesseis.survey.load import load_survey
from bayesseis.survey.region.system import Neighbours

PERIODS = np.geomspace(6, 80, 10).round(1)
GRID = '[grid]\nlat = [10, 11]\nlon = [179, -178]\nspacing = 1\ndispersion = ["maps.csv"]\n'
QUICK = "[sampler]\nmax_steps = 40\nwalkers = 8\n"


def write_maps(folder, mohos):
    """Cells from 179.5 E eastward; None leaves one out."""
    tables = []
    for lon, moho in zip((179.5, -179.5, -178.5), mohos, strict=True):
        if moho is not None:
            crust = over_reference(bs.LayeredModel([moho, 0], [6.3, 8.05], [3.6, 4.48], [2.8, 3.32]))
            curve = {"period": PERIODS, "velocity": bs.dispersion(crust, PERIODS).phase}
            tables.append(pd.DataFrame({"lat": 10.5, "lon": lon, "wave": "rayleigh", "type": "phase", **curve}))
    pd.concat(tables).to_csv(folder / "maps.csv", index=False)


def configured(folder, text, mohos=(28, 45, None)):
    write_maps(folder, mohos)
    (folder / "survey.toml").write_text(text)
    return folder / "survey.toml"


def test_a_grid_across_the_date_line_is_inverted_and_its_empty_cell_marked(tmp_path):
    run = bs.invert(configured(tmp_path, GRID), tmp_path / "out", linear_only=True, workers=1)
    assert run.summary["cell"].tolist() == ["10.5N_179.5E", "10.5N_179.5W", "10.5N_178.5W"]
    assert run.summary["status"].tolist() == ["linear", "linear", "no data"]
    # A smooth model of dispersion alone spreads the Moho over some 15 km.
    assert_allclose(run.summary["moho_linear"], [28, 45, np.nan], atol=7)
    assert run.summary["moho_threshold"][1] > run.summary["moho_threshold"][0] + 8
    assert np.isnan(run.model["vs_linear"][2]).all()
    misfit = run.model["misfit"].sel(data="rayleigh_phase")
    assert misfit[-1].max() < 0.005 < 0.02 < misfit[0].max()
    with pytest.raises(bs.InputError, match="no dispersion map or station reaches"):
        run.cell("10.5N_178.5W")


def test_strong_lateral_smoothing_makes_neighbours_alike(tmp_path):
    config = configured(tmp_path, GRID + "linear = { lateral_smoothing = 300 }\n")
    vs = bs.invert(config, tmp_path / "out", linear_only=True, workers=1).model["vs_linear"]
    assert np.abs(vs[0] - vs[1]).max() < 0.02


def test_lateral_smoothing_stops_at_the_coast():
    matrix = Neighbours(
        Grid(0.0, 0.0, 1.0, 1, 4), np.array([True, True, False, False]), np.array([10.0]), 1.0
    ).differences()
    width = matrix.shape[1] // 4
    assert not (matrix @ np.repeat([1.0, 1, 2, 2], width)).any()
    assert np.count_nonzero(matrix @ np.repeat([1.0, 2, 3, 4], width)) == 2


def test_new_data_in_one_cell_leave_the_others_draws_and_renew_their_linear_model(tmp_path):
    first = bs.invert(configured(tmp_path, QUICK + GRID), tmp_path / "out", workers=1)
    before, linear = first.summary, first.model["vs_linear"]
    second = bs.invert(configured(tmp_path, QUICK + GRID, (28, 55, None)), tmp_path / "out", workers=1)
    kept = ["cpu_seconds", "moho_median", "status"]
    assert second.summary.loc[0, kept].equals(before.loc[0, kept])
    assert second.summary["moho_median"][1] > before["moho_median"][1] + 3
    fresh = bs.invert(tmp_path / "survey.toml", tmp_path / "fresh", linear_only=True, workers=1)
    assert second.model["vs_linear"].equals(fresh.model["vs_linear"])
    assert not linear[0].equals(fresh.model["vs_linear"][0])


def test_the_start_model_centres_the_priors_and_topography_floods_cells(tmp_path):
    (tmp_path / "start.csv").write_text("thickness,vp,vs,density\n2,3.5,2,2.3\n28,6.3,3.6,2.8\n0,8.1,4.6,3.3\n")
    (tmp_path / "heights.csv").write_text("lat,lon,topography_m\n10.5,179.5,1200\n10.5,-179.5,-3000\n")
    config = configured(tmp_path, GRID + 'start_model = "start.csv"\ntopography = "heights.csv"\n')
    land, sea, _ = load_survey(config).region.cells
    assert (land.water_depth, land.elevation, sea.water_depth) == (0, pytest.approx(1.2), pytest.approx(3))
    priors = sea.placed_model().priors
    centres = [priors[name].mean for name in ("moho", "sediment_thickness", "crust_vs_top", "mantle_vs")]
    assert centres == pytest.approx([33, 2, 3.6, 4.6])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[10, 11]", "[11, 10]"), "line 2: lat .*south edge"),
        (("[179, -178]", "[-88, -94]"), r"round the Earth.*\[-88, 266\]"),
        (("spacing = 1", "spacing = 0.7"), "not a whole number of cells"),
        (("[10, 11]", "[40, 41]"), r"line 5: .*no value in the grid: its nodes have latitudes 10.5"),
        (('dispersion = ["maps.csv"]', ""), "no seismic data"),
        (("spacing", "spasing"), "did you mean spacing"),
        (("spacing = 1", 'spacing = 1\ngravity = "absent.csv"'), "line 5: gravity .* matches no file"),
        (("spacing = 1", 'spacing = 1\ngravity = { files = "a.csv" }'), "did you mean file"),
        (("spacing = 1", "spacing = 1\nsampler = { ess = 500 }"), r"a plain \[sampler\]"),
        (("spacing = 1", "spacing = 1\nsmoothing = { d1 = 200 }"), "must be above d1"),
    ],
)
def test_a_bad_grid_is_named(tmp_path, change, message):
    with pytest.raises(bs.InputError, match=message):
        load_survey(configured(tmp_path, GRID.replace(*change)))


def test_free_air_gravity_is_not_taken_for_bouguer(tmp_path):
    (tmp_path / "g.csv").write_text("lat,lon,free_air\n10.5,179.5,12\n10.5,-179.5,-30\n")
    with pytest.raises(bs.InputError, match='set anomaly = "free-air"'):
        load_survey(configured(tmp_path, GRID + 'gravity = "g.csv"'))
    assert load_survey(configured(tmp_path, GRID + 'gravity = { file = "g.csv", anomaly = "free-air" }')).region.gravity


@pytest.mark.parametrize("factor", [1.01, 1.1])
def test_maps_of_one_branch_that_disagree_are_noted(tmp_path, factor):
    config = configured(tmp_path, GRID.replace('"maps.csv"', '"maps.csv", "other.csv"'))
    pd.read_csv(tmp_path / "maps.csv").eval(f"velocity = velocity * {factor}").to_csv(
        tmp_path / "other.csv", index=False
    )
    assert ('9% slower than "other.csv"' in str(load_survey(config).notes)) == (factor > 1.05)


def test_the_basin_example_runs_through_both_passes(tmp_path, capsys):
    assert main(["example", "basin", str(tmp_path)]) == 0
    config = tmp_path / "survey.toml"
    config.write_text(
        config.read_text().replace("[36.0, 36.75]", "[36.25, 36.5]").replace('rf = ["rf/*.sac"]', "") + QUICK
    )
    assert main(["check", str(config)]) == 0
    assert "gravity: 4 cells fitted" in capsys.readouterr().out
    run = bs.invert(config, tmp_path / "out", workers=1)
    assert run.summary["gravity_contrast_sd"].between(0.01, 0.12).all()
    residual = np.abs(run.model["gravity_linear"] - run.model["gravity_observed"]).max("cell")
    assert residual[-1] < 0.5 * residual[0]
    assert run.model["vs"].sel(quantile=0.5, depth=2.5).argmin("cell") in (1, 2)  # the basin's middle
