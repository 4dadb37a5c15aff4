"""Places on a spherical Earth, in degrees, and the great circles between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Bools, Floats
from bayesseis.earth.model import EARTH_RADIUS
from bayesseis.errors import InputError

DEGREE = EARTH_RADIUS * np.pi / 180  # km
FLATTENING = 1 / 298.257223563  # WGS84
_ON_SIDE = 1e-7  # degrees


def positions(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Cartesian coordinates (..., 3) in km. Their distances are chords, which order places as great circles do."""
    lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return EARTH_RADIUS * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _lat_lon(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def distance(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Along a great circle, km.

    >>> float(distance(0, 179.5, 0, -179.5).round(1))
    111.2
    """
    chord = np.linalg.norm(positions(lat1, lon1) - positions(lat2, lon2), axis=-1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1.0)))


def arc_and_azimuth(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> tuple[Floats, Floats]:
    """The angle at the Earth's centre and the azimuth at the first place, in degrees, by geocentric latitudes.

    >>> [float(angle.round(2)) for angle in arc_and_azimuth(45, 10, 0, 10)]
    [44.81, 180.0]
    """
    first, second = (np.arctan((1 - FLATTENING) ** 2 * np.tan(np.radians(lat))) for lat in (lat1, lat2))
    turn = np.radians(np.subtract(lon2, lon1))
    east = np.cos(second) * np.sin(turn)
    north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(turn)
    up = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(turn)
    return np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north)) % 360


def travelled(lat: ArrayLike, lon: ArrayLike, azimuth: ArrayLike, arc: ArrayLike) -> tuple[Floats, Floats]:
    """Where a great circle is after an arc in degrees."""
    start, azimuth, arc = np.radians(lat), np.radians(azimuth), np.radians(arc)
    sine = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(azimuth)
    turn = np.arctan2(np.sin(azimuth) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * sine)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1))), (np.add(lon, np.degrees(turn)) + 180) % 360 - 180


def points_along(ends: Floats, share: float) -> tuple[Floats, Floats]:
    """Latitude and longitude, roughly that share of the way along paths, which are rows of lat1, lon1, lat2, lon2."""
    return _lat_lon(*((1 - share) * positions(ends[:, 0], ends[:, 1]) + share * positions(ends[:, 2], ends[:, 3])).T)


def continuous(lon: Floats) -> Floats:
    """Longitudes cut at their widest gap, so that a map across the date line is whole."""
    ordered = np.sort(lon % 360)
    west = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
    return np.asarray((lon % 360 - west) % 360 + (west + 180) % 360 - 180)


def within(polygon: ArrayLike, lat: Floats, lon: Floats) -> Bools:
    """Which places are in or on a polygon of latitudes and longitudes, whose sides are straight in those.

    A side goes the shorter way round, unless it spans a whole turn. A ring around the Earth holds the nearer pole.
    """
    from matplotlib.path import Path

    corners = np.array(polygon, dtype=float)
    corners = np.vstack([corners, corners[0]])
    sides = np.diff(corners[:, 1])
    is_band = np.count_nonzero(np.abs(sides) == 360) > 1  # one such side only closes a ring
    turns = np.where((np.abs(sides) <= 180) | (is_band & (np.abs(sides) == 360)), 0, np.round(sides / 360))
    corners[1:, 1] -= 360 * np.cumsum(turns)
    if turns.sum():
        pole = np.copysign(90, corners[:, 0].mean())
        corners = np.vstack([corners, (pole, corners[-1, 1]), (pole, corners[0, 1])])
    west = corners[:, 1].min() - _ON_SIDE
    places = np.column_stack([lat, (lon - west) % 360 + west])
    inside: Bools = Path(corners).contains_points(places)
    for start, side in zip(corners[:-1], np.diff(corners, axis=0), strict=True):
        along = np.clip((places - start) @ side / max(side @ side, 1e-300), 0, 1)
        inside |= np.hypot(*(places - start - np.outer(along, side)).T) < _ON_SIDE
    return inside


@dataclass(frozen=True, eq=False)
class GreatCircle:
    """The shorter path between two places."""

    basis: Floats  # unit vectors: to the start, along the path there, and to its pole
    length: float  # km

    @classmethod
    def between(cls, start: tuple[float, float], end: tuple[float, float]) -> Self:
        for place in (start, end):
            if np.shape(place) != (2,) or not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
                raise InputError(f"{place} is no place; give latitude, then longitude, in degrees")
        first, last = (positions(*place) / EARTH_RADIUS for place in (start, end))
        pole = np.cross(first, last)
        if np.linalg.norm(pole) < 1e-6:
            raise InputError(f"no single great circle joins {start} and {end}; move one end")
        pole /= np.linalg.norm(pole)
        return cls(np.array([first, np.cross(pole, first), pole]), float(distance(*start, *end)))

    def at(self, along: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude at so many km from the start."""
        angle = along / EARTH_RADIUS
        return _lat_lon(*self.basis[:2].T @ np.array([np.cos(angle), np.sin(angle)]))

    def project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Distances along the path and away from it, km."""
        x, y, z = self.basis @ positions(lat, lon).T
        return EARTH_RADIUS * np.arctan2(y, x), EARTH_RADIUS * np.abs(np.arctan2(z, np.hypot(x, y)))
