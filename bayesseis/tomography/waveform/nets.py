"""The nets under the paths, and the matrices that lead from their knots to paths and to maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from bayesseis._types import Bools, Floats
from bayesseis.earth.geodesy import DEGREE, GreatCircle, continuous, positions
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import EARTH_RADIUS, VS
from bayesseis.earth.nodes import Knots, Nodes, Triangles
from bayesseis.earth.reference import at_depths, moho_of
from bayesseis.errors import InputError
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.tomography.waveform.config import KnotSettings
from bayesseis.tomography.waveform.curves import CurveFit
from bayesseis.tomography.waveform.path import LEVELS
from bayesseis.tomography.waveform.problem import Partitioned
from bayesseis.tomography.waveform.tasks import Fitted

DEPTHS = np.array([15.0, *range(50, 200, 25), *range(200, 800, 50), *range(800, 1301, 100)])  # km, of the maps
_MOST_KNOTS, _MOST_NODES = 1_500_000, 2_000_000
_FADING = ((200, 410, 660, 1000), (1.0, 0.5, 0.4, 0.2))  # km, and the spread of Vs there over that at the top
_BROADER = 3  # times the radius of the basis
_UPPER_MANTLE = 660.0  # km, from which the vertical delay counts


@dataclass(frozen=True, eq=False)
class Nets:
    nodes: Nodes
    knots: Knots
    triangles: Triangles
    lines: list[Floats]  # points along each path, on the surface

    @classmethod
    def of(cls, fitted: Sequence[Fitted | CurveFit], settings: KnotSettings) -> Self:
        places = []
        for each in fitted:
            circle = GreatCircle.between(*map(tuple, each.ends.reshape(2, 2)))
            count = int(3 * circle.length / settings.spacing) + 2
            places.append(circle.at((np.arange(count) + 0.5) * circle.length / count))
        lat, lon = np.hstack(places)
        grid = _grid(lat, lon, settings)
        nodes = Nodes(grid, np.append(DEPTHS[settings.bottom > DEPTHS], settings.bottom))
        needed = (
            (grid.widths * grid.height).sum()
            * grid.columns
            * settings.bottom
            / (settings.spacing**2 * settings.vertical)
        )
        if needed > _MOST_KNOTS or nodes.size > _MOST_NODES:
            problem = f"the paths need some {needed:,.0f} knots and {nodes.size:,} nodes, "
            problem += f"of {_MOST_KNOTS:,} and {_MOST_NODES:,} at most"
            raise InputError(f"{problem}; widen spacing and map_spacing in [model]. The paths' fits are kept")
        tree = KDTree(positions(grid.lat, grid.lon))

        def near(directions: Floats, reach: float) -> Bools:
            return np.asarray(
                np.isfinite(tree.query(EARTH_RADIUS * directions, distance_upper_bound=reach + grid.height)[0])
            )

        lines = [positions(*pair) for pair in places]
        knots = Knots.under(
            np.vstack(lines).mean(axis=0) + 1e-9, near, (settings.spacing, settings.vertical), settings.bottom
        )
        return cls(nodes, knots, Triangles.over(near, settings.spacing), lines)

    @property
    def sizes(self) -> tuple[int, int]:
        return len(self.knots.indices), len(self.triangles.positions)

    def problem(
        self, fitted: Sequence[Fitted | CurveFit], settings: KnotSettings, broad: bool, folder: Path
    ) -> Partitioned:
        """With `broad`, a second basis of wider cones joins the first."""
        inside, means = settings.bottom >= LEVELS, []
        mohos = self.triangles.interpolation(np.vstack(self.lines))
        for line, end in zip(self.lines, np.cumsum([len(line) for line in self.lines]), strict=True):
            mean = np.full((1, len(line)), 1 / len(line))
            columns = sparse.kron(sparse.diags_array(1.0 * inside), mean) @ self._at(line, LEVELS)
            means.append(sparse.block_diag([columns, sparse.csr_array(mean) @ mohos[end - len(line) : end]], "csr"))
        depths, parts = EARTH_RADIUS - np.linalg.norm(self.knots.positions, axis=1), []
        spreads = settings.vs_sd / 100 * np.interp(depths, *_FADING), settings.moho_sd
        kinds, of_unknowns = list[int](), list[float]()
        for number, stride in enumerate((1, _BROADER)[: 1 + broad]):
            centres = np.flatnonzero(~(self.knots.indices[:, :2] % stride).any(axis=1))
            cones = [
                self.knots.smoothing(stride * settings.smoothing, centres),
                self.triangles.smoothing(stride * settings.smoothing),
            ]
            for row, (s, own) in enumerate(zip(cones, spreads, strict=True)):
                cones[row] = sparse.diags_array(own / np.sqrt((s * s).sum(axis=1) + 1e-300)) @ s
                kinds += [2 * number + row] * s.shape[1]
            of_unknowns += [*depths[centres], *np.zeros(self.sizes[1])]
            parts.append(sparse.block_diag(cones))
        constraints = sparse.csr_array(sparse.block_diag([np.array(each.matrix) for each in fitted]))
        return Partitioned(
            constraints,
            LongMatrix.of(sparse.vstack(means)).shared(folder / "means"),
            LongMatrix.of(sparse.hstack(parts)).shared(folder / "smoothing"),
            np.concatenate([each.values for each in fitted]),
            np.array(kinds),
            np.array(of_unknowns),
        )

    def _at(self, surface: Floats, depths: Floats) -> sparse.csr_array:
        return self.knots.interpolation(((1 - depths / EARTH_RADIUS)[:, None, None] * surface).reshape(-1, 3))

    def reading(self, reference: Floats, folder: Path) -> LongMatrix:
        """To percent of Vs at the nodes; then to each cell's change of Moho, and to its vertical S delay."""
        grid, moho = self.nodes.grid, moho_of(reference)
        surface, depths = positions(grid.lat, grid.lon), np.arange(5.0, min(_UPPER_MANTLE, self.nodes.depths[-1]), 10)
        mohos, velocities = self.triangles.interpolation(surface), self._at(surface, self.nodes.depths)
        hats = np.array([np.interp(depths, self.nodes.depths, row) for row in np.eye(self.nodes.depths.size)])
        times = sparse.kron([hats @ (10 / at_depths(reference, depths)[VS])], sparse.eye_array(grid.size))
        slower = (
            np.mean(1 / at_depths(reference, np.linspace(0, moho, 50, endpoint=False))[VS])
            - 1 / at_depths(reference, np.array([moho + 1]))[VS, 0]
        )
        blocks = [[100 * velocities, None], [None, mohos], [-times @ velocities, slower * mohos]]
        return LongMatrix.of(sparse.block_array(blocks)).shared(folder / "reading")

    def parts(self, read: Floats) -> list[Floats]:
        return np.split(read, [self.nodes.size, self.nodes.size + self.nodes.grid.size])

    def counts(self, radius: float) -> Floats:
        """Of the paths that pass so near each cell."""
        tree = KDTree(positions(self.nodes.grid.lat, self.nodes.grid.lon))
        near = [np.unique(np.concatenate(tree.query_ball_point(line, radius)).astype(int)) for line in self.lines]
        return np.bincount(np.concatenate(near), minlength=self.nodes.grid.size).astype(float)


def _grid(lat: Floats, lon: Floats, settings: KnotSettings) -> Grid:
    step, margin, lon = settings.map_spacing, settings.smoothing / DEGREE + settings.map_spacing, continuous(lon)
    south, north = (
        max(np.floor((lat.min() - margin) / step), -(90 // step)),
        min(np.ceil((lat.max() + margin) / step), 90 // step),
    )
    wider = margin / np.cos(np.radians(min(np.abs(lat).max() + margin, 89.9)))
    west, east = np.floor((lon.min() - wider) / step), np.ceil((lon.max() + wider) / step)
    if (east - west) * step >= 360:
        west, east = -(180 // step), 360 // step - 180 // step
    return Grid(round(south * step, 6), round(west * step, 6), step, int(north - south), int(east - west))
