"""The LSQR core against dense algebra; the profile inversion on synthetic data, which test the solver only."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import bayesseis as bs
from bayesseis.earth.model import VS, as_batch
from bayesseis.earth.reference import over_reference
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.linear.settings import LayerWeight, LinearSettings
from bayesseis.inversion.solve import solve_cell
from bayesseis.linear import lsqr
from bayesseis.survey.load import load_survey


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_solve_agrees_with_dense_least_squares(form):
    random = np.random.default_rng(0)
    matrix, target = random.standard_normal((40, 12)) * np.geomspace(1, 100, 12), random.standard_normal(40)
    blocks = [lsqr.Equations(form(matrix[:25]), target[:25]), lsqr.Equations(matrix[25:], target[25:])]
    assert_allclose(lsqr.solve(blocks, np.zeros(12)), np.linalg.lstsq(matrix, target, rcond=None)[0], atol=1e-5)


@pytest.mark.parametrize("start", [0.5, 9.0])
def test_jumping_regularises_the_model_and_not_the_step(start):
    """(m^2 - 4)^2 + 6 m^2 is least at m = 1, where it is 15, wherever the iteration starts."""
    result = lsqr.iterate(
        np.array([start]),
        lambda m: lsqr.Equations(2 * m[None], 4 + m**2),
        lambda models: (models[:, 0] ** 2 - 4) ** 2,
        [lsqr.Equations(np.array([[6**0.5]]), np.zeros(1))],
        (np.zeros(1), np.full(1, 10.0)),
        50,
    )
    assert result.converged
    assert (np.diff(result.objectives) < 0).all()
    assert result.objectives[-1] == pytest.approx(15, rel=2e-3)


def earth(moho, sediment=0.0):
    layers = [sediment, 15 - sediment, moho - 15, 30], [3.6, 6.0, 6.6, 8.1, 8.1], [2.0, 3.43, 3.77, 4.5, 4.5]
    return over_reference(bs.LayeredModel(*layers, [2.3, 2.7, 2.85, 3.33, 3.33], 800, 400))


def invert(curves_of, events_of, basement=None, **settings):
    random = np.random.default_rng(0)
    curves = synthetic_curves(curves_of, random) if curves_of else ()
    events = synthetic_events(events_of, random, 12) if events_of else ()
    cell = Cell("", 0, 0, (*curves, *events), basement_depth=basement, linear=LinearSettings(**settings))
    record = solve_cell(cell, 0, linear_only=True)
    assert record.summary["status"] == "linear"
    assert "posterior" not in record.groups
    return record.groups["linear"]


@pytest.mark.parametrize("moho", [26.0, 52.0])
def test_recovers_thin_and_thick_crust(moho):
    linear = invert(earth(moho), earth(moho))
    assert float(linear["moho"]) == pytest.approx(moho, abs=1.5)
    assert_allclose(linear["vs"].sel(depth=[8, 20, moho + 15]), [3.43, 3.77, 4.5], atol=0.12)


@pytest.mark.parametrize("influence", [0.0, 1.0])
def test_an_extreme_influence_factor_is_one_data_type_alone(influence):
    both = invert(earth(30), earth(44), influence=influence)
    if influence:
        assert_allclose(both["vs"], invert(earth(30), None)["vs"], atol=0.02)
    else:
        assert float(both["moho"]) == pytest.approx(44, abs=4)


def test_a_known_basement_is_a_sharp_step_in_the_right_place():
    linear = invert(earth(36, 2.6), earth(36, 2.6), basement=2.6)
    steps, depths = np.diff(linear["layer_vs"]), np.cumsum(linear["layer_thickness"].values)
    assert depths[np.argmax(steps)] == pytest.approx(2.6)
    assert steps.max() == pytest.approx(1.43, abs=0.3)


def test_layer_weights_act_between_their_depths_only():
    linear = invert(earth(36), earth(36), weights=(LayerWeight(top=6, bottom=24, smoothing=300),))
    assert np.ptp(linear["vs"].sel(depth=slice(6, 24)).values) < 0.005
    assert float(linear["vs"].sel(depth=44) - linear["vs"].sel(depth=20)) > 0.5


def test_snu_agrees_with_joint96(data_dir, tmp_path):
    folder = (data_dir / "snu-korea").as_posix()
    lines = ["[[cell]]", 'name = "SNU"', "lat = 37.45", "lon = 126.96", f"rf = ['{folder}/rf/*']"]
    (tmp_path / "snu.toml").write_text(
        "\n".join([*lines, f"dispersion = '{folder}/nnall.dsp'", f"start_model = '{folder}/start.mod'"])
    )
    linear = solve_cell(load_survey(tmp_path / "snu.toml").cells[0], 0, linear_only=True).groups["linear"]
    theirs, depths = bs.read_model(f"{folder}/joint96-result/end.mod"), np.arange(1.0, 80, 2)
    difference = linear["vs"].sel(depth=depths).values - as_batch(theirs).at_depths(VS, depths)[0]
    assert 28 <= linear["moho"] <= 30
    upper_crust, lower_crust, mantle = np.split(difference, [7, 14])
    assert max(abs(upper_crust.mean()), abs(lower_crust.mean()), abs(mantle.mean())) < 0.1


def test_a_poor_fit_is_reported():
    random = np.random.default_rng(0)
    (phase, *_), events = synthetic_curves(earth(36), random), synthetic_events(earth(36), random, 6)
    rough = replace(phase, velocity=phase.velocity + 0.15 * (-1) ** np.arange(phase.period.size))
    good, poor = (solve_cell(Cell("", 0, 0, (curve, *events)), 0, linear_only=True).summary for curve in (phase, rough))
    assert good["warnings"] == ""
    assert good["linear_misfit"] < 1.3
    assert "rayleigh_phase is misfitted by" in poor["warnings"]
