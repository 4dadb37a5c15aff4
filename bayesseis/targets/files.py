"""What the readers of all data types share: finding the files of a cell's or a grid's entries."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from bayesseis.config.entries import FileSet
from bayesseis.config.files import Folder, Match, Opener, PatternError
from bayesseis.config.text import KeyPath
from bayesseis.data.maps import Field
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, some
from bayesseis.io.tables.table import Table
from bayesseis.jobs.job import Job
from bayesseis.targets.settings import Reduction, SmoothingSettings

FAR_STATION = 200.0  # km from its cell

Entry = TypeVar("Entry", bound=FileSet)
# For a worker to call: it gives a cell's observations, and any note, with a {} for how many cells have it.
Deferred = Callable[[], tuple[Sequence[Any], str]]


@dataclass(frozen=True, eq=False)
class _Files:
    opener: Opener
    base: KeyPath  # of the table in the configuration
    notes: Notes

    @property
    def folder(self) -> Folder:
        return self.opener.folder

    def error(self, key: KeyPath, problem: str) -> InputError:
        return self.opener.text.error((*self.base, *key), problem)

    def open(self, key: KeyPath, pattern: str) -> InputFile:
        return self.opener.one((*self.base, *key), pattern)

    def _find(self, key: KeyPath, entry: FileSet) -> list[Match]:
        try:
            return self.folder.find(entry, self.notes)
        except PatternError as error:
            raise self.error((*key, "files"), f"{key[0]} {error}") from None


@dataclass(frozen=True, eq=False)
class CellFiles(_Files):
    name: str
    lat: float
    lon: float
    tables: dict[tuple[str, str], Table]  # shared by the cells, so that a table of many stations is parsed once

    def entries(self, name: str, entries: Sequence[Entry]) -> Iterator[tuple[KeyPath, Entry, list[Match]]]:
        """Entries with their files. Those with options come first, to claim files that a plain pattern also finds."""
        for index, entry in sorted(enumerate(entries), key=lambda item: not options_of(item[1])):
            yield (name, index), entry, self._find((name, index), entry)

    def table(self, match: Match, entry: Any, read: Callable[[InputFile, Any], Table]) -> Table:
        key = (match.name, repr((read.__name__, entry.columns)))
        if key in self.tables:
            return self.tables[key]
        file = self.folder.open(match)
        table = read(file, entry)
        self.folder.record(file)
        if entry.where or "station" in table:
            self.tables[key] = table
        return table

    def require(self, found: bool, key: KeyPath, entry: FileSet, what: str) -> None:
        if not found:
            reasons = " ".join(sentence for sentence in self.notes.sentences() if "left out" in sentence)
            raise self.error(key, f"{some(map(quoted, entry.files))} gives no {what}; name other files. {reasons}")


@dataclass(frozen=True, eq=False)
class GridFiles(_Files):
    grid: Grid
    reduction: Reduction
    smoothing: SmoothingSettings
    reconcile: bool
    job: Job
    lateral: bool = False  # a station informs only the cell that it stands in
    resolutions: list[float] = field(default_factory=list)  # km within which each map is likely to share its errors
    traced: set[tuple[float, float]] = field(default_factory=set)  # places of stations whose P traces have been read

    def matches(self, key: KeyPath, entry: FileSet, seen: set[str]) -> Iterator[Match]:
        """Each file once for each way of reading it."""
        reading = entry.model_dump_json(exclude={"files", "exclude", "range"})
        for match in self._find(key, entry):
            if match.identity + reading in seen:
                self.notes.add("matched twice, read once", match.name)
                continue
            seen.add(match.identity + reading)
            yield match

    def files(self, key: KeyPath, entry: FileSet, seen: set[str]) -> Iterator[tuple[Match, InputFile]]:
        for match in self.matches(key, entry, seen):
            file = self.folder.open(match)
            self.folder.record(file)
            yield match, file

    def outside(self, key: KeyPath, what: str, fields: Sequence[Field]) -> InputError:
        lat, lon = (np.concatenate([getattr(each, name) for each in fields]) for name in ("lat", "lon"))
        extent = f"latitudes {lat.min():g} to {lat.max():g} and longitudes {lon.min():g} to {lon.max():g}"
        return self.error(key, f"{what} has no value in the grid: its nodes have {extent}; check lat and lon in both")


def options_of(entry: FileSet) -> dict[str, object]:
    return entry.model_dump(exclude={"files", "exclude"}, exclude_defaults=True)
