"""emcee moves built on a fitted mixture q. Each keeps the posterior whatever q is; a good q makes it fast."""

from typing import Any

import emcee
import numpy as np
from scipy.special import ndtr

from bayesseis._types import Bools, Floats, Ints
from bayesseis.sampling.mixture import TAIL, Mixture

_ACCEPTANCE = 0.25  # the rate that step lengths are tuned to
_STEADY = 0.8  # the chance of a feature, above which its place moves with all else


class MixtureMove(emcee.moves.Move):  # type: ignore[misc]
    """A Metropolis-Hastings step of every walker, in the whitened coordinates of a component that holds it."""

    def __init__(self, mixture: Mixture, random: np.random.Generator, length: float = 0.3) -> None:
        self.mixture, self.random, self.length = mixture, random, length
        self._leaping = np.zeros(1, dtype=bool)  # the walkers whose last proposal did not have the tuned length

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats | float]:
        """New components and whitened coordinates, and the log ratio by which the step departs from keeping q."""
        raise NotImplementedError

    def propose(self, model: Any, state: Any) -> tuple[Any, Bools]:
        mixture, count = self.mixture, len(state.coords)
        log_q, shares, whitened = mixture.locate(state.coords)
        components = self._draw(shares, count)
        components, whitened, log_ratio = self.shift(components, whitened[np.arange(count), components])
        proposed = mixture.place(components, whitened)
        log_p = model.log_prob_fn(proposed)
        with np.errstate(invalid="ignore"):
            odds = (log_p - mixture.locate(proposed)[0]) - (state.log_prob - log_q) + log_ratio
        accepted = -self.random.standard_exponential(count) < odds
        state.coords[accepted], state.log_prob[accepted] = proposed[accepted], log_p[accepted]
        return state, accepted

    def tune(self, state: Any, accepted: Bools) -> None:
        excess = np.mean((accepted - _ACCEPTANCE) * ~self._leaping)
        self.length = min(self.length * float(np.exp(0.2 * excess)), 1.0)

    def _draw(self, shares: Floats, count: int) -> Ints:
        below = np.cumsum(shares, axis=-1) < self.random.random((count, 1))
        return np.minimum(below.sum(axis=1), self.mixture.size - 1)

    def _lengths(self, count: int) -> Floats:
        """Spread about the tuned length, so that a walker in a narrow place still moves."""
        return np.minimum(self.length * np.exp(self.random.uniform(-1.0, 0.6, (count, 1))), 1.0)

    def _steady(self, components: Ints) -> Floats:
        """1 for each (walker, coordinate), but 0 for the place of a feature that comes and goes."""
        steady = np.ones((components.size, self.mixture.dimension))
        if frames := self.mixture.frames:
            steady[:, : frames.filled.shape[1]] = frames.filled[components] > _STEADY
        return steady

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
        lengths = self._lengths(components.size) * self._steady(components)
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
        lengths = lengths * self._steady(components) * self._steady(drawn)
        return drawn, _blended(whitened, self._fresh(whitened), lengths), 0.0


class WalkMove(MixtureMove):
    """A random walk shaped by the component. It is not pulled toward q, so it explores what q has missed."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats]:
        lengths = self._lengths(components.size) * self._steady(components)
        moved = whitened + lengths * self.random.standard_normal(whitened.shape)
        growth = (TAIL + (moved**2).sum(axis=1)) / (TAIL + (whitened**2).sum(axis=1))
        return components, moved, -0.5 * (TAIL + whitened.shape[1]) * np.log(growth)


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
        lengths = self._lengths(count) * self._steady(components) * ~self._leaping[:, None]
        lengths[:, :slots][chosen] = 1.0
        return components, _blended(whitened, fresh, lengths), 0.0
