"""The keys of [grid]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bayesseis._section import Section
from bayesseis.data.settings import GravitySettings, SmoothingSettings
from bayesseis.earth.grid import Grid
from bayesseis.io.map_options import FieldOptions, MapOptions
from bayesseis.linear.settings import RegionSettings
from bayesseis.survey.entry_schema import FileSet, PathText, RFEntry, as_entries

MAX_CELLS = 50_000


def _as_file(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


class MapEntry(MapOptions, FileSet):
    """Dispersion maps. Those of short and of long periods are blended; any others are fitted side by side."""

    range: Literal["short", "long"] | None = None


class StationEntry(RFEntry):
    """Receiver functions, with their station's place if the files do not give it."""

    lat: float | None = Field(None, ge=-90, le=90)
    lon: float | None = Field(None, ge=-180, le=360)

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon of the station, or neither")
        return self


class FieldEntry(FieldOptions):
    file: PathText


class GravityEntry(GravitySettings, FieldEntry):
    """A gravity map, and how it is fitted."""


class GridConfig(Section):
    lat: tuple[float, float]  # edges
    lon: tuple[float, float]
    spacing: float = Field(ge=0.001, le=30)
    dispersion: Annotated[tuple[MapEntry, ...], BeforeValidator(as_entries)] = ()
    rf: Annotated[tuple[StationEntry, ...], BeforeValidator(as_entries)] = ()
    gravity: Annotated[GravityEntry | None, BeforeValidator(_as_file)] = None
    topography: Annotated[FieldEntry | None, BeforeValidator(_as_file)] = None
    start_model: PathText | None = None
    reconcile: bool = True  # raise the errors where phase and group velocities contradict each other
    smoothing: SmoothingSettings = SmoothingSettings.model_validate({})
    linear: RegionSettings = RegionSettings.model_validate({})

    @property
    def _spans(self) -> tuple[float, float]:
        east = self.lon[1] - self.lon[0]
        return self.lat[1] - self.lat[0], east + 360 * (east < 0)

    @property
    def grid(self) -> Grid:
        rows, columns = (round(span / self.spacing) for span in self._spans)
        return Grid(self.lat[0], self.lon[0], self.spacing, rows, columns)

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        if not -90 <= self.lat[0] < self.lat[1] <= 90:
            raise ValueError("lat must be [south edge, north edge], within -90 to 90; are lat and lon swapped?")
        if not 0 < self._spans[1] <= 360 or not all(-360 <= edge <= 360 for edge in self.lon):
            raise ValueError("lon must be [west edge, east edge], at most 360 degrees apart")
        if self.lon[1] < self.lon[0] and self._spans[1] > 180:
            raise ValueError(
                f"lon would run {self._spans[1]:g} degrees east, round the Earth; give [west edge, east edge], "
                f"or, if that is meant, [{self.lon[0] % 360 - 360:g}, {self.lon[0] % 360 - 360 + self._spans[1]:g}]"
            )
        for name, span in zip(("lat", "lon"), self._spans, strict=True):
            if abs(span / self.spacing - max(round(span / self.spacing), 1)) > 1e-3:
                raise ValueError(
                    f"{name} spans {span:g} degrees, which is not a whole number of cells of {self.spacing:g}; "
                    "give the outer edges, not the centres"
                )
        if self.grid.size > MAX_CELLS:
            raise ValueError(f"{self.grid.size:,} cells are over the limit of {MAX_CELLS:,}; widen spacing")
        if not self.dispersion and not self.rf:
            raise ValueError("there are no seismic data; add dispersion, rf or both")
        return self
