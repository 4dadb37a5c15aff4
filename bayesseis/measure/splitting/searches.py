"""One shear wave's splitting by three searches, with its intensity, a test for a null and a grade."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import fdtri

from bayesseis._types import Bools, Floats
from bayesseis.data.observations import FAIR_ERRORS
from bayesseis.earth.axes import apart
from bayesseis.forward.splitting import ANGLES, Covariance, fast_and_slow, lagged_covariance, turned

Method = Literal["energy", "eigenvalue", "correlation"]
METHODS: tuple[Method, ...] = ("energy", "eigenvalue", "correlation")
LAGS = 160  # steps of delay; a step is two samples

_QUIETEST = 0.01**2  # the least share of the energy that is taken as noise
_LEAST_FREEDOM = 5.0  # an estimate below this is mostly chance, and would make a clear split a null
_OFF_RADIAL = 10.0  # degrees
# The most that a split of each grade may have in phi_error, dt_error and 1 / snr; a null is graded by the last alone.
_GRADES = {"good": (10.0, 0.25, 1 / 5), "fair": (*FAIR_ERRORS, 1 / 3)}


@dataclass(frozen=True, eq=False)
class Search:
    """One method's result. Arrays are (ANGLES, delay)."""

    misfit: Floats  # over that at the edge of the 95 % region
    phi: float
    dt: float
    polarisation: float
    corrected: Floats  # the motion along and across that, with the splitting undone
    freedom: float  # degrees of freedom of what is left across it
    delays: Floats

    @property
    def region(self) -> Bools:
        return self.misfit <= 1

    @property
    def errors(self) -> tuple[float, float]:
        """Standard errors of phi and dt: a quarter of the region's extent."""
        angles, delays = ANGLES[self.region.any(axis=1)], self.delays[self.region.any(axis=0)]
        arc = 180 - np.diff(angles, append=angles[0] + 180).max()
        return float(arc + 1) / 4, float(np.ptp(delays) + self.delays[1]) / 4


@dataclass(frozen=True, eq=False)
class Splitting:
    """All that was measured in one window."""

    searches: dict[Method, Search]
    method: Method  # that of the result
    polarisation: float
    motion: Floats  # in the window, along and across the polarisation
    null: bool
    quality: str
    q: float
    snr: float
    period: float
    intensity: float
    intensity_error: float
    second_order: float  # s^2
    second_order_error: float

    @property
    def result(self) -> Search:
        return self.searches[self.method]


def measure_window(traces: Floats, step: float, radial: float | None, method: Method = "eigenvalue") -> Splitting:
    """From north and east motion that reaches `LAGS` samples beyond the window at both ends.

    `radial` is the polarisation before splitting, if it is known. Minimum energy needs it.
    """
    traces = traces / np.abs(traces).max()
    covariance = lagged_covariance(traces, LAGS)
    wanted = [name for name in METHODS if radial is not None or name != "energy"]
    searches = {name: _search(name, traces, covariance, step, radial) for name in wanted}
    free = searches["eigenvalue"]
    reference = searches["energy"] if method == "energy" else free
    q = _quality_factor(reference, searches["correlation"])
    # Either no delay at all fits, or the methods disagree as they do on a null and the delay has no bound.
    null = bool(free.region[0, 0] or (q < 0 and reference.region[:, -1].any()))
    # A null's best fit is arbitrary, and can turn the polarisation; the motion as it is cannot.
    polarisation = float(covariance.polarisation()[0, 0]) if null else free.polarisation
    if radial is not None:
        worse = covariance.energy_across(radial).min() > _edge(covariance.least_eigenvalue().min(), free.freedom)
        polarisation = polarisation if worse and apart(radial, polarisation) > _OFF_RADIAL else radial

    motion, rate = (turned(part, polarisation)[:, LAGS:-LAGS] for part in (traces, np.gradient(traces, step, axis=1)))
    along, across = motion if null else reference.corrected
    snr = float(np.abs(along).max() / (2 * np.sqrt(np.mean(across**2) + _QUIETEST * np.mean(along**2))))
    figures = (0.0, 0.0, 1 / snr) if null else (*searches[method].errors, 1 / snr)
    quality = next((grade for grade, most in _GRADES.items() if np.less_equal(figures, most).all()), "poor")
    if not null and reference.dt == reference.delays[-1]:
        quality = "poor"
    elif null and q > 0 and quality == "good":
        quality = "fair"
    period = float(2 * np.pi * np.linalg.norm(motion[0]) / np.linalg.norm(rate[0]))
    intensity = _projections(motion, free.corrected[1], step)
    return Splitting(searches, method, polarisation, motion, null, quality, q, snr, period, *intensity)


def _search(method: Method, traces: Floats, covariance: Covariance, step: float, radial: float | None) -> Search:
    floor = _QUIETEST * (covariance.fast + covariance.slow)[0, 0]
    if method == "correlation":
        misfit = 1 - covariance.correlation() ** 2 + _QUIETEST
    elif method == "energy" and radial is not None:
        misfit = covariance.energy_across(radial) + floor
    else:
        misfit = covariance.least_eigenvalue() + floor
    row, lag = (int(index) for index in np.unravel_index(misfit.argmin(), misfit.shape))
    polarisation = radial if method == "energy" and radial is not None else float(covariance.polarisation()[row, lag])
    corrected = turned(fast_and_slow(traces, LAGS, ANGLES[row], lag), polarisation - ANGLES[row])
    freedom, delays = _freedom(corrected[1]), 2 * step * np.arange(LAGS + 1.0)
    misfit = misfit / _edge(misfit[row, lag], freedom)
    return Search(misfit, float(ANGLES[row]), float(delays[lag]), polarisation, corrected, freedom, delays)


def _freedom(noise: Floats) -> float:
    """Of a sum of squares of coloured noise: Silver and Chan's (1991) estimate, with the 4/3 of Walsh et al. (2013)."""
    power = np.abs(np.fft.rfft(noise)) ** 2 + 1e-100
    power[0] /= 2
    return max(float(2 * (2 * power.sum() ** 2 / (4 / 3 * np.sum(power**2)) - 1)), _LEAST_FREEDOM)


def _edge(least: float, freedom: float) -> float:
    """The misfit that bounds the 95 % region of two parameters, by an F test."""
    return float(least * (1 + 2 / (freedom - 2) * fdtri(2, freedom - 2, 0.95)))


def _quality_factor(search: Search, correlation: Search) -> float:
    """Wüstefeld et al. (2010): 1 where two methods agree; -1 where correlation finds no delay, 45 degrees off."""
    ratio, turn = correlation.dt / max(search.dt, search.delays[1]), apart(search.phi, correlation.phi) / 45
    from_null, from_split = (min(np.sqrt(2) * np.hypot(ratio - x, turn - y), 1.0) for x, y in ((0, 1), (1, 0)))
    return float(from_null - 1 if from_null < from_split else 1 - from_split)


def _projections(motion: Floats, noise: Floats, step: float) -> list[float]:
    """Chevrot's (2000) intensity and its second order, as `pulse_projections` predicts them, each with its error.

    Both project the transverse on a derivative of the radial. `noise` stands for the radial's, which would weaken them.
    """
    (radial, transverse), rates = motion, np.gradient([motion[0], noise], step, axis=1)
    bends = np.diff([radial, noise], 2, axis=1) / step**2
    bends = np.pad(bends, [(0, 0), (1, 1)], "edge")
    bends -= bends[0] @ radial / (radial @ radial) * np.array([radial, noise])
    design = np.column_stack([radial, rates[0], bends[0]])
    left, found = transverse - design @ np.linalg.lstsq(design, transverse, rcond=None)[0], []
    for shape, hiss in (-rates / 2, bends / 4):
        power = max(shape @ shape - hiss @ hiss, 0.5 * shape @ shape)
        found += [transverse @ shape / power, np.sqrt(left @ left * (shape @ shape) / (_freedom(left) - 3)) / power]
    return [float(value) for value in found]
