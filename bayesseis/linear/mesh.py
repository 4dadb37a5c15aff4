"""The nodes of fields over a grid, and the sphere's Laplacian on them by finite volumes."""

import itertools
import math

import numpy as np
from scipy import sparse

from bayesseis._types import Floats, Ints
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import EARTH_RADIUS

_BEYOND = np.array([1.5, 5.5, 15.5])  # spacings from the grid's edge; a field is too variable at the edge of its nodes
_MOST_WORK = 4e6  # lines of nodes, times the cube of the nodes in one: about a second to factor eight fields


class Mesh:
    """A node at each cell's centre, or at every few if the grid is large. They are numbered along the shorter lines.

    `pairs` are the nodes at most two steps apart. What is known of each pair is an array in that order.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        for stride in itertools.count(1.0, 0.25):
            rows, columns = _places(grid.rows, stride, False), _places(grid.columns, stride, grid.circles_earth)
            rows = rows[np.abs(grid.south + grid.spacing * (rows + 0.5)) < 90]
            along_rows = grid.circles_earth or columns.size <= rows.size
            self.line = columns.size if along_rows else rows.size
            if rows.size * columns.size * self.line**2 <= _MOST_WORK:
                break
        self.size, self.spacing = rows.size * columns.size, stride * grid.height
        numbers = np.arange(self.size).reshape((rows.size, columns.size), order="C" if along_rows else "F")
        order = np.argsort(numbers.ravel())
        area, stiffness = _volumes(grid, rows, columns)
        self.area, self.stiffness = area[order], stiffness[order][:, order]
        pattern = sparse.csr_array(abs(self.stiffness) @ abs(self.stiffness))
        pattern.sort_indices()
        self.starts, self.pairs = (
            pattern.indptr,
            (np.repeat(np.arange(self.size), np.diff(pattern.indptr)), pattern.indices),
        )

        (north, up), (east, across) = (
            _between(rows, grid.rows, False),
            _between(columns, grid.columns, grid.circles_earth),
        )
        nodes = numbers[north[:, None, :, None], east[None, :, None, :]].reshape(grid.size, 4)
        weights = (up[:, None, :, None] * across[None, :, None, :]).reshape(grid.size, 4)
        self.to_cells = _rows(nodes, weights, self.size)
        joined = self.pair(nodes[:, :, None], nodes[:, None]).reshape(grid.size, -1)
        self.pairs_to_cells = _rows(
            joined, (weights[:, :, None] * weights[:, None]).reshape(grid.size, -1), pattern.nnz
        )

    def __reduce__(self) -> tuple[type["Mesh"], tuple[Grid]]:
        return Mesh, (self._grid,)  # SciPy cannot index with unpickled arrays

    def pair(self, first: Ints, second: Ints) -> Ints:
        return np.searchsorted(self.pairs[0] * self.size + self.pairs[1], first * self.size + second)

    def matrix(self, values: Floats) -> sparse.csr_array:
        """From a number, or a square block, for each pair."""
        blocks = values if values.ndim == 3 else values[:, None, None]
        whole = sparse.bsr_array((blocks, self.pairs[1], self.starts), shape=(self.size * blocks.shape[1],) * 2).tocsr()
        whole.eliminate_zeros()
        return whole


def _places(cells: int, stride: float, circles: bool) -> Floats:
    """In cells from the first centre."""
    if circles:
        return np.linspace(0, cells, math.ceil(cells / stride), endpoint=False)
    inner = np.linspace(0, cells - 1, math.ceil((cells - 1) / stride) + 1)
    return np.concatenate([-stride * _BEYOND[::-1], inner, cells - 1 + stride * _BEYOND])


def _between(places: Floats, cells: int, circles: bool) -> tuple[Ints, Floats]:
    """For each cell along one axis, the two nodes beside it and their weights."""
    ends = np.append(places, cells) if circles else places
    first = np.minimum(np.searchsorted(ends, np.arange(cells), side="right") - 1, ends.size - 2)
    share = (np.arange(cells) - ends[first]) / np.diff(ends)[first]
    return np.column_stack([first, (first + 1) % places.size]), np.column_stack([1 - share, share])


def _rows(columns: Ints, values: Floats, width: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    matrix = sparse.csr_array((values.ravel(), (rows, columns.ravel())), shape=(len(columns), width))
    matrix.eliminate_zeros()
    return matrix


def _volumes(grid: Grid, rows: Floats, columns: Floats) -> tuple[Floats, sparse.csr_array]:
    """Each node's area in km2, and the matrix of the integral of a field's squared gradient. Row after row."""
    lat, lon = np.radians(grid.south + grid.spacing * (rows + 0.5)), np.radians(grid.spacing * columns)
    sides = np.concatenate([lat[:1], 0.5 * (lat[1:] + lat[:-1]), lat[-1:]])
    gaps = np.diff(lon, append=2 * np.pi if grid.circles_earth else lon[-1])
    widths = 0.5 * (gaps + np.roll(gaps, 1))
    northward = _chain(np.append(np.cos(sides[1:-1]) / np.diff(lat), 0.0))
    eastward = _chain(np.divide(1, gaps, out=np.zeros(gaps.size), where=gaps > 0))
    stiffness = sparse.kron(northward, sparse.diags_array(widths)) + sparse.kron(
        sparse.diags_array(np.diff(sides) / np.cos(lat)), eastward
    )
    stiffness = sparse.csr_array(stiffness)
    stiffness.eliminate_zeros()
    return EARTH_RADIUS**2 * np.outer(np.diff(np.sin(sides)), widths).ravel(), stiffness


def _chain(links: Floats) -> sparse.csr_array:
    """Of the weighted squares of each node's difference from the next; the last is followed by the first."""
    same = sparse.eye_array(links.size, format="csr")
    steps = same - same[np.roll(np.arange(links.size), -1)]
    return steps.T @ sparse.diags_array(links) @ steps
