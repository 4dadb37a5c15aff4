"""Local maxima of the posterior, found from the linear solutions and from a spread of other starts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from bayesseis._types import Floats
from bayesseis.earth.model import THICKNESS, VS, ModelBatch
from bayesseis.inversion.linear.profile import LinearSolution
from bayesseis.inversion.posterior import Posterior
from bayesseis.sampling.mixture import Mixture

_NUDGE = 1e-3
_DAMPINGS = np.array([0.01, 0.1, 1.0, 10.0, 100.0])  # times the current one; all are tried in one batch
_SETTLED = 0.05  # gain in log density
_SPREAD_STARTS = 16
_ROUGH = 1.5  # the coordinate of a rough crust, in standard deviations of its prior
_SPREAD_OVER = ("moho", "vpvs", "sediment_thickness", "sediment_vs")  # those that make modes
_SCANNED = (("sediment_thickness", "sediment_vs", "sediment_gradient"), ("moho", "vpvs"))
_SCAN_SIZE, _STRETCHES, _SCAN_KEPT = 600, 40, 7
_ALIASES = (
    *({"sediment_thickness": factor} for factor in (0.33, 0.6, 1.5, 3.0)),
    *({"sediment_thickness": factor, "sediment_vs": factor**0.5} for factor in (0.15, 0.5, 2.0)),
    *({"moho": factor} for factor in (0.75, 0.88, 1.12, 1.3)),
    *({"moho_width": width, "moho_skew": skew} for width, skew in ((0.4, 1.0), (2.5, 0.2), (2.5, 5.0))),
)
_NEGLIGIBLE = 14.0  # log mass below the best; Laplace's estimate can be wrong by a few units
_MAX_MODES = 10
_DEPTHS = np.concatenate([[0, 0.25, 0.5, 1, 2, 3], np.arange(4, 90, 2), np.arange(90, 300, 15)])


@dataclass(frozen=True, eq=False)
class Optimum:
    """A maximum with its Gauss-Newton curvature."""

    point: Floats
    precision: Floats
    log_density: float

    @property
    def log_mass(self) -> float:
        """Laplace's estimate, less a constant."""
        return float(self.log_density - 0.5 * np.linalg.slogdet(self.precision)[1])

    def holds(self, point: Floats) -> bool:
        """Whether the point is as near as a typical draw from this mode."""
        offset = point - self.point
        return bool(offset @ self.precision @ offset < point.size)


def _curvature(misfits: Callable[[Floats], Floats], point: Floats) -> tuple[float, Floats, Floats]:
    """The log density, its downhill gradient and its Gauss-Newton curvature."""
    rows = misfits(np.vstack([point, point + _NUDGE * np.eye(point.size)]))
    jacobian = (rows[1:] - rows[0]) / _NUDGE
    return float(-0.5 * rows[0] @ rows[0]), jacobian @ rows[0], jacobian @ jacobian.T


def climb(misfits: Callable[[Floats], Floats], start: Floats, steps: int, known: Sequence[Optimum] = ()) -> Optimum:
    """Levenberg-Marquardt on a function that takes rows. It stops on entering a known mode or if it is hopeless."""
    point, damping, stalls = start, 10.0, 0
    highest = max((optimum.log_density for optimum in known), default=-np.inf)
    for _ in range(steps):
        value, gradient, precision = _curvature(misfits, point)
        curvatures, axes = np.linalg.eigh(precision)
        slope = axes.T @ gradient
        trials = point - (slope / (np.maximum(curvatures, 0) + damping * _DAMPINGS[:, None])) @ axes.T
        values = -0.5 * (misfits(trials) ** 2).sum(axis=1)
        best, gain = int(np.argmax(values)), max(values.max() - value, 0.0)
        if gain > 0:
            point, value = trials[best], values[best]
        damping = max(damping * (_DAMPINGS[best] if gain > 0 else 1e3), 1.0)
        stalls = stalls + 1 if gain < _SETTLED or 50 * gain < highest - _NEGLIGIBLE - value else 0
        if stalls == 3 or any(value < optimum.log_density and optimum.holds(point) for optimum in known):
            break
    return Optimum(point, precision, float(value))


def find_optima(posterior: Posterior, linear: Sequence[LinearSolution], random: np.random.Generator) -> list[Optimum]:
    """Distinct optima, the most massive first."""
    if not posterior.predictors:
        return [Optimum(np.zeros(posterior.dimension), np.eye(posterior.dimension), 0.0)]
    spread = np.zeros((_SPREAD_STARTS, posterior.dimension))
    for column, name in enumerate(posterior.prior.free):
        if name in _SPREAD_OVER:  # a Latin hypercube over the prior
            spread[:, column] = ndtri(0.03 + 0.94 * (random.permutation(_SPREAD_STARTS) + 0.5) / _SPREAD_STARTS)
    resembling = [_resembling(posterior, solution) for solution in linear]
    optima = _search(posterior, 0.0, [*resembling, *spread], random)
    # A crust with large steps ranks its modes otherwise, and some of them do not exist in a smoother one.
    if "crust_roughness" in posterior.prior.free:
        rougher = _climb_at(posterior, _ROUGH, _roughened(posterior, optima[0].point), ())
        if rougher.log_mass > optima[0].log_mass:
            starts = [_roughened(posterior, point) for point in (*resembling, *(o.point for o in optima[1:6]))]
            optima = _search(posterior, _ROUGH, [rougher.point, *starts], random)
    return [replace(o, precision=_curvature(posterior.misfits, o.point)[2]) for o in optima[:_MAX_MODES]]


def _search(
    posterior: Posterior, roughness: float, starts: Sequence[Floats], random: np.random.Generator
) -> list[Optimum]:
    """Distinct optima at one roughness, the most massive first."""
    optima: list[Optimum] = []

    def climb_from(points: Iterable[Floats]) -> Floats:
        for point in points:
            optima.append(_climb_at(posterior, roughness, point, optima))
        return max(optima, key=lambda optimum: optimum.log_density).point

    best = climb_from(starts)
    for names in _SCANNED:
        best = climb_from(scan(posterior, best, names, random))
    # Data can take one interface for another, or one reverberation for the next: try the best model's aliases.
    climb_from(_aliases(posterior, best))
    return distinct(optima)


def distinct(optima: Iterable[Optimum]) -> list[Optimum]:
    """One of each mode, the most massive first."""
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.log_density):
        if not any(other.holds(optimum.point) for other in kept):
            kept.append(optimum)
    return sorted(kept, key=lambda optimum: -optimum.log_mass)


def _climb_at(posterior: Posterior, roughness: float, start: Floats, known: Sequence[Optimum]) -> Optimum:
    """Climb with the roughness's coordinate held. Left free, it would go where the crust can fit any noise, where the
    density peaks but there is little mass."""
    held = np.array([name == "crust_roughness" for name in posterior.prior.free])

    def misfits(points: Floats) -> Floats:
        return np.hstack([posterior.misfits(np.where(held, roughness, points)), points[:, held] - roughness])

    return climb(misfits, np.where(held, roughness, start), 60, known)


def _roughened(posterior: Posterior, point: Floats) -> Floats:
    """The same crust, written with the roughness at `_ROUGH`."""
    prior = posterior.prior
    rough = np.where([name == "crust_roughness" for name in prior.free], _ROUGH, point)
    before, after = prior.parameters(np.array([point, rough]))[:, prior.names.index("crust_roughness")]
    return np.where([name.startswith("crust_shape") for name in prior.free], rough * before / after, rough)


def scan(posterior: Posterior, point: Floats, names: Sequence[str], random: np.random.Generator) -> Floats:
    """The best few of many models that differ from one in these parameters. A resonance is too narrow to climb to."""
    columns = [column for column, name in enumerate(posterior.prior.free) if name in names]
    if not columns:
        return np.zeros((0, point.size))
    trials = np.tile(point, (_SCAN_SIZE, 1))
    trials[:, columns] = random.standard_normal((_SCAN_SIZE, len(columns)))
    trials = trials[np.argsort(-posterior.log_likelihood(trials), kind="stable")]
    # The very best tend to lie in one basin, so add the best of other stretches of the first parameter.
    leading = posterior.prior.free.index(next(name for name in names if name in posterior.prior.free))
    firsts = np.unique(np.floor(_STRETCHES * ndtr(trials[:, leading])), return_index=True)[1]
    return trials[np.union1d(np.arange(3), np.sort(firsts)[:_SCAN_KEPT])]


def _aliases(posterior: Posterior, point: Floats) -> Floats:
    """The same model with its sediment or its Moho moved."""
    prior = posterior.prior
    changes = [change for change in _ALIASES if set(change) <= set(prior.free)]
    factors = [[change.get(name, 1.0) for name in prior.names] for change in changes]
    return prior.coordinates(prior.parameters(point[None]) * np.reshape(factors, (-1, len(prior.names))))


def starting_mixture(optima: Sequence[Optimum]) -> Mixture:
    """Laplace's approximation of each mode that may matter, with weights evened out so that each gets walkers."""
    kept = [optimum for optimum in optima if optimum.log_mass > optima[0].log_mass - _NEGLIGIBLE]
    weights = np.exp([0.15 * (optimum.log_mass - optima[0].log_mass) for optimum in kept])
    covariances = np.array([np.linalg.inv(optimum.precision) for optimum in kept])
    return Mixture(weights, np.array([optimum.point for optimum in kept]), covariances)


def _resembling(posterior: Posterior, solution: LinearSolution) -> Floats:
    """Coordinates of the model, with the same Moho, whose vertical S times are most like a linear solution's."""
    prior, start = posterior.prior, np.zeros(posterior.dimension)
    values = dict(zip(prior.names, prior.parameters(start[None])[0], strict=True))
    values |= {name: value[0] for name, value in solution.nuisance.items()}
    if np.isfinite(solution.moho):
        values["moho"] = solution.moho
    start = prior.coordinates(np.array(list(values.values())))
    stiffness = np.array([30.0 if name == "moho" else 1.0 for name in prior.free])

    def interval_velocities(models: ModelBatch) -> Floats:
        solid = models.tables[:, :, int(posterior.layering.water_depth > 0) : -1]
        bottoms, times = np.cumsum(solid[:, THICKNESS], axis=1), np.cumsum(solid[:, THICKNESS] / solid[:, VS], axis=1)
        rows = [np.interp(_DEPTHS, np.append(0, z), np.append(0, t)) for z, t in zip(bottoms, times, strict=True)]
        return np.asarray(np.diff(_DEPTHS) / np.diff(rows, axis=1))

    target = interval_velocities(solution.model)

    def misfits(points: Floats) -> Floats:
        departures = (interval_velocities(posterior.unpack(points)[0]) - target) / 0.1
        return np.hstack([departures, stiffness * (points - start)])

    return climb(misfits, start, 10).point
