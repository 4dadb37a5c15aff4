"""A cell's posterior on its own data, as much of it as its neighbours and gravity need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward.attraction import Moments
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.tie import Tie
from bayesseis.linear.matern import Natural, inverted, times
from bayesseis.parameterisation.features import Features, OwnPrior
from bayesseis.sampling.messages import Messages, Parts, Product, mixture_shares
from bayesseis.targets.gravity import Cavity

LEVELS = (np.arange(50) + 0.5) / 50  # at which a cell's own quantiles are kept
MAPPED = ("dispersion", "hv")  # the data types that a grid has as maps
_FOR_GRAVITY = 512  # draws


@dataclass(frozen=True, eq=False)
class Cloud:
    """Draws. Without fields there are no features, and without gravity no moments."""

    features: Floats
    shares: Floats  # (draw, part) of a mixture of Gaussians in the features
    moments: Floats  # (draw, part of the density, moment)
    is_prior: bool = False  # the cell has no seismic data

    @classmethod
    def of(cls, posterior: Posterior, points: Floats, names: tuple[str, ...], moments: Moments | None) -> Self:
        models, values = posterior.unpack(points)
        parts = moments.parts(models, values["moho"]) if moments else np.zeros((len(points), 1, 0))
        if not names:
            parts = parts[:: -(-len(parts) // _FOR_GRAVITY)]
            return cls(np.zeros((len(parts), 0)), np.zeros((len(parts), 0)), parts)
        features = Features(posterior.model, posterior.prior, names)(points, models, values)
        shares = mixture_shares(features) if posterior.series else np.ones((len(points), 1))
        return cls(features, shares, parts, not posterior.series)

    def packed(self) -> tuple[Any, list[int]]:
        table = np.hstack([self.features, self.shares, self.moments.reshape(len(self.moments), -1)])
        return table.astype(np.float32), [
            self.features.shape[1],
            self.shares.shape[1],
            self.moments.shape[1],
            self.is_prior,
        ]

    @classmethod
    def unpacked(cls, table: Floats, sizes: list[int]) -> Self:
        features, shares, moments = np.split(table, np.cumsum(sizes[:2]), axis=1)
        return cls(
            features.astype(float), shares.astype(float), moments.reshape(len(table), sizes[2], -1), bool(sizes[3])
        )

    @cached_property
    def _joint(self) -> Parts:
        return Parts.of(np.hstack([self.features, self.moments.reshape(len(self.moments), -1)]), self.shares)

    def message(self, own: Natural, gravity: Cavity | None = None) -> Messages:
        """The likelihood of the features, by the cell's seismic data and by its gravity."""
        found, (_, means, covariances) = Parts.of(self.features, self.shares).over(own), self._joint
        if self.is_prior:
            found = Messages.of(0 * found.log_height, 0 * found.precision, 0 * found.shift)
        if gravity is None:
            return found
        height, more = _through(means, covariances, self.features.shape[1], gravity.matrix, gravity.target)
        return Messages.of(found.log_height + height, found.precision + more.precision, found.shift + more.shift)

    def tied(self, tie: Tie, own: Natural) -> Floats:
        """Draws of the moments, given the neighbours too. Draws are moved, as too few would survive reweighting."""
        count, variances, (_, means, covariances) = self.features.shape[1], tie.local.variances, self._joint
        product = Product.of(self.message(own), tie.mean[None], tie.covariance[None], variances, tie.local.chances)
        whole = tie.covariance + variances[:, None] * np.eye(count)
        centres, spreads = tie.mean + times(whole, product.pull), whole - whole @ product.firmness @ whole

        random, chances = np.random.default_rng(0), product.weights.ravel()
        ladder = (np.arange(_FOR_GRAVITY) + 0.5) / _FOR_GRAVITY
        parts, kinds = np.divmod(np.searchsorted(np.cumsum(chances)[:-1], ladder), len(variances))
        moved = np.empty((_FOR_GRAVITY, *self.moments.shape[1:]))
        for part in np.unique(parts).tolist():
            rows, inner = np.flatnonzero(parts == part), covariances[part, :count, :count]
            steps = (random.permutation(rows.size) + 0.5) / rows.size * self.shares[:, part].sum()
            drawn = np.searchsorted(np.cumsum(self.shares[:-1, part]), steps)
            white = np.linalg.solve(np.linalg.cholesky(inner), (self.features[drawn] - means[part, :count]).T).T
            features = centres[part, kinds[rows]] + times(np.linalg.cholesky(spreads[part])[kinds[rows]], white)
            changes = (features - self.features[drawn]) @ np.linalg.solve(inner, covariances[part, :count, count:])
            moved[rows] = self.moments[drawn] + changes.reshape(-1, *moved.shape[1:])
        return moved


def _through(means: Floats, covariances: Floats, count: int, matrix: Floats, target: Floats) -> tuple[Floats, Natural]:
    """Of Gaussians in `count` features and some y: what exp(-|matrix @ y - target|^2 / 2) says of the features."""
    slopes = covariances[:, count:, :count] @ inverted(covariances[:, :count, :count])
    left = covariances[:, count:, count:] - slopes @ covariances[:, :count, count:]
    roots = np.linalg.cholesky(np.eye(len(matrix)) + matrix @ left @ matrix.T)
    wanted = target - (means[:, count:] - times(slopes, means[:, :count])) @ matrix.T
    rows, wanted = np.linalg.solve(roots, matrix @ slopes), np.linalg.solve(roots, wanted[..., None])[..., 0]
    heights = -0.5 * (wanted**2).sum(axis=1) - np.log(roots.diagonal(0, 1, 2)).sum(axis=1)
    return heights, Natural(rows.swapaxes(1, 2) @ rows, times(rows.swapaxes(1, 2), wanted))


class Statement(NamedTuple):
    """What the first rank keeps of a cell."""

    own: OwnPrior
    message: Messages
    of_maps: Floats  # about the precision that its maps alone would give
    quantiles: Floats  # (feature, level)


def statement_of(posterior: Posterior, names: tuple[str, ...], points: Floats, cloud: Cloud) -> Statement:
    own, quantiles = (
        Features(posterior.model, posterior.prior, names).own_prior(),
        np.quantile(cloud.features, LEVELS, axis=0).T,
    )
    return Statement(own, cloud.message(own.factor), _of_maps(posterior, points, cloud.features), quantiles)


def _of_maps(posterior: Posterior, points: Floats, features: Floats) -> Floats:
    """With the features and the misfits taken as linear in the coordinates, as they are near these points."""
    drawn, count = posterior.unpack(points), features.shape[1]
    misfits = [target.misfits(*drawn) for target in posterior.series if target.data.family in MAPPED]
    both, design = np.nan_to_num(np.hstack([features, *misfits])), np.column_stack([np.ones(len(points)), points])
    factors = np.linalg.lstsq(design, both, rcond=None)[0]
    left, rows = both - design @ factors, both.shape[1] - count
    covariance = factors[1:].T @ factors[1:] + left.T @ left / len(left) + 1e-10 * np.eye(both.shape[1])
    return np.asarray(_through(factors[:1], covariance[None], count, np.eye(rows), np.zeros(rows))[1].precision[0])
