"""Trials of a large problem, spread over the workers, and the standard deviations that they give."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward._lanes import WIDTH
from bayesseis.jobs.batch import Batch
from bayesseis.linear.resolution import Problem
from bayesseis.linear.trials import Solution, Trial, solve_trials

ROUGH = 1e-2  # the tolerance of solutions that only choose a setting, or are one draw of many


class Solver(NamedTuple):
    batch: Batch
    problem: Callable[[], Problem]  # called by each worker, as a matrix is too long to send

    def solve(self, words: str, trials: Sequence[Trial], tolerance: float = 1e-3) -> list[Solution]:
        tasks = [trials[first : first + WIDTH] for first in range(0, len(trials), WIDTH)]
        return [
            each for found in self.batch.map(words, partial(_solved, self.problem, tolerance), tasks) for each in found
        ]

    def deviations(
        self,
        factors: Sequence[float],
        noise: tuple[float, float],
        count: int,
        seed: int,
        read: Callable[[Floats], Floats] = np.asarray,
    ) -> list[Floats]:
        """The r.m.s. of solutions for noise in the data and in the regularisation (Papandreou and Yuille 2010).

        Then that of a quarter as many, for noise in the data alone. `read` makes the quantities of interest from
        columns of unknowns.
        """
        kinds = (noise, count), ((noise[0], 0.0), max(count // 4, WIDTH))
        tasks = [
            (own, range(first, min(first + WIDTH, total))) for own, total in kinds for first in range(0, total, WIDTH)
        ]
        found = self.batch.map(
            "solving perturbed problems", partial(_squares, self.problem, factors, seed, read), tasks
        )
        ends = -(-count // WIDTH)
        whole, part = (
            np.sqrt(np.sum(own, axis=0) / total)
            for own, (_, total) in zip((found[:ends], found[ends:]), kinds, strict=True)
        )
        return [whole, np.minimum(part, whole)]


def _solved(problem: Callable[[], Problem], tolerance: float, trials: Sequence[Trial]) -> list[Solution]:
    return solve_trials(problem(), trials, tolerance)


def _squares(
    build: Callable[[], Problem],
    factors: Sequence[float],
    seed: int,
    read: Callable[[Floats], Floats],
    task: tuple[tuple[float, float], range],
) -> Floats:
    problem = build()
    trials = [Trial(factors, np.zeros(problem.size), task[0], (seed, 1, number)) for number in task[1]]
    return np.asarray(
        (read(np.column_stack([found.model for found in solve_trials(problem, trials, ROUGH)])) ** 2).sum(axis=1)
    )
