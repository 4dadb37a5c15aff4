"""The regularisation under which the data of a large problem are most probable.

The regularisation is a Gaussian prior of precision Q. For each of its settings t, the slope of the log evidence is
(E[m' Q_t m] - m' Q_t m) / 2, where m is the solution and the mean is over data that the prior itself would give. A few
simulated Earths estimate that mean. The curvature is the average information of Gilmour, Thompson and Cullis (1995).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.linear import lsqr
from bayesseis.linear.resolution import Problem
from bayesseis.linear.trials import Precision, Trial, solve_trials

Roots = Callable[[Floats], Sequence[Any]]  # from the settings' logarithms to matrices B, whose B'B sum to Q

PROBES = 7
_TOLERANCE, _NUDGE = 1e-2, 1e-4
_PRIOR_TOLERANCE = 1e-3  # an Earth's long waves hold most of its variance, and converge last
_LONGEST, _REACH = 1.2, 3.0  # step of a logarithm; how far it may go, in its prior's spreads


class Solved(NamedTuple):
    """Columns of unknowns. They are the guess for the next round."""

    earths: Floats
    models: Floats


def _under_prior(problem: Problem, sides: Floats, guess: Solved | None) -> Floats:
    precision = Precision(problem.regularisation)
    return lsqr.conjugate_gradients(precision, sides, guess.earths if guess else None, _PRIOR_TOLERANCE)


def simulate(problem: Problem, seed: int, guess: Solved | None) -> tuple[Solved, Floats]:
    """Solutions for the real data, then for `PROBES` Earths from the prior; and the weighted residuals of each."""
    random, ((matrix, observed),) = np.random.default_rng([seed, 3]), problem.data
    sides = sum(b.matrix.T @ random.standard_normal((b.target.size, PROBES)) for b in problem.regularisation)
    earths = _under_prior(problem, np.asarray(sides), guess)
    data = np.column_stack([observed, matrix @ earths + random.standard_normal((observed.size, PROBES))])
    models = _solutions(problem, data, guess)
    return Solved(earths, models), data - matrix @ models


def respond(problem: Problem, pulls: Floats, guess: Solved | None) -> Solved:
    """The prior's covariance less the posterior's, times columns of `pulls`."""
    earths = _under_prior(problem, pulls, guess)
    return Solved(earths, _solutions(problem, problem.data[0].matrix @ earths, guess))


def _solutions(problem: Problem, data: Floats, guess: Solved | None) -> Floats:
    ones, guesses = [1.0] * len(problem.regularisation), guess.models.T if guess else [None] * data.shape[1]
    trials = [Trial(ones, data=column, guess=own) for column, own in zip(data.T, guesses, strict=True)]
    return np.column_stack([found.model for found in solve_trials(problem, trials, _TOLERANCE)])


def pulls_of(roots: Roots, settings: Floats, models: Floats) -> Floats:
    """(setting, unknown, model): Q_t times columns of models."""
    here, *nudged = (
        sum(root.T @ (root @ models) for root in roots(settings + step))
        for step in _NUDGE * np.eye(settings.size + 1, settings.size, -1)
    )
    return (np.reshape(nudged, (settings.size, *models.shape)) - here) / _NUDGE


def newton_step(squares: Floats, information: Floats, departures: Floats, spreads: Floats) -> Floats:
    """`squares` are m' Q_t m (setting, model), the real data's first.

    Each logarithm has a normal prior with one of the `spreads`, from whose middle it has these `departures`. The prior
    is cut off, since an Earth that lacks some kind of structure altogether would drive a setting on without end.
    """
    slope = 0.5 * (squares[:, 1:].mean(axis=1) - squares[:, 0]) - departures / spreads**2
    values, axes = np.linalg.eigh(0.5 * (information + information.T))
    is_held = departures * np.sign(slope) >= 0.999 * _REACH * spreads
    curvature = (axes * np.abs(values)) @ axes.T + np.diag(1e12 * is_held)
    for caution in 2.0 ** np.arange(30):  # as Levenberg's, so that a setting in doubt does not hold up the others
        step = np.linalg.solve(curvature + np.diag(caution / spreads**2), slope)
        step = np.clip(departures + step, -_REACH * spreads, _REACH * spreads) - departures
        if np.abs(step).max(initial=0.0) <= _LONGEST:
            break
    return np.asarray(step)
