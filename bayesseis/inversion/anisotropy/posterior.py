"""The posterior of a given number of layers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.earth.fabric import Fabric
from bayesseis.parameterisation.anisotropy import (
    MEAN_DISTINCTNESS,
    AnisotropySettings,
    distinctness,
    layer_edges,
    layer_vectors,
    plunging_axis,
)
from bayesseis.sampling.priors import PriorMap
from bayesseis.targets.anisotropy.target import FabricTarget

# The first three are numbered by their count of layers.
HYPOTHESES, PLUNGING = ("isotropic", "one flat layer", "two layers", "one plunging layer"), 3
_CHUNK = 128  # models evaluated at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class LayerPosterior:
    """The coordinates are the layers' vectors, the noise's parameters, three for a plunge, and the layers' depths.

    Only surface waves see the depths. Without them those coordinates are not among the `dimension` to be sampled.
    `columns` gives each row its velocity model; by default all have the mean one.
    """

    count: int
    targets: Sequence[FabricTarget]
    settings: AnisotropySettings
    water_depth: float = 0.0
    plunges: bool = False  # of one layer

    @property
    def hypothesis(self) -> int:
        return PLUNGING if self.plunges else self.count

    @cached_property
    def noise(self) -> PriorMap:
        return PriorMap({name: prior for target in self.targets for name, prior in target.priors.items()})

    @cached_property
    def sees_depth(self) -> bool:
        return any(target.sees_depth for target in self.targets)

    @property
    def size(self) -> int:
        return 4 * self.count + 3 * self.plunges + len(self.noise.free)

    @property
    def dimension(self) -> int:
        return self.size - 2 * self.count * (not self.sees_depth)

    @property
    def of_noise(self) -> slice:
        return slice(2 * self.count, 2 * self.count + len(self.noise.free))

    @property
    def _first_depth(self) -> int:
        return self.of_noise.stop + 3 * self.plunges

    def focus(self) -> tuple[Floats, Floats] | None:
        """The mean and sd of coordinates whose upper layer is in the crust, if the data would see one there."""
        if not (self.count and any(target.sees_crust for target in self.targets)):
            return None
        mean, sd, depths = np.zeros(self.dimension), np.ones(self.dimension), self._first_depth
        sd[:2], mean[depths : depths + 2], sd[depths + 1] = 0.25, (-0.3, -1.2), 0.7
        return mean, sd

    def unpack(self, points: Floats, columns: Ints | None = None) -> tuple[Fabric, dict[str, Floats]]:
        vectors = layer_vectors(points[:, : self.of_noise.start], self.settings)
        edges, axis = np.empty((len(points), 0, 2)), None
        if self.plunges:
            vectors, axis = plunging_axis(vectors[:, 0], points[:, self.of_noise.stop : self._first_depth])
        if points.shape[1] > self._first_depth:
            top, bottom = self.settings.depth
            edges = layer_edges(points[:, self._first_depth :], vectors, max(top, self.water_depth), bottom)
        values = dict(zip(self.noise.names, self.noise.parameters(points[:, self.of_noise]).T, strict=True))
        return Fabric(vectors, edges, np.full(len(points), -1) if columns is None else columns, axis), values

    def residuals(self, points: Floats, columns: Ints | None = None) -> Floats:
        unpacked = self.unpack(points, columns)
        return np.hstack([target.misfits(*unpacked) for target in self.targets])

    def misfits(self, points: Floats) -> Floats:
        """Rows whose sum of squares is -2 `log_density` plus a constant."""
        return np.column_stack([points, np.sqrt(self._likeness(points)), self.residuals(points)])

    @property
    def _must_differ(self) -> bool:
        return self.count == 2 and not self.sees_depth

    def _likeness(self, points: Floats) -> Floats:
        """Twice the log of what the prior loses, of two layers that splitting sees as one."""
        return -2 * np.log(distinctness(points[:, :4])) if self._must_differ else np.zeros(len(points))

    def log_density(self, points: Floats, columns: Ints | None = None) -> Floats:
        """The normalised prior times the likelihood, so that its integral compares numbers of layers."""
        squares = np.einsum("ni,ni->n", points, points) + points.shape[1] * np.log(2 * np.pi)
        squares += self._likeness(points) + 2 * np.log(MEAN_DISTINCTNESS) * self._must_differ
        for first in range(0, len(points), _CHUNK):
            part = slice(first, first + _CHUNK)
            rows = self.residuals(points[part], None if columns is None else columns[part])
            squares[part] += np.einsum("ni,ni->n", rows, rows)
        return np.where(np.isnan(squares), -np.inf, -0.5 * squares)
