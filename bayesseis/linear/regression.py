"""The best linear function of some features."""

import numpy as np

from bayesseis._types import Floats


def regression(features: Floats, outputs: Floats, ridge: float) -> tuple[Floats, Floats]:
    """Factors (feature, output) and offsets. The ridge is a share of each feature's variance."""
    centre, mean = features.mean(axis=0), outputs.mean(axis=0)
    centred = features - centre
    normal = centred.T @ centred
    spread = np.sqrt(np.diag(normal) + len(features) * (1e-6 * centre) ** 2) + 1e-100
    normal = normal / spread / spread[:, None] + ridge * np.eye(centre.size)
    factors = np.linalg.solve(normal, centred.T @ (outputs - mean) / spread[:, None]) / spread[:, None]
    return factors, mean - centre @ factors
