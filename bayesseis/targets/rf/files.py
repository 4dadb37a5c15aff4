"""From the entries of `rf` to receiver functions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from bayesseis.config.entries import FileSet
from bayesseis.config.files import Match, passing_over_text
from bayesseis.config.text import KeyPath
from bayesseis.data.observations import RFTrace
from bayesseis.earth.geodesy import distance
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.rf.any_format import Recording, read_rf
from bayesseis.io.rf.conversions import check_conversions
from bayesseis.io.rf.filters import read_pulse
from bayesseis.io.rf.pulses import check_pulses
from bayesseis.io.rf.trace import MAX_CELL_SAMPLES, MAX_TRACES, RFOptions, left_out
from bayesseis.targets.files import FAR_STATION, CellFiles, GridFiles, options_of
from bayesseis.targets.rf.balancing import surrounds

_RADIAL = "radial receiver function"


class RFEntry(RFOptions, FileSet):
    """Receiver function files, and what they do not say of themselves."""


def read_cell(files: CellFiles, entries: Sequence[RFEntry]) -> list[RFTrace]:
    recordings: list[Recording] = []
    seen: dict[tuple[str, str], tuple[Match, dict[str, object]]] = {}
    samples, transverse = 0, list[Recording]()
    by_polarity: dict[Literal["normal", "reversed"] | None, list[RFTrace]] = {}
    for key, entry, matches in files.entries("rf", entries):
        first, repeated, options = len(recordings), False, options_of(entry)
        reading, others = with_pulse(files, key, entry), len(transverse)
        for match in (match for match in matches if not is_pulse(files, entry, match)):
            file = files.folder.open(match)
            other, earlier = seen.setdefault((file.checksum, repr((entry.columns, entry.where))), (match, options))
            if other is not match and (options == earlier or not options):
                same = "matched twice, read once" if other.identity == match.identity else "a copy, left out"
                files.notes.add(same, match.name)
                repeated = True
                continue
            if other is not match and other.identity == match.identity:
                raise files.error(
                    key, f"{match.name} is also in an entry that says otherwise of it; `exclude` it from one"
                )
            with passing_over_text(match, files.notes):
                before = len(transverse)
                new = read_rf(file, reading, files.name, files.notes, matched=match.by_pattern, transverse=transverse)
                if new or len(transverse) > before:
                    files.folder.record(file)
                recordings += new
                samples += sum(recording.rf.time.size for recording in new)
            if len(recordings) > MAX_TRACES or samples > MAX_CELL_SAMPLES:
                limits = f"{MAX_TRACES:,} receiver functions or {MAX_CELL_SAMPLES:,} samples"
                raise files.error(key, f"the cell is over the limit of {limits}; stack them, or cut them shorter")
        files.require(repeated or len(recordings) > first or len(transverse) > others, key, entry, _RADIAL)
        if not repeated and len(recordings) > first:
            _require_stations(files, recordings[first:], key, entry)
        check_pulses(own := [recording.rf for recording in recordings[first:]], entry, files.notes)
        by_polarity.setdefault(entry.polarity, []).extend(own)
    for polarity, own in by_polarity.items():
        check_conversions(own, RFOptions(polarity=polarity), files.notes)
    _note_stations(files, recordings)
    traces = _with_transverse(recordings, transverse, files.notes)
    if transverse:
        files.require(bool(traces), ("rf", 0), entries[0], _RADIAL)
    return sorted(traces, key=lambda rf: rf.source)


def is_pulse(files: CellFiles | GridFiles, entry: RFEntry, match: Match) -> bool:
    """Whether the entry's pattern has found its own pulse; if so, that is noted."""
    if found := isinstance(entry.pulse, str) and files.folder.one(entry.pulse).identity == match.identity:
        files.notes.add("the entry's pulse, left out of its traces", match.name)
    return found


def with_pulse(files: CellFiles | GridFiles, key: KeyPath, entry: RFEntry) -> RFEntry:
    """The entry with the samples of its pulse, in place of their file."""
    if not isinstance(entry.pulse, str):
        return entry
    return entry.model_copy(update={"pulse": read_pulse(files.open((*key, "pulse"), entry.pulse), entry.p_time)})


def _with_transverse(radial: Sequence[Recording], transverse: Sequence[Recording], notes: Notes) -> list[RFTrace]:
    """Each trace with its event's transverse, if the events come from enough sides for that to be of use."""

    def event(each: Recording) -> tuple[object, ...]:
        return each.station, round(each.rf.back_azimuth or 0, 2), round(each.rf.slowness, 5), each.rf.gauss

    partners = {event(each): each.rf for each in transverse}
    pairs = [(each.rf, partners.get(event(each)) if each.rf.phase == "P" else None) for each in radial]
    if not surrounds(np.array([rf.back_azimuth for rf, other in pairs if other], dtype=float)):
        for each in transverse:
            left_out("T", "P", each.rf.source.partition(" [")[0], notes)
        return [each.rf for each in radial]
    notes.add(
        f"{counted(sum(bool(other) for _, other in pairs), 'transverse trace')} kept, for harmonics of back-azimuth"
    )
    return [
        replace(rf, transverse=np.interp(rf.time, other.time, other.amplitude)) if other else rf for rf, other in pairs
    ]


def _require_stations(files: CellFiles, recordings: Sequence[Recording], key: KeyPath, entry: RFEntry) -> None:
    """`where` of SAC and HDF5 files, whose stations are known only when all are read."""
    if all(recording.station for recording in recordings):
        found = {(recording.station or "").casefold() for recording in recordings}
        if absent := [name for names in entry.where.values() for name in names if name.casefold() not in found]:
            problem = f"no receiver function is of station {some(map(quoted, absent))}; correct `where`"
            raise files.error((*key, "where"), problem)


def _note_stations(files: CellFiles, recordings: Sequence[Recording]) -> None:
    stations = sorted({recording.station for recording in recordings if recording.station})
    if len(stations) > 1:
        files.notes.add(f"the receiver functions are of {len(stations)} stations, used together: {some(stations)}")
    for lat, lon in sorted({recording.place for recording in recordings if recording.place}):
        if (away := distance(files.lat, files.lon, lat, lon)) > FAR_STATION:
            files.notes.add(f"a station in the headers, at {lat:g}, {lon:g}, is {away:.0f} km from the cell")
            break
