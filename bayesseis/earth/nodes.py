"""Nodes through the mantle: the centres of a grid's cells, at each of several depths. Between them all is trilinear."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, sparse

from bayesseis._types import Floats
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid

LENGTH = 100.0  # km: the unit in which size and roughness are measured, whatever the spacing


@dataclass(frozen=True, eq=False)
class Nodes:
    """They are numbered layer by layer from the top."""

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

    def laplacian(self) -> sparse.csr_array:
        """Times `LENGTH` squared, with no flow through the sides."""
        layers, rows, columns = (sparse.eye_array(count) for count in self.shape)
        axes = self.depths, self.grid.height * np.arange(self.grid.rows), np.arange(self.grid.columns) * 1.0
        up, north, east = (_second_difference(places / LENGTH) for places in axes)
        level = sparse.kron(north, columns) + sparse.kron(sparse.diags_array(self.grid.widths**-2.0), east)
        return sparse.csr_array(sparse.kron(layers, level) + sparse.kron(up, sparse.kron(rows, columns)))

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
        return np.asarray(ndimage.uniform_filter(layer, [2 * round(radius / step) + 1 for step in steps]))

    def sample(self, values: Floats, lat: Floats, lon: Floats, depth: Floats) -> Floats:
        """Above the top as there; 0 beyond the other sides."""
        row, column = self.grid.locate(lat, lon)
        layer = np.interp(depth, self.depths, np.arange(self.depths.size), right=-2.0)
        return np.asarray(
            ndimage.map_coordinates(values.reshape(self.shape), [layer, row - 0.5, column - 0.5], order=1)
        )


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
