"""Receiver functions from a file of any format, and checks that need a set of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesseis.data.observations import ReceiverFunction
from bayesseis.io.files import InputFile, located
from bayesseis.io.notes import Notes, some
from bayesseis.io.options import RFOptions
from bayesseis.io.rf_hdf5 import SIGNATURE, read_rf_hdf5
from bayesseis.io.rf_sac import read_rf_sac
from bayesseis.io.rf_text import read_rf_text
from bayesseis.io.rf_trace import DeadTraceError, StatedTrace, convert
from bayesseis.io.sac import byte_order

_TEXT_KEYS = ("columns", "time_units", "start", "step")


class Recording(NamedTuple):
    """A receiver function, with the station that its file names."""

    rf: ReceiverFunction
    station: str | None
    place: tuple[float, float] | None


def read_rf(
    file: InputFile, options: RFOptions, cell: str | None, notes: Notes, *, matched: bool = False
) -> list[Recording]:
    """The P receiver functions in a file, whose format is told from its content. `matched`: a pattern found it."""
    hdf5 = file.content.startswith(SIGNATURE)
    if hdf5 or byte_order(file.content):
        if keys := [key for key in _TEXT_KEYS if getattr(options, key) is not None]:
            raise file.error(f"{keys[0]} is for text files, and this is not one; give it an entry of its own")
        traces = read_rf_hdf5(file, options, notes) if hdf5 else read_rf_sac(file, options, notes, matched=matched)
        traces = _own_station(file, traces, options, cell, notes)
    elif len(file.content) < 632 and (b"\x00\xe4\x40\xc6" in file.content or b"\xc6\x40\xe4\x00" in file.content):
        raise file.error("the SAC header is cut short; copy the file again")  # those bytes are SAC's -12345.0
    elif options.dialect not in (None, "plain") and file.text() and not matched:
        raise file.error("dialect is for SAC files, and this is text; remove that key")
    else:
        traces = read_rf_text(file, options, cell, notes, matched=matched)
    recordings, dead = [], []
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


def check_pulses(traces: Sequence[ReceiverFunction], options: RFOptions, notes: Notes) -> None:
    """Refuse an entry if most of its traces are plainly on another scale or time axis. Stacking finds outliers."""
    radial = [rf for rf in traces if rf.rotation == "zr"]
    late = [rf for rf in radial if options.p_time is None and _is_late(rf)]
    if 2 * len(late) > len(radial):
        peak = late[0].time[np.argmax(late[0].amplitude)]
        problem = f"the trace starts at {late[0].time[0]:g} s with no pulse, and peaks at {peak:g} s"
        mend = f'if that is direct P, set p_time = {peak:g}; if P is at 0, set p_time = 0, or rotation = "psv" or "lqt"'
        raise located(late[0].source, f"{problem}; {mend}")
    sizes = [(_size(rf), rf.source) for rf in traces if rf.calibrated]
    size, source = sorted(sizes)[len(sizes) // 2] if sizes else (1.0, "")
    if not 0.005 <= size <= 8:
        problem = f"the largest pulse is {size:.2g} times the vertical's, where 0.1 to 1 is usual"
        raise located(source, f'{problem}; if this is a receiver function, set normalization = "unknown"')
    direct = [_direct(rf) for rf in radial if rf.time[0] <= 0]
    if direct and np.median(direct) < 0.15:
        remark = (
            "direct P is negative: check the polarity" if np.median(direct) < -0.7 else "direct P is weak or absent"
        )
        advice = 'as on thick sediment; if the traces were rotated, set rotation = "lqt" or "psv"'
        notes.add(remark if "negative" in remark else f"{remark}, {advice}", radial[0].source)


def _size(rf: ReceiverFunction) -> float:
    """The largest pulse, as a ratio of radial to vertical motion."""
    return float(np.abs(rf.amplitude).max() * math.sqrt(math.pi) / rf.gauss)


def _direct(rf: ReceiverFunction) -> float:
    """The amplitude at time 0, as a share of the largest."""
    return float(np.interp(0.0, rf.time, rf.amplitude) / np.abs(rf.amplitude).max())


def _is_late(rf: ReceiverFunction) -> bool:
    """Whether the axis seems to count from the first sample: nothing before 0, quiet there, and a peak later."""
    peak = int(np.argmax(rf.amplitude))
    quiet = np.abs(rf.amplitude[rf.time <= rf.time[0] + 0.5]).max() < 0.2 * rf.amplitude[peak]
    return bool(rf.time[0] > -0.01 and rf.time[peak] > 1.9 and quiet and rf.time[0] < 0.25)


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
