"""Hypocentres, from a table or from a catalogue in one of ObsPy's formats."""

from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import LENGTHS, vocabulary
from bayesseis.io.tables.layout import read_sparse_table
from bayesseis.io.tables.nodes import coordinates
from bayesseis.io.tables.table import Limits

_WORDS = vocabulary(
    lat="latitude evla",
    lon="longitude long lng evlo",
    depth="evdp dep hypocentral_depth focal_depth",
    magnitude="mag ml mw prefmag",
)
_DEPTHS = Limits(-10.0, 800.0)  # km


@dataclass(frozen=True, eq=False)
class Earthquakes:
    lat: Floats
    lon: Floats
    depth: Floats  # km under sea level
    magnitude: Floats  # NaN where the file does not say


def read_earthquakes(file: InputFile, notes: Notes) -> Earthquakes:
    is_xml = file.content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    columns = _from_catalogue(file) if is_xml else _from_table(file, notes)
    located = np.isfinite(columns[:3]).all(axis=0)
    if not located.any():
        raise file.error("no earthquake has a latitude, a longitude and a depth; give a catalogue of hypocentres")
    if not located.all():
        notes.add(f"{counted(int((~located).sum()), 'earthquake')} without a hypocentre left out", file.name)
    return Earthquakes(*columns[:, located])


def _from_catalogue(file: InputFile) -> Floats:
    from bayesseis.io.recordings.obspy_formats import read_catalogue  # ObsPy is slow to import

    rows = []
    for event in read_catalogue(file):
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        place = [getattr(origin, key, None) for key in ("latitude", "longitude", "depth")]
        rows.append([*place, getattr(size, "mag", None)])
    return np.array(rows, dtype=float).reshape(-1, 4).T * np.array([[1], [1], [1e-3], [1]])  # QuakeML has metres


def _from_table(file: InputFile, notes: Notes) -> Floats:
    table = read_sparse_table(file, _WORDS)
    if table.header_line is None:
        raise table.error('there is no header that is understood; add one, as in "lat,lon,depth,magnitude"')
    table.note_titles(notes)
    lat, lon = coordinates(table, None, notes)
    depth = table.converted("depth", LENGTHS)
    if (depth < 0).sum() > np.isfinite(depth).sum() / 2 and np.nanmin(depth) < -3:
        raise table.error("most depths are negative; give them positive down", int(np.nanargmin(depth)))
    problem = 'depth {:g} km is impossible; correct it or, if in metres, label it "depth (m)"'
    table.refuse(_DEPTHS.exclude(depth), problem, depth)
    if labels := [column.label for column in table.columns if column.name == "magnitude"]:
        table = table.named({"magnitude": labels[0]})  # of several scales
    return np.array([lat, lon, depth, table.optional("magnitude")])
