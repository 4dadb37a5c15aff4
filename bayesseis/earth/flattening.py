"""Earth flattening, in the convention of Computer Programs in Seismology."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, EARTH_RADIUS, THICKNESS, VP, VS, ModelBatch

# Powers of R / r that scale density. Love's is exact; Rayleigh's is the fit of Biswas (1972) as CPS uses it.
DENSITY_POWER = {"rayleigh": -2.275, "love": -5.0, "body": -1.0}


def flat_tables(models: ModelBatch, wave: str) -> Floats:
    """Flat layers that carry the same waves. Flat models pass unchanged."""
    if not models.spherical:
        return np.ascontiguousarray(models.tables)
    tables = models.tables.copy()
    thickness = tables[:, THICKNESS]
    inner = EARTH_RADIUS - np.cumsum(thickness, axis=1)
    stretch = EARTH_RADIUS / (inner + 0.5 * thickness)
    tables[:, THICKNESS] = EARTH_RADIUS * np.log1p(thickness / inner)
    tables[:, VP] *= stretch
    tables[:, VS] *= stretch
    tables[:, DENSITY] *= stretch ** DENSITY_POWER[wave]
    return tables


def curvature_factor(flat_phase: Floats, omega: Floats, wave: str) -> Floats:
    """m in c = c_flat / m and U = U_flat m: the horizontal wavenumber on a sphere is (l + 1/2) / R."""
    order = 1.5 if wave == "love" else 0.5
    return np.sqrt(1.0 + (flat_phase * (order / (EARTH_RADIUS * omega))) ** 2)
