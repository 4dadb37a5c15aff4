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
    def rounded(value: Any, decimals: int | None) -> object:
        return value if decimals is None or value is None or not math.isfinite(value) else f"{value:z.{decimals}f}"

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        fields = ((row.get(name), decimals) for name, decimals in columns.items())
        writer.writerow(
            _field(value) if (text := rounded(value, decimals)) is value else text for value, decimals in fields
        )


def _field(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_ESCAPED) else value
    return "" if value is None or (isinstance(value, float | np.floating) and math.isnan(value)) else value
