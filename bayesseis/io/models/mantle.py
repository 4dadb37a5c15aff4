"""Vp/Vs of the upper mantle from a tomographic model: a long table or an EMC netCDF file."""

from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.maps import Field
from bayesseis.earth.model import VP, VS
from bayesseis.earth.reference import upper_mantle
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import vocabulary
from bayesseis.io.tables.nodes import COORDINATES, coordinates, note_columns, read_nodes
from bayesseis.io.tables.table import Table
from bayesseis.io.tables.units import LENGTHS, SPEEDS

_WORDS = COORDINATES | vocabulary(
    depth="depths z", vpvs="kappa vpvs_ratio", vp="", vs="vsv", dvp="dlnvp dvp_vp", dvs="dlnvs dvs_vs"
)
_RANGE = (1.4, 2.4)


@dataclass(frozen=True, eq=False)
class MantleModel:
    depths: Floats  # km, rising
    ratios: list[Field]  # at each


def read_mantle(file: InputFile, deepest: float, notes: Notes) -> MantleModel:
    """From vpvs, vp and vs, or dvp and dvs in percent of AK135. One depth under `deepest` is kept."""
    table = read_nodes(file, _WORDS, None, "vpvs", notes)
    depth = node_depths(table)
    note_columns(table, notes)
    lat, lon = coordinates(table, None, notes)
    depths, ratio = np.unique(depth), _ratios(table, depth, notes)
    depths = depths[: np.searchsorted(depths, deepest) + 1]
    if not 2 <= depths.size <= 500:
        problem = f"there are {depths.size} depths down to {deepest:g} km"
        raise table.error(f"{problem}; give 2 to 500, the same at all nodes")
    used = (depth <= depths[-1]) & np.isfinite(ratio)
    if not used.any():
        raise table.error(f"every Vp/Vs down to {deepest:g} km is missing; fill them in")
    odd = used & ((ratio < _RANGE[0]) | (ratio > _RANGE[1]))
    if (odd & (depth > 50)).sum() > 0.2 * (used & (depth > 50)).sum():
        problem = f"Vp/Vs comes out as {ratio[odd.argmax()]:.3g}, outside {_RANGE[0]} to {_RANGE[1]}"
        raise table.error(f"{problem}; check the columns and their units", int(odd.argmax()))
    ratio[odd] = np.nan  # water, sediment or placeholders
    rows = (depth == level for level in depths)
    return MantleModel(depths, [Field(lat[own], lon[own], ratio[own], np.nan * lat[own], file.name) for own in rows])


def node_depths(table: Table) -> Floats:
    if "depth" not in table:
        raise table.error(f"no depth column among {table.labels()}; give a model with depths, in km")
    depth = table.converted("depth", LENGTHS)
    table.refuse(~((depth > -10) & (depth < 3000)), "depth {:g} is impossible; give km, positive down", depth)
    return depth


def percentages(table: Table, name: str) -> Floats:
    """As fractions."""
    values = table.converted(name, {"%": 0.01}, 0.01)
    if table.column(name).unit is None and 0 < np.nan_to_num(np.abs(values)).max() < 0.002:
        raise table.error(f"no {name} reaches 0.2, as if they were fractions; give percent, and label it {name} (%)")
    return values


def _ratios(table: Table, depth: Floats, notes: Notes) -> Floats:
    if "vpvs" in table:
        return table.numbers("vpvs")
    with np.errstate(divide="ignore", invalid="ignore"):
        if "vp" in table and "vs" in table:
            return np.divide(*(table.converted(name, SPEEDS) for name in ("vp", "vs")))
        if "dvp" not in table or "dvs" not in table:
            raise table.error(
                f"Vp/Vs needs vpvs, or vp and vs, or dvp and dvs, and there are {table.labels()}; add them"
            )
        p, s = table.converted("dvp", {"%": 0.01}, 0.01), percentages(table, "dvs")
        notes.add("dvp and dvs taken as percent of AK135", table.name)
        reference = upper_mantle(depth)
        return np.asarray(reference[VP] / reference[VS] * (1 + p) / (1 + s))
