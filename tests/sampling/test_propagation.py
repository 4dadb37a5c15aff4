"""Expectation propagation between cells and their fields, against quadrature and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import norm

from bayesseis.earth.grid import Grid
from bayesseis.inversion.tie import Tie
from bayesseis.linear.matern import Conditioned, Fields, Natural
from bayesseis.linear.mesh import Mesh
from bayesseis.sampling.messages import Messages, Parts, mixture_shares
from bayesseis.sampling.propagation import Voices, expected, propagate
from benchmarks.support.joint_cells import JointPrior

DEPTHS = np.linspace(10, 70, 1201)[:, None]
FLAT = Natural(np.zeros((1, 1)), np.zeros(1))


def message(*parts):
    """From the weight, mean and sd of each part."""
    weights, means, sds = np.array(parts, dtype=float).T
    return Parts(weights, means[:, None], sds[:, None, None] ** 2).over(FLAT)


def logs_of(each):
    return logsumexp(each.log_height + DEPTHS * each.shift.T - 0.5 * DEPTHS**2 * each.precision[:, 0].T, axis=1)


def fitted(grid, messages, share=1.0):
    size, ones = grid.size, np.ones(len(messages))
    fields = Fields(
        Mesh(grid), np.full((size, 1), 40.0), np.full((size, 1, 1), 15.0), np.array([400.0]), np.array([5.0])
    )
    prior = expected(fields, np.array([1.2]))
    voices = Voices(
        np.array([*messages]), [*messages.values()], share * ones, share * ones, ones > 0, 0 * ones[:, None, None]
    )
    state = propagate(voices, prior, prior, lambda *_: None)
    assert state.is_settled
    return state


def marginals(state, messages):
    """(cell, depth)."""
    ties = [Tie(("moho",), *told, state.local) for told in zip(*state.told(), strict=True)]
    logs = np.array(
        [tie.log_density(DEPTHS) + (logs_of(messages[i]) if i in messages else 0) for i, tie in enumerate(ties)]
    )
    return np.exp(logs - logsumexp(logs, axis=1, keepdims=True))


def moments(densities):
    mean = densities @ DEPTHS[:, 0]
    return mean, np.sqrt(densities @ DEPTHS[:, 0] ** 2 - mean**2)


def test_it_matches_a_joint_sampling_and_neighbours_choose_between_two_mohos():
    messages = {i: message((1, 36 + 0.5 * i, 0.6 if i % 2 else 4)) for i in (0, 1, 3, 5)}
    messages[4] = message((0.3, 38, 0.5), (0.7, 47, 0.5))
    state = fitted(Grid(0.0, 0.0, 0.5, 2, 3), messages)
    logs, random = [logs_of(messages[i]) if i in messages else 0.0 for i in range(6)], np.random.default_rng(0)
    joint, zeros = (
        JointPrior(state.fields, state.local, [DEPTHS[::2]] * 6, [(own + 0 * DEPTHS[:, 0])[::2] for own in logs]),
        np.zeros(601),
    )
    draws = DEPTHS[::2, 0][[[joint.pick(cell, zeros, random) for cell in range(6)] for _ in range(2500)][100:]]
    ours = marginals(state, messages)
    mean, sd = moments(ours)
    assert np.abs((mean - draws.mean(axis=0)) / draws.std(axis=0)).max() < 0.15
    assert_allclose(sd, draws.std(axis=0), rtol=0.15)
    assert ours[4] @ (DEPTHS[:, 0] < 42) > 0.9


def test_a_station_unlike_its_neighbours_keeps_its_depth_and_spares_theirs():
    messages = {i: message((1, 52 if i == 12 else 38, 1.0)) for i in range(25) if i != 13}
    mean = moments(marginals(fitted(Grid(0.0, 0.0, 0.5, 5, 5), messages), messages))[0]
    assert mean[12] == pytest.approx(52, abs=0.7)
    assert mean[13] == pytest.approx(38, abs=0.7)


@pytest.mark.parametrize(("wavelength", "is_smooth"), [(40, True), (4, False)])
def test_the_data_choose_how_far_a_station_reaches(wavelength, is_smooth):
    depths = 40 + 6 * np.sin(2 * np.pi * np.arange(40) / wavelength + 0.5)
    messages = {i: message((1, depth, 0.5)) for i, depth in enumerate(depths) if i != 20}
    sd = moments(marginals(fitted(Grid(0.0, 0.0, 0.5, 1, 40), messages), messages))[1][20]
    assert sd < 2 if is_smooth else sd > 3.5


def test_cells_that_share_their_errors_say_no_more_for_being_many():
    def sd_of_mean(cells, share):
        grid = Grid(0.0, 0.0, 2 / cells, cells, cells)
        state = fitted(grid, dict.fromkeys(range(grid.size), message((1, 40, 4))), share)
        draws = Conditioned(state.fields, state.sent).departures(4000, np.random.default_rng(0))
        return np.mean([draws.at(cell) for cell in range(grid.size)], axis=0).std(), state.told()[1].mean()

    (coarse, _), (fine, told), (naive, naively_told) = sd_of_mean(2, 1.0), sd_of_mean(8, 1 / 16), sd_of_mean(8, 1.0)
    assert coarse == pytest.approx(4 / 2, rel=0.15)
    assert fine == pytest.approx(coarse, rel=0.1)
    assert naive < 0.4 * coarse
    assert told > 3 * naively_told


def test_a_small_distant_mode_gets_a_part_and_a_gaussian_stays_whole():
    points = np.random.default_rng(0).standard_normal((1000, 4))
    assert mixture_shares(points).shape[1] == 1
    points[:40, 0] += 15
    parts = Parts.of(points, mixture_shares(points))
    assert sorted(parts.weights) == pytest.approx([0.04, 0.96], abs=0.005)


def test_a_posterior_that_is_shifted_but_no_narrower_gives_a_likelihood_with_a_peak():
    prior = Natural.of(np.array([35.0]), np.array([[16.0]]))
    logs = logs_of(Parts(np.ones(1), np.array([[39.0]]), np.array([[[18.0]]])).over(prior))
    assert 39 < DEPTHS[logs.argmax(), 0] < 55
    assert np.average(DEPTHS[:, 0], weights=np.exp(logs) * norm.pdf(DEPTHS[:, 0], 35, 4)) == pytest.approx(39)


def test_a_message_is_the_posterior_over_the_prior():
    prior = Natural.of(np.array([35.0]), np.array([[64.0]]))
    found = Parts(np.array([0.25, 0.75]), np.array([[30.0], [45.0]]), np.array([[[1.0]], [[4.0]]])).over(prior)
    posterior = 0.25 * norm.pdf(DEPTHS[:, 0], 30, 1) + 0.75 * norm.pdf(DEPTHS[:, 0], 45, 2)
    assert np.ptp(logs_of(found) + norm.logpdf(DEPTHS[:, 0], 35, 8) - np.log(posterior)) < 1e-8
    joined = Messages.joined([found, message((1, 40, 1)), replace(found)])
    assert joined.owners.tolist() == [0, 0, 1, 2, 2]
