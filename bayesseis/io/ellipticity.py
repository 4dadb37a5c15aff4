"""Rayleigh-wave ellipticity: curves and maps of H/V, of Z/H or of their logarithms."""

import re
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from bayesseis._types import Floats
from bayesseis.data.maps import Field
from bayesseis.data.observations import Ellipticity
from bayesseis.io.dispersion.columns import check_periods, row_periods
from bayesseis.io.files import FileError, InputFile, OpenBeside, quoted
from bayesseis.io.maps.description import SheetOptions, name_parts, node_periods, stated_periods
from bayesseis.io.notes import Notes, counted
from bayesseis.io.options import FileOptions
from bayesseis.io.tables.header import ERRORS, PLACES, plain, vocabulary
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.nodes import COORDINATES, coordinates, read_nodes, without_copies
from bayesseis.io.tables.selection import select_rows
from bayesseis.io.tables.table import Table

Ratio = Literal["H/V", "Z/H", "log10(H/V)", "log10(Z/H)"]

_SPELLINGS: dict[Ratio, str] = {
    "H/V": "hv hz hz_ratio hv_ratio h_over_v rz",
    "Z/H": "zh vh zh_ratio vh_ratio zr",
    "log10(H/V)": "log10hv loghv lghv log10hz log10_ellipticity log_ellipticity log10e log10",
    "log10(Z/H)": "log10zh logzh log10vh logvh",
}
_RATIOS = {plain(word): ratio for ratio, words in _SPELLINGS.items() for word in words.split()}
_LABELS = (*_RATIOS, "ellipticity", "ell", "e", "ratio", "value", "hvsr")
WORDS = PLACES | vocabulary(
    period="periods per t periode periodo",
    frequency="freq f",
    mode="overtone mode_number",
    hv=" ".join(_LABELS),
    sigma=f"{ERRORS} errors standard_deviation standard_error "
    + " ".join(f"{label}_{error} {error}_{label} d{label}" for error in ERRORS.split() for label in _LABELS),
)
_OF_NOISE = re.compile(r"hvsr|geopsy output|spectral ratio|nakamura", re.IGNORECASE)
_OF_OTHER_RATIO = re.compile(r"\b(?:[ZV] ?/ ?[HR]|ZH|log(?:10)? ?\(?H ?/ ?[VZ])\b", re.IGNORECASE)
_OTHER_UNITS = ("db", "%", "°", "deg", "degree", "degrees", "rad")
_NINES = (9.99, 9.999, 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99)
_PLACEHOLDERS = (-9, *_NINES, *(-value for value in _NINES))
# Medians of a curve. H/V is 0.6-0.8 on rock, and passes 3 only about a basin's resonance.
_LEAST_RATIO, _MOST_LOGARITHM = 0.35, 0.55
_LARGEST = 1000.0


class EllipticityOptions(FileOptions):
    QUANTITIES = ("period", "frequency", "hv", "sigma", "station", "lat", "lon")

    ratio: Ratio | None = None

    @field_validator("ratio", mode="before")
    @classmethod
    def _any_spelling(cls, given: Any) -> Any:
        return _RATIOS.get(plain(given), given) if isinstance(given, str) else given


class EllipticityMapOptions(EllipticityOptions, SheetOptions):
    """Of maps."""


def read_ellipticity_table(file: InputFile, options: EllipticityOptions) -> Table:
    if options.ratio is None and any(map(_OF_NOISE.search, file.lines()[:20])):
        raise file.error(
            "this looks like the H/V spectral ratio of noise, which holds Love and body waves too; give the "
            'ellipticity of Rayleigh waves alone or, if this is that, set ratio = "H/V"'
        )
    table = read_table(file, WORDS, options.columns)
    if table.header_line is None and not options.columns:
        if table.titles or any(re.search(r"freq|\bhz\b", text, re.IGNORECASE) for _, text in table.remarks):
            problem = "the lines above the rows do not name the columns in a way that is understood"
        elif not 2 <= len(table.columns) <= 3:
            problem = f"{counted(len(table.columns), 'column')} and no header that is understood"
        else:
            return table.named(("period", "hv", "sigma")[: len(table.columns)])
        raise table.error(f'{problem}; set columns, as in ["period", "hv", "sigma", "skip"] or ["frequency", "hv"]')
    table.require("hv", "frequency" if "frequency" in table else "period")
    return table


def ellipticity_curve(table: Table, options: EllipticityOptions, notes: Notes) -> Ellipticity:
    """From the rows of one station."""
    table.note_columns(notes)
    angle, sigma = _angles(table, options, notes)
    table, kept = table.take(np.flatnonzero(np.isfinite(angle))), np.isfinite(angle)
    check_periods(table, period := row_periods(table, notes))
    rows = np.column_stack([period, angle[kept], sigma[kept]])
    first = np.sort(np.unique(np.nan_to_num(rows), axis=0, return_index=True)[1])
    if first.size < len(rows):
        notes.add("rows that repeat another count once", table.name)
    return Ellipticity(rows[first, 0], rows[first, 1], rows[first, 2], table.name)


def read_ellipticity_maps(
    file: InputFile, options: EllipticityMapOptions, notes: Notes, open_beside: OpenBeside
) -> list[tuple[float, Field]]:
    """Each period, with its angles in degrees."""
    words = WORDS | COORDINATES | vocabulary(hv="z")
    table = select_rows(read_nodes(file, words, options.columns, "hv", notes), options.where, words, {}, notes)
    table.require("hv")
    table.note_columns(notes)
    lat, lon = coordinates(table, options.latitude, notes)
    said = stated_periods(file, options, name_parts(file, options.name_pattern), notes, open_beside)
    periods, (angle, sigma), maps = node_periods(table, "hv", said, notes), _angles(table, options, notes), []
    for period in np.unique(periods).tolist():
        rows = np.flatnonzero(periods == period)
        rows = rows[without_copies(lat[rows], lon[rows], angle[rows])[0]]
        maps.append(
            (period, Field(lat[rows], lon[rows], angle[rows], sigma[rows], file.name, scattered="station" in table))
        )
    return maps


def _angles(table: Table, options: EllipticityOptions, notes: Notes) -> tuple[Floats, Floats]:
    """And their errors. Gaps are NaN."""
    stated = table.optional("hv", _PLACEHOLDERS)
    if (table.column("hv").unit or "").lower() in _OTHER_UNITS:
        raise table.error(f"{quoted(table.column('hv').label)} is not a plain ratio; give H/V, Z/H or their log10")
    overtones = table.optional("mode") > 0
    stated[~table.leave_out(overtones, "an overtone, which is not fitted,", notes)] = np.nan
    if np.isnan(stated).all():
        raise table.error("every H/V is missing or a placeholder; fill them in, or leave the file out")
    ratio = _ratio(table, options, stated[np.isfinite(stated)], notes)
    is_logarithm = ratio.startswith("log")
    if not is_logarithm and (stated[stated < 0] == -1).all():
        stated[stated == -1] = np.nan
    size = 10 ** np.clip(stated, -9, 9) if is_logarithm else np.abs(stated)
    size[~table.leave_out(~(size > 0) & ~overtones, "no H/V", notes)] = np.nan
    problem = f"{ratio} of {{:g}} is not possible; correct it, or leave it blank"
    table.refuse(np.abs(np.log(size)) > np.log(_LARGEST), problem, stated)
    if not is_logarithm and (stated < 0).any():
        notes.add("negative ratios are taken as prograde motion, and their size is fitted", table.name)
    sigma = table.optional("sigma", _PLACEHOLDERS, lenient=True)
    if "sigma" in table and table.column("sigma").unit == "%":
        sigma *= size / 100
    elif is_logarithm:
        sigma *= np.log(10) * size
    if 2 * np.sum(sigma > size) > np.sum(sigma * size > 0):
        mend = 'if they are percentages, label them "sigma (%)"; if they are no errors, set columns'
        table.refuse(sigma > size, f"most errors are larger than their ratios; {mend}")
    if missing := int((~(sigma > 0) & np.isfinite(size)).sum()):
        notes.add(f"{counted(missing, 'error')} not stated; typical ones are assumed", table.name)
    angle = np.degrees(np.arctan(1 / size if "Z/H" in ratio else size))
    return angle, np.degrees(np.where(sigma > 0, sigma, np.nan) / (1 + size**2))


def _ratio(table: Table, options: EllipticityOptions, values: Floats, notes: Notes) -> Ratio:
    """What the values are. The entry has the last word; without it, they must look like what the header says."""
    column = table.column("hv")
    label = column.label if table.header_line is not None else ""
    inside = plain(column.unit or "")
    named = _RATIOS.get(plain(label)) or _RATIOS.get(inside) or _RATIOS.get(plain(label.partition("(")[0]))
    if named == "log10(H/V)" and inside.startswith("log") and _RATIOS.get(plain(label.partition("(")[0])) == "Z/H":
        named = "log10(Z/H)"
    for line, text in table.remarks if not (named or options.ratio) else ():
        if other_ratio := _OF_OTHER_RATIO.search(text):
            mend = 'set ratio in the entry to "H/V", "Z/H", "log10(H/V)" or "log10(Z/H)"'
            raise FileError(table.name, f"this line mentions {other_ratio[0]}, but no label does; {mend}", line)
    ratio, median = options.ratio or named or "H/V", float(np.median(values))
    looks_logarithmic = np.median(np.abs(values)) < _LEAST_RATIO and np.abs(values).max() < 2
    if median > _MOST_LOGARITHM if ratio.startswith("log") else looks_logarithmic:
        other = ratio[6:-1] if ratio.startswith("log") else f"log10({ratio})"
        said = "the entry says" if options.ratio else f"the header {quoted(label)} says" if named else "it is read as"
        problem = f"{said} {ratio}, but the values, whose median is {median:.2f}, look like {other}"
        if not options.ratio:
            raise table.error(f'{problem}; set ratio = "{other}" in the entry, or confirm ratio = "{ratio}"')
        notes.add(problem, table.name)
    against = f", as the entry says, though the header says {named}" if named not in (None, ratio) else ""
    assumed = "" if named or options.ratio else '; the file does not say, so if it is Z/H, set ratio = "Z/H"'
    notes.add(f"Rayleigh-wave ellipticity, read as {ratio}{against}{assumed}", table.name)
    return ratio
