import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from seismograms import run

from bayesseis.earth.geodesy import GreatCircle
from bayesseis.earth.grid import Grid
from bayesseis.forward.rays import path_shares
from bayesseis.survey.load import load_survey


def truth(lat, lon, period):
    return (3.0 + period / 40) * (1 + 0.04 * np.sin(1.3 * (lat - 40)) * np.cos(np.radians(60 * lon)))


def paths(periods=(10,), stations=32, west=10.0, noise=0.005, seed=0):
    """Synthetic, by sampling the field itself along each path, with no grid."""
    random, rows = np.random.default_rng(seed), []
    places = np.column_stack([random.uniform(40, 44, stations), west + random.uniform(0, 6, stations)]).round(3)
    for first, second in itertools.combinations(places, 2):
        circle = GreatCircle.between(first, second)
        along = circle.at(circle.length * (np.arange(40) + 0.5) / 40)
        rows += [(*first, *second, period, 1 / np.mean(1 / truth(*along, period))) for period in periods]
    table = pd.DataFrame(rows, columns=["lat1", "lon1", "lat2", "lon2", "period", "velocity"])
    return table.assign(
        velocity=table["velocity"] * (1 + noise * random.standard_normal(len(table))), wave="rayleigh", type="phase"
    )


def maps(folder, table, *options):
    table.to_csv(folder / "paths.csv", index=False)
    assert run("tomo", "surface", folder / "paths.csv", "--spacing", 0.5, "--out", folder / "map.nc", *options) == 0
    found = xr.load_dataset(folder / "map.nc", engine="h5netcdf")
    return found.assign(miss=found["velocity"] - truth(found["latitude"], found["longitude"], found["period"]))


def rms(values):
    return float(np.sqrt((values**2).mean()))


@pytest.mark.parametrize(("south", "west"), [(-3.0, 10.0), (70.0, 175.0)])
def test_shares_against_fine_sampling(south, west):
    grid, random = Grid(south, west, 1.0, 8, 10), np.random.default_rng(0)
    ends = np.tile([south + 1, west + 1], 2) + random.uniform(0, 1, (20, 4)) * [5, 8, 5, 8]
    ends[0], ends[1] = (
        [south + 1, west + 2, south + 5, west + 2],
        [south + 1, west + 1, south + 3, west + 3],
    )  # on lines
    for row, (*first, lat, lon) in zip(path_shares(grid, ends).toarray(), ends, strict=True):
        circle = GreatCircle.between(first, (lat, lon))
        cells = grid.holding(*circle.at(circle.length * (np.arange(5000) + 0.5) / 5000))
        assert row == pytest.approx(np.bincount(cells, minlength=grid.size) / 5000, abs=0.01)
        assert row.sum() == pytest.approx(1)


@pytest.mark.parametrize("west", [10.0, 177.0])
def test_a_field_comes_back_within_its_errors(tmp_path, west):
    found = maps(tmp_path, paths(west=west))
    assert found["velocity"].dims == ("period", "latitude", "longitude")
    assert rms(found["miss"]) < 0.3 * float(found["velocity"].std())
    assert 0.5 < rms(found["miss"] / found["sigma"]) < 1.2
    assert (found["velocity"].isnull() == (found["paths"] < 3)).all()
    assert found["sigma"].where(found["paths"] < 10).mean() > 1.5 * found["sigma"].where(found["paths"] > 40).mean()
    assert found["checkerboard_correlation"] > 0.8


def test_outliers_do_no_harm(tmp_path):
    table = paths()
    clean = rms(maps(tmp_path, table)["miss"])
    table.loc[::12, "velocity"] *= 1.12  # as if by a skipped cycle
    found = maps(tmp_path, table)
    assert rms(found["miss"]) < 1.3 * clean
    assert found["outliers"].item() == pytest.approx(len(table) / 12, abs=4)


def test_a_stations_own_error_widens_the_errors(tmp_path):
    table = paths(stations=45, noise=0.002)
    clean, random = maps(tmp_path, table), np.random.default_rng(0)
    bias = {lat: random.normal(0, 0.01) for lat in {*table["lat1"], *table["lat2"]}}
    table["velocity"] *= 1 + table["lat1"].map(bias) + table["lat2"].map(bias)
    assert maps(tmp_path, table)["sigma"].median() > 2 * clean["sigma"].median()


def test_neighbouring_periods_help_a_sparse_one(tmp_path):
    table = paths(periods=(10, 11, 12))
    table = table[(table["period"] != 11) | (np.arange(len(table)) % 40 == 1)]
    alone, together = (
        maps(tmp_path, table, "--min-paths", 1, *more).sel(period=11) for more in (["--period-smoothing", 0], [])
    )
    assert rms(together["miss"]) < 0.7 * rms(alone["miss"])
    assert float(together["sigma"].median()) == pytest.approx(float(alone["sigma"].median()), rel=0.05)


def test_curves_are_interpolated_to_chosen_periods(tmp_path):
    found = maps(tmp_path, paths(periods=(9, 12), stations=20), "--periods", "10,30")
    assert found["period"].values.tolist() == [10]
    assert abs(found["miss"].mean()) < 0.015


def test_a_grid_takes_the_velocities_and_their_errors(tmp_path):
    table = paths(periods=(10, 20), stations=14)
    love = table[table["period"] == 10].assign(wave="love", type="group", velocity=lambda rows: rows["velocity"] + 0.1)
    found = maps(tmp_path, pd.concat([table, love]))
    (tmp_path / "survey.toml").write_text(
        '[grid]\nlat = [41.5, 42.0]\nlon = [12.5, 13.0]\nspacing = 0.5\ndispersion = ["map.nc"]\n'
    )
    curves = load_survey(tmp_path / "survey.toml").region.cells[0].data["dispersion"]
    assert {(c.wave, c.kind, c.period.size) for c in curves} == {("rayleigh", "phase", 2), ("love", "group", 1)}
    for curve in curves:
        own = found.sel(wave=curve.wave, type=curve.kind, period=curve.period, latitude=41.75, longitude=12.75)
        assert np.array([curve.velocity, curve.sigma]) == pytest.approx(np.array([own["velocity"], own["sigma"]]))


def test_figures_and_the_corner(tmp_path):
    table = paths(stations=20)
    usual, corner = maps(tmp_path, table), maps(tmp_path, table, "--smoothing", "corner", "--figures", tmp_path)
    assert np.log2(float((usual["roughness"] / corner["roughness"]).item())).round(3) in range(-2, 4)
    assert (tmp_path / "rayleigh_phase_10s.png").read_bytes().startswith(b"\x89PNG")


def test_a_map_of_format_1_is_still_read(tmp_path):
    path = (Path(__file__).parent / "format-1-map.nc").as_posix()
    (tmp_path / "survey.toml").write_text(
        f'[grid]\nlat = [41, 42]\nlon = [12, 13]\nspacing = 1\ndispersion = ["{path}"]\n'
    )
    (curve,) = load_survey(tmp_path / "survey.toml").region.cells[0].data["dispersion"]
    assert (curve.wave, curve.kind, curve.period.tolist()) == ("rayleigh", "phase", [10, 20])
    assert np.abs(curve.velocity - truth(41.5, 12.5, curve.period)).max() < 3 * curve.sigma.max() < 0.1


def test_us_paths(data_dir, tmp_path):
    folder = data_dir / "interstation-usa-10s"
    assert (
        run("tomo", "surface", folder / "rayleigh_phase_10s_paths.csv", "--spacing", 0.5, "--out", tmp_path / "us.nc")
        == 0
    )
    theirs = pd.read_csv(folder / "reference_map_10s.csv").to_numpy()
    centres = {
        "latitude": xr.DataArray(theirs[:, :2].mean(axis=1)),
        "longitude": xr.DataArray(theirs[:, 2:4].mean(axis=1)),
    }
    ours = pd.Series(
        xr.load_dataset(tmp_path / "us.nc", engine="h5netcdf")["velocity"].sel(period=10).sel(centres, method="nearest")
    )
    assert ours.notna().mean() > 0.95
    assert ours.corr(pd.Series(theirs[:, 4])) > 0.9


def test_a_path_counts_once(tmp_path):
    table = paths(stations=12, noise=0.01)
    turned = table.rename(columns={"lat1": "lat2", "lon1": "lon2", "lat2": "lat1", "lon2": "lon1"})
    once, twice = maps(tmp_path, table), maps(tmp_path, pd.concat([table, turned]))
    xr.testing.assert_allclose(once, twice, rtol=1e-4, atol=1e-4)
