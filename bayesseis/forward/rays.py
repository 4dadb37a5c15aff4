"""Great circles through the cells of a grid."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bayesseis._jit import kernel
from bayesseis._types import Floats, Ints
from bayesseis.earth.geodesy import positions
from bayesseis.earth.grid import Frame, Grid
from bayesseis.earth.model import EARTH_RADIUS

_PIECE = 0.5  # of a cell's side, and at most a degree; so short a piece is straight in latitude and longitude


def path_shares(grid: Grid, ends: Floats) -> sparse.csr_array:
    """The share of each path's length in each cell (path, cell). `ends` has rows of lat1, lon1, lat2, lon2.

    What lies outside the grid is left out, so such a path's shares sum to less than 1.
    """
    first, second = (positions(ends[:, k], ends[:, k + 1]) / EARTH_RADIUS for k in (0, 2))
    starts, none = np.zeros(len(ends) + 1, dtype=np.int64), np.zeros(0, dtype=np.int32)
    _trace(first, second, grid.frame, starts, none, np.zeros(0))
    cells, shares = np.zeros(starts[-1], dtype=np.int32), np.zeros(starts[-1])
    _trace(first, second, grid.frame, starts, cells, shares)
    matrix = sparse.csr_array(
        (shares, cells, starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)), shape=(len(ends), grid.size)
    )
    matrix.sum_duplicates()
    return matrix


@kernel
def _trace(first: Floats, second: Floats, frame: Frame, starts: Ints, cells: NDArray[np.int32], shares: Floats) -> None:
    """With no room in `cells`, it only counts them into `starts`."""
    south, middle, spacing, rows, columns = frame
    count, turn = 0, 360 / spacing
    for path in range(len(first)):
        a, b = first[path], second[path]
        cosine = min(max(a[0] * b[0] + a[1] * b[1] + a[2] * b[2], -1.0), 1.0)
        across = b - cosine * a
        sine = math.sqrt(across[0] ** 2 + across[1] ** 2 + across[2] ** 2)
        arc = math.atan2(sine, cosine)
        pieces, last, row0, column0 = 1 + int(math.degrees(arc) / min(_PIECE * spacing, 1.0)), -1, 0.0, 0.0
        for piece in range(pieces + 1):
            c, s = math.cos(arc * piece / pieces), math.sin(arc * piece / pieces) / sine
            x, y, z = c * a[0] + s * across[0], c * a[1] + s * across[1], c * a[2] + s * across[2]
            row1 = (math.degrees(math.atan2(z, math.hypot(x, y))) - south) / spacing
            column1 = ((math.degrees(math.atan2(y, x)) - middle + 180) % 360 - 180) / spacing + 0.5 * columns
            up, right, done = row1 - row0, (column1 - column0 + turn / 2) % turn - turn / 2, 0.0
            while piece and done < 1:
                # To the next line between rows or between columns, from a hair beyond the last.
                row, column = row0 + (done + 1e-7) * up, column0 + (done + 1e-7) * right
                i, j, reach = math.floor(row + 1e-9), math.floor(column + 1e-9), 1.0
                if abs(up) > 1e-8:
                    reach = min(reach, (i + (up > 0) - row0) / up)
                if abs(right) > 1e-8:
                    reach = min(reach, (j + (right > 0) - column0) / right)
                reach = min(max(reach, done + 1e-4), 1.0)
                j = j % columns if abs(turn - columns) < 1e-6 else j
                if 0 <= i < rows and 0 <= j < columns:
                    if i * columns + j != last:
                        last, count = i * columns + j, count + 1
                    if cells.size:
                        cells[count - 1] = last
                        shares[count - 1] += (reach - done) / pieces
                done = reach
            row0, column0 = row1, column1
        starts[path + 1] = count
