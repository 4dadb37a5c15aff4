"""What the solvers know of an Earth."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel, ModelBatch
from bayesseis.earth.settings import EarthSettings
from bayesseis.parameterisation.function import UserEarth, own_prior
from bayesseis.parameterisation.keys import ModelKeys
from bayesseis.sampling.optima import Coordinates, Density, Optimum, climb, distinct
from bayesseis.sampling.partitions import Partition
from bayesseis.sampling.priors import Prior, PriorMap, PriorSetting
from bayesseis.sampling.slots import Slots
from bayesseis.targets.sketch import Slopes

DEPTHS: Floats = np.concatenate(
    [np.arange(0, 2, 0.25), np.arange(2, 5, 0.5), np.arange(5, 80), np.arange(80, 100, 2), np.arange(100, 301, 10)]
)

STANDARD = Prior(-8.0, 8.0, mean=0.0, sd=1.0, limits=(-8.0, 8.0))


class Locality(NamedTuple):
    """What a site asks of its Earth, besides priors."""

    water_depth: float = 0.0  # km
    earth: EarthSettings = EarthSettings()
    fine: bool = False  # its data see interfaces, so sublayers must be thin
    basement_depth: float | None = None  # km
    centres: Mapping[str, float] = {}  # a published model's values, to which the default priors move
    ice: tuple[float, float] | None = None  # km: the bounds of its thickness
    reference: LayeredModel | None = None  # that [model] names
    sees_density: bool = False  # its data are amplitudes, which a fixed law of density would bias


class Guess(NamedTuple):
    """A linear solution, and the parameters whose values it gives."""

    model: ModelBatch
    values: Mapping[str, float]


class Parameterisation(ABC):
    """Named parameters with priors, and the Earth that they give. Make your own with `from_function`."""

    name: str
    version: int  # with the name, it is stored in every result; other layers for the same numbers need a new one
    priors: Mapping[str, Prior]
    summarised: Sequence[str]  # parameters and derived quantities that are stored even if fixed, and summarised
    keys, locality = ModelKeys.model_validate({}), Locality()
    depths = DEPTHS  # km at which profiles are stored
    has_slopes = False
    pivots: Sequence[Sequence[str]] = ()  # groups of parameters; see `sampling.pivots`
    starts_from_profile = False  # its linear solution is Vs in fixed layers, and not its own parameters

    @classmethod
    def of(cls, keys: ModelKeys) -> Self:
        """As [model] describes it. It has no priors of its own until it is `at` a site."""
        model = cls()
        model.keys = keys
        return model

    @abstractmethod
    def at(self, locality: Locality, settings: Mapping[str, PriorSetting]) -> Self:
        """A copy for one site, whose priors are as a user has set them."""

    @abstractmethod
    def models(self, parameters: Floats) -> ModelBatch:
        """From rows that begin with the parameters in the order of `priors`."""

    def slopes(self, parameters: Floats, models: ModelBatch, by_layers: Slopes) -> Floats:
        """Derivatives of a cost by the parameters that gave these models, if `has_slopes`. It uses up the last two."""
        raise NotImplementedError

    def derived(self, models: ModelBatch, values: Mapping[str, Floats]) -> dict[str, Floats]:
        return {}

    def interfaces(self, values: Mapping[str, Floats]) -> Floats:
        """Their depths (model, interface), NaN where a model lacks one."""
        return np.zeros((len(next(iter(values.values()))), 0))

    def slots(self, prior: PriorMap) -> Slots | None:
        """The coordinates of what may come and go."""
        return None

    def partition(self, prior: PriorMap) -> Partition | None:
        """The coordinates of layers whose number is inferred. With one, it is sampled by reversible jumps."""
        return None

    def passing(self, prior: PriorMap) -> set[str]:
        """Parameters of what comes and goes, which mean nothing on their own."""
        slots = self.slots(prior)
        return {prior.free[column] for column in (*slots.places, *slots.sizes)} if slots else set()

    def meaningful(self, name: str, draws: Mapping[str, Floats]) -> Floats:
        """The draws of a quantity, with NaN where what it describes is absent, and infinity beyond the model."""
        return draws[name]

    def units_of(self, name: str) -> str:
        return self.priors[name].units if name in self.priors else ""

    def describe(self) -> list[str]:
        """For `check`, beside the priors."""
        return []

    def for_least_squares(self) -> "Parameterisation":
        """The Earth whose parameters the linear solution finds, unless that `starts_from_profile`."""
        return self

    def optima(self, posterior: Density, guesses: Sequence[Guess], random: np.random.Generator) -> list[Optimum]:
        """The posterior's distinct maxima, the most massive first."""
        return distinct(climb(posterior.misfits, posterior.prior.nearest(guess.values), 60) for guess in guesses)

    def coordinates(self, prior: PriorMap, best: Optimum) -> Coordinates:
        """Those in which to sample."""
        return Coordinates()

    def cautions(self, draws: Mapping[str, Floats], vs: NDArray[np.float32]) -> list[str]:
        """Of a posterior, from its parameters and its Vs at `depths`."""
        return []

    def __repr__(self) -> str:
        return f"<Parameterisation {self.name}, version {self.version}: {len(self.priors)} parameters>"

    @staticmethod
    def from_function(
        name: str,
        build: Callable[..., LayeredModel | None],
        priors: Mapping[str, Any],
        *,
        derived: Mapping[str, Callable[[LayeredModel], float]] | None = None,
        version: int = 1,
    ) -> "Parameterisation":
        """An Earth of your own, for `invert_site`.

        Parameters
        ----------
        name, version : stored in every result, to say which Earth made it.
        build : takes each parameter by its name, and gives a `LayeredModel`, or None to rule those values out.
        priors : for each parameter, ``[min, max]`` for a uniform prior, ``{"mean": ..., "sd": ...}`` for a Gaussian,
            to which "min" and "max" may be added, or one number to fix it.
        derived : further quantities to store and summarise, each a function of the model.

        Returns
        -------
        The Earth, to give to `invert_site` as `model`.

        Examples
        --------
        >>> def one_layer(moho, vs_crust):
        ...     return LayeredModel([moho, 0], [1.75 * vs_crust, 8.1], [vs_crust, 4.5], [2.8, 3.3])
        >>> Parameterisation.from_function("one_layer", one_layer, {"moho": [20, 60], "vs_crust": [3.0, 4.2]})
        <Parameterisation one_layer, version 1: 2 parameters>
        """
        return FunctionEarth(UserEarth(name, build, priors, derived or {}, version))


class FunctionEarth(Parameterisation):
    """A user's function, called for one model after another."""

    def __init__(self, function: UserEarth) -> None:
        self._function, self.name, self.version, self.priors = (
            function,
            function.name,
            function.version,
            function.priors,
        )
        self.summarised = [*function.priors, *function.derived]

    def at(self, locality: Locality, settings: Mapping[str, PriorSetting]) -> Self:
        placed = copy.copy(self)
        placed.priors = {**self.priors, **{n: own_prior(n, settings[n]) for n in self.priors if n in settings}}
        placed.depths = self._function.depths(PriorMap(placed.priors))
        return placed

    def models(self, parameters: Floats) -> ModelBatch:
        return self._function.models(parameters)

    def derived(self, models: ModelBatch, values: Mapping[str, Floats]) -> dict[str, Floats]:
        return self._function.quantities(models)
