"""The wave, type and mode of each row, from its columns and its entry, and what a file's name says against them."""

import re
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from bayesseis._types import Ints
from bayesseis.data.observations import Kind, Wave
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.tables.header import plain, vocabulary
from bayesseis.io.tables.table import Table

MAX_MODE = 50

WAVES = vocabulary(rayleigh="r ray rayl rayleigh_wave", love="l lov love_wave")
KINDS = vocabulary(phase="c ph phase_velocity", group="u gr grp group_velocity")
SYNONYMS = {"wave": WAVES, "type": KINDS}
_CHOICES = {"wave": '"rayleigh" or "love"', "type": '"phase" or "group"'}

# With BayHunter's names, such as st3_ldispgr.dat.
_BRANCH_WORDS = {
    "wave": {"rayleigh": r"rayleigh\w*|rayl|rdisp(ph|gr)?", "love": r"love(waves?)?|ldisp(ph|gr)?"},
    "type": {"phase": r"phase(vel\w*)?|phvel|[rl]dispph", "group": r"group(vel\w*)?|grvel|[rl]dispgr"},
}
_OVERTONE = re.compile(r"overtone|higher[\s_-]mode", re.IGNORECASE)


class BranchOptions(FileOptions):
    QUANTITIES: ClassVar[tuple[str, ...]] = ("cos2psi", "sin2psi", "cos2psi_sigma", "sin2psi_sigma")

    wave: Wave | None = None
    type: Kind | None = None
    mode: int | None = Field(None, ge=0, le=MAX_MODE)
    azimuthal_units: Annotated[Literal["fraction", "%", "km/s", "m/s"] | None, ANY_CASE] = None
    azimuth_from: Annotated[Literal["north", "east"] | None, ANY_CASE] = None  # clockwise, or anticlockwise

    @field_validator("wave", "type", mode="before")
    @classmethod
    def _spell_out(cls, given: Any) -> Any:
        return (WAVES | KINDS).get(plain(given), given) if isinstance(given, str) else given


def branch_rows(table: Table, column: str, options: BranchOptions) -> dict[tuple[Wave, Kind, int], Ints]:
    """The rows of each wave, kind and mode of a velocity column. Each spelling is read once, at its first row."""
    implied = {key: words[word] for key, words in SYNONYMS.items() for word in column.split("_") if word in words}
    if missing := [key for key in SYNONYMS if key not in table and key not in implied and not getattr(options, key)]:
        keys = " and ".join(f"{key} = {_CHOICES[key]}" for key in missing)
        example = f"{{ files = {quoted(table.name)}, {', '.join(f'{key} = ...' for key in missing)} }}"
        problem = f"the file does not say its {' or its '.join(missing)}"
        raise table.error(f"{problem}; add {keys} to the entry, as in {example}")
    first = np.zeros(len(table.lines), dtype=np.int64)
    spellings: dict[tuple[str, ...], int] = {}
    if labels := [table.texts(name) for name in ("wave", "type", "mode") if name in table]:
        first[:] = [spellings.setdefault(key, row) for row, key in enumerate(zip(*labels, strict=True))]
    samples = np.unique(first)
    table = table.take(samples.tolist())
    waves, kinds = (_labels(table, key, getattr(options, key), implied.get(key)) for key in SYNONYMS)
    meanings = list(zip(waves, kinds, _modes(table, options.mode), strict=True))
    firsts = {branch: samples[[meaning == branch for meaning in meanings]] for branch in dict.fromkeys(meanings)}
    return {branch: np.flatnonzero(np.isin(first, rows)) for branch, rows in firsts.items()}


def _labels(table: Table, name: str, asked: str | None, implied: str | None) -> list[Any]:
    """The wave or the type of each row: from its column, the velocity's label or the entry, which must agree."""
    words, choices = SYNONYMS[name], _CHOICES[name]
    labels = []
    for row, text in enumerate(table.texts(name) if name in table else [""] * len(table.lines)):
        if text and plain(text) not in words:
            raise table.error(f"{name} {quoted(text)} is not known; write {choices}", row)
        label = words.get(plain(text)) or implied or asked
        if label is None:
            raise table.error(f"the {name} is blank; write {choices}", row)
        if implied and label != implied:
            raise table.error(f"the row is {label} but the velocity column is {implied}; call it velocity", row)
        if asked and label != asked:
            mend = "remove that key"
            if name in table:
                mend += f' or, to keep only some rows, set where = {{ {name} = "{asked}" }}'
            raise table.error(f'the file says {label} but the entry says {name} = "{asked}"; {mend}', row)
        labels.append(label)
    return labels


def _modes(table: Table, asked: int | None) -> list[int]:
    if "mode" not in table:
        return [asked or 0] * len(table.lines)
    words = {"": asked or 0, "fundamental": 0}
    modes = []
    for row, (text, value) in enumerate(zip(table.texts("mode"), table.numbers("mode", lenient=True), strict=True)):
        mode = words.get(text.lower(), value)
        if not (0 <= mode <= MAX_MODE and mode == int(mode)):
            raise table.error(f"mode {quoted(text)} must be a whole number from 0, the fundamental, to {MAX_MODE}", row)
        if asked is not None and mode != asked:
            mend = f"remove that key or, to keep only some rows, set where = {{ mode = {asked} }}"
            raise table.error(f"the file says mode {mode:g} but the entry says mode = {asked}; {mend}", row)
        modes.append(int(mode))
    return modes


def note_branch_remarks(table: Table, options: BranchOptions, notes: Notes) -> None:
    """For the wave, type and mode that only the entry gives."""
    path = PurePath(table.name)
    texts = [("the name", path.name), ("the folder's name", path.parent.name)]
    texts += [(f"line {line}" if line else "an attribute", text) for line, text in table.remarks]
    for key, patterns in _BRANCH_WORDS.items():
        asked = getattr(options, key)
        if asked is None or key in table or any(asked in (column.name or "") for column in table.columns):
            continue
        for place, text in texts:
            words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())
            said = [name for name, pattern in patterns.items() if any(re.fullmatch(pattern, word) for word in words)]
            if said and asked not in said:
                problem = f"{place} suggests {said[0]}"
                notes.add(f'{problem}, but it is read as the entry says, {key} = "{asked}"', table.name)
                break
    if options.mode is None and "mode" not in table:
        for place, text in texts:
            if _OVERTONE.search(text) and "fundamental" not in text.lower():
                notes.add(f"{place} suggests an overtone, but it is read as the fundamental; check mode", table.name)
                break
