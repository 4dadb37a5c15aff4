"""A run's cells along a great circle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import GreatCircle
from bayesseis.results.places import Places

_STEPS = 500


@dataclass(frozen=True, eq=False)
class Transect:
    places: Places
    path: GreatCircle
    width: float  # km to each side within which stations are shown

    @cached_property
    def along(self) -> Floats:
        return np.linspace(0, self.path.length, _STEPS)

    def near(self, lat: Floats, lon: Floats, beyond: float = 0.0) -> tuple[Bools, Floats]:
        """Which places are within the width, and their distances along the path."""
        along, away = self.path.project(lat, lon)
        return (away <= self.width) & (along >= -beyond) & (along <= self.path.length + beyond), along

    def stations(self, known: Bools) -> tuple[Ints, Floats]:
        """Those with a result near the path, in its order, and their distances along it."""
        near, along = self.near(self.places.lat, self.places.lon, beyond=0.02 * self.path.length)
        chosen = np.flatnonzero(near & self.places.stations & known)
        chosen = chosen[np.argsort(along[chosen])]
        return chosen, along[chosen]

    def gridded(self, values: Floats) -> Floats:
        """From (cell, ...) to (along, ...): bilinear between centres, and NaN over a cell that has no value."""
        grid = self.places.grid
        if grid is None:
            return np.full((_STEPS, *values.shape[1:]), np.nan)
        lat, lon = self.path.at(self.along)
        laid = self.places.on_grid(values).reshape(grid.size, -1)
        row, column = (position - 0.5 for position in grid.locate(lat, lon))
        total, weights = np.zeros((2, _STEPS, laid.shape[1]))
        for north in np.floor(row) + np.array([[0], [1]]):
            for east in np.floor(column) + np.array([[0], [1]]):
                wrapped = east % grid.columns if grid.circles_earth else east.clip(0, grid.columns - 1)
                corner = laid[(north.clip(0, grid.rows - 1) * grid.columns + wrapped).astype(int)]
                weight = ((1 - np.abs(row - north)) * (1 - np.abs(column - east)))[:, None] * np.isfinite(corner)
                total, weights = total + weight * np.nan_to_num(corner), weights + weight
        holder = grid.holding(lat, lon)
        inside = (holder >= 0)[:, None] & np.isfinite(laid[holder])
        return np.asarray(total / np.where(inside, weights, np.nan)).reshape(_STEPS, *values.shape[1:])
