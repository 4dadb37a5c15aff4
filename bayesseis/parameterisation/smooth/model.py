"""Sediment, a smooth crust, a Moho and a mantle, as a parameterisation."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayesseis._types import Floats
from bayesseis.earth.model import P_LOSS, ModelBatch
from bayesseis.parameterisation import cover
from bayesseis.parameterisation.base import Guess, Locality, Parameterisation
from bayesseis.parameterisation.smooth import _layering, _slopes
from bayesseis.parameterisation.smooth.centring import Centring
from bayesseis.parameterisation.smooth.priors import DEFAULTS, placed_priors
from bayesseis.parameterisation.smooth.search import find_optima
from bayesseis.sampling.optima import Coordinates, Density, Optimum
from bayesseis.sampling.priors import Prior, PriorMap, PriorSetting
from bayesseis.targets.sketch import Slopes

_LATER_RISE = 0.25  # km/s: half a Moho
_PIVOTS = ("sediment_thickness", "sediment_vs", "sediment_gradient"), ("moho_width", "moho_skew", "moho_step")
_MOHO = _layering.NAMES.index("moho")


class Smooth(Parameterisation):
    name, version, priors, starts_from_profile, has_slopes = "smooth", 1, DEFAULTS, True, True
    summarised: Sequence[str] = ("moho", "vpvs")
    _crust_steps = 0  # each has a layer of its own

    def at(self, locality: Locality, settings: Mapping[str, PriorSetting]) -> Self:
        placed = copy.copy(self)
        defaults = {**self._defaults(locality), **cover.ice_priors(locality)}
        placed.locality, placed.priors = locality, placed_priors(defaults, locality, settings)
        placed.summarised = [*type(self).summarised, *["ice_thickness"] * bool(locality.ice)]
        placed.pivots = _PIVOTS[: 1 + locality.fine]  # only data that see interfaces bend the Moho's shape
        return placed

    def _defaults(self, locality: Locality) -> Mapping[str, Prior]:
        return type(self).priors

    def models(self, parameters: Floats) -> ModelBatch:
        if not self.locality.ice:
            return self._rock(parameters)
        with self._from_bed(parameters) as ice:
            return cover.covered(self._rock(parameters), self.locality, ice)

    def slopes(self, parameters: Floats, models: ModelBatch, by_layers: Slopes) -> Floats:
        if not self.locality.ice:
            return self._rock_slopes(parameters, models, by_layers)
        by_ice = sum(each[:, :, 0] for each in (by_layers.tables, by_layers.sharp) if each is not None)
        by_layers.tables = cover.uncovered(by_layers.tables)
        by_layers.sharp = None if by_layers.sharp is None else cover.uncovered(by_layers.sharp)
        rock = models._replace(tables=cover.uncovered(models.tables), crustal_layers=(models.crustal_layers or 0) - 1)
        with self._from_bed(parameters) as ice:
            found = self._rock_slopes(parameters, rock, by_layers)
        own = found[:, len(type(self).priors) :]
        own[:, : len(cover.ICE)] = cover.ice_slopes(np.asarray(by_ice), ice, self.locality)
        own[:, 0] -= found[:, _MOHO]
        return found

    @contextmanager
    def _from_bed(self, parameters: Floats) -> Iterator[Floats]:
        """Meanwhile the Moho counts from the base of the ice. It gives the ice's parameters."""
        ice, moho = parameters[:, len(type(self).priors) :], parameters[:, _MOHO].copy()
        parameters[:, _MOHO] -= ice[:, 0]
        yield ice
        parameters[:, _MOHO] = moho

    def _rock(self, parameters: Floats) -> ModelBatch:
        none, count = np.zeros((len(parameters), 2, 0)), self._sublayers.places.size
        _layering.make_room(parameters, float(self.locality.water_depth))
        return self._layered(parameters, (none, none, none), np.zeros((len(parameters), count)))

    def _rock_slopes(self, parameters: Floats, models: ModelBatch, by_layers: Slopes) -> Floats:
        none, found = (np.zeros((len(parameters), 2, 0)),) * 3, np.zeros(parameters.shape)
        grain = np.zeros((len(parameters), self._sublayers.places.size))
        _slopes.unbuild(parameters, none, grain, *self._setting, models.tables, by_layers.tables, found, none)
        return found

    @property
    def _setting(self) -> tuple[float, int, _layering.Sublayers]:
        """The kernels' arguments that no model changes."""
        return float(self.locality.water_depth), self.locality.earth.density_relation, self._sublayers

    @property
    def _sublayers(self) -> _layering.Sublayers:
        return _layering.FINE if self.locality.fine else _layering.COARSE

    @property
    def _crust(self) -> slice:
        """The sublayers from the solid surface to the Moho."""
        first = int(self.locality.water_depth > 0)
        return slice(first, first + self._sublayers.sediment_layers + self._sublayers.places.size + self._crust_steps)

    def _layered(self, parameters: Floats, steps: tuple[Floats, Floats, Floats], grain: Floats) -> ModelBatch:
        water_depth, earth = float(self.locality.water_depth), self.locality.earth
        sublayers = self._sublayers
        above_mantle = int(water_depth > 0) + sublayers.above_mantle + self._crust_steps
        tables = np.empty((len(parameters), 6, above_mantle + _layering.BELOW_MOHO))
        _layering.build(parameters, steps[0], steps[1], steps[2], grain, *self._setting, tables)
        if not earth.attenuation:
            tables[:, P_LOSS:] = 0.0
        under_moho = np.arange(tables.shape[2]) > above_mantle - sublayers.moho_edges.size
        # The mantle is smooth but its sublayers are thick, so receiver functions take the first as a half-space.
        return ModelBatch(tables, earth.spherical, above_mantle + 1, under_moho[None].astype(float))

    def interfaces(self, values: Mapping[str, Floats]) -> Floats:
        basement = cover.depth_of(self.locality, values) + values["sediment_thickness"]
        bed = [values["ice_thickness"]] if self.locality.ice else []
        return np.column_stack([*bed, np.where(values["sediment_thickness"] > 0, basement, np.nan), values["moho"]])

    def optima(self, posterior: Density, guesses: Sequence[Guess], random: np.random.Generator) -> list[Optimum]:
        return find_optima(self, posterior, guesses, random)

    def coordinates(self, prior: PriorMap, best: Optimum) -> Coordinates:
        own, shapes = prior.priors["crust_roughness"], any(name.startswith("crust_shape") for name in prior.free)
        if own.fixed or not (own.log and own.sd and shapes):
            return Coordinates()
        return Centring(prior, best, self.passing(prior).union(*self.pivots))

    def cautions(self, draws: Mapping[str, Floats], vs: NDArray[np.float32]) -> list[str]:
        """The median rise from the top of the mantle to the fastest depth within 35 km of the Moho."""
        near = draws["moho"][..., None] + 35 >= self.depths
        rise = np.median((vs * near).max(axis=-1) - draws.get("mantle_vs", self.priors["mantle_vs"].low))
        return [f"Vs rises by {rise:.2f} km/s more under the Moho, so the true one may be deeper"] * int(
            rise > _LATER_RISE
        )
