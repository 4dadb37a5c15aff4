"""What the model is worth: recovered patterns, the L-test, squeezing, and a standard deviation for every unknown."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.data.delays import KINDS
from bayesseis.io.models.mantle import Anomalies
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.linear.resolution import AMPLITUDE, checkerboard, semblance
from bayesseis.linear.trials import Solution, Trial, error_scales
from bayesseis.tomography.body.config import BodyTests, Place
from bayesseis.tomography.body.fitting import BodyFit
from bayesseis.tomography.body.problem import Body
from bayesseis.tomography.solving import ROUGH, Solver

SPIKE_DEPTH = 165.0  # km, as in the paper
_SEMBLANCE_REACH = 260 / 220  # in checkerboard blocks, as in the paper
_PROBES = 3
_AS_CHOSEN = (1.0, 1.0, 1.0)  # factors of the regularisation
_L_TEST = (1.0, 0.7, 1.4, 2.0, 4.0, 8.0)  # times the damping and the smoothing
_SQUEEZES = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8)  # of the model's depth


@dataclass(frozen=True, eq=False)
class Appraised:
    tests: dict[str, tuple[Floats, Floats]]  # what was given and what came back, as unknowns
    spike: Place
    semblance: dict[str, Floats]  # of each of the `Parts` that the model has
    l_test: xr.Dataset
    squeezing: xr.Dataset
    scales: tuple[float, float, float]  # see `error_scales`
    sd: dict[str, Floats]  # of each of the `Parts`, and of `dvpvs`
    noise: dict[str, Floats]  # the part of it that a second set of data would show


def variance_reductions(fit: BodyFit, residuals: Floats) -> dict[str, float]:
    """Percent of each kind's weighted variance, after the crust's share and each event's mean are taken out."""
    data = fit.body.data
    errors = np.hypot(data.sigma, np.array([fit.floors.get(kind, 0.0) for kind in KINDS])[data.kind]) / data.weight
    before, after = (
        np.bincount(data.kind, fit.body.weighted(times[:, None], errors)[:, 0] ** 2)
        for times in (data.observed, residuals)
    )
    return {kind: 100 * (1 - after[KINDS.index(kind)] / max(before[KINDS.index(kind)], 1e-300)) for kind in fit.floors}


def appraise(fit: BodyFit, settings: BodyTests, user_model: Anomalies | None, seed: int, job: Job) -> Appraised:
    body, nodes = fit.body, fit.body.nodes
    mark = digest(body.fingerprint, fit.model, fit.sigma, fit.prior)
    solver = Solver(job, partial(body.problem, fit.model, fit.sigma, fit.prior), mark)
    spike = settings.spike or _middle(body)
    patterns = _patterns(body, settings, spike, user_model, fit.prior.vp_slope)
    trials = [
        Trial(_AS_CHOSEN, p, (float("spike" not in name), 0.0), (seed, 0, n))
        for n, (name, p) in enumerate(patterns.items())
    ]
    trials += [Trial(_AS_CHOSEN, np.zeros(body.size), (1.0, 0.0), (seed, 2, number)) for number in range(_PROBES)]
    trials += [Trial((factor, factor, 1.0), guess=fit.model) for factor in _L_TEST]
    found = solver.solve("resolution tests and L-test", trials, ROUGH)
    tests = {name: (pattern, each.model) for (name, pattern), each in zip(patterns.items(), found, strict=False)}
    probes, curve = found[len(patterns) : -len(_L_TEST)], found[-len(_L_TEST) :]
    independent = body.data.group.size - np.unique(body.data.group[body.data.group >= 0]).size
    scales = error_scales(curve[0], probes, _AS_CHOSEN, independent)
    around = partial(nodes.around, radius=_SEMBLANCE_REACH * settings.checkerboard)
    boards = {"dvs": "checkerboard", "anisotropy": "anisotropy_checkerboard"}
    boards |= dict.fromkeys(("dvp", "dvpvs"), "vp_checkerboard")
    alike = {
        name: semblance(*(getattr(body.parts(each), name) for each in tests[test]), around=around)  # type: ignore[misc]
        for name, test in boards.items()
        if test in tests
    }

    wanted = np.multiply(_SQUEEZES, nodes.depths[-1]) if settings.squeezing is None else np.array(settings.squeezing)
    depths = np.unique(nodes.depths[np.maximum(np.searchsorted(nodes.depths, wanted, "right") - 1, 0)])
    depths = depths[depths < nodes.depths[-1]]
    trials = [Trial(_AS_CHOSEN, free=body.above(depth), guess=fit.model) for depth in depths]
    squeezed = solver.solve("squeezing", trials, ROUGH)
    rows = []
    for model in (*(each.model for each in squeezed), fit.model):
        sizes = [np.sqrt(nodes.volumes @ values**2) for values in body.parts(body.relative(model))[:2]]
        rows.append([*variance_reductions(fit, body.residuals(model, fit.sigma)).values(), *sizes])
    names = [*(kind.replace(" ", "_") for kind in fit.floors), "dvs_size", "anisotropy_size"]
    columns = {name: ("depth", values) for name, values in zip(names, np.array(rows, dtype=float).T, strict=True)}
    squeezing = xr.Dataset(columns, {"depth": [*depths, nodes.depths[-1]]})
    spreads = solver.deviations(_AS_CHOSEN, scales[:2], settings.draws, seed, partial(_as_reported, body))
    sd, noise = (body.parts(each[: body.size])._asdict() | {"dvpvs": each[body.size :]} for each in spreads)
    return Appraised(tests, spike, alike, _l_test(fit, curve), squeezing, scales, sd, noise)


def _as_reported(body: Body, models: Floats) -> Floats:
    models = body.relative(models)
    return np.vstack([models, body.parts(models).dvpvs]) if body.has_p else models


def _l_test(fit: BodyFit, curve: list[Solution]) -> xr.Dataset:
    """With the penalty of Brunsvik et al. (2022, S5), whose least they would choose."""
    chosen = np.array([fit.prior.damping, fit.prior.smoothing])
    size, roughness = np.transpose([each.norms[:2] / np.maximum(chosen, 1e-300) for each in curve])
    variance = max(np.sum((fit.body.residuals(0 * fit.model, fit.sigma) / fit.sigma) ** 2), 1e-300)
    reduction = 100 * (1 - np.array([each.misfit for each in curve]) / variance)
    model, data = ((v - v.min()) / max(np.ptp(v), 1e-300) for v in (0.8 * size + 0.2 * roughness, -reduction))
    columns = dict(zip(("damping", "smoothing"), np.outer(chosen, _L_TEST), strict=True))
    columns |= {"size": size, "roughness": roughness, "variance_reduction": reduction}
    columns["penalty"] = 0.65 * model + 0.35 * data
    return xr.Dataset({name: ("trial", values) for name, values in columns.items()})


def _middle(body: Body) -> Place:
    """The node under the middle of the rays' stations; with anisotropy, of those that measure it."""
    data, nodes = body.data, body.nodes
    rays = body.rays[data.ray[data.whole == 0] if (data.whole == 0).any() else data.ray]
    row, column = nodes.grid.locate(rays.lat, rays.lon)
    nearest = np.argmin(np.hypot(row - np.median(row), column - np.median(column)))
    cell = nodes.grid.holding(rays.lat[[nearest]], rays.lon[[nearest]])[0]
    depth = nodes.depths[np.abs(nodes.depths - min(SPIKE_DEPTH, 0.4 * nodes.depths[-1])).argmin()]
    return float(nodes.grid.lat[cell]), float(nodes.grid.lon[cell]), float(depth)


def _patterns(body: Body, settings: BodyTests, spike: Place, own: Anomalies | None, slope: float) -> dict[str, Floats]:
    """Unless a pattern has a Vp of its own, that is `slope` times its Vs."""
    nodes, joined = body.nodes, body.joined
    board = 100 * AMPLITUDE * checkerboard([*nodes.offsets, nodes.depth], [settings.checkerboard] * 3)
    ball = np.where(nodes.distances(*spike) <= settings.spike_radius, 100 * AMPLITUDE, 0.0)
    patterns = {"checkerboard": joined(board, 0.0, slope * board), "spike": joined(ball, 0.0, slope * ball)}
    if body.anisotropic.size:
        patterns |= {"anisotropy_checkerboard": joined(0.0, board, 0.0), "anisotropy_spike": joined(0.0, ball, 0.0)}
    if body.has_p:
        patterns["vp_checkerboard"] = joined(0.0, 0.0, board)
    if own:
        places = nodes.grid.lat, nodes.grid.lon, nodes.depths
        given = {name: np.nan_to_num(own.at(name, *places)).ravel() for name in own.values}
        dvs = given.get("dvs", 0.0)
        patterns["user"] = joined(dvs, given.get("anisotropy", 0.0), given.get("dvp", slope * dvs))
    return patterns
