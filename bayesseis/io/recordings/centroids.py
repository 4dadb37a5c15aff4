"""Moment tensors with their places and times, from CMTSOLUTION, QuakeML, NDK or another of ObsPy's formats."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from obspy import UTCDateTime

from bayesseis.errors import InputError
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.recordings.obspy_formats import read_catalogue
from bayesseis.io.tables.fields import is_number, number

COMPONENTS = ("rr", "tt", "pp", "rt", "rp", "tp")
_KEYS = ("event name", "time shift", "half duration", "latitude", "longitude", "depth", *(f"m{c}" for c in COMPONENTS))


@dataclass(frozen=True)
class Centroid:
    name: str
    time: float  # s since 1970
    lat: float
    lon: float
    depth: float  # km
    tensor: tuple[float, ...]  # N m, as in COMPONENTS
    half_duration: float  # s

    @property
    def moment(self) -> float:
        return float(np.sqrt(np.square(self.tensor) @ [0.5, 0.5, 0.5, 1, 1, 1]))

    @property
    def magnitude(self) -> float:
        return float((np.log10(max(self.moment, 1.0)) - 9.1) / 1.5)


def read_centroids(file: InputFile, notes: Notes) -> list[Centroid]:
    """Events without a whole tensor are left out, with a note."""
    found, bare, unsure = [], [], []
    for count, event in enumerate(_events(file), 1):
        mechanisms = [event.preferred_focal_mechanism(), *event.focal_mechanisms]
        solutions = [each.moment_tensor for each in mechanisms if each and each.moment_tensor]
        solution = next((each for each in solutions if None not in _tensor(each)), None)
        named = [getattr(solution, "derived_origin_id", None), event.preferred_origin_id]
        origins = sorted(
            event.origins, key=lambda o: (o.origin_type != "centroid", [*named, o.resource_id].index(o.resource_id))
        )
        if solution is None or not origins:
            bare.append(str(origins[0].time)[:19] if origins else f"number {count}")
            continue
        found.append(_centroid(file, origins[0], solution, event))
        unsure += [found[-1].name] * (origins[0].origin_type != "centroid")
    if not found:
        raise file.error("no earthquake has an origin and a moment tensor; give a CMTSOLUTION, or QuakeML with tensors")
    if b"<" in file.content[:20] and all(0 < each.depth <= 0.8 for each in found):
        raise file.error("no centroid is deeper than 800 m, as if depths were in km; QuakeML has metres")
    if bare:
        notes.add(f"{counted(len(bare), 'earthquake')} without a moment tensor left out: {some(bare)}", file.name)
    if unsure:
        notes.add(f"the origin of {some(unsure)} is not marked as a centroid, and is taken as one", file.name)
    return found


def _events(file: InputFile) -> list[Any]:
    """ObsPy passes over a broken NDK entry, and reads a CMTSOLUTION by position alone. So it gets them singly."""
    wide = file.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = file.content.decode("utf-16" if wide else "utf-8-sig", "replace").rstrip("\x1a").replace("\xa0", " ")
    lines = [(n, line.rstrip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()[:1] not in ("", "#")]
    is_ndk = any(line.startswith("CENTROID:") for _, line in lines)
    if not is_ndk and not any(_label(line) in _KEYS for _, line in lines):
        return list(read_catalogue(file))
    size, events = 5 if is_ndk else 1 + len(_KEYS), []
    for block in (lines[first : first + size] for first in range(0, len(lines), size)):
        entry, found = [line for _, line in block] if is_ndk else _solution(file, block), []
        with suppress(InputError):
            found = read_catalogue(replace(file, content="\n".join([*entry, ""]).encode("ascii", "replace")))
        if len(found) != 1:
            raise file.error(f"the {size} lines from here are no whole solution; correct them", block[0][0])
        events += found
    return events


def _label(line: str) -> str:
    """SPECFEM3D has its own names for two."""
    label = " ".join(line.partition(":")[0].lower().split())
    return {"latorutm": "latitude", "longorutm": "longitude"}.get(label, label)


def _solution(file: InputFile, block: list[tuple[int, str]]) -> list[str]:
    """A CMTSOLUTION's lines, as ObsPy needs them. Its time may have 60 seconds."""
    (start, title), *rest = block
    try:
        fields = re.sub(r"^\s*[A-Za-z]*", "", title).split()
        year, month, day, hour, minute = map(int, fields[:5])
        time = UTCDateTime(year, month, day, hour, minute) + float(fields[5])
        hypocentre = " ".join(str(float(field)) for field in [*fields[6:9], *[*fields[9:11], "0", "0"][:2]])
    except (ValueError, IndexError, OverflowError):
        example = "PDE 2015 9 16 22 54 32.9 -31.57 -71.67 22.4 0.0 8.3"
        raise file.error(f'a CMTSOLUTION starts with its time and hypocentre, as in "{example}"', start) from None
    lines = [f" PDE {time.strftime('%Y %m %d %H %M %S.%f')[:-4]}  {hypocentre} NOWHERE"]
    for key, (place, line) in zip(_KEYS, [*rest, *[(block[-1][0] + 1, "")] * len(_KEYS)], strict=False):
        if _label(line) != key:
            raise file.error(f'a CMTSOLUTION has "{key}:" here; give each its 13 lines, in order', place)
        text = line.partition(":")[2].strip()
        if key != _KEYS[0] and not is_number(text):
            raise file.error(f"{key} {quoted(text)} is not a number; correct it", place)
        lines.append(f"{key}: {'EVENT' if key == _KEYS[0] else number(text)}")
    return lines


def _tensor(solution: Any) -> tuple[Any, ...]:
    return tuple(getattr(solution.tensor, f"m_{name}", None) for name in COMPONENTS)


def _centroid(file: InputFile, origin: Any, solution: Any, event: Any) -> Centroid:
    name, place = str(origin.time)[:19], (origin.latitude, origin.longitude, origin.depth)
    if origin.time is None or None in place:
        raise file.error(f"the origin of {name} lacks its time, place or depth; complete it")
    lat, lon, depth = map(float, place)
    if not (abs(lat) <= 90 and abs(lon) <= 360 and -10 <= depth / 1e3 <= 800):
        raise file.error(f"{name} is at {lat:g}, {lon:g} and {depth / 1e3:g} km, where no earthquake is; correct that")
    found = Centroid(
        name, origin.time.timestamp, lat, lon, max(depth / 1e3, 0.0), tuple(map(float, _tensor(solution))), 0.0
    )
    stated = [size.mag for size in event.magnitudes if size.mag]
    if not 2.5 <= found.magnitude <= 9.7 or (stated and np.abs(np.subtract(stated, found.magnitude)).min() > 2):
        mend = "give dyne cm in a CMTSOLUTION, and N m in QuakeML"
        raise file.error(f"the tensor of {name} amounts to Mw {found.magnitude:.1f}; {mend}")
    duration = getattr(solution.source_time_function, "duration", None)
    usual = 2.26e-6 * found.moment ** (1 / 3)  # Global CMT's (Ekström, Nettles and Dziewonski 2012)
    return replace(found, half_duration=usual if duration is None else abs(duration) / 2)
