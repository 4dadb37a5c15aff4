import io

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from scipy.special import hankel2, jv
from seismograms import correlation, group_velocity, phase_velocity, run, spectrum_shape

from bayesseis.measure.dispersion import job

TRUTH = {"group": group_velocity, "phase": phase_velocity}


@pytest.fixture
def measured(capsys):
    def measure(*arguments, periods="6,8,10,15,20,25", scale=1.0):
        assert run("measure", "dispersion", *arguments, "--periods", periods) == 0
        measure.out, measure.err = capsys.readouterr()
        rows = pd.read_csv(io.StringIO(measure.out))
        return rows.assign(miss=[row.velocity - TRUTH[row.type](row.period, scale) for row in rows.itertuples()])

    return measure


def assert_close(rows, count=12):
    assert len(rows) == count
    assert rows.query("type == 'group'")["miss"].abs().max() < 0.02
    assert rows.query("type == 'phase'")["miss"].abs().max() < 0.006


@pytest.mark.parametrize("degrees", [3.0, 9.0])
def test_closed_form(tmp_path, measured, degrees):
    assert_close(measured(correlation(tmp_path / "a.sac", degrees)))


def test_love_waves_on_tt(tmp_path, measured):
    path = correlation(tmp_path / "A_B.TT.sac", scale=1.1, shape=lambda x: jv(0, x) - jv(2, x), kcmpnm=None)
    rows = measured(path, scale=1.1)
    assert_close(rows)
    assert set(rows["wave"]) == {"love"}


def test_one_side_and_greens_functions(tmp_path, measured):
    assert_close(measured(correlation(tmp_path / "a.sac", shape=lambda x: hankel2(0, x)), "--side", "causal"))
    assert_close(measured(correlation(tmp_path / "b.sac", shape=lambda x: -1j * jv(0, x)), "--source", "green"))
    trace = obspy.read(correlation(tmp_path / "c.sac"))[0]
    trace.slice(trace.stats.starttime + 1200).write(str(tmp_path / "c.sac"), "SAC")
    assert_close(measured(tmp_path / "c.sac"))
    assert "one side of a correlation" in measured.err


def test_errors_match_the_scatter(tmp_path, measured):
    for seed in range(25):
        correlation(tmp_path / f"{seed}.sac", 3 + 0.1 * seed, noise=0.08, seed=seed)
    for _, rows in measured(tmp_path).groupby("type"):
        assert len(rows) > 130
        assert np.sqrt(np.mean((rows["miss"] / rows["sigma"]) ** 2)) == pytest.approx(1, abs=0.25)


def test_noise_alone_gives_nothing(tmp_path, measured):
    for seed in range(8):
        correlation(tmp_path / f"{seed}.sac", noise=1.0, seed=seed, shape=np.zeros_like)
    assert measured(tmp_path).empty


def test_a_reference_settles_a_slow_path(tmp_path, measured):
    """Half as fast as a continent, which the default must not pass off as one."""
    path, options = correlation(tmp_path / "a.sac", scale=0.5), ("--velocities", 0.8, 2.5)
    rows = measured(path, *options, scale=0.5)
    assert rows["miss"].abs().max() < 0.02
    periods = np.array([5.0, 10, 20, 40, 80])
    np.savetxt(tmp_path / "reference.txt", np.column_stack([periods, phase_velocity(periods, 0.51)]))
    assert_close(measured(path, *options, "--reference", tmp_path / "reference.txt", scale=0.5))


def test_rejections_skips_and_resuming(tmp_path, monkeypatch):
    raw, out = tmp_path / "raw", tmp_path / "out"
    raw.mkdir()
    correlation(raw / "near.sac", 1.2)
    for name, headers in {
        "cross": {"kcmpnm": "ZR"},
        "nowhere": {"evla": None},
        "flat": {"shape": np.zeros_like},
    }.items():
        correlation(raw / f"{name}.sac", **headers)
    command = ("measure", "dispersion", raw, "--periods", "1,10,30", "--out", out, "--figures", out / "figures")
    assert run(*command) == 0
    paths = (out / "paths.csv").read_text()
    assert pd.read_csv(out / "paths.csv")["period"].tolist() == [10, 10]
    reasons = " ".join(pd.read_csv(out / "rejected.csv")["reason"])
    for words in ("too coarse", "wavelengths, under 3", "cross.sac: component ZR", "nowhere.sac: the two", "is flat"):
        assert words in reasons
    assert (out / "figures" / "near.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setattr(job, "measure", None)
    assert run(*command) == 0
    assert (out / "paths.csv").read_text() == paths


def test_an_earthquake_gives_group_velocities_of_both_waves(tmp_path, measured):
    frequency = np.fft.rfftfreq(4096)[1:]
    waves = [
        np.fft.irfft(
            np.append(
                0,
                spectrum_shape(frequency)
                * np.exp(1j - 2j * np.pi * frequency * 1113.195 / phase_velocity(1 / frequency, scale)),
            )
        )
        for scale in (1.0, 1.1)
    ]
    for code, data, azimuth in (
        ("Z", waves[0], 0),
        ("1", waves[1] * np.cos(0.5), np.degrees(0.5)),
        ("2", -waves[1] * np.sin(0.5), np.degrees(0.5) + 90),
    ):
        headers = {
            "evla": 0,
            "evlo": 0,
            "evdp": 10,
            "stla": 0,
            "stlo": 10,
            "o": 0,
            "cmpaz": azimuth,
            "cmpinc": 90 * (code != "Z"),
        }
        SACTrace(data=data[100:1500].astype("f4"), delta=1, b=100, kcmpnm=f"LH{code}", kstnm="S", **headers).write(
            str(tmp_path / code)
        )
    for wave, scale in (("rayleigh", 1.0), ("love", 1.1)):
        rows = measured(tmp_path, scale=scale).query(f"wave == {wave!r}")
        assert rows["type"].tolist() == ["group"] * 6
        assert rows["miss"].abs().max() < 0.02


def test_aftans_own_example(data_dir, measured):
    path = data_dir / "noise-correlations-us" / "aftan_M14A_M17A" / "COR_TA.M14A_TA.M17A.SAC"
    rows, theirs = measured(path, periods="10:18:1"), np.loadtxt(f"{path}_2_DISP.1")
    for kind, column, tolerance in (("group", 3, 0.06), ("phase", 4, 0.03)):
        expected = np.interp(np.arange(10, 19), theirs[:, 2], theirs[:, column])
        assert rows[rows["type"] == kind]["velocity"].to_numpy() == pytest.approx(expected, abs=tolerance)


def test_broken_real_earthquake_records_are_named(data_dir, measured):
    files = (*data_dir.glob("longperiod-pawnee-2016/*_abtx_*"), *data_dir.glob("longperiod-pawnee-2016/*_435b_*"))
    assert set(measured(*files)["station2"]) == {"TA.435B"}
    assert "copies of one another" in measured.err
    assert set(measured(data_dir / "longperiod-turkey-2010", periods="20")["station2"]) == {"HL.ARG", "HT.SIGR"}
    assert "KO.KULA..BHZ cannot be evaluated" in measured.err


def test_a_wave_that_comes_after_the_last_lag_is_not_picked_there(tmp_path, measured):
    trace = obspy.read(correlation(tmp_path / "a.sac", 8.0, noise=0.01))[0]
    trace.slice(trace.stats.starttime + 910, trace.stats.endtime - 910).write(str(tmp_path / "a.sac"), "SAC")
    assert measured(tmp_path / "a.sac", periods="6,8,10").empty  # they are due after 300 s


def test_a_narrow_window_of_velocities(tmp_path, measured):
    assert_close(measured(correlation(tmp_path / "a.sac"), "--velocities", 2.6, 3.6))


@pytest.mark.parametrize(("width", "periods"), [(0.1, {6, 10, 20}), (0.3, {6, 10})])
def test_a_hole_in_the_spectrum_is_left_out_unless_the_filters_span_it(tmp_path, measured, width, periods):
    def holed(kr):
        return jv(0, kr) * (
            1 - np.exp(-((np.log(kr / 75.5) / width) ** 2))
        )  # at 20 s, where the spectrum is otherwise level

    rows = measured(correlation(tmp_path / "a.sac", 7.5, shape=holed), periods="6,10,20")
    assert set(rows["period"]) == periods
    assert rows["miss"].abs().max() < 0.02
