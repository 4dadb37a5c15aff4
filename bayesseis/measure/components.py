"""A window of a record as motion along known directions: checked, corrected, rotated and on one time axis."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.signal.rotate import rotate_ne_rt

from bayesseis._types import Floats
from bayesseis.io.notes import Notes
from bayesseis.measure.geometry import Metadata, gain
from bayesseis.measure.rates import abuts
from bayesseis.measure.records import Record, is_corrected, is_rotated, letter_of, sac_header
from bayesseis.measure.resampling import (
    as_velocity,
    flat_runs,
    high_passed,
    interpolated,
    on_axis,
    responses,
    tapered,
)

_FILLED = 2.0  # s of equal samples, and at least 20, that count as a gap
_CLIPPED = 8  # samples at the very highest or lowest value
_TAPER = 0.03  # of the cut
_NAMED = {"N": (0.0, 0.0), "E": (90.0, 0.0), "Z": (0.0, -90.0)}  # azimuth and dip
_ALIGNED = 0.9998  # the cosine of about a degree
_SETTLING = 6  # longest periods that are filtered on either side
_LEAST_VOLUME = 0.9  # spanned by the components' directions; 1 if they are at right angles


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
    if others and others[0].stats.delta != first.stats.delta and abuts(first, others[0]):
        raise Record(inside).error(f"{code} changes its rate after {first.stats.endtime}; resample the pieces to one")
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


def north_and_east(
    record: Record, metadata: Metadata, start: UTCDateTime, times: Floats, band: tuple[float, float], notes: Notes
) -> Floats:
    """Band-passed motion (2, time) at evenly spaced `times` after `start`.

    Each component is interpolated from its own samples, so they may start at any time and have any rate. The vertical
    is used only if the others are not level.
    """
    channels = {trace.id: trace for trace in reversed(record.traces)}
    angles = {code: _orientation(trace, metadata, notes) for code, trace in channels.items()}
    level = [code for code, (_, dip) in angles.items() if abs(dip) < 1]
    used = level if len(level) == 2 else list(angles)
    if len(level) != 2 and len(used) != 3:
        found = ", ".join(sorted(trace.stats.channel or "one unnamed" for trace in channels.values()))
        raise record.error(f"two horizontal components of one time are needed, and there is {found}; give both")
    directions = _directions(record, [angles[code] for code in used])
    traces = [_covering(record, code, start + times[0], start + times[-1]) for code in used]
    gains = [1.0 if is_corrected(trace) else gain(metadata.channel(trace)) for trace in traces]
    rows = np.array([_resampled(trace, start, times, band) for trace in traces])
    return np.linalg.solve(directions, rows / np.array(gains if all(gains) else [1.0])[:, None])[:2]


def _directions(record: Record, angles: list[tuple[float, float]]) -> Floats:
    """(component, north east down), of two level components or any three."""
    azimuth, dip = np.radians(angles).T
    axes = [np.cos(azimuth) * np.cos(dip), np.sin(azimuth) * np.cos(dip), np.sin(dip)]
    directions = np.array(axes).T[:, : len(angles)]
    if abs(np.linalg.det(directions)) < _LEAST_VOLUME:
        found = " and ".join(f"{azimuth:g}" for azimuth, _ in angles)
        raise record.error(f"the components, at azimuths {found}, are not at right angles; correct CMPAZ and CMPINC")
    return np.asarray(directions)


def rotation(record: Record, metadata: Metadata, back_azimuth: float, notes: Notes) -> dict[str, dict[str, float]]:
    """Those of Z, R and T that the record can give, each as weights of its channels.

    Z points up, R away from the source, and T 90 degrees clockwise from R. A back-azimuth of 180 gives north and east.
    """
    channels = {trace.id: trace for trace in reversed(record.traces)}
    if any(map(is_rotated, channels.values())):
        named = {code: trace for code, trace in channels.items() if letter_of(trace) in ("Z", "R", "T")}
        return {letter_of(trace): {code: _sign(trace, back_azimuth, notes)} for code, trace in named.items()}
    angles = {code: _orientation(trace, metadata, notes) for code, trace in channels.items()}
    level, found = [code for code, (_, dip) in angles.items() if abs(dip) < 1], {}
    if upright := [code for code, (_, dip) in angles.items() if abs(dip) > 89]:
        found["Z"] = {upright[0]: -float(np.sign(angles[upright[0]][1]))}
    used = level if len(level) == 2 else list(angles)
    if len(level) == 2 or len(used) == 3:
        north, east, *down = np.linalg.inv(_directions(record, [angles[code] for code in used]))
        rows = dict(zip("RT", rotate_ne_rt(north, east, back_azimuth % 360), strict=True))
        rows |= {"Z": -down[0]} if down else {}
        found |= {name: dict(zip(used, row.tolist(), strict=True)) for name, row in rows.items()}
    elif len(level) == 1 and abs(along := np.cos(np.radians(angles[level[0]][0] - back_azimuth))) > _ALIGNED:
        found["R"] = {level[0]: -float(np.sign(along))}  # rotated by SAC, which leaves the name
    return found


def _sign(trace: Trace, back_azimuth: float, notes: Notes) -> float:
    """Of a rotated trace. Its name is trusted over CMPAZ, which ObsPy's rotation leaves at 0 or 90."""
    azimuth, letter = sac_header(trace, "cmpaz"), letter_of(trace)
    if letter == "Z":
        return _upward(trace, notes)
    if azimuth is None or azimuth in (0, 90):
        return 1.0
    if np.cos(np.radians(azimuth - back_azimuth - 90 * (letter == "T"))) < _ALIGNED:
        return 1.0
    notes.add(f"by CMPAZ, {letter} points the other way than SAC's, and is turned over", trace.stats.get("file", ""))
    return -1.0


def _upward(trace: Trace, notes: Notes) -> float:
    """The sign of a vertical, by SAC's CMPINC. Of 90, some programs mean up, and those that write SEED's dip down."""
    if (incidence := sac_header(trace, "cmpinc")) == 90:
        problem = "CMPINC = 90 contradicts the name of a vertical, so its sign is not known"
        notes.add(f"{problem}; it is taken to point up: set 0 for up, or 180 for down", trace.stats.get("file", ""))
    return -1.0 if incidence == 180 else 1.0


def _orientation(trace: Trace, metadata: Metadata, notes: Notes) -> tuple[float, float]:
    channel, letter = metadata.channel(trace, notes), letter_of(trace)
    if channel and letter == "Z" and channel.dip == 0:
        notes.add("the station metadata give a Z channel no dip; it is taken to point up", trace.stats.get("file", ""))
        return _NAMED["Z"]
    if channel and channel.azimuth is not None and channel.dip is not None:
        return float(channel.azimuth), float(channel.dip)
    azimuth, incidence = sac_header(trace, "cmpaz"), sac_header(trace, "cmpinc")
    if letter == "Z" or (letter not in tuple("NE12RT") and incidence in (0, 180)):
        return 0.0, -90 * _upward(trace, notes)
    if azimuth is not None:  # CMPINC is 90 for a level sensor, but is often written as SEED's dip, 0, or as -90
        return azimuth, abs(incidence) - 90 if incidence else 0.0
    if letter not in _NAMED:
        problem = f"the azimuth of channel {trace.stats.channel!r} is not known"
        raise Record([trace]).error(f"{problem}; set CMPAZ, or give station metadata")
    notes.add("no sensor azimuth is given, so N and E are taken to point north and east", trace.stats.get("file", ""))
    return _NAMED[letter]


def _covering(record: Record, code: str, first: UTCDateTime, last: UTCDateTime) -> Trace:
    pieces = [trace for trace in record.traces if trace.id == code]
    found = [trace for trace in pieces if trace.stats.starttime <= first and last <= trace.stats.endtime]
    if len(found) > 1:
        raise Record(found).error(f"these are different traces of {code} at one time; give only one")
    if not found:
        zero = record.zero
        held = " and ".join(f"{t.stats.starttime - zero:.1f} to {t.stats.endtime - zero:.1f}" for t in pieces[:4])
        problem = f"{first - zero:.1f} to {last - zero:.1f} s are needed, and {code} holds {held} s"
        raise Record(pieces).error(f"{problem}; move the window, which counts on the time axis that starts at B")
    return found[0]


def _resampled(whole: Trace, start: UTCDateTime, times: Floats, band: tuple[float, float]) -> Floats:
    first, last, record = start + times[0], start + times[-1], Record([whole])
    if band[1] >= 0.5 * whole.stats.sampling_rate:
        raise record.error(f"{band[1]:g} Hz is past the Nyquist frequency, {whole.stats.sampling_rate / 2:g}; lower it")
    trace = whole.slice(first - _SETTLING / band[0], last + _SETTLING / band[0]).copy()
    if not np.isfinite(trace.data).all():
        raise record.error("samples near the window are not numbers; repair the trace, or leave it out")
    if not np.ptp(trace.data):
        raise record.error("the channel is dead; leave the record out")
    trace.detrend("linear")
    for side, room in (("left", first - trace.stats.starttime), ("right", trace.stats.endtime - last)):
        trace.taper(0.1, max_length=max(room, 0.0), side=side)
    trace.filter("bandpass", freqmin=band[0], freqmax=band[1], corners=2, zerophase=True)
    return interpolated(trace.data, trace.stats.starttime - start, trace.stats.delta, times)
