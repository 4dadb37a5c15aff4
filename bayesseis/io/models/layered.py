"""Layered models from model96 files and tables."""

import os
import re

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import EARTH_RADIUS, MAX_LAYERS, LayeredModel, LayerError
from bayesseis.earth.thinning import thinned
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
_DISCONTINUITY = re.compile(r"\W*(mantle|moho|(outer|inner)-core|cmb|icocb)\W*", re.IGNORECASE)


def read_model(path: str | os.PathLike[str]) -> LayeredModel:
    """Read a layered model.

    Parameters
    ----------
    path : a model96 file, or a table of thickness (km), vp, vs (km/s), density (g/cm3) and optionally qp and qs,
        either in that order or under a header. A header may have ``depth``, of each layer's top, for thickness.
        The last row is the half-space. A table is taken as flat.

    Returns
    -------
    A `LayeredModel`.

    Raises
    ------
    InputError : the file is missing, broken or ambiguous. The message names the line and the mend.

    Examples
    --------
    >>> folder = bs.example("oklahoma", "demo").parent
    >>> bs.read_model(folder / "OK029/true.mod").spherical
    True
    """
    return _whole_model(open_input(path), None, Notes())


def model_in(file: InputFile, cell: str | None, notes: Notes) -> LayeredModel:
    """The model in a file, thinned if need be; of a table with several stations, the one named like the cell."""
    model = thinned(whole := _whole_model(file, cell, notes))
    if model is not whole:
        notes.add(f"{whole.vs.size:,} layers averaged to {model.vs.size}, with the largest steps kept", file.name)
    return model


def _whole_model(file: InputFile, cell: str | None, notes: Notes) -> LayeredModel:
    try:
        return read_model96(file, notes) or _from_table(read_table(_without_names(file), WORDS), cell, notes)
    except FileError:
        raise
    except InputError as error:
        raise file.error(str(error)) from None


def _without_names(file: InputFile) -> InputFile:
    """TauP's .nd files name the discontinuities, each on a line of its own."""
    lines = file.lines()
    kept = ["" if _DISCONTINUITY.fullmatch(line) else line for line in lines]
    return file if kept == lines else InputFile(file.name, "\n".join(kept).encode())


def _from_table(table: Table, cell: str | None, notes: Notes) -> LayeredModel:
    if table.header_line is None:
        table = _name_bare(table)
    table = one_place(table, cell, {}, WORDS, notes)
    if len(table.rows) > MAX_LAYERS:
        raise table.error(f"{len(table.rows):,} layers are over the limit of {MAX_LAYERS:,}; merge thin ones")
    if "depth" in table and "thickness" not in table and _is_whole_earth(table.converted("depth", LENGTHS)):
        table, thickness = _from_nodes(table)
        notes.add("a whole Earth, read as linear between its depths", table.name)
    elif "depth" in table and "thickness" not in table:
        table, thickness = _from_tops(table)
        notes.add("depths read as the tops of uniform layers", table.name)
    else:
        thickness = table.stated("thickness") * table.scale("thickness", LENGTHS)
    vp, vs = (table.converted(name, SPEEDS) for name in ("vp", "vs"))
    density = table.converted("density", DENSITIES)
    qp, qs = (np.nan_to_num(_quality(table, name)) if name in table else None for name in ("qp", "qs"))
    try:
        model = LayeredModel(thickness, vp, vs, density, qp, qs)
    except LayerError as error:
        raise table.error(error.problem, error.layer) from None
    if model.depth[-1] > 6371:
        problem = f"the layers reach {model.depth[-1]:g} km, past the Earth's centre; give km, not m"
        raise table.error(problem, len(table.rows) - 1)
    table.note_unused([column.label for column in table.columns if not column.name], notes, "not used")
    notes.add(f"table of {counted(vs.size, 'layer')}, flat", table.name)
    return model


def _quality(table: Table, name: str) -> Floats:
    """A Q of 9999 stands for hardly any loss, and -999 for none that is known."""
    stated = table.stated(name)
    return np.where(stated > 0, stated, table.numbers(name))


def _is_whole_earth(depth: Floats) -> bool:
    """Such tables give values at depths, and repeat a depth at each discontinuity."""
    steps = np.diff(depth)
    return bool(depth[0] == 0 and 2800 < depth[-1] < 6380 and np.all(steps >= 0) and np.any(steps == 0))


def _from_nodes(table: Table) -> tuple[Table, Floats]:
    """Layers over which no velocity changes by more than a percent, and their thicknesses."""
    depth = np.minimum(table.converted("depth", LENGTHS), EARTH_RADIUS)
    names = [name for name in _BARE[1:] if name in table]
    values = np.array([_quality(table, name) if name[0] == "q" else table.numbers(name) for name in names])
    change = np.abs(np.diff(values[:2])) / np.maximum(values[:2, 1:], 1e-3)
    pieces = np.clip(np.ceil(np.nan_to_num(change).max(axis=0) / 0.01), 1, 30).astype(int) * (np.diff(depth) > 0)
    rows = np.repeat(np.arange(pieces.size), pieces)
    share = np.concatenate([(np.arange(count) + 0.5) / count for count in pieces[pieces > 0]])
    values, thickness = values[:, rows] + share * np.diff(values)[:, rows], np.diff(depth)[rows] / pieces[rows]
    table = table.take(rows.tolist())
    for name, column in zip(names, values, strict=True):
        table = table.with_numbers(name, column, table.column(name))
    return table, thickness


def _name_bare(table: Table) -> Table:
    if len(table.columns) not in (4, 6):
        problem = f"{counted(len(table.columns), 'column')} and no header that is understood"
        raise table.error(f"{problem}; give thickness, vp, vs, density and optionally qp and qs, or add a header")
    table = table.named(_BARE[: len(table.columns)])
    first = table.stated("thickness")
    if _is_whole_earth(first):
        return table.renamed(thickness="depth")
    if first.size > 1 and first[0] == 0 and np.all(np.diff(first) >= 0):
        raise table.error('the first column looks like depth, not thickness; add the header "depth vp vs density"')
    return table


def _from_tops(table: Table) -> tuple[Table, Floats]:
    """The rows that are layers, and their thicknesses. Of two rows at one depth, the second holds below it."""
    depth = table.converted("depth", LENGTHS)
    if depth[0] != 0:
        raise table.error(f"the first depth is {depth[0]:g}; give the top of each layer, from 0, or thicknesses", 0)
    if depth.size > 1 and abs(depth[-1] - EARTH_RADIUS) < 10:  # no layer starts at the centre
        table, depth = table.take(range(depth.size - 1)), depth[:-1]
    steps = np.diff(depth)
    if not np.all(steps >= 0):
        row = int(np.argmin(steps >= 0)) + 1
        raise table.error(f"depth {depth[row]:g} does not follow {depth[row - 1]:g}; list the layers top first", row)
    return table.take([*np.flatnonzero(steps > 0).tolist(), steps.size]), steps[steps > 0]
