"""lateral.nc: the fields that tie a grid's cells together, and what each cell has told them."""

from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayesseis._types import Bools
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.io.storage import check_version, read_netcdf, write_netcdf
from bayesseis.linear.matern import Fields, Natural
from bayesseis.linear.mesh import Mesh
from bayesseis.sampling.propagation import Local, State

_GRID = Grid.KEYS.split()


@dataclass(frozen=True, eq=False)
class Lateral:
    """Arrays are over all the cells of the grid."""

    grid: Grid
    names: tuple[str, ...]  # of the features
    state: State
    resolution: float  # km within which the maps share their errors
    stations: Bools  # the cells that have one
    own: NDArray[np.float32]  # (cell, feature, level): evenly spaced quantiles, on the cell's own seismic data


def write_lateral(path: Path, found: Lateral, fingerprint: str) -> None:
    fields, local, each = found.state.fields, found.state.local, ("cell", "feature")
    variables = {
        "length": ("feature", fields.length, {"units": "km", "long_name": "at which the correlation is 0.14"}),
        "sd": ("feature", fields.sd, {"long_name": "of the smooth field"}),
        "local_sd": ("feature", local.sd, {"long_name": "of an ordinary cell about the field"}),
        "odd_sd": ("feature", local.odd_sd, {"long_name": "of an odd cell about the field"}),
        "chance": ("kind", local.chances, {"long_name": "that a cell is ordinary, odd in each feature, or odd in all"}),
        "centre": (each, fields.centre),
        "trend": ((*each, "term"), fields.trend),
        "station": ("cell", found.stations.astype(np.int8)),
        "own": ((*each, "level"), found.own, {"long_name": "quantiles on the cell's own seismic data"}),
    }
    for name, message in (("sent", found.state.sent), ("withheld", found.state.withheld)):
        variables |= {
            f"{name}_precision": ((*each, "other"), message.precision),
            f"{name}_shift": (each, message.shift),
        }
    about = {"fingerprint": fingerprint, "map_resolution": found.resolution, "last_change": found.state.change}
    about |= dict(zip(_GRID, astuple(found.grid), strict=True))
    write_netcdf(path, xr.Dataset(variables, {"cell": found.grid.names(), "feature": list(found.names)}, about), {})


def lateral_fingerprint(path: Path) -> str:
    """Empty if the file is absent or damaged."""
    with suppress(Exception):  # for which HDF5 has no one exception
        return str(read_netcdf(path)[""].attrs["fingerprint"])
    return ""


def read_lateral(path: Path) -> Lateral:
    try:
        root = read_netcdf(path)[""]
    except Exception as error:
        raise InputError(f"{path} is missing or damaged; run the inversion again to rebuild it") from error
    check_version(path, root.attrs.get("format_version"))
    grid, own = Grid(*(root.attrs[key].item() for key in _GRID)), {name: root[name].to_numpy() for name in root}
    fields = Fields(Mesh(grid), own["centre"], own["trend"], own["length"], own["sd"])
    sent, withheld = (Natural(own[f"{name}_precision"], own[f"{name}_shift"]) for name in ("sent", "withheld"))
    local = Local(own["local_sd"], own["odd_sd"], own["chance"])
    state = State(fields, local, sent, withheld, float(root.attrs["last_change"]))
    names = tuple(map(str, root["feature"].values))
    return Lateral(grid, names, state, float(root.attrs["map_resolution"]), own["station"] > 0, own["own"])
