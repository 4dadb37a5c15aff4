"""Files that are whole or absent, whenever the writer is killed."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError

FORMAT_VERSION = 1  # of the run folder and of each file in it
TEMPORARY = ".partial-*"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` if the block succeeds."""
    temporary = path.with_name(TEMPORARY.replace("*", secrets.token_hex(8)))
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def is_whole_png(path: Path) -> bool:
    """Ours are written whole, but a copy that ran out of space is not."""
    try:
        with path.open("rb") as file:
            file.seek(-8, os.SEEK_END)
            return file.read(4) == b"IEND"
    except OSError:
        return False


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_netcdf(path: Path, root: xr.Dataset, groups: Mapping[str, xr.Dataset], *, compressed: bool = True) -> None:
    write_bytes(path, netcdf_bytes(root, groups, compressed=compressed))


def netcdf_bytes(root: xr.Dataset, groups: Mapping[str, xr.Dataset], *, compressed: bool = True) -> memoryview:
    """A netCDF-4 file, marked with the format version.

    HDF5 builds it in memory and never sees the disk, so it takes no lock (which fails on NFS) and a full disk is
    an ordinary `OSError`.
    """
    nodes = {"/": root.assign_attrs(format_version=FORMAT_VERSION)} | {f"/{name}": groups[name] for name in groups}
    encoding = {name: _compression(dataset) for name, dataset in nodes.items() if compressed}
    return xr.DataTree.from_dict(nodes).to_netcdf(engine="h5netcdf", encoding=encoding)


def map_axes(grid: Grid) -> dict[str, Any]:
    """Coordinates of the cells' centres. Longitudes go on rising across the date line."""
    east = (grid.west + grid.spacing * (np.arange(grid.columns) + 0.5)).round(9)
    return {
        "latitude": ("latitude", grid.lat[:: grid.columns], {"units": "degrees_north"}),
        "longitude": ("longitude", east, {"units": "degrees_east"}),
    }


def read_netcdf(path: Path) -> dict[str, xr.Dataset]:
    """Every group in memory, the root under "". Through a Python file object, HDF5 takes no lock."""
    with path.open("rb") as file:
        groups = xr.open_groups(file, engine="h5netcdf", decode_times=False, decode_timedelta=False)
        try:
            return {name.strip("/"): dataset.load() for name, dataset in groups.items()}
        finally:
            for dataset in groups.values():
                dataset.close()


def check_version(path: Path, version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this bayesseis knows version {FORMAT_VERSION}; upgrade bayesseis"
        )


def _compression(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """Draws in double precision hardly shrink, and are slow to pack and unpack, so they get only a checksum."""
    return {
        name: {"fletcher32": True}
        if variable.dims == ("chain", "draw") and variable.dtype == float
        else {"zlib": True, "complevel": 4, "shuffle": True}
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "biuf" and variable.size > 1
    }
