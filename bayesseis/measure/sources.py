"""What a `measure` command was given: which files are seismograms, and what is known of their stations and sources."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from obspy import Inventory, UTCDateTime

from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.recordings.obspy_formats import metadata_kinds, read_catalogue, read_inventory
from bayesseis.jobs.scheduler import describe_error
from bayesseis.measure.geometry import DEEPEST, Event, Metadata, catalogue_events

PathLike = str | os.PathLike[str]

_NOT_SEISMOGRAMS = (".md", ".csv", ".log", ".png", ".pdf", ".toml", ".json", ".sh", ".py", ".nc")  # in a folder


class TraceSource(NamedTuple):
    """A file, with what tells whether it has changed."""

    name: str
    size: int
    changed: int  # ns


@dataclass(frozen=True)
class Given:
    """A command's arguments that say what to measure."""

    files: Sequence[PathLike]
    catalogue: PathLike | None = None
    inventory: Sequence[PathLike] = ()
    event: Sequence[Any] | None = None
    responses: bool = True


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
            self._stations[station] = replace(
                self.metadata, inventory=inventory, needs_response=strict and self._any_response
            )
        return self._stations[station]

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


def find_sources(given: Given, out: Path | None) -> Recordings:
    """Folders but `out` are searched, and catalogues and inventories among the files are told by their content."""
    kinds: dict[str, list[TraceSource]] = {"traces": [], "catalogue": [], "inventory": []}
    for source in dict.fromkeys(map(stamped, _expanded(given.files, out and out.resolve()))):
        start = b""
        with suppress(OSError, ValueError):
            if source.size > 0:
                with Path(source.name).open("rb") as file:
                    start = file.read(1000)
        for kind in metadata_kinds(start):
            kinds[kind].append(source)
    metadata, skipped = given_metadata(given.catalogue, given.inventory, given.event), list[str]()
    events, inventory = metadata.events, metadata.inventory
    for source in kinds["catalogue"] if metadata.events is None else ():
        with skipping(skipped):
            events = [*(events or ()), *catalogue_events(read_catalogue(open_input(source.name)))]
    for source in kinds["inventory"]:
        with skipping(skipped):
            inventory = (inventory or Inventory()) + read_inventory(open_input(source.name))
    stamps = [*map(stamped, given.inventory), *kinds["inventory"], given.responses]
    metadata = Metadata(events, inventory, responses=given.responses)
    return Recordings(sorted(kinds["traces"]), metadata, stamps, skipped)


def stamped(path: PathLike) -> TraceSource:
    """A file that is not there is reported when it is read."""
    with suppress(OSError, ValueError):
        status = Path(path).stat()
        return TraceSource(os.path.normpath(path), status.st_size, status.st_mtime_ns)
    return TraceSource(os.fspath(path), -1, 0)


def _expanded(files: Sequence[PathLike], out: Path | None) -> Iterator[PathLike]:
    for name in (os.fspath(each) for each in files):
        # A pattern in quotes gets past the shell's limit on the length of a command.
        for path in [name] if os.path.lexists(name) else sorted(glob.glob(name, recursive=True)) or [name]:  # noqa: PTH207
            if not os.path.isdir(path):  # noqa: PTH112  (which, unlike Path's, takes any name)
                yield path
                continue
            for folder, folders, names in os.walk(path):
                folders[:] = [each for each in folders if each[0] != "." and Path(folder, each).resolve() != out]
                wanted = (n for n in names if not n.startswith(".") and not n.lower().endswith(_NOT_SEISMOGRAMS))
                yield from (Path(folder, each) for each in wanted)


def given_metadata(
    catalogue: PathLike | None,
    inventories: Sequence[PathLike],
    event: Sequence[Any] | None,
    station: tuple[float, float] | None = None,
    back_azimuth: float | None = None,
) -> Metadata:
    if catalogue and event:
        raise InputError("both a catalogue and one earthquake were given; leave one out")
    if not np.isfinite([*(station or ()), back_azimuth or 0.0]).all():
        raise InputError("the station's place and the back-azimuth must be finite numbers, in degrees")
    events = catalogue_events(read_catalogue(open_input(catalogue))) if catalogue else None
    stations = sum((read_inventory(open_input(path)) for path in inventories), Inventory()) if inventories else None
    return Metadata([_event(*event)] if event else events, stations, station, back_azimuth)


def _event(time: Any, *place: Any) -> Event:
    try:
        origin, (lat, lon, depth) = UTCDateTime(time), map(float, place)
    except (TypeError, ValueError):
        raise InputError("give the earthquake as in: 2018-08-28T22:35:13 16.76 146.87 60") from None
    if not (abs(lat) <= 90 and abs(lon) <= 360 and -10 < depth <= DEEPEST):
        raise InputError(f"no earthquake is at {lat:g}, {lon:g}, {depth:g}; give latitude, longitude and depth in km")
    return Event(origin, lat, lon, depth)
