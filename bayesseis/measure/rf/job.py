"""`measure rf`: each record is deconvolved as a task, and each station's results are then judged together."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Stream, UTCDateTime

from bayesseis.errors import InputError, require
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool, describe_error
from bayesseis.jobs.store import NO_VALUES, Kept, Slot
from bayesseis.measure.calls import MOST_TOLD, Running, accepts, as_table, on_first_rank, settled, told
from bayesseis.measure.geometry import Event, Geometry, Metadata, geometries
from bayesseis.measure.index import REACH, Stretch, index, stretches
from bayesseis.measure.records import Record, RecordError, Row, sort_into_records
from bayesseis.measure.rf.deconvolution import iterative
from bayesseis.measure.rf.fetch import Request, fetch
from bayesseis.measure.rf.records import S_DEFAULTS, RFRecipe, UnwantedError, measure
from bayesseis.measure.rf.ringing import water_depth
from bayesseis.measure.rf.station import HK_COLUMNS, Judging, conclude
from bayesseis.measure.sources import Recordings, Supplied, find_sources

_DURATION = 1100.0  # s after an origin in which P's window lies
_DURATIONS = {"P": _DURATION, "S": 1600.0}
_FOLDERS = {"P": "rf", "S": "srf"}
_COLUMNS: dict[str, int | None] = dict.fromkeys(("station", "channel", "time", "gauss", "status", "reason"))
_COLUMNS |= {"snr": 1, "fit": 1, "difference": 0, "distance": 2, "back_azimuth": 1, "slowness": 5, "depth": 1}
_COLUMNS |= {"magnitude": 2, "file": None, "source": None, "remark": None}


@accepts(Supplied, RFRecipe, Judging, Request, Running)
def rf(files: Any = (), **settings: Any) -> Stream:
    """Receiver functions of teleseismic records: the radial and transverse traces that pass the quality tests.

    With `phase="S"` they are minus vertical over radial, reversed in time, and the defaults are gauss 1, window
    (-60, 40), distance (55, 85), min_snr 4 and min_fit 60. What earlier calls left in `out` is kept and returned too,
    unless this one measures the same records. `help(bayesseis.measure)` explains the arguments.

    Returns
    -------
    A Stream, in 1/s. `stats.sac` has the headers of CPS: B is the time from direct P, USER0 the Gaussian and USER4 the
    slowness in s/km. `attrs["records"]` is a table of every record's fate, and `attrs["hk"]` of each station's H-kappa
    stack. With `load=False` the traces are only written.

    Examples
    --------
    >>> folder = bs.example("recordings", "recordings").parent
    >>> files = [folder / "earthquakes", folder / "stations.xml", folder / "events.xml"]
    >>> len(bs.measure.rf(files, gauss=2.5, quiet=True).attrs["hk"])
    6
    """
    return on_first_rank(_lead, settings | {"files": files}, Stream())


def _lead(pool: Pool, settings: dict[str, Any]) -> Stream:
    given, running, notes, missed = settled(Supplied, settings), settled(Running, settings), Notes(), list[str]()
    out = running.out
    if not settings.get("fdsn") and isinstance(given.files, list | tuple) and not given.files:
        raise InputError("no seismograms were named; give FILES, or --fdsn to fetch them")
    if settings.get("water_level") is not None:
        require({"--water-level is not for the iterative method; leave one out": settings.get("method") != "iterative"})
        settings["method"] = settings.get("method") or "waterlevel"
    if isinstance(settings.get("phase"), str):
        settings["phase"] = settings["phase"].upper()
    if settings.get("phase") == "S":
        settings |= {key: value for key, value in S_DEFAULTS.items() if settings.get(key) is None}
    recipe, judging = settled(RFRecipe, settings), settled(Judging, settings)
    request = settled(Request, settings) if settings.get("fdsn") else None
    with running.job(pool) as job, job.scratch() if request and not out else nullcontext(out or Path()) as folder:
        kept_in = _FOLDERS[recipe.phase]
        if job.store and any((job.store.work / name).exists() for name in _FOLDERS.values() if name != kept_in):
            raise InputError(f"{out} holds receiver functions of the other phase; give another folder")
        if request:
            given = fetch(request, given, recipe, folder / "recordings", job.reporter, missed)
        sources, call = find_sources(given, out), time.time_ns()  # later calls outrank earlier ones
        sources.skipped += missed
        if not (tasks := list(_tasks(job, sources, recipe))):
            raise InputError("\n".join(sources.skipped) or "there are no seismograms; give their files or folder")
        found = replace(job, prepare=_compile).map("deconvolving", partial(_measured, recipe, call), tasks, 20)
        if ringing := _ringing(tasks, found, settings.get("method"), notes):
            again = replace(recipe, method="damped")
            more = [task for task in _tasks(job, sources, again) if task[1].station in ringing]
            tasks, found = (
                tasks + more,
                [*found, *job.map("deconvolving", partial(_measured, again, call + 1), more, 20)],
            )
        results = defaultdict[str, list[Kept]](list)
        for (_, stretch, _), kept in zip(tasks, found, strict=True):
            notes.extend(kept[1]["notes"])
            results[_stem(stretch.station)].append(kept)
        folders = sorted((job.store.work / kept_in).iterdir() if job.store else map(Path, results))
        stations = [(each, [] if job.store else results[each.name]) for each in folders]
        verdicts = job.map("judging and drawing" if out else "judging", partial(conclude, judging, running), stations)
        rows, stacks = [row for each in verdicts for row in each.rows], [each.stack for each in verdicts if each.stack]
        records = rows + [{"status": "skipped", "reason": reason} for reason in sources.skipped]
        running.write("records.csv", _COLUMNS, records)
        if recipe.phase == "P":
            running.write("hk.csv", HK_COLUMNS, stacks)
        for verdict in verdicts:
            notes.extend(verdict.notes)
        skipped = _skipped([row for row in rows if row["call"] >= call], sources.skipped)
        traces, tables = [trace for each in verdicts for trace in each.traces], {"hk": as_table(HK_COLUMNS, stacks)}
        tables["records"] = as_table(_COLUMNS, records)
        return told(Stream(traces), job.reporter, notes, skipped, _closing(records, out), **tables)


def _ringing(
    tasks: Sequence[tuple[Slot, Stretch, Metadata]], found: Sequence[Kept], method: str | None, notes: Notes
) -> set[str]:
    """The stations that prove to be under water, and are to be deconvolved again."""
    records = defaultdict[str, list[Any]](list)
    for (_, stretch, _), (_, facts) in zip(tasks, found, strict=True):
        records[stretch.station] += facts.get("echoes", [])
    depths = {station: depth for station, own in records.items() if (depth := water_depth(own))}
    for station, depth in depths.items():
        outcome = "so they are damped in the deconvolution" if method is None else "which --method damped copes with"
        notes.add(
            f"at {station} the verticals ring as under water, {outcome}; the echo gives water_depth = {depth:.2f}"
        )
    return set() if method else set(depths)


def _tasks(job: Job, sources: Recordings, recipe: RFRecipe) -> Iterator[tuple[Slot, Stretch, Metadata]]:
    neighbours = _neighbours(sources.metadata.events or [])
    for stretch in stretches(index(job, sources), sources, _DURATIONS[recipe.phase]):
        metadata = sources.of_station(stretch.station, strict=False)
        if metadata.events is not None:
            metadata = replace(metadata, events=neighbours.get(id(stretch.event), []))
        name = digest(round(stretch.start), [source.name for source in stretch.sources], recipe.gauss)[:24]
        name += "-damped" * (recipe.method == "damped")
        fingerprint = stretch.fingerprint(sources.stamps, recipe, repr(metadata.events))
        yield job.slot(f"{_FOLDERS[recipe.phase]}/{_stem(stretch.station)}/{name}", fingerprint), stretch, metadata


def _skipped(new: list[Row], unread: list[str]) -> list[str]:
    """Of this call, which must have measured something."""
    rows = (row for row in new if row["status"] == "skipped")
    skipped = unread + ["{source} ({station} {channel} {time}): {reason}".format_map(row) for row in rows]
    if not any(row["status"] in ("accepted", "rejected") for row in new):
        unwanted = [f"{row['source']}: {row['reason']}" for row in new if row["status"] == "unselected"]
        raise InputError("\n".join(["no receiver function was made", *(skipped + unwanted)[:MOST_TOLD]]))
    return skipped


def _closing(records: list[Row], out: Path | None) -> list[str]:
    counts = Counter(row["status"] for row in records)
    stations = counted(len({row["station"] for row in records if row["status"] == "accepted"}), "station")
    lines = [f"{counted(counts['accepted'], 'receiver function')} of {stations}" + (f" in {out}." if out else ".")]
    if others := [f"{counts[status]} {status}" for status in ("rejected", "skipped", "unselected") if counts[status]]:
        lines.append(f"{', '.join(others)}; " + ("records.csv there" if out else 'attrs["records"]') + " says why.")
    if counts["rejected"] > 3 * counts["accepted"]:
        again = " and run again; nothing is computed twice" * bool(out)
        lines.append(f"To keep more, lower --min-snr or --min-fit{again}.")
    return lines


def _neighbours(events: Sequence[Event]) -> dict[int, list[Event]]:
    """By each event's id: itself, and then the others whose P could come at the same time."""
    timed = [event for event in events if event.time is not None]
    origins = np.array([UTCDateTime(event.time).timestamp for event in timed])
    near = (np.flatnonzero(np.abs(origins - origin) < _DURATION) for origin in origins)
    return {id(timed[n]): [timed[n], *(timed[i] for i in others if i != n)] for n, others in enumerate(near)}


def _stem(station: str) -> str:
    return file_stem(station or "unnamed")


def _compile() -> None:
    iterative(np.ones((1, 8)), np.ones(8), 1.0, 1.0, range(4))


def _measured(recipe: RFRecipe, call: int, task: tuple[Slot, Stretch, Metadata]) -> Kept:
    """Where the rows and traces are stored, only the notes and the echoes come back."""
    slot, stretch, metadata = task
    values, found = slot.read() or _compute(stretch, metadata, recipe)
    found["call"] = call
    slot.write(values, found)
    return (NO_VALUES, {key: found.get(key, []) for key in ("notes", "echoes")}) if slot.path else (values, found)


def _compute(stretch: Stretch, metadata: Metadata, recipe: RFRecipe) -> Kept:
    rows, traces, notes = [], [NO_VALUES], Notes()
    try:
        if metadata.events == []:
            raise UnwantedError(
                f"no earthquake that was given lies in it, or in the {_DURATIONS[recipe.phase]:g} s before it"
            )
        records = sort_into_records(stretch.traces(), REACH)
    except InputError as error:
        records = []
        rows.append(_facts(stretch, None, None) | _refusal(error))
    for record in records:
        geometry = None
        try:
            own = replace(metadata, events=metadata.events and metadata.events[:1])
            if stretch.event and record.end < stretch.event.time:
                continue
            geometry = geometries(record, own, notes)[0]
            for row in measure(record, geometry, metadata, recipe, notes):
                made = row.pop("traces")
                place = {"at": sum(map(len, traces)), "shape": made.shape, "method": recipe.method}
                rows.append(_facts(stretch, record, geometry) | row | place)
                traces.append(made.ravel())
        except (OSError, MemoryError):
            raise
        except Exception as error:  # noqa: BLE001  (one record must not stop the others)
            rows.append(_facts(stretch, record, geometry) | _refusal(error))
    echoes = [echo for row in rows if (echo := row.pop("echo", None))][:: len(recipe.gauss)]
    found = {"rows": rows, "widths": recipe.gauss, "notes": notes.entries(), "echoes": echoes}
    return np.concatenate(traces).astype(np.float32), found


def _refusal(error: Exception) -> dict[str, str]:
    reason = error.problem if isinstance(error, RecordError) else describe_error(error)
    return {"status": "unselected" if isinstance(error, UnwantedError) else "skipped", "reason": reason}


def _facts(stretch: Stretch, record: Record | None, geometry: Geometry | None) -> Row:
    event = geometry.event if geometry else stretch.event
    when = event.time if event and event.time else record.start if record else stretch.start
    facts = {"station": stretch.station, "seconds": float(when), "channel": "", "source": stretch.sources[0].name}
    facts |= {"start": stretch.start, "end": stretch.end, "first_file": stretch.sources[0].name}
    if record:
        stats = record.traces[0].stats
        facts |= {"channel": f"{stats.location}.{stats.channel[:-1]}".strip("."), "source": record.files}
        facts |= {"start": record.start.timestamp, "end": record.end.timestamp, "sensor": record.sensor}
        facts |= {"rate": stats.sampling_rate, "code": stats.station, "network": stats.network}
    if geometry and event:
        facts |= {name: getattr(geometry, name) for name in ("lat", "lon", "distance", "back_azimuth")}
        facts |= {"evla": event.lat, "evlo": event.lon, "depth": event.depth, "magnitude": event.magnitude}
    return facts
