"""The [sampler] and [anisotropy] sections."""

from typing import Any, Literal

from pydantic import Field, field_validator

from bayesseis._section import Section


class SamplerSettings(Section):
    """How long to sample. The convergence test can be tightened, never loosened."""

    ensembles: int = Field(4, ge=4, le=32)
    walkers: int = Field(32, ge=8, le=256)
    max_steps: int = Field(10_000, ge=20, le=10_000_000)  # of each walker, warm-up included
    rhat: float = Field(1.02, gt=1, le=1.02)
    ess: float = Field(400, ge=400, le=100_000)


class AnisotropySettings(Section):
    """The prior of the azimuthally anisotropic layers."""

    layers: tuple[Literal[0, 1, 2], ...] = Field((0, 1, 2), min_length=1)  # the numbers compared, equally likely
    delay: float = Field(1.2, ge=0.01, le=4)  # s, the median of a layer's
    depth: tuple[float, float] = (0.0, 300.0)  # km between which they lie

    @field_validator("layers", mode="before")
    @classmethod
    def _check_layers(cls, given: Any) -> Any:
        counts = given if isinstance(given, list | tuple) else [given]
        if not all(type(count) is int and 0 <= count <= 2 for count in counts) or not any(counts):
            raise ValueError("give 1 or 2, or a list of the numbers to compare, such as [0, 1, 2]")
        return sorted(set(counts))

    @field_validator("depth")
    @classmethod
    def _check_depth(cls, depth: tuple[float, float]) -> tuple[float, float]:
        if not (depth[0] >= 0 and depth[0] + 15 <= depth[1] <= 410):
            raise ValueError("must be [top, bottom] in km, at least 15 apart, within 0 to 410")
        return depth
