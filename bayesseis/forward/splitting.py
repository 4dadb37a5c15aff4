"""Splitting of a vertical shear wave by layers (Silver and Savage 1994; Chevrot 2000), and the search that undoes it.

At one period, a layer with delay dt, whose fast axis lies at an angle a / 2 from the wave's polarisation, acts as the
unit quaternion cos(t) + sin(t) (i cos(a) + j sin(a)), with t = pi dt / period. A stack is their product
w + ix + jy + kz, which turns a radial wave into the complex amplitudes R = w + ix and T = -z + iy.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of, double_angle
from bayesseis.errors import InputError
from bayesseis.forward._checks import finite_array

_NULL = 1e-9  # a transverse amplitude that is rounding error
ANGLES: Floats = np.arange(180.0)
# A pulse's power as three frequencies, over its r.m.s. one, and their weights: Gauss's rule for a gamma distribution
# of the squared frequency, of shape 2.5, which is that of a Gaussian's second derivative.
_SQUARES, _POWERS = special.roots_genlaguerre(3, 1.5)
_FREQUENCIES = np.sqrt(_SQUARES / 2.5)


def apparent_splitting(
    fast: ArrayLike, delay: ArrayLike, back_azimuth: ArrayLike, period: ArrayLike = 8.0
) -> tuple[Floats, Floats]:
    """The fast direction and delay of the one layer that would split a wave as these layers do.

    Parameters
    ----------
    fast : each layer's fast direction, degrees clockwise from north, top first.
    delay : each layer's delay, s: its thickness times its strength of anisotropy over its Vs.
    back_azimuth : degrees; for phases other than SKS and its kin, the initial polarisation.
    period : s, one or an array that broadcasts against `back_azimuth`.

    Returns
    -------
    `phi`, from 0 up to 180 degrees, and `dt` in s, in the shape of `back_azimuth`. At one period delays are known only
    to
    within a cycle, so `dt` is at most half the period. Where it is 0, `phi` means nothing.

    Examples
    --------
    >>> phi, dt = apparent_splitting([30, 30], [0.5, 0.7], [10, 75])
    >>> phi.round(6).tolist(), dt.round(6).tolist()
    ([30.0, 30.0], [1.2, 1.2])
    """
    phi, dt, _ = _evaluate(fast, delay, back_azimuth, period)
    return phi, dt


def splitting_intensity(fast: ArrayLike, delay: ArrayLike, back_azimuth: ArrayLike, period: ArrayLike = 8.0) -> Floats:
    """The intensity S in T = -S/2 dR/dt.

    At long periods it is the sum over layers of delay x sin 2(back_azimuth - fast), whatever their order.

    Parameters
    ----------
    fast : each layer's fast direction, degrees clockwise from north, top first.
    delay : each layer's delay, s.
    back_azimuth : degrees.
    period : s.

    Returns
    -------
    The intensities in s, shaped like `back_azimuth`.

    Examples
    --------
    >>> splitting_intensity([30], [1.0], [75, 165], period=1000).round(3).tolist()
    [1.0, -1.0]
    """
    return _evaluate(fast, delay, back_azimuth, period)[2]


def _evaluate(fast: ArrayLike, delay: ArrayLike, back_azimuth: ArrayLike, period: ArrayLike) -> Floats:
    axes, delays = finite_array("fast", fast), finite_array("delay", delay)
    if axes.ndim > 1 or axes.shape != delays.shape:
        raise InputError(f"fast has shape {axes.shape} and delay {delays.shape}; give one of each for every layer")
    if (delays < 0).any():
        raise InputError(
            f"delay {delays.min():g} s is negative; turn that layer's fast direction by 90 degrees instead"
        )
    directions, periods = finite_array("back_azimuth", back_azimuth), finite_array("period", period)
    if (periods <= 0).any():
        raise InputError(f"period {periods.min():g} s must be positive")
    try:
        shape = np.broadcast_shapes(np.shape(back_azimuth), np.shape(period))
    except ValueError:
        problem = f"period has shape {periods.shape} and back_azimuth {directions.shape}"
        raise InputError(f"{problem}; give one period, or one for each") from None
    directions, periods = (values.flatten() for values in np.broadcast_arrays(directions, periods))
    vectors = delays[:, None] * double_angle(axes).T
    cosine, sine, dt, intensity, _ = stack_splitting(vectors[None, None], double_angle(directions), periods, 0.0)[:, 0]
    return np.array([axis_of(cosine, sine), dt, intensity]).reshape(3, *shape)


@inlined
def _product(vectors: Floats, period: float) -> tuple[float, float, float, float]:
    w, x, y, z = 1.0, 0.0, 0.0, 0.0
    for cosine, sine in vectors:  # the wave meets the top layer last, so it stands leftmost
        delay = math.sqrt(cosine * cosine + sine * sine) + 1e-300
        a, size = math.cos(math.pi * delay / period), math.sin(math.pi * delay / period) / delay
        b, c = size * cosine, size * sine
        w, x, y, z = w * a - x * b - y * c, w * b + x * a - z * c, w * c + y * a + z * b, x * c - y * b + z * a
    return w, x, y, z


@kernel
def stack_splitting(vectors: Floats, polarisations: Floats, periods: Floats, shortest: float) -> Floats:
    """What layers of delay x `double_angle(fast)` do to waves of these `double_angle`s and periods.

    `vectors` are (model, wave, layer, 2), with one wave if all meet the same layers.
    The result (5, model, wave) is the `double_angle` of the apparent fast direction, the apparent delay, the intensity,
    and the transverse amplitude in the intensity's units. A period is raised to `shortest` times the layers' total
    delay. It is quickest with equal periods together.
    """
    result = np.empty((5, len(vectors), periods.size))
    for model, seen in enumerate(vectors):
        layers, floor, period, whole = seen[0], 0.0, 0.0, (1.0, 0.0, 0.0, 0.0)
        for i in range(periods.size):
            if i < len(seen):
                layers, floor, period = seen[i], 0.0, 0.0
                for cosine, sine in layers:
                    floor += shortest * math.sqrt(cosine * cosine + sine * sine)
            if max(periods[i], floor) != period:
                period = max(periods[i], floor)
                whole = _product(layers, period)
            c, s, seconds = polarisations[0, i], polarisations[1, i], period / math.pi
            w, x, y, z = whole[0], c * whole[1] + s * whole[2], c * whole[2] - s * whole[1], whole[3]
            transverse = math.sqrt(y * y + z * z)
            result[3, model, i], result[4, model, i] = seconds * (x * z - w * y) / (w * w + x * x), seconds * transverse
            # The arrival time is unknown, so a factor cos + i sin on the right is free. The one that removes z
            # leaves a single layer.
            if transverse > _NULL:
                w, x, y = (w * y - x * z) / transverse, (x * y + w * z) / transverse, transverse
            size = math.sqrt(x * x + y * y)
            x, y = (x / math.copysign(size, w), y / math.copysign(size, w)) if size > 0.0 else (1.0, 0.0)
            result[0, model, i], result[1, model, i] = c * x - s * y, c * y + s * x
            result[2, model, i] = seconds * math.atan(size / abs(w))
    return result


@kernel
def pulse_projections(vectors: Floats, polarisations: Floats, periods: Floats) -> Floats:
    """The intensity S and its second order Q (2, model, wave), of broad pulses with these r.m.s. periods.

    They fit T = a R - S/2 dR/dt + Q/4 d2R/dt2. A turned sensor changes only a. One layer gives about
    Q = delay^2 sin 2(polarisation - fast) cos 2(polarisation - fast), and two add a constant to it.
    """
    result = np.empty((2, len(vectors), periods.size))
    for model, seen in enumerate(vectors):
        for i in range(periods.size):
            c, s = polarisations[0, i], polarisations[1, i]
            power = second = fourth = ahead = level = tilt = 0.0
            for node in range(_POWERS.size):
                omega = 2.0 * math.pi * _FREQUENCIES[node] / periods[i]
                whole = _product(seen[min(i, len(seen) - 1)], 2.0 * math.pi / omega)
                w, x, y, z = whole[0], c * whole[1] + s * whole[2], c * whole[2] - s * whole[1], whole[3]
                radial, in_phase = _POWERS[node] * (w * w + x * x), _POWERS[node] * (-w * z - x * y)
                power, second, fourth = power + radial, second + radial * omega**2, fourth + radial * omega**4
                ahead += _POWERS[node] * (x * z - w * y) * omega
                level, tilt = level + in_phase, tilt + in_phase * omega**2
            result[0, model, i] = 2.0 * ahead / second
            result[1, model, i] = 4.0 * (tilt - level * second / power) / (fourth - second * second / power)
    return result


def plunging_layer(
    azimuth: Floats, delay: Floats, plunge: Floats, shape: Floats, back_azimuth: Floats, incidence: Floats
) -> Floats:
    """The vectors (model, wave, 2) of one layer whose fast axis points so many radians down, toward an azimuth.

    `delay` is that of a vertical ray. At an angle t to the axis it goes as sin^2 t (1 + shape cos^2 t): `shape` is 0
    where the wavefronts are ellipsoids, and (Vp / Vs)^2 in `pulse_splitting`. The rays' angles are in radians too.
    """
    azimuth, delay, plunge, shape = (each[:, None] for each in (azimuth, delay, plunge, shape))
    down = np.sin(plunge)
    toward, aside = np.cos(plunge) * np.cos(azimuth - back_azimuth), np.cos(plunge) * np.sin(azimuth - back_azimuth)
    along = toward * np.sin(incidence) + down * np.cos(incidence)
    across = (toward * np.cos(incidence) - down * np.sin(incidence) + 1j * aside) * np.exp(1j * back_azimuth)
    size = delay * (1 + shape * along**2) / ((1 - down**2) * (1 + shape * down**2) * np.cos(incidence))
    return np.asarray((size * across**2)[..., None].view(float))


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of the fast and slow components in the window, once the delay is undone: arrays (angle, lag)."""

    fast: Floats
    slow: Floats
    cross: Floats

    def energy_across(self, polarisation: float) -> Floats:
        """The energy at right angles to a direction (Silver and Chan 1991)."""
        turn = np.radians(ANGLES - polarisation)[:, None]
        return np.sin(turn) ** 2 * self.fast + np.cos(turn) ** 2 * self.slow + np.sin(2 * turn) * self.cross

    def least_eigenvalue(self) -> Floats:
        """The least energy across any direction."""
        return 0.5 * (self.fast + self.slow) - np.hypot(0.5 * (self.fast - self.slow), self.cross)

    def polarisation(self) -> Floats:
        """The direction of most energy."""
        return (ANGLES[:, None] + 0.5 * np.degrees(np.arctan2(2 * self.cross, self.fast - self.slow))) % 180

    def correlation(self) -> Floats:
        """Between the fast and slow waves, without its sign (Bowman and Ando 1987). A component that holds nothing
        but rounding error correlates with nothing."""
        return np.abs(self.cross) / np.sqrt(self.fast * self.slow + 1e-6 * (self.fast + self.slow) ** 2)


def lagged_covariance(traces: Floats, lags: int) -> Covariance:
    """The inverse of one layer, for every fast direction and the lags from 0 to `lags`, on pulses and records alike.

    Traces are rows (2, sample): a first component, and one 90 degrees clockwise from it. Angles count from the first. A
    delay of `lag` moves the fast wave `lag` samples later and the slow one as many earlier, so the traces must reach
    `lags` samples beyond the window at both ends.
    """
    early, late, mixed = _moments(np.ascontiguousarray(traces), lags)
    fast, slow = _directions(ANGLES)
    pairs = ((fast, early, fast), (slow, late, slow), (fast, mixed, slow))
    return Covariance(*(np.einsum("ia,lij,ja->al", *pair, optimize=True) for pair in pairs))


def fast_and_slow(traces: Floats, lags: int, angle: float, lag: int) -> Floats:
    """The two components in the window, with that delay undone."""
    fast, slow = turned(traces, angle)
    end = traces.shape[1] - lags
    return np.array([fast[lags - lag : end - lag], slow[lags + lag : end + lag]])


def turned(traces: Floats, angle: float) -> Floats:
    """The components along a direction and 90 degrees clockwise from it."""
    return _directions(np.array(angle)) @ traces


def _directions(angles: Floats) -> Floats:
    cosine, sine = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    return np.array([[cosine, sine], [-sine, cosine]])


@kernel
def _moments(traces: Floats, lags: int) -> Floats:
    """Sums over the window (kind, lag, 2, 2) of early by early, late by late and early by late samples."""
    sums, count = np.zeros((3, lags + 1, 2, 2)), traces.shape[1] - 2 * lags
    for lag in range(lags + 1):
        early, late = traces[:, lags - lag :], traces[:, lags + lag :]
        for i in range(2):
            for j in range(2):
                first = second = third = 0.0
                for t in range(count):
                    first += early[i, t] * early[j, t]
                    second += late[i, t] * late[j, t]
                    third += early[i, t] * late[j, t]
                sums[0, lag, i, j], sums[1, lag, i, j], sums[2, lag, i, j] = first, second, third
    return sums
