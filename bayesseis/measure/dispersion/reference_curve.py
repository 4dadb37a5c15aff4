"""Phase velocities that are known roughly, against which a measured phase gets its whole number of cycles."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Wave
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import over_reference
from bayesseis.forward.dispersion import dispersion

_PERIODS = np.geomspace(0.05, 300, 60)
# How far continents differ from the default, as a share of it: sediment rules the short periods.
_CONTINENTS = ((1, 3, 5, 10, 20, 40, 100), (0.5, 0.18, 0.11, 0.06, 0.045, 0.035, 0.025))
_MOST_ERROR = 1.0  # cycles; beyond it the trials would not hold all that are likely
_ODDS = 4.0  # in chi-squared, by which the best number of cycles must beat the next


@dataclass(frozen=True, eq=False)
class ReferenceCurve:
    period: Floats  # rising
    velocity: Floats
    spread: Floats  # by which a path may differ, as a share

    def at(self, period: Floats) -> tuple[Floats, Floats]:
        """Beyond its ends the velocity is held, and soon says nothing."""
        logs, own = np.log(period), np.log(self.period)
        beyond = np.maximum(np.maximum(own[0] - logs, logs - own[-1]), 0)
        return np.interp(logs, own, self.velocity), np.interp(logs, own, self.spread) + 0.5 * beyond


def own_spread(period: Floats) -> Floats:
    """Of a user's reference, which is taken to be twice as near as the default, and within 6 %."""
    return np.asarray(np.minimum(0.5 * np.interp(np.log(period), np.log(_CONTINENTS[0]), _CONTINENTS[1]), 0.06))


def of_model(model: LayeredModel, wave: Wave) -> ReferenceCurve | None:
    velocity = dispersion(model, _PERIODS, wave).phase
    period = _PERIODS[np.isfinite(velocity)]
    return ReferenceCurve(period, velocity[np.isfinite(velocity)], own_spread(period)) if period.size else None


@cache
def continental(wave: Wave) -> ReferenceCurve:
    """Of 1 km of sediment on 37 km of crust, over the mantle of AK135-F."""
    crust = LayeredModel([1, 18, 19, 0], [4.0, 6.0, 6.7, 8.04], [2.2, 3.47, 3.8, 4.48], [2.35, 2.72, 2.9, 3.32])
    period = _PERIODS[_PERIODS > 0.9]
    spread = np.interp(np.log(period), np.log(_CONTINENTS[0]), _CONTINENTS[1])
    return ReferenceCurve(period, dispersion(over_reference(crust), period, wave).phase, spread)


def whole_cycles(
    period: Floats, cycles: Floats, distance: float, group: Floats, reference: ReferenceCurve
) -> int | None:
    """What to add to the measured `cycles` along the path, or None if the reference cannot tell.

    The periods at which a cycle is largest beside the reference's spread decide. Phase must also outrun group.
    """
    velocity, spread = reference.at(period)
    expected = distance / (velocity * period)
    weight = ((expected * spread).min() / (expected * spread)) ** 8
    # A path whose group velocity is far from the reference's is further from its phase velocity too.
    slope = np.log(reference.at(1.05 * period)[0] / reference.at(period / 1.05)[0]) / (2 * np.log(1.05))
    unlike = np.maximum(np.abs(np.log(group * (1 + slope) / velocity)) - 2 * spread, 0)
    error = np.average(expected * np.hypot(spread, np.median(unlike[period > 0.5 * period[-1]])), weights=weight)
    offset = float(np.average(expected - cycles, weights=weight))
    trials = round(offset) + np.arange(-2, 3)
    misfit = ((trials - offset) / error) ** 2
    counts = cycles + trials[:, None]
    slowness_ratio = np.median(counts * period * group / distance, axis=1)  # U over c
    misfit += (np.maximum(slowness_ratio - 1, 0) / 0.02) ** 2 + np.where(counts.min(axis=1) > 0, 0, np.inf)
    if error > _MOST_ERROR:
        return None
    best, second = np.argsort(misfit)[:2]
    return int(trials[best]) if misfit[best] < 16 and misfit[second] - misfit[best] > _ODDS else None
