"""Splitting tables and 2-psi columns."""

from math import isnan

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesseis.data.observations import LONG_PERIOD
from bayesseis.errors import InputError
from bayesseis.io.dispersion.curves import DispersionOptions, azimuthal_terms, read_dispersion_table
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.io.splitting.measurements import SplittingOptions, measurements, read_splitting_table

OURS = "back_azimuth,phi,dt,phi_error,dt_error,null\n"
SPLITLAB = """Splitting results
------------------------------
  date  sta phase baz inc filter phi_RC dt_RC phi_SC dt_SC phi_EV dt_EV SNR_SC quality null? Remark
2001.001 XYZ SKS 20.00 5.0 [ 0.02 0.2 ] 70.0 1.0  70 <  80 < -70  1.0 < 1.4 < 1.8 79.0 1.3 16.0 good No  clear < 3 s
2001.002 XYZ SKS 30.00 5.0 [0.02 0.2]   70.0 1.0 -Inf < -10 < Inf 0.0 < 2.0 < Inf 79.0 1.3 6.0  poor No
2001.003 XYZ PKS 80.00 5.0 [ 0.02 0.2 ] 40.0 0.1 -Inf <  77 < Inf 0.0 < 4.0 < Inf 79.0 4.0 9.0  fair Yes
"""
DATABASE = """id|Station|Latitude|Longitude|phi|dt|refID|Phase|pmax|pmin|dtmax|dtmin|remark
1|ABC|35|-90|300.0|1.2|0|SKS|||||
2|ABCXXX_IU|35|-90|120.0|1.2|1||99.99|99.99|9.99|9.99|Station-averaged measurement
3|DEF_US|36|-90|50|0.8|2|SKS|0.3|0.3|12|12|
4|GHI|37|-90||0.0|3|SKS|||||
5|JKL|38|-90|10|0.6|4|SKS|5|5|0.1|0.1|Upper layer
6|MNO|39|-90|80|1.0|5|SKS|-160|10|2.2|0.6|
"""


def read(text, **given):
    options, notes = SplittingOptions(**given), Notes()
    table = read_splitting_table(InputFile("s.txt", text.encode()), options)
    return measurements(table, options, notes, set()), " ".join(notes.sentences())


def values(found, *names):
    return np.array([[getattr(each, name) for name in names] for each in found], dtype=float)


def test_our_table():
    found, notes = read(OURS + "10,,,,,true\n350,-30,1.2,5,0.2,false\n40,200,0.9,,,\n70,70,0,,,\n90,,,,,\n")
    expected = [
        [10, np.nan, np.nan, np.nan, 1],
        [350, 150, 1.2, 5, 0],
        [40, 20, 0.9, np.nan, 0],
        [70, *[np.nan] * 3, 1],
    ]
    assert_allclose(values(found, "polarisation", "phi", "dt", "phi_error", "null"), expected)
    assert "1 row with no measurement left out (line 6)" in notes
    assert "no usable error of phi (blank, zero or a placeholder) in 1 row (line 4)" in notes


@pytest.mark.parametrize(
    "text",
    [
        "BAZ;Fast (deg);Delay (ms);dFast;ddt\n10;30;1200;5;200\n",
        "# picked in May\n# baz phi dt dphi ddt\n10 30 1.2 5 0.2\n",
        "baz;phi;dt;phi_err;dt_err;null\r\ndeg;deg;s;deg;s;\r\n10;30;1,2;5;0,2;FALSE\r\n",
        "back_azimuth,polarisation,phi,dt,phi_error,dt_error,intensity,remark\n55,10,30,1.2,5,0.2,-0.8,\n",
        "baz,phi,dt,phi_min,phi_max,dt_min,dt_max\n10,30,1.2,20,40,0.8,1.6\n",
    ],
)
def test_other_spellings(text):
    found, _ = read(text)
    expected = [[10, 30, 1.2, 5, 0.2, np.nan]]
    assert_allclose(values(found, "polarisation", "phi", "dt", "phi_error", "dt_error", "intensity"), expected)


def test_only_nulls_and_bare_columns():
    assert [each.null for each in read("station,baz,null\nA,10,yes\nA,50,yes\n")[0]] == [True, True]
    assert read("30 1.2 10\n", columns=["phi", "dt", "back_azimuth"])[0][0].polarisation == 10


@pytest.mark.parametrize(
    ("label", "split", "null"),
    [
        ("quality", "good", "Good Null"),
        ("quality", "good non-null", "null"),
        ("rank", "A", "N"),
        ("type", "split", "NULL"),
        ("Q", "0.8", "-0.9"),
    ],
)
def test_nulls_marked_in_another_column(label, split, null):
    found, notes = read(f"STAT,baz,phi,dt,{label}\nAB,10,30,1.2,{split}\nCD,50,52,3.9,{null}\nCD,60,null,null,\n")
    assert [(each.station, each.null) for each in found] == [("AB", False), ("CD", True), ("CD", True)]
    assert f"{label} marks 1 null (line 3)" in notes


def test_the_null_column_has_the_last_word():
    assert not read("baz,phi,dt,null,q\n10,30,1.2,false,-0.1\n")[0][0].null
    assert read("station,phi,dt,null\nABC,,,true\n")[0][0].null


def test_what_is_doubtful_is_said():
    found, notes = read("baz,phi,dt,quality\n10,30,1,C\n#N/A,31,1,so-so\n999,32,1,Fair\n")
    assert [each.poor for each in found] == [True, False, False]
    assert "quality so-so is not understood" in notes
    assert "2 rows with no back-azimuth (line 3, 4)" in notes


def test_bounds_stand_in_for_a_blank_error():
    found, _ = read("baz,phi,dt,phi_error,phi_min,phi_max\n10,30,1,3,20,40\n20,30,1,,20,40\n")
    assert [each.phi_error for each in found] == [3, 5]


def test_a_null_is_fitted_by_its_intensity():
    text = "baz,phi,dt,null,si\n10,30,1,no,-0.6\n40,,,yes,0.3\n50,,,yes,\n"
    expected = [[0, np.nan, 8], [0, 0.3, LONG_PERIOD], [1, np.nan, 8]]
    assert_allclose(values(read(text)[0], "null", "intensity", "period"), expected)
    assert [each.null for each in read(text, use="splits")[0]] == [False, True, True]
    assert [each.period for each in read(text, period=12)[0]] == [12] * 3


def test_splitlab_text():
    found, _ = read(SPLITLAB + SPLITLAB)
    assert_allclose(values(found[:2], "phi", "dt", "phi_error", "dt_error"), [[80, 1.4, 10, 0.2], [170, 2, 45, 1]])
    assert [(each.null, each.poor) for each in found] == [(False, False), (False, True), (True, False)]


def test_database():
    found, notes = read(DATABASE)
    assert [each.station for each in found] == ["ABC", "DEF", "GHI", "MNO"]
    assert all(isnan(each.polarisation) for each in found)
    expected = [[120, np.nan, np.nan, 0], [50, 12, 0.3, 0], [np.nan, np.nan, np.nan, 1], [80, 15, 0.4, 0]]
    assert_allclose(values(found, "phi", "phi_error", "dt_error", "null"), expected)
    for said in ("already read left out (line 3)", "swapped back in 1 row (line 4)", "model left out (line 6)"):
        assert said in notes


def test_the_sign_of_intensities_is_held_against_the_splits():
    rows = "".join(f"{b},30,1,{np.sin(np.radians(2 * (30 - b))):.3f}\n" for b in (0, 50, 70, 100))
    with pytest.raises(InputError, match="set intensity_sign = -1"):
        read("baz,phi,dt,si\n" + rows, use="intensity")
    for text, options in (("baz,phi,dt,si\n", {"intensity_sign": -1}), ("baz,phiSC,dtSC,SI\n", {})):
        found, _ = read(text + rows, use="intensity", **options)
        assert_allclose(values(found[:1], "intensity", "phi"), [[-0.866, np.nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OURS + "10,30,1,,,\n20,3O,1,,,\n", 'line 3: phi "3O" is not a number'),
        (OURS + "10,30,-1,,,\n", "line 2: dt -1 s is negative"),
        (OURS + "10,1.2,30,,,\n", "line 2: dt 30 is over 8 s; check the order"),
        (OURS + "10,,1.2,,,\n", "line 2: dt 1.2 has no phi"),
        (OURS + "410,30,1.2,,,\n", "line 2: back-azimuth 410"),
        (OURS + "10,30,1.2,,,maybe\n", 'line 2: null "maybe"'),
        (OURS + "10,30,1,2,5,0,2,0\n20,30,1.2,5,0.2,0\n30,30,1.2,5,0.2,0\n", "line 2: 8 values"),
        (OURS + "10,30,1.2,5O,,\n", 'line 2: phi_error "5O" is not a number'),
        ("baz,phi,dt,phi_min,phi_max\n10,30,1.2,5,5\n", "line 2: phi lies outside phi_min to phi_max"),
        (DATABASE.splitlines()[0], "line 1: the header has no rows"),
        ("baz,phi,lag\n10,30,1.2\n", "line 1: no dt column"),
        ("10 30 1.2\n", "line 1: the table has no header"),
        (SPLITLAB + "2001.004 XYZ SKS 20.0\n", "line 7: the row does not have the 15 columns"),
    ],
)
def test_bad_rows_are_named(text, message):
    with pytest.raises(InputError, match=f"s.txt, {message}"):
        read(text)


def test_real_files(data_dir):
    counts = {}
    for path in sorted(data_dir.glob("splitting-per-event-europe/split*")):
        found, _ = read(path.read_text(), use="splits")
        assert len(read(path.read_text())[0]) == len(found)
        counts[found[0].station, found[0].null] = len(found)
        assert all(each.null == found[0].null and isnan(each.lat) for each in found)
    # One of BFO's 238 nulls is the same wave under another filter.
    assert counts == {("BFO", False): 57, ("BFO", True): 237, ("KEF", False): 168, ("KEF", True): 65}


def terms(text, **given):
    options = DispersionOptions(wave="rayleigh", type="phase", **given)
    table = read_dispersion_table(InputFile("d.txt", text.encode()), options)
    return azimuthal_terms(table, options, Notes())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("period,velocity,cos2psi,sin2psi,cos2psi_sigma,sin2psi_sigma\n20,4,0.04,-0.08,0.02,0.02\n30,4,,,,\n", {}),
        ("period,velocity,cos2psi (%),sin2psi (%),cos2psi_err,sin2psi_err\n20,4,1,-2,0.5,0.5\n", {}),
        (
            "period,velocity,cos2psi,sin2psi,sd_cos2psi,sd_sin2psi\n20,4,-1,-2,.5,.5\n",
            {"azimuthal_units": "%", "azimuth_from": "east"},
        ),
        ("# period v_ray vstd_ray, c1, c1std, c2, c2std\n20 4 0.1 -0.01 0.005 -0.02 0.005\n", {}),
    ],
)
def test_two_psi_columns(text, options):
    (found,) = terms(text, **options)
    assert_allclose([found.period, *found.terms, *found.sigma], [[20], [0.01], [-0.02], [0.005], [0.005]])


def test_two_psi_faults():
    assert terms("period,velocity,c1,c2\n20,3.5,4.6,5.3\n") == []
    with pytest.raises(InputError, match=r"line 2: read in km/s.*set azimuthal_units"):
        terms("period,velocity,cos2psi,sin2psi\n20,3.5,1.5,0.3\n")
    with pytest.raises(InputError, match="no sin2psi column"):
        terms("period,velocity,cos2psi\n20,3.5,0.01\n")
