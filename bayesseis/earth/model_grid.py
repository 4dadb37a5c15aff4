"""A published model with a column of layers at each node of a map."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel

NEAR_SURFACE = 5.0  # km; a model that starts deeper lacks the upper crust


@dataclass(frozen=True, eq=False)
class ModelGrid:
    """Each column starts at the land's or the sea's surface, and its half-space is the deepest layer given."""

    lat: Floats
    lon: Floats  # -180 to 180
    columns: Sequence[LayeredModel]  # may be built on demand
    elevation: Floats  # km of the solid surface above sea level, negative at sea; NaN where the file does not say
    sediment: Floats  # km thick; NaN where the file does not say
    moho: Floats  # km under the top of the column; NaN where the file does not say
    source: str = ""
    span: Floats | None = None  # (node, 2): the file's first and last depths, if its values are samples
