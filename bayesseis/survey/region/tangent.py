"""One cell's part in the inversion of a region: a step, and the cell's equations linearised where it ends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward.attraction import Moments
from bayesseis.inversion.linear.profile import ProfileProblem
from bayesseis.linear.lsqr import STEP_LENGTHS
from bayesseis.targets.kinds import MOST_NUISANCE
from bayesseis.targets.target import SeriesTarget

_NUDGE = 1e-5  # km/s
_TOLERANCE = 0.5  # of the objective; a disappointment this small does not shorten a step


@dataclass(frozen=True, eq=False)
class Tangent:
    """Unknowns are padded to one length in all cells. The objective changes as |matrix @ unknowns - target|^2."""

    unknowns: Floats
    matrix: Floats  # square
    target: Floats
    objective: float
    misfits: dict[str, float]
    moments: Floats  # of its density; empty without gravity
    moment_changes: Floats  # (moment, unknown)

    @property
    def state(self) -> tuple[Floats, float, dict[str, float], Floats]:
        """All but its equations."""
        return self.unknowns, self.objective, self.misfits, self.moments


def padded(problem: ProfileProblem, unknowns: Floats) -> Floats:
    return np.append(unknowns, np.zeros(problem.layers + MOST_NUISANCE - unknowns.size))


def objective(problem: ProfileProblem, unknowns: Floats) -> Floats:
    total = problem.misfit(unknowns) + sum(block.penalty(unknowns) for block in problem.constraints)
    return np.where(np.isnan(total), np.inf, total)


def step(problem: ProfileProblem, start: Floats, jump: Floats, promised: Floats) -> Floats:
    """The longest of `STEP_LENGTHS` toward `jump` that changes the objective about as the linear equations promised.

    The objective may rise, where neighbours or gravity gain more.
    """
    start, jump = problem.own(start), problem.own(jump)
    before = objective(problem, start[None])[0]
    for length, change in zip(STEP_LENGTHS, promised, strict=True):
        trial = np.clip(start + length * (jump - start), *problem.bounds)
        if objective(problem, trial[None])[0] - before <= change + 0.5 * abs(change) + _TOLERANCE:
            return trial
    return start


def tangent(
    problem: ProfileProblem, targets: Sequence[SeriesTarget], unknowns: Floats, moments: Moments | None
) -> Tangent:
    whole, size = padded(problem, unknowns), unknowns.size
    blocks = [problem.linearise(unknowns), *problem.constraints]
    # However many data there are, a triangle of equations says the same.
    rows = np.vstack([np.column_stack([block.matrix, block.target]) for block in blocks])
    triangle = np.asarray(np.linalg.qr(np.nan_to_num(rows), mode="r"))
    matrix, target = np.eye(whole.size), np.zeros(whole.size)
    matrix[:size, :size], target[:size] = triangle[:size, :size], triangle[:size, size]
    values = np.zeros((whole.size + 1, 0))
    if moments is not None:
        values = moments(problem.unpack(problem.own(np.vstack([whole, whole + _NUDGE * np.eye(whole.size)])))[0])
    value = float(objective(problem, unknowns[None])[0])
    changes = (values[1:] - values[0]).T / _NUDGE
    return Tangent(whole, matrix, target, value, misfits(problem, targets, unknowns), values[0], changes)


def apart(problem: ProfileProblem, unknowns: Floats) -> Floats:
    """Triangles (2, row, padded unknown and target) that say what the data do, and what the constraints do."""
    size, whole = unknowns.size, padded(problem, unknowns).size
    parts = np.zeros((2, whole + 1, whole + 1))
    for part, blocks in zip(parts, ([problem.linearise(unknowns)], problem.constraints), strict=True):
        rows = np.vstack([np.column_stack([block.matrix, block.target]) for block in blocks])
        triangle = np.linalg.qr(np.nan_to_num(np.vstack([rows, np.zeros((size + 1, size + 1))])), mode="r")
        part[: size + 1, [*range(size), whole]] = triangle
    return parts


def misfits(problem: ProfileProblem, targets: Sequence[SeriesTarget], unknowns: Floats) -> dict[str, float]:
    """R.m.s. residual over r.m.s. observation, as Chai et al. (2022) report it: of each curve, and of each Gaussian."""
    models, nuisance = problem.unpack(unknowns[None])
    found = {}
    for target in targets:
        data = target.data
        residual = target.predict(models, nuisance)[0] - data.observed
        names = target.parts()
        labels = np.array(names)[data.series]
        for name in dict.fromkeys(names):
            found[name] = float(
                np.linalg.norm(residual[labels == name]) / np.linalg.norm(data.observed[labels == name])
            )
    return found
