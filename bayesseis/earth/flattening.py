"""Flat isotropic layers that carry the same waves as a spherical or a radially anisotropic Earth."""

import math

import numpy as np

from bayesseis._jit import kernel
from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, EARTH_RADIUS, THICKNESS, VP, VS, ModelBatch

# Powers of R / r that scale density. Love's is exact; Rayleigh's is the fit of Biswas (1972) as CPS uses it.
DENSITY_POWER = {"rayleigh": -2.275, "love": -5.0, "body": -1.0}
_ISOTROPIC = 220.0  # km; the mantle is isotropic below, as in PREM


def flat_tables(models: ModelBatch, wave: str) -> Floats:
    """Earth flattening, in the convention of Computer Programs in Seismology. Flat models pass unchanged."""
    if not models.spherical:
        return np.ascontiguousarray(models.tables)
    tables = models.tables.copy()
    _flatten(tables, DENSITY_POWER[wave])
    return tables


@kernel
def _flatten(tables: Floats, power: float) -> None:
    for table in tables:
        radius, flat_depth = EARTH_RADIUS, 0.0
        for layer in range(table.shape[1]):
            thickness = table[THICKNESS, layer]
            stretch = EARTH_RADIUS / (radius - 0.5 * thickness)
            # With y = h / (2 r) at mid-depth: ln(outer / inner) = 2 atanh(y), and ln(outer / middle) = ln(1 + y).
            y = thickness * stretch * (0.5 / EARTH_RADIUS)
            if y < 0.005:
                across = 2 * y * (1 + y * y * (1 / 3 + y * y / 5))
                to_middle = y * (1 - y * (1 / 2 - y * (1 / 3 - y * (1 / 4 - y / 5))))
            else:
                across, to_middle = 2 * math.atanh(y), math.log1p(y)
            table[THICKNESS, layer] = EARTH_RADIUS * across
            table[VP, layer] *= stretch
            table[VS, layer] *= stretch
            x = power * (flat_depth + to_middle)
            table[DENSITY, layer] *= (
                1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120)))) if x > -0.03 else math.exp(x)
            )
            radius, flat_depth = radius - thickness, flat_depth + across


def curvature_factor(flat_phase: Floats, omega: Floats, wave: str) -> Floats:
    """m in c = c_flat / m and U = U_flat m: the horizontal wavenumber on a sphere is (l + 1/2) / R."""
    order = 1.5 if wave == "love" else 0.5
    return np.sqrt(1.0 + (flat_phase * (order / (EARTH_RADIUS * omega))) ** 2)


def for_love_waves(models: ModelBatch, crust: Floats, mantle: Floats) -> ModelBatch:
    """The isotropic layers that carry the Love waves of these, whose Vs is Vsv, given Vsh / Vsv in each model.

    Stretching depth by that ratio turns the equation of SH waves into an isotropic one, with the rigidity sqrt(N L).
    """
    tables = models.tables.copy()
    thickness = tables[:, THICKNESS]
    shallow = np.clip(1 - (np.cumsum(thickness, axis=1) - _ISOTROPIC) / np.maximum(thickness, 1e-9), 0, 1)
    ratio = 1 + (crust[:, None] - 1) * (1 - models.mantle) + (mantle[:, None] - 1) * models.mantle * shallow
    ratio[:, -1] = 1.0
    tables[:, THICKNESS] *= ratio
    tables[:, VS] *= ratio
    tables[:, DENSITY] /= ratio
    return models._replace(tables=tables)
