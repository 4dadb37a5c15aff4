"""Another's result, in whichever form it comes: one layered model, a gridded model, or Moho depths."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayesseis.earth.model import LayeredModel
from bayesseis.earth.model_grid import ModelGrid
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile
from bayesseis.io.models import crust1, moho
from bayesseis.io.models import layered as model
from bayesseis.io.models.gridded import read_model_grid
from bayesseis.io.models.model96 import read_model96
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import vocabulary
from bayesseis.io.tables.layout import read_sparse_table
from bayesseis.io.tables.netcdf import is_netcdf, read_netcdf
from bayesseis.io.tables.nodes import COORDINATES
from bayesseis.io.tables.table import Table

_WORDS = moho.EXPLICIT | model.WORDS | COORDINATES | crust1.WORDS | vocabulary(depth="depths layer_top", vsv="", vsh="")
_TOP = 400  # lines that show what kind of table a file is
_FASTEST = 20.0  # km/s


class Published(NamedTuple):
    column: LayeredModel | None = None
    grid: ModelGrid | None = None
    points: moho.MohoPoints | None = None


def read_published(file: InputFile, notes: Notes, open_beside: Callable[[str], InputFile]) -> Published:
    if is_netcdf(file):
        table: Table = read_netcdf(file, _WORDS)
        if "depth" not in table or len(table.lines) == np.unique(table.numbers("lat") + 1j * table.numbers("lon")).size:
            return Published(points=moho.read_moho(file, notes))
        grid = read_model_grid(file, notes, open_beside, vertical=True)
        return Published(grid=grid, points=_moho_beside(file, notes))
    if column := read_model96(file, notes):
        return Published(column)
    if "crust1" in file.name.lower() and file.name.rpartition(".")[2].lower() in crust1.SUFFIXES:
        return Published(grid=read_model_grid(file, notes, open_beside, vertical=True))
    table = read_sparse_table(InputFile(file.name, "\n".join(file.lines()[:_TOP]).encode()), _WORDS)
    if not _is_model(table):
        return Published(points=moho.read_moho(file, notes))
    beside = _moho_beside(file, notes) if "moho" in table and "lat" in table else None
    if grid := read_model_grid(file, notes, open_beside, vertical=True):
        return Published(grid=grid, points=beside)
    try:
        column = model.model_in(file, None, notes)
        if column.vp.max() > _FASTEST:
            raise table.error(f"read as layers, vp is {column.vp.max():g} km/s")
    except InputError as error:
        if table.header_line:
            raise
        raise InputError(f'{error}; if these are Moho depths, add a header such as "lat lon moho error"') from None
    return Published(column, points=beside)


def _is_model(table: Table) -> bool:
    """A table of stations may have a thickness and a Vs too, but has one row for each place."""
    if table.header_line is None:
        return len(table.columns) > 3
    if "top_mantle" in table:
        return True
    if not any(name in table for name in ("vs", "vsv", "vsh")) or ("depth" not in table and "thickness" not in table):
        return False
    keys = [name for name in ("lat", "lon") if name in table] or [name for name in ("station",) if name in table]
    if not keys:
        return True
    levels = table.texts("depth") if "depth" in table else range(len(table.rows))
    places = set(zip(*(table.texts(name) for name in keys), strict=True))
    return len(places) <= len(table.rows) / 2 or (len(set(levels)) <= len(table.rows) / 20 and "depth" in table)


def _moho_beside(file: InputFile, notes: Notes) -> moho.MohoPoints | None:
    """The Moho that a model's file may hold besides."""
    table = None
    with suppress(InputError):
        table = read_netcdf(file, moho.EXPLICIT) if is_netcdf(file) else read_sparse_table(file, moho.EXPLICIT)
    if table is None or "moho" not in table or np.isnan(table.numbers("moho", lenient=True)).all():
        return None
    notes.add(f"Moho depths taken from {table.column('moho').label}", file.name)
    return moho.moho_in(table, Notes())
