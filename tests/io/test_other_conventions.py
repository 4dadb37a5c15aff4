"""Labels, fill values and other programs' tables, which must not change what a file means."""

import numpy as np
import pytest
import readers
import xarray as xr
from numpy.testing import assert_allclose

from bayesseis import InputError
from bayesseis.io.dispersion.overlap import once
from bayesseis.io.fills import is_fill
from bayesseis.io.maps.field import anomaly_named, gravity_height
from bayesseis.io.models.moho import read_moho
from bayesseis.io.tables.header import PLACES
from bayesseis.io.tables.layout import read_sparse_table


@pytest.fixture
def read(as_file, notes):
    return lambda reader, content, name="a.txt", **keys: reader(as_file(content, name), notes, **keys)


def said(notes):
    return " ".join(notes.sentences())


@pytest.mark.parametrize(
    ("lat", "lon"),
    [("lat (°S)", "lon (°W)"), ("lat_S", "lon_W"), ("Latitude [deg S]", "longitude_deg_west"), ("lat°S", "Lon W")],
)
def test_south_and_west_in_every_table(read, lat, lon):
    head = f"{lat},{lon}"
    field = read(readers.read_field, f"{head},bouguer\n35,98,5\n")
    sheet = read(readers.read_maps, f"{head},period,velocity\n35,98,10,3.2\n")[0].field
    (split,) = read(readers.read_splits, f"{head},baz,phi,dt\n35,98,10,40,1\n")
    (result,) = read(readers.read_hk, f"{head},thickness,vpvs,vp\n35,98,40,1.75,6.3\n")
    site = read(readers.read_stations, f"station,{head}\nA,35,98\n").find("A")
    for each in (field, sheet, split, result, read(read_moho, f"{head},moho\n35,98,40\n")):
        assert (each.lat, each.lon) == (-35, -98)
    ends = head.replace("at", "at1", 1).replace("atitude", "").replace("on", "on1", 1)
    if "itude" not in head:
        (path,) = read(readers.read_paths, f"{ends},lat2,lon2,period,velocity\n35,98,-36,-95,10,3.2\n")
        assert_allclose(path.ends, [[-35, -98, -36, -95]])
    assert_allclose(site[:2], [-35, -98])


def test_other_ways_to_say_west(read):
    assert read(readers.read_field, "lat (°N),lon (°W),bouguer\n35,-98,5\n").lon == -98
    assert read(readers.read_field, "lats,lons,bouguer\n35,98,5\n").lat == 35
    assert read(readers.read_field, "lat,lon,bouguer\n°N,°W,mGal\n35,98,5\n").lon == -98
    axes = {"lat": [35.0, 36], "lon": ("lon", [98.0, 99], {"units": "degrees_west"})}
    assert set(read(readers.read_field, xr.Dataset({"bouguer": (("lat", "lon"), np.eye(2))}, axes)).lon) == {-98, -99}
    text = "# longitude is positive west\nlat,lon,bouguer\n35,98,5\n"
    with pytest.raises(InputError, match=r'line 1: .* "lon \(deg west\)"'):
        read(readers.read_field, text)
    assert read(readers.read_field, text.replace(",lon,", ",lon (deg west),")).lon == -98


def test_slowness_becomes_velocity(read):
    (curve,) = read(readers.read_curves, readers.GEOPSY)
    assert_allclose([curve.period, curve.velocity, curve.sigma], [[5, 2.5], [2.5, 2], [0.1, 0.04]])
    (curve,) = read(readers.read_curves, readers.GEOPSY.replace("0.000016", "1.04").replace("0.00001 ", "1.02 "))
    assert_allclose(curve.sigma, [0.1, 0.04], rtol=0.03)
    assert read(readers.read_maps, "lat,lon,period,slowness (s/km)\n35,-98,10,0.25\n")[0].field.values == 4
    assert read(readers.read_paths, "lat1,lon1,lat2,lon2,period,slowness\n35,-98,36,-95,10,0.25\n")[0].velocity == 4


@pytest.mark.parametrize(
    ("text", "columns", "periods"),
    [
        ("# Mode 0\n0.2 0.0004\n0.4 0.0005\n# Mode 1\n0.4 0.00025\n", ["frequency", "slowness"], [5, 2.5]),
        ("30 0.4\n20 0.5\n", ["period", "slowness"], [30, 20]),
    ],
)
def test_the_advice_on_bare_slowness_leads_to_the_velocity(read, text, columns, periods):
    with pytest.raises(InputError, match="slowness"):
        read(readers.read_curves, text)
    first, *others = read(readers.read_curves, text, columns=columns)
    assert_allclose([first.period, first.velocity], [periods, [2.5, 2]])
    assert [(each.mode, each.velocity) for each in others] == [(1, 4)] * ("Mode" in text)


@pytest.mark.parametrize(
    ("reader", "places"),
    [(readers.read_maps, "lat,lon,{}\n35,-98"), (readers.read_paths, "lat1,lon1,lat2,lon2,{}\n35,-98,36,-95")],
)
def test_frequency_under_the_label_of_period(read, reader, places):
    with pytest.raises(InputError, match=r"look like frequencies.* call the column frequency"):
        read(reader, places.format("period,velocity") + ",0.05,3.6\n")
    assert read(reader, places.format("frequency,velocity") + ",0.05,3.6\n")[0].period == 20


def test_icgem_says_its_anomaly_its_height_and_its_gaps(read, notes):
    field = read(readers.read_field, readers.ICGEM)
    assert_allclose(field.values, [12.5, np.nan, -3])
    assert (anomaly_named(field.label), gravity_height(field, None, notes)) == ("free-air", 4)
    assert gravity_height(field, 0.0, notes) == 0 and "the file gives a height of 4 km" in said(notes)
    assert anomaly_named(read(readers.read_field, readers.ICGEM.replace("anomaly", "anomaly_bg")).label) == "bouguer"
    field = read(readers.read_field, "# free-air anomaly\nlat,lon,height,gravity\n35,-98,10000,5\n36,-98,10000,6\n")
    assert (anomaly_named(field.label), field.height) == ("free-air", 10)


@pytest.mark.parametrize("fill", [-999, -9999, 9999, -12345])
def test_a_fill_value_is_a_gap_in_every_column(read, fill):
    heights = read(readers.read_field, f"lat,lon,topography_m\n35,-98,350\n36,-98,{fill}\n", quantity="topography")
    assert_allclose(heights.values, [0.35, np.nan])
    assert_allclose(read(read_moho, f"lat,lon,moho (m)\n35,-98,40000\n36,-98,{fill}\n").values["moho"], [40, np.nan])
    (result,) = read(readers.read_hk, f"thickness,vpvs,vp,thickness_sigma,count\n40,1.75,6.3,{fill},{fill}\n")
    assert np.isnan(result.count)
    assert read(readers.read_curves, f"period,velocity,cos2psi,sin2psi\n10,3.2,{fill},{fill}\n20,3.6,0,0\n")
    amplitudes = np.frombuffer(readers.SAC, "<f4", offset=632).copy()
    amplitudes[50] = fill
    with pytest.raises(InputError, match="1 of 100 samples are NaN, infinite or fill values"):
        read(readers.read_rf, readers.SAC[:632] + amplitudes.tobytes())


def test_a_real_999_is_kept():
    depths = np.random.default_rng(0).integers(-3000, 500, 20_000).astype(float)
    assert (depths == -999).any() and not is_fill(depths).any()
    depths[:200] = -999
    assert is_fill(depths).sum() == (depths == -999).sum()
    assert not is_fill(np.arange(-999.0, 9999.5)).any()


def test_a_station_at_0_0(read, notes):
    (found,) = read(
        readers.read_paths, "lat1,lon1,lat2,lon2,period,velocity\n35,-98,36,-95,10,3.2\n35,-98,0,0,10,3.1\n"
    )
    assert found.velocity == [3.2] and "an unset end, at 0, 0, left out (line 3)" in said(notes)
    with pytest.raises(InputError, match="line 3: station B is at 0, 0"):
        read(readers.read_delays, readers.SAMPLES[readers.read_delays][0].replace("46,-121", "0,0"))


@pytest.mark.parametrize("sample", ["SHEBA", "SPLITLAB_LOG", "SPLITLAB_1_2", "SPLITLAB_1_9", "SPLITRACER"])
def test_other_programs_splits_and_nulls(read, sample):
    split, *nulls = read(readers.read_splits, 2 * getattr(readers, sample))  # as from cat
    assert_allclose(
        [split.polarisation % 180, split.phi, split.dt, split.phi_error, split.dt_error], [65, 20, 1.1, 4, 0.1]
    )
    assert [(each.null, each.polarisation) for each in nulls] == [(True, 200)] * (sample != "SHEBA")
    assert split.poor == (sample == "SPLITRACER")
    assert_allclose(split.lat, 42.8 if sample in ("SHEBA", "SPLITLAB_LOG") else np.nan)


@pytest.mark.parametrize(
    ("sample", "old", "new"),
    [
        ("SPLITLAB_1_2", "-err", "err"),
        ("SPLITLAB_1_2", "+err", "err"),
        ("SPLITLAB_LOG", "2011-06-0", "2011/06/0"),
        ("SPLITLAB_LOG", "2011-06-01", "01.06.2011"),
    ],
)
def test_splitlab_after_a_spreadsheet(read, sample, old, new):
    split = read(readers.read_splits, getattr(readers, sample).replace(old, new))[0]
    assert_allclose([split.phi, split.dt, split.phi_error, split.dt_error], [20, 1.1, 4, 0.1])


@pytest.mark.parametrize(
    ("last", "count"), [("TOTAL,71,-195", 2), ("Mean,35.5,-97.5\nSum,71,-195", 2), ("SUM,37,-97.5", 3)]
)
def test_a_total_is_no_station(as_file, last, count):
    table = read_sparse_table(as_file(f"station,lat,lon\nA,35,-98\nB,36,-97\n{last}\n"), PLACES)
    assert (len(table.rows), bool(table.totals)) == (count, count == 2)


def test_no_unused_grade_or_error_is_hidden(read, notes):
    others = [f"x{letter}" for letter in "abcdefgh"]
    read(readers.read_splits, ",".join(["baz,phi,dt", *others, "my_grade,IsItNull,errFast2\n10,40,1"]) + ",1" * 11)
    assert "not used: my_grade, IsItNull, errFast2, xa, xb and 6 more" in said(notes)


@pytest.mark.parametrize(
    "text",
    [
        '"period" "velocity"\n"1" 10 3.2\n"7" 20 3.6\n',
        '"period";"velocity"\n"a";10;3,2\n"b";20;3,6\n',
        "wave period velocity\n1 rayleigh 10 3.2\n2 rayleigh 20 3.6\n",
    ],
)
def test_row_names_of_r(read, text):
    (curve,) = read(readers.read_curves, text)
    assert_allclose([curve.period, curve.velocity], [[10, 20], [3.2, 3.6]])


def test_alphanumeric_sac_reads_as_binary_does(read):
    (text,), (binary,) = (
        read(readers.read_rf, each) for each in (readers.ALPHANUMERIC.replace("\n", "\r\n"), readers.SAC)
    )
    assert_allclose([text.time, text.amplitude], [readers.TIME, readers.PULSE], atol=1e-6)
    assert (text.gauss, text.slowness) == (binary.gauss, binary.slowness)


def test_a_component_may_be_named_by_its_folder(read):
    assert not read(readers.read_rf, readers.SAC, "rf/T/ev1.sac") and read(readers.read_rf, readers.SAC, "rf/R/ev1.sac")


@pytest.mark.parametrize("top", ["", "depth vp vs density\n", "ak135 - P\nak135 - S\n"])
def test_a_whole_earth_is_linear_between_its_depths(read, top):
    model = read(readers.read_model, top + readers.WHOLE_EARTH.replace("\n35 8 ", "\nmantle\n35 8 "))
    at = np.searchsorted(model.depth, [17.5, 36, 1462, 3000, 6300], "right") - 1
    assert_allclose(model.vs[at], [3.6, 4.5, 5.9, 0, 3.7], rtol=0.011)


def test_repeats_count_once_but_chance_agreements_stay():
    few = np.array([[10, 3.2, np.nan], [20, 3.6, 0.02]])
    assert_allclose(once(np.vstack([few, few, few[:1]])), few)
    many = np.column_stack([np.full(300, 10), np.random.default_rng(0).normal(3.2, 0.05, 300).round(2), np.ones(300)])
    assert len(once(many)) == len(once(np.vstack([many, many]))) == 300


def test_a_model_of_very_many_layers_is_thinned(read, notes):
    vs = np.where(np.arange(5000) < 3333, np.linspace(2, 4, 5000), 4.5)
    model = read(readers.read_model, "".join(f"0.01 {1.75 * each:.5f} {each:.5f} 2.8\n" for each in vs))
    assert model.vs.size <= 250 and "5,000 layers averaged" in said(notes)
    assert model.depth[np.argmax(model.vs > 4.4)] == pytest.approx(33.33)
    assert np.sum(model.thickness / model.vs) == pytest.approx(np.sum(0.01 / vs[:-1]))


@pytest.mark.parametrize(
    "head",
    [
        "lat,lon (E/W)",
        "lat (south negative),lon [+E -W]",
        "# longitude: east positive, west negative\nlat,lon",
        "# free-air correction and slab applied\nlat,lon",
    ],
)
def test_words_that_only_restate_the_usual(read, head):
    field = read(readers.read_field, f"{head},height,gravity\n35,98,30,5\n")
    assert (field.lat, field.lon, anomaly_named(field.label), field.height) == (35, 98, None, None)


def test_hemispheres_in_a_row_or_in_columns(read):
    for text in ("lat,lon,bouguer\nS,W,mGal\n35,98,5\n", "lat,NS,lon,EW,bouguer\n35,S,98,W,5\n"):
        field = read(readers.read_field, text)
        assert (field.lat, field.lon) == (-35, -98)
    assert (
        read(readers.read_field, "lat_s,lon_s,bouguer\n35,98,5\n", columns={"lat": "lat_s", "lon": "lon_s"}).lat == 35
    )
    with pytest.raises(InputError, match=r"line 3: .* both signs"):
        read(readers.read_field, "lat,lon (°W),bouguer\n35,1,5\n35,-1,5\n")


@pytest.mark.parametrize(
    "text",
    [
        "period,velocity,slowness,slowness_error,sigma\n10,4,0.25,0.002,0.032\n",
        "period,slowness,velocity_error\n10,0.25,0.032\n",
        "period,phase_slowness,phase_error,valid\n10,0.25,0.002,1\n20,0.2,0.002,0\n",
    ],
)
def test_an_error_stays_that_of_its_own_quantity(read, text):
    (curve,) = read(readers.read_curves, text)
    assert_allclose([curve.velocity, curve.sigma], [[4], [0.032]])
