"""A mixture of Student-t distributions that approximates a posterior. It only shapes proposals."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit, logsumexp

from bayesseis._jit import kernel
from bayesseis._types import Bools, Floats, Ints
from bayesseis.sampling.slots import Frames, Slots

TAIL = 12.0  # degrees of freedom
_EM_STEPS = 8
_NUDGE = 1e-5
_TRIALS = 4  # draws, beyond two for each component
_STEADY = 0.8  # the chance of a feature, above which its place moves with all else
_LEAST_SHARE = 0.002  # of the points; a component with less is dropped


class Mixture:
    """Components with weights, means (component, coordinate) and scale matrices.

    With `frames`, those are in each component's frame.
    """

    def __init__(self, weights: Floats, means: Floats, covariances: Floats, frames: Frames | None = None) -> None:
        self.frames = frames
        self.smooth = np.ones(means.shape, dtype=bool)  # False for the place of a feature in doubt
        if frames:  # which has made those places standard normal, and apart from all else
            self.smooth[:, : frames.firm.shape[1]] = frames.firm
            both = self.smooth[:, :, None] & self.smooth[:, None]
            means, covariances = means * self.smooth, np.where(both, covariances, np.eye(means.shape[1]))
        self.weights, self.means, self.covariances = weights / weights.sum(), means, covariances
        self.size, self.dimension = means.shape
        self.roots: Floats = np.asarray(np.linalg.cholesky(covariances), dtype=float)
        inverses = np.array([solve_triangular(root, np.eye(self.dimension), lower=True) for root in self.roots])
        self._whitener = inverses.reshape(-1, self.dimension).T.copy()
        self._whiteners = inverses.transpose(0, 2, 1).copy()
        self._offsets = np.einsum("kij,kj->ki", inverses, means)
        self._columns = np.ascontiguousarray(self.roots.transpose(0, 2, 1), dtype=np.float64)
        self._log_heights = np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)

    @cached_property
    def steady(self) -> Bools:
        """True for each (component, coordinate), but for the place of a feature that comes and goes."""
        steady = np.ones(self.means.shape, dtype=bool)
        if self.frames:
            steady[:, : self.frames.filled.shape[1]] = self.frames.filled > _STEADY
        return steady

    def locate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For each point: the log density less a constant, each component's share of it, and whitened coordinates."""
        if self.frames is None:
            whitened = (points @ self._whitener).reshape(len(points), self.size, self.dimension)
            return *_weigh(whitened, self._offsets, np.tile(self._log_heights, (len(points), 1))), whitened
        carried, jacobians = self.frames.carry(points)
        whitened = np.ascontiguousarray((carried @ self._whiteners).transpose(1, 0, 2))
        return *_weigh(whitened, self._offsets, self._log_heights + jacobians), whitened

    def framed(self, misfits: Callable[[Floats], Floats], slots: Slots) -> "Mixture":
        """Of Laplace's approximations at optima: the same, with slots that may fill and empty."""
        spreads = np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))
        frames, covariances = Frames.at(misfits, self.means, spreads, slots), []
        carried = frames.carry(self.means)[0][np.arange(self.size), np.arange(self.size)]
        for k, (mean, covariance) in enumerate(zip(self.means, self.covariances, strict=True)):
            # The covariance is that with the doubtful features held in place. Their places are then free of all else.
            loose = np.flatnonzero(~frames.firm[k])
            moving = np.delete(np.arange(mean.size), slots.places[loose])
            jacobian = (frames.carry(mean + _NUDGE * np.eye(mean.size)[moving])[0][k] - carried[k]) / _NUDGE
            covariances.append(jacobian.T @ np.linalg.inv(np.linalg.inv(covariance)[np.ix_(moving, moving)]) @ jacobian)
            covariances[k][loose, loose], carried[k, loose] = 1.0, 0.0
        return Mixture(self.weights, carried, np.array(covariances), frames)

    def reframed(self, misfits: Callable[[Floats], Floats], points: Floats) -> "Mixture":
        """With what features displace found again, at some of these draws. An optimum is no typical draw."""
        if not self.frames:
            return self
        owners = self.locate(points)[1].argmax(axis=1)
        own = [points[owners == k][: 2 + round(_TRIALS * np.mean(owners == k))] for k in range(self.size)]
        return Mixture(self.weights, self.means, self.covariances, self.frames.again(misfits, own))

    def log_density(self, points: Floats) -> Floats:
        """Normalised."""
        half = 0.5 * self.dimension
        return (
            self.locate(points)[0]
            + math.lgamma(TAIL / 2 + half)
            - math.lgamma(TAIL / 2)
            - half * math.log(TAIL * math.pi)
        )

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        whitened = random.standard_normal((count, self.dimension)) / np.sqrt(random.chisquare(TAIL, (count, 1)) / TAIL)
        return self.place(random.choice(self.size, count, p=self.weights), whitened)

    def place(self, components: Ints, whitened: Floats) -> Floats:
        """Points from their whitened coordinates in the given components."""
        points = self.means[components] + _times(whitened, self._columns, components)
        return self.frames.restore(components, points).points if self.frames else points

    def located(self, components: Ints, whitened: Floats) -> tuple[Floats, tuple[Floats, Floats, Floats]]:
        """`place`, and `locate` of those points."""
        if self.size > 1:
            return (points := self.place(components, whitened)), self.locate(points)
        points, logs = self.means + whitened @ self._columns[0], self._log_heights + log_student(whitened)
        if self.frames:
            restored = self.frames.restore(components, points)
            points, logs = restored.points, logs + restored.log_jacobians
        return points, (logs, np.ones((len(points), 1)), whitened[:, None])

    def excess_slopes(self, components: Ints, whitened: Floats, gradient: Callable[[Floats], Floats]) -> Floats:
        """Of a log density over a standard normal's, along the `smooth` whitened coordinates. 0 where it has none."""
        carried = self.means[components] + _times(whitened, self._columns, components)
        with np.errstate(all="ignore"):
            if self.frames:
                restored = self.frames.restore(components, carried)
                slopes = self.frames.slopes(components, carried, restored, gradient(restored.points))
            else:
                slopes = gradient(carried)
            slopes = _times(slopes, self.roots, components) + whitened
        return np.where(np.isfinite(slopes) & self.smooth[components], slopes, 0.0)


@kernel
def _weigh(whitened: Floats, offsets: Floats, log_heights: Floats) -> tuple[Floats, Floats]:
    """Centre `whitened` in place. Returns the log densities and the components' shares."""
    count, (size, dimension) = len(whitened), offsets.shape
    totals, shares = np.empty(count), np.empty((count, size))
    for n in range(count):
        highest = -math.inf
        for k in range(size):
            row, offset, even, odd = whitened[n, k], offsets[k], 0.0, 0.0
            for i in range(dimension):
                row[i] -= offset[i]
            for i in range(dimension):
                even, odd = odd, even + row[i] * row[i]  # two sums, so that neither waits for the other
            shares[n, k] = log_heights[n, k] - 0.5 * (TAIL + dimension) * math.log(1.0 + (even + odd) / TAIL)
            highest = max(highest, shares[n, k])
        total = 0.0
        for k in range(size):
            shares[n, k] = math.exp(shares[n, k] - highest)
            total += shares[n, k]
        for k in range(size):
            shares[n, k] /= total
        totals[n] = highest + math.log(total)
    return totals, shares


def _times(rows: Floats, matrices: Floats, components: Ints) -> Floats:
    """Each row times its component's matrix."""
    counts = np.bincount(components, minlength=1)
    products = rows @ matrices[commonest := counts.argmax()]
    for k in np.flatnonzero(counts):
        if k != commonest:
            own = components == k
            products[own] = rows[own] @ matrices[k]
    return np.asarray(products)


def fit_mixture(points: Floats, start: Mixture, size: int, effective: float, shares: Floats | None = None) -> Mixture:
    """Refit by expectation-maximisation to points that are worth `effective` independent ones.

    The heaviest components are split until there are `size`. Each covariance is drawn toward the one it had in
    `start`, so a component with few points keeps a usable shape. `shares` of the points may replace those of `start`.
    """
    dimension, worth = start.dimension, effective / len(points)
    shares, parents, frames = start.locate(points)[1] if shares is None else shares, np.arange(start.size), start.frames
    carried = frames.carry(points)[0] if frames else [points] * start.size
    for step in range(_EM_STEPS if size > 1 else _EM_STEPS // 3):
        alive = shares.mean(axis=0) > _LEAST_SHARE
        shares, parents = shares[:, alive], parents[alive]
        while step == 0 and len(parents) < size:
            heaviest = int(np.argmax(shares.sum(axis=0)))
            parent = parents[heaviest]
            moved = shares[:, heaviest] * _one_side(carried[parent], shares[:, heaviest], start.covariances[parent])
            shares[:, heaviest] -= moved
            shares, parents = np.column_stack([shares, moved]), np.append(parents, parent)
        if start.frames and (frames := start.frames.fitted(points, worth * shares, parents)):
            carried = frames.carry(points)[0]
        counts, covariances = shares.sum(axis=0) + 1e-9, start.covariances[parents]
        means = (np.einsum("nk,kni->ki", shares, carried) if frames else shares.T @ points) / counts[:, None]
        for k, mean in enumerate(means):
            near = shares[:, k] > 0.01
            centred = ((carried[k] if frames else points)[near] - mean) * np.sqrt(shares[near, k, None])
            covariances[k] = (worth * centred.T @ centred + dimension * covariances[k]) / (
                worth * counts[k] + dimension
            )
        if frames:
            means, covariances = frames.shrunk(means, covariances)
        shares = Mixture(counts, means, covariances, frames).locate(points)[1]
    # Light components get more than their share of proposals, which costs little and keeps minor modes in touch.
    pooled = _pooled(Mixture(counts / counts.sum() + 0.4 / len(counts), means, covariances))
    return Mixture(pooled.weights, means, pooled.covariances, frames) if frames else pooled


def _pooled(mixture: Mixture) -> Mixture:
    """Draw each covariance toward its neighbours'. Parts of one mode differ in few directions; the rest is noise."""
    distances = (mixture.locate(mixture.means)[2] ** 2).sum(axis=2)
    kinship = mixture.weights * np.exp(-np.maximum(distances, distances.T) / mixture.dimension)
    pooled = np.einsum("kl,lij->kij", kinship / kinship.sum(axis=1, keepdims=True), mixture.covariances)
    return Mixture(mixture.weights, mixture.means, 0.5 * (mixture.covariances + pooled))


def _one_side(points: Floats, shares: Floats, covariance: Floats) -> Floats:
    """Which points lie beyond the mean in the direction along which the cloud bends or swells most."""
    centred = points - shares @ points / shares.sum()
    white = solve_triangular(np.linalg.cholesky(covariance), centred.T, lower=True).T
    third_moments = np.hstack([(white.T * (shares * column)) @ white for column in white.T])
    direction = np.linalg.eigh(third_moments @ third_moments.T)[1][:, -1]
    return np.asarray(white @ direction > 0, dtype=float)


def log_evidence(
    log_density: Callable[[Floats], Floats], draws: Floats, mixture: Mixture, random: np.random.Generator
) -> float:
    """The density's integral, by bridge sampling (Meng and Wong 1996) from its draws and an overlapping mixture's."""
    own, other = (log_density(each) - mixture.log_density(each) for each in (draws, mixture.draw(len(draws), random)))
    return bridged(own, other)[0]


def bridged(own: Floats, other: Floats) -> tuple[float, float]:
    """A log ratio of integrals and its error, from the log ratio of the densities at equally many draws of each."""
    estimate = float(np.median(own))
    for _ in range(50):
        above, below = logsumexp(other - np.logaddexp(other, estimate)), logsumexp(-np.logaddexp(own, estimate))
        estimate, change = above - below, above - below - estimate
        if abs(change) < 1e-4:
            break
    offsets = np.concatenate([own, other]) - estimate
    return float(estimate), float((expit(offsets) @ expit(-offsets) + 1e-300) ** -0.5)


def log_student(whitened: Floats) -> Floats:
    """The log density of a component at its whitened coordinates, less a constant."""
    return -0.5 * (TAIL + whitened.shape[1]) * np.log1p(np.einsum("ni,ni->n", whitened, whitened) / TAIL)
