"""The gravity of a seismic model's parts (Zhang, Ravat and Lowry 2020, section 2), on a plane with mirrored edges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.plane import Plane
from bayesseis.forward.parker import SLAB, attraction

MANTLE_BASE = 230.0  # km
LID = 150.0  # km under the Moho, over which surface waves give the mantle a mean Vs
_SLICES = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6.5, 8, 10, 12, 15, 20, 30])  # of sediment, km under its top


@dataclass(frozen=True, eq=False)
class Observer:
    """How gravity is seen."""

    plane: Plane
    height: float  # km
    blur: float  # km: the deviation of a Gaussian by which the data were smoothed

    def smoothing(self, k: Floats) -> Floats:
        return np.exp(-0.5 * (k * self.blur) ** 2)

    def layer(self, top: Floats, bottom: Floats, density: Floats) -> Floats:
        spacing = self.plane.spacing
        gravity = attraction(top + self.height, bottom + self.height, density, (spacing, spacing), "mirror")
        return self.plane.filtered(gravity, self.smoothing(self.plane.wavenumber))

    def sheet_gain(self, k: Floats, depth: float) -> Floats:
        """mGal for a km of 1 g/cm3 at one depth."""
        return SLAB * np.exp(-k * (depth + self.height)) * self.smoothing(k)

    def layer_gain(self, k: Floats, top: float, bottom: float) -> Floats:
        """mGal for 1 g/cm3 in a flat layer."""
        k = np.maximum(k, 1e-9)
        return self.sheet_gain(k, top) * -np.expm1(-k * (bottom - top)) / k


def sediment_gravity(
    observer: Observer, top: Floats, thickness: Floats, curves: Sequence[Floats], which: Floats
) -> Floats:
    """`curves` have rows of depth under the top and density contrast, and `which` numbers each cell's."""
    slices = _slices(thickness, curves, which)
    return sum((observer.layer(top + start, top + end, contrast) for start, end, contrast in slices), 0 * top)


def sediment_mass(thickness: Floats, curves: Sequence[Floats], which: Floats) -> Floats:
    """The contrast's integral over depth, g/cm3 km."""
    return sum(((end - start) * contrast for start, end, contrast in _slices(thickness, curves, which)), 0 * thickness)


def _slices(thickness: Floats, curves: Sequence[Floats], which: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    for upper, lower in pairwise(_SLICES):
        if upper >= thickness.max():
            break
        start, end, contrast = np.minimum(upper, thickness), np.minimum(lower, thickness), np.zeros(thickness.shape)
        for number, curve in enumerate(curves):
            own = which == number
            contrast[own] = np.mean(
                [np.interp((start + (end - start) * (n + 0.5) / 4)[own], *curve.T) for n in range(4)], axis=0
            )
        yield start, end, contrast


def moho_gravity(observer: Observer, moho: Floats) -> Floats:
    """For a contrast of 1 g/cm3."""
    return observer.layer(moho, np.full(moho.shape, moho.mean()), np.ones(moho.shape))


def mantle_gravity(observer: Observer, moho: Floats, depths: Floats, anomalies: Sequence[Floats]) -> Floats:
    """For 1 g/cm3 to a unit of Vp/Vs. Each depth's anomaly holds halfway to the next, between the Moho and 230 km."""
    steps = np.diff(depths)
    edges = np.concatenate([depths[:1] - steps[:1] / 2, depths[:-1] + steps / 2, depths[-1:] + steps[-1:] / 2])
    gravity = np.zeros(moho.shape)
    for upper, lower, anomaly in zip(edges, np.minimum(edges[1:], MANTLE_BASE), anomalies, strict=False):
        if upper < lower > moho.min():
            gravity += observer.layer(np.clip(moho, upper, lower), np.full(moho.shape, lower), anomaly)
    return gravity
