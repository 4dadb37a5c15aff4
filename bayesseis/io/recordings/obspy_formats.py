"""Seismograms, catalogues and station metadata in ObsPy's formats.

ObsPy gets the bytes and never the name, which it would expand as a pattern or fetch as an address.
"""

import io
import re
import warnings
from collections.abc import Callable
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import numpy as np
import obspy

from bayesseis.io.files import InputFile, quoted
from bayesseis.io.fills import is_fill
from bayesseis.io.recordings.poles_zeros import has_poles_and_zeros, read_poles_and_zeros
from bayesseis.io.recordings.sac import as_binary, is_sac


def read_waveforms(file: InputFile, **options: Any) -> obspy.Stream:
    """Each trace has its file's name in `stats.file`, and a channel code if only that name gives one."""
    if b"obspy.core.stream" in file.content[:100]:
        raise file.error("the file is a Python pickle, which can run code when read; save it as SAC or miniSEED")
    if is_sac(file.content):
        file, options = InputFile(file.name, as_binary(file)), options | {"format": "SAC", "fsize": False}
    stream = _read(file, obspy.read, "seismograms; give SAC, miniSEED or another of ObsPy's formats", **options)
    named = re.search(r"([NEZRT12])(\.sac)?$", file.name, re.IGNORECASE)
    named = named or re.fullmatch(r"(?:[BHELS]H)?([NEZRT])", PurePath(file.name).parent.name)
    for trace in stream:
        trace.stats.file = file.name
        if (step := trace.stats.get("sac", {}).get("delta", 0)) > 0:
            trace.stats.sampling_rate = simple_rate(float(step))
        if trace.data.dtype.kind in "if" and (fills := is_fill(trace.data)).any():
            trace.data = np.where(fills, np.nan, trace.data)
        if not trace.stats.channel and named:
            trace.stats.channel = named[1].upper()
    return stream


def simple_rate(step: float) -> float:
    """Of a step in single precision. ObsPy rounds it to microseconds, which at 128 Hz loses five seconds a day."""
    rate = float(Fraction(1 / step).limit_denominator(100))
    return rate if abs(rate * step - 1) < 1e-6 else 1 / step


def metadata_kinds(start: bytes) -> set[str]:
    """From a file's first bytes, whether it is a "catalogue" or an "inventory". A SEED volume may hold "traces" too."""
    if re.match(rb"\d{6}V[ *]01", start):
        return {"inventory", "traces"}
    if b"FDSNStationXML" in start or has_poles_and_zeros(start):
        return {"inventory"}
    is_catalogue = re.search(rb"<(\w+:)?quakeml", start) or re.search(rb"\nevent name:", start)  # or a CMTSOLUTION
    return {"catalogue"} if is_catalogue else {"traces"}


def read_catalogue(file: InputFile) -> obspy.Catalog:
    return _read(file, obspy.read_events, "earthquakes; give QuakeML or another of ObsPy's formats")


def read_inventory(file: InputFile) -> obspy.Inventory:
    if has_poles_and_zeros(file.content[:5000]):
        return read_poles_and_zeros(file)
    return _read(file, obspy.read_inventory, "station metadata; give StationXML or another of ObsPy's formats")


def _read(file: InputFile, reader: Callable[..., Any], wanted: str, **options: Any) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return reader(io.BytesIO(file.content), **options)
    except Exception as error:  # noqa: BLE001  (ObsPy's readers raise every kind)
        first_line = str(error).partition("\n")[0]
        reason = "" if re.search("nknown format|BytesIO", str(error)) else f" ({quoted(first_line)})"
        raise file.error(f"the file cannot be read{reason} as {wanted}") from None
