"""What goes on from one cell to the next in a crust: its depths, its Vp/Vs, and its mean Vs in five ranges.

The ranges are tied to the basement and the Moho, so a step in either is no step in velocity. Sediment counts by its
coordinate, which is standard normal under the cell's own prior and goes on below the point where there is none.

What the features leave out is independent between cells, so it averages away. With one range fewer in the crust, a
fast lowest crust passes for a shallow Moho in every cell that has it, and they confirm each other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesseis._jit import kernel
from bayesseis._types import Bools, Floats
from bayesseis.earth.model import THICKNESS, VS, ModelBatch
from bayesseis.linear.matern import Natural
from bayesseis.parameterisation import cover
from bayesseis.parameterisation.base import Parameterisation
from bayesseis.sampling.priors import PriorMap
from bayesseis.targets.sketch import Slopes, Values

# How much each varies across a continent, in its own units.
TYPICAL = {"moho": 5.0, "vpvs": 0.04, "sediment": 0.7}
TYPICAL |= dict.fromkeys(("upper_crust_vs", "middle_crust_vs", "lower_crust_vs"), 0.12)
TYPICAL |= dict.fromkeys(("lid_vs", "deep_vs"), 0.1)
NAMES = tuple(TYPICAL)

_PARAMETERS, _SEDIMENT, _MEANS = NAMES[:2], 2, slice(3, None)
_CRUST = 0.0, 1 / 3, 2 / 3, 1.0  # shares of the crystalline crust
_MANTLE = 50.0, 150.0  # km under the Moho
_PRIOR_DRAWS = 2048
_MIDDLE, _TAIL = 9.0, 2.0  # the squared offset of the means at which their tail begins, and its slope in the logarithm
_LEAST_FREE = 0.2  # of the typical variation; a feature that the prior leaves less room gets no field


class OwnPrior(NamedTuple):
    """What a cell's prior says of some features. Their bounds are not in it, and go on holding."""

    factor: Natural  # a uniform prior has no precision
    mean: Floats
    sd: Floats
    is_fitted: Bools  # the means, whose prior is Gaussian only near its middle

    def _bends(self, features: Floats) -> tuple[Floats, Floats, Floats]:
        """Half the gradient of the squared offset, that square, and how far the means' part of it is into the tail."""
        offsets = features - self.mean
        squares = offsets * (pulls := offsets @ self.factor.precision)
        return pulls, squares.sum(axis=1), np.maximum(squares @ self.is_fitted - _MIDDLE, 0.0) / _TAIL

    def costs(self, features: Floats) -> Floats:
        """Minus its log density. Rough crusts give the means long tails, and to divide by a Gaussian would favour them
        without limit."""
        _, squares, beyond = self._bends(features)
        return np.asarray(0.5 * (squares + _TAIL * (np.log1p(beyond) - beyond)))

    def pulls(self, features: Floats) -> Floats:
        """The gradient of the `costs`."""
        pulls, _, beyond = self._bends(features)
        return pulls / (1 + np.outer(beyond, self.is_fitted))


class Features:
    """Some of `NAMES`, in one cell."""

    def __init__(self, model: Parameterisation, prior: PriorMap, names: Sequence[str] = NAMES) -> None:
        self._model, self._prior, self._kept = model, prior, [NAMES.index(name) for name in names]
        self._sediment = [prior.free.index(name) for name in prior.free if name == "sediment_thickness"]

    def __call__(self, coordinates: Floats, models: ModelBatch, values: Values) -> Floats:
        """(model, feature)."""
        found = np.zeros((len(coordinates), len(NAMES)))
        found[:, 0], found[:, 1] = (values[name] for name in _PARAMETERS)
        found[:, _SEDIMENT] = coordinates[:, self._sediment].sum(axis=1)
        _sweep(models.tables, self._edges(values), means := found[:, _MEANS].copy(), models.tables[:0].copy())
        found[:, _MEANS] = means
        return found[:, self._kept]

    def add_slopes(self, models: ModelBatch, values: Values, by_features: Floats, slopes: Slopes) -> Floats:
        """Roughly, as the layers stretch with the ranges. Returns those by the coordinates."""
        pulls, direct = np.zeros((len(by_features), len(NAMES))), np.zeros((len(by_features), len(self._prior.free)))
        pulls[:, self._kept] = by_features
        for name, pull in zip(_PARAMETERS, pulls.T, strict=False):
            slopes.values[name] += pull
        _sweep(models.tables, self._edges(values), pulls[:, _MEANS].copy(), slopes.tables)
        direct[:, self._sediment] = pulls[:, _SEDIMENT, None]
        return direct

    def _edges(self, values: Values) -> Floats:
        basement, moho = cover.depth_of(self._model.locality, values) + values["sediment_thickness"], values["moho"]
        return np.hstack([basement[:, None] + np.outer(moho - basement, _CRUST), moho[:, None] + _MANTLE])

    def _prior_draws(self) -> Floats:
        coordinates = np.random.default_rng(0).standard_normal((len(self._prior.free), _PRIOR_DRAWS)).T
        parameters = self._prior.parameters(coordinates)
        return self(coordinates, self._model.models(parameters), self._prior.named(parameters))

    def free(self) -> tuple[str, ...]:
        """Those that the prior does not all but fix, given the ones before them."""
        draws, kept = self._prior_draws(), list[int]()
        draws -= draws.mean(axis=0)
        for k, name in enumerate(NAMES[number] for number in self._kept):
            left = draws[:, k] - draws[:, kept] @ np.linalg.lstsq(draws[:, kept], draws[:, k], rcond=None)[0]
            kept += [k] * bool(left.std() > _LEAST_FREE * TYPICAL[name])
        return tuple(NAMES[self._kept[k]] for k in kept)

    def own_prior(self) -> OwnPrior:
        """Exact for the parameters, and a Gaussian fitted to draws for the means."""
        draws, means = self._prior_draws(), [k for k, number in enumerate(self._kept) if number > _SEDIMENT]
        mean, precision = draws.mean(axis=0), np.zeros((draws.shape[1],) * 2)
        offsets, centre = (draws - mean)[:, means], mean.copy()
        precision[np.ix_(means, means)] = np.linalg.inv(offsets.T @ offsets / len(draws))
        for k, number in enumerate(self._kept):
            if number == _SEDIMENT:
                precision[k, k], centre[k] = 1.0, 0.0
            elif number < _SEDIMENT and (own := self._prior.priors[NAMES[number]]).sd and own.mean is not None:
                precision[k, k], centre[k] = own.sd**-2, own.mean
        return OwnPrior(
            Natural(precision, precision @ centre), centre, draws.std(axis=0), np.array(self._kept) > _SEDIMENT
        )


@kernel
def _sweep(tables: Floats, edges: Floats, means: Floats, by_tables: Floats) -> None:
    """Add the mean Vs between each model's edges to `means`; or, if there are `by_tables`, do the transpose."""
    for model, table in enumerate(tables):
        depth, span = 0.0, 0
        for layer in range(table.shape[1]):
            bottom = depth + table[THICKNESS, layer]
            while span < means.shape[1] and edges[model, span] < bottom:
                top, base = edges[model, span], edges[model, span + 1]
                share = (min(bottom, base) - max(depth, top)) / (base - top)
                if len(by_tables):
                    by_tables[model, VS, layer] += share * means[model, span]
                else:
                    means[model, span] += share * table[VS, layer]
                if base > bottom:
                    break
                span += 1
            depth = bottom
