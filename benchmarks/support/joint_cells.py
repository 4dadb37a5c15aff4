"""A few cells sampled together and one by one; shared by the tests, gravity_joint.py and lateral_joint.py."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from bayesseis.examples.basin import write_basin
from bayesseis.inversion.cloud import Cloud
from bayesseis.inversion.inference import find_optima
from bayesseis.inversion.solve import cell_posterior, sample_points
from bayesseis.parameterisation.crust.steps import ABSENT, PLACES
from bayesseis.sampling.diagnostics import diagnose
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.sampler import sample
from bayesseis.survey.load import load_survey
from bayesseis.survey.region.cavity import couple, tiles
from bayesseis.targets.gravity import GravityTarget

CONFIG = """
[grid]
lat = [36.25, 36.5]
lon = [-97.75, -97.25]
spacing = 0.25
dispersion = [{ files = "maps.csv", where = { type = "phase" } }]
gravity = { file = "gravity.csv", column = "bouguer_mgal", height = 1.0, sigma = 2.0 }
"""


def small_region(free):
    """Two cells of the basin example. Few parameters can be free, or `joint_draws` would never converge."""
    with tempfile.TemporaryDirectory() as folder:
        write_basin(Path(folder), shortest_period=8.0)
        (Path(folder) / "small.toml").write_text(CONFIG)
        region = load_survey(Path(folder) / "small.toml").region
    priors = cell_posterior(region.cells[0]).prior.priors
    values = {name: prior.mean for name, prior in priors.items()} | {"moho_step": 1, "mantle_vpvs": 1.795}
    values |= {"sediment_vs": 1.8, "moho": 40} | dict.fromkeys(PLACES, ABSENT)
    fixed = {name: PriorSetting(value=value) for name, value in values.items() if name not in free}
    return replace(region, cells=tuple(replace(cell, prior=fixed) for cell in region.cells))


def dense(attraction):
    """The matrix from all moments, cell after cell, to gravity."""
    cells = np.arange(attraction.gravity.grid.size)
    return attraction.block(cells, cells).reshape(cells.size, -1)


def whitened(attraction):
    """That matrix and the observed gravity, in the band and in units of the errors."""
    basis = attraction.gravity.band().basis()
    whitener = np.linalg.solve(
        np.linalg.cholesky(basis @ attraction.covariance(np.arange(basis.shape[1])) @ basis.T), basis
    )
    return whitener @ dense(attraction), whitener @ attraction.gravity.observed


def coupled(attraction, draws):
    parts = [couple(attraction, tile, draws.__getitem__) for tile in tiles(attraction.gravity.grid)]
    return {cell: coupling for part in parts for cell, coupling in part.items()}


def joint_draws(region, attraction, settings):
    """By emcee on one vector of all unknowns: (cell, name, draw), and why the chain failed its test, if it did."""
    gravity, posteriors = region.gravity, [cell_posterior(cell) for cell in region.cells]
    sizes, (matrix, observed) = [posterior.dimension for posterior in posteriors], whitened(attraction)
    centre, spreads = gravity.settings.relation

    def log_density(points):
        *parts, shared = np.split(points, np.cumsum(sizes), axis=1)
        total, moments = -0.5 * (shared**2).sum(axis=1), []
        mix = np.column_stack([np.ones(len(points)), centre + shared * spreads])
        for posterior, part in zip(posteriors, parts, strict=True):
            total += posterior.log_density(np.ascontiguousarray(part))
            models, values = posterior.unpack(part)
            moments.append(np.einsum("np,npk->nk", mix, attraction.moments.parts(models, values["moho"])))
        return total - 0.5 * ((np.hstack(moments) @ matrix.T - observed) ** 2).sum(axis=1)

    def judge(points, _log_density, _failing):
        return diagnose({f"x{i}": points[..., i] for i in range(points.shape[-1])}, settings.walkers)

    optima = [find_optima(posterior, [], np.random.default_rng(0))[0] for posterior in posteriors]
    mean = np.concatenate([*(optimum.point for optimum in optima), 0 * centre])
    covariance = block_diag(*(np.linalg.inv(optimum.precision) for optimum in optima), np.eye(centre.size))
    start = Mixture(np.ones(1), mean[None], covariance[None])
    samples = sample(log_density, start, judge, settings, np.random.SeedSequence(0))
    parts = np.split(samples.points.reshape(-1, mean.size), np.cumsum(sizes), axis=1)
    values = [posterior.unpack(part)[1] for posterior, part in zip(posteriors, parts, strict=False)]
    return np.array([[cell[name] for name in posteriors[0].prior.free] for cell in values]), samples.reason


def gibbs(pools, attraction, sweeps, seed=0, lateral=None):
    """Sample the joint posterior: which draw of each cell's pool is taken (sweep, cell), and the shared relation.

    A pool holds the `Moments.parts` of draws from a cell's seismic posterior, so drawing from it in proportion to the
    gravity likelihood is drawing from the cell's conditional. That likelihood is exact: nothing is taken as Gaussian.
    `lateral` multiplies it by a `JointPrior`.
    """
    random, (matrix, observed) = np.random.default_rng(seed), whitened(attraction)
    columns, (centre, spreads) = np.hsplit(matrix, len(pools)), attraction.gravity.settings.relation
    roots = [np.linalg.qr(column) for column in columns]
    tables = [np.ascontiguousarray(pool.reshape(len(pool), -1).T) for pool in pools]
    taken, mix, chain, shared = np.zeros(len(pools), dtype=int), np.append(1.0, centre), [], []
    effects = np.array([pool[0] @ column.T for pool, column in zip(pools, columns, strict=True)])  # (cell, part, datum)
    for _ in range(sweeps):
        for cell, (table, (basis, root)) in enumerate(zip(tables, roots, strict=True)):
            left = observed - mix @ (effects.sum(axis=0) - effects[cell])
            logs = -0.5 * ((np.kron(mix, root) @ table - (left @ basis)[:, None]) ** 2).sum(axis=0)
            taken[cell] = lateral.pick(cell, logs, random) if lateral else picked(np.exp(logs - logs.max()), random)
            effects[cell] = pools[cell][taken[cell]] @ columns[cell].T
        total = effects.sum(axis=0)
        design, left = total[1:].T * spreads, observed - total[0] - centre @ total[1:]
        covariance = np.linalg.inv(np.eye(centre.size) + design.T @ design)
        mix[1:] = centre + spreads * random.multivariate_normal(covariance @ design.T @ left, covariance)
        chain.append(taken.copy())
        shared.append(mix[1:].copy())
    return np.array(chain[sweeps // 10 :]), np.array(shared[sweeps // 10 :])


def picked(weights, random):
    shares = np.cumsum(weights)
    return np.searchsorted(shares, shares[-1] * random.random())


class JointPrior:
    """The prior of all cells' features together, by dense algebra, with the fields integrated out.

    `features` has each cell's pool (draw, feature), and `logs` a log weight for each draw.
    """

    def __init__(self, fields, local, features, logs):
        self._centre, self._local, self._features, self._logs = fields.centre.T, local, features, logs
        self._covariances = np.einsum("ikjk->kij", dense_prior(fields).reshape(2 * fields.centre.shape))
        self._values, self._kinds = np.array([pool[0] for pool in features]).T, np.zeros(len(features), dtype=int)

    def pick(self, cell, logs, random):
        """A draw of the cell's pool and of its kind, given those of all other cells."""
        local, others = self._local, np.delete(np.arange(self._kinds.size), cell)
        among, beside = self._covariances[:, others][:, :, others], self._covariances[:, others, cell]
        among = among + local.variances[self._kinds[others]].T[..., None] * np.eye(others.size)
        gains = np.linalg.solve(among, beside[..., None])[..., 0]
        mean = self._centre[:, cell] + (gains * (self._values - self._centre)[:, others]).sum(axis=1)
        variances = self._covariances[:, cell, cell] - (gains * beside).sum(axis=1) + local.variances
        logs = (logs + self._logs[cell])[:, None] - 0.5 * (self._features[cell] - mean) ** 2 @ (1 / variances.T)
        logs += np.log(local.chances) - 0.5 * np.log(variances).sum(axis=1)
        weights = np.exp(np.maximum(logs - logs.max(), -80))
        draw = picked(weights @ np.ones(weights.shape[1]), random)
        self._values[:, cell], self._kinds[cell] = self._features[cell][draw], picked(weights[draw], random)
        return draw


def dense_prior(fields):
    """The covariance of the fields in all cells, cell after cell."""
    (cells, count), to_cells = fields.centre.shape, fields.mesh.to_cells.toarray()
    covariance = np.zeros((cells, count, cells, count))
    for k in range(count):
        nodes = np.linalg.inv(fields.mesh.matrix(fields.terms[..., k].sum(axis=0)).toarray())
        covariance[:, k, :, k] = to_cells @ nodes @ to_cells.T + fields.trend[:, k] @ fields.trend[:, k].T
    return covariance.reshape(cells * count, -1)


def pool_of(cell, draws, attraction):
    """For `gibbs`, from the cell's `posterior` group."""
    posterior, size = cell_posterior(cell), draws["moho"].size
    priors, free = posterior.prior.priors, posterior.prior.free
    values = [draws[name].values.ravel() if name in free else np.full(size, priors[name].low) for name in priors]
    models = posterior.model.models(np.column_stack(values).astype(float))
    return attraction.moments.parts(models, draws["moho"].values.ravel().astype(float))


def table_of(draws, names):
    """(name, draw), from a `posterior` group."""
    return np.array([draws[name].values.ravel() for name in names])


def with_gravity(region, attraction):
    """The cells with their cavity likelihoods, as a run makes them."""
    points = [(cell_posterior(cell), sample_points(cell, 1, lambda *_: None)) for cell in region.cells]
    couplings = coupled(attraction, [Cloud.of(*pair, (), attraction.moments).moments for pair in points])
    return [
        replace(cell, gravity=GravityTarget(attraction.moments, couplings[i])) for i, cell in enumerate(region.cells)
    ]


def differences(cells, joint):
    """Of the means, in joint standard deviations, and of the spreads, as a fraction: each (cell, name)."""
    means, spreads = (np.array([statistic(draws, axis=1) for draws in cells]) for statistic in (np.mean, np.std))
    return (means - joint.mean(axis=2)) / joint.std(axis=2), spreads / joint.std(axis=2) - 1
