"""A map's period, wave, type, mode and reference velocity, from its entry, its name and its header."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.io.dispersion.checks import (
    MAX_PERIOD,
    MAX_VELOCITY,
    MIN_PERIOD,
    MIN_VELOCITY,
    check_periods,
    impossible_periods,
)
from bayesseis.io.dispersion.curves import SYNONYMS, row_periods
from bayesseis.io.dispersion.options import MAX_MODE
from bayesseis.io.files import InputFile, located, quoted
from bayesseis.io.maps.options import MapOptions
from bayesseis.io.notes import Notes, some
from bayesseis.io.tables.fields import number
from bayesseis.io.tables.header import plain
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.nodes import Remark, header
from bayesseis.io.tables.table import Table
from bayesseis.io.tables.units import SPEEDS, unit_of

_KEYS = {"wave": ("wave", "wavetype"), "type": ("type", "kind", "velocitytype", "wavetype"), "mode": ("mode",)}
_MEANINGS: dict[str, Mapping[str, Any]] = {
    **SYNONYMS,
    "mode": {"fundamental": 0} | {f"{mode:0{digits}}": mode for mode in range(MAX_MODE + 1) for digits in (1, 2)},
}
_REFERENCE_KEYS = ("reference", "referencevelocity", "refvalue")
_SAME_PERIOD = 0.01  # relative, as a name may round it


def with_branch(table: Table, column: str, options: MapOptions, name: Mapping[str, str]) -> MapOptions:
    """The options with the wave, type and mode that the name and the header give. All three must agree."""
    remarks, found = header(table, column), {}
    for key, meanings in _MEANINGS.items():
        said: list[tuple[str, Any, int | None]] = [("the entry", getattr(options, key), None)]
        said += [("the name", meanings.get(plain(name.get(key, ""))), None)]
        said += [
            ("the header", meanings.get(plain(remarks[k].text)), remarks[k].line) for k in _KEYS[key] if k in remarks
        ]
        said = [statement for statement in said if statement[1] is not None]
        for place, value, line in said:
            if value != said[0][1]:
                raise located(
                    table.name, f"{place} says {key} {value} but {said[0][0]} {said[0][1]}; correct one", line
                )
            found[key] = value
    return options.model_copy(update=found)


def node_periods(
    table: Table,
    column: str,
    options: MapOptions,
    name: Mapping[str, str],
    notes: Notes,
    open_beside: Callable[[str], InputFile],
) -> Floats:
    """The period of each row, s."""
    said = [("the entry", options.period)] if options.period else []
    if "period" in name:
        said.append(("the name", float(name["period"].lower().replace("p", "."))))
    if "index" in name:
        said.append(("the index in the name", _indexed(table, int(name["index"]), options, notes, open_beside)))
    if "period" in table or "frequency" in table:
        periods, source = row_periods(table, notes), "the file"
    elif (remark := header(table, column).get("period")) and (period := _amount(remark, {"s": 1.0})) is not None:
        periods, source = np.full(len(table.lines), period), "the header"
    elif said:
        periods, source = np.full(len(table.lines), said[0][1]), said[0][0]
    else:
        example = re.sub(r"\d+(\.\d+)?(?!.*\d)", "{period}", re.split(r"[/\\]", table.name)[-1])
        example = example if "{period}" in example else "c_{period}s.xyz"
        mend = f"set period, in s, or show where the name has it, as in name_pattern = {quoted(example)}"
        raise located(table.name, f"the file does not say its period; {mend}")
    if (bad := impossible_periods(periods)).any():
        row = int(bad.argmax())
        if np.isnan(periods[row]):
            raise table.error("the period is blank; fill it in", row)
        problem = f"period {periods[row]:g}, from {source}, is outside {MIN_PERIOD:g} to {MAX_PERIOD:g} s"
        raise table.error(f"{problem}; give seconds", row)
    for place, period in said:
        if (other := np.abs(periods - period) > _SAME_PERIOD * period).any():
            row = int(other.argmax())
            mend = f"correct one or, to keep only some rows, set where = {{ period = {period:g} }}"
            problem = f"{source} says period {periods[row]:g} s but {place} {period:g} s"
            raise table.error(f"{problem}; {mend if source == 'the file' else 'correct one'}", row)
    if source != "the file":
        notes.add(f"period taken from {source}", table.name)
    return periods


def reference_velocity(table: Table, column: str, options: MapOptions) -> float:
    """The velocity, km/s, from which percent deviations count."""
    if isinstance(options.reference, float):
        return options.reference
    remarks = header(table, column)
    amounts = {key: amount for key, remark in remarks.items() if (amount := _amount(remark, SPEEDS)) is not None}
    keys = [plain(options.reference)] if options.reference else _REFERENCE_KEYS
    if (key := next((key for key in keys if key in amounts), None)) is None:
        problem = "percent deviations need a reference velocity"
        if options.reference:
            problem = f"the header gives no number for {quoted(options.reference)}"
        other = f", or to the header's key that has it ({some(map(str.upper, amounts), 8)})" if amounts else ""
        raise located(table.name, f"{problem}; set reference to the velocity in km/s{other}")
    if not MIN_VELOCITY <= amounts[key] <= MAX_VELOCITY:
        problem = f"the reference {quoted(remarks[key].text)} is not a velocity in km/s"
        raise located(table.name, f"{problem}; write its unit after it, or set reference", remarks[key].line)
    return amounts[key]


def _amount(remark: Remark, factors: Mapping[str, float]) -> float | None:
    """A number that may be followed by its unit."""
    match = re.fullmatch(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", remark.text)
    value = number(match[1]) if match else None
    if match is None or value is None or math.isnan(value):
        return None
    factor = factors.get(unit_of(match[2]) or "") if match[2] else 1.0
    return None if factor is None else value * factor


def _indexed(
    table: Table, index: int, options: MapOptions, notes: Notes, open_beside: Callable[[str], InputFile]
) -> float:
    periods = _listed(open_beside(options.periods)) if isinstance(options.periods, str) else options.periods or ()
    first, last = options.first_index, options.first_index + len(periods) - 1
    if not first <= index <= last:
        problem = f"the name has index {index}, but `periods` runs from {first} to {last}"
        raise located(table.name, f"{problem}; complete it, or set first_index to the index of its first period")
    notes.add(f"index {first} is the first of `periods`, {periods[0]:g} s", table.name)
    return periods[index - first]


def _listed(file: InputFile) -> tuple[float, ...]:
    table = read_table(file, {"period": "period", "periods": "period"}, single=True)
    if len(table.rows) == 1:
        table = Table(
            table.name, table.columns[:1], [[text] for text in table.rows[0]], [table.lines[0]] * len(table.columns)
        )
    if "period" not in table:
        if len(table.columns) > 1:
            raise table.error("a list of periods has several columns; give one period a line, or head one period")
        table = table.named(["period"])
    periods = table.numbers("period")
    check_periods(table, periods)
    return tuple(periods.tolist())
