"""Many solutions of one large `Problem` at once: with other data, other regularisation, or some unknowns held at 0.

This is how the resolution tests, the L-test and the standard deviations are found where the data's matrix is too long
to be read once for each. The regularisation's targets must be zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bayesseis._types import Bools, Floats
from bayesseis.linear import lsqr
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem


@dataclass(frozen=True, eq=False)
class Trial:
    factors: Sequence[float]  # of each block of the regularisation
    pattern: Floats | None = None  # the model that makes the data; None for the real data
    noise: tuple[float, float] = (0.0, 0.0)  # added to the weighted data, and to the regularisation's targets
    seed: Sequence[int] = (0,)
    free: Bools | None = None
    guess: Floats | None = None
    data: Floats | None = None  # in place of the real ones, for a truth that the unknowns cannot represent


class Solution(NamedTuple):
    model: Floats
    predicted: Floats  # the weighted data
    misfit: float  # the sum of squares
    norms: Floats  # of each block of the regularisation, at a factor of 1


class Precision:
    """The sum of B'B over some blocks of a regularisation. Single precision would lose its smoothest models."""

    def __init__(self, blocks: Sequence[Equations], factors: Sequence[float] | None = None) -> None:
        root = sparse.vstack([f * b.matrix for f, b in zip(factors or [1.0] * len(blocks), blocks, strict=True)], "csr")
        square = root.T.tocsr() @ root
        self._rows, self._diagonal = LongMatrix.of(square, "f8"), square.diagonal()

    def diagonal(self) -> Floats:
        return np.asarray(self._diagonal)

    def __matmul__(self, models: Floats) -> Floats:
        return self._rows.times(models)


class _Normal:
    """The matrix of the normal equations, which differs from column to column."""

    def __init__(self, problem: Problem, trials: Sequence[Trial]) -> None:
        self._data = problem.data[0].matrix
        self._factors = np.array([trial.factors for trial in trials]).T ** 2
        if (self._factors != self._factors[:, :1]).any():
            self._penalties = [Precision([block]) for block in problem.regularisation]
        else:
            self._penalties = [Precision(problem.regularisation, list(trials[0].factors))]
            self._factors = np.ones((1, len(trials)))
        self.free: Floats = np.column_stack([np.ones(problem.size) if t.free is None else t.free for t in trials])
        self._is_confined = not self.free.all()

    def diagonal(self) -> Floats:
        own = np.column_stack([penalty.diagonal() for penalty in self._penalties])
        return np.asarray(lsqr.column_squares(self._data)[:, None] + own @ self._factors)

    def __matmul__(self, models: Floats) -> Floats:
        total: Any = self._data.T @ (self._data @ models)
        for factors, penalty in zip(self._factors, self._penalties, strict=True):
            total += penalty @ models if (factors == 1).all() else factors * (penalty @ models)
        return np.asarray(total * self.free if self._is_confined else total)


def solve_trials(problem: Problem, trials: Sequence[Trial], tolerance: float = 1e-3) -> list[Solution]:
    ((matrix, observed),), normal = problem.data, _Normal(problem, trials)
    none = np.zeros(problem.size)
    targets = matrix @ np.column_stack([none if trial.pattern is None else trial.pattern for trial in trials])
    sides = np.zeros((problem.size, len(trials)))
    for trial, target, side in zip(trials, targets.T, sides.T, strict=True):
        random = np.random.default_rng(trial.seed)
        target += (observed if trial.data is None else trial.data) * (trial.pattern is None)
        target += trial.noise[0] * random.standard_normal(target.size)
        for factor, block in zip(trial.factors, problem.regularisation, strict=True):
            side += factor * trial.noise[1] * (block.matrix.T @ random.standard_normal(block.target.size))
    guess: Floats = np.column_stack([none if trial.guess is None else trial.guess for trial in trials])
    models = lsqr.conjugate_gradients(
        normal, (sides + matrix.T @ targets) * normal.free, guess * normal.free, tolerance
    )
    predicted = matrix @ models
    norms = np.array([np.linalg.norm(block.matrix @ models, axis=0) for block in problem.regularisation])
    misfits = ((targets - predicted) ** 2).sum(axis=0)
    return [Solution(*parts) for parts in zip(models.T, predicted.T, misfits.tolist(), norms.T, strict=True)]


def error_scales(
    fit: Solution, probes: Sequence[Solution], factors: Sequence[float], count: int
) -> tuple[float, float, float]:
    """By how much the data's errors, and the model's departures, exceed what the weights and the regularisation imply.

    The misfit and the penalty of the `fit` have expectations that are linear in the two variances, through the traces
    of the data's resolution matrix and of its square. `probes`, solutions for unit noise alone, estimate those. `count`
    is the number of independent data. The third value is the number of unknowns that they determine.
    """
    squared = np.array(factors) ** 2
    second = float(np.mean([probe.predicted @ probe.predicted for probe in probes]))
    between = float(np.mean([squared @ probe.norms**2 for probe in probes]))
    expected = np.array([[max(count - 2 * between - second, 1.0), between], [between, second]])
    variances = np.linalg.lstsq(expected, [fit.misfit, squared @ fit.norms**2], rcond=None)[0]
    data, prior = np.sqrt(np.maximum(variances, [0.25 * fit.misfit / max(count, 1), 1.0]))
    return float(data), float(prior), between + second
