"""Lines of text into fields, and fields into numbers."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayesseis._types import Floats
from bayesseis.io.files import InputFile

SPACES = " "  # the delimiter that stands for any run of white space

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(\1[0-9]{3})*(?!\1)[.,][0-9]+")
_SHEET_ERROR = r"(?:N/A|DIV/0!|VALUE!|NUM!|REF!|NULL!|NAME\?)"  # after a #, in place of a spreadsheet's value
_MISSING = re.compile(rf"|[-+]?(nan|inf(inity)?)|n/?a|null|none|[?.\u2014]|-+|\*+|#{_SHEET_ERROR}", re.IGNORECASE)
_COMMENT = re.compile(rf'"?(#(?!{_SHEET_ERROR})|%|!|//|>|```)+\s*')
_TRAILING_COMMENT = re.compile(rf"\s(#(?!{_SHEET_ERROR})|!|//)")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')

MAX_FIELDS = 10_000_000

Row = tuple[int, list[str]]  # line number and fields


def number(field: str) -> float | None:
    """A field's value: NaN for a gap or a mark of one, None for anything else that is not a number."""
    if len(field) > 64:
        return None
    if _NUMBER.fullmatch(field):
        value = float(field.replace(",", ".").replace("d", "e").replace("D", "e"))
        return value if abs(value) < 1e100 else math.nan
    if grouped := _GROUPED.fullmatch(field):
        return float(field.replace(grouped[1], "").replace(",", "."))
    return math.nan if _MISSING.fullmatch(field) else None


def plain_numbers(fields: Sequence[str]) -> Floats | None:
    """What `number` gives for each field, many times faster; None unless all are plain decimals, NaN or blank."""
    if not re.fullmatch(r"[-+.0-9eEnNaA]*", "".join(fields)) or max(map(len, fields), default=0) > 64:
        return None
    try:
        values = np.array([float(field or "nan") for field in fields])
    except ValueError:
        return None
    return np.where(np.abs(values) < 1e100, values, np.nan)


def is_number(field: str) -> bool:
    value = number(field)
    return value is not None and not math.isnan(value)


def is_blank(line: str) -> bool:
    """Whether a line holds nothing: empty, an empty row of a spreadsheet, or a rule drawn under a header."""
    return not line.strip(' \t,;|"-=_:+')


def comment(line: str) -> str | None:
    """The text of a comment line, or None for any other line."""
    line = line.lstrip()
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def without_comment(line: str) -> str:
    mark = _TRAILING_COMMENT.search(line, line.rfind('"') + 1) if "#" in line or "!" in line or "//" in line else None
    return line[: mark.start()] if mark else line


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that most of the lines use, judged from a spread of those that hold digits, if any do."""
    spread = lines[:: max(1, len(lines) // 200)]
    sample = [line for line in spread if re.search("[0-9]", line)] or spread
    votes = Counter(_delimiter(line) for line in reversed(sample))  # a tie goes to the rows, not to a title
    delimiter = votes.most_common(1)[0][0] if votes else SPACES
    parts = (field.split() for line in sample for field in line.split("\t"))
    typed = delimiter == "\t" and any(len(words) > 1 and all(map(is_number, words)) for words in parts)
    return SPACES if typed else delimiter  # typed by hand, with tabs here and spaces there


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, trimmed and unquoted, without empty ones at its end."""
    if delimiter == SPACES:
        return [a.strip() or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
    fields = line.split(delimiter)
    if '"' in line:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    fields = [field.strip().strip("'") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _delimiter(line: str) -> str:
    line = _QUOTED.sub("x", line).strip(" ")
    for delimiter in ";|":
        if delimiter in line.rstrip(delimiter):
            return delimiter
    words = line.split()
    if "\t" in line.strip() and not re.search(r",\s*\t", line):
        mixed = any(sum(map(is_number, field.split())) > 1 for field in line.split("\t"))
        return SPACES if mixed else "\t"
    decimal_commas = len(words) > 1 and all(is_number(word) for word in words if "," in word)
    loose_comma = any(word[0] == "," or word[-1] == "," for word in words)
    return "," if "," in line and (loose_comma or not decimal_commas) else SPACES


def content_lines(lines: Sequence[str]) -> list[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    numbered = enumerate(lines, 1)
    return [(n, without_comment(line)) for n, line in numbered if not is_blank(line) and comment(line) is None]


def split_rows(file: InputFile, content: Sequence[tuple[int, str]], delimiter: str) -> list[Row]:
    rows, count = [], 0
    for line, text in content:
        if fields := split(text, delimiter):
            rows.append((line, fields))
            count += len(fields)
        if count > MAX_FIELDS:
            raise file.error(f"the table is over the limit of {MAX_FIELDS:,} values; cut it down")
    return rows
