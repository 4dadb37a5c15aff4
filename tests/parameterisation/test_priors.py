from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesseis as bs
from bayesseis.earth.model import THICKNESS, VS
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import solve_cell
from bayesseis.parameterisation.base import Locality
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.sampling.priors import PriorMap, PriorSetting
from bayesseis.targets.kinds import PRIORS


def settings(**priors):
    return {name: PriorSetting.model_validate(value) for name, value in priors.items()}


def draws(count=300, water=0.0, basement=None, **priors):
    model = Smooth().at(Locality(water, basement_depth=basement), settings(**priors))
    prior = PriorMap(model.priors)
    values = prior.parameters(np.random.default_rng(0).standard_normal((count, len(prior.free))))
    return dict(zip(prior.names, values.T, strict=True)), model.models(values)


def test_with_no_data_the_sampler_returns_the_prior():
    prior = settings(moho=[50, 80], mantle_vs={"mean": 4.5, "sd": 0.1, "min": 4.45}, crust_vs_top=3.3)
    record = solve_cell(Cell("empty", 0, 0, prior=prior), seed=3)
    log_width = stats.truncnorm(*np.log([2 / 9, 30 / 9]) / 0.55)
    expected = {
        "moho": stats.uniform(50, 30),
        "mantle_vs": stats.truncnorm(-0.5, 6, 4.5, 0.1),
        "vpvs": stats.truncnorm((1.55 - 1.76) / 0.08, (2.05 - 1.76) / 0.08, 1.76, 0.08),
        "moho_skew": stats.truncnorm(-2, 2, 0.5, 0.25),
        "moho_width": SimpleNamespace(cdf=lambda width: log_width.cdf(np.log(width / 9) / 0.55)),
    }
    posterior = record.groups["posterior"]
    assert record.summary["status"] == "converged"
    assert "crust_vs_top" not in posterior
    limit, sediment = 1.95 / np.sqrt(record.summary["ess_min"]), posterior["sediment_thickness"].values  # Kolmogorov's
    assert np.mean(sediment == 0) == pytest.approx(0.3, abs=limit)
    assert stats.kstest(sediment[sediment > 0], stats.loguniform(0.05, 12).cdf).statistic < limit / np.sqrt(0.7)
    counted = (1 - np.diff(stats.norm(0.06, 0.2).cdf([-0.1, 0.1]))[0]) / 3
    shares = [np.mean(posterior["crust_interfaces"].values <= count) for count in range(9)]
    assert shares == pytest.approx(stats.binom(8, counted).cdf(range(9)), abs=limit)
    for name, distribution in expected.items():
        distance = stats.kstest(posterior[name].values.ravel(), distribution.cdf).statistic
        assert distance < limit, name


def test_coordinates_invert_parameters():
    prior = PriorMap(Smooth.priors | PRIORS)
    points = np.random.default_rng(0).uniform(-2.2, 2.2, (50, len(prior.free)))
    assert_allclose(prior.coordinates(prior.parameters(points)), points, atol=1e-9)


@pytest.mark.parametrize("water", [0.0, 4.0])
def test_every_draw_is_a_valid_earth_with_its_moho_in_place(water):
    values, models = draws(water=water)
    for table, moho in zip(models.tables, values["moho"], strict=True):
        model = bs.LayeredModel(*table[:4], spherical=True)
        assert np.isclose(model.depth, moho).any()
        assert np.isclose(model.depth, 410).any()
        assert np.isfinite(bs.dispersion(model, [2, 30, 300]).group).all()
    assert (models.tables[:, VS, 0] == 0).all() == (water > 0)


def test_crust_is_slower_than_mantle_so_that_the_moho_means_the_moho():
    values, models = draws(moho_width=0.0, moho=40.0)
    assert models.at_depths(VS, np.arange(0.0, 40)).max() < 4.25
    assert models.at_depths(VS, np.arange(40.0, 55)).min() > 4.0
    assert (values["sediment_vs"] >= 0.2 + 0.2 * values["sediment_thickness"] ** 0.8).all()


def test_vpvs_is_the_crusts_ratio_and_sediment_vs_its_time_average():
    values, models = draws(moho_width=0.0, vpvs_gradient=0.0, sediment_vs=[0.3, 1.0], sediment_thickness=1.0)
    thickness, vp, vs = models.tables[:, :3].transpose(1, 0, 2)
    assert_allclose(1 / (thickness / vs)[:, :3].sum(axis=1), values["sediment_vs"])
    assert_allclose((thickness / vs)[:, 3:20].sum(axis=1) / (thickness / vp)[:, 3:20].sum(axis=1), values["vpvs"])


def test_the_moho_is_its_step_between_two_parabolas():
    crust = {"sediment_thickness": 0, "crust_vs_top": 3.6, "crust_vs_bottom": 3.6, "crust_roughness": 0}
    models = draws(1, **crust, moho=40.0, moho_width=12.0, moho_skew=0.25, moho_step=0.4)[1]
    thickness, vs = models.tables[0, THICKNESS], models.tables[0, VS]
    risen = thickness * (vs - 3.6) / (vs[22] - 3.6)
    # The sides are 3 and 9 km long and reach 0.25 and 0.75 of the gradual 0.6; a parabola fills a third of its box.
    assert risen[:20].sum() == pytest.approx(3 * 0.25 * 0.6 / 3)
    assert risen[20:22].sum() == pytest.approx(9 - 9 * 0.75 * 0.6 / 3)


def test_a_known_basement_fixes_the_sediment():
    assert_allclose(draws(water=1.0, basement=3.5)[1].tables[:, THICKNESS, :4].sum(axis=1), 3.5)
    assert_allclose(draws(basement=0.0)[1].tables[:, THICKNESS, :3], 0)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"mohoo": 30}, r"did you mean moho\?"),
        ({"moho_depth": 30}, r"did you mean moho\?"),
        ({"moho": 35000}, "2 to 120 km"),
        ({"moho": {"min": 90}}, "give both min and max"),
        ({"vpvs": {"mean": 1.7, "sd": 0.1, "min": 1.8}}, "between min and max"),
    ],
)
def test_impossible_priors_are_named(priors, message):
    with pytest.raises(bs.InputError, match=message):
        bs.invert_site([], prior=priors)


def test_a_moho_inside_the_sediment_is_refused():
    with pytest.raises(bs.InputError, match="no room for the crust"):
        draws(basement=10.0, moho=12.0)


def test_the_parameters_reported_are_those_of_the_model():
    values, models = draws(sediment_thickness=[10, 20], moho=[15, 30])
    assert_allclose(models.tables[:, THICKNESS, :3].sum(axis=1), values["sediment_thickness"])
    assert_allclose(models.tables[:, THICKNESS, 20:22].sum(axis=1), (1 - values["moho_skew"]) * values["moho_width"])


def test_an_absurdly_wide_gaussian_is_flat():
    assert stats.kstest(draws(moho={"mean": 35, "sd": 1e20})[0]["moho"], stats.uniform(2, 118).cdf).pvalue > 0.01
