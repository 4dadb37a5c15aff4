"""The columns of a gridded model, from a row for each node and depth: layers in text, samples in a netCDF file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.data.maps import ModelGrid
from bayesseis.earth import rocks
from bayesseis.earth.model import EARTH_RADIUS, LayeredModel, LayerError
from bayesseis.earth.rocks import WATER_DENSITY, WATER_VP, usual_vp
from bayesseis.earth.thinning import thinned
from bayesseis.io.files import FileError, quoted
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import DENSITIES, LENGTHS, SPEEDS
from bayesseis.io.tables.netcdf import GridTable
from bayesseis.io.tables.nodes import coordinates, first_at_place
from bayesseis.io.tables.table import Table

_SHEAR = ("vs", "vsv", "vsh")


@dataclass(frozen=True, eq=False)
class ModelColumns(Sequence[LayeredModel]):
    name: str  # of the file
    lat: Floats
    lon: Floats
    layers: Floats  # (thickness, vp, vs or density; layer), node after node
    starts: Ints  # each node's first layer, and then the number of layers
    lines: Ints | None  # of each layer, in a text file

    def __len__(self) -> int:
        return self.lat.size

    @overload
    def __getitem__(self, index: int) -> LayeredModel: ...
    @overload
    def __getitem__(self, index: slice) -> list[LayeredModel]: ...
    def __getitem__(self, index: int | slice) -> LayeredModel | list[LayeredModel]:
        if isinstance(index, slice):
            return [self[node] for node in range(len(self))[index]]
        node = range(len(self))[index]
        thickness, vp, vs, density = self.layers[:, self.starts[node] : self.starts[node + 1]]
        try:
            return thinned(LayeredModel(thickness, vp, vs, density))
        except LayerError as error:
            line = None if self.lines is None else int(self.lines[self.starts[node] + error.layer])
            raise FileError(self.name, f"at lat {self.lat[node]:g}, lon {self.lon[node]:g}, {error}", line) from None


def starts_of(nodes: Ints) -> Ints:
    """Where each run of one node starts, and where the last ends."""
    return np.concatenate([[0], np.flatnonzero(np.diff(nodes)) + 1, [nodes.size]])


def grid_from_rows(table: Table, vertical: bool, notes: Notes) -> ModelGrid:
    if vertical and "vsv" in table:
        table = table.renamed(vs=None, vsh=None)
    if not any(name in table for name in _SHEAR) or ("depth" not in table and "thickness" not in table):
        missing = "depth" if any(name in table for name in _SHEAR) else "vs"
        raise table.error(f"no {missing} among {table.labels()}; a model needs lat, lon, depth and vs, so named")
    table.note_columns(notes)
    lat, lon = coordinates(table, None, notes)
    vp, vs, density = _properties(table, notes)
    place, span = first_at_place(lat, lon), None
    if isinstance(table, GridTable):
        rows, thickness, span = _from_samples(table, place, np.isfinite(vs), notes)
    else:
        table.refuse(np.isnan(vs), "vs is missing; fill it in, or remove the row")
        rows, thickness = _from_layers(table, place, notes)
    starts = starts_of(place[rows])
    lat, lon = lat[rows[starts[:-1]]], lon[rows[starts[:-1]]]
    layers = np.array([thickness, vp[rows], vs[rows], density[rows]])
    lines = None if isinstance(table, GridTable) else np.asarray(table.lines)[rows]
    on_top = np.cumsum(vs[rows] > 0)
    on_top = on_top == np.repeat((on_top - (vs[rows] > 0))[starts[:-1]], np.diff(starts))  # no solid so far
    water = np.add.reduceat(thickness * on_top, starts[:-1])
    notes.add(f"{counted(lat.size, 'node')} with up to {counted(int(np.diff(starts).max()), 'layer')}", table.name)
    columns, unknown = ModelColumns(table.name, lat, lon, layers, starts, lines), np.full(lat.size, np.nan)
    return ModelGrid(lat, lon, columns, np.where(water > 0, -water, np.nan), unknown, unknown.copy(), table.name, span)


def _properties(table: Table, notes: Notes) -> tuple[Floats, Floats, Floats]:
    """Vp, Vs and density of each row. Gaps in Vp and density are filled from Vs."""
    vs, vp = _isotropic(table, "vs", 2 / 3, notes), _isotropic(table, "vp", 1 / 5, notes)
    density = _measured(table, "density", DENSITIES, "kg/m3") if "density" in table else table.blank()
    if not (vs > 0).any():
        raise table.error("no row has a vs above 0; fill them in")
    if (swapped := vp < vs).sum() > np.isfinite(vs).sum() / 2:
        raise table.error("vp is below vs; swap their labels", int(swapped.argmax()))
    if (gaps := np.isnan(vp) & np.isfinite(vs)).any():
        vp = np.where(gaps, np.where(vs > 0, usual_vp(vs), WATER_VP), vp)
        notes.add("missing vp taken from vs (Brocher 2005)", table.name)
    if (gaps := np.isnan(density) & np.isfinite(vs)).any():
        density = np.where(gaps, np.where(vs > 0, rocks.density(vp), WATER_DENSITY), density)
        notes.add("missing density taken from vp (Brocher 2005)", table.name)
    return vp, vs, density


def _isotropic(table: Table, name: str, vertical_share: float, notes: Notes) -> Floats:
    """A velocity, or the Voigt average of its vertical and horizontal forms."""
    labels = [name] if name in table else [label for label in (f"{name}v", f"{name}h") if label in table]
    speeds = [_measured(table, label, SPEEDS, "m/s") for label in labels]
    if len(speeds) == 2:
        notes.add(f"{name} is the Voigt average of {name}v and {name}h", table.name)
        return np.sqrt(vertical_share * speeds[0] ** 2 + (1 - vertical_share) * speeds[1] ** 2)
    return speeds[0] if speeds else table.blank()


def _measured(table: Table, name: str, units: dict[str, float], small_unit: str) -> Floats:
    """A velocity or a density, NaN at its gaps."""
    label = quoted(table.column(name).label)
    if table.column(name).unit == "%":
        raise table.error(f"{label} is a perturbation in percent; give absolute values")
    stated = table.numbers(name)
    values = np.where((stated == 9999) | (stated <= -99), np.nan, stated)
    values *= table.scale(name, units)
    if (values < 0).any():
        row = int((values < 0).argmax())
        raise table.error(f"{label} is {stated[row]:g}; give absolute values, not perturbations", row)
    if (values > 0).any() and not 0.05 < (typical := np.median(values[values > 0])) < 20:
        mend = f'if it is in {small_unit}, say so, as in "{name} ({small_unit})"' if typical > 1 else "correct its unit"
        row, unit = int((values > 0).argmax()), table.column(name).unit or next(iter(units))
        raise table.error(f"{label} {stated[row]:g} is impossible in {unit}; {mend}", row)
    return values


def _lengths(table: Table, name: str) -> Floats:
    values = table.converted(name, LENGTHS)
    if (bad := ~(np.abs(values) <= EARTH_RADIUS)).any():
        row = int(bad.argmax())
        mend = "fill it in" if np.isnan(values[row]) else f'if it is in m, say so, as in "{name} (m)"'
        raise table.error(f"{name} {values[row]:g} km is impossible; {mend}", row)
    return values


def _from_layers(table: Table, place: Ints, notes: Notes) -> tuple[Ints, Floats]:
    """The rows that are layers, node after node, and their thicknesses. Of two at one depth, the second holds."""
    if "thickness" in table:
        rows = np.argsort(place, kind="stable")
        return rows, _lengths(table, "thickness")[rows]
    depth = _lengths(table, "depth")
    if depth.max() <= 0 and depth.min() < 0:
        raise table.error("no depth is above 0; give depths positive down", int(depth.argmin()))
    rows = np.lexsort((depth, place))
    starts = starts_of(place[rows])
    tops = rows[starts[:-1]]
    if (deep := depth[tops] > 0).any():
        row = int(tops[deep.argmax()])
        raise table.error(f"this node's first depth is {depth[row]:g}; give the top of each layer, from 0", row)
    if starts.size - 1 == rows.size:
        raise table.error("every node has a single row; give a row for each layer")
    thickness = np.diff(depth[rows], append=0.0)
    thickness[starts[1:] - 1] = np.inf
    notes.add("depths read as the tops of uniform layers", table.name)
    return rows[thickness > 0], np.nan_to_num(thickness[thickness > 0], posinf=0.0)


def _from_samples(table: Table, place: Ints, valid: Bools, notes: Notes) -> tuple[Ints, Floats, Floats]:
    """The same for values at depths, each holding halfway to its neighbours, and the depths that they span."""
    depth = _lengths(table, "depth")
    upward = table.header("depth").get("positive")
    if (upward and upward.text.lower() == "up") or (depth.max() <= 0 and depth.min() < 0):
        notes.add("heights converted to depths", table.name)
        depth = -depth
    if depth.min() < 0 and valid[depth == depth.min()].sum() >= valid[depth == depth.max()].sum():
        notes.add("values above sea level fill every node, so they are left out as padding", table.name)
        valid = valid & (depth >= 0)
    lon = table.numbers("lon")
    rows = np.flatnonzero(valid & (lon == lon[place]))  # without a global grid's repeated meridian
    if not rows.size:
        raise table.error("there is no vs below sea level; check the depths")
    rows = rows[np.lexsort((depth[rows], place[rows]))]
    starts, depth = starts_of(place[rows]), depth[rows]
    top = (depth + np.roll(depth, 1)) / 2
    top[starts[:-1]] = np.minimum(depth[starts[:-1]], 0.0)
    thickness = np.diff(top, append=0.0)
    thickness[starts[1:] - 1] = 0.0
    notes.add("each value holds halfway to the depths above and below", table.name)
    return rows, thickness, np.column_stack([depth[starts[:-1]], depth[starts[1:] - 1]])
