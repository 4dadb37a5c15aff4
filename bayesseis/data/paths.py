"""Velocities averaged along paths, as tomography takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bayesseis._types import Floats, Ints

_WIDEST_GAP = 0.35  # in ln T, over which a path's curve is interpolated


class Branch(NamedTuple):
    wave: str
    kind: str
    mode: int

    def __str__(self) -> str:
        return f"{self.wave.capitalize()} {self.kind}" + f", mode {self.mode}" * bool(self.mode)


@dataclass(frozen=True, eq=False)
class Paths:
    """Measurements of one wave, kind and mode."""

    ends: Floats  # rows of lat1, lon1, lat2, lon2
    period: Floats
    velocity: Floats
    sigma: Floats  # NaN where no usable error is stated

    def take(self, rows: Ints) -> Self:
        return type(self)(self.ends[rows], self.period[rows], self.velocity[rows], self.sigma[rows])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__annotations__))

    def merged(self) -> Self:
        """One row for each path and period, whichever way it runs. Repeats share errors, so those do not shrink."""
        ends = self.ends.round(4)
        turned = (ends[:, 0] > ends[:, 2]) | ((ends[:, 0] == ends[:, 2]) & (ends[:, 1] > ends[:, 3]))
        keys = np.column_stack([np.where(turned[:, None], np.roll(ends, 2, axis=1), ends), self.period.round(6)])
        order = np.lexsort(keys.T[::-1])
        keys, sigma = keys[order], self.sigma[order]
        new = np.append(True, (keys[1:] != keys[:-1]).any(axis=1))[: order.size]
        group = np.cumsum(new) - 1
        weight = np.where(np.bincount(group, np.isnan(sigma))[group] > 0, 1.0, sigma**-2)
        means = (
            np.bincount(group, weight * values) / np.bincount(group, weight) for values in (self.velocity[order], sigma)
        )
        return type(self)(keys[new, :4], keys[new, 4], *means)

    def at(self, periods: Sequence[float]) -> Self:
        """The rows of those periods and, for each other path that has near ones on both sides, its value between."""
        own = self.take(np.lexsort([self.period, *self.ends.T]))
        path = np.append(0, np.cumsum((own.ends[1:] != own.ends[:-1]).any(axis=1)))
        logs, parts = np.log(own.period), []
        for period in periods:
            apart = logs - np.log(period)
            exact = np.abs(apart) < 1e-4
            between = (path[1:] == path[:-1]) & (apart[:-1] < 0) & (apart[1:] > 0) & (np.diff(logs) < _WIDEST_GAP)
            below = np.flatnonzero(between & ~exact[1:] & ~exact[:-1])
            share = -apart[below] / (logs[below + 1] - logs[below])
            columns = (
                np.append(v[exact], v[below] + share * (v[below + 1] - v[below])) for v in (own.velocity, own.sigma)
            )
            ends = np.vstack([own.ends[exact], own.ends[below]])
            parts.append(type(self)(ends, np.full(len(ends), float(period)), *columns))
        return self.joined(parts)
