"""The default Earth."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, ModelBatch
from bayesseis.earth.reference import TRANSITION_ZONE
from bayesseis.parameterisation import cover
from bayesseis.parameterisation.base import Guess, Locality
from bayesseis.parameterisation.crust import steps
from bayesseis.parameterisation.crust._mantle import with_staircase, without_staircase
from bayesseis.parameterisation.crust.search import find_optima
from bayesseis.parameterisation.smooth._layering import COARSE, CRUST_SHAPES, FINE, SINES_RMS, make_room
from bayesseis.parameterisation.smooth._slopes import unbuild
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.parameterisation.smooth.priors import DEFAULTS
from bayesseis.sampling.optima import Density, Optimum
from bayesseis.sampling.priors import Prior, PriorMap
from bayesseis.sampling.slots import Slots
from bayesseis.targets.sketch import Slopes

_LEAST_MOHO = 0.15  # km/s by which the mantle is faster than the base of the crust

_PIVOT = 2.85  # g/cm3, about which published laws of density agree

# Five more sines stand for the bands of all finer ones, and have their variance. Data barely see such structure, but
# Vs at one depth is uncertain by it.
_GRAIN = {17: (16, 18), 19: (18, 21), 22: (21, 25), 25: (25, 31), 27: (31, 60)}
_GRAIN_NAMES = [f"crust_shape_{CRUST_SHAPES + 1 + k}" for k in range(len(_GRAIN))]
_GRAIN_SIZES = np.sqrt([np.sum(np.arange(*band) ** -2.0) for band in _GRAIN.values()]) / SINES_RMS
_GRAIN_SHAPES = [_GRAIN_SIZES[:, None] * np.sin(np.pi * np.outer([*_GRAIN], each.places)) for each in (COARSE, FINE)]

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
_COARSE = dict.fromkeys(_GRAIN_NAMES, 0.0)
_COARSE |= dict.fromkeys(steps.SIZES[steps.PARTS[0]], 0.0) | dict.fromkeys(steps.PLACES[steps.PARTS[0]], steps.ABSENT)
_AT = {name: column for column, name in enumerate(_PRIORS)}
_SIZES, _PLACES, _GRAINS = (slice(_AT[n[0]], _AT[n[-1]] + 1) for n in (steps.SIZES, steps.PLACES, _GRAIN_NAMES))


class Crust(Smooth):
    name, version, priors, summarised = "crust", 1, _PRIORS, ("moho", "vpvs", "crust_interfaces")
    _crust_steps = len(steps.SIZES[steps.PARTS[1]])

    def _defaults(self, locality: Locality) -> Mapping[str, Prior]:
        if locality.fine:
            return _PRIORS
        held = _COARSE if locality.sees_density else _COARSE | {"density_slope": 1.0}
        return _PRIORS | {name: replace(_PRIORS[name], low=value, high=value) for name, value in held.items()}

    def _rock(self, parameters: Floats) -> ModelBatch:
        """A step that is not there gets a size of 0 and a place of 2, in `parameters` too."""
        sizes, places, bottom = parameters[:, _SIZES], parameters[:, _PLACES], parameters[:, _AT["crust_vs_bottom"]]
        absent = places > 1
        sizes[absent], places[absent] = 0.0, steps.ABSENT
        np.minimum(bottom, parameters[:, _AT["mantle_vs"]] - _LEAST_MOHO, out=bottom)
        make_room(parameters, float(self.locality.water_depth))
        placed = _placed(parameters)
        models = self._layered(parameters, placed, parameters[:, _GRAINS] @ self._grain)
        if (excess := parameters[:, _AT["density_slope"], None] - 1).any():
            crustal = models.tables[:, DENSITY, self._crust]
            crustal *= np.exp(np.log(crustal / _PIVOT) * excess)
        if not self.locality.fine or models.crustal_layers is None:
            return models
        return models._replace(sharp=without_staircase(models.tables, models.crustal_layers - 1, placed[2]))

    def _rock_slopes(self, parameters: Floats, models: ModelBatch, by_layers: Slopes) -> Floats:
        placed, found, by_tables = _placed(parameters), np.zeros(parameters.shape), by_layers.tables
        by_steps = 0 * placed[0], 0 * placed[1], 0 * placed[2]
        if models.crustal_layers is not None and by_layers.sharp is not None:
            first = models.crustal_layers - 1
            with_staircase(models.tables, first, placed[2], by_layers.sharp, by_tables, by_steps[2])
        if ((power := parameters[:, _AT["density_slope"], None]) != 1).any():
            scaled = models.tables[:, DENSITY, self._crust]
            logs, by_logs = np.log(scaled / _PIVOT) / power, by_tables[:, DENSITY, self._crust] * scaled
            found[:, _AT["density_slope"]], scaled[:] = (by_logs * logs).sum(axis=1), _PIVOT * np.exp(logs)
            by_tables[:, DENSITY, self._crust] = by_logs * power / scaled
        grain = parameters[:, _GRAINS] @ self._grain
        by_grain = unbuild(parameters, placed, grain, *self._setting, models.tables, by_tables, found, by_steps)
        span, shares = _mantle_extent(parameters)[1], placed[2][:, 0]
        by_steps[2][:, 0] *= (shares * span > steps.UNDER_MOHO + 1e-9) / span
        by_moho, by_lower = ((by_steps[2][:, 0] * each).sum(axis=1) for each in (shares, shares - 1))
        found[:, _AT["moho"]] += by_moho
        found[:, _AT["moho_width"]] += by_lower * (1 - parameters[:, _AT["moho_skew"]])
        found[:, _AT["moho_skew"]] -= by_lower * parameters[:, _AT["moho_width"]]
        by_places, found[:, _SIZES] = np.concatenate(by_steps, axis=2).transpose(1, 0, 2)
        found[:, _PLACES], found[:, _GRAINS] = by_places * steps.WIDTHS, by_grain @ self._grain.T
        held = parameters[:, _AT["crust_vs_bottom"]] >= parameters[:, _AT["mantle_vs"]] - _LEAST_MOHO
        found[held, _AT["mantle_vs"]] += found[held, _AT["crust_vs_bottom"]]
        found[held, _AT["crust_vs_bottom"]] = 0.0
        return found

    @property
    def _grain(self) -> Floats:
        """(sine, sublayer)."""
        return _GRAIN_SHAPES[self.locality.fine]

    def derived(self, models: ModelBatch, values: Mapping[str, Floats]) -> dict[str, Floats]:
        depths = steps.interfaces(values, cover.depth_of(self.locality, values))[:, steps.PARTS[1]]
        return {"crust_interfaces": np.isfinite(depths).sum(axis=1, dtype=float)}

    def interfaces(self, values: Mapping[str, Floats]) -> Floats:
        return np.hstack([super().interfaces(values), steps.interfaces(values, cover.depth_of(self.locality, values))])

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


def _placed(parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """The steps (model, place or size, step) of sediment, crust and mantle."""
    placed = np.stack([steps.TOPS + parameters[:, _PLACES] * steps.WIDTHS, parameters[:, _SIZES]], axis=1)
    sediment, crust, mantle = (placed[..., part].copy() for part in steps.PARTS)
    lower, span = _mantle_extent(parameters)
    mantle[:, 0] = np.maximum(mantle[:, 0] - lower, steps.UNDER_MOHO) / span
    return sediment, crust, mantle


def _mantle_extent(parameters: Floats) -> tuple[Floats, Floats]:
    """Columns of the distance from the Moho to the base of its gradient, and from there to the transition zone."""
    lower = (1 - parameters[:, _AT["moho_skew"], None]) * parameters[:, _AT["moho_width"], None]
    return lower, TRANSITION_ZONE - parameters[:, _AT["moho"], None] - lower
