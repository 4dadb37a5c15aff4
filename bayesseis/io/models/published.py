"""Another's model, told from its content: one column, CRUST1.0, a long table, an EMC netCDF file, or Moho depths."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayesseis.data.maps import ModelGrid
from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile, OpenBeside
from bayesseis.io.models import crust1, moho
from bayesseis.io.models import layered as model
from bayesseis.io.models.columns import grid_from_rows
from bayesseis.io.models.model96 import read_model96
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import vocabulary
from bayesseis.io.tables.layout import read_long_table, read_sparse_table
from bayesseis.io.tables.netcdf import is_netcdf, read_netcdf
from bayesseis.io.tables.nodes import COORDINATES
from bayesseis.io.tables.table import Table

_GRID_WORDS = model.WORDS | COORDINATES | crust1.WORDS
_GRID_WORDS |= vocabulary(depth="layer_top depths", vs="shear_velocity", vsv="", vsh="", vpv="", vph="")

_WORDS = moho.EXPLICIT | model.WORDS | COORDINATES | crust1.WORDS | vocabulary(depth="depths layer_top", vsv="", vsh="")
_TOP = 400  # lines that show what kind of table a file is
_FASTEST = 20.0  # km/s


def read_model_grid(
    file: InputFile, notes: Notes, open_beside: OpenBeside, *, vertical: bool = False
) -> ModelGrid | None:
    """The model in a file, or None if that is a single column, which `model_in` reads.

    `open_beside` opens the other three of CRUST1.0's original files, by paths made from the file's name.
    With `vertical`, Vs is Vsv where the file has that, and not an average.
    """
    if is_netcdf(file):
        return grid_from_rows(_with_shear(read_netcdf(file, _GRID_WORDS)), vertical, notes)
    suffix = file.name.rpartition(".")[2].lower()
    if suffix == "bnds" or (suffix in crust1.SUFFIXES and "crust1" in file.name.lower()):
        return crust1.read_crust1_files(file, notes, open_beside)
    if read_model96(file, Notes()) is not None:
        return None
    table = read_long_table(file, _GRID_WORDS)
    if "top_mantle" in table:
        table.note_titles(notes)
        return crust1.read_crust1_table(table, notes)
    if table.header_line is None:
        _refuse_bare(table)
    if not any(name in table and np.ptp(table.numbers(name)) != 0 for name in ("lat", "lon")):
        return None
    table.note_titles(notes)
    return grid_from_rows(table, vertical, notes)


def _with_shear(table: Table) -> Table:
    """A netCDF file's only variable is Vs, whatever its name, if its description says so."""
    if [column.name for column in table.columns if column.name not in ("lat", "lon", "depth")] != [None]:
        return table
    trial = table.with_names(column.name or "vs" for column in table.columns)
    described = " ".join(remark.text for key, remark in trial.header("vs").items() if key.endswith("name"))
    return trial if re.search(r"\b(shear|vsv?|s[- ]wave|s velocity)\b", described, re.IGNORECASE) else table


def _refuse_bare(table: Table) -> None:
    """Bare rows whose first two columns change only now and then are a grid, and must not pass for layers."""
    if len(table.columns) < 4:
        return
    trial = table.named(("lat", "lon", "depth"))
    lat, lon, depth = (trial.numbers(name, lenient=True) for name in ("lat", "lon", "depth"))
    moves = np.flatnonzero((np.diff(lat) != 0) | (np.diff(lon) != 0)) + 1
    if 0 < moves.size < lat.size / 2 and np.all(depth[moves] == depth[0]) and np.ptp(depth) > 0:
        raise table.error('the rows look like a grid of columns; add a header such as "lat lon depth vp vs density"')


class Published(NamedTuple):
    column: LayeredModel | None = None
    grid: ModelGrid | None = None
    points: moho.MohoPoints | None = None


def read_published(file: InputFile, notes: Notes, open_beside: OpenBeside) -> Published:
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
