"""What the rest of a region says of one cell's features. It takes the place of the cell's own prior of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesseis._types import Floats
from bayesseis.linear.matern import Natural, times
from bayesseis.sampling.propagation import Local

_TAIL = 4.0  # degrees of freedom of the stand-in for a least-squares search


@dataclass(frozen=True, eq=False)
class Tie:
    """Methods take rows of features."""

    names: tuple[str, ...]
    mean: Floats  # of the fields in this cell, from all data but its own
    covariance: Floats
    local: Local
    is_heard: bool = True  # or else the cell failed in the first pass, and told the others nothing

    @cached_property
    def _kinds(self) -> tuple[Floats, Floats]:
        """For each kind of local part, the whitener of the features and the logarithm of their density's height."""
        whole = self.covariance + self.local.variances[:, None] * np.eye(self.mean.size)
        whiteners = np.linalg.inv(np.linalg.cholesky(whole))
        return whiteners, np.log(self.local.chances) + np.log(whiteners.diagonal(0, 1, 2)).sum(axis=1)

    def _weighed(self, features: Floats) -> tuple[Floats, Floats, Floats]:
        """The log density, each kind's share (row, kind) of it, and the whitened offsets (row, kind, feature)."""
        whiteners, heights = self._kinds
        white = ((features - self.mean) @ whiteners.reshape(-1, self.mean.size).T).reshape(
            len(features), heights.size, -1
        )
        logs = heights - 0.5 * np.einsum("nlk,nlk->nl", white, white)
        shares = np.exp(logs - (top := logs.max(axis=1))[:, None])
        total = shares.sum(axis=1)
        return top + np.log(total), shares / total[:, None], white

    def log_density(self, features: Floats) -> Floats:
        """Less a constant."""
        return self._weighed(features)[0]

    def pulls(self, features: Floats) -> Floats:
        """The gradient of minus that."""
        _, shares, white = self._weighed(features)
        return (shares[..., None] * white).reshape(len(features), -1) @ self._kinds[0].reshape(-1, self.mean.size)

    def misfits(self, features: Floats) -> Floats:
        """Rows that lead a search near enough. Squares cannot take the own prior away."""
        white = (features - self.mean) @ self._kinds[0][0].T
        return np.asarray(np.copysign(np.sqrt((_TAIL + 1) * np.log1p(white**2 / _TAIL)), white))

    def fields(self, features: Floats, random: np.random.Generator) -> Floats:
        """A draw of the fields' values for each row."""
        shares = self._weighed(features)[1]
        kinds = (np.cumsum(shares, axis=1)[:, :-1] < random.random((len(shares), 1))).sum(axis=1)
        told, variances = Natural.of(self.mean, self.covariance), self.local.variances
        covariances = np.linalg.inv(told.precision + np.eye(self.mean.size) / variances[:, None])
        noise = times(np.linalg.cholesky(covariances)[kinds], random.standard_normal(features.shape))
        return times(covariances[kinds], told.shift + features / variances[kinds]) + noise
