"""Tables of stations: their names, places and elevations."""

import re
from dataclasses import dataclass, field

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.geodesy import distance
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import LENGTHS, PLACES, vocabulary
from bayesseis.io.tables.layout import read_sparse_table
from bayesseis.io.tables.nodes import coordinates
from bayesseis.io.tables.table import Columns, Limits, Table

WORDS = PLACES | vocabulary(
    station="name code",
    lat="station_lat sta_lat slat station_latitude",
    lon="station_lon sta_lon slon station_longitude",
    elevation="elev stel height altitude station_elevation",
)
SAME_SITE = 2.0  # km
_RANGE = Limits(-11.0, 9.0)  # km


@dataclass(eq=False)
class Stations:
    """By name, in capitals, with the network before it if that is known."""

    _sites: dict[str, list[tuple[Floats, str]]] = field(default_factory=dict)  # lat, lon, km; and where it is listed

    def add(self, name: str, site: Floats, where: str) -> None:
        self._sites.setdefault(name.upper(), []).append((site, where))

    def find(self, name: str) -> Floats | str | None:
        """A site; None if it is not listed; or why the name is ambiguous. One side may leave the network out."""
        name = name.upper()
        listed = self._sites.get(name) or self._sites.get(name.rpartition(".")[2], [])
        if not listed and "." not in name:
            listed = [site for other, sites in self._sites.items() if other.endswith(f".{name}") for site in sites]
        for site, where in listed[1:]:
            if (apart := float(distance(*site[:2], *listed[0][0][:2]))) > SAME_SITE:
                return f"{quoted(name)} is at two places {apart:.0f} km apart ({listed[0][1]}; {where})"
        return listed[0][0] if listed else None


def read_stations(
    file: InputFile, columns: Columns | None, units: str | None, stations: Stations, notes: Notes
) -> None:
    if b"FDSNStationXML" in file.content[:1000]:
        from bayesseis.io.recordings.obspy_formats import read_inventory  # ObsPy is slow to import

        for code, site in ((network.code, site) for network in read_inventory(file) for site in network):
            place = np.array([site.latitude, site.longitude, site.elevation / 1e3], dtype=float)
            stations.add(f"{code}.{site.code}", place, file.name)
        return
    table = read_sparse_table(file, WORDS, columns)
    if table.header_line is None and not columns:
        raise table.error(
            'no header names the columns; add one, or set columns = ["station", "lat", "lon", "elevation"]'
        )
    table.note_titles(notes)
    table.note_columns(notes)
    for name, site, line in zip(station_names(table), sites(table, units, notes), table.lines, strict=True):
        stations.add(name, site, f"{file.name}, line {line}")


def station_names(table: Table) -> list[str]:
    names = table.texts("station")
    table.refuse([not name for name in names], "the station's name is missing; fill it in")
    networks = [code.rstrip(".") for code in table.texts("network")] if "network" in table else [""] * len(names)
    return [
        f"{network}.{name}" if network and "." not in name else name
        for network, name in zip(networks, names, strict=True)
    ]


def sites(table: Table, units: str | None, notes: Notes) -> Floats:
    """(row, 3): latitude, longitude, and km above sea level or NaN."""
    places = coordinates(table, None, notes)
    if "elevation" not in table:
        return np.column_stack([*places, table.blank()])
    stated, label = table.numbers("elevation"), table.column("elevation").unit
    known, texts = stated[np.isfinite(stated)], table.texts("elevation")
    grouped = np.array([bool(re.fullmatch(r"[-+]?[1-9][.,]\d{3}", text)) for text in texts])
    others_whole = not any(re.search("[.,]", text) for text in np.array(texts)[~grouped])
    if others_whole and (np.abs(stated) > -_RANGE.low).any():
        mend = "remove those, or give all rows in one unit"
        table.refuse(grouped, f"elevation {{}} seems to have a thousands separator; {mend}", texts)
    if units and label in LENGTHS and label != units:
        raise table.error(f"the file gives elevations in {label} but the entry in {units}; correct one")
    in_metres = (np.abs(known) > -_RANGE.low).mean() > 0.1 or (known == known.round()).all() if known.size else False
    scale = table.scale("elevation", LENGTHS, LENGTHS[units or ("m" if in_metres else "km")])
    if not units and not label and known.any():
        notes.add(f"elevations taken as {'m' if in_metres else 'km'}; if they are not, set elevation_units", table.name)
    problem = f"elevation {{:g}} is impossible in {'km' if scale == 1 else 'm'}; correct it, or set elevation_units"
    table.refuse(_RANGE.exclude(scale * stated), problem, stated)
    return np.column_stack([*places, scale * stated])
