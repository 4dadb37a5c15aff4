"""The 2-psi terms of Rayleigh phase velocity, to first order in the anisotropy (Montagner and Nataf 1986).

A horizontal axis with the tensor of `christoffel` and strength s has B = (lambda + 2 mu) s, G = mu s and H = -2 mu s.
These weigh the mode's strains, so its eigenfunction is integrated: Aki and Richards' motion-stress vector r1 to r4,
with depth in units of 1/k and stress in units of k c^2.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._jit import helper, inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.flattening import flat_tables
from bayesseis.earth.model import DENSITY, EARTH_RADIUS, P_LOSS, S_LOSS, THICKNESS, VP, VS, LayeredModel, ModelBatch
from bayesseis.forward._checks import checked_strength, of_layers
from bayesseis.forward.dispersion import BranchSolver, checked_request

_STEP = 0.3  # radians of the fastest-varying wave
_DECAY = 7.0  # of the amplitude's logarithm, at the depth where integration starts
_MAX_STEPS = 20_000
_TOLERANCE = 1e-4  # of the roots, whose error is its square

Vector = tuple[float, float, float, float]


def azimuthal_terms(
    model: LayeredModel, fast: ArrayLike, strength: ArrayLike, periods: ArrayLike, mode: int = 0
) -> tuple[Floats, Floats]:
    """The fractions a and b in c = c0 (1 + a cos 2 psi + b sin 2 psi), for Rayleigh waves at the azimuth psi.

    Parameters
    ----------
    model : the layers. The half-space is isotropic.
    fast : the azimuth of each layer's horizontal axis, degrees clockwise from north; or one for all.
    strength : each layer's (fast Vs - slow Vs) / Vs, as a fraction; or one for all.
    periods : s.
    mode : 0 for the fundamental.

    Returns
    -------
    a and b, each shaped like `periods`, and NaN where the mode is not trapped.

    Examples
    --------
    >>> lid = LayeredModel([35, 150, 0], [6.3, 8.1, 8.3], [3.6, 4.5, 4.6], [2.8, 3.3, 3.4])
    >>> a, b = azimuthal_terms(lid, 90, [0, 0.04], [10, 60])
    >>> a.round(3).tolist()
    [-0.0, -0.016]
    """
    models, periods, _ = checked_request(model, periods, "rayleigh", mode)
    count = models.tables.shape[2]
    axes = 2 * np.radians(of_layers("fast", fast, model.vs.size)[: count - 1])
    strengths = checked_strength(of_layers("strength", strength, model.vs.size)[: count - 1])
    if not periods.size:
        return periods, periods.copy()
    above = azimuthal_kernels(models, int(mode), periods.ravel(), model.depth[:count])[0]
    a, b = (strengths * [np.cos(axes), np.sin(axes)]) @ np.diff(above, axis=0) + 0 * above[0]
    return a.reshape(periods.shape), b.reshape(periods.shape)


def azimuthal_kernels(models: ModelBatch, mode: int, periods: Floats, depths: Floats) -> Floats:
    """The relative 2-psi amplitude (model, depth, period) if all above each depth had a strength of 1."""
    branch = BranchSolver("rayleigh", mode, periods, np.zeros(periods.size, bool))
    tables = flat_tables(models, "rayleigh")
    roots = branch.flat_velocities(tables, _TOLERANCE)[0].take(branch.slot, axis=1)
    depths = -EARTH_RADIUS * np.log1p(-depths / EARTH_RADIUS) if models.spherical else np.array(depths, dtype=float)
    return _kernels(tables, np.array(periods, dtype=float), roots, depths)


@kernel
def _kernels(tables: Floats, periods: Floats, roots: Floats, depths: Floats) -> Floats:
    result = np.full((len(tables), depths.size, periods.size), np.nan)
    steps, bases, above = np.empty((_MAX_STEPS, 4)), np.empty((_MAX_STEPS + 1, 11)), np.empty((2, _MAX_STEPS + 1))
    for model in range(len(tables)):
        for i, period in enumerate(periods):
            c = roots[model, i]
            floor, count = _cut(tables[model], period, c, steps) if c > 0.0 else (0, 0)
            if count > floor:
                _climb(steps, floor, count, bases)
                total = _descend(steps, floor, count, bases, above)
                places, sums = above[0, floor : count + 1], above[1, floor : count + 1]
                result[model, :, i] = np.interp(depths * (2.0 * math.pi / (period * c)), places, sums) / total
    return result


@helper
def _cut(table: Floats, period: float, c: float, steps: Floats) -> tuple[int, int]:
    """Fill rows of height, density, lambda and mu. Returns how many are water and how many in all; 0 for too many."""
    k, log_period, last = 2.0 * math.pi / (period * c), math.log(period) / math.pi, table.shape[1] - 1
    guide = last  # the deepest layer in which the wave propagates
    while guide >= 0 and table[VS, guide] * (1.0 - table[S_LOSS, guide] * log_period) > c:
        guide -= 1
    floor, count, lost = 0, 0, 0.0
    for layer in range(last + 1):
        alpha = table[VP, layer] * (1.0 - table[P_LOSS, layer] * log_period) / c
        beta = table[VS, layer] * (1.0 - table[S_LOSS, layer] * log_period) / c
        height, rho = k * table[THICKNESS, layer], table[DENSITY, layer]
        if layer > guide:
            rate = math.sqrt(1.0 - 1.0 / beta**2)
            if layer == last or lost + rate * height > _DECAY:
                height, last = (_DECAY - lost) / rate, layer
            lost += rate * height
        parts = math.ceil(height / (_STEP * min(beta if beta > 0.0 else alpha, 1.0)))
        if count + parts > _MAX_STEPS:
            return 0, 0
        for row in steps[count : count + parts]:
            row[0], row[1], row[2], row[3] = height / parts, rho, rho * (alpha**2 - 2.0 * beta**2), rho * beta**2
        count += parts
        floor = floor if beta > 0.0 else count
        if layer == last:
            break
    return floor, count


@inlined
def _rate(r: Vector, rho: float, lame: float, mu: float) -> Vector:
    """The derivative with depth. Water has no shear stress, and its r1 follows from the pressure."""
    if mu == 0.0:
        return 0.0, r[3] * (1.0 / lame - 1.0 / rho), 0.0, -rho * r[1]
    strain = (r[3] - lame * r[0]) * (1.0 / (lame + 2.0 * mu))
    return r[1] + r[2] * (1.0 / mu), strain, (lame + 2.0 * mu - rho) * r[0] + lame * strain, -rho * r[1] - r[2]


@inlined
def _plus(r: Vector, factor: float, s: Vector) -> Vector:
    return r[0] + factor * s[0], r[1] + factor * s[1], r[2] + factor * s[2], r[3] + factor * s[3]


@inlined
def _dot(r: Vector, s: Vector) -> float:
    return r[0] * s[0] + r[1] * s[1] + r[2] * s[2] + r[3] * s[3]


@inlined
def _moved(r: Vector, height: float, rho: float, lame: float, mu: float) -> Vector:
    """The propagator's Taylor series to fourth order."""
    total = r
    for order in (4.0, 3.0, 2.0, 1.0):
        total = _plus(r, height / order, _rate(total, rho, lame, mu))
    return total


@helper
def _climb(steps: Floats, floor: int, count: int, bases: Floats) -> None:
    """Carry two solutions up, orthonormal lest both become the faster-growing one. Keep them and their R factor."""
    zero, one, two = (0.0, 0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, 0.0)
    for i in range(count, floor - 1, -1):
        if i < count:
            height, rho, lame, mu = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3]
            one, two = _moved(one, -height, rho, lame, mu), _moved(two, -height, rho, lame, mu)
        first = math.sqrt(_dot(one, one))
        one = _plus(zero, 1.0 / first, one)
        shared = _dot(one, two)
        two = _plus(two, -shared, one)
        second = math.sqrt(_dot(two, two))
        two = _plus(zero, 1.0 / second, two)
        for j, value in enumerate((*one, *two, first, shared, second)):
            bases[i, j] = value


@inlined
def _combined(row: Floats, a: float, b: float) -> Vector:
    return a * row[0] + b * row[4], a * row[1] + b * row[5], a * row[2] + b * row[6], a * row[3] + b * row[7]


@helper
def _descend(steps: Floats, floor: int, count: int, bases: Floats, above: Floats) -> float:
    """Fill `above` with depths and the 2-psi energy down to each. Returns the energy's derivative by wavenumber."""
    water, depth, total = (0.0, 1.0, 0.0, 0.0), 0.0, 0.0
    for i in range(floor):
        height, rho, lame = steps[i, 0], steps[i, 1], steps[i, 2]
        middle, below = _moved(water, height / 2, rho, lame, 0.0), _moved(water, height, rho, lame, 0.0)
        total += height / (3.0 * rho) * (water[3] ** 2 + 4.0 * middle[3] ** 2 + below[3] ** 2)
        water, depth = below, depth + height
    # No shear stress on top, and the water's impedance. Both say the same at a root; the larger says it better.
    top, size = bases[floor], math.sqrt(_dot(water, water))
    a, b = (top[7] * water[1] - top[5] * water[3]) / size, (top[1] * water[3] - top[3] * water[1]) / size
    if math.hypot(top[6], top[2]) > math.hypot(a, b):
        a, b = top[6], -top[2]
    upper = _combined(top, a, b)
    total *= (_dot(upper, water) / size**2) ** 2
    above[0, floor], above[1, floor] = depth, 0.0
    for i in range(floor, count):
        height, rho, lame, mu = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3]
        b /= bases[i, 10]
        a = (a - bases[i, 9] * b) / bases[i, 8]
        lower, energy = _combined(bases[i + 1], a, b), 0.0
        for weight, r in ((1.0, upper), (4.0, _moved(upper, height / 2, rho, lame, mu)), (1.0, lower)):  # Simpson
            stretching, strain = (lame + 2.0 * mu) * r[0] ** 2, _rate(r, rho, lame, mu)[1]
            energy += weight * (stretching - 4.0 * mu * r[0] * strain + r[2] ** 2 / mu)
            total += weight * height / 3.0 * (stretching + lame * r[0] * strain - r[1] * r[2])
        above[0, i + 1], above[1, i + 1], upper = above[0, i] + height, above[1, i] + height / 6.0 * energy, lower
    return total
