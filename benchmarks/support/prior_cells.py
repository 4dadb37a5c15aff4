"""Simulation-based calibration: one cell drawn from the prior, with synthetic data drawn from the likelihood."""

from dataclasses import replace

import numpy as np

from bayesseis.earth.model import VS
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.inference import infer
from bayesseis.inversion.linear.profile import invert_profile
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.solve import cell_column, cell_posterior
from bayesseis.parameterisation.base import DEPTHS
from bayesseis.targets.settings import StackingSettings
from benchmarks.support.crusts import layered

VS_DEPTHS = (2.0, 10.0, 20.0, 40.0, 80.0)
QUANTITIES = ("Moho", "Vp/Vs", "interfaces", *(f"Vs at {depth:g} km" for depth in VS_DEPTHS))


def prior_cell(number, prior=None):
    """A posterior, and the coordinates of the truth.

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
    for target in pilot.series:
        observed = target.predict(models, values)[0] + target.data.noise(target.factors(values), random)[0]
        more = [cell.noise] * (target.name == "rf")
        targets.append(type(target)(replace(target.data, observed=observed), *more).under(cell.prior))
    return Posterior(pilot.model, targets), truth


def prior_cell_ranks(number, settings, prior=None, linear=True):
    """The share of the posterior below the truth for each of QUANTITIES, and whether the run converged."""
    (posterior, truth), default = prior_cell(number, prior), Cell("", 0, 0)
    solutions = invert_profile(cell_column(default), posterior.series, default.linear) if linear else []
    result = infer(posterior, [solution.guess for solution in solutions], settings, np.random.SeedSequence(number))

    models, values = posterior.unpack(truth)
    values |= posterior.model.derived(models, values)
    pairs = [(result.parameters[name], values[name][0]) for name in ("moho", "vpvs", "crust_interfaces")]
    depths, share = np.array(VS_DEPTHS), np.random.default_rng([12, number]).random()  # a count's ties share at random
    drawn = np.moveaxis(result.vs[..., np.searchsorted(DEPTHS, depths)], -1, 0)
    pairs += zip(drawn, models.at_depths(VS, depths)[0], strict=True)
    return np.array([np.mean(d < true) + share * np.mean(d == true) for d, true in pairs]), not result.samples.reason
