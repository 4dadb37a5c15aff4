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
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Report
from bayesseis.jobs.store import Kept
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.linear.trials import Trial, solve_trials
from bayesseis.tomography.body.config import Regularisation
from bayesseis.tomography.body.inputs import BodyInputs
from bayesseis.tomography.body.problem import Body
from bayesseis.tomography.solving import ROUGH, Solver

DAMPINGS = 0.5 * 2.0 ** np.arange(-2, 4)
RATIOS = 2.0 ** np.arange(-4, 0)  # of smoothing to damping
_PILOT = (0.5, 0.125, 1.0)  # an Earth that varies by 1.5 % over some 70 km
_FIRST_ERROR, LEAST_ERROR = 0.3, 0.1  # s; kernels this simple predict no better
_OUTLIER = 2.5  # errors, beyond which a residual counts linearly
_RAYS_AT_ONCE, _ENOUGH_RAYS = 1000, 5  # in a task; through a node from one sector


@dataclass(frozen=True, eq=False)
class BodyFit:
    body: Body
    given: Regularisation
    sigma: Floats  # of the data as they are fitted, s
    floors: dict[str, float]  # added to the stated errors of each kind
    outliers: int
    l_test: xr.Dataset
    factors: tuple[float, float, float]
    model: Floats
    converged: bool


def build(inputs: BodyInputs, job: Job, folder: Path) -> tuple[Body, Floats]:
    """The problem, with its kernels in the folder, and each node's hit quality."""
    nodes, rays, fabric = inputs.nodes, inputs.rays, inputs.fabric
    parts = [rays[first : first + _RAYS_AT_ONCE] for first in range(0, rays.lat.size, _RAYS_AT_ONCE)]
    found = job.map("building kernels", partial(fresnel_kernels, nodes, fabric.depth if fabric else 0.0), parts)
    hits = np.minimum(sum(part.hits for part in found), _ENOUGH_RAYS).sum(axis=0) / (SECTORS * _ENOUGH_RAYS)
    counts, columns, values = (
        np.concatenate([getattr(part, name) for part in found]) for name in ("counts", "nodes", "times")
    )
    kernels = LongMatrix(np.append(0, np.cumsum(counts)), columns, values, 2 * nodes.size).shared(folder)
    expected = inputs.stations["expected"].to_numpy(float)
    statics = np.array([expected, np.full(expected.size, inputs.regularisation.station_split)])
    return Body(nodes, kernels, rays, inputs.data, inputs.anisotropic, statics, fabric), hits


def fit(body: Body, given: Regularisation, job: Job) -> BodyFit:
    slot, none = job.slot("errors", body.fingerprint), np.zeros(body.size)
    both, (floors, outliers) = job.step("estimating the data's errors", partial(_pilot, body), slot)
    model, sigma = np.split(both, [body.size])

    dampings = np.array([given.damping]) if given.damping else DAMPINGS
    pairs = [(damping, given.smoothing or 0.0) for damping in dampings]
    if given.smoothing is None:
        pairs = [(damping, damping * ratio) for damping, ratio in product(dampings, RATIOS)]
    pairs.sort(key=lambda pair: pair[0] ** 3 / max(pair[1], 0.05 * pair[0]))  # those that take as long go together
    solver = Solver(job, partial(body.problem, none, sigma), body.fingerprint)
    found = solver.solve("L-test", [Trial((*pair, 1.0), guess=model) for pair in pairs], ROUGH)
    size, roughness = np.array([each.norms[:2] for each in found]).T
    variance = max(np.sum((body.residuals(none, sigma) / sigma) ** 2), 1e-300)
    reduction = 100 * (1 - np.array([each.misfit for each in found]) / variance)
    penalty = _l_test(size, roughness, -reduction)
    columns = dict(zip(("damping", "smoothing"), np.transpose(pairs), strict=True))
    columns |= {"size": size, "roughness": roughness, "variance_reduction": reduction, "penalty": penalty}
    best = int(penalty.argmin())
    factors = (float(pairs[best][0]), float(pairs[best][1]), 1.0)

    def iterate(report: Report) -> Kept:
        end = body.solve(found[best].model, sigma, factors, report)
        return end.model, bool(end.converged)

    words = f"Gauss-Newton, with damping {factors[0]:.3g} and smoothing {factors[1]:.3g}"
    model, converged = job.step(words, iterate, job.slot("model", digest(body.fingerprint, pairs)))
    table = xr.Dataset({name: ("trial", values) for name, values in columns.items()})
    return BodyFit(body, given, sigma, floors, outliers, table, factors, model, converged)


def _pilot(body: Body, report: Report) -> Kept:
    """A rough model, followed by the errors that its residuals imply; their floors, and the number of outliers."""
    model = none = np.zeros(body.size)
    sigma = np.hypot(body.data.sigma, _FIRST_ERROR) / body.data.weight
    for number in range(2):
        report(number / 2, f"round {number + 1}")
        model = solve_trials(body.problem(none, sigma), [Trial(_PILOT, guess=model)], ROUGH)[0].model
        residuals = body.residuals(model, sigma)
        sigma, floors = _errors(body.data, residuals)
        excess = np.maximum(np.abs(residuals) / (_OUTLIER * sigma), 1)
        sigma = sigma * np.sqrt(excess)
    return np.append(model, sigma), [floors, int((excess > 1).sum())]


def _l_test(size: Floats, roughness: Floats, misfit: Floats) -> Floats:
    """The penalty of Brunsvik et al. (2022, S5) at each pair of damping and smoothing. The least is chosen."""
    model, data = (
        (values - values.min()) / max(np.ptp(values), 1e-300) for values in (0.8 * size + 0.2 * roughness, misfit)
    )
    return np.asarray(0.65 * model + 0.35 * data)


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
