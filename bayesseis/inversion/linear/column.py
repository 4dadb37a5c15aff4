"""The fixed layers of a deterministic model, and all that follows from their shear velocities."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth import rocks
from bayesseis.earth.model import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, LayeredModel, ModelBatch
from bayesseis.earth.reference import DEEP_LAYERS, SEDIMENT_VS, TRANSITION_ZONE, over_reference, upper_mantle
from bayesseis.earth.settings import EarthSettings

# Below the solid surface, km.
_EDGES = np.concatenate(
    [
        [0, 0.25, 0.5, 1, 2, 3],
        np.arange(4, 60, 2),
        np.arange(60, 87, 3),
        [90, 98, 110, 125, 145, 170, 200, 240, 290, 345],
    ]
)
_CRUSTAL_DEPTH = 110.0  # km; receiver functions are computed down to here
_MOHO_WINDOW = 4.0  # km above and below an interface over which its contrast is taken


class Column:
    """Layers from the rock's `surface` to the transition zone, with an interface at the basement if that is known."""

    def __init__(
        self, water_depth: float, basement_depth: float | None, vpvs: float, earth: EarthSettings, ice: float = 0.0
    ) -> None:
        self.surface, self.at_sea, self.ice, self.earth = water_depth + ice, water_depth > 0, ice, earth
        self._cover = np.array(
            [self.surface, *(rocks.ICE[1:] if ice else (rocks.WATER_VP, 0, rocks.WATER_DENSITY, 0, 0))]
        )
        edges = np.append(self.surface + _EDGES, TRANSITION_ZONE)
        self.basement: int | None = None  # the layer that it tops
        if basement_depth is not None and basement_depth > self.surface:
            self.basement = 1 + int(np.argmin(np.abs(edges[1:-1] - basement_depth)))
            edges[self.basement] = basement_depth
        self.edges, self.thickness, self.depth = edges, np.diff(edges), 0.5 * (edges[1:] + edges[:-1])
        self.mantle = upper_mantle(self.depth)
        self._vpvs = vpvs

    def models(self, vs: Floats) -> ModelBatch:
        """Layered models from rows of Vs. A layer's Vs says what it is made of: sediment, crust or mantle."""
        crystalline = _ramp(vs, 2.4, 3.0)
        mantle = np.maximum(_ramp(vs, 4.0, 4.4), _ramp(self.depth, 70.0, 100.0))
        vp = (1 - crystalline) * rocks.brocher_vp(np.minimum(vs, 3.0)) + crystalline * self._vpvs * vs
        water, count = int(self.surface > 0), self.depth.size
        tables = np.zeros((len(vs), 6, water + count + DEEP_LAYERS.shape[1]))
        tables[:, :, :water] = self._cover[:, None]
        tables[:, :, water + count :] = DEEP_LAYERS
        layers, loss = tables[:, :, water : water + count], rocks.crustal_shear_loss(vs)
        layers[:, THICKNESS], layers[:, VS] = self.thickness, vs
        layers[:, VP] = vp + mantle * (vs * self.mantle[VP] / self.mantle[VS] - vp)
        for row, crustal in (
            (DENSITY, rocks.density(vp, self.earth.density_relation)),
            (P_LOSS, 0.5 * loss),
            (S_LOSS, loss),
        ):
            layers[:, row] = crustal + mantle * (self.mantle[row] - crustal)
        if not self.earth.attenuation:
            tables[:, P_LOSS:] = 0.0
        shares = np.hstack([np.zeros((len(vs), water)), mantle, np.ones((len(vs), DEEP_LAYERS.shape[1]))])
        crustal_layers = water + int(np.searchsorted(self.edges, _CRUSTAL_DEPTH))
        return ModelBatch(tables, self.earth.spherical, crustal_layers, shares)

    def averaged(self, depths: Floats, vs: Floats) -> Floats:
        """Mean Vs in each layer of a profile that is constant from each of `depths` to the next."""
        depths = np.append(depths, max(depths[-1], TRANSITION_ZONE) + 1.0)
        integral = np.concatenate([[0.0], np.cumsum(vs * np.diff(depths))])
        return np.diff(np.interp(self.edges, depths, integral)) / self.thickness

    def resampled(self, model: LayeredModel) -> Floats:
        """Vs of a model's solid part, whose half-space grades into the reference mantle."""
        if model.depth[-1] < TRANSITION_ZONE:
            model = over_reference(model)
        solid = (model.vs > 0) & ~(
            rocks.is_ice(np.array([model.thickness, model.vp, model.vs, model.density])) & (self.ice > 0)
        )
        return self.averaged(model.depth[solid] - model.depth[solid][0] + self.surface, model.vs[solid])

    def threshold_moho(self, vs: Floats, threshold: float) -> float:
        """The depth at which Vp first passes a threshold, as Chai et al. (2022) define the Moho; NaN if none does."""
        vp = self.models(vs[None]).tables[0, VP, int(self.surface > 0) :][: vs.size]
        first = int(np.argmax(vp > threshold))
        if not first or self.depth[first] > self.surface + 90:
            return np.nan
        return float(np.interp(threshold, vp[first - 1 : first + 1], self.depth[first - 1 : first + 1]))

    def simple_crust(self, moho: float, sediment: float) -> Floats:
        """A gradient from 3.3 to 3.9 km/s over the reference mantle, under sediment of this thickness."""
        depths = np.arange(self.surface, TRANSITION_ZONE, 0.05)
        vs = np.where(depths < moho, np.interp(depths, [self.surface, moho], [3.3, 3.9]), upper_mantle(depths)[VS])
        below = depths - self.surface
        return self.averaged(depths, np.where(below < sediment, np.minimum(0.7 + 0.7 * below, 2.8), vs))

    def moho(self, vs: Floats) -> float:
        """The centre of the largest rise in Vs that ends at a mantle-like velocity, 4 to 90 km under the surface.

        The base of sediment is no such rise. NaN if there is none.
        """
        vs = np.maximum(vs, SEDIMENT_VS)
        integral = np.concatenate([[0.0], np.cumsum(vs * self.thickness)])
        interfaces = self.edges[1:-1]
        at, above, below = (np.interp(interfaces + d, self.edges, integral) for d in (0, -_MOHO_WINDOW, _MOHO_WINDOW))
        rise, beneath = (below - 2 * at + above) / _MOHO_WINDOW, (below - at) / _MOHO_WINDOW
        within = (interfaces >= self.surface + _MOHO_WINDOW) & (interfaces <= 90)
        # A rise counts in full if it ends above 4.2 km/s, and not at all below 3.9 km/s or after mantle has begun.
        likeness = _ramp(beneath, 3.9, 4.2) * (1 - _ramp(beneath - rise, 4.2, 4.5))
        score = np.where(within, rise * likeness, 0.0)
        if score.max() <= 0:
            return np.nan
        steps = np.maximum(np.diff(vs), 0) * (np.abs(interfaces - interfaces[np.argmax(score)]) <= _MOHO_WINDOW)
        centre = float(np.average(interfaces, weights=steps**2))
        return centre if centre >= self.surface + _MOHO_WINDOW else np.nan


def _ramp(values: Floats, low: float, high: float) -> Floats:
    """Rises from 0 to 1 between two values, with no kink."""
    share = np.clip((values - low) / (high - low), 0.0, 1.0)
    return share * share * (3 - 2 * share)
