"""Simulation-based calibration: one cell drawn from the prior, with synthetic data drawn from the likelihood."""

from dataclasses import replace

import numpy as np
from crusts import layered

from bayesseis.earth.model import VS
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.inference import infer
from bayesseis.inversion.linear.column import Column
from bayesseis.inversion.linear.profile import invert_profile
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.solve import cell_posterior
from bayesseis.parameterisation.base import DEPTHS
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.targets.settings import StackingSettings

VS_DEPTHS = (2.0, 10.0, 20.0, 40.0, 80.0)
QUANTITIES = ("Moho", "Vp/Vs", *(f"Vs at {depth:g} km" for depth in VS_DEPTHS))


def prior_cell(number, prior=None):
    """A posterior, its linear solutions, and the coordinates of the truth.

    The cell has Rayleigh phase and group velocities and one stack of 12 events. Calibration is exact only if their
    covariances say nothing of the truth, so these come from pilot data of one plain crust, the same for every cell.
    """
    random, model = np.random.default_rng(11), layered("", "", [15, 22], np.array([3.45, 3.8]), 1.75, 4.5).model
    curves, events = synthetic_curves(model, random)[:2], synthetic_events(model, random, count=12)
    cell = Cell("", 0, 0, (*curves, *events), prior=prior or {}, stacking=StackingSettings(slowness_bin=0.2))
    pilot, random = cell_posterior(cell), np.random.default_rng([11, number])

    truth = random.standard_normal((1, pilot.dimension))
    models, values = pilot.unpack(truth)
    targets = []
    for target in pilot.targets:
        data = target.data
        observed = target.predict(models, values)[0] + data.noise(values[f"noise_{data.name}"], random)[0]
        targets.append(type(target)(replace(data, observed=observed)).under(cell.prior))
    posterior = Posterior(pilot.model, targets)
    return posterior, invert_profile(Column(0.0, None, cell.linear.vpvs, cell.earth), targets, cell.linear), truth


def prior_cell_ranks(number, max_steps, prior=None):
    """The share of the posterior below the truth for each of QUANTITIES, and whether the run converged."""
    posterior, linear, truth = prior_cell(number, prior)
    models, values = posterior.unpack(truth)
    result = infer(
        posterior, [s.guess for s in linear], SamplerSettings(max_steps=max_steps), np.random.SeedSequence(number)
    )

    ranks = [np.mean(result.parameters[name] < values[name][0]) for name in ("moho", "vpvs")]
    depths = np.array(VS_DEPTHS)
    ranks += list(
        np.mean(result.vs[..., np.searchsorted(DEPTHS, depths)] < models.at_depths(VS, depths)[0], axis=(0, 1))
    )
    return np.array(ranks), not result.samples.reason
