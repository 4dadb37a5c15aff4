"""A station's day of continuous records, on the time axis and in the directions that all stations share."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from obspy import Trace, UTCDateTime

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.notes import Notes
from bayesseis.measure.components import rotation
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.noise.correlation import DAY, NoiseRecipe
from bayesseis.measure.records import Record, is_rotated, letter_of, sort_into_records
from bayesseis.measure.resampling import as_velocity, flat_runs, high_passed, on_axis, responses, tapered

_FILLED = 20  # equal samples that count as a gap, if they also last a step of the output
_BRIDGED = 3  # steps of the output; a gap no longer is crossed by a straight line
_SHORTEST = 4  # longest periods; a piece that is shorter would be mostly taper


def prepare_day(
    traces: Sequence[Trace], start: UTCDateTime, metadata: Metadata, recipe: NoiseRecipe, notes: Notes
) -> tuple[Floats, list[str]]:
    """Up, and north and east if there are both, at each step of a day; NaN in gaps. Empty if nothing can be used.

    Of several seismometers the one with most samples is taken, and of equals the slowest. An accelerometer serves only
    where there is none. With it come the reasons for what is left out.
    """
    sensors: dict[str, list[Trace]] = defaultdict(list)
    for record in sort_into_records(traces, DAY):
        sensors[record.traces[0].id[:-1]] += record.traces
    records = [Record(sensors[code]) for code in sorted(sensors, key=lambda c: (sensors[c][0].stats.sampling_rate, c))]
    usable = [r for r in records if r.sensor == "seismometer"] or [r for r in records if r.sensor == "accelerometer"]
    best, reasons, chosen = np.zeros((0, 0)), list[str](), None
    if not usable:
        return best, [str(record.error("by its code, the channel does not record ground motion")) for record in records]
    for record in usable:
        own: list[str] = []
        try:
            motion = _sensor_day(record, start, metadata, recipe, notes, own)
        except InputError as error:
            reasons += [*own, str(error)] if not best.size else []
            continue
        if np.isfinite(motion).sum() > 1.05 * np.isfinite(best).sum():
            best, reasons, chosen = motion, own, record
        elif not best.size:
            reasons += own
        if len(best) == (1 if recipe.vertical else 3) and np.isfinite(best).mean() > 0.95:
            break
    if chosen and (len(records) > 1 or chosen.sensor == "accelerometer"):
        stats = chosen.traces[0].stats
        code = f"{stats.location}.{stats.channel[:-1]}?".removeprefix(".")
        notes.add(f"the {chosen.sensor} used is {code}", chosen.file)
    return best, reasons


def _sensor_day(
    record: Record, start: UTCDateTime, metadata: Metadata, recipe: NoiseRecipe, notes: Notes, faults: list[str]
) -> Floats:
    if any(map(is_rotated, record.traces)):
        raise record.error("the components are rotated toward one source; give them as they were recorded")
    if 0.5 * (rate := min(trace.stats.sampling_rate for trace in record.traces)) <= recipe.band[1]:
        raise record.error(f"{rate:g} samples a second are too few for {recipe.band[1]:g} Hz; lower --band")
    upright, channels = Record([trace for trace in record.traces if letter_of(trace) == "Z"]), dict[str, Floats]()
    try:
        weights = rotation(upright if recipe.vertical and upright.traces else record, metadata, 180.0, notes)
        if "T" not in weights and not recipe.vertical and len(upright.traces) < len(record.traces) > 1:
            faults.append(str(record.error("a horizontal component is missing, so there is no RR or TT")))
    except InputError as error:
        if len(upright.traces) in (0, len(record.traces)):
            raise
        weights = rotation(upright, metadata, 180.0, notes)
        faults.append(f"{error}. There is no RR or TT")
    if not weights:
        raise record.error("there is neither a vertical nor both horizontals; give them")
    names = "ZRT" if "T" in weights and not recipe.vertical else "Z"
    motion = np.full((len(names), round(DAY / recipe.step)), np.nan)
    for row, name in zip(motion, names, strict=True):
        used = {code: weight for code, weight in weights.get(name, {}).items() if abs(weight) > 1e-6}
        for code in used.keys() - channels.keys():
            pieces = [trace for trace in record.traces if trace.id == code]
            try:
                channels[code] = _channel_day(pieces, start, motion.shape[1], metadata, recipe, notes)
            except InputError as error:
                channels[code] = np.full(motion.shape[1], np.nan)
                faults.append(str(error))
                continue
            if np.isnan(channels[code]).all():
                faults.append(str(Record(pieces).error(f"{code} is dead, or only in pieces too short to use")))
        if used:
            row[:] = sum(weight * channels[code] for code, weight in used.items())
    motion[1:, np.isnan(motion[1:]).any(axis=0)] = np.nan
    return motion if np.isfinite(motion[1:]).any() else motion[:1]


def _channel_day(
    pieces: list[Trace], start: UTCDateTime, count: int, metadata: Metadata, recipe: NoiseRecipe, notes: Notes
) -> Floats:
    day, longest = np.full(count, np.nan), 1 / recipe.band[0]
    for whole in _bridged(pieces, _BRIDGED * recipe.step):
        response, own = responses([whole], metadata, notes)[0], whole.stats.delta
        bad = ~np.isfinite(whole.data) | flat_runs(whole.data, max(_FILLED, round(recipe.step / own)))
        for first, stop in np.flatnonzero(np.diff(np.concatenate([[True], bad, [True]]))).reshape(-1, 2):
            if (stop - first) * own < _SHORTEST * longest:
                continue
            piece = Trace(whole.data[first:stop], {"delta": own, "starttime": whole.stats.starttime + first * own})
            at, values = on_axis(piece, start, recipe.step)
            edge = round(0.5 * longest / recipe.step)
            values = as_velocity(tapered(values, edge, edge), recipe.step, response, whole)
            values = high_passed(values, recipe.step, 0.5 * recipe.band[0], poles=4)[max(-at, 0) : max(count - at, 0)]
            place = day[max(at, 0) :][: values.size]
            both = np.isfinite(place)
            if both.sum() > 20 * edge and np.corrcoef(place[both], values[both])[0, 1] < 0.5:
                raise Record(pieces).error(f"these are different traces of {whole.id} at one time; give only one")
            place[:] = values
    return day


def _bridged(pieces: list[Trace], longest: float) -> list[Trace]:
    """Without the gaps of up to so many seconds, where the samples on both sides keep one beat."""
    groups: list[list[Trace]] = []
    for trace in sorted(pieces, key=lambda trace: trace.stats.starttime):
        if groups and (stats := groups[-1][-1].stats).delta == trace.stats.delta:
            gap = trace.stats.starttime - stats.endtime
            beats = (trace.stats.starttime - groups[-1][0].stats.starttime) / stats.delta
            if 0.5 * stats.delta < gap <= longest + stats.delta and abs(beats - round(beats)) * stats.delta < 0.02:
                groups[-1].append(trace)
                continue
        groups.append([trace])
    joined = []
    for group in groups:
        first = group[0].stats
        starts = [round((trace.stats.starttime - first.starttime) / first.delta) for trace in group]
        values = np.full(starts[-1] + group[-1].stats.npts, np.nan)
        for at, trace in zip(starts, group, strict=True):
            values[at : at + trace.stats.npts] = trace.data
        bad = ~np.isfinite(values)
        if bad.any() and not bad.all():
            short = np.flatnonzero(bad & ~(flat_runs(bad * 1.0, round(longest / first.delta) + 2) & bad))
            values[short] = np.interp(short, np.flatnonzero(~bad), values[~bad])
        joined.append(Trace(values, dict(first, npts=values.size)))
    return joined
