"""A few cells with gravity, sampled together and one by one; shared by the tests and by gravity_joint.py."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from bayesseis.bayes.cavity import couple, tiles
from bayesseis.bayes.diagnostics import diagnose
from bayesseis.bayes.gravity import GravityTerm
from bayesseis.bayes.mixture import Mixture
from bayesseis.bayes.optima import find_optima
from bayesseis.bayes.priors import PriorSetting
from bayesseis.bayes.sampler import sample
from bayesseis.survey.basin import write_basin
from bayesseis.survey.load import load_survey
from bayesseis.survey.solve import cell_posterior, sample_moments, solve_cell

FREE = ("sediment_thickness", "sediment_vs", "crust_vs_top", "crust_vs_bottom", "moho", "mantle_vs")
CONFIG = """
[grid]
lat = {lat}
lon = [-97.75, -97.25]
spacing = 0.25
dispersion = [{{ files = "maps.csv", where = {{ type = "phase" }} }}]
gravity = {{ file = "gravity.csv", column = "bouguer_mgal", height = 1.0, sigma = 2.0 }}
"""


def small_region(rows=2, free=FREE):
    """The middle of the basin example. Few parameters are free, or the joint chain would never converge."""
    with tempfile.TemporaryDirectory() as folder:
        write_basin(Path(folder))
        (Path(folder) / "small.toml").write_text(CONFIG.format(lat=[36.5 - 0.25 * rows, 36.5]))
        region = load_survey(Path(folder) / "small.toml").region
    priors = cell_posterior(region.cells[0]).prior.priors
    values = {name: prior.mean for name, prior in priors.items()} | {"moho_step": 1, "mantle_vpvs": 1.795}
    values |= {"sediment_vs": 1.8, "moho": 40}
    fixed = {name: PriorSetting(value=value) for name, value in values.items() if name not in free}
    return replace(region, cells=tuple(replace(cell, prior=fixed) for cell in region.cells))


def dense(attraction):
    """The matrix from all moments, cell after cell, to gravity."""
    cells = np.arange(attraction.gravity.grid.size)
    return attraction.block(cells, cells).reshape(cells.size, -1)


def coupled(attraction, draws):
    parts = [couple(attraction, tile, draws.__getitem__) for tile in tiles(attraction.gravity.grid)]
    return {cell: coupling for part in parts for cell, coupling in part.items()}


def joint_draws(region, attraction, settings):
    """Each cell's free parameters (cell, name, draw), and why the chain failed its test, if it did."""
    gravity, posteriors = region.gravity, [cell_posterior(cell) for cell in region.cells]
    basis, sizes = gravity.band().basis(), [posterior.dimension for posterior in posteriors]
    whitener = np.linalg.solve(np.linalg.cholesky((basis * attraction.sigma**2) @ basis.T), basis)
    matrix, spreads = dense(attraction), np.array([gravity.settings.slope_sd, gravity.settings.contrast_sd])

    def log_density(points):
        *parts, shared = np.split(points, np.cumsum(sizes), axis=1)
        total, moments = -0.5 * (shared**2).sum(axis=1), []
        mix = np.column_stack([np.ones(len(points)), shared * spreads])
        for posterior, part in zip(posteriors, parts, strict=True):
            total += posterior.log_density(np.ascontiguousarray(part))
            models, values = posterior.unpack(part)
            moments.append(np.einsum("np,npk->nk", mix, attraction.moments.parts(models, values["moho"])))
        residuals = np.hstack(moments) @ matrix.T - gravity.observed
        return total - 0.5 * ((residuals @ whitener.T) ** 2).sum(axis=1)

    def judge(points, _log_density, _failing):
        return diagnose({f"x{i}": points[..., i] for i in range(points.shape[-1])}, settings.walkers)

    optima = [find_optima(posterior, [], np.random.default_rng(0))[0] for posterior in posteriors]
    mean = np.concatenate([*(optimum.point for optimum in optima), np.zeros(2)])
    covariance = block_diag(*(np.linalg.inv(optimum.precision) for optimum in optima), np.eye(2))
    start = Mixture(np.ones(1), mean[None], covariance[None])
    samples = sample(log_density, start, judge, settings, np.random.SeedSequence(0))
    parts = np.split(samples.points.reshape(-1, mean.size), np.cumsum(sizes), axis=1)
    values = [posterior.unpack(part)[1] for posterior, part in zip(posteriors, parts, strict=False)]
    return np.array([[cell[name] for name in posteriors[0].prior.free] for cell in values]), samples.reason


def cell_draws(cell):
    posterior = solve_cell(cell, 1).groups["posterior"]
    return np.array([posterior[name].values.ravel() for name in cell_posterior(cell).prior.free])


def with_gravity(region, attraction):
    """The cells with their cavity likelihoods, as a run makes them."""
    draws = [sample_moments(cell, 1, attraction.moments, lambda *_: None) for cell in region.cells]
    couplings = coupled(attraction, draws)
    return [replace(cell, gravity=GravityTerm(attraction.moments, couplings[i])) for i, cell in enumerate(region.cells)]


def differences(cells, joint):
    """Of the means, in joint standard deviations, and of the spreads, as a fraction: each (cell, name)."""
    means, spreads = (np.array([statistic(draws, axis=1) for draws in cells]) for statistic in (np.mean, np.std))
    return (means - joint.mean(axis=2)) / joint.std(axis=2), spreads / joint.std(axis=2) - 1
