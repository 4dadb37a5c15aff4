"""The netCDF file of `tomo surface`, which `[grid]` reads, and the lines that sum it up."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesseis import __version__
from bayesseis._types import Floats
from bayesseis.data.paths import Branch
from bayesseis.earth.grid import Grid
from bayesseis.io.storage import FORMAT_VERSION, map_axes
from bayesseis.linear.resolution import LCurve

_MEANINGS = {
    "velocity": ("surface-wave velocity", "km/s"),
    "sigma": ("standard error of the velocity", "km/s"),
    "paths": ("paths through the cell", "1"),
    "path_length": ("their length in it", "km"),
    "checkerboard": ("test pattern", "%"),
    "checkerboard_recovered": ("what the paths recover of it, with noise", "%"),
    "spike": ("test pattern", "%"),
    "spike_recovered": ("what the paths recover of it", "%"),
    "measurements": ("paths of the map", "1"),
    "outliers": ("those that miss it by over 4 errors", "1"),
    "scatter": ("robust deviation of the paths from their median", "km/s"),
    "misfit": ("robust deviation of the paths from the map", "km/s"),
    "disagreement": ("r.m.s. difference between maps of separate stations, over its formal error", "1"),
    "roughness": ("inverse weight of the relative differences between neighbours", "1"),
    "checkerboard_correlation": ("of the pattern and its recovery, over the covered cells", "1"),
}


@dataclass(frozen=True, eq=False)
class Map:
    branch: Branch
    period: float
    cells: Mapping[str, Floats]  # (row, column)
    facts: Mapping[str, Any]
    curve: LCurve | None
    factor: float  # of the automatic smoothing that was used


def branch_order(branch: Branch) -> tuple[bool, int, bool]:
    return branch.wave == "love", branch.mode, branch.kind == "group"


def maps_dataset(grid: Grid, maps: Sequence[Map], provenance: Mapping[str, Any]) -> xr.Dataset:
    """Wave, type and mode are dimensions only where the maps differ in them."""
    keys = [(*each.branch, each.period) for each in maps]
    axes = {
        name: list(dict.fromkeys(values))
        for name, values in zip(("wave", "type", "mode", "period"), zip(*keys, strict=True), strict=True)
    }
    axes["period"].sort()
    shape, variables = tuple(map(len, axes.values())), {}
    for name, (meaning, units) in _MEANINGS.items():
        mapped = name in maps[0].cells
        values = np.full(shape + grid.shape * mapped, np.nan, dtype=np.float32)
        for key, each in zip(keys, maps, strict=True):
            at = tuple(axis.index(value) for axis, value in zip(axes.values(), key, strict=True))
            values[at] = each.cells[name] if mapped else each.facts[name]
        variables[name] = ((*axes, *("latitude", "longitude") * mapped), values, {"long_name": meaning, "units": units})
    attributes = {"title": "velocity maps of bayesseis tomo surface", "bayesseis": __version__, "spacing": grid.spacing}
    attributes |= {name: json.dumps(value) for name, value in provenance.items()} | {"format_version": FORMAT_VERSION}
    dataset = xr.Dataset(variables, {**axes, **map_axes(grid)}, attributes)
    dataset["period"].attrs["units"] = "s"
    return dataset.squeeze([name for name in ("wave", "type", "mode") if len(axes[name]) == 1])


def summary_lines(maps: xr.Dataset, out: Path) -> list[str]:
    keys = ("wave", "type", "mode")
    branches = [Branch(*key) for key in product(*(np.atleast_1d(maps[name]).tolist() for name in keys))]
    whole, rows = maps.expand_dims([name for name in keys if name not in maps.dims]), []
    for branch, period in product(sorted(branches, key=branch_order), maps["period"].to_numpy()):
        each = whole.sel(dict(zip(keys, branch, strict=True))).sel(period=period)
        if each["measurements"].isnull():
            continue
        velocity = each["velocity"]
        line = f"  {period:6g}  {each['measurements']:7.0f}  {each['outliers']:8.0f}  {velocity.count():5}"
        if velocity.count():
            line += f"  {velocity.min():.3f} - {velocity.max():.3f}"
            line += f"  {each['sigma'].median():.3f}   {each['misfit']:.3f}"
            line += f"  {each['checkerboard_correlation']:12.2f}".replace("nan", "  -")
        rows.append((str(branch), line))
    rows.insert(0, ("", "  period    paths  outliers  cells  km/s           sigma  misfit  checkerboard"))
    width, spacing = max(len(name) for name, _ in rows), maps.attrs["spacing"]
    lines = [f"{name:{width}}{line}" for name, line in rows]
    lines += [f"Wrote {out}. To invert all of its cells, a configuration needs:", "  [grid]"]
    for key, centres in (("lat", maps["latitude"]), ("lon", maps["longitude"])):
        first = round(float(centres[0]) - spacing / 2, 9) + 0.0  # never -0
        lines.append(f"  {key} = [{first:.9g}, {first + centres.size * spacing:.9g}]")
    return [*lines, f"  spacing = {spacing:.9g}", f"  dispersion = [{json.dumps(out.as_posix(), ensure_ascii=False)}]"]
