"""A receiver function from arrays, or from an ObsPy trace."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesseis._types import Bools
from bayesseis.config.objects import as_file
from bayesseis.errors import InputError
from bayesseis.io.arrays import column, is_masked
from bayesseis.io.notes import Notes, counted
from bayesseis.io.rf.any_format import read_rf, stated_trace
from bayesseis.io.rf.conversions import check_conversions
from bayesseis.io.rf.pulses import check_pulses
from bayesseis.io.rf.trace import RFOptions, convert
from bayesseis.targets.given import Given, read_only

_PLACE = "ReceiverFunction"


class ReceiverFunction(Given):
    """One observed receiver function, of an event or a stack.

    Parameters
    ----------
    time : s after direct P, or before direct S. Like `amplitude` and `sigma`, a list, an array, or a column of
        pandas or xarray.
    amplitude : 1/s: radial over vertical, with a pulse of unit area, as `receiver_function` gives it. Masked samples
        are gaps, and are not fitted.
    slowness : s/km.
    gauss : a in the filter exp(-omega^2 / 4 a^2). It is 2.5 unless you give `filter` or `pulse`.
    sigma : standard errors, one for all or one for each.
    phase : "P" or "S". In an S trace the Moho is a positive pulse at a positive time.
    back_azimuth : degrees. With the slowness, it tells which traces are of one event.
    transverse : the event's transverse trace, at the same times. Many from all sides show dip and anisotropy.
    **conventions : `normalization`, `rotation`, `incidence`, `slowness_units`, `p_time`, `time_units`, `sp_time`,
        `moho_sign`, `polarity` or `filter`, as in an entry; or `pulse`, as a pair of times and amplitudes.

    Examples
    --------
    >>> time = np.arange(-5, 30, 0.1)
    >>> ReceiverFunction(time, 0.6 * np.exp(-((2.5 * time) ** 2)), slowness=0.06, gauss=2.5)
    <ReceiverFunction: a = 2.5, slowness 0.06 s/km, -5 to 29.9 s>
    """

    def __init__(
        self,
        time: ArrayLike,
        amplitude: ArrayLike,
        slowness: float = 0.06,
        gauss: float | None = None,
        sigma: ArrayLike | None = None,
        phase: str = "P",
        *,
        back_azimuth: float | None = None,
        transverse: ArrayLike | None = None,
        **conventions: Any,
    ) -> None:
        gauss = 2.5 if gauss is None and not conventions.keys() & {"filter", "pulse"} else gauss
        self._stated = self._options(RFOptions, phase=phase, slowness=slowness, gauss=gauss, **conventions)
        self._notes = Notes()
        table = pd.DataFrame({"time": column(_PLACE, "time", time)})
        table["amplitude"] = column(_PLACE, "amplitude", amplitude, len(table))
        gaps = np.broadcast_to(is_masked(amplitude) | is_masked(time), len(table))
        if gaps.all():
            raise InputError(f"{_PLACE}: there is no sample that is not masked; give the whole receiver function")
        if sigma is not None:
            table["sigma"] = column(_PLACE, "sigma", sigma, len(table), spread=True)
        if back_azimuth is not None:
            table["back_azimuth"] = column(_PLACE, "back_azimuth", back_azimuth, 1)[0]
        for name, given in (("time", time), ("amplitude", amplitude)):
            table[name] = table[name].mask(np.broadcast_to(is_masked(given), len(table)), table[name].interpolate())
        inner = slice(int(gaps.argmin()), len(table) - int(gaps[::-1].argmin()))
        self._observed = read_rf(as_file(table[inner], f"<{_PLACE}>"), self._stated, None, self._notes)[0].rf
        order = slice(None, None, -1 if table["time"][inner.start] > table["time"][inner.stop - 1] else 1)
        self._mark(gaps[inner][order])
        if transverse is not None:
            across, along = (
                column(_PLACE, "transverse", transverse, len(table))[inner][order],
                table["amplitude"][inner],
            )
            if back_azimuth is None or self.phase == "S" or not np.isfinite(across).all():
                raise InputError(f"{_PLACE}: transverse is for a P trace with a back_azimuth; give that, and no gaps")
            across *= -1 if self._stated.polarity == "reversed" else 1
            self._observed = replace(self._observed, transverse=across * np.ptp(self.amplitude) / np.ptp(along))

    @classmethod
    def from_trace(cls, trace: Any, **options: Any) -> Self:
        """From an ObsPy trace, whose headers are read as those of its file would be.

        These may be the SAC headers of `measure.rf`, CPS, EARS or seispy, or the stats of the rf package.

        Parameters
        ----------
        trace : the receiver function.
        **options : keys of an `rf` entry of the configuration. A trace with no such headers needs `gauss`, `slowness`
            in s/km, and `p_time` in s after its first sample.

        Returns
        -------
        The receiver function.

        Examples
        --------
        >>> import obspy
        >>> trace = obspy.Trace(0.6 * np.exp(-((2.5 * np.arange(-5, 30, 0.1)) ** 2)), {"delta": 0.1})
        >>> ReceiverFunction.from_trace(trace, gauss=2.5, slowness=0.06, p_time=5.0)
        <ReceiverFunction: a = 2.5, slowness 0.06 s/km, -5 to 29.9 s>
        """
        self = cls.__new__(cls)
        self._stated, self._notes = cls._options(RFOptions, **options), Notes()
        stated, gaps = stated_trace(trace, self._stated, self._notes)
        self._observed = convert(stated, self._stated, self._notes)
        self._mark(gaps)
        return self

    def _mark(self, gaps: Bools) -> None:
        """The samples that bridge a gap get an infinite error."""
        if gaps.any():
            rf, gaps = self._observed, gaps[:: -1 if self._stated.sp_time == "negative" else 1]
            self._observed = replace(rf, sigma=np.where(gaps, np.inf, np.nan if rf.sigma is None else rf.sigma))
            self._notes.add(f"{counted(int(gaps.sum()), 'masked sample')} left out", rf.source)

    @classmethod
    def _check_together(cls, given: Sequence[Self], notes: Notes) -> None:
        ways = [
            (each.phase, each._stated.p_time is None, each._stated.sp_time, each._stated.moho_sign) for each in given
        ]
        for way in dict.fromkeys(ways):
            alike = [each for each, own in zip(given, ways, strict=True) if own == way]
            check_pulses([each._observed for each in alike], alike[0]._stated, notes)
        for polarity in dict.fromkeys(each._stated.polarity for each in given):
            traces = [each._observed for each in given if each._stated.polarity == polarity]
            check_conversions(traces, RFOptions(polarity=polarity), notes)

    time = property(lambda self: read_only(self._observed.time), doc="s after direct P, or before direct S.")
    amplitude = property(lambda self: read_only(self._observed.amplitude), doc="1/s, with a pulse of unit area.")
    sigma = property(lambda self: read_only(self._observed.sigma), doc="None if not stated; infinite in a gap.")
    slowness = property(lambda self: self._observed.slowness, doc="s/km.")
    gauss = property(lambda self: self._observed.gauss, doc="a in the filter exp(-omega^2 / 4 a^2).")
    phase = property(lambda self: self._observed.phase, doc="P or S.")

    def __repr__(self) -> str:
        span = f"{self.time[0]:.4g} to {self.time[-1]:.4g} s"
        pulse = "S, " * (self.phase == "S") + str(self._observed.filter or f"a = {self.gauss:g}")
        return f"<ReceiverFunction: {pulse}, slowness {self.slowness:.4g} s/km, {span}>"
