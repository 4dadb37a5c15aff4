"""Tomographic models, as a long table or an EMC netCDF file: their Vp/Vs, or their shear anomalies and anisotropy."""

from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.gridding import Lattice
from bayesseis.data.maps import Field
from bayesseis.earth.geodesy import positions
from bayesseis.earth.model import VP, VS
from bayesseis.earth.reference import upper_mantle
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import LENGTHS, SPEEDS, vocabulary
from bayesseis.io.tables.nodes import COORDINATES, coordinates, read_nodes
from bayesseis.io.tables.table import Limits, Table

_RATIO_WORDS = COORDINATES | vocabulary(
    depth="depths z", vpvs="kappa vpvs_ratio", vp="", vs="vsv", dvp="dlnvp dvp_vp", dvs="dlnvs dvs_vs"
)
_RANGE = Limits(1.4, 2.4)

_ANOMALY_WORDS = COORDINATES | vocabulary(
    depth="depths z", dvs="dlnvs dvs_vs dvsv dv dvs_percent", anisotropy="", dvp="dlnvp dvp_vp dvp_percent"
)
QUANTITIES = ("dvs", "anisotropy", "dvp")


@dataclass(frozen=True, eq=False)
class MantleModel:
    depths: Floats  # km, rising
    ratios: list[Field]  # at each


def read_mantle(file: InputFile, deepest: float, notes: Notes) -> MantleModel:
    """From vpvs, vp and vs, or dvp and dvs in percent of AK135. One depth under `deepest` is kept."""
    table = read_nodes(file, _RATIO_WORDS, None, "vpvs", notes)
    depth = _node_depths(table)
    table.note_columns(notes)
    lat, lon = coordinates(table, None, notes)
    depths, ratio = np.unique(depth), _ratios(table, depth, notes)
    depths = depths[: np.searchsorted(depths, deepest) + 1]
    if not 2 <= depths.size <= 500:
        problem = f"there are {depths.size} depths down to {deepest:g} km"
        raise table.error(f"{problem}; give 2 to 500, the same at all nodes")
    used = (depth <= depths[-1]) & np.isfinite(ratio)
    if not used.any():
        raise table.error(f"every Vp/Vs down to {deepest:g} km is missing; fill them in")
    odd = used & _RANGE.exclude(ratio)
    if (odd & (depth > 50)).sum() > 0.2 * (used & (depth > 50)).sum():
        table.refuse(odd, f"Vp/Vs comes out as {{:.3g}}, outside {_RANGE}; check the columns and their units", ratio)
    ratio[odd] = np.nan  # water, sediment or placeholders
    rows = (depth == level for level in depths)
    return MantleModel(depths, [Field(lat[own], lon[own], ratio[own], np.nan * lat[own], file.name) for own in rows])


def _node_depths(table: Table) -> Floats:
    if "depth" not in table:
        raise table.error(f"no depth column among {table.labels()}; give a model with depths, in km")
    depth = table.converted("depth", LENGTHS)
    table.refuse(~((depth > -10) & (depth < 3000)), "depth {:g} is impossible; give km, positive down", depth)
    return depth


def _percentages(table: Table, name: str) -> Floats:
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
        p, s = table.converted("dvp", {"%": 0.01}, 0.01), _percentages(table, "dvs")
        notes.add("dvp and dvs taken as percent of AK135", table.name)
        reference = upper_mantle(depth)
        return np.asarray(reference[VP] / reference[VS] * (1 + p) / (1 + s))


@dataclass(frozen=True, eq=False)
class Anomalies:
    lat: Floats
    lon: Floats
    depth: Floats
    values: dict[str, Floats]  # percent, of those of QUANTITIES that the file has

    def at(self, name: str, lat: Floats, lon: Floats, depths: Floats) -> Floats:
        """(depth, place), linear between the file's depths; NaN beyond its nodes."""
        levels, layers = np.unique(self.depth), []
        for level in levels:
            own = self.depth == level
            layers.append(_on_map(self.lat[own], self.lon[own], self.values[name][own], lat, lon))
        place = np.interp(depths, levels, np.arange(levels.size), np.nan, np.nan)
        upper, lower = (np.array(layers)[np.nan_to_num(rounded(place)).astype(int)] for rounded in (np.floor, np.ceil))
        return np.asarray(upper + (place % 1)[:, None] * (lower - upper))


def _on_map(known_lat: Floats, known_lon: Floats, values: Floats, lat: Floats, lon: Floats) -> Floats:
    from scipy.spatial import KDTree

    if lattice := Lattice.of(known_lat, known_lon):
        return lattice.at(values, lat, lon)
    tree = KDTree(positions(known_lat, known_lon))
    reach = float(np.median(tree.query(tree.data, k=[2])[0])) if values.size > 1 else 0.0
    apart, nearest = tree.query(positions(lat, lon))
    return np.where(apart <= reach, values[nearest], np.nan)


def anomaly_table(file: InputFile, notes: Notes) -> Table:
    return read_nodes(file, _ANOMALY_WORDS, None, "dvs", notes)


def read_anomalies(table: Table, notes: Notes) -> Anomalies:
    if not any(name in table for name in QUANTITIES):
        raise table.error(f"no dvs, dvp or anisotropy column among {table.labels()}; name one so, in percent")
    depth = _node_depths(table)
    table.note_columns(notes)
    values = {name: 100 * _percentages(table, name) for name in QUANTITIES if name in table}
    for name, own in values.items():
        table.refuse(np.abs(own) > 30, f"{name} {{:g}} is over 30 %; give percent, and leave gaps blank", own)
    return Anomalies(*coordinates(table, None, notes), depth, values)
