"""From rays to the model: kernels, the data's errors, the L-test, and Gauss-Newton."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from bayesseis._types import Floats
from bayesseis.data.delays import KINDS, Times
from bayesseis.forward.fresnel import SECTORS, fresnel_kernels
from bayesseis.jobs.batch import Batch
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.linear.trials import Trial, l_test, solve_trials
from bayesseis.tomography.body.inputs import Inputs
from bayesseis.tomography.body.problem import Body
from bayesseis.tomography.solving import ROUGH, Solver

DAMPINGS = 0.5 * 2.0 ** np.arange(-2, 4)
RATIOS = 2.0 ** np.arange(-4, 0)  # of smoothing to damping
_PILOT = (0.5, 0.125, 1.0)  # an Earth that varies by 1.5 % over some 70 km
_FIRST_ERROR, LEAST_ERROR = 0.3, 0.1  # s; kernels this simple predict no better
_OUTLIER = 2.5  # errors, beyond which a residual counts linearly
_RAYS_AT_ONCE, _ENOUGH_RAYS = 1000, 5  # in a task; through a node from one sector


@dataclass(frozen=True, eq=False)
class Fit:
    body: Body
    hit_quality: Floats
    sigma: Floats  # of the data as they are fitted, s
    floors: dict[str, float]  # added to the stated errors of each kind
    outliers: int
    l_test: xr.Dataset
    factors: tuple[float, float, float]
    model: Floats
    iterations: int
    converged: bool


def build(inputs: Inputs, batch: Batch, folder: Path) -> tuple[Body, Floats]:
    """The problem, with its kernels in the folder, and each node's hit quality."""
    nodes, rays, fabric = inputs.nodes, inputs.rays, inputs.config.anisotropy
    parts = [rays[first : first + _RAYS_AT_ONCE] for first in range(0, rays.lat.size, _RAYS_AT_ONCE)]
    found = batch.map("building kernels", partial(fresnel_kernels, nodes, fabric.depth if fabric else 0.0), parts)
    hits = np.minimum(sum(part.hits for part in found), _ENOUGH_RAYS).sum(axis=0) / (SECTORS * _ENOUGH_RAYS)
    counts, columns, values = (
        np.concatenate([getattr(part, name) for part in found]) for name in ("counts", "nodes", "times")
    )
    kernels = LongMatrix(np.append(0, np.cumsum(counts)), columns, values, 2 * nodes.size).shared(folder)
    tilt = rays.slowness * np.cos(np.radians(rays.back_azimuth - (fabric.axis if fabric else 0.0)))
    expected = inputs.stations["expected"].to_numpy(float)
    statics = np.array([expected, np.full(expected.size, inputs.config.regularisation.station_split)])
    relative = (fabric.damping, fabric.smoothing) if fabric else (1.0, 1.0)
    return Body(nodes, kernels, inputs.data, tilt, inputs.anisotropic, statics, relative), hits


def fit(inputs: Inputs, batch: Batch, folder: Path) -> Fit:
    body, hits = build(inputs, batch, folder)
    say, none = batch.stages.reporter.say, np.zeros(body.size)
    say("estimating the data's errors")
    sigma, model = np.hypot(body.data.sigma, _FIRST_ERROR) / body.data.weight, none
    for _ in range(2):
        model = solve_trials(body.problem(none, sigma), [Trial(_PILOT, guess=model)], ROUGH)[0].model
        residuals = body.residuals(model, sigma)
        sigma, floors = _errors(body.data, residuals)
        excess = np.maximum(np.abs(residuals) / (_OUTLIER * sigma), 1)
        sigma = sigma * np.sqrt(excess)

    given = inputs.config.regularisation
    dampings = np.array([given.damping]) if given.damping else DAMPINGS
    pairs = (
        [(d, d * r) for d, r in product(dampings, RATIOS)]
        if given.smoothing is None
        else [(d, given.smoothing) for d in dampings]
    )
    pairs.sort(key=lambda pair: pair[0] ** 3 / max(pair[1], 0.05 * pair[0]))  # those that take as long go together
    found = Solver(batch, partial(body.problem, none, sigma)).solve(
        "L-test", [Trial((*pair, 1.0), guess=model) for pair in pairs], ROUGH
    )
    size, roughness = np.array([each.norms[:2] for each in found]).T
    reduction = 100 * (
        1 - np.array([each.misfit for each in found]) / max(np.sum((body.residuals(none, sigma) / sigma) ** 2), 1e-300)
    )
    penalty = l_test(size, roughness, -reduction)
    columns = dict(zip(("damping", "smoothing"), np.transpose(pairs), strict=True))
    columns |= {"size": size, "roughness": roughness, "variance_reduction": reduction, "penalty": penalty}
    best = int(penalty.argmin())
    factors = (float(pairs[best][0]), float(pairs[best][1]), 1.0)
    say(f"Gauss-Newton, with damping {factors[0]:.3g} and smoothing {factors[1]:.3g}")
    end = body.solve(found[best].model, sigma, factors)
    table = xr.Dataset({name: ("trial", values) for name, values in columns.items()})
    return Fit(
        body,
        hits,
        sigma,
        floors,
        int((excess > 1).sum()),
        table,
        factors,
        end.model,
        end.objectives.size - 1,
        end.converged,
    )


def _errors(data: Times, residuals: Floats) -> tuple[Floats, dict[str, float]]:
    """Stated errors are often nominal. Each kind's get the floor at which the median residual is that of its errors."""
    sigma, floors = np.zeros(residuals.size), {}
    for kind in np.unique(data.kind):
        own = data.kind == kind

        def excess(floor: float, own: np.ndarray = own) -> float:
            return float(
                1.4826 * np.median(np.abs(residuals * data.weight)[own] / np.hypot(data.sigma[own], floor)) - 1
            )

        floors[KINDS[kind]] = floor = brentq(excess, LEAST_ERROR, 100) if excess(LEAST_ERROR) > 0 else LEAST_ERROR
        sigma[own] = np.hypot(data.sigma[own], floor) / data.weight[own]
    return sigma, floors
