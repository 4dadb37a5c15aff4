"""The rows of a shared table that belong to one cell."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from bayesseis.errors import InputError
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, some
from bayesseis.io.tables.fields import number
from bayesseis.io.tables.header import Vocabulary, plain
from bayesseis.io.tables.table import Table

Where = Mapping[str, Sequence[str]]  # a column to the values that are kept
Synonyms = Mapping[str, Mapping[str, str]]  # a column to the meanings of its values' spellings

_COORDINATES = ("lat", "lon", "lat1", "lon1", "lat2", "lon2")


def select_rows(table: Table, where: Where, words: Vocabulary, synonyms: Synonyms, notes: Notes) -> Table:
    """The rows that meet every condition. Case does not matter, and numbers are compared by value."""
    for label, wanted in where.items():
        rows = {row for value in wanted for row in _rows_with(table, label, value, words, synonyms)}
        if not rows:
            raise _no_row([table], label, wanted, words)
        table = table.take(rows)
    for label, wanted in where.items():
        if absent := [value for value in wanted if not _rows_with(table, label, value, words, synonyms)]:
            notes.add(f"none of the rows that `where` keeps has {label} = {some(map(quoted, absent))}", table.name)
    return table


def check_where(tables: Sequence[Table], where: Where, words: Vocabulary, synonyms: Synonyms) -> None:
    """Refuse a value that is in no row of any of an entry's tables: it is misspelt."""
    for label, wanted in where.items():
        for value in wanted:
            if tables and not any(_rows_with(table, label, value, words, synonyms) for table in tables):
                raise _no_row(tables, label, [value], words)


def _rows_with(table: Table, label: str, value: str, words: Vocabulary, synonyms: Synonyms) -> Sequence[int]:
    index = _find_column(table, label, words)
    meaning = partial(_meaning, column=table.columns[index].name or "", synonyms=synonyms)
    return table.meanings(index, meaning).get(meaning(value), ())


def _no_row(tables: Sequence[Table], label: str, wanted: Sequence[str], words: Vocabulary) -> InputError:
    values = dict.fromkeys(value for table in tables for value in table.groups(_find_column(table, label, words)))
    problem = f"no row has {label} = {some(map(quoted, wanted))}; the values are {some(values, 8)}"
    return tables[0].error(f"{problem}; correct `where`")


def one_place(table: Table, cell: str | None, where: Where, words: Vocabulary, notes: Notes) -> Table:
    """The rows of one station or place: the only one, those asked for in `where`, or the one named like the cell."""
    table.note_titles(notes)
    asked = {table.columns[_find_column(table, label, words)].name for label in where}
    if "station" in asked and len(table.groups(table.index("station"))) > 1:
        notes.add(f"the rows of stations {some(table.groups(table.index('station')))} are used together", table.name)
        return table
    if "station" in table and "station" not in asked:
        table = _own_station(table, cell, notes)
    for name in ("network", *_COORDINATES):
        if name in table and name not in asked:
            values = {_meaning(value, name, {}): value for value in table.groups(table.index(name)) if value}
            if len(values) > 1:
                keys = [key for key in (_COORDINATES if name in _COORDINATES else [name]) if key in table]
                example = ", ".join(f"{key} = {quoted(table.texts(key)[0])}" for key in keys)
                problem = f"the table holds several places ({name} {some(values.values())})"
                raise table.error(f"{problem}; choose the cell's rows, as with where = {{ {example} }}")
    return table


def _own_station(table: Table, cell: str | None, notes: Notes) -> Table:
    """The cell TA.Z16A is also the station Z16A, and the other way round."""
    index = table.index("station")
    written, stations = table.groups(index), table.meanings(index, str.casefold)
    count = len(stations) - ("" in stations)
    name = (cell or "").casefold()
    network, _, code = name.replace("_", ".").rpartition(".")
    own = [key for key in (name, code) if key and key in stations][:1]
    own = own or [str(key) for key in stations if name and str(key).endswith(f".{name}")]
    if count <= 1:
        if cell and count and not own:
            notes.add(f"the rows are of station {max(written)}, which is not the cell's name", table.name)
        return table
    if len(own) != 1:
        example = f"where = {{ {table.columns[index].label} = {quoted(next(iter(written)))} }}"
        problem = f"the table holds {count} stations ({some(written)})"
        if cell is None:
            raise table.error(f"{problem}; keep the rows of one")
        raise table.error(f"{problem} and none is named {quoted(cell)}; name the cell after one, or set {example}")
    table = table.take(stations[own[0]])
    notes.add(f"station {table.rows[0][index]} picked by the cell's name, of {count} stations", table.name)
    if network and "network" in table:
        rows = [row for row, value in enumerate(table.texts("network")) if value.casefold() == network]
        table = table.take(rows) if rows else table
    return table


def _find_column(table: Table, label: str, words: Vocabulary) -> int:
    for index, column in enumerate(table.columns):
        if plain(column.label) == plain(label):
            return index
    if words.get(plain(label), "") in table:
        return table.index(words[plain(label)])
    raise table.error(f"`where` asks for a column {quoted(label)}, which is not among {table.labels()}; correct it")


def _meaning(value: str, column: str, synonyms: Synonyms) -> str | float:
    amount = number(value)
    if amount is None or math.isnan(amount) or column in ("station", "network"):
        return synonyms.get(column, {}).get(plain(value), value.casefold())
    return round(amount % 360, 6) if column.startswith("lon") else amount
