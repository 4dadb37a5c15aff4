"""Derivatives of dispersion with respect to the model, by implicit differentiation of the secular function."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Bools, Floats
from bayesseis.earth.flattening import curvature_factor, flat_tables
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS, LayeredModel, ModelBatch
from bayesseis.errors import InputError
from bayesseis.forward import _roots
from bayesseis.forward.dispersion import EXACT, BranchSolver, checked_request

_MODEL_STEP = 1e-6  # relative
_FREQUENCY_STEP = 3e-4  # relative
_CHUNK = 64  # layers perturbed at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Kernels:
    """Derivatives (period, layer) of a velocity in km/s with respect to each property of each layer."""

    thickness: Floats
    vp: Floats
    vs: Floats
    density: Floats


def velocity_changes(
    model: ModelBatch, nearby: ModelBatch, wave: str, mode: int, periods: Floats, is_group: Bools
) -> Floats:
    """Changes (nearby model, period) of phase or group velocity from one model to others very close to it.

    They hold to first order, and no root is sought for the nearby models. A group velocity follows from how the
    change of wavenumber varies with frequency: dU = -U^2 d(dk)/d(omega).
    """
    count, grouped = periods.size, periods[is_group]
    wanted = np.concatenate([periods, grouped / (1 + _FREQUENCY_STEP), grouped / (1 - _FREQUENCY_STEP)])
    branch = BranchSolver(wave, mode, wanted, np.ones(wanted.size, dtype=bool))
    table, others = flat_tables(model, wave), flat_tables(nearby, wave)
    roots, group = branch.flat_velocities(table, EXACT)
    shifts = np.empty((len(others), roots.size))
    _roots.shift_roots(wave == "love", table[0], others, branch.omega, branch.log_period, roots[0], shifts)

    omega, phase, shifts = 2 * np.pi / wanted, roots[0, branch.slot], shifts[:, branch.slot]
    factor = curvature_factor(phase, omega, wave) if model.spherical else np.ones(wanted.size)
    changes = shifts / factor**3
    wavenumber_changes = -omega * changes * (factor / phase) ** 2
    higher, lower = np.split(wavenumber_changes[:, count:], 2, axis=1)
    # Just above its cutoff a mode exists on one side only.
    lower = np.where(np.isnan(lower), 2 * wavenumber_changes[:, :count][:, is_group] - higher, lower)
    speed = (group[0, branch.slot] * factor)[:count][is_group]
    changes = changes[:, :count]
    changes[:, is_group] = -(speed**2) * (higher - lower) * grouped / (4 * np.pi * _FREQUENCY_STEP)
    return changes


def dispersion_kernels(
    model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, kind: str = "phase"
) -> Kernels:
    """Sensitivity of phase or group velocity to every layer.

    The arguments are those of `dispersion`, and `kind`, "phase" or "group". The result has `.thickness`, `.vp`, `.vs`
    and `.density`, each of shape (period, layer): the partial derivative of the velocity with all else held, not
    divided by the layer's thickness. Thickening a layer pushes down those below. Rows are NaN where the mode is not
    trapped.

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
    >>> dispersion_kernels(crust, [10, 20, 40]).vs.shape
    (3, 2)
    """
    base, periods, wave = checked_request(model, periods, wave, mode)
    if kind not in ("phase", "group"):
        raise InputError(f'kind is {kind!r}; give "phase" or "group"')
    periods, table = periods.ravel(), base.tables[0]
    steps = _MODEL_STEP * table
    steps[THICKNESS, :-1] = _MODEL_STEP * (table[THICKNESS, :-1] + table[THICKNESS].mean())
    kernels = np.zeros((4, periods.size, model.vs.size))
    is_group = np.full(periods.size, kind == "group")
    rows, layers = np.nonzero(steps[:4] * bool(periods.size))
    for first in range(0, rows.size, _CHUNK):
        row, layer = rows[first : first + _CHUNK], layers[first : first + _CHUNK]
        nudges = np.zeros((row.size, *table.shape))
        nudges[np.arange(row.size), row, layer] = steps[row, layer]
        nearby = ModelBatch(np.concatenate([table + nudges, table - nudges]), base.spherical)
        more, less = np.split(velocity_changes(base, nearby, wave, int(mode), periods, is_group), 2)
        kernels[row, :, layer] = (more - less) / (2 * steps[row, layer, None])
    kernels[:, np.isnan(kernels).any(axis=(0, 2))] = np.nan
    return Kernels(kernels[THICKNESS], kernels[VP], kernels[VS], kernels[DENSITY])
