"""Tables of teleseismic delays and splitting times: ours, and others' with whatever they say of the rays."""

from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from bayesseis._types import Bools, Floats
from bayesseis.earth.axes import near
from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth
from bayesseis.forward.teleseismic import P_PHASES, PHASES, STEEPEST, first_arrival
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.recordings import stations
from bayesseis.io.recordings.stations import Stations, sites, station_names
from bayesseis.io.tables.header import DURATIONS, LENGTHS, SLOWNESS_UNITS, plain, vocabulary
from bayesseis.io.tables.layout import read_sparse_table
from bayesseis.io.tables.nodes import is_unset, other_coordinates
from bayesseis.io.tables.selection import select_rows
from bayesseis.io.tables.table import Limits, Table

USUAL_FREQUENCY, USUAL_P_FREQUENCY = 0.08, 0.5  # Hz, the middles of the bands that `measure delays` takes
TIMES = ("delay", "delay_parallel", "delay_perpendicular", "split")
_WORDS = {word: name for word, name in stations.WORDS.items() if word not in ("name", "code")} | vocabulary(
    delay="dt residual res delay_time travel_time_residual",
    sigma="error err sd std uncertainty delay_error delay_sigma dt_error",
    split="split_time splitting_time dt_split",
    split_sigma="split_error",
    delay_parallel="dt_parallel",
    delay_perpendicular="dt_perpendicular",
    axis="",
    polarisation="polarization",
    event="event_id evid orid evt origin_time",
    phase="",
    event_lat="evla elat evt_lat source_lat event_latitude",
    event_lon="evlo elon evt_lon source_lon event_longitude",
    event_depth="evdp edep evt_depth source_depth depth",
    distance="gcarc dist",
    back_azimuth="baz bazi backaz",
    slowness="p rayp ray_parameter",
    frequency="freq fc centre_frequency center_frequency",
    period="",
    reason="",
)
_ANGLES = ("axis", "polarisation", "back_azimuth")
_UNITS = dict.fromkeys((*TIMES, "sigma", "split_sigma", "period"), DURATIONS)
_UNITS |= dict.fromkeys(_ANGLES, {"deg": 1.0, "°": 1.0})  # noqa: RUF024
_UNITS |= {"distance": {"deg": 1.0, "°": 1.0, "km": 1 / DEGREE}, "event_depth": LENGTHS, "frequency": {"hz": 1.0}}
_RANGES = dict.fromkeys(TIMES, (Limits(-30.0, 30.0), "s, and counted from a predicted time"))
_RANGES |= dict.fromkeys(_ANGLES, (Limits(-360.0, 360.0), "degrees"))
_RANGES |= dict.fromkeys(("sigma", "split_sigma"), (Limits(0.0, 30.0), "s"))
_RANGES["distance"] = Limits(20.0, 180.0), "degrees"
_RANGES["event_depth"] = Limits(-10.0, 800.0), 'km, or label it "evdp (m)"'
_RANGES |= {"frequency": (Limits(0.005, 5.0), "Hz"), "period": (Limits(0.2, 200.0), "s")}
_UNNAMED = ("station", "lat1", "lon1", "lat2", "lon2", "reason")  # not among the other choices of `columns`
_GAPS = (-99, 999, -9.99, -99.9, -99.99, 999.9)
_SLOWNESS = Limits(0.002, STEEPEST)  # s/km
_OF_PHASES = {"S": (8.07, 17.8), "P": (4.3, 11.2), "PKIKP": (0.0, 2.2)}  # s/deg; P and S meet the core at their least
_OF_CORE_PHASES = (1.66, 8.57)
_OTHER_NAMES = {"SDIFF": "S", "PDIFF": "P", "PKPDF": "PKIKP"}


class DelayOptions(FileOptions):
    QUANTITIES = ("station", *(name for name in dict.fromkeys(_WORDS.values()) if name not in _UNNAMED))

    phase: Literal["S", "SKS", "SKKS", "PKS", "P", "PKIKP"] | None = None
    frequency: float | None = Field(None, ge=0.005, le=5)  # Hz, in place of the table's
    component: Literal["R", "T"] | None = None
    slowness_units: Annotated[Literal["s/km", "s/deg", "s/rad"] | None, ANY_CASE] = None
    elevation_units: Annotated[Literal["km", "m"] | None, ANY_CASE] = None


def read_delays(
    file: InputFile, options: DelayOptions, listed: Stations | None, unwanted: Collection[str], notes: Notes
) -> pd.DataFrame:
    """A row an arrival, with its station's place and its ray. Stations `unwanted` (in capitals) are left out."""
    table = read_sparse_table(file, _WORDS, options.columns)
    if table.header_line is None and not options.columns:
        mend = 'add one, or name the columns in order, as in columns = ["station", "event", "delay", ...]'
        raise table.error(f"no header names the columns; {mend}")
    if "reason" in table:
        raise table.error("these are the arrivals that were rejected; give delays.csv")
    if not any(name in table for name in TIMES):
        raise table.error(
            f'no delay column among {table.labels()}; name one, or set columns = {{ delay = "its label" }}'
        )
    labels = {plain(column.label): column.name for column in table.columns}
    if labels.get("dt") == "delay" and labels.keys() & {"phi", "fast"}:
        raise table.error("phi and dt make this a table of splitting; give it as `splitting` under [anisotropy]")
    table.note_titles(notes)
    table.note_columns(notes)
    table = select_rows(table, options.where, _WORDS, {}, notes)
    times = np.array([_numbers(table, name) for name in TIMES])
    timed = table.leave_out(np.all(np.isnan(times), axis=0), "no delay", notes)
    names = station_names(table)
    gone = np.array([name.upper() in unwanted or name.upper().rpartition(".")[2] in unwanted for name in names])
    if gone.any():
        notes.add(f"{counted(int(gone.sum()), 'row')} of the stations in leave_out left out", table.name)
    if not (timed & ~gone).any():
        raise table.error("no row is left that has a delay; fill them in, or leave the file out")
    table = table.take(np.flatnonzero(timed & ~gone).tolist())
    rows = pd.DataFrame({name: _numbers(table, name) for name in _UNITS})
    rows["station"], rows["phase"] = station_names(table), _phases(table, options, notes)
    rows[["lat", "lon", "elevation"]] = _sites(table, options, listed, notes)
    unset = is_unset(rows["lat"].to_numpy(), rows["lon"].to_numpy())
    table.refuse(unset, "station {} is at 0, 0, as if unset; give its place, or add it to leave_out", rows["station"])
    _add_geometry(table, rows, notes)
    rows["slowness"] = _slowness(table, rows, options)
    frequency = np.where(rows["frequency"].isna(), 1 / rows["period"], rows["frequency"])
    usual = np.where(is_p := rows["phase"].isin(P_PHASES), USUAL_P_FREQUENCY, USUAL_FREQUENCY)
    for taken in np.unique(usual[np.isnan(frequency)]) if options.frequency is None else ():
        notes.add(f"where no frequency is given it is taken as {taken} Hz; set frequency", table.name)
    rows["frequency"] = options.frequency or np.where(np.isnan(frequency), usual, frequency)
    split = is_p & rows[list(TIMES[1:])].notna().any(axis=1)
    table.refuse(split, "{} does not split; give its time as delay, or name the right phase", rows["phase"])
    if options.component:
        rows["polarisation"] = rows["polarisation"].fillna(rows["back_azimuth"] + 90 * (options.component == "T"))
    return rows.assign(file=table.name, line=table.lines).drop(columns="period")


def _numbers(table: Table, name: str) -> Floats:
    gaps = [gap for gap in _GAPS if name not in _ANGLES or abs(gap) > 360] + [-1] * name.endswith("sigma")
    values, (limits, units) = table.optional(name, gaps) * table.scale(name, _UNITS[name]), _RANGES[name]
    problem = f"{name} {{:g}} is outside {limits}; check the order of the columns, and that it is in {units}"
    table.refuse(limits.exclude(values), problem, values)
    return values


def _phases(table: Table, options: DelayOptions, notes: Notes) -> list[str]:
    if "phase" not in table:
        if options.phase is None:
            notes.add("no phase is named, so all are taken as S", table.name)
        return [options.phase or "S"] * len(table.lines)
    texts = table.texts("phase")
    phases = [(_OTHER_NAMES | {"": options.phase or ""}).get(text.upper(), text.upper()) for text in texts]
    for row, phase in enumerate(phases):
        if phase not in PHASES or phase != (options.phase or phase):
            problem = f"phase {quoted(texts[row])} is not {options.phase or some(PHASES)}"
            mend = 'to keep only some rows, set where = { phase = "S" }' if set(phases) & set(PHASES) else "rename it"
            raise table.error(f"{problem}; {mend}", row)
    return phases


def _sites(table: Table, options: DelayOptions, listed: Stations | None, notes: Notes) -> Floats:
    names = station_names(table)
    found = {name: listed.find(name) if listed else None for name in dict.fromkeys(names)}
    if "lat" in table or "lon" in table:
        own = sites(table, options.elevation_units, notes)
        known = np.array([site if isinstance(site := found[n], np.ndarray) else np.full(3, np.nan) for n in names])
        off = np.abs((known - own + 180) % 360 - 180)[:, :2].max(axis=1) > 0.1
        problem = f"lat and lon are not where `stations` has {quoted(names[int(off.argmax())])}"
        table.refuse(off, f"{problem}; if they are the earthquake's, label them event_lat and event_lon")
        return np.where(np.isnan(own), known, own)
    if listed is None:
        raise table.error('the table does not say where its stations are; add lat and lon, or stations = "their table"')
    for name, site in found.items():
        if isinstance(site, str):
            raise table.error(f"station {site}; rename one, or give its network", names.index(name))
    if unknown := [name for name, site in found.items() if site is None]:
        problem = f"{counted(len(unknown), 'unknown station')}: {some(unknown, 20)}"
        raise table.error(f"{problem}; add them to the stations' table, or to leave_out", names.index(unknown[0]))
    return np.array([found[name] for name in names])


def _add_geometry(table: Table, rows: pd.DataFrame, notes: Notes) -> None:
    """Events, back-azimuths and distances. Those that are stated must agree with the coordinates."""
    epicentres = None
    if "event_lat" in table or "event_lon" in table:
        for name in ("event_lat", "event_lon"):
            table.index(name)  # refuses one without the other
        epicentres = other_coordinates(table, "event_lat", "event_lon", notes)
        computed = arc_and_azimuth(rows["lat"].to_numpy(), rows["lon"].to_numpy(), *epicentres)
        for name, values, limit in zip(("distance", "back_azimuth"), computed, (3.0, 10.0), strict=True):
            off = np.abs(2 * near((rows[name].to_numpy() - values) / 2, 0.0)) > limit
            off &= computed[0] < 170
            problem = f"{name} {{:g}} is not the {{:.1f}} that the coordinates give{_others(off)}"
            mend = "check the station's place, and that this is not the azimuth from the earthquake"
            table.refuse(off, f"{problem}; {mend}", rows[name], values)
            rows[name] = rows[name].fillna(pd.Series(values))
        if (close := computed[0] < _RANGES["distance"][0].low - 1).any():
            problem = f"the earthquake is only {computed[0][close][0]:.1f} degrees away{_others(close)}"
            raise table.error(f"{problem}; check the coordinates, and keep to teleseismic waves", int(close.argmax()))
    problem = "there is no back_azimuth" + f" among {table.labels()}" * ("back_azimuth" not in table)
    table.refuse(rows["back_azimuth"].isna(), f"{problem}; give it, or event_lat and event_lon")
    turns = rows["back_azimuth"]
    if not epicentres and turns.abs().max() < 6.3 and np.ptp(turns) > 2 and not table.column("back_azimuth").unit:
        raise table.error('no back_azimuth passes 6.3, as if in radians; give degrees, and label it "baz (deg)"')
    if "event" in table:
        rows["event"] = table.texts("event")
        table.refuse(rows["event"] == "", "the event is missing; fill it in")
    elif epicentres:
        rows["event"] = [f"{a:g} {b:g} {c:g}" for a, b, c in zip(*epicentres, rows["event_depth"], strict=True)]
    else:
        raise table.error(f"no event column among {table.labels()}; each earthquake has its own zero, so name them")


def _others(marked: Bools) -> str:
    return f", and so in {counted(int(marked.sum()) - 1, 'more row')}" * bool(marked.sum() > 1)


def _slowness(table: Table, rows: pd.DataFrame, options: DelayOptions) -> Floats:
    """As stated or else IASP91's, in s/km."""
    expected = table.blank()
    label = table.column("slowness").unit if "slowness" in table else None
    units = options.slowness_units or label or "s/km"
    if label and label != units:
        raise table.error(f"the file gives the slowness in {label} but the entry in {units}; correct one")
    raw = table.optional("slowness", _GAPS)
    stated = raw * table.scale("slowness", SLOWNESS_UNITS, SLOWNESS_UNITS.get(units, 1.0))
    if (bad := _SLOWNESS.exclude(stated)).any():
        value = raw[bad][0]
        other = [name for name, factor in SLOWNESS_UNITS.items() if _SLOWNESS.hold(value * factor)]
        mend = "correct it"
        if other and bad.mean() > 0.5:
            mend = f'if it is in {other[0]}, set slowness_units = "{other[0]}"'
        problem = f"slowness {value:g} {units} is not that of a teleseismic wave (under 0.16 s/km){_others(bad)}"
        raise table.error(f"{problem}; {mend}", int(bad.argmax()))
    # Slowness changes little with the source's depth, and each depth costs TauP a new table.
    depths = 50 * np.round(rows["event_depth"].fillna(0).clip(lower=0) / 50)
    for (phase, depth), own in rows.groupby(["phase", depths]).indices.items():
        expected[own] = first_arrival(phase, depth, rows["distance"].to_numpy()[own])[1]
    phases, distances = rows["phase"], rows["distance"]
    low, high = np.transpose([_OF_PHASES.get(phase, _OF_CORE_PHASES) for phase in phases]) / DEGREE
    bad = (stated < low) | (stated > high)
    mend = 'name each row\'s phase in a column, or set phase = "P" for a table of P delays'
    table.refuse(bad, f"no {{}} has a slowness of {{:.1f}} s/deg{_others(bad)}; {mend}", phases, stated * DEGREE)
    off = np.abs(stated / expected - 1) > 0.2
    if off.sum() > 0.2 * np.isfinite(stated + expected).sum():
        problem = f"slowness {{:.4f}} s/km is not the {{:.4f}} of {{}} at that distance{_others(off)}"
        table.refuse(off, f"{problem}; {mend}", stated, expected, phases)
    slowness = np.asarray(np.where(np.isnan(stated), expected, stated), dtype=float)
    bad = ~(slowness <= STEEPEST)
    has_distance = not np.isnan(distances[bad.argmax()])
    why = "IASP91 has no teleseismic {} at {:.1f} degrees" if has_distance else "no distance is given"
    mend = "give the slowness, or the right phase"
    table.refuse(bad, f"there is no slowness, and {why}{_others(bad)}; {mend}", phases, distances)
    return slowness
