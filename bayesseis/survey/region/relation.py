"""What gravity says of the relation of density to velocity, which all cells share.

Its few numbers multiply the cells' uncertain masses, so they change the variance of the predicted gravity as well as
its mean. A linearisation would miss that, and can be off by two standard deviations. So they are integrated.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from bayesseis._types import Floats
from bayesseis.data.gravity import RELATION

PARTS = 1 + len(RELATION)  # as in `Moments.parts`
PAIRS = tuple(itertools.combinations_with_replacement(range(PARTS), 2))

_NOISE_SCALES = 2 ** np.arange(0, 3.5, 0.5)
_NODES, _PASSES = 5, 2  # of the Gauss-Hermite rule, each way; each pass is centred and scaled by the last
_MANY = 200  # data, with which the posterior is as good as Gaussian
_STEP = 0.02  # prior standard deviations, of the differences that give the curvature


class Relation(NamedTuple):
    """A Gaussian in the numbers of `RELATION`."""

    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """The gravity, and its prediction from seismic data alone, for any relation."""

    observed: Floats
    effects: Floats  # (part, datum): the mean attraction
    covariances: Floats  # (pair, datum and datum on or under the diagonal): the factor of each product of two parts
    noise: Floats

    def _predicted(self, relation: Floats) -> tuple[Floats, Floats]:
        """The covariance is filled only where a Cholesky factorisation looks."""
        mix, covariance = np.append(1.0, relation), np.zeros(self.noise.shape)
        covariance[np.tri(len(covariance), dtype=bool)] = (
            np.array([mix[p] * mix[q] for p, q in PAIRS]) @ self.covariances
        )
        return self.observed - mix @ self.effects, covariance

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
        root = np.sqrt(prior.covariance)[:, np.diag(prior.covariance) > 0]  # it is diagonal
        if not (count := root.shape[1]):
            return prior

        def cost(white: Floats) -> float:
            residual, covariance = self._predicted(prior.mean + root @ white)
            covariance += scale**2 * self.noise
            return _cost(residual, covariance) + 0.5 * float(white @ white)

        mean = minimize(cost, np.zeros(count), method="L-BFGS-B", options={"eps": 1e-5, "ftol": 1e-6}).x
        curvatures, axes = np.linalg.eigh(_curvature(cost, mean))
        covariance = axes / np.maximum(curvatures, 1.0) @ axes.T
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        nodes, weights = (np.array(list(itertools.product(each, repeat=count))) for each in (nodes, weights))
        for _ in range(_PASSES * (self.observed.size < _MANY)):
            points = mean + nodes @ np.linalg.cholesky(covariance).T
            logs = 0.5 * (nodes**2).sum(axis=1) - [cost(point) for point in points]
            shares = weights.prod(axis=1) * np.exp(logs - logs.max())
            mean = np.average(points, axis=0, weights=shares)
            covariance = np.atleast_2d(np.cov(points.T, aweights=shares, ddof=0))
        return Relation(prior.mean + root @ mean, root @ covariance @ root.T)


def _curvature(cost: Callable[[Floats], float], point: Floats) -> Floats:
    steps, here = _STEP * np.eye(point.size), cost(point)
    beside, found = [cost(point + step) for step in steps], np.zeros(steps.shape)
    for i, j in itertools.combinations_with_replacement(range(point.size), 2):
        found[i, j] = found[j, i] = cost(point + steps[i] + steps[j]) - beside[i] - beside[j] + here
    return found / _STEP**2


def _cost(residual: Floats, covariance: Floats) -> float:
    factor = cho_factor(covariance.T, overwrite_a=True, check_finite=False)
    return float(0.5 * residual @ cho_solve(factor, residual, check_finite=False) + np.log(np.diag(factor[0])).sum())
