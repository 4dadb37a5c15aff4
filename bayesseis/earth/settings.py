"""The [earth] section."""

from typing import Literal

from bayesseis._section import Section
from bayesseis.earth.rocks import DENSITY_RELATIONS


class EarthSettings(Section):
    """The physics of the inversions."""

    spherical: bool = True
    attenuation: bool = True
    density: Literal["brocher", "maceira-ammon", "gardner"] = "brocher"  # of sediment and crust, from Vp

    @property
    def density_relation(self) -> int:
        return DENSITY_RELATIONS.index(self.density)
