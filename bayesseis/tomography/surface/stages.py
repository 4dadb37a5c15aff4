"""Each period is tuned and then judged as a task, and then each branch is solved as one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.store import Kept
from bayesseis.linear.resolution import FACTORS, LCurve, l_curve, recovery
from bayesseis.tomography.surface.errors import cell_errors
from bayesseis.tomography.surface.inputs import BranchSheets, SurfaceSettings
from bayesseis.tomography.surface.map_file import Map
from bayesseis.tomography.surface.periods import solve_together
from bayesseis.tomography.surface.problem import Domain, Sheet, Tuned, hits, pooled, tune

_FAR_OFF = 4.0  # errors, for a path to be counted as an outlier


class _Judged(NamedTuple):
    tuned: Tuned
    sigma: Floats
    disagreement: float
    curve: LCurve | None
    factor: float  # of the automatic smoothing

    @classmethod
    def of(cls, tuned: Tuned, kept: Kept) -> Self:
        sigma, (roughness, disagreement, norms, factor) = kept
        curve = norms and LCurve(FACTORS, *np.array(norms))
        return cls(replace(tuned, roughness=roughness), sigma, disagreement, curve, factor)


def solve_maps(job: Job, branches: list[BranchSheets], settings: SurfaceSettings, drawn: bool, data: str) -> list[Map]:
    """`data` is the fingerprint of the paths."""

    def stage(words: str, work: Callable[[Any], Kept], tasks: list[Any], *decisive: object) -> Iterator[Kept]:
        mark = digest(data, settings.spacing, settings.periods, *decisive)
        slots = [job.slot(f"{words.split(maxsplit=1)[0]}/{number}", mark) for number in range(len(tasks))]
        return iter(job.map(words, work, tasks, slots=slots))

    found = stage("weighing paths", _tuned, [(sheet, branch.domain) for branch in branches for sheet in branch.sheets])
    tuned = [pooled(b.periods, [Tuned.of(next(found), b.domain) for _ in b.sheets]) for b in branches]
    tasks = [
        (sheet, branch.domain, each, branch.off_centre, settings.smoothing, drawn)
        for branch, own in zip(branches, tuned, strict=True)
        for sheet, each in zip(branch.sheets, own, strict=True)
    ]
    found = stage("finding errors", _judged, tasks, settings.smoothing, drawn)
    judged = [[_Judged.of(each, next(found)) for each in own] for own in tuned]
    wholes = [(branch, own, settings) for branch, own in zip(branches, judged, strict=True)]
    found = stage("solving all periods together", _solved, wholes, settings)
    return [each for whole in wholes for each in _laid_out(*whole, next(found)[0])]


def _tuned(task: tuple[Sheet, Domain]) -> Kept:
    found = tune(*task)
    return np.concatenate([found.model, found.errors, found.weights]), [float(found.roughness), float(found.resolved)]


def _judged(task: tuple[Sheet, Domain, Tuned, Floats, Any, bool]) -> Kept:
    sheet, domain, tuned, off_centre, factor, drawn = task
    sigma, disagreement = cell_errors(sheet, domain, tuned, off_centre)
    tuned, curve = replace(tuned, roughness=tuned.roughness / np.fmax(disagreement, 1.0)), None
    problem = sheet.problem(domain, tuned.weights, tuned.roughness)
    if drawn or factor == "corner":
        curve = l_curve(problem, guess=tuned.model)
    factor = (curve.corner if curve else 1.0) if factor == "corner" else factor
    if factor != 1:
        # The errors hold for the automatic smoothing, so what another changes is added to them.
        sigma = np.hypot(sigma, problem.scaled(factor).solve(tuned.model) - problem.solve(tuned.model))
    norms = curve and [curve.misfit.tolist(), curve.roughness.tolist()]
    return sigma, [float(tuned.roughness / factor), float(disagreement), norms, factor]


def _solved(task: tuple[BranchSheets, list[_Judged], SurfaceSettings]) -> Kept:
    branch, found, settings = task
    tuned, block = [each.tuned for each in found], settings.block(branch.domain.grid)
    return solve_together(branch.domain, branch.periods, branch.sheets, tuned, settings.period_smoothing, block), None


def _laid_out(branch: BranchSheets, found: list[_Judged], settings: SurfaceSettings, solved: Floats) -> Iterator[Map]:
    domain = branch.domain
    for number, (sheet, judged) in enumerate(zip(branch.sheets, found, strict=True)):
        model, board, board_back, spike, spike_back = solved[:, number]
        tuned, reference, count = judged.tuned, branch.references[number], hits(sheet.shares)
        covered = (count >= settings.min_paths) & (model > -0.8)
        cells = {"velocity": reference / (1 + model), "sigma": reference * judged.sigma / (1 + model) ** 2}
        cells |= {"checkerboard_recovered": 100 * board_back, "spike_recovered": 100 * spike_back}
        cells = {name: domain.laid(np.where(covered, values, np.nan)) for name, values in cells.items()}
        cells |= {"checkerboard": domain.laid(100 * board), "spike": domain.laid(100 * spike)}
        cells |= {"paths": domain.laid(count, 0), "path_length": domain.laid(sheet.length @ sheet.shares, 0.0)}
        residual = sheet.anomaly - sheet.shares @ model
        facts = {
            "measurements": sheet.anomaly.size,
            "outliers": np.sum(np.abs(residual) > _FAR_OFF * tuned.errors),
            "scatter": 1.4826 * reference * np.median(np.abs(sheet.anomaly)),
            "misfit": 1.4826 * reference * np.median(np.abs(residual)),
            "disagreement": judged.disagreement,
            "roughness": tuned.roughness,
            "checkerboard_correlation": recovery(board, board_back, covered)[0],
        }
        yield Map(branch.name, float(branch.periods[number]), cells, facts, judged.curve, judged.factor)
