"""A cell: the unit of work."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.settings import EarthSettings
from bayesseis.inversion.linear.settings import LinearSettings
from bayesseis.inversion.tie import Tie
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.shelf import Shelved
from bayesseis.parameterisation.anisotropy import AnisotropySettings
from bayesseis.parameterisation.base import Locality, Parameterisation
from bayesseis.parameterisation.kinds import UNNAMED, ModelSettings
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.targets.gravity import GravityTarget
from bayesseis.targets.kind import DataKind, Observations
from bayesseis.targets.kinds import CLASSES, KINDS
from bayesseis.targets.settings import NoiseSettings, Reduction, StackingSettings
from bayesseis.targets.target import Target


@dataclass(frozen=True, eq=False)
class RegionalStart:
    """A cell's part of its region's deterministic model."""

    unknowns: Floats
    objectives: Floats  # by iteration
    moho_vp: float  # the threshold that marks the Moho
    KEYS = "unknowns objectives moho_vp"  # in digests


@dataclass(frozen=True, eq=False, slots=True)
class Elsewhere:
    """A cell's observations, of which the first rank knows only the kinds. A worker gets them as a tuple."""

    kept: Shelved
    kinds: tuple[str, ...]
    outline: object  # as `Cell.outline`

    def __iter__(self) -> Iterator[Any]:
        return iter(self.kept.load())

    def __reduce__(self) -> tuple[Any, ...]:
        return self.kept.__reduce__()


@dataclass(frozen=True, eq=False)
class Cell:
    """A place with its observations and resolved settings: all that its inversion depends on, but the seed."""

    name: str
    lat: float
    lon: float  # -180 to 180
    observations: tuple[Any, ...] | Elsewhere = ()  # of the classes in `targets.kinds`, or ready targets
    water_depth: float = 0.0  # km
    basement_depth: float | None = None  # km below the surface (of the sea or the ice, if any), if known
    start_model: LayeredModel | None = None  # one more start for the linear solution
    model: Parameterisation = field(default_factory=ModelSettings.model_validate({}).parameterisation)
    prior: Mapping[str, PriorSetting] = field(default_factory=dict)
    earth: EarthSettings = field(default_factory=EarthSettings)
    anisotropy: AnisotropySettings = field(default_factory=AnisotropySettings)
    stacking: StackingSettings = field(default_factory=StackingSettings)
    noise: NoiseSettings = field(default_factory=NoiseSettings)
    linear: LinearSettings = field(default_factory=LinearSettings)
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    ice: tuple[float, float] | None = None  # km: the bounds of its thickness
    reference: LayeredModel | None = None  # that its [model] names
    # Cells of a grid only:
    elevation: float = 0.0  # km of the land's surface above sea level
    prior_centres: Mapping[str, float] = field(default_factory=dict)
    regional: RegionalStart | None = None
    gravity: GravityTarget | None = None
    tie: Tie | None = None
    origin: str = ""  # digest of all the data and settings that go into those two

    @cached_property
    def data(self) -> Observations:
        observations = tuple(self.observations)
        return {name: tuple(o for o in observations if isinstance(o, kind)) for name, kind in CLASSES.items()}

    @cached_property
    def _implied(self) -> list[str]:
        return [kind.key for kind in KINDS if kind.is_implied(self.data, self.reduction)]

    @property
    def kinds(self) -> list[DataKind]:
        """Those of which it has data."""
        if isinstance(self.observations, Elsewhere):
            return [kind for kind in KINDS if kind.key in self.observations.kinds]
        return [kind for kind in KINDS if any(self.data[n] for n in kind.observations) or kind.key in self._implied]

    @property
    def outline(self) -> object:
        """Equal in cells that check alike."""
        if isinstance(self.observations, Elsewhere):
            return self.observations.outline
        return tuple((kind.key, kind.outline(self.data)) for kind in self.kinds)

    @property
    def own_targets(self) -> list[Target[Any]]:
        given = () if isinstance(self.observations, Elsewhere) else self.observations
        return [each for each in given if isinstance(each, Target)]

    @property
    def reduction(self) -> Reduction:
        return Reduction(self.noise, self.stacking)

    @property
    def sees_velocity(self) -> bool:
        return any(kind.sees_velocity for kind in self.kinds) or bool(self.own_targets)

    @property
    def sees_interfaces(self) -> bool:
        return any(kind.sees_interfaces for kind in self.kinds)

    @property
    def sees_anisotropy(self) -> bool:
        return not all(kind.sees_velocity for kind in self.kinds)

    @property
    def has_data(self) -> bool:
        return bool(self.observations)

    def targets(self, *, of_velocity: bool = True) -> list[Any]:
        """Its data of velocity or of anisotropy, reduced, with their priors as it has them."""
        kinds = [kind for kind in self.kinds if kind.sees_velocity == of_velocity]
        found = [target for kind in kinds for target in kind.targets(self.data, self.reduction)]
        return [target.under(self.prior) for target in (*found, *self.own_targets * of_velocity)]

    def placed_model(self) -> Parameterisation:
        place = Locality(self.water_depth, self.earth, self.sees_interfaces, self.basement_depth, self.prior_centres)
        place = place._replace(sees_density=any(kind.sees_density for kind in self.kinds))
        return self.model.at(place._replace(ice=self.ice, reference=self.reference), self.prior)

    def isotropic(self) -> "Cell":
        """Without what its velocities do not depend on."""
        kept = [o for kind in self.kinds if kind.sees_velocity for name in kind.observations for o in self.data[name]]
        return replace(self, observations=(*kept, *self.own_targets), anisotropy=AnisotropySettings.model_validate({}))

    def fingerprint(self, seed: int, *more: object) -> str:
        """Changes with the data and settings, the seed and the release, but not with where the files lie.

        The budget of steps follows a hyphen, as a converged cell does not depend on it. Nor does a posterior depend on
        the regional model that it started from, so a change in one cell's data leaves the others' valid. Gravity
        and the neighbours count by what went into them.
        """
        plain = replace(self, sampler=self.sampler.model_copy(update={"max_steps": 0}))
        return f"{digest(seed, plain, *more)}-{self.sampler.max_steps}"

    def lineage(self, seed: int) -> str:
        """Like the fingerprint, but the same however long it is sampled, so that one run can carry on another."""
        return digest(
            seed, replace(self, sampler=SamplerSettings(**self.sampler.model_dump(include={"ensembles", "walkers"})))
        )

    def recorded(self) -> dict[str, object]:
        """What a digest takes. What is newer than format 1 counts only if it is used, so that old digests hold."""
        named = self.model.name, self.model.version
        keys = self.model.keys.model_dump(exclude={"kind", "reference"}, exclude_defaults=True)
        return {
            "name": self.name,
            "lat": self.lat,
            "lon": self.lon,
            "elevation": self.elevation,
            **dict.fromkeys(("dispersion", "rf", "splitting", "azimuthal"), ()),
            **{name: observations for name, observations in self.data.items() if observations},
            **({} if named == UNNAMED else {"model": named}),
            **({"keys": keys} if keys else {}),
            **{key: value for key in ("ice", "reference") if (value := getattr(self, key))},
            "water_depth": self.water_depth,
            "basement_depth": self.basement_depth,
            "start_model": self.start_model,
            "prior": self.prior,
            "prior_centres": self.prior_centres,
            "earth": self.earth,
            "noise": self.noise,
            "anisotropy": self.anisotropy,
            "stacking": self.stacking,
            "linear": self.linear,
            "sampler": self.sampler,
            "regional": None,
            "gravity": None,
            "gravity_origin": self.origin,
        }
