import numpy as np
import pytest
from scipy import sparse

from bayesseis.linear import lsqr
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem, checkerboard, l_curve, posterior, spikes

RANDOM = np.random.default_rng(0)
DATA, ROUGH = 3 * RANDOM.standard_normal((60, 40)) * 0.85 ** np.arange(40), np.diff(np.eye(40), axis=0)
TARGET = DATA @ np.cumsum(RANDOM.standard_normal(40)) + RANDOM.standard_normal(60)
PROBLEM = Problem([Equations(DATA, TARGET)], [Equations(ROUGH, np.full(39, 0.1))])
COVARIANCE = np.linalg.inv(DATA.T @ DATA + ROUGH.T @ ROUGH)


def test_recovery_is_the_resolution_matrix_times_the_pattern():
    pattern = checkerboard([np.arange(40.0)], [5.0])
    assert PROBLEM.recover(pattern) == pytest.approx(COVARIANCE @ DATA.T @ DATA @ pattern, abs=2e-3)


@pytest.mark.parametrize("dense", [0, 100])
def test_posterior_against_the_inverse(monkeypatch, dense):
    monkeypatch.setattr(lsqr, "_DENSE", dense)
    found = posterior(PROBLEM, 600)
    assert found.sigma == pytest.approx(np.sqrt(np.diag(COVARIANCE)), rel=0.1)
    assert np.abs((found.model - COVARIANCE @ (DATA.T @ TARGET + 0.1 * ROUGH.sum(axis=0))) / found.sigma).max() < 0.1


def test_l_curve_of_damping_in_closed_form():
    curve = l_curve(
        Problem([Equations(sparse.eye_array(4), np.ones(4))], [Equations(sparse.eye_array(4), np.zeros(4))])
    )
    assert curve.roughness == pytest.approx(2 / (1 + curve.factors**2), rel=1e-3)
    assert curve.misfit == pytest.approx(2 - curve.roughness, rel=1e-3)
    assert curve.corner == 1  # by symmetry


def test_patterns_in_three_dimensions():
    axes = [values.ravel() + 0.5 for values in np.indices((6, 6, 6))]
    board, points = (pattern(axes, [3.0] * 3).reshape(6, 6, 6) for pattern in (checkerboard, spikes))
    assert board[:3, :3, :3].min() == board[3:, 3:, :3].min() == 1 == -board[3:, :3, :3].max()
    assert np.argwhere(points).tolist() == [[1, 1, 1], [1, 4, 4], [4, 1, 4], [4, 4, 1]]
