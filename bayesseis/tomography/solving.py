"""Trials of a large problem, spread over the workers, and the standard deviations that they give."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward._lanes import WIDTH
from bayesseis.io.file_names import file_stem
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.store import Kept
from bayesseis.linear.resolution import Problem
from bayesseis.linear.trials import Solution, Trial, solve_trials

ROUGH = 1e-2  # the tolerance of solutions that only choose a setting, or are one draw of many


class Solver(NamedTuple):
    job: Job
    problem: Callable[[], Problem]  # called by each worker, as a matrix is too long to send
    fingerprint: str  # of that problem

    def solve(self, words: str, trials: Sequence[Trial], tolerance: float = 1e-3) -> list[Solution]:
        tasks = [trials[first : first + WIDTH] for first in range(0, len(trials), WIDTH)]
        return [
            Solution(column[:size], column[size:], misfit, np.array(norms))
            for columns, rest in self.map(words, _solved, tasks, tolerance)
            for column, (size, misfit, norms) in zip(columns.T, rest, strict=True)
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
        tasks = [(own, first, min(first + WIDTH, total)) for own, total in kinds for first in range(0, total, WIDTH)]
        work, ends = partial(_squares, read), -(-count // WIDTH)
        found = [squares for squares, _ in self.map("solving perturbed problems", work, tasks, factors, seed)]
        whole = np.sqrt(np.sum(found[:ends], axis=0) / count)
        return [whole, np.minimum(np.sqrt(np.sum(found[ends:], axis=0) / kinds[1][1]), whole)]

    def map(self, words: str, work: Callable[..., Kept], tasks: Sequence[Any], *shared: object) -> list[Kept]:
        """`work` takes the problem's builder, what is shared, and a task."""
        marks = (digest(self.fingerprint, shared, task) for task in tasks)
        slots = [self.job.slot(f"trials/{file_stem(words)}/{number}", mark) for number, mark in enumerate(marks)]
        return self.job.map(words, partial(work, self.problem, *shared), tasks, slots=slots)


def _solved(build: Callable[[], Problem], tolerance: float, trials: Sequence[Trial]) -> Kept:
    found = solve_trials(build(), trials, tolerance)
    columns = np.column_stack([np.append(each.model, each.predicted) for each in found])
    return columns, [(each.model.size, each.misfit, each.norms.tolist()) for each in found]


def _squares(
    read: Callable[[Floats], Floats], build: Callable[[], Problem], factors: Sequence[float], seed: int, task: Any
) -> Kept:
    problem, (noise, first, end) = build(), task
    trials = [Trial(factors, np.zeros(problem.size), noise, (seed, 1, number)) for number in range(first, end)]
    models = np.column_stack([found.model for found in solve_trials(problem, trials, ROUGH)])
    return (read(models) ** 2).sum(axis=1), None
