"""Independent emcee ensembles, run until they agree.

The run is a series of ever longer epochs. Within an epoch the proposals are frozen, so it is plain Markov-chain
Monte Carlo. An epoch that passes the convergence test is the result. One that does not is warm-up: the proposal
mixture is refitted to its draws. Ensembles share that mixture, but no walker, random number or acceptance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import emcee
import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.diagnostics import Diagnosis, by_chain, walker_ess
from bayesseis.sampling.mixture import Mixture, fit_mixture
from bayesseis.sampling.moves import CrankNicolsonMove, JumpMove, RedrawMove, SlotMove, WalkMove
from bayesseis.sampling.settings import SamplerSettings

LogDensity = Callable[[Floats], Floats]
Judge = Callable[[Floats, Floats, Callable[[Diagnosis], bool]], Diagnosis]

_MOVES = {CrankNicolsonMove: 0.62, WalkMove: 0.06, JumpMove: 0.27, RedrawMove: 0.05}
_WITH_SLOTS = {CrankNicolsonMove: 0.28, WalkMove: 0.04, JumpMove: 0.27, RedrawMove: 0.01, SlotMove: 0.4}
# Warm-up epochs: steps, the power to which the density is raised, and whether walkers may change mode. Tempering
# spreads the walkers wider than the posterior; keeping them in their modes lets each mode's shape be learnt first.
_WARM_UP = ((40, 0.5, False), (80, 0.5, False), (100, 0.7, True), (120, 1.0, True), (160, 1.0, True))
_FIRST_EPOCH, _GROWTH = 320, 1.5
_LONGEST = 3.2  # how many times its planned length an epoch may be drawn out
_TYPICAL_STEPS = 1100  # for the first estimate of progress
_DRAWS = 32  # kept of each walker in an epoch
_TUNING = 20  # steps after a refit in which step lengths adapt
_HOPELESS, _FAR = 1.0, 30.0  # log density under the best walker: for each dimension, and in any case
_ESS_PER_WALKER = 3  # below this, walkers that never moved would pass for independent draws


@dataclass(eq=False)
class Journal:
    """All that steers a run follows from its kept draws. So it resumes by reading those again, in place of stepping."""

    rows: list[Floats] = field(default_factory=list)  # (ensemble, walker, coordinate and density)
    states: list[dict[str, Any]] = field(default_factory=list)  # of each ensemble after the last row, fit for JSON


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
        self.moves = {move(start, random): share for move, share in (_WITH_SLOTS if start.frames else _MOVES).items()}
        points, values = np.zeros((walkers, start.dimension)), np.full(walkers, -np.inf)
        for attempt in range(30):
            lost = np.flatnonzero(~np.isfinite(values))
            if not lost.size:
                break
            components = random.choice(start.size, lost.size, p=start.weights)
            whitened = 0.5 * 0.8**attempt * random.standard_normal((lost.size, start.dimension))
            points[lost] = start.place(components, whitened)
            values[lost] = log_density(points[lost])
        else:
            raise RuntimeError("the posterior is zero all around its optimum, so the walkers cannot start")
        self.state = emcee.State(points, log_prob=values, random_state=_legacy_state(random))
        self.accepted, self.tried = 0.0, 0

    def prepare(self, mixture: Mixture, power: float, roam: bool) -> None:
        self.state.log_prob *= power / self._power
        self._power = power
        self._recall()
        for move in self.moves:
            move.mixture = mixture
        moves = [
            pair for pair in self.moves.items() if roam or isinstance(pair[0], CrankNicolsonMove | WalkMove | SlotMove)
        ]
        self._sampler = emcee.EnsembleSampler(*self.state.coords.shape, self._tempered, moves=moves, vectorize=True)
        self._sampler.log_prob_fn = self._tempered  # emcee's wrapper prints every walker on Ctrl-C
        self.accepted, self.tried = 0.0, 0

    def _recall(self) -> None:
        """Put walkers that are hopelessly far from every mode on others, before they spoil the next mixture."""
        points, values = self.state.coords, self.state.log_prob
        lost = values < values.max() - _HOPELESS * points.shape[1] - _FAR
        if lost.any():
            others = self._random.choice(np.flatnonzero(~lost), lost.sum())
            points[lost], values[lost] = points[others], values[others]

    def snapshot(self) -> dict[str, Any]:
        """All but the walkers themselves."""
        kind, key, *rest = self.state.random_state
        lengths = [move.length for move in self.moves]
        generators = [self._random.bit_generator.state, [kind, key.tolist(), *rest]]
        return {"generators": generators, "lengths": lengths, "counts": [float(self.accepted), self.tried]}

    def restore(self, walkers: Floats, snapshot: dict[str, Any]) -> None:
        self._random.bit_generator.state, legacy = snapshot["generators"]
        self.state = emcee.State(walkers[:, :-1].copy(), log_prob=walkers[:, -1].copy(), random_state=tuple(legacy))
        self.accepted, self.tried = snapshot["counts"]
        for move, length in zip(self.moves, snapshot["lengths"], strict=True):
            move.length = length

    def _tempered(self, points: Floats) -> Floats:
        return self._power * self._log_density(points)

    def advance(self, steps: int, tune: bool) -> Floats:
        """Run, and return the walkers' coordinates with their log density as a last column."""
        before = self.state.log_prob.copy()
        for state in self._sampler.sample(
            self.state, iterations=steps, tune=tune, store=False, skip_initial_state_check=True
        ):
            self.accepted, self.tried = (
                self.accepted + np.count_nonzero(state.log_prob != before),
                self.tried + len(before),
            )
            self.state, before = state, state.log_prob.copy()
        return np.column_stack([self.state.coords, self.state.log_prob])


def sample(
    log_density: LogDensity,
    start: Mixture,
    judge: Judge,
    settings: SamplerSettings,
    seed: np.random.SeedSequence,
    progress: Callable[[int, int], None] = lambda _done, _expected: None,
    journal: Journal | None = None,
    pace: float = 1.0,
) -> Samples:
    """Sample a density, given a mixture with a component at each of its known modes.

    `judge` diagnoses the points and log densities of an epoch; it may stop early once its third argument says that the
    diagnosis is bad enough. `progress` gets the steps done and those now expected in all. The `journal` is kept
    up to date for it; given that of an interrupted run, this one goes on from there. `pace` scales the warm-up and
    the first epoch, whose lengths suit some 40 dimensions.
    """
    generators = map(np.random.default_rng, seed.spawn(settings.ensembles))
    ensembles = [_Ensemble(log_density, start, settings.walkers, generator) for generator in generators]
    run, mixture, history = _Run(ensembles, judge, settings, progress, journal or Journal()), start, []

    shrink = min(0.5 * settings.max_steps / sum(steps for steps, _, _ in _WARM_UP), pace)
    for steps, power, roam in _WARM_UP:
        run.prepare(mixture, power, roam)
        allowed = max(int(shrink * steps), 2)
        history.append(run.advance(min(allowed, 20), max(allowed // 20, 1), tune=True))
        mixture = _refitted(mixture, history)

    length = pace * _FIRST_EPOCH
    while True:
        run.prepare(mixture, 1.0, roam=True)
        run.advance(1, max(min(_TUNING, run.left // 10), 1), tune=True)
        began = run.done
        outcome = run.epoch(length)
        if isinstance(outcome, Samples):
            return outcome
        history.append(outcome[:: math.ceil(len(outcome) / 64)])
        mixture, length = _refitted(mixture, history), max(_GROWTH * length, run.done - began)


def step_each(
    log_density: LogDensity, points: Floats, mixture: Mixture, steps: int, random: np.random.Generator
) -> Floats:
    """Move every point on as a chain of its own. They stay in order, so each row may have another density."""
    moves = [(move(mixture, random), share) for move, share in _MOVES.items()]
    sampler = emcee.EnsembleSampler(*points.shape, log_density, moves=moves, vectorize=True)
    sampler.log_prob_fn = log_density
    state = emcee.State(points, log_prob=log_density(points), random_state=_legacy_state(random))
    return np.asarray(sampler.run_mcmc(state, steps, tune=True, store=False, skip_initial_state_check=True).coords)


def _legacy_state(random: np.random.Generator) -> Any:
    """emcee chooses among moves with this."""
    return np.random.RandomState(random.integers(2**32)).get_state()


class _Run:
    """The ensembles in step, and their budget. Draws are arrays (step, ensemble, walker, coordinate and density)."""

    def __init__(
        self,
        ensembles: list[_Ensemble],
        judge: Judge,
        settings: SamplerSettings,
        progress: Callable[[int, int], None],
        journal: Journal,
    ) -> None:
        self._journal, self._rows = journal, 0
        self._ensembles, self._judge, self._settings, self._progress = ensembles, judge, settings, progress
        self._walkers = settings.ensembles * settings.walkers
        self._needed = max(settings.ess, _ESS_PER_WALKER * self._walkers)
        self._draws = max(_DRAWS, math.ceil(6 * self._needed / self._walkers))
        self.done, self._expected = 0, _TYPICAL_STEPS

    @property
    def left(self) -> int:
        return self._settings.max_steps - self.done

    def prepare(self, mixture: Mixture, power: float, roam: bool) -> None:
        self._mixture = mixture
        for ensemble in self._ensembles:
            ensemble.prepare(mixture, power, roam)

    def advance(self, count: int, thinning: int, tune: bool = False) -> Floats:
        rows = []
        for _ in range(count):
            rows.append(self._row(thinning, tune))
            self.done += thinning
            self._progress(self.done, min(max(self._expected, self.done + thinning), self._settings.max_steps))
        return np.array(rows)

    def _row(self, thinning: int, tune: bool) -> Floats:
        journal, self._rows = self._journal, self._rows + 1
        if self._rows > len(journal.rows):
            journal.rows.append(np.array([ensemble.advance(thinning, tune) for ensemble in self._ensembles]))
            journal.states = [ensemble.snapshot() for ensemble in self._ensembles]
        elif self._rows == len(journal.rows):
            for ensemble, walkers, snapshot in zip(self._ensembles, journal.rows[-1], journal.states, strict=True):
                ensemble.restore(walkers, snapshot)
        return journal.rows[self._rows - 1]

    def epoch(self, length: float) -> Samples | Floats:
        """The result, if this epoch passes the test or spends the budget; otherwise its draws."""
        began = self.done
        is_last = self.left < length * (1 + _GROWTH)  # no room for another, so this one may have all that is left
        thinning = max(min(round(length), self.left) // self._draws, 1)
        self._expected = max(self._expected, began + int(1.5 * length))
        draws = self.advance(min(self._draws, self.left), thinning)
        while True:
            room = self.left // thinning
            missing = self._needed / _lasting(draws.reshape(len(draws), self._walkers, -1), self._mixture).min()
            if missing <= 1 / 0.9 or not room:
                samples = self._judged(draws, began, thorough=not room)
                if not room or not samples.reason:
                    return samples
            # Going on is cheaper than starting afresh while the end is in sight.
            in_sight = len(draws) * max(missing, 1.2) <= _LONGEST * self._draws
            if not in_sight and not is_last and room >= self._draws:
                return draws
            self._expected = max(self._expected, began + int(len(draws) * thinning * max(missing, 1.3)))
            draws = np.concatenate([draws, self.advance(min(max(len(draws) // 4, 1), room), thinning)])

    def _judged(self, draws: Floats, warm_up: int, thorough: bool) -> Samples:
        def shortfall(diagnosis: Diagnosis) -> str:
            return diagnosis.shortfall(self._settings.rhat, self._needed)

        chains = by_chain(draws[:: -math.ceil(len(draws) / (1.5 * self._draws))][::-1])
        points, values = chains[..., :-1], chains[..., -1]
        diagnosis = self._judge(points, values, lambda so_far: not thorough and bool(shortfall(so_far)))
        acceptance = np.array([ensemble.accepted / max(ensemble.tried, 1) for ensemble in self._ensembles])
        return Samples(points, values, acceptance, self.done, warm_up, diagnosis, shortfall(diagnosis))


def _lasting(draws: Floats, mixture: Mixture) -> Floats:
    """ESS of the coordinates that keep their meaning when features come and go."""
    return walker_ess(draws[..., mixture.frames.slots.others(draws.shape[-1])] if mixture.frames else draws)


def _refitted(mixture: Mixture, history: Sequence[Floats]) -> Mixture:
    """Fit the last two epochs, with as many components as their effective size can support."""
    recent = [epoch.reshape(len(epoch), -1, epoch.shape[-1])[..., :-1] for epoch in history[-2:]]
    effective = sum(float(np.median(_lasting(epoch, mixture))) for epoch in recent)
    points = np.concatenate(recent).reshape(-1, mixture.dimension)
    size = int(np.clip(effective / (8 * mixture.dimension), 1, 10))
    return fit_mixture(points, mixture, size, effective, recent[0].shape[1])
