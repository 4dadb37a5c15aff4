"""Maps whose nodes lie in rows and columns: their values at other places, and their holes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from bayesseis._types import Floats, Ints
from bayesseis.earth.geodesy import DEGREE, continuous

_FULL = 0.25  # of its rectangle, that a lattice must fill; land alone may be listed
_OFF = 0.05  # of a step, by which rounding may move a node


@dataclass(frozen=True, eq=False)
class Lattice:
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
