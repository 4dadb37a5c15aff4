"""Writing CSV tables."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from bayesseis.io.storage import replacing, write_text

# A spreadsheet runs text that starts so as a formula. The apostrophe that prevents it is escaped too, to be reversible.
_ESCAPED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def write_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Any CSV table: numbers with all their digits, NaN as a blank, and text that no spreadsheet will run."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_field, row) for row in chain([header], rows))
    write_text(path, text.getvalue())


def write_rounded(path: Path, columns: Mapping[str, int | None], rows: Iterable[Mapping[str, Any]]) -> None:
    """`columns` gives each one's decimals, or None for all."""
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        print_rounded(file, columns, rows)


def print_rounded(file: TextIO, columns: Mapping[str, int | None], rows: Iterable[Mapping[str, Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_field(row.get(name), decimals) for name, decimals in columns.items()] for row in rows)


def _field(value: Any, decimals: int | None = None) -> object:
    if decimals is not None and value is not None and math.isfinite(value):
        return f"{value:z.{decimals}f}"
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_ESCAPED) else value
    return "" if value is None or (isinstance(value, float | np.floating) and math.isnan(value)) else value
