"""Coordinates in which a crust's posterior looks the same at every roughness."""

from collections.abc import Collection

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.optima import Coordinates, Optimum
from bayesseis.sampling.priors import PriorMap


class Centring(Coordinates):
    """The data see roughness x shape, so the shapes' posterior is a funnel: the prior's in a smooth crust, and ever
    narrower in a rough one. Were the data linear, it would be Gaussian at each roughness. Each combination of shapes is
    standardised by that Gaussian, and what it displaces is taken off the other coordinates (after the partial
    non-centring of Papaspiliopoulos, Roberts and Skold 2007).
    """

    def __init__(self, priors: PriorMap, optimum: Optimum, held: Collection[str]) -> None:
        """The roughness must be free and log-normal. The `held` parameters keep their coordinates."""
        free, precision = priors.free, optimum.precision
        self._roughness, self._rate = free.index("crust_roughness"), priors.priors["crust_roughness"].sd or 0.0
        self._usual, is_shape = optimum.point[self._roughness], np.array([n.startswith("crust_shape") for n in free])
        self._shapes, others = np.flatnonzero(is_shape), ~is_shape & ~np.isin(free, [*held, "crust_roughness"])
        displaced = np.linalg.solve(precision[np.ix_(others, others)], precision[np.ix_(others, is_shape)])
        firmness, self._axes = np.linalg.eigh(
            precision[np.ix_(is_shape, is_shape)] - precision[np.ix_(is_shape, others)] @ displaced
        )
        self._seen, self._pulls = np.maximum(firmness - 1, 0.0), firmness * (optimum.point[is_shape] @ self._axes)
        self._shears = np.zeros((self._shapes.size, len(free)))
        self._shears[:, others] = (displaced @ self._axes).T

    def _gaussian(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The roughness over the optimum's, and the means and variances of the combinations."""
        factor = np.exp(self._rate * np.clip(points[..., self._roughness, None] - self._usual, -30, 30))
        variances = 1 / (1 + self._seen * (factor * factor))
        return factor, factor * self._pulls * variances, variances

    def do(self, points: Floats) -> Floats:
        (factor, means, variances), combined = self._gaussian(points), points[..., self._shapes] @ self._axes
        found = points + (factor * combined) @ self._shears
        found[..., self._shapes] = (combined - means) / np.sqrt(variances)
        return found

    def undo(self, points: Floats) -> Floats:
        factor, means, variances = self._gaussian(points)
        combined = means + np.sqrt(variances) * points[..., self._shapes]
        found = points - (factor * combined) @ self._shears
        found[..., self._shapes] = combined @ self._axes.T
        return found

    def log_jacobian(self, points: Floats) -> Floats:
        return np.asarray(0.5 * np.log(self._gaussian(points)[2]).sum(axis=-1))

    def slopes(self, points: Floats, gradient: Floats) -> Floats:
        (factor, means, variances), found = self._gaussian(points), gradient.copy()
        offsets, narrowed = np.sqrt(variances) * points[:, self._shapes], 1 - variances
        by_displacing = factor * (gradient @ self._shears.T)
        by_combined = gradient[:, self._shapes] @ self._axes - by_displacing
        by_factor = by_combined * (means - narrowed * (2 * means + offsets)) - by_displacing * (means + offsets)
        found[:, self._shapes] = by_combined * np.sqrt(variances)
        found[:, self._roughness] += self._rate * (by_factor - narrowed).sum(axis=1)
        return found
