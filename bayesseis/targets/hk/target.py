"""The prediction of the Moho's delays. Each station is either sound or an outlier."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, softmax

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.model import THICKNESS, VP, VS, ModelBatch
from bayesseis.targets.hk.delays import SLOWNESS, DelaySet
from bayesseis.targets.sketch import Means, Sketch, Slopes
from bayesseis.targets.target import NOISE, SeriesTarget, Values

FIXED_NOISE = replace(NOISE, low=1.0, high=1.0, mean=None, sd=None)  # two values cannot tell their own error
_MANTLE_VS = 4.0, 4.3  # km/s over which an Earth with no Moho parameter turns into mantle


def _crust(models: ModelBatch, values: Values) -> tuple[Floats, Floats]:
    """Tables, and the depth to which their layers count."""
    if "moho" in values:
        return np.ascontiguousarray(models.tables), values["moho"].copy()
    tables = models.tables.copy()
    ramp = np.interp(np.maximum.accumulate(tables[:, VS], axis=1), _MANTLE_VS, [1.0, 0.0])
    tables[:, THICKNESS] *= ramp * ramp * (3 - 2 * ramp)
    return tables, np.full(len(tables), np.inf)


@inlined
def _vertical(velocity: float) -> float:
    return math.sqrt(max(1 / velocity**2 - SLOWNESS**2, 1e-12))


@kernel
def _delays(tables: Floats, mohos: Floats) -> Floats:
    """Of Ps and PpPs (model, 2). Water lies above the station."""
    found = np.empty((len(tables), 2))
    for model, table in enumerate(tables):
        left, layer, shear, compression = mohos[model], 0, 0.0, 0.0
        while left > 0 and layer < table.shape[1] - 1:
            part = min(table[THICKNESS, layer], left)
            if table[VS, layer] > 0:
                shear += part * _vertical(table[VS, layer])
                compression += part * _vertical(table[VP, layer])
            left, layer = left - part, layer + 1
        found[model, 0], found[model, 1] = shear - compression, shear + compression
    return found


@kernel
def _delay_slopes(tables: Floats, mohos: Floats, by_delays: Floats, by_tables: Floats) -> Floats:
    """Add to `by_tables`, and return the derivatives by the Moho."""
    by_mohos = np.zeros(len(tables))
    for model, table in enumerate(tables):
        left, layer, by = mohos[model], 0, by_tables[model]
        of_s, of_p = by_delays[model, 1] + by_delays[model, 0], by_delays[model, 1] - by_delays[model, 0]
        while left > 1e-9 and layer < table.shape[1] - 1:
            part, vs, vp = min(table[THICKNESS, layer], left), table[VS, layer], table[VP, layer]
            if vs > 0:
                shear, compression = _vertical(vs), _vertical(vp)
                by[VS, layer] -= of_s * part / (vs * vs * vs * shear)
                by[VP, layer] -= of_p * part / (vp * vp * vp * compression)
                by_mohos[model] = of_s * shear + of_p * compression
                by[THICKNESS, layer] += by_mohos[model]
            left, layer = left - part, layer + 1
        by[THICKNESS, :layer] -= by_mohos[model]  # what another layer gains, the last above the Moho loses
    return by_mohos


class DelayTarget(SeriesTarget, Sketch):
    """It is so quick that it is its own sketch."""

    data: DelaySet

    def __init__(self, data: DelaySet) -> None:
        super().__init__(data, {}, FIXED_NOISE)
        self._to_stray, self._whitened_data = block_diag(*data.to_stray), data.whitener @ data.observed
        self._of_delays = data.whitener @ np.tile(np.eye(2), (len(data.labels), 1))

    def predict(self, models: ModelBatch, values: Values) -> Floats:
        return np.tile(_delays(*_crust(models, values)), len(self.data.labels))

    def _explanations(self, earths: ModelBatch, values: Values) -> tuple[Floats, Floats]:
        """Whitened residuals (sound or stray, model, datum), and each station's weighted log densities."""
        sound = (_delays(*_crust(earths, values)) @ self._of_delays.T - self._whitened_data) / self.factors(values)
        both = np.array([sound, sound @ self._to_stray.T])
        return both, self.data.log_weights[:, None] - 0.5 * (both[..., ::2] ** 2 + both[..., 1::2] ** 2)

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        spread = self.data.size * np.log(values[self.scale])
        return [spread - np.logaddexp(*self._explanations(earths, values)[1]).sum(axis=1)]

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        (sound, _), logs = self._explanations(earths, values)
        excess = np.maximum(np.logaddexp(*self.data.log_weights) - np.logaddexp(*logs), 0.0)
        rows = sound * np.sqrt(2 * excess / (sound[:, ::2] ** 2 + sound[:, 1::2] ** 2 + 1e-300)).repeat(2, axis=1)
        spread = np.sqrt(2 * self.data.size * (np.log(self.factors(values) / self.priors[self.scale].low) + 0.25))
        return np.hstack([rows, spread])

    def sketches(self, earths: ModelBatch, values: Values, means: Means) -> list[Sketch]:
        return [self] if "moho" in values and self.priors[self.scale].fixed else []

    def add_slopes(self, earths: ModelBatch, values: Values, slopes: Slopes) -> None:
        (sound, stray), logs = self._explanations(earths, values)
        chances = expit(logs[0] - logs[1]).repeat(2, axis=1)
        pulls = chances * sound + ((1 - chances) * stray) @ self._to_stray
        by_delays = pulls @ self._of_delays / self.factors(values)
        slopes.values["moho"] += _delay_slopes(*_crust(earths, values), by_delays, slopes.tables)

    def blocks(self) -> list[tuple[str, Floats]]:
        shapes = np.eye(self.data.size)
        return [(f"hk {i + 1}: {label}", shapes[:, self.data.series == i]) for i, label in enumerate(self.data.labels)]

    def log_likelihoods(self, earths: ModelBatch, values: Values) -> Floats:
        scales = np.log(np.diag(self.data.whitener)).reshape(-1, 2).sum(axis=1) - np.log(2 * np.pi)
        return np.asarray(
            np.logaddexp(*self._explanations(earths, values)[1]) + scales - 2 * np.log(self.factors(values))
        )

    def _outliers(self, earths: ModelBatch, values: Values) -> Floats:
        """The probability of each station's being one."""
        return np.asarray(softmax(self._explanations(earths, values)[1], axis=0)[1].mean(axis=0))

    def findings(self, earths: ModelBatch, values: Values) -> dict[str, float]:
        return {"p_hk_outlier": float(self._outliers(earths, values).mean())}

    def cautions(self, earths: ModelBatch, values: Values) -> list[str]:
        pairs = zip(self.data.labels, self._outliers(earths, values), strict=True)
        return [f"the H-kappa result {label} is probably an outlier" for label, chance in pairs if chance > 0.7][:2]
