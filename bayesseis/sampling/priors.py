"""Priors of single parameters, and the map to them from standard normal coordinates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from bayesseis._jit import inlined, kernel
from bayesseis._section import Section
from bayesseis._types import Floats, Ints
from bayesseis.errors import InputError

_REACH, _DENSITY = 8, 128  # the map is tabulated over so many standard deviations, with so many nodes in each
_NODES = np.linspace(-_REACH, _REACH, 2 * _REACH * _DENSITY + 1)


class PriorError(InputError):
    """The prior of the parameter `name` is impossible."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(name, problem)
        self.name, self.problem = name, problem

    def __str__(self) -> str:
        return f"prior of {self.name}: {self.problem}"


class PriorSetting(Section):
    """A user's prior: bounds, a Gaussian, both, or a fixed value (a bare number, in the configuration)."""

    min: float | None = None
    max: float | None = None
    mean: float | None = None
    sd: float | None = Field(None, gt=0)
    value: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, int | float) and not isinstance(given, bool):
            return {"value": given}
        if isinstance(given, list) and len(given) == 2:
            return {"min": given[0], "max": given[1]}
        if not isinstance(given, dict | cls):
            raise ValueError("give one number, [min, max], or a table of min, max, mean and sd")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.value is not None and any(v is not None for v in (self.min, self.max, self.mean, self.sd)):
            raise ValueError("a fixed value takes no min, max, mean or sd; remove one or the other")
        if (self.mean is None) != (self.sd is None):
            raise ValueError("a Gaussian prior needs both mean and sd")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(
                "min must be below max; for a Gaussian, write { mean = ..., sd = ... }; to fix it, give one number"
            )
        return self


class Floor(NamedTuple):
    """Raises a lower bound by factor x (another parameter)^power."""

    parameter: str
    factor: float
    power: float


@dataclass(frozen=True)
class Prior:
    """Uniform or Gaussian between bounds; with `log`, in the logarithm (`sd` is then of the logarithm)."""

    low: float
    high: float
    mean: float | None = None
    sd: float | None = None
    log: bool = False
    limits: tuple[float, float] = (-np.inf, np.inf)  # what a user may widen the bounds to
    units: str = ""
    floor: Floor | None = None  # of a default prior only
    absent: float = 0.0  # the probability of exactly 0, beside the rest of the distribution
    rests: tuple[float, float] = (-np.inf, np.inf)  # a posterior may rightly sit on a bound at or beyond these

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def overridden(self, name: str, setting: PriorSetting) -> "Prior":
        """This prior with a user's setting applied. Bounds alone keep its shape; a Gaussian replaces it."""
        lowest, highest = self.limits
        for key in ("value", "min", "max", "mean"):
            value = getattr(setting, key)
            if value is not None and not lowest <= value <= highest:
                span = f"{lowest:g} to {highest:g} {self.units}".strip()
                raise PriorError(name, f"{key} {value:g} is not possible; give a number from {span}")
        may_lack = setting.value is None and setting.mean is None and not setting.min
        prior = replace(self, floor=None, absent=self.absent * may_lack)
        if setting.value is not None:
            return replace(prior, low=setting.value, high=setting.value)
        if setting.mean is not None:
            spread = min(setting.sd or 0.0, 1e3 * (highest - lowest))  # any wider is as flat, and loses digits
            prior = replace(prior, low=lowest, high=highest, mean=setting.mean, sd=spread, log=False)
        elif self.fixed and (setting.min is not None or setting.max is not None):
            prior = replace(prior, low=lowest, high=highest)
        low = prior.low if setting.min is None else setting.min
        high = prior.high if setting.max is None else setting.max
        if low >= high and not prior.fixed:
            raise PriorError(name, f"the range would run from {low:g} to {high:g}; give both min and max")
        if setting.mean is not None and not low <= setting.mean <= high:
            raise PriorError(name, f"mean {setting.mean:g} must lie between min and max")
        if setting.mean is None and prior.mean is not None and not low <= prior.mean <= high:
            prior = replace(prior, mean=None, sd=None)  # the default's centre is excluded, so its shape says nothing
        if prior.log and low <= 0:
            low = min(prior.low, high / 100)
        return replace(prior, low=low, high=high)

    def __str__(self) -> str:
        if self.fixed:
            return f"fixed at {self.low:g} {self.units}".strip()
        span = f"{self.low:g} to {self.high:g} {self.units}".strip()
        if self.floor:
            span += ", the lower bound raised by {1:g} {0}^{2:g}".format(*self.floor)
        if self.absent:
            span += f", or none with probability {self.absent:g}"
        if self.mean is None:
            return f"{'log-' * self.log}uniform, {span}"
        return f"{'log-' * self.log}normal ({self.mean:g}, {self.sd:g}), {span}"


def with_settings(defaults: Mapping[str, Prior], settings: Mapping[str, PriorSetting]) -> dict[str, Prior]:
    return {
        name: each.overridden(name, settings[name]) if name in settings else each for name, each in defaults.items()
    }


class PriorMap:
    """Maps coordinates that are standard normal under the prior to the parameters. Fixed ones take no coordinate."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self.priors = dict(priors)
        self.names: Sequence[str] = tuple(priors)
        self.free: Sequence[str] = tuple(name for name, prior in priors.items() if not prior.fixed)
        self._columns = np.array([self.names.index(name) for name in self.free], dtype=np.int64)
        self._fixed = np.array([prior.low for prior in priors.values()], dtype=float)
        free = [priors[name] for name in self.free]
        self._log = np.array([prior.log for prior in free], dtype=bool)
        self._normal = np.array([prior.mean is not None for prior in free], dtype=bool)
        self._low = self._fixed[self._columns]
        self._high = np.array([prior.high for prior in free], dtype=float)
        self._centre = self._scaled(np.array([p.low if p.mean is None else p.mean for p in free], dtype=float))
        self._sd = np.array([prior.sd or 1.0 for prior in free], dtype=float)
        self._start = self._cumulative(self._low)
        self._span = self._cumulative(self._high) - self._start
        self._absent = np.array([prior.absent for prior in free], dtype=float)
        self._floors = [(i, p, p.floor) for i, p in enumerate(priors.values()) if p.floor and not p.fixed]

    def _scaled(self, values: Floats) -> Floats:
        return np.where(self._log, np.log(np.maximum(values, 1e-300)), values)

    def _cumulative(self, values: Floats) -> Floats:
        standard = (self._scaled(values) - self._centre) / self._sd
        return np.where(self._normal, ndtr(standard), standard)

    def _squeezes(self, values: Floats) -> Iterator[tuple[int, float, Floats]]:
        """For each prior with a floor: its column, its upper bound, and the share of its range that is left."""
        for column, prior, floor in self._floors:
            rise = floor.factor * values[..., self.names.index(floor.parameter)] ** floor.power
            yield column, prior.high, 1 - rise / (prior.high - prior.low)

    @cached_property
    def _table(self) -> tuple[Floats, Ints]:
        """The distinct maps at `_NODES`, and each free parameter's. Evaluating them would be slower."""
        present = (ndtr(_NODES[:, None]) - self._absent) / (1 - self._absent)
        share = self._start + self._span * np.maximum(present, 0.0)
        share[:, self._normal] = ndtri(np.clip(share[:, self._normal], 1e-300, 1 - 1e-16))
        free = self._centre + self._sd * share
        free[:, self._log] = np.exp(free[:, self._log])
        maps, firsts = np.where(present < 0, 0.0, np.clip(free, self._low, self._high)).T, dict[Prior, int]()
        own = [firsts.setdefault(self.priors[name], i) for i, name in enumerate(self.free)]
        kept, rows = np.unique(np.array(own, dtype=np.int64), return_inverse=True)
        return maps[kept], rows

    def parameters(self, coordinates: Floats) -> Floats:
        """Rows of coordinates to rows of all parameters, in the order of `names`."""
        values = np.empty((len(coordinates), len(self.names)))
        values[:] = self._fixed
        _interpolate(*self._table, np.ascontiguousarray(coordinates, dtype=float), self._columns, values)
        for column, high, kept in self._squeezes(values):
            values[:, column] = high - (high - values[:, column]) * kept
        return values

    def slopes(self, coordinates: Floats, parameters: Floats, by_parameters: Floats) -> Floats:
        """Derivatives by the coordinates, from those by the `parameters` that they give, which it uses up."""
        for column, prior, floor in self._floors:
            base = parameters[:, other := self.names.index(floor.parameter)]
            share = floor.factor * base**floor.power / (prior.high - prior.low)
            rise = (prior.high - parameters[:, column]) / (1 - share) * share * floor.power / np.maximum(base, 1e-300)
            by_parameters[:, other] += by_parameters[:, column] * rise
            by_parameters[:, column] *= 1 - share
        return _rates(*self._table, np.ascontiguousarray(coordinates, dtype=float), self._columns, by_parameters)

    def named(self, parameters: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, parameters.T, strict=True))

    def nearest(self, values: Mapping[str, float]) -> Floats:
        """Coordinates at which these parameters are as given, and the others typical."""
        typical = dict(zip(self.names, self.parameters(np.zeros((1, len(self.free))))[0], strict=True))
        return self.coordinates(np.array([values.get(name, value) for name, value in typical.items()]))

    def coordinates(self, parameters: Floats, margin: float = 0.01) -> Floats:
        """The inverse of `parameters`, kept `margin` of the prior's probability inside the bounds."""
        parameters = parameters.copy()
        for column, high, kept in self._squeezes(parameters):
            parameters[..., column] = high - (high - parameters[..., column]) / kept
        share = (
            self._cumulative(np.clip(parameters[..., self._columns], self._low, self._high)) - self._start
        ) / self._span
        share = self._absent + (1 - self._absent) * np.clip(share, margin, 1 - margin)
        lacking = (parameters[..., self._columns] == 0) & (self._absent > 0)
        return np.asarray(ndtri(np.where(lacking, self._absent / 2, share)))


@inlined
def _node(coordinate: float) -> tuple[np.uint64, float]:
    """The node before, and the way on to the next. Beyond the nodes the ends are held."""
    place = (coordinate + _REACH) * _DENSITY
    place = min(place, _NODES.size - 3.0) if place > 1.0 else 1.0
    return np.uint64(int(place)), place - math.floor(place)


@kernel
def _interpolate(maps: Floats, rows: Ints, coordinates: Floats, columns: Ints, values: Floats) -> None:
    """Cubic interpolation, good to about 1e-9 of a prior's width."""
    for i, column in enumerate(columns):
        own, found, one = maps[rows[i]], values[:, column], np.uint64(1)
        for n in range(len(coordinates)):
            node, t = _node(coordinates[n, i])
            before, here, after = own[node - one], own[node], own[node + one]
            bends = (2 - t) * (before - 2 * here + after) + (1 + t) * (here - 2 * after + own[node + one + one])
            found[n] = min(max(here + t * (after - here - (1 - t) * bends * (1 / 6)), here), after)


@kernel
def _rates(maps: Floats, rows: Ints, coordinates: Floats, columns: Ints, by_values: Floats) -> Floats:
    """Derivatives by the coordinates, from the slope between two nodes, which is 0 where a value is absent."""
    found = np.empty(coordinates.shape)
    for i, column in enumerate(columns):
        own = maps[rows[i]]
        for n in range(len(coordinates)):
            node = _node(coordinates[n, i])[0]
            found[n, i] = (own[node + np.uint64(1)] - own[node]) * _DENSITY * by_values[n, column] if own[node] else 0.0
    return found
