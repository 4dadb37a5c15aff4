"""The numbers that programs write where they have none."""

import numpy as np

from bayesseis._types import Bools, Floats

_NINES = (999.25, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 99999, 99999.9, 999999, 9999999)
_FILLS = (-999, -12345, -(2**31), *(-value for value in _NINES), *_NINES[4:])
_NEAR = 0.05  # of a fill's size


def is_fill(values: Floats) -> Bools:
    """-999 is also a sea floor in m and a time in ms. It is real if other values lie about it, and come as often.

    >>> is_fill(np.array([350.0, -999, -2400])).tolist(), is_fill(np.array([-1010.0, -999, -40])).tolist()
    ([False, True, False], [False, False, False])
    """
    marked = np.zeros(values.shape, dtype=bool)
    large = ((values <= -999) & (values >= -(2**31))) | ((values >= 9999) & (values < 1e7))
    marked[large] = np.isin(values[large].astype(np.float32), np.array(_FILLS, dtype=np.float32))
    if not marked.any() or not (others := values[~marked & np.isfinite(values)]).size:
        return marked
    for fill, count in zip(*np.unique(values[marked].astype(float), return_counts=True), strict=True):
        neighbours = np.unique(others[np.abs(others - fill) <= _NEAR * abs(fill)], return_counts=True)[1]
        if neighbours.size and count <= 2 + 3 * neighbours.max():
            marked[values == fill] = False
    return marked
