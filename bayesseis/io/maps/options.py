"""What a user may say of a map, where the file does not: the keys of a grid's entries."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from bayesseis._section import Section
from bayesseis.io.dispersion.checks import MAX_PERIOD, MAX_VELOCITY, MIN_PERIOD, MIN_VELOCITY
from bayesseis.io.dispersion.options import AZIMUTHAL_COLUMNS, BranchOptions
from bayesseis.io.maps.names import name_regex
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.tables.units import unit_of

Latitude = Annotated[Literal["geographic", "geocentric"] | None, ANY_CASE]
_ANY_SPELLING = BeforeValidator(lambda given: unit_of(given) or given if isinstance(given, str) else given)


class Keep(Section):
    """The nodes that are measurements: those whose quality, such as a ray length, is strictly within bounds."""

    column: str | None = None  # its label; without one, the column that is named quality
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both, as in keep = { above = 50 }")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(f"nothing is above {self.above:g} and below {self.below:g}; swap them")
        return self


class MapOptions(BranchOptions):
    QUANTITIES = (
        *("lat", "lon", "velocity", "sigma", "quality", "period", "frequency", "wave", "type", "mode"),
        *AZIMUTHAL_COLUMNS,
    )

    units: Annotated[Literal["km/s", "m/s", "%"] | None, _ANY_SPELLING] = None
    reference: float | str | None = None  # of percent deviations: km/s, or the key of the header that has it
    latitude: Latitude = None
    keep: Keep | None = None
    period: float | None = Field(None, ge=MIN_PERIOD, le=MAX_PERIOD)
    name_pattern: str | None = None
    periods: tuple[float, ...] | str | None = None  # what {index} counts through: a list, or a file of one
    first_index: int = Field(0, ge=0)

    @field_validator("reference", mode="before")
    @classmethod
    def _check_reference(cls, given: Any) -> Any:
        if given is None or (isinstance(given, str) and re.search("[A-Za-z]", given)):
            return given
        if type(given) not in (int, float) or not MIN_VELOCITY <= given <= MAX_VELOCITY:
            raise ValueError('give a velocity in km/s, such as 3.9, or the key of a header line, such as "PVELREF"')
        return given

    @field_validator("periods", mode="before")
    @classmethod
    def _check_periods(cls, given: Any) -> Any:
        if given is None or (isinstance(given, str) and given):
            return given
        listed = given if isinstance(given, list | tuple) else ()
        if not listed or not all(type(value) in (int, float) and MIN_PERIOD <= value <= MAX_PERIOD for value in listed):
            raise ValueError("give a list of periods in s, such as [10, 20], or the path of a file of them")
        return given

    @field_validator("name_pattern")
    @classmethod
    def _check_pattern(cls, pattern: str | None) -> str | None:
        if pattern is not None:
            name_regex(pattern)
        return pattern

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        parts = name_regex(self.name_pattern).groupindex if self.name_pattern else {}
        if "index" in parts and self.periods is None:
            raise ValueError("{index} in name_pattern counts through a list; give periods, a list or a file of them")
        if "index" not in parts and (self.periods is not None or self.first_index):
            mend = 'as in name_pattern = "map_{index}.xyz"; for a single period, set period'
            raise ValueError(f"periods and first_index need an index in the file's name, {mend}")
        if ("index" in parts) + ("period" in parts) + (self.period is not None) > 1:
            raise ValueError("the period is given twice; keep one of period, {period} and {index}")
        if self.reference is not None and self.units not in (None, "%"):
            raise ValueError(f'reference is for percent deviations; remove it or units = "{self.units}"')
        return self


class FieldOptions(FileOptions):
    QUANTITIES = ("lat", "lon", "value", "sigma")

    column: str | None = Field(None, min_length=1)  # the label of the values' column or variable
    units: Annotated[Literal["mgal", "ugal", "m/s2", "km", "m"] | None, _ANY_SPELLING] = None
    latitude: Latitude = None
    positive: Annotated[Literal["up", "down"] | None, ANY_CASE] = None  # of topography

    @model_validator(mode="after")
    def _check_column(self) -> Self:
        if self.column and "value" in (self.columns or ()):
            raise ValueError("column and columns both say which is the value; keep one")
        return self
