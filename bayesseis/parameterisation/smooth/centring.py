"""Coordinates in which the crust's hierarchical prior is easier to sample."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.coordinates import Coordinates
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.optima import Optimum
from bayesseis.sampling.priors import PriorMap


class Centring(Coordinates):
    """Multiplies the coordinate of each crustal shape by a power of the roughness.

    The data see roughness x shape. Where they fix that product, roughness and shape lie on a curved ridge, and the
    product is the better coordinate; where they do not, the shape itself is. The power goes from 0 to 1 as the data
    narrow the shape tenfold (partial non-centring: Papaspiliopoulos, Roberts and Skold 2007).
    """

    def __init__(self, priors: PriorMap, optimum: Optimum) -> None:
        free = priors.free
        self._rates, self._roughness = np.zeros(len(free)), 0
        prior = priors.priors["crust_roughness"]
        if "crust_roughness" in free and prior.log and prior.sd:
            powers = np.clip(0.5 * np.log10(np.diag(optimum.precision)), 0, 1)
            self._rates = prior.sd * powers * [name.startswith("crust_shape") for name in free]
            self._roughness = free.index("crust_roughness")

    def _factors(self, points: Floats) -> Floats:
        return np.exp(points[..., self._roughness, None] * self._rates)

    def undo(self, points: Floats) -> Floats:
        return points / self._factors(points)

    def log_jacobian(self, points: Floats) -> Floats:
        return -self._rates.sum() * points[..., self._roughness]

    def carry(self, mixture: Mixture) -> Mixture:
        factors = self._factors(mixture.means)
        jacobians = factors[:, :, None] * np.eye(mixture.dimension)
        jacobians[:, :, self._roughness] += mixture.means * factors * self._rates
        covariances = jacobians @ mixture.covariances @ jacobians.transpose(0, 2, 1)
        return Mixture(mixture.weights, mixture.means * factors, covariances)
