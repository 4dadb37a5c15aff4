"""Where traces come from: a file, or the caller's memory. Either is read as new traces, which may be changed."""

import zlib
from contextlib import suppress
from copy import copy, deepcopy
from typing import Any, NamedTuple

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

from bayesseis.io.files import located, open_input
from bayesseis.io.recordings.obspy_formats import read_waveforms, simple_rate
from bayesseis.measure.records import letter_of, sac_header


class TraceSource(NamedTuple):
    """A file, with what tells whether it has changed."""

    name: str
    size: int
    changed: int  # ns

    def read(self, **options: Any) -> list[Trace]:
        return list(read_waveforms(open_input(self.name), **options))

    def between(self, start: float, end: float) -> "TraceSource":
        """With no more than a task of those times needs to be sent."""
        return self


class HeldTrace(TraceSource):
    """A trace in memory, whose `changed` is a checksum."""

    pieces: list[Trace]

    def read(self, **_: Any) -> list[Trace]:
        return [Trace(piece.data, deepcopy(piece.stats)) for piece in self.pieces]

    def between(self, start: float, end: float) -> TraceSource:
        part = copy(self)
        part.pieces = sliced(self.pieces, start, end)
        return part


def held(trace: Trace, number: int) -> HeldTrace:
    """As the file that it would be: in pieces between its masked samples, which it shares but cannot change."""
    name, stats = f"trace {number} ({trace.id})", deepcopy(trace.stats)
    if trace.data.dtype.kind not in "iuf" or not np.ma.count(trace.data) or not stats.delta:
        raise located(name, "the trace holds no samples of motion; leave it out")
    stats.file, sac = name, stats.get("sac", {})
    if abs((step := sac_header(trace, "delta") or np.inf) - stats.delta) < 1e-6:
        stats.sampling_rate = simple_rate(step)
    with suppress(SacHeaderTimeError):  # ObsPy's trim and slice leave B as it was
        if abs((begin := stats.starttime - get_sac_reftime(sac)) - float(sac.get("b", np.inf))) > 1e-5:
            sac["b"] = begin
    before, letter = str(sac.get("kcmpnm", "")).strip()[-1:], letter_of(trace)
    named = {"N": 0, "E": 90}.get(letter)
    if before not in ("", letter) and named is not None and sac_header(trace, "cmpaz") not in (None, named):
        problem = f"component {before} has become {letter}, but CMPAZ is still {sac['cmpaz']:g}"
        raise located(name, f"{problem}; if it was rotated, set stats.sac.cmpaz to {named}, or else keep its old name")
    sac.update({"kcmpnm": stats.channel} if sac and stats.channel else {})

    values, pieces = np.ascontiguousarray(np.ma.getdata(trace.data)).view(), []
    values.flags.writeable, checksum = False, zlib.crc32(repr(sorted(stats.items())).encode())
    edges = np.flatnonzero(np.diff(np.ma.getmaskarray(trace.data), prepend=True, append=True))
    for first, stop in edges.reshape(-1, 2).tolist():
        own, late, run = deepcopy(stats), first * stats.delta, slice(first, stop)
        own.npts, own.starttime = stop - first, stats.starttime + late
        if late and "b" in sac:
            own.sac.b = float(sac["b"]) + late
        pieces.append(Trace(values[run], own))
        checksum = zlib.crc32(repr(run).encode(), zlib.crc32(values[run].data, checksum))
    source = HeldTrace(name, values.size, checksum)
    source.pieces = pieces
    return source


def sliced(traces: list[Trace], start: float, end: float) -> list[Trace]:
    """The parts between two times, on the same SAC time axis. They share the samples."""
    first, last, parts = UTCDateTime(start), UTCDateTime(end), []
    for trace in traces:
        if trace.stats.starttime <= last and trace.stats.endtime >= first and trace.data.dtype.kind in "iuf":
            parts.append(part := trace.slice(first, last))
            if "b" in part.stats.get("sac", {}):
                part.stats.sac.b += part.stats.starttime - trace.stats.starttime
    return parts
