"""The inverse of one splitting layer, tried on a pair of traces for every fast direction and delay.

Synthetic pulses and real records are measured by this same search. Traces are rows (2, sample): a first component, and
one 90 degrees clockwise from it. Angles count from the first. A delay of `lag` moves the fast wave `lag` samples later
and the slow one as many earlier, so the traces must reach `lags` samples beyond the window at both ends.
"""

from dataclasses import dataclass

import numpy as np

from bayesseis._jit import kernel
from bayesseis._types import Floats

ANGLES: Floats = np.arange(180.0)


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of the fast and slow components in the window, once the delay is undone: arrays (angle, lag)."""

    fast: Floats
    slow: Floats
    cross: Floats

    def energy_across(self, polarisation: float) -> Floats:
        """The energy at right angles to a direction (Silver and Chan 1991)."""
        turn = np.radians(ANGLES - polarisation)[:, None]
        return np.sin(turn) ** 2 * self.fast + np.cos(turn) ** 2 * self.slow + np.sin(2 * turn) * self.cross

    def least_eigenvalue(self) -> Floats:
        """The least energy across any direction."""
        return 0.5 * (self.fast + self.slow) - np.hypot(0.5 * (self.fast - self.slow), self.cross)

    def polarisation(self) -> Floats:
        """The direction of most energy."""
        return (ANGLES[:, None] + 0.5 * np.degrees(np.arctan2(2 * self.cross, self.fast - self.slow))) % 180

    def correlation(self) -> Floats:
        """Between the fast and slow waves, without its sign (Bowman and Ando 1987). A component that holds nothing
        but rounding error correlates with nothing."""
        return np.abs(self.cross) / np.sqrt(self.fast * self.slow + 1e-6 * (self.fast + self.slow) ** 2)


def lagged_covariance(traces: Floats, lags: int) -> Covariance:
    """For the lags from 0 to `lags`."""
    early, late, mixed = _moments(np.ascontiguousarray(traces), lags)
    fast, slow = _directions(ANGLES)
    pairs = ((fast, early, fast), (slow, late, slow), (fast, mixed, slow))
    return Covariance(*(np.einsum("ia,lij,ja->al", *pair, optimize=True) for pair in pairs))


def fast_and_slow(traces: Floats, lags: int, angle: float, lag: int) -> Floats:
    """The two components in the window, with that delay undone."""
    fast, slow = turned(traces, angle)
    end = traces.shape[1] - lags
    return np.array([fast[lags - lag : end - lag], slow[lags + lag : end + lag]])


def turned(traces: Floats, angle: float) -> Floats:
    """The components along a direction and 90 degrees clockwise from it."""
    return _directions(np.array(angle)) @ traces


def _directions(angles: Floats) -> Floats:
    cosine, sine = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    return np.array([[cosine, sine], [-sine, cosine]])


@kernel
def _moments(traces: Floats, lags: int) -> Floats:
    """Sums over the window (kind, lag, 2, 2) of early by early, late by late and early by late samples."""
    sums, count = np.zeros((3, lags + 1, 2, 2)), traces.shape[1] - 2 * lags
    for lag in range(lags + 1):
        early, late = traces[:, lags - lag :], traces[:, lags + lag :]
        for i in range(2):
            for j in range(2):
                first = second = third = 0.0
                for t in range(count):
                    first += early[i, t] * early[j, t]
                    second += late[i, t] * late[j, t]
                    third += early[i, t] * late[j, t]
                sums[0, lag, i, j], sums[1, lag, i, j], sums[2, lag, i, j] = first, second, third
    return sums
