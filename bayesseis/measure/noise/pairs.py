"""The stations of a noise job, the days that each has, and their pairs in blocks that fit in memory."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from obspy import UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from bayesseis.earth.geodesy import distance
from bayesseis.io.notes import Notes, some
from bayesseis.jobs.fingerprint import digest
from bayesseis.measure.index import Span
from bayesseis.measure.noise.correlation import DAY, NoiseRecipe
from bayesseis.measure.sources import Recordings, TraceSource

Days = dict[tuple[str, int], tuple[TraceSource, ...]]  # the files of each station and day

_GROUP = 12  # stations whose spectra are in memory together, at one sample a second
_MOVED = 0.1  # km


class NoiseStation(NamedTuple):
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Block:
    """The pairs between two groups of stations, which share one file of sums."""

    path: Path
    pairs: tuple[tuple[NoiseStation, NoiseStation], ...]
    recipe: NoiseRecipe

    @property
    def names(self) -> list[str]:
        return sorted({site.name for pair in self.pairs for site in pair})


def place_stations(spans: dict[str, list[Span]], sources: Recordings) -> tuple[dict[str, NoiseStation], Days]:
    stations, days = dict[str, NoiseStation](), defaultdict(set)
    for name, own in spans.items():
        inventory = sources.of_station(name).inventory
        for span in own:
            lat, lon = span.lat, span.lon
            if inventory is not None:
                times = {"starttime": UTCDateTime(span.start), "endtime": UTCDateTime(span.end)}
                active = (site for network in inventory for site in network if site.is_active(**times))
                lat, lon = next(((float(s.latitude), float(s.longitude)) for s in active), (None, None))
            if not name:
                sources.skipped.append(f"{span.source.name}: the station has no name; set KSTNM")
            elif lat is None or lon is None or abs(lat) > 90:
                mend = "set STLA and STLO, or give --inventory" if inventory is None else "add it to the inventory"
                sources.skipped.append(f"{span.source.name}: {name} has no coordinates at that time; {mend}")
            elif distance(*stations.setdefault(name, NoiseStation(name, lat, lon))[1:], lat, lon) > _MOVED:
                sources.skipped.append(f"{span.source.name}: {name} has moved since its first day; give it a new name")
            else:
                # A day's file that runs minutes into the next is not read again for that.
                edge = min(600, 0.1 * (span.end - span.start))
                for day in range(int((span.start + edge) // DAY), int((span.end - edge) // DAY) + 1):
                    days[name, day].add(span.source)
    return stations, {key: tuple(sorted(files)) for key, files in days.items()}


def pair_blocks(sites: list[NoiseStation], recipe: NoiseRecipe, folder: Path, notes: Notes) -> Iterator[Block]:
    size = int(np.clip(_GROUP * recipe.step, 2, _GROUP))
    groups = [sites[first : first + size] for first in range(0, len(sites), size)]
    together, far = list[str](), list[str]()
    for one, other in itertools.combinations_with_replacement(groups, 2):
        pairs = []
        for first, second in itertools.combinations(one, 2) if one is other else itertools.product(one, other):
            apart = distance(first.lat, first.lon, second.lat, second.lon)
            if apart < 1e-4:
                together.append(f"{first.name}-{second.name}")
            elif apart <= recipe.max_distance:
                pairs.append((first, second))
                far += [f"{first.name}-{second.name}"] * bool(apart > 2.5 * recipe.lags * recipe.step)
        if pairs:
            yield Block(folder / f"{digest(pairs)[:24]}.npz", tuple(pairs), recipe)
    if together:
        notes.add(f"stations at one place are not correlated: {some(together)}")
    if far:
        notes.add(f"raise --max-lag, or surface waves may come after the last lag, for {some(far)}")


def geodesic(first: NoiseStation, second: NoiseStation) -> tuple[float, float, float]:
    """Length in km on the ellipsoid, azimuth and back-azimuth."""
    metres, azimuth, back_azimuth = gps2dist_azimuth(first.lat, first.lon, second.lat, second.lon)
    return metres / 1e3, azimuth, back_azimuth
