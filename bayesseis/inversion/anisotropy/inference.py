"""From the posterior of each number of layers to its linear solution, its draws and its evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import softmax

from bayesseis._types import Floats
from bayesseis.earth.fabric import NAMES
from bayesseis.inversion.anisotropy.posterior import LayerPosterior
from bayesseis.linear.damped import damped_fits, promising
from bayesseis.linear.lsqr import Iterated
from bayesseis.sampling.diagnostics import Diagnosis, diagnose
from bayesseis.sampling.epochs import Samples
from bayesseis.sampling.mixture import Mixture, fit_mixture, log_evidence
from bayesseis.sampling.optima import Optimum, climb, distinct, starting_mixture
from bayesseis.sampling.sampler import sample
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.sampling.walkers import step_each

_STARTS = 6  # for each coordinate of the layers
_PACE = 0.05  # for each dimension
_SETTLING = 40  # steps in which a draw adapts to its own velocity model
_COMPONENTS = 6  # of the mixture that the evidence is bridged to


@dataclass(frozen=True, eq=False)
class LayerDraws:
    """Of one number of layers. Row i goes with the i-th velocity model."""

    posterior: LayerPosterior
    points: Floats  # with the depths' coordinates, sampled or not
    log_evidence: float
    samples: Samples | None  # None where there was no need of a chain


def linear_layers(posterior: LayerPosterior, iterations: int) -> list[Iterated]:
    """Least-squares fits, damped by the prior and with the noise held at its median, the best first."""
    of_noise = [posterior.of_noise.start] * len(posterior.noise.free)

    def residuals(unknowns: Floats) -> Floats:
        return posterior.residuals(np.insert(unknowns, of_noise, 0.0, axis=1))

    if focus := posterior.focus():
        focus = np.delete(focus[0], posterior.of_noise), np.delete(focus[1], posterior.of_noise)
    fits = damped_fits(residuals, posterior.dimension - len(of_noise), iterations, also=focus)
    return [replace(fit, model=np.insert(fit.model, of_noise, 0.0)) for fit in fits]


def infer_layers(
    posterior: LayerPosterior,
    linear: Sequence[Iterated],
    draws: int,
    settings: SamplerSettings,
    seed: np.random.SeedSequence,
    progress: Callable[[int, int], None],
) -> LayerDraws:
    """`draws` is the number of velocity models in each chain."""
    own_seed, sampler_seed = seed.spawn(2)
    random, total = np.random.default_rng(own_seed), draws * settings.ensembles
    if not posterior.dimension:
        return LayerDraws(posterior, np.empty((total, 0)), float(posterior.log_density(np.empty((1, 0)))[0]), None)
    start, samples = starting_mixture(_optima(posterior, linear, random)), None
    if posterior.count:
        judge = partial(_judge, posterior, settings.walkers)
        pace = min(_PACE * posterior.dimension, 1.0)
        samples = sample(posterior.log_density, start, judge, settings, sampler_seed, progress, pace=pace)
        points = samples.points[:, np.linspace(0, samples.points.shape[1] - 1, draws).astype(int)].reshape(total, -1)
    else:  # only the noise is unknown, and importance sampling will do
        trials = Mixture(start.weights, start.means, 2 * start.covariances)
        points = trials.draw(max(total, 4096), random)
        points = random.choice(points, total, p=softmax(posterior.log_density(points) - trials.log_density(points)))
    mixture = fit_mixture(points, start, min(1 + 2 * posterior.hypothesis**2, _COMPONENTS), min(total, settings.ess))
    log_density = partial(posterior.log_density, columns=np.arange(total))
    if posterior.count and posterior.sees_depth:
        points = step_each(log_density, points, mixture, _SETTLING, random)
    evidence = log_evidence(log_density, points, mixture, random)
    unseen = random.standard_normal((total, posterior.size - posterior.dimension))
    return LayerDraws(posterior, np.hstack([points, unseen]), evidence, samples)


def _optima(posterior: LayerPosterior, linear: Sequence[Iterated], random: np.random.Generator) -> list[Optimum]:
    count = 1 + _STARTS * (posterior.dimension - len(posterior.noise.free))
    starts = promising(
        lambda points: -posterior.log_density(points), posterior.dimension, count, random, posterior.focus()
    )
    optima: list[Optimum] = []
    for start in (*(fit.model for fit in linear), *starts):
        optima.append(climb(posterior.misfits, start, 40, optima))
    return distinct(optima)[:12]


def _judge(
    posterior: LayerPosterior, walkers: int, points: Floats, log_density: Floats, _failing: Callable[[Diagnosis], bool]
) -> Diagnosis:
    """On each layer's vector and on their sum, which do not depend on where the circle of directions is cut."""
    fabric, values = posterior.unpack(points.reshape(-1, posterior.dimension))
    vectors = {f"the {name} layer's": fabric.vectors[:, i] for i, name in enumerate(NAMES[posterior.count])}
    if posterior.count > 1:
        vectors["the net"] = fabric.vectors.sum(axis=1)
    for whose, (cosine, sine) in ((whose, vector.T) for whose, vector in vectors.items()):
        values |= {f"{whose} dt cos 2phi": cosine, f"{whose} dt sin 2phi": sine, f"{whose} dt": np.hypot(cosine, sine)}
    for name, (top, bottom) in zip(NAMES[posterior.count], np.moveaxis(fabric.edges, 0, 2), strict=False):
        values |= {f"the {name} layer's top": top, f"the {name} layer's bottom": bottom}
    if fabric.axis is not None:
        azimuth, plunge = fabric.axis[:2]
        values |= {"the axis's north part": np.cos(azimuth), "its east part": np.sin(azimuth), "its plunge": plunge}
    quantities = {name: value.reshape(log_density.shape) for name, value in values.items()}
    return diagnose(quantities | {"the anisotropy's log density": log_density}, walkers)
