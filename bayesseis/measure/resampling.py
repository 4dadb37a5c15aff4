"""A trace brought onto another time axis, and freed of its instrument's response."""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.signal.interpolation import lanczos_interpolation
from scipy import signal

from bayesseis._types import Bools, Floats
from bayesseis.io.notes import Notes
from bayesseis.measure.geometry import Metadata, gain
from bayesseis.measure.records import Record, is_corrected

_CUTOFF = 0.42  # of the new rate
_ROUNDING = 1e-3  # samples


def interpolated(values: Floats, offset: float, step: float, times: Floats) -> Floats:
    """Samples that start at `offset`, at evenly spaced times among theirs."""
    index = (times[[0, 1, -1]] - offset) / step
    if np.abs(index - index.round()).max() < 1e-4 and index[0] > -0.5 and index[1] - index[0] > 0.5:
        return values[round(index[0]) :: round(index[1] - index[0])][: times.size]
    margin = 2  # samples, against rounding at the ends
    padded = np.pad(values, margin, "edge")
    return lanczos_interpolation(padded, offset - margin * step, step, times[0], times[1] - times[0], times.size, a=20)


def on_axis(trace: Trace, zero: UTCDateTime, step: float) -> tuple[int, Floats]:
    """Without its trend, at the multiples of `step` after `zero` that it spans; and the number of the first."""
    offset, own = trace.stats.starttime - zero, trace.stats.delta
    first = int(np.ceil(offset / step - _ROUNDING))
    count = int(np.floor((offset + (trace.stats.npts - 1) * own) / step + _ROUNDING)) - first + 1
    if count < 2:
        return first, np.zeros(0)
    values = detrended(trace.data)
    if step > 1.01 * own:
        values = both_ways(values, "lowpass", _CUTOFF * own / step, poles=8)
    return first, interpolated(values, offset, own, step * np.arange(first, first + count, dtype=np.float64))


def detrended(values: Floats) -> Floats:
    ramp = np.linspace(-1, 1, values.shape[-1])
    return np.asarray(values - values.mean(axis=-1, keepdims=True) - (values @ ramp)[..., None] / (ramp @ ramp) * ramp)


def tapered(values: Floats, left: int, right: int) -> Floats:
    """With half a cosine over so many samples at each end."""
    weights = np.ones(values.shape[-1])
    for side, count in ((weights, left), (weights[::-1], right)):
        count = int(np.clip(count, 0, weights.size // 2))
        side[:count] = np.sin(0.5 * np.pi * (np.arange(count) + 0.5) / max(count, 1)) ** 2
    return values * weights


def high_passed(values: Floats, step: float, corner: float, poles: int = 2) -> Floats:
    return both_ways(values, "highpass", corner * step, poles) if corner else values


def both_ways(values: Floats, kind: str, corner: float, poles: int = 2) -> Floats:
    """Butterworth's filter with no shift of phase. The corner is in cycles a sample."""
    sections = _butterworth(poles, corner, kind)
    return np.asarray(signal.sosfiltfilt(sections, values, padlen=min(values.shape[-1] - 1, 30)))


@cache
def _butterworth(poles: int, corner: float, kind: str) -> Floats:
    return np.asarray(signal.butter(poles, corner, kind, fs=1.0, output="sos"))


def responses(traces: Sequence[Trace], metadata: Metadata, notes: Notes) -> list[Any]:
    """Of each trace: its whole response, or else its gain, or else 1. All get the same kind, to stay comparable."""
    found: list[Any] = [getattr(metadata.channel(trace, notes), "response", None) for trace in traces]
    if not metadata.responses or not (any(found) or metadata.needs_response):
        return [1.0] * len(traces)
    if any(map(is_corrected, traces)):
        raise Record(list(traces)).error("ObsPy has removed the response already; give no_response=True")
    if all(response and response.response_stages for response in found):
        for trace, response in zip(traces, found, strict=True):
            if fault := _inconsistency(response):
                notes.add(
                    f"the stages of the response of {trace.id} {fault}; they are used, so check the station metadata"
                )
        return found
    gains = [gain(metadata.channel(trace)) for trace in traces]
    if not all(gains):
        problem = f"the station metadata lack the response of {traces[0].id[:-1]}?"
        raise Record(list(traces)).error(f"{problem}; complete them, or give --no-response")
    sentence = "the station metadata give gains but no whole responses, so only those are removed"
    notes.add(sentence, Record(list(traces)).file)
    return gains


def _inconsistency(response: Any) -> str:
    """With the sensitivity that it states, as when poles are missing or a reversal is entered in one place only."""
    stated, gains = response.instrument_sensitivity, [stage.stage_gain or 1.0 for stage in response.response_stages]
    if not (stated and stated.value and stated.frequency):
        return ""
    if np.prod(np.sign(gains)) * stated.value < 0:
        return "have the opposite sign to its sensitivity"
    point, size = 2j * np.pi * stated.frequency, np.prod(np.abs(gains)) / abs(stated.value)
    for stage in response.response_stages:
        if "LAPLACE" in (kind := getattr(stage, "pz_transfer_function_type", "")):
            at = point / (2 * np.pi if "HERTZ" in kind else 1)
            zeros, poles = (np.prod(at - np.array(roots, dtype=complex)) for roots in (stage.zeros, stage.poles))
            size *= abs((stage.normalization_factor or 1.0) * zeros / poles)
    return "" if 0.3 < size < 3 else f"give {size:.2g} times its sensitivity"


def as_velocity(values: Floats, step: float, response: Any, trace: Trace) -> Floats:
    """Tapered samples of `trace` without one of `responses`."""
    if isinstance(response, float | int):
        return values / response
    copy = Trace(values.copy(), {"delta": step, "response": response})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            copy.remove_response(output="VEL", water_level=60, taper=False, hide_sensitivity_mismatch_warning=True)
    except Exception as error:  # noqa: BLE001  (ObsPy raises every kind)
        problem = f"the response of {trace.id} cannot be evaluated ({' '.join(str(error).split())[:80]})"
        raise Record([trace]).error(f"{problem}; correct the station metadata, or give --no-response") from None
    return np.asarray(copy.data)


def flat_runs(values: Floats, least: int) -> Bools:
    """Where at least so many samples in a row are the same, as in a gap that was filled."""
    first, last = np.flatnonzero(np.diff(values[1:] == values[:-1], prepend=False, append=False)).reshape(-1, 2).T
    long, marks = last - first + 1 >= least, np.zeros(values.size + 1, dtype=np.int8)
    marks[first[long]] += 1
    marks[last[long] + 1] -= 1
    return np.cumsum(marks[:-1], dtype=np.int8) > 0
