"""Independent emcee ensembles, run until they agree.

The run is a series of ever longer epochs. Within an epoch the proposals are frozen, so it is plain Markov-chain
Monte Carlo. An epoch that passes the convergence test is the result. One that does not is warm-up: the proposal
mixture is refitted to its draws. Ensembles share that mixture, but no walker, random number or acceptance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import emcee
import numpy as np

from bayesseis._types import Floats
from bayesseis.bayes.diagnostics import Diagnosis, by_chain, walker_ess
from bayesseis.bayes.mixture import Mixture, fit_mixture
from bayesseis.bayes.moves import CrankNicolsonMove, JumpMove, RedrawMove, WalkMove
from bayesseis.bayes.settings import SamplerSettings

LogDensity = Callable[[Floats], Floats]

_MOVES = {CrankNicolsonMove: 0.55, WalkMove: 0.1, JumpMove: 0.2, RedrawMove: 0.15}
# Warm-up epochs: steps, the power to which the density is raised, and whether walkers may change mode. Tempering
# spreads the walkers wider than the posterior; keeping them in their modes lets each mode's shape be learnt first.
_WARM_UP = ((40, 0.7, False), (60, 0.7, False), (80, 0.85, True), (120, 1.0, True), (160, 1.0, True))
_FIRST_EPOCH, _GROWTH = 320, 1.5
_DRAWS = 32  # kept of each walker in an epoch
_TUNING = 20  # steps after a refit in which step lengths adapt
_ESS_PER_WALKER = 3  # below this, walkers that never moved would pass for independent draws


@dataclass(frozen=True, eq=False)
class Samples:
    """Draws (chain, draw, ...) of the last epoch; a chain is one ensemble, walker after walker."""

    points: Floats
    log_density: Floats
    acceptance: Floats  # of each chain
    steps: int  # of each walker, in all
    warm_up: int
    diagnosis: Diagnosis
    reason: str  # why the test failed; empty if it passed


class _Ensemble:
    def __init__(self, log_density: LogDensity, start: Mixture, walkers: int, random: np.random.Generator) -> None:
        self._log_density, self._power, self._random = log_density, 1.0, random
        self.moves = {move(start, random): share for move, share in _MOVES.items()}
        points, values = np.zeros((walkers, start.dimension)), np.full(walkers, -np.inf)
        for attempt in range(30):
            lost = np.flatnonzero(~np.isfinite(values))
            if not lost.size:
                break
            components = random.choice(start.size, lost.size, p=start.weights)
            points[lost] = start.place(components, 0.5 * 0.8**attempt * random.standard_normal(points[lost].shape))
            values[lost] = log_density(points[lost])
        else:
            raise RuntimeError("the posterior is zero all around its optimum, so the walkers cannot start")
        legacy = np.random.RandomState(random.integers(2**32)).get_state()  # emcee chooses among moves with this
        self.state = emcee.State(points, log_prob=values, random_state=legacy)
        self.accepted, self.tried = 0.0, 0

    def prepare(self, mixture: Mixture, power: float, roam: bool) -> None:
        self.state.log_prob *= power / self._power
        self._power = power
        for move in self.moves:
            move.mixture = mixture
        moves = [pair for pair in self.moves.items() if roam or isinstance(pair[0], CrankNicolsonMove | WalkMove)]
        self._sampler = emcee.EnsembleSampler(*self.state.coords.shape, self._tempered, moves=moves, vectorize=True)
        self._sampler.log_prob_fn = self._tempered  # emcee's wrapper prints every walker on Ctrl-C
        self.accepted, self.tried = 0.0, 0

    def _tempered(self, points: Floats) -> Floats:
        return self._power * self._log_density(points)

    def advance(self, steps: int, tune: bool) -> Floats:
        """Run, and return the walkers' coordinates with their log density as a last column."""
        before = self.state.log_prob.copy()
        for state in self._sampler.sample(
            self.state, iterations=steps, tune=tune, store=False, skip_initial_state_check=True
        ):
            self.accepted, self.tried = self.accepted + np.mean(state.log_prob != before), self.tried + 1
            self.state, before = state, state.log_prob.copy()
        return np.column_stack([self.state.coords, self.state.log_prob])


def sample(
    log_density: LogDensity,
    start: Mixture,
    judge: Callable[[Floats, Floats, Callable[[Diagnosis], bool]], Diagnosis],
    settings: SamplerSettings,
    seed: np.random.SeedSequence,
    progress: Callable[[int, int], None] = lambda _done, _expected: None,
) -> Samples:
    """Sample a density, given a mixture with a component at each of its known modes.

    `judge` diagnoses the points and log densities of an epoch; it may stop early once its third argument says that the
    diagnosis is bad enough. `progress` gets the steps done and those now expected in all.
    """
    generators = map(np.random.default_rng, seed.spawn(settings.ensembles))
    ensembles = [_Ensemble(log_density, start, settings.walkers, generator) for generator in generators]
    walkers, budget = settings.ensembles * settings.walkers, settings.max_steps
    needed = max(settings.ess, _ESS_PER_WALKER * walkers)
    draws = max(_DRAWS, math.ceil(6 * needed / walkers))
    done, expected = 0, 1500

    def run(count: int, thinning: int, tune: bool = False) -> Floats:
        nonlocal done
        rows = []
        for _ in range(count):
            rows.append([ensemble.advance(thinning, tune) for ensemble in ensembles])
            done += thinning
            progress(done, min(max(expected, done + thinning), budget))
        return np.array(rows)

    def failing(diagnosis: Diagnosis) -> bool:
        return bool(diagnosis.shortfall(settings.rhat, needed))

    mixture, history = start, []
    shrink = min(0.5 * budget / sum(steps for steps, _, _ in _WARM_UP), 1.0)
    for steps, power, roam in _WARM_UP:
        for ensemble in ensembles:
            ensemble.prepare(mixture, power, roam)
        allowed = max(int(shrink * steps), 2)
        history.append(run(min(allowed, 20), max(allowed // 20, 1), tune=True))
        mixture = _refitted(mixture, history)

    length = float(_FIRST_EPOCH)
    while True:
        for ensemble in ensembles:
            ensemble.prepare(mixture, 1.0, roam=True)
        run(1, max(min(_TUNING, (budget - done) // 10), 1), tune=True)
        left, warm_up = budget - done, done
        last = left < length * (1 + _GROWTH)  # no room for another epoch, so this one may have all that is left
        thinning = max(min(round(length), left) // draws, 1)
        expected = max(expected, done + int(1.5 * length))
        epoch = run(min(draws, left), thinning)
        while True:
            room = (budget - done) // thinning
            quick = walker_ess(epoch.reshape(len(epoch), walkers, -1)).min()
            chains = by_chain(epoch[:: -math.ceil(len(epoch) / (1.5 * draws))][::-1])
            points, values = chains[..., :-1], chains[..., -1]
            if quick >= 0.9 * needed or not room:
                diagnosis = judge(points, values, failing if room else lambda _: False)
                if not room or not failing(diagnosis):
                    acceptance = np.array([ensemble.accepted / ensemble.tried for ensemble in ensembles])
                    reason = diagnosis.shortfall(settings.rhat, needed)
                    return Samples(points, values, acceptance, done, warm_up, diagnosis, reason)
            # Going on is cheaper than starting afresh while the end is in sight.
            in_sight = len(epoch) * max(needed / quick, 1.2) <= 3.2 * draws
            if not in_sight and not last and room >= draws:
                break
            expected = max(expected, warm_up + int(len(epoch) * thinning * max(needed / quick, 1.3)))
            epoch = np.concatenate([epoch, run(min(max(len(epoch) // 4, 1), room), thinning)])
        history.append(epoch[:: math.ceil(len(epoch) / 64)])
        mixture = _refitted(mixture, history)
        length = max(_GROWTH * length, len(epoch) * thinning)


def _refitted(mixture: Mixture, history: Sequence[Floats]) -> Mixture:
    """Fit the last two epochs, with as many components as their effective size can support."""
    recent = [epoch.reshape(len(epoch), -1, epoch.shape[-1])[..., :-1] for epoch in history[-2:]]
    effective = sum(float(np.median(walker_ess(epoch))) for epoch in recent)
    points = np.concatenate(recent).reshape(-1, mixture.dimension)
    size = int(np.clip(effective / (8 * mixture.dimension), 1, 10))
    return fit_mixture(points, mixture, size, effective)
