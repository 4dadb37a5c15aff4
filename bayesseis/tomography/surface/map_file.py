"""The netCDF file of `tomo surface`, which `[grid]` reads, and the lines that sum it up."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesseis import __version__
from bayesseis._types import Floats
from bayesseis.data.paths import Branch
from bayesseis.earth.grid import Grid
from bayesseis.io.storage import map_axes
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
    facts: Mapping[str, float]
    curve: LCurve | None
    factor: float  # of the automatic smoothing that was used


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
    dataset = xr.Dataset(
        variables, {**axes, **map_axes(grid)}, attributes | {k: json.dumps(v) for k, v in provenance.items()}
    )
    dataset["period"].attrs["units"] = "s"
    return dataset.squeeze([name for name in ("wave", "type", "mode") if len(axes[name]) == 1])


def summary_lines(grid: Grid, maps: Sequence[Map], out: Path) -> list[str]:
    width = max(len(str(each.branch)) for each in maps)
    lines = [f"{'':{width}}  period    paths  outliers  cells  km/s           sigma  misfit  checkerboard"]
    for each in maps:
        velocity, facts = each.cells["velocity"][np.isfinite(each.cells["velocity"])], each.facts
        line = f"{each.branch!s:{width}}  {each.period:6g}"
        line += f"  {facts['measurements']:7.0f}  {facts['outliers']:8.0f}  {velocity.size:5}"
        if velocity.size:
            line += f"  {velocity.min():.3f} - {velocity.max():.3f}"
            line += f"  {np.nanmedian(each.cells['sigma']):.3f}   {facts['misfit']:.3f}"
            line += f"  {facts['checkerboard_correlation']:12.2f}".replace("nan", "  -")
        lines.append(line)
    north, east = grid.south + grid.rows * grid.spacing, grid.west + grid.columns * grid.spacing
    table = ["[grid]", f"lat = [{grid.south:.9g}, {north:.9g}]", f"lon = [{grid.west:.9g}, {east:.9g}]"]
    table += [f"spacing = {grid.spacing:.9g}", f"dispersion = [{json.dumps(out.as_posix(), ensure_ascii=False)}]"]
    return [
        *lines,
        f"Wrote {out}. To invert all of its cells, a configuration needs:",
        *(f"  {line}" for line in table),
    ]
