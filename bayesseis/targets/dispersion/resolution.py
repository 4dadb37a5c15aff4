"""The distance within which a set of maps is likely to share its errors."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesseis.data.gridding import Lattice, node_spacing
from bayesseis.data.maps import VelocityMap
from bayesseis.earth.grid import Grid

# For a Gaussian correlation with these values at one step: what `Lattice.grain` finds, and its sum along a line.
_NEIGHBOURS = np.linspace(0.0, 0.995, 200)
_GRAINS = np.sqrt((3 - 4 * _NEIGHBOURS**4 + _NEIGHBOURS**16) / (3 - 4 * _NEIGHBOURS + _NEIGHBOURS**4))
_STEPS = (_NEIGHBOURS[:, None] ** np.arange(-60, 61) ** 2).sum(axis=1)


def resolution(grid: Grid, maps: Sequence[VelocityMap]) -> float:
    """In km: the wavelength at the middle period, unless the errors are finer than that or the nodes coarser."""
    known = sorted((each for each in maps if np.isfinite(each.field.values).any()), key=lambda each: each.period)
    wavelength = np.exp(np.mean([np.log(each.period * np.nanmedian(each.field.values)) for each in known]))
    seen = np.median(list(_error_lengths(known, np.cos(np.radians(grid.lat.mean())))) or [np.inf])
    return float(max(min(wavelength, seen), node_spacing(grid, known[0].field)))


def _error_lengths(maps: Sequence[VelocityMap], squeeze: float) -> Iterator[float]:
    """The Earth changes smoothly with period, so a map's departure from those on both sides is mostly its error."""
    for before, here, after in zip(maps, maps[1:], maps[2:], strict=False):
        lat, lon = here.field.lat, here.field.lon
        is_alike = all(np.array_equal([lat, lon], [each.field.lat, each.field.lon]) for each in (before, after))
        if is_alike and before.period < after.period and (lattice := Lattice.of(lat, lon)):
            share = np.log(here.period / before.period) / np.log(after.period / before.period)
            grain = lattice.grain(here.field.values - (1 - share) * before.field.values - share * after.field.values)
            step = lattice.spacing * np.sqrt(squeeze * min(lattice.steps) / max(lattice.steps))
            yield from [step * np.interp(grain, _GRAINS, _STEPS)] * bool(np.isfinite(grain))
