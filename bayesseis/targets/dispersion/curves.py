"""Dispersion measurements to one data set for each wave, kind and mode."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Curve, Kind, Wave
from bayesseis.errors import InputError
from bayesseis.io.dispersion.overlap import once
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.settings import NoiseSettings

_MOST_PERIODS = 2000  # of a merged curve, whose covariance grows with the square
_TREND_POINTS = 60
_CORRELATION = 0.5  # in ln T: the length over which modelling error is correlated
_ANISOTROPY_CORRELATION = 1.0
TAIL = 4.0


@dataclass(frozen=True, eq=False)
class CurveSet(DataSet):
    """One merged dispersion curve."""

    wave: Wave
    kind: Kind
    mode: int
    measurements: int  # before merging


def merge_curves(curves: Sequence[Curve], noise: NoiseSettings) -> list[CurveSet]:
    """Pool the curves of each wave, kind and mode, and merge neighbouring periods."""
    branches = sorted({(curve.wave == "love", curve.mode, curve.kind == "group") for curve in curves})
    pools = [[c for c in curves if (c.wave == "love", c.mode, c.kind == "group") == branch] for branch in branches]
    both_waves = len({curve.wave for curve in curves}) == 2
    return [_merged(pool, noise, noise.love_floor if both_waves and pool[0].wave == "love" else 0.0) for pool in pools]


def filled_errors(velocity: Floats, sigma: Floats, floor: float) -> Floats:
    """A missing error is the median of those stated, and at least the floor."""
    missing = np.isnan(sigma)
    typical = 0.0 if missing.all() else np.median(sigma[~missing])
    return np.where(missing, np.maximum(typical, floor * velocity), np.minimum(sigma, 100 * velocity))


def _merged(pool: Sequence[Curve], noise: NoiseSettings, anisotropy: float) -> CurveSet:
    wave, kind, mode = pool[0].wave, pool[0].kind, pool[0].mode
    floor = noise.phase_floor if kind == "phase" else noise.group_floor
    rows = np.concatenate([np.column_stack([c.period, c.velocity, c.sigma]) for c in pool])
    period, velocity, sigma, whitener, stated = in_bands(rows, floor, noise.period_band, anisotropy)
    return CurveSet(
        name=f"{wave}_{kind}" + (f"_{mode}" if mode else ""),
        family="dispersion",
        axis_name="period",
        axis_units="s",
        units="km/s",
        axis=period,
        observed=velocity,
        sigma=sigma,
        whitener=whitener,
        tail=TAIL,
        series=np.zeros(period.size, dtype=np.int64),
        labels=(f"{wave.capitalize()} {kind}" + (f", mode {mode}" if mode else ""),),
        stated=stated,
        wave=wave,
        kind=kind,
        mode=mode,
        measurements=len(rows),
    )


def in_bands(rows: Floats, floor: float, width: float, anisotropy: float = 0.0) -> tuple[Floats, ...]:
    """From rows of period, velocity and error: the merged periods, velocities and whole errors, and their whitener.

    Last is `DataSet.stated`.
    """
    rows = once(rows)
    rows = rows[np.lexsort(rows.T[::-1])]
    log_period, velocity, sigma = np.log(rows[:, 0]), rows[:, 1], filled_errors(rows[:, 1], rows[:, 2], floor)

    merged, first = [], 0
    while first < len(rows):
        band = slice(first, max(int(np.searchsorted(log_period, log_period[first] + width)), first + 1))
        slope, offsets = _slope(log_period, velocity, band, width), log_period[band] - log_period[first]
        centre, level, error = _robust_mean(log_period[band], velocity[band] - slope * offsets, sigma[band], floor)
        merged.append((centre, level + slope * (centre - log_period[first]), error, np.isnan(rows[band, 2]).all()))
        first = band.stop
    if len(merged) > _MOST_PERIODS:
        raise InputError(
            f"a curve has {len(merged)} periods, over the limit of {_MOST_PERIODS}; raise period_band in [noise]"
        )
    log_period, velocity, sigma, assumed = np.array(merged).T

    # Half the variance of the modelling error is independent from period to period, and half is correlated.
    apart = np.abs(log_period[:, None] - log_period)
    relative = 0.5 * floor**2 * (np.exp(-apart / _CORRELATION) + np.eye(len(merged)))
    # Radial anisotropy is one number for the crust and one for the mantle; Vp/Vs should not explain the rest.
    relative += anisotropy**2 * np.exp(-0.5 * (apart / _ANISOTROPY_CORRELATION) ** 2)
    covariance = np.diag(sigma**2) + np.outer(velocity, velocity) * relative
    total = np.sqrt(np.diag(covariance))
    # The symmetric root keeps an outlier in its own whitened residual, where the heavy tail can absorb it.
    values, vectors = np.linalg.eigh(covariance / np.outer(total, total))
    whitener = (vectors / np.sqrt(values)) @ vectors.T / total
    return np.exp(log_period).round(10), velocity, total, whitener, np.where(assumed, np.nan, sigma)


def _slope(log_period: Floats, velocity: Floats, band: slice, width: float) -> float:
    """Of the curve across a band, which is no scatter: the median over pairs in and beside it (Theil and Sen)."""
    if log_period[band.start] == log_period[band.stop - 1]:
        return 0.0
    near = np.flatnonzero(np.abs(log_period - log_period[band].mean()) < 1.5 * width)
    near = near[:: -(-near.size // _TREND_POINTS)]
    run, rise = (np.subtract.outer(each[near], each[near]) for each in (log_period, velocity))
    apart = run > 0.3 * run.max()
    return float(np.median(rise[apart] / run[apart])) if apart.any() else 0.0


def _robust_mean(log_period: Floats, velocity: Floats, sigma: Floats, floor: float) -> tuple[float, float, float]:
    """Log period, velocity and standard error of a band. The error grows where the scatter exceeds those stated."""
    if velocity.size == 1:
        return log_period[0], velocity[0], sigma[0]
    # With the floor added, one measurement that claims a tiny error cannot silence the rest.
    variance = sigma**2 + (floor * np.median(velocity)) ** 2
    centre = float(np.median(velocity))
    for _ in range(20):
        weight = (TAIL + 1) / (TAIL * variance + (velocity - centre) ** 2)
        weight /= weight.sum()
        centre = float(weight @ velocity)
    stated = np.sum((weight * sigma) ** 2)
    scatter = np.sum((weight * (velocity - centre)) ** 2) * velocity.size / (velocity.size - 1)
    return float(weight @ log_period), float(centre), float(np.sqrt(max(stated, scatter)))
