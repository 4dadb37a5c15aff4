"""Units: their many spellings, and the factors that bring them to ours."""

import re
import unicodedata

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
    "s/km": "s/km",
    "s/deg": "s/deg s/degree",
    "1/s": "1/s",
    "deg": "deg degree degrees",
    "%": "% percent pct",
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}


def unit_of(text: str) -> str | None:
    text = unicodedata.normalize("NFKC", text).casefold().replace("^", "").strip("()[] ")
    return _UNIT_OF.get(re.sub(r"[\s_./]+", "/", text))
