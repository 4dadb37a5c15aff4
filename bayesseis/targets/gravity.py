"""A cell's gravity likelihood."""

from dataclasses import dataclass

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.forward.attraction import Moments
from bayesseis.survey.region.cavity import Coupling


@dataclass(frozen=True, eq=False)
class GravityTerm:
    moments: Moments
    coupling: Coupling

    def residuals(self, models: ModelBatch, moho: Floats) -> Floats:
        """Whitened, with the uncertainty of all other cells in the errors."""
        return self.coupling.cavity.residuals(self.moments.parts(models, moho))
