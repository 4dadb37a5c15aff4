"""SplitLab's text results, in which one column may hold `[ low high ]` or `min < best < max`."""

import re

from bayesseis.io.files import InputFile
from bayesseis.io.splitting.columns import WORDS
from bayesseis.io.tables.fields import comment, is_blank
from bayesseis.io.tables.header import plain, read_label
from bayesseis.io.tables.table import Table

_FIELD = re.compile(r"\[[^\[\]]{0,40}\]|[^\s<]+(?:\s*<\s*[^\s<]+)*")
_TITLE = "splittingresults"


def read_splitlab(file: InputFile) -> Table | None:
    """None if the file is not one. A range becomes three columns."""
    lines = [(n, text.strip(' \t"')) for n, text in enumerate(file.lines(), 1) if not is_blank(text)]
    top = next((i for i, (_, text) in enumerate(lines[:30]) if _is_header(text)), None)
    if top is None or not any("<" in text for _, text in lines):
        return None
    header_line, labels = lines[top][0], (comment(lines[top][1]) or lines[top][1]).split()
    needed = len(labels) - (WORDS.get(plain(labels[-1])) == "remark")
    rows = {}
    for line, text in lines[top + 1 :]:
        if comment(text) is not None or _is_header(text) or plain(text) == _TITLE:  # joined files repeat these
            continue
        fields = [re.split(r"\s*<\s*", field) for field in _FIELD.findall(text)[:needed]]
        if len(fields) < needed or any(len(parts) not in (1, 3) for parts in fields):
            problem = f"the row does not have the {needed} columns of the header on line {header_line}"
            raise file.error(f"{problem}; complete it, or start the line with # to leave it out", line)
        rows[line] = [part for parts in fields for part in (parts if len(parts) == 3 else ("", parts[0], ""))]
    if not rows:
        raise file.error("the header has no rows under it; add them", header_line)
    columns = [read_label(label + end, WORDS) for label in labels[:needed] for end in ("_min", "", "_max")]
    kept = [i for i in range(len(columns)) if any(row[i] for row in rows.values())]
    values = [[row[i] for i in kept] for row in rows.values()]
    return Table(file.name, [columns[i] for i in kept], values, list(rows), header_line)


def _is_header(text: str) -> bool:
    return {"baz", "filter", "phisc"} <= set(map(plain, text.split()))
