"""The optima of a crust with steps: those of a smooth one, to which steps are added while they pay."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import VS
from bayesseis.parameterisation.base import Guess, Parameterisation
from bayesseis.parameterisation.crust import steps
from bayesseis.parameterisation.smooth import search as smooth
from bayesseis.sampling.optima import Density, Optimum, Part, distinct
from bayesseis.sampling.slots import BINS, Slots, births

_ROUGH = 1.0  # coordinate of the roughness in the smooth search, at which the sines can stand in for steps
_MOST_GROWN, _HOPELESS = 5, 60.0  # smooth optima; log mass under the best, which steps will not make up
_MOST_FAILED = 2  # trials of a step
_RIVAL = 20.0  # log mass
_MOHO_LIKE, _SEDIMENT_LIKE = 0.15, 3.15  # km/s: the least such step, and the fastest such rock
_EDGE = 0.08  # of a window
_THIN, _BASEMENT_STEP = 0.15, 0.15  # km; in ln Vs
_FAR = 1.0  # km; if the basement moves further, the crust must be rewritten or its steps would move too


def find_optima(
    model: Parameterisation, posterior: Density, slots: Slots, guesses: Sequence[Guess], random: np.random.Generator
) -> list[Optimum]:
    """Distinct optima, the most massive first."""
    empty = np.zeros(posterior.dimension)
    empty[slots.places] = slots.coordinates(np.full(slots.places.size, BINS), 0.5)
    bare = Part(posterior, empty, slots.others(empty.size))
    found = smooth.optima_at(model, bare, _ROUGH, guesses, random)
    starts = [
        smooth.roughened(bare, o.point, 0.0) for o in found[:_MOST_GROWN] if o.log_mass > found[0].log_mass - _HOPELESS
    ]
    grown = distinct(_grown(posterior, slots, point) for point in bare.whole(np.array(starts)))
    # The smooth crust's sediment may have stood in for a step, or hidden one.
    others = [_climbed(posterior, slots, point) for point in _other_sediments(model, posterior, grown[0].point)]
    rivals = [o for o in distinct(others)[:2] if o.log_mass > grown[0].log_mass - _RIVAL]
    grown = distinct([*grown, *others, *(_grown(posterior, slots, rival.point) for rival in rivals)])
    swapped = [point for best in grown[:2] for point in _other_mohos(model, posterior, best.point)]
    grown = distinct([*grown, *(_grown(posterior, slots, point) for point in swapped)])
    passed = _other_windows(model, posterior, grown[0].point)
    return distinct([*grown, *(_climbed(posterior, slots, point) for point in passed)])


def _climbed(posterior: Density, slots: Slots, point: Floats) -> Optimum:
    """With the steps that it has."""
    moving, absent = np.ones(point.size, dtype=bool), slots.bins(point[None])[0][0] == BINS
    moving[slots.places[absent]] = moving[slots.sizes[absent]] = False
    part = Part(posterior, np.where(moving, point, 0.0), moving)
    return part.widened(smooth.climb_at(part, 0.0, point[moving], ()))


def _grown(posterior: Density, slots: Slots, point: Floats) -> Optimum:
    """Add, move or remove the step that gains most, until none does."""
    best, failed = _climbed(posterior, slots, point), list[int]()
    misfits = smooth.misfits_at(posterior, 0.0)  # or a rougher crust would seem to do all that a step could
    for _ in slots.places:
        found, now = births(misfits, best.point, slots), slots.bins(best.point[None])[0][0]
        bins = found.chances[:, :BINS].argmax(axis=1)
        near = (np.abs(np.arange(BINS + 1) - now[:, None]) <= 2) & (np.arange(BINS + 1) < BINS)
        staying = np.where(now < BINS, (found.chances * near).sum(axis=1), found.chances[:, BINS])
        staying[failed] = 1.0
        slot = int(staying.argmin())
        if staying[slot] > 0.3 or len(failed) == _MOST_FAILED:
            break
        bins = np.where(found.chances[:, BINS] > 0.5, BINS, bins)
        point, size = best.point.copy(), found.means[slot, bins[slot]]
        new, old = size - slots.zeros[slot], point[slots.sizes[slot]] - slots.zeros[slot]
        point += new * found.shears[slot, bins[slot]] - old * found.shears[slot, now[slot]]
        point[slots.places[slot]], point[slots.sizes[slot]] = slots.coordinates(bins, 0.5)[slot], size
        if (trial := _climbed(posterior, slots, point)).log_mass > best.log_mass:
            best = trial
        else:
            failed.append(slot)
    return best


def _other_sediments(model: Parameterisation, posterior: Density, point: Floats) -> Iterator[Floats]:
    """The same Earth with no sediment, with less, with more, and with its basement at the first step of the crust."""
    prior, earth = posterior.prior, _Earth(model, posterior, point)
    if "sediment_thickness" not in prior.free:
        return
    thickness, column = earth.values["sediment_thickness"], prior.free.index("sediment_thickness")
    for tried in (0.0, 0.4 * thickness, 1.5 * thickness) if thickness > _THIN else (0.0, 0.1, 0.5, 2.0):
        moved = earth.rewritten({"sediment_thickness": tried}) if abs(tried - thickness) > _FAR else point
        moved = np.where([name.startswith("sediment_step") for name in prior.free], 0.0, moved)
        moved[column] = prior.nearest({"sediment_thickness": tried})[column]
        yield moved
    for k in np.flatnonzero((steps.UNITS == "crust") & (earth.sizes > _MOHO_LIKE) & (earth.above < _SEDIMENT_LIKE))[:1]:
        depth = earth.depths[k] - earth.surface
        vs = depth / np.ptp(earth.layers.vertical_times(np.array([earth.surface, earth.depths[k]])))
        changed = {"sediment_thickness": depth, "sediment_vs": vs, "crust_vs_top": earth.below[k]}
        yield earth.rewritten(changed, int(k), (earth.surface + thickness, _BASEMENT_STEP))


def _other_mohos(model: Parameterisation, posterior: Density, point: Floats) -> Iterator[Floats]:
    """The same Earth, with the Moho at a rise above or below it, and a step where the Moho was."""
    earth = _Earth(model, posterior, point)
    values, possible = earth.values, earth.depths < posterior.prior.priors["moho"].high
    for k in np.flatnonzero((earth.sizes > _MOHO_LIKE) & (earth.below > 3.9) & possible):
        changed = {"moho": earth.depths[k], "crust_vs_bottom": earth.above[k], "mantle_vs": earth.below[k]}
        old = values["moho"], values["mantle_vs"] - values["crust_vs_bottom"]
        yield earth.rewritten(changed | {"moho_width": 4.0}, int(k), old)


def _other_windows(model: Parameterisation, posterior: Density, point: Floats) -> Iterator[Floats]:
    """The same Earth, with a step at the edge of its window just inside the next."""
    prior, values = posterior.prior, _Earth(model, posterior, point).values
    for k, (place, size) in enumerate(zip(steps.PLACES, steps.SIZES, strict=True)):
        other, edge = (k + 1, _EDGE / 2) if values[place] > 0.5 else (k - 1, 1 - _EDGE / 2)
        is_free = (
            0 <= other < steps.UNITS.size and steps.UNITS[other] == steps.UNITS[k] and values[steps.PLACES[other]] > 1
        )
        if is_free and 0.5 - _EDGE < abs(values[place] - 0.5) <= 0.5 and abs(values[size]) > steps.LEAST:
            changed = {place: steps.ABSENT, size: 0.0, steps.PLACES[other]: edge, steps.SIZES[other]: values[size]}
            yield np.where([name in changed for name in prior.free], prior.nearest(changed), point)


class _Earth:
    """One model: its parameters, and for each step the depth, the size, and Vs on either side."""

    def __init__(self, model: Parameterisation, posterior: Density, point: Floats) -> None:
        parameters = posterior.prior.parameters(point[None])
        self._model, self._posterior, self.layers = model, posterior, model.models(parameters)
        named = posterior.prior.named(parameters)
        self.values = {name: float(value[0]) for name, value in named.items()}
        self.surface = self.values.get("ice_thickness", model.locality.water_depth)
        self.depths = model.interfaces(named)[0, -len(steps.SIZES) :]
        self.sizes = np.array([self.values[name] for name in steps.SIZES])
        sides = np.concatenate([self.depths - 0.3, self.depths + 1]).clip(0)
        self.above, self.below = self.layers.at_depths(VS, sides)[0].reshape(2, -1)

    def rewritten(self, changed: dict[str, float], gone: int = -1, new: tuple[float, float] = (np.nan, 0)) -> Floats:
        """Coordinates of much the same layers, with these values. A step may go, and one (depth, size) may come."""
        values = self.values | changed | dict.fromkeys(steps.PLACES, steps.ABSENT)
        rows = {name: np.array([value]) for name, value in values.items()}
        tops, thicknesses = (each[0] for each in steps.spans(rows, self.surface))
        for depth, size in [
            *(step for k, step in enumerate(zip(self.depths, self.sizes, strict=True)) if k != gone),
            new,
        ]:
            places = ((depth - tops) / np.maximum(thicknesses, 1e-9) - steps.TOPS) / steps.WIDTHS
            for slot in np.flatnonzero((places >= 0) & (places < 1)):
                values |= {steps.PLACES[slot]: places[slot], steps.SIZES[slot]: size}
        return smooth.resembling(self._model, self._posterior, Guess(self.layers, values))
