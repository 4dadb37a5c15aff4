"""Azimuthally anisotropic layers, for many models at once."""

from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats, Ints

NODES: Floats = 410.0 * np.linspace(0, 1, 57) ** 2  # km; where travel times and kernels are tabulated
NAMES = {0: (), 1: ("single",), 2: ("upper", "lower")}  # of the layers, by their number


class Fabric(NamedTuple):
    """Models with equal numbers of layers, top first."""

    vectors: Floats  # (model, layer, 2), s
    edges: Floats  # (model, layer, 2): top and bottom, km; empty where no datum needs them
    columns: Ints  # each model's velocity model, as a row of the tables over `NODES`
    axis: Floats | None = None  # of one layer that plunges: azimuth, plunge (radians), shape, factor on incidence

    @property
    def delays(self) -> Floats:
        return np.hypot(self.vectors[..., 0], self.vectors[..., 1])

    def across(self, table: Floats, nodes: Floats = NODES) -> Floats:
        """How much a table (column, node, quantity) grows from top to bottom: (model, layer, quantity)."""
        place = np.interp(self.edges, nodes, np.arange(nodes.size))
        node, rows = np.minimum(place.astype(int), nodes.size - 2), self.columns[:, None, None]
        above, below = table[rows, node], table[rows, node + 1]
        values = above + (place - node)[..., None] * (below - above)
        return values[:, :, 1] - values[:, :, 0]
