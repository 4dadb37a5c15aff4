"""From the paths and patterns of a configuration to files, with a checksum of each one read."""

# os.path answers False for a name that is too long or not permitted, where pathlib raises.
# ruff: noqa: PTH100, PTH111, PTH112, PTH207, PTH208

import fnmatch
import glob
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from bayesseis.config.entries import FileSet
from bayesseis.config.objects import as_file
from bayesseis.config.text import ConfigText, KeyPath
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile, open_input, quoted
from bayesseis.io.notes import Notes, some
from bayesseis.io.searching import out_of_reach
from bayesseis.io.tables.layout import NoTableError

MAX_MATCHES = 100_000  # of one pattern

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e)(\..*)?|thumbs\.db|desktop\.ini|makefile|(\.|~\$|#).*|.*~|.*finallist\.dat"
    r"|.*\.(md|rst|lst|list|log|bak|orig|swp|tmp|toml|json|ya?ml|cfg|xml|html|py|ipynb|sh|m|png|jpe?g|svg|pdf|e?ps|plt)",
    re.IGNORECASE,
)


class PatternError(InputError):
    """A path or pattern leads to no file. The fault is in the configuration, whose line the caller adds."""


class Match(NamedTuple):
    name: str  # relative to the configuration
    identity: str  # the same for every path to one file
    by_pattern: bool


@dataclass(eq=False)
class Folder:
    """The folder of the configuration, to which its paths are relative."""

    root: Path
    checksums: dict[str, str] = field(default_factory=dict)
    objects: dict[str, Any] = field(default_factory=dict)  # that stand for files, by their names

    def open(self, match: Match) -> InputFile:
        if match.name in self.objects:
            return as_file(self.objects[match.name], match.name)
        return open_input(self.root / match.name, match.name)

    def record(self, file: InputFile) -> None:
        self.checksums[file.name] = file.checksum

    def find(self, entry: FileSet, notes: Notes, *, xml: bool = False) -> list[Match]:
        """The files of an entry, sorted by name, without those that are excluded or plainly not data."""
        found: dict[str, Match] = {}
        for pattern in entry.files:
            for match in self._expand(pattern, entry.exclude):
                if match.name not in found or not match.by_pattern:
                    found[match.name] = match
        kept = []
        for name, match in sorted(found.items()):
            if any(_excludes(pattern, name) for pattern in entry.exclude):
                notes.add("excluded by the entry", name)
            elif match.by_pattern and os.path.isdir(self.root / name):
                notes.add("a folder, not searched", name)
            elif match.by_pattern and _NOT_DATA.fullmatch(PurePath(name).name.removesuffix(".xml" * xml)):
                notes.add("not data by its name, left out", name)
            else:
                kept.append(match)
        for pattern in entry.exclude:
            if not any(_excludes(pattern, name) for name in found):
                notes.add(f"exclude = {quoted(pattern)} matches none of the entry's files")
        if not kept:
            problem = f"{some(map(quoted, entry.files))} leaves no data file, only {some(sorted(found), 3)}"
            mend = "name the files"
            if folders := [name for name in sorted(found) if os.path.isdir(self.root / name)]:
                pattern = (PurePath(glob.escape(folders[0])).parent / "**/*").as_posix()
                mend += f", or search subfolders with the pattern {quoted(pattern)}"
            raise PatternError(f"{problem}; {mend}")
        return kept

    def one(self, pattern: str) -> Match:
        matches = self._expand(pattern)
        if len(matches) > 1 or os.path.isdir(self.root / pattern):
            raise PatternError(f"{quoted(pattern)} is not one file; name one")
        return matches[0]

    def _expand(self, pattern: str, exclude: Sequence[str] = ()) -> list[Match]:
        path = os.path.expanduser(pattern)
        if os.path.isdir(self.root / path):
            path = f"{glob.escape(path.rstrip('/'))}/*"
        elif path in self.objects or os.path.lexists(self.root / path):  # literally, even with brackets in its name
            return [self._match(path, by_pattern=False)]
        try:
            names = list(itertools.islice(glob.iglob(path, root_dir=self.root, recursive=True), MAX_MATCHES + 1))
            lost = list(out_of_reach(path, self.root))
        except (OSError, ValueError, RecursionError):
            names, lost = [], []
        for name, fault in lost:
            if not _NOT_DATA.fullmatch(PurePath(name).name) and not any(_excludes(each, name) for each in exclude):
                raise PatternError(f"{quoted(pattern)} reaches {name}, which {fault}, or else `exclude` it")
        if len(names) > MAX_MATCHES:
            raise PatternError(f"{quoted(pattern)} matches more than the limit of {MAX_MATCHES:,} files; narrow it")
        if not names:
            raise PatternError(f"{quoted(pattern)} matches no file; {self._advice(path)}")
        return [self._match(name, by_pattern=True) for name in names]

    def _match(self, name: str, *, by_pattern: bool) -> Match:
        path = PurePath(name)
        root = self.root.absolute()
        name = (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
        return Match(name, os.path.realpath(self.root / name), by_pattern)

    def _advice(self, pattern: str) -> str:
        """Says how far the path could be followed, and what is there."""
        folder, rest = Path(), list(PurePath(pattern).parts)
        while len(rest) > 1 and os.path.isdir(self.root / folder / rest[0]):
            folder /= rest.pop(0)
        try:
            names = sorted(name for name in os.listdir(self.root / folder) if not name.startswith("."))
        except OSError:
            return f"the folder {self.root / folder} cannot be listed; check its permissions"
        alike = [name for name in names if rest and fnmatch.fnmatchcase(name.lower(), rest[0].lower())]
        if alike and not any(fnmatch.fnmatchcase(name, rest[0]) for name in alike):
            return f"letter case counts: there is {(folder / alike[0]).as_posix()}"
        held = some(names, 4) if names else "nothing"
        return f"paths are relative to the configuration, and {os.path.abspath(self.root / folder)} holds {held}"


@dataclass(frozen=True, eq=False)
class Opener:
    """Opens the files that a configuration's keys name, and blames a key's line for one that is not there."""

    text: ConfigText
    folder: Folder

    def one(self, key: KeyPath, name: str) -> InputFile:
        with self._blaming(key):
            return self._opened(self.folder.one(name))

    def each(self, key: KeyPath, entry: FileSet, notes: Notes, *, xml: bool = False) -> Iterator[InputFile]:
        with self._blaming(key):
            matches = self.folder.find(entry, notes, xml=xml)
        return map(self._opened, matches)

    def _opened(self, match: Match) -> InputFile:
        self.folder.record(file := self.folder.open(match))
        return file

    @contextmanager
    def _blaming(self, key: KeyPath) -> Iterator[None]:
        try:
            yield
        except PatternError as error:
            raise self.text.error(
                key, f"{next(part for part in reversed(key) if isinstance(part, str))} {error}"
            ) from None


@contextmanager
def passing_over_text(match: Match, notes: Notes) -> Iterator[None]:
    """A pattern may well match notes that lie beside the data."""
    try:
        yield
    except NoTableError:
        if not match.by_pattern:
            raise
        notes.add("text with no rows of numbers, left out", match.name)


def _excludes(pattern: str, name: str) -> bool:
    """A pattern may be for the whole path or for the file's name alone."""
    pattern = PurePath(pattern).as_posix()
    return any(text == pattern or fnmatch.fnmatchcase(text, pattern) for text in (name, PurePath(name).name))
