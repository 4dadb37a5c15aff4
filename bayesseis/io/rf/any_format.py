"""Receiver functions from a file of any format, or from an ObsPy trace, which is read as its file would be."""

import io
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bayesseis._types import Bools
from bayesseis.data.observations import RFTrace
from bayesseis.errors import InputError
from bayesseis.io.files import HDF5_SIGNATURE, InputFile
from bayesseis.io.notes import Notes, some
from bayesseis.io.recordings.sac import is_sac
from bayesseis.io.rf.hdf5 import package_trace, read_rf_hdf5
from bayesseis.io.rf.sac_headers import read_rf_sac
from bayesseis.io.rf.text import read_rf_text
from bayesseis.io.rf.trace import DeadTraceError, RFOptions, StatedTrace, convert, left_out

_OWN_TABLES = (b"station,channel,time,gauss,status,", b"station,lat,lon,count,moho,")
_DATE = {"nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec"}
_TEXT_KEYS = ("columns", "time_units", "start", "step")


class Recording(NamedTuple):
    """A receiver function, with the station that its file names."""

    rf: RFTrace
    station: str | None
    place: tuple[float, float] | None


def read_rf(
    file: InputFile,
    options: RFOptions,
    cell: str | None,
    notes: Notes,
    *,
    matched: bool = False,
    any_station: bool = False,
    transverse: list[Recording] | None = None,
) -> list[Recording]:
    """The receiver functions in a file, whose format is told from its content. `matched`: a pattern found it.

    Transverse traces with a back-azimuth are added to `transverse`, if that is given.
    """
    if matched and file.content.startswith(_OWN_TABLES):
        notes.add("a table of `bayesseis measure rf`, left out", file.name)
        return []
    hdf5 = file.content.startswith(HDF5_SIGNATURE)
    if hdf5 or is_sac(file.content):
        if keys := [key for key in _TEXT_KEYS if getattr(options, key) is not None]:
            raise file.error(f"{keys[0]} is for text files, and this is not one; give it an entry of its own")
        traces = read_rf_hdf5(file, options, notes) if hdf5 else read_rf_sac(file, options, notes, matched=matched)
        if options.where or not any_station:
            traces = _own_station(file, traces, options, cell, notes)
    elif len(file.content) < 632 and (b"\x00\xe4\x40\xc6" in file.content or b"\xc6\x40\xe4\x00" in file.content):
        raise file.error("the SAC header is cut short; copy the file again")  # those bytes are SAC's -12345.0
    elif options.dialect not in (None, "plain") and file.text() and not matched:
        raise file.error("dialect is for SAC files, and this is text; remove that key")
    else:
        traces = read_rf_text(file, options, cell, notes, matched=matched)
    for trace in (trace for trace in traces if trace.component == "T"):
        if transverse is None:
            left_out("T", "P", file.name, notes)
            continue
        with suppress(InputError):  # its radial will tell what is wrong, or else do without it
            transverse.append(Recording(convert(trace, options, Notes()), trace.station, trace.place))
    traces, recordings, dead = [trace for trace in traces if trace.component != "T"], [], []
    for trace in traces:
        try:
            recordings.append(Recording(convert(trace, options, notes), trace.station, trace.place))
        except DeadTraceError:
            dead.append(trace.member)  # one trace of many cannot be excluded by the user, so it is done here
            if len(dead) == len(traces):
                raise
    if dead:
        notes.add(f"traces that are flat or hold NaN left out: {some(dead, 3)}", file.name)
    return recordings


def _own_station(
    file: InputFile, traces: list[StatedTrace], options: RFOptions, cell: str | None, notes: Notes
) -> list[StatedTrace]:
    """Of a file with several stations, the traces of those in `where`, or of the one named like the cell."""
    stations = sorted({trace.station or "" for trace in traces})
    if any(key.lower() not in ("station", "sta") for key in options.where):
        raise file.error('SAC and HDF5 traces are chosen by station only; write where = { station = "NAME" }')
    wanted = {name.casefold() for names in options.where.values() for name in names}
    if not wanted and len(stations) <= 1:
        return traces
    name = (cell or "").casefold()
    own = [trace for trace in traces if (trace.station or "").casefold() in (wanted or {name, name.rpartition(".")[2]})]
    if not own and not wanted:
        mend = f'name the cell after one, or set where = {{ station = "{stations[0]}" }}'
        raise file.error(f"the file holds {len(stations)} stations ({some(stations)}); {mend}")
    if len(own) < len(traces):
        notes.add("traces of other stations left out", file.name)
    return own


def stated_trace(trace: Any, options: RFOptions, notes: Notes) -> tuple[StatedTrace, Bools]:
    """With masked ends cut off and other masked samples bridged, and which those are."""
    from obspy import Trace

    if not isinstance(trace, Trace):
        raise InputError(f"from_trace was given a {type(trace).__name__}; give one ObsPy Trace, such as stream[0]")
    name, gaps = f"<trace {trace.id}>", np.ma.getmaskarray(trace.data)
    if not (known := np.flatnonzero(~gaps)).size:
        raise InputError(f"{name}: there is no sample that is not masked; leave the trace out")
    data = np.ma.getdata(trace.data).astype(float)
    data[gaps] = np.interp(np.flatnonzero(gaps), known, data[known])
    if "onset" in trace.stats:
        stats = {**trace.stats, **{key: str(trace.stats[key]) for key in ("starttime", "onset")}}
        found = package_trace(InputFile(name, b""), "", stats, data, options, notes)
    else:
        found = read_rf_sac(InputFile(name, _as_sac(Trace(data, trace.stats), options)), options, notes, matched=False)
    if not found or found[0].component == "T":
        mend = "give the R, Q or SV component or, of an S wave, Z or L"
        raise InputError(f"{name}: this is not a radial receiver function; {mend}")
    inner = slice(known[0], known[-1] + 1)
    found[0].time, found[0].amplitude = found[0].time[inner], found[0].amplitude[inner]
    return found[0], gaps[inner]


def _as_sac(trace: Any, options: RFOptions) -> bytes:
    from obspy.io.sac import SACTrace

    sac, headers = SACTrace.from_obspy_trace(trace), trace.stats.get("sac", {})
    if not headers and options.p_time is None:
        raise InputError(
            f"<trace {trace.id}>: no header says when direct P is; give p_time, in s after its first sample"
        )
    # A file with no whole date is dated from 1970, and ObsPy leaves its B as it was when the trace is cut.
    if headers and not headers.keys() >= _DATE and abs(trace.stats.starttime.timestamp) < 1e5:
        sac.b = trace.stats.starttime.timestamp
    # ObsPy rounds to microseconds. Where that is all that has changed, the file's own values stand.
    for key in ("b", "delta"):
        if abs(headers.get(key, np.inf) - getattr(sac, key)) < 2e-6:
            setattr(sac, key, headers[key])
    sac.write(content := io.BytesIO())
    return content.getvalue()
