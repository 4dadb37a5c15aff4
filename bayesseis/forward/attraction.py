"""The gravity of a grid of layered columns, averaged over each cell.

A column attracts the cells around it through a few weighted sums of its density over depth, its moments. The weights
are the leading singular vectors of the prisms' attractions. Gravity is then a stencil, one for each row of the
grid, swept over the moments.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import toeplitz
from scipy.spatial.distance import cdist

from bayesseis._jit import kernel
from bayesseis._types import Bools, Floats, Ints
from bayesseis.data.gravity import GravityMap
from bayesseis.earth import rocks
from bayesseis.earth.geodesy import positions
from bayesseis.earth.model import DENSITY, VP, VS, ModelBatch
from bayesseis.earth.reference import tops_of
from bayesseis.forward.gravity import NEWTON, mean_attractions

# Below sea level, km. Deeper density is taken to be the same everywhere.
_EDGES = np.concatenate([np.arange(0, 4, 0.5), np.arange(4, 16), np.arange(16, 60, 2), np.arange(60, 121, 5)])
_REACH, _MOST_CELLS = 500.0, 16  # km and cells, each way, within which prisms are summed
_WIDTH_STEP = 1.1  # ratio of the cell widths between which stencils are interpolated
_KEPT = 1e-3  # least singular value, over the greatest
_REDUCTION = 2.67  # g/cm3: what a Bouguer anomaly takes from the land and gives to the sea and the ice
_PIVOT = 2.8  # g/cm3: the crustal density that a change of slope leaves alone
_VPVS, _MANTLE_VS = 1.76, 4.49  # likewise for the slopes against the crust's Vp/Vs, and the mantle's Vs in km/s
_BASEMENT = 2.6, 3.1  # km/s of Vs, over which sediment turns into it
_CRUST, _BODIES = 35.0, 150.0  # km: the thickness of what has a density of its own, and about the width
_OUTSIDE = 40.0  # mGal: how much the slab attraction of a column beyond the grid may differ from the edge's
_ALIKE = 200.0  # km over which the correlation of those differences falls to 1/e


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
        return np.einsum("knl,nl->nk", parts, jumps)

    def __call__(self, models: ModelBatch) -> Floats:
        """(model, moment), with the reduction that the data have had."""
        tops, density = tops_of(models.tables), models.tables[:, DENSITY]
        if not self.bouguer:
            return self._of(tops, density)
        land = self._of(np.array([[0.0, self.elevation]]), np.array([[_REDUCTION, 0.0]]))
        return self._of(tops, np.where(_is_rock(models), density, _REDUCTION)) - land

    def parts(self, models: ModelBatch, moho: Floats) -> Floats:
        """(model, part, moment): the moments, and their change with each number of `RELATION`."""
        tops, (vp, vs, density) = tops_of(models.tables), (models.tables[:, row] for row in (VP, VS, DENSITY))
        of_vpvs = np.interp(vs, _BASEMENT, [0.0, 1.0]) * (
            density - density * rocks.density(_VPVS * vs) / rocks.density(vp)
        )
        crustal = np.array([(density - of_vpvs - _PIVOT) * _is_rock(models), of_vpvs])
        crustal[..., -1] = 0.0  # every layer that starts under the Moho is squeezed to nothing
        slope, vpvs = (self._of(np.minimum(tops, moho[:, None]), each) for each in crustal)
        is_mantle = (
            np.arange(vs.shape[1]) >= models.crustal_layers - 1 if models.crustal_layers else tops >= moho[:, None]
        )
        contrast, mantle = (
            self._of(moho[:, None], np.ones((len(moho), 1))),
            self._of(tops, (vs - _MANTLE_VS) * is_mantle),
        )
        return np.stack([self(models), slope, contrast, mantle, vpvs], axis=1)


def _is_rock(models: ModelBatch) -> Bools:
    """An extreme `density_slope` can make soft sediment as light as ice, but not as fast."""
    return (models.tables[:, VS] > 0) & ~(rocks.is_ice(models.tables) & (models.tables[:, VP] > 3.0))


class Attraction:
    """The linear map from the moments of all cells (cell, moment) to the gravity in each.

    The cells at the edge go on outward. `covariance` adds to the data's errors what that may have wrong, and `sigma`
    does the same for a solver that takes errors as independent.
    """

    def __init__(self, gravity: GravityMap) -> None:
        grid, settings, widths = gravity.grid, gravity.settings, gravity.grid.widths
        north, east = (
            np.arange(-reach, reach + 1, dtype=np.int64)
            for reach in (min(math.ceil(_REACH / size), _MOST_CELLS) for size in (grid.height, widths.mean()))
        )
        knots = np.geomspace(widths.min(), 1.01 * widths.max(), 4 + int(np.ptp(np.log(widths)) / np.log(_WIDTH_STEP)))
        kernels = np.array([_kernels(width, grid.height, settings.height, north, east) for width in knots])
        shapes = _leading_shapes(kernels.reshape(-1, _EDGES.size - 1))
        self.gravity, self.count = gravity, shapes.shape[1]
        below = np.cumsum((shapes * np.diff(_EDGES)[:, None])[::-1], axis=0)[::-1]
        self.moments = Moments(np.vstack([below, np.zeros(self.count)]).T.copy(), settings.anomaly == "bouguer")
        self._stencils: Floats = CubicSpline(knots, kernels @ shapes)(widths)  # (row, north, east, moment)

        # The grid with a border as wide as the stencil's reach, and the cell that stands for each place in it.
        row, column = np.arange(north[0], grid.rows + north[-1]), np.arange(east[0], grid.columns + east[-1])
        column = column % grid.columns if grid.circles_earth else column
        kept_row, kept_column = np.clip(row, 0, grid.rows - 1), np.clip(column, 0, grid.columns - 1)
        self._padded: Ints = kept_row[:, None] * grid.columns + kept_column

        self._outside = _OUTSIDE * ((kept_row != row)[:, None] | (kept_column != column))
        crustal, errors = kernels[..., np.searchsorted(_EDGES, 20.0), None] / (2 * np.pi * NEWTON), np.zeros(grid.shape)
        self._crustal: Floats = CubicSpline(knots, crustal)(widths)
        _sweep(self._crustal, self._outside[None], errors, False)
        self.sigma: Floats = np.hypot(gravity.sigma, errors.ravel())

    def covariance(self, cells: Ints) -> Floats:
        """Of the errors in these cells. What lies beyond the grid attracts neighbours alike, so it spares their
        differences."""
        grid, (north, east) = self.gravity.grid, self._crustal.shape[1:3]
        rows, columns = np.divmod(cells, grid.columns)
        effects = np.zeros((cells.size, np.ptp(rows) + north, np.ptp(columns) + east))
        for effect, row, column in zip(effects, rows, columns, strict=True):
            part = self._crustal[row, ..., 0] * self._outside[row : row + north, column : column + east]
            effect[row - rows.min() :, column - columns.min() :][:north, :east] = part
        along, across = (
            np.linalg.cholesky(toeplitz(np.exp(-size * np.arange(count) / _ALIKE)))
            for size, count in zip((grid.height, grid.widths[rows].mean()), effects.shape[1:], strict=True)
        )
        for effect in effects:
            effect[:] = along.T @ effect @ across
        effects = effects.reshape(cells.size, -1)
        return np.diag(self.gravity.sigma[cells] ** 2) + effects @ effects.T + self._unpredicted(cells)

    def _unpredicted(self, cells: Ints) -> Floats:
        """Of the attraction of the crust's density where it follows no velocity: a Matern field of smoothness 3/2."""
        grid, settings = self.gravity.grid, self.gravity.settings
        places, width = positions(grid.lat[cells], grid.lon[cells]), _BODIES + 2 * settings.height
        apart = np.sqrt(3) * cdist(places, places) / width
        return np.asarray(
            (2 * np.pi * NEWTON * _CRUST * settings.free_density * _BODIES / width) ** 2 * (1 + apart) * np.exp(-apart)
        )

    def __call__(self, moments: Floats) -> Floats:
        values = np.zeros(self.gravity.grid.shape)
        _sweep(self._stencils, np.ascontiguousarray(moments.reshape(-1, self.count).T[:, self._padded]), values, False)
        return values.ravel()

    def transposed(self, values: Floats) -> Floats:
        """From a value in each cell to (cell, moment)."""
        padded = np.zeros((self.count, *self._padded.shape))
        _sweep(self._stencils, padded, np.array(values, dtype=float).reshape(self.gravity.grid.shape), True)
        return np.column_stack([np.bincount(self._padded.ravel(), layer.ravel()) for layer in padded])

    def sources(self, rows: slice, columns: slice) -> Ints:
        """The cells that attract a part of the grid."""
        north, east = self._stencils.shape[1:3]
        return np.unique(self._padded[rows.start : rows.stop + north - 1, columns.start : columns.stop + east - 1])

    def block(self, cells: Ints, sources: Ints) -> Floats:
        """A part of the matrix: (cell, source, moment)."""
        slots, block = np.full(self.gravity.grid.size, -1), np.zeros((cells.size, sources.size, self.count))
        slots[sources] = np.arange(sources.size)
        _gather(self._stencils, slots[self._padded], *np.divmod(cells, self.gravity.grid.columns), block)
        return block


def _leading_shapes(kernels: Floats) -> Floats:
    """(depth, moment). Their signs are fixed, so that moments stored by one machine mean the same on another."""
    powers, shapes = np.linalg.eigh(kernels.T @ kernels)
    shapes = shapes[:, powers > _KEPT**2 * powers[-1]][:, ::-1]
    return shapes * np.copysign(1.0, shapes[0])


def _kernels(width: float, length: float, height: float, north: Ints, east: Ints) -> Floats:
    """Mean attraction over a cell (north, east, depth) of each km of unit density in the cells at these offsets.

    The outermost prisms reach far out, so that a layer that is the same everywhere attracts as a slab does.
    """
    nodes, weights = np.polynomial.legendre.leggauss(4)
    x, y = np.meshgrid(0.5 * width * nodes, 0.5 * length * nodes)
    points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, -height)])
    i, j, k = np.meshgrid(np.arange(north[-1] + 1), np.arange(east[-1] + 1), np.arange(_EDGES.size - 1), indexing="ij")
    far_east = np.where(j == east[-1], 1e5, (j + 0.5) * width)
    far_north = np.where(i == north[-1], 1e5, (i + 0.5) * length)
    prisms = np.stack([(j - 0.5) * width, far_east, (i - 0.5) * length, far_north, _EDGES[k], _EDGES[k + 1]], axis=-1)
    quarter = mean_attractions(points, np.outer(weights, weights).ravel() / 4, prisms.reshape(-1, 6)).reshape(k.shape)
    return quarter[np.ix_(np.abs(north), np.abs(east))] / np.diff(_EDGES)


@kernel
def _sweep(stencils: Floats, padded: Floats, values: Floats, backward: bool) -> None:
    """Add the attraction of `padded` (moment, row, column) to `values` (row, column), or do the transpose."""
    for row, i, j, k in np.ndindex(stencils.shape):
        near, line = padded[k, row + i, j : j + values.shape[1]], values[row]
        weight, source, target = stencils[row, i, j, k], line if backward else near, near if backward else line
        for column in range(line.size):
            target[column] += weight * source[column]


@kernel
def _gather(stencils: Floats, slots: Ints, rows: Ints, columns: Ints, block: Floats) -> None:
    for cell, i, j in np.ndindex(rows.size, stencils.shape[1], stencils.shape[2]):
        slot = slots[rows[cell] + i, columns[cell] + j]
        if slot >= 0:
            for k in range(stencils.shape[3]):
                block[cell, slot, k] += stencils[rows[cell], i, j, k]
