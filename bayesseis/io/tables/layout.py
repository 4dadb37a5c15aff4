"""The table reader: finds the delimiter, the header and the rows in text as people and programs write it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, repeat
from math import isclose
from os.path import commonprefix
from pathlib import PurePath

from bayesseis.errors import InputError
from bayesseis.io.files import FileError, InputFile, quoted
from bayesseis.io.tables.fields import (
    MAX_FIELDS,
    SPACES,
    Row,
    comment,
    content_lines,
    find_delimiter,
    is_blank,
    is_number,
    number,
    split,
    split_rows,
    without_comment,
)
from bayesseis.io.tables.header import Heading, Vocabulary, known, plain, read_header, read_label, unit_of
from bayesseis.io.tables.table import Columns, Table

_MAX_HEADER_SEARCH = 30  # lines above the first row
_MAX_TOTALS = 4  # rows; each costs a pass over the table
_MAX_REMARKS = 100  # lines at the top of a file
_AXES = {"period", "frequency", "time", "thickness", "depth", "lat"}

_TOTAL = re.compile(r"\W*((grand )?totals?|sum|mean|average)\b", re.IGNORECASE)

_TOP = 150  # lines
_PART = 8 * 2**20  # bytes
_PLAIN = re.compile(r"[-+.,\w \t\n]*", re.ASCII)  # no quotes, comments or other delimiters


class NoTableError(FileError):
    """The text holds no rows of numbers: notes or a list of names, perhaps."""


def read_table(file: InputFile, words: Vocabulary, columns: Columns | None = None, *, single: bool = False) -> Table:
    """Read headed or bare columns.

    `words` are the column names to look for, and `columns` is what the user says of them. With `single`, one
    column is expected, so that a lone comma is a decimal mark.
    """
    if isinstance(columns, Mapping):
        words = {**{plain(label): name for name, label in columns.items()}, **words}
    lines = _without_row_names(file.lines(), words)
    content = content_lines(lines)
    delimiter = find_delimiter([line for _, line in content])
    if single and delimiter == "," and all(is_number(line.strip()) for _, line in content[-20:]):
        delimiter = SPACES
    rows = split_rows(file, content, delimiter)
    first, width = _first_row(file, rows)
    header_line, header = _find_header(lines, rows[first][0], delimiter, width, words)
    _check_above(file, rows[:first], header_line)
    titles, rows = [line for line, _ in rows[:first] if header_line is None or line < header_line], rows[first:]
    if header_line is not None:
        again = lines[header_line - 1].strip()  # joined files repeat their header
        rows = [row for row in rows if lines[row[0] - 1].strip() != again]
    table = _rectangle(file, rows, header, header_line, delimiter)
    above = enumerate(lines[: min(table.lines[0] - 1, _MAX_REMARKS)], 1)
    table = replace(table, titles=titles, remarks=[(n, text[:500]) for n, text in above if n != header_line])
    return table.named(columns) if columns else table


def read_sparse_table(file: InputFile, words: Vocabulary, columns: Columns | None = None) -> Table:
    """Rows that may be mostly blank or text, so that it is their header that shows where they start."""
    if isinstance(columns, Mapping):
        words = {**words, **{plain(label): name for name, label in columns.items()}}
    lines = _without_row_names(file.lines(), words)
    content = content_lines(lines)
    delimiter = find_delimiter([line for _, line in content])
    rows = split_rows(file, content, delimiter)
    width = max(Counter(len(fields) for _, fields in rows[-200:]).most_common(1), default=(0, 0))[0]
    headers = {
        line: read_header(without_comment(comment(text) or text), delimiter, width, words)
        for line, text in enumerate(lines[:_MAX_REMARKS], 1)
    }
    fitting = [line for line, header in headers.items() if known(header) > 1 and len(header) >= width]
    if not fitting:
        return read_table(file, words, columns)
    top = max(
        fitting, key=lambda n: (comment(lines[n - 1]) is None and 2 * known(headers[n]) > width, known(headers[n]))
    )
    above = [row for row in rows if row[0] < top]
    _check_above(file, above, None)
    rows = [row for row in rows if row[0] > top and lines[row[0] - 1].strip() != lines[top - 1].strip()]
    header = headers[top]
    if rows and not any(map(is_number, rows[0][1])) and any(units := _units(rows[0][1], header)):
        rows, header = rows[1:], _with_units(header, units)
    table = replace(_rectangle(file, rows, header, top, delimiter), titles=[line for line, _ in above])
    table = replace(table, remarks=[(n, text[:500]) for n, text in enumerate(lines[: top - 1], 1)])
    return table.named(columns) if columns else table


def _without_row_names(lines: list[str], words: Vocabulary) -> list[str]:
    """R's write.table starts each row with its name or number, for which the header has no label."""
    top = content_lines(lines[:_TOP])
    if len(top) < 2:
        return lines
    delimiter = find_delimiter([text for _, text in top[1:]])
    header, *rows = (split(text, delimiter) for _, text in top)
    if not all(len(row) == len(header) + 1 for row in rows) or not header or any(map(is_number, header)):
        return lines
    names = [row[0] for row in rows]
    counting = names == [str(row) for row in range(1, len(names) + 1)]
    is_quoted = all(text.lstrip().startswith('"') for _, text in top) and len(set(names)) == len(names)
    # Periods may count too, so bare numbers are names only under the label of something else.
    if not is_quoted and not (counting and read_label(header[0], words).name not in (None, *_AXES)):
        return lines
    name = re.compile(r'^\s*("[^"]*"|[0-9]+)' + (r"\s+" if delimiter == SPACES else re.escape(delimiter)))
    return [*lines[: top[0][0]], *(line if line == top[0][1] else name.sub("", line) for line in lines[top[0][0] :])]


def _first_row(file: InputFile, rows: list[Row]) -> tuple[int, int]:
    """Where the data start, below any titles and header, and how many fields most rows have."""
    widths = Counter(len(fields) for _, fields in rows[:: max(1, len(rows) // 200)][::-1] if _is_data(fields))
    if not widths:
        mend = "give columns of numbers, separated by commas, semicolons, tabs or spaces"
        if pattern := _listed_files(file, rows):
            mend = f"name the files themselves in the entry, as with the pattern {quoted(pattern)}"
            raise NoTableError(file.name, f"this is a list of files, not data; {mend}")
        raise NoTableError(file.name, f"the file holds no rows of numbers; {mend}")
    width = widths.most_common(1)[0][0]
    for index, (_, fields) in enumerate(rows):
        if width > 1 and fields == [str(len(rows) - index - 1)]:
            continue  # a count of the rows that follow
        numbers = all(number(field) is not None for field in fields) and any(map(is_number, fields))
        mistyped = re.fullmatch(r"[-+]?[\d.,]+\S{0,3}", fields[0]) is not None
        if numbers or (len(fields) == width and (_is_data(fields) or mistyped)):
            return index, width
    raise AssertionError("a row of the commonest width exists")


def _listed_files(file: InputFile, rows: list[Row]) -> str | None:
    """If every row is a file's name, as in joint96's rftn.lst, a pattern that matches them."""
    names = [fields[0].replace("\\", "/") for _, fields in rows if len(fields) == 1]
    if not names or len(names) < len(rows) or not all(re.search(r"\w[./]\w", name[:500]) for name in names):
        return None
    start = re.sub(r"\d[^/]*$", "", commonprefix(names)[:500])  # noqa: RUF071 (letters, not folders, are meant)
    return (PurePath(file.name).parent / f"{start}*").as_posix()


def _is_data(fields: list[str]) -> bool:
    return sum(map(is_number, fields[:100])) >= min(2, len(fields))


def _find_header(
    lines: list[str], first_line: int, delimiter: str, width: int, words: Vocabulary
) -> tuple[int | None, list[Heading]]:
    """The line above the rows that best names their columns, with units from the line under it, if that has them."""
    above = [n for n in range(first_line - 1, 0, -1) if not is_blank(lines[n - 1])][:_MAX_HEADER_SEARCH]
    best: tuple[tuple[int, ...], int, list[Heading]] | None = None
    for line in above:
        remark = comment(lines[line - 1])
        columns = read_header(without_comment(remark or lines[line - 1]), delimiter, width, words)
        count, fits = known(columns), len(columns) == width
        if any(is_number(column.label) for column in columns) and count < 2:
            continue
        has_axis = any(column.name in _AXES for column in columns)
        if width in (2, 3) and (fits or count == len(columns)) and columns[0].name and not has_axis:
            continue  # a title of known words, such as "Rayleigh phase"
        if remark is None:
            # A header that does not fit is still one, so that the rows are refused rather than misread.
            delimited = len(columns) == len(split(lines[line - 1], delimiter))
            misfit = (
                has_axis
                and delimited
                and (delimiter != SPACES or len(columns) < 2 * count or (line == above[0] and len(columns) < width))
            )
            named = (fits and count > 0 and line == above[0]) or (count > 1 and (fits or misfit))
        else:
            leading = known(columns[:2]) == 2 or (width <= 2 and known(columns[:1]) == 1)
            named = (fits and (leading or count > 2)) or 1 < count == len(columns) >= width
        rank = (count > 1, remark is None and line == above[0], fits, count)
        if named and (best is None or rank > best[0]):
            best = rank, line, columns
    if best is None:
        return None, []
    _, line, columns = best
    for below in above[: above.index(line)]:
        units = _units(split(comment(lines[below - 1]) or lines[below - 1], delimiter), columns)
        if any(units) and (len(units) == len(columns) or delimiter != SPACES):
            columns = _with_units(columns, units)
    return line, columns


def _units(fields: list[str], header: list[Heading]) -> list[str | None]:
    """Under a coordinate, S is south."""
    angles = {i for i, column in enumerate(header) if re.search("lat|lon", column.name or "")}
    return [(i in angles and unit_of("°" + text.strip("()[]"))) or unit_of(text) for i, text in enumerate(fields)]


def _with_units(header: list[Heading], units: list[str | None]) -> list[Heading]:
    return [c._replace(unit=c.unit or unit) for c, unit in zip(header, chain(units, repeat(None)), strict=False)]


def _check_above(file: InputFile, above: list[Row], header_line: int | None) -> None:
    """A broken first row must not pass for a title."""
    for line, fields in above:
        under_header = header_line is not None and line > header_line and len(fields) > 1
        if (under_header and any(map(is_number, fields))) or (header_line is None and _mostly_numbers(fields)):
            problem = f"{quoted(' '.join(fields))} is not like the rows below"
            raise file.error(f"{problem}; complete it, or start the line with # to leave it out", line)


def _mostly_numbers(fields: list[str]) -> bool:
    words = re.split(r"[\s;,]+", " ".join(fields))
    if len(fields) > 1 and all(map(is_number, fields[1:])) and re.search(r"\d[.,]\d", fields[0]):
        return True
    return len(words) > 1 and is_number(words[0]) and 2 * sum(map(is_number, words)) > len(words)


def _without_alignment(rows: list[Row], header: list[Heading]) -> tuple[list[Row], list[Heading]]:
    """Runs of tabs align columns, rather than mark gaps, if without them every row is complete."""
    packed = [(line, [field for field in fields if field]) for line, fields in rows]
    labelled = [column for column in header if column.label]
    widths = {len(fields) for _, fields in packed} | ({len(labelled)} if header else set())
    return (packed, labelled) if len(widths) == 1 else (rows, header)


def _rectangle(
    file: InputFile, rows: list[Row], header: list[Heading], header_line: int | None, delimiter: str
) -> Table:
    if not rows:
        raise file.error("the header has no rows under it; add them", header_line)
    totals: list[int] = []
    while len(rows) > 1 and len(totals) < _MAX_TOTALS and _sums_up(rows):
        rows, totals = rows[:-1], [rows[-1][0], *totals]
    if delimiter == "\t":
        rows, header = _without_alignment(rows, header)
    widths = Counter(len(fields) for _, fields in rows)
    # Bare rows may lack their last field, an optional error; so may a few or most of them.
    usual = widths.most_common(1)[0][0]
    width = len(header) or (3 if usual == 2 and widths[3] and delimiter != "," else usual)
    if width * len(rows) > MAX_FIELDS:
        raise file.error(f"the table is over the limit of {MAX_FIELDS:,} values; cut it down")
    for line, fields in rows:
        # Between spaces a gap leaves no trace, so only the last field can be known to be the missing one.
        if len(fields) > width or (delimiter == SPACES and len(fields) < width - 1):
            model = f"the header on line {header_line} has" if header else "most rows have"
            mend = "give one value a column, or start the line with # to leave it out"
            if delimiter == "," and len(fields) > width:
                mend = "with decimal commas, separate the columns by semicolons"
            elif header and len(fields) == width + 1 and fields[0] == "1":
                mend += "; if the first is the row's number, as R writes it, add a label for it"
            raise file.error(f"{len(fields)} values where {model} {width}; {mend}", line)
        fields += [""] * (width - len(fields))
    columns = header or [Heading("")] * width
    table = Table(file.name, columns, [fields for _, fields in rows], [line for line, _ in rows], header_line)
    margin = 0 if header else next(i for i in range(width) if any(row[i] for row in table.rows))
    if margin:
        table = Table(file.name, columns[margin:], [row[margin:] for row in table.rows], table.lines)
    return replace(table, totals=totals)


def _sums_up(rows: list[Row]) -> bool:
    """Whether the last row is a spreadsheet's total or mean. The numbers decide, as a station may be called SUM."""
    last = rows[-1][1]
    if not _TOTAL.match(next(filter(None, last), "")):
        return False
    above = [fields for _, fields in rows if not _TOTAL.match(next(filter(None, fields), ""))]
    agree = []
    for i in (i for i, text in enumerate(last) if is_number(text)):
        *column, value = (number(row[i]) or 0.0 for row in (*above, last) if i < len(row) and is_number(row[i]))
        if column:
            total = sum(column)
            agree.append(any(isclose(value, x, rel_tol=1e-3, abs_tol=0.006) for x in (total, total / len(column))))
    return bool(agree) and all(agree)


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
    if _TOTAL.match(body[-1]) or (top.header_line and lines[top.header_line - 1].strip() in text):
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
