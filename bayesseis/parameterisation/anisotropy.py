"""Anisotropic layers, and the map to them from coordinates that are standard normal under the prior.

A layer is the vector delay x (cos 2 phi, sin 2 phi). That has no seam at 180 degrees, and pairs of layers that split
waves alike lie near one straight line. Its depths follow, and its strength is what gives that delay between them.
"""

import math
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator
from scipy.special import ndtr

from bayesseis._section import Section
from bayesseis._types import Floats

_THINNEST = 30.0  # km for each second of delay: a strength of 15 % in the mantle
_DISTINCT = 0.5  # as of two layers of 0.7 s at 45 degrees, under the default prior
_INCIDENCE = 0.15  # sd of the log of a factor on all rays' incidence, which trades off with the plunge
_PLUNGES, _SHAPES = (15.0, 75.0), (-0.5, 3.5)  # bounds of uniform priors: degrees, and as in `plunging_layer`


class AnisotropySettings(Section):
    """The prior of the azimuthally anisotropic layers."""

    layers: tuple[Literal[0, 1, 2], ...] = Field((0, 1, 2), min_length=1)  # the numbers compared, equally likely
    delay: float = Field(1.2, ge=0.01, le=4)  # s, the median of a layer's
    depth: tuple[float, float] = (0.0, 300.0)  # km between which they lie
    plunging: bool = True  # whether a single layer's axis may plunge; that is as likely as that it is flat
    NEWER: ClassVar[str] = "plunging"

    @field_validator("layers", mode="before")
    @classmethod
    def _check_layers(cls, given: Any) -> Any:
        counts = given if isinstance(given, list | tuple) else [given]
        if not all(type(count) is int and 0 <= count <= 2 for count in counts) or not any(counts):
            raise ValueError("give 1 or 2, or a list of the numbers to compare, such as [0, 1, 2]")
        return sorted(set(counts))

    @field_validator("depth")
    @classmethod
    def _check_depth(cls, depth: tuple[float, float]) -> tuple[float, float]:
        if not (depth[0] >= 0 and depth[0] + 15 <= depth[1] <= 410):
            raise ValueError("must be [top, bottom] in km, at least 15 apart, within 0 to 410")
        return depth


def layer_vectors(coordinates: Floats, settings: AnisotropySettings) -> Floats:
    """Any direction is as likely as another, and the delay has Rayleigh's distribution."""
    spread = settings.delay / math.sqrt(2 * math.log(2))
    return spread * coordinates.reshape(len(coordinates), coordinates.shape[1] // 2, 2)


def distinctness(coordinates: Floats) -> Floats:
    """A factor on the prior of two layers, which is small where they would split waves as one layer does.

    Splitting tells two layers from one by delay1 delay2 sin 2(fast1 - fast2). Pairs for which that is near 0 would
    take a share of every single layer's evidence (Johnson and Rossell 2010). A little is left, so that chains can pass.
    """
    return _distinctness(coordinates[:, 0] * coordinates[:, 3] - coordinates[:, 1] * coordinates[:, 2])


def _distinctness(product: Floats) -> Floats:
    return (product**2 + 0.01 * _DISTINCT**2) / (product**2 + _DISTINCT**2)


# Under the plain prior, that product has Laplace's distribution.
MEAN_DISTINCTNESS = float(_distinctness(-np.log((np.arange(2000) + 0.5) / 2000)).mean())


def plunging_axis(vector: Floats, coordinates: Floats) -> tuple[Floats, Floats]:
    """The layer's vector and its `Fabric.axis`, from a vector whose angle is the axis's azimuth, and not twice that."""
    azimuth, delay = np.arctan2(vector[:, 1], vector[:, 0]), np.hypot(*vector.T)
    plunge, shape = (
        np.interp(ndtr(c), (0, 1), ends) for c, ends in zip(coordinates.T[:2], (_PLUNGES, _SHAPES), strict=True)
    )
    doubled = delay[:, None] * np.column_stack([np.cos(2 * azimuth), np.sin(2 * azimuth)])
    return doubled[:, None], np.array([azimuth, np.radians(plunge), shape, np.exp(_INCIDENCE * coordinates[:, 2])])


def layer_edges(coordinates: Floats, vectors: Floats, top: float, bottom: float) -> Floats:
    """Each layer has the thickness that its delay needs. The rest is cut at random, uniformly in the root of depth."""
    count, span = coordinates.shape[1], bottom - top
    needed = 0.5 + _THINNEST * np.hypot(vectors[..., 0], vectors[..., 1])
    needed *= 0.9 * span / np.maximum(needed.sum(axis=1, keepdims=True), 0.9 * span)
    cuts = 1 - np.cumprod(ndtr(-coordinates) ** (1 / np.arange(count, 0, -1)), axis=1)  # sorted uniform numbers
    above = np.cumsum(needed, axis=1)
    free = (span - above[:, -1:]) * cuts**2
    return top + free.reshape(vectors.shape) + np.stack([above - needed, above], axis=2)
