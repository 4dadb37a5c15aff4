"""The inversion of one cell."""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import SplittingMeasurement
from bayesseis.earth.model import LayeredModel, ModelBatch, as_batch
from bayesseis.errors import InputError
from bayesseis.forward.attraction import Moments
from bayesseis.forward.azimuthal import azimuthal_terms
from bayesseis.forward.receiver_function import receiver_function
from bayesseis.forward.sensitivity import dispersion_kernels
from bayesseis.inversion.anisotropy.solve import Fits, layer_posteriors, linear_anisotropy, sample_anisotropy
from bayesseis.inversion.cautions import cautions, describe_modes, moho_modes
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.groups import data_groups, linear_group, misfits, posterior_groups
from bayesseis.inversion.inference import Inference, draw_prior, infer
from bayesseis.inversion.linear.column import Column
from bayesseis.inversion.linear.profile import LinearSolution, ProfileProblem, invert_profile
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.record import CellRecord, Summary, statistics, verdict
from bayesseis.jobs.scheduler import Report
from bayesseis.parameterisation.smooth.parameters import Layering, cell_priors
from bayesseis.results.store.summary_file import POOR_FIT
from bayesseis.sampling.journal import Journal
from bayesseis.sampling.mixture import Mixture
from bayesseis.survey.region.tangent import own
from bayesseis.targets.dispersion.curves import merge_curves
from bayesseis.targets.predictors import CurvePredictor, Predictor, StackPredictor, nuisance_of
from bayesseis.targets.rf.noise import stack_set
from bayesseis.targets.rf.stacking import stack_traces

_SUMMARISED = ("moho", "vpvs", "radial_crust", "radial_mantle")
_MOMENT_DRAWS = 512
_RIVAL = 1.1  # times the best objective
_LINEAR_SHARE = 0.15  # of a cell's time, for the progress bar


def cell_predictors(cell: Cell) -> list[Predictor]:
    """Reduce the cell's seismic data."""
    radial = len({curve.wave for curve in cell.dispersion}) == 2
    predictors: list[Predictor] = [CurvePredictor(data, radial) for data in merge_curves(cell.dispersion, cell.noise)]
    if cell.rf:
        predictors.append(StackPredictor(stack_set(stack_traces(cell.rf, cell.stacking).stacks, cell.noise)))
    return predictors


def cell_posterior(cell: Cell) -> Posterior:
    """The cell's data joined to its priors."""
    predictors = cell_predictors(cell)
    nuisance, names = nuisance_of(predictors), [predictor.data.name for predictor in predictors]
    priors = cell_priors(cell.prior, nuisance, names, cell.water_depth, cell.basement_depth, cell.prior_centres)
    return Posterior(priors, Layering(cell.water_depth, cell.earth, fine=bool(cell.rf)), predictors, cell.gravity)


def cell_column(cell: Cell) -> Column:
    return Column(cell.water_depth, cell.basement_depth, cell.linear.vpvs, cell.earth)


def cell_problem(cell: Cell, predictors: Sequence[Predictor]) -> ProfileProblem:
    """The linear problem of a grid's cell, which is damped toward its starting model."""
    column = cell_column(cell)
    prior = None if cell.start_model is None else column.resampled(cell.start_model)
    return ProfileProblem(column, predictors, cell.linear, prior)


def check_cell(cell: Cell) -> None:
    """Raise InputError if the cell's data cannot be inverted with its settings."""
    try:
        posterior = cell_posterior(cell)
        if not posterior.dimension:
            raise InputError("every parameter is fixed, so there is nothing to sample; free one in [prior]")
        _check_overtones(posterior)
        if cell.sees_anisotropy:
            layer_posteriors(cell, typical_model(posterior))
    except InputError as error:
        raise InputError(f'cell "{cell.name}": {error}') from None


def _check_overtones(posterior: Posterior) -> None:
    for predictor in posterior.predictors:
        if isinstance(predictor, CurvePredictor) and predictor.data.mode:
            predicted = predictor.predict(*posterior.unpack(np.zeros((1, posterior.dimension))))[0]
            if (lost := predictor.data.axis[np.isnan(predicted)]).size:
                raise InputError(
                    f"{predictor.data.labels[0]}: the top 1500 km do not trap this mode at {lost[0]:.4g} s; "
                    "leave out that period and longer ones, or check the mode number, which is 0 for the fundamental"
                )


def compile_kernels() -> None:
    """Compile every kernel, or load it from the cache."""
    crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
    dispersion_kernels(crust, [20.0])
    receiver_function(crust, [0.0])
    azimuthal_terms(crust, 0.0, 0.0, [20.0])
    layers = layer_posteriors(Cell("", 0.0, 0.0, splitting=(SplittingMeasurement(0.0, 0.0, 1.0),)), as_batch(crust))[1]
    layers.log_density(np.zeros((2, layers.dimension)))
    posterior = cell_posterior(Cell("", 0.0, 0.0))
    points = np.zeros((2, posterior.dimension))
    posterior.log_density(points)
    mixture = Mixture(np.ones(1), points[:1], np.eye(posterior.dimension)[None])
    mixture.locate(mixture.place(np.zeros(2, dtype=np.int64), points))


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
    solutions = _linear_solutions(cell, posterior.predictors) if posterior.predictors else []
    record = _linear_record(cell, solutions, posterior.predictors)
    if cell.sees_anisotropy:
        fits, anisotropy = linear_anisotropy(cell, solutions[0].model if solutions else typical_model(posterior))
        record = record.joined(anisotropy)
    if linear_only:
        return record

    sampling_seed, noise_seed, _, anisotropy_seed = _seeds(cell, seed)
    record = CellRecord(record.summary | {"reason": "", "warnings": ""}, record.groups)  # the posterior has its own
    if cell.sees_anisotropy and not cell.sees_velocity:
        inference, summary = draw_prior(posterior, cell.sampler, sampling_seed), Summary()
    else:
        inference = infer(posterior, solutions, cell.sampler, sampling_seed, _in_steps(progress), journal)
        summary = _posterior_summary(posterior, inference)
    groups = posterior_groups(posterior, inference, np.random.default_rng(noise_seed))
    if "predictions" in groups:
        summary["posterior_misfit"] = max(misfits(groups["predictions"]).values())
    record = record.joined(CellRecord(summary, groups))
    if cell.sees_anisotropy:
        models = posterior.unpack(inference.samples.points.reshape(-1, posterior.dimension))[0]
        record = record.joined(sample_anisotropy(cell, models, fits, anisotropy_seed, partial(progress, 1.0)))
    return record


def typical_model(posterior: Posterior) -> ModelBatch:
    return posterior.unpack(np.zeros((1, posterior.dimension)))[0]


def sample_moments(cell: Cell, seed: int, moments: Moments, progress: Report, journal: Journal | None = None) -> Floats:
    """Draws (draw, 3, moment) of what the cell's density means for gravity."""
    posterior = cell_posterior(cell)
    solutions = _linear_solutions(cell, posterior.predictors)
    inference = infer(posterior, solutions, cell.sampler, _seeds(cell, seed)[2], _in_steps(progress), journal)
    points = inference.samples.points.reshape(-1, posterior.dimension)
    models, values = posterior.unpack(points[:: -(-len(points) // _MOMENT_DRAWS)])
    return moments.parts(models, values["moho"])


def _seeds(cell: Cell, seed: int) -> list[np.random.SeedSequence]:
    name = int.from_bytes(hashlib.sha256(cell.name.encode(errors="replace")).digest()[:16])
    return np.random.SeedSequence([name, seed]).spawn(4)


def _in_steps(progress: Report) -> Callable[[int, int], None]:
    return lambda done, expected: progress(
        _LINEAR_SHARE + (1 - _LINEAR_SHARE) * done / expected, f"sampling, step {done}"
    )


def _linear_solutions(cell: Cell, predictors: Sequence[Predictor]) -> list[LinearSolution]:
    if cell.regional is None:
        return invert_profile(cell_column(cell), predictors, cell.linear, cell.start_model)
    problem = cell_problem(cell, predictors)
    return [problem.solution(own(problem, cell.regional.unknowns), cell.regional.objectives, converged=True)]


def _linear_record(cell: Cell, solutions: list[LinearSolution], predictors: Sequence[Predictor]) -> CellRecord:
    summary: Summary = {"status": "linear", "reason": "" if cell.has_data else "no data, so no linear solution"}
    if not solutions:
        return CellRecord(summary, {})
    problem = (
        cell_problem(cell, predictors) if cell.regional else ProfileProblem(cell_column(cell), predictors, cell.linear)
    )
    linear = linear_group(solutions, problem.errors(solutions[0]), predictors)
    summary |= _linear_summary(solutions, misfits(linear))
    if not solutions[0].converged:
        summary["reason"] = f"still improving after {cell.linear.iterations} iterations; raise iterations in [linear]"
    if cell.regional:
        vs = cell.regional.unknowns[: problem.layers]
        summary["moho_threshold"] = problem.column.threshold_moho(vs, cell.regional.moho_vp)
    return CellRecord(summary, data_groups([p.data for p in predictors]) | {"linear": linear})


def _linear_summary(solutions: list[LinearSolution], fits: dict[str, float]) -> Summary:
    best = solutions[0]
    warnings = [f"{name} is misfitted by {rms:.1f} times its errors" for name, rms in fits.items() if rms > POOR_FIT]
    if np.isnan(best.moho):
        warnings.append("no Moho: Vs nowhere rises to that of mantle")
    rivals = [
        s.moho for s in solutions[1:] if s.objectives[-1] < _RIVAL * best.objectives[-1] and abs(s.moho - best.moho) > 3
    ]
    if rivals:
        warnings.append(f"a Moho at {rivals[0]:.1f} km fits about as well")
    return {
        "moho_linear": best.moho,
        "linear_optima": len(solutions),
        "linear_misfit": max(fits.values()),
        "warnings": "; ".join(warnings),
    }


def _posterior_summary(posterior: Posterior, inference: Inference) -> Summary:
    summary = verdict(inference.samples) | {
        "moho_modes": describe_modes(moho_modes(inference.parameters["moho"])),
        "warnings": "; ".join(cautions(posterior, inference)),
    }
    if posterior.gravity:
        coupling = posterior.gravity.coupling
        for name, mean, sd in zip(("slope", "contrast"), coupling.relation, coupling.relation_sd, strict=True):
            summary |= {f"gravity_{name}": float(mean), f"gravity_{name}_sd": float(sd)}
        summary["gravity_noise"] = coupling.noise_scale
    return summary | statistics(
        {name: inference.parameters[name] for name in _SUMMARISED if name in inference.parameters}
    )
