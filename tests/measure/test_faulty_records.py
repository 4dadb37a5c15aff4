"""Records and metadata that contradict themselves, or leave something to a folder's name. All are synthetic."""

import os
from contextlib import suppress

import numpy as np
import obspy
import pytest
from obspy.core import inventory as stationxml
from obspy.io.sac import SACTrace
from scipy.special import j0, jv
from seismograms import ORIGIN, SENSOR, correlation, phase_velocity, teleseism

import bayesseis as bs
from bayesseis.measure.records import sort_into_records


def direct(stream):
    return stream.select(component="R")[0].data.max() * np.sqrt(np.pi) / 2.5


def velocities(files, kind="phase", periods=(20,), **options):
    return bs.measure.dispersion(files, periods=periods, workers=1, **options).query(f"type == '{kind}'")


def epochs(start, turn):
    return [
        stationxml.Channel(
            code, "", 0, 10, 0, 0, azimuth + turn * bool(dip), dip - 90, start_date=obspy.UTCDateTime(start)
        )
        for code, (azimuth, dip) in SENSOR.items()
    ]


def inventory(channels):
    return stationxml.Inventory([stationxml.Network("XX", [stationxml.Station("SYN", 0, 10, 0, channels)])])


def test_of_overlapping_epochs_the_later_holds(tmp_path, capsys):
    old, new, records = epochs("2005-01-01", 50), epochs("2012-01-01", 0), teleseism(tmp_path / "in")
    for channels in (old + new, new + old):
        assert direct(bs.measure.rf(records, inventory=inventory(channels), workers=1)) == pytest.approx(0.4, abs=0.01)
        assert "differ in azimuth; the later, from 2012-01-01, is used" in capsys.readouterr().err
    with pytest.raises(bs.InputError, match="open at once"):
        bs.measure.rf(records, inventory=inventory(new + epochs("2012-01-01", 50)), workers=1)


def test_a_vertical_with_the_incidence_of_a_horizontal_is_named(tmp_path, capsys):
    trace = SACTrace.read(path := str(teleseism(tmp_path / "in") / "SYN.0.BHZ.sac"))
    trace.cmpinc = 90
    trace.write(path)
    bs.measure.rf(tmp_path / "in", workers=1)
    assert "CMPINC = 90 contradicts" in capsys.readouterr().err


def test_a_station_at_0_0_is_unset_unless_the_distance_agrees(tmp_path):
    headers = {"stlo": 0.0, "evla": 30.0, "evlo": 54.7356}  # 60 degrees away
    with pytest.raises(bs.InputError, match="station is at 0, 0"):
        bs.measure.rf(teleseism(tmp_path / "a", **headers), workers=1)
    assert bs.measure.rf(teleseism(tmp_path / "b", gcarc=60.0, **headers), workers=1).select(component="R")


@pytest.mark.parametrize("rates", [(100, 99.999992, 100), (50, 49.9986, 50.001)])
def test_pieces_whose_rates_jitter_are_one_record(rates):
    pieces, start = [], 0.0
    for rate in rates:
        time = start + np.arange(40_000) / rate
        pieces.append(obspy.Trace(np.sin(6 * time), {"sampling_rate": rate, "starttime": ORIGIN + start}))
        start = time[-1] + 1 / rate
    ((trace,),) = (record.traces for record in sort_into_records(pieces))
    assert np.abs(trace.data - np.sin(6 * trace.times()))[:-5].max() < 1e-3


def test_a_fill_value_in_a_seismogram_is_not_motion(tmp_path):
    folder = teleseism(tmp_path / "in", change=lambda _, data: np.where(np.arange(data.size) == 800, -12345, data))
    for given in (folder, obspy.read(folder / "*")):
        with pytest.raises(bs.InputError, match=r"not numbers|gap"):
            bs.measure.rf(given, workers=1)


def test_a_component_that_only_its_folder_names(tmp_path):
    for name, shape, scale in (("ZZ", j0, 1.0), ("TT", lambda x: jv(0, x) - jv(2, x), 1.1)):
        (tmp_path / name).mkdir()
        correlation(tmp_path / name / "A_B.sac", shape=shape, scale=scale, kcmpnm=None)
    found = dict(velocities(tmp_path)[["wave", "velocity"]].to_numpy())
    assert found == pytest.approx({"rayleigh": phase_velocity(20), "love": phase_velocity(20, 1.1)}, abs=0.006)


@pytest.mark.parametrize("headers", [{}, {"kcmpnm": None, "evel": 420.0}])
def test_one_side_of_a_correlation_with_an_elevation_in_evdp(tmp_path, headers):
    trace = SACTrace.read(str(correlation(tmp_path / "a.sac", evdp=420.0, **headers)))
    trace.data, trace.b = trace.data[1200:], 0.0
    trace.write(str(tmp_path / "a.sac"))
    assert velocities(tmp_path)["velocity"].item() == pytest.approx(phase_velocity(20), abs=0.006)


@pytest.mark.parametrize("degrees", [3.0, 6.0, 11.0])
def test_a_correlation_upside_down_gives_no_phase_velocity(tmp_path, degrees):
    assert velocities(correlation(tmp_path / "a.sac", degrees, shape=lambda x: -j0(x))).empty


def test_errors_hold_the_bias_at_a_basins_airy_phase(tmp_path):
    """The curves are our operator's, so this tests the picker alone."""
    model = bs.LayeredModel([5, 5, 33, 0], [3.7, 4.4, 6.3, 8.1], [1.7, 2.3, 3.6, 4.5], [2.1, 2.4, 2.8, 3.3])
    frequency = np.fft.rfftfreq(8192, 0.5)[20:2048]
    phase = 2 * np.pi * frequency * 167 / bs.dispersion(model, 1 / frequency).phase
    spectrum = np.append(np.zeros(20), j0(phase) * np.sin(np.pi * np.log(frequency / frequency[0]) / 4.63))
    data = np.fft.irfft(spectrum, 8192)[:2000] + np.random.default_rng(0).normal(0, 1e-6, 2000)
    SACTrace(data=data.astype("f4"), delta=0.5, b=0.0, evla=0.0, evlo=10.0, stla=0.0, stlo=11.5).write(
        str(tmp_path / "a")
    )
    rows = velocities(tmp_path / "a", "group", range(6, 17), velocities=(0.7, 5))
    miss = rows["velocity"] - bs.dispersion(model, rows["period"]).group
    assert (miss / rows["velocity"]).abs().max() > 0.03 and (miss / rows["sigma"]).abs().max() < 2.5


def test_no_folder_is_lost_without_a_word(tmp_path, capsys):
    for name in ("in/a", "elsewhere"):
        (tmp_path / name).mkdir(parents=True)
        correlation(tmp_path / name / "c.sac", 3 + len(name) / 10)
    for name, target in (("linked", "elsewhere"), ("loop", "in"), ("lost", "unmounted")):
        (tmp_path / "in" / name).symlink_to(tmp_path / target)
    for given in (tmp_path / "in", os.fspath(tmp_path / "in/*/c.sac")):
        assert len(velocities(given)) == 2
        assert "lost: this is a link to" in capsys.readouterr().err


def test_horizontals_with_an_incidence_of_minus_90(tmp_path):
    for path in teleseism(tmp_path / "in").glob("*BH[12].sac"):
        (trace := SACTrace.read(str(path))).cmpinc = -90
        trace.write(str(path))
    assert direct(bs.measure.rf(tmp_path / "in", workers=1)) == pytest.approx(0.4, abs=0.01)


def test_a_distance_that_shows_swapped_coordinates_or_is_in_metres(tmp_path):
    assert len(velocities(correlation(tmp_path / "a.sac", dist=333_958.0))) == 1
    swapped = {"evla": 10.0, "evlo": 60.0, "stla": 16.0, "stlo": 60.0, "dist": 334.7}
    with pytest.raises(bs.InputError, match="swapped"):
        velocities(correlation(tmp_path / "b.sac", **swapped))


@pytest.mark.parametrize(("spoilt", "words"), [(None, None), ("sign", "opposite sign"), ("poles", "times its sens")])
def test_a_response_that_contradicts_its_sensitivity(tmp_path, capsys, spoilt, words):
    channels = epochs("2012-01-01", 0)
    for channel in channels:
        channel.response = obspy.read_inventory()[0][0][0].response  # ObsPy's own example
    if spoilt == "sign":
        channels[0].response.instrument_sensitivity.value *= -1
    if spoilt == "poles":
        channels[0].response.response_stages[0].poles = []
    with suppress(bs.InputError):
        bs.measure.rf(teleseism(tmp_path / "in"), inventory=inventory(channels), workers=1)
    said = capsys.readouterr().err
    assert words in said if spoilt else "the stages" not in said
