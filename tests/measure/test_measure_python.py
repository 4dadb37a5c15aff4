"""`bs.measure` on ObsPy's objects, as a script calls it."""

import inspect
import io
import pickle
import re
import subprocess
import sys
import tempfile

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from recorded import write_seismograms
from seismograms import (
    ORIGIN,
    RADIAL,
    SENSOR,
    SLOWNESS,
    correlation,
    group_velocity,
    phase_velocity,
    pulses,
    run,
    teleseism,
)

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.examples.recordings import write_recordings
from bayesseis.measure.rf import job

MODEL = bs.LayeredModel([30, 0], [6.0, 8.0], [3.5, 4.5], [2.7, 3.3])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    write_seismograms(folder := tmp_path_factory.mktemp("seismograms"))
    return folder


@pytest.fixture
def measured(tmp_path, monkeypatch):
    """Calls a function, and checks that it leaves no file and changes no argument."""
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    monkeypatch.setattr(tempfile, "tempdir", str(empty))

    def call(function, *arguments, **settings):
        before = pickle.dumps((arguments, settings))
        alone = {"workers": 1} if "workers" in inspect.signature(function).parameters else {}
        result = function(*arguments, **alone | settings)
        assert pickle.dumps((arguments, settings)) == before
        assert not list(empty.iterdir())
        return result

    return call


def read(folder):
    return obspy.read(str(folder / "*.sac"))


def bare(stream):
    """As from miniSEED."""
    for trace in stream:
        del trace.stats.sac
    return stream


def metadata(folder):
    return obspy.read_inventory(f"{folder}.stations.xml"), obspy.read_events(f"{folder}.events.xml")


def mask(trace, first, stop):
    trace.data = np.ma.masked_array(trace.data, (np.arange(len(trace)) >= first) & (np.arange(len(trace)) < stop))


def assert_spikes(trace):
    assert trace.data == pytest.approx(pulses(RADIAL, trace.times() + trace.stats.sac.b, 2.5), abs=0.012)


def assert_same(stream, folder):
    for ours, theirs in zip(stream.copy().sort(), read(folder).sort(), strict=True):
        assert np.array_equal(ours.data, theirs.data)
        assert ours.stats.sac == theirs.stats.sac


@pytest.mark.usefixtures("undrawn")
def test_rf_of_a_stream_is_that_of_its_files(tmp_path, measured):
    raw = teleseism(tmp_path / "raw")
    found = measured(bs.measure.rf, read(raw), gauss=2.5)
    (radial,) = found.select(component="R")
    assert_spikes(radial)
    assert (radial.stats.sac.user0, radial.stats.sac.user4) == (2.5, pytest.approx(SLOWNESS, rel=2e-3))
    assert found.attrs["records"]["status"].tolist() == ["accepted"]
    assert found.attrs["hk"]["moho"][0] == pytest.approx(35, abs=3)
    assert run("measure", "rf", raw, "--out", tmp_path / "out") == 0
    assert_same(found, tmp_path / "out")
    assert_same(measured(bs.measure.rf, raw), tmp_path / "out")


def test_rf_takes_an_inventory_and_a_catalogue(tmp_path, measured):
    stream = bare(read(teleseism(tmp_path / "raw")))
    gain = stationxml.Response.from_paz([], [], 2.0, output_units="COUNTS")
    channels = [
        stationxml.Channel(c, "", 0, 10, 0, 0, turn, dip - 90, response=gain) for c, (turn, dip) in SENSOR.items()
    ]
    inventory = obspy.Inventory([stationxml.Network("XX", [stationxml.Station("SYN", 0, 10, 0, channels)])])
    event = quakeml.Event(origins=[quakeml.Origin(time=ORIGIN, latitude=0, longitude=70, depth=0)])
    catalogue = obspy.Catalog([event])
    for earthquake in (
        {"catalogue": catalogue},
        {"catalog": catalogue},
        {"event": event},
        {"event": (ORIGIN, 0, 70, 0)},
    ):
        assert_spikes(measured(bs.measure.rf, stream, inventory=inventory, **earthquake)[0])
    assert_spikes(measured(bs.measure.rf, [*stream, inventory, catalogue])[0])

    stream.remove_sensitivity(inventory)
    with pytest.raises(bs.InputError, match="removed the response already; give no_response"):
        measured(bs.measure.rf, [stream, inventory, catalogue])
    assert_spikes(measured(bs.measure.rf, [stream, inventory, catalogue], no_response=True)[0])


def test_masked_samples_are_gaps(tmp_path, measured, capsys):
    stream = read(teleseism(teleseism(tmp_path / "raw"), 1))
    mask(stream[0], 20, 40)  # long before P
    mask(stream[3], 800, 805)
    found = measured(bs.measure.rf, stream + obspy.Trace())
    assert found.attrs["records"]["status"].tolist() == ["accepted", "skipped", "skipped"]
    assert_spikes(found[0])
    empty, gap = found.attrs["skipped"]
    assert "trace 6" in empty and "no samples" in empty
    assert "trace 3 (XX.SYN..BH1)" in gap and "has a gap" in gap
    assert gap in capsys.readouterr().err
    measured(bs.measure.rf, stream, quiet=True)
    assert capsys.readouterr().err == ""


def test_headers_that_obspy_leaves_stale(tmp_path, measured):
    stream = read(teleseism(tmp_path / "raw"))
    stream.trim(stream[0].stats.starttime + 25)  # B stays as it was
    assert_spikes(measured(bs.measure.rf, stream)[0])
    stream[0].stats.channel, stream[1].stats.channel = "BHN", "BHE"
    with pytest.raises(bs.InputError, match="component 1 has become N, but CMPAZ is still 40"):
        measured(bs.measure.rf, stream)


@pytest.mark.usefixtures("undrawn")
def test_a_folder_resumes_until_the_samples_change(tmp_path, monkeypatch):
    raw, out = teleseism(tmp_path / "raw"), tmp_path / "out"
    first = bs.measure.rf(read(raw), out=out, workers=1)
    assert_same(first, out)
    with monkeypatch.context() as patch:
        patch.setattr(job, "measure", None)  # so nothing can be computed again
        assert bs.measure.rf(read(raw), out=str(out), workers=1) == first
        assert not bs.measure.rf(read(raw), out=out, workers=1, load=False)
    stream = read(raw)
    stream.select(component="Z")[0].data *= 2
    assert bs.measure.rf(stream, out=out, workers=1)[0].data == pytest.approx(first[0].data / 2, abs=1e-5)


def test_noise_goes_on_to_dispersion(files, tmp_path, measured):
    stream = read(files / "continuous")
    found = measured(bs.measure.noise, stream, band=np.array([0.04, 0.3]))
    assert found.attrs["pairs"]["component"].tolist() == [trace.stats.channel for trace in found] == ["ZZ", "RR", "TT"]
    assert found[0].stats.sac.b + found[0].data.argmax() == 55
    assert run("measure", "noise", files / "continuous", "--band", 0.04, 0.3, "--out", tmp_path / "out") == 0
    assert_same(found, tmp_path / "out")
    paths = measured(bs.measure.dispersion, found, periods=8).query("type == 'group'")
    assert paths["wave"].tolist() == ["rayleigh", "rayleigh", "love"]
    assert paths["velocity"].tolist() == pytest.approx([1.5 * 111.3195 / 55.3] * 3, rel=0.02)


def test_noise_with_gaps_over_midnight_on_two_workers(files, measured):
    stream, inventory = bare(read(files / "continuous")), obspy.read_inventory(files / "continuous.stations.xml")
    for trace in stream:
        trace.stats.starttime -= 3600
        mask(trace, 1000, 1400)
        trace.data.data[1000:1400] = 1e9 * np.arange(400)
    found = measured(bs.measure.noise, stream, inventory=inventory, band=(0.04, 0.3), vertical=True, workers=2)
    assert found.attrs["pairs"]["days"].tolist() == [2]
    assert found[0].stats.sac.b + found[0].data.argmax() == 55


def test_dispersion_of_a_trace(tmp_path, measured):
    trace, periods = obspy.read(correlation(tmp_path / "a.sac"))[0], np.array([20, 10, 15, 60])
    curve = pd.DataFrame({"period": [5, 15, 40], "velocity": phase_velocity(np.array([5, 15, 40]))})
    for reference in (None, curve, MODEL):
        phase = measured(bs.measure.dispersion, trace, periods=periods, reference=reference).query("type == 'phase'")
        assert phase["period"].tolist() == [10, 15, 20]
        assert phase["velocity"].tolist() == pytest.approx(phase_velocity(phase["period"]).tolist(), rel=0.003)
    everything = measured(bs.measure.dispersion, trace, periods=periods, rejected=True)
    assert everything.query("reason != ''")["period"].tolist() == [60, 60]
    mask(trace, 1300, 1310)
    with pytest.raises(bs.InputError, match="masked samples"):
        measured(bs.measure.dispersion, trace, periods=10)


def test_dispersion_is_measured_again_for_another_source(tmp_path):
    path, settings = correlation(tmp_path / "a.sac"), {"periods": [10, 15], "workers": 1}
    before = bs.measure.dispersion(path, out=tmp_path / "out", **settings)
    after = bs.measure.dispersion(path, out=tmp_path / "out", source="green", **settings)
    assert after.equals(bs.measure.dispersion(path, source="green", **settings))
    assert not after.equals(before)


def test_dispersion_of_an_earthquake(files, measured):
    stream, (inventory, catalogue) = bare(read(files / "surface_waves")), metadata(files / "surface_waves")
    table = measured(bs.measure.dispersion, stream, periods=[15, 20], inventory=inventory, catalogue=catalogue)
    assert table["velocity"].tolist() == pytest.approx(group_velocity(np.array([15, 20])), rel=0.01)


def test_splitting(files, measured, capsys):
    stream, (inventory, catalogue) = read(files / "core_phase"), metadata(files / "core_phase")
    table = measured(bs.measure.splitting, stream)
    assert (table["phi"][0], table["dt"][0]) == (pytest.approx(50, abs=3), pytest.approx(1.2, abs=0.1))
    assert table.equals(measured(bs.measure.splitting, files / "core_phase"))
    assert main(["measure", "splitting", *map(str, (files / "core_phase").iterdir())]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["dt"][0] == table["dt"][0].round(3)

    window = {"window": (1460, 1490)}
    whole = measured(bs.measure.splitting, stream, **window)
    trimmed = measured(bs.measure.splitting, stream.slice(stream[0].stats.starttime + 50), **window)
    assert trimmed["time"][0] == whole["time"][0] == "2020-01-01T00:24:20"
    assert measured(bs.measure.splitting, [bare(stream), inventory, catalogue])["phi"][0] == table["phi"][0]
    mask(stream[0], 1500, 1510)
    with pytest.raises(bs.InputError, match="BHE holds 0.0 to 149.9 and 151.0"):
        measured(bs.measure.splitting, [stream, inventory, catalogue])


def test_delays(files, measured):
    stream, (inventory, catalogue) = bare(read(files / "array")), metadata(files / "array")
    late = stream.select(station="S0").copy()
    for trace in late:
        trace.stats.station, trace.stats.starttime = "S1", trace.stats.starttime + 1.5
    stream = late + obspy.Stream([trace for trace in stream if trace.stats.station != "S1"])
    mask(stream.select(station="S4", component="N")[0], 1200, 1210)
    table = measured(bs.measure.delays, stream, inventory=inventory, catalogue=catalogue, phase="S", rejected=True)
    table = table.set_index("station")
    assert table["delay"]["XX.S1"] - table["delay"]["XX.S0"] == pytest.approx(1.5, abs=0.03)
    assert ["has a gap" in reason for reason in table["reason"]] == [False] * 4 + [True]
    assert measured(bs.measure.delays, read(files / "array"), axis=33).equals(
        measured(bs.measure.delays, files / "array", axis=33)
    )


def test_envelopes(files, measured):
    found = measured(bs.measure.envelopes, MODEL, read(files / "local"), band=(0.2, 0.6))
    observed, predicted = found[:2], found[2:]
    assert [trace.stats.predicted for trace in found] == [False] * 2 + [True] * 24
    for trace, degrees in zip(observed, (0.15, 0.3), strict=True):
        assert (trace.stats.starttime, trace.stats.sac.dist) == (ORIGIN, pytest.approx(111.19 * degrees, rel=1e-3))
        assert trace.times()[np.nanargmax(trace.data)] == pytest.approx(33 * degrees, abs=0.3)
    last = predicted[-1]
    assert last.times()[last.data.argmax()] == pytest.approx(np.hypot(last.stats.sac.dist, 5) / 3.5, abs=0.4)
    assert len(found.attrs["figure"].axes) == 2


@pytest.mark.parametrize(
    ("name", "first", "settings", "words"),
    [
        ("rf", "x", {"gaus": 1}, "measure.rf takes no gaus; it takes files, .*gauss"),
        ("rf", "x", {"gauss": "wide"}, "gauss is 'wide'; input should be a valid number"),
        ("rf", "x", {"gauss": []}, "gauss is empty"),
        ("rf", "x", {"window": [-30]}, r"window is \[-30\]; a value is missing"),
        ("rf", "x", {"method": "iterative", "water_level": 0.01}, "leave one out"),
        ("rf", np.zeros((3, 9)), {}, "files cannot be of type ndarray; give a path or an object: Stream"),
        ("rf", "x", {"inventory": obspy.Catalog()}, "inventory cannot be of type Catalog"),
        ("rf", "x", {"event": 5}, "give the earthquake as in"),
        ("rf", obspy.Stream(), {}, "there are no seismograms"),
        ("noise", "x", {"normalise": "one-bit"}, "normalise is 'one-bit'; input should be 'running', 'onebit' or"),
        ("noise", "x", {"event": 5}, "takes no event"),
        ("dispersion", "x", {}, "no periods were given"),
        ("dispersion", "x", {"periods": [10, np.nan]}, "periods must be"),
        ("delays", "x", {"component": "Z"}, "component is 'Z'"),
        ("splitting", "x", {"station": (np.nan, 0)}, "must be finite"),
        ("envelopes", [1, 2], {}, "model cannot be of type list"),
        ("envelopes", MODEL, {"cell": "A"}, "the model is not the folder of a run"),
    ],
)
def test_bad_arguments(name, first, settings, words):
    with pytest.raises(bs.InputError, match=words):
        getattr(bs.measure, name)(first, **settings)


@pytest.mark.parametrize("name", bs.measure.__all__)
def test_every_flag_is_an_argument(name, capsys):
    with pytest.raises(SystemExit):
        main([*["measure"] * (name != "envelopes"), name, "--help"])
    usage = capsys.readouterr().out.partition("\n\n")[0]
    flags = {flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", usage)}
    assert len(flags) > 5
    assert flags - {"figures_as"} <= inspect.signature(getattr(bs.measure, name)).parameters.keys()


def test_the_namespace_is_lazy():
    code = "import sys, bayesseis as bs; assert 'rf' in dir(bs.measure) and 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_objects_go_from_one_measurement_to_the_next(tmp_path):
    write_recordings(tmp_path, days=1, earthquakes=3, outer=0)
    given = {"inventory": obspy.read_inventory(tmp_path / "stations.xml"), "workers": 1}
    records = obspy.read(tmp_path / "earthquakes/*").select(station="S00")
    traces = bs.measure.rf(records, catalogue=obspy.read_events(tmp_path / "events.xml"), **given)
    assert traces.attrs["hk"]["moho"][0] == pytest.approx(pd.read_csv(tmp_path / "truth.csv")["moho"][0], abs=2)
    correlations = bs.measure.noise(obspy.read(tmp_path / "continuous/*S0[0-2]*"), **given)
    assert set(bs.measure.dispersion(correlations, periods=[6, 8, 10], workers=1)["wave"]) == {"rayleigh", "love"}
