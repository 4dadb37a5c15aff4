"""Models of relative shear velocity and anisotropy, as a long table or an EMC netCDF file."""

from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.lattices import Lattice
from bayesseis.earth.geodesy import positions
from bayesseis.io.files import InputFile
from bayesseis.io.models.mantle import node_depths, percentages
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import vocabulary
from bayesseis.io.tables.nodes import COORDINATES, coordinates, note_columns, read_nodes
from bayesseis.io.tables.table import Table

_WORDS = COORDINATES | vocabulary(depth="depths z", dvs="dlnvs dvs_vs dvsv dv dvs_percent", anisotropy="")
QUANTITIES = ("dvs", "anisotropy")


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
    return read_nodes(file, _WORDS, None, "dvs", notes)


def read_anomalies(table: Table, notes: Notes) -> Anomalies:
    if not any(name in table for name in QUANTITIES):
        raise table.error(f"no dvs or anisotropy column among {table.labels()}; name one so, in percent")
    depth = node_depths(table)
    note_columns(table, notes)
    values = {name: 100 * percentages(table, name) for name in QUANTITIES if name in table}
    for name, own in values.items():
        table.refuse(np.abs(own) > 30, f"{name} {{:g}} is over 30 %; give percent, and leave gaps blank", own)
    return Anomalies(*coordinates(table, None, notes), depth, values)
