"""What a measurement was given: seismograms in files or in memory, and what is known of their stations and sources."""

import glob
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from obspy import Catalog, Inventory, Stream, Trace, UTCDateTime
from obspy.core import event as quakeml
from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

from bayesseis.config.objects import as_file
from bayesseis.errors import InputError
from bayesseis.io.files import FileError, open_input
from bayesseis.io.fills import is_fill
from bayesseis.io.recordings.obspy_formats import (
    metadata_kinds,
    read_catalogue,
    read_inventory,
    read_waveforms,
    simple_rate,
)
from bayesseis.io.searching import fault_of, out_of_reach
from bayesseis.jobs.scheduler import describe_error
from bayesseis.measure.geometry import DEEPEST, Event, Metadata, catalogue_events
from bayesseis.measure.records import letter_of, sac_header

PathLike = str | os.PathLike[str]

_NOT_SEISMOGRAMS = (".md", ".csv", ".log", ".png", ".pdf", ".toml", ".json", ".sh", ".py", ".nc")  # in a folder


class TraceSource(NamedTuple):
    """A file, with what tells whether it has changed. It is read as new traces, which may be changed."""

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
        raise FileError(name, "the trace holds no samples of motion; leave it out")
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
        mend = f"if it was rotated, set stats.sac.cmpaz to {named}, or else keep its old name"
        raise FileError(name, f"{problem}; {mend}")
    sac.update({"kcmpnm": stats.channel} if sac and stats.channel else {})

    values, pieces = np.ascontiguousarray(np.ma.getdata(trace.data)).view(), []
    values.flags.writeable, checksum = False, zlib.crc32(repr(sorted(stats.items())).encode())
    edges = np.flatnonzero(np.diff(np.ma.getmaskarray(trace.data) | is_fill(values), prepend=True, append=True))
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


@dataclass(frozen=True)
class Supplied:
    """The arguments that say what to measure: paths, or ObsPy's objects."""

    files: Any = ()
    catalogue: Any = None
    inventory: Any = None
    event: Any = None
    no_response: bool = False


@dataclass(eq=False)
class Recordings:
    seismograms: list[TraceSource]
    metadata: Metadata
    stamps: list[Any]  # of all behind the stations' metadata
    skipped: list[str]
    _stations: dict[str, Metadata] = field(default_factory=dict)

    def of_station(self, station: str, *, strict: bool = True) -> Metadata:
        """With only that station's part of the inventory. If `strict`, it must be as well described as the others."""
        if station not in self._stations:
            inventory = self.metadata.inventory
            if inventory is not None:
                network, _, code = station.rpartition(".")
                inventory = inventory.select(glob.escape(network) or None, glob.escape(code) or "-")
            inventory = inventory if strict else inventory or None
            needed = strict and self._any_response
            self._stations[station] = replace(self.metadata, inventory=inventory, needs_response=needed)
        return self._stations[station]

    def traces(self) -> list[Trace]:
        """All of them at once."""
        traces = []
        for source in self.seismograms:
            with skipping(self.skipped, source.name):
                traces += source.read()
        return traces

    @cached_property
    def _any_response(self) -> bool:
        return any(each.response for network in self.metadata.inventory or () for site in network for each in site)


@contextmanager
def skipping(reasons: list[str], subject: str = "") -> Iterator[None]:
    """Bad input in the block adds its reason. With a `subject`, so does any fault that is not the machine's."""
    try:
        yield
    except InputError as error:
        reasons.append(str(error))
    except (OSError, MemoryError):
        raise
    except Exception as error:
        if not subject:
            raise
        reasons.append(f"{subject}: {describe_error(error)}")


def find_sources(given: Supplied, out: Path | None, *, as_listed: bool = False) -> Recordings:
    """Folders but `out` are searched. Unless `as_listed`, files are sorted, and metadata are told by their content."""
    named = listed(given.files, "files", Trace, Inventory, Catalog)
    skipped: list[str] = []
    paths = _expanded([each for each in named if isinstance(each, str)], out and out.resolve(), skipped)
    kinds: dict[str, list[TraceSource]] = {"traces": [], "catalogue": [], "inventory": []}
    for source in dict.fromkeys(map(stamped, paths)):
        start = b""
        with suppress(OSError, ValueError):
            if source.size > 0 and not as_listed:
                with Path(source.name).open("rb") as file:
                    start = file.read(1000)
        for kind in metadata_kinds(start):
            kinds[kind].append(source)
    seismograms = kinds["traces"] if as_listed else sorted(kinds["traces"])
    for number, trace in enumerate(each for each in named if isinstance(each, Trace)):
        with skipping(skipped, f"trace {number}"):
            seismograms.append(held(trace, number))

    events, inventory, stamps = given_events(given), None, list[Any]()
    if events is None:
        for each in (*kinds["catalogue"], *(each for each in named if isinstance(each, Catalog))):
            with skipping(skipped):
                events = [*(events or ()), *_events_in(each if isinstance(each, Catalog) else each.name)]
    for each in listed(given.inventory, "inventory", Inventory) + [e for e in named if isinstance(e, Inventory)]:
        content = open_input(each) if isinstance(each, str) else as_file(each, "<inventory>")
        inventory = (inventory or Inventory()) + read_inventory(content)
        stamps.append(stamped(each) if isinstance(each, str) else content.checksum)
    for source in kinds["inventory"]:
        with skipping(skipped):
            inventory = (inventory or Inventory()) + read_inventory(open_input(source.name))
    metadata = Metadata(events, inventory, responses=not given.no_response)
    return Recordings(seismograms, metadata, [*stamps, *kinds["inventory"], metadata.responses], skipped)


def listed(given: Any, name: str, *kinds: type) -> list[Any]:
    """The paths, as text, and the objects of these kinds in a nest of lists and Streams."""
    if isinstance(given, str | os.PathLike):
        return [os.path.expanduser(given)]  # noqa: PTH111  (which, unlike Path's, leaves the rest as it is)
    if isinstance(given, kinds):
        return [given]
    if given is None or isinstance(given, Stream | list | tuple | set | Iterator):
        return [each for part in given or () for each in listed(part, name, *kinds)]
    wanted = ", ".join("Stream" if kind is Trace else kind.__name__ for kind in kinds)
    raise InputError(f"{name} cannot be of type {type(given).__name__}; give a path or an object: {wanted}")


def stamped(path: PathLike) -> TraceSource:
    """A file that is not there is reported when it is read."""
    with suppress(OSError, ValueError):
        status = Path(path).stat()
        return TraceSource(os.path.normpath(path), status.st_size, status.st_mtime_ns)
    return TraceSource(os.fspath(path), -1, 0)


def _expanded(names: Sequence[str], out: Path | None, skipped: list[str]) -> Iterator[PathLike]:
    seen = {out}
    for name in names:
        paths = [name]
        if not os.path.lexists(name):  # a pattern in quotes gets past the shell's limit on the length of a command
            paths = sorted(glob.glob(name, recursive=True)) or paths  # noqa: PTH207
            skipped += [f"{lost}: this {fault}" for lost, fault in out_of_reach(name) if lost not in paths]
        for path in paths:
            yield from _walked(path, seen, skipped) if os.path.isdir(path) else [path]  # noqa: PTH112  (any name)


def _walked(top: str, seen: set[Path | None], skipped: list[str]) -> Iterator[Path]:
    """Links to folders are followed, each folder once."""

    def lose(error: OSError) -> None:
        if fault := fault_of(error.filename):
            skipped.append(f"{error.filename}: this {fault}")

    seen.add(Path(top).resolve())
    for folder, folders, files in os.walk(top, onerror=lose, followlinks=True):
        new = {Path(folder, each).resolve(): each for each in sorted(folders, reverse=True) if each[0] != "."}
        folders[:] = sorted(each for real, each in new.items() if real not in seen)
        seen.update(new)
        wanted = (name for name in files if not name.startswith(".") and not name.lower().endswith(_NOT_SEISMOGRAMS))
        yield from (Path(folder, name) for name in wanted)


def given_events(given: Supplied) -> list[Event] | None:
    """Those of `catalogue` or `event`, which outrank any among the files."""
    catalogues = listed(given.catalogue, "catalogue", Catalog)
    if given.event is None:
        return [event for each in catalogues for event in _events_in(each)] if catalogues else None
    if catalogues:
        raise InputError("both a catalogue and one earthquake were given; leave one out")
    return _events_in(Catalog([given.event])) if isinstance(given.event, quakeml.Event) else [_event(given.event)]


def _events_in(catalogue: str | Catalog) -> list[Event]:
    return catalogue_events(read_catalogue(open_input(catalogue)) if isinstance(catalogue, str) else catalogue)


def _event(given: Any) -> Event:
    try:
        time, *place = given
        origin, (lat, lon, depth) = UTCDateTime(time), map(float, place)
    except (TypeError, ValueError):
        raise InputError("give the earthquake as in: 2018-08-28T22:35:13 16.76 146.87 60") from None
    if not (abs(lat) <= 90 and abs(lon) <= 360 and -10 < depth <= DEEPEST):
        raise InputError(f"no earthquake is at {lat:g}, {lon:g}, {depth:g}; give latitude, longitude and depth in km")
    return Event(origin, lat, lon, depth)
