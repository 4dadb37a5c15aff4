import time

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

import bayesseis as bs
from bayesseis.config.objects import as_file
from bayesseis.io.maps.field import FieldOptions, read_field
from bayesseis.io.notes import Notes
from bayesseis.survey.load import load_survey

CURVE = pd.DataFrame({"wave": "rayleigh", "type": "phase", "period": [10, 20, 30], "velocity": np.sqrt([9.1, 12, 14])})
GRID = xr.DataArray(np.sqrt(np.arange(12.0)).reshape(3, 4), {"lat": [40, 41, 42], "lon": [10, 11, 12, 13]})


def cell(**keys):
    return load_survey({"cell": [{"name": "A", "lat": 0, "lon": 0, **keys}]})


def gravity(given, notes=None):
    return read_field(as_file(given, "<gravity>"), FieldOptions(), "gravity", notes or Notes())


@pytest.mark.parametrize(
    "given", [CURVE, [CURVE], {"files": CURVE}, CURVE.set_index("period"), CURVE.set_index("period").to_xarray()]
)
def test_a_survey_takes_a_table_to_the_last_bit(given):
    survey = cell(dispersion=given)
    (curve,) = survey.cells[0].data["dispersion"]
    assert curve.period.tolist() == [10, 20, 30]
    assert curve.velocity.tolist() == CURVE["velocity"].tolist()
    assert [name.startswith("<cell[0].dispersion") for name in survey.checksums] == [True]


def test_numbered_columns_are_bare_ones():
    entry = {"files": pd.DataFrame([[10, 3.1], [20, 3.4]]), "wave": "love", "type": "group"}
    assert cell(dispersion=entry | {"columns": ["period", "velocity"]}).cells[0].data["dispersion"][
        0
    ].period.tolist() == [
        10,
        20,
    ]


def test_a_grid_keeps_its_units_and_is_not_changed():
    grid = (1e3 * GRID).assign_attrs(units="uGal", made_by={"not": "for netCDF"})
    before = grid.copy(deep=True)
    for given in (grid, grid.T, grid.to_dataset(name="bouguer"), grid.stack(point=["lat", "lon"])):
        found = gravity(given)
        assert found.values**2 == pytest.approx(4 * (found.lat - 40) + found.lon - 10)
    xr.testing.assert_identical(grid, before)
    checksum = as_file(before, "<a>").checksum
    time.sleep(1)  # HDF5 can stamp a file with the second
    assert as_file(grid, "<a>").checksum == checksum


def test_errors_and_notes_name_the_row():
    table, notes = GRID.to_dataframe("bouguer").reset_index(), Notes()
    table.loc[5, "bouguer"] = 4000
    gravity(table, notes)
    assert "<gravity>: 1 node beyond 1500 mGal left out (row 5)." in notes.sentences()
    table.loc[7, "lat"] = 95
    with pytest.raises(bs.InputError, match="^<gravity>, row 7: lat 95 is outside"):
        gravity(table)
    with pytest.raises(bs.InputError, match="^<gravity>, header: no lon column"):
        gravity(table.drop(columns="lon"))


def test_what_can_be_no_file_is_refused():
    with pytest.raises(bs.InputError, match=r"<cell\[0\].rf>: a Stream cannot stand here"):
        cell(rf=obspy.Stream())
    with pytest.raises(bs.InputError, match="<gravity>: the DataArray .* no plain values"):
        gravity(GRID.copy(data=np.full((3, 4), {})))
