"""One target for each kind of anisotropy data."""

import copy
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import LONG_PERIOD
from bayesseis.earth.axes import axis_of, double_angle, near
from bayesseis.earth.fabric import NODES, Fabric
from bayesseis.earth.model import ModelBatch
from bayesseis.forward.azimuthal import azimuthal_kernels
from bayesseis.sampling.priors import Prior
from bayesseis.targets.anisotropy._splits import (
    LONGEST_DELAY,
    MISJUDGED,
    SHORTEST_PERIOD,
    event_rows,
    null_chances,
    split_of,
    split_residuals,
    transverse_motion,
)
from bayesseis.targets.anisotropy.reduction import AzimuthalSet, IntensitySet, SplitSet
from bayesseis.targets.anisotropy.waves import SHARED, Waves
from bayesseis.targets.dispersion.curves import TAIL
from bayesseis.targets.target import NOISE, Target, Values

_OF_RECORDS = ("record_share", "record_noise")
_ELSEWHERE = "the anisotropy may vary sideways"
_UNFITTED = 0.2  # of the data
_FAR, _SURE = 4.0, 0.8  # errors; probability
_LEAST_SCALE = 0.005  # under that of any noise


PRIORS = {
    "splitting_rotation": Prior(-10.0, 10.0, mean=0.0, sd=1.5, limits=(-45.0, 45.0), units="degrees"),
    "splitting_delay_factor": Prior(0.8, 1.25, mean=1.0, sd=0.04, log=True, limits=(0.5, 2.0)),
    "null_threshold": Prior(0.02, 3.0, mean=0.3, sd=0.5, log=True, limits=(0.001, 10.0), units="s"),
    "noise_splitting_average": replace(NOISE, sd=0.4),  # an average's error already holds the scatter of its events
    **dict.fromkeys(("noise_splitting", "noise_intensity", "noise_second_order", "noise_azimuthal"), NOISE),
    "record_share": Prior(0.0, 1.0, limits=(0.0, 1.0)),
    "record_noise": Prior(0.03, 1.5, mean=0.2, sd=0.5, log=True, limits=(0.001, 10.0), units="s"),
}


class FabricTarget(Target[Fabric]):
    """Data that see anisotropic layers. The constant that its `misfits` omit is the same for any number of those."""

    observed: Mapping[str, Floats]
    constants: Mapping[str, Floats]  # what else is known of each datum
    sees_depth = False
    sees_plunge = False
    sees_crust = False  # so sharply that a search must look for a thin layer there
    blindness = ""  # why it sees only the layers' vector sum, if so

    def within(self, models: ModelBatch) -> Self:
        """Ready to predict for layers that lie in these velocity models."""
        return self

    @abstractmethod
    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        """The `observed` of each model; with noise, if given a generator."""


class SplitTarget(FabricTarget):
    """Splits and nulls. Stations' averages see the layers' vector sum.

    That a wave was not a null counts too, unless the table has no nulls, which then have been left out.
    """

    def __init__(self, name: str, data: SplitSet) -> None:
        self.name, self._data = name, data
        known = not np.isnan(data.polarisation).any()
        self._waves = Waves.of(data.polarisation, data.back_azimuth, data.period) if known else None
        self.sees_plunge = bool(self._waves and self._waves.are_oblique)
        variances = 3 * np.radians(data.phi_sigma) ** 2, 3 * data.dt_sigma**2
        events = event_rows(data.polarisation, data.phi, data.dt, data.period)
        self._table = np.column_stack([*double_angle(data.phi), data.dt, *variances, data.doubt, events])
        needed = {
            f"noise_{name}": not data.null.all(),
            "null_threshold": data.null.any(),
            **dict.fromkeys(SHARED, known),
            **dict.fromkeys(_OF_RECORDS, known and not data.null.all()),
        }
        self.priors = {parameter: PRIORS[parameter] for parameter, wanted in needed.items() if wanted}
        self.blindness = "" if known else "splitting without back-azimuths gives"
        self.observed = {"phi": data.phi, "dt": data.dt, "null": data.null.astype(float)}
        waves = {"polarisation": data.polarisation, "period": data.period} if known else {}
        waves |= {"back_azimuth": data.back_azimuth} if self.sees_plunge else {}
        self.constants = waves | {"phi_sigma": data.phi_sigma, "dt_sigma": data.dt_sigma, "assumed": data.assumed}

    def _apparent(self, fabric: Fabric, values: Values) -> tuple[Floats, Floats]:
        """With each model's noise, as `split_residuals` takes it."""
        noise = np.zeros((len(fabric.vectors), 4))
        noise[:, 0] = 1.0
        for column, name in enumerate((f"noise_{self.name}", "null_threshold", *_OF_RECORDS)):
            if name in self.priors:
                noise[:, column] = values[name]
        if self._waves:
            return self._waves.apparent(fabric, values), noise
        total = fabric.vectors.sum(axis=1).T
        delay = np.hypot(*total)
        # Half the delay stands for the transverse amplitude at an unknown polarisation.
        rows = np.array([*total / (delay + 1e-300), delay, 0 * delay, delay / 2])
        return np.repeat(rows[..., None], len(self._table), axis=2), noise

    def misfits(self, fabric: Fabric, values: Values) -> Floats:
        apparent, noise = self._apparent(fabric, values)
        return split_residuals(apparent, self._table, noise, bool(fabric.vectors.shape[1]))

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        (cosine, sine, dt, _, transverse), noise = self._apparent(fabric, values)
        data, phi, null = self._data, axis_of(cosine, sine), np.zeros(dt.shape)
        scale, threshold, share, of_records = noise.T[..., None]
        if threshold.all():
            null = null_chances(transverse, data.doubt, noise)
        if random:
            size = random.standard_normal((2, *dt.shape)) / np.sqrt(random.chisquare(3, dt.shape) / 3)
            stray, by_record = random.random(dt.shape) < MISJUDGED / (1 - null), random.random(dt.shape) < share
            period = np.maximum(data.period, SHORTEST_PERIOD * dt)
            motion = transverse_motion(data.polarisation, phi, dt, period) + size * of_records * data.doubt
            phi = np.where(stray | (dt == 0), random.uniform(0, 180, dt.shape), phi) + scale * size[0] * data.phi_sigma
            dt = np.where(stray, random.uniform(0, LONGEST_DELAY, dt.shape), dt) + scale * size[1] * data.dt_sigma
            by_record &= ~stray & ~data.null
            phi, dt = np.where(by_record, split_of(motion, data.polarisation, period), [phi % 180, np.abs(dt)])
            null = 1.0 * (random.random(dt.shape) < null)
        return {"phi": phi, "dt": dt, "null": null}

    def cautions(self, fabric: Fabric, values: Values) -> list[str]:
        data, predicted = self._data, self.predict(fabric, values)
        if not fabric.vectors.shape[1] and (splits := (~data.null).sum()) > max(1, MISJUDGED * data.null.size):
            return [f"isotropy is likeliest, yet {splits} splits were measured: noise may have made the nulls"]
        # Unfitted data are those that most draws take for the wrong kind, or miss by several errors.
        turn = near(predicted["phi"] - data.phi, 0.0) * (predicted["dt"] > 0) / data.phi_sigma
        far = np.hypot(turn, (predicted["dt"] - data.dt) / data.dt_sigma) > _FAR
        unfitted = (far | (np.abs(predicted["null"] - data.null) > _SURE)).mean(axis=0) > 0.5
        kinds = {"splits": ~data.null, "nulls": data.null} if self._waves else {"stations": data.null | True}
        counts = {kind: (unfitted[own].sum(), own.sum()) for kind, own in kinds.items()}
        many = [f"{n} of {size} {kind}" for kind, (n, size) in counts.items() if n > max(_UNFITTED * size, 2)]
        return [f"{' and '.join(many)} are not fitted: {_ELSEWHERE}"] * bool(many)


class IntensityTarget(FabricTarget):
    """Student's t. If any has a second order, they are predicted for broad pulses, and otherwise at one period."""

    name = "intensity"

    def __init__(self, data: IntensitySet) -> None:
        self._data, self._waves = data, Waves.of(data.polarisation, data.back_azimuth, data.period)
        self._known, self.sees_plunge = np.isfinite(data.second_order), self._waves.are_oblique
        self.blindness = "" if (data.period < LONG_PERIOD).any() else "intensities of no stated period give"
        self.observed = {"": data.intensity}
        self.constants = {"polarisation": data.polarisation, "period": data.period, "sigma": data.sigma}
        self.constants |= {"back_azimuth": data.back_azimuth} if self.sees_plunge else {}
        self._parts = {"": ("noise_intensity", data.sigma)}
        if self._known.any():
            self.observed |= {"second_order": data.second_order}
            self.constants |= {"second_order_sigma": data.second_order_sigma}
            self._parts["second_order"] = ("noise_second_order", data.second_order_sigma)
        self.priors = {name: PRIORS[name] for name in (*(scale for scale, _ in self._parts.values()), *SHARED)}

    def misfits(self, fabric: Fabric, values: Values) -> Floats:
        found, rows = self.predict(fabric, values), []
        for part, (scale, sigma) in self._parts.items():
            whitened = (found[part] - self.observed[part]) / sigma
            rows.append(student(whitened[:, self._known] if part else whitened, values[scale]))
        return np.hstack(rows)

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        waves = self._waves
        rows = waves.projections(fabric, values) if len(self._parts) > 1 else waves.apparent(fabric, values)[3:4]
        for row, (scale, sigma) in zip(rows, self._parts.values(), strict=True):
            row += values[scale][:, None] * sigma * random.standard_t(TAIL, row.shape) if random else 0.0
        return dict(zip(self._parts, rows, strict=True))

    def cautions(self, fabric: Fabric, values: Values) -> list[str]:
        far = np.abs(self.predict(fabric, values)[""] - self._data.intensity) > _FAR * self._data.sigma
        count = (far.mean(axis=0) > 0.5).sum()
        many = count > max(_UNFITTED * far.shape[1], 2)
        return [f"{count} of {far.shape[1]} intensities are not fitted: {_ELSEWHERE}"] * bool(many)


class AzimuthalTarget(FabricTarget):
    """Student's t, with the kernels of each velocity model and, as column -1, their mean."""

    sees_depth = True

    def __init__(self, data: AzimuthalSet) -> None:
        self.name, self._data, self._scale = data.name, data, f"noise_{data.name}"
        self.priors = {self._scale: NOISE}
        self.observed = {"": data.observed}
        self.constants = {
            "period": data.axis,
            "sigma": data.sigma,
            "series": data.series.astype(float),
        }
        self._periods, self._slots = np.unique(data.axis, return_inverse=True)
        self._table: Floats = np.empty(0)

    def within(self, models: ModelBatch) -> Self:
        kernels = np.nan_to_num(azimuthal_kernels(models, self._data.mode, self._periods, NODES), copy=False)
        target = copy.copy(self)
        target._table = table = np.empty((len(kernels) + 1, NODES.size, self._periods.size + 1))
        table[:-1, :, :-1], table[:-1, :, -1] = kernels, models.vertical_times(NODES)
        table[-1] = table[:-1].mean(axis=0)
        return target

    def _terms(self, fabric: Fabric) -> Floats:
        growth = fabric.across(self._table)
        strengths = fabric.vectors / growth[..., -1:]
        return np.asarray((strengths[..., self._data.series] * growth[..., self._slots]).sum(axis=1))

    def misfits(self, fabric: Fabric, values: Values) -> Floats:
        whitened = (self._terms(fabric) - self._data.observed) @ self._data.whitener.T
        return student(whitened, values[self._scale])

    def predict(self, fabric: Fabric, values: Values, random: np.random.Generator | None = None) -> dict[str, Floats]:
        return {"": self._terms(fabric) + (self._data.noise(values[self._scale], random) if random else 0.0)}


def one_layer_only(targets: Sequence[FabricTarget]) -> str:
    """Why the data see only the layers' vector sum; empty if they see more."""
    return f"{targets[-1].blindness} one effective layer only" if all(each.blindness for each in targets) else ""


def student(whitened: Floats, scale: Floats) -> Floats:
    deviance = (TAIL + 1) * np.log1p((whitened / scale[:, None]) ** 2 / TAIL)
    normalisation = whitened.shape[1] * np.log(scale / _LEAST_SCALE)
    return np.column_stack([np.copysign(np.sqrt(deviance), whitened), np.sqrt(2 * normalisation)])
