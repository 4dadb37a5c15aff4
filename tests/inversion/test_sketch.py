"""The quick posterior against the exact one, and its gradient against differences. All data are synthetic."""

from dataclasses import replace

import numpy as np
import pytest

import bayesseis as bs
from bayesseis.data.observations import Ellipticity, HKappaResult, RFTrace
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.posterior import Posterior, Sketched
from bayesseis.inversion.solve import cell_posterior
from bayesseis.parameterisation.crust.model import Crust
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.sampling.optima import climb
from bayesseis.targets.sketch import Slopes
from bayesseis.targets.target import Target
from benchmarks.support.crusts import layered

TRUTH = layered("", "", [1.5, 14, 20], np.array([1.9, 3.4, 3.8]), 1.75, 4.5).model
CURVES, EVENTS = synthetic_curves(TRUTH, np.random.default_rng(0)), synthetic_events(TRUTH, np.random.default_rng(0), 6)
S_TIMES, PERIODS = np.arange(-5, 35, 0.2), np.geomspace(6, 40, 8)
S_EVENTS = (RFTrace(S_TIMES, bs.receiver_function(TRUTH, S_TIMES, 0.105, 1.0, "S"), 1.0, 0.105, phase="S"),)
HV = Ellipticity(PERIODS, np.degrees(np.arctan(bs.ellipticity(TRUTH, PERIODS))), np.ones(8))
NEAR = {"sediment_thickness": 1.5, "sediment_vs": 1.9, "moho": 35.5, "crust_vs_top": 3.4, "crust_vs_bottom": 3.8}
STEPS = {"sediment_step_2_place": 0.4, "crust_step_3_place": 0.7, "crust_step_8_place": 0.6, "mantle_step_1_place": 0.5}


def cloud(posterior):
    centre = posterior.prior.nearest(NEAR | STEPS) + 0.2 * np.array(["shape" in name for name in posterior.prior.free])
    return centre + 0.01 * np.random.default_rng(1).standard_normal((1000, centre.size))


@pytest.mark.parametrize(
    ("model", "observations", "ice"),
    [
        (Crust(), CURVES, None),
        (Crust(), EVENTS, None),
        (Smooth(), (*CURVES, *EVENTS), None),
        (Crust(), tuple(replace(each, rotation="psv", calibrated=False) for each in EVENTS), None),
        (Crust(), tuple(replace(each, rotation="lqt") for each in EVENTS), None),
        (Crust(), (*CURVES, *EVENTS), (0.2, 0.6)),
        (Crust(), S_EVENTS, None),
        (Crust(), tuple(replace(each, rotation="psv", calibrated=False) for each in S_EVENTS), None),
        (Crust(), (HV, HKappaResult(34.0, 1.8, 6.3, 1.0, 0.03), HKappaResult(41.0, 1.7, 6.5, 1.0, 0.03)), None),
        (Crust(), EVENTS, "sea"),
    ],
    ids=[
        "curves",
        "stacks",
        "smooth",
        "P-SV of unknown scale",
        "L-Q",
        "ice",
        "S",
        "S in P-SV",
        "H/V and H-kappa",
        "sea floor",
    ],
)
def test_the_gradient_is_that_of_the_exact_density(model, observations, ice, monkeypatch):
    monkeypatch.setattr("bayesseis.inversion.posterior._ASTRAY", 0.0)  # so each target steers by its closest sketch
    cover = {"water_depth": 0.4} if ice == "sea" else {"ice": ice}
    posterior = cell_posterior(Cell("", 0, 0, observations, model=model, **cover))
    points = cloud(posterior)
    sketch, nudges = Sketched(posterior, points[19:]), 2e-3 * np.eye(posterior.dimension)
    assert sketch.has_gradient
    for point, gradient in zip(points[16:19], sketch.gradient(points[:19])[16:], strict=True):  # a part-filled block
        exact = (posterior.log_density(point + nudges) - posterior.log_density(point - nudges)) / 4e-3
        wrong = np.abs(gradient - exact) > 0.06 * np.abs(exact) + 0.005 * np.abs(exact).max() + 0.1
        assert not {name: pair for name, *pair, bad in zip(posterior.prior.free, gradient, exact, wrong) if bad}  # noqa: B905

    # The differences for a Jacobian take a quicker way.
    rows = posterior.misfits(np.vstack([point, point + nudges / 20]))
    exact = (posterior.misfits(point + 3 * nudges) - posterior.misfits(point - 3 * nudges)) / 12e-3
    errors = np.linalg.norm((rows[1:] - rows[0]) / 1e-4 - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert np.median(errors) < 0.02 and errors.max() < 0.3


@pytest.mark.parametrize("events", [EVENTS, S_EVENTS], ids=["P", "S"])
def test_arrivals_stand_in_for_a_stack_and_know_their_own_slopes(events):
    posterior = cell_posterior(Cell("", 0, 0, events))
    (target,), points = posterior.targets, cloud(posterior)
    quick = target.sketches(*posterior.unpack(points[50:]), None)[0]
    earths, values = posterior.unpack(points[:50])
    exact = sum(target.costs(earths, values))
    assert 0 < np.std(sum(quick.costs(earths, values)) - exact) < 0.05 * exact.std()

    quick.add_slopes(earths, values, slopes := Slopes(earths))
    change = 2e-4 * earths.sharp * np.random.default_rng(0).standard_normal(earths.sharp.shape)
    more, less = (sum(quick.costs(earths._replace(sharp=earths.sharp + each), values)) for each in (change, -change))
    assert (slopes.sharp * change).sum(axis=(1, 2)) == pytest.approx(
        (more - less) / 2, abs=0.05 * float(np.std(more - less))
    )


def test_a_sketch_is_close_where_it_was_learnt():
    posterior = cell_posterior(Cell("", 0, 0, CURVES))
    points = cloud(posterior)
    sketch, exact = Sketched(posterior, points[50:]), posterior.log_density(points[:50])
    assert sketch.is_quicker
    assert 0 < np.std(sketch.log_density(points[:50]) - exact) < 0.02 * exact.std()


def test_a_sketch_that_is_too_rough_is_not_used():
    posterior = cell_posterior(Cell("", 0, 0, CURVES))
    everywhere = np.random.default_rng(0).standard_normal((400, posterior.dimension))
    assert not Sketched(posterior, everywhere).is_quicker


def test_data_with_no_sketch_stay_exact_and_leave_no_gradient():
    plain = cell_posterior(Cell("", 0, 0, CURVES))
    own = Posterior(plain.model, [*plain.targets, Target.from_function("top", lambda model: model.vs[0], 1.0, 0.01)])
    points = cloud(own)[:300]
    sketch = Sketched(own, points)
    assert sketch.is_quicker and not sketch.has_gradient
    assert sketch.log_density(points) == pytest.approx(own.log_density(points), abs=0.5)


def test_centring_is_undone_exactly_and_knows_its_jacobian_and_slopes():
    posterior = cell_posterior(Cell("", 0, 0, CURVES))
    centring = posterior.model.coordinates(posterior.prior, climb(posterior.misfits, cloud(posterior)[0], 3))
    point, pull = np.random.default_rng(0).standard_normal((2, 1, posterior.dimension))
    assert centring.do(centring.undo(point)) == pytest.approx(point, abs=1e-9)
    nudged = point + 1e-6 * np.eye(posterior.dimension)
    jacobian = (centring.undo(nudged) - centring.undo(point)) / 1e-6
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(centring.log_jacobian(point)[0], abs=1e-3)
    assert centring.log_jacobian(point)[0] < -1
    expected = jacobian @ pull[0] + (centring.log_jacobian(nudged) - centring.log_jacobian(point)) / 1e-6
    assert centring.slopes(point, pull)[0] == pytest.approx(expected, abs=1e-3)
