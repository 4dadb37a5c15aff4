"""emcee moves built on a fitted mixture q. Each keeps the posterior whatever q is; a good q makes it fast."""

from typing import Any

import emcee
import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.sampling.mixture import TAIL, Mixture

_ACCEPTANCE = 0.25  # the rate that step lengths are tuned to


class MixtureMove(emcee.moves.Move):  # type: ignore[misc]
    """A Metropolis-Hastings step of every walker, in the whitened coordinates of a component that holds it."""

    def __init__(self, mixture: Mixture, random: np.random.Generator, length: float = 0.3) -> None:
        self.mixture, self.random, self.length = mixture, random, length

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
        self.length = min(self.length * float(np.exp(0.2 * (accepted.mean() - _ACCEPTANCE))), 1.0)

    def _draw(self, shares: Floats, count: int) -> Ints:
        below = np.cumsum(shares, axis=-1) < self.random.random((count, 1))
        return np.minimum(below.sum(axis=1), self.mixture.size - 1)

    def _lengths(self, count: int) -> Floats:
        """Spread about the tuned length, so that a walker in a narrow place still moves."""
        return np.minimum(self.length * np.exp(self.random.uniform(-1.0, 0.6, (count, 1))), 1.0)

    def _refreshed(self, whitened: Floats, length: Floats | float) -> Floats:
        """A Crank-Nicolson step for Student's t: draw the scale of the Gaussian that the point came from, then step."""
        count, dimension = whitened.shape
        scale = np.sqrt((TAIL + (whitened**2).sum(axis=1)) / self.random.chisquare(TAIL + dimension, count))
        return np.sqrt(1 - length**2) * whitened + length * scale[:, None] * self.random.standard_normal(whitened.shape)


class CrankNicolsonMove(MixtureMove):
    """A partial redraw within the component (Cotter et al. 2013). Its length need not shrink with the dimension."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, float]:
        return components, self._refreshed(whitened, self._lengths(len(whitened))), 0.0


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
    """To the matching place in another component. It carries walkers between modes, and so weighs them."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, float]:
        return self._draw(self.mixture.weights, components.size), self._refreshed(whitened, 0.3), 0.0


class WalkMove(MixtureMove):
    """A random walk shaped by the component. It is not pulled toward q, so it explores what q has missed."""

    def shift(self, components: Ints, whitened: Floats) -> tuple[Ints, Floats, Floats]:
        moved = whitened + self._lengths(len(whitened)) * self.random.standard_normal(whitened.shape)
        growth = (TAIL + (moved**2).sum(axis=1)) / (TAIL + (whitened**2).sum(axis=1))
        return components, moved, -0.5 * (TAIL + whitened.shape[1]) * np.log(growth)
