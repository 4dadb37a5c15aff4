"""Quick stand-ins for a target's costs, which are roughly right near some Earths and have derivatives."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS, ModelBatch
from bayesseis.linear.regression import regression

Values = Mapping[str, Floats]  # of parameters by name, one for each Earth

Reach = tuple[float, float]  # the least and the greatest depth that some data tell apart from the surface, km

_TERMS, _KNOT_RATIO = 5, 1.5
_RIDGE = 1e-6


class Slopes:
    """Derivatives of a cost by the tables of some Earths, by their `Means`, and by parameters that act apart."""

    def __init__(self, earths: ModelBatch) -> None:
        self.tables = np.zeros(earths.tables.shape)
        self.sharp = None if earths.sharp is None else np.zeros(earths.sharp.shape)
        self.means: Floats | None = None
        self.values: dict[str, Floats] = defaultdict(lambda: np.zeros(len(earths.tables)))


class Sketch(ABC):
    @abstractmethod
    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]: ...

    @abstractmethod
    def misfits(self, earths: ModelBatch, values: Values) -> Floats: ...

    def nearby_misfits(self, earths: ModelBatch, values: Values) -> Floats:
        return self.misfits(earths, values)

    @abstractmethod
    def add_slopes(self, earths: ModelBatch, values: Values, slopes: Slopes) -> None: ...


class Means:
    """The moduli's means about some depths, which all sketches of a site share.

    Long waves see thin layers through their Backus averages, so they are linear in these even as interfaces move.
    """

    def __init__(self, reaches: Sequence[Reach]) -> None:
        least, most = min((each[0] for each in reaches), default=1.0), max((each[1] for each in reaches), default=2.0)
        count = np.clip(np.log(most / least) / np.log(_KNOT_RATIO), 19, 27)
        knots = np.append(0.0, np.geomspace(least, most, 1 + int(count)))
        self._knots = knots, 1 / np.diff(knots)
        self._tables = self._found = np.zeros(0)

    def __call__(self, earths: ModelBatch) -> Floats:
        if earths.tables is not self._tables:
            self._tables, self._found = earths.tables, _means(earths.tables, *self._knots)
        return self._found

    def pass_on(self, earths: ModelBatch, slopes: Slopes) -> None:
        """Add the derivatives by the means to those by the tables."""
        if slopes.means is not None:
            _add_slopes(earths.tables, *self._knots, slopes.means.reshape(len(slopes.means), -1, _TERMS), slopes.tables)


class LinearResiduals:
    """Residuals as a linear function of some parameters and of the `Means`."""

    def __init__(self, means: Means, names: Sequence[str], earths: ModelBatch, values: Values, found: Floats) -> None:
        self._means, self._names, known = means, names, np.isfinite(found).all(axis=1)
        features = np.column_stack([*(values[name] for name in names), means(earths)])
        factors, self._offsets = regression(features[known], found[known], _RIDGE)
        self._of_values, self._of_means = np.split(factors, [len(names)])

    def __call__(self, earths: ModelBatch, values: Values) -> Floats:
        found = self._means(earths) @ self._of_means + self._offsets
        for name, factors in zip(self._names, self._of_values, strict=True):
            found += values[name][:, None] * factors
        return found

    def add_slopes(self, by_residuals: Floats, slopes: Slopes) -> None:
        for name, factors in zip(self._names, self._of_values, strict=True):
            slopes.values[name] += by_residuals @ factors
        by_means = by_residuals @ self._of_means.T
        slopes.means = by_means if slopes.means is None else slopes.means + by_means


@inlined
def _terms(table: Floats, layer: int) -> tuple[float, float, float, float, float]:
    density = table[DENSITY, layer]
    rigidity, compliance = density * table[VS, layer] ** 2, 1 / (density * table[VP, layer] ** 2)
    return density, rigidity, 1 / rigidity if rigidity else 0.0, compliance, rigidity * compliance


@kernel
def _means(tables: Floats, knots: Floats, inverse_widths: Floats) -> Floats:
    """Of each model, the integral of each term under a triangle at each knot."""
    means = np.zeros((len(tables), knots.size, _TERMS))
    for model, table in enumerate(tables):
        own, depth, knot, last = means[model], 0.0, 0, table.shape[1] - 1
        for layer in range(last + 1):
            bottom, terms = depth + table[THICKNESS, layer] if layer < last else knots[-1], _terms(table, layer)
            while depth < bottom and knot < knots.size - 1:
                end = min(bottom, knots[knot + 1])
                lower = (end - depth) * (0.5 * (depth + end) - knots[knot]) * inverse_widths[knot]
                for k in range(_TERMS):
                    own[knot, k] += (end - depth - lower) * terms[k]
                    own[knot + 1, k] += lower * terms[k]
                depth, knot = end, knot + (end == knots[knot + 1])
    return means.reshape(len(tables), -1)


@kernel
def _add_slopes(tables: Floats, knots: Floats, inverse_widths: Floats, by_means: Floats, slopes: Floats) -> None:
    last = tables.shape[2] - 1
    parts, by_top = np.empty(_TERMS), np.empty(last + 1)
    for model, table in enumerate(tables):
        weights, own, depth, knot, above = by_means[model], slopes[model], 0.0, 0, _terms(table, 0)
        by_top[:] = 0.0
        for layer in range(last + 1):
            if knot == knots.size - 1:
                break
            bottom, terms = depth + table[THICKNESS, layer] if layer < last else knots[-1], _terms(table, layer)
            share = (depth - knots[knot]) * inverse_widths[knot]
            for k in range(_TERMS):
                by_top[layer] += (weights[knot, k] + share * (weights[knot + 1, k] - weights[knot, k])) * (
                    above[k] - terms[k]
                )
                parts[k] = 0.0
            while depth < bottom and knot < knots.size - 1:
                end = min(bottom, knots[knot + 1])
                lower = (end - depth) * (0.5 * (depth + end) - knots[knot]) * inverse_widths[knot]
                for k in range(_TERMS):
                    parts[k] += ((end - depth - lower) * weights[knot, k] + lower * weights[knot + 1, k]) * terms[k]
                depth, knot = end, knot + (end == knots[knot + 1])
            own[DENSITY, layer] += (parts[0] + parts[1] - parts[2] - parts[3]) / table[DENSITY, layer]
            own[VS, layer] += 2 * (parts[1] - parts[2] + parts[4]) / max(table[VS, layer], 1e-9)
            own[VP, layer] -= 2 * (parts[3] + parts[4]) / table[VP, layer]
            above = terms
        deeper = 0.0
        for layer in range(last - 1, -1, -1):  # a thicker layer pushes down every interface below it
            deeper += by_top[layer + 1]
            own[THICKNESS, layer] += deeper
