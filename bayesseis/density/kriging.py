"""A surface through noisy points, and how unsure it is between them: kriging with a Matérn covariance.

Its size, length and order, and an error beyond those stated, are where the points are most probable. Outliers,
which automatic picks have many of, get wider errors.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import linalg, optimize, special
from scipy.spatial.distance import cdist

from bayesseis._types import Bools, Floats, Ints

MOST_POINTS = 2500
FEWEST_TO_FIT = 20
_TILE = 300  # points whose likelihood is taken together
_OUTLIER = 2.5  # errors, beyond which a point's grows as the square of its miss
_MEDIAN_SQUARE = 0.455  # of a standard normal
_EVIDENCE = 3.0  # in ln likelihood
_AT_ONCE = 4000  # places


@dataclass(frozen=True, eq=False)
class Kriged:
    """With no points it is only its prior: 0, give or take `sd`."""

    places: Floats  # (point, north and east), km
    values: Floats
    errors: Floats
    mean: float
    sd: float
    length: float  # km
    smooth: bool = False  # of order 3/2, and not 1/2

    @cached_property
    def _root(self) -> Floats:
        covariance = self._covariance(self.places) + np.diag(self.errors**2 + 1e-8 * self.sd**2 + 1e-20)
        return np.asarray(linalg.cholesky(covariance, lower=True))

    def _covariance(self, places: Floats) -> Floats:
        return np.asarray(self.sd**2 * _correlation(cdist(self.places, places) / self.length, self.smooth))

    def _whitened(self, columns: Floats) -> Floats:
        return np.asarray(linalg.solve_triangular(self._root, columns, lower=True)) if self.values.size else columns

    def at(self, places: Floats) -> Floats:
        if not self.values.size:
            return np.full(len(places), self.mean)
        weights = linalg.cho_solve((self._root, True), self.values - self.mean)
        return np.concatenate([self.mean + weights @ self._covariance(part) for part in _parts(places)])

    def sd_at(self, places: Floats) -> Floats:
        known = np.concatenate([(self._whitened(self._covariance(part)) ** 2).sum(axis=0) for part in _parts(places)])
        return np.asarray(np.sqrt(np.maximum(self.sd**2 - known, 0)))

    def spectrum(self, k: Floats) -> Floats:
        """Whose integral with J0(k r) k dk is the prior covariance."""
        return np.asarray(
            (1 + 2 * self.smooth) * (self.sd * self.length) ** 2 / (1 + (k * self.length) ** 2) ** (1.5 + self.smooth)
        )

    def filtered_covariance(self, places: Floats, gain: Callable[[Floats], Floats]) -> Floats:
        """Of the surface's error at `places`, once that has been through a filter which fades at short wavelengths."""
        between, across = cdist(places, places), cdist(self.places, places)
        reach = max(between.max(), across.max(initial=0), 1.0)
        k = np.append(np.linspace(0, 0.3, int(reach) + 1000), np.linspace(0.301, 3, 1000))
        distances = reach * np.linspace(0, 1, 500) ** 2
        weights = special.j0(np.outer(distances, k)) * (self.spectrum(k) * k * np.gradient(k))
        own, cross = (np.interp(apart, distances, weights @ gain(k) ** n) for apart, n in ((between, 2), (across, 1)))
        known = self._whitened(cross)
        sizes, shapes = np.linalg.eigh(own - known.T @ known)  # interpolation can leave a size just under 0
        return np.asarray((shapes * np.maximum(sizes, 0)) @ shapes.T)


def _correlation(lengths: Floats, smooth: bool) -> Floats:
    return np.asarray(np.exp(-lengths) * (1 + lengths if smooth else 1.0))


def _parts(places: Floats) -> list[Floats]:
    return np.array_split(places, 1 + len(places) // _AT_ONCE)


def krige(
    places: Floats, values: Floats, stated: Floats, trusted: Bools, usual: tuple[float, float], *, about_zero: bool
) -> Kriged:
    """`usual` is the size and length that few points are given. Those `trusted` are never taken for outliers."""
    mean, (sd, length), extra = 0.0 if about_zero else float(np.median(values)), usual, 0.0
    added = np.zeros(values.size)  # to the variance of outliers
    if values.size < FEWEST_TO_FIT:
        sd = max(sd, float(np.sqrt(np.mean((values - mean) ** 2))))
        return Kriged(places, values, stated, mean, sd, length)
    tiles = [(tile, cdist(places[tile], places[tile])) for tile in _tiles(places, np.arange(values.size))]
    unit = max(float(np.std(values - mean)), 1e-3 * usual[0])
    lowest, highest = (
        np.log([1e-3 * unit, 10.0, 1e-3 * unit]),
        np.log([10 * max(unit, abs(values - mean).max()), 1500.0, 3 * unit]),
    )
    guess = np.log([unit, length, 0.4 * unit])

    def covariances(logarithms: Floats, smooth: bool) -> Iterator[tuple[Ints, Floats]]:
        size, reach, more = np.exp(logarithms)
        for tile, apart in tiles:
            noise = stated[tile] ** 2 + more**2 + added[tile]
            yield tile, size**2 * _correlation(apart / reach, smooth) + np.diag(noise)

    def cost(logarithms: Floats, smooth: bool) -> float:
        roots = [
            (tile, linalg.cholesky(matrix, lower=True, check_finite=False))
            for tile, matrix in covariances(logarithms, smooth)
        ]
        whitened = (linalg.solve_triangular(root, values[tile] - mean, lower=True) for tile, root in roots)
        return float(
            sum(np.log(np.diag(root)).sum() for _, root in roots) + 0.5 * sum(each @ each for each in whitened)
        )

    def fitted(smooth: bool, with_extra: bool) -> tuple[float, Floats, bool]:
        top = np.append(highest[:2], highest[2] if with_extra else lowest[2])
        bounds = list(zip(lowest, top, strict=True))
        found = optimize.minimize(cost, np.minimum(guess, top), (smooth,), "L-BFGS-B", bounds=bounds, tol=1e-5)
        return found.fun + _EVIDENCE * (smooth + with_extra), found.x, smooth

    # Either a smooth surface or an extra error would pass real short waves off as noise, so each needs evidence.
    for forms in ([(False, True)], [(False, True)], list(product((False, True), repeat=2))):
        _, guess, smooth = min((fitted(*form) for form in forms), key=lambda fit: fit[0])
        sd, length, extra = np.exp(guess).tolist()
        for _ in range(3):
            for tile, matrix in list(covariances(guess, smooth)):
                inverse = linalg.inv(matrix)
                miss = inverse @ (values[tile] - mean) / np.diag(inverse)  # of each point from what the others say
                expected = np.maximum(1 / np.diag(inverse) - added[tile], stated[tile] ** 2 + extra**2)
                squares = miss**2 / expected
                if len(forms) == 1:  # the first fits are inflated by the outliers, which the median miss is not
                    squares /= np.clip(np.median(squares) / _MEDIAN_SQUARE, 0.1, 1)
                excess = np.maximum(squares / _OUTLIER**2, 1)
                added[tile] = np.where(trusted[tile], 0.0, expected * (excess**2 - 1))
    return Kriged(places, values, np.sqrt(stated**2 + extra**2 + added), mean, sd, length, smooth)


def _tiles(places: Floats, members: Ints) -> Iterator[Ints]:
    if members.size <= _TILE:
        yield members
        return
    own = places[members]
    for half in np.array_split(members[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")], 2):
        yield from _tiles(places, half)
