"""Layered models from model96 files and tables."""

import os

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import MAX_LAYERS, LayeredModel, LayerError
from bayesseis.errors import InputError
from bayesseis.io.files import FileError, InputFile, open_input
from bayesseis.io.models.model96 import read_model96
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import DENSITIES, LENGTHS, PLACES, SPEEDS, vocabulary
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.selection import one_place
from bayesseis.io.tables.table import Table

WORDS = PLACES | vocabulary(
    thickness="h thick thk dz layer_thickness",
    depth="z top depth_top top_depth z_top",
    vp="alpha p_velocity velocity_p",
    vs="beta s_velocity velocity_s",
    density="rho dens den \u03c1",
    qp="qa q_alpha",
    qs="qb q_beta qmu",
)
_BARE = ("thickness", "vp", "vs", "density", "qp", "qs")


def read_model(path: str | os.PathLike[str]) -> LayeredModel:
    """Read a layered model.

    Parameters
    ----------
    path : a model96 file, or a table of thickness (km), vp, vs (km/s), density (g/cm3) and optionally qp and qs,
        either in that order or under a header. A header may have ``depth``, of each layer's top, for thickness.
        The last row is the half-space. A table is taken as flat.

    Raises
    ------
    InputError : the file is missing, broken or ambiguous. The message names the line and the mend.
    """
    return model_in(open_input(path), None, Notes())


def model_in(file: InputFile, cell: str | None, notes: Notes) -> LayeredModel:
    """The model in a file; of a table with several stations, the one named like the cell."""
    try:
        return read_model96(file, notes) or _from_table(read_table(file, WORDS), cell, notes)
    except FileError:
        raise
    except InputError as error:
        raise file.error(str(error)) from None


def _from_table(table: Table, cell: str | None, notes: Notes) -> LayeredModel:
    if table.header_line is None:
        table = _name_bare(table)
    table = one_place(table, cell, {}, WORDS, notes)
    if len(table.rows) > MAX_LAYERS:
        raise table.error(f"{len(table.rows):,} layers are over the limit of {MAX_LAYERS:,}; merge thin ones")
    if "depth" in table and "thickness" not in table:
        table, thickness = _from_tops(table)
        notes.add("depths read as the tops of uniform layers", table.name)
    else:
        thickness = table.converted("thickness", LENGTHS)
    vp, vs = (table.converted(name, SPEEDS) for name in ("vp", "vs"))
    density = table.converted("density", DENSITIES)
    qp, qs = (np.nan_to_num(table.numbers(name)) if name in table else None for name in ("qp", "qs"))
    try:
        model = LayeredModel(thickness, vp, vs, density, qp, qs)
    except LayerError as error:
        raise table.error(error.problem, error.layer) from None
    if model.depth[-1] > 6371:
        problem = f"the layers reach {model.depth[-1]:g} km, past the Earth's centre; give km, not m"
        raise table.error(problem, len(table.rows) - 1)
    notes.add(f"table of {counted(vs.size, 'layer')}, flat", table.name)
    return model


def _name_bare(table: Table) -> Table:
    if len(table.columns) not in (4, 6):
        problem = f"{counted(len(table.columns), 'column')} and no header that is understood"
        raise table.error(f"{problem}; give thickness, vp, vs, density and optionally qp and qs, or add a header")
    table = table.named(_BARE[: len(table.columns)])
    first = table.numbers("thickness")
    if first.size > 1 and first[0] == 0 and np.all(np.diff(first) >= 0):
        raise table.error('the first column looks like depth, not thickness; add the header "depth vp vs density"')
    return table


def _from_tops(table: Table) -> tuple[Table, Floats]:
    """The rows that are layers, and their thicknesses. Of two rows at one depth, the second holds below it."""
    depth = table.converted("depth", LENGTHS)
    if depth[0] != 0:
        raise table.error(f"the first depth is {depth[0]:g}; give the top of each layer, from 0, or thicknesses", 0)
    steps = np.diff(depth)
    if not np.all(steps >= 0):
        row = int(np.argmin(steps >= 0)) + 1
        raise table.error(f"depth {depth[row]:g} does not follow {depth[row - 1]:g}; list the layers top first", row)
    return table.take([*np.flatnonzero(steps > 0).tolist(), steps.size]), steps[steps > 0]
