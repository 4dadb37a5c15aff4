"""Local maxima of a posterior, from which its sampling starts, and the coordinates in which it goes on."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from bayesseis._types import Bools, Floats
from bayesseis.sampling.mixture import Mixture
from bayesseis.sampling.priors import Prior, PriorMap

RULED_OUT = 1e3  # every misfit of a model that cannot be
_NUDGE = 1e-3
# The steps that are tried in one batch: a factor on the damping, one on the step, and one on the last step, which is
# added. Without the last two a climb creeps along a curved valley.
_DAMPINGS, _LENGTHS, _MOMENTA = np.array(
    [(0.01, 1, 0), (0.1, 1, 0), (1, 1, 0), (10, 1, 0), (100, 1, 0), (1, 2, 0), (1, 1, 0.5), (10, 1, 1), (1, 1.5, 1.2)]
).T[..., None]
_LEFT = 0.5  # twice the gain that the curvature still promises at a top
_SETTLED = 0.05  # gain in log density
_SCAN_SIZE, _STRETCHES, _SCAN_KEPT = 600, 40, 7
_NEGLIGIBLE = 14.0  # log mass below the best; Laplace's estimate can be wrong by a few units
_MAX_MODES = 10


class Density(Protocol):
    """A posterior in coordinates that are standard normal under its prior. Methods take a row for each walker."""

    prior: PriorMap
    dimension: int

    def log_likelihood(self, coordinates: Floats) -> Floats: ...

    def log_density(self, coordinates: Floats) -> Floats: ...

    def misfits(self, coordinates: Floats) -> Floats:
        """Rows whose sum of squares is -2 `log_density` plus a constant, for a least-squares optimiser."""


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


class Part:
    """A `Density` in some of another's coordinates, with the rest held."""

    def __init__(self, density: Density, point: Floats, moving: Bools) -> None:
        self._density, self._point, self._moving, whole = density, point, moving, density.prior
        values, held = whole.named(whole.parameters(point[None])), np.array(whole.free)[~moving]
        self.prior = PriorMap(whole.priors | {name: Prior(values[name][0], values[name][0]) for name in held})
        self.dimension = int(moving.sum())

    def whole(self, coordinates: Floats) -> Floats:
        points = np.tile(self._point, (len(coordinates), 1))
        points[:, self._moving] = coordinates
        return points

    def widened(self, optimum: Optimum) -> Optimum:
        """In all coordinates, as if the data did not see the rest."""
        precision = np.eye(self._point.size)
        precision[np.ix_(self._moving, self._moving)] = optimum.precision
        return Optimum(self.whole(optimum.point[None])[0], precision, optimum.log_density)

    def log_likelihood(self, coordinates: Floats) -> Floats:
        return self._density.log_likelihood(self.whole(coordinates))

    def log_density(self, coordinates: Floats) -> Floats:
        return self._density.log_density(self.whole(coordinates))

    def misfits(self, coordinates: Floats) -> Floats:
        return self._density.misfits(self.whole(coordinates))


def _curvature(misfits: Callable[[Floats], Floats], point: Floats) -> tuple[float, Floats, Floats]:
    """The log density, its downhill gradient and its Gauss-Newton curvature."""
    rows = misfits(np.vstack([point, point + _NUDGE * np.eye(point.size)]))
    jacobian = (rows[1:] - rows[0]) / _NUDGE
    if (beyond := (rows[1:] == RULED_OUT).all(axis=1)).any():  # a wall is no curvature, so look the other way
        jacobian[beyond] = (rows[0] - misfits(point - _NUDGE * np.eye(point.size)[beyond])) / _NUDGE
    return float(-0.5 * rows[0] @ rows[0]), jacobian @ rows[0], jacobian @ jacobian.T


def climb(misfits: Callable[[Floats], Floats], start: Floats, steps: int, known: Sequence[Optimum] = ()) -> Optimum:
    """Levenberg-Marquardt on a function that takes rows. It stops on entering a known mode or if it is hopeless."""
    point, damping, stalls, last, gain = start, 10.0, 0, np.zeros(start.size), np.inf
    highest = max((optimum.log_density for optimum in known), default=-np.inf)
    for _ in range(steps):
        if gain > 0:
            value, gradient, precision = _curvature(misfits, point)
            curvatures, axes = np.linalg.eigh(precision)
            curvatures, slope = np.maximum(curvatures, 0), axes.T @ gradient
        moves = _LENGTHS * -(slope / (curvatures + damping * _DAMPINGS)) @ axes.T + _MOMENTA * last
        values = -0.5 * (misfits(point + moves) ** 2).sum(axis=1)
        best, gain = int(np.argmax(values)), max(values.max() - value, 0.0)
        if gain > 0:
            point, value, last = point + moves[best], values[best], moves[best]
        damping = max(damping * (_DAMPINGS[best, 0] if gain > 0 else 1e3), 1.0)
        stalls = stalls + 1 if gain < _SETTLED or 50 * gain < highest - _NEGLIGIBLE - value else 0
        is_top = stalls and slope**2 @ (1 / (curvatures + 1e-9)) < _LEFT
        if stalls == 3 or is_top or any(value < optimum.log_density and optimum.holds(point) for optimum in known):
            break
    return Optimum(point, precision, float(value))


def distinct(optima: Iterable[Optimum]) -> list[Optimum]:
    """One of each mode, the most massive first."""
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.log_density):
        if not any(other.holds(optimum.point) for other in kept):
            kept.append(optimum)
    return sorted(kept, key=lambda optimum: -optimum.log_mass)


def scan(posterior: Density, point: Floats, names: Sequence[str], random: np.random.Generator) -> Floats:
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


def polished(posterior: Density, optima: Sequence[Optimum]) -> list[Optimum]:
    """The first few, each with the curvature at its very top."""
    return [replace(o, precision=_curvature(posterior.misfits, o.point)[2]) for o in optima[:_MAX_MODES]]


def starting_mixture(optima: Sequence[Optimum]) -> Mixture:
    """Laplace's approximation of each mode that may matter, with weights evened out so that each gets walkers."""
    kept = [optimum for optimum in optima if optimum.log_mass > optima[0].log_mass - _NEGLIGIBLE]
    weights = np.exp([0.15 * (optimum.log_mass - optima[0].log_mass) for optimum in kept])
    covariances = np.array([np.linalg.inv(optimum.precision) for optimum in kept])
    return Mixture(weights, np.array([optimum.point for optimum in kept]), covariances)


class Coordinates:
    """This one changes nothing."""

    def do(self, points: Floats) -> Floats:
        """From the posterior's own coordinates."""
        return points

    def undo(self, points: Floats) -> Floats:
        """The posterior's own coordinates."""
        return points

    def log_jacobian(self, points: Floats) -> Floats:
        return np.zeros(points.shape[:-1])

    def slopes(self, points: Floats, gradient: Floats) -> Floats:
        """The gradient of the log density in these coordinates, from that in the posterior's own."""
        return gradient

    def carry(self, mixture: Mixture) -> Mixture:
        """A mixture in the posterior's own coordinates, brought to these to first order."""
        means = self.do(mixture.means)
        jacobians = (self.do(mixture.means[:, None] + 1e-6 * np.eye(mixture.dimension)) - means[:, None]) / 1e-6
        return Mixture(mixture.weights, means, jacobians.transpose(0, 2, 1) @ mixture.covariances @ jacobians)
