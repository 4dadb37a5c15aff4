"""The search for the most probable regularisation, a round at a time, spread over the workers."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward._lanes import WIDTH
from bayesseis.jobs.store import Kept
from bayesseis.linear import evidence
from bayesseis.linear.evidence import Roots, Solved
from bayesseis.linear.resolution import Problem
from bayesseis.tomography.solving import Solver

ROUNDS = 10
_SETTLED = 0.1  # of a logarithm; a setting that the data hardly tell may still move by its own error


class Weighing:
    """`settings` are logarithms. They start at the middle of their priors, which have these `spreads`."""

    def __init__(self, roots: Roots, settings: Floats, spreads: Floats, seed: int) -> None:
        self._roots, self._middle, self._spreads, self._seed = roots, settings, spreads, seed
        self._simulated: list[Solved] = []
        self._responses: list[Solved] = []
        self.settings, self.rounds, self.is_settled = settings, 0, False

    @property
    def model(self) -> Floats:
        """That of the last round."""
        return self._simulated[0].models[:, 0]

    def advance(self, solver: Solver) -> Floats:
        """Take a step, given a solver whose regularisation is the `roots` of the present settings.

        Returns the weighted residuals of the real data, and then those of data that the prior and the errors explain.
        The first round takes no step, since the errors may still be far off.
        """
        self.rounds += 1
        words = f"weighing the regularisation, round {self.rounds}"
        self._simulated, residuals = self._solve(solver, words, [None], self._simulated)
        self.is_settled = self.rounds > 1
        if not (self.is_settled and self.settings.size):
            return residuals
        pulls = evidence.pulls_of(self._roots, self.settings, models := self._simulated[0].models)
        parts = [pulls[first : first + WIDTH, :, 0].T for first in range(0, len(pulls), WIDTH)]
        self._responses = self._solve(solver, f"{words}: curvature", parts, self._responses)[0]
        information = 0.5 * pulls[..., 0] @ np.hstack([each.models for each in self._responses])
        squares, departures = (pulls * models).sum(axis=1), self.settings - self._middle
        step = evidence.newton_step(squares, information, departures, self._spreads)
        errors = np.sqrt(np.abs(np.diag(np.linalg.inv(information + np.diag(self._spreads**-2.0)))))
        self.settings = self.settings + step
        self.is_settled = bool((np.abs(step) < np.maximum(errors, _SETTLED)).all())
        return residuals

    def _solve(
        self, solver: Solver, words: str, pulls: Sequence[Floats | None], guesses: list[Solved]
    ) -> tuple[list[Solved], Floats]:
        found = solver.map(words, _solved, list(zip_longest(pulls, guesses)), self._seed)
        parts = [
            [part.reshape(shape) for part, shape in zip(np.split(values, ends), shapes, strict=True)]
            for values, (ends, shapes) in found
        ]
        return [Solved(*each[:2]) for each in parts], parts[0][2]


def _solved(build: Callable[[], Problem], seed: int, task: Any) -> Kept:
    (pulls, guess), problem, residuals = task, build(), np.zeros(0)
    if pulls is None:
        solved, residuals = evidence.simulate(problem, seed, guess)
    else:
        solved = evidence.respond(problem, pulls, guess)
    parts = (*solved, residuals)
    ends = np.cumsum([part.size for part in solved]).tolist()
    return np.concatenate([part.ravel() for part in parts]), [ends, [part.shape for part in parts]]
