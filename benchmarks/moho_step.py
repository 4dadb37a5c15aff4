"""A synthetic station on a step in the Moho, shared by the tests and by two_mohos.py."""

from dataclasses import replace

import numpy as np
from crusts import layered
from scipy.optimize import brentq

from bayesseis.bayes.parameters import cell_priors
from bayesseis.bayes.priors import PriorSetting
from bayesseis.survey.cell import Cell
from bayesseis.survey.solve import cell_posterior, solve_cell
from bayesseis.survey.synthetic import synthetic_events

DEPTHS = (32.0, 41.0)
DIVIDE = np.mean(DEPTHS)
TWO = ("moho", "vpvs")
KNOWN = {"sediment_thickness": 0, "crust_vs_top": 3.6, "crust_vs_bottom": 3.6, "moho_width": 0, "mantle_vs": 4.5}


def station_on_a_step(share, free=None):
    """Each trace mixes two crusts' traces, with this share of the thinner's. `free` may limit what is sampled."""
    crusts = [layered("", "", [depth], np.array([3.6]), 1.75, 4.5).model for depth in DEPTHS]
    thin, thick = (synthetic_events(crust, np.random.default_rng(0), count=6) for crust in crusts)
    events = [
        replace(a, amplitude=share * a.amplitude + (1 - share) * b.amplitude) for a, b in zip(thin, thick, strict=True)
    ]
    priors = cell_priors({}, ["rf_depth_factor"], ["rf"])
    values = {name: prior.low if prior.mean is None else prior.mean for name, prior in priors.items()} | KNOWN
    fixed = {name: PriorSetting(value=value) for name, value in values.items() if free and name not in free}
    return Cell("step", 0, 0, rf=tuple(events), prior=fixed)


def shallow_weight_by_quadrature(cell):
    posterior, axis = cell_posterior(cell), np.linspace(-3.5, 3.5, 71)
    points = np.stack(np.meshgrid(axis, np.linspace(-1.2, 0.2, 141)), axis=-1).reshape(-1, 2)  # Vp/Vs, Moho
    log_density = posterior.log_density(points)
    return np.average(posterior.unpack(points)[1]["moho"] < DIVIDE, weights=np.exp(log_density - log_density.max()))


def share_for(weight):
    """The mixture of traces at which quadrature gives the shallow Moho this weight."""
    return brentq(
        lambda share: shallow_weight_by_quadrature(station_on_a_step(share, TWO)) - weight, 0.2, 0.8, xtol=1e-3
    )


def sampled(task):
    """The weight of the shallow Moho, and the summary."""
    record = solve_cell(*task)
    return float((record.groups["posterior"]["moho"] < DIVIDE).mean()), record.summary
