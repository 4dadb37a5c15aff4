"""Empirical relations between rock properties (after Brocher 2005), in km/s and g/cm3."""

from typing import TypeVar

from bayesseis._types import Floats

Values = TypeVar("Values", float, Floats)

WATER_VP = 1.5
WATER_DENSITY = 1.03


def brocher_density(vp: Values) -> Values:
    """Density from Vp: the Nafe-Drake curve, Brocher's equation 1, for Vp of 1.5-8.5 km/s."""
    return vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + vp * 0.000106))))


def brocher_vp(vs: Values) -> Values:
    """Vp from Vs: Brocher's equation 9, for Vs up to 4.5 km/s."""
    return 0.9409 + vs * (2.0947 + vs * (-0.8206 + vs * (0.2683 - vs * 0.0251)))


def crustal_shear_loss(vs: Values) -> Values:
    """1/Qs of sediment and crust: a smooth choice that gives Q of 30 in soft sediment and 400 in basement."""
    return 1.0 / (20.0 + 30.0 * vs * vs)
