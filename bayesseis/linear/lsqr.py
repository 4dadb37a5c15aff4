"""The shared core: regularised LSQR, and its iteration for a non-linear problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from bayesseis._types import Floats

_STEP_LENGTHS = 0.5 ** np.arange(6)
_SETTLED = 1e-3  # relative fall of the objective below which iteration ends


class Equations(NamedTuple):
    """matrix @ model = target, already weighted. The matrix is a numpy array or a scipy sparse array."""

    matrix: Any
    target: Floats

    def penalty(self, models: Floats) -> Floats:
        """The sum of squared misfits of each row of `models`."""
        return (((self.matrix @ models.T).T - self.target) ** 2).sum(axis=1)


def solve(blocks: Sequence[Equations], guess: Floats) -> Floats:
    """The least-squares model of all blocks together. Where they leave it open, it stays at `guess`."""
    if any(sparse.issparse(block.matrix) for block in blocks):
        matrix = sparse.vstack([sparse.csr_array(block.matrix) for block in blocks], format="csr")
    else:
        matrix = np.vstack([block.matrix for block in blocks])
    misfit = np.concatenate([block.target for block in blocks]) - matrix @ guess
    # Columns of equal norm take LSQR far fewer iterations.
    norms = np.sqrt((matrix * matrix).sum(axis=0))
    scale = 1 / np.where(norms > 0, norms, 1.0)
    update = lsqr(matrix * scale, misfit, atol=1e-6, btol=1e-6, iter_lim=10 * guess.size)[0]
    return guess + scale * update


@dataclass(frozen=True, eq=False)
class Iterated:
    """Where an iteration ended."""

    model: Floats
    objectives: Floats  # of the start and after each iteration
    converged: bool


def iterate(
    start: Floats,
    linearise: Callable[[Floats], Equations],
    misfit: Callable[[Floats], Floats],
    constraints: Sequence[Equations],
    bounds: tuple[Floats, Floats],
    iterations: int,
) -> Iterated:
    """Gauss-Newton with the jumping strategy: each step solves for the model itself, not for its change.

    The constraints therefore act on the result (Constable, Parker and Constable 1987). `linearise` gives the data's
    equations G m = residual + G m0 about a model; `misfit` gives the data's share of the objective for rows of models.
    A step is shortened to the length that lowers the objective most.
    """

    def objective(models: Floats) -> Floats:
        total = misfit(models) + sum(block.penalty(models) for block in constraints)
        return np.where(np.isnan(total), np.inf, total)

    model = np.clip(start, *bounds)
    objectives = [objective(model[None])[0]]
    for _ in range(iterations if np.isfinite(objectives[0]) else 0):
        jump = solve([linearise(model), *constraints], model)
        trials = np.clip(model + _STEP_LENGTHS[:, None] * (jump - model), *bounds)
        values = objective(trials)
        gain = objectives[-1] - values.min()
        if gain > 0:
            model = trials[np.argmin(values)]
            objectives.append(values.min())
        if gain <= _SETTLED * objectives[-1]:
            return Iterated(model, np.array(objectives), converged=True)
    return Iterated(model, np.array(objectives), converged=False)
