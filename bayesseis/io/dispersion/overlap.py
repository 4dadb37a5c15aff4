"""Files that are given as one branch of dispersion but repeat or contradict each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Curve, Kind, Wave
from bayesseis.io.notes import Notes, counted, some

_OFFSET = 0.03  # of the velocity; Love and Rayleigh, or phase and group, are about 0.1 apart
_SAME_PERIOD = 0.05  # in its logarithm
_CROWDED = 10  # different measurements at a period
_REFERENCES = 5  # the longest curves of a branch, with which every other is compared


class _Line(NamedTuple):
    """A curve in logarithms, with one velocity a period."""

    source: str
    period: Floats
    velocity: Floats


class MapOverlap:
    """Sets of maps on one grid, to be compared in the cells that all sets of a branch reach."""

    def __init__(self) -> None:
        self._sets: dict[tuple[Wave, Kind, int], list[tuple[str, Floats, Floats]]] = {}

    def add(self, branch: tuple[Wave, Kind, int], source: str, period: Floats, velocity: Floats) -> None:
        """`velocity` is (cell, period)."""
        self._sets.setdefault(branch, []).append((source, period, velocity))

    def medians(self) -> list[Curve]:
        curves = []
        for branch, sets in self._sets.items():
            shared = np.all([np.isfinite(velocity).any(axis=1) for _, _, velocity in sets], axis=0)
            for source, period, velocity in sets if shared.any() else ():
                has = np.isfinite(velocity[shared]).any(axis=0)
                median = np.nanmedian(velocity[shared][:, has], axis=0)
                curves.append(Curve(*branch, period[has], median, np.full(median.size, np.nan), source))
        return curves


def once(rows: Floats) -> Floats:
    """Rows of period, value and error, without those that only repeat another.

    Among many measurements at one period some agree by chance. There only a factor that all share is taken out.
    """
    keys = np.nan_to_num(rows, nan=-1.0).round(7)  # a change of unit may round
    distinct, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    if len(distinct) == len(rows):
        return rows
    for own in np.split(counts, np.flatnonzero(np.diff(distinct[:, 0])) + 1):
        own //= np.gcd.reduce(own) if own.size >= _CROWDED else own
    return np.repeat(rows[first], counts, axis=0)


def note_repeats(curves: Sequence[Curve], notes: Notes) -> None:
    for branch in sorted({(curve.wave, curve.kind, curve.mode) for curve in curves}):
        pool = [curve for curve in curves if (curve.wave, curve.kind, curve.mode) == branch]
        rows = np.concatenate([np.column_stack([curve.period, curve.velocity, curve.sigma]) for curve in pool])
        if repeats := len(rows) - len(once(rows)):
            sources = some(dict.fromkeys(curve.source for curve in pool), 3)
            notes.add(
                f"{counted(repeats, 'row')} of {branch[0]} {branch[1]} velocity repeat others: counted once", sources
            )


def note_disagreement(curves: Sequence[Curve], notes: Notes) -> None:
    """Note, for each branch, the two files that are furthest apart, if they are so at most shared periods."""
    branches: dict[tuple[str, str, int], list[_Line]] = {}
    for curve in curves:
        branches.setdefault((curve.wave, curve.kind, curve.mode), []).append(_line(curve))
    for (wave, kind, mode), lines in branches.items():
        references = sorted(lines, key=lambda line: -line.period.size)[:_REFERENCES]
        pairs = [(_offset(a, b), a.source, b.source) for a in lines for b in references if a.source != b.source]
        offset, first, second = max(pairs, key=lambda pair: abs(pair[0]), default=(0.0, "", ""))
        if abs(offset) > _OFFSET:
            gap = f"{abs(np.expm1(offset)):.0%} {'faster' if offset > 0 else 'slower'} than {second} at shared periods"
            branch = f"{wave} {kind} velocity, mode {mode}"
            notes.add(f"{gap}, yet both are read as {branch}; check each file's wave, type and mode", first)


def _line(curve: Curve) -> _Line:
    period, index = np.unique(np.log(curve.period), return_inverse=True)
    return _Line(curve.source, period, np.bincount(index, np.log(curve.velocity)) / np.bincount(index))


def _offset(a: _Line, b: _Line) -> float:
    """The median of log(a / b) at shared periods; 0 if they are few, or if the sign varies."""
    nearest = np.rint(np.interp(a.period, b.period, np.arange(b.period.size))).astype(int)
    shared = np.abs(a.period - b.period[nearest]) < _SAME_PERIOD
    gaps = a.velocity[shared] - np.interp(a.period[shared], b.period, b.velocity)
    if gaps.size < 2 or max(np.mean(gaps > 0), np.mean(gaps < 0)) < 0.75:
        return 0.0
    return float(np.median(gaps))
