"""Group and phase velocity of one path at chosen periods, each with its error or the reason why there is none."""

import itertools
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from bayesseis._types import Floats
from bayesseis.data.observations import Kind, Wave
from bayesseis.earth.geodesy import DEGREE
from bayesseis.errors import InputError, require
from bayesseis.measure.dispersion.multiple_filter import RATIO, Analysis, Filters, Ridge, analyse, refine, smoothed
from bayesseis.measure.dispersion.reference_curve import ReferenceCurve, whole_cycles
from bayesseis.measure.resampling import tapered

Origin = Literal["correlation", "green", "earthquake"]

_PHASE_FLOOR = 0.04  # radians, and
_TIME_FLOOR = 0.03  # of the filter's width: what uneven sources leave in a correlation, however long it is stacked
_SOURCE_TIME = 2.0  # s by which an earthquake's place, time and own phase shift its group arrival
_HOLE, _FLANK = 0.4, 8  # of the amplitude within so many filters on both sides
_DETOUR = 0.005  # of its travel time, for leaving the great circle


@dataclass(frozen=True)
class DispersionRecipe:
    periods: tuple[float, ...]
    source: Origin | None = None
    wave: Wave | None = None
    side: Literal["both", "causal", "acausal"] = "both"
    velocities: tuple[float, float] = (1.5, 5.0)
    alpha: float | None = None
    min_snr: float = 7.0
    min_wavelengths: float = 3.0

    def __post_init__(self) -> None:
        slow, fast = self.velocities
        rules = {
            "--periods must be 0.01 to 1000 s": all(0.01 <= period <= 1000 for period in self.periods),
            "--velocities must be two in km/s, the lower first, as in 1.5 5": 0.02 <= slow < fast <= 15,
            "--alpha must be 3 to 1000": self.alpha is None or 3 <= self.alpha <= 1000,
            "--min-snr must be 0 or more": self.min_snr >= 0,
            "--min-wavelengths must be 1 or more": self.min_wavelengths >= 1,
        }
        require(rules)


@dataclass(frozen=True, eq=False)
class Arrival:
    """A surface wave's trace, with what is known of its path."""

    sides: Floats  # (side, time); an earthquake has one
    start: float  # s after the source
    step: float
    distance: float  # km
    wave: Wave
    source: Origin
    horizontal: bool = False


class Point(NamedTuple):
    kind: Kind
    period: float
    velocity: float = np.nan
    sigma: float = np.nan
    snr: float = np.nan
    reason: str = ""  # why it is rejected


@dataclass(frozen=True, eq=False)
class Curve:
    """What one ridge gives, at each of its picks."""

    period: Floats
    velocities: dict[Kind, tuple[Floats, Floats]]  # and their errors; no phase if its cycle is not settled
    snr: Floats
    wavelengths: Floats
    depth: Floats  # the amplitude over that of the nearby periods on both sides
    cycles: Floats | None  # along the path; None for an earthquake


@dataclass(frozen=True, eq=False)
class PathDispersion:
    points: list[Point]
    curves: list[Curve]
    analysis: Analysis


def measure(arrival: Arrival, recipe: DispersionRecipe, reference: ReferenceCurve) -> PathDispersion:
    sides, filters = _prepared(arrival, recipe, reference)
    analysis = analyse(sides.sum(axis=0), filters, recipe.min_snr, (min(recipe.periods), max(recipe.periods)))
    curves = [_curve(ridge, sides, filters, arrival, reference) for ridge in analysis.ridges]
    kinds: tuple[Kind, ...] = ("group",) if arrival.source == "earthquake" else ("group", "phase")
    points = []
    for kind, wanted in itertools.product(kinds, recipe.periods):
        curve = next((each for each in curves if each.period[0] <= wanted <= each.period[-1]), None)
        if curve is None:
            points.append(_missed(kind, wanted, analysis, arrival, recipe, reference))
            continue
        columns = (*curve.velocities.get(kind, (np.nan * curve.period,) * 2), curve.snr, curve.wavelengths, curve.depth)
        velocity, sigma, snr, spanned, depth = _at(wanted, curve.period, *columns)
        reason = _failure(snr, spanned, recipe) or "the spectrum has a hole at this period" * (depth < _HOLE)
        if not reason and kind not in curve.velocities:
            reason = "the reference cannot settle the number of cycles; give a closer --reference, or check the sign"
        points.append(Point(kind, wanted, velocity, sigma, snr, reason))
    return PathDispersion(points, curves, analysis)


def _at(period: float, periods: Floats, *columns: Floats) -> list[float]:
    return [float(np.interp(np.log(period), np.log(periods), column)) for column in columns]


def _curve(ridge: Ridge, sides: Floats, filters: Filters, arrival: Arrival, reference: ReferenceCurve) -> Curve:
    errors = _errors(sides, filters, ridge, arrival.source)
    (picks, span), distance, cycles = ridge, arrival.distance, None
    period, group = picks.period[span], distance / picks.time[span]
    velocities: dict[Kind, tuple[Floats, Floats]] = {"group": (group, group**2 * errors[0] / distance)}
    wavelengths = distance / (period * np.clip(reference.at(period)[0], group, 1.25 * group))
    if arrival.source != "earthquake":
        cycles = (picks.phase[span] + (-np.pi / 4 if arrival.source == "green" else np.pi / 4)) / (2 * np.pi)
        far = wavelengths >= min(1.5, wavelengths.max())
        if (whole := whole_cycles(period[far], cycles[far], distance, smoothed(group)[far], reference)) is not None:
            # The next term after pi/4 in the phase of J0, or of J0 - J2 on the horizontals.
            cycles = np.maximum(cycles + whole, 0.1)
            cycles = wavelengths = cycles + (-7 if arrival.horizontal else 1) / (32 * np.pi**2 * np.maximum(cycles, 1))
            velocities["phase"] = distance / (period * cycles), distance * errors[1] / (2 * np.pi * period * cycles**2)
    flanks = sliding_window_view(np.pad(picks.peak, _FLANK), _FLANK + 1).max(axis=1)
    depth = picks.peak / np.minimum(flanks[:-_FLANK], flanks[_FLANK:])
    return Curve(period, velocities, picks.snr[span], wavelengths, depth[span], cycles)


def _failure(snr: float, wavelengths: float, recipe: DispersionRecipe) -> str:
    if wavelengths < recipe.min_wavelengths:
        return f"the path spans {np.floor(10 * wavelengths) / 10:.1f} wavelengths, under {recipe.min_wavelengths:g}"
    if snr < recipe.min_snr:
        return f"signal-to-noise ratio {np.floor(10 * snr) / 10:.1f} is under {recipe.min_snr:g}"
    return ""


def _missed(
    kind: Kind, period: float, analysis: Analysis, arrival: Arrival, recipe: DispersionRecipe, reference: ReferenceCurve
) -> Point:
    filters, first = analysis.filters, analysis.first
    if period < filters.period[0]:
        return Point(kind, period, reason=f"a step of {arrival.step:g} s is too coarse for this period")
    snr, time, width = _at(period, filters.period, first.snr, first.time, filters.width)
    velocity = min(float(reference.at(np.array([period]))[0][0]), recipe.velocities[1])
    if time + 2.5 * width > filters.start + filters.step * filters.count:
        return Point(kind, period, snr=snr, reason="the trace ends too soon after the arrival, or before it")
    reason = _failure(snr, arrival.distance / (velocity * period), recipe)
    reason = reason or "no ridge reaches this period within --velocities and the record's band"
    return Point(kind, period, snr=snr, reason=reason)


def _prepared(arrival: Arrival, recipe: DispersionRecipe, reference: ReferenceCurve) -> tuple[Floats, Filters]:
    """The traces, no longer or finer than the filters need. Those go on to one wavelength, where the cycle is plain."""
    distance, (slow, fast) = arrival.distance, recipe.velocities
    end = arrival.start + arrival.step * (arrival.sides.shape[1] - 1)
    # The wave that went the other way round the Earth ends the window too.
    window = max(distance / fast, arrival.start), min(distance / slow, end, (360 * DEGREE - distance) / (0.85 * fast))
    if window[1] < 1.02 * window[0] or end - arrival.start < 30 * arrival.step:
        problem = f"the trace holds {arrival.start:.0f} to {end:.0f} s after the source, and waves at {distance:.0f} km"
        raise InputError(f"{problem} come from {distance / fast:.0f} to {distance / slow:.0f} s; give a longer one")

    def typical(period: Floats) -> Floats:
        return np.asarray(np.clip(reference.at(period)[0], slow, max(0.8 * fast, slow)))

    slowest, fastest = typical(np.array([min(recipe.periods), 2 * max(recipe.periods)]))
    shortest = max(2.3 * arrival.step, min(*recipe.periods, distance / (6 * slowest)) / 1.6)
    allowed = min(distance / fastest, max(80, 1.6 * max(recipe.periods)), (end - arrival.start) / 4)
    longest = max(allowed, 1.5 * shortest)
    period = RATIO ** np.arange(np.ceil(np.log(shortest) / np.log(RATIO)), np.log(longest) / np.log(RATIO))
    alpha = np.clip(7 * np.sqrt(distance / (typical(period) * period)), 10, 100)
    alpha = alpha if recipe.alpha is None else np.full(period.size, recipe.alpha)

    first = max(int((-2 * period[-1] - arrival.start) / arrival.step), 0)
    stop = round((window[1] + max(20 * period[-1], window[1]) - arrival.start) / arrival.step)
    sides = arrival.sides[:, first:stop]
    start, count = arrival.start + first * arrival.step, sides.shape[1]
    sides = tapered(sides, round(0.5 * (window[0] - start) / arrival.step), count // 50)
    sides = sides / np.abs(sides).max()
    thinning = max(int(period[0] / (4 * arrival.step)), 1)
    if thinning > 1:
        size = int(fft.next_fast_len(count // thinning + 10))
        sides = fft.irfft(fft.rfft(sides, size * thinning)[:, : size // 2 + 1], size)[:, : count // thinning]
    return sides, Filters(period, alpha, start, arrival.step * thinning, sides.shape[1], window)


def _errors(sides: Floats, filters: Filters, found: Ridge, source: Origin) -> tuple[Floats, Floats]:
    """Of the group time and the phase: what the noise would cause or, if more, what the two sides' difference shows.

    A filter blurs a bend of the ridge, so the time's also has what one more blur would change. Where the ridge is
    steep, as beside a basin's Airy phase, it has the change over the filter's variance in ln T, 1 / (2 alpha), too.
    """
    picks, ridge = found
    scatter, width = picks.scatter[ridge], picks.width[ridge]
    time, phase = width * scatter / np.sqrt(2), scatter
    if len(sides) == 2:
        one, other = (refine(side, filters, picks, ridge) for side in sides)
        # The sum leans to the stronger side, so a weak one's disagreement counts for little.
        share = (one.peak * other.peak / (one.peak + other.peak) ** 2)[ridge] * 2
        turn = (one.phase - other.phase - 2 * np.pi * picks.time * (1 / one.period - 1 / other.period))[ridge]
        turn = np.abs((turn + np.pi) % (2 * np.pi) - np.pi)
        time = np.sqrt(0.5 * time**2 + 0.5 * np.maximum(time, share * np.abs(one.time - other.time)[ridge]) ** 2)
        phase = np.sqrt(0.5 * phase**2 + 0.5 * np.maximum(phase, share * turn) ** 2)
    of_source = np.hypot(_SOURCE_TIME, _DETOUR * picks.time[ridge]) * (source == "earthquake")
    floor = np.hypot(_TIME_FLOOR * width, of_source)
    bend = smoothed(picks.time[ridge]) - smoothed(smoothed(picks.time[ridge]))
    steep = np.gradient(smoothed(picks.time[ridge])) / (2 * np.log(RATIO) * filters.alpha[ridge])
    return np.sqrt(time**2 + floor**2 + steep**2 + gaussian_filter1d(bend**2, 3.0)), np.hypot(phase, _PHASE_FLOOR)
