"""`invert_site`, and observations in a mapping. All data are synthetic."""

import contextlib
import os
import signal
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pinned import INPUTS

import bayesseis as bs
from bayesseis.io.recordings.sac import write_rf_sac
from bayesseis.survey.load import load_survey

SHORT = {"sampler": {"walkers": 8, "max_steps": 40}, "stacking": {"window": [-2, 22]}}
CURVES = pd.read_csv(INPUTS / "station.csv")
RF = pd.read_csv(INPUTS / "rf.csv")


def data():
    curves = [
        bs.DispersionCurve(rows.period, rows.velocity, rows.sigma, wave, kind)
        for (wave, kind), rows in CURVES.groupby(["wave", "type"])
    ]
    return [bs.ReceiverFunction(RF.time, RF.amplitude, 0.06, 1.0, RF.get("sigma")), *curves]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("nothing")):
        found = bs.invert_site(data(), seed=1, name="SYN", lat=41.5, lon=12.5, progress=False, **SHORT)
    assert not list(folder.iterdir())
    return found


def test_arrays_give_the_draws_of_a_run_of_their_files(site, tmp_path):
    run = bs.invert(INPUTS / "station.toml", tmp_path, workers=1)
    for group in ("posterior", "linear", "predictions"):
        for name, values in run.cell("SYN")[group].data_vars.items():
            assert_array_equal(site.data[group][name], values)
    assert site.summary.drop("cpu_seconds").to_dict() == run.summary.iloc[0].drop("cpu_seconds").to_dict()
    assert bs.open_site(tmp_path / "cells/SYN.nc").summary["moho_median"] == site.summary["moho_median"]


def test_a_mapping_takes_observations_in_place_of_files(site, tmp_path):
    trace, *curves = data()
    cell = {"name": "SYN", "lat": 41.5, "lon": 12.5, "dispersion": curves, "rf": trace}
    run = bs.invert({"seed": 1, "cell": [cell], **SHORT}, tmp_path, workers=1)
    assert_array_equal(run.cell("SYN").posterior["moho"], site.data.posterior["moho"])
    assert cell["rf"] is trace


def test_a_trace_is_read_as_its_file_is(tmp_path):
    rf = load_survey(INPUTS / "station.toml").cells[0].data["rf"][0]
    write_rf_sac(path := tmp_path / "a.sac", rf, station="SYN", lat=41.5, lon=12.5)
    (read,) = load_survey({"cell": [{"name": "SYN", "lat": 41.5, "lon": 12.5, "rf": path}]}).cells[0].data["rf"]
    given = bs.ReceiverFunction.from_trace(obspy.read(path)[0])
    for name in ("time", "amplitude", "slowness", "gauss"):
        assert_array_equal(getattr(given, name), getattr(read, name))


def test_a_saved_site_opens_again_and_prints_as_a_table(site, tmp_path):
    site.save(tmp_path / "SYN.nc")
    again = bs.open_site(tmp_path / "SYN.nc")
    pd.testing.assert_series_equal(again.summary, site.summary)
    assert_array_equal(again.data.posterior["vs"], site.data.posterior["vs"])
    assert_array_equal(again.linear.vs, site.data.linear["layer_vs"])
    assert again.notes == site.notes
    assert str(again) == str(site)
    assert f"{site.summary['moho_median']:.4g}" in str(site)
    assert len(str(site).splitlines()) < 10
    assert "SYN" in again.plot().get_suptitle()
    with xr.open_dataset(tmp_path / "SYN.nc", group="posterior") as stored:
        assert '"parameterisation": "crust", "version": 1' in stored.attrs["recipe"]


def test_saving_spares_other_files_and_opening_names_them(site, tmp_path):
    (other := tmp_path / "survey.toml").write_text("seed = 1")
    with pytest.raises(bs.InputError, match="another kind of file"):
        site.save(other)
    with pytest.raises(bs.InputError, match="survey.toml is not a site's result"):
        bs.open_site(other)


def test_a_copy_of_a_curve_counts_once():
    once, twice = (bs.invert_site(data()[1:2] * n, linear_only=True, progress=False) for n in (1, 2))
    assert_array_equal(once.linear.vs, twice.linear.vs)
    assert any("copies" in note for note in twice.notes)


def test_keys_take_objects_too(site):
    trace, *curves = data()
    again = bs.invert_site(curves, rf=trace, start_model=site.linear, linear_only=True, progress=False, **SHORT)
    assert again.data.linear["objective"][-1] <= site.data.linear["objective"][-1]
    assert "rf" in again.data.observed_data


def test_ctrl_c_stops_it_without_a_word_or_a_file(tmp_path, capsys):
    calls = []

    def interrupted(model):
        calls.append(1)
        if len(calls) == 50:
            os.kill(os.getpid(), signal.SIGINT)
        return model.vs[0]

    with contextlib.chdir(tmp_path), pytest.raises(KeyboardInterrupt):
        bs.invert_site([bs.Target.from_function("top", interrupted, 2.0, 0.1)])
    assert not list(tmp_path.iterdir())
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": ["station.csv"]}, r"data\[0\] is a str"),
        ({"data": obspy.read()}, "from_trace"),
        ({"prior": {"mohoo": [25, 45]}}, r"did you mean moho\?"),
        ({"prior": {"moho": (45, 25)}}, "min must be below max"),
        ({"model": {"kind": "blocks"}}, 'choose "crust" or "smooth"'),
        ({"seed": -1}, "seed"),
        ({"water": 3.0}, r"did you mean water_depth\?"),
        ({"sampler": {"rhat": 1.5}}, "at most 1.02"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.invert_site(**{"data": data()} | arguments)


def test_traces_that_are_upside_down_are_refused():
    with pytest.raises(bs.InputError, match="upside down"):
        bs.invert_site([bs.ReceiverFunction(RF.time, -RF.amplitude, 0.06, 1.0)])


@pytest.mark.parametrize(("script", "moho"), [("own_data", 38.0), ("own_earth", 36.0)])
def test_the_examples_of_ones_own_data_and_earth(script, moho, tmp_path, capsys):
    source = (Path(__file__).parents[2] / "examples" / f"{script}.py").read_text()
    assert len(source.splitlines()) < 40
    assert [line for line in source.splitlines() if "import " in line] == ["import bayesseis as bs"]
    with contextlib.chdir(tmp_path):
        exec(source, names := {})
    summary = names["site"].summary
    assert summary["status"] == "converged"
    assert summary["moho_q05"] < moho < summary["moho_q95"] < summary["moho_q05"] + 8
    assert summary["moho_linear"] == pytest.approx(moho, abs=2.5)
    assert summary["linear_misfit"] < 1
    assert "converged" in capsys.readouterr().out
    assert (tmp_path / f"{script}.png").stat().st_size > 50_000
    assert np.isfinite(names["site"].linear.vs).all()
