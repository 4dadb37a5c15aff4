"""Ambient noise after Bensen et al. (2007): the spectra of a day's windows, and their correlation.

The two horizontals share their weights in time and in frequency, so that they can be rotated after stacking (Lin,
Moschetti and Ritzwoller 2008).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from obspy.signal.rotate import rotate_ne_rt
from scipy import fft
from scipy.ndimage import uniform_filter1d

from bayesseis._types import Floats
from bayesseis.errors import require
from bayesseis.measure.resampling import tapered

DAY = 86400
COMPONENTS = ("ZZ", "RR", "TT")
_HELD = 0.7  # of a window, for it to be used


@dataclass(frozen=True)
class NoiseRecipe:
    band: tuple[float, float] = (0.01, 0.4)
    window: float | None = None
    max_lag: float | None = None
    normalise: Literal["running", "onebit", "none"] = "running"
    whiten: bool = True
    vertical: bool = False
    max_distance: float = np.inf

    def __post_init__(self) -> None:
        low, high = self.band
        require({"--band must be two frequencies, the lower first, within 0.001 to 100 Hz": 1e-3 <= low < high <= 100})
        length = self.length
        rules = {
            "--max-lag must be above the band's longest period": self.max_lag is None or 1 / low <= self.max_lag < DAY,
            "--window must be at least 5 of the band's longest periods, and at most a day": 5 / low <= length <= DAY,
            "--window must be at least twice --max-lag": length >= 2 * (self.max_lag or 0),
            "--max-distance must be above 0 km": self.max_distance > 0,
        }
        require(rules)

    @property
    def step(self) -> float:
        """So that the band ends at no more than 0.8 of the Nyquist frequency, and a day is whole samples."""
        most = 0.4 / self.band[1] + 1e-9
        return next(step for step in (m * 10.0**e for e in range(2, -4, -1) for m in (4, 2, 1, 0.5)) if step <= most)

    @property
    def length(self) -> float:
        """Of a window, s."""
        return self.window or min(max(36 / self.band[0], 3 * (self.max_lag or 0)), DAY)

    @property
    def lags(self) -> int:
        """Samples on each side of zero."""
        return round((self.max_lag or min(10 / self.band[0], self.length / 3)) / self.step)

    @cached_property
    def size(self) -> int:
        return int(fft.next_fast_len(round(self.length / self.step) + self.lags, real=True))

    @cached_property
    def passband(self) -> Floats:
        """1 in the band, falling as a cosine outside it."""
        frequency, (low, high) = fft.rfftfreq(self.size, self.step), self.band
        ramp = np.interp(frequency, [0.5 * low, low, high, 1.2 * high], [0, 1, 1, 0])
        return np.asarray(np.sin(0.5 * np.pi * ramp) ** 2)


@dataclass(frozen=True, eq=False)
class Spectra:
    values: NDArray[np.complex64]  # (component, window, frequency); 0 in a window that is not used
    used: Floats  # (2, window): 1 or 0 for the vertical, and for the horizontals


def window_spectra(day: Floats, recipe: NoiseRecipe) -> Spectra:
    """Windows overlap by half, and start at the same times at all stations."""
    count = round(recipe.length / recipe.step)
    windows = sliding_window_view(day, count, axis=1)[:, :: count // 2]
    held = np.isfinite(windows[:2]).mean(axis=2) >= _HELD
    values, used = np.zeros((*windows.shape[:2], recipe.passband.size), np.complex64), np.zeros((2, held.shape[1]))
    for group, (rows, good) in enumerate(zip((slice(0, 1), slice(1, 3)), held, strict=False)):
        if good.any():
            values[rows, good], used[group] = _normalised(windows[rows, good].astype(float), recipe), good
    return Spectra(values, used)


def _normalised(windows: Floats, recipe: NoiseRecipe) -> Floats:
    """Whitened first, so that an earthquake stands out in time even where the microseisms would have hidden it."""
    count, known = windows.shape[2], np.isfinite(windows)
    spectra = fft.rfft(tapered(np.where(known, windows, 0.0), count // 20, count // 20), recipe.size)
    if recipe.normalise != "none":
        motion = fft.irfft(_shaped(spectra, recipe), recipe.size)[..., :count]
        level = np.sqrt((motion**2).sum(axis=0))
        if recipe.normalise == "running":
            level = uniform_filter1d(level, max(round(0.5 / recipe.band[0] / recipe.step), 3), mode="reflect")
        motion = known * motion / np.maximum(level, 1e-9 * level.max() + 1e-300)
        spectra = fft.rfft(tapered(motion, count // 20, count // 20), recipe.size)
    return _shaped(spectra, recipe)


def _shaped(spectra: Floats, recipe: NoiseRecipe) -> Floats:
    if not recipe.whiten:
        return spectra * recipe.passband
    width = max(round(0.5 * recipe.band[0] * recipe.size * recipe.step), 3)
    level = uniform_filter1d(np.sqrt((np.abs(spectra) ** 2).sum(axis=0)), width, mode="reflect")
    return np.asarray(spectra * recipe.passband / np.maximum(level, 1e-9 * level.max(axis=1, keepdims=True) + 1e-300))


def correlate(
    first: Spectra, second: Spectra, azimuths: tuple[float, float], recipe: NoiseRecipe
) -> tuple[Floats, Floats]:
    """The sums over windows of ZZ, RR and TT (component, lag), and the number of windows in each.

    Positive lags hold waves from the first station to the second. `azimuths` are the path's at its two ends.
    """
    rows = min(len(first.values), len(second.values))
    cross = np.zeros((3, first.values.shape[2]), complex)
    cross[0] = np.einsum("wf,wf->f", first.values[0].conj(), second.values[0])
    if rows == 3:
        tensor = np.einsum("iwf,jwf->ijf", first.values[1:].conj(), second.values[1:])
        here, there = (np.array(rotate_ne_rt(*np.eye(2), (azimuth + 180) % 360)) for azimuth in azimuths)
        cross[1:] = np.einsum("ci,cj,ijf->cf", here, there, tensor)
    lags = fft.irfft(cross, recipe.size)[:, np.arange(-recipe.lags, recipe.lags + 1)]
    return lags, (first.used * second.used).sum(axis=1)[[0, 1, 1]]
