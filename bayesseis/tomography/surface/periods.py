"""The maps of all periods in one LSQR system, smoothed in space and between periods (Guo's thesis, section 3.2.2)."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, sparse

from bayesseis._types import Floats
from bayesseis.earth.geodesy import continuous, distance, points_along
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import AMPLITUDE, Problem, checkerboard, spikes
from bayesseis.tomography.surface.problem import Domain, Sheet, Tuned, hits

MAX_CELLS = 300_000
_MARGIN = 2  # cells beside the paths that are solved for too, so that smoothing reaches across small holes


def grid_around(ends: Floats, spacing: float) -> Grid:
    """The least one that holds all paths, with its lines on multiples of the spacing."""
    longest = distance(*ends.T).max()
    shares = np.linspace(0, 1, 3 + min(int(longest / 200), 60))
    lat, lon = np.concatenate([points_along(ends, share) for share in shares], axis=1)
    lon, slack = continuous(lon), 0.02 + 0.05 * (longest > 2000)  # a path bulges between those points
    south, north = np.floor(lat.min() / spacing - slack), np.floor(lat.max() / spacing + slack) + 1
    west, east = np.floor(lon.min() / spacing - slack), np.floor(lon.max() / spacing + slack) + 1
    south, north = max(south, np.ceil(-90 / spacing - 1e-9)), min(north, np.floor(90 / spacing + 1e-9))
    if (east - west) * spacing > 330:
        if abs(360 / spacing - round(360 / spacing)) > 1e-6:
            raise InputError("the paths go round the Earth; give a --spacing that divides 360")
        west, east = -180 / spacing, 180 / spacing
    grid = Grid(round(south * spacing, 9), round(west * spacing, 9), spacing, round(north - south), round(east - west))
    if grid.size > MAX_CELLS:
        extent = f"latitudes {lat.min():.1f} to {lat.max():.1f} and longitudes {lon.min():.1f} to {lon.max():.1f}"
        raise InputError(
            f"the paths span {extent}, or {grid.size:,} cells, over the limit of {MAX_CELLS:,}; widen --spacing"
        )
    return grid


def domain_of(grid: Grid, shares: sparse.csr_array) -> Domain:
    return Domain(
        grid, np.flatnonzero(ndimage.binary_dilation(hits(shares).reshape(grid.shape) > 0, iterations=_MARGIN))
    )


def solve_together(
    domain: Domain, periods: Floats, sheets: Sequence[Sheet], tuned: Sequence[Tuned], reach: float, block: float
) -> Floats:
    """Anomalies are correlated by exp(-|change in ln T| / `reach`), which leaves each map's own smoothing as it is.

    The tests have blocks `block` degrees wide, and noise as large as the paths' errors. Returns (5, period, cell): the
    model, then as relative changes of velocity the checkerboard, its recovery, the spikes and theirs.
    """
    likeness = np.exp(-np.diff(np.log(periods)) / reach) if reach else np.zeros(periods.size - 1)
    fresh = np.sqrt(1 - np.append(0, likeness) ** 2)
    steps = (np.eye(periods.size) - np.diag(likeness, -1)) / fresh[:, None] / [each.roughness for each in tuned]
    smooth = sparse.kron(sparse.csr_array(steps), domain.differences, format="csr")
    own = [sheet.equations(each.weights) for sheet, each in zip(sheets, tuned, strict=True)]
    data = Equations(
        sparse.block_diag([each.matrix for each in own], format="csr"), np.concatenate([each.target for each in own])
    )
    problem, shape = Problem([data], [Equations(smooth, np.zeros(smooth.shape[0]))]), (periods.size, -1)
    model = problem.solve(np.concatenate([each.model for each in tuned])).reshape(shape)

    grid, layers, random = domain.grid, [model], np.random.default_rng(0)
    places = [grid.lat[domain.cells], grid.west + grid.spacing * (domain.cells % grid.columns + 0.5)]
    for pattern, noise in ((checkerboard, random), (spikes, None)):
        given = np.tile(AMPLITUDE * pattern(places, [block, block]), periods.size)
        found = problem.recover(1 / (1 + given) - 1, noise)
        layers += [given.reshape(shape), 1 / (1 + found.reshape(shape)) - 1]
    return np.array(layers)
