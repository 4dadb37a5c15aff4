"""`measure delays`: an array's seismograms in, a table of delays and splitting times out."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from obspy import UTCDateTime

from bayesseis._types import Floats
from bayesseis.earth.geodesy import arc_and_azimuth
from bayesseis.errors import InputError
from bayesseis.forward.teleseismic import first_arrival
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.tables.writing import print_rounded, write_rounded
from bayesseis.jobs.batch import Outcome, Slot, open_batch
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Pool
from bayesseis.measure.delays.array import COLUMNS, SPLIT_COLUMNS, DelayRecipe, Row, measure_array
from bayesseis.measure.delays.records import shear_waves
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.index import REACH, Stretch, index, stretches
from bayesseis.measure.records import sort_into_records
from bayesseis.measure.sources import Given, find_sources, skipping
from bayesseis.results.store.destinations import checked_output

_DURATION = 2400.0  # s after an origin by which these phases have passed
_SAME_TIME, _SAME_PLACE = 20.0, 0.011  # s and degrees, by which headers of one earthquake may differ
_HYPOCENTRE = ("event_lat", "event_lon", "event_depth")


@dataclass(frozen=True)
class _Cutting:
    slot: Slot
    stretch: Stretch
    metadata: Metadata
    recipe: DelayRecipe


def measure_delays(
    pool: Pool, given: Given, recipe: DelayRecipe, out: Path | None, figures: Path | None, stream: TextIO
) -> Outcome:
    """The table goes to `stream`, unless there is a folder for it."""
    notes, figures = Notes(), figures and checked_output(figures, folder=True)
    columns = COLUMNS | (SPLIT_COLUMNS if recipe.axis is not None else {})
    with open_batch(pool, out) as batch:
        sources, tasks = find_sources(given, out), []
        for stretch in stretches(index(batch, sources), sources, _DURATION):
            metadata = sources.of_station(stretch.station)
            name = digest(stretch.station, stretch.start, stretch.sources[0].name)
            slot = batch.slot(f"delays/{name[:2]}/{name[2:24]}", stretch.fingerprint(recipe, sources.stamps))
            metadata = replace(metadata, events=[stretch.event]) if stretch.event else metadata
            tasks.append(_Cutting(slot, stretch, metadata, recipe))
        rows, motions, skipped = list[Row](), list[Floats | None](), list(sources.skipped)
        for values, (found, told, unread) in batch.map("cutting", _cut, tasks, 20):
            cuts = iter(values)
            motions += [None if "reason" in row else next(cuts) for row in found]
            rows += found
            skipped += unread
            notes.extend(told)
        _name_events(rows, notes)
        waves: dict[tuple[str, str], list[int]] = defaultdict(list)
        for number, row in enumerate(rows):
            if "reason" not in row:
                waves[row["event"], row["phase"]].append(number)
        arrays = [([rows[n] for n in own], [motions[n] for n in own], recipe, figures) for own in waves.values()]
        rows = [row for row in rows if "reason" in row]
        rows += [row for found in batch.map("correlating", _correlated, arrays) for row in found]
        rows.sort(key=lambda row: (row["event"], row.get("phase", ""), row["station"]))
        passed, rejected = ([row for row in rows if ("reason" in row) == side] for side in (False, True))
        if out:
            unread = [{"reason": reason} for reason in skipped]
            write_rounded(out / "rejected.csv", columns | {"file": None, "reason": None}, [*rejected, *unread])
        if out and passed:  # or else an earlier table stays
            write_rounded(out / "delays.csv", columns, passed)
    told = (
        [] if out else [f"{row['station']} {row['event']} {row.get('phase', '')}: {row['reason']}" for row in rejected]
    )
    kinds = [
        f"  {n} rejected: {kind}" for kind, n in Counter(r["reason"].split(":")[0] for r in rejected).most_common()
    ]
    if not passed:
        reasons = [*skipped[:10], *(f"{row['file']}: {row['reason']}" for row in rejected[:10]), *kinds]
        raise InputError(
            "\n".join(["no delay passes:", *reasons]) if reasons else "there are no seismograms; give them"
        )
    if not out:
        print_rounded(stream, columns, passed)
    if near := sum("remark" in row for row in passed):
        notes.add(f"at {counted(near, 'station')} ScS follows S closely, and may bias the delay; see the column remark")
    kept = Counter((row["event"], row["phase"]) for row in passed)
    if thin := [" ".join(wave) for wave, count in kept.items() if 2 * count < len(waves[wave])]:
        notes.add(f"most traces of {some(thin)} were rejected, so the rest may have skipped cycles; try a lower --band")
    count = counted(len({(row["event"], row["phase"]) for row in passed}), "wave")
    line = f"{len(passed)} of {len(rows)} arrivals pass, of {count}" + (f"; see delays.csv in {out}." if out else ".")
    return Outcome([line, *kinds], list(notes.sentences()), skipped + told)


def _cut(task: _Cutting) -> tuple[Floats, Any]:
    def compute() -> tuple[Floats, Any]:
        rows, motions, notes, skipped = [], [], Notes(), list[str]()
        with skipping(skipped, task.stretch.sources[0].name):
            for record in sort_into_records(task.stretch.traces(), REACH):
                with skipping(skipped, record.files):
                    for row, motion in shear_waves(record, task.metadata, task.recipe, notes):
                        rows.append(row)
                        motions += [] if motion is None else [motion / np.nanmax(np.abs(motion))]
        return np.array(motions, dtype=np.float32), [rows, notes.entries(), skipped]

    return task.slot.filled(compute)


def _name_events(rows: list[Row], notes: Notes) -> None:
    """By their origin times. Where one earthquake's records differ on that or the depth, the median holds."""
    events: list[list[Row]] = []
    for row in sorted(rows, key=lambda row: row["origin"]):
        recent = (rows for rows in reversed(events[-20:]) if row["origin"] - rows[0]["origin"] < _SAME_TIME)
        alike = (
            r for r in recent if all(_apart(r[0][key], row[key]) < _SAME_PLACE for key in ("event_lat", "event_lon"))
        )
        if (own := next(alike, None)) is None:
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


def _apart(first: float, second: float) -> float:
    return abs((first - second + 180) % 360 - 180)


def _correlated(task: tuple[list[Row], Any, DelayRecipe, Path | None]) -> list[Row]:
    rows, motions, recipe, figures = task
    aligned = measure_array(rows, np.array(motions, dtype=float).transpose(1, 0, 2), recipe)
    if aligned and figures:
        from bayesseis.measure.delays.figure import plot_delays

        plot_delays(aligned, figures / f"{file_stem(rows[0]['event'].replace(':', ''))}_{rows[0]['phase']}.png")
    return rows
