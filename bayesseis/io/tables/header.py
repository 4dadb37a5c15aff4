"""Column labels: the many spellings of a quantity and of its unit, and the factors that bring units to ours."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bayesseis.io.tables.fields import SPACES, split

LENGTHS = {"km": 1.0, "m": 1e-3}
SPEEDS = {"km/s": 1.0, "m/s": 1e-3, "ms": 1e-3}
DENSITIES = {"g/cm3": 1.0, "kg/m3": 1e-3}
DURATIONS = {"s": 1.0, "ms": 1e-3}
SLOWNESS_UNITS = {"s/km": 1.0, "s/deg": 1 / 111.195, "s/rad": 1 / 6371.0}

_UNITS = {
    "km/s": "km/s km/sec kms kmps km/s-1 kms-1 km/per/s kilometer/second kilometers/second kilometers/per/second",
    "m/s": "m/s m/sec mps m/s-1 ms-1 m/per/s meter/second meters/second meters/per/second",
    "s": "s sec secs second seconds",
    "ms": "ms msec",
    "hz": "hz",
    "mhz": "mhz",
    "km": "km kilometer kilometers kilometre kilometres",
    "m": "m meter meters metre metres",
    "g/cm3": "g/cm3 g/cc gm/cc gcc gcm3 g/cm-3",
    "kg/m3": "kg/m3 kgm3 kg/m-3",
    "mgal": "mgal mgals milligal milligals",
    "ugal": "ugal \u03bcgal microgal",
    "m/s2": "m/s2 m/s-2",
    "s/km": "s/km sec/km ms/m",
    "s/m": "s/m sec/m",
    "s/deg": "s/deg s/degree",
    "1/s": "1/s",
    "deg": "deg degree degrees",
    "%": "% percent pct",
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}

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


def unit_of(text: str) -> str | None:
    text = unicodedata.normalize("NFKC", text).casefold().replace("^", "").strip("()[] ")
    text = re.sub(r"[\s_./]+", "/", text)
    if way := re.fullmatch(r"(?:°|o|deg(?:ree)?s?)/?([nsew])(?:orth|outh|ast|est)?", text):
        return f"°{way[1]}"
    return _UNIT_OF.get(text)


def read_label(label: str, words: Vocabulary) -> Heading:
    """Understands `Velocity`, `velocity (m/s)`, `velocity [m/s]`, `velocity_m_s` and the like."""
    if len(label) > 100:
        return Heading(label)
    if bracket := re.fullmatch(r"(.*?)[(\[](.*)[)\]]", label):
        name = words.get(plain(bracket[1]))
        return Heading(label, name or words.get(plain(label)), unit_of(bracket[2]) or bracket[2].casefold())
    if plain(label) in words and "%" not in label:
        return Heading(label, words[plain(label)])
    for gap in re.finditer(r"[\s_/,.]+(in[ _])?|(?=[%°])", label):
        name, unit = words.get(plain(label[: gap.start()])), unit_of(label[gap.end() :])
        if name and re.search("lat|lon", name) and not label.endswith("_s"):
            unit = unit_of(f"°{label[gap.end() :]}") or unit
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
    texts = [line, line.rpartition(":")[2]]  # "columns: period velocity"
    if (last := re.fullmatch(r"(.*\s)\[(\w+)\]\s*", texts[1])) and words.get(plain(last[2])) == "sigma":
        texts = [last[1] + last[2], last[1], *texts]  # "period velocity [sd]": a column that may be absent
    for text in dict.fromkeys(texts):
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
        yield re.split(r"\s*[\t,;|]\s*|\s{2,}", text.strip().strip("| "))
