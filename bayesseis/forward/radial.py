"""Radial anisotropy, as Love waves see it."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, THICKNESS, VS, ModelBatch

BASE = 220.0  # km; the mantle is isotropic below, as in PREM


def for_love_waves(models: ModelBatch, crust: Floats, mantle: Floats) -> ModelBatch:
    """The isotropic layers that carry the Love waves of these, whose Vs is Vsv, given Vsh / Vsv in each model.

    Stretching depth by that ratio turns the equation of SH waves into an isotropic one, with the rigidity sqrt(N L).
    """
    tables = models.tables.copy()
    thickness = tables[:, THICKNESS]
    shallow = np.clip(1 - (np.cumsum(thickness, axis=1) - BASE) / np.maximum(thickness, 1e-9), 0, 1)
    ratio = 1 + (crust[:, None] - 1) * (1 - models.mantle) + (mantle[:, None] - 1) * models.mantle * shallow
    ratio[:, -1] = 1.0
    tables[:, THICKNESS] *= ratio
    tables[:, VS] *= ratio
    tables[:, DENSITY] /= ratio
    return models._replace(tables=tables)
