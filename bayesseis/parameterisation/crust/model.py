"""The default Earth."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesseis._jit import kernel
from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS, ModelBatch
from bayesseis.earth.reference import TRANSITION_ZONE
from bayesseis.parameterisation.base import Guess, Locality
from bayesseis.parameterisation.crust import steps
from bayesseis.parameterisation.crust.search import find_optima
from bayesseis.parameterisation.smooth._layering import CRUST_SHAPES, SINES_RMS
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.parameterisation.smooth.priors import DEFAULTS
from bayesseis.sampling.optima import Density, Optimum
from bayesseis.sampling.priors import Prior, PriorMap
from bayesseis.sampling.slots import Slots

_LEAST_MOHO = 0.15  # km/s by which the mantle is faster than the base of the crust

_PIVOT = 2.85  # g/cm3, about which published laws of density agree

# Five more sines stand for the bands of all finer ones, and have their variance. Data barely see such structure, but
# Vs at one depth is uncertain by it.
_GRAIN = {17: (16, 18), 19: (18, 21), 22: (21, 25), 25: (25, 31), 27: (31, 60)}
_GRAIN_NAMES = [f"crust_shape_{CRUST_SHAPES + 1 + k}" for k in range(len(_GRAIN))]
_GRAIN_SIZES = np.sqrt([np.sum(np.arange(*band) ** -2.0) for band in _GRAIN.values()]) / SINES_RMS

_PRIORS = {
    **DEFAULTS,
    "sediment_thickness": replace(DEFAULTS["sediment_thickness"], absent=0.3),
    "crust_vs_bottom": replace(DEFAULTS["crust_vs_bottom"], high=4.3, sd=0.22),
    "moho": replace(DEFAULTS["moho"], high=90.0),
    "mantle_vs": replace(DEFAULTS["mantle_vs"], low=3.9, sd=0.17),
    "density_slope": Prior(0.4, 2.8, mean=1.0, sd=0.4, log=True, limits=(0.1, 3.0)),
    **steps.PRIORS,
    **dict.fromkeys(_GRAIN_NAMES, DEFAULTS["crust_shape_1"]),
}
# Only data that see interfaces have sublayers thin enough for these, or anything to say of them.
_COARSE = dict.fromkeys(_GRAIN_NAMES, 0.0) | {"density_slope": 1.0}
_COARSE |= dict.fromkeys(steps.SIZES[steps.PARTS[0]], 0.0) | dict.fromkeys(steps.PLACES[steps.PARTS[0]], steps.ABSENT)
_AT = {name: column for column, name in enumerate(_PRIORS)}
_SIZES, _PLACES, _GRAINS = (slice(_AT[n[0]], _AT[n[-1]] + 1) for n in (steps.SIZES, steps.PLACES, _GRAIN_NAMES))


class Crust(Smooth):
    name, version, priors, summarised = "crust", 1, _PRIORS, ("moho", "vpvs", "crust_interfaces")

    def _defaults(self, locality: Locality) -> Mapping[str, Prior]:
        held = {} if locality.fine else _COARSE
        return _PRIORS | {name: replace(_PRIORS[name], low=value, high=value) for name, value in held.items()}

    def models(self, parameters: Floats) -> ModelBatch:
        """A step that is not there gets a size of 0 and a place of 2, in `parameters` too."""
        sizes, places, bottom = parameters[:, _SIZES], parameters[:, _PLACES], parameters[:, _AT["crust_vs_bottom"]]
        absent = places > 1
        sizes[absent], places[absent] = 0.0, steps.ABSENT
        np.minimum(bottom, parameters[:, _AT["mantle_vs"]] - _LEAST_MOHO, out=bottom)
        placed = np.stack([steps.TOPS + places * steps.WIDTHS, sizes], axis=1)
        sediment, crust, mantle = [placed[..., part].copy() for part in steps.PARTS]
        grain = (parameters[:, _GRAINS] * _GRAIN_SIZES) @ np.sin(np.pi * np.outer([*_GRAIN], self._sublayers.places))
        models = self._layered(parameters, (sediment, crust, mantle), grain)
        crustal = models.tables[:, DENSITY, self._crust]
        crustal *= (crustal / _PIVOT) ** (parameters[:, _AT["density_slope"], None] - 1)
        if not self.locality.fine or models.crustal_layers is None:
            return models
        return models._replace(sharp=_without_staircase(models.tables, models.crustal_layers - 1, mantle))

    def derived(self, models: ModelBatch, values: Mapping[str, Floats]) -> dict[str, Floats]:
        counted = [np.abs(values[name]) >= steps.LEAST for name in steps.SIZES[steps.PARTS[1]]]
        return {"crust_interfaces": np.sum(counted, axis=0, dtype=float)}

    def interfaces(self, values: Mapping[str, Floats]) -> Floats:
        sizes, places = (np.column_stack([values[name] for name in names]) for names in (steps.SIZES, steps.PLACES))
        tops, thicknesses = steps.spans(values, self.locality.water_depth)
        counted = (np.abs(sizes) >= steps.LEAST) & (thicknesses > 0)
        depths = np.where(counted, tops + thicknesses * (steps.TOPS + places * steps.WIDTHS), np.nan)
        return np.hstack([super().interfaces(values), depths])

    def slots(self, prior: PriorMap) -> Slots | None:
        """Of the steps that a user has left free to come and go."""
        zeros = prior.nearest(dict.fromkeys(steps.SIZES, 0.0))
        pairs = [
            (prior.free.index(place), prior.free.index(size), 1 / own.high, zeros[prior.free.index(size)])
            for place, size in zip(steps.PLACES, steps.SIZES, strict=True)
            if {place, size} <= set(prior.free)
            and (own := prior.priors[place]).mean is None
            and own.low == 0 < own.high - 1
        ]
        return Slots(*map(np.array, zip(*pairs, strict=True))) if pairs else None

    def optima(self, posterior: Density, guesses: Sequence[Guess], random: np.random.Generator) -> list[Optimum]:
        if (slots := self.slots(posterior.prior)) is None:
            return super().optima(posterior, guesses, random)
        return find_optima(self, posterior, slots, guesses, random)


@kernel
def _without_staircase(tables: Floats, first: int, placed: Floats) -> Floats:
    """The layers above `first`, then a mantle that changes only at its steps.

    Thick sublayers would convert waves at interfaces that are not there. Each layer keeps the S time of those that it
    stands for.
    """
    count = placed.shape[2]
    sharp = np.empty((len(tables), 6, first + count + 1))
    for model, table in enumerate(tables):
        own, places, sizes = sharp[model], placed[model, 0], placed[model, 1]
        for row in range(6):
            for layer in range(first + 1):
                own[row, layer] = table[row, layer]
        top = table[THICKNESS, :first].sum()
        layer, depth = first, top
        for k in range(count):
            above, time = first + k, 0.0
            while sizes[k] and depth < top + places[k] * (TRANSITION_ZONE - top) - 1e-6:
                time, depth, layer = (
                    time + table[THICKNESS, layer] / table[VS, layer],
                    depth + table[THICKNESS, layer],
                    layer + 1,
                )
            own[THICKNESS, above] = time * own[VS, above]
            for row in range(1, 6):
                own[row, above + 1] = own[row, above]
            own[VS, above + 1] += sizes[k]
            own[VP, above + 1] *= own[VS, above + 1] / own[VS, above]
        own[THICKNESS, -1] = 0.0
    return sharp
