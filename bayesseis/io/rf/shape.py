"""Measurements of a radial receiver function's first pulses that noise does not easily sway."""

import math
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import ReceiverFunction

_TRIAL_RATIOS = np.geomspace(0.2, 12, 120)  # of a pulse's own a to the stated one
_MOST_FITTED = 2000  # samples


class Shape(NamedTuple):
    """Amplitudes are shares of the trace's largest."""

    rf: ReceiverFunction
    direct: float  # the amplitude at time 0
    noise: float  # root mean square, ahead of direct P or else at the trace's end
    peak_time: float  # of the highest peak, s
    first_time: float  # of the first peak that is at least half as high, s
    lead: float  # the largest amplitude from just before time 0 to the foot of that first peak

    @property
    def is_clear(self) -> bool:
        """Whether direct P is a leading pulse that stands well out of the noise."""
        return self.direct > max(0.6, 6 * self.noise)


def measure(rf: ReceiverFunction) -> Shape:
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
        noise=_rms(noise),
        peak_time=float(time[amplitude.argmax()]),
        first_time=first_time,
        lead=float(np.abs(lead).max()) if lead.size else 1.0,
    )


def pulse_gauss(rf: ReceiverFunction) -> float | None:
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


def side_lobe(rf: ReceiverFunction, gauss: float) -> float:
    """The depth of the trough beside a direct P of this a, as a share of the largest amplitude."""
    near = rf.amplitude[np.abs(rf.time) <= 5 / gauss]
    return float(-near.min(initial=0.0) / np.abs(rf.amplitude).max())


def _rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2)))
