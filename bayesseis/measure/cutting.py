"""A window of an earthquake's record, checked, corrected and rotated."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from obspy import Trace, UTCDateTime

from bayesseis._types import Floats
from bayesseis.io.notes import Notes
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.records import Record, is_rotated
from bayesseis.measure.resampling import as_velocity, flat_runs, high_passed, on_axis, responses, tapered

_FILLED = 2.0  # s of equal samples, and at least 20, that count as a gap
_CLIPPED = 8  # samples at the very highest or lowest value
_TAPER = 0.03  # of the cut


@dataclass(frozen=True, eq=False)
class Cut:
    time: Floats  # s after the zero that was asked for
    motion: Mapping[str, Floats]  # of Z, R and T
    channels: Mapping[str, Floats]  # before rotation


def cut(
    record: Record,
    metadata: Metadata,
    weights: Mapping[str, Mapping[str, float]],
    zero: UTCDateTime,
    spans: tuple[tuple[float, float], tuple[float, float]],
    sampling: tuple[float, float],
    notes: Notes,
) -> Cut:
    """`spans` are the times that must have no gap, though the record may end in them, and all that are of use.

    `sampling` is the step and the high-pass corner. `weights` are those of `rotation`.
    """
    (step, corner), codes = sampling, list(dict.fromkeys(code for row in weights.values() for code in row))
    pieces = [_unbroken(record, code, zero, spans[0]).slice(zero + spans[1][0], zero + spans[1][1]) for code in codes]
    pieces = [_finite_part(piece, zero, spans[0]) for piece in pieces]
    for piece in pieces:
        _check_samples(piece, zero, spans[0])
    placed = [on_axis(piece, zero, step) for piece in pieces]
    first, stop = max(start for start, _ in placed), min(start + values.size for start, values in placed)
    if stop - first < 20:
        raise record.error("the components have too little time in common; give all of one earthquake")
    found = [1.0] * len(pieces) if any(map(is_rotated, pieces)) else responses(pieces, metadata, notes)
    edge, channels = round(_TAPER * (stop - first)), {}
    for piece, (start, values), response in zip(pieces, placed, found, strict=True):
        values = tapered(values[first - start : stop - start], edge, edge)
        channels[piece.id] = high_passed(as_velocity(values, step, response, piece), step, corner)
    motion = {
        name: np.sum([weight * channels[code] for code, weight in row.items()], axis=0) for name, row in weights.items()
    }
    return Cut(step * np.arange(first, stop, dtype=np.float64), motion, channels)


def _unbroken(record: Record, code: str, zero: UTCDateTime, span: tuple[float, float]) -> Trace:
    pieces = [trace for trace in record.traces if trace.id == code]
    inside = [t for t in pieces if t.stats.starttime < zero + span[1] and t.stats.endtime > zero + span[0]]
    if not inside:
        raise Record(pieces).error(f"{code} has no samples from {zero + span[0]} to {zero + span[1]}; give them")
    first, *others = sorted(inside, key=lambda trace: trace.stats.starttime)
    if others and others[0].stats.starttime < first.stats.endtime:
        raise Record(inside).error(f"these are different traces of {code} at one time; give only one")
    # A gap that reaches past the span's end is a gap too, though only one piece lies inside.
    ends = first.stats.starttime, first.stats.endtime
    if ends[1] < zero + span[1] and any(t.stats.starttime > ends[1] for t in pieces):
        raise Record(pieces).error(f"{code} has a gap after {ends[1]}; fetch it again, or leave it out")
    if ends[0] > zero + span[0] and any(t.stats.endtime < ends[0] for t in pieces):
        raise Record(pieces).error(f"{code} has a gap before {ends[0]}; fetch it again, or leave it out")
    return first


def _finite_part(trace: Trace, zero: UTCDateTime, span: tuple[float, float]) -> Trace:
    """Samples that are not numbers end it, if they lie outside the span."""
    bad = trace.stats.starttime - zero + trace.stats.delta * np.flatnonzero(~np.isfinite(trace.data))
    before, after, step = bad[bad < span[0]], bad[bad > span[1]], trace.stats.delta
    start, end = zero + before[-1] + step if before.size else None, zero + after[0] - step if after.size else None
    return trace.slice(start, end)


def _check_samples(trace: Trace, zero: UTCDateTime, span: tuple[float, float]) -> None:
    record, values = Record([trace]), trace.slice(zero + span[0], zero + span[1]).data
    if not np.isfinite(trace.data).all():
        raise record.error(f"some samples of {trace.id} are not numbers; repair the trace, or leave it out")
    if values.size < 2 or not np.ptp(values):
        raise record.error(f"{trace.id} is a dead channel; leave the record out")
    flat = flat_runs(values, max(round(_FILLED / trace.stats.delta), 20))
    # A synthetic may fade to exact zeros; a gap that was filled begins with a step.
    steps = np.abs(np.diff(values))
    starts = np.flatnonzero(flat[1:] & ~flat[:-1])
    abrupt = [at for at in starts if steps[max(at - 1, 0) : at + 1].max() > 1e-3 * values.std()]
    if abrupt:
        when = max(trace.stats.starttime, zero + span[0]) + abrupt[0] * trace.stats.delta
        raise record.error(f"{trace.id} is flat after {when}, as in a gap that was filled; leave the record out")
    extreme = values == values[np.abs(values - np.median(values)).argmax()]
    if (extreme & flat_runs(values, 3)).sum() >= _CLIPPED and np.unique(values).size > 100:
        raise record.error(f"{trace.id} is clipped; leave the record out")
