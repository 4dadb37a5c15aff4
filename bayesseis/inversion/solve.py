"""The inversion of one cell."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.errors import InputError
from bayesseis.inversion import carrying
from bayesseis.inversion.anisotropy.solve import (
    ANISOTROPY_NAMES,
    Fits,
    layer_posteriors,
    linear_anisotropy,
    sample_anisotropy,
)
from bayesseis.inversion.cautions import cautions, describe_modes, moho_modes
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.groups import data_groups, linear_group, misfits, posterior_groups
from bayesseis.inversion.inference import Inference, draw_prior, infer
from bayesseis.inversion.linear.column import Column
from bayesseis.inversion.linear.parametric import invert_parameters
from bayesseis.inversion.linear.profile import ProfileProblem, best_ice, invert_profile
from bayesseis.inversion.linear.solution import LinearErrors, LinearSolution
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.record import CellRecord, Summary, statistics, verdict
from bayesseis.inversion.suitability import unsuited
from bayesseis.jobs.scheduler import Report
from bayesseis.parameterisation.base import Parameterisation
from bayesseis.sampling.epochs import Journal
from bayesseis.targets.dataset import POOR_FIT
from bayesseis.targets.kinds import SUMMARISED
from bayesseis.targets.target import SeriesTarget

_FIRST_DRAWS = 1024
_RIVAL = 1.1  # times the best objective
_LINEAR_SHARE = 0.15  # of a cell's time, for the progress bar


def cell_posterior(cell: Cell) -> Posterior:
    """The cell's data joined to its priors."""
    return Posterior(cell.placed_model(), [*cell.targets(), *filter(None, [cell.gravity])], cell.tie)


def cell_column(cell: Cell, ice: float | None = None) -> Column:
    """Ice has the thickness in the middle of its bounds, unless another is given."""
    ice = float(np.mean(cell.ice or 0.0)) if ice is None else ice
    return Column(cell.water_depth, cell.basement_depth, cell.linear.vpvs, cell.earth, ice)


def cell_problem(cell: Cell, targets: Sequence[SeriesTarget]) -> ProfileProblem:
    """The linear problem of a grid's cell, which is damped toward its starting model."""
    column = cell_column(cell)
    prior = None if cell.start_model is None else column.resampled(cell.start_model)
    return ProfileProblem(column, targets, cell.linear, prior)


def check_cell(cell: Cell) -> None:
    """Raise InputError if the cell's data cannot be inverted with its settings."""
    try:
        posterior = cell_posterior(cell)
        if not posterior.dimension:
            raise InputError("every parameter is fixed, so there is nothing to sample; free one in [prior]")
        _check_names(cell, posterior)
        count = 64 if cell.model.starts_from_profile or cell.own_targets else 1024  # few draws may trap an overtone
        points = (
            np.random.default_rng(0).standard_normal((count, posterior.dimension)) * (np.arange(count) > 0)[:, None]
        )
        for target in posterior.series:
            target.check(*posterior.unpack(points))
        if cell.sees_anisotropy:
            layer_posteriors(cell, typical_model(posterior))
    except InputError as error:
        raise InputError(f'cell "{cell.name}": {error}') from None


def _check_names(cell: Cell, posterior: Posterior) -> None:
    """Data and parameters share the groups of a result."""
    own = {name for target in posterior.targets for name in target.priors}
    names = [*{*posterior.model.priors, *posterior.model.summarised}, *own, *(each.name for each in posterior.targets)]
    names += list(ANISOTROPY_NAMES) if cell.sees_anisotropy else []
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f'two of its data sets or quantities are named "{twice[0]}"; rename yours')


def solve_cell(
    cell: Cell,
    seed: int,
    *,
    linear_only: bool = False,
    progress: Report = lambda *_: None,
    journal: Journal | None = None,
) -> CellRecord:
    """The linear solution, then the posterior. The result depends on the seed and the cell alone."""
    posterior, fits = cell_posterior(cell), Fits()
    progress(0.0, "linear solution")
    solutions, errors = _linear_solutions(cell, posterior)
    record = _linear_record(cell, posterior, solutions, errors)
    if cell.sees_anisotropy:
        fits, anisotropy = linear_anisotropy(cell, solutions[0].model if solutions else typical_model(posterior))
        record = record.joined(anisotropy)
    named = CellRecord({"parameterisation": cell.model.name, "parameterisation_version": cell.model.version}, {})
    advice = CellRecord({"warnings": "; ".join(unsuited(cell, posterior))}, {})
    if linear_only:
        return record.joined(named).joined(advice)

    sampling_seed, noise_seed, _, anisotropy_seed = _seeds(cell, seed)
    record = CellRecord(record.summary | {"reason": ""} | advice.summary, record.groups)  # the posterior has its own
    if cell.sees_anisotropy and not (cell.sees_velocity or cell.tie) and cell.model.starts_from_profile:
        inference, summary = draw_prior(posterior, cell.sampler, sampling_seed), Summary()
    else:
        inference = infer(
            posterior, [s.guess for s in solutions], cell.sampler, sampling_seed, _in_steps(progress), journal
        )
        summary = _posterior_summary(posterior, inference)
        summary |= {"carried_on_from": journal.earlier.steps} if journal and journal.earlier else {}
    groups = posterior_groups(posterior, inference, np.random.default_rng(noise_seed))
    if inference.samples.steps:
        groups[carrying.GROUP] = carrying.state_group(inference.samples, cell.lineage(seed))
    if "predictions" in groups:
        summary["posterior_misfit"] = max(misfits(groups["predictions"]).values())
    record = record.joined(CellRecord(summary, groups))
    if cell.sees_anisotropy:
        models = posterior.unpack(inference.samples.points.reshape(-1, posterior.dimension))[0]
        record = record.joined(
            sample_anisotropy(cell, models, posterior.model.depths, fits, anisotropy_seed, partial(progress, 1.0))
        )
    return record.joined(named)


def typical_model(posterior: Posterior) -> ModelBatch:
    return posterior.unpack(np.zeros((1, posterior.dimension)))[0]


def sample_points(cell: Cell, seed: int, progress: Report, journal: Journal | None = None) -> Floats:
    """Some draws of the cell's coordinates, whether or not they have converged."""
    posterior = cell_posterior(cell)
    guesses = [solution.guess for solution in _linear_solutions(cell, posterior)[0]]
    inference = infer(posterior, guesses, cell.sampler, _seeds(cell, seed)[2], _in_steps(progress), journal)
    return inference.some(_FIRST_DRAWS)


def _seeds(cell: Cell, seed: int) -> list[np.random.SeedSequence]:
    name = int.from_bytes(hashlib.sha256(cell.name.encode(errors="replace")).digest()[:16])
    return np.random.SeedSequence([name, seed]).spawn(4)


def _in_steps(progress: Report) -> Callable[[int, int], None]:
    return lambda done, expected: progress(
        _LINEAR_SHARE + (1 - _LINEAR_SHARE) * done / expected, f"sampling, step {done}"
    )


def _linear_solutions(cell: Cell, posterior: Posterior) -> tuple[list[LinearSolution], LinearErrors | None]:
    """The optima, the best first, and its errors."""
    targets = posterior.series
    if not cell.model.starts_from_profile:
        return invert_parameters(posterior, cell.linear.iterations)
    if not targets and cell.regional is None:
        return [], None
    if cell.regional is None:
        column = best_ice(partial(cell_column, cell), posterior.model.priors.get("ice_thickness"), targets, cell.linear)
        problem = ProfileProblem(column, targets, cell.linear)
        solutions = invert_profile(column, targets, cell.linear, cell.start_model)
    else:
        problem = cell_problem(cell, targets)
        solutions = [problem.solution(problem.own(cell.regional.unknowns), cell.regional.objectives, converged=True)]
    return solutions, problem.errors(solutions[0], posterior.model.depths)


def _linear_record(
    cell: Cell, posterior: Posterior, solutions: list[LinearSolution], errors: LinearErrors | None
) -> CellRecord:
    summary: Summary = {
        "status": "linear",
        "reason": "" if cell.has_data or solutions else "no data, so no linear solution",
    }
    if errors is None or not (posterior.series or cell.regional):
        return CellRecord(summary, {})
    linear = linear_group(solutions, errors, posterior.series, posterior.model)
    summary |= _linear_summary(posterior.model, solutions, misfits(linear))
    if not solutions[0].converged:
        summary["reason"] = f"still improving after {cell.linear.iterations} iterations; raise iterations in [linear]"
    if cell.regional:
        column = cell_column(cell)
        vs = cell.regional.unknowns[: column.depth.size]
        summary["moho_threshold"] = column.threshold_moho(vs, cell.regional.moho_vp)
    return CellRecord(summary, data_groups([target.data for target in posterior.series]) | {"linear": linear})


def _linear_summary(model: Parameterisation, solutions: list[LinearSolution], fits: dict[str, float]) -> Summary:
    best = solutions[0]
    warnings = [f"{name} is misfitted by {rms:.1f} times its errors" for name, rms in fits.items() if rms > POOR_FIT]
    if np.isnan(best.moho) and model.starts_from_profile:
        warnings.append("no Moho: Vs nowhere rises to that of mantle, 4 km or more under the surface")
    rivals = [
        s.moho for s in solutions[1:] if s.objectives[-1] < _RIVAL * best.objectives[-1] and abs(s.moho - best.moho) > 3
    ]
    if rivals:
        warnings.append(f"a Moho at {rivals[0]:.1f} km fits about as well")
    named = [name for name in model.summarised if name in best.values and not name.endswith("_present")]
    own = {name: float(model.meaningful(name, best.values)[0]) for name in named}
    return {
        "moho_linear": best.moho,
        **{f"{name}_linear": value for name, value in own.items() if np.isfinite(value)},
        "linear_optima": len(solutions),
        "linear_misfit": max(fits.values(), default=np.nan),
        "warnings": "; ".join(warnings),
    }


def _posterior_summary(posterior: Posterior, inference: Inference) -> Summary:
    summary, draws = verdict(inference.samples), inference.parameters
    if "moho" in draws:
        summary["moho_modes"] = describe_modes(moho_modes(draws["moho"]))
    summary["warnings"] = "; ".join(cautions(posterior, inference))
    some = posterior.unpack(inference.some(128))
    for target in posterior.targets:
        summary |= target.findings(*some)
    names = [name for name in (*posterior.model.summarised, *SUMMARISED) if name in draws]
    summary |= {f"p_{name[:-8]}": float(draws[name].mean()) for name in names if name.endswith("_present")}
    return summary | statistics({n: posterior.model.meaningful(n, draws) for n in names if not n.endswith("_present")})
