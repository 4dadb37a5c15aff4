import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from seismograms import ORIGIN, RADIAL, SENSOR, SLOWNESS, TRANSVERSE, pulses, run, teleseism

from bayesseis.measure.rf import job
from bayesseis.measure.rf.h_kappa import h_kappa
from bayesseis.survey.load import load_survey


def read(path):
    trace = obspy.read(path)[0]
    return trace.times() + trace.stats.sac.b, trace.data.astype(float), trace.stats.sac


def table(out):
    return pd.read_csv(out / "records.csv", keep_default_na=False)


def assert_radial(out, gauss=2.5, tolerance=0.02):
    time, data, _ = read(next(out.glob(f"*a{gauss:g}_R.sac")))
    assert data == pytest.approx(pulses(RADIAL, time, gauss), abs=tolerance * data.max())


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(("method", "tolerance"), [("iterative", 0.02), ("waterlevel", 0.04)])
def test_known_spikes_come_back_with_cps_headers(tmp_path, method, tolerance):
    out = tmp_path / "out"
    assert run("measure", "rf", teleseism(tmp_path / "raw"), "--gauss", "1,2.5", "--method", method, "--out", out) == 0
    for gauss in (1, 2.5):
        assert_radial(out, gauss, tolerance)
    time, data, sac = read(out / "XX.SYN_20200101T000000_a2.5_T.sac")
    assert data == pytest.approx(pulses(TRANSVERSE, time, 2.5), abs=0.01)
    assert (sac.user0, sac.b, sac.baz, sac.cmpaz, sac.kuser0, sac.kcmpnm) == (2.5, -10, 90, 0, "Rftn", "BHT")
    assert sac.user4 == pytest.approx(SLOWNESS, rel=2e-3)


def test_the_folder_is_an_input_as_it_stands(tmp_path):
    assert run("measure", "rf", teleseism(tmp_path / "raw", station="=A/B"), "--out", tmp_path / "rf") == 0
    (tmp_path / "survey.toml").write_text('[[cell]]\nname = "A"\nlat = 0\nlon = 10\nrf = ["rf/*"]\n')
    (trace,) = load_survey(tmp_path / "survey.toml").cells[0].observations
    assert (trace.gauss, trace.back_azimuth, trace.rotation) == (2.5, 90, "zr")
    assert (tmp_path / "rf" / "XX.=A%2FB.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    "changes",
    [
        {"sensor": SENSOR | {"BHZ": (0, 180)}},
        {"sensor": {"BHZ": (0, 0), "BHR": (270, 90)}},
        {"sensor": {"BHZ": (0, 0), "BHN": (270, 90), "BHE": (0, 90)}},
        {"evdp": 1000.0},
        {"o": None, "evdp": 0.0, "a": 608.3},
    ],
    ids=["Z down", "R alone", "rotated by SAC", "depth in metres", "a pick"],
)
def test_conventions(tmp_path, changes):
    assert run("measure", "rf", teleseism(tmp_path / "raw", **changes), "--out", tmp_path / "out") == 0
    assert_radial(tmp_path / "out")


@pytest.mark.usefixtures("undrawn")
def test_a_different_sensor_on_the_vertical_is_undone(tmp_path):
    """A first-order high-pass at 0.3 Hz with a gain of 5, by its formula, and the same in StationXML."""

    def through(code, data):
        s = 2j * np.pi * np.fft.rfftfreq(8000, 0.1)
        return np.fft.irfft(np.fft.rfft(data - 3, 8000) * 5 * s / (s + 1.885))[: data.size] if code == "BHZ" else data

    channels = []
    for code, (azimuth, incidence) in SENSOR.items():
        zeros, poles, gain = ([0j], [-1.885 + 0j], 5.0) if code == "BHZ" else ([], [], 1.0)
        response = stationxml.Response.from_paz(
            zeros, poles, gain, 1000.0, output_units="COUNTS", normalization_frequency=1000.0
        )
        channels.append(stationxml.Channel(code, "", 0, 10, 0, 0, azimuth, incidence - 90, response=response))
    raw = teleseism(tmp_path / "raw", change=through, noise=1e-4, stla=None, stlo=None, cmpaz=0.0)
    network = stationxml.Network("XX", [stationxml.Station("SYN", 0, 10, 0, channels)])
    stationxml.Inventory([network]).write(raw / "stations.xml", "STATIONXML")
    assert run("measure", "rf", raw, "--out", tmp_path / "out") == 0
    assert_radial(tmp_path / "out", tolerance=0.04)


def _spoiling(code, how):
    return lambda own, data: how(data) if own == code else data


BAD = {
    "a component is missing": {"sensor": {"BHZ": (0, 0), "BH1": (40, 90)}},
    "BH1 is a dead channel;": {"change": _spoiling("BH1", np.zeros_like)},
    "BH2 is a dead channel, under": {
        "change": _spoiling("BH2", lambda d: 1e-6 * np.random.default_rng(0).standard_normal(d.size))
    },
    "gap that was filled": {"change": _spoiling("BHZ", lambda d: np.where(np.arange(d.size) // 100 == 9, 0, d))},
    "not numbers": {"change": _spoiling("BHZ", lambda d: np.where(np.arange(d.size) == 900, np.nan, d))},
    "clipped": {"change": _spoiling("BHZ", lambda d: np.clip(d, 2.9, 3.1))},
    "station has no coordinates": {"stla": None},
    "earthquake has no coordinates": {"evlo": None},
    "no earthquake's depth": {"evdp": 3e6},
    "after it is due; check the origin time and the units of depth": {"evdp": 400.0},
    "right angles": {"sensor": SENSOR | {"BH2": (45, 90)}},
    "outside --distance": {"evlo": 25.0},
}


@pytest.mark.usefixtures("undrawn")
def test_bad_records_are_skipped_with_their_reasons(tmp_path, capsys):
    raw = teleseism(tmp_path / "raw")
    for day, changes in enumerate(BAD.values(), start=1):
        teleseism(raw, day, **changes)
    whole = obspy.read(teleseism(raw, 20) / "SYN.20.BH1.sac")[0]
    whole.slice(None, whole.stats.starttime + 90).write(str(raw / "SYN.20.BH1.sac"), "SAC")
    whole.slice(whole.stats.starttime + 95).write(str(raw / "SYN.20.BH1.more.sac"), "SAC")
    (raw / "broken.mseed").write_bytes(b"no seismogram")
    assert run("measure", "rf", raw, "--out", tmp_path / "out") == 0
    rows = table(tmp_path / "out")
    assert rows["status"].tolist() == ["accepted", *["skipped"] * 11, "unselected", "skipped", "skipped"]
    for reason, expected in zip(rows["reason"][1:], [*BAD, "BH1 has a gap", "broken.mseed"], strict=True):
        assert expected in reason
    assert len(list((tmp_path / "out").glob("*_R.sac"))) == 1
    assert "SYN.1.BH1.sac" in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
def test_three_quality_tests_and_running_again(tmp_path, monkeypatch):
    raw, out = tmp_path / "raw", tmp_path / "out"
    for day in range(3):
        teleseism(raw, day)
    teleseism(raw, 3, noise=0.1)
    teleseism(
        raw, 4, change=lambda code, d: d + (code != "BHZ") * 0.15 * np.random.default_rng(1).standard_normal(d.size)
    )
    teleseism(raw, 5, radial={at: -height for at, height in RADIAL.items()})
    assert run("measure", "rf", raw, "--out", out) == 0
    rows = table(out)
    assert rows["status"].tolist() == ["accepted"] * 3 + ["rejected"] * 3
    assert [reason.split()[0] for reason in rows["reason"][3:]] == ["signal-to-noise", "fit", "its"]
    assert float(rows["difference"][5]) == pytest.approx(400, rel=0.02)  # of a trace from its opposite

    assert run("measure", "rf", teleseism(tmp_path / "more", 6), "--out", out) == 0
    assert len(list(out.glob("*_R.sac"))) == 4
    monkeypatch.setattr(job, "measure", None)  # so nothing can be computed again
    assert run("measure", "rf", raw, "--out", out, "--min-snr", 0, "--min-fit", 0, "--max-difference", 1e9) == 0
    assert len(list(out.glob("*_R.sac"))) == 7
    assert run("measure", "rf", raw, "--out", out) == 0
    assert len(list(out.glob("*_R.sac"))) == 4


@pytest.mark.usefixtures("undrawn")
def test_a_wrong_sensor_azimuth_is_measured(tmp_path, capsys):
    for day in range(3):
        raw = teleseism(tmp_path / "raw", day)
    for path in raw.glob("*BH[12].sac"):
        trace = obspy.read(path)[0]
        trace.stats.sac.cmpaz -= 25
        trace.write(str(path), "SAC")
    assert run("measure", "rf", raw, "--out", tmp_path / "out") == 0
    assert pd.read_csv(tmp_path / "out" / "hk.csv")["misalignment"][0] == pytest.approx(25, abs=1)
    assert "check the sensor's azimuth" in capsys.readouterr().err


def test_h_kappa_of_a_layer():
    time, slowness = np.arange(-100, 1000) / 20, np.linspace(0.04, 0.08, 6)
    s, p = (38.0 * np.sqrt(velocity**-2 - slowness**2) for velocity in (6.3 / 1.8, 6.3))
    traces = np.array(
        [pulses({0: 0.4, a - b: 0.1, a + b: 0.05, 2 * a: -0.04}, time, 2.5) for a, b in zip(s, p, strict=True)]
    )
    found = h_kappa(time, traces, slowness, 6.3)
    assert (found.thickness, found.vpvs, found.at_edge) == (38.0, pytest.approx(1.8), False)


@pytest.mark.parametrize("options", [["--gauss", 900], ["--window", 5, 50], ["--min-fit", 200], ["--distance", 90, 30]])
def test_bad_options(tmp_path, options, capsys):
    assert run("measure", "rf", "x", "--out", tmp_path / "out", *options) == 2
    assert options[0] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("files", "reference", "options", "scale"),
    [
        ("lac_sp.?", "lac.i.eqr", ["--gauss", 2.5], 1.0),
        ("uln_*", "ULN_TEST.eqr", ["--gauss", 1, "--method", "waterlevel"], np.pi**-0.5),  # its pulse has unit height
    ],
)
def test_ammons_references(data_dir, tmp_path, files, reference, options, scale):
    folder = data_dir / "teleseismic-waveforms" / "ammon-decon-tests"
    assert run("measure", "rf", *folder.glob(files), "--out", tmp_path, *options) == 0
    (time, ours, _), (their_time, theirs, _) = read(next(tmp_path.glob("*_R.sac"))), read(folder / reference)
    shared = (their_time >= time[0]) & (their_time <= time[-1])
    assert np.corrcoef(np.interp(their_time[shared], time, ours), theirs[shared])[0, 1] > 0.98
    assert ours.max() == pytest.approx(scale * theirs.max(), rel=0.05)


@pytest.mark.usefixtures("undrawn")
def test_real_sets_run_from_raw_files(data_dir, tmp_path):
    folder, event = data_dir / "teleseismic-waveforms", ("2011-11-07T22:35:27.2", 11.63, -85.80, 183.4)
    assert run("measure", "rf", folder / "cx-pb01", "--out", tmp_path / "one") == 0
    assert len(table(tmp_path / "one").query("status in ('accepted', 'rejected')")) == 13
    assert run("measure", "rf", folder / "ta-nicaragua-2011", "--event", *event, "--out", tmp_path / "ten") == 0
    assert table(tmp_path / "ten").query("status == 'accepted'")["station"].nunique() == 10


def catalogue(path, *origins):
    """Of (s after the record's own origin, latitude, longitude, magnitude)."""
    events = [
        quakeml.Event(
            origins=[quakeml.Origin(time=ORIGIN + late, latitude=lat, longitude=lon, depth=0)],
            magnitudes=[quakeml.Magnitude(mag=size)],
        )
        for late, lat, lon, size in origins
    ]
    obspy.Catalog(events).write(str(path), "QUAKEML")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("other", "statuses"),
    [
        ((-400, 60, 10, 6), ["unselected", "accepted"]),
        ((5, 60, 10, 6), ["skipped", "skipped"]),
        ((5, 60, 10, 4), ["accepted", "skipped"]),
    ],
    ids=["P outside the record", "P at the same time", "a small one at the same time"],
)
def test_a_record_serves_only_its_own_earthquake(tmp_path, other, statuses):
    raw = teleseism(tmp_path / "raw", sensor={"BHZ": (0, 0), "BHR": (270, 90)}, a=608.3, ka="P")
    catalogue(raw / "events.xml", (0, 0, 70, 6), other)
    run("measure", "rf", raw, "--out", tmp_path / "out")
    assert table(tmp_path / "out")["status"].tolist() == statuses


@pytest.mark.usefixtures("undrawn")
def test_a_corrected_earthquake_replaces_and_a_refused_width_does_not(tmp_path):
    raw = teleseism(tmp_path / "raw")
    for origin, lon in (("2020-01-01T00:00:03", -50), ("2020-01-01T00:00:00", 70)):
        assert run("measure", "rf", raw, "--event", origin, 0, lon, 0, "--out", raw / "out") == 0
    assert table(raw / "out")["back_azimuth"].tolist() == [90]
    assert run("measure", "rf", raw, "--gauss", 20, "--out", raw / "out") == 2
    assert_radial(raw / "out")


@pytest.mark.usefixtures("undrawn")
def test_a_synthetic_with_no_noise(tmp_path):
    assert run("measure", "rf", teleseism(tmp_path / "raw", noise=0), "--out", tmp_path / "out") == 0
    assert_radial(tmp_path / "out")
