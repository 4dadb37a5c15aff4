"""A map's values elsewhere: as means in a grid's cells or, if its nodes form a lattice, at any place and in holes."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from bayesseis._types import Floats, Ints
from bayesseis.data.maps import Field
from bayesseis.earth.geodesy import DEGREE, continuous, positions
from bayesseis.earth.grid import Grid

_ON_EDGE = 1e-4  # cells
_REACH = 0.75  # of the nodes' spacing: past a square's half diagonal, and short of the next node
_SAMPLE = 200  # nodes whose neighbours give that spacing
_FEWEST, _UNEVEN = 4, 0.4  # nodes of a map, and the relative range of their spacings if they are not in rows
_FULL = 0.25  # of its rectangle, that a lattice must fill; land alone may be listed
_FEWEST_BENDS = 10
_OFF = 0.05  # of a step, by which rounding may move a node


def node_weights(grid: Grid, lat: Floats, lon: Floats, *, scattered: bool = False) -> sparse.csr_array:
    """How much each node counts in each cell (cell, node). One on an edge is shared.

    A cell with no node takes the nearest, if it lies among those of a coarse map. Scattered nodes are no map.
    """
    row, column = grid.locate(lat, lon)
    near = np.flatnonzero((row > -1) & (row < grid.rows + 1) & (column > -1) & (column < grid.columns + 1))
    cells, nodes = [], []
    for north, east in itertools.product((-_ON_EDGE, _ON_EDGE), repeat=2):
        i, j = np.floor(row[near] + north).astype(int), np.floor(column[near] + east).astype(int)
        j = j % grid.columns if grid.circles_earth else j
        inside = (i >= 0) & (i < grid.rows) & (j >= 0) & (j < grid.columns)
        cells.append((i * grid.columns + j)[inside])
        nodes.append(near[inside])
    empty = np.setdiff1d(np.arange(grid.size), np.concatenate(cells))
    if empty.size and not scattered and lat.size >= _FEWEST and not _made_for_grid(row, column):
        places = positions(lat, lon)
        tree = KDTree(places, balanced_tree=False)
        # The third nearest is in the other direction, in which a map's nodes may be further apart.
        nearest, third = tree.query(places[:: 1 + lat.size // _SAMPLE], k=[2, 4])[0].T
        in_rows = 2 * np.unique(lat).size <= lat.size
        is_even = np.ptp(np.percentile(nearest, [10, 90])) < _UNEVEN * np.median(nearest)
        reach = _REACH * np.median(third) * (in_rows or is_even)
        gaps, closest = tree.query(positions(grid.lat[empty], grid.lon[empty]), distance_upper_bound=reach)
        cells.append(empty[np.isfinite(gaps)])
        nodes.append(closest[np.isfinite(gaps)])
    pairs = np.concatenate(cells), np.concatenate(nodes)
    return sparse.csr_array((np.full(pairs[0].size, 0.25), pairs), shape=(grid.size, lat.size))


def node_spacing(grid: Grid, field: Field) -> float:
    """In km: the root of the area that each node stands for in the grid."""
    weights = node_weights(grid, field.lat, field.lon, scattered=field.scattered)
    cells_a_node = np.count_nonzero(np.diff(weights.indptr)) / max(np.unique(weights.indices).size, 1)
    return float(np.sqrt(cells_a_node * grid.height * grid.widths.mean()))


def _made_for_grid(row: Floats, column: Floats) -> bool:
    """Nodes that are all at the centres of cells mean their gaps, unless they are a coarser lattice that lines up."""
    if np.abs(np.concatenate([row, column]) % 1 - 0.5).max() > _ON_EDGE:
        return False
    steps = [np.diff(np.unique(np.floor(place))) for place in (row, column)]
    return not all(step.size > 1 and 1 < step.min() == np.median(step) for step in steps)


def cell_means(grid: Grid, field: Field) -> tuple[Floats, Floats]:
    """The mean value and the mean stated error in each cell; NaN where there is none.

    The error does not shrink with the number of nodes, as neighbours in a map share theirs.
    """
    weights = node_weights(grid, field.lat, field.lon, scattered=field.scattered)

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values) & np.isfinite(field.values)
        with np.errstate(invalid="ignore"):
            return (weights @ np.where(known, values, 0.0)) / (weights @ known.astype(float))

    return mean(field.values), mean(field.sigma)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes that lie in rows and columns."""

    corner: tuple[float, float]  # the first node's latitude and longitude
    steps: tuple[float, float]  # degrees
    rows: Ints  # of each node
    columns: Ints

    @classmethod
    def of(cls, lat: Floats, lon: Floats) -> Self | None:
        """None if the nodes are scattered."""
        axes = [_axis(lat), _axis(continuous(lon))] if lat.size >= 9 else [None]
        if None in axes:
            return None
        (south, north_step, rows), (west, east_step, columns) = (axis for axis in axes if axis)
        is_full = lat.size >= _FULL * (rows.max() + 1) * (columns.max() + 1)
        return cls((south, west), (north_step, east_step), rows, columns) if is_full else None

    @property
    def spacing(self) -> float:
        """The longer step, km."""
        return max(self.steps) * DEGREE

    def grain(self, values: Floats) -> float:
        """How much larger the median second difference is over two steps than over one; NaN if there are too few.

        It is 1 for values that are independent from node to node, and 4 for smooth ones.
        """
        laid = np.full((self.rows.max() + 1, self.columns.max() + 1), np.nan)
        laid[self.rows, self.columns] = values
        one, two = (
            np.concatenate([(each[2 * k :] - 2 * each[k:-k] + each[: -2 * k]).ravel() for each in (laid, laid.T)])
            for k in (1, 2)
        )
        if np.isfinite(two).sum() < _FEWEST_BENDS or not np.nanmedian(np.abs(one)) > 0:
            return np.nan
        return float(np.nanmedian(np.abs(two)) / np.nanmedian(np.abs(one)))

    def at(self, values: Floats, lat: Floats, lon: Floats, size: float = 0.0) -> Floats:
        """Means over about `size` km, interpolated; NaN where no node with a value is within half a step."""
        shape = (int(self.rows.max()) + 1, int(self.columns.max()) + 1)
        known, sums = np.zeros(shape), np.zeros(shape)
        np.add.at(known, (self.rows, self.columns), np.isfinite(values))
        np.add.at(sums, (self.rows, self.columns), np.nan_to_num(values))
        if not known.any():
            return np.full(lat.size, np.nan)
        whole = filled(np.where(known > 0, sums / np.maximum(known, 1), np.nan))
        steps = DEGREE * np.array(self.steps) * [1, max(np.cos(np.radians(np.median(lat))), 0.1)]
        whole = ndimage.gaussian_filter(whole, np.sqrt(np.maximum((size / steps) ** 2 - 1, 0) / 12), mode="nearest")
        middle = self.corner[1] + 0.5 * self.steps[1] * (shape[1] - 1)
        east = (lon - middle + 180) % 360 - 180 + middle
        index = np.array([(lat - self.corner[0]) / self.steps[0], (east - self.corner[1]) / self.steps[1]])
        near = ndimage.map_coordinates(np.pad(known, 1), index * (1 - 1e-9) + 1 + 1e-9, order=0) > 0
        return np.where(near, ndimage.map_coordinates(whole, index, order=1, mode="nearest"), np.nan)


def _axis(values: Floats) -> tuple[float, float, Ints] | None:
    own = np.unique(values.round(6))
    if own.size < 3:
        return None
    step = float(np.median(np.diff(own)))
    step = float(np.ptp(own) / np.round(np.diff(own) / step).sum())
    index = (values - own[0]) / step
    return (float(own[0]), step, index.round().astype(np.int64)) if np.abs(index - index.round()).max() < _OFF else None


def filled(values: Floats) -> Floats:
    """A grid with its NaN replaced by ever wider means of what surrounds them, which leaves no edge."""
    holes = np.isnan(values)
    if not holes.any() or holes.all():
        return values
    even = np.pad(values, [(0, count % 2) for count in values.shape], constant_values=np.nan)
    blocks = even.reshape(even.shape[0] // 2, 2, even.shape[1] // 2, 2)
    with np.errstate(invalid="ignore"):
        coarse = filled(np.nansum(blocks, axis=(1, 3)) / np.isfinite(blocks).sum(axis=(1, 3)))
    whole = np.where(holes, np.kron(coarse, np.ones((2, 2)))[: values.shape[0], : values.shape[1]], values)
    for _ in range(8):
        whole[holes] = ndimage.uniform_filter(whole, 3, mode="nearest")[holes]
    return whole
