"""What a user may say of a file, where the file does not: the keys of `dispersion`, `rf` and `splitting` entries."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from bayesseis._section import Section
from bayesseis.data.observations import Kind, Rotation, Wave
from bayesseis.io.files import quoted
from bayesseis.io.tables.header import plain, vocabulary
from bayesseis.io.tables.table import SKIP

MAX_MODE = 50
MIN_GAUSS, MAX_GAUSS = 0.1, 50.0
MIN_SLOWNESS, MAX_SLOWNESS = 0.005, 0.12  # s/km; beyond 0.12, P does not travel in the mantle
SPLITTING_PERIODS = (0.01, 200.0)  # s
AZIMUTHAL_COLUMNS = ("cos2psi", "sin2psi", "cos2psi_sigma", "sin2psi_sigma")
KM_PER_DEGREE = 111.195
SLOWNESS_UNITS = {"s/km": 1.0, "s/deg": 1 / KM_PER_DEGREE, "s/rad": 1 / 6371.0}

WAVES = vocabulary(rayleigh="r ray rayl rayleigh_wave", love="l lov love_wave")
KINDS = vocabulary(phase="c ph phase_velocity", group="u gr grp group_velocity")

Normalization = Literal["unit-area", "unit-peak", "unknown"]
Dialect = Literal["cps", "ears", "rf", "seispy", "plain"]


def _lower(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


ANY_CASE = BeforeValidator(_lower)


class FileOptions(Section):
    QUANTITIES: ClassVar[tuple[str, ...]] = ()

    columns: tuple[str, ...] | dict[str, str] | None = None
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @field_validator("columns", mode="before")
    @classmethod
    def _check_columns(cls, given: Any) -> Any:
        if given is None:
            return None
        labels = list(given.values()) if isinstance(given, dict) else given
        if not isinstance(labels, list | tuple) or not labels or not all(isinstance(label, str) for label in labels):
            raise ValueError(f'give a list of names in quotes, such as ["{cls.QUANTITIES[0]}", "{cls.QUANTITIES[1]}"]')
        names = [name.strip().lower() for name in given]
        for name in names:
            if name not in (*cls.QUANTITIES, SKIP):
                raise ValueError(f"{quoted(name)} is not a column; choose from {', '.join(cls.QUANTITIES)} and {SKIP}")
            if name != SKIP and names.count(name) > 1:
                raise ValueError(f"{name} is named twice; name each column once")
        return dict(zip(names, labels, strict=True)) if isinstance(given, dict) else names

    @field_validator("where", mode="before")
    @classmethod
    def _check_where(cls, given: Any) -> Any:
        if isinstance(given, dict):
            lists = {key: value if isinstance(value, list | tuple) else [value] for key, value in given.items()}
            if all(values and all(isinstance(v, str | int | float) for v in values) for values in lists.values()):
                return {key: [str(value).strip() for value in values] for key, values in lists.items()}
        raise ValueError('give each column a value or a list of values, such as where = { station = "Z16A" }')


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


class SplittingOptions(FileOptions):
    QUANTITIES = (
        *("back_azimuth", "phi", "dt", "phi_error", "dt_error", "null", "intensity", "intensity_error"),
        *("phi_min", "phi_max", "dt_min", "dt_max", "polarisation", "period", "quality", "station", "lat", "lon"),
    )

    period: float | None = Field(None, ge=SPLITTING_PERIODS[0], le=SPLITTING_PERIODS[1])  # s, of rows that state none
    use: Annotated[Literal["intensity", "splits"] | None, ANY_CASE] = None
    intensity_sign: Literal[1, -1] | None = None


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
