import contextlib
import io
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import Planted, write_run

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.earth.geodesy import travelled
from bayesseis.examples.margin import AXIS, CENTRE, margin_frame, true_earth, write_margin
from bayesseis.forward.teleseismic import iasp91
from bayesseis.jobs.job import Job
from bayesseis.linear.trials import Trial, solve_trials
from bayesseis.tomography.body.fitting import build, fit
from bayesseis.tomography.body.inputs import load_inputs
from bayesseis.tomography.body.prior import Prior
from bayesseis.tomography.solving import Solver

SMALL = 'delays = "delays.csv"\n[nodes]\nspacing = {}\nvertical = [{}, {}]\nbottom = 400\nmargin = 120\n'
ANISOTROPIC = f"[anisotropy]\naxis = {AXIS}\n"
COARSE = SMALL.format(150, 100, 150)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Part of the example's synthetic array."""
    folder = tmp_path_factory.mktemp("<b>margin")
    write_margin(folder, array=(7, 7), events=36)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    tests = '[tests]\ndraws = 16\nmodel = "truth.csv"\nsqueezing = [100]\n'
    (folder / "tomo.toml").write_text(SMALL.format(60, 50, 70) + ANISOTROPIC + tests)
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()):
        patch.setattr(
            "bayesseis.report.plate.Plate.savefig", lambda _, name, **__: name.write_bytes(b"")
        )  # built, not inked
        assert main(["tomo", "body", str(folder / "tomo.toml"), "--out", str(folder / "out"), "--workers", "1"]) == 0
    return bs.open_run(folder / "out")


def loaded(folder, config):
    (folder / "other.toml").write_text(config)
    return load_inputs(folder / "other.toml")


@contextlib.contextmanager
def built(inputs):
    with Job.open() as job, tempfile.TemporaryDirectory() as scratch:
        yield build(inputs, job, Path(scratch))[0], job


def test_crossed_layers_come_back_with_their_signs(run):
    along, seaward = margin_frame(run.model["lat"].to_numpy(), run.model["lon"].to_numpy())
    middle = run.model["anisotropy"][np.hypot(along, seaward - 40) < 100].mean("cell")
    assert middle.interp(depth=60) < -0.5
    assert middle.interp(depth=220) > 1.5
    assert middle[middle["depth"] > 300].isnull().all()
    stations = pd.read_csv(run.path / "stations.csv").nlargest(5, "dt_predicted")
    assert stations["phi_predicted"].to_numpy() == pytest.approx(AXIS, abs=10)  # the lower layer is the thicker


def test_squeezing_worsens_the_fit_and_the_report_is_whole(run):
    squeezed, whole = run.groups["squeezing"]["split"].to_numpy()
    assert squeezed < whole - 2
    page = (run.path / "report.html").read_text()
    assert "Test: your model" in page
    assert "<b>margin" not in page


def test_it_opens_in_compare_export_and_plot(run, folder, tmp_path, capsys):
    by_depth = bs.compare(run, folder / "truth.csv").depths
    assert by_depth["correlation"][by_depth["depth"].between(70, 200)].min() > 0.8
    bs.export(run, tmp_path / "model.nc", "emc")
    bs.export(run, tmp_path / "model.csv", "csv")
    exported, node = (
        xr.load_dataset(tmp_path / "model.nc", engine="h5netcdf"),
        pd.read_csv(tmp_path / "model.csv").iloc[40],
    )
    at = exported.sel(latitude=node["lat"], longitude=node["lon"], depth=node["depth_km"], method="nearest")
    assert float(at["dvs"]) == pytest.approx(node["dvs_percent"], abs=1e-4)
    name = run.summary.query("status == 'linear'")["cell"].iloc[0]
    assert bs.read_model(bs.export(run, tmp_path / "cps", "model96", cells=name).files[0]).spherical
    assert main(["plot", str(run.path), "--depth", "100", "--out", str(tmp_path / "figures")]) == 0
    assert main(["status", str(run.path)]) == 0
    assert "variance reduction" in capsys.readouterr().out
    with pytest.raises(bs.InputError, match="no cells' draws"):
        run.derive("moho")


def test_kernels_predict_what_christoffels_equation_made(folder):
    config = SMALL.format(30, 20, 30).replace("bottom", "top = 10\nbottom") + ANISOTROPIC
    inputs = loaded(folder, config.replace('"delays.csv"', '{ files = "delays.csv", frequency = 2 }'))  # rays, as there
    nodes, layers = inputs.nodes, inputs.nodes.depths.size
    with built(inputs) as (body, _):
        truth = body.joined(
            *true_earth(np.tile(nodes.grid.lat, layers), np.tile(nodes.grid.lon, layers), nodes.depth), 0.0
        )
        pair = np.column_stack([body.data.observed, body.predicted(truth[None])[0]])
        observed, predicted = body.weighted(pair, np.ones(len(pair))).T
    for own in (body.data.whole > 0, body.data.whole == 0):
        assert observed[own] @ predicted[own] / (predicted[own] @ predicted[own]) == pytest.approx(1, abs=0.15)


@pytest.fixture(scope="module")
def with_p(folder):
    """P from the earthquakes that gave S, summed along TauP's rays. Vp has the keel, and not the blob."""
    rows, parts = pd.read_csv(folder / "delays.csv").query("phase == 'S'"), []
    for _, own in rows.groupby("event"):
        ray = iasp91().get_ray_paths(own["event_depth"].iloc[0], own["distance"].mean(), ["P"])[0]
        path, times = ray.path[ray.path["depth"].argmax() :], np.arange(0.5, 70)
        depth, arc = (np.interp(ray.time - times, path["time"], path[key]) for key in ("depth", "dist"))
        legs = (
            travelled(*row, np.degrees(path["dist"][-1] - arc))
            for row in own[["lat", "lon", "back_azimuth"]].to_numpy()
        )
        delays = [-0.005 * np.maximum(true_earth(*leg, depth)[0], 0).sum() for leg in legs]
        parts.append(
            own[["station", "event", "lat", "lon", "back_azimuth", "distance"]].assign(delay=delays, phase="P")
        )
    pd.concat(parts).to_csv(folder / "p.csv", index=False)
    return lambda config: config.replace('"delays.csv"', '["delays.csv", "p.csv"]')


def test_p_delays_give_vp_and_the_ratio(folder, with_p, tmp_path, uninked):
    (folder / "both.toml").write_text(with_p(SMALL.format(80, 70, 90)) + "[tests]\ndraws = 8\nsqueezing = []\n")
    bs.tomography.body(folder / "both.toml", tmp_path, workers=1)
    layer = (run := bs.open_run(tmp_path)).model.interp(depth=130)
    layer = layer.where(layer["hit_quality"] > 0.6, drop=True)
    dvs = true_earth(layer["lat"].to_numpy(), layer["lon"].to_numpy(), np.full(layer["lat"].size, 130))[0]
    for name, truth in {"dvp": 0.5 * np.maximum(dvs, 0), "dvpvs": 0.5 * np.maximum(dvs, 0) - dvs}.items():
        assert np.corrcoef(layer[name], truth)[0, 1] > 0.85
        assert np.polyfit(truth, layer[name], 1)[0] == pytest.approx(0.9, abs=0.35)
    assert "dvpvs_percent" in pd.read_csv(bs.export(run, tmp_path / "model.csv", "csv").files[0])
    assert "Vp/Vs section" in (tmp_path / "report.html").read_text()


def test_what_is_given_of_the_regularisation_is_held(folder):
    given = "[regularisation]\ndamping = 0.7\nstation_delay = 0.2\n"
    with built(inputs := loaded(folder, f"{COARSE}{ANISOTROPIC}smoothing = 2\n{given}")) as (body, job):
        found = fit(body, inputs.regularisation, 0, job)
    assert set(found.chosen) == {"smoothing", "vertical_smoothing", "anisotropy_damping"}
    assert (found.prior.damping, found.prior.anisotropy_smoothing) == (0.7, 2)
    assert (body.expected(found.prior)[0] == 0.2).all()


def test_derivatives_and_deviations_against_exact_ones(folder, with_p):
    with built(loaded(folder, with_p(COARSE) + ANISOTROPIC)) as (body, job):
        model, step = np.random.default_rng(0).normal(0, 2, (2, body.size))
        sigma, factors = np.full(body.data.ray.size, 0.3), (1.0, 1.0, 1.0)
        problem = body.problem(model, sigma, prior := Prior(1.0, 0.25))
        matrix = problem.data[0].matrix @ np.eye(body.size)
        change = body.weighted(np.diff(body.predicted(model + 1e-3 * np.outer([-1, 1], step)), axis=0).T, sigma)
        assert matrix @ step == pytest.approx(change.ravel() / 2e-3, abs=1e-3)

        rows = np.vstack(
            [matrix, *(f * b.matrix.toarray() for f, b in zip(factors, problem.regularisation, strict=True))]
        )
        covariance = np.linalg.inv(rows.T @ rows)
        exact = covariance @ matrix.T @ problem.data[0].target
        assert solve_trials(problem, [Trial(factors)], 1e-6)[0].model == pytest.approx(exact, abs=1e-3)
        whole, noise = Solver(job, partial(body.problem, model, sigma, prior), "").deviations(
            factors, (1.0, 1.0), 400, 0
        )
    ratios = whole / np.sqrt(np.diag(covariance))
    assert ratios.mean() == pytest.approx(1, abs=0.015)
    assert ratios.std() < 0.045  # 400 draws allow 0.035
    exact = np.linalg.norm(covariance @ matrix.T, axis=1)
    assert np.median((noise / np.maximum(exact, 1e-9))[exact > 0.03]) == pytest.approx(1, abs=0.05)


def test_the_crust_of_a_run_corrects_its_station(folder, tmp_path):
    site = pd.read_csv(folder / "delays.csv").iloc[0]
    write_run(tmp_path / "run", [Planted("A", site["lat"], site["lon"], moho=45.0, vs=3.5)])
    stations = loaded(folder, f"crust = '{tmp_path / 'run'}'\n{COARSE}").stations.set_index("station")
    assert stations["crust"][site["station"]] == pytest.approx(45 / 3.5 - 20 / 3.36 - 15 / 3.75 - 10 / 4.47, abs=0.02)
    assert 0 < stations["crust_sd"][site["station"]] < 0.4
    assert stations["crust"].drop(site["station"]).eq(0).all()


def test_published_splitting_is_signed_and_weighted(folder):
    (folder / "sks.csv").write_text("station,lat,lon,phi,dt\nA,36.5,-78.5,123,1.0\nB,33.5,-75.5,55.5,0.8\n")
    inputs = loaded(folder, f'{COARSE}{ANISOTROPIC}splitting = "sks.csv"\n')
    published = inputs.data[inputs.data.kind == inputs.data.kind.max()]
    assert published.observed.tolist() == [-1.0, 0.8]
    assert published.weight == pytest.approx([1, np.sqrt(0.5)])


def test_a_polygon_limits_the_anisotropy(folder):
    inputs = loaded(
        folder, f"{COARSE}{ANISOTROPIC}polygon = [[{CENTRE[0]}, -85], [45, -85], [45, -70], [{CENTRE[0]}, -70]]\n"
    )
    assert inputs.nodes.grid.lat[inputs.anisotropic % inputs.nodes.grid.size].min() > CENTRE[0]
    assert inputs.rays.lat[inputs.data.ray[inputs.data.whole == 0]].min() > CENTRE[0]


def test_thin_events_and_another_axis_are_named(folder):
    rows = pd.read_csv(folder / "delays.csv")
    rows.drop(rows.index[rows["event"] == "synthetic-002"][3:]).to_csv(folder / "thin.csv", index=False)
    notes = loaded(folder, COARSE.replace("delays.csv", "thin.csv")).notes.sentences()
    assert any("fewer than 4 arrivals" in note and "synthetic-002" in note for note in notes)
    with pytest.raises(bs.InputError, match=r"delays.csv, line 2: .* axis of 33"):
        loaded(folder, COARSE + "[anisotropy]\naxis = 60\n")


def test_an_input_is_never_replaced(folder, capsys):
    pd.read_csv(folder / "delays.csv")[["station", "lat", "lon"]].to_csv(folder / "stations.csv", index=False)
    (folder / "own.toml").write_text(f'stations = "stations.csv"\n{COARSE}')
    assert main(["tomo", "body", str(folder / "own.toml"), "--out", str(folder), "--workers", "1"]) == 2
    assert "stations.csv is not an earlier result" in capsys.readouterr().err


def test_a_model_of_format_1_opens(tmp_path):
    shutil.copy(Path(__file__).with_name("format-1-body.nc"), tmp_path / "model.nc")
    run = bs.open_run(tmp_path)
    assert run.model["anisotropy_sd"].notnull().any()
    assert len(pd.read_csv(bs.export(run, tmp_path / "model.csv", "csv").files[0])) == int(run.model["resolved"].sum())
