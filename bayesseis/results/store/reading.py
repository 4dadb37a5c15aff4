"""Reading results back: what a path holds, and the parts of its files that no other module here gives."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.io.storage import check_version, read_netcdf
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.variables import CellFile
from bayesseis.results.store.volume_file import is_volume


def is_tomography(path: Path) -> bool:
    """Whether this is a tomographic model, or its folder."""
    folder = RunFolder(path)
    return not folder.manifest.exists() and (is_volume(folder.model) or is_volume(path))


def holds_results(path: Path) -> bool:
    """Of a tomography or of a run, even one that has lost its run.json."""
    folder = RunFolder(path)
    return folder.manifest.exists() or folder.log.exists() or is_tomography(path)


def read_model_file(path: Path, mend: str) -> dict[str, xr.Dataset]:
    """Every group of a model.nc, the root under "". `mend` tells the user what to do about a damaged one."""
    try:
        groups = read_netcdf(path)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read; {mend}") from error
    check_version(path, groups[""].attrs.get("format_version"))
    return groups


def read_grid_settings(path: Path) -> dict[str, Any]:
    """The [grid] that the run in a folder was configured with; empty if it had none."""
    return (RunFolder(path).read_manifest().get("configuration") or {}).get("grid") or {}


def read_grid(path: Path) -> Grid | None:
    if not (described := read_grid_settings(path)):
        return None
    (south, north), (west, east), spacing = described["lat"], described["lon"], described["spacing"]
    width = (east - west) % 360 or 360
    return Grid(south, west, spacing, round((north - south) / spacing), round(width / spacing))


def read_draws(path: Path, name: str, group: str = "posterior") -> Floats:
    """One variable of a cell's file, its chains pooled."""
    return CellFile(path).pooled(f"{group}/{name}")


def read_mohos(file: CellFile) -> Floats:
    """The draws of a cell's Moho: none if it was not sampled."""
    return file.pooled("posterior/moho") if "posterior/moho" in file else np.empty(0)


def read_arviz(path: Path) -> Any:
    """A cell's file as `InferenceData` with ArviZ 0.23, as a `DataTree` with 1.x."""
    from bayesseis.sampling.diagnostics import import_arviz  # opening a run need not wait for SciPy

    # ArviZ reads lazily. From memory, it holds no lock and is safe from a rerun that replaces the file.
    return import_arviz().from_netcdf(io.BytesIO(path.read_bytes()), engine="h5netcdf")


def read_depths(path: Path) -> Floats:
    """Those of a sampled cell's profiles."""
    return np.asarray(CellFile(path)["posterior/depth"])
