"""Data as they are fitted: reduced observations with their noise model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesseis._types import Floats, Ints

POOR_FIT = 2.0  # r.m.s. whitened residual of a data set
HIGH_NOISE = 3.0  # inferred factor on its errors


@dataclass(frozen=True, eq=False)
class DataSet:
    """Values that share one noise scale. Solvers, storage and figures know data only in this form."""

    name: str
    family: str  # its kind's key
    axis_name: str
    axis_units: str
    units: str
    axis: Floats  # period or time of each value
    observed: Floats
    sigma: Floats  # standard error of each value, modelling error included
    whitener: Floats  # turns residuals into uncorrelated ones of unit variance; it may have fewer rows than columns
    tail: float  # degrees of freedom of Student's t for the whitened residuals; infinite for a Gaussian
    series: Ints  # for each value, its place in `labels`
    labels: tuple[str, ...]
    # The measurements' own errors, before modelling error; NaN where none is stated. None if they are `sigma`.
    stated: Floats | None = field(default=None, kw_only=True, compare=False)

    @property
    def size(self) -> int:
        """The number of independent values."""
        return len(self.whitener)

    def constants(self) -> dict[str, Any]:
        """What is stored beside its errors, as variables of xarray."""
        return {}

    def deviance(self, whitened: Floats) -> Floats:
        """-2 log density of each whitened residual, less a constant: its square, for a Gaussian."""
        if np.isinf(self.tail):
            return whitened * whitened
        return (self.tail + 1) * np.log1p(whitened * whitened / self.tail)

    def log_likelihoods(self, residuals: Floats, factors: Floats, blocks: Sequence[Floats]) -> Floats:
        """From whitened residuals and the factors on their errors: that of each block, given the others.

        A Gaussian block is some shapes of the data. With Student's t, each whitened
        residual is independent and stands for its own datum.
        """
        if np.isfinite(self.tail):
            scales = np.log(np.diag(self.whitener))
            scales += np.linalg.slogdet(self.whitener)[1] / self.size - scales.mean()
            peak = (
                math.lgamma(0.5 * self.tail + 0.5) - math.lgamma(0.5 * self.tail) - 0.5 * math.log(self.tail * math.pi)
            )
            return np.asarray(peak + scales - np.log(factors) - 0.5 * self.deviance(residuals / factors))
        weights, found = np.broadcast_to(factors**-2.0, residuals.shape), []
        for shapes in (self.whitener @ block for block in blocks):
            size, pulls = shapes.shape[1], (weights * residuals) @ shapes
            precisions = (weights @ (shapes[:, :, None] * shapes[:, None]).reshape(-1, size * size)).reshape(
                -1, size, size
            )
            squares = (np.linalg.solve(precisions, pulls[..., None])[..., 0] * pulls).sum(axis=1)
            found.append(0.5 * (np.linalg.slogdet(precisions)[1] - squares - size * math.log(2 * math.pi)))
        return np.column_stack(found)

    def noise(self, scales: Floats, random: np.random.Generator) -> Floats:
        """A draw of the noise (scale, value) for each row of factors on the whitened errors."""
        shape = len(scales), self.size
        white = random.standard_normal(shape) if np.isinf(self.tail) else random.standard_t(self.tail, shape)
        return scales.reshape(len(scales), -1) * white @ np.linalg.pinv(self.whitener).T
