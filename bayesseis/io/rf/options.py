"""What a user may say of a file of receiver functions: the keys of its entry."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bayesseis.data.observations import Rotation
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.tables.units import SLOWNESS_UNITS

MIN_GAUSS, MAX_GAUSS = 0.1, 50.0
MIN_SLOWNESS, MAX_SLOWNESS = 0.005, 0.12  # s/km; beyond 0.12, P does not travel in the mantle

Normalization = Literal["unit-area", "unit-peak", "unknown"]
Dialect = Literal["cps", "ears", "rf", "seispy", "plain"]


class RFOptions(FileOptions):
    QUANTITIES = ("time", "amplitude", "sigma", "station", "component")

    gauss: float | None = Field(None, ge=MIN_GAUSS, le=MAX_GAUSS)
    slowness_units: Annotated[Literal["s/km", "s/deg", "s/rad"] | None, ANY_CASE] = None
    slowness: float | None = None
    normalization: Annotated[Normalization | None, ANY_CASE] = None
    dialect: Annotated[Dialect | None, ANY_CASE] = None
    rotation: Annotated[Rotation | None, ANY_CASE] = None
    incidence: float | None = Field(None, ge=0, le=60)
    p_time: float | None = Field(None, ge=-1e10, le=1e10)  # s on the file's own axis
    time_units: Annotated[Literal["s", "ms"] | None, ANY_CASE] = None
    start: float | None = Field(None, ge=-1e4, le=1e4)  # s after direct P, for a file without times
    step: float | None = Field(None, ge=1e-4, lt=1)

    @field_validator("slowness")
    @classmethod
    def _check_slowness(cls, slowness: float | None, info: Any) -> float | None:
        if slowness is not None and (problem := slowness_problem(slowness, info.data.get("slowness_units") or "s/km")):
            raise ValueError(problem)
        return slowness

    @model_validator(mode="after")
    def _check_axis(self) -> Self:
        if (self.start is None) != (self.step is None):
            raise ValueError("a file without times needs both start and step, in s")
        if self.start is not None and (self.p_time is not None or self.time_units is not None):
            raise ValueError("start and step are in s after direct P; remove p_time and time_units")
        return self


def slowness_problem(value: float, units: str) -> str | None:
    """What is wrong with a P wave's slowness, with the mend; None if it is possible."""
    if MIN_SLOWNESS <= value * SLOWNESS_UNITS[units] <= MAX_SLOWNESS:
        return None
    problem = f"{value:g} {units} is not the slowness of a teleseismic P wave (about 0.04-0.08 s/km)"
    for other, factor in SLOWNESS_UNITS.items():
        if 0.015 <= value * factor <= MAX_SLOWNESS:
            return f'{problem}; if it is in {other}, set slowness_units = "{other}"'
    return f"{problem}; give a value from {MIN_SLOWNESS} to {MAX_SLOWNESS} s/km"
