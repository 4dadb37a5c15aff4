"""Stacks of receiver functions to one data set, with a covariance for event noise and what flat layers cannot explain.

No part of it follows the observed arrivals: an error that grows with them lets a model leave them unfitted.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag, eigh, toeplitz
from scipy.ndimage import gaussian_filter1d

from bayesseis._types import Floats
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.rf.harmonics import TERMS, Harmonics
from bayesseis.targets.rf.stacking import Stack
from bayesseis.targets.settings import NoiseSettings

# Typical of a continental station at a = 2.5 and 0.06 s/km: a direct P ratio of 0.45, and the r.m.s. of the 20 s after.
_TYPICAL_GAUSS, _TYPICAL_PEAK, _TYPICAL_CODA = 2.5, 0.63, 0.045
_TYPICAL_SLOWNESS = {"P": 0.06, "S": 0.11}  # at which the conversions of each are about as large
_UNSTATED = 0.04  # of the typical peak: the error of a trace that states none and has no others to compare with
_PASS_BAND = 0.01  # share of its peak power below which the filter has left nothing to fit
_WHITE = 0.05  # noise power at any frequency, as a share of the peak of the filter's
_SHARED = 0.7  # share of the modelling error's variance that is the same at every slowness
_SLOW_TIME, _SLOW_SHARE = 1.0, 0.25  # s over which a part of the floor varies, and its variance
_BASELINE_TIME = 4.0  # s; deconvolution and filters leave an offset that varies this slowly
_BASELINE_SHAPES = 0.01  # share of the largest's variance, under which a shape of that offset is left out
_AT_DIRECT_P = 1.5  # added to the floor's amplitude
# The coda has the shape that makes the residuals of nine real stations likeliest. That of S is put in S waves' band.
_CODA_BANDS = {"P": (0.4, 0.2), "S": (0.12, 0.1)}  # Hz: the centre and sd of its power, before the filter
_CODA_TIME, _CODA_LEFT = 20.0, 0.5  # s over which it fades, and to what share
_BLOCK, _WELL_PASSED = 16, 0.1  # samples, which are 1 / 4a apart; share of the peak power
_PRIOR_EVENTS = 4.0  # the filter's autocorrelation counts as so many events beside the measured one


@dataclass(frozen=True, eq=False)
class StackSet(DataSet):
    """The stacks of a cell, end to end."""

    stacks: tuple[Stack, ...]
    coda_shares: Floats  # what a coda as large as the floor would add to the variance of each whitened residual
    baseline_shares: Floats  # the same for a baseline
    covariance: Floats  # without either
    harmonics: Harmonics | None = None

    def constants(self) -> dict[str, Any]:
        if self.harmonics is None:
            return {}
        both, about = ("harmonic", "harmonic_time"), {"units": "1/s", "labels": "\n".join(TERMS)}
        return {
            "harmonic_time": (both[1], self.harmonics.time, {"units": "s"}),
            "rf_harmonics": (both, self.harmonics.terms, about),
            "rf_harmonics_sigma": (both, self.harmonics.sigma, about),
        }


def stack_set(stacks: Sequence[Stack], noise: NoiseSettings, harmonics: Harmonics | None = None) -> StackSet:
    """Give the stacks their joint noise model. Only what lies in each one's pass band is fitted."""
    stacks = in_typical_units(stacks)
    floor = np.block([[_floor_covariance(a, b) for b in stacks] for a in stacks])
    floor, coda, baseline = (
        (noise.rf_floor * _TYPICAL_PEAK) ** 2 * part
        for part in (floor, _coda_covariance(stacks), _baseline_covariance(stacks))
    )
    events, stated = zip(*(_event_covariance(stack, stacks) for stack in stacks), strict=True)
    covariance = block_diag(*events) + floor
    # The baseline has directions of its own, and the coda is diagonal in the rest, so both sizes are cheap to change.
    basis = block_diag(*map(_pass_band, stacks))
    offsets, directions = eigh(basis @ baseline @ basis.T, basis @ covariance @ basis.T)
    whitener, rest = directions.T @ basis, offsets < _BASELINE_SHAPES * offsets[-1]
    whitener[rest] = np.linalg.eigh(whitener[rest] @ coda @ whitener[rest].T)[1].T @ whitener[rest]
    return StackSet(
        name=stacks[0].prefix,
        family="rf",
        axis_name="time",
        axis_units="s",
        units="1/s",
        axis=np.concatenate([stack.time for stack in stacks]),
        observed=np.concatenate([stack.mean for stack in stacks]),
        sigma=np.sqrt(np.diag(covariance)),
        whitener=whitener,
        tail=np.inf,
        series=np.repeat(np.arange(len(stacks)), [stack.time.size for stack in stacks]),
        labels=tuple(f"a = {s.gauss:g}, p = {s.slowness:.4f} s/km, {s.origin}" for s in stacks),
        stated=np.concatenate(stated),
        stacks=tuple(stacks),
        coda_shares=np.maximum(((whitener @ coda) * whitener).sum(axis=1), 0.0),
        baseline_shares=np.where(rest, 0.0, offsets),
        covariance=covariance,
        harmonics=harmonics,
    )


def _size_against_typical(group: Sequence[Stack]) -> float:
    """How large the traces are beside a typical unit-area one: by direct P, or by the coda where there is none."""
    sizes = []
    for stack in group:
        width, early, coda = (
            stack.gauss / _TYPICAL_GAUSS,
            stack.time < 3,
            stack.mean[(stack.time > 0) & (stack.time < 20)],
        )
        if stack.rotation == "zr" and stack.time[0] <= 0 and stack.phase == "P":
            size = np.abs(stack.mean[early]).max() / (_TYPICAL_PEAK * width)
        else:
            size = np.std(coda if coda.size > 1 else stack.mean) / (_TYPICAL_CODA * math.sqrt(width))
        sizes.append(size * _TYPICAL_SLOWNESS[stack.phase] / stack.slowness)
    return float(np.average(sizes, weights=[len(stack.traces) for stack in group]))


def in_typical_units(stacks: Sequence[Stack]) -> list[Stack]:
    """Traces of unknown scale are together brought to a typical one, so that the factor left to infer is near 1."""
    unknown = [stack for stack in stacks if not stack.calibrated]
    size = (_size_against_typical(unknown) if unknown else 0.0) or 1.0
    return [s if s.calibrated else replace(s, traces=s.traces / size, sigmas=s.sigmas / size) for s in stacks]


def _filter_correlation(stack: Stack, size: int) -> Floats:
    """Autocorrelation, by lag in samples, of white noise after the Gaussian filter."""
    return np.exp(-0.5 * (stack.gauss * (stack.time[1] - stack.time[0]) * np.arange(size)) ** 2)


def _white(stack: Stack) -> float:
    """The variance of a sample, in white noise of `_WHITE` times the peak power of filtered noise of unit variance."""
    return float(_WHITE * math.sqrt(2 * math.pi) / (stack.gauss * (stack.time[1] - stack.time[0])))


def _pass_band(stack: Stack, size: int = 0, least: float = _PASS_BAND) -> Floats:
    """The shapes that the filter passes, in so many samples or in all."""
    power, shapes = np.linalg.eigh(toeplitz(_filter_correlation(stack, size or stack.time.size)))
    return shapes[:, power > least * power[-1]].T


def time_blocks(data: StackSet) -> Iterator[tuple[str, Floats]]:
    """Windows of each stack that are about two pulses long, with the shapes that its filter passes well."""
    for number, stack in enumerate(data.stacks):
        own = np.flatnonzero(data.series == number)
        for window in np.array_split(own, max(own.size // _BLOCK, 1)):
            shapes = _pass_band(stack, window.size, _WELL_PASSED).T
            block = np.zeros((data.axis.size, shapes.shape[1]))
            block[window] = shapes
            yield f"{data.name} stack {number + 1}, {data.axis[window[0]]:.2f} to {data.axis[window[-1]]:.2f} s", block


def standard_error(stack: Stack, stacks: Sequence[Stack]) -> Floats:
    """Of each sample of the stack's mean, from the events of all the station's stacks."""
    return np.sqrt(np.diag(_event_covariance(stack, stacks)[0]))


def _event_covariance(stack: Stack, stacks: Sequence[Stack]) -> tuple[Floats, Floats]:
    """Covariance of the stack's mean, from the scatter of the group's events, or else from the errors stated.

    Then its standard errors, which are NaN if they had to be assumed.
    """
    size, step = stack.time.size, stack.time[1] - stack.time[0]
    group = [member for member in stacks if member.group == stack.group]
    first = min(member.time[0] for member in group)
    length = round((max(member.time[-1] for member in group) - first) / step) + 1
    departures, freedom = np.zeros((0, length)), np.zeros(length)
    for member in group:
        place = np.round((member.time - first) / step).astype(int)
        rows = np.zeros((len(member.traces), length))
        rows[:, place] = np.nan_to_num(member.traces - member.mean) * np.sqrt(member.weights)
        departures = np.vstack([departures, rows])
        freedom[place] += np.isfinite(member.traces).sum(axis=0) - 1

    correlation = _filter_correlation(stack, size)
    variance = np.full(size, (_UNSTATED * _TYPICAL_PEAK) ** 2 * stack.gauss / _TYPICAL_GAUSS)
    squares, events = (departures**2).sum(axis=0), freedom.max()
    if scatters := events >= 2 and np.abs(departures).max() > 1e-6 * np.abs(stack.mean).max():
        # Local variance, smoothed over a few pulses and drawn toward the mean where events are few.
        spread, mean = 1.5 / (stack.gauss * step), squares.sum() / freedom.sum()
        local = gaussian_filter1d(squares, spread) + _PRIOR_EVENTS * mean
        local /= gaussian_filter1d(freedom, spread) + _PRIOR_EVENTS
        variance = local[np.round((stack.time - first) / step).astype(int)]
        power = np.abs(np.fft.rfft(departures / np.sqrt(local), 2 * length)) ** 2
        measured = np.fft.irfft(power.sum(axis=0))[:size]
        # A Gaussian lag window keeps the matrix positive and drops the lags that are mostly estimation noise.
        measured *= np.exp(-0.5 * (stack.gauss * step * np.arange(size) / 10) ** 2) / measured[0]
        correlation = (events * measured + _PRIOR_EVENTS * correlation) / (events + _PRIOR_EVENTS)

    variances = np.where(np.isfinite(stack.sigmas), stack.sigmas**2, variance)
    if events >= 2:
        variances = np.maximum(variances, variance)
    white = _white(stack) / 5
    error = np.sqrt((variances * stack.weights**2).sum(axis=0)) / stack.weights.sum(axis=0) * stack.inflation
    stated = np.where(scatters | np.isfinite(stack.sigmas).any(axis=0), error, np.nan)
    return np.outer(error, error) * (toeplitz(correlation) + white * np.eye(size)) / (1 + white), stated


def _filtered(a: Stack, b: Stack) -> Floats:
    """Covariance of one white noise after each stack's filter, scaled so that its variance is the filter's width."""
    width = (a.gauss**-2 + b.gauss**-2) ** -0.5
    return np.asarray(math.sqrt(2) * width * np.exp(-((width * (a.time[:, None] - b.time)) ** 2)))


def _floor_covariance(a: Stack, b: Stack) -> Floats:
    """Of unit variance at the typical width, away from direct P. Stacks share most of it, as one Earth is under all."""
    apart = a.time[:, None] - b.time
    covariance = _filtered(a, b) / _TYPICAL_GAUSS + _SLOW_SHARE * np.exp(-0.5 * (apart / _SLOW_TIME) ** 2)
    if a is b:
        covariance += _white(a) * a.gauss / _TYPICAL_GAUSS * np.eye(a.time.size)
    else:
        covariance *= _SHARED
    return np.asarray(np.outer(_envelope(a), _envelope(b)) * covariance)


def _envelope(stack: Stack) -> Floats:
    """Deconvolution and the rock under the sensor spoil direct P most."""
    return np.asarray(1 + _AT_DIRECT_P * np.exp(-((stack.time * min(stack.gauss / _TYPICAL_GAUSS, 1.0) / 1.5) ** 2)))


def _coda_covariance(stacks: Sequence[Stack]) -> Floats:
    """Scattered waves, of unit variance before the filter.

    Each stack has its own, as each comes from other directions. Flat layers must still explain what the stacks share:
    a shared coda grows until it has swallowed the arrivals of a ringing station.
    """
    time, gauss = np.hstack([np.broadcast_arrays(stack.time, stack.gauss) for stack in stacks])[..., None]
    peak, spread = _CODA_BANDS[stacks[0].phase]
    frequency = np.arange(0.0, peak + 4 * spread, 1 / (2 * np.ptp(time) + 10))
    power = np.exp(-0.5 * ((frequency - peak) / spread) ** 2)
    fading = _CODA_LEFT + (1 - _CODA_LEFT) * np.exp(-((np.maximum(time, 0) / _CODA_TIME) ** 2))
    waves = (
        fading * np.sqrt(power / power.sum()) * np.exp(2j * np.pi * frequency * time - (np.pi * frequency / gauss) ** 2)
    )
    return np.asarray(_shared(stacks, 0.0) * (waves @ waves.conj().T).real)


def _shared(stacks: Sequence[Stack], share: float) -> Floats:
    series = np.repeat(np.arange(len(stacks)), [stack.time.size for stack in stacks])
    return np.where(series[:, None] == series, 1.0, share)


def _baseline_covariance(stacks: Sequence[Stack]) -> Floats:
    """Of unit variance."""
    time = np.concatenate([stack.time for stack in stacks])
    return np.asarray(_shared(stacks, _SHARED) * np.exp(-0.5 * ((time[:, None] - time) / _BASELINE_TIME) ** 2))
