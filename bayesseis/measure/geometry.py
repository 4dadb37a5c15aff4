"""Where a record's station and earthquake are, and when waves arrive. What the user gives outranks SAC's headers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from obspy import Catalog, Inventory, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth, locations2degrees

from bayesseis.earth.geodesy import DEGREE
from bayesseis.errors import InputError
from bayesseis.forward.teleseismic import iasp91
from bayesseis.io.notes import Notes
from bayesseis.io.recordings.poles_zeros import NO_PLACE
from bayesseis.measure.records import Record, is_rotated, sac_header, time_zero

DEEPEST = 800.0  # km
_LATEST = 3600.0  # s after the origin by which every body wave has arrived


@dataclass(frozen=True)
class Event:
    time: UTCDateTime | None = None
    lat: float | None = None
    lon: float | None = None
    depth: float | None = None  # km
    magnitude: float | None = None


@dataclass(frozen=True)
class Metadata:
    """What is known beside the traces."""

    events: Sequence[Event] | None = None
    inventory: Inventory | None = None
    station: tuple[float, float] | None = None
    back_azimuth: float | None = None
    responses: bool = True  # whether the inventory's are removed
    needs_response: bool = False  # as other stations have one

    def channel(self, trace: Trace, notes: Notes | None = None) -> Any:
        """The inventory's entry for a trace, if there is an inventory and the trace is as the sensor gave it."""
        if self.inventory is None or is_rotated(trace):
            return None
        stats = trace.stats
        found = self.inventory.select(stats.network, stats.station, stats.location, stats.channel, stats.starttime)
        channels = [channel for network in found for station in network for channel in station]
        if not channels:
            raise Record([trace]).error(f"the station metadata have no {trace.id} at {stats.starttime}; add it")
        latest, *others = newest_first(channels)
        for other in others:
            if not (fact := _contradiction(latest, other)) or other.end_date == stats.starttime:
                continue
            problem = f"two epochs of {trace.id} are open at once, and differ in {fact}"
            if other.start_date == latest.start_date:
                raise Record([trace]).error(f"{problem}; remove one from the station metadata")
            if notes:
                notes.add(f"{problem}; the later, from {str(latest.start_date)[:10]}, is used")
        return latest

    def _site(self, record: Record) -> Any:
        site, stats = self.channel(record.traces[0]), record.traces[0].stats
        if (site is None or site.latitude == site.longitude == 0) and self.inventory is not None:
            found = self.inventory.select(stats.network, stats.station, time=stats.starttime, keep_empty=True)
            site = next(iter(newest_first(station for network in found for station in network)), None)
        return site if site is None or has_place(site) else None

    def place(self, record: Record) -> tuple[float | None, float | None]:
        """The station's latitude and longitude."""
        listed = None if (site := self._site(record)) is None else (float(site.latitude), float(site.longitude))
        return self.station or listed or (record.header("stla"), record.header("stlo"))

    def elevation(self, record: Record) -> float | None:
        """The station's, in metres."""
        return record.header("stel") if (site := self._site(record)) is None else float(site.elevation)


@dataclass(frozen=True)
class Geometry:
    event: Event
    lat: float | None
    lon: float | None
    back_azimuth: float | None
    distance: float | None  # degrees

    def arrivals(self, phases: Sequence[str]) -> list[tuple[str, UTCDateTime]]:
        """In IASP91, earliest first; none if the origin, its depth or its distance is unknown."""
        if self.event.time is None:
            return []
        return [(arrival.name, self.event.time + arrival.time) for arrival in self.rays(phases)]

    def rays(self, phases: Sequence[str]) -> list[Any]:
        """TauP's arrivals, earliest first; none if the depth or the distance is unknown."""
        if self.event.depth is None or self.distance is None:
            return []
        return list(iasp91().get_travel_times(max(self.event.depth, 0.0), self.distance, list(phases)))


def has_place(site: Any) -> bool:
    """RESP has no coordinates, and neither has a bare file of poles and zeros."""
    return bool(site.elevation != NO_PLACE)


def newest_first(epochs: Iterable[Any]) -> list[Any]:
    """Of stations or channels. An old epoch that overlaps a new one was as a rule never closed."""

    def rank(epoch: Any) -> tuple[object, ...]:
        stages = getattr(getattr(epoch, "response", None), "response_stages", ())
        return epoch.start_date.timestamp if epoch.start_date else -np.inf, len(stages), has_place(epoch)

    return sorted(epochs, key=rank, reverse=True)


def gain(channel: Any) -> float | None:
    response = getattr(channel, "response", None)
    return getattr(getattr(response, "instrument_sensitivity", None), "value", None)


def _contradiction(one: Any, other: Any) -> str:
    """What two entries of a channel both state, and not alike."""
    if has_place(one) and has_place(other):  # RESP has no orientation either
        if locations2degrees(one.latitude, one.longitude, other.latitude, other.longitude) > 0.005:
            return "place"
        for name in ("azimuth", "dip"):
            angles = getattr(one, name), getattr(other, name)
            if None not in angles and abs((angles[0] - angles[1] + 180) % 360 - 180) > 0.5:
                return name
    first, second = gain(one), gain(other)
    return "gain" * bool(first and second and abs(first / second - 1) > 0.01)


def check_ends(record: Record, places: Sequence[Any]) -> None:
    """Programs write 0, 0 for a place that they were not told. A synthetic's header gives a distance that fits it."""
    if None in places or (any(places[:2]) and any(places[2:])):
        return
    arc, stated = locations2degrees(*places), record.header("gcarc") or (record.header("dist") or np.nan) / DEGREE
    in_line = not any(places[::2]) or not any(places[1::2])  # along the equator or the meridian
    if not in_line and not abs(arc - stated) < 0.01 * arc:
        which = "station" if any(places[:2]) else "source"
        raise record.error(f"the {which} is at 0, 0, as if unset; give its place or, if it is there, set GCARC too")


def check_phase(name: str) -> None:
    from obspy.taup.helper_classes import TauModelError
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        SeismicPhase(name, iasp91().model.depth_correct(10.0))
    except (TauModelError, ValueError, IndexError):
        raise InputError(f"phase {name!r} is not one that TauP knows; give a name such as SKS, SKKS or ScS") from None


def catalogue_events(catalogue: Catalog) -> list[Event]:
    events = []
    for event in (event for event in catalogue if event.origins):
        origin, size = event.preferred_origin() or event.origins[0], event.preferred_magnitude()
        magnitude = getattr(size or next(iter(event.magnitudes), None), "mag", None)
        lat, lon = (None if value is None else float(value) for value in (origin.latitude, origin.longitude))
        events.append(Event(origin.time, lat, lon, origin.depth and origin.depth / 1e3, magnitude))
    return events


def geometries(record: Record, metadata: Metadata, notes: Notes) -> list[Geometry]:
    """One for each earthquake whose waves the record may hold."""
    lat, lon = metadata.place(record)
    if metadata.events is None:
        events = [_from_headers(record, notes)]
    else:
        events = [e for e in metadata.events if e.time and record.start - _LATEST < e.time < record.end]
        if not events:
            span = f"{record.start - _LATEST} to {record.end}"
            raise record.error(f"no earthquake that was given lies from {span}; add it, with its time in UTC")
    found = []
    for event in events:
        if max(abs(lat or 0), abs(event.lat or 0)) > 90:
            raise record.error("a latitude is beyond 90 degrees; are latitude and longitude swapped?")
        if not -10 < (event.depth or 0) <= DEEPEST:
            raise record.error(f"no earthquake is {event.depth:g} km deep; give metres in QuakeML, and km in EVDP")
        direction, distance = (record.header(name) if metadata.events is None else None for name in ("baz", "gcarc"))
        if None not in (lat, lon, event.lat, event.lon):
            if not metadata.station:
                check_ends(record, [event.lat, event.lon, lat, lon])
            direction = gps2dist_azimuth(event.lat, event.lon, lat, lon)[2]
            distance = float(locations2degrees(event.lat, event.lon, lat, lon))
        direction = direction if metadata.back_azimuth is None else metadata.back_azimuth
        found.append(Geometry(event, lat, lon, direction and direction % 360, distance))
    return found


def _from_headers(record: Record, notes: Notes) -> Event:
    name, depth = record.file, record.header("evdp")
    if depth is not None and depth > DEEPEST:
        notes.add("EVDP is taken to be in metres", name)
        depth /= 1e3
        if depth > DEEPEST:
            raise record.error(f"EVDP {depth * 1e3:g} is no earthquake's depth; give it in km")
    times = [time_zero(trace) + o for trace in record.traces if (o := sac_header(trace, "o")) is not None]
    # A record cut long after its reference time was almost surely referred to the origin.
    if not times and depth is not None and (record.header("b") or 0) > 1:
        notes.add("O is not set, so the reference time is taken as the origin", name)
        times = [record.zero]
    return Event(times[0] if times else None, record.header("evla"), record.header("evlo"), depth, record.header("mag"))
