"""The deterministic steps of Zhang, Ravat and Lowry (2020): density parameters, the crust's density, and aliasing."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bayesseis._types import Floats
from bayesseis.forward.lithosphere import Observer

_USUAL, _ALIKE = 0.02, 30.0  # g/cm3 by which density varies, and km over which; this damps what gravity hardly sees
_ITERATIONS, _SETTLED = 100, 2e-3


@dataclass(frozen=True, eq=False)
class Criteria:
    """The residual's r.m.s., and its correlation with what is modelled, over a range of trials."""

    best: Floats  # where the r.m.s. is least
    rms: float  # there
    correlation: float
    trials: list[Floats]  # of each parameter
    rms_of_trials: Floats
    correlation_of_trials: Floats


def least_rms(target: Floats, columns: Floats, fixed: Floats, ranges: list[tuple[float, float]]) -> Criteria:
    """Of target - columns (parameter, datum) times their parameters, with the mean taken off.

    What is modelled is that product and `fixed`. The trials span `ranges`, widened to hold the best.
    """
    target, columns, fixed = (values - values.mean(axis=-1, keepdims=True) for values in (target, columns, fixed))
    best = np.linalg.lstsq(columns.T, target, rcond=None)[0]
    trials = [
        np.linspace(min(low, b - 0.25 * (high - low)), max(high, b + 0.25 * (high - low)), 81)
        for b, (low, high) in zip(best, ranges, strict=True)
    ]
    basis = np.vstack([target, fixed, columns])
    products = basis @ basis.T / target.size

    def judged(values: Floats) -> tuple[Floats, Floats]:
        one = np.ones((*values.shape[:-1], 1))
        residual, model = (
            np.concatenate([one, 0 * one, -values], axis=-1),
            np.concatenate([0 * one, one, values], axis=-1),
        )
        own, shared, other = (
            np.einsum("...i,ij,...j", a, products, b)
            for a, b in ((residual, residual), (residual, model), (model, model))
        )
        return np.sqrt(np.maximum(own, 0)), shared / np.sqrt(np.maximum(own * other, 1e-30))

    rms, correlation = judged(best)
    return Criteria(
        best, float(rms), float(correlation), trials, *judged(np.stack(np.meshgrid(*trials, indexing="ij"), axis=-1))
    )


def high_pass(k: Floats, wavelength: float) -> Floats:
    """Butterworth's, of order 4; half the amplitude is left at `wavelength`."""
    ratio = (k * wavelength / (2 * np.pi)) ** 4
    return np.asarray(ratio / (1 + ratio))


def damping(k: Floats, noise: float) -> Floats:
    """The noise's power over the density's. `noise` is its standard deviation times the side of a cell, mGal km."""
    return np.asarray((noise / (_USUAL * _ALIKE)) ** 2 / (2 * np.pi) * (1 + (k * _ALIKE) ** 2) ** 1.5)


def inverse_gain(observer: Observer, k: Floats, top: float, bottom: float, noise: float) -> Floats:
    """g/cm3 for a mGal, in a flat layer."""
    gain = observer.layer_gain(k, top, bottom)
    return np.asarray(gain / (gain**2 + damping(k, noise)))


def invert_layer(
    observer: Observer, gravity: Floats, top: Floats, bottom: Floats, noise: float
) -> tuple[Floats, int | None]:
    """The density between two uneven surfaces that explains `gravity`, and the iterations; None if it has not settled.

    As in Caratori Tontini et al. (2008), each step inverts what is left as if the layer were flat, and Parker's series
    then predicts it as it is. Steps are sized for a layer that holds all of the true one, so that none can overshoot.
    """
    plane, k = observer.plane, observer.plane.wavenumber
    usual, most = (
        observer.layer_gain(k, float(np.median(top)), float(np.median(bottom))),
        observer.layer_gain(k, top.min(), bottom.max()),
    )
    stiffness = usual * most + damping(k, noise)
    density, left = np.zeros(plane.shape), gravity
    for count in range(1, _ITERATIONS + 1):
        step = plane.filtered(left, usual / stiffness) - plane.filtered(density, damping(k, noise) / stiffness)
        density += step
        if np.linalg.norm(step) <= _SETTLED * np.linalg.norm(density):
            return density, count
        left = gravity - observer.layer(top, bottom, density)
    return density, None


def moving_correlation(first: Floats, second: Floats, cells: int) -> Floats:
    """In a square window about each cell; NaN where half of it has no values, or one of the two does not vary."""
    known = np.isfinite(first) & np.isfinite(second)
    a, b = (np.where(known, values - values[known].mean(), 0.0) for values in (first, second))
    share, *sums = (ndimage.uniform_filter(v, cells, mode="constant") for v in (1.0 * known, a, b, a * a, b * b, a * b))
    mean_a, mean_b, aa, bb, ab = (total / np.maximum(share, 1e-9) for total in sums)
    spreads = aa - mean_a**2, bb - mean_b**2
    valid = known & (share > 0.5) & (spreads[0] > 1e-12) & (spreads[1] > 1e-12)
    return np.where(
        valid, (ab - mean_a * mean_b) / np.sqrt(np.where(valid, spreads[0] * spreads[1], 1.0)), np.nan
    ).clip(-1, 1)
