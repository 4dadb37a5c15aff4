"""Group velocities held against the phase velocities of the same place, which needs no Earth model.

Between two frequencies, the mean group slowness is the change of wavenumber over the change of frequency. Maps by
different authors can break that by half on thick sediment, where modes and cycles are easily mistaken. No model fits
both, and one that tries is unlike any Earth. Either may be the wrong one, so each gets the error that alone would
explain the disagreement.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Curve
from bayesseis.targets.dispersion.curves import CurveSet, filled_errors, merge_curves
from bayesseis.targets.settings import NoiseSettings

_HALF_WINDOW = 0.2  # in ln T; over less, the change of wavenumber would be mostly noise
_CHANCE = 3.0  # standard errors of disagreement that are left alone
_NODES = 9  # in a window


def reconciled(curves: Sequence[Curve], noise: NoiseSettings) -> tuple[Curve, ...]:
    """Curves get larger errors where phase and group contradict each other. The rest are the same objects."""
    if len({curve.kind for curve in curves}) < 2:
        return tuple(curves)
    merged, result = {(data.wave, data.mode, data.kind): data for data in merge_curves(curves, noise)}, []
    for curve in curves:
        phase, group = (merged.get((curve.wave, curve.mode, kind)) for kind in ("phase", "group"))
        if phase and group and (excess := _excess(phase, group, curve)).any():
            floor = noise.phase_floor if curve.kind == "phase" else noise.group_floor
            stated = filled_errors(curve.velocity, curve.sigma, floor)
            curve = replace(curve, sigma=np.hypot(stated, excess * curve.velocity))
        result.append(curve)
    return tuple(result)


def _excess(phase: CurveSet, group: CurveSet, curve: Curve) -> Floats:
    """The relative error, at each period of one of their curves, that would explain what the stated errors do not."""
    period = curve.period
    low, high = np.log([max(phase.axis[0], group.axis[0]), min(phase.axis[-1], group.axis[-1])])
    if high - low < _HALF_WINDOW:
        return np.zeros(period.size)
    half = min(_HALF_WINDOW, (high - low) / 2)
    nodes = np.clip(np.log(period), low + half, high - half)[:, None] + half * np.linspace(1, -1, _NODES)
    frequency, span = np.exp(-nodes), np.ptp(np.exp(-nodes), axis=1)
    (c, c_error), (u, u_error) = (
        [np.interp(nodes, np.log(data.axis), values) for values in (data.observed, data.sigma / data.observed)]
        for data in (phase, group)
    )
    wavenumber = frequency / c
    measured = (np.diff(frequency) * (1 / u[:, 1:] + 1 / u[:, :-1])).sum(axis=1) / (2 * span)
    ratio = (wavenumber[:, -1] - wavenumber[:, 0]) / span / measured
    error = np.hypot(np.hypot(*(wavenumber * c_error)[:, [0, -1]].T) / span / measured, u_error.mean(axis=1))
    near = (np.log(period) > low - 2 * _HALF_WINDOW) & (np.log(period) < high + 2 * _HALF_WINDOW)
    gain = np.hypot(*wavenumber[:, [0, -1]].T) / span / measured if curve.kind == "phase" else 1.0
    return np.asarray(np.sqrt(np.maximum((ratio - 1) ** 2 - (_CHANCE * error) ** 2, 0)) * near / gain)
