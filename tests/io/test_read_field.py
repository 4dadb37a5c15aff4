"""Gravity and topography."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.maps.field import FieldOptions, read_field


@pytest.fixture
def read(as_file, notes):
    return lambda content, quantity, **options: read_field(as_file(content), FieldOptions(**options), quantity, notes)


def grid(**variables):
    arrays = {name: (("lat", "lon"), [values], attributes) for name, (values, attributes) in variables.items()}
    return xr.Dataset(arrays, {"lat": [35.0], "lon": [250.0, 251.0]})


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lon,lat,bouguer_mgal\n-110,35,-200\n-109,35,0\n", {}),
        ("lon,lat,free_air,Bouguer (mGal)\n-110,35,1,-200\n-109,35,2,0\n", {"column": "bouguer"}),
        ("lon,lat,a,b_ugal\n-110,35,1,-200000\n-109,35,2,0\n", {"column": "b_ugal"}),
        ("lon,lat,a,b_ugal\n-110,35,1,-200000\n-109,35,2,0\n", {"column": "b"}),
        ("lon,lat,a,b\n-110,35,1,-200\n-109,35,2,0\n", {"columns": {"value": "b"}}),
        ("lon,lat,free_air,b\n-110,35,1,-200\n-109,35,2,0\n", {"columns": {"value": "b"}}),
        ("lat lon elevation g\n35 -110 900 -200\n35 -109 800 0\n", {}),
        ("lat lon height value\n35 -110 900 -200\n35 -109 800 0\n", {}),
        ("x y z\n250 35 -200\n251 35 0\n", {}),
        ("35 -110 -0.002\n35 -109 0\n", {"units": "m/s^2"}),
        ("-200 35 -110\n0 35 -109\n", {"columns": ["value", "lat", "lon"], "units": "mGal"}),
        (grid(z=([-200, 0], {})), {}),
        (grid(a=([1, 2], {}), b=([-2e-3, 0], {"units": "m s-2"})), {"column": "b"}),
    ],
)
def test_every_form_of_gravity_reads_alike(read, content, options):
    field = read(content, "gravity", **options)
    assert_allclose([field.lat, field.lon, field.values], [[35, 35], [-110, -109], [-200, 0]])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lon,lat,gravity_mgal,topography_m\n-110,35,1,1500\n-109,35,2,-998\n", {}),
        ("35 -110 1.5\n35 -109 -0.998\n", {}),
        ("35 -110 1500\n35 -109 -998\n", {"units": "metres"}),
        ("lat,lon,depth_m\n35,-110,-1500\n35,-109,998\n", {"positive": "down"}),
        (grid(z=([-1500, 998], {"units": "meters", "positive": "down"})), {}),
    ],
)
def test_topography_is_km_upward(read, content, options):
    assert_allclose(read(content, "topography", **options).values, [1.5, -0.998])


def test_errors_gaps_and_the_repeated_meridian(read):
    text = "lon,lat,bouguer,bouguer_error (uGal)\n-180,0,5,2000\n0,0,-9999,1\n90,0,7,0\n180,0,5,2000\n"
    field = read(text, "gravity")
    assert_array_equal([field.lon, field.values, field.sigma], [[-180, 0, 90], [5, np.nan, 7], [2, np.nan, np.nan]])


@pytest.mark.parametrize(
    ("text", "quantity", "options", "message"),
    [
        ("35 -110 979800\n", "gravity", {}, "line 1: .*absolute gravity.*subtract normal gravity"),
        ("35 -110 9.798\n", "gravity", {}, "absolute gravity"),
        ("35 -110 9.798\n", "gravity", {"units": "m/s2"}, "absolute gravity"),
        ("35 -110 -200000\n", "gravity", {}, 'units = "uGal"'),
        ("35 -110 -0.002\n", "gravity", {}, 'units = "m/s2"'),
        ("35 -110 1500\n", "topography", {}, 'units = "m"'),
        ("35 -110 1\n", "topography", {"units": "mGal"}, "cannot be in"),
        ("35 10 1\n", "gravity", {}, "latitude or longitude comes first"),
        ("35 -110 1\n", "gravity", {"column": "bouguer"}, "no header"),
        ("lat,lon,bouguer,free_air\n1,2,3,4\n", "gravity", {}, "set column to one of bouguer, free_air"),
        ("lat,lon,bouguer\n1,2,3\n", "gravity", {"column": "bouger"}, 'no column is labelled "bouger"'),
        ("lat,lon,elevation\n1,2,3\n", "gravity", {}, "not clear"),
        ("lat,lon,geoid_m\n1,2,3\n", "gravity", {"column": "geoid_m"}, 'is in "m"'),
        ("lat,lon,topo_m\n1,2,3\n", "topography", {"units": "km"}, "in m but the entry in km"),
        ("lat,lon,depth\n1,2,3\n", "topography", {}, "set positive"),
    ],
)
def test_bad_fields_are_refused_with_the_mend(read, text, quantity, options, message):
    with pytest.raises(InputError, match=message):
        read(text, quantity, **options)


def test_real_gravity_and_topography(data_dir, notes):
    file = open_input(data_dir / "gravity-us" / "us_gravity_0.5deg.csv")
    gravity = read_field(file, FieldOptions(column="bouguer_mgal"), "gravity", notes)
    assert gravity.values.size == 71 * 141
    assert_allclose(gravity.values[(gravity.lat == 39) & (gravity.lon == -106)], [-289], atol=0.5)
    assert_allclose(read_field(file, FieldOptions(), "topography", notes).values[:2], [-4.898, -4.883])
    with pytest.raises(InputError, match="absolute gravity"):
        read_field(file, FieldOptions(column="gravity_mgal"), "gravity", notes)


@pytest.mark.parametrize(
    "content",
    ['lat,lon,elevation_m\n35.5,1,"-1,250"\n36.5,1,800\n', "lat;lon;elevation_m\n35,5;1;-1.250\n36,5;1;800\n"],
)
def test_thousands_separators_are_told_from_decimals_by_the_coordinates(read, content):
    assert_allclose(read(content, "topography").values, [-1.25, 0.8])
    assert_allclose(read("lat,lon,elevation_m\n35.5,1,1.250\n36.5,1,8\n", "topography").values, [0.00125, 0.008])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat;lon;elevation_m\n35;1;800\n36;1;1.250\n", "line 3: .*thousands separator"),
        ("lat,lon,bathymetry_m\n35,1,4400\n", 'set positive = "down"'),
        ("lat,lon,elevation_ft\n35,1,4400\n", "not in metres"),
    ],
)
def test_topography_that_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "topography")
