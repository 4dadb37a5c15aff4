"""Tables of velocities along paths."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.paths import Branch, Paths
from bayesseis.earth.geodesy import DEGREE, distance
from bayesseis.errors import InputError
from bayesseis.io.dispersion.branches import SYNONYMS, BranchOptions, branch_rows, note_branch_remarks
from bayesseis.io.dispersion.columns import (
    NO_VELOCITY,
    PERIODS,
    VELOCITIES,
    WORDS,
    check_branch,
    check_errors,
    from_slowness,
    row_errors,
    row_periods,
    velocity_columns,
    without_gaps,
)
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import SPEEDS, vocabulary
from bayesseis.io.tables.layout import read_in_parts
from bayesseis.io.tables.nodes import is_unset, other_coordinates
from bayesseis.io.tables.table import Table

MAX_BYTES = 4 * 2**30
_ENDS = ("lat1", "lon1", "lat2", "lon2")
_FEW = 0.02  # of a table's velocities; more that are impossible show a wrong unit or column


def _spellings(axis: str, words: str, number: int, owners: str) -> str:
    marks = [str(number), "ab"[number - 1], *owners.split()]
    return " ".join(f"{word}_{mark} {mark}_{word}" for word in (axis, *words.split()) for mark in marks)


_FIRST, _SECOND = "source src event sta1 station1 start", "receiver rec rcv sta2 station2 end"
_WORDS = WORDS | vocabulary(
    lat1=f"evla {_spellings('lat', 'latitude stla', 1, _FIRST)}",
    lon1=f"evlo {_spellings('lon', 'longitude long stlo', 1, _FIRST)}",
    lat2=_spellings("lat", "latitude stla", 2, _SECOND),
    lon2=_spellings("lon", "longitude long stlo", 2, _SECOND),
    reason="",
)


@dataclass(frozen=True)
class PathOptions:
    """What a table does not say itself."""

    period: float | None = None
    wave: str | None = None
    type: str | None = None
    columns: tuple[str, ...] | None = None


def read_paths(file: InputFile, options: PathOptions, notes: Notes) -> Iterator[tuple[Branch, Paths]]:
    """A branch may come several times."""
    known = {*_ENDS, "wave", "type", "mode", "period", "frequency", "velocity", "slowness", "sigma", "skip"}
    if strange := [name for name in options.columns or () if name not in known]:
        raise InputError(f"--columns has {quoted(strange[0])}; choose from {', '.join(sorted(known))}")
    for table in read_in_parts(file, _WORDS, options.columns):
        table.note_titles(notes)
        table = from_slowness(_with_ends(table, options), notes)
        table.note_columns(notes)
        ends = np.column_stack([part for n in "12" for part in other_coordinates(table, f"lat{n}", f"lon{n}", notes)])
        period = _periods(table, options, notes)
        length = distance(*ends.T)
        if (odd := np.flatnonzero((length < 1e-3) | (length > 179.5 * DEGREE))).size:
            notes.add(f"paths whose ends are at one place, or opposite, left out{table.places_of(odd)}", table.name)
        unset = is_unset(ends[:, ::2].ravel(), ends[:, 1::2].ravel()).reshape(-1, 2)
        odd = np.union1d(
            odd, np.flatnonzero(~table.leave_out(unset[:, 0] | unset[:, 1], "an unset end, at 0, 0,", notes))
        )
        if not any((column.name or "").endswith("velocity") for column in table.columns):
            raise table.error(f"no velocity column among {table.labels()}; name one velocity")
        for column, errors in velocity_columns(table, with_periods=False).items():
            velocity, scale = _velocities(table, column, notes)
            sigma = row_errors(table, errors, velocity, scale, notes)
            check_errors(table, velocity, sigma)
            velocity[odd], paths = np.nan, Paths(ends, period, velocity, sigma)
            note_branch_remarks(table, branched := _branch_options(table, column, options, notes), notes)
            for branch, rows in branch_rows(table, column, branched).items():
                check_branch(table, int(rows[0]), branch[2], period[rows], velocity[rows])
                yield Branch(*branch), paths.take(rows[np.isfinite(velocity[rows])])


def _with_ends(table: Table, options: PathOptions) -> Table:
    example = "--columns lat1,lon1,lat2,lon2,velocity"
    if table.header_line is None and not options.columns:
        raise table.error(f"no header names the columns; add one, or name them in order, as in {example}")
    if "reason" in table:
        raise table.error("these are the measurements that were rejected; give paths.csv")
    if "lat2" not in table and "lon2" not in table:
        table = table.renamed(lat="lat2", lon="lon2")
    for name in _ENDS:
        if name not in table:
            raise table.error(f"no {name} column among {table.labels()}; name both ends {', '.join(_ENDS)}")
    return table


def _periods(table: Table, options: PathOptions, notes: Notes) -> Floats:
    if "period" in table or "frequency" in table:
        periods = row_periods(table, notes)
        if options.period:
            problem = "the table has other periods than --period; to choose among them, give --periods"
            table.refuse(np.abs(periods / options.period - 1) > 0.01, problem)
    else:
        named = re.findall(r"(?<![\d.p-])(\d+(?:[.p]\d+)?)_?s(?:ec)?(?![a-z])", PurePath(table.name).name.lower())
        if options.period is None and len(named) != 1:
            raise table.error("the table does not say its period; add a period column, or give --period")
        periods = np.full(len(table.lines), options.period or float(named[0].replace("p", ".")))
        if options.period is None:
            notes.add("period taken from the name", table.name)
    if (bad := ~PERIODS.hold(periods)).any():
        row = int(bad.argmax())
        problem = "the period is missing" if np.isnan(periods[row]) else f"period {periods[row]:g} is impossible"
        raise table.error(f"{problem}; give it in seconds, from {PERIODS}", row)
    return periods


def _velocities(table: Table, column: str, notes: Notes) -> tuple[Floats, float]:
    """In km/s and NaN where there is none, with the factor that made them so."""
    stated = table.numbers(column)
    given = stated[np.isfinite(without_gaps(stated, 1.0))]
    if not given.size:
        raise table.error(NO_VELOCITY)
    scale = table.scale(column, SPEEDS, 1e-3 if np.median(given) > 200 else 1.0)
    if scale != 1:
        notes.add("velocities converted from m/s", table.name)
    velocity = without_gaps(stated, scale)
    table.leave_out(np.isnan(velocity), "no velocity", notes)
    bad = np.flatnonzero(VELOCITIES.exclude(velocity))
    if bad.size > _FEW * given.size:
        problem = f"velocity {stated[bad[0]]:g} is impossible" + f", as are {bad.size - 1:,} more" * (bad.size > 1)
        raise table.error(f"{problem}; check the order of the columns, and keep to km/s or m/s", int(bad[0]))
    if bad.size:
        notes.add(f"impossible velocities left out{table.places_of(bad)}", table.name)
        velocity[bad] = np.nan
    return velocity, scale


def _branch_options(table: Table, column: str, options: PathOptions, notes: Notes) -> BranchOptions:
    given: dict[str, Any] = {}
    for key, meanings in SYNONYMS.items():
        asked, words = getattr(options, key), dict.fromkeys(meanings.values())
        if key in table or any(word in column for word in words):
            stated = {meanings.get(t.lower()) for t in set(table.texts(key))} if key in table else {*column.split("_")}
            if asked and (stated & set(words)) - {asked}:
                raise table.error(f"the table says its own {key}, which is not only {asked}; leave out --{key}")
        elif not asked:
            named = [word for word in words if word in PurePath(table.name).name.lower()]
            if len(named) != 1:
                mend = f"add that column, or give --{key} {' or '.join(words)}"
                raise table.error(f"the table does not say its {key}; {mend}")
            asked = named[0]
            notes.add(f"{key} taken from the name", table.name)
        given[key] = asked
    return BranchOptions.model_validate(given)
