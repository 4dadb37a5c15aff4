"""The posterior of anisotropic layers, on synthetic data."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp, softmax

import bayesseis as bs
from bayesseis.data.observations import LONG_PERIOD, SplittingMeasurement
from bayesseis.earth.axes import double_angle
from bayesseis.forward.splitting import plunging_layer, pulse_projections, stack_splitting
from bayesseis.inversion.anisotropy.solve import layer_posteriors
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import cell_posterior, solve_cell, typical_model
from bayesseis.sampling.mixture import Mixture, log_evidence
from bayesseis.sampling.priors import PriorSetting
from bayesseis.targets.anisotropy._splits import MISJUDGED, event_rows, split_of, split_residuals, transverse_motion
from bayesseis.targets.anisotropy.reduction import average_set
from bayesseis.targets.settings import NoiseSettings
from benchmarks.support.anisotropic_cells import by_pulse, holds, joint_cell, measurements
from benchmarks.support.split_records import from_records, measured

CHANCES = ("p_isotropic", "p_one_layer", "p_two_layers")


def solved(found, **more):
    record = solve_cell(Cell("A", 0.0, 0.0, tuple(found), **more), 1)
    assert record.summary["status"] == "converged"
    return record.summary, record.groups["posterior"]


def test_evidence_of_a_known_integral():
    random = np.random.default_rng(0)
    draws = random.normal(1, [0.5, 2, 0.1], (4000, 3))
    rough = Mixture(np.array([1.0, 2.0]), np.array([[1.0, 0, 1], [1, 2, 1]]), np.array([np.diag([1, 3, 0.03])] * 2))
    found = log_evidence(lambda x: 7 - 0.5 * (((x - 1) / [0.5, 2, 0.1]) ** 2).sum(axis=1), draws, rough, random)
    assert found == pytest.approx(7 + 1.5 * np.log(2 * np.pi) + np.log(0.1), abs=0.05)


@pytest.mark.parametrize(("scale", "has_axis"), [(0.5, True), (8.0, True), (1.0, False)])
def test_an_event_has_one_outcome(scale, has_axis):
    """The chance of a null and the density of a split sum to 1, whatever the noise and the number of layers."""
    apparent = np.array([*double_angle(170.0), 1.0, 0.0, 0.35]).reshape(5, 1, 1)

    def density(phi, dt):
        observed = np.array([[*double_angle(phi), dt, 3 * 0.1**2, 3 * 0.02**2, 1.0, *np.zeros(6)]])
        rows = split_residuals(apparent, observed, np.array([[scale, 0.3, 0.0, 0.0]]), has_axis)
        return np.exp(-0.5 * (rows**2).sum() + 20 * np.isfinite(dt))

    delays = 1 + scale * 0.01 * np.sinh(np.linspace(-1, 1, 101) * np.arcsinh(100 / scale))
    stray = MISJUDGED / (4 * np.pi)
    peak = [np.pi * np.mean([density(phi, dt) for phi in np.arange(0, 180, 2.0)]) - np.pi * stray for dt in delays]
    total = density(0.0, np.nan) + MISJUDGED + np.sum(np.diff(delays) * (np.array(peak[1:]) + peak[:-1]) / 2)
    assert total == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("polarisation", [32.0, 45.0, 70.0])
def test_so_it_has_when_the_noise_is_in_its_record(polarisation):
    """On a null, beside it and far from it. On a null, a few records would need a delay beyond the search's 4 s."""
    layer, noise = double_angle(30.0)[None, None, None].copy(), np.array([[1.0, 0.3, 1.0, 0.12]])
    apparent = stack_splitting(layer, double_angle(np.array([polarisation])), np.array([10.0]), 0.0)

    def chance(phi, dt):
        event = event_rows(*np.array([[polarisation], [phi], [dt], [10.0]]))[0]
        rows = split_residuals(apparent, np.array([[*double_angle(phi), dt, 1, 1, 1, *event]]), noise, True)
        return np.exp(-0.5 * (rows**2).sum() + 20 * np.isfinite(dt))

    splits = [chance(phi, dt) for phi in np.arange(0.7, 180, 2.0) for dt in np.arange(0.05, 4, 0.1)]
    assert (0.95 if polarisation < 40 else 0.98) < chance(0.0, np.nan) + 4 * np.pi * np.mean(splits) < 1.01


def test_a_split_and_its_transverse_motion_give_each_other():
    polarisation = np.array([10.0, 70, 130, 170])
    motion = transverse_motion(polarisation, 30.0, 1.3, 8.0)
    assert_allclose(np.hypot(*motion), 8 / np.pi * np.abs(np.sin(np.pi * 1.3 / 8) * double_angle(polarisation - 30)[1]))
    assert_allclose(split_of(motion, polarisation, 8.0), [[30] * 4, [1.3] * 4])


@pytest.mark.parametrize(("fast", "delay"), [([30], [1.5]), ([30, 80], [0.8, 1.0]), ([80, 30], [1.0, 0.8])])
def test_projections_are_those_of_a_pulse_split_in_time(fast, delay):
    layers = (delay * double_angle(fast)).T.copy()[None, None]
    for direction in (40.0, 60.0, 100.0):
        found = measured(direction, fast, delay, 0.0, direction)
        ours = pulse_projections(layers, double_angle(np.array([direction])), np.array([found.period]))[:, 0, 0]
        assert_allclose(ours, [found.intensity, found.second_order], atol=0.04)


@pytest.mark.parametrize("plunge", [25.0, 60.0])
def test_a_plunging_layer_splits_as_christoffel_says(plunge):
    directions, lid = np.arange(5.0, 360, 40), bs.LayeredModel([300, 0], [8.1] * 2, [4.5] * 2, [3.3] * 2)
    phi, dt = bs.pulse_splitting(lid, 230, 0.015, directions, plunge=plunge, slowness=0.046)
    upright = bs.pulse_splitting(lid, 230, 0.015, [5.0], plunge=plunge)[1]
    rays = np.array([np.radians(directions), np.full(9, np.arcsin(0.046 * 4.5))])
    ours = plunging_layer(np.radians([230]), upright, np.radians([plunge]), np.array([1.8**2]), *rays)[0]
    assert_allclose(ours.T, dt * double_angle(phi), atol=0.1)
    assert np.ptp(ours, axis=0).max() > 0.25


def test_a_plunge_is_found_with_its_side():
    summary, _ = solved(measurements([230.0], [1.2], np.random.default_rng(0), forward=partial(by_pulse, plunge=50.0)))
    assert summary["p_one_layer"] >= summary["p_plunging"] > 0.95
    assert sum(summary[key] for key in CHANCES) == pytest.approx(1)
    assert_allclose([summary["plunge_azimuth_median"], summary["plunge_median"]], [230, 50], atol=12)


def test_records_tell_two_layers_from_a_turned_sensor():
    random = np.random.default_rng(0)
    assert solved(from_records([40], [1.2], random, 0.03, turn=6.0))[0]["p_two_layers"] < 0.2
    assert solved(from_records([20, 60], [0.7, 0.8], random, 0.03))[0]["p_two_layers"] > 0.99


def test_modes_and_probabilities_match_quadrature():
    """Few events, so that every number of layers has a chance and two layers fit in many ways."""
    fixed = {"noise_splitting": 1.0, "splitting_rotation": 0.0, "splitting_delay_factor": 1.0}
    fixed |= {"record_share": 0.3, "record_noise": 0.2}
    prior = {name: PriorSetting(value=value) for name, value in fixed.items()}
    found = [SplittingMeasurement(b, p, d, 14.0, 0.3) for b, p, d in ((10, 50, 0.6), (75, 20, 0.8), (130, 65, 0.5))]
    cell = Cell("A", 0.0, 0.0, tuple(found), prior=prior)
    nodes, masses = np.linspace(-3.3, 3.3, 34), []
    for count, posterior in layer_posteriors(cell, typical_model(cell_posterior(cell))).items():
        points = np.stack(np.meshgrid(*[nodes] * 2 * count), -1).reshape(-1, 2 * count) if count else np.empty((1, 0))
        masses.append(logsumexp(weights := posterior.log_density(points)) + 2 * count * np.log(0.2))
    summary, drawn = solved(found, prior=prior)
    assert_allclose([summary[key] for key in CHANCES], softmax(masses), rtol=0.06)
    upper = posterior.unpack(points)[0].vectors[:, 0]
    ours = (drawn["dt_upper"].values * double_angle(drawn["phi_upper"].values)).reshape(2, -1)
    assert_allclose(ours.mean(axis=1), softmax(weights) @ upper, atol=0.06)
    assert_allclose((ours**2).mean(axis=1), softmax(weights) @ upper**2, rtol=0.15)


def test_one_layer_at_the_seam():
    summary, _ = solved(measurements([0.0], [1.1], np.random.default_rng(1)))
    assert summary["p_one_layer"] > 0.5
    assert 0 <= summary["phi_median"] < 180
    assert summary["phi_q05"] < 180 * round(summary["phi_median"] / 180) < summary["phi_q95"]
    assert summary["phi_sd"] < 3
    assert min(summary["phi_linear"], 180 - summary["phi_linear"]) < 4
    assert "moho_median" not in summary


def test_two_layers_from_pulses():
    summary, drawn = solved(measurements([160, 30], [0.7, 1.2], np.random.default_rng(2), forward=by_pulse))
    assert summary["p_two_layers"] > 0.99
    assert summary["layers_linear"] == 2
    for name, truth in (("phi_upper", 160), ("phi_lower", 30), ("dt_upper", 0.7), ("dt_lower", 1.2)):
        assert holds(drawn[name], truth, name.startswith("phi"))


def test_nulls_are_information():
    def nulls(directions):
        return [SplittingMeasurement(float(direction), null=True) for direction in directions]

    assert solved(nulls(range(0, 360, 13)))[0]["p_isotropic"] > 0.8
    _, drawn = solved(nulls([19, 20, 21, 109, 110, 111, 200, 290]))
    strong = drawn["phi_single"].values[drawn["dt_single"].values > 1]
    assert np.quantile(np.abs((strong - 20 + 45) % 90 - 45), 0.9) < 10  # along those directions, or across them


def test_intensities_and_a_delay_over_half_the_period():
    directions = np.arange(5.0, 360, 17)
    rows = zip(directions, 0.6 * np.sin(2 * np.radians(directions - 120)), strict=True)
    summary, _ = solved(SplittingMeasurement(b, intensity=s, intensity_error=0.1, period=20.0) for b, s in rows)
    assert_allclose([summary["phi_median"], summary["dt_median"]], [120, 0.6], rtol=0.03)
    summary, _ = solved(SplittingMeasurement(b, 70.0, 2.6, period=4.0) for b in directions)
    assert_allclose([summary["phi_median"], summary["dt_median"]], [70, 2.6], rtol=0.03)


def test_intensities_of_no_period_are_a_sine():
    rows = ((b, 2 * np.sin(2 * np.radians(b - 120))) for b in np.arange(5.0, 360, 17))
    summary, _ = solved(SplittingMeasurement(b, intensity=s, period=LONG_PERIOD) for b, s in rows)
    assert_allclose([summary["phi_median"], summary["dt_median"]], [120, 2], rtol=0.03)
    assert "one effective layer" in summary["warnings"]


def test_weak_splitting_in_noisy_records():
    """Most of them are measured as nulls."""
    summary, _ = solved(from_records(40, 0.6, np.random.default_rng(5), level=0.12, count=24))
    assert summary["p_isotropic"] < 0.01
    assert abs(summary["phi_median"] - 40) < 8
    assert abs(summary["dt_median"] - 0.6) < 0.15


def test_splits_among_many_nulls_are_not_passed_over():
    nulls = [SplittingMeasurement(float(direction), null=True) for direction in range(0, 360, 9)]
    summary, _ = solved([*nulls, *(SplittingMeasurement(b, 40.0, 1.4) for b in (0.0, 85.0))])
    assert "yet 2 splits were measured" in summary["warnings"]


def test_averages_that_contradict_each_other_give_no_direction():
    summary, _ = solved(SplittingMeasurement(phi=phi, dt=1.0, station="A") for phi in (10.0, 100.0))
    assert "direction is not resolved" in summary["warnings"]


def test_averages_give_one_layer_and_a_station_counts_once():
    rows = [SplittingMeasurement(phi=phi, dt=1.0, station="A") for phi in (175.0, 5.0, 178.0, 2.0, 90.0)]
    data = average_set(
        [*rows, SplittingMeasurement(null=True, station="A"), replace(rows[1], station="B")], NoiseSettings()
    )
    assert_allclose((data.phi + 90) % 180, [90, 95], atol=1.5)
    summary, drawn = solved(rows)
    assert "p_two_layers" not in summary
    assert "phi_upper" not in drawn
    assert "one effective layer" in summary["warnings"]


@pytest.fixture(scope="module")
def joint():
    cell, delay = joint_cell("A", [20, 80], [0.04, 0.03], [45, 100, 120, 230], np.random.default_rng(3))
    return cell, delay, solve_cell(cell, 1)


def test_surface_waves_give_the_depth(joint):
    _, delay, record = joint
    drawn = record.groups["posterior"]
    assert record.summary["status"] == "converged"
    truths = {"top_upper": 45, "bottom_upper": 100, "top_lower": 120, "dt_upper": delay[0], "dt_lower": delay[1]}
    for name, truth in (truths | {"strength_upper": 0.04, "phi_upper": 20, "phi_lower": 80}).items():
        assert abs(float(drawn[name].median()) - truth) < 3 * float(drawn[name].std())
    assert drawn["top_upper"].std() < 12
    assert drawn["phi_upper"].std() < 6
    # Each draw's strength is its delay over the time that its own Vs takes to cross the layer.
    for draw in (drawn.isel(chain=1, draw=i) for i in range(0, 900, 100)):
        depths = np.linspace(float(draw["top_upper"]), float(draw["bottom_upper"]), 200)
        time = np.ptp(depths) * np.mean(1 / np.interp(depths, draw["depth"], draw["vs"]))
        assert float(draw["strength_upper"]) * time == pytest.approx(float(draw["dt_upper"]), rel=0.005)


def test_anisotropy_leaves_the_velocities_as_they_were(joint):
    cell, _, record = joint
    assert_array_equal(solve_cell(cell.isotropic(), 1).groups["posterior"]["moho"], record.groups["posterior"]["moho"])
