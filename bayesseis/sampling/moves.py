"""emcee moves built on a fitted mixture q. Each keeps the posterior whatever q is; a good q makes it fast."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import emcee
import numpy as np
from scipy.special import ndtr

from bayesseis._types import Bools, Floats, Ints
from bayesseis.sampling.mixture import TAIL, Mixture, log_student
from bayesseis.sampling.pivots import Pivots
from bayesseis.sampling.trajectories import Gradient, glide

_ACCEPTANCE = 0.25  # the rate that step lengths are tuned to
_GLIDING = 0.55  # the same for a trajectory
_TURN, _MOST_KICKS = 1.6, 8  # of a trajectory: its radians, and its gradients
_TIMES = (np.arange(14) + 0.5) / 14
_CROSSING = 0.5 * (_TIMES + np.sin(0.5 * np.pi * _TIMES) ** 2)  # the new mode's part in each kick; it must be symmetric


class MixtureMove(emcee.moves.Move):  # type: ignore[misc]
    """A Metropolis-Hastings step of every walker, in the whitened coordinates of a component that holds it."""

    power = 1.0  # of the components' shares of a walker, in the choice among them

    def __init__(self, mixture: Mixture, random: np.random.Generator, length: float = 0.3) -> None:
        self.mixture, self.random, self.length = mixture, random, length
        self._leaping = np.zeros(1, dtype=bool)  # the walkers whose last proposal did not have the tuned length

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats | float]:
        """New components and whitened coordinates, and the log ratio by which the step departs from keeping q."""
        raise NotImplementedError

    def propose(self, model: Any, state: Any) -> tuple[Any, Bools]:
        mixture, count = self.mixture, len(state.coords)
        if state.blobs is None:  # they carry this from step to step, so the sampler must not store or change mixture
            state.blobs = mixture.locate(state.coords)
        log_q, shares, whitened = state.blobs
        chosen, walkers = self._draw(self._chances(shares), count), np.arange(count)
        components, whitened, log_ratio = self.shift(chosen, whitened[walkers, chosen])
        proposed, located = mixture.located(components, whitened)
        log_p = model.log_prob_fn(proposed)
        with np.errstate(all="ignore"):
            odds = (log_p - located[0]) - (state.log_prob - log_q) + log_ratio
            if self.power != 1:
                odds += np.log((self._chances(located[1]) / located[1])[walkers, components])
                odds -= np.log((self._chances(shares) / shares)[walkers, chosen])
        accepted = -self.random.standard_exponential(count) < odds
        for old, new in zip((state.coords, state.log_prob, *state.blobs), (proposed, log_p, *located), strict=True):
            old[accepted] = new[accepted]
        return state, accepted

    def tune(self, state: Any, accepted: Bools) -> None:
        excess = np.mean((accepted - _ACCEPTANCE) * ~self._leaping)
        self.length = min(self.length * float(np.exp(0.2 * excess)), 1.0)

    def _chances(self, shares: Floats) -> Floats:
        return shares if self.power == 1 else (raised := shares**self.power) / raised.sum(axis=1, keepdims=True)

    def _draw(self, shares: Floats, count: int) -> Ints:
        below = np.cumsum(shares, axis=-1) < self.random.random((count, 1))
        return np.minimum(below.sum(axis=1), self.mixture.size - 1)

    def _lengths(self, count: int) -> Floats:
        """Spread about the tuned length, so that a walker in a narrow place still moves."""
        return np.minimum(self.length * np.exp(self.random.uniform(-1.0, 0.6, (count, 1))), 1.0)

    def _fresh(self, whitened: Floats) -> Floats:
        """A draw of the Gaussian that a point of Student's t came from."""
        count, dimension = whitened.shape
        scale = np.sqrt((TAIL + (whitened**2).sum(axis=1)) / self.random.chisquare(TAIL + dimension, count))
        return scale[:, None] * self.random.standard_normal(whitened.shape)


def _blended(whitened: Floats, fresh: Floats, lengths: Floats) -> Floats:
    """A Crank-Nicolson step."""
    return np.sqrt(1 - lengths**2) * whitened + lengths * fresh


class CrankNicolsonMove(MixtureMove):
    """A partial redraw within the component (Cotter et al. 2013). Its length need not shrink with the dimension."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, float]:
        lengths = self._lengths(components.size) * self.mixture.steady[components]
        return components, _blended(whitened, self._fresh(whitened), lengths), 0.0


class RedrawMove(MixtureMove):
    """An independent draw from q."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, float]:
        count, dimension = whitened.shape
        scale = np.sqrt(TAIL / self.random.chisquare(TAIL, (count, 1)))
        return (
            self._draw(self.mixture.weights, components.size),
            scale * self.random.standard_normal((count, dimension)),
            0.0,
        )


class JumpMove(MixtureMove):
    """To the matching place in another component. It carries walkers between modes, and so weighs them.

    A walker that draws its own component takes a Crank-Nicolson step.
    """

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, float]:
        drawn = self._draw(self.mixture.weights, components.size)
        self._leaping = drawn != components
        lengths = np.where(self._leaping[:, None], 0.3, self._lengths(drawn.size))
        lengths = lengths * self.mixture.steady[components] * self.mixture.steady[drawn]
        return drawn, _blended(whitened, self._fresh(whitened), lengths), 0.0


class WalkMove(MixtureMove):
    """A random walk shaped by the component. It is not pulled toward q, so it explores what q has missed."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats]:
        lengths = self._lengths(components.size) * self.mixture.steady[components]
        moved = whitened + lengths * self.random.standard_normal(whitened.shape)
        return components, moved, log_student(moved) - log_student(whitened)


class HamiltonianMove(MixtureMove):
    """A trajectory. It follows a curved ridge, and crosses in a few steps what takes the other moves hundreds."""

    power = 0.15  # components that overlap must not wall each other in
    gradient: Gradient

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats]:
        force = partial(self.mixture.excess_slopes, components, gradient=self.gradient)
        forces = [force] * min(round(_TURN / self.length), _MOST_KICKS)
        lengths = self.length * self.random.uniform(0.5, 1.3, (components.size, 1))
        moved, lost = glide(whitened, forces, lengths, self.mixture.smooth[components], self.random)
        return components, moved, log_student(moved) - log_student(whitened) + lost

    def tune(self, state: Any, accepted: Bools) -> None:
        self.length = float(np.clip(self.length * np.exp(accepted.mean() - _GLIDING), 0.02, 0.4))


class CrossingMove(MixtureMove):
    """A jump between modes along a trajectory, whose kicks turn from the one's to the other's.

    Where modes are far from Gaussian, the matching place in another is off its ridge, and few plain jumps succeed.
    """

    gradient: Gradient

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats]:
        mixture, drawn = self.mixture, self._draw(self.mixture.weights, components.size)
        moved, log_ratio = whitened.copy(), np.full(drawn.size, -np.inf)
        if not (going := np.flatnonzero(drawn != components)).size:
            return drawn, moved, log_ratio
        ends = np.array([components[going], drawn[going]])

        def force(part: float, places: Floats) -> Floats:
            old, new = np.split(mixture.excess_slopes(ends.ravel(), np.vstack([places, places]), self.gradient), 2)
            return old + part * (new - old)

        forces, moving = [partial(force, part) for part in _CROSSING], mixture.smooth[ends].all(axis=0)
        lengths = self.length * self.random.uniform(0.6, 1.1, (going.size, 1))
        moved[going], lost = glide(whitened[going], forces, lengths, moving, self.random)
        log_ratio[going] = log_student(moved[going]) - log_student(whitened[going]) + lost
        return drawn, moved, log_ratio

    def tune(self, state: Any, accepted: Bools) -> None:
        """Its acceptance depends on the modes, so it takes its length from a `HamiltonianMove`."""


class PivotMove(MixtureMove):
    """A fresh draw of one group of `Pivots`."""

    pivots: Sequence[Pivots]

    def propose(self, model: Any, state: Any) -> tuple[Any, Bools]:
        proposed, log_ratio = self.pivots[int(self.random.integers(len(self.pivots)))].redrawn(
            state.coords, self.random
        )
        log_p = model.log_prob_fn(proposed)
        accepted = -self.random.standard_exponential(log_p.size) < log_p - state.log_prob + log_ratio
        state.coords[accepted], state.log_prob[accepted], state.blobs = proposed[accepted], log_p[accepted], None
        return state, accepted

    def tune(self, state: Any, accepted: Bools) -> None:
        """It has no length."""


class SlotMove(MixtureMove):
    """Birth, death or a new place in a slot, or in neighbouring ones, as a feature may pass from one to the next.

    A walker whose slots are empty and stay so takes a Crank-Nicolson step.
    """

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, float]:
        assert self.mixture.frames
        filled, fresh = self.mixture.frames.filled[components], self._fresh(whitened)
        count, slots = filled.shape
        after = (np.arange(slots) - self.random.integers(slots, size=(count, 1))) % slots
        chosen = after < self.random.choice([1, 2, 2, 3], (count, 1))
        self._leaping = (chosen & (ndtr(np.minimum(whitened, fresh)[:, :slots]) < filled)).any(axis=1)
        lengths = self._lengths(count) * self.mixture.steady[components] * ~self._leaping[:, None]
        lengths[:, :slots][chosen] = 1.0
        return components, _blended(whitened, fresh, lengths), 0.0
