"""A station's shear waves, and what anisotropic layers do to each."""

from typing import NamedTuple, Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.axes import double_angle
from bayesseis.earth.fabric import Fabric
from bayesseis.forward.splitting import plunging_layer, pulse_projections, stack_splitting
from bayesseis.targets.anisotropy._splits import SHORTEST_PERIOD
from bayesseis.targets.target import Values

SHARED = ("splitting_rotation", "splitting_delay_factor")
_INCIDENCE = 12.0  # degrees in the upper mantle, of SKS at 95 degrees; SKKS has up to 17


class Waves(NamedTuple):
    polarisations: Floats  # as `double_angle`s
    periods: Floats
    rays: Floats  # back-azimuth and incidence, radians

    @classmethod
    def of(cls, polarisation: Floats, back_azimuth: Floats, period: Floats) -> Self:
        """A ray of no known back-azimuth is vertical."""
        rays = np.radians([np.nan_to_num(back_azimuth), _INCIDENCE * np.isfinite(back_azimuth)])
        return cls(double_angle(polarisation), period, rays)

    @property
    def are_oblique(self) -> bool:
        return bool(self.rays[1].any())

    def apparent(self, fabric: Fabric, values: Values) -> Floats:
        return stack_splitting(self._met(fabric, values), self.polarisations, self.periods, SHORTEST_PERIOD)

    def projections(self, fabric: Fabric, values: Values) -> Floats:
        return pulse_projections(self._met(fabric, values), self.polarisations, self.periods)

    def _met(self, fabric: Fabric, values: Values) -> Floats:
        """All of a station's events share the error of its sensor's azimuth, and of taking their rays as vertical."""
        vectors = fabric.vectors[:, None]
        if fabric.axis is not None:
            azimuth, plunge, shape, factor = fabric.axis
            rays = self.rays[0], np.outer(factor, self.rays[1])
            vectors = plunging_layer(azimuth, fabric.delays[:, 0], plunge, shape, *rays)[:, :, None]
        change = values["splitting_delay_factor"] * np.exp(2j * np.radians(values["splitting_rotation"]))
        return np.asarray((np.ascontiguousarray(vectors).view(complex) * change[:, None, None, None]).view(float))
