"""Values at scattered nodes to values in the cells of a grid."""

import itertools

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from bayesseis._types import Floats
from bayesseis.data.maps import Field
from bayesseis.earth.geodesy import positions
from bayesseis.earth.grid import Grid

_ON_EDGE = 1e-4  # cells
_REACH = 0.75  # of the nodes' spacing: past a square's half diagonal, and short of the next node
_SAMPLE = 200  # nodes whose neighbours give that spacing
_FEWEST, _UNEVEN = 4, 0.4  # nodes of a map, and the relative range of their spacings if they are not in rows


def node_weights(grid: Grid, lat: Floats, lon: Floats) -> sparse.csr_array:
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
    if empty.size and lat.size >= _FEWEST and not _made_for_grid(row, column):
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
    weights = node_weights(grid, field.lat, field.lon)

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values) & np.isfinite(field.values)
        with np.errstate(invalid="ignore"):
            return np.asarray((weights @ np.where(known, values, 0.0)) / (weights @ known.astype(float)))

    return mean(field.values), mean(field.sigma)
