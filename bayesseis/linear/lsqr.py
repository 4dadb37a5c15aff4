"""The shared core: regularised LSQR, and its iteration for a non-linear problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

from bayesseis._jit import kernel
from bayesseis._types import Floats

STEP_LENGTHS = 0.5 ** np.arange(6)
_DENSE = 3000  # unknowns up to which a well-filled matrix is factored
_SETTLED = 1e-3  # relative fall of the objective below which iteration ends


class Equations(NamedTuple):
    """matrix @ model = target, already weighted. The matrix is a numpy array, a sparse array or a LinearOperator."""

    matrix: Any
    target: Floats

    def penalty(self, models: Floats) -> Floats:
        """The sum of squared misfits of each row of `models`."""
        return (((self.matrix @ models.T).T - self.target) ** 2).sum(axis=1)


def solve(blocks: Sequence[Equations], guess: Floats, preconditioner: LinearOperator | None = None) -> Floats:
    """The least-squares model of all blocks together. Where they leave it open, it stays at `guess`.

    LSQR works on matrix @ `preconditioner`, and is quickest if that has orthonormal columns. Without one the columns
    are scaled, and a block that is an operator must state its `column_squares`.
    """
    misfit = np.concatenate([block.target - block.matrix @ guess for block in blocks])
    if preconditioner is None and any(isinstance(block.matrix, LinearOperator) for block in blocks):
        preconditioner = aslinearoperator(sparse.diags_array(sum(column_squares(b.matrix) for b in blocks) ** -0.5))
    if preconditioner is not None:
        system = _stacked([aslinearoperator(block.matrix) for block in blocks]) @ preconditioner
        return np.asarray(guess + preconditioner @ _lsqr(system, misfit))
    if any(sparse.issparse(block.matrix) for block in blocks):
        matrix = sparse.vstack([sparse.csr_array(block.matrix) for block in blocks], format="csr")
    else:
        matrix = np.vstack([block.matrix for block in blocks])
    norms = np.sqrt(column_squares(matrix))
    scale = 1 / np.where(norms > 0, norms, 1.0)
    return np.asarray(guess + scale * _lsqr(matrix * scale, misfit))


def solve_small(blocks: Sequence[Equations], _guess: Floats) -> Floats:
    """By the normal equations, for a few dozen unknowns in dense blocks that leave none open."""
    return np.linalg.solve(sum(b.matrix.T @ b.matrix for b in blocks), sum(b.matrix.T @ b.target for b in blocks))


def column_squares(matrix: Any) -> Floats:
    """The sum of each column's squares. An operator has them, or an estimate, as its attribute `squares`."""
    return np.asarray(matrix.squares if isinstance(matrix, LinearOperator) else (matrix * matrix).sum(axis=0))


def _lsqr(matrix: Any, target: Floats) -> Floats:
    return np.asarray(lsqr(matrix, target, atol=1e-6, btol=1e-6, iter_lim=10 * matrix.shape[1])[0])


def solve_many(normal: Any, sides: Floats, guess: Floats | None = None) -> Floats:
    """Of sparse normal equations, for all columns of `sides` together and to three figures."""
    if 8 * normal.nnz > normal.shape[0] ** 2 and normal.shape[0] <= _DENSE:
        return np.asarray(cho_solve(cho_factor(normal.toarray()), sides))
    return conjugate_gradients(normal, sides, guess, 1e-3)


def conjugate_gradients(normal: Any, sides: Floats, guess: Floats | None, tolerance: float) -> Floats:
    """They take the steps that LSQR would, but read the matrix once for all columns of `sides`."""
    scale = np.ones(sides.shape) / normal.diagonal().reshape(len(sides), -1)
    solution = np.zeros(sides.shape) if guess is None else np.array(guess, dtype=float, order="C")
    residual = np.ascontiguousarray(sides - normal @ solution)
    direction = scale * residual
    size = np.einsum("ij,ij->j", direction, residual)
    # The equations are weighted, so the second bound is in errors of the solution.
    enough = tolerance**2 * np.minimum((scale * sides**2).sum(axis=0), len(sides))
    for _ in range(10 * len(sides)):
        if (size <= enough).all():
            break
        change = normal @ direction
        size = _advance(solution, residual, direction, np.ascontiguousarray(change), scale, size)
    return solution


@kernel
def _advance(
    solution: Floats, residual: Floats, direction: Floats, change: Floats, scale: Floats, size: Floats
) -> Floats:
    """One step, in place. Returns the new size of each column's residual."""
    rows, columns = solution.shape
    curvature, after = np.zeros(columns), np.zeros(columns)
    for i in range(rows):
        for j in range(columns):
            curvature[j] += direction[i, j] * change[i, j]
    length = size / np.maximum(curvature, 1e-300)
    for i in range(rows):
        for j in range(columns):
            solution[i, j] += length[j] * direction[i, j]
            residual[i, j] -= length[j] * change[i, j]
            after[j] += scale[i, j] * residual[i, j] ** 2
    kept = after / np.maximum(size, 1e-300)
    for i in range(rows):
        for j in range(columns):
            direction[i, j] = scale[i, j] * residual[i, j] + kept[j] * direction[i, j]
    return after


def _stacked(parts: Sequence[LinearOperator]) -> LinearOperator:
    ends = np.cumsum([part.shape[0] for part in parts])
    return LinearOperator(
        (ends[-1], parts[0].shape[1]),
        lambda x: np.concatenate([part.matvec(x) for part in parts]),
        lambda y: sum(part.rmatvec(rows) for part, rows in zip(parts, np.split(y, ends[:-1]), strict=True)),
        dtype=float,
    )


def block_diagonal(blocks: Floats) -> LinearOperator:
    """Of equal dense blocks (block, row, column), with none of the indices that a sparse array would store."""
    count, rows, columns = blocks.shape
    return LinearOperator(
        (count * rows, count * columns),
        lambda x: (blocks @ x.reshape(count, columns, 1)).ravel(),
        lambda y: (y.reshape(count, 1, rows) @ blocks).ravel(),
        dtype=float,
    )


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
    solver: Callable[[Sequence[Equations], Floats], Floats] = solve,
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
        jump = solver([linearise(model), *constraints], model)
        trials = np.clip(model + STEP_LENGTHS[:, None] * (jump - model), *bounds)
        values = objective(trials)
        gain = objectives[-1] - values.min()
        if gain > 0:
            model = trials[np.argmin(values)]
            objectives.append(values.min())
        if gain <= _SETTLED * objectives[-1]:
            return Iterated(model, np.array(objectives), converged=True)
    return Iterated(model, np.array(objectives), converged=False)
