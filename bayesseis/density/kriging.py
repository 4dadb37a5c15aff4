"""A surface through noisy points, and how unsure it is between them: kriging with a mixture of Matérn covariances.

Its size, length and smoothness, and an error beyond those stated, are where the points are most probable. Outliers,
which automatic picks have many of, get wider errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from bayesseis._types import Bools, Floats, Ints
from bayesseis.density.regression import spread_at

MOST_POINTS = 2500
FEWEST_TO_FIT = 20
NUDGE = 0.05  # standard deviations by which the `doubts` differ
_TILE = 300  # points whose likelihood is taken together
_OUTLIER = 2.5  # errors, beyond which a point's grows as the square of its miss
_MEDIAN_SQUARE = 0.455  # of a standard normal
_EVIDENCE = 3.0  # in ln likelihood
_WIDEST = 1.5  # prior sd of the smoothness's logit, and the most that any of the four logarithms is unsure by
_AT_ONCE = 4000  # places


class Solved(NamedTuple):
    """Of all points that are kriged together."""

    inverse: Floats  # of their covariance
    weights: Floats  # that times their departures from the mean
    own: slice  # the points of one surface


@dataclass(frozen=True, eq=False)
class Kriged:
    """With no points it is only its prior: 0, give or take `sd`."""

    places: Floats  # (point, north and east), km
    values: Floats
    errors: Floats
    mean: float
    sd: float
    length: float  # km
    smooth: float = 0.0  # the share of the variance that is of order 3/2, and not 1/2
    doubts: tuple["Kriged", ...] = ()  # the same, nudged along each axis of the fit's own uncertainty
    company: Solved | None = None

    @cached_property
    def solved(self) -> Solved:
        if self.company:
            return self.company
        inverse = inverted(self.among_points())
        return Solved(inverse, inverse @ (self.values - self.mean), slice(0, self.values.size))

    def among_points(self, some: Ints | slice = slice(None)) -> Floats:
        """The covariance of the values, noise included."""
        places, noise = self.places[some], self.errors[some] ** 2 + 1e-8 * self.sd**2 + 1e-20
        return np.asarray(self._covariance(cdist(places, places)) + np.diag(noise))

    def changed(self, logarithms: Floats) -> "Kriged":
        """Its size, its length and the odds of its smooth part are multiplied, and so are those of its `doubts`."""
        size, reach, odds = np.exp(logarithms).tolist()
        smooth = odds * self.smooth / (1 + (odds - 1) * self.smooth)
        doubts = tuple(each.changed(logarithms) for each in self.doubts)
        return replace(self, sd=size * self.sd, length=reach * self.length, smooth=smooth, doubts=doubts)

    def _covariance(self, apart: Floats) -> Floats:
        return self.sd**2 * _correlation(apart / self.length, self.smooth)

    def _across(self, places: Floats) -> Iterator[Floats]:
        for part in np.array_split(places, 1 + len(places) // _AT_ONCE):
            yield self._covariance(cdist(self.places, part))

    def at(self, places: Floats) -> Floats:
        _, weights, own = self.solved
        return np.concatenate([self.mean + weights[own] @ part for part in self._across(places)])

    def sd_at(self, places: Floats) -> Floats:
        inverse, _, own = self.solved
        known = np.concatenate([(part * (inverse[own, own] @ part)).sum(axis=0) for part in self._across(places)])
        return np.asarray(np.sqrt(np.maximum(self.sd**2 - known, 0)))

    def spectrum(self, k: Floats) -> Floats:
        """Whose integral with J0(k r) k dk is the prior covariance."""
        fall = 1 / (1 + (k * self.length) ** 2)
        return np.asarray((self.sd * self.length) ** 2 * fall**1.5 * (1 - self.smooth + 3 * self.smooth * fall))


def inverted(covariance: Floats) -> Floats:
    if not covariance.size:
        return covariance
    half = linalg.lapack.dpotri(linalg.cholesky(covariance, lower=True, overwrite_a=True), lower=True)[0]
    return np.asarray(half + np.tril(half, -1).T)


def surprise(covariance: Floats, values: Floats) -> float:
    """Minus the log density of a Gaussian, less a constant."""
    root = linalg.cholesky(covariance, lower=True, check_finite=False)
    whitened = linalg.solve_triangular(root, values, lower=True, check_finite=False)
    return float(np.log(np.diag(root)).sum() + 0.5 * whitened @ whitened)


def _correlation(lengths: Floats, smooth: float) -> Floats:
    return np.asarray(np.exp(-lengths) * (1 + smooth * lengths))


def krige(
    places: Floats, values: Floats, stated: Floats, trusted: Bools, usual: tuple[float, float], *, about_zero: bool
) -> Kriged:
    """`usual` is the size and length that few points are given. Those `trusted` are never taken for outliers."""
    mean, (sd, length) = 0.0 if about_zero else float(np.median(values)), usual
    added = np.zeros(values.size)  # to the variance of outliers
    if values.size < FEWEST_TO_FIT:
        sd = max(sd, float(np.sqrt(np.mean((values - mean) ** 2))))
        return Kriged(places, values, stated, mean, sd, length)
    tiles = [(tile, cdist(places[tile], places[tile])) for tile in tiled(places, np.arange(values.size))]
    unit = max(float(np.std(values - mean)), 1e-3 * usual[0])
    # The logarithms of the size, the length, the odds of the smooth part, and the extra error.
    lowest = np.log([1e-3 * unit, 10.0, 1e-3, 1e-3 * unit])
    highest = np.log([10 * max(unit, abs(values - mean).max()), 1500.0, 1e3, 3 * unit])
    guess = np.log([unit, length, 1.0, 0.4 * unit])

    def kriged(logarithms: Floats) -> Kriged:
        size, reach, odds, extra = np.exp(logarithms).tolist()
        return Kriged(places, values, np.sqrt(stated**2 + extra**2 + added), mean, size, reach, odds / (1 + odds))

    def covariances(logarithms: Floats) -> Iterator[tuple[Ints, Floats]]:
        trial = kriged(logarithms)
        for tile, apart in tiles:
            yield tile, trial._covariance(apart) + np.diag(trial.errors[tile] ** 2)

    def cost(logarithms: Floats) -> float:
        misfit = sum(surprise(matrix, values[tile] - mean) for tile, matrix in covariances(logarithms))
        return float(misfit + 0.5 * (logarithms[2] / _WIDEST) ** 2)

    def fitted(with_extra: bool) -> tuple[float, Floats]:
        top = np.append(highest[:3], highest[3] if with_extra else lowest[3])
        bounds = list(zip(lowest, top, strict=True))
        found = optimize.minimize(cost, np.minimum(guess, top), method="L-BFGS-B", bounds=bounds, tol=1e-5)
        return found.fun + _EVIDENCE * with_extra, found.x

    # An extra error would pass real short waves off as noise, so it needs evidence.
    for forms in ([True], [True], [False, True]):
        guess = min(map(fitted, forms), key=lambda fit: fit[0])[1]
        for _ in range(3):
            for tile, matrix in list(covariances(guess)):
                inverse = inverted(matrix)
                miss = inverse @ (values[tile] - mean) / np.diag(inverse)  # of each point from what the others say
                expected = np.maximum(1 / np.diag(inverse) - added[tile], stated[tile] ** 2 + np.exp(2 * guess[3]))
                squares = miss**2 / expected
                if len(forms) == 1:  # the first fits are inflated by the outliers, which the median miss is not
                    squares /= np.clip(np.median(squares) / _MEDIAN_SQUARE, 0.1, 1)
                excess = np.maximum(squares / _OUTLIER**2, 1)
                added[tile] = np.where(trusted[tile], 0.0, expected * (excess**2 - 1))
    axes = np.linalg.cholesky(spread_at(cost, guess, _WIDEST)).T
    return replace(kriged(guess), doubts=tuple(kriged(guess + NUDGE * axis) for axis in axes))


def tiled(places: Floats, members: Ints) -> Iterator[Ints]:
    """Compact groups of points, each small enough for a quick likelihood."""
    if members.size <= _TILE:
        yield members
        return
    own = places[members]
    for half in np.array_split(members[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")], 2):
        yield from tiled(places, half)
