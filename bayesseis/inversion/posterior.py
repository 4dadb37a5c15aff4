"""The posterior of one cell, in coordinates that are standard normal under the prior."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.parameterisation.smooth.parameters import Layering
from bayesseis.sampling.priors import Prior, PriorMap
from bayesseis.targets.gravity import GravityTerm
from bayesseis.targets.predictors import Predictor


class Posterior:
    """Every method takes rows of coordinates, one for each walker."""

    def __init__(
        self,
        priors: Mapping[str, Prior],
        layering: Layering,
        predictors: Sequence[Predictor],
        gravity: GravityTerm | None = None,
    ) -> None:
        self.gravity = gravity
        self.prior, self.layering, self.predictors = PriorMap(priors), layering, tuple(predictors)
        self.dimension = len(self.prior.free)

    def unpack(self, coordinates: Floats) -> tuple[ModelBatch, dict[str, Floats]]:
        """Layered models, and the value of every parameter in each."""
        parameters = self.prior.parameters(coordinates)
        return self.layering.models(parameters), dict(zip(self.prior.names, parameters.T, strict=True))

    def log_likelihood(self, coordinates: Floats) -> Floats:
        """Up to a constant. Minus infinity where a model does not carry an observed mode."""
        models, values = self.unpack(coordinates)
        total = np.zeros(len(coordinates))
        for predictor in self.predictors:
            data, scale = predictor.data, values[f"noise_{predictor.data.name}"]
            total -= 0.5 * data.deviance(predictor.residuals(models, values) / scale[:, None]).sum(axis=1)
            total -= data.size * np.log(scale)
        if self.gravity:
            total -= 0.5 * (self.gravity.residuals(models, values["moho"]) ** 2).sum(axis=1)
        return np.where(np.isnan(total), -np.inf, total)

    def log_density(self, coordinates: Floats) -> Floats:
        return self.log_likelihood(coordinates) - 0.5 * np.einsum("ni,ni->n", coordinates, coordinates)

    def misfits(self, coordinates: Floats) -> Floats:
        """Rows whose sum of squares is -2 `log_density` plus a constant, for a least-squares optimiser."""
        models, values = self.unpack(coordinates)
        columns = [coordinates]
        for predictor in self.predictors:
            data, name = predictor.data, f"noise_{predictor.data.name}"
            scale = values[name][:, None]
            whitened = predictor.residuals(models, values) / scale
            columns.append(np.copysign(np.sqrt(data.deviance(whitened)), whitened))
            columns.append(np.sqrt(2 * data.size * (np.log(scale / self.prior.priors[name].low) + 0.25)))
        if self.gravity:
            columns.append(self.gravity.residuals(models, values["moho"]))
        return np.nan_to_num(np.hstack(columns), nan=1e3)
