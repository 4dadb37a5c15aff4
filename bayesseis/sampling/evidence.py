"""The integral of a density, by which models are compared."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from bayesseis._types import Floats
from bayesseis.sampling.mixture import Mixture


def log_evidence(
    log_density: Callable[[Floats], Floats], draws: Floats, mixture: Mixture, random: np.random.Generator
) -> float:
    """By bridge sampling (Meng and Wong 1996), from draws of the density and as many of a mixture that overlaps it."""
    own, other = (log_density(each) - mixture.log_density(each) for each in (draws, mixture.draw(len(draws), random)))
    estimate = float(np.median(own))
    for _ in range(50):
        above, below = logsumexp(other - np.logaddexp(other, estimate)), logsumexp(-np.logaddexp(own, estimate))
        estimate, change = above - below, above - below - estimate
        if abs(change) < 1e-4:
            break
    return float(estimate)
