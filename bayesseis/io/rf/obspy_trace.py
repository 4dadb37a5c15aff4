"""A receiver function that ObsPy holds, read as its file would be."""

import io
from typing import Any

import numpy as np

from bayesseis._types import Bools
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile
from bayesseis.io.notes import Notes
from bayesseis.io.rf.hdf5 import package_trace
from bayesseis.io.rf.options import RFOptions
from bayesseis.io.rf.sac_headers import read_rf_sac
from bayesseis.io.rf.trace import StatedTrace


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
    if not found:
        raise InputError(f"{name}: this is not a radial receiver function; give the R, Q or SV component")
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
    # ObsPy rounds to microseconds. Where that is all that has changed, the file's own values stand.
    for key in ("b", "delta"):
        if abs(headers.get(key, np.inf) - getattr(sac, key)) < 2e-6:
            setattr(sac, key, headers[key])
    sac.write(content := io.BytesIO())
    return content.getvalue()
