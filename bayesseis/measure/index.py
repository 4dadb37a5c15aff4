"""Which station and times each file holds, so that a task reads only the files that it needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.recordings.obspy_formats import metadata_kinds, read_waveforms
from bayesseis.jobs.batch import NO_VALUES, Batch, Slot
from bayesseis.jobs.fingerprint import digest
from bayesseis.measure.geometry import Event
from bayesseis.measure.records import sac_header, station_of
from bayesseis.measure.sources import Recordings, TraceSource, skipping

_AT_ONCE = 100  # files in a task
_LONGEST = 80_000.0  # s; continuous records are not all read as one
REACH = 200.0  # s; pieces this near are of one record


class Span(NamedTuple):
    """A stretch of one station in one file."""

    start: float  # s since 1970
    end: float
    source: TraceSource
    lat: float | None  # by SAC's headers
    lon: float | None


class Stretch(NamedTuple):
    """The files that hold one station's record of an earthquake."""

    station: str
    sources: tuple[TraceSource, ...]
    start: float
    end: float
    event: Event | None  # None: the headers must say

    def traces(self) -> list[Trace]:
        return read_traces(self.sources, self.station, self.start, self.end)

    def fingerprint(self, *more: object) -> str:
        return digest(self.station, self.sources, repr(self.event), *more)


def index(batch: Batch, sources: Recordings) -> dict[str, list[Span]]:
    """Each station's spans, earliest first. Files that cannot be read are added to `sources.skipped`."""
    files = sources.seismograms
    parts = [files[first : first + _AT_ONCE] for first in range(0, len(files), _AT_ONCE)]
    tasks = [(batch.slot(f"index/{number}", digest(part)), part) for number, part in enumerate(parts)]
    stations: dict[str, list[Span]] = defaultdict(list)
    for part, (rows, skipped) in zip(parts, batch.map("reading headers", _indexed, tasks), strict=True):
        sources.skipped += skipped
        for number, station, start, end, lat, lon in rows:
            stations[station].append(Span(start, end, part[number], lat, lon))
    return {station: sorted(stations[station], key=lambda span: span[:3]) for station in sorted(stations)}


def _indexed(task: tuple[Slot, Sequence[TraceSource]]) -> Any:
    def compute() -> tuple[Floats, Any]:
        rows, skipped = list[list[Any]](), list[str]()
        for number, source in enumerate(task[1]):
            with skipping(skipped, source.name):
                for trace in sorted(_headers(source), key=lambda trace: (station_of(trace), trace.stats.starttime)):
                    row: list[Any] = [
                        number,
                        station_of(trace),
                        trace.stats.starttime.timestamp,
                        trace.stats.endtime.timestamp,
                    ]
                    if rows and rows[-1][:2] == row[:2] and row[2] <= rows[-1][3] + REACH:
                        rows[-1][3] = max(rows[-1][3], row[3])
                    else:
                        rows.append([*row, sac_header(trace, "stla"), sac_header(trace, "stlo")])
        return NO_VALUES, [rows, skipped]

    return task[0].filled(compute)[1]


def _headers(source: TraceSource) -> list[Trace]:
    file = open_input(source.name)
    try:
        traces = [trace for trace in read_waveforms(file, headonly=True) if trace.stats.npts and trace.stats.delta]
    except InputError:
        if "inventory" not in metadata_kinds(file.content[:20]):
            raise
        return []  # dataless SEED
    if not traces:
        raise file.error("the file holds no samples; leave it out")
    return traces


def read_traces(sources: Iterable[TraceSource], station: str, start: float, end: float) -> list[Trace]:
    """Copies of one station's traces between two times."""
    first, last = UTCDateTime(start), UTCDateTime(end)
    traces = []
    for trace in (trace for source in sources for trace in _whole(source) if station_of(trace) == station):
        if trace.stats.starttime <= last and trace.stats.endtime >= first and trace.data.dtype.kind in "iuf":
            part = trace.slice(first, last).copy()
            if "b" in part.stats.get("sac", {}):
                part.stats.sac.b += part.stats.starttime - trace.stats.starttime
            traces.append(part)
    return traces


@lru_cache(maxsize=1)
def _whole(source: TraceSource) -> Stream:
    """One file often holds many stations or earthquakes, which then come one after another."""
    return read_waveforms(open_input(source.name))


def stretches(stations: dict[str, list[Span]], sources: Recordings, duration: float) -> Iterator[Stretch]:
    """For each earthquake that was given, the files of `duration` after it; without any, the files that overlap."""
    events = list({repr(event): event for event in sources.metadata.events or () if event.time is not None}.values())
    origins = [UTCDateTime(event.time).timestamp for event in events]
    for station, spans in stations.items():
        (starts, ends), used = np.array([span[:2] for span in spans]).T, np.zeros(len(spans), dtype=bool)
        for event, origin in zip(events, origins, strict=True):
            if (held := np.flatnonzero((starts < origin + duration) & (ends > origin))).size:
                used[held] = True
                yield Stretch(
                    station, _sources([spans[i] for i in held]), origin - REACH, origin + duration + REACH, event
                )
        group, end = list[Span](), -np.inf
        for span in (spans[i] for i in np.flatnonzero(~used)):
            if group and (span.start > end + REACH or span.start > group[0].start + _LONGEST):
                yield _loose(station, group)
                group, end = [], -np.inf
            group.append(span)
            end = max(end, span.end)
        if group:
            yield _loose(station, group)


def _loose(station: str, spans: Sequence[Span]) -> Stretch:
    return Stretch(station, _sources(spans), spans[0].start - 1, max(span.end for span in spans) + 1, None)


def _sources(spans: Sequence[Span]) -> tuple[TraceSource, ...]:
    return tuple(sorted({span.source for span in spans}))
