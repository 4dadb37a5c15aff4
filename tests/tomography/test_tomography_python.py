"""`bs.tomography` and `bs.invert_density` on the release's small inputs, whose results it stored."""

import contextlib
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

import bayesseis as bs
from bayesseis.density import job as density_job
from bayesseis.jobs.store import Slot
from bayesseis.tomography import volume_job

RELEASE = Path(__file__).parents[1] / "release"
RAYLEIGH = {"wave": "rayleigh", "type": "phase", "workers": 1}
CALLS = {
    "surface": lambda out: bs.tomography.surface("paths.csv", 1, out, smoothing="corner", **RAYLEIGH),
    "body": lambda out: bs.tomography.body("body.toml", out, workers=1),
    "waveform": lambda out: bs.tomography.waveform("waveform.toml", out, workers=1),
    "resolution": lambda out: bs.tomography.resolution(survey(), out, workers=1),
    "density": lambda out: bs.invert_density("density.toml", out),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE / "inputs", tmp_path / "inputs"))
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, name, **__: Path(name).write_bytes(b""))
    monkeypatch.setattr(volume_job, "write_volume_report", lambda *_: None)  # the commands' tests draw these
    monkeypatch.setattr(density_job, "write_document", lambda *_: None)


@contextlib.contextmanager
def writing_nothing():
    before = sorted(Path().rglob("*"))
    yield
    assert sorted(Path().rglob("*")) == before


def config(name, **changes):
    return tomllib.loads(Path(f"{name}.toml").read_text()) | changes


def survey():
    cell = {"name": "A", "lat": 0, "lon": 0, "dispersion": pd.read_csv("station.csv")}
    return {"cell": [cell], "grid": {"lat": [41, 41.5], "lon": [12, 13], "spacing": 0.5, "dispersion": "maps.csv"}}


def assert_as_released(found, file, name):
    """Another processor may round otherwise; `benchmarks/support/release.py` compares bits."""
    stored = xr.load_dataset(RELEASE / "stored" / file, engine="h5netcdf")
    assert list(found) == list(stored)
    xr.testing.assert_allclose(found[name], stored[name], atol=0.01 * float(stored[name].std()))


def assert_like_the_release(found, kind):
    """The release did not choose its prior by the evidence, so only its pattern is held. Files give the values."""
    xr.testing.assert_allclose(found["dvs"], CALLS[kind](None)["dvs"], atol=1e-3)
    stored = xr.load_dataset(RELEASE / "stored" / kind / "model.nc", engine="h5netcdf")
    assert set(stored) <= set(found)
    pair = xr.align(found["dvs"], stored["dvs"], join="exact")
    assert xr.corr(*(each - each.mean(["latitude", "longitude"]) for each in pair)) > 0.8


def test_surface_takes_tables():
    paths = pd.read_csv("paths.csv")
    with writing_nothing():
        maps = bs.tomography.surface([own for _, own in paths.groupby("period")], 1, **RAYLEIGH)
        one = bs.tomography.surface(paths, np.float64(1), periods=np.array([20]), **RAYLEIGH)
    assert_as_released(maps, "surface/maps.nc", "velocity")
    assert one["period"].to_numpy().tolist() == [20]


def test_body_takes_a_table():
    with writing_nothing():
        model = bs.tomography.body(config("body", delays=pd.read_csv("delays.csv")), workers=1)
    assert_like_the_release(model, "body")


def test_waveform_takes_obspys_objects():
    given = {"events": obspy.read_events("CMTSOLUTION"), "stations": obspy.read_inventory("stations.xml")}
    stream, toml = obspy.read("waveforms/*"), Path("waveform.toml")
    exact = "[fit]\ndepth_error = 0\nmechanism_error = 0"  # as the release took its sources
    toml.write_text(toml.read_text().replace("[fit]", exact))
    with writing_nothing():
        model = bs.tomography.waveform(config("waveform", waveforms=stream, **given), workers=2)
    assert stream == obspy.read("waveforms/*")
    assert_like_the_release(model, "waveform")


def test_density_takes_a_grid_and_tables():
    gravity = pd.read_csv("gravity.csv").set_index(["lat", "lon"])["bouguer"].to_xarray()
    with writing_nothing():
        model = bs.invert_density(
            config("density", gravity=gravity, moho=pd.read_csv("moho.csv"), mantle=pd.read_csv("mantle.csv"))
        )
    assert_as_released(model, "density/model.nc", "density")


def test_resolution_gives_a_node_for_each_file():
    with writing_nothing():
        tests = CALLS["resolution"](None)
    assert list(tests.children) == ["cell_A", "grid"]
    assert tests["grid"]["checkerboard"].dims == ("cell", "depth")
    assert np.unique(tests["cell_A"]["checkerboard"]) == pytest.approx([-5, 5])


@pytest.mark.parametrize("name", CALLS)
def test_an_interrupted_job_resumes_to_the_same_bits_and_keeps_others_out(name, monkeypatch, capsys):
    call, write, written, last = CALLS[name], Slot.write, [], None

    def counting(slot, *result):
        write(slot, *result)
        written.append(slot.fingerprint)
        if len(written) == last:
            with pytest.raises(bs.InputError, match="another job is running in out"):
                call("out")
            raise KeyboardInterrupt

    monkeypatch.setattr(Slot, "write", counting)
    whole, needed = call(None), written.copy()
    written.clear()
    last = -(-2 * len(needed) // 3) if name != "resolution" else 1
    with pytest.raises(KeyboardInterrupt):
        call("out")
    assert "interrupted; the same command will go on from here" in capsys.readouterr().err
    for _ in range(2):  # the second time, all is read back
        xr.testing.assert_identical(call("out"), whole)
        assert written == needed


@pytest.mark.parametrize(
    "call",
    [
        lambda out, k: bs.tomography.surface(
            pd.read_csv("paths.csv").eval(f"velocity = velocity * {k}"), 1, out, **RAYLEIGH
        ),
        lambda out, k: bs.tomography.body(
            config("body", delays=pd.read_csv("delays.csv").eval(f"split = split * {k}")), out, workers=1
        ),
        lambda out, k: bs.invert_density(
            config("density", gravity=pd.read_csv("gravity.csv").eval(f"bouguer = bouguer * {k}")), out
        ),
    ],
    ids=["surface", "body", "density"],
)
def test_results_of_other_data_are_not_resumed(call):
    first, second = call("out", 1), call("out", 1.1)
    assert not second.equals(first)
    xr.testing.assert_identical(second, call(None, 1.1))


def test_a_second_process_is_refused(monkeypatch):
    def second(*_):
        command = [sys.executable, "-m", "bayesseis", "density", "density.toml", "--out", "out"]
        ended.append(subprocess.run(command, capture_output=True, text=True, check=False))
        raise KeyboardInterrupt

    ended = []
    monkeypatch.setattr(Slot, "write", second)
    with pytest.raises(KeyboardInterrupt):
        CALLS["density"]("out")
    assert ended[0].returncode == 2
    assert "another job is running in out" in ended[0].stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spacing": "fine"}, "spacing is 'fine'"),
        ({"spacing": 0}, "spacing must be 0.001 to 30"),
        ({"periods": [10, -20]}, "periods must be"),
        ({"wave": "P"}, "wave is 'P'"),
        ({"smothing": 2}, "no .*smothing.* smoothing"),
        ({"paths": np.zeros((4, 6))}, "<paths> is a ndarray; give a DataFrame"),
        ({"paths": []}, "<paths>: no period has 3 paths"),
        ({"out": 3}, "out is 3; give a path"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with writing_nothing(), pytest.raises(bs.InputError, match=message):
        bs.tomography.surface(**{"paths": "paths.csv", "spacing": 1, "out": "new/maps.nc"} | RAYLEIGH | arguments)


def test_objects_get_the_checks_of_files():
    delays, paths = pd.read_csv("delays.csv"), pd.read_csv("paths.csv")
    delays.loc[4, "lat"] = paths.loc[6, "lat1"] = 95
    with writing_nothing():
        with pytest.raises(bs.InputError, match="<delays>, row 4: .*95"):
            bs.tomography.body(config("body", delays=delays), "out", workers=1)
        with pytest.raises(bs.InputError, match="<paths>, row 6: .*95"):
            bs.tomography.surface(paths, 1, **RAYLEIGH)
        with pytest.raises(bs.InputError, match="this configures `bayesseis tomo body`"):
            bs.invert_density(config("body"), "out")
        with pytest.raises(bs.InputError, match="waveforms cannot be of type DataFrame"):
            bs.tomography.waveform(config("waveform", waveforms=paths), workers=1)
        with pytest.raises(bs.InputError, match="the configuration is a DataFrame"):
            bs.tomography.body(delays, workers=1)
