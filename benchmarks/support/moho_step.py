"""A synthetic station on a step in the Moho, shared by the tests and by two_mohos.py."""

from dataclasses import replace

import numpy as np

from bayesseis.examples.synthetic import synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import cell_posterior, solve_cell
from bayesseis.parameterisation.crust.model import Crust
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.sampling.priors import PriorSetting
from benchmarks.support.crusts import layered

DEPTHS = (32.0, 41.0)
DIVIDE = np.mean(DEPTHS)
SHARE = 0.444  # of the thinner crust's trace; at this, neither depth wins outright
TWO = ("moho", "vpvs")
KNOWN = {"sediment_thickness": 0, "crust_vs_top": 3.6, "crust_vs_bottom": 3.6, "moho_width": 0, "mantle_vs": 4.5}


def station_on_a_step(free=None):
    """Each trace mixes two crusts' traces. `free` may limit what is sampled."""
    crusts = [layered("", "", [depth], np.array([3.6]), 1.75, 4.5).model for depth in DEPTHS]
    thin, thick = (synthetic_events(crust, np.random.default_rng(0), count=6) for crust in crusts)
    events = [
        replace(a, amplitude=SHARE * a.amplitude + (1 - SHARE) * b.amplitude) for a, b in zip(thin, thick, strict=True)
    ]
    cell = Cell("step", 0, 0, tuple(events), model=Smooth() if free else Crust())
    priors = cell_posterior(cell).prior.priors
    values = {name: prior.low if prior.mean is None else prior.mean for name, prior in priors.items()} | KNOWN
    fixed = {name: PriorSetting(value=value) for name, value in values.items() if free and name not in free}
    return replace(cell, prior=fixed)


def shallow_weight_by_quadrature(cell):
    posterior, axis = cell_posterior(cell), np.linspace(-4, 4, 161)
    points = np.stack(np.meshgrid(axis, np.linspace(-0.8, -0.1, 281)), axis=-1).reshape(-1, 2)  # Vp/Vs, Moho
    log_density = posterior.log_density(points)
    return np.average(posterior.unpack(points)[1]["moho"] < DIVIDE, weights=np.exp(log_density - log_density.max()))


def sampled(task):
    """The weight of the shallow Moho, and the summary."""
    record = solve_cell(*task)
    return float((record.groups["posterior"]["moho"] < DIVIDE).mean()), record.summary
