"""One seismogram's fit, and the linear constraints that it gives (van der Lee and Nolet 1997, appendix A.1).

The unknowns are counted in their prior deviations. They are the path's mean change of Vs at `KNOTS` and of its Moho;
then what a source, a path and a sensor leave open: a time, a phase, a gain, the overtones' gain, and a slope over
frequency; then the source's depth, and the three parts of its tensor that a Rayleigh wave on this path shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from bayesseis._types import Floats
from bayesseis.forward.mode_sum import Spectra, Waves, cosine_taper
from bayesseis.linear import lsqr
from bayesseis.linear.lsqr import Equations
from bayesseis.tomography.waveform.long_period import OVERTONES, Displacement

KNOTS = np.array([0.0, 30, 60, 100, 150, 200, 260, 330, 410, 500, 580, 660, 800, 1000, 1300])  # km; the last stays 0
SPREADS = np.array([5, 5, 4, 4, 4, 3.5, 3, 2.5, 2, 2, 2, 1.5, 1, 0.7, 700]) / 100  # of Vs, and of the Moho in km
EARTHLY = SPREADS.size
GAIN, SOURCE, SIZE = EARTHLY + 2, EARTHLY + 5, EARTHLY + 9
GAIN_SPREAD = 8.0  # of its logarithm: it is free, so that wrong units show as such
_OPEN = (0.15, GAIN_SPREAD, 0.25, 0.3)  # radians, then logarithms of amplitude
_WATER = 0.3  # of the envelope's peak, added to it before it divides
_LEAST_MISFIT = 0.03  # added to a window's when its errors are found: no great-circle synthetic is better
USEFUL = 0.5  # a constraint whose error is over twice the prior's spread is left out


@dataclass(frozen=True, eq=False)
class WaveWindow:
    """Their operator R and weight w. The weighted record has unit energy."""

    kind: str
    band: tuple[float, float]
    span: tuple[float, float]
    size: int  # of the whole time axis
    rows: slice
    passed: Floats  # the filter, up to its last frequency
    taper: Floats
    weights: Floats
    data: Floats
    count: float  # of independent samples
    level: float = 0.1  # the misfit that noise is expected to leave

    @classmethod
    def of(cls, record: Displacement, kind: str, band: tuple[float, float], span: tuple[float, float]) -> Self:
        time, size = record.time, record.samples.size
        held = time[np.isfinite(record.samples)]
        span = max(span[0], float(held[0])), min(span[1], float(held[-1]))
        rows, passed = (
            slice(*np.searchsorted(time, span)),
            cosine_taper(record.frequency[record.frequency < band[1]], band),
        )
        analytic, taper = (
            fft.ifft(2 * passed * record.spectrum[: passed.size], size)[rows],
            cosine_taper(time[rows], span),
        )
        weights = taper / (np.abs(analytic) + _WATER * np.abs(analytic * taper).max())
        weights /= np.linalg.norm(weights * analytic.real)
        energy, power = np.abs(weights * analytic) ** 2, np.abs(fft.rfft(weights * analytic.real, size)) ** 2
        count = 2 * (energy.sum() ** 2 / (energy @ energy)) * (power.sum() ** 2 / (power @ power)) / size
        return cls(kind, band, span, size, rows, passed, taper, weights, weights * analytic.real, float(count))

    def traces(self, spectra: Spectra) -> Floats:
        return np.asarray(
            fft.irfft(spectra[:, : self.passed.size] * self.passed, self.size)[:, self.rows] * self.weights
        )


class Constraints(NamedTuple):
    """Independent, and weighted to unit error: `data` @ (weighted residuals) is the value of each."""

    directions: Floats  # (constraint, earthly unknown): the Hessian's eigenvectors
    errors: Floats  # along them, in prior deviations
    data: Floats  # (constraint, sample)


@dataclass(frozen=True, eq=False)
class Fitting:
    waves: Waves  # on the record's frequencies and time axis, with slopes for the earthly unknowns
    about: Floats  # those unknowns of the model that the waves are of
    frequency: Floats
    time_error: float
    windows: Sequence[WaveWindow] = ()

    @cached_property
    def _open(self) -> list[Spectra]:
        """For each window, the derivatives of the spectrum's logarithm by the five unknowns that are left open."""
        found = []
        for window in self.windows:
            own = self.frequency[: window.passed.size]
            rows = -2j * np.pi * own, 1j, 1.0, float(window.kind == OVERTONES), np.log(own.clip(1e-9) / 0.02)
            found.append(np.array(np.broadcast_arrays(*rows)) * np.array([self.time_error, *_OPEN])[:, None])
        return found

    @property
    def _highest(self) -> int:
        return max(window.passed.size for window in self.windows)

    @cached_property
    def _scales(self) -> Floats:
        return np.concatenate([np.full(w.data.size, np.sqrt(w.count / w.level)) for w in self.windows])

    def predicted(self, models: Floats) -> list[Floats]:
        """(model, sample) of each window."""
        spectra = self.waves.spectra(models[:, :EARTHLY] - self.about, models[:, SOURCE:], self._highest)
        return [
            window.traces(spectra[:, : own.shape[1]] * np.exp(models[:, EARTHLY:SOURCE] @ own))
            for window, own in zip(self.windows, self._open, strict=True)
        ]

    def misfits(self, models: Floats) -> Floats:
        """(model, window): the share of the weighted record's energy that is left."""
        pairs = zip(self.windows, self.predicted(models), strict=True)
        return np.transpose([((window.data - traces) ** 2).sum(axis=1) for window, traces in pairs])

    def chi_squared(self, models: Floats) -> Floats:
        return np.asarray(self.misfits(models) @ [window.count / window.level for window in self.windows])

    def linearised(self, model: Floats, waves: Waves | None = None) -> tuple[Floats, Floats]:
        """Weighted residuals and derivatives. `waves` of this very model may bring other slopes than the unknowns'."""
        changes = np.zeros((1, waves.slopes.shape[2])) if waves else (model[:EARTHLY] - self.about)[None]
        spectra, parts = (waves or self.waves).spectra(changes, model[None, SOURCE:], self._highest, derive=True), []
        for window, own in zip(self.windows, self._open, strict=True):
            scaled = spectra[:, : own.shape[1]] * np.exp(model[EARTHLY:SOURCE] @ own)
            parts.append(window.traces(np.insert(scaled, SOURCE - SIZE, scaled[0] * own, axis=0)))
        traces = np.hstack(parts) * self._scales
        return np.concatenate([window.data for window in self.windows]) * self._scales - traces[0], traces[1:].T

    def fitted(self, start: Floats, *, earthly: bool = True) -> Floats:
        """By Gauss-Newton; without `earthly`, of the source's and the sensor's unknowns alone."""
        damping = np.where((np.arange(SIZE) >= EARTHLY) | earthly, 1.0, 1e4)
        prior = Equations(np.diag(damping), damping * start * (damping > 1))

        def equations(model: Floats) -> Equations:
            residuals, matrix = self.linearised(model)
            return Equations(matrix, residuals + matrix @ model)

        bounds = np.full(SIZE, -4.0), np.full(SIZE, 4.0)
        return lsqr.iterate(start, equations, self.chi_squared, [prior], bounds, 12, lsqr.solve_small).model

    def levelled(self, model: Floats) -> Self:
        """With each window's noise found from its misfit, and from how many unknowns it has fitted."""
        matrix = self.linearised(model)[1]
        taken = np.einsum("ij,ji->i", matrix, np.linalg.solve(matrix.T @ matrix + np.eye(SIZE), matrix.T))
        shares = np.split(taken, np.cumsum([window.data.size for window in self.windows[:-1]]).astype(int))
        windows = [
            replace(window, level=misfit / max(1 - share.sum() / window.count, 0.25) + _LEAST_MISFIT)
            for window, misfit, share in zip(self.windows, self.misfits(model[None])[0], shares, strict=True)
        ]
        return replace(self, windows=windows)

    def covariance(self, model: Floats) -> Floats:
        matrix = self.linearised(model)[1]
        return np.asarray(np.linalg.inv(matrix.T @ matrix + np.eye(SIZE)))

    def constraints(self, model: Floats) -> Constraints:
        """The Hessian of the data alone is diagonalised, once the unknowns that are not the Earth's are summed over."""
        earthly, others = np.split(self.linearised(model)[1], [EARTHLY], axis=1)
        freed = earthly - others @ np.linalg.solve(others.T @ others + np.eye(others.shape[1]), others.T @ earthly)
        values, vectors = np.linalg.eigh(earthly.T @ freed)
        kept = np.flatnonzero(values >= USEFUL**2)[::-1]
        errors = values[kept] ** -0.5
        return Constraints(vectors.T[kept], errors, (freed @ vectors[:, kept] * errors).T)
