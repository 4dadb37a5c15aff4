"""Quick versions of benchmarks/stations/sampler.py. Limits are about four standard errors at the ESS of each test."""

from dataclasses import replace

import arviz
import numpy as np
import pytest

from bayesseis.sampling.diagnostics import by_chain, diagnose, is_drifting
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.moves import WalkMove
from bayesseis.sampling.slopes import sharpened
from bayesseis.sampling.trajectories import corrected_weights
from benchmarks.support.known_targets import MOVES, TARGETS, run_move, run_sampler


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("move", MOVES)
def test_each_move_keeps_the_target(move, name):
    target = TARGETS[name]
    points, acceptance = run_move(move, target, seed=0, walkers=2500, steps=6 if move in MOVES[4:] else 40)
    mean, variance, weight = target.errors(points)
    assert acceptance > 0.03
    assert mean < 0.08
    assert variance < 0.11
    assert weight == pytest.approx(target.weights[0], abs=0.035)


def test_that_check_catches_a_move_with_a_wrong_acceptance_ratio():
    class Biased(WalkMove):
        def shift(self, components, whitened):
            return *super().shift(components, whitened)[:2], 0.0

    target = TARGETS["20-D Gaussian"]
    assert target.errors(run_move(Biased, target, seed=0, walkers=2500, steps=40)[0])[1] > 0.3


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("name", TARGETS)
def test_the_whole_sampler_finds_the_target_from_a_wrong_guess_and_guide(name, guided):
    target = TARGETS[name]
    samples = run_sampler(target, seed=0, guided=guided, ess=2000)
    mean, variance, weight = target.errors(samples.points)
    assert not samples.reason
    assert mean < 0.09
    assert variance < 0.13
    assert weight == pytest.approx(target.weights[0], abs=0.05)


def test_modes_are_weighed_whatever_share_of_the_walkers_they_hold():
    target, random = TARGETS["two modes, 70:30"], np.random.default_rng(0)
    points = replace(target, weights=np.array([0.1, 0.9])).draw(2000, random)
    weights = corrected_weights(target.guess, target.log_density, target.guide().gradient, points)
    assert weights == pytest.approx(target.weights, abs=0.08)  # it stops one error short


def test_slopes_give_a_gaussian_from_draws_too_few_for_its_covariance():
    target, random = TARGETS["20-D Gaussian"], np.random.default_rng(0)
    points, (root,) = target.draw(120, random), target.roots
    noisy = Mixture(np.ones(1), points.mean(axis=0)[None], np.cov(points.T)[None])
    sharp = sharpened(noisy, lambda x: np.linalg.solve(root @ root.T, (target.means - x).T).T, points)
    before, after = (np.abs(np.log(np.linalg.svd(np.linalg.solve(root, m.roots[0]))[1])).mean() for m in (noisy, sharp))
    assert after < 0.2 * before


@pytest.mark.parametrize("steps", [20, 33, 100])
def test_a_spent_budget_is_reported_and_not_exceeded(steps):
    samples = run_sampler(TARGETS["20-D Gaussian"], seed=0, max_steps=steps, ess=5000)
    assert samples.steps <= steps
    assert "ESS of x" in samples.reason


def test_walkers_that_never_move_do_not_pass_for_independent_draws():
    stuck = np.random.default_rng(0).standard_normal((1, 4, 32)).repeat(32, axis=0)
    assert diagnose({"x": by_chain(stuck)}, 32).ess < 200


def test_the_diagnosis_is_arvizs_rank_normalised_one():
    draws = np.exp(np.random.default_rng(0).standard_normal((4, 300)).cumsum(axis=1) / 9).repeat(2, axis=1)
    found = diagnose({"x": draws}, walkers=100)
    assert found.rhat == pytest.approx(float(arviz.rhat(draws, method="rank")), rel=1e-9)
    assert found.ess == pytest.approx(float(arviz.ess(draws, method="bulk")), rel=1e-9)


def test_a_drift_that_all_walkers_share_fails():
    steady = np.random.default_rng(0).standard_normal((32, 4, 32))
    assert not diagnose({"x": by_chain(steady)}, 32).shortfall(1.02, 400)
    drifting = steady + np.linspace(0, 1, 32)[:, None, None]
    assert "R-hat of x" in diagnose({"x": by_chain(drifting)}, 32).shortfall(1.02, 400)


def test_walkers_drift_if_they_move_one_way_and_not_if_they_are_only_slow():
    slow = np.random.default_rng(0).standard_normal((32, 4, 32, 20)).cumsum(axis=0) / 20
    assert not is_drifting(slow)
    slow[..., 7] += np.linspace(0, 0.3, 32)[:, None, None]
    assert is_drifting(slow)


def test_draws_that_are_not_numbers_fail():
    draws = np.random.default_rng(0).standard_normal((4, 1000))
    assert diagnose({"x": np.where(draws > 2, np.nan, draws)}, 10).shortfall(1.02, 400)


def test_ensembles_that_disagree_fail():
    draws = np.random.default_rng(0).standard_normal((4, 1000)) + np.array([[0], [0], [0], [1]])
    assert "R-hat of x" in diagnose({"x": draws}, 1).shortfall(1.02, 1)
