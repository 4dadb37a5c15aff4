"""What the solvers know of data."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel, ModelBatch
from bayesseis.errors import InputError
from bayesseis.sampling.priors import Prior, PriorSetting, with_settings
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.function import UserFunction
from bayesseis.targets.sketch import LinearResiduals, Means, Reach, Sketch, Slopes

Earths = TypeVar("Earths")  # many at once, one for each walker
Values = Mapping[str, Floats]  # of parameters by name, one for each Earth

NOISE = Prior(0.5, 30.0, mean=1.0, sd=0.7, log=True, limits=(0.01, 1000.0), rests=(0.5, np.inf))  # times the errors


class Target(ABC, Generic[Earths]):
    """Observed values, their prediction from an Earth, and their noise. Make your own with `from_function`."""

    name: str
    priors: Mapping[str, Prior]  # of its own parameters: its noise's, and its nuisance parameters'

    def under(self, settings: Mapping[str, PriorSetting]) -> Self:
        """A copy whose priors are as a user has set them."""
        target = copy.copy(self)
        target.priors = with_settings(self.priors, settings)
        return target

    @abstractmethod
    def misfits(self, earths: Earths, values: Values) -> Floats:
        """Rows whose sum of squares is -2 log likelihood, less a constant."""

    def nearby_misfits(self, earths: Earths, values: Values) -> Floats:
        """The same of Earths that are all very near the first, so that first order will do."""
        return self.misfits(earths, values)

    def costs(self, earths: Earths, values: Values) -> Iterable[Floats]:
        """Terms whose sum is -log likelihood, less a constant. The sampler needs no more, so this may be quicker."""
        return [0.5 * (self.misfits(earths, values) ** 2).sum(axis=1)]

    def reach(self, earths: Earths) -> Reach | None:
        """If it sees Earths like these only through their `Means`."""
        return None

    def sketches(self, earths: Earths, values: Values, means: Means) -> list[Sketch]:
        """Its stand-ins for Earths like these, the quickest first."""
        return []

    def cautions(self, earths: Earths, values: Values) -> list[str]:
        """Of its fit by some draws of the posterior."""
        return []

    def findings(self, earths: Earths, values: Values) -> dict[str, float]:
        """What it adds to the site's summary, from the same."""
        return {}

    @staticmethod
    def from_function(
        name: str,
        forward: Callable[[LayeredModel], ArrayLike],
        observed: ArrayLike,
        sigma: ArrayLike,
        *,
        axis: ArrayLike | None = None,
        axis_label: str = "datum",
        units: str = "",
    ) -> "Target[ModelBatch]":
        """Data of your own, with Gaussian errors, for `invert_site`.

        Parameters
        ----------
        name : of the data in the result, such as ``"pmp"``.
        forward : gives the values that a `LayeredModel` predicts, shaped as `observed`. It is called some 200,000
            times. NaN rules the model out.
        observed : one number or a row of them. Those that are masked or NaN are gaps, and are left out.
        sigma : their standard errors, one for all or one for each, or their covariance matrix. They are taken as
            stated, unless the prior frees a factor on them, as with ``prior={"noise_pmp": [0.5, 10]}``.
        axis, axis_label, units : for the figure: where each value was observed, what that is, and the values' units.

        Returns
        -------
        The data set, to give to `invert_site` among its `data`.

        Examples
        --------
        >>> Target.from_function("vs_top", lambda model: model.vs[0], 2.1, 0.2)
        <Target vs_top: 1 value>
        """
        return FunctionTarget(UserFunction(name, forward, observed, sigma, axis, axis_label, units))


class SeriesTarget(Target[ModelBatch]):
    """A `DataSet` that depends on one site's layers, with a factor on its errors. The linear solution fits these."""

    has_quick_changes = False  # they cost far less than the residuals

    def __init__(self, data: DataSet, nuisance: Mapping[str, Prior], noise: Prior = NOISE) -> None:
        self.name, self.data, self.scale = data.name, data, f"noise_{data.name}"
        self.nuisance = nuisance  # each log-normal
        self.priors = {**nuisance, self.scale: noise}

    @abstractmethod
    def predict(self, models: ModelBatch, values: Values) -> Floats:
        """(model, datum); NaN where a model cannot give a value."""

    def residuals(self, models: ModelBatch, values: Values) -> Floats:
        """Whitened predictions less whitened observations (model, independent datum), before the factor."""
        return (self.predict(models, values) - self.data.observed) @ self.data.whitener.T

    def changes(self, models: ModelBatch, values: Values) -> Floats:
        """How the residuals of all models but the first, which are very close to it, differ from the first's."""
        residuals = self.residuals(models, values)
        return residuals[1:] - residuals[0]

    def share(self, influence: float) -> float:
        """Its family's say in the linear objective beside others, given `influence` of [linear]."""
        return 0.5

    def parts(self) -> list[str]:
        """For each of the data's series, the name under which a region reports its misfit."""
        return [self.name] * len(self.data.labels)

    def check(self, models: ModelBatch, values: Values) -> None:
        """Raise InputError if the data cannot be predicted for these: a typical model, then draws of the prior."""

    def factors(self, values: Values) -> Floats:
        """On the errors of the whitened residuals (model, independent datum), or (model, 1) if they share one."""
        return values[self.scale][:, None]

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        return self.misfits_of(self.residuals(earths, values), values)

    def nearby_misfits(self, earths: ModelBatch, values: Values) -> Floats:
        if not self.has_quick_changes:
            return self.misfits(earths, values)
        first = self.residuals(*first_of(earths, values, 1))
        return self.misfits_of(np.vstack([first, first + self.changes(earths, values)]), values)

    def misfits_of(self, residuals: Floats, values: Values) -> Floats:
        data, scale = self.data, values[self.scale][:, None]
        whitened = residuals / scale
        spread = np.sqrt(2 * data.size * (np.log(scale / self.priors[self.scale].low) + 0.25))
        return np.hstack([np.copysign(np.sqrt(data.deviance(whitened)), whitened), spread])

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        return self.costs_of(self.residuals(earths, values), values)

    def costs_of(self, residuals: Floats, values: Values) -> Iterable[Floats]:
        data, scale = self.data, values[self.scale]
        return 0.5 * data.deviance(residuals / scale[:, None]).sum(axis=1), data.size * np.log(scale)

    def blocks(self) -> list[tuple[str, Floats]]:
        """What cross-validation leaves out in turn: each a label, and some shapes (datum, shape) of the data."""
        data = self.data
        labels = (f"{self.name} {place:.4g} {data.axis_units}".strip() for place in data.axis)
        return list(zip(labels, np.eye(data.axis.size)[..., None], strict=True))

    def log_likelihoods(self, earths: ModelBatch, values: Values) -> Floats:
        """Of each of the `blocks` (model, block), given all the others."""
        return self.data.log_likelihoods(
            self.residuals(earths, values), self.factors(values), [shapes for _, shapes in self.blocks()]
        )

    def __repr__(self) -> str:
        return f"<Target {self.name}: {self.data.observed.size} value{'s' * (self.data.observed.size != 1)}>"


class SmoothSketch(Sketch):
    """Of data with Student's t errors that see only means of the moduli."""

    _LEARNT = 512  # Earths; more add little

    def __init__(self, target: SeriesTarget, earths: ModelBatch, values: Values, means: Means) -> None:
        self._target, (earths, values) = target, first_of(earths, values, self._LEARNT)
        self._residuals = LinearResiduals(means, [*target.nuisance], earths, values, target.residuals(earths, values))

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        return self._target.costs_of(self._residuals(earths, values), values)

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        return self._target.misfits_of(self._residuals(earths, values), values)

    def add_slopes(self, earths: ModelBatch, values: Values, slopes: Slopes) -> None:
        data, scale, residuals = self._target.data, values[self._target.scale], self._residuals(earths, values)
        pulls = residuals * (1 + 1 / data.tail) / (scale[:, None] ** 2 + residuals**2 / data.tail)
        slopes.values[self._target.scale] += (data.size - (pulls * residuals).sum(axis=1)) / scale
        self._residuals.add_slopes(pulls, slopes)


class FunctionTarget(SeriesTarget):
    """A user's function, called for one model after another."""

    _STRETCH = 1000.0  # of the solver's nudges, to about 1 m/s, as the function may round or iterate to a tolerance

    def __init__(self, function: UserFunction) -> None:
        super().__init__(function.data, {}, replace(NOISE, low=1.0, high=1.0, mean=None, sd=None))
        self._function = function

    def predict(self, models: ModelBatch, values: Values) -> Floats:
        return np.array([self._function(model) for model in models.each()])

    def check(self, models: ModelBatch, values: Values) -> None:
        if not np.isfinite(self.predict(models, values)).all(axis=1).any():
            tried = f"all of {len(models.tables)} models of the prior"
            raise InputError(f"{self._function.title} returned NaN or infinity for {tried}; return finite numbers")

    def changes(self, models: ModelBatch, values: Values) -> Floats:
        stretched = models._replace(tables=models.tables[0] + self._STRETCH * (models.tables - models.tables[0]))
        return super().changes(stretched, values) / self._STRETCH

    def cautions(self, earths: ModelBatch, values: Values) -> list[str]:
        """Errors that are taken as stated have no factor to show a misfit."""
        squares = float(np.median((self.residuals(earths, values) ** 2).sum(axis=1)))
        if self.priors[self.scale].fixed and chdtrc(self.data.size, squares / values[self.scale][0] ** 2) < 1e-3:
            return [f"{self.name} is misfitted by {math.sqrt(squares / self.data.size):.1f} times its errors"]
        return []


def first_of(earths: ModelBatch, values: Values, count: int) -> tuple[ModelBatch, Values]:
    return earths.select(slice(count)), {name: drawn[:count] for name, drawn in values.items()}


def nuisance_of(targets: Iterable[SeriesTarget]) -> dict[str, Prior]:
    return {name: prior for target in targets for name, prior in target.nuisance.items()}
