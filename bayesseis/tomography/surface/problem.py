"""One period's map from path averages, with its errors and its smoothing taken from the data.

The unknowns are relative changes of slowness. Their differences between neighbours are taken as random, and both their
size and the paths' errors are set where the data are most probable (MacKay 1992), while outliers are weighted down.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from bayesseis._types import Floats, Ints
from bayesseis.earth.grid import Grid
from bayesseis.jobs.store import Kept
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem, posterior

OUTLIER = 2.5  # errors beyond which a path's weight falls
_ROUNDS = 25
_USUAL = 0.02  # roughness, which counts as one well-resolved unknown would
_LEAST_ERROR = 2e-4  # of a path's slowness
_CLIP, _CLIPPED_VARIANCE = 1.5, 0.7785  # of a standard normal variable
_BORROWED = 10.0  # well-resolved unknowns that the roughness of neighbouring periods counts as
_NEAR_PERIODS = 0.25  # in ln T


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
    errors: Floats  # of the paths
    weights: Floats  # the inverse of those, and less for outliers
    roughness: float  # the inverse of the weight of `Domain.differences`
    resolved: float  # the number of unknowns that the data decide

    @classmethod
    def of(cls, kept: Kept, domain: Domain) -> Self:
        """From its arrays end to end, and its numbers."""
        values, (roughness, resolved) = kept
        errors, weights = np.split(values[domain.cells.size :], 2)
        return cls(values[: domain.cells.size], errors, weights, roughness, resolved)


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
    assert found is not None
    return Tuned(found.model, errors, weights, roughness, resolved)


def pooled(periods: Floats, tuned: Sequence[Tuned]) -> list[Tuned]:
    """A map with few paths cannot tell its roughness, and would come out smooth and sure, so neighbours lend theirs."""
    squares, resolved = np.array([(each.roughness**2, each.resolved + 0.1) for each in tuned]).T
    nearness = np.exp(-np.abs(np.subtract.outer(*[np.log(periods)] * 2)) / _NEAR_PERIODS) * resolved
    around = nearness @ squares / nearness.sum(axis=1)
    found = np.sqrt((resolved * squares + _BORROWED * around) / (resolved + _BORROWED))
    return [replace(each, roughness=float(roughness)) for each, roughness in zip(tuned, found, strict=True)]


def _path_errors(sheet: Sheet, residual: Floats, resolved: float) -> Floats:
    """The stated errors, and as much more as the residuals show. That may fall with length, as one of time does."""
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


def hits(shares: sparse.csr_array) -> Ints:
    """The number of paths through each cell."""
    return np.bincount(shares.indices, minlength=shares.shape[1])
