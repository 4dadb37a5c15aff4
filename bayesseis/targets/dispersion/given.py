"""A dispersion curve from arrays."""

import pandas as pd
from numpy.typing import ArrayLike

from bayesseis.config.objects import as_file
from bayesseis.errors import InputError
from bayesseis.io.arrays import column, is_masked
from bayesseis.io.dispersion.curves import DispersionOptions, dispersion_curves, read_dispersion_table
from bayesseis.io.dispersion.overlap import note_repeats
from bayesseis.io.notes import Notes, counted
from bayesseis.targets.given import Given, read_only


class DispersionCurve(Given):
    """One observed branch of surface-wave dispersion.

    Parameters
    ----------
    period : s, in any order. Like the next two, a list, an array, or a column of pandas or xarray.
    velocity : km/s. Values that are masked or NaN are gaps, and are left out.
    sigma : standard errors, km/s: one for all or one for each. Without them, typical ones are assumed.
    wave : "rayleigh" or "love".
    type : "phase" or "group".
    mode : 0 for the fundamental.
    units : "m/s" if `velocity` and `sigma` are in those.

    Examples
    --------
    >>> DispersionCurve([10, 20, 40], [3.2, 3.6, 3.9], 0.02)
    <DispersionCurve: Rayleigh phase, mode 0, 3 periods of 10-40 s>
    """

    def __init__(
        self,
        period: ArrayLike,
        velocity: ArrayLike,
        sigma: ArrayLike | None = None,
        wave: str = "rayleigh",
        type: str = "phase",  # noqa: A002  (as in tables and entries)
        mode: int = 0,
        *,
        units: str = "km/s",
    ) -> None:
        options, place = (
            self._options(DispersionOptions, wave=wave, type=type, mode=mode, units=units),
            "DispersionCurve",
        )
        table = pd.DataFrame({"period": column(place, "period", period)})
        if table.empty:
            raise InputError(f"{place}: period is empty; give at least one")
        table["velocity"] = column(place, "velocity", velocity, len(table))
        table[table["period"].isna() & is_masked(period)] = 1.0, float("nan")  # a row with no velocity
        if sigma is not None:
            table["sigma"] = column(place, "sigma", sigma, len(table), spread=True)
        self._notes = Notes()
        rows = read_dispersion_table(as_file(table, f"<{place}>"), options)
        (self._observed,) = dispersion_curves(rows, options, self._notes)
        note_repeats([self._observed], self._notes)

    period = property(lambda self: read_only(self._observed.period), doc="s, without the gaps.")
    velocity = property(lambda self: read_only(self._observed.velocity), doc="km/s.")
    sigma = property(lambda self: read_only(self._observed.sigma), doc="km/s; NaN where none is stated.")
    wave = property(lambda self: self._observed.wave, doc="Rayleigh or Love, in lower case.")
    type = property(lambda self: self._observed.kind, doc="Phase or group, likewise.")
    mode = property(lambda self: self._observed.mode, doc="0 for the fundamental.")

    def __repr__(self) -> str:
        periods = f"{counted(self.period.size, 'period')} of {self.period.min():g}-{self.period.max():g} s"
        return f"<DispersionCurve: {self.wave.capitalize()} {self.type}, mode {self.mode}, {periods}>"
