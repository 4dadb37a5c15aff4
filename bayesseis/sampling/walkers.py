"""The walkers of all ensembles, stepped by emcee. No move looks at another walker, so they go in one batch."""

import math
from typing import Any

import emcee
import numpy as np
from scipy.special import softmax

from bayesseis._types import Floats
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.moves import (
    CrankNicolsonMove,
    CrossingMove,
    HamiltonianMove,
    JumpMove,
    MixtureMove,
    PivotMove,
    RedrawMove,
    SlotMove,
    WalkMove,
)
from bayesseis.sampling.plan import OfPoints, Plan

Shares = dict[type[MixtureMove], float]

# Each move's share of the steps, by whether there is a gradient and whether features come and go.
_MOVES: dict[tuple[bool, bool], Shares] = {
    (False, False): {CrankNicolsonMove: 0.62, WalkMove: 0.06, JumpMove: 0.27, RedrawMove: 0.05},
    (False, True): {CrankNicolsonMove: 0.52, WalkMove: 0.03, JumpMove: 0.22, RedrawMove: 0.01, SlotMove: 0.22},
    (True, False): {HamiltonianMove: 0.14, CrankNicolsonMove: 0.5, WalkMove: 0.03, JumpMove: 0.3, RedrawMove: 0.03},
    (True, True): {HamiltonianMove: 0.3, JumpMove: 0.12, SlotMove: 0.58},
}
_PIVOTING = 0.2  # the share of that move, for each group
_CROSSING, _MOST_CROSSING = 0.3, 0.1  # the share of that move, for each unit of `Plan.stuck` and at most
_HOPELESS, _FAR = 1.0, 30.0  # log density under the best walker: for each dimension, and in any case
_STRETCH = 24  # the most steps on a guide's density between two exact ones


class Walkers:
    """Rows of walkers, and the draws that it takes and gives, are (ensemble, walker, coordinate and log density)."""

    def __init__(
        self, log_density: OfPoints, start: Mixture, shape: tuple[int, int], random: np.random.Generator
    ) -> None:
        self._log_density, self._shape, self._power, self._random = log_density, shape, 1.0, random
        self._gliding = HamiltonianMove(start, random), CrossingMove(start, random)
        self._pivoting = PivotMove(start, random)
        self._moves = [*(move(start, random) for move in _MOVES[False, True]), *self._gliding, self._pivoting]
        points, values = np.zeros((math.prod(shape), start.dimension)), np.full(math.prod(shape), -np.inf)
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
        self._points, self._values, self._legacy = points, values, _legacy_state(random)
        self._accepted, self._tried = np.zeros(len(points)), 0

    @property
    def acceptance(self) -> Floats:
        """Of each ensemble, since `prepare`."""
        return self._accepted.reshape(self._shape).mean(axis=1) / max(self._tried, 1)

    def prepare(self, plan: Plan, power: float, roam: bool, last: Floats | None) -> None:
        """For an epoch on the density raised to a power, after one that gave the `last` draws."""
        gradient, self._sketch = plan.guide.gradient, plan.guide.log_density
        if last is not None and plan.weights is not None:
            self._redeal(last.reshape(-1, last.shape[-1]), plan.mixture, plan.weights)
        elif last is not None and gradient and power > self._power:
            self._cool(last, plan.mixture, power)
        self._power, self._accepted, self._tried = power, np.zeros(len(self._points)), 0
        self._recall()
        shares = _MOVES[bool(gradient), bool(plan.mixture.frames)]
        shares = shares | {CrossingMove: min(_CROSSING * plan.stuck, _MOST_CROSSING)}
        if plan.pivots and roam:
            self._pivoting.pivots, shares[PivotMove] = plan.pivots, _PIVOTING * len(plan.pivots)
        shares |= {} if roam else {JumpMove: 0.0, RedrawMove: 0.0}
        self._gliding[1].length = self._gliding[0].length
        for move in self._moves:
            move.mixture = plan.mixture
        if gradient:
            self._gliding[0].gradient = self._gliding[1].gradient = lambda points: power * gradient(points)
        moves = [(move, share) for move in self._moves if (share := shares.get(type(move)))]
        self._sampler = _sampler(self._tempered, self._points, moves)

    def _recall(self) -> None:
        """Put walkers that are hopelessly far from every mode on others, before they spoil the next mixture."""
        for own in np.arange(len(self._points)).reshape(self._shape):
            lost = (
                self._power * (self._values[own].max() - self._values[own]) > _HOPELESS * self._points.shape[1] + _FAR
            )
            if lost.any():
                others = self._random.choice(own[~lost], lost.sum())
                self._points[own[lost]], self._values[own[lost]] = self._points[others], self._values[others]

    def _cool(self, draws: Floats, mixture: Mixture, power: float) -> None:
        """Resample an ensemble's walkers in each component for a greater power, by their recent mean density.

        Otherwise some would be left for good in places that only the tempered density favours.
        """
        logs = (power - self._power) * draws[len(draws) // 3 :, ..., -1].mean(axis=0).ravel()
        groups = mixture.locate(self._points)[1].argmax(axis=1) + mixture.size * (
            np.arange(logs.size) // self._shape[1]
        )
        for own in (np.flatnonzero(groups == group) for group in np.unique(groups)):
            ladder = (np.arange(own.size) + self._random.random()) / own.size
            chosen = own[np.searchsorted(np.cumsum(softmax(logs[own]))[:-1], ladder)]
            self._points[own], self._values[own] = self._points[chosen], self._values[chosen]

    def _redeal(self, draws: Floats, mixture: Mixture, weights: Floats) -> None:
        """Move walkers from components that hold more than these weights to earlier draws in those that hold less.

        Such a draw is of the walker's own ensemble, unless that has hardly been there.
        """
        count, shares = len(self._points), mixture.locate(draws[:, :-1])[1]
        ratios, ensembles = weights / (shares.mean(axis=0) + 1e-300), np.arange(len(draws)) % count // self._shape[1]
        wanted = shares @ np.maximum(ratios - 1, 0)
        for walker in np.flatnonzero(self._random.random(count) > shares[-count:] @ np.minimum(ratios, 1)):
            chances = wanted * np.where(ensembles == ensembles[walker], 1.0, 0.01) + 1e-300
            drawn = draws[self._random.choice(len(draws), p=chances / chances.sum())]
            self._points[walker], self._values[walker] = drawn[:-1], drawn[-1]

    def take(self, row: Floats) -> None:
        """Start from the walkers of another run."""
        points = np.concatenate(row[..., :-1])
        kept = np.isfinite(values := self._log_density(points))
        self._points[kept], self._values[kept] = points[kept], values[kept]

    def snapshot(self) -> dict[str, Any]:
        """All but the walkers themselves."""
        kind, key, *rest = self._legacy
        lengths = [move.length for move in self._moves]
        generators = [self._random.bit_generator.state, [kind, key.tolist(), *rest]]
        return {"generators": generators, "lengths": lengths, "accepted": self._accepted.tolist(), "tried": self._tried}

    def restore(self, row: Floats, snapshot: dict[str, Any]) -> None:
        self._random.bit_generator.state, legacy = snapshot["generators"]
        self._points, self._values = np.concatenate(row[..., :-1]), row[..., -1].flatten()
        self._legacy, self._accepted, self._tried = tuple(legacy), np.array(snapshot["accepted"]), snapshot["tried"]
        for move, length in zip(self._moves, snapshot["lengths"], strict=True):
            move.length = length

    def _tempered(self, points: Floats) -> Floats:
        return self._power * (self._sketch or self._log_density)(points)

    def advance(self, steps: int, tune: bool) -> Floats:
        """Run, and return the row."""
        if self._sketch is None:
            self._points, tempered, accepted = self._stepped(self._power * self._values, steps, tune)
            self._values, self._accepted = tempered / self._power, self._accepted + accepted
        else:
            sketched = self._tempered(self._points)
            for stretch in np.array_split(range(steps), math.ceil(steps / _STRETCH)):
                self._screen(sketched, len(stretch), tune)
        self._tried += steps
        return np.column_stack([self._points, self._values]).reshape(*self._shape, -1)

    def _screen(self, sketched: Floats, steps: int, tune: bool) -> None:
        """Step on the sketch, then keep or undo the whole stretch, so that the chain is exact."""
        points, reached, accepted = self._stepped(sketched, steps, tune)
        if not (moved := np.flatnonzero(accepted)).size:
            return
        values = self._log_density(points[moved])
        with np.errstate(invalid="ignore"):
            odds = self._power * (values - self._values[moved]) - (reached - sketched)[moved]
        is_kept = -self._random.standard_exponential(moved.size) < odds
        kept = moved[is_kept]
        self._points[kept], self._values[kept], sketched[kept] = points[kept], values[is_kept], reached[kept]
        self._accepted[kept] += accepted[kept]

    def _stepped(self, tempered: Floats, steps: int, tune: bool) -> tuple[Floats, Floats, Floats]:
        """Where emcee takes the walkers, their tempered density there, and how often each has moved."""
        start, accepted = (
            emcee.State(self._points, log_prob=tempered, random_state=self._legacy),
            np.zeros(len(tempered)),
        )
        for state in self._sampler.sample(
            start, iterations=steps, tune=tune, store=False, skip_initial_state_check=True
        ):
            accepted, tempered = accepted + (state.log_prob != tempered), state.log_prob.copy()
        self._legacy = state.random_state
        return state.coords, tempered, accepted


def step_each(
    log_density: OfPoints, points: Floats, mixture: Mixture, steps: int, random: np.random.Generator
) -> Floats:
    """Move every point on as a chain of its own. They stay in order, so each row may have another density."""
    moves = [(move(mixture, random), share) for move, share in _MOVES[False, False].items()]
    state = emcee.State(points, log_prob=log_density(points), random_state=_legacy_state(random))
    sampler = _sampler(log_density, points, moves)
    return np.asarray(sampler.run_mcmc(state, steps, tune=True, store=False, skip_initial_state_check=True).coords)


def _sampler(log_density: OfPoints, points: Floats, moves: list[tuple[MixtureMove, float]]) -> Any:
    sampler = emcee.EnsembleSampler(*points.shape, log_density, moves=moves, vectorize=True)
    sampler.log_prob_fn = log_density  # emcee's wrapper prints every walker on Ctrl-C
    return sampler


def _legacy_state(random: np.random.Generator) -> Any:
    """emcee chooses among moves with this."""
    return np.random.RandomState(random.integers(2**32)).get_state()
