"""A receiver function as its file states it, and its conversion to the package's conventions."""

import math
from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import ReceiverFunction, Rotation
from bayesseis.errors import InputError
from bayesseis.io.files import FileError, located
from bayesseis.io.notes import Notes
from bayesseis.io.rf.options import MAX_GAUSS, MIN_GAUSS, Normalization, RFOptions, slowness_problem
from bayesseis.io.tables.units import SLOWNESS_UNITS

MAX_SAMPLES = 1_000_000  # of one trace
MAX_TRACES = 20_000  # of one cell
MAX_CELL_SAMPLES = 30_000_000


LEAVE_OUT = "make it again, or leave it out with `exclude`"
S_REFUSAL = "this is an S receiver function, and only P receiver functions are inverted; leave it out with `exclude`"
RF_WIDTH = "the rf package's gauss is f0 in Hz, and a = 4.443 f0: its default 0.5 is gauss = 2.221 here"
_COMPONENTS = {"T": "transverse", "Z": "vertical", "L": "L (along the ray)", "N": "north", "E": "east"}
_ROTATIONS: dict[str, Rotation] = {"R": "zr", "Q": "lqt", "SV": "psv"}


class DeadTraceError(FileError):
    """The samples hold no signal."""


@dataclass(eq=False)
class StatedTrace:
    """What a file says. None is for what it does not."""

    file: str
    time: Floats  # s after direct P
    amplitude: Floats
    member: str = ""  # which trace, in a file of several
    line: int | None = None
    sigma: Floats | None = None
    gauss: float | None = None
    gauss_at: str = "the file"
    gauss_advice: str = "Ammon's a in exp(-w^2 / 4 a^2)"
    slowness: float | None = None
    slowness_at: str = "the file"
    slowness_units: str = "s/km"
    normalization: Normalization = "unit-area"  # the convention of its format
    normalization_known: bool = True
    component: str | None = None  # a key of _COMPONENTS or _ROTATIONS
    incidence: float | None = None
    back_azimuth: float | None = None
    station: str | None = None
    place: tuple[float, float] | None = None  # latitude, longitude

    @property
    def source(self) -> str:
        return f"{self.file} [{self.member}]" if self.member else self.file

    def error(self, problem: str) -> InputError:
        return located(self.source, problem, self.line)


def left_out(component: str | None, file: str, notes: Notes, sign: str = "") -> bool:
    """Whether this is a component that is not inverted; if so, that is noted."""
    if component in _COMPONENTS:
        notes.add(f"{_COMPONENTS[component]} component{sign}, left out", file)
    return component in _COMPONENTS


def convert(trace: StatedTrace, options: RFOptions, notes: Notes) -> ReceiverFunction:
    """Join what the file and the user say, check the samples, and scale them to a unit-area pulse."""
    gauss, slowness = _gauss(trace, options), _slowness(trace, options, notes)
    _check_samples(trace, gauss, notes)
    rotation = _rotation(trace, options, notes)
    incidence = None
    if rotation == "lqt":
        stated = trace.incidence if trace.incidence is not None and 0 <= trace.incidence <= 60 else None
        incidence = _agreed(trace, "incidence", stated, "the header", options.incidence, 0.03)
    elif options.incidence is not None:
        raise trace.error('incidence is for Q components only; remove it, or set rotation = "lqt"')
    normalization, calibrated = _normalization(trace, options, notes)
    factor = gauss / math.sqrt(math.pi) if normalization == "unit-peak" else 1.0
    back_azimuth = trace.back_azimuth
    return ReceiverFunction(
        time=trace.time,
        amplitude=trace.amplitude * factor,
        gauss=gauss,
        slowness=slowness,
        sigma=None if trace.sigma is None else trace.sigma * factor,
        back_azimuth=back_azimuth % 360 if back_azimuth is not None and abs(back_azimuth) <= 720 else None,
        rotation=rotation,
        incidence=incidence,
        calibrated=calibrated,
        source=trace.source,
    )


def _agreed(
    trace: StatedTrace, key: str, stated: float | None, where: str, asked: float | None, tolerance: float
) -> float | None:
    if stated is None or asked is None:
        return asked if stated is None else stated
    if not math.isclose(stated, asked, rel_tol=tolerance):
        mend = f"remove {key} from the entry, or give the files that need it an entry of their own"
        if "USER" in where:
            mend += '; to ignore wrong headers, set dialect = "plain"'
        raise trace.error(f"{where} gives {key} {stated:.4g} but the entry gives {asked:.4g}; {mend}")
    return stated


def _gauss(trace: StatedTrace, options: RFOptions) -> float:
    stated = trace.gauss or None  # programs write 0 for a value they do not have
    gauss = _agreed(trace, "gauss", stated, trace.gauss_at, options.gauss, 0.02)
    if gauss is None:
        example = "rf = [{ files = ..., gauss = 2.5" + ", slowness = 0.06" * (not trace.slowness) + " }]"
        raise trace.error(f"the Gaussian width is not stated; set gauss ({trace.gauss_advice}), as in {example}")
    if not MIN_GAUSS <= gauss <= MAX_GAUSS:
        problem = f"{trace.gauss_at} gives a Gaussian width of {gauss:g}, outside {MIN_GAUSS:g} to {MAX_GAUSS:g}"
        raise trace.error(f"{problem}; correct it, or check the dialect")
    return gauss


def _slowness(trace: StatedTrace, options: RFOptions, notes: Notes) -> float:
    # slowness_units describes the entry's slowness if there is one, and otherwise the file's.
    asked, units = None, options.slowness_units or trace.slowness_units
    if options.slowness is not None:
        asked, units = options.slowness * SLOWNESS_UNITS[options.slowness_units or "s/km"], trace.slowness_units
    stated = None
    if trace.slowness:
        if problem := slowness_problem(trace.slowness, units):
            raise trace.error(f"in {trace.slowness_at}, {problem}")
        stated = trace.slowness * SLOWNESS_UNITS[units]
    slowness = _agreed(trace, "slowness", stated, trace.slowness_at, asked, 0.01)
    if slowness is None:
        raise trace.error(
            "the slowness (ray parameter) is not stated; set it in the entry, as in slowness = 0.06 (s/km)"
        )
    if options.slowness_units not in (None, "s/km"):
        notes.add(f"slowness converted from {options.slowness_units}", trace.file)
    if slowness > 0.095:
        notes.add("slowness above 0.095 s/km, as of regional P or of S; used as a P receiver function", trace.file)
    return slowness


def _rotation(trace: StatedTrace, options: RFOptions, notes: Notes) -> Rotation:
    stated = _ROTATIONS.get(trace.component or "")
    rotation = options.rotation or stated or "zr"
    # No program has a channel code of its own for SV, so R or Q may well be that.
    if stated and rotation not in (stated, "psv"):
        problem = f'the component is {trace.component} but the entry says rotation = "{rotation}"'
        raise trace.error(f"{problem}; remove that key, or correct the header")
    if stated and rotation != stated:
        notes.add(f"component {trace.component} taken as SV over P, as the entry says", trace.file)
    elif rotation != "zr":
        notes.add("Q over L" if rotation == "lqt" else "SV over P", trace.file)
    return rotation


def _normalization(trace: StatedTrace, options: RFOptions, notes: Notes) -> tuple[Normalization, bool]:
    """The pulse that the amplitudes are converted from, and whether their scale can then be trusted."""
    asked, usual = options.normalization, trace.normalization
    if asked == "unknown":
        notes.add("the amplitude scale is unknown and will be inferred", trace.file)
        return usual, False
    if asked is None and not trace.normalization_known:
        outcome = f"read as {usual}, and the scale will be inferred (set normalization if you know it)"
        notes.add(f"the file does not fix its normalisation: {outcome}", trace.file)
        return usual, False
    if asked and asked != usual and trace.normalization_known:
        notes.add(f"read as {asked}, as the entry says, in place of {usual}", trace.file)
    if (asked or usual) == "unit-peak":
        notes.add("amplitudes converted from a unit-peak to a unit-area pulse", trace.file)
    return asked or usual, True


def _check_samples(trace: StatedTrace, gauss: float, notes: Notes) -> None:
    time, amplitude = trace.time, trace.amplitude
    bad = ~(np.abs(amplitude) < 1e30)
    if bad.any():
        problem = f"{bad.sum()} of {bad.size} samples are NaN or infinite, from {time[bad.argmax()]:g} s"
        raise DeadTraceError(trace.source, f"{problem}; {LEAVE_OUT}", trace.line)
    if time.size < 8:
        raise trace.error(f"only {time.size} samples; give the whole receiver function")
    if np.ptp(amplitude) == 0:
        raise DeadTraceError(trace.source, f"every sample is {amplitude[0]:g}; {LEAVE_OUT}", trace.line)
    step = float(np.median(np.diff(time)))
    if not 0 < step < 1:
        raise trace.error(f"the sampling interval is {step:g} s; give a receiver function sampled finer than 1 s")
    if time[0] > 3 or time[-1] < 3:
        problem = f"the trace runs from {time[0]:g} to {time[-1]:g} s after direct P, and misses its first seconds"
        raise trace.error(f"{problem}; if P is not where the file puts it, set p_time to its time on the file's axis")
    if time[0] > step:
        notes.add("the trace starts after direct P", trace.file)
    if time[-1] < 15:
        notes.add("the trace ends within 15 s of direct P, before most Moho multiples", trace.file)
    if step * gauss > 1:
        notes.add(f"a sampling interval of {step:g} s is coarse for a Gaussian of {gauss:g}", trace.file)
