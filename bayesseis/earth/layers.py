"""What can be measured on many layered models at once. Depths are one for all models, or one for each."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Floats
from bayesseis.earth.model import EARTH_RADIUS, P_LOSS, S_LOSS, THICKNESS, VS, LayeredModel, ModelBatch

DROP_WINDOW = 5.0  # km; thinner features are not resolved, and a draw's roughness must not pass for one
_DROP_STEPS = 64
_SOIL = 0.03  # km


def round_depths(bottom: float, *, graded: bool = False) -> Floats:
    """Up to 160 even steps to a depth. If `graded`, up to 100, of which the first ten are cut in five."""
    most = 100 if graded else 160
    power = 10.0 ** math.floor(math.log10(bottom / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if most * power * factor >= bottom)
    steps = np.union1d(np.arange(math.ceil(bottom / step - 1e-9) + 1), np.arange(50 * graded) / 5)
    return np.asarray((step * steps).round(12))


class Layers:
    def __init__(self, batch: ModelBatch) -> None:
        self.batch, self.tables = batch, batch.tables

    @cached_property
    def edges(self) -> Floats:
        """(model, layer + 1), from the surface to the Earth's centre."""
        edges = np.zeros((len(self.tables), self.tables.shape[2] + 1))
        np.cumsum(self.tables[:, THICKNESS], axis=1, out=edges[:, 1:])
        edges[:, -1] = EARTH_RADIUS
        return edges

    @cached_property
    def floor(self) -> Floats:
        """The depth of the solid surface."""
        if (self.tables[:, VS, 0] > 0).all():
            return np.zeros(len(self.tables))
        return self._top_of((self.tables[:, VS] > 0).argmax(axis=1))

    @property
    def vs30(self) -> Floats:
        """The time average of Vs over 30 m from the solid surface."""
        within = np.diff(np.clip(self.edges, self.floor[:, None], self.floor[:, None] + _SOIL))
        return np.asarray(_SOIL / (within / np.maximum(self.tables[:, VS], 1e-9)).sum(axis=1))

    def at(self, row: int, depth: ArrayLike) -> Floats:
        """At an interface, the value under it."""
        depths = self._each(depth)
        layer = (self.edges[:, 1:-1] < depths[:, None] + 1e-9).sum(axis=1)
        return np.where(depths >= 0, self.tables[np.arange(len(layer)), row, layer], np.nan)

    def mean(self, row: int, top: ArrayLike, bottom: ArrayLike) -> Floats:
        """Over depth, water left out. NaN where the range holds no rock."""
        ends = np.column_stack([np.maximum(self._each(top), self.floor), self._each(bottom)])
        span = np.diff(ends)[:, 0]
        return np.asarray(np.diff(self._integral(row, ends))[:, 0] / np.where(span > 0, span, np.nan))

    def depth_to(self, vs: ArrayLike) -> Floats:
        """The top of the first layer that is at least this fast."""
        reached = (self.tables[:, VS] >= self._each(vs)[:, None]) & (np.diff(self.edges) > 0)
        return np.where(reached.any(axis=1), self._top_of(reached.argmax(axis=1)), np.nan)

    def vs_drop(self, top: ArrayLike, bottom: ArrayLike) -> Floats:
        """The most by which a running mean of Vs falls with depth; 0 if it only rises."""
        first = np.maximum(self._each(top), self.floor)
        span = (self._each(bottom) - first)[:, None]
        window = np.where((span > 0) & (span <= DROP_WINDOW), span / 8, DROP_WINDOW)
        last = np.maximum(self._each(bottom) - window[:, 0], first)
        tops = np.linspace(first, last, _DROP_STEPS, axis=1)
        means = (self._integral(VS, tops + window) - self._integral(VS, tops)) / window
        drop = (np.maximum.accumulate(means, axis=1) - means).max(axis=1)
        return np.where(self._each(bottom) > first, drop.round(6), np.nan)

    def model(self, index: int) -> LayeredModel:
        """Without its layers of no thickness."""
        table = self.tables[index][:, np.diff(self.edges[index]) > 1e-9]
        losses = table[[P_LOSS, S_LOSS]]
        qp, qs = np.divide(1, losses, out=np.zeros(losses.shape), where=losses > 0) if losses.any() else (None, None)
        return LayeredModel(table[0], table[1], table[2], table[3], qp, qs, self.batch.spherical)

    def _each(self, value: ArrayLike) -> Floats:
        return np.broadcast_to(np.asarray(value, dtype=float), len(self.tables))

    def _top_of(self, layer: ArrayLike) -> Floats:
        return np.asarray(self.edges[np.arange(len(self.edges)), np.asarray(layer)])

    def _integral(self, row: int, depths: Floats) -> Floats:
        """From the surface to each of (model, depth). The models are laid end to end, for one interpolation."""
        count = np.searchsorted(self.edges[:, :-1].min(axis=0), np.fmax.reduce(depths, axis=None), side="right")
        sums = np.zeros((edges := self.edges[:, : count + 1]).shape)  # no depth lies under these
        np.cumsum(self.tables[:, row, :count] * np.diff(edges), axis=1, out=sums[:, 1:])
        starts = 8192.0 * np.arange(len(sums))[:, None]
        inside = np.where(depths <= EARTH_RADIUS, depths, np.nan)
        return np.interp(inside + starts, (edges + starts).ravel(), sums.ravel())
