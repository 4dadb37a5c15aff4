"""Which station and times each file holds, so that a task reads only the files that it needs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from obspy import Trace, UTCDateTime

from bayesseis.errors import InputError
from bayesseis.io.files import FileError, open_input
from bayesseis.io.recordings.obspy_formats import metadata_kinds
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.store import NO_VALUES, Kept
from bayesseis.measure.geometry import Event
from bayesseis.measure.records import sac_header, station_of
from bayesseis.measure.sources import HeldTrace, Recordings, TraceSource, skipping, sliced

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
    """The files that hold one station's record of an earthquake, or of a day."""

    station: str
    sources: tuple[TraceSource, ...]
    start: float
    end: float
    event: Event | None  # None: the headers must say

    def traces(self) -> list[Trace]:
        """Copies, cut to its times."""
        wholes = (source.pieces if isinstance(source, HeldTrace) else _whole(source) for source in self.sources)
        owns = ([trace for trace in whole if station_of(trace) == self.station] for whole in wholes)
        return [part.copy() for own in owns for part in sliced(own, self.start, self.end)]

    def fingerprint(self, *more: object) -> str:
        return digest(self.station, self.sources, repr(self.event), *more)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent only this part of a long trace in memory."""
        return Stretch, (self.station, tuple(each.between(self.start, self.end) for each in self.sources), *self[2:])


def index(job: Job, sources: Recordings) -> dict[str, list[Span]]:
    """Each station's spans, earliest first. Files that cannot be read are added to `sources.skipped`."""
    files = sources.seismograms
    parts = [files[first : first + _AT_ONCE] for first in range(0, len(files), _AT_ONCE)]
    slots = [job.slot(f"index/{number}", digest(part)) for number, part in enumerate(parts)]
    if all(isinstance(file, HeldTrace) for file in files):
        job = replace(job, pool=None)
    found, stations = job.map("reading headers", _indexed, parts, slots=slots), defaultdict[str, list[Span]](list)
    for part, (_, (rows, skipped)) in zip(parts, found, strict=True):
        sources.skipped += skipped
        for number, station, start, end, lat, lon in rows:
            stations[station].append(Span(start, end, part[number], lat, lon))
    return {station: sorted(stations[station], key=lambda span: span[:3]) for station in sorted(stations)}


def _indexed(part: Sequence[TraceSource]) -> Kept:
    rows, skipped = list[list[Any]](), list[str]()
    for number, source in enumerate(part):
        with skipping(skipped, source.name):
            for trace in sorted(_headers(source), key=lambda trace: (station_of(trace), trace.stats.starttime)):
                start, end = trace.stats.starttime.timestamp, trace.stats.endtime.timestamp
                if rows and rows[-1][:2] == [number, station_of(trace)] and start <= rows[-1][3] + REACH:
                    rows[-1][3] = max(rows[-1][3], end)
                else:
                    place = sac_header(trace, "stla"), sac_header(trace, "stlo")
                    rows.append([number, station_of(trace), start, end, *place])
    return NO_VALUES, [rows, skipped]


def stored_as(kind: str, *key: object) -> str:
    """The name of a slot, in one of 256 folders."""
    name = digest(*key)
    return f"{kind}/{name[:2]}/{name[2:24]}"


def _headers(source: TraceSource) -> list[Trace]:
    try:
        traces = [trace for trace in source.read(headonly=True) if trace.stats.npts and trace.stats.delta]
    except InputError:
        if "inventory" not in metadata_kinds(open_input(source.name).content[:20]):
            raise
        return []  # dataless SEED
    if not traces:
        raise FileError(source.name, "the file holds no samples; leave it out")
    return traces


@lru_cache(maxsize=1)
def _whole(source: TraceSource) -> list[Trace]:
    """One file often holds many stations or earthquakes, which then come one after another."""
    return source.read()


def stretches(stations: dict[str, list[Span]], sources: Recordings, duration: float) -> Iterator[Stretch]:
    """For each earthquake that was given, the files of `duration` after it; without any, the files that overlap."""
    events = list({repr(event): event for event in sources.metadata.events or () if event.time is not None}.values())
    origins = [UTCDateTime(event.time).timestamp for event in events]
    for station, spans in stations.items():
        (starts, ends), used = np.array([span[:2] for span in spans]).T, np.zeros(len(spans), dtype=bool)
        for event, origin in zip(events, origins, strict=True):
            if (held := np.flatnonzero((starts < origin + duration) & (ends > origin))).size:
                used[held] = True
                files = _sources([spans[i] for i in held])
                yield Stretch(station, files, origin - REACH, origin + duration + REACH, event)
        groups, end = list[list[Span]](), -np.inf
        for span in (spans[i] for i in np.flatnonzero(~used)):
            if span.start > end + REACH or span.start > groups[-1][0].start + _LONGEST:
                groups.append([])
                end = span.end
            groups[-1].append(span)
            end = max(end, span.end)
        for group in groups:
            yield Stretch(station, _sources(group), group[0].start - 1, max(span.end for span in group) + 1, None)


def _sources(spans: Sequence[Span]) -> tuple[TraceSource, ...]:
    return tuple(sorted({span.source for span in spans}))
