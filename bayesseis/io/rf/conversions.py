"""The sign of rotated P receiver functions, which have no direct P to tell it by."""

from collections.abc import Sequence

import numpy as np

from bayesseis.data.observations import RFTrace
from bayesseis.io.files import FileError
from bayesseis.io.notes import Notes
from bayesseis.io.rf.trace import RFOptions

_THICKNESS, _VPVS, _VP = np.arange(18.0, 70.0, 0.25)[:, None], np.arange(1.65, 1.91, 0.02), 6.3
_WEIGHTS = (0.6, 0.25, -0.15)  # of Ps, PpPs and PpSs
_MOST = 100  # traces, evenly spread
_DOUBTFUL, _PLAIN = 1.15, 1.6  # stations that ring with sediment reach 1.4, the right way up


def turning_over(options: RFOptions) -> str:
    if options.polarity == "reversed":
        return "remove polarity from the entry"
    return 'set polarity = "reversed" in the entry, or multiply the amplitudes by -1'


def check_conversions(traces: Sequence[RFTrace], options: RFOptions, notes: Notes) -> None:
    """ObsPy's Q points toward the source, which turns the Moho over. A polarity that is stated stands.

    One trace may be too noisy to tell, so all of a station's are judged together.
    """
    traces = [rf for rf in traces if rf.phase == "P" and rf.rotation != "zr"]
    shares = [np.interp(0.0, rf.time, rf.amplitude, 0, 0) / np.abs(rf.amplitude).max() for rf in traces]
    if traces and np.median(shares) > 0.95:
        problem = "direct P is the largest pulse, though rotation should remove it"
        notes.add(
            f'{problem}; if the traces are radial, set rotation = "zr" and name the component R', traces[0].source
        )
    if not traces or (odds := odds_of_reversal(traces)) < _DOUBTFUL:
        return
    problem = "the rotated traces look upside down: a Moho's pulses fit them better with the other sign"
    if odds > _PLAIN and not options.polarity:
        raise FileError(
            traces[0].source, f'{problem}; {turning_over(options)}; if they are right, set polarity = "normal"'
        )
    notes.add(f"{problem}; if Q points toward the source, {turning_over(options)}", traces[0].source)


def odds_of_reversal(traces: Sequence[RFTrace]) -> float:
    """The deepest trough of their H-kappa stack, over its highest peak."""
    stack = np.zeros((_THICKNESS.size, _VPVS.size))
    for rf in traces[:: 1 + len(traces) // _MOST]:
        p, s = (np.sqrt((ratio / _VP) ** 2 - rf.slowness**2) for ratio in (1.0, _VPVS))
        for weight, delay in zip(_WEIGHTS, (s - p, s + p, 2 * s), strict=True):
            stack += weight * np.interp(_THICKNESS * delay, rf.time, rf.amplitude / np.abs(rf.amplitude).max(), 0, 0)
    return float(-stack.min() / max(stack.max(), 1e-9))
