"""The standard error of each cell of a map.

The posterior's takes the paths' errors as independent, which they are not. So two maps are made from separate halves of
the stations, and it is raised by as much as those disagree beyond what it expects. It is that of one period alone, as
the smoothing between periods would make one measurement count in several of a cell's values.
"""

import numpy as np
from scipy import ndimage

from bayesseis._types import Floats
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.forward.rays import path_shares
from bayesseis.linear.resolution import posterior
from bayesseis.tomography.surface.problem import Domain, Sheet, Tuned, hits

_NEARBY = 2.0  # cells over which the halves' disagreement is averaged
_DRAWS = 16
_PARTS = 4  # of a cell's side
_ENOUGH = 2e6  # crossings of those parts


def cell_errors(sheet: Sheet, domain: Domain, tuned: Tuned, off_centre: Floats) -> tuple[Floats, float]:
    """Relative errors, and the halves' disagreement: NaN if they have too few cells in common."""
    problem = sheet.problem(domain, tuned.weights, tuned.roughness)
    sigma = posterior(problem, int(np.clip(150_000 // domain.cells.size, 32, 400))).sigma
    overall, local = _disagreement(sheet, domain, tuned.weights, tuned.roughness)
    # Neighbours differ by the roughness over the root of 2.
    return np.hypot(sigma * local, off_centre * tuned.roughness / np.sqrt(2)), overall


def off_centres(domain: Domain, ends: Floats) -> Floats:
    """How far from each cell's centre its paths run on average, in cells. Their velocity is that place's."""
    grid, length = domain.grid, distance(*ends.T)
    fine = Grid(grid.south, grid.west, grid.spacing / _PARTS, _PARTS * grid.rows, _PARTS * grid.columns)
    some = slice(None, None, 1 + int(length.sum() / fine.height / _ENOUGH))
    held = (length[some] @ path_shares(fine, ends[some])).reshape(grid.rows, _PARTS, grid.columns, _PARTS)
    offsets, total = (np.arange(_PARTS) + 0.5) / _PARTS - 0.5, held.sum(axis=(1, 3))
    moment = np.hypot(*(np.einsum(f"rick,{axis}->rc", held, offsets) for axis in "ik"))
    return np.where(total > 0, moment / np.maximum(total, 1e-30), 0.5).ravel()[domain.cells]


def _disagreement(sheet: Sheet, domain: Domain, weights: Floats, roughness: float) -> tuple[float, Floats]:
    """The r.m.s. of the halves' difference over its error: of the whole map and, at least 1, around each cell."""
    side, halves = np.random.default_rng(0).random(sheet.sites.max() + 1) < 0.5, []
    common = np.ones(domain.cells.size, dtype=bool)
    for chosen in (side[sheet.sites].all(axis=1), ~side[sheet.sites].any(axis=1)):
        half = Sheet(
            sheet.shares[np.flatnonzero(chosen)],
            sheet.anomaly[chosen],
            sheet.stated[chosen],
            sheet.length[chosen],
            sheet.sites[chosen],
        )
        common &= hits(half.shares) >= 2
        halves.append(half.problem(domain, weights[chosen], roughness))
    if np.sum(common) < 10:
        return np.nan, np.ones(domain.cells.size)
    first, second = (posterior(problem, _DRAWS, seed=seed) for seed, problem in enumerate(halves, start=1))
    expected = ((first.draws - second.draws) ** 2).sum(axis=1) / (_DRAWS - 2)  # so that its inverse has no bias
    squares = np.minimum((first.model - second.model) ** 2 / expected, 100) * common
    overall = squares.sum() / np.sum(common)
    total, count = (
        ndimage.gaussian_filter(domain.laid(1.0 * v, 0.0), _NEARBY, mode="constant") for v in (squares, common)
    )
    local = ((total + 0.2 * overall) / (count + 0.2)).ravel()[domain.cells]
    return float(np.sqrt(overall)), np.sqrt(np.maximum(local, 1.0))
