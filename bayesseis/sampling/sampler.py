"""The sampling of a density from its known modes, by emcee. Ensembles share a mixture and the order of moves."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.epochs import Journal, Judge, Progress, Run, Samples
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.plan import GuideNear, Plan, lasting_ess, planned
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.sampling.walkers import Walkers

LogDensity = Callable[[Floats], Floats]


class _Schedule(NamedTuple):
    """Tempering spreads the walkers wider than the posterior. Keeping them in their modes lets each be learnt first."""

    warm_up: tuple[tuple[int, float, bool], ...]  # steps, the density's power, and whether walkers may change mode
    rows: int  # kept of each of those epochs
    first_epoch: int
    learning: float = math.inf  # see `Run.epochs`


_UNSTEERED = _Schedule(
    ((40, 0.5, False), (80, 0.5, False), (100, 0.7, True), (120, 1.0, True), (160, 1.0, True)), 20, 320
)
_STEERED = _Schedule(((12, 0.5, False), (24, 0.5, False), (36, 0.7, True), (72, 1.0, True)), 12, 160, 1200)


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
    *,
    steered: bool = False,
) -> Samples:
    """Sample a density, given a mixture with a component at each of its known modes.

    `pace` scales the warm-up and the first epoch, whose lengths suit some 40 dimensions. `guide_near` makes a guide for
    the places near some draws; `steered` says that it will have a gradient. `Run` explains the rest.
    """
    warm_up, most_rows, first_epoch, learning = _STEERED if steered else _UNSTEERED
    warm_up_steps = sum(steps for steps, _, _ in warm_up)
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
    if run.is_warm(warm_up_steps):
        return run.epochs(first_epoch, prepare, None, learning)
    shrink = min(run.shrink(warm_up_steps), pace)
    for stage, (steps, power, roam) in enumerate(warm_up, 1):
        walkers.prepare(plan, power, roam, history[-1] if history else None)
        allowed = max(int(shrink * steps), 2)
        rows = min(max(allowed // (1 + steered), 2), most_rows)
        draws = run.advance(rows, allowed // rows, tune=True)
        if stage < len(warm_up):
            refit(draws, power)
    return run.epochs(pace * first_epoch, prepare, draws, learning)
