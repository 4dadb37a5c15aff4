"""Files in memory, for the readers' tests."""

import pytest
import xarray as xr

from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes


@pytest.fixture
def notes():
    return Notes()


@pytest.fixture
def as_file(tmp_path):
    """Text, bytes or a Dataset as an input file."""

    def as_file(content, name="a.txt", engine="h5netcdf"):
        if isinstance(content, xr.Dataset):
            content.to_netcdf(tmp_path / "grid.nc", engine=engine)
            content = (tmp_path / "grid.nc").read_bytes()
        return InputFile(name, content.encode() if isinstance(content, str) else content)

    return as_file
