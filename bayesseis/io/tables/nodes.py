"""What all maps share: a table with a row a node, its coordinates, and what its header says."""

import re
from collections.abc import Mapping

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import FLATTENING
from bayesseis.io.files import FileError, InputFile, quoted
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import PLACES, Heading, Vocabulary, unit_of, vocabulary
from bayesseis.io.tables.layout import read_long_table
from bayesseis.io.tables.netcdf import is_netcdf, read_netcdf
from bayesseis.io.tables.table import Columns, Limits, Table

COORDINATES = PLACES | vocabulary(lat="y lats latitudes", lon="x lons longitudes")

_NINES = (9.99, 9.999, 99, 99.9, 99.99, 99.999)
_ALONE = 5.0  # degrees


def geographic_latitude(geocentric: Floats) -> Floats:
    """Degrees, on the WGS84 ellipsoid: tan(geocentric) = (1 - f)^2 tan(geographic)."""
    angle = np.radians(geocentric)
    return np.degrees(np.arctan2(np.sin(angle), (1 - FLATTENING) ** 2 * np.cos(angle)))


def read_nodes(file: InputFile, words: Vocabulary, columns: Columns | None, value: str, notes: Notes) -> Table:
    """A text table or a netCDF grid. `value` is the name of the third of three bare columns."""
    table = read_netcdf(file, words, columns) if is_netcdf(file) else read_long_table(file, words, columns)
    table.note_titles(notes)
    table = _without_spare_axes(table)
    if table.header_line is None and not columns:
        table = table.named((*_bare_order(table, value), value))
    for name in ("lat", "lon"):
        if name not in table and not table.header_line:
            raise table.error(f"no {name} column among {table.labels()}; add it to `columns`")
        table.require(name)
    return table


def _without_spare_axes(table: Table) -> Table:
    """Beside columns with proper names, x, y and z are something else: projected coordinates and a height."""
    letters = [bool(re.match(r"[xyz](?![a-z])", column.label.lower())) for column in table.columns]
    proper = {column.name for column, letter in zip(table.columns, letters, strict=True) if not letter}
    spare = [letter and column.name in proper for column, letter in zip(table.columns, letters, strict=True)]
    return table.with_names(None if unused else c.name for c, unused in zip(table.columns, spare, strict=True))


def _bare_order(table: Table, value: str) -> tuple[str, str]:
    mend = f'set columns = ["lat", "lon", "{value}"] or ["lon", "lat", "{value}"]'
    if len(table.columns) != 3:
        problem = f"{counted(len(table.columns), 'column')} and no header that is understood"
        raise table.error(f'{problem}; {mend}, with "skip" for any other')
    if order := coordinate_order(table):
        return order
    raise table.error(f"the file does not say whether latitude or longitude comes first; {mend}")


def coordinate_order(table: Table) -> tuple[str, str] | None:
    """Of two bare columns. Only a longitude can be beyond 90 degrees; nothing else tells the two apart."""
    trial = table.named(("lat", "lon"))
    # Most of a column, so that one mistyped latitude cannot decide.
    first, second = (np.abs(trial.numbers(name)) > 90 for name in ("lat", "lon"))
    if first.mean() > 0.1 and not second.any():
        return "lon", "lat"
    return ("lat", "lon") if second.mean() > 0.1 and not first.any() else None


def coordinates(table: Table, latitude: str | None, notes: Notes) -> tuple[Floats, Floats]:
    """Geographic latitude, and longitude from -180 up to 180."""
    lat, lon = degrees(table, "lat", notes), degrees(table, "lon", notes)
    for name, values, limits in (("lat", lat, Limits(-90, 90)), ("lon", lon, Limits(-360, 360))):
        if (unit := table.column(name).unit) in ("km", "m", "rad", "radians"):
            raise table.error(f"{quoted(table.column(name).label)} is in {unit}; give coordinates in degrees")
        table.refuse(np.isnan(values), f"the {name} is missing; fill it in, or remove the row")
        outside = limits.exclude(values)
        mend = "give degrees, not projected coordinates" if outside.mean() > 0.1 else "correct the row"
        if name == "lat" and outside.mean() > 0.1 and np.abs(lon).max() <= 90:
            mend = "lat and lon look swapped: correct the header or `columns`"
        table.refuse(outside, f"{name} {{:g}} is outside {limits}; {mend}", values)
    if (unset := np.flatnonzero(is_unset(lat, lon))).size:
        notes.add(f"the place 0, 0 looks unset{table.places_of(unset)}", table.name)
    if latitude == "geocentric":
        notes.add("latitudes converted from geocentric", table.name)
        lat = geographic_latitude(lat)
    elif latitude is None:
        texts = [*(text for _, text in table.remarks), *(remark.text for remark in table.header("lat").values())]
        if any("geocentric" in text.lower() for text in texts):
            notes.add('the header speaks of geocentric; if the latitudes are, set latitude = "geocentric"', table.name)
    return lat, np.where((lon < -180) | (lon >= 180), np.round((lon + 180) % 360 - 180, 10), lon)


def degrees(table: Table, name: str, notes: Notes) -> Floats:
    """The column lat or lon, counted north or east whichever way the file counts."""
    values, column = table.numbers(name), table.column(name)
    way, usual = ("south", "north") if name == "lat" else ("west", "east")
    mend = f'label the column "{name} (deg {way})" or "{name} (deg {usual})"'
    if (after := table.index(name) + 1) < len(table.columns) and table.header_line and not table.columns[after].name:
        letters = np.array([text.upper() for text in table.texts_at(after)])
        if set(letters) <= {way[0].upper(), usual[0].upper()}:
            notes.add(f"the hemisphere is taken from {quoted(table.columns[after].label)}", table.name)
            return np.where(letters == way[0].upper(), -np.abs(values), values)
    said = _ways(column, way, usual)
    # Alone, the s of lat_s is a station or a source.
    if column.label.endswith("_s") and not any(_ways(each, "west", "east") for each in table.columns):
        said = set()
    if said == {way} and (values > 0).any():  # people also write -98 under °W, and mean the west
        problem = f"{quoted(column.label)} counts {way}, but has both signs; give {name} positive {usual}, and say so"
        table.refuse(values < 0, problem)
        notes.add(f"{quoted(column.label)} is read as degrees {way}", table.name)
        return -values
    for line, text in table.remarks if not said and not (values < 0).any() else ():
        words = rf"positive (to the )?{way}|{way}(ward)? (is )?positive|(?<![\d.] )degrees {way}"
        if re.search(words, text.lower()) and "negative" not in text.lower():
            raise FileError(table.name, f"this line speaks of counting {way}, but no label does; {mend}", line)
    return values


def _ways(column: Heading, *ways: str) -> set[str]:
    """Those of the directions that a label names. One that speaks of signs names them all."""
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", f"{column.label} {column.unit or ''}").lower()
    said = {way for way in ways if re.search(rf"{way}|([^a-z]|deg){way[0]}([^a-z]|$)", text)}
    return set(ways) if said and re.search(r"neg|[(\[, ]-\s*[sw]", text) else said


def is_unset(lat: Floats, lon: Floats) -> Bools:
    """Which places are at 0, 0 with no other near it, and no grid line through it."""
    zero = (lat == 0) & (lon == 0)
    if not zero.any() or zero.all():
        return zero & False
    near = (lat == 0) | (lon == 0) | (np.hypot(lat, (lon + 180) % 360 - 180) < _ALONE)
    return np.asarray(zero & ~near[~zero].any())


def other_coordinates(table: Table, lat: str, lon: str, notes: Notes) -> tuple[Floats, Floats]:
    """Those in the columns of these names."""
    names = {lat: "lat", lon: "lon"}
    return coordinates(table.with_names(names.get(column.name or "") for column in table.columns), None, notes)


def stated_unit(table: Table, column: str, asked: str | None, known: Mapping[str, float]) -> str | None:
    """The one unit that a column's label, the header and the entry give, if they give any."""
    label, remarks = table.column(column), table.header(column)
    if label.unit is not None and label.unit not in known:
        if asked is None or unit_of(label.unit):
            mend = "choose another column" if unit_of(label.unit) else "say which it is with `units`"
            units = " or ".join(unit for unit in known if unit != "ms")
            raise table.error(f"{quoted(label.label)} is in {quoted(label.unit)}, not {units}; {mend}")
        return asked
    said = [label.unit, *(unit_of(remarks[key].text) for key in ("unit", "units") if key in remarks)]
    unit = next(("m/s" if unit == "ms" else unit for unit in said if unit in known), None)
    if unit and asked and unit != asked:
        raise table.error(f"the file gives {quoted(label.label)} in {unit} but the entry in {asked}; correct one")
    return unit or asked


def first_at_place(lat: Floats, lon: Floats) -> Ints:
    """For each node, the first one with its coordinates."""
    _, first, place = np.unique(lat + 1j * lon, return_index=True, return_inverse=True)
    return first[place]


def without_copies(lat: Floats, lon: Floats, values: Floats) -> tuple[Ints, Ints]:
    """The nodes that do not just repeat the first at their place, as a global grid's last meridian does; and those
    of them that give their place another value."""
    first = first_at_place(lat, lon)
    again, same = first != np.arange(first.size), (values == values[first]) | np.isnan(values)
    return np.flatnonzero(~(again & same)), np.flatnonzero(again & ~same)


def without_nines(table: Table, values: Floats, notes: Notes) -> Floats:
    """In km, 9.99 or 99 could be real. It marks a hole if it stands far above all other values."""
    nines = np.isin(values.round(4), _NINES) & (values == np.nanmax(values))
    if not nines.any() or not (values[~nines] > 0).any() or np.nanmax(values) < 1.2 * np.nanmax(values[~nines]):
        return values
    notes.add(f"{np.nanmax(values):g} read as a placeholder, at {counted(int(nines.sum()), 'node')}", table.name)
    return np.where(nines, np.nan, values)
