"""A cell: the unit of work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from bayesseis._types import Floats
from bayesseis.data.observations import AzimuthalTerms, DispersionCurve, ReceiverFunction, SplittingMeasurement
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.settings import EarthSettings
from bayesseis.inversion.linear.settings import LinearSettings
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.settings import AnisotropySettings, SamplerSettings
from bayesseis.targets.gravity import GravityTerm
from bayesseis.targets.settings import NoiseSettings, StackingSettings


@dataclass(frozen=True, eq=False)
class RegionalStart:
    """A cell's part of its region's deterministic model."""

    unknowns: Floats
    objectives: Floats  # by iteration
    moho_vp: float  # the threshold that marks the Moho


@dataclass(frozen=True, eq=False)
class Cell:
    """A place with its observations and resolved settings: all that its inversion depends on, but the seed."""

    name: str
    lat: float
    lon: float  # -180 to 180
    dispersion: tuple[DispersionCurve, ...] = ()
    rf: tuple[ReceiverFunction, ...] = ()
    splitting: tuple[SplittingMeasurement, ...] = ()
    azimuthal: tuple[AzimuthalTerms, ...] = ()
    water_depth: float = 0.0  # km
    basement_depth: float | None = None  # km below the surface (sea level at sea), if known
    start_model: LayeredModel | None = None  # one more start for the linear solution
    prior: Mapping[str, PriorSetting] = field(default_factory=dict)
    earth: EarthSettings = field(default_factory=EarthSettings)
    anisotropy: AnisotropySettings = field(default_factory=AnisotropySettings)
    stacking: StackingSettings = field(default_factory=StackingSettings)
    noise: NoiseSettings = field(default_factory=NoiseSettings)
    linear: LinearSettings = field(default_factory=LinearSettings)
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    # Cells of a grid only:
    elevation: float = 0.0  # km of the land's surface above sea level
    prior_centres: Mapping[str, float] = field(default_factory=dict)
    regional: RegionalStart | None = None
    gravity: GravityTerm | None = None
    gravity_origin: str = ""  # digest of all the data and settings that go into that

    @property
    def sees_velocity(self) -> bool:
        return bool(self.dispersion or self.rf)

    @property
    def sees_anisotropy(self) -> bool:
        return bool(self.splitting or self.azimuthal)

    @property
    def has_data(self) -> bool:
        return self.sees_velocity or self.sees_anisotropy

    def isotropic(self) -> "Cell":
        """Without what its velocities do not depend on."""
        return replace(self, splitting=(), azimuthal=(), anisotropy=AnisotropySettings.model_validate({}))
