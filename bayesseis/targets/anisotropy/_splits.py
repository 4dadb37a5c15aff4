"""The likelihood of splits and nulls, event by event.

With a chance `MISJUDGED` an event is called a null whatever it is, and with the same chance it is a split of no
meaning. Otherwise it is a null with the chance 1 / (1 + (transverse amplitude / threshold)^4).

A true split errs in one of two ways, each a bivariate Student's t of 3 degrees of freedom. Either its direction and
delay have their stated errors, in the sine of the angle. Or noise was added to the record's transverse motion, and the
split is the layer that gives the sum. Near a null, that turns the direction and stretches the delay far beyond both.
It is then that sum which is called a null or not.
"""

import math

import numpy as np

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of, double_angle

MISJUDGED = 0.03
LONGEST_DELAY = 4.0  # s; meaningless splits are spread evenly up to it
# No delay over half its period is ever measured. At a shorter one, a slow axis would pass for a fast one.
SHORTEST_PERIOD = 2.2  # times the layers' total delay
_CEILING = 20.0  # above the logarithm of any event's density


def _chances_heard(rows: int = 49, columns: int = 65) -> Floats:
    """That a record with its noise is called a split, over the two coordinates of `_chance_heard`."""
    threshold = np.exp(np.linspace(-_SPAN, _SPAN, rows))[:, None, None, None]
    place = np.linspace(0, 1 - 1e-9, columns)[:, None, None]
    noise = np.sqrt(3 * (((np.arange(40) + 0.5) / 40) ** (-2 / 3) - 1))[:, None] * np.exp(1j * np.pi * _TURNS)
    clarity = (np.abs((1 + threshold) * place / (1 - place) + noise) / threshold) ** 4
    return np.asarray((clarity / (1 + clarity)).mean(axis=(2, 3)))


_SPAN, _TURNS = 4.0, (np.arange(8) + 0.5) / 8
_HEARD = _chances_heard()


@inlined
def _chance_heard(amplitude: float, threshold: float, noise: float) -> float:
    row = (min(max(math.log(threshold / noise) / _SPAN, -1.0), 0.999999) + 1.0) * 0.5 * (_HEARD.shape[0] - 1)
    column = amplitude / (amplitude + threshold + noise) * (_HEARD.shape[1] - 1)
    i, j = int(row), min(max(int(column), 0), _HEARD.shape[1] - 2)
    upper = _HEARD[i, j] + (column - j) * (_HEARD[i, j + 1] - _HEARD[i, j])
    lower = _HEARD[i + 1, j] + (column - j) * (_HEARD[i + 1, j + 1] - _HEARD[i + 1, j])
    return float(upper + (row - i) * (lower - upper))


@kernel
def null_chances(amplitudes: Floats, doubts: Floats, noise: Floats) -> Floats:
    """For transverse amplitudes (model, event), with `noise` as in `split_residuals`."""
    found = np.empty(amplitudes.shape)
    for model in range(len(noise)):
        for i in range(doubts.size):
            found[model, i] = _null_chance(amplitudes[model, i], doubts[i], noise[model])
    return found


@inlined
def _null_chance(amplitude: float, doubt: float, noise: Floats) -> float:
    clarity = (amplitude / (noise[1] * doubt)) ** 4
    split = (1.0 - noise[2]) * clarity / (1.0 + clarity)
    if noise[2] > 0.0:
        split += noise[2] * _chance_heard(amplitude, noise[1] * doubt, noise[3] * doubt)
    return float(1.0 - MISJUDGED - (1.0 - 2.0 * MISJUDGED) * split)


@inlined
def _motion(cosine: float, sine: float, dt: float, period: float) -> tuple[float, float]:
    """The transverse motion out of phase with the radial and in phase, in s. The angle is twice that from the axis."""
    seconds = max(period, SHORTEST_PERIOD * dt) / math.pi
    size = math.sin(dt / seconds)
    across = size * sine
    factor = seconds * across / math.sqrt(1.0 - across * across)
    return factor * math.sqrt(1.0 - size * size), factor * size * cosine


@kernel
def _motions(turns: Floats, dt: Floats, period: Floats) -> Floats:
    found = np.empty((2, dt.size))
    for i in range(dt.size):
        found[0, i], found[1, i] = _motion(turns[0, i], turns[1, i], dt[i], period[i])
    return found


def transverse_motion(polarisation: Floats, phi: Floats, dt: Floats, period: Floats) -> Floats:
    """Its two parts, for arrays that broadcast."""
    turn, dt, period = np.broadcast_arrays(polarisation - phi, dt, period)
    return _motions(double_angle(turn.flatten()), dt.flatten(), period.flatten()).reshape(2, *dt.shape)


def split_of(motion: Floats, polarisation: Floats, period: Floats) -> tuple[Floats, Floats]:
    """The direction and delay that give a `transverse_motion`."""
    size = np.hypot(*motion) + 1e-300
    across = np.copysign(np.minimum(size * np.pi / period, 1.0), motion[0])
    along = np.sqrt(1 - across**2) / size * np.sign(motion[0]) * motion
    dt = period / np.pi * np.arccos(np.minimum(along[0], 1.0))
    return (polarisation - axis_of(along[1], across)) % 180, dt


def event_rows(polarisation: Floats, phi: Floats, dt: Floats, period: Floats) -> Floats:
    """The last six columns that `split_residuals` reads."""
    motion = transverse_motion(polarisation, phi, dt, period)
    by_phi = (transverse_motion(polarisation, phi + 1e-4, dt, period) - motion) / np.radians(1e-4)
    by_dt = (transverse_motion(polarisation, phi, dt + 1e-6, period) - motion) / 1e-6
    stretch = np.abs(by_phi[0] * by_dt[1] - by_phi[1] * by_dt[0])
    return np.nan_to_num(np.column_stack([*double_angle(polarisation), period, *motion, stretch]))


@kernel
def split_residuals(apparent: Floats, observed: Floats, noise: Floats, has_axis: bool) -> Floats:
    """Two for each split, one for each null, and one for the normalisation.

    `apparent` is from `stack_splitting`. `observed` has for each event the `double_angle` of phi; dt, which is NaN in a
    null; the two variances times 3; the factor of its threshold and its record's noise; and its `event_rows`.
    `noise` has for each model the scale of the stated errors; the threshold, which is 0 for a table with no nulls; and
    the share of events that err by their records, with that noise. Without an axis, every direction is as likely.
    """
    events, stray = len(observed), MISJUDGED / (math.pi * LONGEST_DELAY)
    rows = np.empty((len(noise), events + np.count_nonzero(np.isfinite(observed[:, 2])) + 1))
    for model in range(len(noise)):
        column, heights, scale, share = 0, 0.0, noise[model, 0], noise[model, 2]
        for i in range(events):
            event = observed[i]
            genuine = heard = 1.0 - MISJUDGED
            threshold = noise[model, 1] * event[5]
            if threshold > 0.0:
                clarity = (apparent[4, model, i] / threshold) ** 4
                genuine = (1.0 - 2.0 * MISJUDGED) * clarity / (1.0 + clarity)
                clarity = ((event[9] ** 2 + event[10] ** 2) / threshold**2) ** 2  # as the analyst saw it
                heard = (1.0 - 2.0 * MISJUDGED) * clarity / (1.0 + clarity)
            if math.isnan(event[2]):
                rows[model, column] = math.sqrt(
                    -2.0 * math.log(_null_chance(apparent[4, model, i], event[5], noise[model]))
                )
                column += 1
                continue
            cosine, sine, dt = apparent[0, model, i], apparent[1, model, i], apparent[2, model, i]
            sharpness, width = has_axis / (scale * scale * event[3]), scale * math.sqrt(event[4])
            turn = 0.5 * sharpness * abs(1.0 - cosine * event[0] - sine * event[1])
            lag = (dt - event[2]) / width
            square = turn + lag * lag + 1e-300
            # The integral of (1 + square)^-2.5 over all delays and half a turn.
            area = 4 / 3 * width * math.pi * (1.0 + 0.5 * sharpness) / ((1.0 + sharpness) * math.sqrt(1.0 + sharpness))
            peak = (1.0 - share) * genuine / area
            density = peak / ((1.0 + square) ** 2 * math.sqrt(1.0 + square))
            if share > 0.0:
                c, s, variance = event[6], event[7], (noise[model, 3] * event[5]) ** 2
                first, second = _motion(c * cosine + s * sine, s * cosine - c * sine, dt, event[8])
                fall = 1.0 + ((first - event[9]) ** 2 + (second - event[10]) ** 2) / (3.0 * variance)
                height = share * heard * event[11] / (2.0 * math.pi * variance)
                peak, density = peak + height, density + height / (fall * fall * math.sqrt(fall))
            weight = math.sqrt(2.0 * math.log((peak + stray) / (density + stray)) / square)
            rows[model, column] = math.copysign(weight * math.sqrt(turn), sine * event[0] - cosine * event[1])
            rows[model, column + 1] = weight * lag
            column, heights = column + 2, heights + _CEILING - math.log(peak + stray)
        rows[model, column] = math.sqrt(2.0 * heights)
    return rows
