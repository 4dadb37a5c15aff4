"""Seismograms of a moment tensor as a sum of travelling modes (Aki and Richards 2002, section 7.5).

Spectra follow numpy's sign, in which a delay is exp(-i omega t). The far field alone is kept.
"""

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from bayesseis._jit import kernel
from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, EARTH_RADIUS, THICKNESS, VP, VS, LayeredModel
from bayesseis.earth.reference import tops_of
from bayesseis.errors import InputError
from bayesseis.forward._checks import finite_array, finite_number
from bayesseis.forward.modes import Modes, modes, modes_of

Spectra = NDArray[np.complex128]

TAPER = 0.44  # of a window or a filter, as in van der Lee and Nolet (1997)
_METRES = 1e-15  # from km, GPa and N m
_DEEPEST = 800.0  # km
_SLOWEST = 0.7  # of the least group velocity; the transform is long enough for it
_CAP = 4.0  # the Vs of the cap that locks modes, over that above it
_MOST_MODES = 60_000  # at all frequencies together
# Any mechanism and azimuth give a mixture of these two: vertical strike-slip and dip-slip faults.
_TENSORS = (0, 0, 0, 0, 0, 1e15), (0, 0, 0, 0, 1e15, 0)


class Source(NamedTuple):
    """As one station sees it."""

    tensor: tuple[float, ...]  # N m: rr, tt, pp, rt, rp, tp, with r up, t south and p east
    half_duration: float  # s, of a triangle
    azimuth: float  # toward the station
    distance: float  # km


@dataclass(frozen=True, eq=False)
class Waves:
    """Each mode's spectrum of displacement (frequency, mode), in m s, and its phase's derivatives (..., unknown)."""

    terms: Spectra
    slopes: Floats
    sources: Spectra  # (frequency, mode, unknown): what each unknown of the source adds to the terms

    def spectra(self, changes: Floats, moves: Floats, count: int, derive: bool = False) -> Spectra:
        """Of rows of the Earth's changes and the source's moves, at the first `count` frequencies.

        With `derive`, of one row; then its derivatives by the changes, and by the moves.
        """
        found = np.zeros((1 + changes.shape[1] + moves.shape[1] if derive else len(changes), count), dtype=complex)
        _sum(
            self.terms,
            self.slopes,
            self.sources,
            np.array(changes, order="C"),
            np.array(moves, order="C"),
            derive,
            found,
        )
        return found

    def times(self, factors: Spectra | float) -> "Waves":
        """One for each frequency, or for all."""
        column = np.reshape(factors, (-1, 1))
        return Waves(self.terms * column, self.slopes, self.sources * column[..., None])


@kernel
def _sum(
    terms: Spectra, slopes: Floats, sources: Spectra, changes: Floats, moves: Floats, derive: bool, found: Spectra
) -> None:
    for row in range(len(changes)):
        for frequency in range(found.shape[1]):
            for mode in range(terms.shape[1]):
                term = terms[frequency, mode]
                if term == 0:
                    continue
                own, turn = slopes[frequency, mode], 0.0
                for unknown in range(own.size):
                    turn += own[unknown] * changes[row, unknown]
                for move in range(moves.shape[1]):
                    term += sources[frequency, mode, move] * moves[row, move]
                rotation = cmath.rect(1.0, turn)
                term *= rotation
                found[row, frequency] += term
                for unknown in range(own.size * derive):
                    found[1 + unknown, frequency] += complex(-term.imag * own[unknown], term.real * own[unknown])
                for move in range(moves.shape[1] * derive):
                    found[1 + own.size + move, frequency] += sources[frequency, mode, move] * rotation


def excitation(found: Modes, source: Source, level: int = -1) -> Spectra:
    """(mode, period): the tensor times the strain at one of the modes' depths."""
    shapes = found.horizontal, found.vertical, found.horizontal_slope, found.vertical_slope
    v, w, dv, dw = (values[..., level] for values in shapes)
    a = found.spherical / (EARTH_RADIUS - found.depth[level])
    q = 2 * np.pi / (found.period * found.phase) * (1 + a * found.depth[level])
    rr, tt, pp, rt, rp, tp = source.tensor
    cos, sin = np.cos(np.radians(source.azimuth)), np.sin(np.radians(source.azimuth))
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])  # along the path, to its right, and down
    m = turn @ np.array([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]]) @ turn.T
    if found.wave == "love":
        return 1j * q * v * m[0, 1] + (dv + a * v) * m[1, 2]
    return (q * v - a * w) * m[0, 0] - a * w * m[1, 1] + dw * m[2, 2] - 1j * (dv + a * v - q * w) * m[0, 2]


def amplitudes(at_source: Modes, at_station: Modes, source: Source, component: str, level: int = -1) -> Spectra:
    """(mode, period). The station is at the first depth of its modes. Z is up, R away, and T to the right of R."""
    moving = {"Z": -at_station.vertical, "R": 1j * at_station.horizontal, "T": at_station.horizontal}[component]
    return excitation(at_source, source, level) * moving[..., 0]


def travelling(
    path: Modes, amplitude: Spectra, source: Source, frequency: Floats, kernels: Floats | None = None
) -> Waves:
    """At any frequencies, from modes at rising ones. `kernels` is (mode, period, unknown), of ln(phase velocity).

    `amplitude` may have a last axis, of the source's and then of what each of its unknowns adds.
    Wavenumbers are interpolated by the cubic that has the group velocities. A branch fades in over one interval.
    """
    nodes, omega = 2 * np.pi / path.period, 2 * np.pi * frequency
    left = np.clip(np.searchsorted(nodes, omega) - 1, 0, nodes.size - 2)
    width = (nodes[left + 1] - nodes[left])[:, None]
    x = np.clip((omega - nodes[left])[:, None] / width, 0, 1)

    def between(values: np.ndarray) -> np.ndarray:
        values, share = np.nan_to_num(values).swapaxes(0, 1), x.reshape(-1, *[1] * (values.ndim - 1))
        return values[left] + share * (values[left + 1] - values[left])

    known, slowness = (nodes / path.phase).T, 1 / path.group.T
    k1, s1 = known[left + 1], slowness[left + 1]
    s0 = np.where(np.isnan(known[left]), s1, slowness[left])
    chord = np.where(np.isnan(known[left]), s1, (k1 - known[left]) / width)
    k = k1 + width * (1 - x) * (x * ((1 - x) * (s0 - chord) - x * (s1 - chord)) - chord)
    spread = EARTH_RADIUS * abs(np.sin(source.distance / EARTH_RADIUS)) if path.spherical else source.distance
    fading = np.exp(-path.attenuation * source.distance) * np.sqrt(2 * path.phase / (np.pi * nodes * spread))
    reaching = between(np.atleast_3d(amplitude) * fading[..., None])
    inside = (omega >= nodes[0] * (1 - 1e-9)) & (omega <= nodes[-1] * (1 + 1e-9))
    pulse = inside * _METRES * np.sinc(frequency * source.half_duration) ** 2 / (1j * np.maximum(omega, nodes[0]))
    terms = np.nan_to_num(reaching * (pulse[:, None] * np.exp(-1j * (k * source.distance + np.pi / 4)))[..., None])
    slopes = np.zeros((*k.shape, 0)) if kernels is None else between(kernels * (source.distance * known.T)[..., None])
    return Waves(terms[..., 0].copy(), np.ascontiguousarray(slopes), terms[..., 1:].copy())


def cosine_taper(values: Floats, ends: tuple[float, float]) -> Floats:
    """1 in the middle of the two, and 0 beyond them."""
    inward = np.minimum(values - ends[0], ends[1] - values) / (0.5 * TAPER * (ends[1] - ends[0]))
    return np.sin(0.5 * np.pi * np.clip(inward, 0, 1)) ** 2


def seismogram(
    model: LayeredModel,
    times: ArrayLike,
    tensor: ArrayLike,
    depth: float,
    distance: float,
    azimuth: float,
    *,
    component: str = "Z",
    band: tuple[float, float] = (0.006, 0.08),
    half_duration: float = 0.0,
    count: int = 20,
) -> Floats:
    """Displacement in metres at the surface or the sea floor, as a sum of trapped modes in the far field.

    Parameters
    ----------
    model : the layers.
    times : s after the centroid time.
    tensor : Mrr, Mtt, Mpp, Mrt, Mrp and Mtp, in N m, as Global CMT orders them.
    depth, distance : km. The distance is along the surface.
    azimuth : from the source to the station, degrees.
    component : "Z" (up) or "R" (away) for Rayleigh modes, "T" (clockwise from R) for Love modes.
    band : Hz. The filter is 0 at its ends, and rises as a cosine over 22 % of the band at each.
    half_duration : s, of a triangular moment rate.
    count : of modes. Waves that need more, or whose phase velocity is above the half-space's Vs, are missing.

    Returns
    -------
    Displacement in m, at each of `times`.

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
    >>> up = seismogram(crust, range(600), [0, 1e16, -1e16, 0, 0, 0], depth=12, distance=1000, azimuth=0, count=1)
    >>> 280 < int(abs(up).argmax()) < 380  # the Rayleigh wave, at about 3 km/s
    True
    """
    times, tensor, band_ends = (finite_array(*pair) for pair in (("times", times), ("tensor", tensor), ("band", band)))
    names = "depth", "distance", "azimuth", "half_duration"
    depth, distance, azimuth, half_duration = map(finite_number, names, (depth, distance, azimuth, half_duration))
    if tensor.shape != (6,):
        raise InputError(f"tensor has shape {tensor.shape}; give Mrr, Mtt, Mpp, Mrt, Mrp and Mtp")
    if component not in ("Z", "R", "T"):
        raise InputError(f'component is {component!r}; give "Z", "R" or "T"')
    if band_ends.shape != (2,) or not 0 < band_ends[0] < band_ends[1]:
        raise InputError(f"band is {band!r}; give two frequencies in Hz, the lower first")
    if not 0 < distance < 0.98 * np.pi * EARTH_RADIUS or half_duration < 0:
        raise InputError("give a distance in km, above 0 and short of the antipode, and a half duration of 0 or more")
    if not 0 <= depth <= _DEEPEST:
        raise InputError(f"depth is {depth:g}; give km from 0 to {_DEEPEST:g}")
    wave, (low, high) = "love" if component == "T" else "rayleigh", band_ends
    slowest = np.fmin.reduce(modes(model, 1 / np.linspace(low, high, 16), wave, 1).group[0], initial=4.0)
    length = max(times.max(initial=0), distance / (_SLOWEST * slowest)) - times.min(initial=0) + 40 / (high - low)
    if length * (high - low) > 1e5:
        raise InputError(f"{length:.0f} s at up to {high:g} Hz is too long a seismogram; lower the band, or the times")
    frequency = np.linspace(low, high, int(length * (high - low)) + 2)
    found = modes(model, 1 / frequency, wave, count, depths=[0.0, depth])
    if np.isnan(found.phase).all():
        raise InputError(f"the model traps no {wave.capitalize()} wave in the band; give it a faster half-space")
    source = Source(tuple(tensor), half_duration, azimuth, distance)
    spectrum = travelling(found, amplitudes(found, found, source, component), source, frequency).terms.sum(axis=1)
    spectrum *= 2 * (frequency[1] - frequency[0]) * cosine_taper(frequency, (low, high))
    parts = np.array_split(times.ravel(), 1 + times.size * frequency.size // 1_000_000)
    motion = [(np.exp(2j * np.pi * np.outer(part, frequency)) @ spectrum).real for part in parts]
    return np.concatenate(motion).reshape(times.shape)


def transverse_envelopes(
    table: Floats, depth: float, distances: Floats, time: Floats, band: tuple[float, float]
) -> Floats:
    """Of a local earthquake's velocity (distance, time), r.m.s. over mechanisms, by locked Love modes (Harvey 1981).

    The Earth is flat, and `time` runs evenly from 0. A fast cap far under the source traps the steep waves that would
    leak, so that direct S is in the sum too.
    """
    tops, step = tops_of(table), time[1] - time[0]
    speed = float(table[VS, tops <= max(depth, 60.0)].max())
    base = 0.5 * (depth + np.sqrt(max((speed * time[-1]) ** 2 - distances.min() ** 2, 0))) + 0.5 * speed / band[0]
    kept = table[:, tops < max(base, depth + 5)].copy()
    kept[THICKNESS, -1] += max(base, depth + 5) - kept[THICKNESS].sum()
    cap = kept[:, -1:].copy()
    cap[[VP, VS]], cap[THICKNESS], cap[DENSITY] = _CAP * cap[[VP, VS]], 0.0, cap[DENSITY] / _CAP
    size = fft.next_fast_len(4 * time.size)
    frequency = fft.rfftfreq(size, step)
    frequency = frequency[frequency < band[1]]
    own = frequency[frequency > band[0]]
    count = int(2 * band[1] * (kept[THICKNESS] / np.where(kept[VS] > 0, kept[VS], np.inf)).sum()) + 2
    if count * own.size > 2 * _MOST_MODES or own.size < 4:
        mend = "lower the band's top, or the distances" if own.size >= 4 else "widen the band"
        raise InputError(f"{time[-1]:.0f} s at {band[0]:g} to {band[1]:g} Hz cannot be summed; {mend}")
    found = modes_of(
        np.hstack([kept, cap]), False, 1 / own, "love", count, np.array([0.0, depth]), np.zeros(kept.shape[1] + 1)
    )
    fading = np.nan_to_num(np.sin(0.5 * np.pi * np.clip(2 * (1 / found.phase * cap[VS] - 1), 0, 1)) ** 2)
    power = np.zeros((distances.size, time.size))
    for tensor in _TENSORS:
        amplitude = amplitudes(found, found, Source(tensor, 0.0, 0.0, 0.0), "T") * fading
        for total, distance in zip(power, distances, strict=True):
            spectrum = travelling(found, amplitude, Source(tensor, 0.0, 0.0, distance), frequency).terms.sum(axis=1)
            total += np.abs(fft.ifft(spectrum * frequency * cosine_taper(frequency, band), size)[: time.size]) ** 2
    return np.sqrt(power)
