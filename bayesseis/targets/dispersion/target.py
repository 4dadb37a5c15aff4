"""The prediction of a dispersion curve, for many models at once."""

from dataclasses import replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.flattening import for_love_waves
from bayesseis.earth.model import THICKNESS, ModelBatch
from bayesseis.earth.reference import TRANSITION_ZONE
from bayesseis.errors import InputError
from bayesseis.forward.burial import drop_buried
from bayesseis.forward.dispersion import BranchSolver
from bayesseis.forward.sensitivity import VelocityChanges
from bayesseis.sampling.priors import Prior
from bayesseis.targets.dispersion.curves import CurveSet
from bayesseis.targets.sketch import Means, Reach, Sketch
from bayesseis.targets.target import NOISE, SeriesTarget, SmoothSketch, Values

# Vsh / Vsv, where there are both Love and Rayleigh waves. PREM's is 1.02 on average down to 220 km.
RADIAL = {
    "radial_crust": Prior(0.85, 1.2, mean=1.0, sd=0.03, log=True, limits=(0.7, 1.4)),
    "radial_mantle": Prior(0.85, 1.2, mean=1.02, sd=0.025, log=True, limits=(0.7, 1.4)),
}
# Residuals show only how rough a curve is. The errors that its periods share pass for structure, and do not shrink.
CURVE_NOISE = replace(NOISE, low=1.0, rests=(1.0, np.inf))
_SHALLOWEST, _DEEPEST = 0.015, 1.2  # depths that matter, in the shortest and in the longest wavelength


class CurveTarget(SeriesTarget):
    """One dispersion curve. With `radial`, Love waves see Vsh."""

    TOLERANCE = 2.5e-3  # roots good to about 2e-5, far inside any error bar

    data: CurveSet
    has_quick_changes = True

    def __init__(self, data: CurveSet, radial: bool = False) -> None:
        super().__init__(data, RADIAL if radial and data.wave == "love" else {}, CURVE_NOISE)
        curve = data.wave, data.mode, data.axis, np.full(data.axis.size, data.kind == "group")
        self._omega = 2 * np.pi / data.axis
        self._branch, self._changes = BranchSolver(*curve), VelocityChanges(*curve, rough=True)

    def _seen(self, models: ModelBatch, values: Values) -> ModelBatch:
        return for_love_waves(models, *(values[name] for name in self.nuisance)) if self.nuisance else models

    def predict(self, models: ModelBatch, values: Values) -> Floats:
        """A curve is measured at the surface, so a mode that does not reach it is no prediction."""
        both = self._branch.velocities(seen := self._seen(models, values), self.TOLERANCE)
        drop_buried(np.ascontiguousarray(seen.tables), self._omega, both[0], wanted := both[self.data.kind == "group"])
        return wanted

    def changes(self, models: ModelBatch, values: Values) -> Floats:
        return self._changes(self._seen(models, values)) @ self.data.whitener.T

    def reach(self, earths: ModelBatch) -> Reach:
        lengths = self.data.axis * self.data.observed
        return _SHALLOWEST * lengths.min(), _DEEPEST * lengths.max()

    def sketches(self, earths: ModelBatch, values: Values, means: Means) -> list[Sketch]:
        return [SmoothSketch(self, earths, values, means)]

    def share(self, influence: float) -> float:
        return influence

    def check(self, models: ModelBatch, values: Values) -> None:
        if self.data.mode and (lost := self.data.axis[np.isnan(self.predict(models, values)).all(axis=0)]).size:
            is_whole = models.tables[0, THICKNESS].sum() > TRANSITION_ZONE
            problem = "the top 1500 km do not trap" if is_whole else "no Earth of the prior traps"
            mend = "" if is_whole else "let [model] be deeper or faster at its base, "
            raise InputError(
                f"{self.data.labels[0]}: {problem} this mode at {lost[0]:.4g} s; {mend}"
                "leave out that period and longer ones, or check the mode number, which is 0 for the fundamental"
            )
