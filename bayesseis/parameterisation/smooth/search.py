"""The optima of a smooth crust, found from the linear solutions and from a spread of other starts."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.special import ndtri

from bayesseis._types import Floats
from bayesseis.earth.model import THICKNESS, VS, ModelBatch
from bayesseis.parameterisation.base import Guess, Parameterisation
from bayesseis.sampling.optima import Density, Optimum, climb, distinct, scan

_SPREAD_STARTS = 16
_ROUGH = 1.5  # the coordinate of a rough crust, in standard deviations of its prior
_SPREAD_OVER = ("moho", "vpvs", "sediment_thickness", "sediment_vs", "ice_thickness")  # those that make modes
_SCANNED = (("ice_thickness",), ("sediment_thickness", "sediment_vs", "sediment_gradient"), ("moho", "vpvs"))
_ALIASES = (
    *({"sediment_thickness": factor} for factor in (0.33, 0.6, 1.5, 3.0)),
    *({"sediment_thickness": factor, "sediment_vs": factor**0.5} for factor in (0.15, 0.5, 2.0)),
    *({"moho": factor} for factor in (0.75, 0.88, 1.12, 1.3)),
    *({"moho_width": width, "moho_skew": skew} for width, skew in ((0.4, 1.0), (2.5, 0.2), (2.5, 5.0))),
)
_OOZE_TIMES = np.geomspace(0.25, 6.0, 120)  # s that S takes through it
_OOZE_SPEEDS, _OOZE_GRADIENTS, _OCEAN_CRUSTS, _OOZES_KEPT = (0.12, 0.2, 0.3, 0.45, 0.7), (0.1, 0.7), (6.5, 14.0), 8
_DEPTHS = np.concatenate([[0, 0.25, 0.5, 1, 2, 3], np.arange(4, 90, 2), np.arange(90, 300, 15)])


def find_optima(
    model: Parameterisation, posterior: Density, guesses: Sequence[Guess], random: np.random.Generator
) -> list[Optimum]:
    """Distinct optima, the most massive first."""
    optima = optima_at(model, posterior, 0.0, guesses, random)
    # A crust with large steps ranks its modes otherwise, and some of them do not exist in a smoother one.
    if "crust_roughness" in posterior.prior.free:
        rougher = climb_at(posterior, _ROUGH, roughened(posterior, optima[0].point, _ROUGH), ())
        if rougher.log_mass > optima[0].log_mass:
            points = [*(resembling(model, posterior, guess) for guess in guesses), *(o.point for o in optima[1:6])]
            starts = [roughened(posterior, point, _ROUGH) for point in points]
            optima = _search(posterior, _ROUGH, [rougher.point, *starts], random)
    return optima


def optima_at(
    model: Parameterisation, posterior: Density, roughness: float, guesses: Sequence[Guess], random: np.random.Generator
) -> list[Optimum]:
    """At one coordinate of the roughness."""
    spread = np.zeros((_SPREAD_STARTS, posterior.dimension))
    for column, name in enumerate(posterior.prior.free):
        if name in _SPREAD_OVER:  # a Latin hypercube over the prior
            spread[:, column] = ndtri(0.03 + 0.94 * (random.permutation(_SPREAD_STARTS) + 0.5) / _SPREAD_STARTS)
    starts = [roughened(posterior, resembling(model, posterior, guess), roughness) for guess in guesses]
    if model.locality.water_depth and model.locality.fine:
        starts += list(_oozes(posterior, model.locality.water_depth))
    return _search(posterior, roughness, [*starts, *spread], random)


def _oozes(posterior: Density, water_depth: float) -> Floats:
    """The plain crusts under soft sediment that fit best. Its resonance is too narrow for a spread of starts to hit."""
    prior, trials = (
        posterior.prior,
        np.meshgrid(_OOZE_TIMES, _OOZE_SPEEDS, _OOZE_GRADIENTS, _OCEAN_CRUSTS, indexing="ij"),
    )
    time, vs, gradient, crust = (each.ravel() for each in trials)
    values = {"sediment_thickness": time * vs, "sediment_vs": vs, "sediment_gradient": gradient}
    values["moho"] = water_depth + time * vs + crust
    rows = np.repeat(prior.parameters(np.zeros((1, posterior.dimension))), time.size, axis=0)
    for name in values.keys() & set(prior.free):
        rows[:, prior.names.index(name)] = values[name]
    points = prior.coordinates(rows)
    fits = np.concatenate([posterior.log_likelihood(part) for part in np.array_split(points, 32)])
    fits = fits.reshape(_OOZE_TIMES.size // 4, -1)  # the best of each stretch of time
    best = np.argsort(-fits.max(axis=1), kind="stable")[:_OOZES_KEPT]
    return np.asarray(points.reshape(*fits.shape, -1)[best, fits.argmax(axis=1)[best]])


def _search(
    posterior: Density, roughness: float, starts: Sequence[Floats], random: np.random.Generator
) -> list[Optimum]:
    """Distinct optima at one roughness, the most massive first."""
    optima: list[Optimum] = []

    def climb_from(points: Iterable[Floats]) -> Floats:
        for point in points:
            optima.append(climb_at(posterior, roughness, point, optima))
        return max(optima, key=lambda optimum: optimum.log_density).point

    best = climb_from(starts)
    for names in _SCANNED:
        best = climb_from(scan(posterior, best, names, random))
    # Data can take one interface for another, or one reverberation for the next: try the best model's aliases.
    climb_from(_aliases(posterior, best))
    return distinct(optima)


def climb_at(posterior: Density, roughness: float, start: Floats, known: Sequence[Optimum]) -> Optimum:
    """Climb with the roughness's coordinate held. Left free, it would go where the crust can fit any noise, where the
    density peaks but there is little mass."""
    start = np.where([name == "crust_roughness" for name in posterior.prior.free], roughness, start)
    return climb(misfits_at(posterior, roughness), start, 60, known)


def misfits_at(posterior: Density, roughness: float) -> Callable[[Floats], Floats]:
    """With the roughness's coordinate held, and a last column that keeps it there."""
    held = np.array([name == "crust_roughness" for name in posterior.prior.free])
    return lambda rows: np.hstack([posterior.misfits(np.where(held, roughness, rows)), rows[:, held] - roughness])


def roughened(posterior: Density, point: Floats, roughness: float) -> Floats:
    """The same crust, written with this coordinate of the roughness."""
    prior = posterior.prior
    rough = np.where([name == "crust_roughness" for name in prior.free], roughness, point)
    before, after = prior.parameters(np.array([point, rough]))[:, prior.names.index("crust_roughness")]
    return np.where([name.startswith("crust_shape") for name in prior.free], rough * before / (after or 1), rough)


def _aliases(posterior: Density, point: Floats) -> Floats:
    """The same model with its sediment or its Moho moved."""
    prior = posterior.prior
    changes = [change for change in _ALIASES if set(change) <= set(prior.free)]
    factors = [[change.get(name, 1.0) for name in prior.names] for change in changes]
    return prior.coordinates(prior.parameters(point[None]) * np.reshape(factors, (-1, len(prior.names))))


def resembling(model: Parameterisation, posterior: Density, guess: Guess) -> Floats:
    """Coordinates of the model, with the same Moho, whose vertical S times are most like a linear solution's."""
    prior, start = posterior.prior, posterior.prior.nearest(guess.values)
    stiffness = np.array([30.0 if name in ("moho", "ice_thickness") else 1.0 for name in prior.free])

    def interval_velocities(models: ModelBatch) -> Floats:
        solid = models.tables[:, :, int(model.locality.water_depth > 0) : -1]
        bottoms, times = np.cumsum(solid[:, THICKNESS], axis=1), np.cumsum(solid[:, THICKNESS] / solid[:, VS], axis=1)
        rows = [np.interp(_DEPTHS, np.append(0, z), np.append(0, t)) for z, t in zip(bottoms, times, strict=True)]
        return np.asarray(np.diff(_DEPTHS) / np.diff(rows, axis=1))

    target = interval_velocities(guess.model)

    def misfits(points: Floats) -> Floats:
        departures = (interval_velocities(model.models(prior.parameters(points))) - target) / 0.1
        return np.hstack([departures, stiffness * (points - start)])

    return climb(misfits, start, 10).point
