"""`measure delays`: an array's seismograms in, a table of delays and splitting times out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import UTCDateTime

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth
from bayesseis.errors import InputError
from bayesseis.forward.teleseismic import first_arrival
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted, some
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import Kept
from bayesseis.measure.calls import WHY_COLUMNS, Running, accepts, as_table, on_first_rank, settled, told
from bayesseis.measure.components import cut, rotation
from bayesseis.measure.delays.array import COLUMNS, SPLIT_COLUMNS, DelayRecipe, measure_array
from bayesseis.measure.delays.figure import plot_delays
from bayesseis.measure.delays.mccc import SEARCH
from bayesseis.measure.geometry import Geometry, Metadata, geometries
from bayesseis.measure.index import REACH, Stretch, index, stored_as, stretches
from bayesseis.measure.records import Record, RecordError, Row, sort_into_records
from bayesseis.measure.resampling import both_ways
from bayesseis.measure.sources import PathLike, Recordings, Supplied, find_sources, skipping
from bayesseis.results.store.destinations import checked_output

_DURATION = 2400.0  # s after an origin by which these phases have passed
_SAME_TIME, _SAME_PLACE = 20.0, 0.011  # s and degrees, by which headers of one earthquake may differ
_HYPOCENTRE = ("event_lat", "event_lon", "event_depth")
_TRANSVERSE = ("S", "sS", "ScS", "sScS", "SS")
_RADIAL = (*_TRANSVERSE, "SKS", "sSKS", "pSKS", "SKKS", "sSKKS", "PKS", "SKP", "pS", "PS", "SP", "PP", "PcS", "SKIKS")
_VERTICAL = ("P", "pP", "sP", "PcP", "PP", "PKP", "PKIKP", "PKiKP")
_ALIKE = 0.5 / DEGREE  # s/km; a phase of so nearly the same slowness crosses the array as part of the pulse
_LEAST_NOISE = 10.0  # s


@accepts(Supplied, DelayRecipe, Running, without=("load",))
def delays(files: Any, *, figures: PathLike | None = None, rejected: bool = False, **settings: Any) -> pd.DataFrame:
    """Delays of teleseismic waves across an array.

    `phase` takes S, SKS, SKKS and PKS, which are the default, or P and PKIKP. `help(bayesseis.measure)` explains the
    arguments.

    Returns
    -------
    A DataFrame with a row for each station, earthquake and phase, with `delay` and `sigma` in s. With `axis` it has
    splitting times too. With `rejected` it also has the arrivals that fail, with a `reason`.

    Examples
    --------
    >>> folder = bs.example("recordings", "recordings").parent
    >>> files = [folder / "earthquakes", folder / "stations.xml", folder / "events.xml"]
    >>> bs.measure.delays(files, phase="P", quiet=True)["station"].nunique()
    6
    """
    return on_first_rank(_lead, settings | {"files": files, "figures": figures, "rejected": rejected}, pd.DataFrame())


def _lead(pool: Pool, settings: dict[str, Any]) -> pd.DataFrame:
    recipe, running, notes = settled(DelayRecipe, settings), settled(Running, settings), Notes()
    figures = checked_output(settings["figures"], folder=True) if settings["figures"] else None
    columns, out = COLUMNS | (SPLIT_COLUMNS if recipe.axis is not None else {}), running.out
    with running.job(pool) as job:
        sources = find_sources(settled(Supplied, settings), out)
        rows, tried = _measured(job, sources, recipe, figures, notes)
        passed, rejected = ([row for row in rows if ("reason" in row) == side] for side in (False, True))
        skipped, wider = sources.skipped, columns | WHY_COLUMNS
        running.write("rejected.csv", wider, [*rejected, *({"reason": reason} for reason in skipped)])
        reasons = Counter(row["reason"].split(":")[0] for row in rejected)
        kinds = [f"  {count} rejected: {kind}" for kind, count in reasons.most_common()]
        if not passed:  # an earlier table stays
            why = [*skipped[:10], *(f"{row['file']}: {row['reason']}" for row in rejected[:10]), *kinds]
            raise InputError("\n".join(["no delay passes:", *why]) if why else "there are no seismograms; give them")
        running.write("delays.csv", columns, passed)
        if near := sum("remark" in row for row in passed):
            stations = counted(near, "station")
            pair = "PcP follows P" if recipe.is_p else "ScS follows S"
            notes.add(f"at {stations} {pair} closely, and may bias the delay; see the column remark")
        kept = Counter((row["event"], row["phase"]) for row in passed)
        if thin := some(" ".join(wave) for wave, count in kept.items() if 2 * count < tried[wave]):
            notes.add(f"most traces of {thin} were rejected, so the rest may have skipped cycles; try a lower --band")
        if not out:
            skipped += [f"{row['station']} {row['event']} {row.get('phase', '')}: {row['reason']}" for row in rejected]
        where = f"; see delays.csv in {out}." if out else "."
        line = f"{len(passed)} of {len(rows)} arrivals pass, of {counted(len(kept), 'wave')}{where}"
        table = as_table(wider, rows) if settings["rejected"] else as_table(columns, passed)
        return told(table, job.reporter, notes, skipped, [line, *kinds])


def _measured(
    job: Job, sources: Recordings, recipe: DelayRecipe, figures: Path | None, notes: Notes
) -> tuple[list[Row], dict[tuple[str, str], int]]:
    """Every arrival's row, and how many of each earthquake and phase were correlated."""
    tasks, slots, rows, motions = [], [], list[Row](), list[Floats | None]()
    for stretch in stretches(index(job, sources), sources, _DURATION):
        metadata = sources.of_station(stretch.station)
        tasks.append((stretch, replace(metadata, events=[stretch.event]) if stretch.event else metadata, recipe))
        name = stored_as("delays", stretch.station, stretch.start, stretch.sources[0].name)
        slots.append(job.slot(name, stretch.fingerprint(recipe, sources.stamps)))
    for values, (found, entries, unread) in job.map("cutting", _cut, tasks, 20, slots):
        cuts = iter(values)
        motions += [None if "reason" in row else next(cuts) for row in found]
        rows += found
        sources.skipped += unread
        notes.extend(entries)
    _name_events(rows, notes)
    waves: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, row in enumerate(rows):
        if "reason" not in row:
            waves[row["event"], row["phase"]].append(number)
    arrays = [([rows[n] for n in own], [motions[n] for n in own], recipe, figures) for own in waves.values()]
    rows = [row for row in rows if "reason" in row]
    rows += [row for found in job.map("correlating", _correlated, arrays) for row in found]
    rows.sort(key=lambda row: (row["event"], row.get("phase", ""), row["station"]))
    return rows, {wave: len(own) for wave, own in waves.items()}


def _cut(task: tuple[Stretch, Metadata, DelayRecipe]) -> Kept:
    (stretch, metadata, recipe), rows, motions, notes, skipped = task, [], [], Notes(), list[str]()
    with skipping(skipped, stretch.sources[0].name):
        for record in sort_into_records(stretch.traces(), REACH):
            with skipping(skipped, record.files):
                for row, motion in _waves(record, metadata, recipe, notes):
                    rows.append(row)
                    motions += [] if motion is None else [motion / np.nanmax(np.abs(motion))]
    return np.array(motions, dtype=np.float32), [rows, notes.entries(), skipped]


def _name_events(rows: list[Row], notes: Notes) -> None:
    """By their origin times. Where one earthquake's records differ on that or the depth, the median holds."""
    events: list[list[Row]] = []
    for row in sorted(rows, key=lambda row: row["origin"]):
        own = next((event for event in reversed(events[-20:]) if _same_event(event[0], row)), None)
        if own is None:
            events.append(own := [])
        own.append(row)
    names: Counter[str] = Counter()
    for own in events:
        origin = float(np.median([row["origin"] for row in own]))
        name = (UTCDateTime(origin) + 0.5).strftime("%Y-%m-%dT%H:%M:%S")
        names[name] += 1
        if names[name] > 1:
            notes.add(f"records of {name} differ on its epicentre, and are measured apart; give --event to join them")
        usual = {key: sorted(row[key] for row in own)[len(own) // 2] for key in _HYPOCENTRE}
        for row in own:
            row |= {"event": name + f"-{names[name]}" * (names[name] > 1), "offset": row["origin"] - origin}
            if "reason" not in row and any(row[key] != usual[key] for key in usual):
                _move_source(row, usual)
            if abs(row["offset"]) > 0.02:
                notes.add("its origin's time or place is not that of the other records, which is used", row["file"])


def _move_source(row: Row, hypocentre: Row) -> None:
    distance = arc_and_azimuth(row["lat"], row["lon"], hypocentre["event_lat"], hypocentre["event_lon"])[0]
    time = first_arrival(row["phase"], hypocentre["event_depth"], np.atleast_1d(distance))[0][0]
    if np.isnan(time):
        row["reason"] = f"distance: from the other records' hypocentre, no {row['phase']} arrives"
    row |= hypocentre | {"offset": row["offset"] + np.nan_to_num(row["time"] - time)}


def _same_event(first: Row, later: Row) -> bool:
    apart = max(abs((first[key] - later[key] + 180) % 360 - 180) for key in ("event_lat", "event_lon"))
    return bool(later["origin"] - first["origin"] < _SAME_TIME and apart < _SAME_PLACE)


def _correlated(task: tuple[list[Row], Any, DelayRecipe, Path | None]) -> list[Row]:
    rows, motions, recipe, figures = task
    aligned = measure_array(rows, np.array(motions, dtype=float).transpose(1, 0, 2), recipe)
    if aligned and figures:
        plot_delays(aligned, figures / f"{file_stem(rows[0]['event'].replace(':', ''))}_{rows[0]['phase']}.png")
    return rows


def _waves(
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
        times = {phase: event.time + time for phase, (time, _) in arrivals.items() if time > 0}
        due = [phase for phase, time in times.items() if record.start < time < record.end]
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
    """Only phases that can move the component count. ScS closes on S, as PcP does on P, and is only remarked on."""
    distance = np.array([row["distance"]])
    for rival in {"T": _TRANSVERSE, "Z": _VERTICAL}.get(recipe.components(row["phase"]), _RADIAL):
        time, slowness = np.ravel(first_arrival(rival, row["event_depth"], distance))
        gap = time - row["time"]
        if abs(gap) < recipe.min_separation and abs(slowness - row["slowness"]) > _ALIKE:
            words = f"{rival} arrives {abs(gap):.1f} s {'later' if gap > 0 else 'earlier'}"
            if (row["phase"], rival) in (("S", "ScS"), ("P", "PcP")):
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
        wanted = {"R": "the radial", "T": "the transverse", "RT": "both horizontals", "Z": "the vertical"}[names]
        mend = "give it" if recipe.is_p else "give both horizontals"
        raise record.error(f"{wanted} cannot be made of these components; {mend}")
    if record.sensor == "accelerometer" and metadata.inventory is None:
        raise record.error("an accelerometer's pulse is unlike a seismometer's; give --inventory")
    if recipe.corners[1] >= 0.5 * (rate := min(trace.stats.sampling_rate for trace in record.traces)):
        raise record.error(f"{recipe.corners[1]:g} Hz is past the Nyquist frequency, {rate / 2:g}; lower --band")
    if metadata.inventory is None:
        sentence = "with no inventory, all sensors are taken to have one response in the band"
        notes.add(sentence, record.file)
    step, (first, last) = float(time[1] - time[0]), recipe.window or SEARCH
    needed = min(first, SEARCH[0]) - recipe.reach - _LEAST_NOISE, last + recipe.reach
    spans = needed, (time[0] - 2 / recipe.corners[0], time[-1] + 2 / recipe.corners[0])
    zero = geometry.event.time + row["time"]
    found = cut(record, metadata, {n: weights[n] for n in names}, zero, spans, (step, recipe.corners[0]), notes)
    if found.time[0] > needed[0] or found.time[-1] < needed[1]:
        problem = f"it holds {found.time[0]:.0f} to {found.time[-1]:.0f} s about {row['phase']}"
        raise record.error(f"{problem}; give at least {needed[0]:.0f} to {needed[1]:.0f} s")
    filtered = [both_ways(found.motion[name], "lowpass", recipe.corners[1] * step) for name in names]
    return np.array([np.interp(time, found.time, values, np.nan, np.nan) for values in filtered])
