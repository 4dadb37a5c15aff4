"""What a cell's data say of a few features, as a sum of Gaussian factors, and its product with what others say."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, softmax

from bayesseis._types import Floats, Ints
from bayesseis.linear.matern import Natural, inverted, times

_MOST_PARTS, _EM_STEPS = 4, 25
_WORTH = 400.0  # independent draws that a cell's are taken to be worth
_LEAST_PART = 8.0  # draws
_SHRINKING = 12.0  # draws' worth, by which a part's covariance is drawn toward that within all parts
_FARTHEST = 3.0  # of a part's sds, from its mean to its likelihood's peak
_UNSEEN = 0.12  # of a direction's precision: so much more than the prior's may be the draws' noise


@dataclass(frozen=True, eq=False)
class Messages:
    """Each is the sum over its parts of exp(log_height + shift . x - x . precision . x / 2)."""

    log_height: Floats
    precision: Floats
    shift: Floats
    starts: Ints  # of each message's parts

    @classmethod
    def of(cls, log_height: Floats, precision: Floats, shift: Floats) -> Self:
        """Just one."""
        return cls(log_height, precision, shift, np.zeros(1, dtype=np.int64))

    @classmethod
    def joined(cls, each: Sequence["Messages"]) -> Self:
        """From single ones."""
        parts = (np.concatenate([getattr(one, key) for one in each]) for key in ("log_height", "precision", "shift"))
        return cls(next(parts), next(parts), next(parts), np.cumsum([0, *(len(one.shift) for one in each[:-1])]))

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(self.starts.size), np.diff(self.starts, append=len(self.shift)))


class Parts(NamedTuple):
    """A mixture of Gaussians."""

    weights: Floats
    means: Floats
    covariances: Floats

    @staticmethod
    def of(points: Floats, shares: Floats) -> "Parts":
        """From each part's share (point, part) of each point."""
        sizes = shares.sum(axis=0)
        means = shares.T @ points / sizes[:, None]
        offsets = points - means[:, None]
        sums = (offsets * shares.T[..., None]).swapaxes(1, 2) @ offsets
        within = sums.sum(axis=0) / len(points) + 1e-8 * np.eye(points.shape[1])
        return Parts(sizes / len(points), means, (sums + _SHRINKING * within) / (sizes[:, None, None] + _SHRINKING))

    def logs(self, points: Floats) -> Floats:
        """(point, part), less a constant."""
        whiteners = np.linalg.inv(np.linalg.cholesky(self.covariances))
        squares = (((points - self.means[:, None]) @ whiteners.swapaxes(1, 2)) ** 2).sum(axis=2).T
        return np.asarray(np.log(self.weights) + np.log(whiteners.diagonal(0, 1, 2)).sum(axis=1) - 0.5 * squares)

    def over(self, prior: Natural) -> Messages:
        """The likelihood that turns this prior into the mixture.

        Where a part is no narrower than the prior, it only shifts. It still gets a peak nearby, as a likelihood that
        rose for ever would ask for ever larger fields.
        """
        roots = np.linalg.cholesky(self.covariances)
        left, axes = np.linalg.eigh(np.eye(self.means.shape[1]) - roots.swapaxes(1, 2) @ prior.precision @ roots)
        slopes = times((roots @ axes).swapaxes(1, 2), self.means @ prior.precision - prior.shift)
        left = np.maximum(np.where(left > _UNSEEN, left, 0.0), np.abs(slopes) / _FARTHEST)
        axes = np.linalg.solve(roots.swapaxes(1, 2), axes)
        precision = (axes * left[:, None]) @ axes.swapaxes(1, 2)
        shift = times(whole := precision + prior.precision, self.means)
        heights = np.log(self.weights) + 0.5 * (np.linalg.slogdet(whole)[1] - (shift * self.means).sum(axis=1))
        return Messages.of(heights, precision, shift - prior.shift)


def mixture_shares(points: Floats) -> Floats:
    """(point, part). Parts are split along one coordinate or another for as long as Akaike's criterion gains."""
    count = points.shape[1]
    shares, score = _refined(points, np.ones((len(points), 1)), 1)
    while shares.shape[1] < _MOST_PARTS:
        trials = [_split(points[:, k], shares, part) for part in range(shares.shape[1]) for k in range(min(count, 3))]
        best = max((_refined(points, trial, 3) for trial in trials), key=lambda found: found[1])[0]
        best, gained = _refined(points, best, _EM_STEPS)
        if (gained - score) * _WORTH < (count + 1) * (count + 2) / 2:
            break
        shares, score = best, gained
    return shares


def _split(values: Floats, shares: Floats, part: int) -> Floats:
    """Where the two halves' means are the most apart, which finds a small distant mode too."""
    order = np.argsort(values, kind="stable")
    weights = shares[order, part] / shares[:, part].sum()
    before, sums = np.cumsum(weights), np.cumsum(weights * (values[order] - weights @ values[order]))
    is_low = values <= values[order][np.argmax(sums**2 / (before * (1 - before) + 1e-6))]
    return np.column_stack([np.delete(shares, part, axis=1), shares[:, part] * is_low, shares[:, part] * ~is_low])


def _refined(points: Floats, shares: Floats, steps: int) -> tuple[Floats, float]:
    """By expectation-maximisation, with the mean log density."""
    for _ in range(steps):
        if shares.sum(axis=0).min() < _LEAST_PART:
            return shares, -np.inf
        shares = softmax(logs := Parts.of(points, shares).logs(points), axis=1)
    return shares, float(logsumexp(logs, axis=1).mean())


class Product(NamedTuple):
    """A message times the density of x = s + e, where s is Gaussian and e has one of several diagonal covariances.

    Arrays are over (part, kind of e). For any y of covariance C with x, the mean moves by C @ pull and the covariance
    by -C @ firmness @ C.T.
    """

    weights: Floats  # summing to 1 over each message
    pull: Floats
    firmness: Floats

    @staticmethod
    def of(messages: Messages, mean: Floats, covariance: Floats, variances: Floats, chances: Floats) -> "Product":
        owners, precision, identity = messages.owners, messages.precision, np.eye(mean.shape[1])
        whole = covariance[owners, None] + variances[:, None] * identity
        left = messages.shift - times(precision, mean[owners])
        inverse = inverted(identity + precision[:, None] @ whole)
        pull = times(inverse, left[:, None])
        logs = (messages.log_height + 0.5 * ((messages.shift + left) * mean[owners]).sum(axis=1))[:, None]
        logs = logs + 0.5 * ((times(whole, pull) * left[:, None]).sum(axis=2) + np.linalg.slogdet(inverse)[1])
        weights = chances * np.exp(logs - np.maximum.reduceat(logs.max(axis=1), messages.starts)[owners, None])
        weights /= np.add.reduceat(weights.sum(axis=1), messages.starts)[owners, None]
        return Product(weights, pull, inverse @ precision[:, None])
