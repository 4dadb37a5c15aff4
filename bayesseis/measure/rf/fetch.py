"""Teleseismic records from FDSN web services, through ObsPy's client, into a folder that is then read as usual."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from obspy import Inventory, UTCDateTime
from obspy.clients.fdsn.header import FDSNForbiddenException, FDSNNoDataException, FDSNUnauthorizedException
from obspy.geodetics import locations2degrees

from bayesseis.errors import InputError, require
from bayesseis.io.file_names import file_stem
from bayesseis.io.storage import write_bytes
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.progress import Reporter
from bayesseis.measure.geometry import Event, Geometry
from bayesseis.measure.rf.records import DIRECT, RFRecipe
from bayesseis.measure.rf.service import BusyError, brief, client, download, is_whole_xml, whole_records
from bayesseis.measure.sources import Supplied, find_sources, given_events

MAGNITUDE = 5.7  # the least that is fetched unless the user says, as in Chai et al. (2022)
_SPAN = (-200.0, 140.0)  # s about P, at least
_RAGGED = 30.0  # s by which the last records of components may differ
_PATIENCE = 10  # failures in a row after which the service is given up


@dataclass(frozen=True)
class Request:
    fdsn: str | None = None  # a name that ObsPy knows, or an address
    stations: tuple[str, ...] = ()  # NET.STA, with wildcards
    dates: tuple[Any, Any] | None = None
    channels: str = "BH?"
    fdsn_events: str | None = None

    def __post_init__(self) -> None:
        named = self.stations and all(name.count(".") == 1 for name in self.stations)
        require({"--fdsn needs --stations, as in IU.ULN,TA.M3*": named})
        self.span()

    def span(self) -> dict[str, UTCDateTime]:
        if self.dates is None:
            return {}
        try:
            start, end = map(UTCDateTime, self.dates)
        except (TypeError, ValueError):
            start = end = None
        if start is None or not start < end:
            raise InputError("--dates must be two days, the earlier first, as in 2011-01-01 2012-01-01")
        return {"starttime": start, "endtime": end}


def fetch(
    request: Request, given: Supplied, recipe: RFRecipe, folder: Path, reporter: Reporter, missed: list[str]
) -> Supplied:
    """What is already in the folder is not asked for again. A record that does not come is added to `missed`."""
    if recipe.min_magnitude is None:
        recipe = replace(recipe, min_magnitude=MAGNITUDE)
    known, span, service = given_events(given), request.span(), str(request.fdsn)
    if known is None and not span:
        raise InputError("--fdsn needs --dates, or the earthquakes from --catalogue or --event")
    folder.mkdir(exist_ok=True)
    if known is None:
        query = span | {"minmagnitude": recipe.min_magnitude}
        given = replace(given, catalogue=_described(request.fdsn_events or service, "event", query, folder))
        known = given_events(given)
    inventories, faults = [], list[Exception]()
    for network, station in (name.split(".") for name in request.stations):
        query = span | {"network": network, "station": station, "channel": request.channels, "level": "response"}
        try:
            inventories.append(_described(service, "station", query, folder))
        except BusyError:
            raise
        except (InputError, ConnectionError) as error:
            faults.append(error)
            missed.append(f"{network}.{station}: {error}")
    if not inventories:
        raise faults[0]
    inventory = find_sources(Supplied(inventory=inventories), None).metadata.inventory
    events = [e for e in known or () if e.time and (not span or span["starttime"] <= e.time <= span["endtime"])]

    files, failures = [], 0
    for codes, geometry in _wanted(inventory, events, recipe):
        name = f"{'.'.join(codes)}_{UTCDateTime(geometry.event.time).strftime('%Y%m%dT%H%M%S')}"
        path = (
            folder
            / f"{file_stem(name)}_{digest(request.channels, recipe.window)[:4]}{'_S' * (recipe.phase == 'S')}.mseed"
        )
        held = path.read_bytes() if path.exists() else b""
        if not _is_complete(whole_records(held)) and (arrivals := geometry.arrivals(DIRECT[recipe.phase])):
            start, end = min(_SPAN[0], recipe.window[0] - 20), max(_SPAN[1], recipe.window[1] + 20)
            times = arrivals[0][1] + start, arrivals[0][1] + end
            try:
                content = download(service, "get_waveforms", whole_records, *codes, "*", request.channels, *times)
            except BusyError:
                raise
            except FDSNNoDataException:
                missed.append(f"{name}: the service has no data")
            except (FDSNForbiddenException, FDSNUnauthorizedException):
                missed.append(f"{name}: the data are restricted; ask the network's operator for them")
            except Exception as error:  # noqa: BLE001  (the client raises every kind)
                missed.append(f"{name}: the service failed ({brief(error)}); run again to ask again")
                failures += 1
            else:
                if content != held:
                    write_bytes(path, held := content)
                failures = 0
                reporter.say(f"fetched {name}")
            if failures >= _PATIENCE:
                raise ConnectionError(f"{missed[-1]}. That is {failures} times in a row; what came is kept")
        files += [path] * bool(whole_records(held))
    if not files and not missed and not given.files:
        raise InputError("no earthquake suits those stations; widen --dates or --distance, or lower --min-magnitude")
    return replace(given, files=[given.files, files], inventory=[given.inventory, inventories])


def _wanted(inventory: Inventory, events: list[Event], recipe: RFRecipe) -> Iterator[tuple[tuple[str, str], Geometry]]:
    seen = set()
    for network, station in ((each, station) for each in inventory for station in each):
        for number, event in enumerate(events):
            key = network.code, station.code, number
            if key in seen or event.lat is None or event.lon is None or not station.is_active(event.time):
                continue
            seen.add(key)
            distance = float(locations2degrees(event.lat, event.lon, station.latitude, station.longitude))
            geometry = Geometry(event, station.latitude, station.longitude, None, distance)
            if not recipe.unwanted(geometry):
                yield key[:2], geometry


def _described(service: str, kind: str, query: dict[str, Any], folder: Path) -> Path:
    """The file of the stations or events that a query finds."""
    path = folder / f"{kind}s_{digest(service, repr(query))[:8]}.xml"
    if path.exists() and is_whole_xml(path.read_bytes()):
        return path
    if kind not in client(service).services:
        mend = "name one that has with --fdsn-events, or give --catalogue" if kind == "event" else "name another"
        raise InputError(f"{service} has no {kind} service; {mend}")
    try:
        content = download(service, f"get_{kind}s", is_whole_xml, **query)
    except BusyError:
        raise
    except FDSNNoDataException:
        asked = ", ".join(f"{key} {value}" for key, value in query.items() if key != "level")
        raise InputError(f"{service} has no {kind} with {asked}; check those") from None
    except Exception as error:  # noqa: BLE001
        raise ConnectionError(f"the {kind} service of {service} failed ({brief(error)}); try again") from None
    write_bytes(path, content)
    return path


def _is_complete(traces: list[Any]) -> bool:
    """A reply that was cut between two records looks whole, but lacks a component or the end of one."""
    ends = {trace.id: trace.stats.endtime for trace in sorted(traces, key=lambda trace: trace.stats.endtime)}
    return len(ends) >= 3 and max(ends.values()) - min(ends.values()) < _RAGGED
