"""The [linear] section, and its counterpart under [grid]."""

from typing import Self

from pydantic import Field, model_validator

from bayesseis._section import Section


class LayerWeight(Section):
    """Multiplies the smoothing and damping of the layers between two depths."""

    top: float = Field(ge=0, lt=410)  # km; the inversion ends at the transition zone
    bottom: float = Field(gt=0)
    smoothing: float = Field(1.0, ge=0, le=1e6)
    damping: float = Field(1.0, ge=0, le=1e6)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.bottom <= self.top:
            raise ValueError("bottom must be deeper than top")
        return self


class LinearSettings(Section):
    """The deterministic inversion."""

    influence: float = Field(0.5, ge=0, le=1)  # 0: receiver functions alone; 1: dispersion alone
    smoothing: float = Field(1.0, ge=0, le=1e6)
    damping: float = Field(1.0, ge=0, le=1e6)
    iterations: int = Field(30, ge=1, le=1000)
    vpvs: float = Field(1.75, ge=1.4, le=2.3)  # of the crystalline crust
    weights: tuple[LayerWeight, ...] = ()


class RegionSettings(Section):
    """The deterministic inversion of a grid as a whole."""

    lateral_smoothing: float = Field(1.0, ge=0, le=1e6)
    iterations: int = Field(4, ge=0, le=100)  # of seismic data alone
    gravity_iterations: int = Field(4, ge=0, le=100)  # after those
    gravity_weight: float = Field(4.0, ge=0, le=1e6)
    moho_vp: float = Field(7.8, ge=6.5, le=8.5)  # km/s
