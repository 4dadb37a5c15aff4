"""SURF96 dispersion lines of Computer Programs in Seismology."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path

from bayesseis.data.observations import Curve
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.tables.fields import content_lines, find_delimiter, is_number, split_rows
from bayesseis.io.tables.header import Heading
from bayesseis.io.tables.table import Table

_FIELDS = ("keyword", "wave", "type", "flag", "mode", "period", "velocity", "sigma")
_FORM = "SURF96 wave type flag mode period velocity error"


def read_surf96(file: InputFile) -> Table | None:
    """The SURF96 lines of a file as a table, or None if it has none. Fields past the error are ignored."""
    lines = file.lines()
    marked = re.compile(r"""[\s"',;]*(SURF96|MFT96|POM96)["'\s,;]+[A-Z]["'\s,;]""", re.IGNORECASE)
    if not any(marked.match(line) for line in lines):
        return None
    content = content_lines(lines)
    delimiter = find_delimiter([line for _, line in content])
    rows, numbers = [], []
    for line, split in split_rows(file, content, delimiter if delimiter in ",;" else " "):
        fields = split[next((i for i, field in enumerate(split) if field), 0) :]
        keyword = fields[0].upper() if marked.match(lines[line - 1]) else ""
        if keyword in ("MFT96", "POM96"):
            raise file.error(f"{keyword} lines are raw picks; save them from do_mft or do_pom as SURF96", line)
        if not keyword and sum(map(is_number, " ".join(fields).split()[-5:])) < 3:
            continue  # a title
        if keyword != "SURF96" or len(fields) < len(_FIELDS) - 1 or is_number(fields[3]):
            raise file.error(f"{quoted(' '.join(fields))} is not of the form {_FORM}; complete or remove it", line)
        rows.append([*fields, ""][: len(_FIELDS)])
        numbers.append(line)
    return Table(file.name, [Heading(name, name) for name in _FIELDS], rows, numbers, numbers[0])


def write_surf96(path: str | os.PathLike[str], curves: Iterable[Curve]) -> None:
    """Write curves as observed SURF96 lines. A missing error is written as 0; a NaN velocity is left out."""
    lines = [
        f"SURF96 {curve.wave[0].upper()} {'C' if curve.kind == 'phase' else 'U'} X {curve.mode:3d} "
        f"{period:12.7g} {velocity:11.6f} {sigma if math.isfinite(sigma) else 0:11.6f}\n"
        for curve in curves
        for period, velocity, sigma in zip(curve.period, curve.velocity, curve.sigma, strict=True)
        if math.isfinite(velocity)
    ]
    Path(path).write_text("".join(lines), encoding="ascii", newline="\n")
