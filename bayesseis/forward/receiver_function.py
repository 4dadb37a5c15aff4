"""P and S receiver functions."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from bayesseis._types import Floats, Singles
from bayesseis.data.observations import Phase
from bayesseis.earth.flattening import flat_tables
from bayesseis.earth.model import DENSITY, P_LOSS, THICKNESS, VP, VS, LayeredModel
from bayesseis.errors import InputError
from bayesseis.forward import _plane_wave, _plane_waves
from bayesseis.forward._checks import checked_model, finite_array, finite_number
from bayesseis.forward._lanes import SINGLES, WIDTH

_BAND = 7.6  # omega / a beyond which the Gaussian is under 6e-7
_SPACING = 0.38  # a dt of the series, at which aliases stay under 1e-6
_QUIET = 3e-5  # of the peak: how far the coda must have died down half a window after P
_MAX_FREQUENCIES = 2**20
_LARGEST_RATIO = 20.0  # of vertical to radial motion
_MOST_GROWTH = 250.0  # logarithm of what evanescent P may grow by, well short of overflow when squared
_STRETCHED = 3e-4  # the relative change of a layer that is neither lost in rounding nor far from linear
_LEAST_SCALES = np.array([[0.05], [0.1], [0.1], [0.1], [0.01], [0.01]])  # of each property
_TURNING_DEPTH = 400.0  # km; a teleseismic ray turns below this


def whole_blocks(count: float) -> int:
    """The number of frequencies that the kernel computes when asked for at least `count`."""
    return WIDTH * math.ceil(count / WIDTH)


def spectral_ratios(
    tables: Floats, slowness: float, step: float, damping: float, count: int, phase: Phase = "P"
) -> Floats:
    """Radial over vertical (model, real or imaginary, frequency) of flat models at j step - i damping, j < count.

    Under water it is the ratio on the sea floor. `count` comes from `whole_blocks`.
    """
    top = int(np.argmax(tables[0, VS] > 0))
    ratios = np.empty((len(tables), 2 if top else 1, 2, count))
    _plane_wave.surface_ratios(tables, top, phase == "S", slowness, step, damping, ratios)
    if not top:
        return ratios[:, 0]
    waters = tables[: 1 if (tables[:, :, :top] == tables[0, :, :top]).all() else None, :, :top]
    load = (ratios[:, 1, 0] + 1j * ratios[:, 1, 1]) * _water_load(waters, slowness, step, damping, count)
    return ratios[:, 0] + np.stack([load.real, load.imag], axis=1)


def _water_load(waters: Floats, slowness: float, step: float, damping: float, count: int) -> NDArray[np.complex128]:
    """Normal traction over vertical motion (model, frequency) under these layers."""
    laplace = damping + 1j * step * np.arange(count)
    motion, traction = np.ones((len(waters), count), dtype=complex), np.zeros((len(waters), count), dtype=complex)
    for water in np.moveaxis(waters[..., None], (2, 1), (0, 1)):
        vertical = np.sqrt(water[VP] ** -2 - slowness**2 + 0j).conj()
        echo = np.exp(-2 * laplace * water[THICKNESS] * vertical * (1 - 0.5j * water[P_LOSS]))
        down, up = traction / water[DENSITY] + motion / vertical, traction / water[DENSITY] - motion / vertical
        motion, traction = vertical * (down * echo - up), water[DENSITY] * (down * echo + up)
    return np.asarray(traction / motion)


def without_poles(ratios: Floats) -> None:
    """Bound vertical over radial (model, real or imaginary, frequency) in place, as a water level would.

    Where P cannot enter the half-space, the radial motion of an S wave vanishes at some frequencies.
    """
    ratios /= 1 + ((ratios**2).sum(axis=1, keepdims=True) / _LARGEST_RATIO**2) ** 2


class RoughRatios:
    """`spectral_ratios` to about 1e-4 and several times as fast, for many models that share their water.

    Each row of `grids` has a slowness, step, damping, count, and 1 for S or 0 for P. `ratios` is (row, model), with the
    real and then the imaginary parts of each grid in turn.
    """

    def __init__(self, tables: Floats, grids: Floats) -> None:
        self._count, self._spare, self._grids = len(tables), -len(tables) % SINGLES, grids
        self._top = top = int(np.argmax(tables[0, VS] > 0))
        self._loads = np.zeros(2 * int(grids[:, 3].sum()))
        if top:
            loads = (_water_load(tables[:1, :, :top], p, step, rate, int(n))[0] for p, step, rate, n, _ in grids)
            self._loads, tables = np.hstack([np.append(each.real, each.imag) for each in loads]), tables[:, :, top:]
        padded = np.concatenate([tables, tables[-1:].repeat(self._spare, axis=0)]) if self._spare else tables
        self._layers = padded.reshape(-1, SINGLES, *tables.shape[1:]).transpose(0, 3, 2, 1).astype(np.float32, "C")
        ratios, self._states = _plane_waves.surface_ratios(self._layers, grids, self._loads)
        self.ratios = np.ascontiguousarray(ratios[:, : self._count])

    def slopes(self, weights: Singles) -> Floats:
        """Derivatives (model, property, layer) of the sum of each model's ratios times these. Ask only once."""
        weights = np.pad(weights, ((0, 0), (0, self._spare))) if self._spare else np.ascontiguousarray(weights)
        slopes = _plane_waves.ratio_slopes(self._layers, self._grids, self._loads, self._states, weights)
        found = slopes.transpose(0, 3, 2, 1).astype(float, "C").reshape(-1, 6, slopes.shape[1])[: self._count]
        return np.pad(found, ((0, 0), (0, 0), (self._top, 0))) if self._top else found


def nearby_ratios(tables: Floats, grids: Floats) -> Floats:
    """The rows of `RoughRatios`, for models whose small differences from the first must keep their digits.

    Each difference is enlarged until single precision can hold it, and its effect is scaled back.
    """
    changes = tables - tables[0]
    sizes = (np.abs(changes) / (tables[0] + _LEAST_SCALES)).reshape(len(tables), -1).max(axis=1)
    moved = np.append(0, np.flatnonzero(sizes))
    factors = np.maximum(_STRETCHED / (sizes[moved] + 1e-300), 1.0)
    rough = RoughRatios(tables[0] + factors[:, None, None] * changes[moved], grids).ratios.T
    ratios = np.tile(rough[0].astype(float), (len(tables), 1))
    ratios[moved] += (rough - rough[0]) / factors[:, None]
    return ratios


def receiver_function(
    model: LayeredModel, times: ArrayLike, slowness: float = 0.06, gauss: float = 2.5, phase: str = "P"
) -> Floats:
    """A receiver function with a unit-area Gaussian pulse.

    That of P is radial over vertical. That of S is minus vertical (up) over radial, reversed in time, so that the
    Moho's Sp is a positive pulse at a positive time, as its Ps is.

    The window of the transform grows until the reverberations have died out within it, so nothing wraps round and
    the value at one time does not depend on the others. A spherical model is flattened. Q attenuates the waves but
    does not disperse them. Under water the receiver is on the sea floor.

    Parameters
    ----------
    model : the layers.
    times : s after direct P, or before direct S, in any order and at any spacing.
    slowness : horizontal slowness (ray parameter), s/km.
    gauss : a in the filter exp(-omega^2 / 4 a^2).
    phase : "P" or "S", the wave that comes up from the half-space. The slowness of S is about 0.11 s/km.

    Returns
    -------
    Amplitudes in 1/s, shaped like `times`. A spike of size r peaks at r a / sqrt(pi).

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
    >>> receiver_function(crust, [0.0, 4.35], slowness=0.06, gauss=2.5).round(2).tolist()  # P and Ps
    [0.66, 0.19]
    >>> receiver_function(crust, [4.9], slowness=0.11, gauss=1.0, phase="S").round(2).tolist()  # Sp
    [0.09]
    """
    times = finite_array("times", times)
    slowness, gauss = finite_number("slowness", slowness), finite_number("gauss", gauss)
    if gauss <= 0:
        raise InputError(f"gauss is {gauss:g}; give a positive width, such as 2.5")
    if not isinstance(phase, str) or phase.upper() not in ("P", "S"):
        raise InputError(f'phase is {phase!r}; give "P" or "S"')
    if slowness < 0:
        raise InputError(f"slowness {slowness:g} s/km is negative")
    table, of_s = flat_tables(checked_model(model), "body")[0], phase.upper() == "S"
    table = _lit_by_s(table, slowness, _BAND * gauss) if of_s else _lit_by_p(table, slowness)
    if of_s and not slowness:
        return np.zeros(times.shape)

    # Half the filter is applied to the spectrum, and half in carrying the series to the times asked for.
    spacing = _SPACING / gauss
    window = 8 * float((table[THICKNESS] / np.where(table[VS] > 0, table[VS], table[VP])).sum()) + 40 / gauss
    rings = table[VS, 0] == 0 and not of_s
    if rings:
        window = max(window, 4 * np.abs(times).max(initial=0.0), 500.0)
    if window > 4 * _MAX_FREQUENCIES * spacing:
        raise InputError(f"gauss {gauss:g} is too sharp for the {window:g} s that this model needs; lower it")
    size = 4 * fft.next_fast_len(math.ceil(window / spacing / 4), real=True)
    # The vertical motion of a sea floor vanishes at the water's resonances, so the ratio rings for ever.
    wave = _Wave(slowness, gauss, "S" if of_s else "P")
    series = _series(table, wave, size, 12.0) if rings else _quiet_series(table, wave, size)
    values = np.empty(times.size)
    _plane_wave.smooth_at(series, spacing, gauss * math.sqrt(2), (-times if of_s else times).ravel(), values)
    return values.reshape(times.shape)


class _Wave(NamedTuple):
    slowness: float
    gauss: float
    phase: Phase


def _series(table: Floats, wave: _Wave, size: int, decay: float = 0.0) -> Floats:
    """One period of the half-filtered trace. What wraps round is damped by exp(-decay)."""
    slowness, gauss, phase = wave
    spacing = _SPACING / gauss
    step, damping = 2 * np.pi / (size * spacing), decay / (size * spacing)
    count = min(whole_blocks(_BAND * gauss / step), size // 2 // WIDTH * WIDTH)
    spectrum = np.zeros(size // 2 + 1, dtype=complex)
    ratios = spectral_ratios(table[None], slowness, step, damping, count, phase)
    if phase == "S":
        ratios *= np.array([[-1.0], [1.0]]) / (ratios**2).sum(axis=1)
        if slowness * table[VP, -1] >= 1:
            without_poles(ratios)
    spectrum.real[:count], spectrum.imag[:count] = ratios[0]
    omega = np.arange(count) * step - (1j * damping if decay else 0.0)
    spectrum[:count] *= np.exp(omega * omega * (-0.125 / gauss**2) - math.log(spacing))
    series = np.fft.irfft(spectrum, size)
    if not np.isfinite(series[0]):
        raise InputError(f"P at slowness {slowness:g} s/km cannot cross the fast layers above the half-space")
    if decay:
        series *= np.exp(decay * ((np.arange(size) / size + 0.5) % 1 - 0.5))
    return np.asarray(series)


def _quiet_series(table: Floats, wave: _Wave, size: int) -> Floats:
    """The series in a window long enough for its reverberations to die out."""
    while True:
        series = _series(table, wave, size)
        sizes = np.abs(series)
        coda, peak = sizes[size // 2 : 3 * size // 4].max(), sizes.max()
        if coda <= _QUIET * peak or size >= 2 * _MAX_FREQUENCIES:
            break
        size *= 4 if coda > 100 * _QUIET * peak else 2
    if coda > 1e-3 * peak:
        message = f"the model never stops ringing, and {coda / peak:.1%} of the peak may wrap round; give it Q"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return series


def _lit_by_s(table: Floats, slowness: float, omega: float) -> Floats:
    """The layers above where an S wave turns, and above where P of this frequency has long died away."""
    is_solid = table[VS] > 0
    decay = np.sqrt(np.maximum(slowness**2 - table[VP] ** -2.0, 0.0))
    turning, faded = slowness * table[VS] >= 1, np.cumsum(omega * decay * table[THICKNESS]) > _MOST_GROWTH
    if turning.any() and table[THICKNESS, : turning.argmax()].sum() < _TURNING_DEPTH:
        raise InputError(
            f"at slowness {slowness:g} s/km no S wave crosses the layer with vs {table[VS, turning.argmax()]:g} km/s; "
            "if it is in s/degree, divide by 111.19"
        )
    ends = np.flatnonzero(np.append(turning[1:], True) | (faded & is_solid))
    return table[:, : ends[0] + 1].copy()


def _lit_by_p(table: Floats, slowness: float) -> Floats:
    """The layers through which a P wave of this slowness comes up: in a deep model, those above its turning point."""
    if slowness * table[VP, -1] >= 1:
        turning = int(np.argmax(slowness * table[VP] >= 1))
        if table[THICKNESS, :turning].sum() < _TURNING_DEPTH:
            raise InputError(
                f"slowness {slowness:g} s/km is above {1 / table[VP, -1]:.4g}, the most that P can have in the "
                "half-space; if it is in s/degree, divide by 111.19"
            )
        table = table[:, :turning].copy()
    if slowness * table[VS].max() >= 1:
        raise InputError(f"at slowness {slowness:g} s/km no S wave crosses the layer with vs {table[VS].max():g} km/s")
    return table
