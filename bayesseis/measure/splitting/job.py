"""`measure splitting`: seismograms in, and a row of the splitting table out for each record's window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import UTCDateTime

from bayesseis.earth.axes import apart
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes
from bayesseis.jobs.progress import Reporter
from bayesseis.measure.calls import accepts, settled, told
from bayesseis.measure.components import north_and_east
from bayesseis.measure.geometry import Geometry, Metadata, check_phase, geometries
from bayesseis.measure.records import Record, Row, sort_into_records, time_zero
from bayesseis.measure.sources import PathLike, Supplied, find_sources, skipping
from bayesseis.measure.splitting.figure import plot_splitting
from bayesseis.measure.splitting.searches import LAGS, METHODS, Method, Splitting, measure_window

PREDICTED = (-8.0, 20.0)  # s about the arrival
_RIVALS = ("S", "Sdiff", "ScS", "sS")  # not polarised by the core, so they spoil a window that they share
_LONGEST = 500  # windows, in greatest delays


@dataclass(frozen=True)
class SplittingRecipe:
    window: tuple[float, float] | None = None
    band: tuple[float, float] = (0.02, 0.15)
    phase: str | None = None
    method: Method = "eigenvalue"
    max_delay: float = 4.0
    station: tuple[float, float] | None = None
    back_azimuth: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.band[0] < self.band[1] < np.inf:
            raise InputError("the band is {:g} to {:g}; give two frequencies in Hz, the lower first".format(*self.band))
        if not 0 < self.max_delay < np.inf:
            raise InputError(f"the greatest delay is {self.max_delay:g}; give a positive number of seconds")
        start, end = self.window or PREDICTED
        if not 0 < end - start < np.inf:
            raise InputError(f"the window is {start:g} to {end:g}; give two times in seconds, the earlier first")
        if not 0.5 <= (end - start) / self.max_delay <= _LONGEST:
            problem = f"a window of {end - start:g} s does not suit delays of up to {self.max_delay:g} s"
            raise InputError(f"{problem}; make it about two periods long, or change the greatest delay")
        if self.phase:
            check_phase(self.phase)
        if not np.isfinite([*(self.station or ()), self.back_azimuth or 0.0]).all():
            raise InputError("the station's place and the back-azimuth must be finite numbers, in degrees")


@dataclass(frozen=True, eq=False)
class SplittingWindow:
    record: Record
    geometry: Geometry
    phase: str  # empty if it is not known
    start: UTCDateTime
    length: float


def _windows(record: Record, metadata: Metadata, options: SplittingRecipe, notes: Notes) -> Iterator[SplittingWindow]:
    """The one that was given, or one at each earthquake's predicted arrival."""
    candidates, phase = geometries(record, metadata, notes), options.phase or "SKS"
    if options.window:
        start, end = options.window
        if any(abs(time_zero(trace) - record.zero) > 0.5 for trace in record.traces):
            notes.add("its components' time axes differ, and the window is on this one's", record.file)
        if len(candidates) > 1:
            raise record.error("several earthquakes could be in this record; give only one, or give no window")
        yield SplittingWindow(record, candidates[0], options.phase or "", record.zero + start, end - start)
        return
    arrivals = [(geometry, found[0][1]) for geometry in candidates if (found := geometry.arrivals([phase]))]
    if not arrivals:
        raise record.error(_why_unpredicted(candidates[0], phase))
    inside = [pair for pair in arrivals if record.start < pair[1] < record.end]
    if not inside:
        start, due, end = (time - record.zero for time in (record.start, arrivals[0][1], record.end))
        mend = "name another phase with --phase, or give a window"
        raise record.error(f"{phase} is due at {due:.1f} s, and the record holds {start:.1f} to {end:.1f} s; {mend}")
    for geometry, time in inside:
        yield SplittingWindow(record, geometry, phase, time + PREDICTED[0], PREDICTED[1] - PREDICTED[0])


def _why_unpredicted(geometry: Geometry, phase: str) -> str:
    needed = {
        "the origin time (O)": geometry.event.time,
        "the depth (EVDP)": geometry.event.depth,
        "the distance (STLA, STLO, EVLA and EVLO)": geometry.distance,
    }
    if missing := [name for name, value in needed.items() if value is None]:
        mend = "set those headers, give the earthquake and the station, or give a window"
        return f"{phase} cannot be predicted without {' or '.join(missing)}; {mend}"
    return f"there is no {phase} at {geometry.distance:.0f} degrees; name another phase"


def _measure(
    window: SplittingWindow, metadata: Metadata, options: SplittingRecipe, notes: Notes
) -> tuple[Row, Splitting]:
    """The row of the table, and all behind it."""
    record, geometry, step = window.record, window.geometry, options.max_delay / (2 * LAGS)
    times = step * np.arange(-LAGS, round(window.length / step) + LAGS + 1, dtype=np.float64)
    traces = north_and_east(record, metadata, window.start, times, options.band, notes)
    from_core = not window.phase or window.phase.endswith("KS")
    radial = geometry.back_azimuth if from_core or options.method == "energy" else None
    if radial is None and options.method == "energy":
        raise record.error("minimum energy needs the back-azimuth; set BAZ, or give it")
    found = measure_window(traces, step, radial, options.method)

    remarks, quality = [], found.quality
    if geometry.back_azimuth is None:
        remarks.append("no back-azimuth")
    elif radial is not None and found.polarisation != radial:
        turn = apart(found.polarisation, radial)
        remarks.append(f"polarised {turn:.0f} degrees off radial: not a core phase or a misaligned sensor")
    if window.phase.endswith("KS"):
        rivals = [name for name, time in geometry.arrivals(_RIVALS) if 0 < time - window.start < window.length]
        if rivals:
            remarks.append(f"{rivals[0]} arrives in the window")
        quality = "poor" if rivals or found.polarisation != radial else quality
    result, start = found.result, window.start - record.zero
    phi_error, dt_error = (np.nan, np.nan) if found.null else result.errors
    row = {
        "station": record.station,
        "lat": geometry.lat,
        "lon": geometry.lon,
        "time": window.start.strftime("%Y-%m-%dT%H:%M:%S"),
        "phase": window.phase,
        "back_azimuth": geometry.back_azimuth,
        "polarisation": found.polarisation % 180,
        "period": found.period,
        "phi": found.polarisation % 180 if found.null else result.phi,
        "dt": 0.0 if found.null else result.dt,
        "phi_error": phi_error,
        "dt_error": dt_error,
        "null": found.null,
        "quality": quality,
        "intensity": found.intensity,
        "intensity_error": found.intensity_error,
        "method": found.method,
        "snr": found.snr,
        "q": found.q,
    }
    for method in METHODS:
        row |= {f"{name}_{method}": getattr(found.searches.get(method), name, np.nan) for name in ("phi", "dt")}
    row |= {"window_start": start, "window_end": start + window.length, "remark": "; ".join(remarks)}
    return row | {"second_order": found.second_order, "second_order_error": found.second_order_error}, found


@accepts(SplittingRecipe, Supplied, without=("no_response",))
def splitting(files: Any, *, figures: PathLike | None = None, quiet: bool = False, **settings: Any) -> pd.DataFrame:
    """Shear-wave splitting.

    `window` is in s on the SAC time axis or, without one, after the first sample; if left out it is predicted.
    `help(bayesseis.measure)` explains the arguments.

    Returns
    -------
    A DataFrame with a row for each record and earthquake: `phi` in degrees, `dt` and `intensity` in s, and their
    errors.

    Examples
    --------
    >>> import numpy as np, obspy
    >>> time = np.arange(-60, 60, 0.1)
    >>> pulse = lambda delay: (time - delay) * np.exp(-(((time - delay) / 2) ** 2))
    >>> north = obspy.Trace(pulse(0), {"delta": 0.1, "channel": "BHN"})
    >>> east = obspy.Trace(pulse(1), {"delta": 0.1, "channel": "BHE"})
    >>> bs.measure.splitting([north, east], window=(50, 72), quiet=True)["dt"].round(1).tolist()
    [1.0]
    """
    options = settled(SplittingRecipe, settings)
    sources = find_sources(settled(Supplied, settings | {"files": files}), None, as_listed=True)
    metadata = replace(sources.metadata, station=options.station, back_azimuth=options.back_azimuth)
    records, rows, notes, skipped, drawn = sort_into_records(sources.traces()), [], Notes(), sources.skipped, set[str]()
    if options.station and len(names := {record.station for record in records}) > 1:
        raise InputError(f"one place was given for {len(names)} stations; measure each alone, or give an inventory")
    if options.back_azimuth is not None and len(records) > 1:
        raise InputError(f"one back-azimuth was given for {len(records)} records; measure each alone")
    for record in records:
        with skipping(skipped):
            for each in _windows(record, metadata, options, notes):
                with skipping(skipped):
                    row, found = _measure(each, metadata, options, notes)
                    rows.append(row)
                    if figures is not None:
                        _draw(row, found, Path(figures).expanduser(), drawn)
    if not rows:
        raise InputError("\n".join(skipped) or "the files hold no samples; give seismograms")
    table = pd.DataFrame(rows).astype(dict.fromkeys(("lat", "lon", "back_azimuth"), float))
    return told(table, Reporter(quiet=quiet), notes, skipped, ())


def as_csv(table: pd.DataFrame) -> str:
    """Rounded, and with no text that a spreadsheet would take for a formula."""
    table = table.round({name: 4 if name in ("lat", "lon") else 3 for name in table})
    table["station"] = table["station"].str.replace(r"^(?=[-+=@\s])", "'", regex=True)
    return str(table.to_csv(index=False, lineterminator="\n"))


def _draw(row: Row, found: Splitting, folder: Path, drawn: set[str]) -> None:
    name = stem = file_stem(f"{row['station']}_{row['time'].replace(':', '')}")
    while name in drawn:
        name = f"{stem}_{len(drawn)}"
    drawn.add(name)
    folder.mkdir(parents=True, exist_ok=True)
    plot_splitting(row, found, folder / f"{name}.png")
