"""From the entries of `rf` in a grid to each cell's traces. The workers read the files, and stack each station."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from bayesseis.config.entries import Placed
from bayesseis.config.files import Folder, Match
from bayesseis.data.observations import Phase, RFTrace
from bayesseis.io.notes import Notes, counted
from bayesseis.io.rf.any_format import read_rf
from bayesseis.io.rf.conversions import check_conversions
from bayesseis.io.rf.pulses import check_pulses
from bayesseis.jobs.shelf import Shelf, Shelved, packed
from bayesseis.targets.files import Deferred, GridFiles
from bayesseis.targets.rf.files import RFEntry, is_pulse, with_pulse
from bayesseis.targets.rf.smoothing import Station, near_stations, smoothed, stack_station
from bayesseis.targets.settings import SmoothingSettings, StackingSettings

Place = tuple[float, float]

_MOST_CHECKED = 2000  # traces of an entry


class StationEntry(Placed, RFEntry):
    """Receiver functions for a grid."""


class _Read(NamedTuple):
    name: str
    checksum: str
    notes: list[tuple[str, list[str]]]
    traces: list[tuple[Place | None, Phase, bytes | Shelved]]


def read_grid(files: GridFiles, entries: Sequence[StationEntry]) -> list[Deferred | tuple[()]]:
    traces, shelf, seen = defaultdict[Place, list[Shelved]](list), Shelf(), set[str]()
    exact = dict[Place, Place]()  # rounding joins a station's files, but may move it into the next cell
    for index, entry in enumerate(entries):
        for place, trace in _entry_traces(files, index, entry, seen, shelf):
            rounded = round(place[0], 2), round(place[1], 2)
            traces[exact.setdefault(rounded, place) if files.lateral else rounded].append(trace)
    stack = partial(_stacked, files.reduction.stacking, files.smoothing)
    stations = files.job.in_order(stack, sorted(traces.items(), key=lambda item: item[0]), together=8)
    cells = near_stations(files.grid, stations, files.smoothing, own_cell=files.lateral)
    if files.lateral and not any(cells):
        raise files.error(("rf",), f"none of {counted(len(stations), 'station')} is in the grid; check their places")
    if not any(cells):
        problem = f"none of {counted(len(stations), 'station')} lies within d2 = {files.smoothing.d2:g} km of a cell"
        raise files.error(("rf",), f"{problem}; check their places, or raise d2 in [grid.smoothing]")
    files.notes.add(f"{sum(map(len, traces.values()))} receiver functions at {counted(len(stations), 'station')}")
    if files.lateral and (beyond := len(stations) - sum(map(len, cells))):
        files.notes.add(f"{counted(beyond, 'station')} outside the grid left out, as each informs only its own cell")
    return [partial(_smoothed, near, files.smoothing) if near else () for near in cells]


def _entry_traces(
    files: GridFiles, index: int, entry: StationEntry, seen: set[str], shelf: Shelf
) -> list[tuple[Place, Shelved]]:
    key, objects, read = ("rf", index), files.folder.objects, dict[int, _Read]()
    reading = with_pulse(files, key, entry)
    tasks = [
        (Folder(files.folder.root, objects={match.name: objects[match.name]} if match.name in objects else {}), match)
        for match in files.matches(key, entry, seen)
        if not is_pulse(files, entry, match)
    ]
    for number, file in files.job.chores(partial(_read, reading), tasks):
        kept = [(*about, shelf.put(trace)) for *about, trace in file.traces if isinstance(trace, bytes)]
        read[number] = file._replace(traces=kept)  # type: ignore[arg-type]
    found = []
    for name, checksum, notes, traces in (read[number] for number in range(len(tasks))):
        files.folder.checksums[name] = checksum
        files.notes.extend(notes)
        for stated, phase, trace in traces:
            if (place := stated if entry.lat is None or entry.lon is None else (entry.lat, entry.lon)) is None:
                mend = "set STLA and STLO in it, or give each station an entry with its lat and lon"
                raise files.error(key, f"{name} does not say where its station is; {mend}")
            assert isinstance(trace, Shelved)
            found.append((place, trace))
            files.traced.update([place] * (phase == "P"))
    some_traces = [trace.load() for _, trace in found[:: 1 + len(found) // _MOST_CHECKED]]
    check_pulses(some_traces, entry, files.notes)
    if any(trace.rotation != "zr" for trace in some_traces):
        for _, own in groupby(sorted(found, key=itemgetter(0)), itemgetter(0)):
            check_conversions([trace.load() for _, trace in own], entry, files.notes)
    return found


def _read(entry: RFEntry, task: tuple[Folder, Match]) -> _Read:
    (folder, match), notes = task, Notes()
    file = folder.open(match)
    recordings = list(read_rf(file, entry, None, notes, matched=match.by_pattern, any_station=True))
    traces = [(each.place, each.rf.phase, packed(each.rf)) for each in recordings]
    return _Read(file.name, file.checksum, notes.entries(), [*traces])


def _stacked(
    stacking: StackingSettings, smoothing: SmoothingSettings, task: tuple[Place, Sequence[RFTrace | Shelved]]
) -> Station:
    """Its stacks keep only their means."""
    traces = [trace.load() if isinstance(trace, Shelved) else trace for trace in task[1]]
    station = stack_station(*task[0], traces, stacking, smoothing)
    means = [
        replace(stack, traces=stack.mean[None], sigmas=stack.sigmas[:1] * float("nan")) for stack in station.stacks
    ]
    return replace(station, stacks=means)


def _smoothed(near: Sequence[tuple[Station, float]], settings: SmoothingSettings) -> tuple[Sequence[RFTrace], str]:
    return smoothed(near, settings), ""
