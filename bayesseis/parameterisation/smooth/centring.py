"""Coordinates in which the crust's hierarchical prior is easier to sample."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.inversion.posterior import Posterior
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.optima import Optimum


class Centring:
    """Multiplies the coordinate of each crustal shape by a power of the roughness.

    The data see roughness x shape. Where they fix that product, roughness and shape lie on a curved ridge, and the
    product is the better coordinate; where they do not, the shape itself is. The power goes from 0 to 1 as the data
    narrow the shape tenfold (partial non-centring: Papaspiliopoulos, Roberts and Skold 2007).
    """

    def __init__(self, posterior: Posterior, optimum: Optimum) -> None:
        self._posterior, free = posterior, posterior.prior.free
        self._rates, self._roughness = np.zeros(len(free)), 0
        prior = posterior.prior.priors["crust_roughness"]
        if "crust_roughness" in free and prior.log and prior.sd:
            powers = np.clip(0.5 * np.log10(np.diag(optimum.precision)), 0, 1)
            self._rates = prior.sd * powers * [name.startswith("crust_shape") for name in free]
            self._roughness = free.index("crust_roughness")

    def _factors(self, points: Floats) -> Floats:
        return np.exp(points[..., self._roughness, None] * self._rates)

    def undo(self, points: Floats) -> Floats:
        """The posterior's own coordinates."""
        return points / self._factors(points)

    def log_jacobian(self, points: Floats) -> Floats:
        return -self._rates.sum() * points[..., self._roughness]

    def log_density(self, points: Floats) -> Floats:
        return self._posterior.log_density(self.undo(points)) + self.log_jacobian(points)

    def carry(self, mixture: Mixture) -> Mixture:
        """A mixture in the posterior's own coordinates, brought to these to first order."""
        factors = self._factors(mixture.means)
        jacobians = factors[:, :, None] * np.eye(mixture.dimension)
        jacobians[:, :, self._roughness] += mixture.means * factors * self._rates
        covariances = jacobians @ mixture.covariances @ jacobians.transpose(0, 2, 1)
        return Mixture(mixture.weights, mixture.means * factors, covariances)
