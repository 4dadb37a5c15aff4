"""Multiple-filter analysis (Dziewonski, Bloch and Landisman 1969; Herrmann 1973), with the ridge picked automatically.

A first pass finds the ridge. A second undoes that dispersion and measures what is left, which removes the bias that a
curved ridge or a sloping spectrum gives both the group time and the phase. A third does so again, more finely.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from bayesseis._jit import kernel
from bayesseis._types import Bools, Floats, Ints

RATIO = 1.04  # between the periods of neighbouring filters
_VELOCITIES = 96  # on which the ridge is traced
_STEEPEST = 3.0  # d ln U / d ln T; a ridge that leaps further is broken
_LEAP_COST = 3.0  # in ln amplitude, summed over filters
_NOISE_PERIODS = 60  # the most over which noise is measured
# Filters, about the band of one; a ridge's finer wiggles are interference, which the second pass would sharpen.
_SMOOTHING, _FINER = 4.0, 2.5
_PULLED = 0.25  # in ln T, from a filter's centre to the instantaneous period
_EDGE = 10.0  # d ln amplitude / d ln T
_SHORTEST_RIDGE = 6  # filters


@dataclass(frozen=True, eq=False)
class Picks:
    """One for each filter, from the shortest period."""

    period: Floats  # instantaneous
    time: Floats  # of the group
    phase: Floats  # omega time - the signal's phase there; continuous along a ridge, and open by whole cycles
    peak: Floats  # of the envelope
    snr: Floats  # the peak over the r.m.s. of the noise after the arrival
    scatter: Floats  # the r.m.s. of the noise around the arrival, over the peak
    width: Floats  # of the filter's own envelope, s
    found: Bools  # whether there is a peak inside the window


@dataclass(frozen=True, eq=False)
class Filters:
    """Gaussians exp(-alpha (omega - centre)^2 / centre^2) for one trace, which starts `start` s after the source."""

    period: Floats
    alpha: Floats
    start: float
    step: float
    count: int  # samples of the trace
    window: tuple[float, float]  # the earliest and latest group time

    @property
    def size(self) -> int:
        return int(fft.next_fast_len(self.count + min(self.count, round(6 * self.width[-1] / self.step))))

    @property
    def omega(self) -> Floats:
        return np.asarray(2 * np.pi * fft.rfftfreq(self.size, self.step))

    @property
    def width(self) -> Floats:
        return np.asarray(np.sqrt(2 * self.alpha) * self.period / (2 * np.pi))

    @cached_property
    def gains(self) -> Floats:
        exponent = self.alpha[:, None] * (np.outer(self.period, self.omega) / (2 * np.pi) - 1) ** 2
        return np.asarray(np.exp(-np.minimum(exponent, 50)))


class Ridge(NamedTuple):
    picks: Picks
    span: slice  # of those that are on it


@dataclass(frozen=True, eq=False)
class Analysis:
    first: Picks
    ridges: list[Ridge]  # the strongest first
    times: Floats  # of the picture
    picture: Floats  # the envelope (filter, time)
    filters: Filters


def analyse(trace: Floats, filters: Filters, min_snr: float, wanted: tuple[float, float]) -> Analysis:
    """The strongest unbroken ridge that reaches between the `wanted` periods, and the pieces that carry it on."""
    spectra = fft.rfft(trace, filters.size) * filters.gains
    envelope = np.abs(fft.ifft(spectra, filters.size)[:, : filters.count])
    axis, times = filters.start + filters.step * np.arange(filters.count), np.geomspace(*filters.window, _VELOCITIES)
    picture = np.array([np.interp(times, axis, row) for row in envelope])
    first = _picks(spectra, envelope, filters, times[_traced(picture, np.log(times[1] / times[0]))])
    ridges = []
    for span in _one_mode(first, _spans(first, first.found, min_snr), min_snr, wanted):
        refined, within = refine(trace, filters, first, span), np.zeros(first.time.size, dtype=bool)
        within[span] = True
        better = {
            key: np.where(refined.found, getattr(refined, key), getattr(first, key)) for key in ("time", "period")
        }
        refined = refine(trace, filters, replace(first, **better), span, _FINER)
        ridges += [Ridge(refined, part) for part in _spans(refined, refined.found & within, min_snr)]
    return Analysis(first, ridges, times, picture, filters)


def refine(trace: Floats, filters: Filters, picks: Picks, ridge: slice, smoothing: float = _SMOOTHING) -> Picks:
    """The picks of `trace`, once the dispersion of that ridge is taken out of it."""
    omega, logs = filters.omega, np.log(2 * np.pi / picks.period[ridge])[::-1]
    delay = smoothed(picks.time[ridge], smoothing)[::-1]
    logs = np.maximum.accumulate(logs)
    # Beyond its ends the ridge goes on as it was heading for a filter's width, so that the last picks are not bent.
    ends = [logs[0] - 0.25, logs[-1] + 0.25]
    slopes = [(delay[k] - delay[j]) / max(logs[k] - logs[j], 0.1) for j, k in ((0, 4), (-5, -1))]
    delay = np.clip([delay[0] - 0.25 * slopes[0], *delay, delay[-1] + 0.25 * slopes[1]], *filters.window)
    known = np.interp(np.log(np.maximum(omega, 1e-9)), [ends[0], *logs, ends[1]], delay)
    turned = cumulative_trapezoid(known - filters.start, omega, initial=0)
    spectra = fft.rfft(trace, filters.size) * np.exp(1j * turned) * filters.gains
    offset, signal, centre, settled = _summits(spectra, omega, np.zeros(len(spectra)), filters.width)
    time = np.interp(centre, omega, known) + offset
    phase = np.interp(centre, omega, turned) + centre * (offset + filters.start) - np.angle(signal)
    peak = np.abs(signal) / filters.size
    found = settled & (np.abs(offset) < 1.5 * filters.width) & _trusted(filters, time, centre, peak)
    share = np.minimum(peak / picks.peak, 1.0)  # compression raises the peak, but the test is of the trace as it is
    scatter = picks.scatter * picks.peak / np.maximum(peak, 1e-300)
    phase = _continuous(phase, centre, time)
    return Picks(2 * np.pi / centre, time, phase, peak, picks.snr * share, scatter, filters.width, found)


def smoothed(values: Floats, smoothing: float = _SMOOTHING) -> Floats:
    """Along a ridge, keeping the trend at its ends."""
    return np.asarray(gaussian_filter1d(np.pad(values, 30, "reflect", reflect_type="odd"), smoothing)[30:-30])


def _continuous(phase: Floats, omega: Floats, time: Floats) -> Floats:
    """The phase changes with frequency at the rate of the group time, which settles the cycles between filters."""
    expected = cumulative_trapezoid(time, omega, initial=0)
    return np.asarray(expected + np.unwrap(phase - expected))


def _traced(picture: Floats, spacing: float) -> Ints:
    """The path through the rows with the greatest sum of log amplitude, less a cost for each change of velocity."""
    gains = np.log(np.maximum(picture / np.maximum(picture.max(axis=1, keepdims=True), 1e-300), 0.05))
    slope = np.subtract.outer(*[np.arange(picture.shape[1])] * 2) * spacing / np.log(RATIO)
    cost = np.minimum(0.05 * slope**2, _LEAP_COST)
    total, came = gains[0], np.zeros(picture.shape, dtype=np.int64)
    for row in range(1, len(picture)):
        options = total - cost
        came[row], total = options.argmax(axis=1), options.max(axis=1) + gains[row]
    path = [int(total.argmax())]
    for row in came[:0:-1]:
        path.append(int(row[path[-1]]))
    return np.array(path[::-1])


def _summits(spectra: Floats, omega: Floats, time: Floats, width: Floats) -> tuple[Floats, Floats, Floats, Bools]:
    """From each time, by Newton's method on the log envelope, to the nearest peak: its time, signal and frequency."""
    for _ in range(5):
        signal, slope, curvature = _derivatives(spectra, omega[1], time)
        signal = np.where(signal == 0, 1e-300, signal)
        first, second = slope / signal, (curvature / signal - (slope / signal) ** 2).real
        move = np.clip(first.real / np.maximum(-second, 0.05 / width**2), -0.5 * width, 0.5 * width)
        time = time + move
    centre = np.clip(first.imag, omega[1], omega[-1])
    return time, signal * np.exp(1j * centre * move), centre, (np.abs(move) < 0.05 * width) & (second < 0)


@kernel
def _derivatives(spectra: Floats, spacing: float, time: Floats) -> Floats:
    """Each row's signal at its own time, and the first two derivatives."""
    found = np.zeros((3, time.size), np.complex128)
    for row in range(time.size):
        turn, rotor, plain, first, second = np.exp(1j * spacing * time[row]), 1 + 0j, 0j, 0j, 0j
        for k in range(spectra.shape[1]):
            term = spectra[row, k] * rotor
            plain, first, second, rotor = plain + term, first + k * term, second + k * k * term, rotor * turn
        found[0, row], found[1, row], found[2, row] = plain, 1j * spacing * first, -(spacing**2) * second
    return found  # type: ignore[return-value]


def _picks(spectra: Floats, envelope: Floats, filters: Filters, guess: Floats) -> Picks:
    time, signal, centre, settled = _summits(spectra, filters.omega, guess - filters.start, filters.width)
    time, peak = time + filters.start, np.maximum(np.abs(signal) / filters.size, 1e-300)
    axis, late = filters.start + filters.step * np.arange(filters.count), filters.window[1]
    noise = np.zeros((2, len(spectra)))
    for row, (values, at, period, width) in enumerate(zip(envelope, time, filters.period, filters.width, strict=True)):
        away = np.abs(axis - at) > 3 * width
        after = away & (axis > late) & (axis < late + _NOISE_PERIODS * period) & (axis < axis[-1] - width)
        around = away & (np.abs(axis - at) < 12 * width)
        # The median of an envelope of noise is 1.18 times its r.m.s., and other arrivals hardly change it.
        near = np.median(values[around]) / 1.18 if around.any() else np.inf
        is_long = after.sum() * filters.step > 4 * width
        noise[:, row] = np.sqrt(np.mean(values[after] ** 2) / 2) if is_long else near, near
    noise = np.maximum(noise, 1e-6 * peak)
    found = settled & _trusted(filters, time, centre, peak)
    phase = _continuous(centre * time - np.angle(signal), centre, time)
    return Picks(2 * np.pi / centre, time, phase, peak, peak / noise[0], noise.max(axis=0) / peak, filters.width, found)


def _trusted(filters: Filters, time: Floats, centre: Floats, peak: Floats) -> Bools:
    """Inside the window, clear of the trace's ends, and not on the edge of the record's band."""
    end, margin = filters.start + filters.step * filters.count, 2 * filters.width
    inside = (time > filters.window[0]) & (time < np.minimum(filters.window[1], end - margin))
    inside &= (time > filters.start + margin) | (filters.start <= 0.5 * filters.window[0])
    slope = np.gradient(np.log(np.maximum(peak, 1e-300)), np.log(filters.period))
    pull = np.abs(np.log(centre * filters.period / (2 * np.pi)))
    return np.asarray(inside & (pull < _PULLED) & (np.abs(slope) < _EDGE))


def _spans(picks: Picks, found: Bools, min_snr: float) -> list[slice]:
    """A ridge goes on through picks that are too noisy to report, as long as they stand out of the noise at all."""
    good = found & (picks.snr >= min(min_snr, 4.0))
    leap, rise = np.abs(np.diff(np.log(np.maximum(picks.time, 1e-9)))), np.diff(np.log(picks.period))
    joined = good[1:] & good[:-1] & (rise > 0) & (rise < 4 * np.log(RATIO))
    joined &= (leap < _STEEPEST * np.log(RATIO)) & (np.abs(np.diff(picks.time)) < 1.5 * picks.width[1:])
    ends = np.flatnonzero(np.diff(np.concatenate([[False], joined, [False]]))).reshape(-1, 2)
    return [slice(int(first), int(last) + 1) for first, last in ends if last - first + 1 >= _SHORTEST_RIDGE]


def _one_mode(picks: Picks, spans: list[slice], min_snr: float, wanted: tuple[float, float]) -> list[slice]:
    """The best span, and outward from it those that are clear and no faster toward short periods, as overtones are."""

    def score(span: slice) -> float:
        reaches = picks.period[span][0] <= wanted[1] and picks.period[span][-1] >= wanted[0]
        return float(np.log(np.clip(picks.snr[span], 1.1, 50)).sum()) * (1 if reaches else 0.3)

    if not spans:
        return []
    main = max(range(len(spans)), key=lambda index: score(spans[index]))
    chosen = [spans[main]]
    for others in (spans[:main][::-1], spans[main + 1 :]):
        last = spans[main]
        for span in others:
            short, long = sorted((last, span), key=lambda each: each.start)
            in_line = 0.97 < picks.time[short][-1] / picks.time[long][0] < 1.6 and long.start - short.stop < 12
            strong = picks.peak[span].max() > 0.05 * picks.peak[last].max()
            if in_line and strong and np.median(picks.scatter[span]) * min_snr < 1:
                chosen.append(last := span)
    return chosen
