"""The keys of the configuration of `bayesseis tomo waveform`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bayesseis._section import Section
from bayesseis.config.entries import FileSet, Paths, PathText, as_entries

Names = Annotated[tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class FitSettings(Section):
    band: tuple[float, float] = (0.006, 0.06)  # Hz
    fundamental_limit: float = Field(0.05, ge=0.005, le=0.1)  # Hz
    modes: int = Field(20, ge=1, le=100, strict=True)
    distance: tuple[float, float] = (4.0, 95.0)  # degrees
    min_snr: float = Field(4.0, ge=0)
    max_misfit: float = Field(0.3, gt=0, le=0.9)
    max_gain: float = Field(5.0, gt=1)
    time_error: float = Field(2.5, ge=0, le=60)  # s
    depth_error: float = Field(5.0, ge=0, le=50)  # km
    mechanism_error: float = Field(0.15, ge=0, le=1)  # of each component of the tensor, over the moment

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if not (
            self.band[0] >= 0.003
            and 1.5 * self.band[0] <= min(self.band[1], self.fundamental_limit)
            and self.band[1] <= 0.1
        ):
            raise ValueError("band takes Hz from 0.003 to 0.1, and it and fundamental_limit must span a factor of 1.5")
        if not 1 <= self.distance[0] < self.distance[1] <= 150:
            raise ValueError("distance takes degrees from 1 to 150, the lesser first")
        return self


class KnotSettings(Section):
    spacing: float = Field(100.0, ge=10, le=1000)  # km between knots
    vertical: float = Field(60.0, ge=10, le=300)
    bottom: float = Field(1000.0, ge=200, le=1300)
    smoothing: float = Field(240.0, ge=10, le=3000)  # km, the radius of the basis
    vs_sd: float = Field(3.0, gt=0, le=30)  # percent
    moho_sd: float = Field(6.0, gt=0, le=50)  # km
    damping: float | None = Field(None, ge=0.01, le=100)  # None: where the data are most probable
    map_spacing: float = Field(1.0, ge=0.1, le=10)  # degrees, of what is written


class WaveformTests(Section):
    draws: int = Field(96, ge=8, le=100_000, strict=True)
    wavelength: float = Field(2000.0, ge=100, le=20_000)  # km
    spike_radius: float = Field(250.0, ge=10, le=2000)
    model: PathText | None = None
    min_paths: int = Field(3, ge=1, strict=True)
    min_recovery: float = Field(0.5, ge=0, le=1)
    min_semblance: float = Field(0.8, ge=0, le=1)


class CurveEntry(FileSet):
    """Tables of velocities along paths, and what they do not say of themselves."""

    period: float | None = Field(None, gt=0)
    wave: Literal["rayleigh", "love"] | None = None
    type: Literal["phase", "group"] | None = None
    columns: tuple[str, ...] | None = None


class WaveformConfig(Section):
    waveforms: Annotated[Paths, Field(min_length=1)]
    events: Annotated[Paths, Field(min_length=1)]
    stations: Paths = ()
    dispersion: Annotated[tuple[CurveEntry, ...], BeforeValidator(as_entries)] = ()
    units: Literal["m", "nm", "m/s", "nm/s"] | None = None
    reference: PathText | None = None
    backgrounds: Paths = ()
    crust: PathText | None = None
    leave_out: Names = ()
    sample: Names = ()
    seed: int = Field(0, ge=0, strict=True)
    fit: FitSettings = FitSettings.model_validate({})
    model: KnotSettings = KnotSettings.model_validate({})
    tests: WaveformTests = WaveformTests.model_validate({})
