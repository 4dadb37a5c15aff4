"""A region and its margins as square cells on a flat map, for methods that take Fourier transforms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import fft, ndimage

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import EARTH_RADIUS


@dataclass(frozen=True)
class Plane:
    """Lambert's azimuthal equal-area projection about the region's centre, which keeps masses true."""

    centre: tuple[float, float]
    spacing: float = 1.0  # km
    corner: tuple[float, float] = (0.0, 0.0)  # north and east of the first cell's centre, km
    shape: tuple[int, int] = (1, 1)

    @classmethod
    def around(cls, grid: Grid, margin: float) -> Self:
        """With cells no larger than the grid's, and `margin` km on every side."""
        bare = cls((grid.south + 0.5 * grid.rows * grid.spacing, grid.west + 0.5 * grid.columns * grid.spacing))
        places, spacing = bare.project(grid.lat, grid.lon), max(float(grid.widths.min()), 0.4 * grid.height)
        rows, columns = (
            fft.next_fast_len(int((span + 2 * margin) / spacing) + 2, real=True) for span in np.ptp(places, axis=0)
        )
        north, east = 0.5 * (places.min(axis=0) + places.max(axis=0) - spacing * np.array([rows - 1, columns - 1]))
        return cls(bare.centre, spacing, (float(north), float(east)), (rows, columns))

    @cached_property
    def _projection(self) -> Any:
        from pyproj import Proj

        return Proj(proj="laea", lat_0=self.centre[0], lon_0=self.centre[1], R=EARTH_RADIUS * 1e3, units="km")

    def project(self, lat: Floats, lon: Floats) -> Floats:
        """(place, north and east), km; infinite at the antipode."""
        return np.column_stack(self._projection(lon, lat)[::-1])

    def unproject(self, places: Floats) -> tuple[Floats, Floats]:
        lon, lat = self._projection(places[:, 1], places[:, 0], inverse=True)
        return lat, lon

    @cached_property
    def places(self) -> Floats:
        """Of the cells' centres, row after row."""
        return self.corner + self.spacing * np.indices(self.shape).reshape(2, -1).T

    @cached_property
    def geographic(self) -> tuple[Floats, Floats]:
        return self.unproject(self.places)

    @cached_property
    def wavenumber(self) -> Floats:
        """Of each term of the cosine transform, radians a km."""
        north, east = (np.pi * np.arange(count) / (count * self.spacing) for count in self.shape)
        return np.hypot(north[:, None], east)

    def filtered(self, values: Floats, gain: Floats) -> Floats:
        """With `gain` at each wavenumber, and mirror images beyond the edges."""
        return fft.idctn(fft.dctn(values) * gain)

    def sample(self, values: Floats, places: Floats, order: int = 3) -> Floats:
        return ndimage.map_coordinates(values, ((places - self.corner) / self.spacing).T, order=order, mode="reflect")

    def holds(self, places: Floats) -> Any:
        cells = (places - self.corner) / self.spacing
        return ((cells > -0.5) & (cells < np.array(self.shape) - 0.5)).all(axis=1)
