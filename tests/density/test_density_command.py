import contextlib
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import Planted, write_run

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.density.inputs import load_inputs
from bayesseis.density.parameters import unit_gravity
from bayesseis.density.runs import run_estimates
from bayesseis.earth.geodesy import distance
from bayesseis.io.notes import Notes
from bayesseis.jobs.store import Slot
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey.load import load_survey

CONFIG = 'lat = [40, 44]\nlon = [10, 16]\nspacing = 0.5\ngravity = "gravity.csv"\nmoho = "moho.csv"\n'


def moho(lat, lon):
    return 38 + 4 * np.sin(1.5 * lat) * np.cos(lon)


def table(step, margin=0.0, **columns):
    lat, lon = (
        v.ravel()
        for v in np.meshgrid(*(np.arange(a - margin + step / 2, b + margin, step) for a, b in ((40, 44), (10, 16))))
    )
    return pd.DataFrame({"lat": lat, "lon": lon} | {name: value(lat, lon) for name, value in columns.items()})


@pytest.fixture
def loaded(tmp_path):
    def load(config=CONFIG, **tables):
        usual = {"gravity": table(0.5, bouguer=lambda *at: -3 * moho(*at)), "moho": table(0.5, 4, moho=moho)}
        for name, rows in (usual | tables).items():
            rows.to_csv(tmp_path / f"{name}.csv", index=False)
        (tmp_path / "density.toml").write_text(config)
        return load_inputs(tmp_path / "density.toml")

    return load


def in_cells(inputs, values):
    return inputs.observer.plane.sample(values, inputs.places)


@pytest.fixture(scope="module")
def pluton(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "<b>pluton"
    with contextlib.redirect_stdout(io.StringIO()) as said:
        assert main(["example", "pluton", str(folder)]) == 0
    assert "bayesseis density" in said.getvalue()
    assert main(["density", str(folder / "density.toml"), "--out", str(folder)]) == 0
    return folder, xr.load_dataset(folder / "model.nc", engine="h5netcdf"), pd.read_csv(folder / "truth.csv").iloc[0]


@pytest.mark.parametrize("name", ["contrast", "crust_derivative", "mantle_derivative"])
def test_the_example_holds_what_was_planted(pluton, name):
    _, model, truth = pluton
    assert model[name].quantile(0.05) < truth[name] < model[name].quantile(0.95)


def test_the_example_finds_the_pluton(pluton):
    folder, model, truth = pluton
    assert abs(model["crust_derivative"].mean() - truth["crust_derivative"]) < 3 * model["crust_derivative"].std() < 0.1
    assert model["contrast"].std() < 0.03

    place = truth["pluton_lat"], truth["pluton_lon"]
    assert distance(*pd.read_csv(folder / "stations.csv")[["lat", "lon"]].to_numpy().T, *place).min() > 40
    near = model.sel(latitude=slice(36, 37.5), longitude=slice(-91, -89))
    body = (near["density"] - near["density"].median()).where(lambda excess: excess > 0.6 * excess.max())
    assert (
        distance(*(float(near[axis].weighted(body.fillna(0)).mean()) for axis in ("latitude", "longitude")), *place) < 3
    )
    assert 0.03 < body.max() < 0.1  # 0.1 over 15 km, spread through 40
    assert np.ptp(near["density_seismic"].where(body.notnull()).to_series().dropna()) < 0.005

    parts = sum(model[f"gravity_{part}"] for part in ("sediment", "moho", "crust", "mantle"))
    assert (model["gravity_observed"] - parts - model["residual"]).std() < 1e-3
    page = (folder / "report.html").read_text()
    assert page.count("data:image/png") == 5 and "&lt;b&gt;pluton" in page and "<b>" not in page


def test_other_spacings_units_and_longitudes_are_aligned(loaded):
    usual = loaded()
    fine = table(0.1, 1, bouguer_ugal=lambda *at: -3e3 * moho(*at))
    metres = table(0.25, 5, moho=lambda *at: -1e3 * moho(*at)).assign(lon=lambda rows: rows["lon"] - 360)
    other = loaded(gravity=fine, moho=metres)
    assert other.gravity == pytest.approx(usual.gravity, abs=0.6)
    assert other.observer.blur == pytest.approx(0.5 * 111.2 * 0.88 / np.sqrt(12), rel=0.1)
    for inputs in (usual, other):
        assert in_cells(inputs, inputs.moho.values) == pytest.approx(moho(inputs.grid.lat, inputs.grid.lon), abs=0.45)


def test_holes_and_the_sea_are_left_out(loaded):
    holed = table(0.5, bouguer=lambda lat, lon: np.where((lat > 43) & (lon > 15), np.nan, lat))
    land = table(0.5, 4, topography_m=lambda lat, lon: np.where(lon < 11, -1000, 1000))
    inputs = loaded(
        CONFIG.replace('"moho.csv"', '{ file = "moho.csv", below = "surface" }') + 'topography = "land.csv"',
        gravity=holed,
        land=land,
    )
    assert inputs.fitted.sum() == 96 - 4 - 16
    assert "4 of the 96 cells have no gravity" in " ".join(inputs.notes.sentences())
    inland = inputs.grid.lon > 12
    assert np.mean(
        (moho(inputs.grid.lat, inputs.grid.lon) - in_cells(inputs, inputs.moho.values))[inland]
    ) == pytest.approx(1, abs=0.05)


def test_nines_are_holes(loaded):
    def holed(value, usual):
        return lambda lat, lon: np.where((abs(lat - 42) < 0.5) & (abs(lon - 13) < 0.5), value, usual(lat, lon))

    basin = table(0.5, 4, sediment_km=holed(9.99, lambda *at: moho(*at) / 20))
    inputs = loaded(CONFIG + 'sediment = "basin.csv"', moho=table(0.5, 4, moho=holed(99, moho)), basin=basin)
    assert inputs.moho.values.max() < 43 and inputs.basement.max() < 2.2
    assert "cells have no Moho" in " ".join(inputs.notes.sentences())


def test_a_local_map_joins_a_regional_one_without_a_step(loaded):
    deeper, local = table(0.5, 4, moho=lambda *at: moho(*at) + 6), table(0.25, -1, moho=moho)
    inputs = loaded(CONFIG.replace('"moho.csv"', '["local.csv", "moho.csv"]'), moho=deeper, local=local)
    assert in_cells(inputs, inputs.moho.values) == pytest.approx(moho(inputs.grid.lat, inputs.grid.lon), abs=1)
    assert "shifted" in " ".join(inputs.notes.sentences())


def test_one_point_leaves_a_map_its_error(loaded):
    point = pd.DataFrame({"lat": [40.25], "lon": [10.25], "moho": [moho(40.25, 10.25)], "moho_sd": [1.0]})
    inputs = loaded(CONFIG.replace('"moho.csv"', '[{ file = "moho.csv", sigma = 8 }, "point.csv"]'), point=point)
    assert inputs.moho.error.sd_at(inputs.places).max() == pytest.approx(8, rel=0.01)


def test_a_thickness_at_sea_starts_at_the_floor(loaded):
    config = CONFIG.replace('"moho.csv"', '{ file = "moho.csv", below = "surface" }') + 'topography = "floor.csv"\n'
    floor = table(0.5, 4, topography_m=lambda lat, lon: -4000 + 0 * lat)
    inputs = loaded(config + "sea = true", floor=floor)
    assert in_cells(inputs, inputs.moho.values) == pytest.approx(moho(inputs.grid.lat, inputs.grid.lon) + 4, abs=0.45)
    with pytest.raises(bs.InputError, match="sea = true"):
        loaded(config)


@pytest.mark.parametrize("name", ["z", "depth", "Band1"])
def test_grids_as_gmt_and_gdal_write_them(loaded, tmp_path, name):
    grid = table(0.5, 4, **{name: moho}).set_index(["lat", "lon"]).to_xarray()
    grid.to_netcdf(tmp_path / "moho.nc", engine="h5netcdf")
    assert loaded(CONFIG.replace("moho.csv", "moho.nc")).moho.values == pytest.approx(loaded().moho.values)
    grid = grid.rename({name: "z"})
    grid["z"].attrs["long_name"] = "Free-air gravity anomaly"
    grid.to_netcdf(tmp_path / "gravity.nc", engine="h5netcdf")
    with pytest.raises(bs.InputError, match="give a Bouguer"):
        loaded(CONFIG.replace("gravity.csv", "gravity.nc"))


def test_mantle_perturbations_and_sediment_provinces(loaded):
    rows = [
        table(1.0, 4, dvp=lambda lat, lon: 0 * lat, dvs=lambda lat, lon: 0.5 * (lon - 13)).assign(depth=z)
        for z in (60, 120, 300, 500)
    ]
    config = CONFIG + 'mantle = "mantle.csv"\n[sediment]\nthickness = "basin.csv"\n'
    config += "[[sediment.province]]\npolygon = [[39, 9], [42, 9], [42, 17], [39, 17]]\ndensity = [[0, 2.5]]\n"
    inputs = loaded(config, mantle=pd.concat(rows), basin=table(0.5, 4, sediment_m=lambda lat, lon: 2000 + 0 * lat))
    depths, layers = inputs.mantle
    assert depths.tolist() == [60, 120, 300]
    assert in_cells(inputs, layers[0]) == pytest.approx(-1.793 * 0.005 * (inputs.grid.lon - 13), abs=1e-3)
    assert in_cells(inputs, inputs.basement) == pytest.approx(2)
    assert np.array_equal(in_cells(inputs, inputs.provinces) > 0.5, inputs.grid.lat < 42)


@pytest.mark.parametrize(
    ("config", "tables", "words"),
    [
        (
            CONFIG,
            {"moho": table(0.5, moho=moho).assign(lat=lambda r: r["lat"] - 60)},
            "line 5: moho.csv has no value in the region",
        ),
        (
            CONFIG,
            {"gravity": table(0.5, bouguer=moho).assign(lon=lambda r: -r["lon"])},
            "line 4: gravity.csv has no value",
        ),
        (CONFIG, {"gravity": table(0.5, free_air=moho)}, "give a Bouguer anomaly"),
        (CONFIG + 'sediment = "s.csv"', {"s": table(0.5, sediment=lambda lat, _: 100 * lat)}, 'set units = "m"'),
        (CONFIG + 'vpvs = "v.csv"', {"v": table(0.5, vpvs=lambda lat, _: lat / 160)}, "Vp/Vs 0.25.* is impossible"),
        (CONFIG + 'mantle = "m.csv"', {"m": table(0.5, depth=lambda lat, _: lat, vs=moho)}, "needs vpvs, or vp and vs"),
        (CONFIG.replace("0.5", "2"), {}, "6 cells have both"),
        (CONFIG.replace('moho = "moho.csv"', ""), {}, "no seismic model"),
        (CONFIG.replace('"moho.csv"', '{ file = "moho.csv", overide = 70 }'), {}, "did you mean override"),
        (CONFIG + "[sediment]\nhigh_pass = 100", {}, "line 7.*belongs at the top"),
        (CONFIG + "[sediment]\ndensity = [[0, 2300]]", {}, "kg/m3"),
        (CONFIG.replace("[40, 44]", "[-30, 50]"), {}, "too far for a flat map"),
        ("[grid]\n" + CONFIG, {}, "configures `bayesseis run`"),
    ],
)
def test_refusals(loaded, config, tables, words):
    with pytest.raises(bs.InputError, match=words):
        loaded(config, **tables)


def test_check_knows_it_run_does_not_and_no_other_model_is_replaced(loaded, tmp_path, capsys):
    loaded()
    config = str(tmp_path / "density.toml")
    assert main(["check", config]) == 0
    assert "96 are fitted" in capsys.readouterr().out
    assert main(["run", config, "--out", str(tmp_path / "out")]) == 2
    (tmp_path / "model.nc").write_text("another's")
    assert main(["density", config, "--out", str(tmp_path)]) == 2
    assert "a folder of its own" in capsys.readouterr().err


def test_a_grid_takes_the_posterior_of_format_1_as_its_prior(tmp_path):
    shutil.copy(Path(__file__).parent / "format-1-density.nc", tmp_path / "model.nc")
    table(0.5, bouguer=moho).to_csv(tmp_path / "gravity.csv", index=False)
    table(0.5, velocity=lambda lat, _: 3.5 + 0 * lat).assign(wave="rayleigh", type="phase", period=20).to_csv(
        tmp_path / "maps.csv", index=False
    )
    config = '[grid]\nlat = [40, 44]\nlon = [10, 16]\nspacing = 1\ndispersion = ["maps.csv"]\n'
    (tmp_path / "survey.toml").write_text(config + 'gravity = { file = "gravity.csv", prior = "model.nc" }')
    settings, draws = (
        load_survey(tmp_path / "survey.toml").region.gravity.settings,
        xr.load_dataset(tmp_path / "model.nc", engine="h5netcdf")["contrast"],
    )
    # AK135-F's mantle has 3.32 g/cm3, and Brocher's relation gives 2.81 at 6.4 km/s.
    assert settings.contrast == pytest.approx(float(draws.mean()) - (3.32 - 2.81), abs=0.01)
    assert settings.contrast_sd == pytest.approx(float(draws.std()))
    (tmp_path / "survey.toml").write_text(config + 'gravity = { file = "gravity.csv", prior = "maps.csv" }')
    with pytest.raises(bs.InputError, match="no model.nc of"):
        load_survey(tmp_path / "survey.toml")


def test_a_run_is_a_seismic_model(loaded, tmp_path):
    places = table(1.0, 1).to_numpy()
    write_run(
        tmp_path / "run", [Planted(f"S{n}", lat, lon, moho(lat, lon), 0.5) for n, (lat, lon) in enumerate(places[::2])]
    )
    inputs = loaded(CONFIG.replace('moho = "moho.csv"', 'run = "run"'))
    plane = inputs.observer.plane
    assert plane.sample(inputs.moho.values, plane.project(*places[::2].T)) == pytest.approx(
        moho(*places[::2].T), abs=1.5
    )
    assert inputs.moho.error.errors.min() >= 0.49
    assert "run/summary.csv" in inputs.provenance["inputs"]
    # Its crust has 3.6 +- 0.05 km/s, under a prior of 3.5 +- 0.2 that is taken out again.
    assert inputs.surfaces["crust_vs"].error.values == pytest.approx(3.5 + 0.1 / (1 - 0.05**2 / 0.204**2), abs=0.01)


def test_a_run_that_was_fitted_to_gravity_counts_by_its_first_pass(tmp_path):
    grid = {"lat": [40, 41], "lon": [10, 12], "spacing": 1.0, "gravity": {"file": "gravity.csv"}}
    run = write_run(tmp_path / "run", [Planted(f"40.5N_{lon}E", 40.5, lon, 30.0) for lon in (10.5, 11.5)], grid)
    run.summary["first_pass_seconds"] = 1.0
    assert run_estimates(run, "run", notes := Notes())["moho"].field.values == pytest.approx(30)
    assert "gravity counts twice" in " ".join(notes.sentences())
    # The Moho's prior is uniform from 20 to 60 km, so a coordinate of 0.674 is at 50.
    points = np.random.default_rng(0).normal(0.674, 0.05, (400, 6))
    for name in run.summary["cell"]:
        Slot(RunFolder(run.path).first_pass(name)).write(points, 1.0)
    assert run_estimates(run, "run", notes := Notes())["moho"].field.values == pytest.approx(50, abs=0.2)
    assert "twice" not in " ".join(notes.sentences())


def test_a_compensated_basin_attracts_nothing_where_it_is_wide(loaded):
    sediment = table(0.5, 4, thickness=lambda lat, lon: 2 + np.sin(0.5 * (lon - 13)))
    config = CONFIG + '[sediment]\nthickness = "sediment.csv"\ndensity = [[0, 2.37]]\ncompensated = true\n'
    unit = unit_gravity(loaded(config, sediment=sediment))
    slope = np.polyfit(unit["sediment_factor"], unit["compensation"], 1)[0]
    assert slope == pytest.approx(-np.exp(-38 * 0.5 / 82.6), abs=0.08)  # a wave of 0.5 radians a degree, 38 km down
