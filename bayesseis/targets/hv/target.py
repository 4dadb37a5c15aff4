"""The prediction of ellipticity. What is fitted is the angle whose tangent is |H/V|, which has no poles."""

from collections.abc import Sequence

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Ellipticity
from bayesseis.earth.model import ModelBatch
from bayesseis.forward.burial import drop_buried
from bayesseis.forward.dispersion import EXACT, BranchSolver
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.dispersion.curves import TAIL, in_bands
from bayesseis.targets.dispersion.target import CURVE_NOISE
from bayesseis.targets.settings import NoiseSettings
from bayesseis.targets.sketch import Means, Reach, Sketch
from bayesseis.targets.target import SeriesTarget, SmoothSketch, Values

_SHALLOWEST, _DEEPEST = 0.002, 0.8  # depths that matter, in the shortest and in the longest wavelength


def ellipticity_set(curves: Sequence[Ellipticity], noise: NoiseSettings) -> DataSet:
    """Neighbouring periods are merged, and modelling error is added, as for dispersion."""
    rows = np.concatenate([np.column_stack([each.period, each.angle, each.sigma]) for each in curves])
    period, angle, sigma, whitener, stated = in_bands(rows, noise.hv_floor, noise.period_band)
    return DataSet(
        name="ellipticity",
        family="hv",
        axis_name="period",
        axis_units="s",
        units="degree",
        axis=period,
        observed=angle,
        sigma=sigma,
        whitener=whitener,
        tail=TAIL,
        series=np.zeros(period.size, dtype=np.int64),
        labels=("Rayleigh H/V",),
        stated=stated,
    )


class EllipticityTarget(SeriesTarget):
    _TOLERANCE = 1e-3  # the angle is then good to a hundredth of a degree

    def __init__(self, data: DataSet) -> None:
        super().__init__(data, {}, CURVE_NOISE)
        self._branch = BranchSolver("rayleigh", 0, data.axis, np.zeros(data.axis.size, dtype=bool))

    def _angles(self, models: ModelBatch, tolerance: float) -> Floats:
        phase, ratios = self._branch.ellipticities(models, tolerance)
        drop_buried(np.ascontiguousarray(models.tables), 2 * np.pi / self.data.axis, phase, ratios)
        return np.asarray(np.degrees(np.arctan(np.abs(ratios))))

    def predict(self, models: ModelBatch, values: Values) -> Floats:
        return self._angles(models, self._TOLERANCE)

    def changes(self, models: ModelBatch, values: Values) -> Floats:
        angles = self._angles(models, EXACT)
        return np.asarray((angles[1:] - angles[0]) @ self.data.whitener.T)

    def reach(self, earths: ModelBatch) -> Reach:
        lengths = self.data.axis * self._branch.velocities(earths.select(slice(8)), self._TOLERANCE)[0]
        return _SHALLOWEST * np.nanmin(lengths), _DEEPEST * np.nanmax(lengths)

    def sketches(self, earths: ModelBatch, values: Values, means: Means) -> list[Sketch]:
        return [SmoothSketch(self, earths, values, means)]
