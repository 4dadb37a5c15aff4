"""What gravity says of the density's slope and the Moho's contrast, which all cells share.

They multiply the cells' uncertain masses, so they change the variance of the predicted gravity as well as its mean. A
linearisation would miss that, and can be off by two standard deviations. There are only two, so they are integrated.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from bayesseis._types import Floats

PAIRS = tuple(itertools.combinations_with_replacement(range(3), 2))  # of the three `Moments.parts`

_NOISE_SCALES = 2 ** np.arange(0, 3.5, 0.5)
_NODES, _PASSES = 7, 2  # of the Gauss-Hermite rule, each way; each pass is centred and scaled by the last
_STEP = 0.01  # prior standard deviations, of the differences that give the first scale


class Relation(NamedTuple):
    """A Gaussian in the change of the slope, and in the contrast."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """The gravity, and its prediction from seismic data alone, for any relation."""

    observed: Floats
    effects: Floats  # (part, datum): the mean attraction
    covariances: Floats  # (pair, datum, datum): the factor of each product of two of (1, slope, contrast)
    noise: Floats

    def _predicted(self, relation: Floats) -> tuple[Floats, Floats]:
        mix = np.append(1.0, relation)
        return self.observed - mix @ self.effects, np.tensordot(
            [mix[p] * mix[q] for p, q in PAIRS], self.covariances, 1
        )

    def noise_scale(self, prior: Relation) -> float:
        """The most probable factor on the errors, with the prior that other noise scales have. It only raises them."""
        (residual, covariance), costs = self._predicted(prior.mean), list[float]()
        covariance += self.effects[1:].T @ prior.covariance @ self.effects[1:]
        for scale in _NOISE_SCALES:
            costs.append(_cost(residual, covariance + scale**2 * self.noise) + 0.5 * (np.log(scale) / 0.7) ** 2)
            if costs[-1] > min(costs):
                break
        return float(_NOISE_SCALES[np.argmin(costs)])

    def posterior(self, prior: Relation, scale: float) -> Relation:
        root = np.sqrt(prior.covariance)  # it is diagonal, and may hold zeros

        def cost(white: Floats) -> float:
            residual, covariance = self._predicted(prior.mean + root @ white)
            return _cost(residual, covariance + scale**2 * self.noise) + 0.5 * float(white @ white)

        mean = minimize(cost, np.zeros(2), method="L-BFGS-B", options={"eps": 1e-5, "ftol": 1e-7}).x
        around = np.array([[cost(mean + step), cost(mean - step)] for step in _STEP * np.eye(2)])
        covariance = np.diag(1 / np.maximum((around.sum(axis=1) - 2 * cost(mean)) / _STEP**2, 1.0))
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        nodes, weights = np.array(list(itertools.product(nodes, nodes))), np.outer(weights, weights).ravel()
        for _ in range(_PASSES):
            points = mean + nodes @ np.linalg.cholesky(covariance).T
            logs = 0.5 * (nodes**2).sum(axis=1) - [cost(point) for point in points]
            shares = weights * np.exp(logs - logs.max())
            mean, covariance = np.average(points, axis=0, weights=shares), np.cov(points.T, aweights=shares, ddof=0)
        return Relation(prior.mean + root @ mean, root @ covariance @ root)


def _cost(residual: Floats, covariance: Floats) -> float:
    factor = cho_factor(covariance, overwrite_a=True, check_finite=False)
    return float(0.5 * residual @ cho_solve(factor, residual) + np.log(np.diag(factor[0])).sum())
