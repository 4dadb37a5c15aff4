"""Data as they are fitted: reduced observations with their noise model."""

from dataclasses import dataclass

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

    @property
    def size(self) -> int:
        """The number of independent values."""
        return len(self.whitener)

    def deviance(self, whitened: Floats) -> Floats:
        """-2 log density of each whitened residual, less a constant: its square, for a Gaussian."""
        if np.isinf(self.tail):
            return whitened * whitened
        return (self.tail + 1) * np.log1p(whitened * whitened / self.tail)

    def noise(self, scales: Floats, random: np.random.Generator) -> Floats:
        """A draw of the noise (scale, value) for each row of factors on the whitened errors."""
        shape = len(scales), self.size
        white = random.standard_normal(shape) if np.isinf(self.tail) else random.standard_t(self.tail, shape)
        return scales.reshape(len(scales), -1) * white @ np.linalg.pinv(self.whitener).T
