"""A path's posterior by emcee, to hold against the Gaussian that its Hessian implies."""

from collections.abc import Callable

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.diagnostics import Diagnosis, diagnose
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.sampler import sample
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.tomography.waveform.fit import GAIN, GAIN_SPREAD, Fitting


def sampled(
    fitting: Fitting, best: Floats, covariance: Floats, max_gain: float, seed: np.random.SeedSequence
) -> tuple[Floats, str]:
    """Draws (draw, unknown), and the verdict. The phases are linear in the unknowns; the waveform is not."""
    settings = SamplerSettings.model_validate({"max_steps": 3000})

    def log_density(models: Floats) -> Floats:
        allowed, values = np.abs(GAIN_SPREAD * models[:, GAIN]) <= np.log(max_gain), np.full(len(models), -np.inf)
        values[allowed] = -0.5 * (fitting.chi_squared(models[allowed]) + (models[allowed] ** 2).sum(axis=1))
        return values

    def judge(points: Floats, values: Floats, _: Callable[[Diagnosis], bool]) -> Diagnosis:
        named = {f"unknown {number + 1}": draws for number, draws in enumerate(np.moveaxis(points, 2, 0))}
        return diagnose(named | {"the log density": values}, settings.walkers)

    found = sample(log_density, Mixture(np.ones(1), best[None], covariance[None]), judge, settings, seed, pace=0.5)
    return found.points.reshape(-1, best.size), f"unconverged: {found.reason}" if found.reason else "converged"
