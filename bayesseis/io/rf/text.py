"""Receiver functions as text: time, amplitude and an optional error."""

import math
import re

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import GAUSS_PER_HZ, Phase
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.rf.trace import (
    RFOptions,
    StatedTrace,
    component_by_label,
    component_by_name,
    is_fitted,
    left_out,
    stated_phase,
)
from bayesseis.io.tables.header import DURATIONS, PLACES, SLOWNESS_UNITS, vocabulary
from bayesseis.io.tables.layout import read_table
from bayesseis.io.tables.selection import check_where, one_place, select_rows
from bayesseis.io.tables.table import Table

_WORDS = PLACES | vocabulary(
    time="t times lag delay time_lag seconds zeit temps tiempo",
    amplitude="amp amplitudes rf prf srf radial stack mean value receiver_function rf_amplitude",
    sigma="error err std sd stdev stddev stderr uncertainty standard_deviation standard_error amplitude_error",
    transverse="tangential",
    gauss="gaussian",
    slowness="ray_parameter rayp",
    back_azimuth="baz",
    period="periods",
    component="comp cmp channel chan kcmpnm",
)
_VALUE = r"\s*(?:\([^()]{0,20}\))?\s*[=:]\s*(\d*\.?\d+(?:e[-+]?\d{1,2})?)"
_GAUSS = re.compile(
    rf"\b(?:gauss(?:ian)?(?:[ _](?:width|factor|parameter))?|gwidth|alpha|a(?=\s*=)){_VALUE}", re.IGNORECASE
)
_SLOWNESS = re.compile(rf"\b(?:slowness|ray[ _]?p(?:arameter)?|p(?=\s*=)){_VALUE}", re.IGNORECASE)


def read_rf_text(
    file: InputFile, options: RFOptions, cell: str | None, notes: Notes, *, matched: bool
) -> list[StatedTrace]:
    """The trace in a text file, or none if it is of another component.

    A `component` column tells which it is; failing that the name does, if a pattern (`matched`) found the file.
    """
    table = read_table(file, _WORDS, options.columns, single=options.step is not None)
    named, phase = component_by_name(file), stated_phase(file, "", options)
    labelled = "component" in table and any(map(component_by_label, table.groups(table.index("component"))))
    if not labelled and matched and left_out(named, phase, file.name, notes, " by its name"):
        return []
    if not labelled and not is_fitted(named, phase):
        notes.add(
            f"the name suggests the {named} component; used all the same, as the entry names this file", file.name
        )
    table = _name_columns(table, options)
    check_where([table], options.where, _WORDS, {})
    table = one_place(select_rows(table, options.where, _WORDS, {}, notes), cell, options.where, _WORDS, notes)
    component = named if named in ("Q", "L") and is_fitted(named, phase) and options.rotation is None else None
    if labelled:
        component, rows = _component_rows(table, phase, notes)
        if not rows:
            return []
        table = table.take(rows)
    _note_unused(table, options, notes, labelled=labelled)
    _note_remarks(table, options, notes)
    amplitude = table.numbers("amplitude")
    table.refuse(np.isnan(amplitude), "the amplitude is missing, NaN or a placeholder; mend the trace, or cut it short")
    time = _times(table, options, notes)
    order = slice(None, None, -1 if time[-1] < time[0] else 1)
    sigma = _errors(table, notes)
    trace = StatedTrace(
        file.name,
        time[order].copy(),
        amplitude[order].copy(),
        sigma=None if sigma is None else sigma[order].copy(),
        gauss=_constant(table, "gauss"),
        slowness=_constant(table, "slowness"),
        back_azimuth=_constant(table, "back_azimuth"),
        component=component,
        phase=phase,
    )
    if "slowness" in table and (unit := table.column("slowness").unit) in SLOWNESS_UNITS:
        trace.slowness_units = unit
    used = ", ".join(column.name for column in table.columns if column.name in ("time", "amplitude", "sigma"))
    onset = f"direct {phase} at time {options.p_time or 0:g}" if "time" in table else f"from {options.start:g} s"
    notes.add(f"text with columns {used}; {onset}; {options.normalization or 'unit-area'} pulse", file.name)
    return [trace]


def _component_rows(table: Table, phase: Phase, notes: Notes) -> tuple[str | None, list[int]]:
    """The one component that can be inverted, and its rows."""
    kept: dict[str, list[int]] = {}
    for label, rows in table.groups(table.index("component")).items():
        if (component := component_by_label(label)) is None:
            raise table.error(f"component {quoted(label)} is not known; write R, Q, SV, T, Z or L", rows[0])
        if not left_out(component, phase, table.name, notes):
            kept.setdefault(component, []).extend(rows)
    if len(kept) > 1:
        example = f"where = {{ component = {quoted(table.texts('component')[next(iter(kept.values()))[0]])} }}"
        raise table.error(f"the table holds components {some(kept)}; choose one, as with {example}")
    return next(iter(kept.items()), (None, []))


def _note_unused(table: Table, options: RFOptions, notes: Notes, *, labelled: bool) -> None:
    unused = (None, "transverse", "period") if labelled else (None, "transverse", "period", "component")
    labels = [column.label for column in table.columns if column.label and column.name in unused]
    if options.columns and len(labels) > 5:  # a trace a column, each with its entry: said once for them all
        notes.add(f"{len(labels)} columns besides those in `columns` not used", table.name)
    else:
        table.note_unused(labels, notes, "columns not used")


def _note_remarks(table: Table, options: RFOptions, notes: Notes) -> None:
    """Comments may be stale, so one against the entry is only noted. Its number may be in any of the usual units."""
    slowness = options.slowness and options.slowness * SLOWNESS_UNITS[options.slowness_units or "s/km"]
    checks = (
        ("gauss", _GAUSS, options.gauss, (1.0, GAUSS_PER_HZ)),
        ("slowness", _SLOWNESS, slowness, tuple(SLOWNESS_UNITS.values())),
    )
    for key, pattern, asked, factors in checks:
        said = [(line, float(found)) for line, text in table.remarks for found in pattern.findall(text)]
        if asked and said and not any(math.isclose(v * f, asked, rel_tol=0.02) for _, v in said for f in factors):
            line, value = said[0]
            used = f"{key} = {getattr(options, key):g}"
            notes.add(f"line {line} gives {key} {value:g}, but it is read as the entry says, {used}", table.name)


def _name_columns(table: Table, options: RFOptions) -> Table:
    width, timed = len(table.columns), options.step is None
    if ("period" in table and "time" not in table) or "SURF96" in table.rows[0]:
        raise table.error("this is a dispersion table; list it under dispersion, not rf")
    if table.header_line is None and not options.columns:
        if width == 1 and timed:
            raise table.error("one column and no times; set start and step (s), as in start = -10, step = 0.05")
        if width > 1 and not timed:
            mend = 'remove start and step or, to pass over sample numbers, set columns = ["skip", "amplitude"]'
            raise table.error(f"the file may have times of its own; {mend}")
        if width > 3:
            mend = 'name those to use, as with columns = ["time", "amplitude", "skip"]'
            raise table.error(f"{width} columns and no header that is understood; {mend}")
        table = table.named(("time", "amplitude", "sigma")[:width] if timed else ("amplitude",))
    elif "amplitude" not in table and width == 2 and [column.name for column in table.columns] == ["time", None]:
        table = table.with_names(["time", "amplitude"])
    table.require(*(("time", "amplitude") if timed else ("amplitude",)))
    if "time" in table and not timed:
        raise table.error("the file has times of its own; remove start and step from the entry")
    return table


def _times(table: Table, options: RFOptions, notes: Notes) -> Floats:
    if options.start is not None and options.step is not None:
        return options.start + options.step * np.arange(len(table.rows), dtype=float)
    asked = DURATIONS[options.time_units or "s"]
    scale = table.scale("time", DURATIONS, asked)
    if options.time_units and scale != asked:
        raise table.error(f'the header contradicts time_units = "{options.time_units}"; correct one or the other')
    if scale != 1:
        notes.add("times converted from ms", table.name)
    stated = table.numbers("time")
    table.refuse(~(np.abs(stated) < 1e15), "the time is missing or absurd; fill it in, or remove the row")
    if stated.size > 1:
        _check_steps(table, stated, scale)
    return stated * scale - (options.p_time or 0.0)


def _check_steps(table: Table, stated: Floats, scale: float) -> None:
    steps = np.diff(stated)
    steps *= np.sign(np.median(steps))
    step = float(np.median(steps))
    if steps.min() <= 0:
        row = int(np.argmax(steps <= 0)) + 1
        problem = f"time {stated[row]:g} does not follow {stated[row - 1]:g}"
        mend = "give one trace a file, with the time first and to enough decimals"
        raise table.error(f"{problem}; {mend}", row)
    if step * scale >= 1:
        mend = 'if they are in ms, set time_units = "ms"'
        if step == 1:
            mend = 'if they are sample numbers, set columns = ["skip", "amplitude"], start and step (s)'
        raise table.error(f"times {step * scale:g} s apart are too coarse for a receiver function; {mend}", 1)
    if steps.max() * scale > max(3.5 * step * scale, 0.25):
        row = int(steps.argmax()) + 1
        raise table.error(f"the times jump from {stated[row - 1]:g} to {stated[row]:g}; restore the rows between", row)


def _errors(table: Table, notes: Notes) -> Floats | None:
    """Positive errors, with gaps filled by the median; None if there are none."""
    if "sigma" not in table:
        return None
    sigma = table.numbers("sigma", lenient=True)
    if np.mean(sigma < 0) > 0.1 and np.unique(sigma[sigma < 0]).size > 1:
        mend = 'if it is another trace, set columns = ["time", "amplitude", "skip"]'
        raise table.error(f"the column read as sigma swings below zero; {mend}", int(np.argmax(sigma < 0)))
    usable = sigma > 0
    if not usable.any():
        notes.add("the errors are all blank, zero or negative: treated as missing", table.name)
        return None
    if not usable.all():
        gaps = counted(int((~usable).sum()), "error")
        notes.add(f"{gaps} blank, zero or negative: given the median of the others", table.name)
    return np.where(usable, sigma, np.median(sigma[usable]))


def _constant(table: Table, name: str) -> float | None:
    """The value of a column that describes the whole trace."""
    values = table.optional(name)
    stated = np.unique(values[np.isfinite(values)])
    if stated.size > 1:
        table.refuse(values != values[0], f"{name} changes within the trace; give one trace a file")
    return float(stated[0]) if stated.size else None
