"""Splitting measurements from our table, SplitLab's results and the splitting database."""

import re
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bayesseis._types import Bools, Floats
from bayesseis.data.observations import FAIR_ERRORS, LONG_PERIOD, SplittingMeasurement
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes, counted
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.recordings.sac import is_sac
from bayesseis.io.splitting.columns import UNITS, WORDS, is_splitlab, nulls, poor, standard_errors
from bayesseis.io.splitting.dialects import read_splitlab_log, with_our_names, without_epicentres, without_sheba_marks
from bayesseis.io.splitting.splitlab import read_splitlab
from bayesseis.io.tables.layout import read_sparse_table
from bayesseis.io.tables.nodes import degrees
from bayesseis.io.tables.table import Limits, Table

_PERIODS = Limits(0.01, 200.0)  # s

MAX_DELAY = 8.0  # s
_GAPS = (-99, 999, -99.9, -99.99, 999.9)
_ONE_LAYER = re.compile(r"\s*(upper|lower) layer\b", re.IGNORECASE)


class SplittingOptions(FileOptions):
    QUANTITIES = (
        *("back_azimuth", "phi", "dt", "phi_error", "dt_error", "null", "intensity", "intensity_error"),
        *("phi_min", "phi_max", "dt_min", "dt_max", "polarisation", "period", "quality", "station", "lat", "lon"),
        *("second_order", "second_order_error"),
    )

    period: float | None = Field(None, ge=_PERIODS.low, le=_PERIODS.high)  # s, of rows that state none
    use: Annotated[Literal["intensity", "splits"] | None, ANY_CASE] = None
    intensity_sign: Literal[1, -1] | None = None


def read_splitting_table(file: InputFile, options: SplittingOptions) -> Table:
    """The file's rows, with their columns named. Cells that share a file share this."""
    if is_sac(file.content):
        raise file.error("this is a SAC file; make a table of it with `bayesseis measure splitting`")
    table = read_splitlab(file) or read_splitlab_log(file)
    if table is None:
        table = read_sparse_table(without_sheba_marks(file), WORDS, options.columns)
    elif options.columns:
        table = table.named(options.columns)
    if table.header_line is None and not options.columns:
        mend = 'add one, or name the columns in order, as with columns = ["back_azimuth", "phi", "dt"]'
        raise table.error(f"the table has no header that is understood; {mend}")
    if not isinstance(options.columns, tuple):
        table = with_our_names(table, intensities=options.use == "intensity")
    return table if "lat" in (options.columns or ()) else without_epicentres(table)


def measurements(table: Table, options: SplittingOptions, notes: Notes, seen: set[str]) -> list[SplittingMeasurement]:
    """Those of the rows that are not among the `seen`, to which they are added."""
    table.note_columns(notes)
    if options.use == "intensity" or not ("phi" in table or "dt" in table or "null" in table):
        table.require("intensity", "polarisation" if "polarisation" in table else "back_azimuth")
    elif "phi" in table or "dt" in table:
        table.require("phi", "dt")
    values = {name: _numbers(table, name, units) for name, units in UNITS.items()}
    polarisation, back_azimuth = (_numbers(table, name, UNITS["phi"]) for name in ("polarisation", "back_azimuth"))
    polarisation = np.where(np.isnan(polarisation), back_azimuth, polarisation)
    period = _numbers(table, "period", UNITS["dt"])
    null = nulls(table, notes) | (values["dt"] == 0)
    _check(table, values, null, polarisation, period)
    split = np.isfinite(values["phi"] + values["dt"]) & ~null
    # Noise makes nulls of weak splits. Their intensities still hold the splitting, so those are fitted in their place.
    # With its second order an intensity holds all that the split does, and has no bias near a null.
    second = np.where(np.isfinite(period) & (options.use is None), table.optional("second_order"), np.nan)
    usable = {None: ~split | np.isfinite(second), "intensity": True, "splits": False}[options.use]
    intense = np.isfinite(values["intensity"] + polarisation) & usable
    if (whole := intense & np.isfinite(second)).any():
        mend = 'to fit phi and dt, set use = "splits"'
        notes.add(f"{counted(int(whole.sum()), 'row')} fitted by intensity and its second order; {mend}", table.name)
    if replaced := int((null & intense & ~whole).sum()) * (options.use is None):
        mend = 'to fit them as nulls, set use = "splits"'
        notes.add(f"{counted(replaced, 'null')} fitted by intensity; {mend}", table.name)
    if intense.any():
        values["intensity"] *= _intensity_sign(table, options, values, np.where(split, polarisation, np.nan), notes)
    if options.use == "intensity":
        split = null = np.zeros_like(split)
    split = split & ~intense
    kept = table.leave_out(~(split | null | intense), "no measurement", notes)
    layered = np.array([bool(_ONE_LAYER.match(remark)) for remark in table.first_texts("remark")])
    kept &= table.leave_out(kept & layered, "one layer of a published model", notes)
    if (rows := np.flatnonzero(kept & np.isnan(polarisation))).size and np.isfinite(polarisation).any():
        which = f"{counted(rows.size, 'row')} with no back-azimuth{table.places_of(rows)}"
        notes.add(f"{which} taken as the station's average; fill that in if it is one event's", table.name)
    wanted = {"phi": kept & split, "dt": kept & split, "intensity": kept & intense}
    unstated = options.period or np.where(intense, LONG_PERIOD, SplittingMeasurement.period)
    columns = {"polarisation": polarisation % 360, "period": np.where(np.isnan(period), unstated, period)}
    for name, error in standard_errors(table, values, wanted, notes).items():
        columns[name], columns[f"{name}_error"] = np.where(wanted[name], [values[name], error], np.nan)
    columns["phi"] %= 180
    error = np.where((stated := table.optional("second_order_error")) > 0, stated, np.nan)
    columns["second_order"], columns["second_order_error"] = np.where(whole, [second, error], np.nan)
    columns["back_azimuth"] = back_azimuth % 360
    columns |= {name: degrees(table, name, notes) if name in table else table.blank() for name in ("lat", "lon")}
    # A split near a null is graded poor for its loose phi and dt, which says nothing against its intensity.
    loose = (
        np.column_stack([table.optional(f"{name}_error", lenient=True) for name in ("phi", "dt")]) > FAIR_ERRORS
    ).any(axis=1)
    excused = whole & loose & np.array([not remark for remark in table.first_texts("remark")])
    return _unseen(table, columns, kept, null, poor(table, notes) & ~excused, seen, notes)


def _unseen(
    table: Table, columns: dict[str, Floats], kept: Bools, null: Bools, doubted: Bools, seen: set[str], notes: Notes
) -> list[SplittingMeasurement]:
    found, repeats = [], np.zeros_like(kept)
    stations, times, phases = (table.first_texts(name) for name in ("station", "time", "phase"))
    for row in np.flatnonzero(kept).tolist():
        numbers = {name: float(column[row]) for name, column in columns.items()}
        station, is_event = stations[row].upper(), np.isfinite(numbers["polarisation"])
        measured = [round(numbers[name], 6) for name in ("polarisation", "phi", "dt", "intensity")]
        if null[row] and times[row]:  # the same wave under another filter has another intensity
            measured[-1] = np.nan
        # Without its earthquake, a result that another study quotes is known only by its values.
        key = repr((station or (numbers["lat"], numbers["lon"]), measured, is_event and (times[row], phases[row])))
        repeats[row] = key in seen
        if not repeats[row]:
            seen.add(key)
            is_null = bool(null[row] and np.isnan(numbers["intensity"]))
            unknown = [name for name in SplittingMeasurement.NEWER.split() if np.isnan(numbers[name])]
            numbers = {name: value for name, value in numbers.items() if name not in unknown}
            found.append(SplittingMeasurement(**numbers, null=is_null, poor=bool(doubted[row]), station=station))
    table.leave_out(repeats, "a result that is already read", notes)
    return found


def _numbers(table: Table, name: str, units: dict[str, float]) -> Floats:
    gaps = [gap for gap in _GAPS if name != "phi" or abs(gap) > 360]  # -99 is a direction
    return table.optional(name, gaps) * table.scale(name, units)


def _check(table: Table, values: dict[str, Floats], null: Bools, polarisation: Floats, period: Floats) -> None:
    phi, dt = np.where(null, np.nan, [values["phi"], values["dt"]])
    unit = "check the order of the columns, or state another unit in the header, as in dt (ms)"
    intensity = values["intensity"]
    table.refuse(np.abs(polarisation) > 360, "back-azimuth {:g} is beyond 360 degrees; correct the row", polarisation)
    table.refuse(np.abs(phi) > 360, "phi {:g} is beyond 360 degrees; correct the row", phi)
    table.refuse(dt < 0, "dt {:g} s is negative; correct the row, or mark it as a null", dt)
    table.refuse(dt > MAX_DELAY, f"dt {{:g}} is over {MAX_DELAY:g} s; {unit}", dt)
    table.refuse(np.abs(intensity) > 10 * MAX_DELAY, "intensity {:g} is not in s; convert it", intensity)
    table.refuse(np.isnan(phi) & np.isfinite(dt), "dt {:g} has no phi; fill it in, or mark the row as a null", dt)
    table.refuse(np.isnan(dt) & np.isfinite(phi), "phi {:g} has no dt; fill it in, or mark the row as a null", phi)
    table.refuse(_PERIODS.exclude(period), f"period {{:g}} is outside {_PERIODS} s", period)


def _intensity_sign(
    table: Table, options: SplittingOptions, values: dict[str, Floats], polarisation: Floats, notes: Notes
) -> int:
    """The wrong one would turn every axis by 90 degrees, so the table's own splits are asked."""
    sign = options.intensity_sign or (-1 if is_splitlab(table) else 1)
    agreement = np.sin(2 * np.radians(polarisation - values["phi"])) * values["intensity"] * sign
    agreement = agreement[np.isfinite(agreement)]
    if agreement.size >= 3 and np.mean(agreement < 0) > 0.75:
        raise table.error(f"the intensities have the opposite sign to what phi implies; set intensity_sign = {-sign}")
    order = "back_azimuth - phi" if sign > 0 else "phi - back_azimuth"
    notes.add(f"intensities are taken as dt sin 2({order}); for the reverse, set intensity_sign = {-sign}", table.name)
    return sign
