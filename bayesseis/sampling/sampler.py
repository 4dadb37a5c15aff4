"""The sampling of a density from its known modes, by emcee. Ensembles share a mixture and the order of moves."""

from collections.abc import Callable

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.epochs import Journal, Judge, Progress, Run, Samples
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.plan import GuideNear, Plan, lasting_ess, planned
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.sampling.walkers import Walkers

LogDensity = Callable[[Floats], Floats]

# Warm-up epochs: steps, the power to which the density is raised, and whether walkers may change mode. Tempering
# spreads the walkers wider than the posterior; keeping them in their modes lets each mode's shape be learnt first.
_WARM_UP = ((12, 0.5, False), (24, 0.5, False), (36, 0.7, True), (72, 1.0, True))
_WARM_UP_STEPS, _FIRST_EPOCH = sum(steps for steps, _, _ in _WARM_UP), 160
_ROWS = 12  # kept of a warm-up epoch


def sample(
    log_density: LogDensity,
    start: Mixture,
    judge: Judge,
    settings: SamplerSettings,
    seed: np.random.SeedSequence,
    progress: Progress | None = None,
    journal: Journal | None = None,
    pace: float = 1.0,
    guide_near: GuideNear | None = None,
) -> Samples:
    """Sample a density, given a mixture with a component at each of its known modes.

    `pace` scales the warm-up and the first epoch, whose lengths suit some 40 dimensions. `guide_near` makes a guide for
    the places near some draws. `Run` explains the rest.
    """
    run, plan, history = Run(judge, settings, progress, journal), Plan(start), list[Floats]()
    walkers = Walkers(log_density, start, run.shape, np.random.default_rng(seed))
    run.begin(walkers, lambda draws: lasting_ess(draws, plan.mixture))

    def refit(draws: Floats, power: float = 1.0) -> None:
        nonlocal plan
        history.append(draws)
        plan = planned(plan.mixture, history, log_density, guide_near, power)

    def prepare(draws: Floats, staying: bool) -> None:
        for part in np.array_split(draws, 2) if staying and len(draws) > 3 else [draws]:  # the first fit is rough
            refit(part)
        walkers.prepare(plan, 1.0, True, None if staying else draws)

    if run.earlier:
        walkers.take(run.earlier.draws[-1])
    if run.is_warm(_WARM_UP_STEPS):
        return run.epochs(_FIRST_EPOCH, prepare)
    shrink = min(run.shrink(_WARM_UP_STEPS), pace)
    for stage, (steps, power, roam) in enumerate(_WARM_UP, 1):
        walkers.prepare(plan, power, roam, history[-1] if history else None)
        allowed = max(int(shrink * steps), 2)
        rows = min(max(allowed // 2, 2), _ROWS)
        draws = run.advance(rows, allowed // rows, tune=True)
        if stage < len(_WARM_UP):
            refit(draws, power)
    return run.epochs(pace * _FIRST_EPOCH, prepare, draws)
