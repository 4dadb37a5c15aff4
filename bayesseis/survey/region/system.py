"""The deterministic model of a grid: one LSQR system over all cells (Chai et al. 2022, section 4).

Its blocks are each cell's seismic equations, vertical smoothing and damping; first differences between neighbours; and
band-passed gravity. Each iteration solves for the model itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import DEGREE, distance
from bayesseis.earth.grid import Grid
from bayesseis.forward.attraction import Attraction
from bayesseis.linear import lsqr
from bayesseis.linear.resolution import Problem
from bayesseis.survey.region.tangent import Tangent
from bayesseis.targets.kinds import MOST_NUISANCE

_LEAST_WEIGHT = 1e-3  # keeps the preconditioner finite where nothing constrains a layer


@dataclass(frozen=True, eq=False)
class Neighbours:
    """How the cells of a grid are smoothed toward each other."""

    grid: Grid
    at_sea: Bools
    depths: Floats  # of the layers
    weight: float

    @property
    def unknowns(self) -> int:
        """Of each cell."""
        return self.depths.size + MOST_NUISANCE

    def differences(self, cells: Ints | None = None) -> sparse.csr_array:
        """Weighted differences of Vs between neighbours among these cells, layer by layer; none across the coast.

        Vs is allowed to wander as a random walk does, so the result does not depend on the grid's spacing.
        """
        grid, pairs = self.grid, np.array(self.grid.neighbours())
        cells = np.arange(grid.size) if cells is None else cells
        first, second = pairs[:, np.isin(pairs, cells).all(axis=0) & np.equal(*self.at_sea[pairs])]
        apart = distance(grid.lat[first], grid.lon[first], grid.lat[second], grid.lon[second])
        identity = sparse.eye_array(cells.size, format="csr")
        steps = identity[np.searchsorted(cells, first)] - identity[np.searchsorted(cells, second)]
        steps = sparse.diags_array(self.weight * np.sqrt(DEGREE / apart), shape=(apart.size,) * 2) @ steps
        allowed = np.interp(self.depths, [0, 3, 8, 55, 90, 400], [3.0, 2.0, 0.4, 0.4, 0.15, 0.08])  # km/s over a degree
        return sparse.kron(steps, sparse.diags_array(1 / allowed, shape=(allowed.size, self.unknowns)), format="csr")


class RegionState:
    """The present models of all cells, and how they fit."""

    def __init__(self, cells: int, size: int, attraction: Attraction | None) -> None:
        self.unknowns, self._attraction = np.zeros((cells, size)), attraction
        self.objectives, self.misfits = np.zeros(cells), [dict[str, float]()] * cells
        self._moments = np.zeros((cells, attraction.count if attraction else 0))

    def note(self, cell: int, unknowns: Floats, objective: float, misfits: dict[str, float], moments: Floats) -> None:
        self.unknowns[cell], self._moments[cell] = unknowns, moments
        self.objectives[cell], self.misfits[cell] = objective, misfits

    def gravity(self) -> Floats:
        """Predicted, before the band is applied."""
        return self._attraction(self._moments) if self._attraction else np.zeros(len(self.unknowns))


class RegionSystem(RegionState):
    """With the equations of all cells, each linearised about its present model. They are replaced in place."""

    def __init__(self, cells: int, lateral: sparse.csr_array, attraction: Attraction | None) -> None:
        super().__init__(cells, size := lateral.shape[1] // cells, attraction)
        self._targets, self._matrices, self._lateral = np.zeros((cells, size)), np.zeros((cells, size, size)), lateral
        self._moment_changes = np.zeros((*self._moments.shape, size))

    def put(self, cell: int, tangent: Tangent) -> None:
        self.note(cell, *tangent.state)
        self._matrices[cell], self._targets[cell] = tangent.matrix, tangent.target
        self._moment_changes[cell] = tangent.moment_changes

    def jump(self, gravity_weight: float) -> tuple[Floats, Floats]:
        """Where LSQR puts the unknowns, and the change in each cell's objective promised at each length of step."""
        return self.jump_with(self._gravity_equations(gravity_weight))

    def jump_with(self, gravity: Sequence[lsqr.Equations]) -> tuple[Floats, Floats]:
        own = lsqr.block_diagonal(self._matrices)
        blocks = [
            lsqr.Equations(own, self._targets.ravel()),
            lsqr.Equations(self._lateral, np.zeros(self._lateral.shape[0])),
            *gravity,
        ]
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
        lateral = lsqr.Equations(self._lateral, np.zeros(self._lateral.shape[0]))
        return Problem([data, *self._gravity_equations(gravity_weight)], [own, lateral], self._preconditioner())

    def _preconditioner(self) -> LinearOperator:
        """Undoes each cell's own equations, so that LSQR has only the ties between cells left to work out."""
        ties = (self._lateral * self._lateral).sum(axis=0).reshape(self.unknowns.shape)
        inverses = np.empty_like(self._matrices)
        for matrix, tie, inverse in zip(self._matrices, ties, inverses, strict=True):
            inverse[:] = np.linalg.inv(np.linalg.cholesky(matrix.T @ matrix + np.diag(tie + _LEAST_WEIGHT)).T)
        return lsqr.block_diagonal(inverses)

    def _gravity_equations(self, weight: float) -> list[lsqr.Equations]:
        if (attraction := self._attraction) is None or not weight:
            return []
        band, used = attraction.gravity.band(), attraction.gravity.fitted
        weights = np.sqrt(weight) / attraction.sigma[used]

        def transposed(values: Floats) -> Floats:
            whole = np.zeros(used.size)
            whole[used] = band(weights * values.ravel())
            return attraction.transposed(whole).ravel()

        shape = weights.size, self._moments.size
        weighted = LinearOperator(shape, lambda x: weights * band(attraction(x)[used]), transposed, dtype=float)
        return [self.of_moments(weighted, weights * band((attraction.gravity.observed - self.gravity())[used]))]

    def of_moments(self, matrix: LinearOperator | Floats, residual: Floats) -> lsqr.Equations:
        """Equations in the unknowns, from those in the changes of all cells' moments."""
        operator = aslinearoperator(matrix) @ lsqr.block_diagonal(self._moment_changes)
        return lsqr.Equations(operator, residual + operator @ self.unknowns.ravel())
