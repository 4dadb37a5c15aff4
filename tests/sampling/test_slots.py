"""Features that come and go, on a problem that is linear but for their places, and so yields to quadrature."""

from itertools import product

import numpy as np
import pytest
from scipy.special import ndtr, ndtri, softmax

from bayesseis.sampling.diagnostics import diagnose
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.optima import climb
from bayesseis.sampling.plan import Guide
from bayesseis.sampling.sampler import sample
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.sampling.slots import BINS, Slots

X, SIGMA, CHANCE, ZERO = np.linspace(0, 2, 40), 0.5, 0.3, -0.4
SLOTS = Slots(np.array([2, 3]), np.array([4, 5]), np.full(2, CHANCE), np.full(2, ZERO))
LINE = np.column_stack([np.ones(X.size), X - 1])


def pulses(places):
    """(point, slot, x): slot k has its pulse between k and k + 1."""
    return np.exp(-(((X - (places + np.arange(2))[..., None]) / 0.12) ** 2)) * (places < 1)[..., None]


def problem(sizes):
    noise = SIGMA * np.random.default_rng(1).standard_normal(X.size)
    observed = LINE @ [0.5, -1] + np.array(sizes) @ pulses(np.array([0.4, 0.6])) + noise

    def misfits(points):
        bumps = np.einsum("nk,nkx->nx", points[:, 4:] - ZERO, pulses(ndtr(points[:, 2:4]) / CHANCE))
        return np.hstack([points, (points[:, :2] @ LINE.T + bumps - observed) / SIGMA])

    return observed, misfits


def by_quadrature(observed):
    """The places of both slots, and the posterior mass of each pair."""
    axis = np.append((np.arange(60) + 0.5) / 60, 2.0)
    places, logs = np.array(list(product(axis, axis))), []
    for pair, shapes in zip(places, pulses(places), strict=True):
        covariance = LINE @ LINE.T + shapes.T @ shapes + SIGMA**2 * np.eye(X.size)
        left, prior = observed + ZERO * shapes.sum(axis=0), np.where(pair < 1, CHANCE / 60, 1 - CHANCE).prod()
        logs.append(np.log(prior) - 0.5 * (left @ np.linalg.solve(covariance, left) + np.linalg.slogdet(covariance)[1]))
    return places, softmax(logs)


def started(misfits):
    top = climb(misfits, np.array([0, 0, ndtri(0.4 * CHANCE), 0.5, 1, 0]), 40)
    return Mixture(np.ones(1), top.point[None], np.linalg.inv(top.precision)[None]).framed(misfits, SLOTS)


def gradient_of(log_density):
    return lambda points: np.transpose([log_density(points + 1e-7 * e) for e in np.eye(6)] - log_density(points)) * 1e7


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize(("sizes", "firm"), [((0.8, 0.7), False), ((3.0, 0.7), True)])
def test_the_sampler_gives_each_feature_the_chance_and_place_of_quadrature(sizes, firm, guided):
    observed, misfits = problem(sizes)
    start, settings = started(misfits), SamplerSettings(ess=4000)
    assert start.frames.firm[0].tolist() == [firm, False]

    def judge(points, _values, _failing):
        return diagnose({str(i): points[..., i] for i in range(6)}, settings.walkers)

    def log_density(points):
        return -0.5 * (misfits(points) ** 2).sum(axis=1)

    guide = Guide(lambda x: log_density(x) + 0.5 * x[:, 3], gradient_of(log_density), misfits) if guided else Guide()
    samples = sample(
        log_density, start, judge, settings, np.random.SeedSequence(0), guide_near=lambda *_: guide, steered=guided
    )
    drawn, (places, mass) = ndtr(samples.points[..., 2:4]).reshape(-1, 2) / CHANCE, by_quadrature(observed)
    assert 0.1 < mass @ (places[:, 1] < 1) < 0.9
    for edge in (0.4, 0.6, 1.0):
        assert (drawn < edge).mean(axis=0) == pytest.approx(mass @ (places < edge), abs=0.03)


def test_a_frame_is_undone_exactly_and_knows_its_jacobian():
    frames, points = started(problem((0.8, 0.7))[1]).frames, np.random.default_rng(0).standard_normal((40, 6))
    assert 0.1 < np.mean(SLOTS.bins(points)[0] < BINS) < 0.9
    (carried,), jacobians = frames.carry(points)
    restored = frames.restore(np.zeros(40, dtype=np.int64), carried)
    assert restored.points == pytest.approx(points, abs=1e-9)
    assert restored.log_jacobians == pytest.approx(jacobians[:, 0], abs=1e-7)
    for point, here, stated in zip(points, carried, jacobians[:, 0], strict=True):
        numeric = (frames.carry(point + 1e-7 * np.eye(6))[0][0] - here) / 1e-7
        assert np.linalg.slogdet(numeric)[1] == pytest.approx(stated, abs=1e-3)


def test_a_gradient_is_carried_into_the_frame():
    misfits = problem((3.0, 0.7))[1]
    mixture, components = started(misfits), np.zeros(60, dtype=np.int64)
    whitened = np.random.default_rng(0).standard_normal((60, 6))

    def log_density(points):
        return -0.5 * (misfits(points) ** 2).sum(axis=1)

    def carried(whitened):
        points = mixture.place(components, whitened)
        return log_density(points) - mixture.frames.carry(points)[1][:, 0]

    expected = (gradient_of(carried)(whitened) + whitened) * mixture.smooth
    assert mixture.excess_slopes(components, whitened, gradient_of(log_density)) == pytest.approx(expected, abs=0.01)
