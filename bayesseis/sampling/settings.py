"""The [sampler] section."""

from pydantic import Field

from bayesseis._section import Section


class SamplerSettings(Section):
    """How long to sample. The convergence test can be tightened, never loosened."""

    ensembles: int = Field(4, ge=4, le=32)
    walkers: int = Field(32, ge=8, le=256)
    max_steps: int = Field(30_000, ge=20, le=10_000_000)  # of each walker, warm-up included
    rhat: float = Field(1.02, gt=1, le=1.02)
    ess: float = Field(400, ge=400, le=100_000)
