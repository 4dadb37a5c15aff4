"""The filter that an entry states for its receiver functions, or the pulse that it gives."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bayesseis._section import Section
from bayesseis._types import Floats
from bayesseis.data.filters import Filter
from bayesseis.io.files import InputFile
from bayesseis.io.options import ANY_CASE
from bayesseis.io.recordings.sac import is_sac, read_sac
from bayesseis.io.tables.header import DURATIONS, vocabulary
from bayesseis.io.tables.layout import read_table

Samples = tuple[tuple[float, ...], tuple[float, ...]]  # times and amplitudes

_WORDS = vocabulary(time="t times lag", amplitude="amp pulse value")
_REACH, _OFF_CENTRE = 20.0, 0.5  # s of a pulse that are kept, and by which its peak may miss time 0
_MOST_SAMPLES = 1_000_000
_CORNERS = 4


class FilterKeys(Section):
    type: Annotated[Literal["butterworth", "cosine", "boxcar"], ANY_CASE]
    band: tuple[float, ...]  # Hz
    corners: int = Field(_CORNERS, ge=1, le=10)
    zerophase: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        band = self.band
        if self.type != "butterworth" and (self.corners, self.zerophase) != (_CORNERS, True):
            raise ValueError("corners and zerophase are for a Butterworth filter; remove them")
        if self.type == "cosine" and len(band) == 2:
            if band[0]:
                raise ValueError("a cosine taper has the band [0, cut-off], or four corners as in SAC; give either")
        elif len(band) != (4 if self.type == "cosine" else 2):
            raise ValueError("band is [low, high] in Hz, with 0 for a low-pass; a cosine taper may have four corners")
        if not (
            0 <= band[0] < band[-1] and list(band) == sorted(band) and 0.03 <= band[-1] <= 20 and band[-2] < band[-1]
        ):
            raise ValueError("band must rise, in Hz (not s), and end between 0.03 and 20")
        return self

    def filter(self) -> Filter:
        """Two corners of a cosine are the taper of Park and Levin (2000), which falls from 0 Hz."""
        band = (0.0, 0.0, *self.band) if self.type == "cosine" and len(self.band) == 2 else self.band
        return Filter(self.type, band, self.corners, self.zerophase)


def read_pulse(file: InputFile, p_time: float | None) -> Samples:
    """From SAC, whose A or else time 0 is the wave's onset, or from two columns. It may share the traces' `p_time`."""
    if is_sac(file.content):
        sac = read_sac(file, _MOST_SAMPLES)
        time = sac.numbers["b"] + sac.numbers["delta"] * np.arange(sac.data.size, dtype=float)
        onset, amplitude = sac.numbers.get("a", 0.0), sac.data
    else:
        table = read_table(file, _WORDS)
        if table.header_line is None and len(table.columns) == 2:
            table = table.named(("time", "amplitude"))
        table.index("time"), table.index("amplitude")
        onset, time, amplitude = 0.0, table.converted("time", DURATIONS), table.numbers("amplitude")
        table.refuse(np.isnan(time + amplitude), "a value of the pulse is missing; fill it in")
        table.refuse(np.diff(time, prepend=-np.inf) <= 0, "the times of the pulse do not rise; put them in order")
    time = time - (p_time if p_time is not None and pulse_problem(time - onset, amplitude) else onset)
    if problem := pulse_problem(time, amplitude):
        raise file.error(problem)
    return tuple(time.tolist()), tuple(amplitude.tolist())


def pulse_problem(time: Floats, amplitude: Floats) -> str | None:
    if time.size != amplitude.size or time.size < 5 or not np.isfinite(amplitude).all() or (np.diff(time) <= 0).any():
        return "a pulse is five or more rising times, each with a finite amplitude; give those"
    peak = int(np.abs(amplitude).argmax())
    if abs(time[peak]) > _OFF_CENTRE or amplitude[peak] <= 0:
        problem = f"the pulse's largest value is {amplitude[peak]:.3g} at {time[peak]:.3g} s"
        return f"{problem}; give the vertical deconvolved by itself, which peaks at time 0"
    if max(abs(amplitude[0]), abs(amplitude[-1])) > 0.2 * amplitude[peak]:
        return "the pulse is cut off while it is still large; give both its sides, to where they have died away"
    return None


def pulse_filter(samples: Samples, *, reversed_: bool) -> tuple[Filter, float]:
    """And the factor that brings it, and the traces made with it, to unit gain."""
    time, amplitude = np.array(samples)[:, np.abs(samples[0]) <= _REACH]
    time, amplitude = (-time[::-1], amplitude[::-1]) if reversed_ else (time, amplitude)
    weights = amplitude * np.gradient(time)
    gain = float(np.abs(np.fft.rfft(weights, 8 * weights.size)).max())
    return Filter("pulse", time=tuple(time.tolist()), weights=tuple((weights / gain).tolist())), 1 / gain
