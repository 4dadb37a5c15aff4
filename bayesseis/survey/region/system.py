"""The deterministic model of a grid: one LSQR system over all cells (Chai et al. 2022, section 4).

Its blocks are each cell's seismic equations, vertical smoothing and damping; first differences between neighbours; and
band-passed gravity. Each iteration solves for the model itself.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from bayesseis._types import Bools, Floats
from bayesseis.earth.geodesy import DEGREE, distance
from bayesseis.earth.grid import Grid
from bayesseis.forward.attraction import Attraction
from bayesseis.linear import lsqr
from bayesseis.linear.resolution import Problem
from bayesseis.survey.region.tangent import Tangent
from bayesseis.targets.kinds import MOST_NUISANCE

_LEAST_WEIGHT = 1e-3  # keeps the preconditioner finite where nothing constrains a layer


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
        pairs, sparse.diags_array(1 / allowed, shape=(depths.size, depths.size + MOST_NUISANCE)), format="csr"
    )


class RegionSystem:
    """The equations of all cells, each linearised about its present model. They are replaced in place, as a large
    grid's take hundreds of megabytes."""

    def __init__(self, cells: int, lateral: sparse.csr_array, attraction: Attraction | None) -> None:
        size, count = lateral.shape[1] // cells, attraction.count if attraction else 0
        self.unknowns, self._targets = np.zeros((2, cells, size))
        self.objectives, self.misfits = np.zeros(cells), [dict[str, float]()] * cells
        self._matrices, self._lateral, self._attraction = np.zeros((cells, size, size)), lateral, attraction
        self._moments, self._moment_changes = np.zeros((cells, count)), np.zeros((cells, count, size))

    def put(self, cell: int, tangent: Tangent) -> None:
        self.unknowns[cell], self._matrices[cell], self._targets[cell] = (
            tangent.unknowns,
            tangent.matrix,
            tangent.target,
        )
        self.objectives[cell], self.misfits[cell] = tangent.objective, tangent.misfits
        self._moments[cell], self._moment_changes[cell] = tangent.moments, tangent.moment_changes

    def gravity(self) -> Floats:
        """Predicted, before the band is applied."""
        return self._attraction(self._moments) if self._attraction else np.zeros(len(self.unknowns))

    def jump(self, gravity_weight: float) -> tuple[Floats, Floats]:
        """Where LSQR puts the unknowns, and the change in each cell's objective promised at each length of step."""
        own = lsqr.block_diagonal(self._matrices)
        blocks = [
            lsqr.Equations(own, self._targets.ravel()),
            lsqr.Equations(self._lateral, np.zeros(self._lateral.shape[0])),
        ]
        if self._attraction and gravity_weight:
            blocks.append(self._gravity_equations(self._attraction, gravity_weight))
        start, shape = self.unknowns.ravel(), self.unknowns.shape
        jump = lsqr.solve(blocks, start, self._preconditioner())
        before, change = (own @ start).reshape(shape) - self._targets, (own @ (jump - start)).reshape(shape)
        slope, curvature = 2 * (before * change).sum(axis=1), (change**2).sum(axis=1)
        return jump.reshape(shape), np.outer(slope, lsqr.STEP_LENGTHS) + np.outer(curvature, lsqr.STEP_LENGTHS**2)

    def problem(self, parts: Floats, gravity_weight: float) -> Problem:
        """With data and regularisation apart, for resolution tests. `parts` has each cell's `tangent.apart`."""
        data, own = (
            lsqr.Equations(lsqr.block_diagonal(rows[..., :-1]), rows[..., -1].ravel()) for rows in parts.swapaxes(0, 1)
        )
        gravity = (
            [self._gravity_equations(self._attraction, gravity_weight)] if self._attraction and gravity_weight else []
        )
        lateral = lsqr.Equations(self._lateral, np.zeros(self._lateral.shape[0]))
        return Problem([data, *gravity], [own, lateral], self._preconditioner())

    def _preconditioner(self) -> LinearOperator:
        """Undoes each cell's own equations, so that LSQR has only the ties between cells left to work out."""
        ties = (self._lateral * self._lateral).sum(axis=0).reshape(self.unknowns.shape)
        inverses = np.empty_like(self._matrices)
        for matrix, tie, inverse in zip(self._matrices, ties, inverses, strict=True):
            inverse[:] = np.linalg.inv(np.linalg.cholesky(matrix.T @ matrix + np.diag(tie + _LEAST_WEIGHT)).T)
        return lsqr.block_diagonal(inverses)

    def _gravity_equations(self, attraction: Attraction, weight: float) -> lsqr.Equations:
        band, used = attraction.gravity.band(), attraction.gravity.fitted
        weights = np.sqrt(weight) / attraction.sigma[used]

        def transposed(values: Floats) -> Floats:
            whole = np.zeros(used.size)
            whole[used] = band(weights * values.ravel())
            return attraction.transposed(whole).ravel()

        shape = weights.size, self._moments.size
        weighted = LinearOperator(shape, lambda x: weights * band(attraction(x)[used]), transposed, dtype=float)
        operator = weighted @ lsqr.block_diagonal(self._moment_changes)
        residual = weights * band((attraction.gravity.observed - self.gravity())[used])
        return lsqr.Equations(operator, residual + operator @ self.unknowns.ravel())
