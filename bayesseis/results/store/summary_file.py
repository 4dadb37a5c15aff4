"""summary.csv: a row a cell."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from bayesseis.errors import InputError
from bayesseis.io.storage import FORMAT_VERSION, check_version, replacing, write_text

Row = Mapping[str, Any]

COLUMNS = (
    *("cell", "lat", "lon", "status", "rhat_max", "ess_min", "cpu_seconds", "moho_linear"),
    *(f"{name}_{statistic}" for name in ("moho", "vpvs") for statistic in ("median", "sd", "q05", "q95")),
    *("reason", "warnings"),
)
POOR_FIT = 2.0  # r.m.s. whitened residual of a data set
_TEXT = ("cell", "status", "reason", "warnings")
# A spreadsheet runs text that starts so as a formula. The apostrophe that prevents it is escaped too, to be reversible.
_ESCAPED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def write_summary(path: Path, rows: Sequence[Row]) -> None:
    """The fixed columns, then any others that the rows have, then the format version."""
    columns = list(dict.fromkeys([*COLUMNS, *(key for row in rows for key in row)]))
    write_rows(path, [*columns, "format_version"], ([*map(row.get, columns), FORMAT_VERSION] for row in rows))


def write_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Any CSV table: numbers with all their digits, NaN as a blank, and text that no spreadsheet will run."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_field, row) for row in chain([header], rows))
    write_text(path, text.getvalue())


def write_rounded(path: Path, columns: Mapping[str, int | None], rows: Iterable[Row]) -> None:
    """`columns` gives each one's decimals, or None for all."""
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        print_rounded(file, columns, rows)


def print_rounded(file: TextIO, columns: Mapping[str, int | None], rows: Iterable[Row]) -> None:
    def rounded(value: Any, decimals: int | None) -> object:
        return value if decimals is None or value is None or not math.isfinite(value) else f"{value:z.{decimals}f}"

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        fields = ((row.get(name), decimals) for name, decimals in columns.items())
        writer.writerow(
            _field(value) if (text := rounded(value, decimals)) is value else text for value, decimals in fields
        )


def read_summary(path: Path) -> pd.DataFrame:
    """Numbers exactly as they were written, and text as text, be it "007" or "NA". Blanks are NaN or ""."""
    mend = "run the inversion again to rebuild it from the finished cells"
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = (row for row in csv.reader(file) if row)
        columns = {name: [row[index] for row in rows] for index, name in enumerate(header)}
    except FileNotFoundError:
        raise InputError(f"{path} is missing; {mend}") from None
    except (OSError, ValueError, IndexError, csv.Error):
        columns = {}
    if not {*COLUMNS, "format_version"} <= columns.keys():
        raise InputError(f"{path} cannot be read as a summary; {mend}")
    table = pd.DataFrame({name: _parsed(name, fields) for name, fields in columns.items()})
    for version in set(table["format_version"]):
        check_version(path, version)
    return table


def count_statuses(statuses: Iterable[str]) -> str:
    """
    >>> count_statuses(["failed", "converged", "converged"])
    '3 cells: 2 converged, 1 failed'
    """
    counts = Counter(statuses)
    parts = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    return f"{counts.total()} cell{'s' * (counts.total() != 1)}: {parts}"


def _field(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_ESCAPED) else value
    return "" if value is None or (isinstance(value, float | np.floating) and math.isnan(value)) else value


def _parsed(column: str, fields: list[str]) -> Sequence[object]:
    if column not in _TEXT:
        try:
            if column not in COLUMNS and all(field.removeprefix("-").isdecimal() for field in fields):
                return [int(field) for field in fields]
            return [float(field or "nan") for field in fields]
        except ValueError:
            pass
    return [field.removeprefix("'") for field in fields]


def likely_isotropic(row: Row) -> bool:
    """Then the row's fast direction, which is given that there is a layer, is no result."""
    return bool(row.get("p_isotropic", 0.0) > 0.5)
