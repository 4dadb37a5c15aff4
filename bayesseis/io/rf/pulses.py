"""Checks of an entry's receiver functions against what direct P must look like. Stacking finds single outliers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesseis.data.observations import GAUSS_PER_HZ, RFTrace
from bayesseis.io.files import FileError
from bayesseis.io.notes import Notes
from bayesseis.io.rf.conversions import turning_over
from bayesseis.io.rf.precursors import check_precursors
from bayesseis.io.rf.trace import RFOptions

_MOST_MEASURED = 100  # traces of an entry, evenly spread
_LATE = 1.9  # s; 2 s, less what sampling and noise take off
_SEDIMENT_DELAY = 4.5  # s; the conversion at the base of a basin comes earlier
# The pulse's own a over the stated one. Side lobes sharpen a true pulse a little, and thin sediment widens it.
_TOO_SHARP, _SHARP, _WIDE = 3.0, 1.7, 0.6
_RINGING = 0.25  # the depth of a side lobe, as a share of the largest amplitude
_HIGH_RATIO = 1.2  # of radial to vertical direct P
_ROTATED = 'if the traces were rotated, set rotation = "lqt" or "psv"'
_TRIAL_RATIOS = np.geomspace(0.2, 12, 120)  # of a pulse's own a to the stated one
_MOST_FITTED = 2000  # samples


class Shape(NamedTuple):
    """Measures of the first pulses that noise does not easily sway. Amplitudes are shares of the trace's largest."""

    rf: RFTrace
    direct: float  # the amplitude at time 0
    noise: float  # root mean square, ahead of direct P or else at the trace's end
    peak_time: float  # of the highest peak, s
    first_time: float  # of the first peak that is at least half as high, s
    lead: float  # the largest amplitude from just before time 0 to the foot of that first peak

    @property
    def is_clear(self) -> bool:
        """Whether direct P is a leading pulse that stands well out of the noise."""
        return self.direct > max(0.6, 6 * self.noise)


def check_pulses(traces: Sequence[RFTrace], options: RFOptions, notes: Notes) -> None:
    """Refuse an entry if most of its traces plainly have another time axis, polarity, width or scale than stated."""
    check_precursors([rf for rf in traces if rf.phase == "S"], options, notes)
    filtered = any(rf.filter for rf in traces)
    traces = [replace(rf, gauss=rf.width) if rf.filter else rf for rf in traces]
    radial = [rf for rf in traces if rf.rotation == "zr" and rf.time[0] < 0.25 and rf.phase == "P"]
    radial = [rf for rf in radial if not rf.is_conventional]  # the sea floor has hardly any direct P
    shapes = [_measure(rf) for rf in radial[:: 1 + len(radial) // _MOST_MEASURED]]
    if shapes:
        if options.p_time is None:
            _check_onset(shapes)
        _check_direct(shapes, options, notes)
    for gauss in sorted({shape.rf.gauss for shape in shapes if not filtered}):
        _check_width([shape for shape in shapes if shape.rf.gauss == gauss], notes)
    _check_scale(traces, shapes, notes)


def _check_onset(shapes: Sequence[Shape]) -> None:
    late = sorted(filter(_is_late, shapes), key=lambda shape: shape.first_time)
    if 2 * len(late) > len(shapes):
        shape = late[len(late) // 2]
        time = f"{round(shape.first_time, 2):g}"
        problem = f"the trace is quiet through time 0, and its first large pulse is at {time} s"
        mend = f"if that is direct P, set p_time = {time}; if P is at 0, as under very soft sediment, set p_time = 0"
        raise FileError(shape.rf.source, f"{problem}; {mend}; {_ROTATED}")


def _is_late(shape: Shape) -> bool:
    """Sediment leaves a weak direct P, so a pulse that may be its conversion needs near silence ahead of it."""
    return shape.first_time > _LATE and shape.lead < (0.2 if shape.first_time > _SEDIMENT_DELAY else 0.03)


def _check_direct(shapes: Sequence[Shape], options: RFOptions, notes: Notes) -> None:
    direct = float(np.mean([shape.direct for shape in shapes]))
    source = shapes[0].rf.source
    # Noise falls in the mean, so that many traces tell what a single one may not.
    noise = float(np.median([shape.noise for shape in shapes])) / math.sqrt(len(shapes))
    if direct < -0.7 and direct < -6 * noise:
        mend = turning_over(options)
        raise FileError(source, f"direct P is negative, so the radial traces are upside down; {mend}; {_ROTATED}")
    if np.median([shape.direct for shape in shapes]) >= 0.3:
        return
    peak = float(np.median([shape.peak_time for shape in shapes]))
    found = "negative (check the polarity)" if direct < -0.4 else "weak or absent"
    mend = f"if that peak is direct P, set p_time = {round(peak + (options.p_time or 0), 2):.12g}"
    problem = f"direct P is {found} and the largest peak is at {round(peak, 2):g} s, as can be on thick sediment"
    notes.add(f"{problem}; {mend}; {_ROTATED}", source)


def _check_width(shapes: Sequence[Shape], notes: Notes) -> None:
    """Of traces with one stated Gaussian."""
    widths = [width for shape in shapes if shape.is_clear and (width := _pulse_gauss(shape.rf))]
    if 2 * len(widths) <= len(shapes):
        return
    rf, found = shapes[0].rf, float(np.median(widths))
    ratio = found / rf.gauss
    problem = f"direct P has the width of a Gaussian of about {found:.2g}"
    mend = "give the a that the traces were made with"
    if 0.65 < ratio / GAUSS_PER_HZ < 1.4:
        mend = f"if {rf.gauss:g} is the rf package's f0 in Hz, set gauss = {GAUSS_PER_HZ * rf.gauss:.4g} (4.443 f0)"
    # A pulse with deep side lobes went through another filter, and has no a that the user could give.
    if ratio > _TOO_SHARP and np.median([_side_lobe(shape.rf, found) for shape in shapes]) < _RINGING:
        raise FileError(rf.source, f"{problem}, far sharper than gauss = {rf.gauss:g} allows; {mend}")
    if ratio > _SHARP:
        notes.add(f"{problem}, sharper than gauss = {rf.gauss:g} should give; check gauss", rf.source)
    elif ratio < _WIDE:
        cause = "sediment or another filter can widen it"
        notes.add(f"{problem}, far wider than gauss = {rf.gauss:g} gives; {cause}, but check gauss", rf.source)


def _check_scale(traces: Sequence[RFTrace], shapes: Sequence[Shape], notes: Notes) -> None:
    sizes = [(_ratio(rf, np.abs(rf.amplitude).max()), rf.source) for rf in traces if rf.calibrated]
    size, source = sorted(sizes)[len(sizes) // 2] if sizes else (1.0, "")
    if not 0.005 <= size <= 8:
        problem = f"the largest pulse is {size:.2g} times the vertical's, where 0.1 to 1 is usual"
        raise FileError(source, f'{problem}; if this is a receiver function, set normalization = "unknown"')
    calibrated = [shape.rf for shape in shapes if shape.rf.calibrated]
    ratios = [_ratio(rf, float(np.interp(0.0, rf.time, rf.amplitude))) for rf in calibrated]
    if ratios and (ratio := float(np.median(ratios))) > _HIGH_RATIO:
        problem = f"direct P is {ratio:.2g} times the vertical's, where 0.2 to 0.8 is usual"
        notes.add(f'{problem}; check gauss and normalization, or set normalization = "unknown"', calibrated[0].source)


def _ratio(rf: RFTrace, amplitude: float) -> float:
    """A pulse's height as a ratio of radial to vertical motion."""
    return float(amplitude * math.sqrt(math.pi) / rf.gauss)


def _measure(rf: RFTrace) -> Shape:
    time, amplitude = rf.time, rf.amplitude / np.abs(rf.amplitude).max()
    ahead = amplitude[time < -min(2.5 / rf.gauss, 3.0)]
    noise = ahead if ahead.size >= 10 else amplitude[-max(8, time.size // 5) :]
    rise = int(np.argmax(amplitude >= 0.5 * amplitude.max()))
    pulse = slice(rise, np.searchsorted(time, time[rise] + 1.5 / rf.gauss, side="right"))
    first_time = float(time[pulse][amplitude[pulse].argmax()])
    lead = amplitude[(time >= -0.5) & (time <= max(0.5, first_time - 2.5 / rf.gauss))]
    return Shape(
        rf,
        direct=float(np.interp(0.0, time, amplitude)),
        noise=math.sqrt(float(np.mean(noise**2))),
        peak_time=float(time[amplitude.argmax()]),
        first_time=first_time,
        lead=float(np.abs(lead).max()) if lead.size else 1.0,
    )


def _pulse_gauss(rf: RFTrace) -> float | None:
    """The a of the Gaussian pulse at time 0 that fits best, or None if direct P is not such a pulse.

    The rising side is fitted if the trace has it, as no conversion comes before direct P.
    """
    reach = 2.5 / rf.gauss
    side = rf.time <= 0.1 * reach / _TRIAL_RATIOS[-1] if rf.time[0] < -min(reach / 2, 1.0) else rf.time >= 0
    near = np.flatnonzero(side & (np.abs(rf.time) <= 2 * reach))
    near = near[:: 1 + near.size // _MOST_FITTED]
    if near.size < 4:
        return None
    time, amplitude = rf.time[near], rf.amplitude[near]
    trials = rf.gauss * _TRIAL_RATIOS
    pulses = np.exp(-np.minimum(np.outer(trials, time) ** 2, 100))
    matches = pulses @ amplitude / np.linalg.norm(pulses, axis=1)
    best = int(matches.argmax())
    resolved = np.count_nonzero(pulses[best] > 0.05) >= 2  # one high sample may be noise
    return float(trials[best]) if resolved and matches[best] > 0.8 * np.linalg.norm(amplitude) else None


def _side_lobe(rf: RFTrace, gauss: float) -> float:
    """The depth of the trough beside a direct P of this a, as a share of the largest amplitude."""
    near = rf.amplitude[np.abs(rf.time) <= 5 / gauss]
    return float(-near.min(initial=0.0) / np.abs(rf.amplitude).max())
