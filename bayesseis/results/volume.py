"""The folder of `tomo body` or `tomo waveform`, opened as a run whose cells are its columns of nodes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis._types import Bools, Floats
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.io.markup import as_html
from bayesseis.results.places import Places
from bayesseis.results.run import Run
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import read_model_file
from bayesseis.results.store.volume_file import Account, volume_grid

ANOMALIES = ("dvs", "anisotropy", "dvp", "dvpvs")  # in percent, where a model has them


@dataclass(frozen=True, eq=False, repr=False)
class Volume(Run):
    """Its model is a linear one with standard deviations. It has no draws."""

    groups: Mapping[str, xr.Dataset]
    grid: Grid

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.groups[""].attrs

    @property
    def is_relative(self) -> bool:
        """Whether the data leave each depth's mean velocity open."""
        return bool(self.attributes["method"] == "body")

    @property
    def account(self) -> Account:
        return Account.of(self.groups[""])

    @property
    def places(self) -> Places:
        return Places.of_grid(self.grid)

    @property
    def depths(self) -> Floats:
        return self.groups[""]["depth"].to_numpy()

    @property
    def resolved(self) -> Bools:
        return self.values("resolved") > 0

    def has(self, name: str) -> bool:
        return name in self.groups[""]

    def values(self, name: str) -> Floats:
        """(cell, depth), or (cell) of a map."""
        stored = self.groups[""][name].to_numpy().astype(float)
        return stored.reshape(*stored.shape[:-2], -1).T

    def at_depth(self, values: Floats, depth: float) -> Floats:
        """Linear between the layers of (cell, depth)."""
        if not self.depths[0] <= depth <= self.depths[-1]:
            raise InputError(
                f"depth {depth:g} is outside the model; give km from {self.depths[0]:g} to {self.depths[-1]:g}"
            )
        place = float(np.interp(depth, self.depths, np.arange(self.depths.size)))
        upper, lower = values[:, int(np.floor(place))], values[:, int(np.ceil(place))]
        return upper + place % 1 * (lower - upper)

    @cached_property
    def model(self) -> xr.Dataset:
        """Every variable of model.nc over cell and depth. `vs_linear` and `moho_linear` are NaN where not resolved."""
        root = self.groups[""]
        model = xr.Dataset(coords={"cell": self.summary["cell"].to_numpy(str), "depth": root["depth"]})
        model = model.assign_coords(lat=("cell", self.grid.lat), lon=("cell", self.grid.lon))
        for name in map(str, root):
            model[name] = (("cell", "depth")[: root[name].ndim - 1], self.values(name), root[name].attrs)
        for name, where in (("vs", model["resolved"] > 0), ("moho", model["resolved"].isel(depth=0, drop=True) > 0)):
            for suffix in ("", "_sd"):
                stored = model.get(name + suffix, xr.full_like(where, np.nan, float))
                model[f"{name}_linear{suffix}"] = stored.where(where)
        return model

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(f"{self.path} is a tomographic model, which has no cells' draws; its values are in `model`")

    cell = draws = derive = probability = cluster = regional_draws = cross_validate = _refuse

    def __repr__(self) -> str:
        return f"<Run {self.path}, tomo {self.attributes['method']}: {self.grid.size * self.depths.size:,} nodes>"

    def _repr_html_(self) -> str:
        (columns, *rows), lead, cautions, _ = self.account
        table = pd.DataFrame(rows, columns=list(columns)).set_index(columns[0])
        return as_html([f"Tomography {self.path.name}", lead], table, cautions)


def open_volume(path: Path) -> Volume:
    """Of the model's file, or its folder."""
    path = RunFolder(path).model if path.is_dir() else path
    groups = read_model_file(path, "run the tomography again")
    root = groups[""]
    grid = volume_grid(root)
    status = np.where(root["resolved"].any("depth").to_numpy().ravel(), "linear", "no data")
    summary = pd.DataFrame({"cell": grid.names(), "lat": grid.lat, "lon": grid.lon, "status": status})
    return Volume(path.parent, summary, groups, grid)
