"""Forward operators bound to data sets: what the solvers call, for many models at once."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.flattening import flat_tables
from bayesseis.earth.model import THICKNESS, ModelBatch
from bayesseis.forward.dispersion import BranchSolver
from bayesseis.forward.radial import for_love_waves
from bayesseis.forward.receiver_function import spectral_ratios, whole_blocks
from bayesseis.forward.sensitivity import velocity_changes
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.dispersion.curves import CurveSet
from bayesseis.targets.rf.noise import StackSet
from bayesseis.targets.rf.stacking import Stack

Nuisance = Mapping[str, Floats]  # a value for each model


class Range(NamedTuple):
    low: float
    high: float
    typical: float
    spread: float  # of the logarithm


# Parameters that only some data need, beside the isotropic layers under the cell.
NUISANCE = {
    "rf_amplitude": Range(0.05, 20.0, 1.0, 0.8),
    "rf_rotation_vs": Range(0.5, 4.5, 3.0, 0.3),
    # Conversions and multiples happen 10-40 km from the station, where interfaces are a little deeper or shallower.
    "rf_depth_factor": Range(0.9, 1.1, 1.0, 0.01),
    # Vsh / Vsv, where there are both Love and Rayleigh waves. PREM's is 1.02 on average down to 220 km.
    "radial_crust": Range(0.85, 1.2, 1.0, 0.03),
    "radial_mantle": Range(0.85, 1.2, 1.02, 0.025),
}


class Predictor(Protocol):
    """Predicts one data set."""

    @property
    def data(self) -> DataSet: ...

    @property
    def nuisance(self) -> Sequence[str]:
        """The names in `NUISANCE` that it needs."""

    def predict(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        """Values (model, datum)."""

    def residuals(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        """Whitened predictions less whitened observations (model, independent datum)."""

    def changes(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        """How the residuals of all models but the first, which are very close to it, differ from the first's."""


def nuisance_of(predictors: Sequence[Predictor]) -> list[str]:
    return list(dict.fromkeys(name for predictor in predictors for name in predictor.nuisance))


class CurvePredictor:
    """One dispersion curve. With `radial`, Love waves see Vsh."""

    TOLERANCE = 2.5e-3  # roots good to about 2e-5, far inside any error bar

    def __init__(self, data: CurveSet, radial: bool = False) -> None:
        self.data = data
        self.nuisance: Sequence[str] = ("radial_crust", "radial_mantle") if radial and data.wave == "love" else ()
        self._is_group = np.full(data.axis.size, data.kind == "group")
        self._branch = BranchSolver(data.wave, data.mode, data.axis, self._is_group)

    def _seen(self, models: ModelBatch, nuisance: Nuisance) -> ModelBatch:
        return for_love_waves(models, *(nuisance[name] for name in self.nuisance)) if self.nuisance else models

    def predict(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        return self._branch.velocities(self._seen(models, nuisance), self.TOLERANCE)[self.data.kind == "group"]

    def residuals(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        return (self.predict(models, nuisance) - self.data.observed) @ self.data.whitener.T

    def changes(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        data, models = self.data, self._seen(models, nuisance)
        model, nearby = models.select(slice(1)), models.select(slice(1, None))
        return velocity_changes(model, nearby, data.wave, data.mode, data.axis, self._is_group) @ data.whitener.T


class StackPredictor:
    """Stacks of receiver functions, each at its own slowness.

    Spectra are taken at a complex frequency, which damps what would wrap round a short window. The Gaussian, the
    inverse transform, the undoing of that damping and the whitening are one matrix.
    """

    _BAND = 4.5  # omega / a at which spectra end; the Gaussian is then 0.006
    _DAMPING = 4.5  # over one period of the transform

    def __init__(self, data: StackSet) -> None:
        self.data = data
        needed = {
            "rf_depth_factor": True,
            "rf_amplitude": any(not stack.calibrated for stack in data.stacks),
            "rf_rotation_vs": any(stack.rotation != "zr" and stack.incidence is None for stack in data.stacks),
        }
        self.nuisance: Sequence[str] = [name for name, wanted in needed.items() if wanted]
        self._grids: list[tuple[float, float, int]] = []
        self._transforms: list[Floats] = []
        for stack in data.stacks:
            period = 1.25 * (max(stack.time[-1], 20.0) - min(stack.time[0], 0.0)) + 5 / stack.gauss
            step, damping = 2 * np.pi / period, self._DAMPING / period
            count = whole_blocks(self._BAND * stack.gauss / step)
            laplace = damping + 1j * step * np.arange(count)[:, None]
            waves = np.exp((laplace / (2 * stack.gauss)) ** 2 + laplace * stack.time) * (2 / period)
            waves[0] /= 2
            self._grids.append((step, damping, count))
            self._transforms.append(np.vstack([waves.real, -waves.imag]))
        parts = [transform @ data.whitener[:, data.series == i].T for i, transform in enumerate(self._transforms)]
        self._whitened_transform = np.vstack(parts).astype(np.float32)  # twice as fast, and good to 1e-4 sigma
        self._whitened_data = data.whitener @ data.observed

    def _spectra(self, models: ModelBatch, nuisance: Nuisance) -> list[Floats]:
        shallow = models.tables[:, :, : models.crustal_layers].copy()
        shallow[:, THICKNESS] *= nuisance["rf_depth_factor"][:, None]
        shallow[:, THICKNESS, -1] = 0.0
        tables = flat_tables(ModelBatch(shallow, models.spherical), "body")
        spectra = []
        for stack, grid in zip(self.data.stacks, self._grids, strict=True):
            ratios = spectral_ratios(tables, stack.slowness, *grid)
            if stack.rotation != "zr":
                ratios = _rotated(ratios, stack, nuisance)
            ratios = ratios.reshape(len(tables), -1)
            spectra.append(ratios if stack.calibrated else ratios * nuisance["rf_amplitude"][:, None])
        return spectra

    def predict(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        pairs = zip(self._spectra(models, nuisance), self._transforms, strict=True)
        return np.hstack([spectrum @ transform for spectrum, transform in pairs])

    def residuals(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        spectra = np.hstack(self._spectra(models, nuisance), dtype=np.float32)
        return np.asarray(spectra @ self._whitened_transform - self._whitened_data)

    def changes(self, models: ModelBatch, nuisance: Nuisance) -> Floats:
        spectra = np.hstack(self._spectra(models, nuisance))
        return np.asarray((spectra[1:] - spectra[0]).astype(np.float32) @ self._whitened_transform, dtype=float)


def _rotated(ratios: Floats, stack: Stack, nuisance: Nuisance) -> Floats:
    """Radial over vertical to Q over L, or to SV over P by the free-surface transform of Kennett (1991)."""
    ratio, p = ratios[:, 0] + 1j * ratios[:, 1], stack.slowness
    vs = nuisance["rf_rotation_vs"][:, None] if stack.incidence is None else np.ones(1)
    # Either transform removes the direct P of a surface with this shear velocity.
    cosine = 1 - 2 * (vs * p) ** 2
    vertical_s = np.sqrt(vs**-2 - p**2)
    if stack.rotation == "lqt":
        tangent = math.tan(math.radians(stack.incidence)) if stack.incidence else 2 * vs**2 * p * vertical_s / cosine
        ratio = (ratio - tangent) / (1 + tangent * ratio)
    else:
        vp = math.sqrt(3) * vs
        vertical_p = np.sqrt(vp**-2 - p**2)
        ratio = (cosine / (2 * vs * vertical_s) * ratio - p * vs) / (
            p * vs**2 / vp * ratio + cosine / (2 * vp * vertical_p)
        )
    return np.stack([ratio.real, ratio.imag], axis=1)
