"""Published Moho depths, and Vp/Vs if they come with it: a table of stations such as EARS, or a netCDF map."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import LENGTHS, vocabulary
from bayesseis.io.tables.layout import read_sparse_table
from bayesseis.io.tables.netcdf import GridTable, is_netcdf, read_netcdf
from bayesseis.io.tables.nodes import COORDINATES, coordinate_order, coordinates, read_nodes, without_nines
from bayesseis.io.tables.table import MAX_IMPLAUSIBLE, Limits, Table

_ERRORS = ("sd", "std", "stddev", "sigma", "err", "error", "unc", "uncertainty")
_MOHO = "moho_depth depth_to_moho moho_median crustal_thickness crust_thickness est_thick"
_RATIO = "k kappa \u03ba vpvs_ratio vpvs_median est_vpvs"


def _errors_of(*names: str) -> str:
    return " ".join(f"d{name} {name}_{error} {error}_{name}" for name in names for error in _ERRORS)


EXPLICIT = COORDINATES | vocabulary(
    moho=_MOHO,
    vpvs=_RATIO,
    moho_error=_errors_of("moho", "moho_depth", "h", "thickness", "crustal_thickness"),
    vpvs_error=_errors_of("vpvs", "k", "kappa"),
)
WORDS = EXPLICIT | vocabulary(
    thickness="h thick", depth="z band1", magnitude="mag ml mw", error=f"{' '.join(_ERRORS)} stdev standard_deviation"
)
_PLAUSIBLE = {"moho": (1.0, 120.0), "vpvs": (1.2, 2.6), "moho_error": (0.0, 50.0), "vpvs_error": (0.0, 0.7)}
_GAPS = (0, 999, 9999)


@dataclass(frozen=True, eq=False)
class MohoPoints:
    """NaN where the file does not say. Without coordinates, the stations' names stand for them."""

    lat: Floats
    lon: Floats
    names: list[str] | None
    values: dict[str, Floats]  # moho and moho_error (km), vpvs and vpvs_error


def read_moho(file: InputFile, notes: Notes) -> MohoPoints:
    table = read_netcdf(file, WORDS) if is_netcdf(file) else read_sparse_table(file, WORDS)
    if table.header_line is not None:
        table.note_titles(notes)
    elif len(table.columns) == 3 and coordinate_order(table):
        table = read_nodes(file, WORDS, None, "moho", notes)
    else:
        raise table.error('there is no header that is understood; add one that names the columns, as in "lat lon moho"')
    return moho_in(with_moho_names(table), notes)


def with_moho_names(table: Table) -> Table:
    """With the columns moho, vpvs, moho_error and vpvs_error named, as far as it has them."""
    return _with_errors_named(_with_moho_named(table))


def moho_in(table: Table, notes: Notes) -> MohoPoints:
    names, unknown = None, table.blank()
    if "lat" not in table and "lon" not in table and "station" in table:
        lat, lon, names = unknown, unknown, table.texts("station")
    else:
        lat, lon = coordinates(table, None, notes)
    table.note_columns(notes)
    moho, scale = _depths(table, notes)
    values = {"moho": moho, "vpvs": _plausible(table, "vpvs", table.optional("vpvs"), notes)}
    errors = {"moho_error": amounts(table, "moho_error", scale), "vpvs_error": table.optional("vpvs_error")}
    for name, stated in errors.items():
        given = (stated > 0) & ~np.isin(stated, _GAPS)  # an error of 0 is none
        values[name] = _plausible(table, name, np.where(given, stated, np.nan), notes)
    return MohoPoints(lat, lon, names, values)


def _with_moho_named(table: Table) -> Table:
    """A thickness or a depth is the Moho's, if nothing else is."""
    if "moho" not in table and "magnitude" in table:
        raise table.error("with magnitudes, these look like earthquakes; if the depths are the Moho's, label them moho")
    if "moho" not in table and "thickness" in table and "depth" in table:
        labels = " or ".join(quoted(table.column(name).label) for name in ("thickness", "depth"))
        raise table.error(f"the Moho could be {labels}; label its column moho")
    for name in ("moho", "thickness", "depth"):
        if name in table:
            table.index(name)  # two of them are an error
            return table.renamed(**{name: "moho"})
    raise table.error(f"no Moho depth among {table.labels()}; name its column moho, or give a model of depth and vs")


def _with_errors_named(table: Table) -> Table:
    """A column called only "error" or "StdDev" belongs to the one before it or, if that is no quantity, to the Moho."""
    names = [None if column.name in ("thickness", "depth") else column.name for column in table.columns]
    only = "vpvs" not in table and names.count("error") == 1
    for index in range(len(names) - 3):  # as in H, k, error, error
        if set(names[index : index + 2]) == {"moho", "vpvs"} and names[index + 2 : index + 4] == ["error", "error"]:
            names[index + 2 : index + 4] = [f"{name}_error" for name in names[index : index + 2]]
    for index, name in enumerate(names):
        if name == "error":
            owner = names[index - 1] if index else "moho" if only else None
            if only and (owner or isinstance(table, GridTable)):  # not after a quantity that is unknown here
                owner = "moho"
            names[index] = f"{owner}_error" if owner in ("moho", "vpvs") and f"{owner}_error" not in table else None
    return table.with_names(names)


def amounts(table: Table, name: str, default: float = 1.0, units: Mapping[str, float] = LENGTHS) -> Floats:
    """In our units. EARS writes the unit in every field."""
    scale = table.scale(name, units, default)
    if isinstance(table, GridTable) or name not in table:
        return table.optional(name) * scale
    texts = table.texts(name)
    found = [re.fullmatch(rf"(.*\d)\s*({'|'.join(units)})", text, re.IGNORECASE) for text in texts]
    bare = (match[1] if match else text for match, text in zip(found, texts, strict=True))
    numbers = table.with_texts(name, bare).numbers(name)
    return numbers * np.array([units[match[2].lower()] if match else scale for match in found])


def _depths(table: Table, notes: Notes) -> tuple[Floats, float]:
    """And the factor from the column's unit to km."""
    moho = amounts(table, "moho")
    moho[np.isin(np.abs(moho), _GAPS)] = np.nan
    if np.isnan(moho).all():
        raise table.error(f"{quoted(table.column('moho').label)} holds no depths; fill it in")
    scale = table.scale("moho", LENGTHS)
    if table.column("moho").unit is None and np.nanmedian(np.abs(moho)) > 1000:
        notes.add("Moho depths read as metres", table.name)
        moho, scale = moho / 1000, 1e-3
    if np.nanmedian(moho) < 0:
        notes.add("negative Moho values read as heights", table.name)
        moho = -moho
    return _plausible(table, "moho", without_nines(table, moho, notes), notes), scale


def _plausible(table: Table, name: str, values: Floats, notes: Notes) -> Floats:
    limits = Limits(*_PLAUSIBLE[name])
    if (wrong := np.flatnonzero(limits.exclude(values))).size:
        label = quoted(table.column(name).label)
        if wrong.size > MAX_IMPLAUSIBLE * np.isfinite(values).sum():
            problem = f"{label} {values[wrong[0]]:g} is outside {limits}"
            raise table.error(f"{problem}; correct it, or check the column and its unit", int(wrong[0]))
        left = f"{counted(wrong.size, 'value')} of {label} outside {limits} left out"
        notes.add(left + table.places_of(wrong), table.name)
    return np.where(limits.exclude(values), np.nan, values)
