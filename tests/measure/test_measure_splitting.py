import io
import pickle

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from obspy.io.sac import SACTrace

from bayesseis.cli.main import main
from bayesseis.earth.axes import apart
from benchmarks.splitting.splitting_errors import trial
from benchmarks.support.split_records import split_pulse

ORIGIN = obspy.UTCDateTime(2020, 1, 1)
SKS = 1467.0  # s, at 100 degrees from a surface source in IASP91
WINDOW = ("--window", SKS - 8, SKS + 20)
HEADERS = {"stla": 0.0, "stlo": 10.0, "evla": 0.0, "evlo": 110.0, "evdp": 0.0, "o": 0.0}  # due east


def write(folder, phi=50, dt=1.2, polarisation=90, channels=None, headers=HEADERS, station="SYN", noise=0.005):
    """`channels` maps each code to its true azimuth, first time and sampling interval."""
    paths, random = [], np.random.default_rng(0)
    for code, (azimuth, first, step) in (channels or {"BHN": (0, 1300, 0.05), "BHE": (90, 1300, 0.05)}).items():
        times = first + step * np.arange(round(300 / step))
        north, east = split_pulse(times - SKS, polarisation, phi, dt)
        data = north * np.cos(np.radians(azimuth)) + east * np.sin(np.radians(azimuth))
        data = data + random.normal(5, noise, times.size)
        trace = SACTrace(data=data.astype("f4"), delta=step, kcmpnm=code, kstnm=station, knetwk="XX")
        trace.reftime = ORIGIN
        for name, value in {"b": first, "cmpaz": azimuth, "cmpinc": 90, **headers}.items():
            setattr(trace, name, value)
        paths.append(folder / f"{station}.{polarisation}.{code}.sac")
        trace.write(str(paths[-1]))
    return paths


@pytest.fixture
def measure(capsys):
    def call(*arguments, status=0):
        assert main(["measure", "splitting", *map(str, arguments)]) == status
        output = capsys.readouterr()
        call.said = output.err
        return output.err if status else pd.read_csv(io.StringIO(output.out))

    return call


def holds(row, phi=50, dt=1.2):
    return not row["null"] and apart(row["phi"], phi) <= 2 and abs(row["dt"] - dt) <= 0.06


@pytest.mark.parametrize("phi", [50, 120, 150])
def test_every_method_finds_the_layer(tmp_path, measure, phi):
    row = measure(*write(tmp_path, phi), *WINDOW).iloc[0]
    assert holds(row, phi) and row["quality"] == "good" and row["back_azimuth"] == row["polarisation"] == 90
    for method in ("energy", "eigenvalue", "correlation"):
        assert apart(row[f"phi_{method}"], phi) <= 3 and row[f"dt_{method}"] == pytest.approx(1.2, abs=0.08)
    assert row["intensity"] == pytest.approx(1.2 * np.sin(2 * np.radians(90 - phi)), rel=0.12)


def test_errors_of_an_axis_at_north_do_not_span_the_compass(tmp_path, measure):
    row = measure(*write(tmp_path, 0, polarisation=45, headers={"baz": 45}, noise=0.1), *WINDOW).iloc[0]
    assert apart(row["phi"], 0) < 5 and 0 < row["phi_error"] < 15  # 45 if the region were cut at north


@pytest.mark.parametrize(("phi", "dt", "noise"), [(70, 1.2, 0.1), (160, 1.2, 0.1), (50, 0, 0.1), (50, 0, 0)])
def test_nulls(tmp_path, measure, phi, dt, noise):
    row = measure(*write(tmp_path, phi, dt, 70, headers={"baz": 70}, noise=noise), *WINDOW).iloc[0]
    assert row["null"] and row["dt"] == 0 and row["quality"] != "poor" and abs(row["intensity"]) < 0.15


@pytest.mark.parametrize(
    "channels",
    [
        {"BH1": (217, 1300, 0.05), "BH2": (127, 1300, 0.05)},
        {"BHN": (25, 1300, 0.05), "BHE": (115, 1300, 0.05)},
        {"LHN": (0, 1300.0, 1.0), "LHE": (90, 1317.45, 1.0)},
        {"BHN": (0, 1300.0, 0.025), "BHE": (90, 1310.13, 0.2)},
    ],
)
def test_azimuths_start_times_and_rates_are_respected(tmp_path, measure, channels):
    assert holds(measure(*write(tmp_path, channels=channels, noise=0.001), *WINDOW).iloc[0])


def test_a_wave_that_is_not_radial_is_measured_and_remarked_on(tmp_path, measure):
    row = measure(*write(tmp_path, polarisation=10), *WINDOW).iloc[0]
    assert holds(row) and apart(row["polarisation"], 10) < 2 and "off radial" in row["remark"]


def test_without_geometry_the_polarisation_is_measured(tmp_path, measure):
    files = write(tmp_path, headers={})
    row = measure(*files, *WINDOW).iloc[0]
    assert holds(row) and np.isnan(row["back_azimuth"]) and apart(row["polarisation"], 90) < 2
    assert "set BAZ" in measure(*files, *WINDOW, "--method", "energy", status=2)
    assert holds(measure(*files, *WINDOW, "--method", "energy", "--back-azimuth", 270).iloc[0])
    assert "origin time" in measure(*files, status=2)
    assert holds(measure(*files, "--event", ORIGIN, 0, 110, 0, "--station", 0, 10).iloc[0])


def test_the_window_is_predicted(tmp_path, measure):
    row = measure(*write(tmp_path), "--figures", tmp_path / "figures").iloc[0]
    assert holds(row) and row["phase"] == "SKS" and row["window_start"] == pytest.approx(SKS - 8, abs=1)
    assert [path.name[:11] for path in (tmp_path / "figures").glob("*.png")] == ["XX.SYN_2020"]


def test_miniseed_with_a_catalogue_and_an_inventory(tmp_path, measure):
    stream, channels = obspy.Stream(), []
    for path, azimuth, gain in zip(
        write(tmp_path, channels={"BH1": (30, 1300, 0.05), "BH2": (120, 1300, 0.05)}), (30, 120), (1, 3), strict=True
    ):
        trace = obspy.read(path)[0]
        trace.data *= gain
        stream += trace
        response = stationxml.Response(instrument_sensitivity=stationxml.InstrumentSensitivity(gain, 1, "m/s", "V"))
        channels.append(stationxml.Channel(trace.stats.channel, "", 0, 10, 0, 0, azimuth, 0, response=response))
    stream.write(tmp_path / "a[1].mseed")
    network = stationxml.Network("XX", [stationxml.Station("SYN", 0, 10, 0, channels)])
    obspy.Inventory([network]).write(str(tmp_path / "stations.xml"), "STATIONXML")
    origins = [quakeml.Origin(time=ORIGIN + late, latitude=0, longitude=110, depth=0) for late in (0, -900, 1e5)]
    obspy.Catalog([quakeml.Event(origins=[origin]) for origin in origins]).write(tmp_path / "events.xml", "QUAKEML")
    given = (tmp_path / "a[1].mseed", "--catalogue", tmp_path / "events.xml")
    table = measure(*given, "--inventory", tmp_path / "stations.xml")
    assert len(table) == 1 and holds(table.iloc[0]) and table["lon"][0] == 10
    assert "azimuth of channel" in measure(*given, "--station", 0, 10, status=2)


def test_bad_records_are_named_and_the_rest_measured(tmp_path, measure):
    files = [*write(tmp_path, station="=A"), *write(tmp_path, station="HALF")[:1], *write(tmp_path, station="DEAD")]
    dead = SACTrace.read(files[-1])
    dead.data[:] = 7
    dead.write(str(files[-1]))
    files += write(tmp_path, station="SKEW", channels={"BHN": (0, 1300, 0.05), "BHE": (20, 1300, 0.05)})
    files += write(tmp_path, station="SHORT", channels={"BHN": (0, 1300, 0.05), "BHE": (90, 1170, 0.05)})
    (tmp_path / "notes.txt").write_text("not a seismogram\n")
    (tmp_path / "stream.pickle").write_bytes(pickle.dumps(obspy.read(files[0])))
    table = measure(*files, tmp_path / "notes.txt", tmp_path / "stream.pickle", *WINDOW)
    assert table["station"].tolist() == ["XX.=A"]
    reasons = {"HALF": "two horizontal", "DEAD": "dead", "SKEW": "right angles", "SHORT": "are needed"}
    for name, words in (reasons | {"notes.txt": "cannot be read", "stream.pickle": "run code"}).items():
        assert any(name in line and words in line for line in measure.said.splitlines())


def test_events_with_the_same_times_stay_apart(tmp_path, measure):
    files = [path for baz in (10, 100) for path in write(tmp_path, polarisation=baz, headers={"baz": baz})]
    table = measure(*files, *WINDOW)
    assert sorted(table["back_azimuth"]) == [10, 100] and all(holds(row) for _, row in table.iterrows())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--window", 20, 10), "earlier first"),
        (("--window", 10, 40), "starts at B"),
        (("--band", 0.2, 0.02), "lower first"),
        (("--band", 8, 50), "Nyquist"),
        (("--phase", "XYZ"), "TauP"),
        (("--phase", "PcP"), "no PcP at 100"),
        (("--event", "noon", 0, 0, 0), "as in"),
        (("--event", "2020-01-01", 110, 0, 0), "latitude"),
        (("--event", "2021-01-01", 0, 110, 0), "UTC"),
    ],
)
def test_bad_options(tmp_path, measure, options, words):
    assert words in measure(*write(tmp_path), *options, status=2)


def test_errors_are_honest_in_noise():
    random = np.random.default_rng(1)
    means = pd.DataFrame([trial(random, 0.04, 4, "eigenvalue") for _ in range(60)]).astype(float).mean()
    assert means[["nulls found", "phi within 2 errors", "dt within 2 errors"]].min() > 0.85
    assert means["splits called null"] < 0.1


@pytest.mark.parametrize("station", ["L07A", "HUMO", "DAN", "116A", "NE81"])
def test_against_sheba(data_dir, measure, station):
    folder = data_dir / "sks-waveforms-western-us"
    theirs = pd.read_csv(folder / "Sample_SKS_SKKS_data.sdb", sep=r"\s+", index_col="STAT").loc[station]
    files = folder.glob(f"{station}_*")
    row = measure(*files, "--window", theirs["WBEG"], theirs["WEND"], "--band", 0.01, 0.5).iloc[0]
    assert row["null"] == (theirs["Q"] < 0)
    assert row["null"] or (apart(row["phi"], theirs["FAST"]) <= 8 and abs(row["dt"] - theirs["TLAG"]) <= 0.25)


@pytest.mark.parametrize(
    ("event", "station", "highest", "bounds"),
    [
        (("2018-08-28T22:35:13", 16.76, 146.87, 60), (48.216, 7.159), 0.15, (68, 90, 1.0, 1.6)),
        (("2001-06-29T18:35:51", -19.52, -66.25, 274), (48.771, 9.194), 0.2, None),
        (("2009-11-14T19:44:29", -22.97, -66.64, 220), (48.771, 9.194), 0.15, None),
    ],
)
def test_against_splitlab(data_dir, measure, event, station, highest, bounds):
    files = (data_dir / "sks-waveforms-stu-ech").glob(f"{event[0][:4]}.*")
    row = measure(*files, "--event", *event, "--station", *station, "--band", 0.02, highest).iloc[0]
    assert row["null"] == (bounds is None)
    assert row["null"] or (bounds[0] <= row["phi"] <= bounds[1] and bounds[2] <= row["dt"] <= bounds[3])
