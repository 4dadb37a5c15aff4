"""From constraints to the 3-D model: its damping, its tests and its standard deviations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from bayesseis._types import Floats
from bayesseis.earth.geodesy import positions
from bayesseis.earth.model import EARTH_RADIUS
from bayesseis.io.models.mantle import Anomalies
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.linear.resolution import AMPLITUDE
from bayesseis.linear.trials import Trial
from bayesseis.tomography.solving import ROUGH, Solver
from bayesseis.tomography.waveform.config import WaveformTests
from bayesseis.tomography.waveform.curves import CurveFit
from bayesseis.tomography.waveform.inputs import WaveformInputs
from bayesseis.tomography.waveform.nets import Nets
from bayesseis.tomography.waveform.tasks import Fitted
from bayesseis.tomography.weighing import ROUNDS, Weighing

SPIKE_DEPTHS = (150.0, 450.0)  # km, as in the paper
# Where the search for the prior starts. A fading is by how many times more the damping is, deep in the mantle.
_PRIOR = dict.fromkeys(("damping", "moho_damping", "broad_damping", "broad_moho_damping"), 1.4)
_PRIOR |= {"fading": 1.0, "broad_fading": 1.0}
_OUTLIER = 2.0  # a path's r.m.s. residual, in errors, beyond which it counts less
_PROBES = 4
_LEAST_SCALE = 0.7  # of the errors
_FEWEST = 200  # constraints, from which a damping and their errors can be told


@dataclass(frozen=True, eq=False)
class Inverted:
    """Models are as `Nets.reading` gives them."""

    nets: Nets
    model: Floats
    sd: Floats
    noise: Floats
    tests: dict[str, tuple[Floats, Floats]]  # given and recovered
    means: Floats  # (path, level): the model along each
    residuals: Floats  # r.m.s. of each path, in errors
    weights: Floats  # of each path
    damping: float
    prior: dict[str, float]  # what the data chose of it
    settled: bool
    data_scale: float
    curve_scale: float
    determined: float  # unknowns
    variance_reduction: float
    curve: xr.Dataset


def invert(
    inputs: WaveformInputs, fitted: Sequence[Fitted], curves: Sequence[CurveFit], job: Job, folder: Path
) -> Inverted:
    """Its paths are those that are `fitted`, and then the `curves`."""
    job.say("building the 3-D equations")
    paths: list[Fitted | CurveFit] = [*fitted, *curves]
    path = np.repeat(np.arange(len(paths)), [len(each.values) for each in paths])
    settings, seed, kind = inputs.model, inputs.paths.seed, (np.arange(len(paths)) >= len(fitted)).astype(int)
    free = list(_PRIOR) * (settings.damping is None and path.size >= _FEWEST)
    given = {name: 1.0 if "fading" in name else settings.damping or 1.0 for name in _PRIOR}
    nets = Nets.of(paths, settings)
    whole, reading = nets.problem(paths, settings, bool(free), folder), nets.reading(inputs.reference, folder)
    marks = [each.task.slot.fingerprint for each in fitted], [each.values for each in curves], [c.ends for c in curves]
    mark = digest(marks, settings)  # a path's holds the reference too

    def prior_of(logarithms: Floats) -> dict[str, float]:
        return given | dict(zip(free, np.exp(logarithms).tolist(), strict=True))

    def misses(unknowns: Floats) -> Floats:
        left = whole.values - whole.of_model(whole.smoothing.times(unknowns[:, None]))[:, 0]
        return np.sqrt(np.bincount(path, left**2) / np.bincount(path))

    start = np.log([_PRIOR[name] for name in free])
    weighing = Weighing(lambda logs: [whole.penalty(prior_of(logs))], start, np.ones(start.size), seed)
    scales, weights, counts = np.ones(2), np.ones(len(paths)), np.bincount(kind[path], minlength=2)
    while True:
        rows, prior = (weights / scales[kind])[path], prior_of(weighing.settings)
        problem = replace(whole, constraints=sparse.diags_array(rows) @ whole.constraints, values=rows * whole.values)
        solver = Solver(job, partial(problem.problem, prior), digest(mark, rows, prior))
        if weighing.is_settled or weighing.rounds == ROUNDS:
            break
        squares = weighing.advance(solver) ** 2
        real, expected = (np.bincount(kind[path], each, 2) for each in (squares[:, 0], squares[:, 1:].mean(axis=1)))
        scales = np.where(
            counts >= _FEWEST, np.maximum(scales * np.sqrt(real / (expected + 1e-300)), _LEAST_SCALE), 1.0
        )
        weights = np.minimum(_OUTLIER * scales[kind] / np.maximum(misses(weighing.model), 1e-9), 1.0)
    slot, damping = job.slot("model", digest(solver.fingerprint, weighing.model)), prior["damping"]
    words = f"LSQR, with a damping of {damping:.3g}"
    unknowns, _ = job.step(words, lambda _: (problem.solve(prior, weighing.model), None), slot)

    patterns = _patterns(nets, inputs.tests, inputs.user_model)
    factors = 2.0 ** np.array([-1.5, -1, -0.5, 0, 0.5, 1, 2, 3])
    dampings, trials = damping * factors, [Trial([each], guess=unknowns) for each in factors]
    for number, (name, pattern) in enumerate(patterns.items()):
        data = problem.of_model(pattern[:, None])[:, 0]
        trials.append(Trial([1.0], None, (float(name != "uniform"), 0.0), (seed, 0, number), data=data))
    trials += [Trial([1.0], 0 * unknowns, (1.0, 0.0), (seed, 2, number)) for number in range(_PROBES)]
    found = solver.solve("resolution tests and L-curve", trials, ROUGH)
    read = partial(_read, whole.smoothing, reading)
    recovered = {
        name: (reading.times(pattern[:, None])[:, 0], read(each.model[:, None])[:, 0])
        for (name, pattern), each in zip(patterns.items(), found[dampings.size : -_PROBES], strict=True)
    }
    columns = {"damping": dampings, "size": [each.norms[0] / damping for each in found[: dampings.size]]}
    columns["misfit"] = [np.sqrt(each.misfit / path.size) for each in found[: dampings.size]]
    sd, noise = solver.deviations([1.0], (1.0, 1.0), inputs.tests.draws, seed, read)
    residuals = misses(unknowns)
    return Inverted(
        nets,
        read(unknowns[:, None])[:, 0],
        sd,
        noise,
        recovered,
        whole.means.times(whole.smoothing.times(unknowns[:, None])).reshape(len(paths), -1),
        residuals,
        weights,
        damping,
        {name: prior[name] for name in free},
        weighing.is_settled,
        float(scales[0]),
        float(scales[1]),
        float(np.mean([each.predicted @ each.predicted + each.norms[0] ** 2 for each in found[-_PROBES:]])),
        100 * float(1 - np.bincount(path) @ residuals**2 / (whole.values @ whole.values)),
        xr.Dataset({name: ("trial", values) for name, values in columns.items()}),
    )


def _read(smoothing: LongMatrix, reading: LongMatrix, unknowns: Floats) -> Floats:
    return reading.times(smoothing.times(unknowns))


def _patterns(nets: Nets, settings: WaveformTests, own: Anomalies | None) -> dict[str, Floats]:
    """At the knots. They have no change of the Moho."""
    knots = nets.knots
    x, y, z = knots.indices.T * knots.steps[:, None]
    depth, arc = EARTH_RADIUS - np.linalg.norm([x, y, z], axis=0), np.arctan2(np.hypot(x, y), z)
    east, north = EARTH_RADIUS * arc * np.array([x, y]) / np.maximum(np.hypot(x, y), 1e-9)  # azimuthal equidistant
    spikes, step = np.zeros(depth.size), 4 * settings.spike_radius
    for layer, middle in enumerate(SPIKE_DEPTHS):  # the lower lie between the upper, so that smearing shows
        apart = np.hypot(*((np.array([east, north]) + 0.5 * step * (1 + layer)) % step - 0.5 * step))
        spikes += np.clip(2 - 2 * apart / settings.spike_radius, 0, 1) * np.clip(2 - np.abs(depth - middle) / 50, 0, 1)
    harmonic = np.cos(2 * np.pi * east / settings.wavelength) * np.cos(2 * np.pi * north / settings.wavelength)
    harmonic *= np.clip((300 - depth) / 50, -1, 1)
    patterns = {"uniform": AMPLITUDE + 0 * depth, "spike": AMPLITUDE * spikes, "harmonic": AMPLITUDE * harmonic}
    if own:
        grid, depths = nets.nodes.grid, np.arange(0.0, nets.nodes.depths[-1] + 1, 20)
        values = np.nan_to_num(own.at("dvs", grid.lat, grid.lon, depths)) / 100
        above = knots.positions * (EARTH_RADIUS / (EARTH_RADIUS - depth))[:, None]
        cells = KDTree(positions(grid.lat, grid.lon)).query(above)[1]
        patterns["user"] = values[np.clip(np.round(depth / 20), 0, depths.size - 1).astype(int), cells]
    return {name: np.append(values, np.zeros(nets.sizes[1])) for name, values in patterns.items()}
