"""Column names: the many spellings of a quantity, and the unit that may follow it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bayesseis.io.tables.fields import SPACES, split
from bayesseis.io.tables.units import unit_of

Vocabulary = Mapping[str, str]  # a spelling, as `plain` gives it, to the quantity's name


class Heading(NamedTuple):
    label: str  # as written
    name: str | None = None  # the quantity, if the label is known
    unit: str | None = None  # in lower case


def plain(label: str) -> str:
    """A label without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label).casefold())


def vocabulary(**spellings: str) -> dict[str, str]:
    """A vocabulary from each quantity's other spellings, separated by spaces."""
    return {plain(word): name for name, words in spellings.items() for word in (name, *words.split())}


ERRORS = "sigma error err std sd stdev stddev stderr uncertainty unc"  # the usual labels of a standard error
PLACES = vocabulary(
    station="sta stn stnm kstnm station_name station_code station_id site cell",
    network="net knetwk",
    lat="latitude stla",
    lon="longitude long lng stlo",
    lat1="",
    lon1="",
    lat2="",
    lon2="",
)


def read_label(label: str, words: Vocabulary) -> Heading:
    """Understands `Velocity`, `velocity (m/s)`, `velocity [m/s]`, `velocity_m_s` and the like."""
    if len(label) > 100:
        return Heading(label)
    if bracket := re.fullmatch(r"(.*?)[(\[](.*)[)\]]", label):
        name = words.get(plain(bracket[1]))
        return Heading(label, name or words.get(plain(label)), unit_of(bracket[2]) or bracket[2].casefold())
    if plain(label) in words and "%" not in label:
        return Heading(label, words[plain(label)])
    for gap in re.finditer(r"[\s_/,.]+(in[ _])?|(?=%)", label):
        name, unit = words.get(plain(label[: gap.start()])), unit_of(label[gap.end() :])
        if name and unit:
            return Heading(label, name, unit)
    return Heading(label)


def read_header(line: str, delimiter: str, width: int, words: Vocabulary) -> list[Heading]:
    """The line read as column names, split in the way that fits rows of `width` fields if any does."""
    readings = [[read_label(label, words) for label in labels] for labels in _splittings(line, delimiter, words)]
    # Rows may end in empty fields, so a header split by their delimiter need not fit them.
    if delimiter != SPACES and known(readings[0]) > 1 and len(readings[0]) >= width:
        return readings[0]
    return max(readings, key=lambda columns: (len(columns) == width and known(columns) > 0, known(columns)))


def known(columns: list[Heading]) -> int:
    return sum(column.name is not None for column in columns)


def _splittings(line: str, delimiter: str, words: Vocabulary) -> Iterator[list[str]]:
    for text in dict.fromkeys((line, line.rpartition(":")[2])):  # "columns: period velocity"
        if delimiter != SPACES:
            yield split(text, delimiter)
        labels: list[str] = []
        phrases: list[str] = []
        for label in split(re.sub("[,;]", " ", text), SPACES):
            for parts in (labels, phrases):
                two_words = parts is phrases and parts and plain(parts[-1] + label.partition("(")[0]) in words
                if parts and (label.startswith(("(", "[")) or two_words):
                    parts[-1] += f" {label}"
                else:
                    parts.append(label)
        yield labels
        yield phrases
        yield re.split(r"\s{2,}|\s*[\t,;]\s*", text.strip())
