"""A cell's features, and the tie that takes the place of its own prior of them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from scipy.stats import norm

from bayesseis.earth.layers import Layers
from bayesseis.earth.model import VS
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.cloud import Cloud
from bayesseis.inversion.posterior import Sketched
from bayesseis.inversion.solve import cell_posterior
from bayesseis.inversion.tie import Tie
from bayesseis.linear.matern import Natural
from bayesseis.parameterisation.features import NAMES, TYPICAL, Features
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.propagation import Local
from bayesseis.targets.gravity import Cavity

SIZES, MEAN = np.array([*TYPICAL.values()]), np.array([42.0, 1.8, 0.3, 3.45, 3.65, 3.85, 4.5, 4.45])


def tie(kept=slice(None)):
    local = Local(0.2 * SIZES[kept], SIZES[kept], np.full(SIZES[kept].size + 2, 1 / (SIZES[kept].size + 2)))
    return Tie(NAMES[kept], MEAN[kept], np.diag((0.6 * SIZES[kept]) ** 2), local)


def points_of(posterior, count):
    return np.random.default_rng(0).standard_normal((count, posterior.dimension))


@pytest.mark.parametrize("place", [{}, {"water_depth": 3.0}, {"ice": (1.0, 2.0)}])
def test_the_means_are_over_ranges_tied_to_the_basement_and_the_moho(place):
    posterior = cell_posterior(Cell("", 0, 0, **place))
    models, values = posterior.unpack(points := points_of(posterior, 50))
    found = Features(posterior.model, posterior.prior)(points, models, values)
    top, moho = values.get("ice_thickness", place.get("water_depth", 0)) + values["sediment_thickness"], values["moho"]
    edges = [*np.linspace(top, moho, 4), moho + 50, moho + 150]
    assert_allclose(found[:, 3:].T, [Layers(models).mean(VS, *edges[k : k + 2]) for k in range(5)], rtol=1e-9)


def test_what_the_prior_fixes_gets_no_field():
    posterior = cell_posterior(Cell("", 0, 0, basement_depth=1.0, prior={"vpvs": PriorSetting(mean=1.75, sd=0.002)}))
    assert Features(posterior.model, posterior.prior).free() == (NAMES[0], *NAMES[3:])


@pytest.mark.parametrize("centres", [{}, {"moho": 35.0}])
def test_with_no_data_the_features_follow_the_tie_and_not_the_cells_own_prior(centres):
    told = tie(slice(0, 3))
    posterior = cell_posterior(Cell("", 0, 0, prior_centres=centres, tie=told))
    points = points_of(posterior, 30_000)
    weights, features = np.exp(posterior.log_likelihood(points)), posterior.features(points, *posterior.unpack(points))
    sd = np.sqrt(np.diag(told.covariance) + told.local.chances @ told.local.variances)
    assert np.abs((np.average(features, 0, weights) - told.mean) / sd).max() < 0.08
    assert_allclose(np.sqrt(np.diag(np.cov(features.T, aweights=weights))), sd, rtol=0.07)


def test_a_wide_tie_does_not_favour_the_rough_crusts_in_the_tails_of_the_own_prior():
    wide = replace(tie(slice(3, None)), covariance=np.diag((2.2 * SIZES[3:]) ** 2))
    posterior = cell_posterior(Cell("", 0, 0, tie=wide))
    points = points_of(posterior, 30_000)
    points[:, posterior.prior.free.index("crust_roughness")] *= 2.5  # reaching into those tails
    rough = points[:, posterior.prior.free.index("crust_roughness")]
    weights = softmax(posterior.log_likelihood(points) - 0.5 * rough**2 * (1 - 2.5**-2))
    means = posterior.features(points, *posterior.unpack(points))
    assert weights.max() < 0.01
    assert np.abs((weights @ means - MEAN[3:]) / (2.2 * SIZES[3:])).max() < 0.3


def test_the_gradient_leads_as_differences_do():
    posterior = cell_posterior(Cell("", 0, 0, tie=tie()))
    points = 0.5 * points_of(posterior, 300)
    nudges = 1e-4 * np.eye(posterior.dimension)
    exact = (
        np.array([posterior.log_density(x + nudges) - posterior.log_density(x - nudges) for x in points[:10]]) / 2e-4
    )
    errors = np.linalg.norm(Sketched(posterior, points).gradient(points[:10]) - exact, axis=1)
    assert np.median(errors / np.linalg.norm(exact, axis=1)) < 0.1


def test_gravity_and_the_neighbours_meet_in_a_cloud_as_gaussians_do():
    random, flat = np.random.default_rng(0), Natural(np.zeros((1, 1)), np.zeros(1))
    moho = 40 + 3 * norm.ppf((random.permutation(4000) + 0.5) / 4000)
    cloud = Cloud(moho[:, None], np.ones((4000, 1)), (2 * moho + random.standard_normal(4000)).reshape(-1, 1, 1))
    # Gravity measures the moment as 88 +- 2, and so the Moho as 44 +- sqrt(5) / 2.
    found = cloud.message(flat, Cavity(np.array([[0.5]]), np.array([44.0])))
    assert found.precision.item() == pytest.approx(1 / 9 + 4 / 5, rel=0.02)
    assert found.shift.item() == pytest.approx(40 / 9 + 44 * 4 / 5, rel=0.02)
    moved = cloud.tied(
        Tie(("moho",), np.array([50.0]), np.array([[0.75]]), Local(*np.full((2, 1), 0.5), np.ones(1))), flat
    )
    assert (moved.mean(), moved.std()) == pytest.approx((2 * 49, np.sqrt(4 * 0.9 + 1)), abs=0.3)
