"""The attraction of rectangular prisms (Plouff 1976)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.forward._checks import finite_array

NEWTON = 6.6743  # G, in mGal for km and g/cm3
_SIDES = "west, east, south, north, top, bottom"
_FAR = 500.0  # diagonals; beyond, the corners' terms cancel to fewer digits than a point mass is good for


def prism_gravity(points: ArrayLike, prisms: ArrayLike, density: ArrayLike) -> Floats:
    """The downward attraction of uniform prisms, in mGal. Points may lie on or inside them.

    Parameters
    ----------
    points : (n, 3): east, north and depth, km. Depth is positive down, so a height is negative.
    prisms : (m, 6): west, east, south, north, top and bottom, km.
    density : g/cm3, one for each prism or one for all.

    Returns
    -------
    The attraction at each point, mGal.

    Examples
    --------
    A wide slab attracts with 2 pi G rho h:

    >>> prism_gravity([[0, 0, -1]], [[-1e5, 1e5, -1e5, 1e5, 0, 1]], 1.0).round(1).tolist()
    [41.9]
    """
    points, prisms = _rows("points", points, "east, north, depth"), _rows("prisms", prisms, _SIDES)
    density = finite_array("density", density)
    if density.ndim > 1 or density.size not in (1, len(prisms)):
        raise InputError(
            f"density has shape {density.shape} for {len(prisms)} prisms; give one for each, or one for all"
        )
    if np.abs(density).max(initial=0) > 100:
        raise InputError(f"density {np.abs(density).max():g} is too high for g/cm3; if it is in kg/m3, divide by 1000")
    if (reversed_sides := np.argwhere(prisms[:, ::2] > prisms[:, 1::2])).size:
        prism, axis = reversed_sides[0]
        low, high = _SIDES.split(", ")[2 * axis : 2 * axis + 2]
        raise InputError(f"prism {prism} has its {low} beyond its {high}; give {_SIDES}, with depth positive down")
    gravity = np.zeros(len(points))
    _sum_prisms(points, prisms, np.broadcast_to(density, len(prisms)).copy(), gravity)
    return gravity


def _rows(name: str, given: ArrayLike, columns: str) -> Floats:
    values, count = finite_array(name, given), columns.count(",") + 1
    if values.size and (values.ndim > 2 or values.shape[-1:] != (count,)):
        raise InputError(f"{name} has shape {values.shape}; give rows of {count}: {columns}")
    return values.reshape(-1, count).copy()


@inlined
def _times_log(factor: float, along: float, across2: float, radius: float) -> float:
    """factor ln(along + radius), where radius^2 = along^2 + across2. The sum cancels where `along` is negative."""
    if factor == 0.0 or across2 == 0.0:
        return 0.0
    return factor * math.log(along + radius if along >= 0.0 else across2 / (radius - along))


@inlined
def _corner(x: float, y: float, z: float) -> float:
    radius = math.sqrt(x * x + y * y + z * z)
    turn = z * math.atan(x * y / (z * radius)) if z * radius != 0.0 else 0.0
    return turn - _times_log(x, y, x * x + z * z, radius) - _times_log(y, x, y * y + z * z, radius)


@inlined
def _prism(point: Floats, sides: Floats) -> float:
    """The attraction at unit density."""
    west, east, south, north = sides[0] - point[0], sides[1] - point[0], sides[2] - point[1], sides[3] - point[1]
    top, bottom = sides[4] - point[2], sides[5] - point[2]
    twice_away2 = (west + east) ** 2 + (south + north) ** 2 + (top + bottom) ** 2
    width, length, height = sides[1] - sides[0], sides[3] - sides[2], sides[5] - sides[4]
    if twice_away2 > 4 * _FAR**2 * (width**2 + length**2 + height**2):
        return NEWTON * width * length * height * 4.0 * (top + bottom) / (twice_away2 * math.sqrt(twice_away2))
    total = 0.0
    for z, sign in ((bottom, 1.0), (top, -1.0)):
        total += sign * (
            _corner(east, north, z) - _corner(west, north, z) - _corner(east, south, z) + _corner(west, south, z)
        )
    return NEWTON * total


@kernel
def _sum_prisms(points: Floats, prisms: Floats, density: Floats, gravity: Floats) -> None:
    for i in range(len(points)):
        for j in range(len(prisms)):
            gravity[i] += density[j] * _prism(points[i], prisms[j])


@kernel
def mean_attractions(points: Floats, weights: Floats, prisms: Floats) -> Floats:
    """Of each prism at unit density, as a weighted sum over the points."""
    means = np.zeros(len(prisms))
    for j in range(len(prisms)):
        for i in range(len(points)):
            means[j] += weights[i] * _prism(points[i], prisms[j])
    return means
