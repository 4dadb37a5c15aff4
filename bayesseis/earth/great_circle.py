"""The shorter great-circle path between two places."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.geodesy import distance, positions
from bayesseis.earth.model import EARTH_RADIUS
from bayesseis.errors import InputError


@dataclass(frozen=True, eq=False)
class GreatCircle:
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
        x, y, z = self.basis[:2].T @ np.array([np.cos(angle), np.sin(angle)])
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))

    def project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Distances along the path and away from it, km."""
        x, y, z = self.basis @ positions(lat, lon).T
        return EARTH_RADIUS * np.arctan2(y, x), EARTH_RADIUS * np.abs(np.arctan2(z, np.hypot(x, y)))
