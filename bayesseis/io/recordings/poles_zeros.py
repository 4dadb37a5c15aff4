"""SAC's files of poles and zeros: a channel's response from displacement to counts, with or without a header."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
from obspy import Inventory, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station

from bayesseis.io.files import InputFile, quoted
from bayesseis.io.tables.fields import number

NO_PLACE = 123456  # the elevation, at 0, 0, by which ObsPy marks a station of RESP as having no coordinates
_KEYWORD = re.compile(r"(ZEROS|POLES|CONSTANT)\b[\s,;]*(.*)", re.IGNORECASE)
_FACT = re.compile(r"\*\s*([A-Za-z][A-Za-z ]*?)\s*(?:\([^)]*\))?\s*:(.*)")
_NAMES = (  # as rdseed and IRIS's service name their files
    r"SAC_PZs?_(?P<NETWORK>[^_]*)_(?P<STATION>[^_]+)_(?P<CHANNEL>[^_.]{3})(?:_(?P<LOCATION>[^_.]{0,2})(?![^_.]))?",
    r"(?:SACPZ\.)?(?P<NETWORK>\w{1,2})\.(?P<STATION>\w+)\.(?P<LOCATION>[\w-]{0,2})\.(?P<CHANNEL>\w{3})(?!\w)",
)
_METRES = {"M": 1.0, "NM": 1e-9, "UM": 1e-6, "MM": 1e-3, "CM": 1e-2}
_MOST_ROOTS = 200


@dataclass
class _Entry:
    line: int
    facts: dict[str, tuple[str, int]] = field(default_factory=dict)  # with their lines
    roots: dict[str, tuple[int, list[complex]]] = field(default_factory=dict)  # how many are due, and those listed
    constant: float | None = None

    def text(self, key: str) -> str:
        return self.facts.get(key, ("", 0))[0]


def has_poles_and_zeros(start: bytes) -> bool:
    """From a file's first bytes."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(re.search(rb"(?i)(^|[\r\n])\s*((ZEROS|POLES)[\s,;]+\d+[\s,;]*[\r\n]|\*\s*NETWORK\b[^\r\n]*:)", text))


def read_poles_and_zeros(file: InputFile) -> Inventory:
    """A file may hold several channels or epochs. Those of other sensors than seismometers are passed over."""
    entries = _entries(file)
    networks = [network for entry in entries if (network := _network(file, entry, alone=len(entries) == 1))]
    if not networks:
        raise file.error("no response in it is to the ground's motion; give a seismometer's")
    return Inventory(networks, "SAC poles and zeros")


def _entries(file: InputFile) -> list[_Entry]:
    entries, listing = [_Entry(1)], ""
    for line, text in enumerate((text.strip(" \t,;") for text in file.lines()), 1):
        fact, keyword, entry = _FACT.match(text), _KEYWORD.match(text), entries[-1]
        word = keyword[1].upper() if keyword else ""
        is_repeated = word in entry.roots or (word == "CONSTANT" and entry.constant is not None)
        if is_repeated or (fact and entry.constant is not None and fact[1].upper() in entry.facts):
            entries.append(entry := _Entry(line))
        if fact:
            entry.facts[fact[1].upper()] = fact[2].strip(), line
        elif keyword:
            (value,), listing = _numbers(file, keyword[2], 1, line), word
            if word == "CONSTANT":
                entry.constant = value
            elif value in range(_MOST_ROOTS):
                entry.roots[word] = int(value), []
            else:
                raise file.error(f"{word} {value:g} is no count of them; correct it", line)
        elif text[:1] not in ("", "*", "#"):
            due, listed = entry.roots.get(listing, (0, []))
            if len(listed) >= due:
                raise file.error(
                    f"{quoted(text)} is beyond those that ZEROS or POLES announces; correct the count", line
                )
            listed.append(complex(*_numbers(file, text, 2, line)))
    return entries


def _numbers(file: InputFile, text: str, count: int, line: int) -> list[float]:
    fields = re.split(
        r"[\s;]+|(?<=\d),\s+" if re.search(r"\d[\s;]", text) else r"[\s,;]+", text.partition("#")[0].strip()
    )
    values = [value for value in map(number, fields) if value is not None and np.isfinite(value)]
    if not len(values) == len(fields) == count:
        wanted = "one number" if count == 1 else "a real and an imaginary part"
        raise file.error(f"{quoted(text)} is not {wanted}; correct it", line)
    return values


def _network(file: InputFile, entry: _Entry, alone: bool) -> Network | None:
    unit = entry.text("INPUT UNIT").upper() or "M"
    if re.fullmatch(r"[NUMC]?M/S.*", unit):
        problem = f"the input unit is {unit}, but SAC's poles and zeros are for displacement"
        raise file.error(
            f"{problem}; if these are, write M, and otherwise give StationXML", entry.facts["INPUT UNIT"][1]
        )
    if unit not in _METRES:
        return None
    codes = {key: entry.text(key) for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")}
    if not (codes["STATION"] and codes["CHANNEL"]):
        named = next(filter(None, (re.match(pattern, PurePath(file.name).name) for pattern in _NAMES)), None)
        if not (named and alone):
            mend = "give each a file, named as SAC_PZs_NET_STA_CHA_LOC or SACPZ.NET.STA.LOC.CHA"
            raise file.error(f"the response does not say which channel it is of; {mend}", entry.line)
        codes = named.groupdict("")
    lat, lon, height, depth = (_value(file, entry, key) for key in ("LATITUDE", "LONGITUDE", "ELEVATION", "DEPTH"))
    if lat is not None and lon is not None and not (abs(lat) <= 90 and abs(lon) <= 360):
        raise file.error(f"{lat:g}, {lon:g} is no latitude and longitude; correct them", entry.facts["LATITUDE"][1])
    place = (0.0, 0.0, NO_PLACE) if lat is None or lon is None else (lat, (lon + 180) % 360 - 180, height or 0.0)
    epoch = {"start_date": _time(file, entry, "START"), "end_date": _time(file, entry, "END")}
    azimuth, location = _value(file, entry, "AZIMUTH"), codes["LOCATION"].strip("-_?")
    turned = {"azimuth": azimuth and azimuth % 360, "dip": _dip(file, entry, codes["CHANNEL"])}
    response = _response(file, entry, _METRES[unit])
    channel = Channel(codes["CHANNEL"], location, *place, depth or 0.0, **turned, **epoch, response=response)
    return Network(codes["NETWORK"], [Station(codes["STATION"], *place, [channel], **epoch)])


def _value(file: InputFile, entry: _Entry, key: str) -> float | None:
    text, line = entry.facts.get(key, ("", 0))
    return None if text.upper() in ("", "NONE", "N/A") else _numbers(file, text, 1, line)[0]


def _time(file: InputFile, entry: _Entry, key: str) -> UTCDateTime | None:
    text, line = entry.facts.get(key, ("", 0))
    try:
        return None if text.upper() in ("", "NONE", "N/A", "NO ENDING TIME") else UTCDateTime(text)
    except (TypeError, ValueError, OverflowError):
        raise file.error(f"{key} {quoted(text)} is no time; write it as 2008-06-30T00:00:00", line) from None


def _dip(file: InputFile, entry: _Entry, channel: str) -> float | None:
    """Down from the horizontal. Most writers give the angle from upward instead, and the channel's name tells which."""
    if (dip := _value(file, entry, "DIP")) is None:
        return None
    known = {0: -90.0, -90: -90.0, 90: 90.0, 180: 90.0} if channel.endswith("Z") else {0: 0.0, 90: 0.0}
    if round(dip) not in known:
        problem = f"a dip of {dip:g} for {channel} may be from the vertical or from the horizontal"
        raise file.error(f"{problem}; give StationXML", entry.facts["DIP"][1])
    return known[round(dip)]


def _response(file: InputFile, entry: _Entry, metres: float) -> Response:
    """To velocity, as other formats have it. Zeros that are not listed lie at the origin."""
    (count, zeros), (due, poles) = (entry.roots.get(word, (0, [])) for word in ("ZEROS", "POLES"))
    if not (entry.constant and poles and len(poles) == due):
        raise file.error("the response lacks its CONSTANT or some POLES; complete it", entry.line)
    others = [zero for zero in zeros if zero]
    if len(others) == count:
        raise file.error("no zero lies at the origin, as one must for displacement; give StationXML", entry.line)
    zeros, at = [0j] * (count - len(others) - 1) + others, 2j * np.pi
    size = float(
        np.exp(np.log(np.abs(at - np.array(zeros)) + 1e-300).sum() - np.log(np.abs(at - np.array(poles))).sum())
    )
    if not 1e-200 < size < 1e200:
        raise file.error("the response has no size at 1 Hz; check its poles and zeros", entry.line)
    gain = entry.constant * size / metres
    return Response.from_paz(zeros, poles, gain, 1.0, "M/S", "COUNTS", 1.0, normalization_factor=1 / size)
