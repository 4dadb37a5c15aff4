import contextlib
import io
import shutil
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.earth.geodesy import positions, travelled
from bayesseis.earth.model import VS
from bayesseis.earth.nodes import Knots, Triangles
from bayesseis.earth.reference import layered, middles_of, whole_earth, with_moho
from bayesseis.examples.continent import true_earth, write_continent
from bayesseis.inversion.solve import cell_posterior
from bayesseis.jobs.job import Job
from bayesseis.jobs.store import Store
from bayesseis.survey.load import load_survey
from bayesseis.tomography.waveform import findings
from bayesseis.tomography.waveform.inputs import load_inputs
from bayesseis.tomography.waveform.path import LEVELS
from bayesseis.tomography.waveform.paths import fit_curves, fit_paths

FILES = 'waveforms = "waveforms"\nevents = "CMTSOLUTION"\nstations = "stations.xml"\n'
COARSE = "[model]\nspacing = 350\nvertical = 100\nsmoothing = 900\nmap_spacing = 4\n[tests]\ndraws = 8\nmin_paths = 2\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A few of the example's synthetic paths, and the folder of their result."""
    folder = tmp_path_factory.mktemp("continent")
    write_continent(folder, events=5, stations=8, paths=16)
    (folder / "tomo.toml").write_text(FILES + COARSE)
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()):
        patch.setattr("bayesseis.report.plate.Plate.savefig", lambda _, name, **__: name.write_bytes(b""))
        assert (
            main(["tomo", "waveform", str(folder / "tomo.toml"), "--out", str(folder / "out"), "--workers", "1"]) == 0
        )
    return folder


def fitted(config, out=None):
    with Job.open(None, out and Store(out)) as job:
        return fit_paths(load_inputs(config), job)


def misses(path):
    """Of its constraints from those of the true Earth, in their errors."""
    row = path.row
    lat, lon = travelled(row["event_lat"], row["event_lon"], row["azimuth"], np.linspace(0, row["distance"], 100))
    truth = [true_earth(lat, lon, 0 * lat + z)[0].mean() / 100 for z in LEVELS]
    return path.values - np.array(path.matrix) @ [*truth, true_earth(lat, lon, lat)[1].mean() - 35]


def test_constraints_hold_the_truth_and_are_not_fitted_again(folder, monkeypatch):
    monkeypatch.setattr(findings, "best_fit", None)
    paths, _ = fitted(folder / "tomo.toml", folder / "out")
    assert len(paths) >= 14
    assert np.concatenate([misses(path) for path in paths]).std() < 1.2
    assert np.concatenate([path.values for path in paths]).std() > 2.5  # the reference Earth does not fit them


def test_the_model_explains_the_waveforms_and_has_the_right_signs(folder):
    paths, model = pd.read_csv(folder / "out/paths.csv"), bs.open_run(folder / "out").model
    assert paths["misfit_final"].median() < 0.3 * paths["misfit_before"].median()
    layer = model.sel(depth=125).where(model["resolved"].sel(depth=125) > 0, drop=True)
    truth = true_earth(layer["lat"].to_numpy(), layer["lon"].to_numpy(), np.full(layer["lat"].size, 125))[0]
    assert np.corrcoef(layer["dvs"], truth)[0, 1] > 0.6
    column = model.isel(cell=int(model["dvs"].sel(depth=125).argmin("cell")))
    z = np.arange(1.0, 660, 2)
    delay = -2 * np.sum(
        np.interp(z, column["depth"], column["dvs"]) / 100 / np.interp(z, [34, 36, 210, 660], [3.6, 4.5, 4.5, 5.5])
    )
    assert float(column["vertical_delay"]) == pytest.approx(
        delay + (float(column["moho"]) - 35) * (1 / 3.62 - 1 / 4.48), abs=0.06
    )


def only(folder, tmp_path, more=""):
    """A configuration of the best path alone; its record; and its row."""
    row = pd.read_csv(folder / "out/paths.csv").nlargest(1, "constraints").iloc[0]
    for name in ("CMTSOLUTION", "stations.xml"):
        shutil.copy(folder / name, tmp_path)
    (tmp_path / "waveforms").mkdir()
    (tmp_path / "tomo.toml").write_text(FILES + more)
    return tmp_path / "tomo.toml", Path(shutil.copy(row["file"], tmp_path / "waveforms")), row


def test_another_background_and_local_crusts_give_the_same_constraints(folder, tmp_path):
    config, _, _ = only(folder, tmp_path, 'backgrounds = "own.txt"\ncrust = "crust.csv"\n')
    (tmp_path / "own.txt").write_text("22 5.8 3.35 2.72\n18 6.5 3.9 2.92\n0 8.04 4.38 3.32\n")
    rows = [
        f"{a},{o},{layer}"
        for a in range(0, 81, 20)
        for o in range(-160, -39, 20)
        for layer in ("0,6,3.5,2.8", "35,8.04,4.48,3.3")
    ]
    (tmp_path / "crust.csv").write_text("\n".join(["lat,lon,depth,vp,vs,density", *rows]))
    ((path,), _) = fitted(config)
    assert path.task.earths.station is not None
    assert np.sqrt(np.mean(misses(path) ** 2)) < 1.5


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (np.negative, "reversed"),
        (lambda data: 100 * data, "amplitude"),
        (lambda data: np.random.default_rng(0).integers(-999, 999, data.size), "noise"),
        (lambda data: data[:400], "bad record"),
    ],
)
def test_a_bad_path_is_dropped_with_its_reason(folder, tmp_path, change, reason):
    config, file, _ = only(folder, tmp_path)
    trace = obspy.read(file)[0]
    trace.data = change(trace.data).astype(np.int32)
    trace.write(str(file), "MSEED")
    paths, (row,) = fitted(config)
    assert not paths
    assert row["reason"].startswith(reason)


def test_resp_has_no_place_and_idep_must_agree_with_units(folder, tmp_path):
    config, file, row = only(folder, tmp_path, 'units = "m"\n')
    inventory, trace = obspy.read_inventory(tmp_path / "stations.xml"), obspy.read(file)[0]
    for site in inventory[0]:
        site.latitude, site.longitude, site.elevation = 0, 0, 123456  # as ObsPy reads RESP
    inventory.write(str(tmp_path / "stations.xml"), "STATIONXML")
    assert fitted(config)[1][0]["reason"].startswith("no place")
    trace.stats.sac = {"stla": row["lat"], "stlo": row["lon"], "idep": 7}
    trace.write(str(file), "SAC")
    (dropped,) = fitted(config)[1]
    assert dropped["distance"] == pytest.approx(row["distance"], abs=0.01)
    assert "by IDEP it is velocity" in dropped["reason"]


def test_real_records_are_fitted_and_a_broken_response_is_named(data_dir, tmp_path):
    text = (
        (Path(__file__).parents[2] / "examples/turkey.toml")
        .read_text()
        .replace("../../shared/data", data_dir.as_posix())
    )
    (tmp_path / "tomo.toml").write_text(text.replace('"*"', '"SIGR"'))
    paths, (dropped,) = fitted(tmp_path / "tomo.toml")
    assert (dropped["station"], dropped["reason"][:8]) == ("KO.KULA", "response")
    assert [path.row["misfit"] < 0.3 * path.row["misfit_before"] for path in paths] == [True, True]
    assert paths[1].row["sampling"] == "converged"
    assert paths[1].constraints[0]["sampled_ratio"] == pytest.approx(1, abs=0.25)


def test_it_is_the_mantle_prior_of_a_cell_and_exports(folder, tmp_path):
    run = bs.open_run(folder / "out")
    slow = run.model.isel(cell=int(run.model["dvs"].where(run.model["resolved"] > 0).sel(depth=100).argmin("cell")))
    cells = "".join(
        f'[[cell]]\nname = "{n}"\nlat = {a}\nlon = {float(slow["lon"])}\n'
        for n, a in (("in", float(slow["lat"])), ("out", -50))
    )
    (tmp_path / "survey.toml").write_text(f"mantle_prior = '{folder / 'out'}'\n{cells}")
    inside, outside = load_survey(tmp_path / "survey.toml").cells
    assert not outside.prior
    posterior, depths = cell_posterior(inside), np.array([75.0, 100, 150])
    vs = np.median(
        posterior.unpack(np.random.default_rng(0).standard_normal((400, posterior.dimension)))[0].at_depths(VS, depths),
        axis=0,
    )
    assert vs == pytest.approx(slow["vs"].sel(depth=depths).to_numpy(), abs=0.06)
    assert vs.max() < 4.4
    exported = bs.read_model(bs.export(run, tmp_path / "cps", "model96", cells=str(slow["cell"].item())).files[0])
    assert exported.vs[np.searchsorted(exported.depth, 100) - 1] == pytest.approx(
        float(slow["vs"].sel(depth=100)), abs=0.03
    )


def test_a_wrong_depth_and_mechanism_are_taken_up_by_the_source(folder, tmp_path):
    config, _, row = only(folder, tmp_path)
    events = obspy.read_events(folder / "CMTSOLUTION")
    for event in events:
        event.preferred_origin().depth += 8e3
    events.write(str(tmp_path / "CMTSOLUTION"), "CMTSOLUTION")
    ((free,), _) = fitted(config)
    config.write_text(FILES + "[fit]\ndepth_error = 0\nmechanism_error = 0\n")
    ((held,), _) = fitted(config)
    assert free.row["depth_shift"] < row["depth_shift"]
    assert held.row["depth_shift"] == 0
    assert free.row["misfit"] < held.row["misfit"]


def changed_earth():
    table = with_moho(whole_earth(), 41.0)
    table[VS] *= 1 + np.interp(middles_of(table), [45, 60, 200, 260], [0, -0.03, -0.03, 0])
    return layered(table)


def curve_table(ends):
    periods = np.geomspace(16, 120, 12)
    found = bs.dispersion(changed_earth(), periods)  # by another solver than that of the kernels
    rows = [
        (*ends, "rayleigh", k, *each, 0.01)
        for k in ("phase", "group")
        for each in zip(periods, getattr(found, k), strict=True)
    ]
    return pd.DataFrame(rows, columns=["lat1", "lon1", "lat2", "lon2", "wave", "type", "period", "velocity", "sigma"])


def test_dispersion_gives_constraints_that_hold_its_earth(folder, tmp_path):
    config, _, _ = only(folder, tmp_path, 'dispersion = "curves.csv"\n')
    table = curve_table((35, -100, 42, -90))
    pd.concat([table, table[:3].assign(wave="love")]).to_csv(tmp_path / "curves.csv", index=False)
    with Job.open() as job:
        (found,) = fit_curves(inputs := load_inputs(config), job)
    truth = [*np.interp(LEVELS, [45, 60, 200, 260], [0, -0.03, -0.03, 0]), 6.0]
    assert np.abs(found.values - found.matrix @ truth).max() < 1
    assert np.abs(found.values).max() > 5
    assert any("Love phase is left out" in note for note in inputs.notes.sentences())


def test_dispersion_and_waveforms_make_one_model(folder, tmp_path, uninked):
    config, _, row = only(folder, tmp_path, f'dispersion = "curves.csv"\n{COARSE}')
    lat, lon = row["lat"] - 25, row["lon"]
    tables = [curve_table((lat - 5, lon + step, lat + 5, lon - step)) for step in (-6, -2, 2, 6)]
    pd.concat(tables).to_csv(tmp_path / "curves.csv", index=False)
    model = bs.tomography.waveform(config, tmp_path / "out", workers=1)
    assert float(model["dvs"].sel(depth=125, latitude=lat, longitude=lon, method="nearest")) == pytest.approx(
        -3, abs=1.2
    )
    assert len(pd.read_csv(tmp_path / "out/dispersion.csv")) == 4
    assert pd.read_csv(tmp_path / "out/paths.csv")["residual"][0] < 1


def test_poles_and_zeros_stand_for_the_stations_metadata(folder, tmp_path):
    config, _, row = only(folder, tmp_path)
    obspy.read_inventory(tmp_path / "stations.xml").write(str(tmp_path / "all.pz"), "SACPZ")
    config.write_text(FILES.replace("stations.xml", "all.pz"))
    ((path,), _) = fitted(config)
    assert (path.row["gain"], path.row["misfit"]) == pytest.approx((row["gain"], row["misfit"]), abs=0.005)


def test_the_nets_interpolate_a_plane_exactly():
    middle, random = positions(-80.0, 179.0), np.random.default_rng(0)

    def near(directions, reach):
        return np.linalg.norm(6371 * directions - middle, axis=1) < 1500 + reach

    surface = positions(*travelled(-80, 179, random.uniform(0, 360, 300), random.uniform(0, 13, 300)))
    knots, points = Knots.under(middle, near, (200, 80), 600), surface * (1 - random.uniform(0, 600, (300, 1)) / 6371)
    assert knots.interpolation(points) @ knots.positions == pytest.approx(points)
    triangles = Triangles.over(near, 200)
    weights = triangles.interpolation(surface)
    assert weights.data.min() > -1e-9
    assert weights @ triangles.positions == pytest.approx(surface, abs=1.5)  # the triangles are flat
    assert knots.smoothing(500).sum(axis=1) == pytest.approx(1)


def test_envelopes_of_real_records_beside_a_models(data_dir, tmp_path, capsys):
    given = [data_dir / "formats/model96/CUS.mod", data_dir / "longperiod-pawnee-2016", "--out", tmp_path / "a.png"]
    assert main(["envelopes", *map(str, given)]) == 2
    assert "give --event" in capsys.readouterr().err
    event = ["--event", "2016-09-03T12:02:44", "36.425", "-96.929", "5.6", "--band", "0.03", "0.1"]
    assert main(["envelopes", *map(str, given), *event]) == 0
    assert "8 records" in capsys.readouterr().out


def test_a_model_of_format_1_opens(tmp_path):
    shutil.copy(Path(__file__).with_name("format-1-waveform.nc"), tmp_path / "model.nc")
    run = bs.open_run(tmp_path)
    assert run.model["moho_linear"].notnull().any()
    assert run.groups["waveforms"]["final"].notnull().all()
    assert len(pd.read_csv(bs.export(run, tmp_path / "model.csv", "csv").files[0])) == int(run.model["resolved"].sum())
