"""`measure rf`: each record is deconvolved as a task, and each station's results are then judged together."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from obspy import UTCDateTime

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted
from bayesseis.io.storage import read_working, write_working
from bayesseis.io.tables.writing import write_rounded
from bayesseis.jobs.batch import NO_VALUES, WORK, Outcome, Slot, open_batch
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Pool, describe_error
from bayesseis.measure.geometry import Event, Geometry, Metadata, geometries
from bayesseis.measure.index import REACH, Stretch, index, stretches
from bayesseis.measure.records import Record, RecordError, sort_into_records
from bayesseis.measure.rf.deconvolution import iterative
from bayesseis.measure.rf.fetch import Request, fetch
from bayesseis.measure.rf.records import RFRecipe, UnwantedError, measure
from bayesseis.measure.rf.station import HK_COLUMNS, Judging, StationTask, conclude
from bayesseis.measure.sources import Given, find_sources

_DURATION = 1100.0  # s after an origin in which P's window lies
_COLUMNS = {"station": None, "channel": None, "time": None, "gauss": None, "status": None, "reason": None}
_COLUMNS_ROUNDED = {"snr": 1, "fit": 1, "difference": 0, "distance": 2, "back_azimuth": 1, "slowness": 5, "depth": 1}


@dataclass(frozen=True)
class _Deconvolving:
    slot: Slot
    stretch: Stretch
    metadata: Metadata
    recipe: RFRecipe
    call: int  # later calls outrank earlier ones


def measure_rf(
    pool: Pool, given: Given, out: Path, recipe: RFRecipe, judging: Judging, request: Request | None
) -> Outcome:
    """What earlier calls left in `out` is kept, unless this one measures the same records."""
    with open_batch(pool, out) as batch:
        missed: list[str] = []
        if request:
            given = fetch(request, given, recipe, out / "recordings", batch.stages.reporter, missed)
        sources = find_sources(given, out)
        sources.skipped += missed
        tasks, call, neighbours = [], time.time_ns(), _neighbours(sources.metadata.events or [])
        for stretch in stretches(index(batch, sources), sources, _DURATION):
            metadata = sources.of_station(stretch.station, strict=False)
            if metadata.events is not None:
                metadata = replace(metadata, events=neighbours.get(id(stretch.event), []))
            name = digest(round(stretch.start), [source.name for source in stretch.sources], recipe.gauss)[:24]
            fingerprint = stretch.fingerprint(sources.stamps, recipe, repr(metadata.events))
            tasks.append(
                _Deconvolving(
                    batch.slot(f"rf/{_stem(stretch.station)}/{name}", fingerprint), stretch, metadata, recipe, call
                )
            )
        if not tasks:
            raise InputError("\n".join(sources.skipped) or "there are no seismograms; give their files or folder")
        notes = Notes()
        for found in replace(batch, prepare=_compile).map("deconvolving", _measured, tasks, 20):
            notes.extend(found)
        folders = sorted((out / WORK / "rf").iterdir())
        verdicts = batch.map("judging and drawing", conclude, [StationTask(each, out, judging) for each in folders])
        rows = [row for verdict in verdicts for row in verdict.rows]
        unread = [{"status": "skipped", "reason": reason} for reason in sources.skipped]
        columns = _COLUMNS | _COLUMNS_ROUNDED | {"magnitude": 2, "file": None, "source": None, "remark": None}
        write_rounded(out / "records.csv", columns, rows + unread)
        write_rounded(out / "hk.csv", HK_COLUMNS, [verdict.stack for verdict in verdicts if verdict.stack])
    for verdict in verdicts:
        notes.extend(verdict.notes)
    return _outcome(rows, [row for row in rows if row["call"] == call], sources.skipped, notes, out)


def _outcome(
    rows: list[dict[str, Any]], new: list[dict[str, Any]], unread: list[str], notes: Notes, out: Path
) -> Outcome:
    skipped = unread + [
        f"{row['source']} ({row['station']} {row['channel']} {row['time']}): {row['reason']}"
        for row in new
        if row["status"] == "skipped"
    ]
    if not any(row["status"] in ("accepted", "rejected") for row in new):
        unwanted = [f"{row['source']}: {row['reason']}" for row in new if row["status"] == "unselected"]
        raise InputError("\n".join(["no receiver function was made", *(skipped + unwanted)[:20]]))
    counts = Counter(row["status"] for row in rows) + Counter(skipped=len(unread))
    stations = counted(len({row["station"] for row in rows if row["status"] == "accepted"}), "station")
    lines = [f"{counted(counts['accepted'], 'receiver function')} of {stations} in {out}."]
    if others := [f"{counts[status]} {status}" for status in ("rejected", "skipped", "unselected") if counts[status]]:
        lines.append(f"{', '.join(others)}; records.csv there says why.")
    if counts["rejected"] > 3 * counts["accepted"]:
        lines.append("To keep more, lower --min-snr or --min-fit and run again; nothing is computed twice.")
    return Outcome(lines, list(notes.sentences()), skipped)


def _neighbours(events: Sequence[Event]) -> dict[int, list[Event]]:
    """By each event's id: itself, and then the others whose P could come at the same time."""
    timed = [event for event in events if event.time is not None]
    origins = np.array([UTCDateTime(event.time).timestamp for event in timed])
    return {
        id(event): [
            event,
            *(timed[i] for i in np.flatnonzero(np.abs(origins - origin) < _DURATION) if timed[i] is not event),
        ]
        for event, origin in zip(timed, origins, strict=True)
    }


def _stem(station: str) -> str:
    return file_stem(station or "unnamed")


def _compile() -> None:
    iterative(np.ones((1, 8)), np.ones(8), 1.0, 1.0, range(4))


def _measured(task: _Deconvolving) -> Any:
    """Stores the rows and traces, and returns the notes."""
    assert task.slot.path is not None
    values, found = read_working(task.slot.path, task.slot.fingerprint) or _compute(task)
    write_working(task.slot.path, task.slot.fingerprint, values, found | {"call": task.call})
    return found["notes"]


def _compute(task: _Deconvolving) -> tuple[Floats, dict[str, Any]]:
    rows, traces, notes, stretch = [], [NO_VALUES], Notes(), task.stretch
    try:
        if task.metadata.events == []:
            raise UnwantedError(f"no earthquake that was given lies in it, or in the {_DURATION:g} s before it")
        records = sort_into_records(stretch.traces(), REACH)
    except InputError as error:
        records = []
        rows.append(_facts(stretch, None, None) | _refusal(error))
    for record in records:
        geometry = None
        try:
            own = replace(task.metadata, events=task.metadata.events and task.metadata.events[:1])
            if stretch.event and record.end < stretch.event.time:
                continue
            geometry = geometries(record, own, notes)[0]
            for each in measure(record, geometry, task.metadata, task.recipe, notes):
                place = {"at": sum(map(len, traces)), "shape": each.traces.shape, "method": task.recipe.method}
                rows.append(_facts(stretch, record, geometry) | each.facts | place)
                traces.append(each.traces.ravel())
        except (OSError, MemoryError):
            raise
        except Exception as error:  # noqa: BLE001  (one record must not stop the others)
            rows.append(_facts(stretch, record, geometry) | _refusal(error))
    return np.concatenate(traces).astype(np.float32), {
        "rows": rows,
        "widths": task.recipe.gauss,
        "notes": notes.entries(),
    }


def _refusal(error: Exception) -> dict[str, str]:
    reason = error.problem if isinstance(error, RecordError) else describe_error(error)
    return {"status": "unselected" if isinstance(error, UnwantedError) else "skipped", "reason": reason}


def _facts(stretch: Stretch, record: Record | None, geometry: Geometry | None) -> dict[str, Any]:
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
