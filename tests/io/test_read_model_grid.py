"""Gridded models: CRUST1.0, long tables and EMC netCDF."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.models.model96 import write_model96
from bayesseis.io.models.published import read_model_grid

LAYERS = ["water", "ice", "sed1", "sed2", "sed3", "crust1", "crust2", "crust3", "mantle"]
ROCKS = {
    "vp": "1.5 3.81 2.5 4.0 0 6.0 6.5 7.1 8.0",
    "vs": "0 1.94 1.07 2.1 0 3.5 3.7 4.0 4.4",
    "rho": "1.02 0.92 2.1 2.4 0 2.7 2.8 3.0 3.3",
}
SEA, ICE, LAKE = "0 -4 -4 -5 -5 -5 -6 -8 -11", "3 3 1 1 1 1 -10 -20 -35", "0.5 0.2 0.2 0 -1 -1 -10 -20 -40"
LONG = "lat,lon,top,vp,vs,rho\n1,250,0,1.5,0,1\n1,250,2,6,3.5,2.7\n2,250,0,6,3.4,2.7\n2,250,30,8,4.5,3.3\n"


@pytest.fixture
def read(as_file, notes):
    def read(content, name="a.txt", beside=None):
        return read_model_grid(as_file(content, name), notes, lambda path: as_file(beside[path], path))

    return read


def crust1_table(*tops):
    header = " ".join(f"{name}_{layer}" for name in ("top", *ROCKS) for layer in LAYERS)
    return "\n".join([f"lon lat {header}", *(f"{i} 5 {top} {' '.join(ROCKS.values())}" for i, top in enumerate(tops))])


def emc(depth, **variables):
    arrays = {name: (("longitude", "depth"), values, {"units": unit}) for name, (values, unit) in variables.items()}
    return xr.Dataset(arrays, {"longitude": [10.0, 11.0], "depth": depth}).expand_dims(latitude=[5.0])


def test_crust1_keeps_sea_and_ice_and_drops_lakes(read):
    grid = read(crust1_table(SEA, ICE, LAKE))
    assert_allclose([grid.elevation, grid.sediment, grid.moho], [[-4, 3, 0.2], [1, 0, 1.2], [11, 38, 40.2]])
    assert [column.vs[0] for column in grid.columns] == [0, 1.94, 1.07]
    assert_allclose(grid.columns[0].thickness, [4, 1, 1, 2, 3, 0])
    assert_allclose([column.depth[-1] for column in grid.columns], grid.moho)


def test_crust1_original_files_run_east_then_south(read):
    tops = [SEA] * 64800
    tops[50 * 360 + 74] = ICE
    beside = {f"m/crust1.{name}": f"{row}\n" * 64800 for name, row in ROCKS.items()}
    grid = read("\n".join(tops), "m/crust1.bnds", beside)
    node = int(grid.elevation.argmax())
    assert (grid.lat[node], grid.lon[node], grid.columns[node].density[0]) == (39.5, -105.5, 0.92)
    with pytest.raises(InputError, match=r"crust1.bnds: 100 rows .* 64,800"):
        read("\n".join(tops[:100]), "m/crust1.bnds", beside)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "lon lat depth_m vs_m_s\n-110 1 2000 3500\n-110 2 30000 4500\n-110 1 0 0\n-110 2 0 3400\n",
        "lat lon thickness vs\n1 -110 2 0\n1 -110 0 3.5\n2 -110 30 3.4\n2 -110 0 4.5\n",
        "lat lon z vs\n1 -110 0 0\n1 -110 2 0\n1 -110 2 3.5\n2 -110 0 3.4\n2 -110 30 3.4\n2 -110 30 4.5\n",
    ],
)
def test_long_tables(read, text):
    grid = pickle.loads(pickle.dumps(read(text)))
    columns = dict(zip(grid.lat, grid.columns, strict=True))
    assert_array_equal(grid.lon, [-110, -110])
    assert_allclose(
        [columns[1].depth, columns[1].vs, columns[2].depth, columns[2].vs], [[0, 2], [0, 3.5], [0, 30], [3.4, 4.5]]
    )
    assert_array_equal(grid.elevation[np.argsort(grid.lat)], [-2, np.nan])
    assert columns[1].vp[0] == 1.5
    assert 7.8 < columns[2].vp[1] <= 8 and 3.2 < columns[2].density[1] <= 3.3


def test_a_single_column_is_not_a_grid(read, tmp_path):
    write_model96(tmp_path / "a.mod", LayeredModel([30, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3]))
    assert read((tmp_path / "a.mod").read_bytes()) is None
    assert read("30 6.3 3.6 2.8\n0 8.1 4.5 3.3\n") is None
    assert read("depth vp vs rho\n0 6.3 3.6 2.8\n30 8.1 4.5 3.3\n") is None
    assert read("lat lon depth vp vs rho\n1 2 0 6.3 3.6 2.8\n1 2 30 8.1 4.5 3.3\n") is None


def test_emc_samples_hold_halfway_and_anisotropy_is_averaged(read):
    vsv, density = np.array([[3.0, 3.6, 4.2], [np.nan] * 3]), np.full((2, 3), 2800.0)
    grid = read(emc([0.0, 10, 40], VSV=(vsv, "km.s-1"), VSH=(1.1 * vsv, "km/s"), rho=(density, "kg/m^3")))
    (column,) = grid.columns
    assert (grid.lat[0], grid.lon[0]) == (5, 10)
    assert_allclose([column.depth, column.vs, column.density], [[0, 5, 25], vsv[0] * 1.07**0.5, [2.8] * 3])


def test_emc_columns_start_at_the_ground_unless_the_air_is_filled(read):
    depth = [-2.0, 0, 10]
    hills = read(emc(depth, vs=([[2, 3, 4], [np.nan, 3, 4]], "km/s")))
    assert [column.depth.tolist() for column in hills.columns] == [[0, 1, 7], [0, 5]]
    padded = read(emc(depth, vs=([[3.0, 3, 4], [3, 3, 4]], "km/s")))
    assert [column.depth.tolist() for column in padded.columns] == [[0, 5], [0, 5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("vp,vs", "vs,vp"), "line 2: vp is below vs"),
        (LONG.replace("3.5", "3500").replace("3.4", "3400"), r"line 3: .*vs \(m/s\)"),
        (LONG.replace("3.4", ""), "line 4: vs is missing"),
        (LONG.replace("3.4", "-1.2"), "line 4: .*perturbations"),
        (LONG.replace("2,250,0", "2,250,5"), "line 4: .*first depth is 5"),
        (LONG.replace(",30,", ",30000,"), r"line 5: .*depth \(m\)"),
        (LONG.replace(",vs,", ",foo,"), "no vs among"),
        (LONG.partition("\n")[2], "add a header"),
        (LONG.replace("8,4.5", "4,4.5"), "line 5: at lat 2, lon -110, layer 2: vp"),
        (crust1_table(SEA, SEA.replace("-", "")), "line 3: the top of ice"),
        (emc([0.0, 10], vs=([[1, 2], [3, 4]], "%")), "percent"),
        (emc([0.0, 10], q=([[1, 2], [3, 4]], "")), "no vs among"),
    ],
)
def test_bad_models_are_refused_with_the_mend(read, content, message):
    with pytest.raises(InputError, match=message):
        list(read(content).columns)


def test_real_models(data_dir, notes):
    names = ("crust-us/crust1_us.csv", "reference-models/chai2015_wus.csv", "emc-format/S362ANI_vs.nc")
    crust, chai, mantle = (read_model_grid(open_input(data_dir / name), notes, open_input) for name in names)
    assert [len(grid.columns) for grid in (crust, chai, mantle)] == [2450, 900, 91 * 180]
    assert_allclose([crust.lat[0], crust.lon[0], crust.elevation[0], crust.moho[0]], [54.5, -129.5, 0.83, 27.87])
    assert_allclose(crust.columns[0].vs, [1.07, 3.5, 3.74, 4.04, 4.44])
    assert_allclose([chai.columns[-1].depth[-1], chai.columns[-1].vs[-1]], [362.291, 4.6939])
    assert_allclose(chai.elevation[(chai.lat == 25.5) & (chai.lon == -126.5)], [-5.9972])
    assert_allclose([mantle.columns[0].vs[0], mantle.columns[0].thickness[0]], [4.5471, 37.5], rtol=1e-6)
