"""Phase velocities that are known roughly, against which a measured phase gets its whole number of cycles."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.config.objects import as_file
from bayesseis.data.observations import Curve, Wave
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import over_reference
from bayesseis.errors import InputError
from bayesseis.forward.dispersion import dispersion
from bayesseis.io.dispersion.columns import from_slowness
from bayesseis.io.dispersion.curves import DispersionOptions, dispersion_curves, read_dispersion_table
from bayesseis.io.files import InputFile, open_input
from bayesseis.io.models.layered import model_in
from bayesseis.io.notes import Notes
from bayesseis.measure.sources import listed

_WAVES: tuple[Wave, ...] = ("rayleigh", "love")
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


def _own_spread(period: Floats) -> Floats:
    """Of a user's reference, which is taken to be twice as near as the default, and within 6 %."""
    return np.asarray(np.minimum(0.5 * np.interp(np.log(period), np.log(_CONTINENTS[0]), _CONTINENTS[1]), 0.06))


def _of_model(model: LayeredModel, wave: Wave) -> ReferenceCurve | None:
    velocity = dispersion(model, _PERIODS, wave).phase
    period = _PERIODS[np.isfinite(velocity)]
    return ReferenceCurve(period, velocity[np.isfinite(velocity)], _own_spread(period)) if period.size else None


@cache
def _continental(wave: Wave) -> ReferenceCurve:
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
    apart = abs(trials[best] - offset)
    if apart <= 0.5 and (apart**2 - (0.5 - apart) ** 2) / error**2 > 1:
        return None  # half a cycle fits better, as if one sensor were upside down
    return int(trials[best]) if misfit[best] < 16 and misfit[second] - misfit[best] > _ODDS else None


def references(reference: Any, wanted: Wave | None, notes: Notes) -> dict[Wave, ReferenceCurve]:
    """Of each wave: from the phase velocities or layered models that `--reference` names, or else the default."""
    found: dict[Wave, ReferenceCurve | None] = {}
    for given in listed(reference, "reference", pd.DataFrame, LayeredModel):
        name = given if isinstance(given, str) else "<reference>"
        if not isinstance(given, LayeredModel):
            file = open_input(given) if isinstance(given, str) else as_file(given, name)
            given = _read(file, wanted, notes)
        if isinstance(given, LayeredModel):
            found = {wave: _of_model(given, wave) for wave in _WAVES}
        else:
            for curve in given:
                period, first = np.unique(curve.period, return_index=True)
                found[curve.wave] = ReferenceCurve(period, curve.velocity[first], _own_spread(period))
        for wave in (wave for wave in _WAVES if not found.get(wave) and wanted in (None, wave)):
            notes.add(f"no {wave.capitalize()} phase velocity, so any such wave gets the default", name)
    return {wave: found.get(wave) or _continental(wave) for wave in _WAVES}


def _read(file: InputFile, wave: str | None, notes: Notes) -> LayeredModel | list[Curve]:
    """A table that does not say holds phase velocities of `wave` or, without one, of Rayleigh waves."""
    try:
        table = read_dispersion_table(file, DispersionOptions())
        is_curve = "period" in table or "frequency" in table
    except InputError as error:
        try:
            return model_in(file, "the reference", notes)
        except InputError:
            raise error from None
    if not is_curve:
        return model_in(file, "the reference", notes)
    table = from_slowness(table, notes)
    names = " ".join(column.name or "" for column in table.columns)
    given = {} if "type" in table or "phase_" in names or "group_" in names else {"type": "phase"}
    given |= {} if "wave" in table or "rayleigh_" in names or "love_" in names else {"wave": wave or "rayleigh"}
    curves = dispersion_curves(table, DispersionOptions.model_validate(given), Notes())
    if not (curves := [curve for curve in curves if curve.kind == "phase" and curve.mode == 0]):
        raise file.error("there is no phase velocity of a fundamental mode; give one, or a layered model")
    return curves
