"""What a user may say of a file of dispersion: the keys of its entry."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from bayesseis.data.observations import Kind, Wave
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.tables.header import plain, vocabulary

MAX_MODE = 50
AZIMUTHAL_COLUMNS = ("cos2psi", "sin2psi", "cos2psi_sigma", "sin2psi_sigma")

WAVES = vocabulary(rayleigh="r ray rayl rayleigh_wave", love="l lov love_wave")
KINDS = vocabulary(phase="c ph phase_velocity", group="u gr grp group_velocity")


class BranchOptions(FileOptions):
    wave: Wave | None = None
    type: Kind | None = None
    mode: int | None = Field(None, ge=0, le=MAX_MODE)
    azimuthal_units: Annotated[Literal["fraction", "%", "km/s", "m/s"] | None, ANY_CASE] = None
    azimuth_from: Annotated[Literal["north", "east"] | None, ANY_CASE] = None  # clockwise, or anticlockwise

    @field_validator("wave", "type", mode="before")
    @classmethod
    def _spell_out(cls, given: Any) -> Any:
        return (WAVES | KINDS).get(plain(given), given) if isinstance(given, str) else given


class DispersionOptions(BranchOptions):
    QUANTITIES = (
        *("period", "velocity", "sigma", "frequency", "wave", "type", "mode", "station", "lat", "lon"),
        *AZIMUTHAL_COLUMNS,
    )

    units: Annotated[Literal["km/s", "m/s"] | None, ANY_CASE] = None
