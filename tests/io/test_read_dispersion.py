"""Dispersion files: SURF96, tables and bare columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesseis.data.observations import Curve
from bayesseis.errors import InputError
from bayesseis.io.dispersion.curves import DispersionOptions, cell_rows, dispersion_curves, read_dispersion_table
from bayesseis.io.dispersion.surf96 import write_surf96
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes

RC = {"wave": "rayleigh", "type": "phase"}
SHARED = "net,sta,wave,type,period_s,velocity_km_s\nTA,A1,R,C,10,3.1\nTA,B2,R,C,10,3.2\nTA,B2,L,U,20,3.3\n"
MAP = "lat,lon,period,velocity\n35,262.5,10,3.1\n35,263.5,10,3.2\n"


def read(text, cell="X", **given):
    options, notes = DispersionOptions(**given), Notes()
    table = read_dispersion_table(InputFile("d.txt", text.encode()), options)
    return dispersion_curves(cell_rows(table, options, cell, notes), options, notes), " ".join(notes.sentences())


def test_surf96():
    (love, rayleigh), notes = read(
        "My picks\nSURF96 R C X 0 20 3.5 0.02 8.5\n\nsurf96 l u T 1 0.1E+02 4.1 0.001\n"
        "SURF96 R G X 0 20 1e-4 1e-7\nSURF96 R C X 0 10 3.2 0\nSURF96 R C X 0 20 3.6\n"
    )
    assert (love.wave, love.kind, love.mode, love.period[0], love.sigma[0]) == ("love", "group", 1, 10, 0.001)
    assert_array_equal([rayleigh.period, rayleigh.velocity], [[20, 10, 20], [3.5, 3.2, 3.6]])
    assert_array_equal(rayleigh.sigma, [0.02, np.nan, np.nan])
    assert "attenuation (G) lines left out" in notes


def test_written_surf96(tmp_path):
    curve = Curve("love", "group", 2, *np.array([[12.5, 20], [4.25, np.nan], [np.nan, 0.1]]))
    write_surf96(tmp_path / "a", [curve])
    assert (tmp_path / "a").read_text().split() == ["SURF96", "L", "U", "X", "2", "12.5", "4.250000", "0.000000"]


def test_errors_and_placeholders():
    rows = ["10,3.1,0", "11,3.2,-1", "12,3.3,n/a", "13,3.4,", "14,3.5,8.7", "15,-999,1", "16,NaN,1", "17,3.6,big"]
    (curve,), notes = read("\n".join(["period,velocity,sigma", *rows]), **RC)
    assert_array_equal(curve.period, [10, 11, 12, 13, 14, 17])
    assert_array_equal(curve.sigma, [np.nan] * 4 + [8.7, np.nan])
    assert "2 rows with no velocity left out (line 7, 8)" in notes


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("10 3200 32\n20 3500 35\n", {"units": "m/s"}),
        ("period,velocity (m/s),sigma\n10,3200,32\n20,3500,35\n", {}),
        ("period,velocity,error (%)\n10,3.2,1\n20,3.5,1\n", {}),
        ("freq_hz,vel,std\n0.1,3.2,0.032\n0.05,3.5,0.035\n", {}),
        ("0.1 3.2 0.032\n0.05 3.5 0.035\n", {"columns": ["frequency", "velocity", "sigma"]}),
        ("a 3.2 10 0.032 7\nb 3.5 20 0.035 8\n", {"columns": ["skip", "velocity", "period", "sigma"]}),
        ("x;y;w\n10;3,2;0,032\n20;3,5;0,035\n", {"columns": {"period": "x", "velocity": "y", "sigma": "w"}}),
        ("Period  Phase velocity  Error\n10 3.2 0.032\n20 3.5 0.035\n", {}),
    ],
)
def test_units_and_columns(text, given):
    (curve,), _ = read(text, **RC, **given)
    assert_allclose([curve.period, curve.velocity, curve.sigma], [[10, 20], [3.2, 3.5], [0.032, 0.035]])


def test_phase_and_group_side_by_side():
    curves, _ = read("T,c,U\n10,3.2,2.9\n20,3.5,\n", wave="R")
    assert [(curve.kind, curve.velocity.tolist()) for curve in curves] == [("phase", [3.2, 3.5]), ("group", [2.9])]


@pytest.mark.parametrize(
    ("text", "cell", "given", "velocities"),
    [
        (SHARED, "b2", {}, [3.3, 3.2]),
        (SHARED, "TA.A1", {}, [3.1]),
        (SHARED, "X", {"where": {"station": "B2", "wave": "love"}}, [3.3]),
        (SHARED, "X", {"where": {"sta": ["A1", "B2"], "period": 10.0}}, [3.1, 3.2]),
        (MAP, "X", {"where": {"lon": -96.5}, **RC}, [3.2]),
    ],
)
def test_shared_table(text, cell, given, velocities):
    assert [v for curve in read(text, cell, **given)[0] for v in curve.velocity] == velocities


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("SURF96 R C X 0 20 3701.4 20\n", {}, 'line 1: velocity 3701.4 is too fast for km/s.*units = "m/s"'),
        ("10 3.2\n20 3.5\n", {**RC, "units": "m/s"}, "too slow for m/s"),
        ("period,velocity_km_s\n10,3.2\n", {**RC, "units": "m/s"}, "the header says"),
        ("3.2 10\n3.5 20\n3.8 40\n", RC, "line 3: .*velocity comes first"),
        ("2.5 2\n2.8 3\n3.0 5\n", RC, "second column looks like the period"),
        ("0.02 3.9\n0.05 3.5\n0.1 3.2\n", RC, "looks like frequency"),
        ("1 2.5\n2 1.8\n4 1.1\n8 0.6\n", RC, "looks like frequency"),
        ("SURF96 R C X 0 0.05 3.5 0.1\n", {}, "look like frequencies"),
        ("10 3.2 2.9\n20 3.5 3.0\n", RC, "third column is too large"),
        ("10,3,21\n20,3,5\n", RC, "decimal commas"),
        ("10 3.2 0.1 5\n20 3.5 0.1 5\n", RC, "4 columns and no header"),
        ("10 3.2\n20 3.5\n", {}, "does not say its wave"),
        ("10 -1.2\n20 0.5\n", RC, "not perturbations"),
        ("period,velocity\n0,3.2\n", RC, "line 2: period 0 is outside"),
        ("period,velocity\n10,-999\n", RC, "every velocity is missing"),
        ("mode,period,velocity\n51,10,4\n", RC, "line 2: mode"),
        ("mode,period,velocity\n0.5,10,4\n", RC, "whole number"),
        ("SURF96 L C X 0 20 3.7 0.1\n", RC, 'says love but the entry says wave = "rayleigh"'),
        ("SURF96 R C X 0 20 3.7 0.1\nSURF96 R C X 0 30\n", {}, "line 2: .* not of the form"),
        ("SURF96 R C X 0 20 3.7 0.1\nSURF69 R C X 0 30 3.8 0.1\n", {}, "line 2"),
        ("MFT96 R U 0 20 3.0 0.1 500 20\n", {}, "MFT96 lines are raw picks"),
        (SHARED, {}, '2 stations .* where = { sta = "A1" }'),
        (SHARED, {"where": {"wave": "R"}}, "2 stations"),
        (SHARED, {"where": {"sta": "C3"}}, "the values are A1, B2"),
        (SHARED, {"where": {"place": "A1"}}, "not among net, sta"),
        (MAP, RC, "several places"),
    ],
)
def test_refusals(text, given, message):
    with pytest.raises(InputError, match=f"d.txt.*{message}"):
        read(text, **given)


def test_real_files(data_dir):
    (group, phase), _ = read((data_dir / "snu-korea/nnall.dsp").read_text())
    assert (phase.period.size, group.period.size) == (371, 65)
    assert (phase.period[0], phase.velocity[0], phase.sigma[0]) == (22.44, 3.7014, 0.1202)
    for wave, velocity, sigma in (("love", 2.504, 0.211), ("rayleigh", 2.618, 0.1)):
        (curve,), _ = read(next(data_dir.glob(f"formats/alps-cell/{wave}*/*")).read_text(), type="phase")
        assert (curve.wave, curve.period.size, curve.velocity[0], curve.sigma[0]) == (wave, 18, velocity, sigma)
    for path in data_dir.glob("formats/bayhunter-synthetic/*disp*"):
        (curve,), _ = read(path.read_text(), wave=path.stem[4], type=path.stem[-2:])
        assert_array_equal(curve.velocity, np.loadtxt(path)[:, 1])


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("T,c (km/s),err\n10,3.1,20\n15,3.3,20\n", RC, r"median error .* sigma \(m/s\)"),
        ("period v_lov\n10 3.1\n", {}, 'its type; add type = "phase" or "group" to .*"d.txt", type = ... }'),
        ("10 3.1\n", {}, 'add wave = "rayleigh" or "love" and type = "phase" or "group"'),
        ("period v_lov\n10 3.1\n", RC, "remove that key$"),
        ('T,c (m/s)\n10,"3,100"\n', RC, "thousands separator"),
    ],
)
def test_mends(text, given, message):
    with pytest.raises(InputError, match=message):
        read(text, **given)


def test_label_with_wave_and_type():
    (curve,), _ = read("Period,Love group velocity (m/s),Std. dev.\n10,3100,20\n")
    assert (curve.wave, curve.kind, curve.velocity[0], curve.sigma[0]) == ("love", "group", 3.1, 0.02)
    assert "bare columns" in read("# Rayleigh phase velocity\n10 3.1\n20 3.5\n", **RC)[1]


def test_comment_against_the_entry():
    _, notes = read("# Love wave group velocity, first overtone\n10 3.1\n", **RC)
    assert all(f"line 1 suggests {word}" in notes for word in ("love", "group", "an overtone"))
    assert "suggests" not in read("# Rayleigh and Love, phase and group\n10 3.1\n", **RC)[1]
