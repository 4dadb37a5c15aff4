"""What other commands need of the model.nc of `bayesseis density`."""

import io
import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from bayesseis.io.files import InputFile

KIND = "bayesseis density"


class Contrast(NamedTuple):
    """The Moho's posterior, g/cm3."""

    mean: float
    sd: float
    inputs: list[str]  # the checksums of the files behind it


def _opened(content: bytes) -> xr.Dataset | None:
    with suppress(Exception):  # HDF5 has no one exception for another kind of file
        dataset = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
        if dataset.attrs.get("kind") == KIND:
            return dataset
    return None


def is_density_model(path: Path) -> bool:
    return path.is_file() and _opened(path.read_bytes()) is not None


def read_contrast(file: InputFile) -> Contrast:
    if (model := _opened(file.content)) is None:
        raise file.error("this is no model.nc of `bayesseis density`; name that file")
    return Contrast(
        float(model["contrast"].mean()),
        float(model["contrast"].std()),
        list(json.loads(model.attrs["inputs"]).values()),
    )
