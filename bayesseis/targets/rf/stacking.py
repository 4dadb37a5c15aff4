"""Receiver functions to stacks: one Gaussian width an event, a common time axis, no outliers, bins of slowness."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from bayesseis._types import Bools, Floats
from bayesseis.data.filters import Filter, width
from bayesseis.data.observations import Phase, RFTrace, Rotation
from bayesseis.errors import InputError
from bayesseis.targets.rf.balancing import balanced
from bayesseis.targets.settings import StackingSettings

MAX_STACKS = 24
MAX_SAMPLES = 4000  # of all stacks together; their covariance grows with the square
_MAX_SLOWNESS = 0.1  # s/km; P with more cannot come up through the mantle
_SAME_EVENT, _SAME_STACK = 2e-5, 5e-4  # s/km within which slownesses match, with a back-azimuth and without
_SAMPLING = 0.25  # a dt of the common time axis
_COARSEST = 0.75  # a dt beyond which a trace's own samples cannot carry its pulse
_BIN_SHARES = {"P": 1.0, "S": 0.5}  # the delay of Sp changes faster with slowness
_FEWEST_TO_JUDGE = 5  # traces needed to call one an outlier


@dataclass(frozen=True, eq=False)
class Stack:
    """The traces of one phase, pulse, rotation and bin of slowness."""

    gauss: float  # with a `filter`, that of a Gaussian as sharp as the pulse
    slowness: float
    rotation: Rotation
    incidence: float | None
    calibrated: bool
    time: Floats
    traces: Floats  # (trace, time); NaN where a trace has no sample
    sigmas: Floats  # the same for the stated errors
    stations: int = 0  # that were smoothed into its trace
    phase: Phase = "P"
    filter: Filter | None = None
    smoothing: float = math.inf  # with a `filter`, the Gaussian that the traces have passed besides
    inflation: float = 1.0  # of the mean's error, where what varies with back-azimuth has been taken out

    @property
    def prefix(self) -> str:
        """Of its data set and its parameters."""
        return "rf" if self.phase == "P" else "srf"

    @property
    def origin(self) -> str:
        if self.stations:
            return f"{self.stations} station{'s' * (self.stations > 1)}"
        return f"n = {len(self.traces)}"

    @property
    def group(self) -> tuple[float, str, bool, str, str]:
        """Stacks of one group differ only in slowness."""
        return self.gauss, self.rotation, self.calibrated, self.phase, _label(self.filter)

    @cached_property
    def weights(self) -> Floats:
        """Of each sample: 1, or less where its stated error is above the traces' median; 0 where it is missing."""
        stated = np.isfinite(self.sigmas).any(axis=0)
        median = np.nanmedian(np.where(stated, self.sigmas, 1.0), axis=0)
        return np.fmin(median / self.sigmas, 1.0) ** 2 * np.isfinite(self.traces)

    @cached_property
    def mean(self) -> Floats:
        return np.average(np.nan_to_num(self.traces), axis=0, weights=self.weights)


@dataclass(frozen=True, eq=False)
class Stacking:
    """Stacks, and the traces that were left out of them."""

    stacks: tuple[Stack, ...]
    repeats: tuple[RFTrace, ...]  # events that are used at another width or rotation
    outliers: tuple[RFTrace, ...]


def by_phase(traces: Sequence[RFTrace]) -> list[list[RFTrace]]:
    """Those of P, then those of S, as far as there are any."""
    return [own for phase in "PS" if (own := [trace for trace in traces if trace.phase == phase])]


def stack_traces(
    traces: Sequence[RFTrace], settings: StackingSettings, edges: Sequence[float] | None = None
) -> Stacking:
    """Reduce receiver functions of one phase to a few stacks. Bins span their slownesses, unless `edges` fixes them."""
    phase = traces[0].phase
    for trace in traces:
        if phase == "P" and not 0 < trace.slowness <= _MAX_SLOWNESS:
            raise InputError(
                f"{trace.source}: slowness {trace.slowness:g} s/km is not that of teleseismic P, which is at most "
                f'{_MAX_SLOWNESS}; correct it or, for an S receiver function, set phase = "S"'
            )
    are_events = not all(trace.stations for trace in traces)
    kept, repeats = _each_event_once(traces, settings.window[1]) if are_events else (list(traces), [])
    groups: dict[tuple[float, Rotation, bool, str], list[RFTrace]] = defaultdict(list)
    for trace in kept:
        resolvable = _COARSEST / float(np.median(np.diff(trace.time)))
        resolvable = math.inf if trace.filter and trace.width <= resolvable else resolvable
        gauss = float(f"{min(trace.gauss, settings.max_gauss, resolvable):.3g}")
        groups[gauss, trace.rotation, trace.calibrated, _label(trace.filter)].append(trace)

    stacks: list[Stack] = []
    outliers: list[RFTrace] = []
    for (smoothing, rotation, calibrated, _), members in sorted(groups.items(), reverse=True):
        gauss = width(smoothing, own := members[0].filter)
        step = _SAMPLING / gauss
        first, last = math.ceil(settings.window[0] / step), math.floor(settings.window[1] / step)
        time = step * np.arange(first, last + 1, dtype=np.float64)
        amplitudes, sigmas = np.array([resampled(trace, smoothing, time) for trace in members]).transpose(1, 0, 2)
        slowness = np.array([trace.slowness for trace in members])
        judged = settings.reject_outliers and are_events
        good = _inliers(amplitudes, slowness) if judged else np.ones(len(members), dtype=bool)
        outliers += [trace for trace, keep in zip(members, good, strict=True) if not keep]
        low, span = slowness[good].min(), np.ptp(slowness[good]) + 1e-9
        bins = np.floor((slowness - low) / span * math.ceil(span / (settings.slowness_bin * _BIN_SHARES[phase])))
        if edges is not None:
            bins = np.digitize(slowness, edges).astype(float)
        elif not are_events:
            bins = slowness
        inflation, directions = np.ones(len(members)), np.array([t.back_azimuth for t in members], dtype=float)
        if settings.harmonics and phase == "P" and not np.isinf(sigmas[good]).any():
            found = balanced(amplitudes[good], slowness[good], directions[good], bins[good], gauss * step)
            amplitudes[good], inflation[good] = found
        for number in np.unique(bins[good]):
            chosen = np.flatnonzero(good & (bins == number))
            amplitudes[chosen], sigmas[chosen] = _without_gaps(amplitudes[chosen], sigmas[chosen])
            covered = np.isfinite(amplitudes[chosen]).any(axis=0)
            angles = [angle for i in chosen if rotation == "lqt" and (angle := members[i].incidence)]
            incidence = float(np.mean(angles)) if len(angles) == chosen.size else None
            samples = time[covered], amplitudes[chosen][:, covered], sigmas[chosen][:, covered]
            form = gauss, float(slowness[chosen].mean()), rotation, incidence, calibrated
            stack = Stack(*form, *samples, stations=sum(members[i].stations for i in chosen))
            stacks.append(replace(stack, phase=phase, filter=own, smoothing=smoothing, inflation=inflation[chosen[0]]))
    if len(stacks) > MAX_STACKS:
        raise InputError(
            f"the receiver functions make {len(stacks)} stacks, over the limit of {MAX_STACKS}; in [stacking], set "
            f"max_gauss = {stacks[-1].gauss:g} to give them one width, or widen slowness_bin"
        )
    if (total := sum(stack.time.size for stack in stacks)) > MAX_SAMPLES:
        raise InputError(
            f"the stacks of receiver functions have {total} samples, over the limit of {MAX_SAMPLES}; in [stacking], "
            "lower max_gauss, shorten window or widen slowness_bin"
        )
    return Stacking(tuple(stacks), tuple(repeats), tuple(outliers))


def _label(own: Filter | None) -> str:
    """By which filters are told apart, and sorted alike in every process."""
    return repr(own) if own else ""


def _each_event_once(traces: Sequence[RFTrace], window_end: float) -> tuple[list[RFTrace], list[RFTrace]]:
    """The traces to use, and the repeats: a wider pulse or another rotation of an event is a copy of the sharpest.

    An event is known by its slowness and back-azimuth. A copy that lasts longer is kept from where the other ends.
    """
    forms: dict[tuple[float, bool, str], list[RFTrace]] = defaultdict(list)
    kept, repeats, alike = [], [], defaultdict[object, list[RFTrace]](list)
    for trace in traces:
        values, form = trace.amplitude, (-trace.width, trace.rotation != "zr", trace.rotation)
        event_key = round(trace.slowness, 5), trace.back_azimuth and round(trace.back_azimuth, 1)
        others = alike[form, event_key, values.size, values.argmax(), values.argmin()]
        if any(np.abs(other.amplitude - values).max() < 1e-5 * np.ptp(values) for other in others):
            repeats.append(trace)  # as from a file in another format
            continue
        others.append(trace)
        forms[form].append(trace)
    events = np.zeros((0, 3))  # slowness, back-azimuth, the time up to which the event is used
    for _, members in sorted(forms.items()):
        unmatched, new = np.ones(len(events), dtype=bool), []
        for trace in members:
            back_azimuth = math.nan if trace.back_azimuth is None else trace.back_azimuth
            turn, gap = np.abs(events[:, 1] - back_azimuth), np.abs(events[:, 0] - trace.slowness)
            same = unmatched & np.where(np.isnan(turn), gap < _SAME_STACK, (turn < 0.1) & (gap < _SAME_EVENT))
            if not same.any():
                kept.append(trace)
                new.append((trace.slowness, back_azimuth, trace.time[-1]))
                continue
            event = np.argmin(np.where(same, gap, np.inf))
            unmatched[event], later = False, trace.time > events[event, 2]
            if min(trace.time[-1], window_end) < events[event, 2] + 5 + 3 / trace.width:
                repeats.append(trace)
                continue
            sigma = None if trace.sigma is None else trace.sigma[later]
            kept.append(
                replace(trace, time=trace.time[later], amplitude=trace.amplitude[later], sigma=sigma, transverse=None)
            )
            events[event, 2] = trace.time[-1]
        events = np.vstack([events, *new])
    return kept, repeats


def resampled(trace: RFTrace, gauss: float, time: Floats) -> tuple[Floats, Floats]:
    """Amplitudes and stated errors on the common axis, filtered down to its width."""
    extra = (gauss**-2 - trace.gauss**-2) ** -0.5 if trace.gauss > 1.01 * gauss else math.inf
    margin = 2 / extra - 1e-6  # nearer its ends than this, the filter would need samples that the trace lacks
    inside = (time >= trace.time[0] + margin) & (time <= trace.time[-1] - margin)
    if np.count_nonzero(inside & (time > 0)) < 4:
        raise InputError(
            f"{trace.source}: it runs from {trace.time[0]:g} to {trace.time[-1]:g} s and has too little of itself "
            "in the window; check its time axis, or widen window in [stacking]"
        )
    near = slice(max(np.searchsorted(trace.time, time[0] - 5 / gauss) - 1, 0), None)
    near = slice(near.start, np.searchsorted(trace.time, time[-1] + 5 / gauss) + 1)
    own_time, amplitude = trace.time[near], trace.amplitude[near]
    if extra < math.inf:
        step = max(min(float(np.median(np.diff(own_time))), 0.4 / extra), 0.02 / extra)
        fine = np.linspace(own_time[0], own_time[-1], round((own_time[-1] - own_time[0]) / step) + 1)
        spread = 1 / (math.sqrt(2) * extra * (fine[1] - fine[0]))
        amplitude = gaussian_filter1d(CubicSpline(own_time, amplitude)(fine), spread, mode="nearest", truncate=5)
        own_time = fine
    sigma = np.full(time.size, np.nan)
    if trace.sigma is not None:
        narrowing = min(width(gauss, trace.filter) / trace.width, 1.0)
        # Noise shaped by the filter has a variance in proportion to a.
        sigma = np.interp(time, trace.time, np.minimum(trace.sigma, 1e30)) * math.sqrt(narrowing)
        sigma = np.minimum(sigma, 100 * np.abs(amplitude).max())  # as good as infinite, and safe to square
        gaps = np.append(trace.time[np.isinf(trace.sigma)], np.inf)
        reach = max(margin, time[1] - time[0])
        sigma[gaps[np.searchsorted(gaps, time - reach)] < time + reach] = np.inf
    return np.where(inside, CubicSpline(own_time, amplitude)(time), np.nan), np.where(inside, sigma, np.nan)


def _without_gaps(amplitudes: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
    """A sample of infinite error is missing. If all traces miss it, it keeps the axis even, and carries no weight."""
    gaps = np.isinf(sigmas)
    missing = gaps & (np.isfinite(amplitudes) & ~gaps).any(axis=0)
    sigmas = np.where(gaps, 100 * np.nanmax(np.abs(amplitudes)), sigmas)
    return np.where(missing, np.nan, amplitudes), np.where(missing, np.nan, sigmas)


def _inliers(amplitudes: Floats, slowness: Floats) -> Bools:
    """An outlier is twice as far from the median trace as is typical, and further than moveout could explain."""
    if len(amplitudes) < _FEWEST_TO_JUDGE:
        return np.ones(len(amplitudes), dtype=bool)
    covered = np.isfinite(amplitudes).any(axis=0)
    scaled = amplitudes[:, covered] / slowness[:, None]  # conversions grow in proportion to slowness
    median = np.nanmedian(scaled, axis=0)
    distance = np.sqrt(np.nanmean((scaled - median) ** 2, axis=1))
    # Noise does not grow with slowness, so traces are ranked in their own units.
    typical = np.median(distance * slowness)
    return (distance * slowness <= 2 * typical) | (distance <= 0.5 * np.sqrt(np.mean(median**2)))
