"""netCDF files by the conventions of EarthScope's Earth Model Collaboration (EMC)."""

import io
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import h5netcdf
import h5py
import numpy as np

from bayesseis import __version__
from bayesseis._types import Floats, Ints
from bayesseis.errors import InputError
from bayesseis.io.storage import replacing

AUTHORS_OWN = ("author_name", "author_institution", "reference", "reference_pid")
_AXES = {
    "depth": {"long_name": "depth below the surface of land or sea", "units": "km", "positive": "down"},
    "latitude": {"long_name": "Latitude; positive north", "units": "degrees_north", "standard_name": "latitude"},
    "longitude": {"long_name": "Longitude; positive east", "units": "degrees_east", "standard_name": "longitude"},
}


class Variable(NamedTuple):
    values: Floats  # (cell) or (cell, depth)
    long_name: str
    units: str
    source: str = "data-derived"  # or, as EMC asks, how it follows from the others


class Placement(NamedTuple):
    """The axes of a file, and where the cells lie on them."""

    lat: Floats
    lon: Floats
    rows: Ints  # of each cell
    columns: Ints
    layout: str  # "cell" or "vertex"


def check_attributes(attributes: Mapping[str, str]) -> None:
    for key, value in attributes.items():
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,100}", str(key)) or key.upper() in ("CLASS", "NAME"):
            raise InputError(f"attribute {key!r} is no netCDF name; use letters, digits and _, as in author_name")
        if "\0" in str(value) or len(str(value)) > 10_000:
            raise InputError(f"attribute {key} must be plain text of at most 10,000 characters; shorten it")


def write_emc(
    path: Path, placement: Placement, depth: Floats, variables: Mapping[str, Variable], attributes: Mapping[str, str]
) -> None:
    axes = {"depth": depth, "latitude": placement.lat, "longitude": placement.lon}
    if all(variable.values.ndim == 1 for variable in variables.values()):
        del axes["depth"]
    content = io.BytesIO()
    with h5netcdf.File(content, "w", format="NETCDF4_CLASSIC") as file:
        file.dimensions = {name: values.size for name, values in axes.items()}
        for name, values in axes.items():
            file.create_variable(name, (name,), data=values).attrs.update(_encoded(_AXES[name]))
        for name, (values, long_name, units, source) in variables.items():
            laid = np.full((*values.shape[1:], placement.lat.size, placement.lon.size), np.nan)
            laid[..., placement.rows, placement.columns] = values.T
            dimensions = tuple(axes)[-laid.ndim :]
            stored = file.create_variable(
                name, dimensions, data=laid, fillvalue=np.nan, compression="gzip", shuffle=True
            )
            display = long_name + f" ({units})" * (units != "1")
            stored.attrs.update(_encoded({"long_name": long_name, "display_name": display, "units": units}))
            stored.attrs.update({"source": np.bytes_(source), "missing_value": np.nan})
        file.attrs.update(_encoded(_described(path.stem, axes, placement.layout) | dict(attributes)))
    with replacing(path) as temporary:
        temporary.write_bytes(content.getvalue())


def _encoded(attributes: Mapping[str, object]) -> dict[str, object]:
    return {key: _text(value) if isinstance(value, str) else value for key, value in attributes.items()}


def _text(value: str) -> object:
    """The classic model has strings of fixed length only."""
    content = value.encode(errors="replace") or b" "
    return np.array(content, dtype=h5py.string_dtype("utf-8", len(content)))


def _described(name: str, axes: Mapping[str, Floats], layout: str) -> dict[str, object]:
    described: dict[str, object] = {
        "title": name,
        "id": name,
        "model": name,
        "model_type": "3-D Tomography Earth Model",
        "model_subtype": "Shear velocity, Moho depth and their uncertainties",
        "year": str(datetime.now(UTC).year),
        "data_revision": "r0.0",
        **dict.fromkeys((*AUTHORS_OWN, "repository_pid"), ""),
        "repository_name": "EMC",
        "repository_institution": "EarthScope DS",
        "Conventions": "CF-1.0",
        "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
        "history": f"written by bayesseis {__version__}",
        "grid_ref": "latitude_longitude",
        "grid_dim": f"{len(axes)}D",
        "data_layout": layout,
    }
    for axis, values in axes.items():
        key = "geospatial_vertical" if axis == "depth" else f"geospatial_{axis[:3]}"
        described |= {f"{key}_min": values.min(), f"{key}_max": values.max(), f"{key}_units": _AXES[axis]["units"]}
        if axis == "depth":
            described[f"{key}_positive"] = "down"
        else:
            described[f"{key}_resolution"] = np.median(np.diff(values)) if values.size > 1 else 0.0
    return described
