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
_ROUGH = 1e-4  # tolerance of the roots
_CHUNK = 64  # layers perturbed at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Kernels:
    """Derivatives (period, layer) of a velocity in km/s with respect to each property of each layer."""

    thickness: Floats
    vp: Floats
    vs: Floats
    density: Floats


class VelocityChanges:
    """Changes (nearby model, period) of phase or group velocity from the first model to the others, which are near it.

    They hold to first order, and no root is sought for the nearby models. A group velocity follows from how the
    change of wavenumber varies with frequency: dU = -U^2 d(dk)/d(omega). `rough` ones are good to three figures.
    """

    def __init__(self, wave: str, mode: int, periods: Floats, is_group: Bools, *, rough: bool) -> None:
        self._is_group, self._grouped = is_group, periods[is_group]
        sides = [_FREQUENCY_STEP] if rough else [_FREQUENCY_STEP, -_FREQUENCY_STEP]
        wanted = np.concatenate([periods, *(self._grouped / (1 + side) for side in sides)])
        self._branch = BranchSolver(wave, mode, wanted, np.full(wanted.size, is_group.any()))
        self._omega, self._tolerance = 2 * np.pi / wanted, _ROUGH if rough else EXACT

    def __call__(self, models: ModelBatch) -> Floats:
        branch, omega, is_group, count = self._branch, self._omega, self._is_group, self._is_group.size
        tables = flat_tables(models, branch.wave)
        roots, group = branch.flat_velocities(tables[:1], self._tolerance)
        love, moved = branch.wave == "love", np.flatnonzero((tables != tables[0]).any(axis=(1, 2)))
        found = _roots.shift_roots(
            love, tables[np.append(0, moved)], branch.omega, branch.log_period, roots[0], self._tolerance
        )
        shifts = np.zeros((len(tables), omega.size))
        shifts[moved], phase = (found[1:] - found[0])[:, branch.slot], roots[0, branch.slot]

        factor = curvature_factor(phase, omega, branch.wave) if models.spherical else np.ones(omega.size)
        changes = shifts[1:] / factor**3
        if not (grouped := self._grouped.size):
            return np.asarray(changes)
        wavenumber_changes = -omega * changes * (factor / phase) ** 2
        here, higher, lower = np.split(wavenumber_changes, [count, count + grouped], axis=1)
        rise = higher - here[:, is_group]
        if lower.size:  # just above its cutoff a mode exists on one side only
            rise = np.where(np.isnan(lower), rise, 0.5 * (higher - lower))
        speed, changes = (group[0, branch.slot] * factor)[:count][is_group], changes[:, :count]
        changes[:, is_group] = -(speed**2) * rise * self._grouped / (2 * np.pi * _FREQUENCY_STEP)
        return np.asarray(changes)


def dispersion_kernels(
    model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", mode: int = 0, kind: str = "phase"
) -> Kernels:
    """Sensitivity of phase or group velocity to every layer.

    Parameters
    ----------
    model : the layers.
    periods : s.
    wave : "rayleigh" or "love".
    mode : 0 for the fundamental.
    kind : "phase" or "group".

    Returns
    -------
    `.thickness`, `.vp`, `.vs` and `.density`, each of shape (period, layer), in km/s for each km, km/s or g/cm3. They
    are
    partial derivatives with all else held, and are not divided by the layer's thickness. Thickening a layer pushes down
    those below. Rows are NaN where the mode is not trapped.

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
    rows, layers = np.nonzero(steps[:4] * bool(periods.size))
    for first in range(0, rows.size, _CHUNK):
        row, layer = rows[first : first + _CHUNK], layers[first : first + _CHUNK]
        nudges = np.zeros((row.size, *table.shape))
        nudges[np.arange(row.size), row, layer] = steps[row, layer]
        changes = VelocityChanges(wave, int(mode), periods, np.full(periods.size, kind == "group"), rough=False)
        nearby = ModelBatch(np.concatenate([table[None], table + nudges, table - nudges]), base.spherical)
        more, less = np.split(changes(nearby), 2)
        kernels[row, :, layer] = (more - less) / (2 * steps[row, layer, None])
    kernels[:, np.isnan(kernels).any(axis=(0, 2))] = np.nan
    return Kernels(kernels[THICKNESS], kernels[VP], kernels[VS], kernels[DENSITY])
