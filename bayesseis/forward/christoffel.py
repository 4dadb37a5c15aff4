"""Shear waves in hexagonal rock: a pulse's splitting, and delays (Brunsvik et al. 2022, section 2.2).

A layer's tensor follows from two shear velocities, as in their supplement S2: L and N are the squares of those along
and across the axis, C and A those of P waves with the same anisotropy, and F = A - 2L. Density cancels. The waves'
velocities are Christoffel's exact roots, where they take an approximate V_SV.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats, Ints
from bayesseis.earth.model import THICKNESS, VP, VS, LayeredModel
from bayesseis.errors import InputError
from bayesseis.forward._checks import checked_model, checked_strength, finite_array, finite_number, of_layers
from bayesseis.forward.splitting import ANGLES, lagged_covariance

_SAMPLES = 400  # in a period; the delay is found to two of them
_LINEAR = 1e-10  # the share of transverse energy in a wave that was not split
VPVS = 1.8  # of the mantle, where only Vs is known
_NUDGE = 1e-4  # of strength, for derivatives


def pulse_splitting(
    model: LayeredModel,
    fast: ArrayLike,
    strength: ArrayLike,
    back_azimuth: ArrayLike,
    *,
    plunge: ArrayLike = 0.0,
    slowness: float = 0.0,
    period: float = 8.0,
) -> tuple[Floats, Floats]:
    """The splitting that minimum transverse energy measures on a radially polarised pulse, such as SKS.

    Parameters
    ----------
    model : its layers above the half-space are crossed, and taken as flat. Water is passed over.
    fast : the azimuth of each layer's symmetry axis, degrees clockwise from north.
    strength : each layer's (Vs along the axis - Vs across it) / Vs, as a fraction. Below 0 the axis is a slow one.
    back_azimuth : degrees.
    plunge : of each axis, degrees down from the horizontal toward `fast`.
    slowness : s/km; 0 is a vertical ray.
    period : s, at which the pulse's spectrum peaks. The pulse is the derivative of a Gaussian.

    `fast`, `strength` and `plunge` are each one number, or one for each layer; the half-space's may be left out.

    Returns
    -------
    `phi` in degrees and `dt` in s, shaped like `back_azimuth`, good to 1 degree and 1/200 of the period. They are taken
    in the plane across the ray. A wave that arrives unsplit has `dt` 0.

    Examples
    --------
    >>> lid = LayeredModel([150, 0], [8.1, 8.1], [4.5, 4.5], [3.3, 3.3])
    >>> phi, dt = pulse_splitting(lid, 30, 0.036, [75])
    >>> phi.tolist(), dt.round(2).tolist()
    ([30.0], [1.2])
    """
    table = checked_model(model).tables[0, :, :-1]
    given = {"fast": fast, "plunge": plunge, "strength": strength}
    fabric = np.array([of_layers(name, values, model.vs.size)[: table.shape[1]] for name, values in given.items()])
    solid = table[VS] > 0
    table, fabric = np.ascontiguousarray(table[:, solid]), np.ascontiguousarray(fabric[:, solid])
    slowness, period = finite_number("slowness", slowness), finite_number("period", period)
    checked_strength(fabric[2])
    if slowness < 0 or slowness * table[VS].max(initial=0) >= 1:
        raise InputError(f"no S wave of slowness {slowness:g} crosses the model; give s/km, which is s/degree / 111.2")
    if period <= 0:
        raise InputError(f"period {period:g} s must be positive")
    directions = finite_array("back_azimuth", back_azimuth).ravel()
    result = np.zeros((2, directions.size))
    for i, direction in enumerate(directions):
        angle, result[1, i] = _measured(*ray_layers(table, fabric, direction, slowness)[:2], period)
        result[0, i] = (direction + angle) % 180
    phi, dt = result.reshape(2, *np.shape(back_azimuth))
    return phi, dt


@inlined
def shear_velocities(vp: float, vs: float, strength: float, cosine: float) -> tuple[float, float]:
    """Christoffel's roots for a wave at this cosine to the axis: polarised in the plane of the two, and across it."""
    along, across = (1.0 + 0.5 * strength) ** 2, (1.0 - 0.5 * strength) ** 2
    L, N, C, A = vs * vs * along, vs * vs * across, vp * vp * along, vp * vp * across
    c2, s2 = cosine * cosine, max(1.0 - cosine * cosine, 0.0)
    root = math.sqrt(((A - L) * s2 - (C - L) * c2) ** 2 + 4.0 * (A - L) ** 2 * s2 * c2)
    return math.sqrt(0.5 * (A * s2 + C * c2 + L - root)), math.sqrt(N * s2 + L * c2)


@kernel
def ray_layers(table: Floats, fabric: Floats, back_azimuth: float, slowness: float) -> tuple[Floats, Floats, float]:
    """For each layer, the axis as seen along the ray, in radians clockwise from SV, and by how many seconds the wave
    polarised that way leads. The rows of `fabric` are azimuth, plunge and strength. Last is the two waves' mean time
    through all."""
    angles, leads = np.empty(table.shape[1]), np.empty(table.shape[1])
    time = 0.0
    for layer in range(table.shape[1]):
        sine = slowness * table[VS, layer]
        cosine = math.sqrt(1.0 - sine * sine)
        turn, plunge = math.radians(fabric[0, layer] - back_azimuth), math.radians(fabric[1, layer])
        # The ray runs up and away from the source; SV points toward the source, and up.
        toward, aside, down = math.cos(turn) * math.cos(plunge), math.sin(turn) * math.cos(plunge), math.sin(plunge)
        angles[layer] = math.atan2(aside, toward * cosine - down * sine)
        one, other = shear_velocities(
            table[VP, layer], table[VS, layer], fabric[2, layer], toward * sine + down * cosine
        )
        leads[layer] = table[THICKNESS, layer] / cosine * (1.0 / other - 1.0 / one)
        time += table[THICKNESS, layer] / cosine * (0.5 / other + 0.5 / one)
    return angles, leads, time


def ray_spectra(
    table: Floats, fabric: Floats, back_azimuth: float, slowness: float, polarisation: float, omega: Floats
) -> Floats:
    """SV and SH at the top, for a unit impulse at the bottom that is polarised so many radians clockwise from SV."""
    angles, leads, time = ray_layers(table, fabric, back_azimuth, slowness)
    c, s = math.cos(polarisation), math.sin(polarisation)
    return [[c, -s], [s, c]] @ _propagated(angles - polarisation, leads, omega) * np.exp(-1j * omega * time)


@kernel
def _propagated(angles: Floats, leads: Floats, omega: Floats) -> Floats:
    """The spectra of SV and SH at the top, for a unit SV at the bottom."""
    waves = np.zeros((2, omega.size), np.complex128)
    waves[0] = 1.0
    for layer in range(angles.size - 1, -1, -1):
        c, s = math.cos(angles[layer]), math.sin(angles[layer])
        for i in range(omega.size):
            advance = np.exp(0.5j * omega[i] * leads[layer])
            one, other = (c * waves[0, i] + s * waves[1, i]) * advance, (c * waves[1, i] - s * waves[0, i]) / advance
            waves[0, i], waves[1, i] = c * one - s * other, s * one + c * other
    return waves  # type: ignore[return-value]


def _measured(angles: Floats, leads: Floats, period: float) -> tuple[float, float]:
    """The angle from SV and the delay. The search reaches twice the layers' delays, and at least half a period."""
    total = np.abs(leads).sum()
    step = max(period, total) / _SAMPLES
    lags = math.ceil(max(total, period / 4) / step)
    count = 2 * (math.ceil((period + total) / step) + 2 * lags)
    omega = 2 * np.pi * np.fft.rfftfreq(count, step)
    omega = omega[omega * period < 12 * np.pi]
    pulse = 1j * omega * np.exp(-0.5 * (omega * period / (2 * np.pi)) ** 2)
    traces = np.fft.fftshift(np.fft.irfft(pulse * _propagated(angles, leads, omega), count), axes=1)
    energy = lagged_covariance(traces, lags).energy_across(0.0)
    if energy[0, 0] < _LINEAR * np.sum(traces**2):
        return 0.0, 0.0
    angle, lag = np.unravel_index(energy.argmin(), energy.shape)
    return float(ANGLES[angle]), float(2 * lag * step)


@inlined
def _excess(strength: float, cosine: float, along: float, across: float) -> float:
    """Of a datum over its isotropic value, for each second that its ray spends in such rock."""
    first, second = shear_velocities(VPVS, 1.0, strength, cosine)
    return along * (1 / first - 1) + across * (1 / second - 1)


@kernel
def anisotropic_part(
    starts: Ints,
    nodes: NDArray[np.int32],
    times: NDArray[np.float32],
    rays: Ints,
    shares: Floats,
    places: Ints,
    steepness: Floats,
    velocity: Floats,
    strength: Floats,
    derive: bool,
) -> tuple[Floats, Ints, NDArray[np.int32], NDArray[np.float32]]:
    """What one horizontal axis adds to each datum (s) and, if asked, its sparse derivatives by velocity, then strength.

    The first three are the rays' kernels. `shares` has rows of `along`, `across` and the slowness along the axis.
    `places` numbers the anisotropic nodes, with -1 at others, and ends at the last. A node's `steepness` times a
    slowness is the sine of the angle to the vertical.
    """
    excess, rows = np.zeros(rays.size), np.zeros(rays.size + 1, dtype=np.int64)
    room = 0
    for ray in rays:
        room += 2 * derive * int(np.searchsorted(nodes[starts[ray] : starts[ray + 1]], places.size))
    columns, values, count = np.empty(room, np.int32), np.empty(room, np.float32), 0
    for datum in range(rays.size):
        along, across, slowness = shares[datum, 0], shares[datum, 1], shares[datum, 2]
        for entry in range(starts[rays[datum]], starts[rays[datum] + 1]):
            node = nodes[entry]
            if node >= places.size:
                break
            if places[node] < 0:
                continue
            own, cosine = strength[places[node]], min(abs(slowness) * steepness[node], 1.0)
            time = times[entry] / (1 + velocity[node])
            part = time * _excess(own, cosine, along, across) if own else 0.0
            excess[datum] += part
            if derive:
                if own:
                    columns[count], values[count] = node, -part / (1 + velocity[node])
                    count += 1
                change = _excess(own + _NUDGE, cosine, along, across) - _excess(own - _NUDGE, cosine, along, across)
                columns[count], values[count] = velocity.size + places[node], time * change / (2 * _NUDGE)
                count += 1
        rows[datum + 1] = count
    return excess, rows, columns[:count], values[:count]
