"""The model.nc of `tomo body` and `tomo waveform`: values over depth, latitude and longitude."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from bayesseis import __version__
from bayesseis._section import Section
from bayesseis._types import Floats
from bayesseis.config.files import Folder
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import LayeredModel, as_batch
from bayesseis.errors import InputError
from bayesseis.io.storage import FORMAT_VERSION, map_axes, write_netcdf
from bayesseis.io.tables.writing import write_rounded
from bayesseis.results.store.folder import RunFolder

if TYPE_CHECKING:  # opening any run reads this module, and must not wait for scipy.signal
    from bayesseis.earth.nodes import Nodes

KIND, LOG = "bayesseis tomography", "tomo.log"
_LAYERS = ("thickness", "vp", "vs", "density", "p_loss", "s_loss")
_DIMENSIONS = ("depth", "latitude", "longitude")


class NodeValues(NamedTuple):
    values: Floats  # at each node, or at each of the grid's cells
    units: str
    long_name: str


class Account(NamedTuple):
    """What the command printed, which the report repeats."""

    table: Sequence[Sequence[str]]
    lead: str
    cautions: Sequence[str]
    notes: Sequence[str]

    @classmethod
    def of(cls, model: xr.Dataset) -> Self:
        return cls(*(json.loads(model.attrs[name]) for name in cls._fields))


class VolumeResult(NamedTuple):
    model: xr.Dataset
    reference: LayeredModel
    groups: Mapping[str, xr.Dataset]
    tables: Mapping[str, pd.DataFrame | None]  # by their files' names


def is_volume(path: Path) -> bool:
    """Whether a file is such a model."""
    with suppress(OSError, ValueError), path.open("rb") as file, h5py.File(file, "r") as root:
        kind = root.attrs.get("kind")
        return bool((kind.decode() if isinstance(kind, bytes) else kind) == KIND)
    return False


def check_replaceable(out: Path, tables: Sequence[str], inputs: Folder) -> None:
    """Only an earlier tomography's files may be replaced, and none that this one reads."""
    folder, read = RunFolder(out), {(inputs.root / name).resolve() for name in inputs.checksums}
    earlier = is_volume(folder.model) if folder.model.exists() else (out / LOG).exists()
    for path in (folder.model, folder.report, *(out / name for name in tables)):
        if path.exists() and (path.resolve() in read or not earlier):
            raise InputError(f"{path} is not an earlier result, or is an input; give --out a folder of its own")


def provenance(config: Section, checksums: Mapping[str, str]) -> dict[str, Any]:
    """The attributes that say how a model was made."""
    made = {"configuration": config.model_dump_json(), "inputs": json.dumps(dict(checksums))}
    return made | {"bayesseis": __version__, "format_version": FORMAT_VERSION}


def volume_model(nodes: "Nodes", fields: Mapping[str, NodeValues], account: Account, **attributes: Any) -> xr.Dataset:
    grid = nodes.grid
    model = xr.Dataset(coords={"depth": ("depth", nodes.depths, {"units": "km", "positive": "down"}), **map_axes(grid)})
    for name, (values, units, long_name) in fields.items():
        laid = values.reshape(nodes.shape if values.size == nodes.size else grid.shape).astype(np.float32)
        model[name] = (_DIMENSIONS[-laid.ndim :], laid, {"units": units, "long_name": long_name})
    model.attrs = attributes | {name: json.dumps(value) for name, value in account._asdict().items()}
    return model.assign_attrs(kind=KIND, south=grid.south, west=grid.west, spacing=grid.spacing)


def write_volume(out: Path, result: VolumeResult) -> None:
    layers = {name: ("layer", row) for name, row in zip(_LAYERS, as_batch(result.reference).tables[0], strict=True)}
    # A group may not give a dimension of the root another length.
    groups = {
        name: group.rename({d: f"{name}_{d}" for d in _DIMENSIONS if d in group.dims})
        for name, group in result.groups.items()
    }
    write_netcdf(RunFolder(out).model, result.model, {**groups, "reference": xr.Dataset(layers)})
    for name, table in result.tables.items():
        write_frame(out / name, table)


def volume_grid(root: xr.Dataset) -> Grid:
    south, west, spacing = (float(root.attrs[key]) for key in ("south", "west", "spacing"))
    return Grid(south, west, spacing, root.sizes["latitude"], root.sizes["longitude"])


def reference_table(group: xr.Dataset) -> Floats:
    return np.array([group[name] for name in _LAYERS])


def write_frame(path: Path, table: pd.DataFrame | None) -> None:
    """A table beside the model. With none, an earlier one is removed."""
    if table is None:
        path.unlink(missing_ok=True)
        return
    fine = ("lat", "lon", "lat1", "lon1", "lat2", "lon2", "slowness", "_low", "_high")
    decimals = {n: (5 if n.endswith(fine) else 3) if table[n].dtype.kind == "f" else None for n in table}
    write_rounded(path, decimals, table.to_dict("records"))


def as_group(table: pd.DataFrame, dimension: str) -> xr.Dataset:
    texts = {name: column.fillna("").to_numpy(str) for name, column in table.items() if column.dtype.kind == "O"}
    return xr.Dataset({name: (dimension, texts.get(name, column.to_numpy())) for name, column in table.items()})
