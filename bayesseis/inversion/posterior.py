"""The posterior of one site, in coordinates that are standard normal under the prior."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.parameterisation.base import Parameterisation
from bayesseis.sampling.optima import RULED_OUT
from bayesseis.sampling.priors import PriorMap
from bayesseis.targets.target import SeriesTarget, Target


class Posterior:
    """A `sampling.optima.Density`. Its parameters are the Earth's, then the data's, then their noise's."""

    def __init__(self, model: Parameterisation, targets: Sequence[Target[ModelBatch]]) -> None:
        self.model, self.targets = model, tuple(targets)
        own = {name: prior for target in targets for name, prior in target.priors.items()}
        self.prior = PriorMap({**model.priors, **dict(sorted(own.items(), key=lambda p: p[0].startswith("noise_")))})
        self.dimension = len(self.prior.free)

    @property
    def series(self) -> list[SeriesTarget]:
        """The site's own data."""
        return [target for target in self.targets if isinstance(target, SeriesTarget)]

    @property
    def passing(self) -> set[str]:
        """Parameters of what comes and goes, which mean nothing on their own."""
        slots = self.model.slots(self.prior)
        return {self.prior.free[column] for column in (*slots.places, *slots.sizes)} if slots else set()

    def only(self, targets: Sequence[Target[ModelBatch]]) -> Self:
        """Of some of the data, in the same coordinates."""
        part = copy.copy(self)
        part.targets = tuple(targets)
        return part

    def unpack(self, coordinates: Floats) -> tuple[ModelBatch, dict[str, Floats]]:
        """Layered models, and the value of every parameter in each."""
        parameters = self.prior.parameters(coordinates)
        return self.model.models(parameters), self.prior.named(parameters)

    def log_likelihood(self, coordinates: Floats) -> Floats:
        """Up to a constant. Minus infinity where a model is ruled out, or does not carry an observed mode."""
        models, values = self.unpack(coordinates)
        total = np.zeros(len(coordinates))
        for target in self.targets:
            for cost in target.costs(models, values):
                total -= cost
        if models.possible is not None:
            total[~models.possible] = np.nan
        return np.where(np.isnan(total), -np.inf, total)

    def log_density(self, coordinates: Floats) -> Floats:
        return self.log_likelihood(coordinates) - 0.5 * np.einsum("ni,ni->n", coordinates, coordinates)

    def misfits(self, coordinates: Floats) -> Floats:
        models, values = self.unpack(coordinates)
        rows = np.hstack([coordinates, *(target.misfits(models, values) for target in self.targets)])
        if models.possible is not None:
            rows[~models.possible] = np.nan
        return np.nan_to_num(rows, nan=RULED_OUT)
