"""One dispersion curve from a source of short periods and one of long periods (Maceira and Ammon 2009)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Curve

_SHARPNESS = 0.5  # 1/s: epsilon, as Chai et al. (2022) set it
_TRIALS = 41


def long_share(period: Floats, transition: Floats | float) -> Floats:
    """The weight of the long-period source."""
    return np.sin(np.pi / 4 * (1 + np.tanh(_SHARPNESS * (period - transition)))) ** 2


def blend(short: Sequence[Curve], long: Sequence[Curve]) -> Curve:
    """Curves of one branch, joined at the period that makes the result smoothest.

    Where only one side has data, those are kept whole.
    """
    period = np.unique(np.concatenate([curve.period for curve in (*short, *long)]))
    (first, first_sigma), (second, second_sigma) = _on(period, short), _on(period, long)
    both = np.isfinite(first + second)
    transitions = np.linspace(period[both].min(), period[both].max(), _TRIALS) if both.any() else period[:1]
    shares = np.where(both, long_share(period, transitions[:, None]), np.isfinite(second))
    curves = (1 - shares) * np.nan_to_num(first) + shares * np.nan_to_num(second)
    best = int(np.argmin((np.diff(curves, axis=1) ** 2 / np.diff(np.log(period))).sum(axis=1)))
    sigma = np.where(shares[best] > 0.5, second_sigma, first_sigma)
    return replace(short[0], period=period, velocity=curves[best], sigma=sigma, source="blended maps")


def _on(period: Floats, curves: Sequence[Curve]) -> tuple[Floats, Floats]:
    """The mean velocity and error of the curves that span each period; NaN where none does."""
    rows = np.full((2, len(curves), period.size), np.nan)
    for index, curve in enumerate(curves):
        order = np.argsort(curve.period)
        for row, values in zip(rows, (curve.velocity, curve.sigma), strict=True):
            row[index] = np.interp(np.log(period), np.log(curve.period[order]), values[order], np.nan, np.nan)
    with np.errstate(invalid="ignore"):
        velocity, sigma = np.nansum(rows, axis=1) / np.isfinite(rows).sum(axis=1)
    return velocity, sigma
