"""Moment tensors with their places and times, from CMTSOLUTION, QuakeML, NDK or another of ObsPy's formats."""

import codecs
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesseis.errors import InputError
from bayesseis.io.files import InputFile, located
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.recordings import read_catalogue

_COMPONENTS = ("rr", "tt", "pp", "rt", "rp", "tp")
_KEYS = ("event name", "time shift", "half duration", "latitude", "longitude", "depth", *(f"m{c}" for c in _COMPONENTS))


@dataclass(frozen=True)
class Centroid:
    name: str
    time: float  # s since 1970
    lat: float
    lon: float
    depth: float  # km
    tensor: tuple[float, ...]  # N m, as in _COMPONENTS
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
    for number, event in enumerate(_events(file), 1):
        mechanisms = [event.preferred_focal_mechanism(), *event.focal_mechanisms]
        solutions = [each.moment_tensor for each in mechanisms if each and each.moment_tensor]
        solution = next((each for each in solutions if None not in _tensor(each)), None)
        named = [getattr(solution, "derived_origin_id", None), event.preferred_origin_id]
        origins = sorted(
            event.origins, key=lambda o: (o.origin_type != "centroid", [*named, o.resource_id].index(o.resource_id))
        )
        if solution is None or not origins:
            bare.append(str(origins[0].time)[:19] if origins else f"number {number}")
            continue
        found.append(_centroid(file, origins[0], solution, event))
        unsure += [found[-1].name] * (origins[0].origin_type != "centroid")
    if not found:
        raise file.error("no earthquake has an origin and a moment tensor; give a CMTSOLUTION, or QuakeML with tensors")
    if bare:
        notes.add(f"{counted(len(bare), 'earthquake')} without a moment tensor left out: {some(bare)}", file.name)
    if unsure:
        notes.add(f"the origin of {some(unsure)} is not marked as a centroid, and is taken as one", file.name)
    return found


def _events(file: InputFile) -> list[Any]:
    """ObsPy reads a CMTSOLUTION's lines by their order alone, and only if it is saved just so."""
    wide = file.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = file.content.decode("utf-16" if wide else "utf-8-sig", "replace").rstrip("\x1a")
    if text.lstrip().startswith("<"):
        return list(read_catalogue(file))
    lines = [(n, line.rstrip()) for n, line in enumerate(text.splitlines(), 1) if line.strip()[:1] not in ("", "#")]
    size, events = 1 + len(_KEYS), []
    if not any(line.strip().lower().startswith(_KEYS) for _, line in lines):
        return list(read_catalogue(replace(file, content="".join(f"{line}\n" for _, line in lines).encode())))
    for first in range(0, len(lines), size):
        (start, title), *rest = lines[first : first + size]
        values = []
        for key, (number, line) in zip(_KEYS, [*rest, *[(lines[-1][0] + 1, "")] * size], strict=False):
            label, _, value = line.partition(":")
            if " ".join(label.lower().split()) != key:
                raise located(file.name, f'a CMTSOLUTION has "{key}:" here; give each its 13 lines, in order', number)
            values.append(f"{key}: {value.strip()}\n")
        title = re.sub(r"^\s*([A-Za-z]{1,4})\s*", lambda found: f" {found[1]:4}", title)
        try:
            events += read_catalogue(replace(file, content="".join([f"{title}\n", *values]).encode("ascii", "replace")))
        except InputError:
            raise located(
                file.name, "the solution that starts here cannot be read; correct its numbers", start
            ) from None
    return events


def _tensor(solution: Any) -> tuple[Any, ...]:
    return tuple(getattr(solution.tensor, f"m_{name}", None) for name in _COMPONENTS)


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
