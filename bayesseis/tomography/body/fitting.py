"""From rays to the model: kernels, the data's errors, the regularisation, and Gauss-Newton."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from bayesseis._types import Floats
from bayesseis.data.delays import KINDS, Times
from bayesseis.earth.nodes import Nodes
from bayesseis.forward.fresnel import SECTORS, RayKernels, Rays, fresnel_kernels
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Report
from bayesseis.jobs.store import Kept
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.tomography.body.config import Regularisation
from bayesseis.tomography.body.inputs import BodyInputs
from bayesseis.tomography.body.prior import Choice, Prior
from bayesseis.tomography.body.problem import Body
from bayesseis.tomography.solving import Solver
from bayesseis.tomography.weighing import ROUNDS, Weighing

_FIRST_ERROR, _LEAST_ERROR = 0.3, 0.04  # s; kernels this simple predict no better
_OUTLIER, _CLIPPED = 2.5, 0.989  # errors, beyond which a residual counts no more; a normal one's r.m.s. then
_RAYS_AT_ONCE, _ENOUGH_RAYS = 1000, 5  # in a task; through a node from one sector


@dataclass(frozen=True, eq=False)
class BodyFit:
    body: Body
    sigma: Floats  # of the data as they are fitted, s
    floors: dict[str, float]  # added to the stated errors of each kind
    outliers: int
    prior: Prior
    chosen: tuple[str, ...]  # its fields that the data chose
    settled: bool  # whether that choice came to rest
    model: Floats
    converged: bool


def build(inputs: BodyInputs, job: Job, folder: Path) -> tuple[Body, Floats]:
    """The problem, with its kernels in the folder, and each node's hit quality: by S, or by P if there is no S."""
    nodes, rays, fabric = inputs.nodes, inputs.rays, inputs.fabric
    shear, count = np.unique(inputs.data.ray[~inputs.data.is_p]).size, rays.lat.size  # P's rays come last
    parts = [
        (wave, rays[first : min(first + _RAYS_AT_ONCE, end)])
        for wave, start, end in (("s", 0, shear), ("p", shear, count))
        for first in range(start, end, _RAYS_AT_ONCE)
    ]
    found = job.map("building kernels", partial(_kernels, nodes, fabric.depth if fabric else 0.0), parts)
    hits = sum(part.hits for part, (wave, _) in zip(found, parts, strict=True) if wave == parts[0][0])
    quality = np.minimum(hits, _ENOUGH_RAYS).sum(axis=0) / (SECTORS * _ENOUGH_RAYS)
    counts, columns, values = (
        np.concatenate([getattr(part, name) for part in found]) for name in ("counts", "nodes", "times")
    )
    columns[counts[:shear].sum() :] += 2 * nodes.size
    kernels = LongMatrix(np.append(0, np.cumsum(counts)), columns, values, 2 * nodes.size * (1 + (shear < count)))
    statics, doubts = inputs.statics
    return Body(nodes, kernels.shared(folder), rays, inputs.data, inputs.anisotropic, statics, doubts, fabric), quality


def _kernels(nodes: Nodes, shallow: float, task: tuple[str, Rays]) -> RayKernels:
    wave, rays = task
    return fresnel_kernels(nodes, shallow * (wave == "s"), rays, wave)


def fit(body: Body, given: Regularisation, seed: int, job: Job) -> BodyFit:
    """The errors and the regularisation are found in turn, on the problem as it is linearised about IASP91."""
    data, none = body.data, np.zeros(body.size)
    choice = Choice.of(given, body.fabric, not data.is_p.all(), body.has_p)
    weighing = Weighing(
        lambda logs: [block.matrix for block in body.regularisation(choice(logs))], choice.start, choice.spreads, seed
    )
    sigma = np.hypot(data.sigma, _FIRST_ERROR) / data.weight
    while not weighing.is_settled and weighing.rounds < ROUNDS:
        prior = choice(weighing.settings)
        solver = Solver(job, partial(body.problem, none, sigma, prior), digest(body.fingerprint, sigma, prior))
        real, simulated = np.hsplit(weighing.advance(solver), [1])
        # A model takes up part of the noise, and so do the events' means. The simulated data show how much.
        left = (body.weighted(simulated * sigma[:, None], sigma) ** 2).mean(axis=1)
        residuals = (
            real[:, 0] * sigma / np.sqrt(np.bincount(data.kind, left)[data.kind] / np.bincount(data.kind)[data.kind])
        )
        sigma, floors = _errors(data, residuals)
        excess = np.maximum(np.abs(residuals) / (_OUTLIER * sigma), 1)
        sigma = sigma * excess
    prior = choice(weighing.settings)

    def iterate(report: Report) -> Kept:
        end = body.solve(weighing.model, sigma, prior, report)
        return end.model, bool(end.converged)

    words = f"Gauss-Newton, with damping {prior.damping:.3g} and smoothing {prior.smoothing:.3g}"
    model, converged = job.step(words, iterate, job.slot("model", digest(body.fingerprint, sigma, prior)))
    found = prior, choice.free, weighing.is_settled, model, converged
    return BodyFit(body, sigma, floors, int((excess > 1).sum()), *found)


def _errors(data: Times, residuals: Floats) -> tuple[Floats, dict[str, float]]:
    """Stated errors are often nominal. Each kind's get the floor at which they match the clipped residuals.

    If they are too wide even with the least floor, they are narrowed, by up to half.
    """
    sigma, floors = np.zeros(residuals.size), {}
    for kind in np.unique(data.kind):
        own = data.kind == kind

        def excess(floor: float, own: np.ndarray = own) -> float:
            misses = np.abs(residuals * data.weight)[own] / np.hypot(data.sigma[own], floor)
            return float(np.sqrt(np.mean(np.minimum(misses, _OUTLIER) ** 2)) / _CLIPPED - 1)

        floors[KINDS[kind]] = floor = brentq(excess, _LEAST_ERROR, 100) if excess(_LEAST_ERROR) > 0 else _LEAST_ERROR
        sigma[own] = np.hypot(data.sigma[own], floor) / data.weight[own] * max(1 + excess(floor), 0.5)
    return sigma, floors
