"""A record's teleseismic shear waves, each cut about its predicted time."""

from collections.abc import Iterator

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth
from bayesseis.forward.teleseismic import first_arrival
from bayesseis.io.notes import Notes
from bayesseis.measure.components import cut, rotation
from bayesseis.measure.delays.array import DelayRecipe
from bayesseis.measure.delays.mccc import SEARCH
from bayesseis.measure.geometry import Geometry, Metadata, geometries
from bayesseis.measure.records import Record, RecordError, Row
from bayesseis.measure.resampling import both_ways

_TRANSVERSE = ("S", "sS", "ScS", "sScS", "SS")
_RADIAL = (*_TRANSVERSE, "SKS", "sSKS", "pSKS", "SKKS", "sSKKS", "PKS", "SKP", "pS", "PS", "SP", "PP", "PcS", "SKIKS")
_ALIKE = 0.5 / DEGREE  # s/km; a phase of so nearly the same slowness crosses the array as part of the pulse
_LEAST_NOISE = 10.0  # s


def shear_waves(
    record: Record, metadata: Metadata, recipe: DelayRecipe, notes: Notes
) -> Iterator[tuple[Row, Floats | None]]:
    """A row for each phase that is due in the record, with its motion (component, time) unless it has a reason."""
    if record.sensor == "other":
        return
    for geometry in geometries(record, metadata, notes):
        place, event = _place(record, metadata, geometry, notes), geometry.event
        assert event.time is not None and event.depth is not None  # noqa: PT018
        distance = np.array([place["distance"]])
        arrivals = {phase: np.ravel(first_arrival(phase, event.depth, distance)) for phase in recipe.phase}
        due = [
            name for name, (time, _) in arrivals.items() if time > 0 and record.start < event.time + time < record.end
        ]
        if not recipe.distance[0] <= distance[0] <= recipe.distance[1]:
            span = "{:g} to {:g}".format(*recipe.distance)
            yield place | {"reason": f"distance: {distance[0]:.1f} degrees is outside {span} (--distance)"}, None
            continue
        if not due:
            held = f"{record.start - event.time:.0f} to {record.end - event.time:.0f} s after the origin"
            problem = f"no {' or '.join(recipe.phase)} at {distance[0]:.1f} degrees arrives within {held}"
            yield place | {"reason": f"not in the record: {problem}"}, None
        for phase in due:
            row = place | {"phase": phase, "time": arrivals[phase][0], "slowness": arrivals[phase][1]}
            _check_rivals(row, recipe)
            try:
                yield row, None if "reason" in row else _motion(record, metadata, geometry, row, recipe, notes)
            except RecordError as error:
                yield row | {"reason": f"bad record: {error.problem}"}, None


def _place(record: Record, metadata: Metadata, geometry: Geometry, notes: Notes) -> Row:
    event = geometry.event
    needed = {"O": event.time, "EVDP": event.depth, "EVLA": event.lat, "EVLO": event.lon}
    if missing := [name for name, v in (needed | {"STLA": geometry.lat, "STLO": geometry.lon}).items() if v is None]:
        mend = "set those headers, or give --catalogue and --inventory"
        raise record.error(f"arrivals cannot be predicted without {', '.join(missing)}; {mend}")
    distance, back_azimuth = arc_and_azimuth(*np.array([geometry.lat, geometry.lon, event.lat, event.lon]))
    if (metres := metadata.elevation(record)) is None:
        notes.add("the station's elevation (STEL) is not set, and is left blank", record.file)
    return {
        "station": record.station,
        "lat": geometry.lat,
        "lon": geometry.lon,
        "elevation": np.nan if metres is None else metres / 1e3,
        "origin": event.time and event.time.timestamp,
        "event_lat": event.lat,
        "event_lon": event.lon,
        "event_depth": event.depth,
        "distance": float(distance),
        "back_azimuth": float(back_azimuth),
        "file": record.files,
    }


def _check_rivals(row: Row, recipe: DelayRecipe) -> None:
    """Only phases that can move the component count. ScS closes on S from 83 degrees, and is only remarked on."""
    distance = np.array([row["distance"]])
    for rival in _TRANSVERSE if recipe.components(row["phase"]) == "T" else _RADIAL:
        time, slowness = np.ravel(first_arrival(rival, row["event_depth"], distance))
        gap = time - row["time"]
        if abs(gap) < recipe.min_separation and abs(slowness - row["slowness"]) > _ALIKE:
            words = f"{rival} arrives {abs(gap):.1f} s {'later' if gap > 0 else 'earlier'}"
            if (row["phase"], rival) == ("S", "ScS"):
                row["remark"] = words
            else:
                row["reason"] = f"interference: {words} (--min-separation)"
                return


def _motion(
    record: Record, metadata: Metadata, geometry: Geometry, row: Row, recipe: DelayRecipe, notes: Notes
) -> Floats:
    names, time = recipe.components(row["phase"]), recipe.time
    weights = rotation(record, metadata, geometry.back_azimuth or 0.0, notes)
    if not set(names) <= weights.keys():
        wanted = {"R": "the radial", "T": "the transverse", "RT": "both horizontals"}[names]
        raise record.error(f"{wanted} cannot be made of these components; give both horizontals")
    if record.sensor == "accelerometer" and metadata.inventory is None:
        raise record.error("an accelerometer's pulse is unlike a seismometer's; give --inventory")
    if recipe.band[1] >= 0.5 * (rate := min(trace.stats.sampling_rate for trace in record.traces)):
        raise record.error(f"{recipe.band[1]:g} Hz is past the Nyquist frequency, {rate / 2:g}; lower --band")
    if metadata.inventory is None:
        sentence = "with no inventory, all sensors are taken to have one response in the band"
        notes.add(sentence, record.file)
    step, (first, last) = float(time[1] - time[0]), recipe.window or SEARCH
    needed = min(first, SEARCH[0]) - recipe.max_shift - _LEAST_NOISE, last + recipe.max_shift
    spans = needed, (time[0] - 2 / recipe.band[0], time[-1] + 2 / recipe.band[0])
    zero = geometry.event.time + row["time"]
    found = cut(record, metadata, {n: weights[n] for n in names}, zero, spans, (step, recipe.band[0]), notes)
    if found.time[0] > needed[0] or found.time[-1] < needed[1]:
        problem = f"it holds {found.time[0]:.0f} to {found.time[-1]:.0f} s about {row['phase']}"
        raise record.error(f"{problem}; give at least {needed[0]:.0f} to {needed[1]:.0f} s")
    filtered = [both_ways(found.motion[name], "lowpass", recipe.band[1] * step) for name in names]
    return np.array([np.interp(time, found.time, values, np.nan, np.nan) for values in filtered])
