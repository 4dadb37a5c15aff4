"""Multi-channel cross-correlation (VanDecar and Crosson 1990), with the two polarisations of Eilon et al. (2016).

Traces are (polarisation, station, time). Each is correlated with all others of its polarisation, and with its own
station's other one. They are windowed again about their arrivals until those settle, so a trace that is shifted gives
a delay that is shifted by just as much.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal
from scipy.linalg import toeplitz

from bayesseis._types import Floats

SEARCH = (-10.0, 25.0)  # s about the predicted time, within which the pulse is sought
_TAPER = 0.5  # of a window
_ROUNDS, _SETTLED = 12, 1e-3  # s
_AT_ONCE = 32  # traces that are correlated with all others
_QUIET = 60.0  # s of noise before the search


@dataclass(frozen=True, eq=False)
class Gather:
    time: Floats  # s after each station's predicted arrival; NaN fills a trace where it has no samples
    traces: Floats

    @property
    def step(self) -> float:
        return float(self.time[1] - self.time[0])

    def windows(self, starts: Floats, length: float) -> Floats:
        """Untapered, each from its own start. They are interpolated by their spectra."""
        count = fft.next_fast_len(self.time.size + round(length / self.step), real=True)
        turn = np.exp(2j * np.pi * fft.rfftfreq(count, self.step) * (starts[..., None] - self.time[0]))
        shifted = fft.irfft(fft.rfft(np.nan_to_num(self.traces), count) * turn, count)
        return np.asarray(shifted)[..., : round(length / self.step) + 1]

    def tapered(self, starts: Floats, length: float) -> Floats:
        windows = self.windows(starts, length)
        return np.asarray(windows * signal.windows.tukey(windows.shape[-1], _TAPER))

    def noise(self, margin: float) -> Floats:
        end = SEARCH[0] - margin
        return self.traces[..., (self.time >= end - _QUIET) & (self.time <= end)]


@dataclass(frozen=True, eq=False)
class Alignment:
    """Arrays are (polarisation, station)."""

    delay: Floats  # s, late positive; their mean is 0
    error: Floats
    correlation: Floats  # with the stack of the others
    opposite: Floats  # the best one at any lag, if the trace is turned over
    skipped: Floats  # the share of its pairs whose best lag is in another cycle
    window: tuple[float, float]  # s about each arrival
    frequency: float  # Hz, the stack's r.m.s. one


def align(gather: Gather, reach: float, window: tuple[float, float] | None, half: float) -> Alignment:
    """`reach` is the greatest delay. With no `window`, it reaches `half` s to each side of the stack's peak."""
    kinds, stations = gather.traces.shape[:2]
    kind, station = np.divmod(np.arange(kinds * stations), stations)
    links = (kind[:, None] == kind) ^ (station[:, None] == station)
    first, last = window or SEARCH
    lags, _ = _peaks(gather, np.full((kinds, stations), first - reach), last - first + 2 * reach, 2 * reach)
    delay: Floats = np.zeros(kind.size)
    for _ in range(5):  # medians, which a minority of skipped cycles does not move
        delay += 0.8 * np.nanmedian(np.where(links, lags - (delay[:, None] - delay), np.nan), axis=1)
    delay = np.clip(delay - np.median(delay), -2 * reach, 2 * reach).reshape(kinds, stations)
    delay -= delay.mean()
    for number in range(_ROUNDS):
        if window is None and number < 3:
            peak = _stack_peak(gather, delay)
            first, last = peak - half, peak + half
        frequency = _frequency(gather.tapered(delay + first, last - first), gather.step)
        lags, heights = _peaks(gather, delay + first, last - first, 0.3 / frequency)
        weights = links * (np.maximum(heights, 0) ** 2 + 1e-3)
        normal = np.diag(weights.sum(axis=1)) - weights + 1.0  # the 1 holds their sum at 0
        change = np.linalg.solve(normal, (weights * lags).sum(axis=1))
        delay = delay + change.reshape(delay.shape)
        if number >= 3 and np.abs(change).max() < _SETTLED:
            break
    lags, _ = _peaks(gather, delay + first, last - first, min(2 * reach, 0.7 * (last - first)))
    skipped = ((np.abs(lags) > 0.5 / frequency) & links).sum(axis=1) / links.sum(axis=1)
    error, correlation, opposite = _against_stack(gather, delay + first, last - first, gather.noise(reach))
    return Alignment(delay, error, correlation, opposite, skipped.reshape(delay.shape), (first, last), frequency)


def _unit(windows: Floats) -> Floats:
    return np.asarray(windows / np.maximum(np.linalg.norm(windows, axis=-1, keepdims=True), 1e-300))


def _peaks(gather: Gather, starts: Floats, length: float, reach: float) -> tuple[Floats, Floats]:
    """For each pair, by how many seconds the first is later, and their correlation then. A parabola finds the peak."""
    windows = _unit(gather.tapered(starts, length)).astype(np.float32)
    windows = windows.reshape(-1, size := windows.shape[-1])
    most = min(int(reach / gather.step) + 2, size - 1)
    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(windows, ((0, 0), (most, most))), size, axis=1)
    lags, heights = np.zeros((2, len(windows), len(windows)))
    for first in range(0, len(windows), _AT_ONCE):
        own = slice(first, first + _AT_ONCE)
        products = (windows @ shifted[own].reshape(-1, size).T).reshape(len(windows), -1, 2 * most + 1)
        peak = 1 + products[..., 1:-1].argmax(axis=-1)
        around = peak[..., None] + np.arange(-1, 2)
        before, best, after = np.moveaxis(np.take_along_axis(products, around, -1), -1, 0)
        bend = np.minimum(before - 2 * best + after, -1e-9)
        lags[own], heights[own] = (peak - most + np.clip(0.5 * (before - after) / bend, -1, 1)).T, best.T
    return 0.5 * gather.step * (lags - lags.T), 0.5 * (heights + heights.T)


def _stack_peak(gather: Gather, delay: Floats) -> float:
    """The centre of the top of its envelope, which unlike the very peak does not leap between two lobes."""
    pad = 20.0
    windows = gather.windows(delay + SEARCH[0] - pad, SEARCH[1] - SEARCH[0] + 2 * pad)
    time = SEARCH[0] - pad + gather.step * np.arange(windows.shape[-1])
    inside = (time >= SEARCH[0]) & (time <= SEARCH[1])
    sizes = np.maximum(np.linalg.norm(windows[..., inside], axis=-1, keepdims=True), 1e-300)
    envelope = np.abs(signal.hilbert((windows / sizes).sum(axis=(0, 1))))
    weights = np.maximum(envelope * inside - 0.7 * envelope[inside].max(), 0)
    return float(weights @ time / max(weights.sum(), 1e-300))


def _frequency(windows: Floats, step: float) -> float:
    stack = _unit(windows).sum(axis=(0, 1))
    return max(float(np.linalg.norm(np.diff(_unit(stack)))) / (2 * np.pi * step), 0.01)


def _against_stack(gather: Gather, starts: Floats, length: float, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Errors, correlations, and those of the traces turned over.

    A trace's noise shifts all its pairs alike, so their residuals, which VanDecar and Crosson take, do not show it.
    The error here is that of fitting the stack to the trace in noise with the array's spectrum. Its level is the larger
    of that before the wave and of what the stack leaves unexplained.
    """
    windows = gather.tapered(starts, length)
    size = windows.shape[-1]
    weights = signal.windows.tukey(size, _TAPER)
    units = _unit(windows)
    others = _unit(units.sum(axis=1, keepdims=True) - units)
    correlation = (units * others).sum(axis=-1)
    opposite = -signal.fftconvolve(units, others[..., ::-1], axes=-1).min(axis=-1)

    stack = _unit(units.sum(axis=(0, 1)))
    slope = np.gradient(stack, gather.step)
    quiet = _unit(np.nan_to_num(noise)).reshape(-1, noise.shape[-1])
    power = (np.abs(fft.rfft(quiet, 4 * max(size, quiet.shape[1]))) ** 2).mean(axis=0)
    lagged = fft.irfft(power + 1e-6 * np.abs(fft.rfft(stack, 2 * power.size - 2)) ** 2)[:size]
    covariance = weights[:, None] * toeplitz(lagged / lagged[0]) * weights
    along = _unit(slope) @ covariance @ _unit(slope)
    left = max(np.trace(covariance) - stack @ covariance @ stack - along, 0.1 * np.trace(covariance))
    energy = (windows**2).sum(axis=-1)
    before = np.nansum(noise**2, axis=-1) / np.maximum(np.isfinite(noise).sum(axis=-1), 1)
    level = np.maximum(before, energy * (1 - correlation**2) / left)
    signal_energy = np.maximum(energy * np.maximum(correlation, 0.05) ** 2, 1e-300)
    return np.sqrt(level * along / (signal_energy * (slope @ slope))), correlation, opposite
