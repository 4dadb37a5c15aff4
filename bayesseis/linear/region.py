"""The deterministic model of a grid: one LSQR system over all cells (Chai et al. 2022, section 4).

Its blocks are each cell's seismic equations, vertical smoothing and damping; first differences between neighbours; and
band-passed gravity. Each iteration solves for the model itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from bayesseis._types import Bools, Floats
from bayesseis.earth.geodesy import DEGREE, distance
from bayesseis.earth.grid import Grid
from bayesseis.forward.attraction import Attraction
from bayesseis.forward.predictors import NUISANCE
from bayesseis.linear import lsqr
from bayesseis.linear.settings import RegionSettings
from bayesseis.linear.tangent import Tangent

# From the unknowns (cell, unknown), where LSQR would put them, and each cell's promised changes, to new tangents.
Advance = Callable[[Floats, Floats, Floats], Sequence[Tangent]]

_LEAST_WEIGHT = 1e-3  # keeps the preconditioner finite where nothing constrains a layer


@dataclass(frozen=True, eq=False)
class Iteration:
    """The state after an iteration, cell by cell."""

    unknowns: Floats
    objectives: Floats
    misfits: Sequence[dict[str, float]]
    gravity: Floats | None  # predicted, before the band is applied


def lateral_differences(grid: Grid, at_sea: Bools, depths: Floats, weight: float) -> sparse.csr_array:
    """Weighted differences of Vs between neighbours, layer by layer; none across the coast.

    Vs is allowed to wander as a random walk does, so the result does not depend on the grid's spacing.
    """
    first, second = grid.neighbours()
    first, second = (cells[at_sea[first] == at_sea[second]] for cells in (first, second))
    apart = distance(grid.lat[first], grid.lon[first], grid.lat[second], grid.lon[second])
    identity = sparse.eye_array(grid.size, format="csr")
    pairs = sparse.diags_array(weight * np.sqrt(DEGREE / apart), shape=(apart.size,) * 2) @ (
        identity[first] - identity[second]
    )
    allowed = np.interp(depths, [0, 3, 8, 55, 90, 400], [3.0, 2.0, 0.4, 0.4, 0.15, 0.08])  # km/s over a degree
    return sparse.kron(
        pairs, sparse.diags_array(1 / allowed, shape=(depths.size, depths.size + len(NUISANCE))), format="csr"
    )


def invert_region(
    tangents: Sequence[Tangent],
    advance: Advance,
    lateral: sparse.csr_array,
    attraction: Attraction | None,
    settings: RegionSettings,
) -> list[Iteration]:
    """The state at the start and after each iteration. Gravity enters in the later ones."""
    history = [summarise(tangents, attraction)]
    for index in range(settings.iterations + (settings.gravity_iterations if attraction else 0)):
        unknowns, matrices = history[-1].unknowns, np.array([tangent.matrix for tangent in tangents])
        targets = np.array([tangent.target for tangent in tangents])
        blocks = [
            lsqr.Equations(lsqr.block_diagonal(matrices), targets.ravel()),
            lsqr.Equations(lateral, np.zeros(lateral.shape[0])),
        ]
        if attraction and index >= settings.iterations:
            blocks.append(_gravity_equations(attraction, tangents, unknowns, settings.gravity_weight))
        del tangents  # a large grid's take hundreds of megabytes
        jump = lsqr.solve(blocks, unknowns.ravel(), _preconditioner(matrices, lateral)).reshape(unknowns.shape)
        before, change = (
            np.einsum("nij,nj->ni", matrices, unknowns) - targets,
            np.einsum("nij,nj->ni", matrices, jump - unknowns),
        )
        promised = np.outer((change**2).sum(axis=1), lsqr.STEP_LENGTHS**2) + np.outer(
            2 * (before * change).sum(axis=1), lsqr.STEP_LENGTHS
        )
        del blocks, matrices
        tangents = advance(unknowns, jump, promised)
        history.append(summarise(tangents, attraction))
    return history


def summarise(tangents: Sequence[Tangent], attraction: Attraction | None) -> Iteration:
    return Iteration(
        np.array([tangent.unknowns for tangent in tangents]),
        np.array([tangent.objective for tangent in tangents]),
        [tangent.misfits for tangent in tangents],
        None if attraction is None else attraction.matrix @ np.concatenate([tangent.moments for tangent in tangents]),
    )


def _preconditioner(matrices: Floats, lateral: sparse.csr_array) -> LinearOperator:
    """Undoes each cell's own equations, so that LSQR has only the ties between cells left to work out."""
    ties, inverses = (lateral * lateral).sum(axis=0).reshape(len(matrices), -1), np.empty_like(matrices)
    for matrix, tie, inverse in zip(matrices, ties, inverses, strict=True):
        inverse[:] = np.linalg.inv(np.linalg.cholesky(matrix.T @ matrix + np.diag(tie + _LEAST_WEIGHT)).T)
    return lsqr.block_diagonal(inverses)


def _gravity_equations(
    attraction: Attraction, tangents: Sequence[Tangent], unknowns: Floats, weight: float
) -> lsqr.Equations:
    gravity = attraction.gravity
    band, used = gravity.band(), gravity.fitted
    weights, matrix = np.sqrt(weight) / attraction.sigma[used], attraction.matrix[used]
    weighted = LinearOperator(
        (weights.size,) * 2, lambda x: weights * band(x.ravel()), lambda y: band(weights * y.ravel()), dtype=float
    )
    changes = lsqr.block_diagonal(np.array([tangent.moment_changes for tangent in tangents]))
    operator = weighted @ aslinearoperator(matrix) @ changes
    residual = gravity.observed[used] - matrix @ np.concatenate([tangent.moments for tangent in tangents])
    return lsqr.Equations(operator, weighted @ residual + operator @ unknowns.ravel())
