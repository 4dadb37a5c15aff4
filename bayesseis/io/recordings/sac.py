"""SAC files, binary or alphanumeric. What the headers of a receiver function mean is in `rf.sac_headers`."""

import os
from codecs import BOM_UTF8
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import RFTrace
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile

# The header is 70 floats, 40 integers and 192 characters. Only the fields in use are named.
_FLOATS = {"delta": 0, "depmin": 1, "depmax": 2, "b": 5, "e": 6, "a": 8, "stla": 31, "stlo": 32, "baz": 52}
_FLOATS |= {"depmen": 56, "cmpaz": 57, "cmpinc": 58} | {f"user{i}": 40 + i for i in range(10)}
_FLOATS |= {"evla": 35, "evlo": 36, "evdp": 38, "mag": 39, "dist": 50, "az": 51, "gcarc": 53}
_INTEGERS = {"nzyear": 0, "nzjday": 1, "nzhour": 2, "nzmin": 3, "nzsec": 4, "nzmsec": 5, "nvhdr": 6, "npts": 9}
_INTEGERS |= {"iftype": 15, "leven": 35, "lpspol": 36, "lovrok": 37, "lcalda": 38}
_TEXTS = {"kstnm": 0, "kevnm": 8, "ka": 40, "kuser0": 136, "kuser1": 144, "kuser2": 152, "kcmpnm": 160, "knetwk": 168}
_INTEGERS_AT, _TEXTS_AT, _DATA_AT = 280, 440, 632
_UNSET = -12345
_TIME_SERIES = 1


@dataclass(frozen=True, eq=False)
class SacTrace:
    """Samples and headers. Unset headers are absent."""

    data: Floats
    numbers: Mapping[str, float]
    texts: Mapping[str, str]


def is_sac(content: bytes) -> bool:
    return bool(_byte_order(content) or _text_header(content))


def _text_header(content: bytes) -> list[bytes] | None:
    """The numbers of an alphanumeric file's header, which are 22 lines of five."""
    lines = [line.split() for line in content[:4000].removeprefix(BOM_UTF8).lstrip().splitlines()[:22]]
    whole = len(lines) == 22 and all(len(line) == 5 for line in lines) and lines[15][1] in (b"6", b"7")
    fields = [field for line in lines for field in line]
    return fields if whole and b"-12345" in fields[70:] else None


def as_binary(file: InputFile) -> bytes:
    """The content of a SAC file of either kind."""
    if not (header := _text_header(file.content)):
        return file.content
    lines = file.content.removeprefix(BOM_UTF8).lstrip().splitlines()
    try:
        with np.errstate(over="ignore"):
            floats, data = (
                np.array(part, float).astype("<f4") for part in (header[:70], b" ".join(lines[30:]).split())
            )
        integers = np.array([int(field) for field in header[70:]], "<i4")
    except (ValueError, OverflowError):
        raise file.error("the alphanumeric SAC file holds text where numbers belong; copy it again") from None
    return floats.tobytes() + integers.tobytes() + b"".join(row.ljust(24)[:24] for row in lines[22:30]) + data.tobytes()


def _byte_order(content: bytes) -> str | None:
    """`<` or `>` if the content starts like a SAC file, judged by its header version; else None."""
    version = content[:_DATA_AT][_INTEGERS_AT + 4 * _INTEGERS["nvhdr"] :][:4]
    return {b"\6\0\0\0": "<", b"\7\0\0\0": "<", b"\0\0\0\6": ">", b"\0\0\0\7": ">"}.get(version)


def read_sac(file: InputFile, max_samples: int) -> SacTrace:
    """Read an evenly sampled time series. Bytes past the samples are ignored: CPS and SAC 102 leave some."""
    order = _byte_order(content := as_binary(file))
    if order is None or len(content) < _DATA_AT:
        raise file.error("the SAC header is cut short or damaged; copy the file again")
    floats = np.frombuffer(content, f"{order}f4", 70)
    integers = np.frombuffer(content, f"{order}i4", 40, _INTEGERS_AT)
    # By way of its shortest decimal, single-precision 0.05 stays 0.05 and the time axis does not drift.
    numbers = {name: float(str(floats[i])) for name, i in _FLOATS.items() if np.isfinite(floats[i])}
    numbers |= {name: float(integers[i]) for name, i in _INTEGERS.items()}
    numbers = {name: value for name, value in numbers.items() if value != _UNSET}
    texts = {
        name: content[_TEXTS_AT + at : _TEXTS_AT + at + 8].split(b"\0")[0].decode("latin-1")
        for name, at in _TEXTS.items()
    }
    texts = {name: text.strip() for name, text in texts.items() if text.strip() not in ("", str(_UNSET))}
    if numbers.get("iftype", _TIME_SERIES) != _TIME_SERIES or numbers.get("leven") == 0:
        raise file.error("the file is not an evenly sampled time series (IFTYPE, LEVEN); write it as one")
    count, held = int(numbers.get("npts", 0)), (len(content) - _DATA_AT) // 4
    if count < 1:
        raise file.error("the file has no samples (NPTS); make it again, or leave it out")
    if count > max_samples:
        raise file.error(f"{count:,} samples are over the limit of {max_samples:,}; cut the trace around P")
    if held < count:
        raise file.error(f"the file is cut short, with {held} of its {count} samples; copy it again, or leave it out")
    if not numbers.get("delta", 0) > 0 or "b" not in numbers:
        raise file.error("the time axis is not set; give DELTA a positive value, and B the time of the first sample")
    with np.errstate(invalid="ignore"):
        return SacTrace(np.frombuffer(content, f"{order}f4", count, _DATA_AT).astype(float), numbers, texts)


def write_sac(path: str | os.PathLike[str], trace: SacTrace) -> None:
    Path(path).write_bytes(sac_content(trace))


def sac_content(trace: SacTrace) -> bytes:
    """A little-endian time series. The trace gives `delta` and `b`; what follows from the samples is added."""
    data = trace.data
    numbers = {"nzyear": 1970, "nzjday": 1, "nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0, **trace.numbers}
    numbers |= {"nvhdr": 6, "npts": data.size, "iftype": _TIME_SERIES, "leven": 1, "lpspol": 1, "lovrok": 1}
    numbers |= {"lcalda": 0, "depmin": data.min(), "depmax": data.max(), "depmen": data.mean()}
    numbers["e"] = numbers["b"] + (data.size - 1) * numbers["delta"]
    floats, integers = np.full(70, _UNSET, "<f4"), np.full(40, _UNSET, "<i4")
    for name, value in numbers.items():
        if name in _FLOATS:
            floats[_FLOATS[name]] = value
        else:
            integers[_INTEGERS[name]] = value
    texts = bytearray(b"-12345  " * 24)
    texts[16:24] = b" " * 8  # the second half of KEVNM
    for name, text in trace.texts.items():
        texts[_TEXTS[name] : _TEXTS[name] + 8] = text.encode("ascii", "replace")[:8].ljust(8)
    return floats.tobytes() + integers.tobytes() + texts + data.astype("<f4").tobytes()


def write_rf_sac(path: str | os.PathLike[str], rf: RFTrace, *, station: str, lat: float, lon: float) -> None:
    """Write a receiver function with the headers of CPS: USER0 the Gaussian, USER4 the slowness, direct P at 0."""
    steps = np.diff(rf.time)
    if not steps.size or steps.min() <= 0 or np.ptp(steps) > 1e-3 * steps.mean():
        raise InputError(f"{os.fspath(path)}: SAC needs evenly spaced times; resample the receiver function")
    numbers = {"delta": float(steps.mean()), "b": float(rf.time[0]), "user0": rf.gauss, "user4": rf.slowness}
    numbers |= {"stla": lat, "stlo": lon}
    if rf.back_azimuth is not None:
        numbers |= {"baz": rf.back_azimuth, "cmpaz": (rf.back_azimuth + 180) % 360}
    component = {"zr": "RFR", "lqt": "RFQ", "psv": "SV"}[rf.rotation]
    texts = {"kstnm": station, "kevnm": "Rftn", "kuser0": "Rftn", "kcmpnm": component}
    write_sac(path, SacTrace(np.asarray(rf.amplitude, dtype=float), numbers, texts))
