"""Places on a spherical Earth, in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Floats
from bayesseis.earth.model import EARTH_RADIUS

DEGREE = EARTH_RADIUS * np.pi / 180  # km


def positions(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Cartesian coordinates (..., 3) in km. Their distances are chords, which order places as great circles do."""
    lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return EARTH_RADIUS * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distance(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Along a great circle, km.

    >>> float(distance(0, 179.5, 0, -179.5).round(1))
    111.2
    """
    chord = np.linalg.norm(positions(lat1, lon1) - positions(lat2, lon2), axis=-1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1.0)))


def continuous(lon: Floats) -> Floats:
    """Longitudes cut at their widest gap, so that a map across the date line is whole."""
    ordered = np.sort(lon % 360)
    west = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
    return np.asarray((lon % 360 - west) % 360 + (west + 180) % 360 - 180)
