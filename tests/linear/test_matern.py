"""The sparse fields against dense Gaussian algebra, and against the Matern covariance's closed form."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.special import k0

from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.linear import mesh as meshes
from bayesseis.linear.matern import Conditioned, Fields, Natural
from bayesseis.linear.mesh import Mesh
from benchmarks.support.joint_cells import dense_prior

GRIDS = {
    "wide": Grid(40.0, -100.0, 0.5, 3, 6),
    "tall, across the date line": Grid(-5.0, 179.0, 1.0, 5, 2),
    "one cell": Grid(10.0, 10.0, 1.0, 1, 1),
    "round the pole": Grid(30.0, 0.0, 30.0, 2, 12),
}


def problem(grid):
    """Two fields, and messages that couple them; a third of the cells are silent."""
    random = np.random.default_rng(0)
    shape, length = (grid.size, 2), grid.height * np.array([3.0, 6.0])
    fields = Fields(
        Mesh(grid), random.normal(5, 1, shape), random.normal(0, 1, (*shape, 2)), length, np.array([2, 0.5])
    )
    roots = random.standard_normal((*shape, 2)) * (np.arange(grid.size) % 3 < 2)[:, None, None]
    precision = roots @ roots.swapaxes(1, 2)
    return fields, Natural(precision, np.einsum("nij,nj->ni", precision, random.normal(5, 2, shape)))


def dense_posterior(fields, messages):
    """The mean, the covariance, and the log evidence less a constant."""
    prior, precision = dense_prior(fields), block_diag(*messages.precision)
    growth, shift = np.eye(len(prior)) + prior @ precision, messages.shift.ravel() - precision @ fields.centre.ravel()
    covariance = np.linalg.solve(growth, prior)
    evidence = 0.5 * (shift @ covariance @ shift - np.linalg.slogdet(growth)[1])
    return fields.centre.ravel() + covariance @ shift, covariance, evidence


@pytest.mark.parametrize("name", [*GRIDS, "coarse nodes"])
def test_means_and_covariances_are_those_of_dense_conditioning(name, monkeypatch):
    if name not in GRIDS:
        monkeypatch.setattr(meshes, "_MOST_WORK", 15_000)
    grid = GRIDS.get(name, Grid(0.0, 0.0, 0.5, 9, 11))
    fields, messages = problem(grid)
    assert (fields.mesh.spacing > grid.height) == (name not in GRIDS)
    found, (mean, covariance, _) = Conditioned(fields, messages), dense_posterior(fields, messages)
    assert_allclose(found.mean.ravel(), mean, rtol=1e-7)
    assert_allclose(found.covariance, np.einsum("ikil->ikl", covariance.reshape(grid.size, 2, -1, 2)), atol=1e-8)


def test_draws_have_the_covariance_between_cells_too():
    fields, messages = problem(grid := GRIDS["wide"])
    draws = Conditioned(fields, messages).departures(20_000, np.random.default_rng(0))
    covariance, drawn = dense_posterior(fields, messages)[1], np.cov(np.vstack([*map(draws.at, range(grid.size))]))
    sd = np.sqrt(np.diag(covariance))
    assert np.abs((drawn - covariance) / np.outer(sd, sd)).max() < 0.04


def test_the_gradient_of_the_evidence_is_that_of_differences():
    fields, messages = problem(GRIDS["wide"])
    gradient, information = Conditioned(fields, messages).evidence_slopes()
    slopes = []
    for step in 1e-4 * np.eye(4):
        moved = (np.exp(sign * step).reshape(2, 2) * [fields.length, fields.sd] for sign in (1, -1))
        up, down = (dense_posterior(replace(fields, length=a, sd=b), messages)[2] for a, b in moved)
        slopes.append((up - down) / 2e-4)
    assert_allclose(gradient, slopes, atol=0.003)
    assert np.linalg.eigvalsh(information).min() > 0


@pytest.mark.parametrize("south", [-3.0, 62.0])
def test_the_prior_is_matern_in_km_at_any_latitude(south):
    grid, length = Grid(south, 0.0, 0.25, 21, 31), 250.0
    fields = Fields(
        Mesh(grid), np.zeros((grid.size, 1)), np.zeros((grid.size, 1, 1)), np.array([length]), np.array([3.0])
    )
    covariance, middle = dense_prior(fields), grid.size // 2
    apart = np.maximum(distance(grid.lat[middle], grid.lon[middle], grid.lat, grid.lon), 1e-6) / length
    # The covariance of (a - Laplacian)(b - Laplacian) on a plane, with Lindgren's a and b for smoothness 1/2.
    slow, quick = 2 * np.sqrt(8 + np.array([-1, 1]) * np.sqrt(56))
    exact = (k0(slow * apart) - k0(quick * apart)) / np.log(quick / slow)
    assert_allclose(covariance[middle, apart > 0.2] / 9, exact[apart > 0.2], atol=0.04)  # nodes blunt the peak
    assert_allclose(np.sqrt(np.diag(covariance)), 3.0, rtol=0.06)  # at the edges too
