"""The posterior of a few coefficients that scale maps, when what they leave is correlated in space.

    data = columns @ coefficients + a Matérn field + white noise + each coefficient times its column's own error

The columns are posterior means, so their errors are independent of them, widen the noise and bias nothing. Given the
field's size, length and smoothness and the noise, the coefficients are Gaussian. Those four are sampled by importance.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special, stats
from scipy.spatial.distance import cdist

from bayesseis._types import Floats
from bayesseis.jobs.scheduler import Report

Conditional = Callable[[Floats], tuple[float, Floats, Floats]]

DRAWS = 4000
_TRIALS = (100, 100, 200)  # of the four, in each round
_USUAL_CALLS = 700  # of those trials and the searches before them
_SPREADS = np.array([1.5, 1.2, 0.5, 1.5])  # of their logarithms' priors
_SMOOTHNESS = (0.3, 4.0)
_TABLE = 1500  # distances


class Term(NamedTuple):
    column: Floats
    mean: float  # of the coefficient's prior
    sd: float
    held: bool = False  # the data do not change that prior, though its spread reaches the other coefficients


@dataclass(frozen=True, eq=False)
class Regression:
    coefficients: Floats  # (draw, coefficient)
    field: Floats  # (draw, 4): r.m.s., length in km, smoothness, and the white noise's r.m.s.
    effective: float  # independent trials of those


def regress(
    places: Floats,
    data: Floats,
    terms: Sequence[Term],
    errors: Mapping[tuple[int, int], Floats],
    random: np.random.Generator,
    report: Report = lambda *_: None,
) -> Regression:
    """A constant is fitted too. `errors` are the covariances of one column's error with its own or a later one's.

    They count with the coefficients' mean products from an earlier fit, so errors that are overstated widen the
    posterior, but cannot pull it toward zero.
    """
    columns, prior = np.array([term.column for term in terms]), np.array([(term.mean, term.sd) for term in terms])
    held = np.array([*(term.held for term in terms), False])
    apart = cdist(places, places)
    entries = min(4 * data.size, _TABLE)
    distances = apart.max() * np.linspace(0, 1, entries) ** 2
    below = np.minimum((entries - 1) * np.sqrt(apart / apart.max()), entries - 2).astype(np.intp)
    beyond = (apart - distances[below]) / np.diff(distances)[below]
    target = data - prior[:, 0] @ columns
    design = np.vstack(
        [columns * prior[:, 1:], np.full(data.size, 10 * (abs(target.mean()) + target.std()) + 1), target]
    ).T
    size = max(float(np.std(target - design[:, :-1] @ np.linalg.lstsq(design[:, :-1], target, rcond=None)[0])), 1e-3)
    centre, carried = np.log([size, 0.1 * apart.max(), 1.2, 0.05 * size]), np.zeros(apart.shape)
    calls = itertools.count()

    def conditional(logarithms: Floats) -> tuple[float, Floats, Floats]:
        """The log posterior of the four, and the standardised coefficients' mean and a root of their covariance."""
        report(next(calls) / _USUAL_CALLS, "trying covariances of the residual")
        sd, length, smoothness, noise = np.exp(np.clip(logarithms, centre - 6 * _SPREADS, centre + 6 * _SPREADS))
        table = sd**2 * _matern(distances / length, float(np.clip(smoothness, *_SMOOTHNESS)))
        covariance = table.take(below) + np.diff(table).take(below) * beyond + carried
        covariance.flat[:: data.size + 1] += noise**2 + (0.01 * sd) ** 2
        try:
            root = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            return -1e10, np.zeros(len(prior) + 1), np.eye(len(prior) + 1)
        whitened = linalg.solve_triangular(root, design, lower=True, check_finite=False)
        matrix, values = whitened[:, :-1][:, ~held], whitened[:, -1]
        precision = linalg.cholesky(matrix.T @ matrix + np.eye(matrix.shape[1]))
        mean, spread = np.zeros(held.size), np.eye(held.size)
        mean[~held] = linalg.cho_solve((precision, False), matrix.T @ values)
        spread[np.ix_(~held, ~held)] = linalg.inv(precision)
        if held.any():
            spread[np.ix_(~held, held)] = -linalg.cho_solve((precision, False), matrix.T @ whitened[:, :-1][:, held])
        misfit = (
            ((values - matrix @ mean[~held]) ** 2).sum() + mean @ mean + (((logarithms - centre) / _SPREADS) ** 2).sum()
        )
        return float(-0.5 * misfit - np.log(np.diag(root)).sum() - np.log(np.diag(precision)).sum()), mean, spread

    best = centre
    for _ in range(2 if errors else 0):
        best = _mode(conditional, best)
        _, mean, spread = conditional(best)
        root = np.column_stack([prior[:, 0] + prior[:, 1] * mean[:-1], prior[:, 1:] * spread[:-1]])
        half = np.sum([(1 - 0.5 * (i == j)) * (root[i] @ root[j]) * error for (i, j), error in errors.items()], axis=0)
        sizes, shapes = np.linalg.eigh(half + half.T)  # interpolation can leave a size just under 0
        carried = (shapes * np.maximum(sizes, 0)) @ shapes.T
    best = _mode(conditional, best)
    middle, shape = best, spread_at(lambda trial: -conditional(trial)[0], best, _SPREADS.max())
    for count in _TRIALS:
        proposal = stats.multivariate_t(middle, shape, df=6, seed=random)
        trials = proposal.rvs(count)
        found = [conditional(trial) for trial in trials]
        weights = special.softmax(np.array([each[0] for each in found]) - proposal.logpdf(trials))
        middle, shape = weights @ trials, 0.3 * shape + np.cov(trials.T, aweights=weights, bias=True)
    chosen = random.choice(len(trials), DRAWS, p=weights)
    normal = random.standard_normal((DRAWS, len(prior) + 1))
    draws = np.array([found[i][1] + found[i][2] @ z for i, z in zip(chosen, normal, strict=True)])
    field = np.exp(trials[chosen])
    field[:, 2] = field[:, 2].clip(*_SMOOTHNESS)
    return Regression(prior[:, 0] + prior[:, 1] * draws[:, :-1], field, float(1 / (weights**2).sum()))


def _matern(lengths: Floats, smoothness: float) -> Floats:
    x = np.maximum(np.sqrt(2 * smoothness) * lengths, 1e-12)
    return np.asarray(2 ** (1 - smoothness) / special.gamma(smoothness) * x**smoothness * special.kv(smoothness, x))


def _mode(conditional: Conditional, start: Floats) -> Floats:
    simplex = start + np.vstack([np.zeros(4), 0.5 * np.eye(4)])
    options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.1, "maxfev": 250}
    return np.asarray(optimize.minimize(lambda x: -conditional(x)[0], start, method="Nelder-Mead", options=options).x)


def spread_at(cost: Callable[[Floats], float], mode: Floats, widest: float) -> Floats:
    """The covariance of four numbers from the curvature of minus their log density, and nowhere wider than `widest`."""
    steps, hessian = 0.05 * np.eye(4), np.zeros((4, 4))
    for i, j in zip(*np.triu_indices(4), strict=True):
        corners = (a * b * cost(mode + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1))
        hessian[i, j] = hessian[j, i] = sum(corners) / 0.01
    sizes, axes = np.linalg.eigh(hessian)
    return np.asarray((axes / np.maximum(sizes, widest**-2)) @ axes.T)
