"""A change of coordinates that makes a posterior easier to sample."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.mixture import Mixture


class Coordinates:
    """This one changes nothing."""

    def undo(self, points: Floats) -> Floats:
        """The posterior's own coordinates."""
        return points

    def log_jacobian(self, points: Floats) -> Floats:
        return np.zeros(points.shape[:-1])

    def carry(self, mixture: Mixture) -> Mixture:
        """A mixture in the posterior's own coordinates, brought to these to first order."""
        return mixture
