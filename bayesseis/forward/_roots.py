"""Roots of the secular functions, and their derivatives by implicit differentiation.

Arrays over periods are padded to whole blocks of lanes. `omega` and `log_period` (ln T / pi) describe the periods.
"""

import math

import numpy as np

from bayesseis._jit import helper, inlined, kernel
from bayesseis._types import Bools, Floats
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS
from bayesseis.forward._lanes import (
    WIDTH,
    Lanes,
    any_lane,
    lanes,
    largest,
    load,
    maximum,
    minimum,
    power_of_two,
    store,
    where,
)
from bayesseis.forward._secular import deepest_layer, rayleigh_minors, speed, sweep

_FREE_STEPS = 8  # after so many secant steps, every other step halves the bracket
_MAX_STEPS = 400  # enough to cross six decades of velocity and then bisect to the last bit
_STRIDE = 1.2  # the largest factor by which a search moves while one side of the bracket is open
# An overtone this close to the half-space's velocity reaches 35 wavelengths into it: the layers do not guide it.
_BARELY_TRAPPED = 1e-5
_SMOOTH = 15.0  # slope of the bounded function against ln c, below which it is nearly straight
_FINE = 1e-4  # a tolerance that is safe where the bounded function is far from straight
_AGREED = 3e-3  # radians between two readings of a mode's motion at the surface
_STEP = 5e-6  # relative step of the differences of the secular function


@inlined
def _sea_floor(table: Floats) -> int:
    top = 0
    while table[VS, top] == 0.0:
        top += 1
    return top


@inlined
def _decay(tolerance: float) -> float:
    """The decay at which the model may be cut. What lies below moves a root by about exp(-2 decay)."""
    return min(0.5 - math.log(tolerance), 17.0)


@inlined
def _first_guess(love: bool, table: Floats, top: int, omega: Lanes) -> Lanes:
    """The mean shear velocity over about half a period of vertical travel time."""
    span = (2.2 if love else 3.6) / omega
    left, depth = span, lanes(0.0)
    for layer in range(top, table.shape[1] - 1):
        time = minimum(left, table[THICKNESS, layer] / table[VS, layer])
        left, depth = left - time, depth + time * table[VS, layer]
    return (1.03 if love else 0.92) * (depth + left * table[VS, -1]) / span


@inlined
def _slowest_possible(table: Floats) -> float:
    """Well below any mode: none is slower than an interface wave of the weakest layer under the heaviest."""
    modulus, density = math.inf, 0.0
    for layer in range(table.shape[1]):
        velocity = table[VS, layer] if table[VS, layer] > 0.0 else table[VP, layer]
        modulus, density = min(modulus, table[DENSITY, layer] * velocity**2), max(density, table[DENSITY, layer])
    return 0.1 * math.sqrt(modulus / density)


@inlined
def _has_channel(table: Floats) -> bool:
    """Whether some layer is so much slower than one above it that it may guide a wave of its own."""
    fastest, found = 0.0, False
    for layer in range(table.shape[1]):
        fastest = max(fastest, table[VS, layer])
        found |= table[VS, layer] < 0.88 * fastest
    return found


@helper
def _find_roots(
    love: bool, mode: int, table: Floats, omega: Lanes, log_period: Lanes, c: Lanes, slope: Lanes, tolerance: float
) -> tuple[Lanes, Lanes]:
    """Secant steps inside a bracket that the mode count keeps. Returns the roots and the slopes there.

    A root is accepted only between two velocities whose counts are `mode` and `mode + 1`, so the guesses `c` and
    `slope` affect the time taken and not the mode found. Its relative error is of the order of tolerance^2.
    """
    top = _sea_floor(table)
    cutoff = speed(table, VS, table.shape[1] - 1, log_period) * (1.0 - (_BARELY_TRAPPED if mode else 1e-12))
    low, high = lanes(_slowest_possible(table)), cutoff
    if any_lane(~(c > low)):
        c = where(c > low, c, _first_guess(love, table, top, omega))
    c = minimum(c, cutoff)
    slope = where(abs(slope) > 0.0, slope, (2.0 if mode % 2 else -2.0) / c)
    # A count of -1 marks an end of the bracket that has not been tried.
    low_count, high_count, low_value, high_value = lanes(-1.0), lanes(-1.0), lanes(0.0), lanes(0.0)
    previous, previous_value, root = lanes(math.nan), lanes(math.nan), lanes(math.nan)
    searching, start, planned, forecast = c > 0.0, 0, 0.0, lanes(math.nan)
    for step in range(_MAX_STEPS):
        if not 0.8 * planned < largest(c) <= planned:
            planned = 1.02 * largest(c)
            start = deepest_layer(table, top, omega, log_period, planned, _decay(tolerance))
        _, _, value, count = sweep(love, table, top, start, omega, log_period, c)
        under = count <= mode
        raise_low, lower_high = searching & under, searching & ~under
        low, low_count = where(raise_low, c, low), where(raise_low, count, low_count)
        high, high_count = where(lower_high, c, high), where(lower_high, count, high_count)
        low_value, high_value = where(raise_low, value, low_value), where(lower_high, value, high_value)

        adjacent = (count == mode) | (count == mode + 1)
        secant = (value - previous_value) / (c - previous)
        slope = where(searching & adjacent & (abs(secant) > 0.0), secant, slope)
        previous, previous_value = c, where(adjacent, value, math.nan)

        width, reach = high - low, tolerance * c
        share = minimum(maximum(low_value / (low_value - high_value), 0.0), 1.0)
        alone = (low_count == mode) & (high_count == mode + 1)
        close = (width <= 6.0 * reach) & (share * (1.0 - share) * width * width <= reach * reach)
        # A straight line is trusted only where it agrees with the last forecast, and the bounded function does not
        # jump, as it does at a mode trapped under a fast lid.
        straight = abs(low + share * width - forecast) <= 0.15 * reach
        straight = straight & (abs(low_value - high_value) < _SMOOTH * minimum(width / c, 3.0 * tolerance))
        close = (close & straight) | (width <= 3.0 * tolerance * reach)
        found = searching & ((alone & close) | ((width <= 1e-15 * c) & (high_count >= 0.0)))
        root = where(found, low + share * width, root)
        searching = searching & ~found & (low < cutoff)
        if not any_lane(searching):
            break

        # Aim just past the root, so that the next sweep closes the bracket.
        distance = where(under, -value, value) / slope
        past = distance + minimum(0.45 * reach * reach / abs(distance), 0.3 * reach)
        forecast, trial = where(under, c + distance, c - distance), where(under, c + past, c - past)
        usable = adjacent & (distance >= 0.0) & (trial > low) & (trial < high) & (past < (_STRIDE - 1.0) * c)
        if step >= _FREE_STEPS and step % 2 == 0:
            usable = usable ^ usable
        halved = where(low_count < 0.0, maximum(c / _STRIDE, 0.5 * (low + high)), 0.5 * (low + high))
        halved = where(high_count < 0.0, minimum(c * _STRIDE, cutoff), halved)
        c = where(searching, where(usable, trial, halved), c)
    return root, slope


@inlined
def _rescaled(value: Lanes, old_scale: Lanes, scale: Lanes) -> Lanes:
    """A secular value brought to another scale."""
    return value * power_of_two(maximum(minimum(old_scale - scale, 1000.0), -1000.0))


@helper
def _velocity_slope(
    love: bool, table: Floats, omega: Lanes, log_period: Lanes, root: Lanes, tolerance: float
) -> tuple[Lanes, Lanes, Lanes, Lanes, int]:
    """dF / dln c at the roots, with its scale, a safe relative step, the velocities used and the deepest layer."""
    top, cutoff = _sea_floor(table), speed(table, VS, table.shape[1] - 1, log_period)
    c = where(root > 0.0, minimum(root, cutoff * (1.0 - 1e-12)), 0.9 * cutoff)
    start = deepest_layer(table, top, omega, log_period, 1.02 * largest(c), _decay(tolerance))
    depth = 0.0
    for layer in range(start):
        depth += table[THICKNESS, layer]
    # The step stays clear of the branch point at the cutoff, and short beside the growth through the layers.
    step = minimum(minimum(0.005 * (1.0 - c / cutoff), 200.0 * _STEP * c / (omega * depth)), _STEP)
    faster, scale, _, _ = sweep(love, table, top, start, omega, log_period, c + c * step)
    slower, slower_scale, _, _ = sweep(love, table, top, start, omega, log_period, c - c * step)
    return (faster - _rescaled(slower, slower_scale, scale)) / (2.0 * step), scale, step, c, start


@helper
def _group_velocity(love: bool, table: Floats, omega: Lanes, log_period: Lanes, root: Lanes, tolerance: float) -> Lanes:
    """U = c / (1 - dln c / dln omega), with dln c / dln omega = -F_omega / F_c along F = 0."""
    slope, scale, step, c, start = _velocity_slope(love, table, omega, log_period, root, tolerance)
    top, shift = _sea_floor(table), step * (1.0 / math.pi)
    higher, higher_scale, _, _ = sweep(love, table, top, start, omega + omega * step, log_period - shift, c)
    lower, lower_scale, _, _ = sweep(love, table, top, start, omega - omega * step, log_period + shift, c)
    change = (_rescaled(higher, higher_scale, scale) - _rescaled(lower, lower_scale, scale)) / (2.0 * step)
    return root / (1.0 + change / slope)


@helper
def _quick_group_velocity(
    love: bool, table: Floats, omega: Lanes, log_period: Lanes, root: Lanes, tolerance: float
) -> Lanes:
    """The same from three sweeps of the bounded function; NaN where that proves too steep or too curved for it."""
    top = _sea_floor(table)
    start = deepest_layer(table, top, omega, log_period, 1.02 * largest(root), _decay(tolerance))
    here = sweep(love, table, top, start, omega, log_period, root)[2]
    slope = sweep(love, table, top, start, omega, log_period, root * (1.0 - _STEP))[2] - here
    change = sweep(love, table, top, start, omega * (1.0 - _STEP), log_period + _STEP / math.pi, root)[2] - here
    straight = (abs(slope) < _SMOOTH * _STEP) & (abs(here) < abs(slope) * (4e-5 / _STEP))
    return where(straight, root / (1.0 + change / slope), math.nan)


@kernel
def solve(
    love: bool,
    mode: int,
    tables: Floats,
    omega: Floats,
    log_period: Floats,
    wants_group: Bools,
    tolerance: float,
    phase: Floats,
    group: Floats,
) -> None:
    """Fill `phase` (model, period), and `group` in the blocks that want it. Each model's roots start the next's."""
    for first in range(0, omega.size, WIDTH):
        frequency, logarithm = load(omega, first), load(log_period, first)
        root, slope = lanes(math.nan), lanes(math.nan)
        for model in range(tables.shape[0]):
            table, place = tables[model], model * omega.size + first
            # Love modes, overtones and the modes of two guides can lie close together. The first model is the one
            # that others are differenced against.
            fineness = min(tolerance, _FINE) if love or mode or not model or _has_channel(table) else tolerance
            while True:
                root, slope = _find_roots(love, mode, table, frequency, logarithm, root, slope, fineness)
                store(phase, place, root)
                if not wants_group[first // WIDTH]:
                    break
                if fineness <= _FINE:
                    store(group, place, _group_velocity(love, table, frequency, logarithm, root, fineness))
                    break
                velocity, fineness = _quick_group_velocity(love, table, frequency, logarithm, root, fineness), _FINE
                if not any_lane(~(velocity > 0.0)):
                    store(group, place, velocity)
                    break


@kernel
def surface_motion(tables: Floats, omega: Floats, log_period: Floats, phase: Floats, tolerance: float) -> Floats:
    """Horizontal over vertical motion (model, period) of Rayleigh waves, from one more sweep at their `phase`.

    No shear stress gives u / w = ut / wt. On land, no normal stress gives -un / ut as well. The larger pair is taken,
    and where the two disagree the mode is buried so deep that rounding has swamped it.
    """
    ratios = np.empty_like(phase)
    for model, table in enumerate(tables):
        top = _sea_floor(table)
        for first in range(0, omega.size, WIDTH):
            frequency, logarithm, place = load(omega, first), load(log_period, first), model * omega.size + first
            root = load(phase, place)
            c = where(root > 0.0, root, 0.9 * speed(table, VS, table.shape[1] - 1, logarithm))
            start = deepest_layer(table, top, frequency, logarithm, 1.02 * largest(c), _decay(tolerance))
            _, ut, _, un, wt, _, _ = rayleigh_minors(table, top, start, frequency, logarithm, c)
            ratio = ut / wt
            if not top:
                ratio = where(abs(wt) > abs(un), ratio, -un / ut)
                ratio = where(abs(ut * ut + un * wt) < _AGREED * (un * un + wt * wt), ratio, math.nan)
            store(ratios, place, where(root > 0.0, ratio, math.nan))
    return ratios


@kernel
def shift_roots(
    love: bool, tables: Floats, omega: Floats, log_period: Floats, roots: Floats, tolerance: float
) -> Floats:
    """-F / F_c (model, period) at the roots of the first model: how far they move in the others, to first order."""
    top, shifts = _sea_floor(tables[0]), np.empty((len(tables), omega.size))
    for first in range(0, omega.size, WIDTH):
        frequency, logarithm, root = load(omega, first), load(log_period, first), load(roots, first)
        slope, scale, _, c, start = _velocity_slope(love, tables[0], frequency, logarithm, root, tolerance)
        for model in range(len(tables)):
            value, value_scale, _, _ = sweep(love, tables[model], top, start, frequency, logarithm, c)
            store(shifts, model * omega.size + first, -root * _rescaled(value, value_scale, scale) / slope)
    return shifts
