"""CRUST1.0 (Laske, Masters, Ma and Pasyanos 2013): nine layers a node, with tops in km above sea level."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.maps import ModelGrid
from bayesseis.io.files import InputFile, OpenBeside
from bayesseis.io.models.columns import ModelColumns, starts_of
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import vocabulary
from bayesseis.io.tables.layout import read_long_table
from bayesseis.io.tables.nodes import coordinates
from bayesseis.io.tables.table import Table

_LAYERS = ("water", "ice", "sed1", "sed2", "sed3", "crust1", "crust2", "crust3", "mantle")
_WATER, _ICE, _SEDIMENT, _BASEMENT, _MANTLE = 0, 1, 2, 5, 8
_PROPERTIES = ("top", "vp", "vs", "rho")
SUFFIXES = ("bnds", "vp", "vs", "rho")  # of the original files, in the order of the properties
WORDS = vocabulary(**{f"{name}_{layer}": "" for name in _PROPERTIES for layer in _LAYERS})
_NODES = 180 * 360


def read_crust1_table(table: Table, notes: Notes) -> ModelGrid:
    """From one table with lat, lon, top_water, ..., rho_mantle."""
    lat, lon = coordinates(table, None, notes)
    values = [_block(table, [f"{name}_{layer}" for layer in _LAYERS]) for name in _PROPERTIES]
    return _grid(table, lat, lon, values, notes)


def read_crust1_files(file: InputFile, notes: Notes, open_beside: OpenBeside) -> ModelGrid:
    """From the original four files. Their rows run east from 179.5 W, and then south from 89.5 N."""
    stem, _, given = file.name.rpartition(".")
    tables = []
    for suffix in SUFFIXES:
        name = f"{stem}.{suffix.upper() if given.isupper() else suffix}"
        part = file if suffix == given.lower() else open_beside(name)
        table = read_long_table(part, {})
        if (len(table.lines), len(table.columns)) != (_NODES, len(_LAYERS)):
            problem = f"{len(table.lines):,} rows of {len(table.columns)} values where CRUST1.0 has {_NODES:,} of 9"
            raise part.error(f"{problem}; copy the whole file again, or give a part as a table with lat and lon")
        tables.append(table.named(_LAYERS))
    lat, lon = np.repeat(np.arange(89.5, -90, -1), 360), np.tile(np.arange(-179.5, 180), 180)
    return _grid(tables[0], lat, lon, [_block(table, list(_LAYERS)) for table in tables], notes)


def _block(table: Table, names: list[str]) -> Floats:
    values = np.column_stack([table.numbers(name) for name in names])
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise table.error(f"{names[column]} is missing; fill it in", int(row))
    return values


def _grid(table: Table, lat: Floats, lon: Floats, values: list[Floats], notes: Notes) -> ModelGrid:
    top, vp, vs, density = values
    thickness = np.round(-np.diff(top, axis=1, append=top[:, -1:]), 9)
    if (thickness < 0).any():
        row, layer = np.argwhere(thickness < 0)[0]
        problem = f"the top of {_LAYERS[layer + 1]}, {top[row, layer + 1]:g}, is above that of {_LAYERS[layer]}"
        raise table.error(f"{problem}; give tops in km above sea level, negative below it", int(row))
    for name, column, largest in (("top", top, 200), ("vp", vp, 20), ("vs", vs, 20), ("rho", density, 20)):
        problem = f"a {name} is too large for km, km/s and g/cm3; use those"
        table.refuse(np.abs(column).max(axis=1) > largest, problem)
    lakes = (top[:, _WATER] > 0) & (thickness[:, _WATER] > 0)
    thickness[lakes, _WATER] = 0.0
    present = thickness > 0
    present[:, _MANTLE] = True
    nodes = np.nonzero(present)[0]
    layers = np.array([column[present] for column in (thickness, vp, vs, density)])
    columns = ModelColumns(table.name, lat, lon, layers, starts_of(nodes), np.asarray(table.lines)[nodes])
    notes.add(f"CRUST1.0 layers at {counted(lat.size, 'node')}", table.name)
    if lakes.any():
        notes.add(f"lakes above sea level left out at {counted(int(lakes.sum()), 'node')}", table.name)
    sediment = thickness[:, _SEDIMENT:_BASEMENT].sum(axis=1)
    return ModelGrid(lat, lon, columns, top[:, _ICE].copy(), sediment, thickness.sum(axis=1), table.name)
