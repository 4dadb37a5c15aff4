"""From a cell's posterior density and linear solutions to judged draws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bayesseis._types import Floats
from bayesseis.earth.model import VS
from bayesseis.inversion.posterior import Posterior, Sketched
from bayesseis.parameterisation.base import Guess
from bayesseis.sampling.diagnostics import Diagnosis, diagnose
from bayesseis.sampling.epochs import Journal, Progress, Run, Samples
from bayesseis.sampling.jumping import sample_partition
from bayesseis.sampling.optima import Coordinates, Optimum, climb, polished, starting_mixture
from bayesseis.sampling.partitions import Partition
from bayesseis.sampling.plan import Guide
from bayesseis.sampling.sampler import LogDensity, sample
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.targets.target import FunctionTarget


@dataclass(frozen=True, eq=False)
class Inference:
    """Arrays (chain, draw, ...)."""

    samples: Samples
    optima: list[Optimum]
    parameters: dict[str, Floats]  # the free ones, and the parameterisation's `summarised`
    vs: NDArray[np.float32]  # over the parameterisation's `depths`

    def some(self, count: int) -> Floats:
        """Coordinates of up to so many draws, from all chains."""
        points = self.samples.points.reshape(-1, self.samples.points.shape[-1])
        return points[:: -(-len(points) // count)]


def infer(
    posterior: Posterior,
    guesses: Sequence[Guess],
    settings: SamplerSettings,
    seed: np.random.SeedSequence,
    progress: Progress | None = None,
    journal: Journal | None = None,
) -> Inference:
    """Sample until the parameters that do not come and go, Vs at every depth and the log density have converged."""
    search_seed, sampler_seed = seed.spawn(2)
    line = posterior.model.partition(posterior.prior)
    if journal and journal.earlier and not _is_of(posterior, line, journal.earlier.draws[-1, 0]):
        journal.earlier = None
    if journal and journal.earlier:  # or it would repeat the earlier run's random numbers
        sampler_seed = np.random.SeedSequence([*sampler_seed.generate_state(4), journal.earlier.steps])
    if line:
        run = Run(partial(_judge, posterior, Coordinates(), settings.walkers), settings, progress, journal)
        samples = sample_partition(posterior.log_likelihood, line, posterior.dimension, run, sampler_seed)
        return Inference(samples, [], *_quantities(posterior, samples.points))

    optima = find_optima(posterior, guesses, np.random.default_rng(search_seed))
    centring = posterior.model.coordinates(posterior.prior, optima[0])
    if journal and (earlier := journal.earlier):
        points = centring.do(earlier.draws[..., :-1])
        values = earlier.draws[..., -1] + centring.log_jacobian(points)
        journal.earlier = earlier._replace(draws=np.concatenate([points, values[..., None]], axis=-1))

    start = centring.carry(starting_mixture(optima))
    if slots := posterior.model.slots(posterior.prior):
        start = start.framed(lambda points: posterior.misfits(centring.undo(points)), slots)

    def centred(density: Posterior) -> LogDensity:
        return lambda points: density.log_density(centring.undo(points)) + centring.log_jacobian(points)

    def guide_near(points: Floats, power: float) -> Guide:
        quick = Sketched(posterior, centring.undo(points), power)
        free = posterior.prior.free

        def gradient(points: Floats) -> Floats:
            return centring.slopes(points, quick.gradient(centring.undo(points)))

        return Guide(
            centred(quick) if quick.is_quicker else None,
            gradient if quick.has_gradient else None,
            lambda points: quick.misfits(centring.undo(points)),
            [columns for names in posterior.model.pivots if (columns := np.flatnonzero(np.isin(free, names))).size],
        )

    judge = partial(_judge, posterior, centring, settings.walkers)
    steered = posterior.model.has_slopes and not any(isinstance(each, FunctionTarget) for each in posterior.targets)
    samples = sample(
        centred(posterior),
        start,
        judge,
        settings,
        sampler_seed,
        progress,
        journal,
        guide_near=guide_near,
        steered=steered,
    )
    values = samples.log_density - centring.log_jacobian(samples.points)
    samples = replace(samples, points=centring.undo(samples.points), log_density=values)
    return Inference(samples, optima, *_quantities(posterior, samples.points))


def _is_of(posterior: Posterior, line: Partition | None, draws: Floats) -> bool:
    """Whether these have its density. No fingerprint can tell that of a user's function."""
    points = draws[:, :-1]
    if points.shape[1] != posterior.dimension:
        return False
    weighed = np.delete(points, line.columns if line else [], axis=1)
    return bool(
        np.median(np.abs(posterior.log_likelihood(points) - 0.5 * (weighed**2).sum(axis=1) - draws[:, -1])) < 0.05
    )


def _judge(
    posterior: Posterior,
    centring: Coordinates,
    walkers: int,
    points: Floats,
    values: Floats,
    failing: Callable[[Diagnosis], bool],
) -> Diagnosis:
    (parameters, vs), passing = _quantities(posterior, centring.undo(points)), posterior.model.passing(posterior.prior)
    lasting = {name: draws for name, draws in parameters.items() if name not in passing}
    quantities = {**lasting, "the log density": values - centring.log_jacobian(points)}
    quantities |= {f"vs at {z:g} km": vs[..., index].astype(float) for index, z in enumerate(posterior.model.depths)}
    worst = Diagnosis()
    for name in sorted(quantities, key=lambda name: -_stickiness(quantities[name])):  # so as to fail early
        worst = diagnose({name: quantities[name]}, walkers, worst)
        if failing(worst):
            break
    return worst


def find_optima(posterior: Posterior, guesses: Sequence[Guess], random: np.random.Generator) -> list[Optimum]:
    if not posterior.series and (posterior.tie or not guesses):
        typical = Optimum(np.zeros(posterior.dimension), np.eye(posterior.dimension), 0.0)
        return [climb(posterior.misfits, typical.point, 30) if posterior.tie else typical]
    return polished(posterior, posterior.model.optima(posterior, guesses, random))


def draw_prior(posterior: Posterior, settings: SamplerSettings, seed: np.random.SeedSequence) -> Inference:
    """Independent draws, for a cell whose data say nothing of velocity."""
    shape = settings.ensembles, max(1024, math.ceil(6 * settings.ess / settings.ensembles)), posterior.dimension
    points = np.random.default_rng(seed).standard_normal(shape)
    samples = Samples(points, -0.5 * (points**2).sum(axis=2), np.ones(len(points)), 0, 0, Diagnosis(), "")
    parameters, vs = _quantities(posterior, points)
    # Full precision would make most of the cell's file a prior.
    kept = {name: parameters[name] for name in posterior.model.summarised}
    return Inference(samples, [], kept, (np.round(vs * 16) / 16).astype("f4"))


def _stickiness(draws: Floats) -> float:
    """How much of the variance is left in the means of runs of draws."""
    runs = draws.ravel()[: draws.size // 32 * 32].reshape(-1, 32)
    return float(runs.mean(axis=1).var() / (runs.var() + 1e-300))


def _quantities(posterior: Posterior, points: Floats) -> tuple[dict[str, Floats], NDArray[np.float32]]:
    shape = points.shape[:2]
    models, values = posterior.unpack(points.reshape(-1, posterior.dimension))
    values |= posterior.model.derived(models, values)
    names = dict.fromkeys([*posterior.model.summarised, *posterior.prior.free])
    vs = models.at_depths(VS, posterior.model.depths).astype(np.float32)
    return {name: values[name].reshape(shape) for name in names}, vs.reshape(*shape, -1)
