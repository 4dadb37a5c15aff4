"""Loose traces sorted into records: the components of one sensor over one stretch of time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from bayesseis.errors import InputError
from bayesseis.measure.rates import at_one_rate

Row = dict[str, Any]  # of a table

_TEAR = 0.02  # s by which pieces may miss each other and still be joined


class RecordError(InputError):
    """Keeps the problem apart from the files' names, for a table."""

    def __init__(self, files: str, problem: str) -> None:
        super().__init__(f"{files}: {problem}")
        self.problem = problem


@dataclass(frozen=True, eq=False)
class Record:
    traces: list[Trace]  # north, or what stands for it, first; a channel with gaps has several

    @property
    def station(self) -> str:
        return station_of(self.traces[0])

    @property
    def start(self) -> UTCDateTime:
        return min(trace.stats.starttime for trace in self.traces)

    @property
    def end(self) -> UTCDateTime:
        return max(trace.stats.endtime for trace in self.traces)

    @property
    def zero(self) -> UTCDateTime:
        """Time 0 of the first trace's axis."""
        return time_zero(self.traces[0])

    @property
    def sensor(self) -> Literal["seismometer", "accelerometer", "other"]:
        """By SEED's instrument code. A mass position, for one, also comes as three components."""
        channel = self.traces[0].stats.channel.upper()
        code = channel[1] if len(channel) == 3 else "H"
        if code in "NG":
            return "accelerometer"
        return "other" if code in "ABCDEFIJKMOQRSTUVW" and channel[0] in "HBMLVU" else "seismometer"

    def header(self, name: str) -> float | None:
        """A SAC header, from the first trace that has it."""
        return next((value for trace in self.traces if (value := sac_header(trace, name)) is not None), None)

    def text(self, name: str) -> str:
        """A SAC header of text, from the first trace that has it."""
        texts = (str(trace.stats.get("sac", {}).get(name, "")).strip() for trace in self.traces)
        return next((text for text in texts if text not in ("", "-12345")), "")

    @property
    def file(self) -> str:
        """That of the first trace, for a note."""
        return str(self.traces[0].stats.get("file", ""))

    @property
    def files(self) -> str:
        names = list(dict.fromkeys(trace.stats.get("file", trace.id) for trace in self.traces))
        return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)

    def error(self, problem: str) -> "RecordError":
        return RecordError(self.files, problem)


def station_of(trace: Trace) -> str:
    return ".".join(code for code in (trace.stats.network, trace.stats.station) if code)


def letter_of(trace: Trace) -> str:
    """The component's, such as Z."""
    return str(trace.stats.channel[-1:].upper())


def is_rotated(trace: Trace) -> bool:
    return letter_of(trace) in ("R", "T")


def is_corrected(trace: Trace) -> bool:
    """Whether ObsPy has removed its response or gain, which only a trace in memory can tell."""
    steps = str(trace.stats.get("processing"))
    return "remove_response(" in steps or "remove_sensitivity(" in steps


def sac_header(trace: Trace, name: str) -> float | None:
    value = trace.stats.get("sac", {}).get(name)
    return float(str(value)) if value is not None and np.isfinite(value) and value != -12345 else None


def time_zero(trace: Trace) -> UTCDateTime:
    """SAC's reference time; in other formats, the first sample."""
    return trace.stats.starttime - (sac_header(trace, "b") or 0.0)


def sort_into_records(traces: Iterable[Trace], reach: float = 0.0) -> list[Record]:
    """By station and time. Traces whose headers name different events stay apart, even if their times overlap.

    A gap in all components ends a record if it is longer than `reach` seconds.
    """
    groups: dict[tuple[Any, ...], Stream] = defaultdict(Stream)
    for trace in traces:
        event = [sac_header(trace, name) for name in ("evla", "evlo")]
        place = event if None not in event else [sac_header(trace, "baz")]
        if trace.stats.npts:
            trace.data = trace.data.astype(float)
            groups[trace.id[:-1], *(value and round(value, 2) for value in place)].append(trace)
    records = [record for stream in groups.values() for record in _overlapping(stream, reach)]
    return sorted(records, key=lambda record: (record.station, record.start))


def _overlapping(stream: Stream, reach: float) -> Iterator[Record]:
    pieces, stream = list[Trace](), Stream(list(at_one_rate(stream)))
    for rate in sorted({trace.stats.sampling_rate for trace in stream}):
        # This joins pieces that abut and drops exact copies, and leaves all else apart.
        tear = float(np.clip(_TEAR * rate, 0.01, 0.4))
        pieces += stream.select(sampling_rate=rate).merge(-1, misalignment_threshold=tear)
    groups: list[list[Trace]] = []
    end = UTCDateTime(0)
    for trace in sorted(pieces, key=lambda trace: trace.stats.starttime):
        if not groups or trace.stats.starttime > end + reach:
            groups.append([])
            end = trace.stats.endtime
        groups[-1].append(trace)
        end = max(end, trace.stats.endtime)
    for group in groups:
        yield Record(sorted(group, key=lambda trace: "N1RE2T".find(letter_of(trace)) % 7))
