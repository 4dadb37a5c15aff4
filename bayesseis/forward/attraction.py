"""The gravity of a grid of layered columns, averaged over each cell.

A column attracts the cells around it through a few weighted sums of its density over depth, its moments. The weights
are the leading singular vectors of the prisms' attractions. Gravity is then a sparse matrix times the moments.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesseis._types import Floats, Ints
from bayesseis.data.gravity import GravityMap
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import DENSITY, THICKNESS, VS, ModelBatch
from bayesseis.forward.gravity import NEWTON, mean_attractions

# Below sea level, km. Deeper density is taken to be the same everywhere.
_EDGES = np.concatenate([np.arange(0, 4, 0.5), np.arange(4, 16), np.arange(16, 60, 2), np.arange(60, 121, 5)])
_REACH, _MOST_CELLS = 500.0, 16  # km and cells, each way, within which prisms are summed
_KEPT = 1e-3  # least singular value, over the greatest
_REDUCTION = 2.67  # g/cm3: what a Bouguer anomaly takes from the land and gives to the sea
_PIVOT = 2.8  # g/cm3: the crustal density that a change of slope leaves alone
_OUTSIDE = 40.0  # mGal: how much the slab attraction of a column beyond the grid may differ from the edge's


@dataclass(frozen=True, eq=False)
class Moments:
    """The moments of one place's columns."""

    below: Floats  # (moment, edge): that of unit density under each of `_EDGES`
    bouguer: bool
    elevation: float = 0.0  # km of the column's top above sea level

    def _of(self, tops: Floats, density: Floats) -> Floats:
        """(model, moment) of layers that start at these depths in the column. What is above sea level lies at it."""
        depth, jumps = tops - self.elevation, np.diff(density, axis=1, prepend=0.0)
        above = np.maximum(-depth, 0.0) / _EDGES[1]
        parts = [np.interp(depth, _EDGES, row) + above * (row[0] - row[1]) for row in self.below]
        return np.asarray(np.einsum("knl,nl->nk", parts, jumps))

    def __call__(self, models: ModelBatch) -> Floats:
        """(model, moment), with the reduction that the data have had."""
        tops, density = _tops(models), models.tables[:, DENSITY]
        if not self.bouguer:
            return self._of(tops, density)
        land = self._of(np.array([[0.0, self.elevation]]), np.array([[_REDUCTION, 0.0]]))
        return self._of(tops, np.where(models.tables[:, VS] > 0, density, _REDUCTION)) - land

    def parts(self, models: ModelBatch, moho: Floats) -> Floats:
        """(model, 3, moment): the moments, and their changes with the density's slope and with the Moho's contrast."""
        tops = _tops(models)
        departure = (models.tables[:, DENSITY] - _PIVOT) * (models.tables[:, VS] > 0)
        departure[:, -1] = 0.0  # every layer that starts under the Moho is squeezed to nothing
        slope = self._of(np.minimum(tops, moho[:, None]), departure)
        return np.stack([self(models), slope, self._of(moho[:, None], np.ones((len(moho), 1)))], axis=1)


def _tops(models: ModelBatch) -> Floats:
    return np.asarray(np.cumsum(models.tables[:, THICKNESS], axis=1) - models.tables[:, THICKNESS])


class Attraction:
    """`matrix` takes the moments of all cells, cell after cell, to the gravity in each.

    The cells at the edge go on outward, and `sigma` adds to the data's errors what that may have wrong.
    """

    def __init__(self, gravity: GravityMap) -> None:
        grid, settings = gravity.grid, gravity.settings
        north, east = (
            np.arange(-reach, reach + 1, dtype=np.int64)
            for reach in (min(math.ceil(_REACH / size), _MOST_CELLS) for size in (grid.height, grid.widths.mean()))
        )
        kernels = np.array([_kernels(width, grid.height, settings.height, north, east) for width in grid.widths])
        flat = kernels.reshape(-1, _EDGES.size - 1)
        powers, shapes = np.linalg.eigh(flat.T @ flat)
        shapes = shapes[:, powers > _KEPT**2 * powers[-1]][:, ::-1]
        self.count = shapes.shape[1]
        below = np.cumsum((shapes * np.diff(_EDGES)[:, None])[::-1], axis=0)[::-1]
        self.moments = Moments(np.vstack([below, np.zeros(self.count)]).T.copy(), settings.anomaly == "bouguer")
        self.matrix, outside = _spread(grid, kernels @ shapes, north, east)
        crustal = kernels[..., np.searchsorted(_EDGES, 20.0)] / (2 * np.pi * NEWTON)
        share = (np.repeat(crustal, grid.columns, axis=0) * outside).sum(axis=(1, 2))
        self.sigma: Floats = np.hypot(gravity.sigma, _OUTSIDE * share)
        self.gravity = gravity


def _kernels(width: float, length: float, height: float, north: Ints, east: Ints) -> Floats:
    """Mean attraction over a cell (north, east, depth) of each km of unit density in the cells at these offsets.

    The outermost prisms reach far out, so that a layer that is the same everywhere attracts as a slab does.
    """
    nodes, weights = np.polynomial.legendre.leggauss(4)
    x, y = np.meshgrid(0.5 * width * nodes, 0.5 * length * nodes)
    points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, -height)])
    i, j, k = np.meshgrid(np.arange(north[-1] + 1), np.arange(east[-1] + 1), np.arange(_EDGES.size - 1), indexing="ij")
    far_east, far_north = (
        np.where(j == east[-1], 1e5, (j + 0.5) * width),
        np.where(i == north[-1], 1e5, (i + 0.5) * length),
    )
    prisms = np.stack([(j - 0.5) * width, far_east, (i - 0.5) * length, far_north, _EDGES[k], _EDGES[k + 1]], axis=-1)
    quarter = mean_attractions(points, np.outer(weights, weights).ravel() / 4, prisms.reshape(-1, 6)).reshape(k.shape)
    return np.asarray(quarter[np.ix_(np.abs(north), np.abs(east))] / np.diff(_EDGES))


def _spread(grid: Grid, stencils: Floats, north: Ints, east: Ints) -> tuple[sparse.csr_array, Floats]:
    """Each row's stencil (north, east, moment) at every cell as a matrix, and which sources lie beyond the grid."""
    count, blocks, outside = stencils.shape[-1], [], []
    column = np.arange(grid.columns)[:, None, None] + east
    kept_column = column % grid.columns if grid.circles_earth else np.clip(column, 0, grid.columns - 1)
    for index, stencil in enumerate(stencils):
        row = index + north[:, None]
        kept_row = np.clip(row, 0, grid.rows - 1)
        places = ((kept_row * grid.columns + kept_column)[..., None] * count + np.arange(count)).astype(np.int32)
        starts = np.arange(grid.columns + 1, dtype=np.int32) * stencil.size
        entries = np.tile(stencil.ravel(), grid.columns), places.ravel(), starts
        blocks.append(sparse.csr_array(entries, shape=(grid.columns, grid.size * count)))
        blocks[-1].sum_duplicates()
        outside.append((kept_row != row) | ((kept_column != column) & (not grid.circles_earth)))
    return sparse.vstack(blocks, format="csr"), np.concatenate(outside)
