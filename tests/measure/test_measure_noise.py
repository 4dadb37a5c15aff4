import io

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core import inventory as stationxml
from obspy.geodetics import gps2dist_azimuth
from obspy.io.sac import SACTrace
from scipy.signal import hilbert, resample
from seismograms import ORIGIN, run

from bayesseis.measure.noise import job as noise

PLACES = {"A": (45.0, 10.0), "B": (46.0, 11.5)}
DELAYS = {"ZZ": 55.3, "RR": 55.3, "TT": 47.6}
COUNT = 10800  # s
BAND = ("--band", 0.04, 0.3)


def write(folder, station, day=0, rate=1.0, shift=0.0, turn=0.0, change=None, codes="Z12", place=None):
    """Three hours of noise that runs from A to B, with its samples `shift` s late."""
    folder.mkdir(exist_ok=True)
    _, azimuth, back = gps2dist_azimuth(*PLACES["A"], *PLACES["B"])
    frequency, random = np.fft.rfftfreq(COUNT), np.random.default_rng(day)
    waves = {}
    for name, delay in DELAYS.items():
        spectrum = np.fft.rfft(random.standard_normal(COUNT)) * (frequency < 0.4)
        waves[name] = np.fft.irfft(spectrum * np.exp(2j * np.pi * frequency * (shift - delay * (station == "B"))))
    for code in codes:
        own = turn + 90 * (code == "2")
        angle = np.radians(own - (azimuth if station == "A" else back + 180))
        data = waves["ZZ"] if code == "Z" else waves["RR"] * np.cos(angle) + waves["TT"] * np.sin(angle)
        data = resample(data, round(COUNT * rate))
        data = change(code, data) if change else data
        lat, lon = place or PLACES.get(station, (None, None))
        trace = SACTrace(data=data.astype("f4"), delta=1 / rate, kcmpnm=f"BH{code}", kstnm=station, knetwk="XX")
        trace.reftime = ORIGIN + 86400 * day
        trace.b, trace.stla, trace.stlo, trace.cmpaz, trace.cmpinc = shift, lat, lon, own, 90 * (code != "Z")
        trace.write(str(folder / f"{station}.{day}.{code}.sac"))
    return folder


def stack(out, component):
    trace = obspy.read(out / f"XX.A_XX.B_{component}.sac")[0]
    fine = resample(trace.data, 20 * trace.data.size)
    return trace.stats.sac.b + trace.stats.delta / 20 * np.arange(fine.size), fine, trace.stats.sac


def spoiled(code, data):
    data[3000:3400], data[9000:9100], data[20000:20020] = 0, np.nan, 3000  # two gaps and an earthquake
    return data


@pytest.mark.parametrize("options", [[], ["--normalise", "onebit"], ["--no-whitening"]])
def test_delays_survive_rates_starts_gaps_and_sensor_azimuths(tmp_path, options):
    raw = write(
        write(tmp_path / "raw", "A", shift=0.37, turn=20), "B", rate=5.0, shift=190.61, turn=250, change=spoiled
    )
    assert run("measure", "noise", raw, *BAND, *options, "--out", tmp_path / "out") == 0
    for component, delay in DELAYS.items():
        lag, values, sac = stack(tmp_path / "out", component)
        assert lag[values.argmax()] == pytest.approx(delay, abs=0.06)
        other = DELAYS["RR" if component == "TT" else "TT"]
        assert np.abs(values[np.abs(lag - other) < 0.5]).max() < 0.25 * values.max()
        assert np.abs(values[lag < 0]).max() < 0.08 * values.max()
    assert (sac.evla, sac.stlo, sac.kevnm, sac.kstnm, sac.kcmpnm) == (45, 11.5, "XX.A", "B", "TT")
    assert sac.dist == pytest.approx(161.6, abs=0.2)


def test_bad_records_are_skipped_with_their_reasons(tmp_path):
    raw = write(write(tmp_path / "raw", "A"), "B", codes="Z1")
    write(write(raw, "A", 1), "B", 1, change=lambda code, data: data * (code != "Z"))
    write(write(raw, "C", codes="Z"), "B", 2, codes="Z", place=(46.1, 11.5))
    assert run("measure", "noise", raw, *BAND, "--out", tmp_path / "out") == 0
    reasons = " ".join(pd.read_csv(tmp_path / "out" / "skipped.csv")["reason"])
    for words in ("horizontal component is missing", "BHZ is dead", "XX.C has no coordinates", "XX.B has moved"):
        assert words in reasons
    assert pd.read_csv(tmp_path / "out" / "pairs.csv")["days"].tolist() == [1, 1, 1]


def test_it_resumes_and_adds_days_with_few_at_a_time(tmp_path, monkeypatch):
    raw, read, held, prepare = tmp_path / "raw", [], [], noise.prepare_day

    def watched(traces, start, *others):
        held.append(len(list(tmp_path.glob("out/.work/days/*"))))
        if start.day == 4 and len(read) < 7:
            read.append(None)
            raise KeyboardInterrupt
        read.append(start.day)
        return prepare(traces, start, *others)

    for day in range(5):
        write(write(raw, "A", day, codes="Z"), "B", day, codes="Z")
    assert run("measure", "noise", raw, *BAND, "--out", tmp_path / "whole") == 0
    monkeypatch.setattr(noise, "_DAYS", 2)
    monkeypatch.setattr(noise, "prepare_day", watched)
    first_days = sorted(raw.glob("?.[0-3].*"))
    assert run("measure", "noise", *first_days, *BAND, "--out", tmp_path / "out") == 130
    assert run("measure", "noise", *first_days, *BAND, "--out", tmp_path / "out") == 0
    assert run("measure", "noise", raw, *BAND, "--out", tmp_path / "out") == 0
    assert read == [1, 1, 2, 2, 3, 3, None, 4, 4, 5, 5]
    assert max(held) < 4
    assert np.array_equal(stack(tmp_path / "out", "ZZ")[1], stack(tmp_path / "whole", "ZZ")[1])

    write(raw, "B", 0, codes="Z", change=lambda _, data: -data)  # a day that was added has changed
    assert run("measure", "noise", raw, *BAND, "--out", tmp_path / "out") == 0
    assert stack(tmp_path / "out", "ZZ")[1].max() == pytest.approx(
        0.6 * stack(tmp_path / "whole", "ZZ")[1].max(), rel=0.03
    )


def test_no_time_in_common(tmp_path, capsys):
    assert run("measure", "noise", write(write(tmp_path / "raw", "A"), "B", 1), *BAND, "--out", tmp_path / "out") == 2
    assert "in common" in capsys.readouterr().err


def test_swiss_rayleigh_wave(data_dir, tmp_path, capsys):
    assert run("measure", "noise", *data_dir.glob("noise-continuous-swiss/*.SAC"), "--out", tmp_path) == 0
    trace = obspy.read(tmp_path / "CH.SULZ_CH.VDL_ZZ.sac")[0].filter(
        "bandpass", freqmin=0.08, freqmax=0.2, zerophase=True
    )
    assert abs(trace.stats.sac.b + np.abs(hilbert(trace.data)).argmax()) == pytest.approx(55, abs=2)
    assert run("measure", "dispersion", tmp_path, "--periods", 8) == 0
    group, phase = pd.read_csv(io.StringIO(capsys.readouterr().out))["velocity"]
    guide = np.loadtxt(data_dir / "noise-continuous-swiss" / "Average_phase_velocity_rayleigh")
    assert group == pytest.approx(2.8, abs=0.1)
    assert phase == pytest.approx(np.interp(1 / 8, *guide[guide[:, 0].argsort()].T), abs=0.2)  # a cycle is 0.5 km/s


def test_an_odd_rate_tiny_gaps_and_other_sensors(tmp_path, capsys):
    def pitted(_, data):
        data[::3000] = np.nan
        return data

    raw = write(write(tmp_path / "raw", "A", codes="Z"), "B", codes="Z", rate=128.0, change=pitted)
    mass = obspy.read(raw / "A.0.Z.sac")[0]
    mass.stats.update({"station": "B", "channel": "LMZ", "sac": {"stla": 46.0, "stlo": 11.5}})
    mass.write(str(raw / "mass.sac"), "SAC")
    assert run("measure", "noise", raw, *BAND, "--out", tmp_path / "out") == 0
    lag, values, _ = stack(tmp_path / "out", "ZZ")
    assert lag[values.argmax()] == pytest.approx(DELAYS["ZZ"], abs=0.06)
    assert "the seismometer used is BH?" in capsys.readouterr().err


def test_a_station_with_no_response_among_others_is_skipped(tmp_path, capsys):
    raw, sites = write(write(tmp_path / "raw", "A", codes="Z"), "B", codes="Z"), []
    for name, response in (("A", stationxml.Response.from_paz([], [], 1.0, output_units="COUNTS")), ("B", None)):
        sites.append(
            stationxml.Station(
                name, *PLACES[name], 0, [stationxml.Channel("BHZ", "", *PLACES[name], 0, 0, 0, -90, response=response)]
            )
        )
    stationxml.Inventory([stationxml.Network("XX", sites)]).write(raw / "stations.xml", "STATIONXML")
    assert run("measure", "noise", raw, *BAND, "--out", tmp_path / "out") == 2
    assert "lack the response of XX.B..BH?" in capsys.readouterr().err
    assert run("measure", "noise", raw, *BAND, "--no-response", "--out", tmp_path / "out") == 0
