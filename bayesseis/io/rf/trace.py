"""A receiver function as its file and its entry state it, and its conversion to the package's conventions."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from bayesseis._types import Floats
from bayesseis.data.filters import Filter, pulse, width
from bayesseis.data.observations import Phase, RFTrace, Rotation
from bayesseis.errors import InputError
from bayesseis.io.files import FileError, InputFile
from bayesseis.io.fills import is_fill
from bayesseis.io.notes import Notes
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.rf.filters import FilterKeys, Samples, pulse_filter, pulse_problem
from bayesseis.io.tables.header import SLOWNESS_UNITS

MIN_GAUSS, MAX_GAUSS = 0.1, 50.0
MIN_SLOWNESS, MAX_SLOWNESS = 0.005, 0.12  # s/km; beyond 0.12, P does not travel in the mantle
_MAX_S_SLOWNESS = 0.15

Normalization = Literal["unit-area", "unit-peak", "unknown"]
Dialect = Literal["cps", "ears", "rf", "seispy", "plain"]

MAX_SAMPLES = 1_000_000  # of one trace
MAX_TRACES = 20_000  # of one cell
MAX_CELL_SAMPLES = 30_000_000

OURS, RF_PACKAGE = "`measure rf`", "the rf package"
LEAVE_OUT = "make it again, or leave it out with `exclude`"
_COMPONENTS = {"T": "transverse", "Z": "vertical", "L": "L (along the ray)", "N": "north", "E": "east"}
_COMPONENTS |= {"R": "radial", "Q": "Q", "SV": "SV"}
# The components that hold each phase's conversions.
_ROTATIONS: dict[Phase, dict[str, Rotation]] = {"P": {"R": "zr", "Q": "lqt", "SV": "psv"}, "S": {"Z": "zr", "L": "lqt"}}
FRAMES = {
    "P": {"zr": "radial over vertical", "lqt": "Q over L", "psv": "SV over P"},
    "S": {"zr": "vertical over radial", "lqt": "L over Q", "psv": "P over SV"},
}
_FROM = {"P": "after direct P", "S": "before direct S"}
Side = Annotated[Literal["positive", "negative"] | None, ANY_CASE]

# Suffixes of Ammon's programs and of EARS.
_SUFFIXES = {".eqr": "R", ".itr": "R", ".eqt": "T", ".itt": "T", ".eqz": "Z", ".itz": "Z"}
_COMPONENT_NAMES = {"transverse": "T", "tangential": "T", "trans": "T", "trf": "T", "vertical": "Z", "radial": "R"}


class RFOptions(FileOptions):
    QUANTITIES = ("time", "amplitude", "sigma", "station", "component")

    phase: Annotated[Phase | None, BeforeValidator(lambda p: p.strip().upper() if isinstance(p, str) else p)] = None
    sp_time: Side = None  # of an S trace: where the precursors are on its axis
    moho_sign: Side = None  # and the sign of the Moho's
    polarity: Annotated[Literal["normal", "reversed"] | None, ANY_CASE] = None  # of a P trace
    gauss: float | None = Field(None, ge=MIN_GAUSS, le=MAX_GAUSS)
    filter: FilterKeys | None = None
    pulse: str | Samples | None = None  # a file, until that is read
    slowness_units: Annotated[Literal["s/km", "s/deg", "s/rad"] | None, ANY_CASE] = None
    slowness: float | None = None
    normalization: Annotated[Normalization | None, ANY_CASE] = None
    dialect: Annotated[Dialect | None, ANY_CASE] = None
    rotation: Annotated[Rotation | None, ANY_CASE] = None
    incidence: float | None = Field(None, ge=0, le=60)
    p_time: float | None = Field(None, ge=-1e10, le=1e10)  # s on the file's own axis
    time_units: Annotated[Literal["s", "ms"] | None, ANY_CASE] = None
    start: float | None = Field(None, ge=-1e4, le=1e4)  # s after direct P, for a file without times
    step: float | None = Field(None, ge=1e-4, lt=1)

    @field_validator("slowness")
    @classmethod
    def _check_slowness(cls, slowness: float | None, info: Any) -> float | None:
        units, phase = info.data.get("slowness_units") or "s/km", info.data.get("phase")
        if slowness is not None and slowness_problem(slowness, units, phase or "S"):  # the headers may yet say S
            raise ValueError(slowness_problem(slowness, units, phase or "P"))
        return slowness

    @model_validator(mode="after")
    def _check_axis(self) -> Self:
        if (self.start is None) != (self.step is None):
            raise ValueError("a file without times needs both start and step, in s")
        if self.start is not None and (self.p_time is not None or self.time_units is not None):
            raise ValueError("start and step are in s after direct P; remove p_time and time_units")
        return self

    @model_validator(mode="after")
    def _check_pulse(self) -> Self:
        if self.phase != "S" and (self.sp_time or self.moho_sign):
            raise ValueError('sp_time and moho_sign are for S receiver functions; set phase = "S", or remove them')
        if self.pulse and (self.gauss or self.filter or self.normalization in ("unit-area", "unit-peak")):
            raise ValueError("a pulse holds the traces' whole filter and scale; remove gauss, filter and normalization")
        if isinstance(self.pulse, tuple) and (problem := pulse_problem(*map(np.array, self.pulse))):
            raise ValueError(problem)
        return self


def slowness_problem(value: float, units: str, phase: str) -> str | None:
    """What is wrong with a slowness, with the mend; None if it is possible."""
    most, usual = (MAX_SLOWNESS, "0.04-0.08") if phase == "P" else (_MAX_S_SLOWNESS, "0.09-0.12")
    if MIN_SLOWNESS <= value * SLOWNESS_UNITS[units] <= most:
        return None
    problem = f"{value:g} {units} is not the slowness of a teleseismic {phase} wave (about {usual} s/km)"
    for other, factor in SLOWNESS_UNITS.items():
        if 0.015 <= value * factor <= most:
            return f'{problem}; if it is in {other}, set slowness_units = "{other}"'
    return f"{problem}; give a value from {MIN_SLOWNESS} to {most} s/km"


class DeadTraceError(FileError):
    """The samples hold no signal."""


@dataclass(eq=False)
class StatedTrace:
    """What a file says. None is for what it does not."""

    file: str
    time: Floats  # s after direct P
    amplitude: Floats
    member: str = ""  # which trace, in a file of several
    sigma: Floats | None = None
    gauss: float | None = None
    gauss_at: str = "the file"
    gauss_advice: str = "Ammon's a in exp(-w^2 / 4 a^2)"
    slowness: float | None = None
    slowness_at: str = "the file"
    slowness_units: str = "s/km"
    normalization: Normalization = "unit-area"  # the convention of its format
    normalization_known: bool = True
    component: str | None = None  # a key of _COMPONENTS
    phase: Phase = "P"
    convention: str = ""  # the program whose sign and time an S trace has, or a sea floor's
    incidence: float | None = None
    back_azimuth: float | None = None
    station: str | None = None
    place: tuple[float, float] | None = None  # latitude, longitude

    @property
    def source(self) -> str:
        return f"{self.file} [{self.member}]" if self.member else self.file

    def error(self, problem: str) -> InputError:
        return FileError(self.source, problem)


def stated_phase(file: InputFile, header: str, options: RFOptions) -> Phase:
    """From the phase in a header, such as Pdiff or SKS, the entry, and a name such as `ev1.srf.txt`."""
    said: Phase | None = "S" if re.fullmatch(r"[A-Za-z]*S(diff?|n)?", header) else "P" if header[:1] == "P" else None
    if said and options.phase not in (None, said):
        problem = f'the header gives the phase {header} but the entry says phase = "{options.phase}"'
        raise file.error(f"{problem}; give P and S receiver functions each an entry of their own")
    if not (said or options.phase) and "srf" in re.split(r"[\s._-]+", PurePath(file.name.lower()).name):
        raise file.error('by its name, this is an S receiver function; set phase = "S" in its entry, or phase = "P"')
    return said or options.phase or "P"


def is_fitted(component: str | None, phase: Phase) -> bool:
    return component is None or component in _ROTATIONS[phase]


def left_out(component: str | None, phase: Phase, file: str, notes: Notes, sign: str = "") -> bool:
    """Whether this is a component that is not inverted; if so, that is noted."""
    if unfitted := component in _COMPONENTS and not is_fitted(component, phase):
        notes.add(f"{_COMPONENTS[component or '']} component{sign}{' of an S wave' * (phase == 'S')}, left out", file)
    return unfitted


def convert(trace: StatedTrace, options: RFOptions, notes: Notes) -> RFTrace:
    """Join what the file and the user say, check the samples, and scale them to a unit-area pulse."""
    trace = _with_sp_positive(trace, options, notes) if trace.phase == "S" else trace
    if options.polarity and trace.phase == "S":
        raise trace.error("polarity is for P receiver functions; set moho_sign instead")
    if options.polarity == "reversed":
        notes.add("turned over, as the entry says", trace.file)
        trace = replace(trace, amplitude=-trace.amplitude)
    gauss, own, factor = _pulse(trace, options, notes)
    slowness = _slowness(trace, options, notes)
    _check_samples(trace, width(gauss, own), notes)
    rotation = _rotation(trace, options, notes)
    if rotation == "zr" and slowness > MAX_SLOWNESS:
        notes.add(f"above {MAX_SLOWNESS} s/km, vertical over radial has poles; a rotated frame is safer", trace.file)
    incidence = None
    if rotation == "lqt":
        stated = trace.incidence if trace.incidence is not None and 0 <= trace.incidence <= 60 else None
        incidence = _agreed(trace, "incidence", stated, "the header", options.incidence, 0.03)
    elif options.incidence is not None:
        raise trace.error('incidence is for Q components only; remove it, or set rotation = "lqt"')
    calibrated = options.normalization != "unknown"
    if not options.pulse:
        normalization, calibrated = _normalization(trace, options, notes)
        if normalization == "unit-peak":
            factor = float(pulse(gauss, own)[1].max()) if own else gauss / math.sqrt(math.pi)
    back_azimuth = trace.back_azimuth
    return RFTrace(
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
        phase=trace.phase,
        filter=own,
        is_conventional=trace.convention == OURS,
    )


def _with_sp_positive(trace: StatedTrace, options: RFOptions, notes: Notes) -> StatedTrace:
    """An S trace with its precursors at positive times, and the Moho's a positive pulse."""
    usual = "negative" if trace.convention == RF_PACKAGE else "positive"  # it mirrors time, but keeps Z's sign
    sign, side = options.moho_sign or usual, options.sp_time or "positive"
    unsaid = " and ".join(key for key in ("sp_time", "moho_sign") if getattr(options, key) is None)
    source = f'with {unsaid} left at the default, "positive"' if unsaid else "as the entry says"
    if trace.convention:
        is_usual = (sign, side) == (usual, "positive")
        source = f"as {trace.convention} writes it" if is_usual else f"as the entry says, unlike {trace.convention}"
    moho = f"a {sign} pulse at a {side} time"
    notes.add(f"S receiver function, in which the Moho is {moho}, {source}", trace.file)
    if options.sp_time == "negative":
        sigma = None if trace.sigma is None else trace.sigma[::-1]
        trace = replace(trace, time=-trace.time[::-1], amplitude=trace.amplitude[::-1], sigma=sigma)
    if trace.time[-1] < 3 < -trace.time[0]:
        other = "positive" if options.sp_time == "negative" else "negative"
        raise trace.error(f'the trace lies at {other} times only; if Sp is there, set sp_time = "{other}"')
    return replace(trace, amplitude=-trace.amplitude) if sign == "negative" else trace


def _pulse(trace: StatedTrace, options: RFOptions, notes: Notes) -> tuple[float, Filter | None, float]:
    """The Gaussian, any other filter, and the factor on the amplitudes that an entry's own pulse implies."""
    if isinstance(options.pulse, str):
        raise trace.error("pulse is the name of a file; in Python, give its times and amplitudes as a pair of arrays")
    if options.pulse:
        notes.add("predictions pass through the entry's pulse, which also sets their scale", trace.file)
        return math.inf, *pulse_filter(options.pulse, reversed_=options.sp_time == "negative")
    if options.filter is None:
        return _gauss(trace, options), None, 1.0
    if trace.phase == "S" and not options.filter.zerophase:
        raise trace.error("a causal filter may have run either way along an S trace; give its pulse instead")
    band, nyquist = options.filter.band, 0.5 / max(float(np.median(np.diff(trace.time))), 1e-9)
    if band[0] >= 1 and band[-1] > nyquist:
        problem = f"the filter's band ends at {band[-1]:g} Hz, but the samples reach only {nyquist:.3g} Hz"
        raise trace.error(f"{problem}; if it is in seconds, set band = [{1 / band[-1]:.3g}, {1 / band[0]:.3g}]")
    gauss, own = _gauss(trace, options) if trace.gauss or options.gauss else math.inf, options.filter.filter()
    notes.add(f"filter: {own}, " + ("and no Gaussian" if math.isinf(gauss) else "beside the Gaussian"), trace.file)
    return gauss, own, 1.0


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
        example = "from_trace(trace, gauss=2.5)" if trace.file.startswith("<trace") else example
        raise trace.error(
            f"the Gaussian width is not stated; set gauss ({trace.gauss_advice}), as in {example}, or filter"
        )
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
        if problem := slowness_problem(trace.slowness, units, trace.phase):
            raise trace.error(f"in {trace.slowness_at}, {problem}")
        stated = trace.slowness * SLOWNESS_UNITS[units]
    slowness = _agreed(trace, "slowness", stated, trace.slowness_at, asked, 0.01)
    if slowness is None:
        raise trace.error(
            "the slowness (ray parameter) is not stated; set it in the entry, as in slowness = 0.06 (s/km)"
        )
    if problem := slowness_problem(slowness, "s/km", trace.phase):
        raise trace.error(problem)
    if options.slowness_units not in (None, "s/km"):
        notes.add(f"slowness converted from {options.slowness_units}", trace.file)
    if slowness > 0.095 and trace.phase == "P":
        notes.add("slowness above 0.095 s/km, as of regional P or of S; used as a P receiver function", trace.file)
    if slowness < 0.08 and trace.phase == "S":
        notes.add("slowness under 0.08 s/km, which suits SKS but not direct S; check it", trace.file)
    return slowness


def _rotation(trace: StatedTrace, options: RFOptions, notes: Notes) -> Rotation:
    stated = _ROTATIONS[trace.phase].get(trace.component or "")
    rotation = options.rotation or stated or "zr"
    # No program has a channel code of its own for SV, so R or Q may well be that.
    if stated and rotation not in (stated, "psv"):
        problem = f'the component is {trace.component} but the entry says rotation = "{rotation}"'
        raise trace.error(f"{problem}; remove that key, or correct the header")
    if stated and rotation != stated:
        notes.add(f"component {trace.component} taken as {FRAMES[trace.phase]['psv']}, as the entry says", trace.file)
    elif rotation != "zr":
        notes.add(FRAMES[trace.phase][rotation], trace.file)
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
    bad = ~(np.abs(amplitude) < 1e30) | is_fill(amplitude)
    if bad.any():
        problem = f"{bad.sum()} of {bad.size} samples are NaN, infinite or fill values, from {time[bad.argmax()]:g} s"
        raise DeadTraceError(trace.source, f"{problem}; {LEAVE_OUT}")
    if time.size < 8:
        raise trace.error(f"only {time.size} samples; give the whole receiver function")
    if np.ptp(amplitude) == 0:
        raise DeadTraceError(trace.source, f"every sample is {amplitude[0]:g}; {LEAVE_OUT}")
    step = float(np.median(np.diff(time)))
    if not 0 < step < 1:
        raise trace.error(f"the sampling interval is {step:g} s; give a receiver function sampled finer than 1 s")
    if time[0] > 3 or time[-1] < 3:
        problem = (
            f"the trace runs from {time[0]:g} to {time[-1]:g} s {_FROM[trace.phase]}, and misses its first seconds"
        )
        mend = f"if {trace.phase} is not where the file puts it, set p_time to its time on the file's axis"
        raise trace.error(f"{problem}; {mend}")
    if time[0] > step and trace.phase == "P":
        notes.add("the trace starts after direct P", trace.file)
    if time[-1] < 15 and trace.phase == "P":
        notes.add("the trace ends within 15 s of direct P, before most Moho multiples", trace.file)
    if step * gauss > 1:
        notes.add(f"a sampling interval of {step:g} s is coarse for a Gaussian of {gauss:g}", trace.file)


def component_by_label(label: str) -> str | None:
    """The component in a value such as `R`, `BHT` or `transverse`."""
    code = re.fullmatch(r"(?:[bhes]h|rf)?([rqtzl])|(sv)", label.lower())
    return (code[1] or code[2]).upper() if code else _COMPONENT_NAMES.get(label.lower())


def component_by_name(file: InputFile, *, certain: bool = False) -> str | None:
    """The component in a name such as `ev1.itt`, `XX.STA.BHT.sac` or `T/ev1.txt`; if `certain`, by suffix only."""
    path = PurePath(file.name.lower())
    if certain or path.suffix in _SUFFIXES:
        return _SUFFIXES.get(path.suffix)
    words = re.split(r"[\s._-]+", path.name)
    # From the end, as the component follows the station, whose code may look like one.
    for index, word in reversed(list(enumerate(words))):
        if word in _COMPONENT_NAMES:
            return _COMPONENT_NAMES[word]
        if code := re.fullmatch(r"(?:[bhes]h|rf)([rqtzl])", word) or (index > 0 and re.fullmatch("([rqtzl])", word)):
            return code[1].upper()
    first = re.match(r"([rt])(\d{7}|[._-])", path.name)  # CPS users write R200022014SNU.2.5 and T200022014SNU.2.5
    folders = PurePath(file.name).parent.parts[:-3:-1]
    named = (
        component_by_label(name.lower().removeprefix("rf_")) for name in folders if len(name) > 1 or name.isupper()
    )
    return first[1].upper() if first else next(filter(None, named), None)
