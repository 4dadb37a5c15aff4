"""Several surfaces whose points err together, as a station's thickness and Vp/Vs do, and the errors of their gravity.

Kriged apart, each surface would keep noise that is correlated with the error of the other, and a regression on both
would be biased. Kriged together, all errors are independent of all estimates. The surfaces' priors are independent.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse, special
from scipy.spatial.distance import cdist

from bayesseis._types import Floats
from bayesseis.density.kriging import NUDGE, Kriged, Solved, inverted, surprise, tiled

Pair = tuple[int, int]
_CHANGE = 1.5  # by which a logarithm is expected to differ from that of the separate fit
_STRONGEST = 0.97  # correlation; at 1, one combination of two points would count as exact


class Filtered(NamedTuple):
    """A surface as gravity sees it."""

    surface: Kriged
    gain: Callable[[Floats], Floats]  # at each wavenumber; it must fade at short wavelengths
    scale: Floats  # a factor at each place


def together(parts: Sequence[Kriged], correlations: Mapping[Pair, sparse.csr_array]) -> list[Kriged]:
    """`correlations` are those of the errors of one part's points with another's."""
    ends = np.cumsum([0, *(part.values.size for part in parts)])
    own = [slice(*ends[i : i + 2]) for i in range(len(parts))]
    covariance = linalg.block_diag(*(part.among_points() for part in parts))
    for (i, j), correlation in correlations.items():
        covariance[own[i], own[j]] = shared = _shared(parts[i], parts[j], _STRONGEST * correlation).toarray()
        covariance[own[j], own[i]] = shared.T
    inverse = inverted(covariance)
    weights = inverse @ np.concatenate([part.values - part.mean for part in parts])
    return [replace(part, company=Solved(inverse, weights, rows)) for part, rows in zip(parts, own, strict=True)]


def _shared(first: Kriged, second: Kriged, correlation: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(correlation.multiply(first.errors[:, None]).multiply(second.errors))


def refitted(first: Kriged, second: Kriged, pairs: sparse.csr_array) -> tuple[Kriged, Kriged, float]:
    """The covariances, and the correlation of errors, under which two surfaces' points are most probable.

    `pairs` is 1 for points that were measured together. Each surface shows part of the other's noise, so their short
    waves are better told together than apart.
    """
    count, shared = first.values.size, _shared(first, second, _STRONGEST * pairs)
    places, tiles = np.vstack([first.places, second.places]), []
    for tile in tiled(places, np.arange(len(places))):
        one, other = tile[tile < count], tile[tile >= count] - count
        values = np.append(first.values[one] - first.mean, second.values[other] - second.mean)
        tiles.append((one, other, shared[one][:, other].toarray(), values))

    def cost(trial: Floats) -> float:
        a, b = first.changed(trial[:3]), second.changed(trial[3:6])
        blocks = ([[a.among_points(i), trial[6] * c], [trial[6] * c.T, b.among_points(j)]] for i, j, c, _ in tiles)
        misfit = sum(surprise(np.block(block), tile[3]) for block, tile in zip(blocks, tiles, strict=True))
        return float(misfit + 0.5 * trial[:6] @ trial[:6] / _CHANGE**2)

    bounds = [(-3.0, 3.0)] * 6 + [(-1.0, 1.0)]
    best = optimize.minimize(cost, np.zeros(7), method="L-BFGS-B", bounds=bounds, tol=1e-5).x
    return first.changed(best[:3]), second.changed(best[3:6]), float(best[6])


def filtered_errors(seen: Sequence[Filtered], places: Floats) -> dict[Pair, Floats]:
    """The covariance of each filtered surface's error with each later one's, and with its own, at `places`.

    It includes what comes of not knowing the priors. Those set how far short waves are damped, and so their gain.
    """
    between, across = cdist(places, places), [cdist(each.surface.places, places) for each in seen]
    reach = max(between.max(), *(apart.max(initial=0) for apart in across), 1.0)
    k = np.append(np.linspace(0, 0.3, int(reach) + 1000), np.linspace(0.301, 3, 1000))
    distances = reach * np.linspace(0, 1, 500) ** 2
    hankel = special.j0(np.outer(distances, k)) * (k * np.gradient(k))

    def covariance(apart: Floats, spectrum: Floats) -> Floats:
        return np.interp(apart, distances, hankel @ spectrum)

    def from_points(i: int, spectrum: Floats) -> Floats:
        return covariance(across[i], spectrum * seen[i].gain(k)) * seen[i].scale

    surfaces = [each.surface for each in seen]
    cross = [from_points(i, surface.spectrum(k)) for i, surface in enumerate(surfaces)]
    shifts = [np.zeros((len(seen), len(places)))]
    for i, surface in enumerate(surfaces):
        (inverse, weights, own), usual = surface.solved, surface.among_points()
        for other in surface.doubts:
            change = inverse[:, own] @ ((usual - other.among_points()) @ weights[own])
            shift = np.array([change[each.solved.own] @ cross[j] for j, each in enumerate(surfaces)])
            shift[i] += weights[own] @ from_points(i, other.spectrum(k) - surface.spectrum(k))
            shifts.append(shift / NUDGE)
    doubts, found = np.stack(shifts, axis=1), {}
    for i, j in combinations_with_replacement(range(len(seen)), 2):
        inverse, _, own = surfaces[i].solved
        found[i, j] = doubts[i].T @ doubts[j] - cross[i].T @ (inverse[own, surfaces[j].solved.own] @ cross[j])
        if i == j:
            prior = covariance(between, surfaces[i].spectrum(k) * seen[i].gain(k) ** 2)
            found[i, j] += prior * np.outer(seen[i].scale, seen[i].scale)
    return found
