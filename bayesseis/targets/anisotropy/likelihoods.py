"""One likelihood for each kind of anisotropy data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of, double_angle
from bayesseis.earth.fabric import NODES, Fabric
from bayesseis.earth.model import ModelBatch
from bayesseis.forward.azimuthal import azimuthal_kernels
from bayesseis.forward.splitting import stack_splitting
from bayesseis.targets.anisotropy._splits import LONGEST_DELAY, MISJUDGED, split_residuals
from bayesseis.targets.anisotropy.reduction import AzimuthalSet, IntensitySet, SplitSet
from bayesseis.targets.dispersion.curves import TAIL

Values = Mapping[str, Floats]  # of the noise's parameters, one for each model

# No delay over half its period is ever measured. At a shorter one, a slow axis would pass for a fast one.
SHORTEST_PERIOD = 2.2  # times the layers' total delay
_SHARED = ("splitting_rotation", "splitting_delay_factor")
_LEAST_SCALE = 0.005  # under that of any noise


class Likelihood(Protocol):
    name: str
    parameters: Sequence[str]  # those of its noise
    observed: Mapping[str, Floats]
    constants: Mapping[str, Floats]  # what else is known of each datum

    def residuals(self, fabric: Fabric, values: Values) -> Floats:
        """Rows whose sum of squares is -2 log likelihood, less a constant that no number of layers changes."""

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        """The `observed` of each model; with noise, if given a generator."""


class _Waves(NamedTuple):
    polarisations: Floats
    periods: Floats

    def through(self, fabric: Fabric, values: Values) -> Floats:
        """All of a station's events share the error of its sensor's azimuth, and of taking their rays as vertical."""
        change = values["splitting_delay_factor"] * np.exp(2j * np.radians(values["splitting_rotation"]))
        seen = (np.ascontiguousarray(fabric.vectors).view(complex) * change[:, None, None]).view(float)
        return stack_splitting(seen, self.polarisations, self.periods, SHORTEST_PERIOD)


class SplitLikelihood:
    """Splits and nulls. Stations' averages see the layers' vector sum.

    That a wave was not a null counts too, unless the table has no nulls, which then have been left out.
    """

    def __init__(self, name: str, data: SplitSet) -> None:
        self.name, self._data = name, data
        known = not np.isnan(data.polarisation).any()
        self._waves = _Waves(double_angle(data.polarisation), data.period) if known else None
        variances = 3 * np.radians(data.phi_sigma) ** 2, 3 * data.dt_sigma**2
        self._table = np.column_stack([*double_angle(data.phi), data.dt, *variances, data.doubt])
        needed = {
            f"noise_{name}": not data.null.all(),
            "null_threshold": data.null.any(),
            **dict.fromkeys(_SHARED, known),
        }
        self.parameters: Sequence[str] = [parameter for parameter, wanted in needed.items() if wanted]
        self.observed: Mapping[str, Floats] = {"phi": data.phi, "dt": data.dt, "null": data.null.astype(float)}
        waves = {"polarisation": data.polarisation, "period": data.period} if known else {}
        self.constants: Mapping[str, Floats] = waves | {"phi_sigma": data.phi_sigma, "dt_sigma": data.dt_sigma}

    def _apparent(self, fabric: Fabric, values: Values) -> tuple[Floats, Floats, Floats]:
        """With each model's noise scale and threshold."""
        ones = np.ones(len(fabric.vectors))
        threshold = ones * (values["null_threshold"] if "null_threshold" in self.parameters else 0.0)
        scale = ones * values.get(f"noise_{self.name}", 1.0)
        if self._waves:
            return self._waves.through(fabric, values), scale, threshold
        total = fabric.vectors.sum(axis=1).T
        delay = np.hypot(*total)
        # Half the delay stands for the transverse amplitude at an unknown polarisation.
        rows = np.array([*total / (delay + 1e-300), delay, 0 * delay, delay / 2])
        return np.repeat(rows[..., None], len(self._table), axis=2), scale, threshold

    def residuals(self, fabric: Fabric, values: Values) -> Floats:
        apparent, scale, threshold = self._apparent(fabric, values)
        return split_residuals(apparent, self._table, scale, threshold, bool(fabric.vectors.shape[1]))

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        (cosine, sine, dt, _, transverse), scale, threshold = self._apparent(fabric, values)
        data, phi, null = self._data, axis_of(cosine, sine), np.zeros(dt.shape)
        if threshold.all():
            null = MISJUDGED + (1 - 2 * MISJUDGED) / (1 + (transverse / np.outer(threshold, data.doubt)) ** 4)
        if random:
            size = scale[:, None] / np.sqrt(random.chisquare(3, dt.shape) / 3) * random.standard_normal((2, *dt.shape))
            stray = random.random(dt.shape) < MISJUDGED / (1 - null)
            phi = (np.where(stray | (dt == 0), random.uniform(0, 180, dt.shape), phi) + size[0] * data.phi_sigma) % 180
            dt = np.abs(np.where(stray, random.uniform(0, LONGEST_DELAY, dt.shape), dt) + size[1] * data.dt_sigma)
            null = 1.0 * (random.random(dt.shape) < null)
        return {"phi": phi, "dt": dt, "null": null}


class IntensityLikelihood:
    """Student's t."""

    name = "intensity"
    parameters: Sequence[str] = ("noise_intensity", *_SHARED)

    def __init__(self, data: IntensitySet) -> None:
        self._data, self._waves = data, _Waves(double_angle(data.polarisation), data.period)
        self.observed: Mapping[str, Floats] = {"": data.intensity}
        self.constants: Mapping[str, Floats] = {
            "polarisation": data.polarisation,
            "period": data.period,
            "sigma": data.sigma,
        }

    def residuals(self, fabric: Fabric, values: Values) -> Floats:
        whitened = (self._waves.through(fabric, values)[3] - self._data.intensity) / self._data.sigma
        return _student(whitened, values["noise_intensity"])

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        clean = self._waves.through(fabric, values)[3]
        if random:
            clean += values["noise_intensity"][:, None] * self._data.sigma * random.standard_t(TAIL, clean.shape)
        return {"": clean}


class AzimuthalLikelihood:
    """Student's t, with the kernels of each velocity model and, as column -1, their mean."""

    def __init__(self, data: AzimuthalSet, models: ModelBatch) -> None:
        self.name, self._data = data.name, data
        self.parameters: Sequence[str] = (f"noise_{data.name}",)
        self.observed: Mapping[str, Floats] = {"": data.observed}
        self.constants: Mapping[str, Floats] = {
            "period": data.axis,
            "sigma": data.sigma,
            "series": data.series.astype(float),
        }
        periods, self._slots = np.unique(data.axis, return_inverse=True)
        kernels = np.nan_to_num(azimuthal_kernels(models, data.mode, periods, NODES), copy=False)
        self._table = np.empty((len(kernels) + 1, NODES.size, periods.size + 1))
        self._table[:-1, :, :-1], self._table[:-1, :, -1] = kernels, models.vertical_times(NODES)
        self._table[-1] = self._table[:-1].mean(axis=0)

    def _terms(self, fabric: Fabric) -> Floats:
        growth = fabric.across(self._table)
        strengths = fabric.vectors / growth[..., -1:]
        return np.asarray((strengths[..., self._data.series] * growth[..., self._slots]).sum(axis=1))

    def residuals(self, fabric: Fabric, values: Values) -> Floats:
        whitened = (self._terms(fabric) - self._data.observed) @ self._data.whitener.T
        return _student(whitened, values[self.parameters[0]])

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        return {"": self._terms(fabric) + (self._data.noise(values[self.parameters[0]], random) if random else 0.0)}


def _student(whitened: Floats, scale: Floats) -> Floats:
    deviance = (TAIL + 1) * np.log1p((whitened / scale[:, None]) ** 2 / TAIL)
    normalisation = whitened.shape[1] * np.log(scale / _LEAST_SCALE)
    return np.column_stack([np.copysign(np.sqrt(deviance), whitened), np.sqrt(2 * normalisation)])
