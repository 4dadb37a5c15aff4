"""The observations of one cell, from its entries in the configuration."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from bayesseis.config.entries import DispersionEntry, FileSet, RFEntry, SplittingEntry
from bayesseis.config.files import Folder, Match, PatternError, passing_over_text
from bayesseis.config.text import KeyPath
from bayesseis.data.observations import AzimuthalTerms, DispersionCurve, ReceiverFunction, SplittingMeasurement
from bayesseis.earth.geodesy import distance
from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.dispersion.curves import (
    MAX_POINTS,
    azimuthal_terms,
    cell_rows,
    check_selection,
    dispersion_curves,
    read_dispersion_table,
)
from bayesseis.io.dispersion.overlap import note_disagreement
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.models.layered import model_in
from bayesseis.io.notes import Notes, some
from bayesseis.io.rf.any_format import Recording, read_rf
from bayesseis.io.rf.pulses import check_pulses
from bayesseis.io.rf.trace import MAX_CELL_SAMPLES, MAX_TRACES
from bayesseis.io.splitting.columns import WORDS as SPLITTING_WORDS
from bayesseis.io.splitting.measurements import read_splitting_table
from bayesseis.io.tables.selection import check_where
from bayesseis.io.tables.table import Table
from bayesseis.survey.schema import CellConfig
from bayesseis.targets.anisotropy.files import MAX_MEASUREMENTS, of_cell

MAX_BRANCHES = 24  # distinct wave, kind and mode in a cell
FAR_STATION = 200.0  # km

_Entry = TypeVar("_Entry", DispersionEntry, RFEntry, SplittingEntry)


@dataclass(eq=False)
class CellReader:
    cell: CellConfig
    folder: Folder
    error: Callable[[KeyPath, str], InputError]  # at a key of this cell in the configuration
    tables: dict[tuple[str, str], Table]  # shared by the cells, so that a table of many stations is parsed once
    notes: Notes = field(default_factory=Notes)

    def dispersion(self) -> tuple[tuple[DispersionCurve, ...], tuple[AzimuthalTerms, ...]]:
        curves: list[DispersionCurve] = []
        azimuthal: list[AzimuthalTerms] = []
        used: dict[tuple[str, str], set[int]] = {}  # the lines of each file that are in `curves`
        points = 0
        for key, entry, matches in self._entries("dispersion", self.cell.dispersion):
            offered, tables = False, []
            for match in matches:
                with passing_over_text(match, self.notes):
                    whole = self._table(match, entry, read_dispersion_table)
                    tables += [whole] if entry.where else []
                    table = cell_rows(whole, entry, self.cell.name, self.notes)
                    lines = used.setdefault((self.folder.checksums[match.name], _reading(entry, table)), set())
                    fresh = [row for row, line in enumerate(table.lines) if line not in lines]
                    lines.update(table.lines)
                    if len(fresh) < len(table.rows):
                        self.notes.add("rows that are already read, here or from a copy, count once", match.name)
                    new = dispersion_curves(table.take(fresh), entry, self.notes) if fresh else []
                    offered |= bool(new) or not fresh
                    curves += new
                    azimuthal += azimuthal_terms(table.take(fresh), entry, self.notes) if new else []
                    points += sum(curve.period.size for curve in new)
                if points > MAX_POINTS:
                    raise self.error(
                        key, f"the cell is over the limit of {MAX_POINTS:,} dispersion points; average them"
                    )
            check_selection(tables, entry)
            self._require(offered, key, entry, "dispersion")
        branches = {(curve.wave, curve.kind, curve.mode) for curve in curves}
        if len(branches) > MAX_BRANCHES:
            problem = f"{len(branches)} combinations of wave, type and mode are over the limit of {MAX_BRANCHES}"
            raise self.error(("dispersion",), f"{problem}; keep the lowest, as with where = {{ mode = [0, 1, 2] }}")
        note_disagreement(curves, self.notes)
        curves.sort(key=lambda curve: (curve.source, curve.wave, curve.kind, curve.mode))
        return tuple(curves), tuple(sorted(azimuthal, key=lambda terms: (terms.source, terms.mode)))

    def splitting(self) -> tuple[SplittingMeasurement, ...]:
        found: list[SplittingMeasurement] = []
        seen: set[str] = set()
        for key, entry, matches in self._entries("splitting", self.cell.splitting):
            tables = []
            for match in matches:
                with passing_over_text(match, self.notes):
                    tables.append(self._table(match, entry, read_splitting_table))
                    found += of_cell(tables[-1], entry, self.cell, self.notes, seen)
                if len(found) > MAX_MEASUREMENTS:
                    raise self.error(key, f"the cell is over the limit of {MAX_MEASUREMENTS:,} splitting measurements")
            check_where(tables, entry.where, SPLITTING_WORDS, {})
            self._require(bool(tables and found), key, entry, "splitting measurement")
        return tuple(found)

    def receiver_functions(self) -> tuple[ReceiverFunction, ...]:
        recordings: list[Recording] = []
        seen: dict[tuple[str, str], tuple[Match, dict[str, object]]] = {}
        samples = 0
        for key, entry, matches in self._entries("rf", self.cell.rf):
            first, repeated, options = len(recordings), False, _options(entry)
            for match in matches:
                file = self.folder.open(match)
                other, earlier = seen.setdefault((file.checksum, repr((entry.columns, entry.where))), (match, options))
                if other is not match and (options == earlier or not options):
                    same = "matched twice, read once" if other.identity == match.identity else "a copy, left out"
                    self.notes.add(same, match.name)
                    repeated = True
                    continue
                if other is not match and other.identity == match.identity:
                    raise self.error(
                        key, f"{match.name} is also in an entry that says otherwise of it; `exclude` it from one"
                    )
                with passing_over_text(match, self.notes):
                    if new := read_rf(file, entry, self.cell.name, self.notes, matched=match.by_pattern):
                        self.folder.record(file)
                    recordings += new
                    samples += sum(recording.rf.time.size for recording in new)
                if len(recordings) > MAX_TRACES or samples > MAX_CELL_SAMPLES:
                    limits = f"{MAX_TRACES:,} receiver functions or {MAX_CELL_SAMPLES:,} samples"
                    raise self.error(key, f"the cell is over the limit of {limits}; stack them, or cut them shorter")
            self._require(repeated or len(recordings) > first, key, entry, "radial receiver function")
            if not repeated:
                self._require_stations(recordings[first:], key, entry)
            check_pulses([recording.rf for recording in recordings[first:]], entry, self.notes)
        self._note_stations(recordings)
        return tuple(sorted((recording.rf for recording in recordings), key=lambda rf: rf.source))

    def start_model(self) -> LayeredModel | None:
        if self.cell.start_model is None:
            return None
        try:
            file = self.folder.open(self.folder.one(self.cell.start_model))
        except PatternError as error:
            raise self.error(("start_model",), f"start_model {error}") from None
        self.folder.record(file)
        return model_in(file, self.cell.name, self.notes)

    def _entries(self, name: str, entries: Sequence[_Entry]) -> Iterator[tuple[KeyPath, _Entry, list[Match]]]:
        """Entries with their files. Those with options come first, to claim files that a plain pattern also finds."""
        for index, entry in sorted(enumerate(entries), key=lambda item: not _options(item[1])):
            try:
                yield (name, index), entry, self.folder.find(entry, self.notes)
            except PatternError as error:
                raise self.error((name, index, "files"), f"{name} {error}") from None

    def _table(self, match: Match, entry: _Entry, read: Callable[[InputFile, _Entry], Table]) -> Table:
        key = (match.name, repr((read.__name__, entry.columns)))
        if key in self.tables:
            return self.tables[key]
        file = self.folder.open(match)
        table = read(file, entry)
        self.folder.record(file)
        if entry.where or "station" in table:
            self.tables[key] = table
        return table

    def _require(self, found: bool, key: KeyPath, entry: _Entry, what: str) -> None:
        if not found:
            reasons = " ".join(sentence for sentence in self.notes.sentences() if "left out" in sentence)
            raise self.error(key, f"{some(map(quoted, entry.files))} gives no {what}; name other files. {reasons}")

    def _require_stations(self, recordings: Sequence[Recording], key: KeyPath, entry: RFEntry) -> None:
        """`where` of SAC and HDF5 files, whose stations are known only when all are read."""
        if all(recording.station for recording in recordings):
            found = {(recording.station or "").casefold() for recording in recordings}
            if absent := [name for names in entry.where.values() for name in names if name.casefold() not in found]:
                problem = f"no receiver function is of station {some(map(quoted, absent))}; correct `where`"
                raise self.error((*key, "where"), problem)

    def _note_stations(self, recordings: Sequence[Recording]) -> None:
        stations = sorted({recording.station for recording in recordings if recording.station})
        if len(stations) > 1:
            self.notes.add(f"the receiver functions are of {len(stations)} stations, used together: {some(stations)}")
        for lat, lon in sorted({recording.place for recording in recordings if recording.place}):
            if (away := distance(self.cell.lat, self.cell.lon, lat, lon)) > FAR_STATION:
                self.notes.add(f"a station in the headers, at {lat:g}, {lon:g}, is {away:.0f} km from the cell")
                break


def _options(entry: FileSet) -> dict[str, object]:
    return entry.model_dump(exclude={"files", "exclude"}, exclude_defaults=True)


def _reading(entry: DispersionEntry, table: Table) -> str:
    """What an entry makes of a row. Entries that make the same of it would count it twice."""
    stated = [getattr(entry, key) for key in ("wave", "type", "mode") if key not in table]
    return repr(([column.name for column in table.columns], [value or None for value in stated]))
