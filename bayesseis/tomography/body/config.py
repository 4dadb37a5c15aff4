"""The keys of the configuration of `bayesseis tomo body`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bayesseis._section import Section
from bayesseis.config.entries import FileSet, Paths, PathText, as_entries
from bayesseis.io.options import ANY_CASE, FileOptions
from bayesseis.io.recordings.delays import DelayOptions
from bayesseis.survey.region.schema import Polygon
from bayesseis.targets.anisotropy.files import GridSplittingEntry


def _a_place(place: tuple[float, float, float]) -> tuple[float, float, float]:
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 360 and 0 <= place[2] <= 2500):
        raise ValueError("give [latitude, longitude, depth in km]")
    return place


Place = Annotated[tuple[float, float, float], AfterValidator(_a_place)]


class DelayEntry(DelayOptions, FileSet):
    """Tables of delays, and what they do not say of themselves."""


class StationListEntry(FileOptions, FileSet):
    QUANTITIES = ("station", "lat", "lon", "elevation", "network")

    elevation_units: Annotated[Literal["km", "m"] | None, ANY_CASE] = None


class NodeSettings(Section):
    """All in km."""

    spacing: float = Field(40.0, ge=2, le=500)  # from south to north
    top: float = Field(30.0, ge=0, le=200)
    bottom: float = Field(1080.0, ge=50, le=2500)
    vertical: tuple[Annotated[float, Field(ge=2, le=500)], Annotated[float, Field(ge=2, le=500)]] | None = None
    margin: float = Field(400.0, ge=0, le=2000)  # around the stations

    @property
    def steps(self) -> tuple[float, float]:
        """Between the top two layers, and the bottom two."""
        return self.vertical or (self.spacing, 2.5 * self.spacing)

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        if self.bottom - self.top < sum(self.steps):
            raise ValueError("top and bottom leave room for fewer than three layers; lower bottom, or the spacing")
        return self


class FabricSettings(Section):
    axis: float = Field(ge=-360, le=360)  # degrees clockwise from north
    depth: float = Field(300.0, gt=0, le=2500)  # km
    polygon: Polygon | None = None
    splitting: Annotated[tuple[GridSplittingEntry, ...], BeforeValidator(as_entries)] = ()
    damping: float | None = Field(None, gt=0, le=1000)  # over velocity's; None: as the data choose
    smoothing: float | None = Field(None, gt=0, le=1000)


class Regularisation(Section):
    damping: float | None = Field(None, ge=0.01, le=1000)  # None: as the data choose
    smoothing: float | None = Field(None, ge=0, le=1000)
    station_delay: float | None = Field(None, ge=1e-4, le=10)  # s that a static is expected to be; None: by its crust
    station_split: float = Field(0.1, ge=1e-4, le=10)


class BodyTests(Section):
    draws: int = Field(96, ge=8, le=100_000, strict=True)
    checkerboard: float = Field(220.0, ge=5, le=5000)  # km
    spike: Place | None = None
    spike_radius: float = Field(85.0, ge=1, le=1000)
    model: PathText | None = None
    squeezing: tuple[Annotated[float, Field(gt=0)], ...] | None = Field(None, max_length=50)
    min_hit_quality: float = Field(0.7, ge=0, le=1)
    min_semblance: float = Field(0.8, ge=0, le=1)


class BodyConfig(Section):
    delays: Annotated[tuple[DelayEntry, ...], BeforeValidator(as_entries), Field(min_length=1)]
    stations: Annotated[tuple[StationListEntry, ...], BeforeValidator(as_entries)] = ()
    leave_out: Annotated[tuple[str, ...], BeforeValidator(lambda g: [g] if isinstance(g, str) else g)] = ()
    crust: Paths = ()
    min_arrivals: int = Field(4, ge=2, strict=True)
    seed: int = Field(0, ge=0, strict=True)
    nodes: NodeSettings = NodeSettings.model_validate({})
    anisotropy: FabricSettings | None = None
    regularisation: Regularisation = Regularisation.model_validate({})
    tests: BodyTests = BodyTests.model_validate({})
