"""Envelopes of the transverse motion from a local earthquake, by locked Love modes (Harvey 1981).

A fast cap far under the source traps the steep waves that would leak, so that direct S is in the sum too.
"""

import numpy as np
from scipy import fft

from bayesseis._types import Floats
from bayesseis.earth.backgrounds import tops_of
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS
from bayesseis.errors import InputError
from bayesseis.forward.mode_sum import Source, amplitudes, cosine_taper, travelling
from bayesseis.forward.modes import modes_of

_CAP = 4.0  # its Vs over that above it
_MOST_MODES = 60_000  # at all frequencies together
# Any mechanism and azimuth give a mixture of these two: vertical strike-slip and dip-slip faults.
_TENSORS = (0, 0, 0, 0, 0, 1e15), (0, 0, 0, 0, 1e15, 0)


def transverse_envelopes(
    table: Floats, depth: float, distances: Floats, time: Floats, band: tuple[float, float]
) -> Floats:
    """(distance, time), of velocity: the r.m.s. over mechanisms, in a flat Earth. `time` runs evenly from 0."""
    tops, step = tops_of(table), time[1] - time[0]
    speed = float(table[VS, tops <= max(depth, 60.0)].max())
    base = 0.5 * (depth + np.sqrt(max((speed * time[-1]) ** 2 - distances.min() ** 2, 0))) + 0.5 * speed / band[0]
    kept = table[:, tops < max(base, depth + 5)].copy()
    kept[THICKNESS, -1] += max(base, depth + 5) - kept[THICKNESS].sum()
    cap = kept[:, -1:].copy()
    cap[[VP, VS]], cap[THICKNESS], cap[DENSITY] = _CAP * cap[[VP, VS]], 0.0, cap[DENSITY] / _CAP
    size = fft.next_fast_len(4 * time.size)
    frequency = fft.rfftfreq(size, step)
    frequency = frequency[frequency < band[1]]
    own = frequency[frequency > band[0]]
    count = int(2 * band[1] * (kept[THICKNESS] / np.where(kept[VS] > 0, kept[VS], np.inf)).sum()) + 2
    if count * own.size > 2 * _MOST_MODES or own.size < 4:
        mend = "lower the band's top, or the distances" if own.size >= 4 else "widen the band"
        raise InputError(f"{time[-1]:.0f} s at {band[0]:g} to {band[1]:g} Hz cannot be summed; {mend}")
    found = modes_of(
        np.hstack([kept, cap]), False, 1 / own, "love", count, np.array([0.0, depth]), np.zeros(kept.shape[1] + 1)
    )
    fading = np.nan_to_num(np.sin(0.5 * np.pi * np.clip(2 * (1 / found.phase * cap[VS] - 1), 0, 1)) ** 2)
    power = np.zeros((distances.size, time.size))
    for tensor in _TENSORS:
        amplitude = amplitudes(found, found, Source(tensor, 0.0, 0.0, 0.0), "T") * fading
        for total, distance in zip(power, distances, strict=True):
            spectrum = travelling(found, amplitude, Source(tensor, 0.0, 0.0, distance), frequency).terms.sum(axis=1)
            total += np.abs(fft.ifft(spectrum * frequency * cosine_taper(frequency, band), size)[: time.size]) ** 2
    return np.sqrt(power)
