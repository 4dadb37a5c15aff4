"""Anisotropic layers, and the map to them from coordinates that are standard normal under the prior.

A layer is the vector delay x (cos 2 phi, sin 2 phi). That has no seam at 180 degrees, and pairs of layers that split
waves alike lie near one straight line. Its depths follow, and its strength is what gives that delay between them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bayesseis._types import Floats, Ints
from bayesseis.sampling.settings import AnisotropySettings

NODES: Floats = 410.0 * np.linspace(0, 1, 57) ** 2  # km; where travel times and kernels are tabulated
NAMES = {0: (), 1: ("single",), 2: ("upper", "lower")}  # of the layers, by their number
_THINNEST = 30.0  # km for each second of delay: a strength of 15 % in the mantle


class Fabric(NamedTuple):
    """Models with equal numbers of layers, top first."""

    vectors: Floats  # (model, layer, 2), s
    edges: Floats  # (model, layer, 2): top and bottom, km; empty where no datum needs them
    columns: Ints  # each model's velocity model, as a row of the tables over `NODES`

    @property
    def delays(self) -> Floats:
        return np.hypot(self.vectors[..., 0], self.vectors[..., 1])

    def across(self, table: Floats) -> Floats:
        """How much a table (column, node, quantity) grows from top to bottom: (model, layer, quantity)."""
        place = np.interp(self.edges, NODES, np.arange(NODES.size))
        node, rows = np.minimum(place.astype(int), NODES.size - 2), self.columns[:, None, None]
        above, below = table[rows, node], table[rows, node + 1]
        values = above + (place - node)[..., None] * (below - above)
        return np.asarray(values[:, :, 1] - values[:, :, 0])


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
