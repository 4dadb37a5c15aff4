"""Cells of equal size in latitude and longitude, numbered along rows from the south-west corner."""

from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.earth.geodesy import DEGREE

Frame = tuple[float, float, float, int, int]


@dataclass(frozen=True)
class Grid:
    """It runs east from `west`, across the date line if need be."""

    south: float
    west: float
    spacing: float
    rows: int
    columns: int
    KEYS = "south west spacing rows columns"  # in digests

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def circles_earth(self) -> bool:
        return abs(self.columns * self.spacing - 360) < 1e-6

    @property
    def lat(self) -> Floats:
        """Of each cell's centre."""
        return np.round(self.south + self.spacing * (np.arange(self.size) // self.columns + 0.5), 9)

    @property
    def lon(self) -> Floats:
        """Of each cell's centre, over -180 and up to 180."""
        east = self.west + self.spacing * (np.arange(self.size) % self.columns + 0.5)
        return np.round(180 - (180 - east) % 360, 9)

    @property
    def height(self) -> float:
        """Of a cell from south to north, km."""
        return float(self.spacing * DEGREE)

    @property
    def widths(self) -> Floats:
        """Of the cells of each row, km."""
        return self.height * np.cos(np.radians(self.lat[:: self.columns]))

    @property
    def frame(self) -> Frame:
        """As kernels take it: the southern edge, the middle longitude, the spacing, the rows and the columns."""
        return self.south, self.west + 0.5 * self.spacing * self.columns, self.spacing, self.rows, self.columns

    def names(self) -> list[str]:
        """
        >>> Grid(-1.0, 179.0, 1.0, 1, 2).names()
        ['0.5S_179.5E', '0.5S_179.5W']
        """
        places = zip(self.lat, self.lon, strict=True)
        return [f"{abs(lat):.9g}{'NS'[bool(lat < 0)]}_{abs(lon):.9g}{'EW'[bool(lon < 0)]}" for lat, lon in places]

    def cells(self, rows: slice, columns: slice) -> Ints:
        return np.arange(self.size).reshape(self.shape)[rows, columns].ravel()

    def locate(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Rows and columns as real numbers, counted from the grid's corner. They may lie outside it."""
        half = 0.5 * self.spacing * self.columns
        east = (lon - self.west - half + 180) % 360 - 180 + half
        return (lat - self.south) / self.spacing, east / self.spacing

    def holding(self, lat: Floats, lon: Floats) -> Ints:
        """The cell that each place is in, or -1. One on the line between two is in the northern or eastern."""
        row, column = np.round(self.locate(lat, lon), 9)
        inside = (row >= 0) & (row <= self.rows) & (column >= 0) & (column <= self.columns)
        row, column = np.minimum(row // 1, self.rows - 1), np.minimum(column // 1, self.columns - 1)
        return np.where(inside, row * self.columns + column, -1).astype(np.int64)

    def neighbours(self) -> tuple[Ints, Ints]:
        """The pairs of cells that share a side."""
        index = np.arange(self.size).reshape(self.shape)
        pairs = [(index[:-1], index[1:]), (index[:, :-1], index[:, 1:])]
        if self.circles_earth and self.columns > 2:
            pairs.append((index[:, -1], index[:, 0]))
        first, second = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
        return first, second
