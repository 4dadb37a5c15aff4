"""A few coordinates whose posterior is far from Gaussian, and on which the others turn.

The thickness and velocity of sediment lie on a banana or fill a wedge, and no Gaussian step crosses either quickly. The
same goes for the Moho's width and shape. So such a group is drawn afresh from a density of its own, while the other
coordinates move so as to keep the data fitted. That is a shear, which keeps volumes.
"""

from collections.abc import Callable

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.sampling.mixture import Mixture, fit_mixture

_PARTS, _FITTED, _EFFECTIVE = 6, 1500, 400.0  # of their density; the draws that it is fitted to, and their worth
_BASES, _TRIALS = 4, 64  # draws at which the shear is corrected, and the pivots tried at each
_NUDGE = 1e-3
_DOUBT_OF_DRAWS = 60.0  # how many of them a term needs before it is half believed


class Pivots:
    def __init__(self, columns: Ints, moving: Bools, draws: Floats, misfits: Callable[[Floats], Floats]) -> None:
        """From draws in any order. Only the `moving` coordinates follow the pivots."""
        self.columns, own, self._moving = columns, draws[:_FITTED, columns], moving.copy()
        self._moving[columns] = False
        self._centre, self._scale = own.mean(axis=0), 0.3 * own.std(axis=0) + 1e-10
        spread = 0.3 * np.atleast_2d(np.cov(own.T)) + 1e-10 * np.eye(columns.size)
        self._density = fit_mixture(own, Mixture(np.ones(1), self._centre[None], spread[None]), _PARTS, _EFFECTIVE)
        terms = self._terms(own)[1]
        self._shear = np.zeros((terms.shape[1], draws.shape[1]))
        self._shear[:, self._moving] = _fitted(terms, draws[:_FITTED, self._moving], _DOUBT_OF_DRAWS)
        # Draws give a noisy shear. Gauss-Newton steps from where it leads correct it.
        responses = [self._response(misfits, base) for base in draws[:_BASES]]
        for turn in range(2):
            tried = np.resize(np.roll(own, -turn * _BASES * _TRIALS, axis=0), (_BASES, _TRIALS, columns.size))
            found = [self._corrections(misfits, *each) for each in zip(draws, responses, tried, strict=False)]
            terms, steps = map(np.vstack, zip(*found, strict=True))
            self._shear[:, self._moving] += _fitted(terms, steps, 1.0)

    def _terms(self, own: Floats) -> tuple[Floats, Floats]:
        """Their log density less a constant, and what the shear is linear in: a plane about each part of that."""
        logs, shares, whitened = self._density.locate(own)
        planes = (shares[..., None] * whitened.clip(-4, 4)).reshape(len(own), -1)
        return logs, np.hstack([(own - self._centre) / self._scale, shares, planes])

    def _response(self, misfits: Callable[[Floats], Floats], base: Floats) -> Floats:
        rows = misfits(np.vstack([base, base + _NUDGE * np.eye(base.size)[self._moving]]))
        jacobian = (rows[1:] - rows[0]) / _NUDGE
        return np.asarray(-np.linalg.solve(jacobian @ jacobian.T + 1e-6 * np.eye(len(jacobian)), jacobian).T)

    def _corrections(
        self, misfits: Callable[[Floats], Floats], base: Floats, response: Floats, own: Floats
    ) -> tuple[Floats, Floats]:
        terms, steps = self._terms(own)[1], misfits(self._moved(np.tile(base, (len(own), 1)), own)[0]) @ response
        steps -= np.median(steps, axis=0)
        kept = (sizes := np.linalg.norm(steps, axis=1)) <= 5 * np.median(sizes)  # the rest are ruled out, or far off
        return terms[kept] - terms[kept].mean(axis=0), steps[kept] - steps[kept].mean(axis=0)

    def _moved(self, points: Floats, own: Floats) -> tuple[Floats, Floats]:
        (logs, terms), count = self._terms(np.vstack([points[:, self.columns], own])), len(points)
        moved = points + (terms[count:] - terms[:count]) @ self._shear
        moved[:, self.columns] = own
        return moved, logs[:count] - logs[count:]

    def redrawn(self, points: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Proposals, and the log ratio of the densities of proposing back and forth."""
        return self._moved(points, self._density.draw(len(points), random))


def _fitted(terms: Floats, values: Floats, ridge: float) -> Floats:
    """The terms are of order one, so that one which few rows have stays small."""
    terms = terms - terms.mean(axis=0)
    return np.asarray(np.linalg.solve(terms.T @ terms + ridge * np.eye(terms.shape[1]), terms.T @ values), dtype=float)
