"""What an epoch of sampling learns from those before it. Draws are (step, ensemble, walker, coordinate and density)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.sampling.diagnostics import walker_ess
from bayesseis.sampling.mixture import Mixture, fit_mixture
from bayesseis.sampling.pivots import Pivots
from bayesseis.sampling.slopes import sharpened
from bayesseis.sampling.trajectories import corrected_weights

OfPoints = Callable[[Floats], Floats]

_FEWEST, _MOST = 256, 4096  # draws from which a guide is learnt
_STUCK, _VERY_STUCK = 0.012, 0.03  # see `Plan.stuck`; one walker in a hundred spoils the ESS of a tail


class Guide(NamedTuple):
    """Stand-ins that shape and screen the steps. The draws follow the true density however wrong these are."""

    log_density: OfPoints | None = None  # much quicker than the true one
    gradient: OfPoints | None = None
    misfits: OfPoints | None = None  # as `births` takes them
    pivots: Sequence[Ints] = ()  # groups of columns; see `Pivots`


GuideNear = Callable[[Floats, float], Guide]  # of some draws, for the density raised to a power


class Plan(NamedTuple):
    mixture: Mixture
    guide: Guide = Guide()
    pivots: Sequence[Pivots] = ()
    weights: Floats | None = None  # that the components should have, if the walkers are slow to find them
    stuck: float = 0.0  # about the chance that two walkers sit in different modes for a whole epoch


def planned(
    last: Mixture, history: Sequence[Floats], log_density: OfPoints, guide_near: GuideNear | None, power: float = 1.0
) -> Plan:
    """From the last two epochs, of which the later had the density raised to this power."""
    recent, dimension = (
        [epoch.reshape(len(epoch), -1, epoch.shape[-1])[..., :-1] for epoch in history[-2:]],
        last.dimension,
    )
    effective = sum(float(np.median(lasting_ess(epoch, last))) for epoch in recent)
    points, latest = np.concatenate(recent).reshape(-1, dimension), recent[-1].reshape(-1, dimension)
    some, settled = np.random.default_rng(0).permutation(latest)[:_MOST], power == 1
    guide = guide_near(some, power) if guide_near and len(some) >= _FEWEST else Guide()
    start = last.reframed(guide.misfits, some) if guide.misfits and settled else last
    # A curved mode gets several components. Trajectories need them less, so they must then be better supported.
    size = int(np.clip(effective / (dimension * max(8, dimension if guide.gradient else 0)), 1, 10))
    mixture = fit_mixture(points, start, size, effective, last.locate(points)[1])
    moving = last.frames.slots.others(dimension) if last.frames else np.ones(dimension, dtype=bool)
    pivots = [Pivots(columns, moving, some, guide.misfits) for columns in guide.pivots] if guide.misfits else []
    if not (guide.gradient and settled):
        return Plan(mixture, guide, pivots)

    mixture = sharpened(mixture, guide.gradient, some)
    own = mixture.locate(latest)[1].reshape(len(recent[-1]), -1, mixture.size).mean(axis=0)
    if own.var(axis=0).sum() < _STUCK:
        return Plan(mixture, guide, pivots)
    weights, held = corrected_weights(mixture, guide.log_density or log_density, guide.gradient, some), own.mean(axis=0)
    stuck = float(own.var(axis=0) / (held * (1 - held) + 1e-9) @ (weights * (1 - weights)))
    mixture = Mixture(weights + 0.2 / mixture.size, mixture.means, mixture.covariances, mixture.frames)
    return Plan(mixture, guide, pivots, weights, stuck * (stuck > _VERY_STUCK))


def lasting_ess(draws: Floats, mixture: Mixture) -> Floats:
    """Of (step, walker, coordinate), for the coordinates that keep their meaning when features come and go."""
    return walker_ess(draws[..., mixture.frames.slots.others(draws.shape[-1])] if mixture.frames else draws)
