"""The columns of splitting tables, ours and others': their labels, and how they state errors, nulls and quality."""

import re

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.earth.axes import near
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.tables.fields import is_number, number
from bayesseis.io.tables.header import DURATIONS, PLACES, plain, vocabulary
from bayesseis.io.tables.table import Table

_ERRORS = ("error", "err", "sigma", "std", "sd", "unc", "uncertainty")
_SPELLINGS = {
    "phi": "phi fast fast_direction fast_dir fast_axis fast_azimuth fpd phi_sc \u03c6",
    "dt": "dt delay delay_time tlag dt_sc delta_t \u03b4t",
    "intensity": "intensity si splitting_intensity",
}


def _labels(quantity: str, *patterns: str) -> str:
    return " ".join(pattern.format(word) for word in _SPELLINGS[quantity].split() for pattern in patterns)


WORDS = PLACES | vocabulary(
    back_azimuth="baz bazi backaz backazi",
    polarisation="polarization pol spol",
    period="dominant_period",
    null="is_null observation",
    quality="qual grade rank manual",
    q="",
    kind="type result class category",
    station="stat",
    time="date year_jday event origin_time",
    phase="",
    reference="ref_id",
    remark="remarks comment",
    second_order="",
    second_order_error="",
    **_SPELLINGS,
    **{
        f"{name}_error": _labels(name, "d{}", *(f"{{}}_{e} {e}_{{}}".replace("{}", "{0}") for e in _ERRORS))
        for name in _SPELLINGS
    },
    **{f"{name}_min": _labels(name, "{}_min", "{}_low") + " pmin" * (name == "phi") for name in _SPELLINGS},
    **{f"{name}_max": _labels(name, "{}_max", "{}_high") + " pmax" * (name == "phi") for name in _SPELLINGS},
)

UNITS = {"phi": {"deg": 1.0, "\u00b0": 1.0, "rad": 180 / np.pi}, "dt": DURATIONS, "intensity": DURATIONS}
_OPEN = {"phi": 45.0, "dt": 1.0, "intensity": 1.0}  # the error of a region that fills SplitLab's search
_ROUNDING = {"phi": 3.0, "dt": 0.11, "intensity": 0.11}  # can leave the best value this far outside its bounds
_PLACEHOLDER = {"phi": 99.0, "dt": 9.0, "intensity": 9.0}  # and any larger

_FLAGS = vocabulary(yes="y true t 1 1.0 null wahr vrai verdadero", no="n false f 0 0.0 split nonnull falsch faux falso")
_NULL = re.compile(r"^n$|(?<!non)(?<!not)(?<!no)null")  # in a `plain` text
_POOR = re.compile(r"^[cdp]$|poor|bad")
_SOUND = re.compile(r"^[abgfs]?$|good|fair|average|excellent|split|null")


def is_splitlab(table: Table) -> bool:
    """Only SplitLab names Silver and Chan's method so."""
    return any(plain(column.label).startswith("phisc") for column in table.columns)


def is_database(table: Table) -> bool:
    return {"pmax", "pmin"} <= table.plain_labels()


def standard_errors(
    table: Table, values: dict[str, Floats], wanted: dict[str, Bools], notes: Notes
) -> dict[str, Floats]:
    """Of each quantity, NaN where there is none. Notes are of the rows where it is `wanted`."""
    errors = {name: _stated(table, name, values[name], notes) for name in UNITS}
    swapped = (errors["phi"] < 1) & (errors["phi"] > 0) & (errors["dt"] > 4) & (errors["dt"] <= 90)
    if (rows := np.flatnonzero(swapped & wanted["phi"])).size:
        notes.add(f"the errors of phi and dt are swapped back in {_rows(table, rows)}", table.name)
        errors["phi"][rows], errors["dt"][rows] = errors["dt"][rows], errors["phi"][rows]
    for name, error in errors.items():
        error[~((error > 0) & (error < _PLACEHOLDER[name]))] = np.nan
        if (rows := np.flatnonzero(np.isnan(error) & wanted[name])).size:
            where = "any row" if rows.size == wanted[name].sum() else _rows(table, rows)
            notes.add(f"no usable error of {name} (blank, zero or a placeholder) in {where}", table.name)
    return errors


def _rows(table: Table, rows: np.ndarray) -> str:
    return counted(rows.size, "row") + table.places_of(rows)


def _stated(table: Table, name: str, best: Floats, notes: Notes) -> Floats:
    def column(label: str) -> Floats:
        scale = table.scale(name, UNITS[name])  # unless the column has a unit of its own
        return table.optional(label, lenient=is_database(table)) * table.scale(label, UNITS[name], scale)

    error = column(f"{name}_error")
    if not (f"{name}_min" in table and f"{name}_max" in table and (np.isfinite(best) & np.isnan(error)).any()):
        return error
    low, high = column(f"{name}_min"), column(f"{name}_max")
    reading = _of_database if is_database(table) else _of_bounds
    return np.where(np.isnan(error), reading(table, name, best, low, high, notes), error)


def _of_bounds(table: Table, name: str, best: Floats, low: Floats, high: Floats, notes: Notes) -> Floats:
    notes.add("bounds are taken as those of a 95 % region, four standard errors wide", table.name)
    width, beyond = high - low, np.maximum(low - best, best - high)
    if name == "phi":  # bounds wrap at 90 degrees
        width = np.where(width >= 180, 180.0, width % 180)
        beyond = np.abs(near(best - low - width / 2, 0.0)) - width / 2
    outside = beyond > _ROUNDING[name]
    if 2 * outside.sum() > np.isfinite(beyond).sum():
        problem = f"{name} lies outside {name}_min to {name}_max, as in most rows"
        raise table.error(f"{problem}; if they are errors, give one column named {name}_error", int(outside.argmax()))
    width = width + np.maximum(beyond, 0)
    texts = zip(table.texts(f"{name}_min"), table.texts(f"{name}_max"), strict=True)
    return np.where(["inf" in f"{one} {other}".lower() for one, other in texts], _OPEN[name], width / 4)


def _of_database(table: Table, name: str, best: Floats, low: Floats, high: Floats, notes: Notes) -> Floats:
    """Its limits are half-widths, some of which have wrapped; but a study may have entered bounds of the delay."""
    notes.add("the database's pmin, pmax, dtmin and dtmax are taken as standard errors", table.name)
    limits = np.array([low, high])
    if name == "phi":
        limits = np.where((limits < -90) | ((limits > 180) & (limits < 270)), limits % 180, np.abs(limits))
    with np.errstate(invalid="ignore"):
        error = np.nansum(limits, axis=0) / np.isfinite(limits).sum(axis=0)
    studies = table.groups(table.index("reference")) if name == "dt" and "reference" in table else {}
    for study, rows in studies.items():
        if np.mean((low[rows] < high[rows]) & (best[rows] <= high[rows])) > 0.9:
            notes.add(f"dtmin and dtmax of reference {study[:20]} enclose dt, so they are 95 % bounds", table.name)
            error[rows] = (high[rows] - low[rows]) / 4
    return np.asarray(error)


def nulls(table: Table, notes: Notes) -> Bools:
    """Those of the null column and, where that is blank or absent, those that another column calls so."""
    flags = table.texts("null") if "null" in table else [""] * len(table.rows)  # two such columns are an error
    for row, text in enumerate(flags):
        if text and plain(text) not in _FLAGS and text.lower() not in ("nan", "na", "-"):
            raise table.error(f"null {quoted(text)} is not understood; write true or false", row)
    null = np.array([_FLAGS.get(plain(text)) == "yes" for text in flags])
    unsaid = np.array([plain(text) not in _FLAGS for text in flags])
    for index, column in enumerate(table.columns):
        texts = table.texts_at(index)
        if column.name in ("quality", "kind", "q", "phi", "dt"):
            said = np.array([bool(_NULL.search(plain(text))) for text in texts])
            if column.name == "q":  # SHEBA's runs from 1 for a split to -1 for a null
                said |= [-1 <= (number(text) or 0) < 0 for text in texts]
            if (rows := np.flatnonzero(said & unsaid & ~null)).size:
                notes.add(f"{column.label[:40]} marks {counted(rows.size, 'null')}{table.places_of(rows)}", table.name)
                null[rows] = True
    return null


def poor(table: Table, notes: Notes) -> Bools:
    grades = table.first_texts("quality")
    if "quality" not in table:
        grades = ["" if is_number(text) else text for text in table.first_texts("q")]
    if not any(grades) and any(_POOR.search(plain(text)) for text in table.first_texts("kind") if len(text) > 1):
        grades = table.first_texts("kind")  # as SplitRacer's category
    unknown = [text for text in dict.fromkeys(grades) if not any(w.search(plain(text)) for w in (_NULL, _POOR, _SOUND))]
    if unknown:
        mend = "write good, fair or poor, or choose rows with `where`"
        notes.add(f"quality {some(unknown)} is not understood, and counts as good; {mend}", table.name)
    return np.array([bool(_POOR.search(plain(text))) for text in grades])
