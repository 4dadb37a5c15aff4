"""Observations and published models on a map, as they are read. Nodes may be scattered; longitudes are -180 to 180."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayesseis._types import Floats
from bayesseis.data.observations import Kind, Wave
from bayesseis.earth.model import LayeredModel

NEAR_SURFACE = 5.0  # km; a model that starts deeper lacks the upper crust


@dataclass(frozen=True, eq=False)
class Field:
    """Values at nodes, in the package's units, at geographic latitudes."""

    lat: Floats
    lon: Floats
    values: Floats  # NaN at a node that is listed but has no measurement
    sigma: Floats  # NaN where no usable error is stated
    source: str = ""
    label: str = ""  # of the values in that file
    scattered: bool = False  # known to be stations, which stand for no cell but their own
    height: float | None = None  # km above sea level, of gravity whose file says


@dataclass(frozen=True, eq=False)
class VelocityMap:
    """One wave, kind, mode and period from one file."""

    wave: Wave
    kind: Kind
    mode: int
    period: float  # s
    field: Field  # km/s
    azimuthal: tuple[Field, ...] = ()  # the fractions that go with cos 2 psi and sin 2 psi


@dataclass(frozen=True, eq=False)
class ModelGrid:
    """Layers at each node. A column starts at the land's or the sea's surface, and its last layer is the half-space."""

    lat: Floats
    lon: Floats
    columns: Sequence[LayeredModel]  # may be built on demand
    elevation: Floats  # km of the solid surface above sea level, negative at sea; NaN where the file does not say
    sediment: Floats  # km thick; NaN where the file does not say
    moho: Floats  # km under the top of the column; NaN where the file does not say
    source: str = ""
    span: Floats | None = None  # (node, 2): the file's first and last depths, if its values are samples
