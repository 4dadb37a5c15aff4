"""Observations spread over a map, as the readers return them. Nodes may be scattered; longitudes are -180 to 180."""

from dataclasses import dataclass

from bayesseis._types import Floats
from bayesseis.data.observations import Kind, Wave


@dataclass(frozen=True, eq=False)
class Field:
    """Values at nodes, in the package's units, at geographic latitudes."""

    lat: Floats
    lon: Floats
    values: Floats  # NaN at a node that is listed but has no measurement
    sigma: Floats  # NaN where no usable error is stated
    source: str = ""
    label: str = ""  # of the values in that file


@dataclass(frozen=True, eq=False)
class VelocityMap:
    """One wave, kind, mode and period from one file."""

    wave: Wave
    kind: Kind
    mode: int
    period: float  # s
    field: Field  # km/s
    azimuthal: tuple[Field, ...] = ()  # the fractions that go with cos 2 psi and sin 2 psi
