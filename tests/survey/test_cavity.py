"""Gravity's cavity likelihoods against exact Gaussian conditioning, and against one joint sampling."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from bayesseis.data.gravity import GravityMap, GravitySettings
from bayesseis.earth.grid import Grid
from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.solve import solve_cell
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.survey.region import cavity
from benchmarks.support.joint_cells import (
    coupled,
    dense,
    differences,
    gibbs,
    joint_draws,
    pool_of,
    small_region,
    table_of,
    with_gravity,
)

FREE = ("sediment_thickness", "crust_vs_top")
KNOWN = dict.fromkeys(("slope_sd", "contrast_sd", "mantle_slope_sd", "vpvs_slope_sd", "density_sd"), 0)


def gaussian_cells(grid):
    """Cells whose draws have exactly a known mean and covariance, and gravity drawn from those."""
    random, settings = np.random.default_rng(0), GravitySettings(band=(0, 400), buffer=0, **KNOWN)
    observed = np.zeros(grid.size)
    attraction = Attraction(GravityMap(grid, observed, np.full(grid.size, 3.0), settings))
    count, unit = attraction.count, 60 / np.abs(dense(attraction)).max()
    means, roots = (
        unit * random.standard_normal((grid.size, count)),
        unit * np.eye(count) * random.uniform(0.3, 1, (grid.size, 1, count)),
    )
    white = random.standard_normal((20_000, count))
    white = (white - white.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(white.T))).T
    draws = [
        np.pad((mean + white @ root.T)[:, None], ((0, 0), (0, 4), (0, 0)))
        for mean, root in zip(means, roots, strict=True)
    ]
    truth = means + np.einsum("nij,nj->ni", roots, random.standard_normal(means.shape))
    observed[:] = attraction(truth)
    return attraction, means, roots @ roots.transpose(0, 2, 1), draws


def marginals(couplings, means, covariances):
    """Each cell's Gaussian times its cavity likelihood: means and standard deviations."""
    for cell, (mean, covariance) in enumerate(zip(means, covariances, strict=True)):
        matrix, target = couplings[cell].cavity.matrix[:, : mean.size], couplings[cell].cavity.target
        after = np.linalg.inv(np.linalg.inv(covariance) + matrix.T @ matrix)
        yield mean + after @ matrix.T @ (target - matrix @ mean), np.sqrt(np.diag(after))


@pytest.mark.parametrize("tiled", [False, True])
def test_gaussian_cells_get_the_marginals_of_the_exact_joint_posterior(tiled, monkeypatch):
    if tiled:
        monkeypatch.setattr(cavity, "_TILE", 6)
    attraction, means, covariances, draws = gaussian_cells(Grid(30.0, 0.0, 0.5, 2, 24))
    basis, prior = attraction.gravity.band().basis(), block_diag(*covariances)
    matrix, noise = basis @ dense(attraction), basis @ attraction.covariance(np.arange(means.shape[0])) @ basis.T
    gain = prior @ matrix.T @ np.linalg.inv(matrix @ prior @ matrix.T + noise)
    exact = means.ravel() + gain @ (basis @ attraction.gravity.observed - matrix @ means.ravel())
    spread = np.sqrt(np.diag(prior - gain @ matrix @ prior))

    ours, our_spread = (
        np.ravel(part) for part in zip(*marginals(coupled(attraction, draws), means, covariances), strict=True)
    )
    assert np.abs((exact - means.ravel()) / spread).max() > 1  # gravity has something to say
    # A tile cuts its band from fewer cells, so it sees slightly other data.
    assert np.sqrt(np.mean(((ours - exact) / spread) ** 2)) < (0.2 if tiled else 0.02)
    assert np.sqrt(np.mean((our_spread / spread - 1) ** 2)) < (0.05 if tiled else 0.005)
    assert (our_spread / spread).min() > 0.85


def test_a_neighbour_with_no_data_leaves_a_cell_less_sure():
    attraction, means, covariances, draws = gaussian_cells(Grid(30.0, 0.0, 0.1, 1, 3))
    known, unknown = (coupled(attraction, cells) for cells in (draws, [draws[0], None, draws[2]]))
    assert set(unknown) == {0, 2}
    spreads = [next(marginals(couplings, means, covariances))[1][0] for couplings in (known, unknown)]
    assert spreads[1] > spreads[0]


def test_the_slope_scales_the_variance_of_the_prediction_too():
    # Each cell's attraction is (1 + slope) times a draw about 0, so a linearisation would see no effect of the slope.
    random, grid = np.random.default_rng(1), Grid(30.0, 0.0, 0.5, 2, 5)
    attraction = Attraction(GravityMap(grid, random.normal(0, 8, 10), np.full(10, 3.0), GravitySettings(density_sd=0)))
    unit = 20 / np.abs(dense(attraction)).max()
    pools = [unit * random.standard_normal((2000, 1, attraction.count)) * [[1], [1], [0], [0], [0]] for _ in range(10)]
    taken, shared = gibbs(pools, attraction, 3000)
    couplings, slope = coupled(attraction, pools), shared[:, 0]
    assert slope.mean() < -0.3
    assert couplings[0].relation[0] == pytest.approx(slope.mean(), abs=0.25 * slope.std())
    assert couplings[0].relation_sd[0] == pytest.approx(slope.std(), rel=0.2)
    for cell, pool in enumerate(pools):
        weights, joint = np.exp(-0.5 * (couplings[cell].cavity.residuals(pool) ** 2).sum(axis=1)), pool[taken[:, cell]]
        mean = np.average(pool[:, 0, 0], weights=weights)
        assert mean == pytest.approx(joint[:, 0, 0].mean(), abs=0.2 * joint[:, 0, 0].std())


@pytest.fixture(scope="module")
def two_cells():
    """With two free parameters each, which one emcee chain can sample together."""
    region = small_region(FREE)
    attraction = Attraction(region.gravity)
    joint, reason = joint_draws(region, attraction, SamplerSettings(ess=2000))
    assert not reason
    return region, attraction, joint


def test_cell_by_cell_matches_one_joint_sampling(two_cells):
    region, attraction, joint = two_cells
    draws = [solve_cell(cell, 1).groups["posterior"] for cell in with_gravity(region, attraction)]
    assert np.abs(differences([table_of(cell, FREE) for cell in draws], joint)).max() < 0.2


@pytest.mark.long
def test_the_benchmarks_gibbs_sampler_matches_it_too(two_cells):
    region, attraction, joint = two_cells
    draws = [solve_cell(cell, 1).groups["posterior"] for cell in region.cells]
    pools = [pool_of(*pair, attraction) for pair in zip(region.cells, draws, strict=True)]
    tables, taken = [table_of(cell, FREE) for cell in draws], gibbs(pools, attraction, 4000)[0]
    assert (
        np.abs(differences([table[:, picks] for table, picks in zip(tables, taken.T, strict=True)], joint)).max() < 0.1
    )
    assert np.abs(differences(tables, joint)).max() > 0.2  # so gravity matters here
