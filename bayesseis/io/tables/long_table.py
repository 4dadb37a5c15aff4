"""A short cut for long tables that a program wrote: the table reader judges the top, and the rest is only split."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bayesseis.errors import InputError
from bayesseis.io.files import FileError, InputFile
from bayesseis.io.tables.fields import is_blank
from bayesseis.io.tables.header import Vocabulary
from bayesseis.io.tables.layout import MAX_FIELDS, read_table
from bayesseis.io.tables.table import Columns, Table

_TOP = 150  # lines
_PART = 8 * 2**20  # bytes
_PLAIN = re.compile(r"[-+.,\w \t\n]*", re.ASCII)  # no quotes, comments or other delimiters


def read_long_table(file: InputFile, words: Vocabulary, columns: Columns | None = None) -> Table:
    """The same table, or the same error, as `read_table` gives."""
    return _plain_table(file, words, columns) or read_table(file, words, columns)


def read_in_parts(file: InputFile, words: Vocabulary, columns: Columns | None = None) -> Iterator[Table]:
    """A table of any length, as parts that each keep within the limits on text. Their lines are the whole file's."""
    content = file.content
    if len(content) <= _PART or b"\0" in content[:400] or content.count(b"\n", 0, _PART // 2) < 2 * _TOP:
        yield read_long_table(file, words, columns)
        return
    head, start, skipped = b"", 0, 0
    while start < len(content):
        stop = content.find(b"\n", start + _PART) + 1
        stop = stop if 0 < stop < len(content) - _PART // 10 else len(content)
        try:
            table = read_long_table(InputFile(file.name, head + content[start:stop]), words, columns)
        except FileError as error:
            raise FileError(error.name, error.problem, error.line and error.line + skipped) from None
        yield replace(table, lines=[line + skipped for line in table.lines])
        if not start:
            head = b"".join(line + b"\n" for line in content[:stop].split(b"\n")[: table.lines[0] - 1])
        skipped, start = skipped + content.count(b"\n", start, stop) - head.count(b"\n") * (not start), stop


def _plain_table(file: InputFile, words: Vocabulary, columns: Columns | None) -> Table | None:
    lines = file.lines()
    while lines and is_blank(lines[-1]):
        lines.pop()
    if len(lines) < 2 * _TOP:
        return None
    try:
        top = read_table(InputFile(file.name, "\n".join(lines[:_TOP]).encode()), words, columns)
    except InputError:
        return None
    first, width = top.lines[0], len(top.columns)
    body = lines[first - 1 :]
    text = "\n".join(body)
    if width * len(body) > MAX_FIELDS or not _PLAIN.fullmatch(text) or any(map(is_blank, body)):
        return None
    if top.header_line and lines[top.header_line - 1].strip() in text:
        return None
    if "," not in text:
        rows = [line.split() for line in body]
    elif "\t" in text:
        return None
    elif " " in text:
        rows = [[field.strip() for field in line.split(",")] for line in body]
    else:
        rows = [line.split(",") for line in body]
    if set(map(len, rows)) != {width} or rows[: _TOP - first + 1] != top.rows:
        return None
    return replace(top, rows=rows, lines=range(first, first + len(rows)))
