"""The nets on which a model of the mantle lies.

`Nodes` are the centres of a grid's cells, at each of several depths. `Knots` for Vs and `Triangles` for the Moho are
the two nets of van der Lee and Nolet (1997, A.2-A.3).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import ndimage, signal, sparse
from scipy.spatial import ConvexHull, KDTree

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import EARTH_RADIUS

LENGTH = 100.0  # km: the unit in which size and roughness are measured, whatever the spacing
Near = Callable[[Floats, float], Bools]  # which unit vectors lie within so many km of the region
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_SPAN = 2**20  # of the knots' indices along an axis
_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """They are numbered layer by layer from the top. Between them all is trilinear."""

    grid: Grid
    depths: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.depths.size, *self.grid.shape

    @property
    def size(self) -> int:
        return self.depths.size * self.grid.size

    @property
    def depth(self) -> Floats:
        """Of each node."""
        return np.repeat(self.depths, self.grid.size)

    @property
    def offsets(self) -> tuple[Floats, Floats]:
        """Each node's km north and east of the grid's corner, as at its middle latitude."""
        _, row, column = np.indices(self.shape).reshape(3, -1) + 0.5
        return row * self.grid.height, column * float(np.median(self.grid.widths))

    def distances(self, lat: float, lon: float, depth: float) -> Floats:
        across = np.tile(distance(lat, lon, self.grid.lat, self.grid.lon), self.depths.size)
        return np.hypot(across, self.depth - depth)

    @property
    def volumes(self) -> Floats:
        """Around each node, in cubes of `LENGTH`."""
        areas = np.repeat(self.grid.widths * self.grid.height, self.grid.columns)
        return np.outer(np.gradient(self.depths), areas).ravel() / LENGTH**3

    def laplacian(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Its horizontal and its vertical part, times `LENGTH` squared, with no flow through the sides."""
        layers, rows, columns = (sparse.eye_array(count) for count in self.shape)
        axes = self.depths, self.grid.height * np.arange(self.grid.rows), np.arange(self.grid.columns) * 1.0
        up, north, east = (_second_difference(places / LENGTH) for places in axes)
        level = sparse.kron(north, columns) + sparse.kron(sparse.diags_array(self.grid.widths**-2.0), east)
        return sparse.kron(layers, level, format="csr"), sparse.kron(up, sparse.kron(rows, columns), format="csr")

    def around(self, values: Floats, radius: float) -> Floats:
        """The integral within so many km of each node."""
        steps = self.grid.height, float(np.median(self.grid.widths))
        north, east = (step * np.arange(-(radius // step), radius // step + 1) for step in steps)
        layers, sums = (values * self.volumes).reshape(self.shape), np.zeros(self.shape)
        for total, depth in zip(sums, self.depths, strict=True):
            near = np.abs(self.depths - depth) <= radius
            ball = (self.depths[near, None, None] - depth) ** 2 + north[:, None] ** 2 + east**2 <= radius**2
            total += signal.fftconvolve(layers[near], 1.0 * ball, "same", axes=(1, 2)).sum(axis=0)
        return sums.ravel()

    def around_on_map(self, layer: Floats, radius: float) -> Floats:
        """The sum over a square of about that reach, in one layer (row, column)."""
        steps = self.grid.height, float(np.median(self.grid.widths))
        return ndimage.uniform_filter(layer, [2 * round(radius / step) + 1 for step in steps])

    def sample(self, values: Floats, lat: Floats, lon: Floats, depth: Floats) -> Floats:
        """Above the top as there; 0 beyond the other sides."""
        row, column = self.grid.locate(lat, lon)
        layer = np.interp(depth, self.depths, np.arange(self.depths.size), right=-2.0)
        return ndimage.map_coordinates(values.reshape(self.shape), [layer, row - 0.5, column - 0.5], order=1)


def growing_depths(top: float, bottom: float, first: float, last: float) -> Floats:
    """With steps that grow evenly from `first` to about `last`, rounded to km.

    >>> growing_depths(30, 240, 40, 100).tolist()
    [30.0, 70.0, 140.0, 240.0]
    """
    count = max(round(2 * (bottom - top) / (first + last)), 2)
    steps = np.linspace(first, max(2 * (bottom - top) / count - first, first / 2), count)
    return np.round(top + np.append(0, np.cumsum(steps)) * (bottom - top) / steps.sum())


def _second_difference(places: Floats) -> sparse.csr_array:
    step = np.diff(places)
    difference = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(step.size, places.size))
    spans = np.gradient(places)
    return sparse.csr_array(sparse.diags_array(-1 / spans) @ difference.T @ sparse.diags_array(1 / step) @ difference)


def _keys(indices: Ints) -> Ints:
    return np.asarray((indices + _SPAN // 2) @ [_SPAN**2, _SPAN, 1])


@dataclass(frozen=True, eq=False)
class Knots:
    """Those of a lattice about the Earth's centre that a region's mantle needs. Between them all is trilinear."""

    axes: Floats  # unit vectors, of which the last points to the region's middle
    steps: Floats  # km
    indices: Ints  # (knot, axis), in rising order

    @classmethod
    def under(cls, middle: Floats, near: Near, steps: tuple[float, float], bottom: float) -> Self:
        east = np.cross([0.0, 1e-9, 1.0], middle)
        axes = np.array([east, np.cross(middle, east), middle])
        axes /= np.linalg.norm(axes, axis=1)[:, None]
        sizes = np.array([steps[0], *steps])
        x, y, z = (np.arange(-count, count + 1) for count in (EARTH_RADIUS // sizes + 2).astype(int))
        found = []
        for row in x:
            indices = np.stack(np.broadcast_arrays(row, y[:, None], z), axis=-1).reshape(-1, 3)
            radius = np.maximum(np.linalg.norm(indices * sizes, axis=1), 1.0)
            reach = np.abs(indices * sizes) @ sizes / radius + sizes @ sizes / (EARTH_RADIUS - bottom)
            shell = indices[own := (radius < EARTH_RADIUS + reach) & (radius > EARTH_RADIUS - bottom - reach)]
            found.append(shell[near(shell * sizes @ axes / radius[own, None], 1.3 * float(np.linalg.norm(sizes)))])
        return cls(axes, sizes, np.concatenate(found))

    @property
    def positions(self) -> Floats:
        return self.indices * self.steps @ self.axes

    def interpolation(self, points: Floats) -> sparse.csr_array:
        """(point, knot): their A16."""
        place, keys = points @ self.axes.T / self.steps, _keys(self.indices)
        corners = np.floor(place).astype(np.int64)[:, None] + _CORNERS
        columns = np.minimum(np.searchsorted(keys, _keys(corners)), keys.size - 1)
        weights = np.prod(1 - np.abs(place[:, None] - corners), axis=2) * (keys[columns] == _keys(corners))
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), 8 * np.arange(len(points) + 1)), (len(points), keys.size)
        )

    def smoothing(self, radius: float, centres: Ints | slice = slice(None)) -> sparse.csr_array:
        """(knot, centre)."""
        return _cones(self.positions, radius, 1.5 * float(self.steps[2]), centres)  # with less, the lattice would show


@dataclass(frozen=True, eq=False)
class Triangles:
    """Nearly equal ones, on the faces of an icosahedron."""

    positions: Floats  # km
    corners: Ints  # (triangle, 3)

    @classmethod
    def over(cls, near: Near, spacing: float) -> Self:
        golden, count = (1 + 5**0.5) / 2, int(np.ceil(1.2 * EARTH_RADIUS / spacing))
        vertices = np.array([np.roll([0, a, b * golden], turn) for a, b, turn in product((-1, 1), (-1, 1), range(3))])
        i, j = np.triu_indices(count + 1)
        points = (np.column_stack([i, j - i, count - j]) @ vertices[ConvexHull(vertices).simplices]).reshape(-1, 3)
        points = points[near(points / np.linalg.norm(points, axis=1)[:, None], 3 * spacing)]
        points = points[np.unique(points.round(5) + 0.0, axis=0, return_index=True)[1]]
        points *= EARTH_RADIUS / np.linalg.norm(points, axis=1)[:, None]
        corners = ConvexHull(points).simplices
        sides = np.linalg.norm(points[corners] - points[np.roll(corners, 1, axis=1)], axis=2)
        whole = np.abs(np.linalg.det(points[corners])) > 0.1 * EARTH_RADIUS * sides.max(axis=1) ** 2
        return cls(points, corners[whole & (sides.max(axis=1) < 1.6 * spacing)])  # the rest close the hull's rim

    def interpolation(self, points: Floats) -> sparse.csr_array:
        """(point, knot), linear in each triangle."""
        triangles = self.positions[self.corners]
        points = points * EARTH_RADIUS / np.linalg.norm(points, axis=1)[:, None]
        nearest = KDTree(triangles.mean(axis=1)).query(points, k=4)[1]
        weights = np.einsum("pi,ptij->ptj", points, np.linalg.inv(triangles)[nearest])
        best = np.arange(len(points)), weights.min(axis=2).argmax(axis=1)
        values, columns = weights[best] / weights[best].sum(axis=1)[:, None], self.corners[nearest[best]]
        shape = len(points), len(self.positions)
        return sparse.csr_array((values.ravel(), columns.ravel(), 3 * np.arange(len(points) + 1)), shape)

    def smoothing(self, radius: float) -> sparse.csr_array:
        return _cones(self.positions, radius, 1.0)


def _cones(positions: Floats, radius: float, height: float, centres: Ints | slice = slice(None)) -> sparse.csr_array:
    """Their S (A21-A25): means whose weights fall linearly with angle and with depth. `radius` holds at the surface."""
    radii = np.linalg.norm(positions, axis=1)
    directions = EARTH_RADIUS * positions / radii[:, None]
    scaled = np.column_stack([directions / radius, 0.5 * radii / height])
    tree = KDTree(scaled[centres])

    def parts() -> Iterator[sparse.csr_array]:
        for first in range(0, len(positions), _AT_ONCE):
            own = scaled[first : first + _AT_ONCE]
            pairs = KDTree(own).sparse_distance_matrix(tree, 1.25**0.5, output_type="ndarray")
            down = own[pairs["i"], 3] - tree.data[pairs["j"], 3]
            weights = np.maximum(1 - np.sqrt(np.maximum(pairs["v"] ** 2 - down**2, 0)), 0) * (1 - 2 * np.abs(down))
            i, j, weights = (values[weights > 1e-6] for values in (pairs["i"], pairs["j"], weights))
            yield sparse.csr_array((weights / np.bincount(i, weights)[i], (i, j)), (len(own), tree.n))

    return sparse.csr_array(sparse.vstack(list(parts())))
