"""What turns a cell's stored parameters back into layered models, and draws its prior again."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel, ModelBatch
from bayesseis.earth.settings import EarthSettings
from bayesseis.errors import InputError
from bayesseis.parameterisation.base import Locality, Parameterisation
from bayesseis.parameterisation.keys import ModelKeys
from bayesseis.parameterisation.kinds import STORED, UNNAMED
from bayesseis.sampling.priors import Floor, Prior, PriorMap

_STORED = ("low", "high", "mean", "sd", "log", "units", "floor", "absent")


@dataclass(frozen=True)
class Recipe:
    model: Parameterisation
    priors: Mapping[str, Prior]  # the model's, then the data's

    def to_json(self) -> str:
        model, place = self.model, self.model.locality
        named = {"parameterisation": model.name, "version": model.version}
        placed: dict[str, Any] = {
            "water_depth": place.water_depth,
            "fine": place.fine,
            "earth": place.earth.model_dump(),
        }
        placed |= {"ice": place.ice} if place.ice else {}
        placed |= {"keys": keys} if (keys := model.keys.model_dump(mode="json", exclude_defaults=True)) else {}
        if reference := place.reference:
            placed["reference"] = {key: np.asarray(getattr(reference, key)).tolist() for key in reference.KEYS.split()}
        priors = {name: {key: asdict(prior)[key] for key in _STORED} for name, prior in self.priors.items()}
        return json.dumps(named | placed | {"priors": priors})

    @classmethod
    def from_json(cls, text: str) -> Self:
        """With the parameterisation that made the result, whatever the default is now."""
        stored = json.loads(text)
        name, version = (stored["parameterisation"], stored["version"]) if "version" in stored else UNNAMED
        if (name, version) not in STORED:
            problem = f'the result is of parameterisation "{name}", version {version}, which this bayesseis lacks'
            raise InputError(f"{problem}, so its layers cannot be rebuilt; upgrade bayesseis")
        priors = {
            name: Prior(**fields | {"floor": fields["floor"] and Floor(*fields["floor"])})
            for name, fields in stored["priors"].items()
        }
        place = Locality(stored["water_depth"], EarthSettings(**stored["earth"]), stored["fine"])
        place = place._replace(
            ice=tuple(stored["ice"]) if "ice" in stored else None,
            reference=LayeredModel(**stored["reference"]) if "reference" in stored else None,
        )
        model = STORED[name, version].of(ModelKeys(**stored.get("keys", {}))).at(place, {})
        model.priors = {name: priors[name] for name in model.priors}
        return cls(model, priors)

    def fixed(self, count: int) -> dict[str, Floats]:
        """So many draws of the parameters that are not stored."""
        return {name: np.broadcast_to(float(prior.low), count) for name, prior in self.priors.items() if prior.fixed}

    def models(self, values: Mapping[str, Floats]) -> ModelBatch:
        return self.model.models(np.array([values[name] for name in self.model.priors], dtype=float).T.copy())

    def draw_prior(self, count: int) -> tuple[ModelBatch, dict[str, Floats]]:
        """Always the same draws, so that cells of one prior do not differ by chance."""
        prior = PriorMap(self.priors)
        parameters = prior.parameters(np.random.default_rng(0).standard_normal((len(prior.free), count)).T)
        models = self.model.models(parameters)
        if models.possible is not None:
            models, parameters = models.select(np.flatnonzero(models.possible)), parameters[models.possible]
        values = prior.named(parameters)
        return models, values | self.model.derived(models, values)
