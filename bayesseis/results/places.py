"""Where a run's cells lie, and which of another model's nodes belong to each."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import DEGREE, distance, positions
from bayesseis.earth.grid import Grid

SAME_STATION = 2.0  # km


@dataclass(frozen=True, eq=False)
class Places:
    lat: Floats
    lon: Floats
    grid: Grid | None
    node: Ints  # each cell's number in the grid; -1 for a station

    @classmethod
    def of_run(cls, summary: pd.DataFrame, grid: Grid | None) -> Self:
        numbers = {name: index for index, name in enumerate(grid.names())} if grid else {}
        node = np.array([numbers.get(name, -1) for name in summary["cell"]], dtype=np.int64)
        return cls(summary["lat"].to_numpy(float), summary["lon"].to_numpy(float), grid, node)

    @classmethod
    def of_grid(cls, grid: Grid) -> Self:
        return cls(grid.lat, grid.lon, grid, np.arange(grid.size))

    @property
    def stations(self) -> Bools:
        return self.node < 0

    def on_grid(self, values: Floats) -> Floats:
        """From (cell, ...) to (row, column, ...)."""
        assert self.grid is not None
        laid = np.full((self.grid.size, *values.shape[1:]), np.nan)
        laid[self.node[~self.stations]] = values[~self.stations]
        return laid.reshape(*self.grid.shape, *values.shape[1:])

    def gather(self, lat: Floats, lon: Floats, radius: float) -> list[Ints]:
        """For each cell, the other nodes that speak of it, the nearest first.

        A grid's cell takes those inside it or on its edge, but one at its very centre alone unless it is of a finer
        lattice. A station takes those at its own place or, with none, all within the radius. Nodes that form a lattice
        stand for their own cells, and are taken by whatever lies in one.
        """
        from scipy.spatial import KDTree

        if not lat.size:
            return [np.empty(0, dtype=np.int64)] * self.lat.size
        tree, lattice, gathered = KDTree(positions(lat, lon)), _lattice_steps(lat, lon), []
        finer = self.grid is not None and 0 < lattice.min() < 0.9 * self.grid.spacing
        for north, east, station in zip(self.lat, self.lon, self.stations, strict=True):
            half = 0.5 * np.maximum(lattice, 0.0 if station or self.grid is None else self.grid.spacing)
            reach = 1.01 * DEGREE * np.hypot(*half) if half.any() else radius
            near = np.array(tree.query_ball_point(positions(north, east), reach + 1e-6), dtype=np.int64)
            if half.any():
                across = np.abs((lon[near] - east + 180) % 360 - 180)
                near = near[(np.abs(lat[near] - north) <= half[0] + 1e-5) & (across <= half[1] + 1e-5)]
            apart = distance(north, east, lat[near], lon[near])
            for close in (1e-3, SAME_STATION) if station else (1e-3,) * (not finer):
                if (own := apart <= close).any():
                    near, apart = near[own], apart[own]
            gathered.append(near[np.argsort(apart, kind="stable")])
        return gathered


def _lattice_steps(lat: Floats, lon: Floats) -> Floats:
    """Degrees between rows and between columns; zeros for scattered nodes."""
    steps = [np.diff(np.unique(values.round(5))) for values in (lat, lon)]
    nodes = np.unique(lat.round(5) + 1j * lon.round(5)).size
    if nodes < 4 or nodes <= 0.3 * (steps[0].size + 1) * (steps[1].size + 1) or not all(map(len, steps)):
        return np.zeros(2)
    typical = np.array([np.median(step) for step in steps])
    even = all(np.mean(np.abs(step / usual - 1) < 0.05) > 0.6 for step, usual in zip(steps, typical, strict=True))
    return typical if even and (nodes >= 9 or typical.max() <= 2) else np.zeros(2)
