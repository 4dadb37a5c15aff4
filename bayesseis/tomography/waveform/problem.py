"""The constraints of all paths as equations for a 3-D Earth (van der Lee and Nolet 1997, A20 and A34-A37).

The unknowns n are the heights of cones, of one radius or of two. The model, S n, is the relative change of Vs at each
Cartesian knot and then the Moho's change in km at each corner of the triangles. H = G S is never formed: G is each
path's constraints on its mean column.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from bayesseis._types import Floats, Ints
from bayesseis.linear import lsqr
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem

_NU = 0.1  # of their column scaling
_PROBES = 16
_DEEP = 600.0  # km, at which a fading holds in full


@dataclass(frozen=True, eq=False)
class Partitioned:
    constraints: sparse.csr_array  # (constraint, mean), with a block for each path
    means: LongMatrix  # (mean, knot)
    smoothing: LongMatrix  # (knot, unknown)
    values: Floats
    kinds: Ints  # of each unknown: Vs, the Moho, and the same for the broad cones
    depths: Floats  # of each unknown, km

    def of_model(self, models: Floats) -> Floats:
        """What columns of values at the knots predict."""
        return np.asarray(self.constraints @ self.means.times(models))

    def penalty(self, prior: Mapping[str, float]) -> sparse.csr_array:
        """The inverse of each unknown's spread."""
        fine, broad = (prior[f"{scale}fading"] ** (self.depths / _DEEP) for scale in ("", "broad_"))
        dampings = np.array([prior[f"{kind}damping"] for kind in ("", "moho_", "broad_", "broad_moho_")])
        return sparse.diags_array(dampings[self.kinds] * np.where(self.kinds < 2, fine, broad), format="csr")

    def problem(self, prior: Mapping[str, float]) -> Problem:
        shape = self.values.size, self.smoothing.width

        def forward(unknowns: Floats) -> Floats:
            return self.of_model(self.smoothing.times(unknowns.reshape(shape[1], -1)))

        def backward(residuals: Floats) -> Floats:
            return self.smoothing.transposed_times(
                self.means.transposed_times(self.constraints.T @ residuals.reshape(shape[0], -1))
            )

        matrix = LinearOperator(shape, forward, backward, forward, float, backward)
        signs = np.random.default_rng(0).choice(np.array([-1.0, 1.0]), (shape[0], _PROBES))
        matrix.squares = (backward(signs) ** 2).mean(axis=1)
        return Problem([Equations(matrix, self.values)], [Equations(self.penalty(prior), np.zeros(shape[1]))])

    def solve(self, prior: Mapping[str, float], guess: Floats) -> Floats:
        """By LSQR with their scaling of the columns, whose norms are estimated from random probes."""
        (data,), (size,) = (problem := self.problem(prior)).data, problem.regularisation
        norms = np.sqrt(lsqr.column_squares(data.matrix))
        scaling = aslinearoperator(sparse.diags_array((1 + _NU) / (norms + _NU * norms.max())))
        return lsqr.solve([data, size], guess, scaling)
