"""What a dispersion map is of, as its entry, its name and its header say: period, wave, type, mode and reference."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from bayesseis._section import Section
from bayesseis._types import Bools, Floats
from bayesseis.io.dispersion.branches import MAX_MODE, SYNONYMS, BranchOptions
from bayesseis.io.dispersion.columns import PERIODS, VELOCITIES, check_periods, row_periods
from bayesseis.io.files import FileError, InputFile, OpenBeside, quoted
from bayesseis.io.notes import Notes, some
from bayesseis.io.options import ANY_SPELLING, FileOptions, Latitude
from bayesseis.io.tables.fields import number
from bayesseis.io.tables.header import SPEEDS, plain, unit_of
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.table import Remark, Table

_PARTS = {
    "period": r"[0-9]+(?:[.p][0-9]+)?",
    "index": r"[0-9]{1,9}",
    "mode": r"[0-4]?[0-9]",
    "wave": r"rayleigh|rayl|ray|r|love|lov|l",
    "type": r"phase|ph|c|group|grp|gr|u",
}
# A star never takes digits from the number beside it.
_WILDCARDS = {"*": r".*?(?:(?<![0-9])|(?![0-9]))", "?": "."}
_MAX_STARS = 4

_KEYS = {"wave": ("wave", "wavetype"), "type": ("type", "kind", "velocitytype", "wavetype"), "mode": ("mode",)}
_MEANINGS: dict[str, Mapping[str, Any]] = {
    **SYNONYMS,
    "mode": {"fundamental": 0} | {f"{mode:0{digits}}": mode for mode in range(MAX_MODE + 1) for digits in (1, 2)},
}
_REFERENCE_KEYS = ("reference", "referencevelocity", "refvalue")
_SAME_PERIOD = 0.01  # relative, as a name may round it


class Keep(Section):
    """The nodes that are measurements: those whose quality, such as a ray length, is strictly within bounds."""

    column: str | None = None  # its label; without one, the column that is named quality
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both, as in keep = { above = 50 }")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(f"nothing is above {self.above:g} and below {self.below:g}; swap them")
        return self

    def rows(self, table: Table, notes: Notes) -> Bools:
        quality, label = table.stated("quality"), table.column("quality").label[:40]
        kept = quality > (-np.inf if self.above is None else self.above)
        kept &= quality < (np.inf if self.below is None else self.below)
        bounds = {"above": self.above, "below": self.below}
        rule = " and ".join(f"{side} {bound:g}" for side, bound in bounds.items() if bound is not None)
        notes.add(f"only nodes with {label} {rule} are used{'' if kept.any() else ', and there are none'}", table.name)
        return kept


class SheetOptions(FileOptions):
    """Of maps that are each of one period."""

    latitude: Latitude = None
    period: float | None = Field(None, ge=PERIODS.low, le=PERIODS.high)
    name_pattern: str | None = None
    periods: tuple[float, ...] | str | None = None  # what {index} counts through: a list, or a file of one
    first_index: int = Field(0, ge=0)

    @field_validator("periods", mode="before")
    @classmethod
    def _check_periods(cls, given: Any) -> Any:
        if given is None or (isinstance(given, str) and given):
            return given
        listed = given if isinstance(given, list | tuple) else ()
        if not listed or not all(type(value) in (int, float) and PERIODS.hold(value) for value in listed):
            raise ValueError("give a list of periods in s, such as [10, 20], or the path of a file of them")
        return given

    @field_validator("name_pattern")
    @classmethod
    def _check_pattern(cls, pattern: str | None) -> str | None:
        if pattern is not None:
            name_regex(pattern)
        return pattern

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        parts = name_regex(self.name_pattern).groupindex if self.name_pattern else {}
        if "index" in parts and self.periods is None:
            raise ValueError("{index} in name_pattern counts through a list; give periods, a list or a file of them")
        if "index" not in parts and (self.periods is not None or self.first_index):
            mend = 'as in name_pattern = "map_{index}.xyz"; for a single period, set period'
            raise ValueError(f"periods and first_index need an index in the file's name, {mend}")
        if ("index" in parts) + ("period" in parts) + (self.period is not None) > 1:
            raise ValueError("the period is given twice; keep one of period, {period} and {index}")
        return self


class MapOptions(BranchOptions, SheetOptions):
    QUANTITIES = (
        *("lat", "lon", "velocity", "slowness", "sigma", "quality", "period", "frequency", "wave", "type", "mode"),
        *BranchOptions.QUANTITIES,
    )

    units: Annotated[Literal["km/s", "m/s", "%"] | None, ANY_SPELLING] = None
    reference: float | str | None = None  # of percent deviations: km/s, or the key of the header that has it
    keep: Keep | None = None

    @field_validator("reference", mode="before")
    @classmethod
    def _check_reference(cls, given: Any) -> Any:
        if given is None or (isinstance(given, str) and re.search("[A-Za-z]", given)):
            return given
        if type(given) not in (int, float) or not VELOCITIES.hold(given):
            raise ValueError('give a velocity in km/s, such as 3.9, or the key of a header line, such as "PVELREF"')
        return given

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        if self.reference is not None and self.units not in (None, "%"):
            raise ValueError(f'reference is for percent deviations; remove it or units = "{self.units}"')
        return self


def name_regex(pattern: str) -> re.Pattern[str]:
    """Raises ValueError, with the mend, for a pattern that is wrong."""
    parts, choices = re.findall(r"\{([^{}]*)\}", pattern), ", ".join(f"{{{part}}}" for part in _PARTS)
    if not parts or not set(parts) <= set(_PARTS) or len(set(parts)) < len(parts):
        raise ValueError(f'write the name with some of {choices}, each once, as in "c_{{period}}s.xyz"')
    if pattern.count("*") > _MAX_STARS:
        raise ValueError(f"use at most {_MAX_STARS} stars")
    pieces = re.split(r"(\{[^{}]*\}|[*?])", pattern.replace("\\", "/"))
    groups = {f"{{{part}}}": f"(?P<{part}>{regex})" for part, regex in _PARTS.items()} | _WILDCARDS
    return re.compile("".join(groups.get(piece) or re.escape(piece) for piece in pieces), re.IGNORECASE)


def name_parts(file: InputFile, pattern: str | None) -> dict[str, str]:
    """The parts of the file's name. A pattern with slashes takes in as many folders."""
    if pattern is None:
        return {}
    folders = len(re.findall(r"[/\\]", pattern))
    name = "/".join(re.split(r"[/\\]", file.name)[-1 - folders :])
    if not (match := name_regex(pattern).fullmatch(name)):
        mend = "correct it, with * for what varies, or exclude the file"
        raise file.error(f"the name does not fit name_pattern = {quoted(pattern)}; {mend}")
    return match.groupdict()


def with_branch(table: Table, column: str, options: MapOptions, name: Mapping[str, str]) -> MapOptions:
    """The options with the wave, type and mode that the name and the header give. All three must agree."""
    remarks, found = table.header(column), {}
    for key, meanings in _MEANINGS.items():
        texts = [("the name", Remark(name.get(key, "")))]
        texts += [("the header", remarks[k]) for k in _KEYS[key] if k in remarks]
        said = [(place, meanings.get(plain(text)), line) for place, (text, line) in texts]
        said = [each for each in [("the entry", getattr(options, key), None), *said] if each[1] is not None]
        for place, value, line in said:
            if value != said[0][1]:
                problem = f"{place} says {key} {value} but {said[0][0]} {said[0][1]}; correct one"
                raise FileError(table.name, problem, line)
            found[key] = value
    return options.model_copy(update=found)


def stated_periods(
    file: InputFile, options: SheetOptions, name: Mapping[str, str], notes: Notes, open_beside: OpenBeside
) -> dict[str, float]:
    """The period, s, by each place outside the file's content that gives one."""
    said = {"the entry": options.period} if options.period else {}
    if "period" in name:
        said["the name"] = float(name["period"].lower().replace("p", "."))
    if "index" in name:
        periods = _listed(open_beside(options.periods)) if isinstance(options.periods, str) else options.periods or ()
        index, first, last = int(name["index"]), options.first_index, options.first_index + len(periods) - 1
        if not first <= index <= last:
            problem = f"the name has index {index}, but `periods` runs from {first} to {last}"
            raise file.error(f"{problem}; complete it, or set first_index to the index of its first period")
        notes.add(f"index {first} is the first of `periods`, {periods[0]:g} s", file.name)
        said["the index in the name"] = periods[index - first]
    return said


def node_periods(table: Table, column: str, said: Mapping[str, float], notes: Notes) -> Floats:
    """The period of each row, s, which must agree with what is `said` elsewhere."""
    if "period" in table or "frequency" in table:
        periods, source = row_periods(table, notes), "the file"
    elif (remark := table.header(column).get("period")) and (period := _amount(remark, {"s": 1.0})) is not None:
        periods, source = np.full(len(table.lines), period), "the header"
    elif said:
        source = next(iter(said))
        periods = np.full(len(table.lines), said[source])
    else:
        example = re.sub(r"\d+(\.\d+)?(?!.*\d)", "{period}", re.split(r"[/\\]", table.name)[-1])
        example = example if "{period}" in example else "c_{period}s.xyz"
        mend = f"set period, in s, or show where the name has it, as in name_pattern = {quoted(example)}"
        raise FileError(table.name, f"the file does not say its period; {mend}")
    if (bad := ~PERIODS.hold(periods)).any():
        row = int(bad.argmax())
        if np.isnan(periods[row]):
            raise table.error("the period is blank; fill it in", row)
        problem = f"period {periods[row]:g}, from {source}, is outside {PERIODS} s"
        raise table.error(f"{problem}; give seconds", row)
    for place, period in said.items():
        mend = f" or, to keep only some rows, set where = {{{{ period = {period:g} }}}}" * (source == "the file")
        problem = f"{source} says period {{:g}} s but {place} {period:g} s; correct one{mend}"
        table.refuse(np.abs(periods - period) > _SAME_PERIOD * period, problem, periods)
    if source != "the file":
        notes.add(f"period taken from {source}", table.name)
    return periods


def reference_velocity(table: Table, column: str, options: MapOptions) -> float:
    """The velocity, km/s, from which percent deviations count."""
    if isinstance(options.reference, float):
        return options.reference
    remarks = table.header(column)
    amounts = {key: amount for key, remark in remarks.items() if (amount := _amount(remark, SPEEDS)) is not None}
    keys = [plain(options.reference)] if options.reference else _REFERENCE_KEYS
    if (key := next((key for key in keys if key in amounts), None)) is None:
        problem = "percent deviations need a reference velocity"
        if options.reference:
            problem = f"the header gives no number for {quoted(options.reference)}"
        other = f", or to the header's key that has it ({some(map(str.upper, amounts), 8)})" if amounts else ""
        raise FileError(table.name, f"{problem}; set reference to the velocity in km/s{other}")
    if not VELOCITIES.hold(amounts[key]):
        problem = f"the reference {quoted(remarks[key].text)} is not a velocity in km/s"
        raise FileError(table.name, f"{problem}; write its unit after it, or set reference", remarks[key].line)
    return amounts[key]


def _amount(remark: Remark, factors: Mapping[str, float]) -> float | None:
    """A number that may be followed by its unit."""
    match = re.fullmatch(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", remark.text)
    value = number(match[1]) if match else None
    if match is None or value is None or math.isnan(value):
        return None
    factor = factors.get(unit_of(match[2]) or "") if match[2] else 1.0
    return None if factor is None else value * factor


def _listed(file: InputFile) -> tuple[float, ...]:
    table = read_table(file, {"period": "period", "periods": "period"}, single=True)
    if len(table.rows) == 1:
        rows = [[text] for text in table.rows[0]]
        table = Table(table.name, table.columns[:1], rows, [table.lines[0]] * len(rows))
    if "period" not in table:
        if len(table.columns) > 1:
            raise table.error("a list of periods has several columns; give one period a line, or head one period")
        table = table.named(["period"])
    periods = table.numbers("period")
    check_periods(table, periods)
    return tuple(periods.tolist())
