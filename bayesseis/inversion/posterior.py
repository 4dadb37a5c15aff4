"""The posterior of one site, in coordinates that are standard normal under the prior."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.inversion.tie import Tie
from bayesseis.parameterisation.base import Parameterisation
from bayesseis.parameterisation.features import Features
from bayesseis.sampling.optima import RULED_OUT
from bayesseis.sampling.priors import PriorMap
from bayesseis.targets.sketch import Means, Sketch, Slopes
from bayesseis.targets.target import SeriesTarget, Target

_NEAR, _FEW = 5e-3, 8  # more rows, all so near the first, are differences for a Jacobian
_TRIED = 96  # points on which a sketch is tried
_TOO_ROUGH, _ASTRAY = 0.8, 1.5  # the scatter of its error in log density: to screen steps, and to steer them


class Posterior:
    """A `sampling.optima.Density`. Its parameters are the Earth's, then the data's, then their noise's."""

    def __init__(self, model: Parameterisation, targets: Sequence[Target[ModelBatch]], tie: Tie | None = None) -> None:
        self.model, self.targets, self.tie = model, tuple(targets), tie
        own = {name: prior for target in targets for name, prior in target.priors.items()}
        self.prior = PriorMap({**model.priors, **dict(sorted(own.items(), key=lambda p: p[0].startswith("noise_")))})
        self.dimension = len(self.prior.free)
        if tie:
            self.features = Features(model, self.prior, tie.names)
            self._replaced = self.features.own_prior()

    @property
    def series(self) -> list[SeriesTarget]:
        """The site's own data."""
        return [target for target in self.targets if isinstance(target, SeriesTarget)]

    def only(self, targets: Sequence[Target[ModelBatch]]) -> Self:
        """Of some of the data under the site's own prior, in the same coordinates."""
        part = copy.copy(self)
        part.targets, part.tie = tuple(targets), None
        return part

    @property
    def _costed(self) -> Sequence[Target[ModelBatch] | Sketch]:
        return self.targets

    @property
    def _fitted(self) -> Sequence[Target[ModelBatch] | Sketch]:
        return self.targets

    def unpack(self, coordinates: Floats) -> tuple[ModelBatch, dict[str, Floats]]:
        """Layered models, and the value of every parameter in each."""
        parameters = self.prior.parameters(coordinates)
        return self.model.models(parameters), self.prior.named(parameters)

    def log_likelihood(self, coordinates: Floats) -> Floats:
        """Up to a constant. Minus infinity where a model is ruled out, or does not carry an observed mode."""
        models, values = self.unpack(coordinates)
        total = np.zeros(len(coordinates))
        for target in self._costed:
            for cost in target.costs(models, values):
                total -= cost
        if self.tie:
            features = self.features(coordinates, models, values)
            total += self.tie.log_density(features) + self._replaced.costs(features)
        if models.possible is not None:
            total[~models.possible] = np.nan
        return np.where(np.isnan(total), -np.inf, total)

    def log_density(self, coordinates: Floats) -> Floats:
        return self.log_likelihood(coordinates) - 0.5 * np.einsum("ni,ni->n", coordinates, coordinates)

    def misfits(self, coordinates: Floats) -> Floats:
        models, values = self.unpack(coordinates)
        near = len(coordinates) > _FEW and np.abs(coordinates - coordinates[0]).max() < _NEAR
        found = [(each.nearby_misfits if near else each.misfits)(models, values) for each in self._fitted]
        rows = np.hstack([coordinates, *found])
        if self.tie:
            rows = np.hstack([rows, self.tie.misfits(self.features(coordinates, models, values))])
        if models.possible is not None:
            rows[~models.possible] = np.nan
        return rows if np.isfinite(rows.sum()) else np.nan_to_num(rows, nan=RULED_OUT)


class Sketched(Posterior):
    """A quicker posterior that is roughly right near some points. Targets with no good sketch stay exact."""

    def __init__(self, posterior: Posterior, coordinates: Floats, power: float = 1.0) -> None:
        """A density that is to be raised to a small `power` may be rougher."""
        vars(self).update(vars(posterior))
        tried, drawn = map(self.unpack, np.split(coordinates, [_TRIED]))
        self._means = Means([reach for target in self.targets if (reach := target.reach(drawn[0]))])
        self._chosen: list[Target[ModelBatch] | Sketch] = []
        self._near: list[Target[ModelBatch] | Sketch] = []
        self._steering: list[Sketch] = []
        for target in self.targets:
            sketches = target.sketches(*drawn, self._means)
            exact = sum(target.costs(*tried)) if sketches else 0.0
            errors = [(each, power * np.std(sum(each.costs(*tried)) - exact)) for each in sketches]
            self._chosen.append(next((each for each, error in errors if error < _TOO_ROUGH), target))
            near = [each for each, error in errors if error < _ASTRAY][:1]
            self._near += near or [target]
            self._steering += near or sketches[-1:]
        self.is_quicker = any(isinstance(each, Sketch) for each in self._chosen)
        self.has_gradient = self.model.has_slopes and len(self._steering) == len(self.targets)

    @property
    def _costed(self) -> Sequence[Target[ModelBatch] | Sketch]:
        return self._chosen

    @property
    def _fitted(self) -> Sequence[Target[ModelBatch] | Sketch]:
        return self._near

    def gradient(self, coordinates: Floats) -> Floats:
        """Of `log_density`, roughly."""
        parameters = self.prior.parameters(coordinates)
        models, values = self.model.models(parameters), self.prior.named(parameters)
        slopes = Slopes(models)
        for sketch in self._steering:
            sketch.add_slopes(models, values, slopes)
        self._means.pass_on(models, slopes)
        own = coordinates
        if self.tie:
            features = self.features(coordinates, models, values)
            pulls = self.tie.pulls(features) - self._replaced.pulls(features)
            own = own + self.features.add_slopes(models, values, pulls, slopes)
        by_parameters = self.model.slopes(parameters, models, slopes)
        for name, slope in slopes.values.items():
            by_parameters[:, self.prior.names.index(name)] += slope
        return -self.prior.slopes(coordinates, parameters, by_parameters) - own
