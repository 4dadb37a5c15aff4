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
from bayesseis.tomography.waveform.inputs import WaveformInputs
from bayesseis.tomography.waveform.nets import Nets
from bayesseis.tomography.waveform.tasks import Fitted

SPIKE_DEPTHS = (150.0, 450.0)  # km, as in the paper
DAMPINGS = (0.25, 8.0)  # the range of the automatic one
_ROUNDS, _PROBES = 3, 7
_OUTLIER = 2.0  # a path's r.m.s. residual, in errors, beyond which it counts less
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
    data_scale: float
    determined: float  # unknowns
    variance_reduction: float
    curve: xr.Dataset


def invert(inputs: WaveformInputs, fitted: Sequence[Fitted], job: Job, folder: Path) -> Inverted:
    job.say("building the 3-D equations")
    settings, seed = inputs.model, inputs.paths.seed
    nets = Nets.of(fitted, settings)
    whole, reading = nets.problem(fitted, settings, folder), nets.reading(inputs.reference, folder)
    path = np.repeat(np.arange(len(fitted)), [len(each.values) for each in fitted])
    problem, damping, none = whole, settings.damping or 1.0, np.zeros(whole.smoothing.width)
    guess, scale, weights = none, 1.0, np.ones(len(fitted))
    mark = digest([each.task.slot.fingerprint for each in fitted], settings)  # a path's holds the reference too

    def misses(unknowns: Floats) -> Floats:
        left = whole.values - whole.of_model(whole.smoothing.times(unknowns[:, None]))[:, 0]
        return np.sqrt(np.bincount(path, left**2) / np.bincount(path))

    for number in range(_ROUNDS):
        probes = [Trial([damping], none, (1.0, 0.0), (seed, 2, n)) for n in range(_PROBES)]
        solver = Solver(job, problem.problem, digest(mark, weights))
        first, *found = solver.solve(f"weighing, round {number + 1}", [Trial([damping], guess=guess), *probes], ROUGH)
        determined = float(
            np.mean([each.predicted @ each.predicted + (damping * each.norms[0]) ** 2 for each in found])
        )
        if path.size >= _FEWEST:  # MacKay's (1992) fixed point, but errors are never scaled down
            scale = max(float(np.sqrt(first.misfit / max(path.size - determined, 1.0))), 1.0)
            damping = settings.damping or float(np.clip(scale * np.sqrt(determined) / first.norms[0], *DAMPINGS))
        guess, weights = first.model, np.minimum(_OUTLIER * scale / np.maximum(misses(first.model), 1e-9), 1.0)
        rows = weights[path]
        problem = replace(whole, constraints=sparse.diags_array(rows) @ whole.constraints, values=rows * whole.values)
    solver = Solver(job, problem.problem, digest(mark, weights))
    slot = job.slot("model", digest(solver.fingerprint, damping, guess))
    words = f"LSQR, with a damping of {damping:.3g}"
    unknowns, _ = job.step(words, lambda _: (problem.solve(damping, guess), None), slot)

    patterns = _patterns(nets, inputs.tests, inputs.user_model)
    dampings = damping * 2.0 ** np.array([-1.5, -1, -0.5, 0, 0.5, 1, 2, 3])
    trials = [Trial([each], guess=unknowns) for each in dampings]
    for number, (name, pattern) in enumerate(patterns.items()):
        data = problem.of_model(pattern[:, None])[:, 0]
        trials.append(Trial([damping], None, (scale * (name != "uniform"), 0.0), (seed, 0, number), data=data))
    found = solver.solve("resolution tests and L-curve", trials, ROUGH)
    read = partial(_read, whole.smoothing, reading)
    recovered = {
        name: (reading.times(pattern[:, None])[:, 0], read(each.model[:, None])[:, 0])
        for (name, pattern), each in zip(patterns.items(), found[dampings.size :], strict=True)
    }
    columns = {"damping": dampings, "size": [each.norms[0] for each in found[: dampings.size]]}
    columns["misfit"] = [np.sqrt(each.misfit / path.size) for each in found[: dampings.size]]
    sd, noise = solver.deviations([damping], (scale, scale), inputs.tests.draws, seed, read)
    residuals = misses(unknowns)
    return Inverted(
        nets,
        read(unknowns[:, None])[:, 0],
        sd,
        noise,
        recovered,
        whole.means.times(whole.smoothing.times(unknowns[:, None])).reshape(len(fitted), -1),
        residuals,
        weights,
        damping,
        scale,
        determined,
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
