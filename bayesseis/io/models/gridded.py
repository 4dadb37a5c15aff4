"""Models with a column at each node of a map: CRUST1.0, long tables and EMC netCDF files."""

import re
from collections.abc import Callable

import numpy as np

from bayesseis.earth.model_grid import ModelGrid
from bayesseis.io.files import InputFile
from bayesseis.io.models import crust1
from bayesseis.io.models import layered as model
from bayesseis.io.models.model96 import read_model96
from bayesseis.io.models.rows import grid_from_rows
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import vocabulary
from bayesseis.io.tables.long_table import read_long_table
from bayesseis.io.tables.netcdf import is_netcdf, read_netcdf
from bayesseis.io.tables.nodes import COORDINATES, header
from bayesseis.io.tables.table import Table

_WORDS = model.WORDS | COORDINATES | crust1.WORDS
_WORDS |= vocabulary(depth="layer_top depths", vs="shear_velocity", vsv="", vsh="", vpv="", vph="")


def read_model_grid(
    file: InputFile, notes: Notes, open_beside: Callable[[str], InputFile], *, vertical: bool = False
) -> ModelGrid | None:
    """The model in a file, or None if that is a single column, which `model_in` reads.

    `open_beside` opens the other three of CRUST1.0's original files, by paths made from the file's name.
    With `vertical`, Vs is Vsv where the file has that, and not an average.
    """
    if is_netcdf(file):
        return grid_from_rows(_polarised(_with_shear(read_netcdf(file, _WORDS)), vertical), notes)
    suffix = file.name.rpartition(".")[2].lower()
    if suffix == "bnds" or (suffix in crust1.SUFFIXES and "crust1" in file.name.lower()):
        return crust1.read_crust1_files(file, notes, open_beside)
    if read_model96(file, Notes()) is not None:
        return None
    table = read_long_table(file, _WORDS)
    if "top_mantle" in table:
        table.note_titles(notes)
        return crust1.read_crust1_table(table, notes)
    if table.header_line is None:
        _refuse_bare(table)
    if not any(name in table and np.ptp(table.numbers(name)) != 0 for name in ("lat", "lon")):
        return None
    table.note_titles(notes)
    return grid_from_rows(_polarised(table, vertical), notes)


def _polarised(table: Table, vertical: bool) -> Table:
    return table.renamed(vs=None, vsh=None) if vertical and "vsv" in table else table


def _with_shear(table: Table) -> Table:
    """A netCDF file's only variable is Vs, whatever its name, if its description says so."""
    if [column.name for column in table.columns if column.name not in ("lat", "lon", "depth")] != [None]:
        return table
    trial = table.with_names(column.name or "vs" for column in table.columns)
    described = " ".join(remark.text for key, remark in header(trial, "vs").items() if key.endswith("name"))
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
