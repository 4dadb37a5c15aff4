"""Gravity, topography and other maps of one value, from tables, netCDF grids and bare files."""

import re
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
import pydantic

from bayesseis._types import Floats
from bayesseis.data.maps import Field
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.options import ANY_CASE, ANY_SPELLING, FileOptions, Latitude
from bayesseis.io.tables.fields import number
from bayesseis.io.tables.header import ERRORS, LENGTHS, Heading, plain, unit_of, vocabulary
from bayesseis.io.tables.nodes import COORDINATES, coordinates, read_nodes, stated_unit, without_copies, without_nines
from bayesseis.io.tables.selection import select_rows
from bayesseis.io.tables.table import MAX_IMPLAUSIBLE, Table

Quantity = Literal["gravity", "topography", "sediment", "ice", "Vp/Vs"]

_SPELLINGS = {
    "gravity": "gravity grav g gz anomaly gravity_anomaly disturbance gravity_disturbance bouguer bouguer_anomaly "
    "bouguer_disturbance complete_bouguer cba free_air free_air_anomaly faa isostatic residual "
    "gravity_anomaly_bg gravity_anomaly_cl gravity_anomaly_sa gravity_disturbance_sa",
    "topography": "topography topo elevation elev height altitude relief bathymetry",
    "sediment": "sediment sediments sediment_thickness sed_thickness thickness isopach basement basement_depth",
    "ice": "ice ice_thickness icethickness thickness thk",
    "Vp/Vs": "vpvs vp_vs kappa k vpvs_ratio",
}
_UNITS = {"gravity": {"mgal": 1.0, "ugal": 1e-3, "m/s2": 1e5}, "topography": LENGTHS, "sediment": LENGTHS}
_UNITS |= {"ice": LENGTHS, "Vp/Vs": {"1": 1.0}}
# Beyond any on Earth.
_LARGEST = {"gravity": (1500.0, "mGal"), "topography": (11.5, "km"), "sediment": (25.0, "km"), "Vp/Vs": (2.6, "")}
_LARGEST |= {"ice": (5.0, "km")}
_PLACEHOLDERS = (9999, 32767, 32768)  # of either sign
_GRAVITY_PLACEHOLDERS = (999, 999.9, 999.99)
_HEIGHTS = ("heightoverell", "hoverell", "hovergeoid", "height", "altitude", "observationheight")
_MARKED, _WHOLE = re.compile(r"\d[.,]"), re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class FieldOptions(FileOptions):
    QUANTITIES = ("lat", "lon", "value", "sigma")

    column: str | None = pydantic.Field(None, min_length=1)  # the label of the values' column or variable
    units: Annotated[Literal["mgal", "ugal", "m/s2", "km", "m"] | None, ANY_SPELLING] = None
    latitude: Latitude = None
    positive: Annotated[Literal["up", "down"] | None, ANY_CASE] = None  # of topography

    @pydantic.model_validator(mode="after")
    def _check_column(self) -> Self:
        if self.column and "value" in (self.columns or ()):
            raise ValueError("column and columns both say which is the value; keep one")
        return self


def read_field(file: InputFile, options: FieldOptions, quantity: Quantity, notes: Notes) -> Field:
    """A gravity anomaly in mGal, topography in km above sea level, a thickness of sediment or ice in km, or Vp/Vs."""
    if options.units and options.units not in _UNITS[quantity]:
        raise file.error(f'{quantity} cannot be in "{options.units}"; set units to {" or ".join(_UNITS[quantity])}')
    if options.positive and quantity != "topography":
        raise file.error("`positive` is for topography; remove it")
    words = _words(quantity, options.column)
    table = read_nodes(file, words, options.columns, "value", notes)
    table = _with_value(select_rows(table, options.where, words, {}, notes), options, quantity)
    table.note_columns(notes)
    lat, lon = coordinates(table, options.latitude, notes)
    if re.search(r"(^|[\W_])(ft|feet|foot|fathoms?)($|[\W_])", label := table.column("value").label.lower()):
        raise table.error(f"{quoted(label)} is not in metres or km; convert it, and name it so")
    unit = stated_unit(table, "value", options.units, _UNITS[quantity])
    scale = _UNITS[quantity][unit] if unit else 1.0
    if unit is None and quantity != "Vp/Vs":
        notes.add(f"no unit is stated: read as {_LARGEST[quantity][1]}", file.name)
    elif scale != 1:
        notes.add(f"{quantity} converted from {unit}", file.name)
    values = _values(table, quantity, unit, scale, notes)
    if quantity == "topography" and _is_depth(table, options, values):
        notes.add("depths converted to heights", file.name)
        values = -values
    sigma = table.optional("sigma", lenient=True) * table.scale("sigma", _UNITS[quantity], scale)
    sigma[~(sigma > 0) | np.isnan(values)] = np.nan
    rows, _ = without_copies(lat, lon, values)
    height = _height(table, notes) if quantity == "gravity" else None
    return Field(lat[rows], lon[rows], values[rows], sigma[rows], file.name, _label(table), height=height)


def _label(table: Table) -> str:
    """That of the values or, if it does not say what anomaly they are, what the header adds."""
    label, remarks = table.column("value").label, table.header("value")
    if anomaly_named(label):
        return label
    if "functional" in remarks:  # of ICGEM's, only _bg has the topography taken away
        return remarks["functional"].text + " (ICGEM)"
    texts = [remarks[key].text for key in ("longname", "standardname", "description") if key in remarks]
    if named := next(filter(anomaly_named, texts), None):
        return named
    phrases = r"(free.?air|bouguer|isostatic)( \w+)? (anomal\w+|gravity|disturbance)"
    found = [match[0] for _, text in table.remarks for match in re.finditer(phrases, text, re.IGNORECASE)]
    return found[0] if len(set(map(anomaly_named, found))) == 1 else label


def _height(table: Table, notes: Notes) -> float | None:
    """In km, where the header or a column gives one for all nodes. Without a unit, only hundreds are plainly m."""
    remarks = table.header("value")
    found = (re.fullmatch(r"(\S+?)\s*(k?m)?", remarks[key].text) for key in _HEIGHTS if key in remarks)
    stated = [(np.array([number(match[1])], dtype=float), match[2]) for match in found if match]
    for column in table.columns:
        if not column.name and plain(_split_unit(column.label)[0]) in _HEIGHTS:
            alone = table.with_names("height" if other is column else None for other in table.columns)
            stated.append((alone.numbers("height", lenient=True), column.unit))
    for values, unit in (each for each in stated if np.isfinite(each[0]).any()):
        km = values * LENGTHS.get(unit or ("m" if np.nanmax(values) > 300 or not values.any() else ""), np.nan)
        if np.isfinite(km).any() and np.nanmax(km) - np.nanmin(km) < 0.01 and 0 <= np.nanmax(km) <= 300:
            return float(np.nanmax(km))
        notes.add("its heights vary or have no unit, and are not used; check `height`", table.name)
    return None


def gravity_height(field: Field, asked: float | None, notes: Notes) -> float:
    """The entry's or else the file's."""
    if asked is None and field.height:
        notes.add(f"the gravity is at the file's height, {field.height:g} km", field.source)
    elif asked is not None and field.height is not None and abs(asked - field.height) > 0.1:
        notes.add(f"the file gives a height of {field.height:g} km, but the entry's {asked:g} km is used", field.source)
    return (field.height or 0.0) if asked is None else asked


def anomaly_named(label: str) -> str | None:
    kinds = {"bouguer": "bouguer|(?<![a-z])cba|anomaly_bg", "isostatic": "isostat"}
    kinds |= {"free-air": r"free.?air|(?<![a-z])faa|disturbance|anomaly(_cl|_sa| \(icgem)"}
    return next((kind for kind, pattern in kinds.items() if re.search(pattern, label.lower())), None)


def _words(quantity: Quantity, column: str | None) -> dict[str, str]:
    spellings = [column, _split_unit(column)[0]] if column else ["value", *_SPELLINGS[quantity].split()]
    errors = {plain(a + b): "sigma" for e in ERRORS.split() for s in spellings for a, b in ((s, e), (e, s))}
    return COORDINATES | vocabulary(sigma=ERRORS) | errors | {plain(word): "value" for word in spellings}


def _split_unit(label: str) -> tuple[str, str | None]:
    """Any label's stem and unit: bouguer and mgal, of bouguer_mgal or Bouguer (mGal)."""
    for gap in re.finditer(r"[\s_(\[]+", label[:100]):
        if unit := unit_of(label[gap.end() :]):
            return label[: gap.start()], unit
    return label, None


def _with_value(table: Table, options: FieldOptions, quantity: Quantity) -> Table:
    """The table with one column named value: the one asked for, the only one of the quantity, or the only one left."""
    columns = [
        c if c.unit or c.name in ("lat", "lon") else c._replace(unit=_split_unit(c.label)[1]) for c in table.columns
    ]
    free = [column for column in columns if column.name in (None, "value") and column.label]
    found = [column for column in free if column.name == "value"]
    if options.column:
        exact = [column for column in found if plain(column.label) == plain(options.column)]
        found = exact or [column for column in found if plain(_split_unit(column.label)[0]) == plain(options.column)]
        if table.header_line is None:
            raise table.error(f"the file has no header, so no column {quoted(options.column)}; use `columns` instead")
    elif not found and len(free) == 1 and not _is_other(free[0], quantity):
        found = free
    if len(found) != 1:
        problem = f"it is not clear which column is the {quantity}"
        if options.column and not found:
            problem = f"no column is labelled {quoted(options.column)}"
        mend = f"set column to one of {some((column.label for column in free), 12)}"
        raise table.error(f"{problem}; {mend if free else 'add one, or name it value in `columns`'}")
    names = ["value" if c is found[0] else None if c.name == "value" else c.name for c in columns]
    return replace(table, columns=columns).with_names(names)


def _is_other(column: Heading, quantity: Quantity) -> bool:
    others = " ".join(words for name, words in _SPELLINGS.items() if name != quantity)
    return plain(_split_unit(column.label)[0]) in map(plain, others.split())


def _numbers(table: Table, scale: float) -> Floats:
    """A spreadsheet saves 1250 as 1,250 or 1.250 if it is shown so. The coordinates tell which mark is the decimal."""
    texts = table.texts("value")
    if not all(map(_WHOLE.fullmatch, filter(_MARKED.search, texts))):
        return table.numbers("value")
    marked = [row for row, text in enumerate(texts) if _MARKED.search(text)]
    marks = {texts[row][-4] for row in marked}
    decimal = set(re.findall("[.,]", "".join([*table.texts("lat"), *table.texts("lon")]))) if marked else set()
    if len(marks) == len(decimal) == 1 and marks != decimal:
        mark = marks.pop()
        return table.with_texts("value", (text.replace(mark, "") for text in texts)).numbers("value")
    if marked and not decimal and scale < 1:
        problem = f"{texts[marked[0]]} may have a thousands separator"
        raise table.error(f"{problem}; save the file without them, or with other than three decimals", marked[0])
    return table.numbers("value")


def _values(table: Table, quantity: Quantity, unit: str | None, scale: float, notes: Notes) -> Floats:
    stated = _numbers(table, scale)
    placeholders = _PLACEHOLDERS + (_GRAVITY_PLACEHOLDERS if quantity == "gravity" and scale == 1 else ())
    values = np.where(np.isin(np.abs(stated), placeholders), np.nan, stated * scale)
    rows = np.flatnonzero(np.isfinite(values))
    if not rows.size:
        raise table.error(f"every value of the {quantity} is missing or a placeholder; fill them in")
    if rows.size < values.size:
        notes.add(f"{counted(values.size - rows.size, 'node')} with a blank or a placeholder", table.name)
    if quantity in ("sediment", "ice"):
        values = without_nines(table, values, notes)
    if quantity == "gravity":
        _check_anomaly(table, values[rows], unit, int(rows[0]))
    largest, own = _LARGEST[quantity]
    bad = np.flatnonzero(np.abs(values) > largest)
    least = {"sediment": -0.01, "ice": -0.01, "Vp/Vs": 1.2}.get(quantity, -np.inf)
    if (odd := np.flatnonzero((values < least) | (values > (np.inf if own else largest)))).size:
        if odd.size > MAX_IMPLAUSIBLE * rows.size:
            mend = "give thicknesses, not heights of the basement" if own else "check which column is read"
            raise table.error(f"{quantity} {stated[odd[0]]:g} is impossible; {mend}", int(odd[0]))
        notes.add(f"{counted(odd.size, 'impossible value')} left out{table.places_of(odd)}", table.name)
        values[odd], bad = np.nan, np.setdiff1d(bad, odd)
    # Much of a lowland is under 11 m, so without a unit even a few large heights mean metres.
    if bad.size > MAX_IMPLAUSIBLE * rows.size or (bad.size and unit is None and own == "km"):
        other = "m" if own == "km" else "uGal"
        mend = f'if the file is in {other}, set units = "{other}"' if scale == 1 else "check the column and its unit"
        raise table.error(f"{quantity} {stated[bad[0]]:g} is too large for {unit or own}; {mend}", int(bad[0]))
    if bad.size:
        notes.add(f"{counted(bad.size, 'node')} beyond {largest:g} {own} left out{table.places_of(bad)}", table.name)
        values[bad] = np.nan
    return values


def _check_anomaly(table: Table, values: Floats, unit: str | None, row: int) -> None:
    label = quoted(table.column("value").label)
    # Without a unit, absolute gravity may also be in Gal or m/s2.
    sizes = (9.8e5,) if unit else (9.8e5, 980.0, 9.8)
    if any(np.mean(np.abs(values / size - 1) < (0.1 if size > 1e5 else 0.005)) > 0.9 for size in sizes):
        problem = f"{label} is about {np.median(values):,.6g}: absolute gravity, not an anomaly"
        mend = "subtract normal gravity at the points' height, or set column to a Bouguer or free-air anomaly"
        raise table.error(f"{problem}; {mend}", row)
    if unit is None and 0 < np.abs(values).max() < 0.015:
        raise table.error(f'{label} is too small for mGal; set units = "m/s2", or confirm units = "mGal"', row)


def _is_depth(table: Table, options: FieldOptions, values: Floats) -> bool:
    remark, label = table.header("value").get("positive"), table.column("value").label
    said = remark.text.lower() if remark and remark.text.lower() in ("up", "down") else None
    if said and options.positive and said != options.positive:
        raise table.error(
            f'the file says positive {said} but the entry says positive = "{options.positive}"; correct one'
        )
    is_doubtful = "depth" in label.lower() or ("bathy" in label.lower() and np.nanmedian(values) > 0)
    if is_doubtful and not (said or options.positive):
        raise table.error(f'{quoted(label)} may count downward; set positive = "down" or "up"')
    return (said or options.positive) == "down"
