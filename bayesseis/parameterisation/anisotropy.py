"""Anisotropic layers, and the map to them from coordinates that are standard normal under the prior.

A layer is the vector delay x (cos 2 phi, sin 2 phi). That has no seam at 180 degrees, and pairs of layers that split
waves alike lie near one straight line. Its depths follow, and its strength is what gives that delay between them.
"""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator
from scipy.special import ndtr

from bayesseis._section import Section
from bayesseis._types import Floats

_THINNEST = 30.0  # km for each second of delay: a strength of 15 % in the mantle


class AnisotropySettings(Section):
    """The prior of the azimuthally anisotropic layers."""

    layers: tuple[Literal[0, 1, 2], ...] = Field((0, 1, 2), min_length=1)  # the numbers compared, equally likely
    delay: float = Field(1.2, ge=0.01, le=4)  # s, the median of a layer's
    depth: tuple[float, float] = (0.0, 300.0)  # km between which they lie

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


def layer_edges(coordinates: Floats, vectors: Floats, top: float, bottom: float) -> Floats:
    """Each layer has the thickness that its delay needs. The rest is cut at random, uniformly in the root of depth."""
    count, span = coordinates.shape[1], bottom - top
    needed = 0.5 + _THINNEST * np.hypot(vectors[..., 0], vectors[..., 1])
    needed *= 0.9 * span / np.maximum(needed.sum(axis=1, keepdims=True), 0.9 * span)
    cuts = 1 - np.cumprod(ndtr(-coordinates) ** (1 / np.arange(count, 0, -1)), axis=1)  # sorted uniform numbers
    above = np.cumsum(needed, axis=1)
    free = (span - above[:, -1:]) * cuts**2
    return top + free.reshape(vectors.shape) + np.stack([above - needed, above], axis=2)
