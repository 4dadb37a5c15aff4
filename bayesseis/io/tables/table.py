"""A table of text fields that remembers the line of each row."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Bools, Floats, Ints
from bayesseis.errors import InputError
from bayesseis.io.files import FileError, quoted
from bayesseis.io.fills import is_fill
from bayesseis.io.notes import Notes, counted, some, which_lines
from bayesseis.io.tables.fields import comment, number, plain_numbers
from bayesseis.io.tables.header import Heading, plain

MAX_IMPLAUSIBLE = 0.2  # of a column's values; more are not outliers but a wrong unit or column
SKIP = "skip"  # in a user's list of columns, one that is not read
Columns = Sequence[str] | Mapping[str, str]  # the quantities in order, or each one's label in the header

_TELLING = re.compile(
    r"qual|grade|rank|rating|score|categ|class|manu|null|flag|reject|accept|valid|weight|err|sig|std|dev|unc|sd$"
    r"|^(q|qc|use|used|keep|ok|good|bad)$"
)
_RENAMED = (("quality", "kind"), ("slowness", "velocity"))  # by a user, against the header
_FILL_KEYS = ("gapvalue", "nodata", "nodatavalue", "fillvalue", "missingvalue")


class Limits(NamedTuple):
    """The least and the most that a quantity can be. NaN is neither within nor outside."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"

    def hold(self, values: Any) -> Any:
        return (values >= self.low) & (values <= self.high)

    def exclude(self, values: Floats) -> Bools:
        return (values < self.low) | (values > self.high)


class Remark(NamedTuple):
    text: str
    line: int | None = None  # None for a netCDF attribute


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # of the file
    columns: Sequence[Heading]
    rows: Sequence[Sequence[str]]  # each as long as `columns`
    lines: Sequence[int]
    header_line: int | None = None  # None for bare columns, and 0 for netCDF, which has no lines
    titles: Sequence[int] = ()  # lines above the rows that were passed over, though not marked as comments
    totals: Sequence[int] = ()  # lines below the rows that sum them up
    remarks: Sequence[tuple[int, str]] = ()  # the titles and comments above the rows, with their lines
    _groups: dict[int, dict[str, list[int]]] = field(default_factory=dict, init=False, repr=False)
    _meanings: dict[int, dict[str | float, list[int]]] = field(default_factory=dict, init=False, repr=False)

    def __contains__(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def error(self, problem: str, row: int | None = None) -> InputError:
        """An error at a row or, without one, at the header."""
        line = self.lines[row] if row is not None else self.header_line or self.lines[0]
        return FileError(self.name, problem, line)

    def refuse(self, broken: ArrayLike, problem: str, *columns: Floats | Sequence[object]) -> None:
        """Raise an error at the first row that is `broken`. Its values in `columns` fill the braces of `problem`."""
        if np.any(broken):
            row = int(np.argmax(broken))
            raise self.error(problem.format(*(column[row] for column in columns)) if columns else problem, row)

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                mend = f'rename it in the header, or set columns = {{ {name} = "its label" }}'
                raise self.error(f"no {name} column among {self.labels()}; {mend}")

    def note_titles(self, notes: Notes) -> None:
        if self.titles and not self.is_icgem:
            notes.add(f"line {some(self.titles)} passed over as a title", self.name)
        if self.totals:
            notes.add(f"line {some(self.totals)} passed over as a total or a mean", self.name)

    def note_columns(self, notes: Notes, unused: str = "not used") -> None:
        used = [c.name if c.label == c.name else f"{c.label[:40]} as {c.name}" for c in self.columns if c.name]
        form = {None: "bare columns", 0: "netCDF variables"}.get(self.header_line, "table with columns")
        notes.add(f"{form} {', '.join(used[:20])}", self.name)
        self.note_unused([column.label for column in self.columns if not column.name], notes, unused)

    def note_unused(self, labels: Sequence[str], notes: Notes, words: str) -> None:
        """The list is cut short, but never of a label that may be a grade, a flag or an error."""
        telling = [label for label in labels if _TELLING.search(plain(label))]
        if listed := telling + [label for label in labels if label and not _TELLING.search(plain(label))]:
            notes.add(f"{words}: {some(listed, max(len(telling), 5))}", self.name)

    def places_of(self, rows: Ints) -> str:
        """Where some rows are, for a note."""
        return "" if self.header_line == 0 else f" ({which_lines(self.name, (self.lines[row] for row in rows))})"

    def leave_out(self, unwanted: Bools, what: str, notes: Notes) -> Bools:
        """The other rows. Those that are unwanted, as they have `what`, are noted."""
        if (rows := np.flatnonzero(unwanted)).size:
            notes.add(f"{counted(rows.size, 'row')} with {what} left out{self.places_of(rows)}", self.name)
        return ~unwanted

    def header(self, column: str) -> dict[str, Remark]:
        """What the file says of a column, by `plain` key: in text, the `KEY: value` lines above the rows."""
        remarks, pattern = {}, r"(\w{1,40})\s(.+)" if self.is_icgem else r"([^:=]{1,40})[:=](.+)"
        for line, text in self.remarks:
            if pair := re.fullmatch(pattern, (comment(text) or text).strip(' \t,;"')):
                key, _, unit = pair[1].partition("(")
                remarks[plain(key)] = Remark(f"{pair[2].strip(' ,;')} {unit.strip(') ')}".strip(), line)
        return remarks

    @property
    def is_icgem(self) -> bool:
        """Its grids part each key from its value by spaces."""
        return any("end_of_head" in text for _, text in self.remarks)

    def plain_labels(self) -> set[str]:
        return {plain(column.label) for column in self.columns}

    def labels(self) -> str:
        return some((column.label for column in self.columns if column.label), 12)

    def index(self, name: str) -> int:
        found = [i for i, column in enumerate(self.columns) if column.name == name]
        if len(found) > 1:
            labels = " and ".join(quoted(self.columns[i].label) for i in found[:2])
            raise self.error(f"columns {labels} could both be the {name}; rename or remove one")
        if not found:
            raise self.error(f"no {name} column among {self.labels()}; name one {name} in the header")
        return found[0]

    def column(self, name: str) -> Heading:
        return self.columns[self.index(name)]

    def texts(self, name: str) -> list[str]:
        return self.texts_at(self.index(name))

    def first_texts(self, name: str) -> list[str]:
        """Of the first such column, as a date and a time may both be there; blank if there is none."""
        index = next((i for i, column in enumerate(self.columns) if column.name == name), None)
        return [""] * len(self.lines) if index is None else self.texts_at(index)

    def texts_at(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def numbers(self, name: str, *, lenient: bool = False) -> Floats:
        """A column's values, NaN at its gaps and fills. Other text is an error or, if `lenient`, a gap."""
        values, remarks = self.stated(name, lenient=lenient), self.header(name)
        declared = [number(remarks[key].text) for key in _FILL_KEYS if key in remarks]
        values[is_fill(values) | np.isin(values, [fill for fill in declared if fill is not None])] = np.nan
        return values

    def stated(self, name: str, *, lenient: bool = False) -> Floats:
        """As `numbers`, for a quantity of which 9999 is a likely value."""
        texts = self.texts(name)
        if (quick := plain_numbers(texts)) is not None:
            return quick
        values = [number(text) for text in texts]
        if not lenient and None in values:
            row = values.index(None)
            mend = "correct it, or start the line with # to leave it out"
            raise self.error(f"{name} {quoted(texts[row])} is not a number; {mend}", row)
        if any("." in text and "," not in text for text in texts):
            grouped = ["," in text and bool(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text)) for text in texts]
            mend = "use one decimal mark and no thousands separator"
            self.refuse(grouped, f"{name} {{}} has a comma where other rows have a point; {mend}", texts)
        return np.array(values, dtype=float)

    def optional(self, name: str, placeholders: Sequence[float] = (), *, lenient: bool = False) -> Floats:
        """As `numbers`, with NaN for the `placeholders` too, and throughout if the column is absent."""
        values = self.numbers(name, lenient=lenient) if name in self else self.blank()
        return np.where(np.isin(values, placeholders), np.nan, values)

    def scale(self, name: str, factors: Mapping[str, float], default: float = 1.0) -> float:
        """The factor for the unit in a column's label; `default` if it has none, or is absent."""
        unit = self.column(name).unit if name in self else None
        if unit is not None and unit not in factors:
            raise self.error(f"{name} cannot be in {quoted(unit)}; give it in {' or '.join(list(factors)[:2])}")
        return default if unit is None else factors[unit]

    def converted(self, name: str, factors: Mapping[str, float], default: float = 1.0) -> Floats:
        """A column's values in our units."""
        return self.numbers(name) * self.scale(name, factors, default)

    def blank(self) -> Floats:
        """What stands for a column that is absent."""
        return np.full(len(self.lines), np.nan)

    def groups(self, index: int) -> dict[str, list[int]]:
        """The rows that hold each value of a column. Kept, as many cells may share one table."""
        if index not in self._groups:
            groups = self._groups[index] = {}
            for row, text in enumerate(self.texts_at(index)):
                groups.setdefault(text, []).append(row)
        return self._groups[index]

    def meanings(self, index: int, meaning: Callable[[str], str | float]) -> dict[str | float, list[int]]:
        """As `groups`, with values of one meaning together. A column must always be given the same `meaning`."""
        if index not in self._meanings:
            merged = self._meanings[index] = {}
            for value, rows in self.groups(index).items():
                merged.setdefault(meaning(value), []).extend(rows)
        return self._meanings[index]

    def take(self, rows: Iterable[int]) -> "Table":
        order = sorted(rows)
        return replace(self, rows=[self.rows[i] for i in order], lines=[self.lines[i] for i in order])

    def with_column(self, name: str, value: str) -> "Table":
        return replace(self, columns=[*self.columns, Heading(name, name)], rows=[[*row, value] for row in self.rows])

    def with_texts(self, name: str, texts: Iterable[str]) -> Self:
        index = self.index(name)
        rows = [[*row[:index], text, *row[index + 1 :]] for row, text in zip(self.rows, texts, strict=True)]
        return replace(self, rows=rows)

    def with_numbers(self, name: str, values: Floats, heading: Heading) -> Self:
        return self.with_texts(name, map(repr, values.tolist())).with_heading(name, heading)

    def with_heading(self, name: str, heading: Heading) -> Self:
        return replace(self, columns=[heading if column.name == name else column for column in self.columns])

    def with_names(self, names: Iterable[str | None]) -> Self:
        """A name for each column; None leaves it unread."""
        return replace(self, columns=[c._replace(name=name) for c, name in zip(self.columns, names, strict=True)])

    def renamed(self, **names: str | None) -> Self:
        return self.with_names(names.get(column.name or "", column.name) for column in self.columns)

    def named(self, names: Columns) -> Self:
        """This table with the columns that a user, or a convention, says it has."""
        if isinstance(names, Mapping):
            wanted = {plain(label): name for name, label in names.items()}
            for label in names.values():
                if plain(label) not in self.plain_labels():
                    found = f"the header has {self.labels()}" if self.header_line else "the file has no header"
                    raise self.error(f"no column is labelled {quoted(label)} ({found}); correct `columns`")
            kept = [None if column.name in names else column.name for column in self.columns]
            given = [wanted.get(plain(c.label), name) for c, name in zip(self.columns, kept, strict=True)]
        elif len(names) > len(self.columns):
            raise self.error(f"`columns` names {len(names)} columns but the file has {len(self.columns)}; correct it")
        else:
            given = [None if name == SKIP else name for name in names] + [None] * (len(self.columns) - len(names))
            for column, name in zip(self.columns, given, strict=True):
                if name and column.name and name not in column.name and (name, column.name) not in _RENAMED:
                    problem = f"`columns` makes {quoted(column.label)} the {name}, against the header"
                    raise self.error(f"{problem}; correct one or the other")
        labelled = [c._replace(label=c.label or name or "") for c, name in zip(self.columns, given, strict=True)]
        return replace(self, columns=labelled).with_names(given)
