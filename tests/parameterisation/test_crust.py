"""The default Earth: its steps, its prior, and the search for its optima. All data are synthetic."""

import numpy as np
import pytest
from scipy import stats

from bayesseis.earth.model import THICKNESS, VP, VS, as_batch
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.inference import find_optima
from bayesseis.inversion.solve import cell_posterior
from bayesseis.parameterisation.base import Locality
from bayesseis.parameterisation.crust.model import Crust
from bayesseis.parameterisation.recipe import Recipe
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.sampling.priors import PriorMap
from benchmarks.support.crusts import layered

FINE = Locality(fine=True)
PLAIN = {"sediment_thickness": 0.0, "crust_vs_top": 3.4, "crust_vs_bottom": 3.8, "moho": 40.0, "moho_width": 0.0}


def earth(kind=Crust, **values):
    """Its layers and its parameters; those not given are typical, with no steps."""
    model = kind().at(FINE, {})
    prior = PriorMap(Crust().at(FINE, {}).priors)
    typical = prior.named(prior.parameters(np.zeros((1, len(prior.free)))))
    row = np.array([[(PLAIN | values).get(name, typical[name][0]) for name in model.priors]])
    return model.models(row), dict(zip(model.priors, row.T, strict=True))


def test_with_no_steps_it_is_the_smooth_earth():
    same = {"sediment_thickness": 2.0, "crust_shape_2": 1.0, "density_slope": 1.0}
    (table,), (smooth,) = earth(**same)[0].tables, earth(Smooth, **same)[0].tables
    assert table[:, table[THICKNESS] > 0] == pytest.approx(smooth[:, smooth[THICKNESS] > 0], abs=1e-9)


def test_a_step_of_no_size_leaves_the_earth_as_it_is_wherever_it_lies():
    rough, depths = {"crust_shape_9": 2.0, "crust_shape_19": 2.0}, np.arange(0.013, 50, 0.05)
    for place in np.linspace(0, 1, 7):
        stepped = earth(**rough, crust_step_4=1e-9, crust_step_4_place=place)[0]
        assert stepped.at_depths(VS, depths) == pytest.approx(earth(**rough)[0].at_depths(VS, depths), abs=1e-8)


def test_two_steps_at_one_depth_leave_the_gradient_above_them():
    wide = {"moho_width": 20.0, "moho_skew": 0.9, "moho_step": 0.0, "crust_step_7_place": 1.0}
    at, near = (earth(**wide, crust_step_8_place=place)[0].at_depths(VS, np.arange(20.01, 40)) for place in (0, 1e-6))
    assert at == pytest.approx(near, abs=1e-4)


@pytest.mark.parametrize(("place", "size", "count"), [(0.1, 0.2, 1), (0.1, -0.3, 0), (0.5, 0.2, 2)])
def test_two_steps_within_a_kilometre_are_one_interface(place, size, count):
    models, values = earth(crust_step_2=0.3, crust_step_2_place=0.95, crust_step_3=size, crust_step_3_place=place)
    assert Crust().at(FINE, {}).derived(models, values)["crust_interfaces"] == count


@pytest.mark.parametrize(
    ("name", "size", "depth"),
    [
        ("sediment_step_1", 0.2, 4 * 0.3),
        ("crust_step_3", -0.3, 4 + 36 * (0.03 + 2.5 * 0.1125)),
        ("mantle_step_2", -0.2, 40 + (50 + 125) / 2),
    ],
)
def test_a_step_has_its_size_at_the_depth_that_is_reported(name, size, depth):
    flat = {"sediment_thickness": 4.0, "sediment_gradient": 0.0, "crust_vs_bottom": 3.4 + size * ("crust" in name)}
    models, values = earth(**flat, **{name: size, f"{name}_place": 0.5})
    found = Crust().at(FINE, {}).interfaces(values)[0]
    assert np.sort(found[np.isfinite(found)]) == pytest.approx(sorted([4, 40, depth]))
    above, below = models.at_depths(VS, depth + np.array([-1e-3, 1e-3]))[0]
    assert (np.log(below / above) if "sediment" in name else below - above) == pytest.approx(size, abs=0.02)
    assert models.tables[0, THICKNESS].sum() == pytest.approx(earth(**flat)[0].tables[0, THICKNESS].sum())


def test_a_step_in_the_mantle_converts_at_the_time_of_its_ray():
    events = synthetic_events(layered("", "", [40], np.array([3.6]), 1.75, 4.5).model, np.random.default_rng(0), 1)
    (target,) = Cell("", 0, 0, tuple(events)).targets()
    ones = {name: np.ones(1) for name in target.priors}
    stepped, plain = earth(mantle_step_1=-0.3, mantle_step_1_place=0.75)[0], earth()[0]
    change = (target.predict(stepped, ones) - target.predict(plain, ones))[0]
    depths, p = np.arange(0.05, 40 + 8 + 0.75 * 42, 0.1), events[0].slowness
    vp, vs = (stepped.at_depths(row, depths)[0] for row in (VP, VS))
    delay = 0.1 * np.sum(np.sqrt(vs**-2 - p**2) - np.sqrt(vp**-2 - p**2))
    assert target.data.axis[change.argmin()] == pytest.approx(delay, abs=0.15)
    assert change.min() < -0.02


def test_the_prior_has_its_stated_chances_of_no_sediment_and_of_each_number_of_interfaces():
    model = Crust().at(FINE, {})
    values = Recipe(model, model.priors).draw_prior(8000)[1]
    assert np.mean(values["sediment_thickness"] == 0) == pytest.approx(0.3, abs=0.02)
    counted = (1 - np.diff(stats.norm(0.06, 0.2).cdf([-0.1, 0.1]))[0]) / 3
    shares = np.bincount(values["crust_interfaces"].astype(int), minlength=9) / 8000
    assert shares == pytest.approx(stats.binom(8, counted).pmf(range(9)), abs=0.02)


def test_the_search_puts_the_moho_under_a_fast_lower_crust_and_invents_no_sediment():
    truth = layered("", "", [20, 22, 20, 16], np.array([3.45, 3.15, 3.65, 4.15]), 1.75, 4.65).model
    random = np.random.default_rng(0)
    cell = Cell("", 0, 0, (*synthetic_curves(truth, random)[:2], *synthetic_events(truth, random)))
    posterior = cell_posterior(cell)
    models, values = posterior.unpack(find_optima(posterior, [], random)[0].point[None])
    assert values["moho"][0] == pytest.approx(78, abs=3)  # the other interface is at 62 km
    depths = np.array([1.0, 10, 30, 50, 70])
    assert models.at_depths(VS, depths) == pytest.approx(as_batch(truth).at_depths(VS, depths), abs=0.15)
