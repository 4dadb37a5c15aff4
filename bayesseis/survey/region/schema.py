"""The keys of [grid]."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from bayesseis._section import Section
from bayesseis.config.entries import PathText
from bayesseis.data.gravity import GravitySettings
from bayesseis.earth.grid import Grid
from bayesseis.inversion.linear.settings import RegionSettings
from bayesseis.io.maps.field import FieldOptions
from bayesseis.targets.kinds import KINDS, data_keys
from bayesseis.targets.settings import SmoothingSettings

MAX_CELLS = 50_000


def as_file(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


def _as_ice(given: Any) -> Any:
    if not isinstance(given, str | dict | FieldEntry | None) and given is not False:
        raise ValueError(
            "give a map of its thickness, or false; without the key, a grid has the ice of its start_model"
        )
    return as_file(given)


def _span(edges: tuple[float, float]) -> float:
    return edges[1] - edges[0] + 360 * (edges[1] < edges[0])


def _corners(polygon: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not all(abs(lat) <= 90 and abs(lon) <= 360 for lat, lon in polygon):
        raise ValueError("give the polygon's corners as [latitude, longitude]")
    return polygon


Polygon = Annotated[tuple[tuple[float, float], ...], Field(min_length=3), AfterValidator(_corners)]


class FieldEntry(FieldOptions):
    file: PathText


class GravityEntry(GravitySettings, FieldEntry):
    """A gravity map, and how it is fitted."""

    prior: PathText | None = None  # a model.nc of `bayesseis density`, whose posterior of the contrast is taken

    @model_validator(mode="after")
    def _check_prior(self) -> Self:
        if self.prior and {"contrast", "contrast_sd"} & self.model_fields_set:
            raise ValueError("prior gives the contrast and its sd; remove contrast and contrast_sd, or prior")
        return self


class Extent(Section):
    """A rectangle of cells."""

    MOST_CELLS: ClassVar[int] = MAX_CELLS

    lat: tuple[float, float]  # edges
    lon: tuple[float, float]
    spacing: float = Field(ge=0.001, le=30)

    @property
    def grid(self) -> Grid:
        rows, columns = (round(_span(edges) / self.spacing) for edges in (self.lat, self.lon))
        return Grid(self.lat[0], self.lon[0], self.spacing, rows, columns)

    @field_validator("lat")
    @classmethod
    def _check_lat(cls, lat: tuple[float, float]) -> tuple[float, float]:
        if not -90 <= lat[0] < lat[1] <= 90:
            raise ValueError("must be [south edge, north edge], within -90 to 90; are lat and lon swapped?")
        return lat

    @field_validator("lon")
    @classmethod
    def _check_lon(cls, lon: tuple[float, float]) -> tuple[float, float]:
        span, west = _span(lon), lon[0] % 360 - 360
        if not 0 < span <= 360 or not all(-360 <= edge <= 360 for edge in lon):
            raise ValueError("must be [west edge, east edge], at most 360 degrees apart")
        if lon[1] < lon[0] and span > 180:
            raise ValueError(
                f"would run {span:g} degrees east, round the Earth; give [west edge, east edge], "
                f"or, if that is meant, [{west:g}, {west + span:g}]"
            )
        return lon

    @field_validator("spacing")
    @classmethod
    def _check_spacing(cls, spacing: float, info: ValidationInfo) -> float:
        spans = {name: _span(info.data[name]) for name in ("lat", "lon") if name in info.data}
        for name, span in spans.items():
            if abs(span / spacing - max(round(span / spacing), 1)) > 1e-3:
                raise ValueError(
                    f"{name} spans {span:g} degrees, which is not a whole number of cells of {spacing:g}; "
                    "give the outer edges, not the centres"
                )
        if (size := math.prod(round(span / spacing) for span in spans.values())) > cls.MOST_CELLS:
            raise ValueError(f"{size:,} cells are over the limit of {cls.MOST_CELLS:,}; widen spacing")
        return spacing


class GridConfig(data_keys(Extent, lambda kind: kind.grid_entry)):  # type: ignore[misc]
    gravity: Annotated[GravityEntry | None, BeforeValidator(as_file)] = None
    topography: Annotated[FieldEntry | None, BeforeValidator(as_file)] = None
    start_model: PathText | None = None
    ice: Annotated[FieldEntry | Literal[False] | None, BeforeValidator(_as_ice)] = None  # by default the start model's
    reconcile: bool = True  # raise the errors where phase and group velocities contradict each other
    outline: Polygon | None = None  # cells whose centres lie outside it are left out
    lateral: bool = False  # one posterior for all cells
    map_resolution: float | None = Field(None, ge=0, le=5000)  # km within which dispersion maps share their errors
    smoothing: SmoothingSettings = SmoothingSettings.model_validate({})
    linear: RegionSettings = RegionSettings.model_validate({})

    @property
    def may_have_ice(self) -> bool:
        return bool(self.start_model if self.ice is None else self.ice)

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        kinds = [kind for kind in KINDS if getattr(self, kind.key)]
        if not kinds:
            raise ValueError("there are no seismic data; add dispersion, rf or splitting, or hv or hk")
        if self.gravity and not any(kind.sees_velocity for kind in kinds):
            raise ValueError("gravity needs data that see velocity; add dispersion or rf, or remove it")
        if self.lateral and not any(kind.sees_velocity for kind in kinds):
            raise ValueError("lateral ties velocities together, and splitting has none; add dispersion, or remove it")
        if self.map_resolution is not None and not self.lateral:
            raise ValueError("map_resolution matters only where cells are tied together; add lateral = true")
        return self
