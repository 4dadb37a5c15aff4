"""Eigenfunctions of one frequency, by inverse iteration on spectral elements in a sphere or a flat Earth.

With z down, a = 1 / r (0 if flat), and q = p R / r for p = sqrt(l (l + 1)) / R, a mode makes the integral of these
over (r / R)^2 dz stationary and zero (Dahlen and Tromp 1998, chapter 8, in Cowling's approximation):

    Rayleigh  lambda (w' + f)^2 + mu (2 w'^2 + f^2 + (q^2 - 2 a^2) v^2 + (v' + a v - q w)^2)
              + rho (4 pi G rho w^2 + 2 g w f) - rho omega^2 (v^2 + w^2),   where f = q v - 2 a w
    Love      mu ((v' + a v)^2 + (q^2 - 2 a^2) v^2) - rho omega^2 v^2

v is horizontal and w down, as Aki and Richards' r1 and r2. The integral is u A(p) u, with A = A0 + p A1 + p^2 A2.
Water is a load on the sea floor. `rock` has rows of lambda, mu and rho for each layer.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from bayesseis._jit import helper, inlined, kernel
from bayesseis._types import Floats, Ints
from bayesseis.earth.model import EARTH_RADIUS

_ORDER = 4
_PHASE = 2.5  # radians of a shear wave across an element
_DECAY = 8.0  # e-folds under its turning point at which a mode is cut off
_GRAVITY, _FOUR_PI_G = 9.9e-3, 8.387e-7  # km/s2, all through the mantle; 1/s2 for 1 g/cm3
_SETTLED, _MOST_STEPS = 3e-6, 80

# Gauss-Lobatto nodes. The roots are real, but from NumPy 2.5 on their type is complex.
_NODES = np.concatenate([[-1.0], np.sort(legendre.Legendre.basis(_ORDER).deriv().roots().real), [1.0]])
_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T.copy()  # of each node's polynomial
_POINTS, _WEIGHTS = legendre.leggauss(_ORDER + 1)
_SHAPES = np.vander(_POINTS, increasing=True) @ _POWERS.T  # (point, node)
_SLOPES = (np.vander(_POINTS, increasing=True)[:, :-1] * np.arange(1, _ORDER + 1)) @ _POWERS.T[1:]


@kernel
def mesh(tops: Floats, vs: Floats, omega: float, wavenumber: float, bottom: float) -> tuple[Floats, Ints]:
    """The elements' edges and layers. They are small at the top for the largest wavenumber, and grow in the last."""
    edges, layers = [tops[0]], [0][:0]
    for layer in range(tops.size):
        end = tops[layer + 1] if layer + 1 < tops.size else bottom
        while edges[-1] < end - 1e-9:
            size = min(_PHASE * vs[layer] / omega, _PHASE / wavenumber + 0.7 * (edges[-1] - tops[0]))
            size += 0.4 * (edges[-1] - tops[layer]) * (layer + 1 == tops.size)
            edges.append(edges[-1] + (end - edges[-1]) / math.ceil((end - edges[-1]) / size))
            layers.append(layer)
    return np.array(edges), np.array(layers)


@inlined
def _at_point(top: float, base: float, point: int, curvature: float) -> tuple[float, float, float]:
    """The weight of a point of integration, R / r and a."""
    stretch = 1 / (1 - curvature * (top + 0.5 * (base - top) * (1 + _POINTS[point])))
    return 0.5 * (base - top) * _WEIGHTS[point] / stretch**2, stretch, curvature * stretch


@helper
def _assembled(kinds: int, edges: Floats, layers: Ints, rock: Floats, omega: float, curvature: float) -> Floats:
    """A0, A1 and A2 as (row, offset to the right). A node has `kinds` unknowns: v, and for Rayleigh waves w."""
    bands = np.zeros((3, kinds * (_ORDER * layers.size + 1), kinds * (_ORDER + 1)))
    heavy = 1.0 if curvature else 0.0
    for element, layer in enumerate(layers):
        lam, mu, rho = rock[0, layer], rock[1, layer], rock[2, layer]
        scale, weight = 2 / (edges[element + 1] - edges[element]), heavy * rho * _GRAVITY
        for point in range(_ORDER + 1):
            size, s, a = _at_point(edges[element], edges[element + 1], point, curvature)
            for i in range(_ORDER + 1):
                n, dn = size * _SHAPES[point, i], size * scale * _SLOPES[point, i]
                row = kinds * (_ORDER * element + i)
                for j in range(i, _ORDER + 1):
                    m, dm, right = _SHAPES[point, j], scale * _SLOPES[point, j], kinds * (j - i)
                    bands[0, row, right] += mu * (dn + a * n) * (dm + a * m) - (2 * mu * a * a + rho * omega**2) * n * m
                    bands[2, row, right] += (mu if kinds == 1 else lam + 2 * mu) * s * s * n * m
                    if kinds == 1:
                        continue
                    own = 4 * mu * a * a + heavy * _FOUR_PI_G * rho**2 - 4 * weight * a - rho * omega**2
                    bands[0, row + 1, right] += (
                        lam * (dn - 2 * a * n) * (dm - 2 * a * m) + 2 * mu * dn * dm + own * n * m
                    )
                    bands[2, row + 1, right] += mu * s * s * n * m
                    both = (weight - 2 * a * lam - 3 * a * mu) * n * m
                    bands[1, row, right + 1] += s * (lam * n * dm - mu * dn * m + both)
                    if j > i:
                        bands[1, row + 1, right - 1] += s * (lam * dn * m - mu * n * dm + both)
    return bands


@inlined
def _water(sea: Floats, omega: float, p: float) -> tuple[float, int]:
    """Its stiffness, and how many resonances it has below omega. `sea` is its depth, Vp and density."""
    square = (omega / sea[1]) ** 2 - p * p
    turn = sea[0] * math.sqrt(abs(square)) + 1e-30
    ratio = (math.tan(turn) if square > 0 else math.tanh(turn)) / turn
    return -sea[2] * omega**2 * sea[0] * ratio, int(turn / math.pi + 0.5) if square > 0 else 0


@helper
def _factor(bands: Floats, p: float, load: float, size: int, work: Floats) -> int:
    """L D L^T of the leading part of A(p). Its negative pivots count the modes whose wavenumbers are above p."""
    width, count = work.shape[1], 0
    for row in range(size):
        for k in range(width):
            work[row, k] = bands[0, row, k] + p * (bands[1, row, k] + p * bands[2, row, k])
    work[1, 0] += load
    for row in range(size):
        count += work[row, 0] < 0
        work[row, 0] = inverse = 1 / (work[row, 0] + 1e-300)
        for k in range(1, min(width, size - row)):
            share = work[row, k] * inverse
            for j in range(width - k):
                work[row + k, j] -= share * work[row, k + j]
    return count


@helper
def _solve(work: Floats, u: Floats) -> None:
    for row in range(u.size):
        for k in range(1, min(work.shape[1], u.size - row)):
            u[row + k] -= work[row, k] * work[row, 0] * u[row]
    for row in range(u.size - 1, -1, -1):
        total = u[row]
        for k in range(1, min(work.shape[1], u.size - row)):
            total -= work[row, k] * u[row + k]
        u[row] = total * work[row, 0]


@helper
def _slope_times(bands: Floats, p: float, load: float, u: Floats) -> Floats:
    """dA/dp u."""
    found = np.zeros(u.size)
    for row in range(u.size):
        total = (bands[1, row, 0] + 2 * p * bands[2, row, 0]) * u[row]
        for k in range(1, min(bands.shape[2], u.size - row)):
            entry = bands[1, row, k] + 2 * p * bands[2, row, k]
            total += entry * u[row + k]
            found[row + k] += entry * u[row]
        found[row] += total
    found[1] += load * u[1]
    return found


@helper
def _root(
    bands: Floats, size: int, sea: Floats, omega: float, p: float, mode: int, work: Floats
) -> tuple[float, Floats]:
    """Newton's steps from a guess, inside a bracket that the count keeps. In the end u dA/dp u = p / 2."""
    low, high, u = 0.0, math.inf, np.cos(np.sqrt(np.arange(size)))
    for step in range(_MOST_STEPS):
        load, count = _water(sea, omega, p)
        slope = (_water(sea, omega, p * (1 + 1e-7))[0] - load) / (1e-7 * p)
        count += _factor(bands, p, load, size, work)
        low, high = (p, high) if count > mode else (low, p)
        pushed, change = _slope_times(bands, p, slope, u), 0.0
        for _ in range(1 + (step == 0)):
            u = pushed.copy()
            _solve(work, u)
            energy, pushed = (u * pushed).sum(), _slope_times(bands, p, slope, u)
            norm = (u * pushed).sum()
            change, scale = -energy / norm, math.sqrt(0.5 * p / abs(norm))
            u, pushed = scale * u, scale * pushed
        right = mode <= count <= mode + 1 and (low <= p + change <= high or abs(change) < 1e-11 * p)
        if right and abs(change) < _SETTLED * p:
            return p + change, u
        if right:
            p += change
        else:
            p = 0.99 * p if low == 0 else 1.01 * p if high == math.inf else 0.5 * (low + high)
            u = np.cos(np.sqrt(np.arange(size)))
    return math.nan, u


@helper
def _integrals(
    kinds: int, u: Floats, element: int, top: float, base: float, p: float, curvature: float
) -> tuple[float, float, float, float, float]:
    """Over an element: what multiplies lambda, mu and -rho omega^2, then w^2 and w f."""
    squeezing, shearing, moving, sinking, lifting = 0.0, 0.0, 0.0, 0.0, 0.0
    for point in range(_ORDER + 1):
        v, w, dv, dw = 0.0, 0.0, 0.0, 0.0
        for node in range(_ORDER + 1):
            place, slope = kinds * (_ORDER * element + node), 2 * _SLOPES[point, node] / (base - top)
            v, dv = v + _SHAPES[point, node] * u[place], dv + slope * u[place]
            if kinds == 2:
                w, dw = w + _SHAPES[point, node] * u[place + 1], dw + slope * u[place + 1]
        size, stretch, a = _at_point(top, base, point, curvature)
        q = p * stretch
        f = (q * v - 2 * a * w) * (kinds - 1)
        squeezing += size * (dw + f) ** 2
        shearing += size * (2 * dw * dw + f * f + (q * q - 2 * a * a) * v * v + (dv + a * v - q * w) ** 2)
        moving, sinking, lifting = moving + size * (v * v + w * w), sinking + size * w * w, lifting + size * w * f
    return squeezing, shearing, moving, sinking, lifting


@inlined
def _energy(parts: tuple[float, float, float, float, float], rock: Floats, omega: float, curvature: float) -> float:
    heavy = rock[2] * (_FOUR_PI_G * rock[2] * parts[3] + 2 * _GRAVITY * parts[4]) if curvature else 0.0
    return rock[0] * parts[0] + rock[1] * parts[1] - rock[2] * omega**2 * parts[2] + heavy


@helper
def _reach(edges: Floats, layers: Ints, rock: Floats, omega: float, p: float, curvature: float) -> int:
    """How many elements a mode needs."""
    decay, count = 0.0, 0
    for element, layer in enumerate(layers):
        square = (0.99 * p / (1 - curvature * edges[element])) ** 2 - omega**2 * rock[2, layer] / rock[1, layer]
        if square <= 0 or decay < _DECAY:
            count = element + 1
        decay = 0.0 if square <= 0 else decay + math.sqrt(square) * (edges[element + 1] - edges[element])
    return count


@kernel
def eigenfunctions(
    kinds: int,
    edges: Floats,
    layers: Ints,
    rock: Floats,
    sea: Floats,
    omega: float,
    spherical: bool,
    shifts: Floats,
    depths: Floats,
    roots: Floats,
    changes: Floats,
    speeds: Floats,
    shapes: Floats,
) -> None:
    """Refine `roots`, the p of each mode, in place, and fill the last three.

    `changes` is (mode, 3): dp/d(omega) with the moduli held, dp/dx as the edges move by x `shifts`, and dp/d(ln Vp) of
    the water. `speeds` is (mode, 2, layer): dp/d(ln Vp) and dp/d(ln Vs). `shapes` is (mode, depth, 4): v, w, v', w'.
    """
    curvature = spherical / EARTH_RADIUS
    bands = _assembled(kinds, edges, layers, rock, omega, curvature)
    work = np.empty(bands.shape[1:])
    for mode in np.flatnonzero(np.isfinite(roots)):
        count = _reach(edges, layers, rock, omega, roots[mode], curvature)
        p, found = _root(bands, kinds * _ORDER * count, sea, omega, roots[mode], int(mode), work)
        roots[mode], u = p, np.zeros(found.size + kinds)
        if not p > 0:
            continue
        u[: found.size] = math.copysign(1.0, found[kinds - 1]) * found
        weight = -2 / p
        load = _water(sea, omega, p)[0]
        rise = (_water(sea, omega * (1 + 1e-7), p)[0] - load) / 1e-7
        changes[mode, 0], changes[mode, 2] = weight * u[1] ** 2 * rise / omega, weight * u[1] ** 2 * (2 * load - rise)
        for element in range(count):
            own, top, base = rock[:, layers[element]], edges[element], edges[element + 1]
            parts = _integrals(kinds, u, element, top, base, p, curvature)
            speeds[mode, 0, layers[element]] += weight * 2 * (own[0] + 2 * own[1]) * parts[0]
            speeds[mode, 1, layers[element]] += weight * 2 * own[1] * (parts[1] - 2 * parts[0])
            changes[mode, 0] -= weight * 2 * omega * own[2] * parts[2]
            if shifts[element] or shifts[element + 1]:
                top, base = top + 1e-6 * shifts[element], base + 1e-6 * shifts[element + 1]
                moved = _energy(_integrals(kinds, u, element, top, base, p, curvature), own, omega, curvature)
                changes[mode, 1] += weight * (moved - _energy(parts, own, omega, curvature)) / 1e-6
        _sample(kinds, u, edges[: count + 1], depths, shapes[mode])


@helper
def _sample(kinds: int, u: Floats, edges: Floats, depths: Floats, shapes: Floats) -> None:
    element = 0
    for index, depth in enumerate(depths):
        element = 0 if depth < edges[element] else element
        while element + 2 < edges.size and edges[element + 1] <= depth + 1e-9:
            element += 1
        if depth >= edges[-1]:
            continue
        scale = 2 / (edges[element + 1] - edges[element])
        x = scale * max(depth - edges[element], 0.0) - 1
        for node in range(_ORDER + 1):
            value, slope = 0.0, 0.0
            for power in range(_ORDER, -1, -1):
                value, slope = value * x + _POWERS[node, power], slope * x + value
            for kind in range(kinds):
                shapes[index, kind] += value * u[kinds * (_ORDER * element + node) + kind]
                shapes[index, 2 + kind] += scale * slope * u[kinds * (_ORDER * element + node) + kind]
