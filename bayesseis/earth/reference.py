"""Reference Earths as tables (property, layer), and the changes to their Moho and Vs that waveforms need.

They are AK135-F (Kennett, Engdahl and Buland 1995; Montagner and Kennett 1996), in Herrmann's continental form.
"""

from importlib.resources import files

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.earth import rocks
from bayesseis.earth.model import P_LOSS, THICKNESS, VS, LayeredModel, as_batch

TRANSITION_ZONE = 410.0  # km; inversions leave the Earth below as it is here
SEDIMENT_VS, MANTLE_VS = 2.9, 4.15  # km/s; they mark the crust's ends in a model that does not name them
_HINGE = 210.0  # km; the mantle under it stays where it is
_GRADING = 150.0  # km over which a shallow model's half-space turns into the reference mantle
_CRUST = np.array([(20.0, 5.8, 3.46, 2.72, 1 / 310, 1 / 150), (15.0, 6.5, 3.85, 2.92, 1 / 814, 1 / 400)]).T  # AK135-F's
_EDGES = np.concatenate(
    [np.arange(10.0, 210, 20), np.arange(210, 660, 25), np.arange(660, 1060, 50), np.linspace(1060, 2891, 19)]
)


def _read(name: str) -> Floats:
    rows = np.loadtxt(files("bayesseis.earth").joinpath(name).read_text(encoding="ascii").splitlines(), delimiter=",")
    return np.vstack([rows[:, :P_LOSS].T, 1 / rows[:, P_LOSS:].T])


_MANTLE = _read("ak135f_mantle.csv")  # with depth in place of thickness
UPPER_MANTLE = _MANTLE[:, : np.searchsorted(_MANTLE[0], TRANSITION_ZONE) + 1]
DEEP_LAYERS = _read("ak135f_deep_layers.csv")  # below the transition zone's top


def _whole_mantle(depths: Floats) -> Floats:
    return np.array([np.interp(depths, _MANTLE[0], row) for row in _MANTLE])


def upper_mantle(depths: Floats) -> Floats:
    """A layer table (property, depth) of the reference mantle, which is continued upward to any Moho."""
    return np.array([np.interp(depths, UPPER_MANTLE[THICKNESS], row) for row in UPPER_MANTLE])


def over_reference(model: LayeredModel) -> LayeredModel:
    """A shallow model on the reference Earth: its half-space grades into the reference mantle over 150 km."""
    top, table = model.depth[-1], as_batch(model).tables[0]
    edges = np.linspace(top, TRANSITION_ZONE, 21)
    depths = 0.5 * (edges[1:] + edges[:-1])
    mantle = upper_mantle(depths)
    mantle += (table[:, -1:] - upper_mantle(edges[:1])) * np.maximum(1 - (depths - top) / _GRADING, 0)
    mantle[THICKNESS], mantle[P_LOSS:] = np.diff(edges), upper_mantle(depths)[P_LOSS:]
    thickness, vp, vs, density, p_loss, s_loss = np.hstack([table[:, :-1], mantle, DEEP_LAYERS])
    with np.errstate(divide="ignore"):
        return LayeredModel(thickness, vp, vs, density, 1 / p_loss, 1 / s_loss, spherical=True)


def tops_of(table: Floats) -> Floats:
    """Of one table or a batch of them."""
    return np.cumsum(table[..., THICKNESS, :], axis=-1) - table[..., THICKNESS, :]


def middles_of(table: Floats) -> Floats:
    return np.cumsum(table[THICKNESS]) - 0.5 * table[THICKNESS]


def cover_of(table: Floats) -> Bools:
    """Which layers are water or sediment."""
    return np.cumprod(table[VS] < SEDIMENT_VS).astype(bool)


def ice_of(model: LayeredModel) -> float:
    """Its thickness."""
    table = as_batch(model).tables[0]
    return float(table[THICKNESS, rocks.is_ice(table)].sum())


def rock_of(table: Floats) -> Floats:
    """Without its water and ice."""
    return table[:, int(np.argmax((table[VS] > 0) & ~rocks.is_ice(table))) :]


def moho_of(table: Floats) -> float:
    """The first depth with a mantle's Vs, from 3 km under the basement to 120 km; or NaN."""
    tops = tops_of(table)
    mantle = (table[VS] >= MANTLE_VS) & (tops >= table[THICKNESS, cover_of(table)].sum() + 3) & (tops <= 120)
    return float(tops[mantle.argmax()]) if mantle.any() else np.nan


def moho_shifts(table: Floats, moho: float | None = None) -> Floats:
    """How far the top of each layer moves for each km that the Moho does."""
    moho, basement = moho_of(table) if moho is None else moho, table[THICKNESS, cover_of(table)].sum()
    return np.nan_to_num(np.interp(tops_of(table), [basement, moho, _HINGE], [0, 1, 0])) * np.isfinite(moho)


def with_moho(table: Floats, moho: float) -> Floats:
    """The crust keeps at least 3 km."""
    moved, moho = table.copy(), max(moho, table[THICKNESS, cover_of(table)].sum() + 3.001)
    moved[THICKNESS, :-1] += (moho - moho_of(table)) * np.diff(moho_shifts(table))
    return moved


def with_water(table: Floats, depth: float) -> Floats:
    """In place of the top of the crust, unless there is water already."""
    if depth <= 0 or table[VS, 0] == 0:
        return table
    crust, moho = table.copy(), moho_of(table)
    crust[THICKNESS, tops_of(table) < moho] *= 1 - depth / moho
    return np.column_stack([(depth, rocks.WATER_VP, 0.0, rocks.WATER_DENSITY, 0.0, 0.0), crust])


def with_change(table: Floats, depths: Floats, change: Floats, row: int = VS) -> Floats:
    """A velocity under the sediment is multiplied by 1 + `change`: linear between `depths` and 0 below them."""
    changed = table.copy()
    changed[row] *= 1 + np.interp(middles_of(table), depths, change, right=0.0) * ~cover_of(table)
    return changed


def at_depths(table: Floats, depths: Floats) -> Floats:
    return table[:, np.maximum(np.searchsorted(tops_of(table), depths, "right") - 1, 0)]


def whole_earth(model: LayeredModel | None = None) -> Floats:
    """AK135-F with a continent's crust; or a model, with AK135-F under it and that Earth's Q where it has none."""
    given = np.column_stack([_CRUST, _whole_mantle(np.array([35.0]))]) if model is None else as_batch(model).tables[0]
    own = np.append(0, np.cumsum(given[THICKNESS, :-1]))
    edges = np.unique([*own, *_EDGES[np.abs(_EDGES[:, None] - own).min(axis=1) > 0.25 * np.gradient(_EDGES)]])
    middles = edges + 0.5 * np.append(np.diff(edges), 0)
    table, reference = given[:, np.searchsorted(own, middles, "right") - 1], _whole_mantle(middles)
    fading = np.maximum(1 - (middles - own[-1]) / _GRADING, 0)
    table = np.where(middles < own[-1], table, reference + fading * (given[:, -1:] - _whole_mantle(own[-1:])))
    usual = np.where(table[VS] < MANTLE_VS, _CRUST[P_LOSS:, :1], reference[P_LOSS:]) * (table[VS] > 0)
    table[P_LOSS:] = np.where((middles < own[-1]) & (table[P_LOSS:] > 0), table[P_LOSS:], usual)
    table[THICKNESS] = np.append(np.diff(edges), 0)
    return table


def layered(table: Floats) -> LayeredModel:
    thickness, vp, vs, density = table[:P_LOSS]
    qp, qs = np.divide(1, table[P_LOSS:], out=np.zeros((2, vs.size)), where=table[P_LOSS:] > 0)
    return LayeredModel(thickness, vp, vs, density, qp, qs, spherical=True)
