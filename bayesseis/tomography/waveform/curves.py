"""Dispersion along paths as further constraints on the mean Vs and Moho of each, in the form that waveforms give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bayesseis._types import Floats
from bayesseis.data.paths import Branch, Paths
from bayesseis.earth.reference import moho_of
from bayesseis.forward.modes import modes_of
from bayesseis.io.notes import Notes, counted
from bayesseis.tomography.waveform.fit import KNOTS, SPREADS, USEFUL
from bayesseis.tomography.waveform.path import LEVELS, MOHO_SPREAD, Earths, PathColumn, hats

PERIODS = (12.0, 330.0)  # s; shorter waves see a crust in more detail than this model has
_TABLE = np.geomspace(PERIODS[0] / 1.05, PERIODS[1] * 1.05, 60)
_MODES = 4
_ASSUMED, _LEAST = (0.01, 0.02), (0.003, 0.008)  # relative errors of phase and of group: if none is stated; added
_ALIKE, _OWN = 0.25, 0.3  # the difference of ln(period) over which errors go together, and the share that does not
_WILD = 0.25  # relative difference from every background


@dataclass(frozen=True, eq=False)
class Curve:
    """All that was measured along one path."""

    ends: Floats  # lat1, lon1, lat2, lon2
    period: Floats
    velocity: Floats
    sigma: Floats
    is_group: Floats
    mode: Floats


class CurveFit(NamedTuple):
    ends: Floats
    velocities: int  # how many
    matrix: Floats  # see `Path.equations`
    values: Floats


def curves_of(measured: dict[Branch, Paths], notes: Notes) -> Iterator[Curve]:
    """Vs here is that of Rayleigh waves, so Love waves are left out."""
    rows = []
    for branch, paths in measured.items():
        inside = (paths.period >= PERIODS[0]) & (paths.period <= PERIODS[1])
        if branch.wave != "rayleigh" or branch.mode >= _MODES:
            notes.add(f"dispersion: {branch} is left out, as only Rayleigh modes 0 to {_MODES - 1} are fitted")
            continue
        if not inside.all():
            which = counted(int((~inside).sum()), "measurement")
            notes.add(f"dispersion: {which} of {branch} outside {PERIODS[0]:g} to {PERIODS[1]:g} s left out")
        kind = np.tile([branch.kind == "group", branch.mode], (inside.size, 1))
        rows.append(np.column_stack([paths.ends, paths.period, paths.velocity, paths.sigma, kind])[inside])
    table = np.vstack([np.zeros((0, 9)), *rows])
    table = table[np.lexsort(table.T[3::-1])]
    for own in np.split(table, 1 + np.flatnonzero(np.diff(table[:, :4], axis=0).any(axis=1))) if len(table) else ():
        yield Curve(own[0, :4], *own[:, 4:].T)


@lru_cache(maxsize=256)
def _branches(background: bytes, reference: bytes) -> tuple[Floats, Floats, Floats, Floats]:
    """ln(velocity) over (phase or group, mode, period), and its derivatives as `Path.equations` orders them.

    Then the background's own place in those terms, and the spread about it, as columns.
    """
    table, over = (np.frombuffer(each).reshape(6, -1).copy() for each in (background, reference))
    found, ratio = modes_of(table, True, _TABLE, "rayleigh", _MODES, np.zeros(1)), PathColumn(table).over(over)
    phase = np.concatenate([found.vs_kernel, found.moho_kernel[..., None]], axis=2)
    # 1 / U is the derivative of the wavenumber by frequency, and so is its change.
    omega = 2 * np.pi / _TABLE
    group = found.group[..., None] * np.gradient(phase * (omega / found.phase)[..., None], omega, axis=1)
    kernels = np.array([phase, group])
    own = kernels @ np.append(1 - 1 / ratio, moho_of(table) - moho_of(over))
    rows = np.concatenate([kernels[..., :-1] / ratio @ hats(table, LEVELS), kernels[..., -1:]], axis=-1)
    spread = np.concatenate([kernels[..., :-1] @ hats(table, KNOTS)[:, :-1], kernels[..., -1:]], axis=-1) * SPREADS
    return np.log([found.phase, found.group]), rows, own, spread


def fit_curve(curve: Curve, earths: Earths) -> CurveFit | None:
    """Linearised about the background under which it is most probable. None if it fits none, or says too little."""
    kind, mode, logs = curve.is_group.astype(int), curve.mode.astype(int), np.log(curve.period)
    sigma = np.where(np.isnan(curve.sigma), np.take(_ASSUMED, kind), curve.sigma / curve.velocity)
    sigma = np.hypot(sigma, np.take(_LEAST, kind))
    alike = np.exp(-np.abs(logs - logs[:, None]) / _ALIKE) * (kind == kind[:, None]) * (mode == mode[:, None])
    root = np.linalg.cholesky(np.outer(sigma, sigma) * ((1 - _OWN) * alike + _OWN * np.eye(logs.size)))
    place = np.interp(logs, np.log(_TABLE), np.arange(_TABLE.size))
    left, share, best = place.astype(int), place % 1, None
    for table in earths.backgrounds:
        predicted, rows, own, spread = (
            (each[kind, mode, left].T * (1 - share) + each[kind, mode, left + 1].T * share).T
            for each in _branches(table.tobytes(), earths.reference.tobytes())
        )
        misses = np.log(curve.velocity) - predicted
        if not (np.abs(misses).max() < _WILD and np.isfinite(rows).all()):
            continue
        axes, sizes, _ = np.linalg.svd(solve_triangular(root, spread, lower=True), full_matrices=False)
        white = solve_triangular(root, misses, lower=True)
        cost = white @ white - (axes.T @ white) ** 2 @ (1 - 1 / (1 + sizes**2)) + np.log1p(sizes**2).sum()
        cost += ((moho_of(table) - moho_of(earths.reference)) / MOHO_SPREAD) ** 2
        if best is None or cost < best[0]:
            best = cost, axes[:, sizes >= USEFUL].T @ solve_triangular(root, np.c_[rows, misses + own], lower=True)
    if best is None or not len(best[1]):
        return None
    return CurveFit(curve.ends, logs.size, best[1][:, :-1], best[1][:, -1])
