"""The tables of SplitLab, SplitRacer and SHEBA, brought to our columns."""

import re
from dataclasses import replace

import numpy as np

from bayesseis.io.files import InputFile
from bayesseis.io.splitting.columns import is_database, is_splitlab
from bayesseis.io.tables.fields import content_lines, find_delimiter, is_number, split_rows
from bayesseis.io.tables.header import Heading, plain
from bayesseis.io.tables.table import Table

_PADDED = re.compile(r"(?:(?=\w{6}_)(\w+?)X*|(\w+))_[A-Z0-9]{1,2}")  # the database's CCMXXX_IU and AAM_US
_OF_EARTHQUAKES = {"depth", "mag", "magnitude", "mw"}

# SplitLab 1.9's splitresults_*.dat and all_results_*.log, after its SL_writeLogFile.m. Its errors are standard ones.
_LOG_WIDTH = 36
_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}"  # in any order, as it only tells earthquakes apart
_LOG = {0: "time", 1: "station", 2: "lat", 3: "lon", 12: "back_azimuth", 14: "phase", 34: "quality"}
_LOG |= {23: "phi", 24: "phi_error", 25: "dt", 26: "dt_error"}  # by the eigenvalue or energy method

_ENDS = {"-": "min", "+": "max"}
_SPLITRACER = {"delta": "dt"} | {f"err{of}{end}": f"{of}_{end}" for of in ("phi", "dt") for end in ("min", "max")}
_ITS_INTENSITY = {"splitint": "intensity", "splitinterrmin": "intensity_min", "splitinterrmax": "intensity_max"}


def read_splitlab_log(file: InputFile) -> Table | None:
    """None if the file is not one. Early versions write no header, and later ones join the date to the time."""
    content = [(line, text) for line, text in content_lines(file.lines()) if "EQ_Date_Time" not in text]
    content = [(line, re.sub(rf"({_DATE})[ T](\d\d?:\d\d)", r"\1_\2", text, count=1)) for line, text in content]
    if not content or not re.match(rf'[\s"]*{_DATE}_\d\d?:', content[0][1]):
        return None
    rows = split_rows(file, content, find_delimiter([text for _, text in content]))
    if not rows or len(rows[0][1]) != _LOG_WIDTH or not all(is_number(rows[0][1][i]) for i in (2, 3, 12)):
        return None
    for line, fields in rows:
        if len(fields) != _LOG_WIDTH:
            mend = "complete it, or start the line with # to leave it out"
            raise file.error(f"{len(fields)} values where SplitLab writes {_LOG_WIDTH}; {mend}", line)
    columns = [Heading(_LOG.get(i, ""), _LOG.get(i)) for i in range(_LOG_WIDTH)]
    return Table(file.name, columns, [fields for _, fields in rows], [line for line, _ in rows], rows[0][0])


def without_sheba_marks(file: InputFile) -> InputFile:
    """SHEBA puts a % before its header and before each row's station, so that MATLAB can load the numbers."""
    lines = file.lines()
    if not any({"FAST", "DFAST", "TLAG"} <= set(re.findall(r"\w+", line)) for line in lines[:100]):
        return file
    mark = re.compile(r"(?<!\S)%")
    kept = (line if line.lstrip().startswith("%") and "TLAG" not in line else mark.sub(" ", line) for line in lines)
    return replace(file, content="\n".join(kept).encode())


def with_our_names(table: Table, *, intensities: bool) -> Table:
    """SplitRacer's `intensities` are read only if they are asked for, as their scale is not documented."""
    labels = table.plain_labels()
    names = [column.name for column in table.columns]
    if is_splitlab(table):
        names = [_bound(column.label, column.name, table) for column in table.columns]
    if {"delta", "errphimin"} <= labels:
        known = _SPLITRACER | (_ITS_INTENSITY if intensities else {})
        names = [known.get(plain(column.label), column.name) for column in table.columns]
    if {"dfast", "tlag"} <= labels:  # SHEBA's statistics, pasted beside its results, repeat the station
        names = [None if name == "station" and name in names[:i] else name for i, name in enumerate(names)]
    table = table.with_names(names)
    if is_database(table) and "station" in table:
        return table.with_texts("station", (_PADDED.sub(r"\1\2", code) for code in table.texts("station")))
    return table


def _bound(label: str, name: str | None, table: Table) -> str | None:
    """Version 1.2 calls the ends of its 95 % region -errPhiSC and +errPhiSC. Spreadsheets may drop either sign."""
    if name is None or name not in ("phi_error", "dt_error"):
        return name
    signs = {column.label[:1] for column in table.columns if column.name == name}
    return name.replace("error", _ENDS.get(label[:1], "min" if "+" in signs else "max" if "-" in signs else "error"))


def without_epicentres(table: Table) -> Table:
    """A plain lat and lon that range widely at one station, beside a depth or a magnitude, are the earthquakes'."""
    if "lat" not in table or "lon" not in table:
        return table
    is_plain = plain(table.column("lat").label).startswith("lat")
    places = set(zip(table.first_texts("station"), table.texts("lat"), table.texts("lon"), strict=True))
    spread = np.ptp(np.nan_to_num(table.numbers("lat", lenient=True)))
    moves = len(places) > 2 * len({station for station, *_ in places}) and "back_azimuth" in table and spread > 15
    of_events = any(plain(column.label.partition("(")[0]) in _OF_EARTHQUAKES for column in table.columns)
    is_known = is_splitlab(table) or "cordeg" in table.plain_labels()  # the last is SplitRacer's
    return table.renamed(lat=None, lon=None) if is_known or (is_plain and moves and of_events) else table
