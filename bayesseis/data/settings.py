"""How observations are reduced and what errors they are given: the [noise] and [stacking] sections."""

from typing import Self

from pydantic import Field, model_validator

from bayesseis._section import Section


class StackingSettings(Section):
    """Selection and stacking of receiver functions."""

    window: tuple[float, float] = (-2.0, 35.0)  # s after direct P
    max_gauss: float = Field(2.5, ge=0.2, le=10)  # sharper traces are filtered down to this width
    slowness_bin: float = Field(0.014, ge=0.004, le=0.2)  # s/km
    reject_outliers: bool = True

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        start, end = self.window
        if not (start >= -30 and end <= 100 and end >= max(start, 0) + 3):
            raise ValueError("window must be [start, end] within -30 to 100 s and hold at least 3 s after direct P")
        return self


class NoiseSettings(Section):
    """Modelling error: what a flat, isotropic, layered Earth cannot fit, however good the data."""

    phase_floor: float = Field(0.005, ge=1e-4, le=0.2)  # fraction of the velocity
    group_floor: float = Field(0.01, ge=1e-4, le=0.2)
    love_floor: float = Field(0.015, ge=0, le=0.2)  # more for Love waves beside Rayleigh waves: radial anisotropy
    rf_floor: float = Field(0.02, ge=1e-3, le=1)  # fraction of a typical direct P pulse
    rf_amplitude_error: float = Field(0.25, ge=0, le=1)  # fraction of each arrival's amplitude
    rf_timing_error: float = Field(0.01, ge=0, le=0.05)  # fraction of each arrival's time after P
