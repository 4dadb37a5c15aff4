"""The columns of a gridded model, built when they are asked for: a region needs few of a global model's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.earth.model import LayeredModel, LayerError
from bayesseis.io.files import located


@dataclass(frozen=True, eq=False)
class ModelColumns(Sequence[LayeredModel]):
    name: str  # of the file
    lat: Floats
    lon: Floats
    layers: Floats  # (thickness, vp, vs or density; layer), node after node
    starts: Ints  # each node's first layer, and then the number of layers
    lines: Ints | None  # of each layer, in a text file

    def __len__(self) -> int:
        return self.lat.size

    @overload
    def __getitem__(self, index: int) -> LayeredModel: ...
    @overload
    def __getitem__(self, index: slice) -> list[LayeredModel]: ...
    def __getitem__(self, index: int | slice) -> LayeredModel | list[LayeredModel]:
        if isinstance(index, slice):
            return [self[node] for node in range(len(self))[index]]
        node = range(len(self))[index]
        thickness, vp, vs, density = self.layers[:, self.starts[node] : self.starts[node + 1]]
        try:
            return LayeredModel(thickness, vp, vs, density)
        except LayerError as error:
            line = None if self.lines is None else int(self.lines[self.starts[node] + error.layer])
            raise located(self.name, f"at lat {self.lat[node]:g}, lon {self.lon[node]:g}, {error}", line) from None


def starts_of(nodes: Ints) -> Ints:
    """Where each run of one node starts, and where the last ends."""
    return np.concatenate([[0], np.flatnonzero(np.diff(nodes)) + 1, [nodes.size]])
