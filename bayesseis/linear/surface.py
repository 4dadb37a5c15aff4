"""One period's map from path averages, with its errors and its smoothing taken from the data.

The unknowns are relative changes of slowness. Their differences between neighbours are taken as random, and both their
size and the paths' errors are set where the data are most probable (MacKay 1992), while outliers are weighted down.
That takes the paths' errors as independent, which they are not. So two maps are then made from separate halves of the
stations, and the errors and the smoothing are raised by as much as those disagree beyond their own errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.optimize import brentq

from bayesseis._types import Floats, Ints
from bayesseis.earth.grid import Grid
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem, posterior

OUTLIER = 2.5  # errors beyond which a path's weight falls
_ROUNDS = 25
_USUAL = 0.02  # roughness, which counts as one well-resolved unknown would
_LEAST_ERROR = 2e-4  # of a path's slowness
_CLIP, _CLIPPED_VARIANCE = 1.5, 0.7785  # of a standard normal variable
_NEARBY = 2.0  # cells over which the halves' disagreement is averaged


@dataclass(frozen=True, eq=False)
class Domain:
    """The cells of a grid that are solved for."""

    grid: Grid
    cells: Ints

    @cached_property
    def differences(self) -> sparse.csr_array:
        """Rows whose sum of squares is the integral of the squared gradient, whatever the cells' size.

        A faint damping follows, which holds the corners that no path reaches.
        """
        grid, number = self.grid, self.laid(np.arange(self.cells.size), -1).ravel()
        first, second = grid.neighbours()
        first, second = (side[(number[first] >= 0) & (number[second] >= 0)] for side in (first, second))
        squeeze = np.maximum(np.cos(np.radians(0.5 * (grid.lat[first] + grid.lat[second]))), 0.02)
        weight = np.where(first // grid.columns == second // grid.columns, squeeze**-0.5, squeeze**0.5)
        identity = sparse.eye_array(self.cells.size, format="csr")
        pairs = sparse.diags_array(weight, shape=(weight.size,) * 2) @ (
            identity[number[first]] - identity[number[second]]
        )
        return sparse.vstack([pairs, identity / np.sqrt(self.cells.size)], format="csr")

    def laid(self, values: Floats | Ints, outside: float = np.nan) -> Floats:
        """From (..., cell) to (..., row, column)."""
        whole = np.full((*values.shape[:-1], self.grid.size), outside)
        whole[..., self.cells] = values
        return whole.reshape(*values.shape[:-1], *self.grid.shape)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The paths of one map."""

    shares: sparse.csr_array  # (path, cell)
    anomaly: Floats  # slowness over the reference, less 1
    stated: Floats  # its error; 0 where there is none
    length: Floats  # km
    sites: Ints  # (path, 2): a number for each end's place

    def equations(self, weights: Floats) -> Equations:
        shares = self.shares
        values = shares.data * np.repeat(weights, np.diff(shares.indptr))
        return Equations(
            sparse.csr_array((values, shares.indices, shares.indptr), shape=shares.shape), weights * self.anomaly
        )

    def problem(self, domain: Domain, weights: Floats, roughness: float) -> Problem:
        smooth = Equations(domain.differences / roughness, np.zeros(domain.differences.shape[0]))
        return Problem([self.equations(weights)], [smooth])


@dataclass(frozen=True, eq=False)
class Tuned:
    model: Floats
    sigma: Floats
    errors: Floats  # of the paths
    weights: Floats  # the inverse of those, and less for outliers
    roughness: float  # the inverse of the weight of `Domain.differences`
    disagreement: float  # of the halves, in their errors; NaN if they have too few cells in common


def tune(sheet: Sheet, domain: Domain) -> Tuned:
    (count, size), roughness, found = sheet.shares.shape, 2 * _USUAL, None
    errors = _path_errors(sheet, sheet.anomaly, 1.0)
    weights = 1 / (errors * np.maximum(np.abs(sheet.anomaly) / (2 * OUTLIER * errors), 1))
    for _ in range(_ROUNDS):
        problem = sheet.problem(domain, weights, roughness)
        found = posterior(problem, int(np.clip(4000 // min(count, size), 2, 64)), found)
        resolved = min(float(((problem.data[0].matrix @ found.draws) ** 2).sum(axis=0).mean()), 0.9 * count)
        residual, before = sheet.anomaly - sheet.shares @ found.model, (roughness, np.median(errors))
        roughness = float(np.sqrt((((domain.differences @ found.model) ** 2).sum() + _USUAL**2) / (resolved + 1)))
        errors = _path_errors(sheet, residual, resolved)
        weights = 1 / np.maximum(errors, np.abs(residual) / OUTLIER)
        if np.abs(np.log(np.divide(before, (roughness, np.median(errors))))).max() < 0.03:
            break
    found = posterior(sheet.problem(domain, weights, roughness), int(np.clip(150_000 // size, 32, 400)))
    overall, local = _disagreement(sheet, domain, weights, roughness)
    return Tuned(found.model, found.sigma * local, errors, weights, roughness / np.fmax(overall, 1.0), overall)


def _path_errors(sheet: Sheet, residual: Floats, resolved: float) -> Floats:
    """The stated errors, and as much more as the residuals show. That may fall with length, as an error of time does."""
    some = slice(None, None, 1 + residual.size // 20_000)
    squares, stated = residual[some] ** 2 / (1 - min(resolved / residual.size, 0.9)), sheet.stated[some] ** 2
    lengths, best = sheet.length / np.median(sheet.length), (np.inf, np.zeros(0))
    for power in (0.5,) if residual.size < 100 else (0.0, 0.5, 1.0):
        shape = lengths[some] ** (-2 * power)

        def excess(logarithm: float, shape: Floats = shape) -> float:
            return float(
                np.minimum(squares / (stated + np.exp(2 * logarithm) * shape), _CLIP**2).mean() - _CLIPPED_VARIANCE
            )

        low, high = np.log(_LEAST_ERROR), np.log(10.0)
        extra = np.exp(brentq(excess, low, high, xtol=1e-3) if excess(low) > 0 > excess(high) else low)
        variance = stated + extra**2 * shape
        if (cost := float(np.sum(np.log(variance) + 5 * np.log1p(squares / (4 * variance))))) < best[0]:
            best = cost, np.sqrt(sheet.stated**2 + extra**2 * lengths ** (-2 * power))
    return best[1]


def _disagreement(sheet: Sheet, domain: Domain, weights: Floats, roughness: float) -> tuple[float, Floats]:
    """The r.m.s. of the halves' difference over its error: of the whole map, and around each cell, where it is at least 1."""
    side, halves, common = np.random.default_rng(0).random(sheet.sites.max() + 1) < 0.5, [], True
    for chosen in (side[sheet.sites].all(axis=1), ~side[sheet.sites].any(axis=1)):
        half = Sheet(
            sheet.shares[np.flatnonzero(chosen)],
            *(v[chosen] for v in (sheet.anomaly, sheet.stated, sheet.length, sheet.sites)),
        )
        common &= hits(half.shares) >= 2
        halves.append(half.problem(domain, weights[chosen], roughness))
    if np.sum(common) < 10:
        return np.nan, np.ones(domain.cells.size)
    first, second = (posterior(problem, 16) for problem in halves)
    squares = np.minimum((first.model - second.model) ** 2 / (first.sigma**2 + second.sigma**2), 100) * common
    overall = squares.sum() / np.sum(common)
    total, count = (
        ndimage.gaussian_filter(domain.laid(1.0 * v, 0.0), _NEARBY, mode="constant") for v in (squares, common)
    )
    local = ((total + 0.2 * overall) / (count + 0.2)).ravel()[domain.cells]
    return float(np.sqrt(overall)), np.sqrt(np.maximum(local, 1.0))


def hits(shares: sparse.csr_array) -> Ints:
    """The number of paths through each cell."""
    return np.bincount(shares.indices, minlength=shares.shape[1])
