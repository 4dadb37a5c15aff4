"""Features that come and go, such as interfaces, within a vector of fixed length.

A slot is two coordinates, a place and a size. The lowest part of the place's range says where the feature is, and the
rest that there is none. The number of features is thus inferred, with no change of dimension.

No Gaussian describes a place. And a feature that appears displaces the other parameters, which had been standing in for
it. So each component of a mixture sees the points through `Frames`, in which the rest of the posterior looks the same
wherever the features are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri, softmax

from bayesseis._jit import inlined, kernel
from bayesseis._types import Bools, Floats, Ints

BINS = 16  # of a slot's places; one more stands for no feature
_NUDGE, _TRIAL = 1e-3, 0.1  # of a coordinate; the size of a feature that is tried
_EXPLORING = 0.06  # share of the proposed places that come from the prior
_FIRM = 5.0  # times its spread: the size of a feature that is beyond doubt
_EVEN = np.append(np.full(BINS, 1 / BINS), 0.0)
_TRUST_CHANCES, _TRUST_SIZES = 12.0, 3.0  # the independent draws that the linearised posterior counts for


class Slots(NamedTuple):
    places: Ints  # columns of the coordinates
    sizes: Ints
    chances: Floats  # prior probability of each feature
    zeros: Floats  # the coordinate of the size at which it vanishes

    @property
    def prior(self) -> Floats:
        """Of each (slot, bin)."""
        return np.column_stack([np.outer(self.chances, np.full(BINS, 1 / BINS)), 1 - self.chances])

    def bins(self, points: Floats) -> tuple[Ints, Floats]:
        """For each (point, slot): its bin, and how far through that it is."""
        share = ndtr(points.take(self.places, axis=1))  # `take` keeps one layout, so kernels compile once
        within = share / self.chances * BINS
        bins = np.minimum(within, BINS).astype(np.int64)
        return bins, np.where(bins < BINS, within - bins, (share - self.chances) / (1 - self.chances))

    def coordinates(self, bins: Ints, within: Floats | float) -> Floats:
        present, absent = self.chances * (bins + within) / BINS, self.chances + (1 - self.chances) * within
        return np.asarray(ndtri(np.clip(np.where(bins < BINS, present, absent), 1e-15, 1 - 1e-15)))

    def others(self, dimension: int) -> Bools:
        """Which coordinates belong to no slot."""
        return ~np.isin(np.arange(dimension), [*self.places, *self.sizes])


class Births(NamedTuple):
    """For each (slot, bin), the linearised posterior of a feature there, with the other slots as they are."""

    chances: Floats
    means: Floats  # of its size
    spreads: Floats
    shears: Floats  # (slot, bin, coordinate): how far a unit of size displaces the other parameters


class Restored(NamedTuple):
    points: Floats
    bins: Ints  # with `within`, as `Slots.bins` gives them
    within: Floats
    log_jacobians: Floats  # as `Frames.carry` gives them


def births(misfits: Callable[[Floats], Floats], point: Floats, slots: Slots) -> Births:
    """`misfits` takes rows of coordinates, and gives rows that begin with the prior's, one for each coordinate."""
    count, others = slots.places.size, slots.others(point.size)
    kept = np.ones(misfits(point[None]).shape[1], dtype=bool)
    kept[slots.places] = False  # their prior is in the bins

    def rows(points: Floats) -> Floats:
        return misfits(points)[:, kept]

    nudged = rows(np.vstack([point, point + _NUDGE * np.eye(point.size)[[*np.flatnonzero(others), *slots.sizes]]]))
    jacobian, of_sizes = np.split((nudged[1:] - nudged[0]) / _NUDGE, [int(others.sum())])
    response = -np.linalg.solve(jacobian @ jacobian.T, jacobian).T
    # Each slot is emptied with the others making up for it, so that arrivals stay where they are.
    empty, own = np.tile(point, (count, 1)), np.arange(count)
    empty[:, others] -= (point[slots.sizes] - slots.zeros)[:, None] * (of_sizes @ response)
    empty[own, slots.sizes] = slots.zeros
    trials = np.tile(empty[:, None], (2, 1, BINS, 1))
    trials[:, own, :, slots.places] = slots.coordinates(np.arange(BINS)[:, None], 0.5).T[:, None]
    trials[:, own, :, slots.sizes] += np.array([[_TRIAL], [-_TRIAL]])
    larger, smaller = rows(trials.reshape(-1, point.size)).reshape(2, count, BINS, -1)
    changes = (larger - smaller) / (2 * _TRIAL)
    shears = np.zeros((count, BINS + 1, point.size))
    shears[:, :BINS, others] = changes @ response
    left = changes + shears[:, :BINS, others] @ jacobian  # what the other parameters cannot imitate
    precisions, pulls = np.maximum((left**2).sum(axis=2), 1.0), -np.einsum("kbr,kr->kb", left, rows(empty))
    zeros, absent = slots.zeros[:, None], ((0, 0), (0, 1))
    gains = np.pad(0.5 * (pulls**2 / precisions - np.log(precisions) - zeros**2), absent)
    means, spreads = np.clip(zeros + pulls / precisions, -4, 4), np.pad(precisions**-0.5, absent, constant_values=1.0)
    return Births(softmax(np.log(slots.prior) + gains, axis=1), np.pad(means, absent), spreads, shears)


@dataclass(frozen=True, eq=False)
class Frames:
    """For each component, a map of points to coordinates in which it is nearly Gaussian.

    A place becomes the normal score of its rank under the component's `chances`. A size is standardised by the mean and
    spread at that place, and what it displaces is taken off the other coordinates. The places come first, so that a
    triangular root of the covariance lets each of them move alone.
    """

    slots: Slots
    linearised: Births  # each array with the component first
    chances: Floats
    means: Floats
    spreads: Floats
    firm: Bools  # (component, slot): features beyond doubt. A Gaussian suits them, so their frame stays plain

    @classmethod
    def at(cls, misfits: Callable[[Floats], Floats], points: Floats, spreads: Floats, slots: Slots) -> Self:
        """At optima, whose coordinates have these spreads."""
        found = Births(*map(np.array, zip(*(births(misfits, point, slots) for point in points), strict=True)))
        free = np.delete(np.arange(points.shape[1]), slots.places)
        found = found._replace(shears=np.ascontiguousarray(found.shears[..., free]))
        sizes = np.abs(points[:, slots.sizes] - slots.zeros) / spreads[:, slots.sizes]
        firm = (sizes > _FIRM) & (slots.bins(points)[0] < BINS)
        found.chances[firm], found.means[firm], found.spreads[firm], found.shears[firm] = _EVEN, 0.0, 1.0, 0.0
        return cls(slots, found, _exploring(found.chances, slots, firm), found.means, found.spreads, firm)

    def again(self, misfits: Callable[[Floats], Floats], points: Sequence[Floats]) -> "Frames":
        """Linearised at some points of each component."""
        found = Births(*(each.copy() for each in self.linearised))
        for k, own in enumerate(points):
            if len(own):
                mean = Births(
                    *(
                        np.mean(each, axis=0)
                        for each in zip(*(births(misfits, point, self.slots) for point in own), strict=True)
                    )
                )
                for old, new in zip(found, mean._replace(shears=mean.shears[..., self.free]), strict=True):
                    old[k, ~self.firm[k]] = new[~self.firm[k]]
        return replace(self, linearised=found)

    @cached_property
    def free(self) -> Ints:
        """The columns that are not places."""
        return np.delete(np.arange(self.linearised.shears.shape[-1] + self.slots.places.size), self.slots.places)

    @cached_property
    def filled(self) -> Floats:
        """The chance of a feature in each (component, slot)."""
        return np.where(self.firm, 1.0, 1 - self.chances[..., BINS])

    def shrunk(self, means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
        """The size in an empty slot is standard normal and apart from all else. Estimates only add noise."""
        kept = np.ones(means.shape)
        kept[:, self._sizes.size + self._sizes] = np.sqrt(self.filled)
        rest = (1 - kept**2)[..., None] * np.eye(means.shape[1])
        return means * kept, covariances * kept[:, :, None] * kept[:, None] + rest

    def carry(self, points: Floats) -> tuple[Floats, Floats]:
        """Coordinates (component, point, coordinate), and log Jacobians (point, component)."""
        bins, within = self.slots.bins(points)
        carried, jacobians, ranks = _carry(points.take(self.free, axis=1), self._sizes, bins, within, *self._tables)
        scores = ndtri(ranks.clip(1e-15, 1 - 1e-15))
        jacobians += 0.5 * ((scores**2).sum(axis=2) - (points[:, self.slots.places] ** 2).sum(axis=1)).T
        return np.concatenate([scores, carried], axis=2), jacobians

    def restore(self, components: Ints, carried: Floats) -> Restored:
        """The inverse of `carry`, with one component for each point."""
        scores = carried[:, : self._sizes.size]
        points, bins, within, shares, jacobians = _restore(
            components, carried, ndtr(scores), self.free, self._sizes, self.slots.chances, *self._tables
        )
        points[:, self.slots.places] = places = ndtri(shares)
        return Restored(points, bins, within, jacobians + 0.5 * (scores * scores - places * places).sum(axis=1))

    def slopes(self, components: Ints, carried: Floats, at: Restored, gradient: Floats) -> Floats:
        """The gradient of a log density at some points, as that of the carried coordinates' log density.

        It holds where the places of features in doubt stay as they are.
        """
        count, shears = self._sizes.size, self.linearised.shears
        found = _pull(components, gradient, self.free, self._sizes, at.bins, at.within, shears, self.spreads)
        found[:, :count] = -(scores := carried[:, :count])
        if self.firm.any():
            places = at.points[:, self.slots.places]
            stretch = np.exp(0.5 * (places**2 - scores**2)) * self._stretches[components]
            found[:, :count] += (gradient[:, self.slots.places] + places) * stretch
        return found

    @cached_property
    def _stretches(self) -> Floats:
        return self.firm * self.slots.prior[:, 0] / self.chances[..., 0]

    def fitted(self, points: Floats, weights: Floats, parents: Ints) -> "Frames":
        """To points, each worth `weights` (point, component) independent draws, for components born of `parents`."""
        first = Births(*(each[parents] for each in self.linearised))
        sizes, bins = points.take(self.slots.sizes, axis=1), self.slots.bins(points)[0]
        sums = _binned(bins, sizes, np.ascontiguousarray(weights))
        sums[..., :BINS] = gaussian_filter1d(sums[..., :BINS], 0.6, mode="reflect")
        counts, totals, squares = sums
        chances = (counts + _TRUST_CHANCES * first.chances) / (counts.sum(axis=2, keepdims=True) + _TRUST_CHANCES)
        means = (totals + _TRUST_SIZES * first.means) / (counts + _TRUST_SIZES)
        variances = (squares + _TRUST_SIZES * (first.means**2 + first.spreads**2)) / (counts + _TRUST_SIZES) - means**2
        means[..., BINS], variances[..., BINS] = 0.0, 1.0
        firm = self.firm[parents]
        chances[firm], means[firm], variances[firm] = _EVEN, 0.0, 1.0
        return Frames(self.slots, first, _exploring(chances, self.slots, firm), means, np.sqrt(variances), firm)

    @cached_property
    def _tables(self) -> tuple[Floats, ...]:
        below, logs = (
            np.cumsum(self.chances, axis=2) - self.chances,
            np.log(self.chances / self.slots.prior / self.spreads),
        )
        return self.slots.zeros, self.linearised.shears, self.means, self.spreads, self.chances, below, logs

    @cached_property
    def _sizes(self) -> Ints:
        return np.searchsorted(self.free, self.slots.sizes)


def _exploring(chances: Floats, slots: Slots, firm: Bools) -> Floats:
    """A firm feature gets so little room to vanish that the end of its range is far out, and no wall."""
    share = np.where(firm, 1e-4, _EXPLORING)[..., None]
    return (1 - share) * chances + share * slots.prior


@kernel
def _binned(bins: Ints, sizes: Floats, weights: Floats) -> Floats:
    """Sums (power of the size, component, slot, bin)."""
    sums = np.zeros((3, weights.shape[1], bins.shape[1], BINS + 1))
    for n in range(len(bins)):
        for c in range(weights.shape[1]):
            for k in range(bins.shape[1]):
                term = weights[n, c]
                for power in range(3):
                    sums[power, c, k, bins[n, k]] += term
                    term *= sizes[n, k]
    return sums


@inlined
def _neighbour(b: int, within: float) -> tuple[int, float]:
    """The nearer of the bins beside this one, and its weight in a line between their middles."""
    return min(max(b + (1 if within > 0.5 else -1), 0), BINS - 1), abs(within - 0.5)


@inlined
def _between(values: Floats, b: int, within: float) -> float:
    other, weight = _neighbour(b, within)
    return float(values[b] + weight * (values[other] - values[b]))


@inlined
def _displace(row: Floats, size: float, shears: Floats, b: int, within: float) -> None:
    other, weight = _neighbour(b, within)
    for i in range(row.size):
        row[i] += size * (shears[b, i] + weight * (shears[other, i] - shears[b, i]))


@kernel
def _carry(
    points: Floats,
    sizes: Ints,
    bins: Ints,
    within: Floats,
    zeros: Floats,
    shears: Floats,
    means: Floats,
    spreads: Floats,
    chances: Floats,
    below: Floats,
    logs: Floats,
) -> tuple[Floats, Floats, Floats]:
    count, components = len(points), len(means)
    carried, jacobians = np.empty((components, count, points.shape[1])), np.zeros((count, components))
    ranks = np.empty((components, count, sizes.size))
    for n in range(count):
        for c in range(components):
            row = carried[c, n]
            for i in range(row.size):
                row[i] = points[n, i]
            for k, column in enumerate(sizes):
                b, size = bins[n, k], points[n, column]
                jacobians[n, c] += logs[c, k, b]
                ranks[c, n, k] = below[c, k, b] + within[n, k] * chances[c, k, b]
                if b < BINS:
                    row[column] = (size - _between(means[c, k], b, within[n, k])) / spreads[c, k, b]
                    _displace(row, zeros[k] - size, shears[c, k], b, within[n, k])
    return carried, jacobians, ranks


@kernel
def _restore(
    components: Ints,
    carried: Floats,
    ranks: Floats,
    free: Ints,
    sizes: Ints,
    present: Floats,
    zeros: Floats,
    shears: Floats,
    means: Floats,
    spreads: Floats,
    chances: Floats,
    below: Floats,
    logs: Floats,
) -> tuple[Floats, Ints, Floats, Floats, Floats]:
    """Undo `_carry`. Gives points without places, bins, the way through them, shares of the prior, and Jacobians."""
    bins, within, shares = np.empty(ranks.shape, dtype=np.int64), np.empty(ranks.shape), np.empty(ranks.shape)
    points, row, jacobians = np.empty(carried.shape), np.empty(free.size), np.zeros(len(carried))
    for n, c in enumerate(components):
        for i in range(row.size):
            row[i] = carried[n, sizes.size + i]
        for k, column in enumerate(sizes):
            b = int(ranks[n, k] >= below[c, k, 1])
            for edge in range(2, BINS + 1):
                b += ranks[n, k] >= below[c, k, edge]
            part = min((ranks[n, k] - below[c, k, b]) / chances[c, k, b], 1.0)
            share = present[k] * (b + part) / BINS if b < BINS else present[k] + (1 - present[k]) * part
            bins[n, k], within[n, k], shares[n, k] = b, part, min(max(share, 1e-15), 1 - 1e-15)
            jacobians[n] += logs[c, k, b]
            if b < BINS:
                row[column] = _between(means[c, k], b, part) + spreads[c, k, b] * row[column]
                _displace(row, row[column] - zeros[k], shears[c, k], b, part)
        for i, column in enumerate(free):
            points[n, column] = row[i]
    return points, bins, within, shares, jacobians


@kernel
def _pull(
    components: Ints,
    gradient: Floats,
    free: Ints,
    sizes: Ints,
    bins: Ints,
    within: Floats,
    shears: Floats,
    spreads: Floats,
) -> Floats:
    """The transpose of `_restore`'s derivative. The columns of the places are left empty."""
    found = np.empty(gradient.shape)
    for n, c in enumerate(components):
        row = found[n, sizes.size :]
        for i, column in enumerate(free):
            row[i] = gradient[n, column]
        for k, column in enumerate(sizes):
            b, own, even, odd = bins[n, k], shears[c, k], row[column], 0.0
            if b < BINS:
                other, weight = _neighbour(b, within[n, k])
                for i in range(row.size):
                    even, odd = odd, even + row[i] * (own[b, i] + weight * (own[other, i] - own[b, i]))
                row[column] = (even + odd) * spreads[c, k, b]
    return found
