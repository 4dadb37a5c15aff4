"""Dispersion maps: tables, bare files, netCDF grids and published products."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.maps.description import MapOptions
from bayesseis.io.maps.dispersion import read_maps
from bayesseis.io.tables.nodes import geographic_latitude

BRANCH = {"wave": "rayleigh", "type": "phase"}
ONE = BRANCH | {"period": 20}
ORDER = ["lat", "lon", "velocity"]
BARE = "35 -110 3.5\n36 -111 3.6\n"
PERCENT = "35 -110 0\n36 -111 -1\n"


@pytest.fixture
def read(as_file, notes):
    def read(content, name="a.txt", beside=None, engine="h5netcdf", **options):
        file = as_file(content, name, engine)
        return read_maps(file, MapOptions(**options), notes, lambda path: as_file(beside, path))

    return read


def grid(dims=("period", "latitude", "longitude"), **attributes):
    """Velocity is 3 + period / 100 + (latitude - 30) / 100 + (longitude - 250) / 1000."""
    axes = xr.Dataset(coords={"period": np.float32([12.3, 20]), "latitude": [31.0, 30], "longitude": [250.0, 251, 252]})
    velocity = 3 + axes.period / 100 + (axes.latitude - 30) / 100 + (axes.longitude - 250) / 1000
    return xr.Dataset({"velocity": velocity.transpose(*dims).assign_attrs(attributes)})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lat,lon,wave,type,period,velocity\n35,-110,R,C,20,3.5\n36,-111,rayleigh,phase,20,3.6\n", {}),
        ("Longitude;Latitude;T (s);Rayleigh phase velocity (m/s)\n250;35;20;3500,0\n249;36;20;3600,0\n", {}),
        ("lon lat velocity\n-110 35 3.5\n-111 36 3.6\n", ONE),
        ("# x y z\n-110 35 3.5\n-111 36 3.6\n", ONE),
        ("lon,lat,cR\n-110,35,3.5\n-111,36,3.6\n", ONE | {"columns": {"velocity": "cR"}}),
        ("x_km,y_km,z,lon,lat,v\n500,4000,0,-110,35,3.5\n400,4100,0,-111,36,3.6\n", ONE),
        (BARE, ONE),
        (BARE + BARE, ONE),
        ("250 35 3.5\n249 36 3.6\n", ONE),
        ("# wave: Rayleigh\n# type = phase\n# Period (s): 20\n" + BARE, {}),
        ("#PERIOD: 20 s\n#UNITS: m/s\n35 -110 3500\n36 -111 3600\n", BRANCH),
        ("35 -110 9 3500\n36 -111 9 3600\n", ONE | {"columns": ["lat", "lon", "skip", "velocity"], "units": "M/S"}),
        ("35 -110 -12.5\n36 -111 -10\n", ONE | {"reference": 4}),
        ("#UNIT:PERCENT\n#C0: 4000 m/s\n35 -110 -12.5\n36 -111 -10\n", ONE | {"reference": "c0"}),
        ("# reference: 4\nlat,lon,deviation (%)\n35,-110,-12.5\n36,-111,-10\n", ONE),
        (BARE, {"name": "maps/R_c_020.0s.xyz", "name_pattern": "{wave}_{type}_{period}s.*"}),
        (BARE, BRANCH | {"name": "map_7_20.xyz", "name_pattern": "*{period}.xyz"}),
        (BARE, BRANCH | {"name": "x/20s/map.xyz", "name_pattern": "{period}s/map.xyz"}),
        (BARE, BRANCH | {"name": "v_001", "name_pattern": "v_{index}", "periods": [10, 20]}),
        (BARE, BRANCH | {"name": "v_2", "name_pattern": "v_{index}", "periods": [10, 20], "first_index": 1}),
        (BARE, BRANCH | {"name": "v_1", "name_pattern": "v_{index}", "periods": "p", "beside": "10\n20\n30\n"}),
        (BARE, BRANCH | {"name": "v_1", "name_pattern": "v_{index}", "periods": "p", "beside": "10, 20, 30"}),
        ("lat,lon,T,c\n35,-110,20,3.5\n36,-111,20,3.6\n35,-110,30,3.7\n", {"wave": "R", "where": {"period": 20}}),
    ],
)
def test_every_form_of_one_map_reads_alike(read, text, options):
    (one,) = read(text, **options)
    assert (one.wave, one.kind, one.mode, one.period) == ("rayleigh", "phase", 0, 20)
    assert_allclose([one.field.lat, one.field.lon, one.field.values], [[35, 36], [-110, -111], [3.5, 3.6]])
    assert np.isnan(one.field.sigma).all()


def test_a_table_splits_by_branch_and_period(read):
    rows = ["R,U,0,20,3.0,0.1", "L,C,1,10,5.2,", "R,U,0,10,2.9,0.2", "rayleigh,group,0,20,3.1,0.3"]
    maps = read("lat,lon,wave,type,mode,period,velocity,sigma\n" + "\n".join(f"{i},5,{r}" for i, r in enumerate(rows)))
    found = [(m.wave, m.kind, m.mode, m.period, m.field.values.tolist()) for m in maps]
    assert found == [
        ("love", "phase", 1, 10, [5.2]),
        ("rayleigh", "group", 0, 10, [2.9]),
        ("rayleigh", "group", 0, 20, [3, 3.1]),
    ]
    assert_array_equal(maps[2].field.sigma, [0.1, 0.3])


def test_zero_and_minus_one_percent_are_values_and_errors_are_of_the_reference(read):
    text = "35 -110 0 1\n36 -111 -1 2\n37 -112 -999 1\n"
    (one,) = read(text, reference=4, columns=[*ORDER, "sigma"], **ONE)
    assert_allclose([one.field.values, one.field.sigma], [[4, 3.96, np.nan], [0.04, 0.08, np.nan]])


def test_masked_nodes_stay_as_nan(read):
    text = "1 2 3.5 50\n1 3 3.6 50.1\n1 4 3.7 NaN\n1 5 77 0\n"
    (bare,) = read(text, columns=[*ORDER, "quality"], keep={"above": 50}, **ONE)
    (headed,) = read("lat lon v hits\n" + text, keep={"column": "hits", "above": 50, "below": 60}, **ONE)
    for one in (bare, headed):
        assert_array_equal(one.field.values, [np.nan, 3.6, np.nan, np.nan])


def test_a_few_impossible_velocities_are_left_out_with_a_note(read, notes):
    values = [3.5] * 18 + [35.0, -2.0]
    (one,) = read("".join(f"{i} -110 {value}\n" for i, value in enumerate(values)), **ONE)
    assert_array_equal(np.isnan(one.field.values), [False] * 18 + [True] * 2)
    assert any("2 nodes at 20 s" in note and "line 19, 20" in note for note in notes.sentences())


def test_a_constant_column_taken_for_the_velocity_is_noted(read, notes):
    read("".join(f"{i} -110 1.25 3.5\n" for i in range(10)), columns=ORDER, **ONE)
    assert any("every node has the value 1.25" in note for note in notes.sentences())


def test_geographic_latitude_is_at_most_11_5_minutes_higher():
    assert_allclose(geographic_latitude(np.array([0, 90, -90, 44.8076])), [0, 90, -90, 45], atol=1e-4)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("35 10 3.5\n36 11 3.6\n", ONE, "line 1: .*whether latitude or longitude comes first; set columns"),
        ("35 -110 1 3.5\n36 -111 1 3.6\n", ONE, "4 columns and no header"),
        (BARE, ONE | {"columns": ["lon", "lat", "velocity"]}, "line 1: lat -110 .* look swapped"),
        ("lon lat v\n-110 35 3.5\n", ONE | {"columns": ORDER}, "against the header"),
        ("x,y,v\n500000,4000000,3.5\n", ONE, "line 2: .*not projected"),
        ("lat,lon,v\n35,-110,3.5\n,-111,3.6\n", ONE, "line 3: the lat is missing"),
        ("period,velocity\n20,3.5\n", BRANCH, "no lat column"),
        ("35 -110 3500\n36 -111 3600\n", ONE, 'line 1: .*set units = "m/s"'),
        (BARE, ONE | {"units": "m/s"}, 'set units = "km/s"'),
        ("35 -110 -2.5\n36 -111 1.2\n", ONE, "percent deviations"),
        ("lat,lon,v (m/s)\n35,-110,3500\n", ONE | {"units": "km/s"}, "in m/s but the entry in km/s"),
        ("#UNIT: PERCENT\n#C0: 4\n" + PERCENT, ONE, r"need a reference .*\(C0\)"),
        (PERCENT, ONE | {"reference": "C0"}, 'no number for "C0"'),
        ("#C0: 4000\n" + PERCENT, ONE | {"reference": "C0"}, "line 1: the reference"),
        ("lat,lon,T,v\n1,2,10,1\n1,2,20,2\n", BRANCH | {"reference": 4}, "one reference cannot serve"),
        (BARE, BRANCH | {"name": "c_20s.xyz"}, r'name_pattern = "c_\{period\}s.xyz"'),
        (BARE, BRANCH | {"name_pattern": "c_{period}"}, "does not fit"),
        ("#PERIOD: 25\n" + BARE, ONE, "header says period 25 s but the entry 20 s"),
        ("#WAVE: Love\n" + BARE, ONE, "line 1: the header says wave love"),
        (BARE, ONE | {"name": "L.xyz", "name_pattern": "{wave}.xyz"}, "the name says wave love"),
        (BARE, BRANCH | {"name": "v_2", "name_pattern": "v_{index}", "periods": [10, 20]}, "first_index"),
        (BARE, {"period": 20}, "does not say its wave or its type"),
        ("lat,lon,wave,c\n1,2,R,3.5\n1,3,R,3.5\n1,4,P,3.5\n", {"period": 20}, 'line 4: wave "P"'),
        (BARE + BARE.replace("3.", "4."), ONE, "line 3: .*come again"),
        (BARE + "37 -112 3.x\n", ONE, "line 3: velocity"),
        ("lat,lon,v\n35,-110,NaN\n", ONE, "every velocity is missing"),
        ("lat,lon,v,sigma\n35,-110,3.5,40\n", ONE, "another unit"),
        (BARE, ONE | {"keep": {"above": 1}}, '"quality" in `columns`'),
        ("35 -110 3.5 1\n", ONE | {"columns": [*ORDER, "quality"]}, "nothing tests it"),
    ],
)
def test_bad_maps_are_refused_with_the_mend(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name_pattern": "c_{T}"}, "some of"),
        ({"name_pattern": "c_{index}"}, "give periods"),
        ({"periods": [10]}, "need an index"),
        ({"name_pattern": "{period}", "period": 20}, "twice"),
        ({"reference": 3900}, "in km/s"),
        ({"reference": 3.9, "units": "m/s"}, "for percent"),
        ({"keep": {"column": "hits"}}, "above, below or both"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        MapOptions(**options)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("dims", [("period", "latitude", "longitude"), ("longitude", "period", "latitude")])
def test_netcdf_is_read_by_name(read, engine, dims):
    data = (grid(dims) * 1000).assign_attrs(wave="Love", type="group")
    data.velocity.attrs["units"] = "m.s-1"
    data.period.attrs["units"] = "seconds"
    data["uncertainty"] = ("period", [1.0, 2.0], {"units": "percent"})
    maps = read(data, engine=engine)
    assert [(m.wave, m.kind, m.period) for m in maps] == [("love", "group", 12.3), ("love", "group", 20)]
    field = maps[1].field
    assert field.lat.size == 6
    assert_allclose(field.values, 3.2 + (field.lat - 30) / 100 + (field.lon + 110) / 1000, rtol=1e-6)
    assert_allclose(field.sigma, 0.02 * field.values)


def test_a_gmt_grid_with_packed_values_and_gaps(read):
    data = xr.Dataset({"z": (("y", "x"), [[3500, np.nan]], {"long_name": "c [m/s]"})}, {"y": [5.0], "x": [7.0, 8.0]})
    data.z.encoding = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -32768}
    (one,) = read(data, engine="scipy", **ONE)
    assert_array_equal([one.field.lat, one.field.lon, one.field.values], [[5, 5], [7, 8], [3.5, np.nan]])


def test_netcdf_with_a_wave_dimension_a_mask_and_a_choice_of_period(read):
    data = xr.concat([grid(), grid() + 0.3], xr.DataArray(["rayleigh", "love"], dims="wave"))
    data["hits"] = (("longitude", "latitude"), [[9, 9], [9, 9], [9, 0]])
    love, rayleigh = read(data, type="phase", where={"period": 12.3}, keep={"column": "hits", "above": 0})
    assert_allclose(love.field.values - rayleigh.field.values, [0.3] * 5 + [np.nan], rtol=1e-5)


def test_a_netcdf_description_that_contradicts_the_entry_is_noted(read, notes):
    read(grid(long_name="Love wave phase velocity"), **BRANCH)
    assert any("an attribute suggests love" in note for note in notes.sentences())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (grid() * 1000, {}, 'at lat 31.0, lon 250.0, period 12.3: .*units = "m/s"'),
        (grid(units="furlongs"), {}, "furlongs"),
        (grid().rename(period="band"), {}, 'varies along "band"'),
        (grid().rename(latitude="row"), {}, "no latitude and longitude"),
        (grid().rename(velocity="foo"), {}, "no velocity column among"),
        (grid(), {"columns": ORDER}, "no order"),
        (grid(), {"columns": {"velocity": "foo"}}, 'no variable "foo"'),
    ],
)
def test_bad_netcdf_is_refused(read, data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **BRANCH, **options)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_cut_short_is_refused(read, as_file, engine):
    content = as_file(grid(), engine=engine).content
    for size in np.linspace(8, len(content) - 8, 12).astype(int):
        with pytest.raises(InputError, match="cut short"):
            read(content[:size], **BRANCH)


def documented_entry(product):
    page = (Path(__file__).parents[2] / "docs/reference/map-files.md").read_text(encoding="utf-8")
    blocks = [tomllib.loads(block)["grid"] for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    return next(entry for block in blocks for entry in block.get("dispersion", []) if product in entry["files"])


@pytest.mark.parametrize(
    ("name", "branch", "row", "node"),
    [
        # tan(49.125 degrees) / 0.99330562 = tan(49.3153 degrees)
        ("usant15/R40_USANT15.pix", ("rayleigh", "phase", 40), 0, (49.3153, -122.125, 3.9029 * (1 - 0.0204682))),
        ("usant15/L05_USANT15.pix", ("love", "phase", 5), 1, (49.3153, -121.875, 3.1132 * (1 - 0.0281537))),
        ("bd19/c_80s_BD19", ("rayleigh", "phase", 80), 0, (27.75, -98.5, 4.0404582)),
        ("aswms/helmholtz_stack_LHZ_80.xyz", ("rayleigh", "phase", 80), 1, (47.8, -124.7, 3.983707)),
        ("slu-group/vc_070_001.xyz", ("rayleigh", "group", 100), 0, (19.45, -126.074, np.nan)),
        ("slu-group/vc_040_001.xyz", ("rayleigh", "group", 20), 1999, (50.927, -133.613, 3.831)),
    ],
)
def test_published_products_read_as_documented(data_dir, notes, name, branch, row, node):
    folder, entry = data_dir / "us-dispersion-maps", documented_entry(name.partition("/")[0])
    assert folder / name in folder.glob(entry.pop("files"))
    (one,) = read_maps(
        open_input(folder / name, name), MapOptions(**entry), notes, lambda path: open_input(folder / path)
    )
    assert (one.wave, one.kind, one.period) == branch
    assert_allclose([one.field.lat[row], one.field.lon[row], one.field.values[row]], node, rtol=2e-6)
