"""Splitting and 2-psi measurements as they are fitted, with their errors."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import isnan

import numpy as np
from scipy.linalg import block_diag

from bayesseis._types import Bools, Floats
from bayesseis.data.observations import AzimuthalTerms, SplittingMeasurement
from bayesseis.earth.axes import axis_of, double_angle, near
from bayesseis.earth.geodesy import distance
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.dispersion.curves import TAIL, in_bands
from bayesseis.targets.settings import NoiseSettings

USUAL_ERRORS = {"phi": 10.0, "dt": 0.25, "intensity": 0.25, "second_order": 1.0}  # degrees and s, where none is stated
POOR = 2.0  # multiplies the errors of a measurement that is graded so
_USUAL_AZIMUTHAL_ERROR = 0.003
_NORMAL_MAD = 1.48  # standard deviations in a median absolute residual
_CHANCE, _FEWEST_POOLED = 0.32, 5  # sd of the logarithm of an error that has five degrees of freedom
_SAME_STATION = 10.0  # km
_STATION_FLOOR = 1.5  # times an event's: a station's sensor and its back-azimuths bias all its events alike


@dataclass(frozen=True, eq=False)
class SplitSet:
    """Splits, and nulls, whose `phi` and `dt` are NaN. Errors include the floors."""

    polarisation: Floats  # NaN for stations' averages
    back_azimuth: Floats  # NaN where only the polarisation is known
    period: Floats
    phi: Floats
    dt: Floats
    phi_sigma: Floats
    dt_sigma: Floats
    null: Bools
    doubt: Floats  # 1, or `POOR`
    assumed: Floats = field(compare=False)  # 1 where a split states no error


@dataclass(frozen=True, eq=False)
class IntensitySet:
    polarisation: Floats
    back_azimuth: Floats
    period: Floats
    intensity: Floats
    sigma: Floats
    second_order: Floats  # NaN where there is none
    second_order_sigma: Floats


@dataclass(frozen=True, eq=False)
class AzimuthalSet(DataSet):
    """The cosine's terms at each period, then the sine's."""

    mode: int


def event_set(measurements: Sequence[SplittingMeasurement], noise: NoiseSettings) -> SplitSet | None:
    """The splits and nulls of known polarisation."""
    events = [each for each in measurements if not isnan(each.polarisation) and isnan(each.intensity)]
    return _split_set(sorted(events, key=lambda each: (each.null, each.period)), noise, 1.0)


def average_set(measurements: Sequence[SplittingMeasurement], noise: NoiseSettings) -> SplitSet | None:
    """The others, as one value for each station. It is a null only if all of that station's are."""
    listed: dict[str, list[SplittingMeasurement]] = {}
    for each in measurements:
        if isnan(each.polarisation):
            listed.setdefault(repr((each.station, each.lat, each.lon)), []).append(each)
    stations: list[list[SplittingMeasurement]] = []
    for _, rows in sorted(listed.items()):
        if station := next((station for station in stations if _same_station(station[0], rows[0])), None):
            station += rows
        else:
            stations.append(rows)
    return _split_set(sorted(map(_average, stations), key=lambda each: each.null), noise, _STATION_FLOOR)


def intensity_set(measurements: Sequence[SplittingMeasurement], noise: NoiseSettings) -> IntensitySet | None:
    chosen = sorted((each for each in measurements if not isnan(each.intensity)), key=lambda each: each.period)
    if not chosen:
        return None
    waves = _column(chosen, "polarisation") % 360, _column(chosen, "back_azimuth"), _column(chosen, "period")
    parts, ours = [], np.isfinite(_column(chosen, "second_order"))
    for name in ("intensity", "second_order"):
        errors, doubt = _errors(chosen, name), POOR ** _column(chosen, "poor")
        errors[ours] = _pooled(errors[ours] / doubt[ours]) * doubt[ours]
        parts += [_column(chosen, name), np.hypot(errors, noise.dt_floor)]
    return IntensitySet(*waves, *parts)


def _pooled(errors: Floats) -> Floats:
    """Errors that were each estimated in one short window, without the part of their scatter that is chance."""
    if errors.size < _FEWEST_POOLED:
        return errors
    offsets = np.log(errors) - np.log(errors).mean()
    return np.asarray(errors * np.exp(-offsets * _CHANCE**2 / max(offsets.var(), _CHANCE**2)))


def azimuthal_sets(measured: Sequence[AzimuthalTerms], noise: NoiseSettings) -> list[AzimuthalSet]:
    """One for each mode, merged and correlated over period as dispersion curves are."""
    sets = []
    for mode in sorted({each.mode for each in measured}):
        rows = np.hstack([[each.period, *each.terms, *each.sigma] for each in measured if each.mode == mode])
        if np.isnan(rows[3:]).all():
            rows[3:] = _USUAL_AZIMUTHAL_ERROR
        halves = []
        for term in (1, 2):  # one plus a term is a velocity, relative to the isotropic one
            curve = np.column_stack([rows[0], 1 + rows[term], rows[term + 2]])
            halves.append(in_bands(curve, noise.azimuthal_floor, noise.period_band))
        period, velocity, sigma, whiteners, _ = zip(*halves, strict=True)
        sets.append(
            AzimuthalSet(
                name="azimuthal" + (f"_{mode}" if mode else ""),
                family="azimuthal",
                axis_name="period",
                axis_units="s",
                units="1",
                axis=np.concatenate(period),
                observed=np.concatenate(velocity) - 1,
                sigma=np.concatenate(sigma),
                whitener=block_diag(*whiteners),
                tail=TAIL,
                series=np.repeat([0, 1], period[0].size),
                labels=tuple(f"{term} 2ψ" + (f", mode {mode}" if mode else "") for term in ("cos", "sin")),
                mode=mode,
            )
        )
    return sets


def _column(measurements: Sequence[SplittingMeasurement], name: str) -> Floats:
    return np.array([getattr(each, name) for each in measurements], dtype=float)


def _errors(measurements: Sequence[SplittingMeasurement], name: str) -> Floats:
    stated = np.nan_to_num(_column(measurements, f"{name}_error"), nan=USUAL_ERRORS[name])
    return stated * POOR ** _column(measurements, "poor")


def _split_set(chosen: Sequence[SplittingMeasurement], noise: NoiseSettings, floor: float) -> SplitSet | None:
    if not chosen:
        return None
    null = _column(chosen, "null") > 0
    phi_sigma = np.hypot(_errors(chosen, "phi"), floor * noise.phi_floor)
    dt_sigma = np.hypot(_errors(chosen, "dt"), floor * noise.dt_floor)
    phi, dt, phi_sigma, dt_sigma = np.where(
        null, np.nan, [_column(chosen, "phi") % 180, _column(chosen, "dt"), phi_sigma, dt_sigma]
    )
    waves = _column(chosen, "polarisation") % 360, _column(chosen, "back_azimuth"), _column(chosen, "period")
    assumed = (np.isnan(_column(chosen, "phi_error") + _column(chosen, "dt_error")) & ~null).astype(np.float64)
    return SplitSet(*waves, phi, dt, phi_sigma, dt_sigma, null, POOR ** _column(chosen, "poor"), assumed)


def _same_station(one: SplittingMeasurement, other: SplittingMeasurement) -> bool:
    apart = distance(one.lat, one.lon, other.lat, other.lon)
    return one.station == other.station if isnan(apart) else bool(apart < _SAME_STATION)


def _average(station: Sequence[SplittingMeasurement]) -> SplittingMeasurement:
    """A robust mean. Its errors grow where the scatter exceeds those stated."""
    splits = [each for each in station if not each.null]
    if len(splits) < 2:
        return (splits or station)[0]
    phi, dt = _column(splits, "phi"), _column(splits, "dt")
    sigma = np.array([_errors(splits, "phi"), _errors(splits, "dt")])
    # With the usual errors added, one value that claims tiny ones cannot silence the rest.
    variance = sigma**2 + np.array([[USUAL_ERRORS["phi"]], [USUAL_ERRORS["dt"]]]) ** 2
    weight = np.ones(len(splits))
    for _ in range(20):
        shares = weight / variance / (weight / variance).sum(axis=1, keepdims=True)
        axis, delay = float(axis_of(*double_angle(phi) @ shares[0])), float(dt @ shares[1])
        residuals = np.array([near(phi - axis, 0.0), dt - delay])
        weight = 1 / (TAIL + (residuals**2 / variance).sum(axis=0))
    scatter = ((shares * residuals) ** 2).sum(axis=1) / (1 - (shares**2).sum(axis=1) + 1e-12)
    # The weights can side with one of two equal camps. The median residual cannot.
    scatter = np.maximum(scatter, (_NORMAL_MAD * np.median(np.abs(residuals), axis=1)) ** 2 / len(splits))
    phi_error, dt_error = np.sqrt(np.maximum(((shares * sigma) ** 2).sum(axis=1), scatter))
    return replace(splits[0], phi=axis, dt=delay, phi_error=phi_error, dt_error=dt_error, poor=False)
