"""Exports, read back by other programs and by ours."""

import numpy as np
import pandas as pd
import planted
import pytest
import xarray as xr

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.earth.model import VS, as_batch


def assert_no_difference(run, path):
    found = bs.compare(run, path)
    assert found.profiles["difference"].notnull().equals(found.profiles["median"] > 0)
    assert np.nanmax(np.abs(found.profiles["difference"])) < 1e-6
    return found


def test_emc(grid, tmp_path):
    written = bs.export(grid, tmp_path / "m.nc", "emc", attributes={"author_name": "Å. Author"})
    assert written.missing == {"37.5N_106.5W": "not finished"} and "missing: 1 cell, not finished" in str(written)
    model = xr.load_dataset(tmp_path / "m.nc", engine="h5netcdf")
    assert model["vs"].dims == ("depth", "latitude", "longitude") and model["depth"].attrs["positive"] == "down"
    assert model["moho"].values == pytest.approx(np.array([[30, 34, 38, 42], [30, 34, 38, np.nan]]), nan_ok=True)
    node = model.sel(latitude=36.5, longitude=-107.5, depth=10)
    assert [node[name].item() for name in ("vs", "vs_sd", "vp", "moho_sd")] == pytest.approx(
        [3.8, 0.05, 6.65, 2], abs=0.01
    )
    assert (node["vs_q05"], node["moho_q95"]) == pytest.approx((3.8 - 1.645 * 0.05, 38 + 1.645 * 2), abs=0.03)
    assert model["converged"].values[:, 0].tolist() == [1, 0]
    assert all({"long_name", "display_name", "units", "source"} <= each.attrs.keys() for each in model.values())
    assert (model.attrs["geospatial_lon_min"], model.attrs["geospatial_lat_resolution"]) == (-109.5, 1)
    assert "37.5N_106.5W" in model.attrs["missing_cells"] and model.attrs["author_name"] == "Å. Author"
    assert np.nanmax(np.abs(assert_no_difference(grid, tmp_path / "m.nc").cells["moho_difference"])) < 1e-9


def test_emc_across_the_date_line_with_maps_apart(tmp_path):
    run = planted.write_grid(tmp_path / "run", west=178.0)
    volume, maps = bs.export(run, tmp_path / "m.nc", "emc", separate_maps=True).files
    moho = xr.load_dataset(maps, engine="h5netcdf")["moho"]
    assert moho["longitude"].values.tolist() == [178.5, 179.5, 180.5, 181.5]
    assert moho.values[0] == pytest.approx([30, 34, 38, 42])
    assert_no_difference(run, volume)
    assert np.nanmax(np.abs(bs.compare(run, maps).cells["moho_difference"])) < 1e-9


@pytest.mark.parametrize("form", ["emc", "csv", "model96"])
def test_round_trips(stations, sampled, tmp_path, form):
    for number, run in enumerate((stations, sampled)):
        bs.export(run, tmp_path / f"out{number}", form)
        assert np.nanmax(np.abs(assert_no_difference(run, tmp_path / f"out{number}").cells["moho_difference"])) < 1e-6


def test_the_table(stations, tmp_path):
    assert bs.export(stations, tmp_path / "m.csv", "csv").missing == {"GONE": "failed"}
    table = pd.read_csv(tmp_path / "m.csv", dtype={"cell": str})
    assert list(table)[:6] == ["lat", "lon", "depth_km", "vp_km_s", "vs_km_s", "density_g_cm3"]
    assert list(table["cell"].unique()) == ["TA.ONE", "TWO", f"'{planted.HOSTILE}", "007"]
    row = table[table["depth_km"] == 10].iloc[0]
    assert row[["lat", "lon", "vp_km_s", "vs_km_s", "moho_km"]].tolist() == pytest.approx(
        [36, -97, 6.3, 3.6, 40], abs=0.01
    )


def test_model96(stations, tmp_path):
    folder, draws = tmp_path / "models", stations.draws("TA.ONE")
    bs.export(stations, folder, "model96", model="best")
    assert [path.name for path in tmp_path.iterdir()] == ["models"] and len(list(folder.glob("*.mod"))) == 4
    best, original = bs.read_model(folder / "TA.ONE.mod"), draws.model(123)
    for name in ("thickness", "vp", "vs", "density", "qs"):
        assert getattr(best, name) == pytest.approx(getattr(original, name), rel=1e-8)
    assert best.spherical == original.spherical and best.thickness[:-1].all()

    bs.export(stations, folder, "model96", draws=5, cells="TA.ONE")
    index = pd.read_csv(folder / "index.csv")
    assert sorted(path.name for path in folder.glob("*.mod")) == sorted(index["file"].str.removeprefix("'"))
    assert index["model"].tolist() == ["best"] * 3 + ["draw"] * 5  # the other cells stay
    index = index[3:].astype({"draw": int})
    for file, draw in zip(index["file"], index["draw"], strict=True):
        vs = as_batch(bs.read_model(folder / file)).at_depths(VS, np.array([10.0]))
        assert vs.item() == pytest.approx(draws["vs(10)"][draw])

    bs.export(stations, folder, "model96", cells=["007"])
    marine = bs.read_model(folder / "007.mod")
    assert (marine.thickness[0], marine.vs[0]) == (2, 0) and marine.vs[1] > 3 and marine.vs.size <= 200


def test_the_linear_model_is_not_mixed_with_the_posterior(grid, tmp_path):
    bs.export(grid, tmp_path / "m.nc", "emc", model="linear")
    model = xr.load_dataset(tmp_path / "m.nc", engine="h5netcdf")
    assert not [name for name, values in model.items() if "posterior" in values.attrs["long_name"]]
    assert np.nanmax(model["vs_sd"]) == pytest.approx(planted.LINEAR_ERROR)


def test_a_linear_run_exports_its_linear_model(tmp_path):
    run = planted.write_run(tmp_path / "run", [planted.Planted("A", 36.0, -97.0, status="linear")])
    assert "linear model" in bs.export(run, tmp_path / "m", "model96").notes[0]
    assert bs.read_model(tmp_path / "m" / "A.mod").thickness.tolist() == [41, 0]
    with pytest.raises(bs.InputError, match="no median model to export: 1 cell, no posterior"):
        bs.export(run, tmp_path / "m.nc", "emc", model="median")


def test_what_would_lose_something_is_refused(grid, tmp_path, capsys):
    (tmp_path / "start.mod").write_text("somebody's own")
    summary = (grid.path / "summary.csv").read_bytes()
    for arguments, message in (
        ([grid.path, "--format", "csv", "--out", grid.path / "summary.csv"], "is part of a run"),
        ([grid.path, "--format", "emc", "--out", grid.path / "cells" / "x.nc"], "is part of a run"),
        ([grid.path, "--format", "model96", "--out", tmp_path], "holds start.mod, which no export wrote"),
        ([grid.path, "--format", "csv", "--out", tmp_path / "start.mod"], "is another kind of file"),
        ([grid.path, "--format", "csv", "--out", tmp_path], "is a folder"),
        ([grid.path, "--format", "csv", "--draws", "3", "--out", tmp_path / "m"], "goes with --format model96"),
        ([grid.path, "--format", "model96", "--draws", "999", "--out", tmp_path / "m"], "holds 400 draws"),
        ([tmp_path, "--format", "csv", "--out", tmp_path / "m.csv"], "is not a bayesseis run"),
    ):
        assert main(["export", *map(str, arguments)]) == 2
        assert message in capsys.readouterr().err
    assert (grid.path / "summary.csv").read_bytes() == summary
