"""Distributions whose answers are known in closed form, shared by the tests and by sampler.py."""

from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np

from bayesseis.sampling.diagnostics import diagnose
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.moves import (
    CrankNicolsonMove,
    CrossingMove,
    HamiltonianMove,
    JumpMove,
    PivotMove,
    RedrawMove,
    WalkMove,
)
from bayesseis.sampling.pivots import Pivots
from bayesseis.sampling.plan import Guide
from bayesseis.sampling.sampler import sample
from bayesseis.sampling.settings import SamplerSettings

MOVES = (CrankNicolsonMove, WalkMove, JumpMove, RedrawMove, HamiltonianMove, CrossingMove, PivotMove)


@dataclass(frozen=True)
class Target:
    """A mixture of Gaussians after a bend that keeps volumes."""

    weights: np.ndarray
    means: np.ndarray
    roots: np.ndarray
    guess: Mixture  # wrong on purpose, in place, shape and weight
    bend: Callable = lambda points, _sign: points

    def _whitened(self, points):
        offsets = self.bend(points, -1)[:, None] - self.means
        white = np.einsum("kij,nkj->nki", np.linalg.inv(self.roots), offsets)
        return white, np.log(self.weights) - np.linalg.slogdet(self.roots)[1] - 0.5 * (white**2).sum(axis=2)

    def log_density(self, points):
        return np.logaddexp.reduce(self._whitened(points)[1], axis=1)

    def guide(self, *_):
        """Wrong on purpose: its density leans to one side, and its gradient is too steep."""

        def gradient(points):
            nudges = 1e-6 * np.eye(points.shape[1])
            return 1.1e6 * np.transpose([self.log_density(points + e) for e in nudges] - self.log_density(points))

        def misfits(points):
            return self._whitened(points)[0][:, 0]

        return Guide(
            lambda points: self.log_density(points) + np.tanh(misfits(points)[:, 0]), gradient, misfits, [np.array([0])]
        )

    def draw(self, count, random):
        modes = random.choice(len(self.weights), count, p=self.weights)
        white = random.standard_normal((count, self.means.shape[1]))
        return self.bend(self.means[modes] + np.einsum("nij,nj->ni", self.roots[modes], white), 1)

    def errors(self, points):
        """The worst mean (in standard deviations), the worst error of a variance, and the first mode's weight."""
        white, terms = self._whitened(points.reshape(-1, points.shape[-1]))
        modes = terms.argmax(axis=1)
        white = white[np.arange(len(white)), modes]
        return np.abs(white.mean(axis=0)).max(), np.abs(white.var(axis=0) - 1).max(), np.mean(modes == 0)


def _correlated(scales):
    lags = np.abs(np.subtract.outer(np.arange(len(scales)), np.arange(len(scales))))
    return np.linalg.cholesky(0.9**lags * np.outer(scales, scales))


def _gaussian():
    root, mean = _correlated(np.geomspace(1e-3, 1e2, 20)), np.linspace(-50, 50, 20)
    wrong = root * np.linspace(0.8, 1.25, 20)
    guess = Mixture(np.ones(2), mean + np.outer([0.2, -0.1], root.sum(axis=1)), np.array([wrong @ wrong.T] * 2))
    return Target(np.ones(1), mean[None], root[None], guess)


def _ridge():
    def bend(points, sign):
        return points + sign * 0.1 * (points[:, :1] ** 2 - 25) * (np.arange(points.shape[1]) == 1)

    root, wide = np.diag([5.0, 0.5, 1, 1, 1]), np.diag([16.0, 9, 1, 1, 1])
    guess = Mixture(np.ones(2), np.array([[-3.0, 0, 0, 0, 0], [4, 1, 0, 0, 0]]), np.array([wide, 1.2 * wide]))
    return Target(np.ones(1), np.zeros((1, 5)), root[None], guess, bend)


def _two_modes():
    roots = np.array([_correlated(np.full(10, 0.3)), 2 * np.eye(10)])
    means = np.array([np.full(10, -15.0), np.full(10, 25.0)])
    guess = Mixture(np.array([0.25, 0.75]), means + 0.03, 1.3 * roots @ roots.transpose(0, 2, 1))
    return Target(np.array([0.7, 0.3]), means, roots, guess)


TARGETS = {"20-D Gaussian": _gaussian(), "curved ridge": _ridge(), "two modes, 70:30": _two_modes()}


def run_move(move, target, seed, walkers, steps):
    """One move alone, from exact draws, which it must leave exact. Returns the later half, and the acceptance."""
    random = np.random.default_rng(seed)
    start = target.draw(walkers, random)
    move = move(target.guess, random, 0.2 if move is CrossingMove else 0.3)
    move.gradient, every = target.guide().gradient, np.ones(start.shape[1], dtype=bool)
    move.pivots = [Pivots(np.array([0]), every, target.guess.draw(600, random), target.guide().misfits)]
    sampler = emcee.EnsembleSampler(*start.shape, target.log_density, moves=move, vectorize=True)
    states = sampler.sample(start, iterations=steps, store=False, skip_initial_state_check=True)
    chain = np.array([start, *(state.coords.copy() for state in states)])
    return chain[1 + steps // 2 :: max(steps // 20, 1)], np.diff(chain, axis=0).any(axis=2).mean()


def run_sampler(target, seed, *watching, guided=False, **settings):
    """The whole sampler, from the wrong guess. `watching` is its progress function and journal."""
    settings = SamplerSettings(**settings)

    def judge(points, _log_density, _failing):
        return diagnose({f"x{i}": points[..., i] for i in range(points.shape[-1])}, settings.walkers)

    seed, guide = np.random.SeedSequence(seed), target.guide if guided else None
    return sample(target.log_density, target.guess, judge, settings, seed, *watching, guide_near=guide, steered=guided)
