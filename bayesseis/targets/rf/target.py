"""The prediction of stacks of receiver functions, for many models at once."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayesseis._types import Floats, Singles
from bayesseis.earth.model import VP, ModelBatch
from bayesseis.forward.receiver_function import nearby_ratios, spectral_ratios, without_poles
from bayesseis.sampling.priors import Prior
from bayesseis.targets.dataset import HIGH_NOISE
from bayesseis.targets.rf.arrivals import ArrivalSketch
from bayesseis.targets.rf.mantle_drop import converts_in_mantle, mantle_drop
from bayesseis.targets.rf.noise import StackSet, time_blocks
from bayesseis.targets.rf.recording import as_recorded, seen
from bayesseis.targets.rf.sketch import StackSketch
from bayesseis.targets.rf.transform import transform
from bayesseis.targets.rf.unfitted import unfitted_arrivals, variance_explained
from bayesseis.targets.settings import NoiseSettings
from bayesseis.targets.sketch import Means, Sketch
from bayesseis.targets.target import NOISE, SeriesTarget, Values, first_of

PRIORS = {
    "rf_amplitude": Prior(0.05, 20.0, mean=1.0, sd=0.8, log=True, limits=(0.01, 100.0)),
    "rf_rotation_vs": Prior(0.5, 4.5, mean=3.0, sd=0.3, log=True, limits=(0.1, 5.0), units="km/s"),
    # Conversions and multiples happen 10-40 km from the station, where interfaces are a little deeper or shallower.
    "rf_depth_factor": Prior(0.9, 1.1, mean=1.0, sd=0.01, log=True, limits=(0.5, 2.0)),
    "rf_delay_factor": Prior(0.8, 1.25, mean=1.0, sd=0.01, log=True, limits=(0.8, 1.25)),
    # Multiples bounce further away still, where dip and roughness weaken or focus them.
    "rf_late_gain": Prior(0.1, 3.0, mean=1.0, sd=0.25, log=True, limits=(0.01, 10.0)),
    "rf_coda": Prior(0.1, 100.0, mean=1.5, sd=1.0, log=True, limits=(0.001, 1000.0), rests=(0.1, np.inf)),
    "rf_baseline": Prior(0.1, 100.0, mean=0.7, sd=1.2, log=True, limits=(0.001, 1000.0), rests=(0.1, np.inf)),
    # A quiet coda says nothing about modelling error, so this factor does not fall below 1.
    "noise_rf": replace(NOISE, low=1.0, sd=0.3, rests=(1.0, np.inf)),
}
# Sp is converted 30-150 km from the station.
PRIORS |= {name.replace("rf", "srf"): prior for name, prior in PRIORS.items()}
PRIORS["srf_depth_factor"] = replace(PRIORS["rf_depth_factor"], sd=0.02)
_TO_LEARN = 900  # Earths, without which a regression on arrivals would only learn those by heart
_GRAZING = 0.97  # sine of the angle of P, beyond which single precision will not do


class StackTarget(SeriesTarget):
    """Stacks of receiver functions of one phase, each at its own slowness.

    The filter, the inverse transform and the whitening are one matrix. Its parameters begin with its name.
    """

    _ROUGH_SHARE = 3.7 / 4.5  # of the frequencies, in a sketch: to just beyond what is fitted
    _LATE = 9.0  # s over which the gain of late arrivals sets in

    data: StackSet
    has_quick_changes = True

    def __init__(self, data: StackSet, noise: NoiseSettings) -> None:
        own = {name.removeprefix(f"{data.name}_"): name for name in PRIORS if name.startswith(data.name)}
        needed = {
            "depth_factor": True,
            "amplitude": any(not stack.calibrated for stack in data.stacks),
            "rotation_vs": any(stack.rotation != "zr" and stack.incidence is None for stack in data.stacks),
        }
        nuisance = {own[name]: PRIORS[own[name]] for name, wanted in needed.items() if wanted}
        super().__init__(data, nuisance, PRIORS["noise_rf"])
        errors = {own["delay_factor"]: noise.rf_timing_error, own["late_gain"]: noise.rf_amplitude_error}
        distortions = {
            name: replace(PRIORS[name], sd=sd) if sd else replace(PRIORS[name], low=1.0, high=1.0)
            for name, sd in errors.items()
        }
        self._gain, self._noises = own["late_gain"], (self.scale, own["coda"], own["baseline"])
        self.priors = {**self.priors, **distortions, **{name: PRIORS[name] for name in self._noises[1:]}}
        self._lateness = 1 - np.exp(-((np.maximum(data.axis, 0) / self._LATE) ** 2))
        self._grids, self._transforms = zip(*map(transform, data.stacks), strict=True)
        self._table = np.array(
            [(s.slowness, *g, s.phase == "S") for s, g in zip(data.stacks, self._grids, strict=True)]
        )
        whitener = np.vstack([data.whitener, data.whitener * self._lateness])
        parts = [matrix @ whitener[:, data.series == i].T for i, matrix in enumerate(self._transforms)]
        self._whitened_transform = np.vstack(parts).astype(np.float32)  # twice as fast, and good to 1e-4 sigma
        self._whitened_data = data.whitener @ data.observed

    def _spectra(self, models: ModelBatch, values: Values, *, nearby: bool = False) -> list[Floats]:
        tables, pairs = seen(models, values, self.name), list(zip(self.data.stacks, self._grids, strict=True))
        if nearby and tables[:, VP].max() * self._table[:, 0].max() < _GRAZING:
            rows = np.hsplit(
                nearby_ratios(tables, self._table), 2 * np.cumsum([g.size for g in self._grids[:-1]], dtype=int)
            )
            spectra = [each.reshape(len(tables), 2, -1) for each in rows]
        else:
            spectra = [spectral_ratios(tables, s.slowness, g.step, g.damping, g.size, s.phase) for s, g in pairs]
        for stack, ratios in zip(self.data.stacks, spectra, strict=True):
            as_recorded(ratios.transpose(1, 2, 0), stack, values)
            if stack.phase == "S" and stack.rotation == "zr":
                without_poles(ratios)
        return [ratios.reshape(len(tables), -1) for ratios in spectra]

    def predict(self, models: ModelBatch, values: Values) -> Floats:
        pairs = zip(self._spectra(models, values), self._transforms, strict=True)
        traces = np.hstack([spectrum @ matrix for spectrum, matrix in pairs])
        return traces * (1 + self._lateness * (np.reshape(values.get(self._gain, 1.0), (-1, 1)) - 1))

    def residuals(self, models: ModelBatch, values: Values) -> Floats:
        whole, late = np.hsplit(
            np.hstack(self._spectra(models, values), dtype=np.float32) @ self._whitened_transform, 2
        )
        return np.asarray(whole - self._whitened_data + late * (np.reshape(values.get(self._gain, 1.0), (-1, 1)) - 1))

    def changes(self, models: ModelBatch, values: Values) -> Floats:
        spectra = np.hstack(self._spectra(models, values, nearby=True))
        spectra[1:] -= spectra[0]
        if self._gain not in values:
            return np.asarray(spectra[1:].astype("f4") @ self._whitened_transform[:, : self.data.size], dtype=float)
        (whole, late), gains = (
            np.hsplit(spectra.astype("f4") @ self._whitened_transform, 2),
            values[self._gain][:, None],
        )
        return np.asarray(whole[1:] + late[1:] * (gains[1:] - 1) + late[0] * (gains[1:] - gains[0]))

    def factors(self, values: Values) -> Floats:
        return np.sqrt(self._variances(values))

    def _variances(self, values: Values) -> Floats:
        scale, coda, baseline = (values[name][:, None] ** 2 for name in self._noises)
        return scale * (1 + coda * self.data.coda_shares) + baseline * self.data.baseline_shares

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        variances = self._variances(values)
        return [0.5 * (self.residuals(earths, values) ** 2 / variances + np.log(variances)).sum(axis=1)]

    def sketches(self, earths: ModelBatch, values: Values, means: Means) -> list[Sketch]:
        rough = StackSketch(self.data, *self._rough, self.misfits_of)
        rough.match(*(few := first_of(earths, values, 64)), self.residuals(*few))
        if len(earths.tables) < _TO_LEARN:
            return [rough]
        return [ArrivalSketch(self.data, rough, [*self.nuisance], self._LATE, earths, values), rough]

    @cached_property
    def _rough(self) -> tuple[Floats, Singles]:
        """Grids and a transform, as `StackSketch` takes them."""
        counts = [math.ceil(grid.size * self._ROUGH_SHARE) for grid in self._grids]
        grids = np.column_stack([self._table[:, :3], counts, self._table[:, 4]])
        kept = [np.tile(np.arange(grid[2]) < count, 2) for grid, count in zip(self._grids, counts, strict=True)]
        return grids, self._whitened_transform[np.concatenate(kept)].T.copy()

    def misfits_of(self, residuals: Floats, values: Values) -> Floats:
        factors, least = self.factors(values), self.factors({n: np.array([p.low]) for n, p in self.priors.items()})
        return np.hstack([residuals / factors, np.sqrt(2 * np.log(factors / least) + 0.5)])

    def blocks(self) -> list[tuple[str, Floats]]:
        return list(time_blocks(self.data))

    def findings(self, earths: ModelBatch, values: Values) -> dict[str, float]:
        found = {f"{self.name}_variance_explained": variance_explained(self.data, self.predict(earths, values))}
        return found | (mantle_drop(earths, values) if self.name == "srf" and converts_in_mantle(earths) else {})

    def cautions(self, earths: ModelBatch, values: Values) -> list[str]:
        found = unfitted_arrivals(self.data, predicted := self.predict(earths, values))
        if variance_explained(self.data, predicted) < -1:
            found.append(f"{self.name} is fitted far worse than by no arrivals at all; check its time axis and sign")
        if self.name == "srf" and not converts_in_mantle(earths):
            found.append("this Earth's mantle has no steps, so S traces are fitted by its crust and Moho alone")
        misfit = np.median(self._variances({**values, self._noises[2]: np.zeros(1)}), axis=0).mean() ** 0.5
        if misfit > HIGH_NOISE >= np.median(values[self.scale]):  # beyond that, the scale's own warning says so
            found.append(f"{self.name} is misfitted by {misfit:.1f} times its errors")
        return found + (self.data.harmonics.flags() if self.data.harmonics else [])

    def share(self, influence: float) -> float:
        return 1 - influence

    def parts(self) -> list[str]:
        return [f"{self.name}_{stack.gauss:g}" for stack in self.data.stacks]
