"""What turns a cell's stored parameters back into layered models, and draws its prior again."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.earth.settings import EarthSettings
from bayesseis.parameterisation.smooth._layering import NAMES
from bayesseis.parameterisation.smooth.parameters import Layering
from bayesseis.sampling.priors import Floor, Prior, PriorMap

_STORED = ("low", "high", "mean", "sd", "log", "units", "floor")


@dataclass(frozen=True)
class Recipe:
    priors: Mapping[str, Prior]
    layering: Layering

    def to_json(self) -> str:
        priors = {name: {key: asdict(prior)[key] for key in _STORED} for name, prior in self.priors.items()}
        layering = self.layering
        described = {"water_depth": layering.water_depth, "fine": layering.fine, "earth": layering.earth.model_dump()}
        return json.dumps(described | {"priors": priors})

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        priors = {
            name: Prior(**fields | {"floor": fields["floor"] and Floor(*fields["floor"])})
            for name, fields in stored["priors"].items()
        }
        return cls(priors, Layering(stored["water_depth"], EarthSettings(**stored["earth"]), stored["fine"]))

    def completed(self, free: Mapping[str, Floats]) -> dict[str, Floats]:
        """Draws of the free parameters, with the fixed ones beside them."""
        count = len(free["moho"])
        return {name: np.full(count, prior.low) for name, prior in self.priors.items() if prior.fixed} | dict(free)

    def models(self, values: Mapping[str, Floats]) -> ModelBatch:
        return self.layering.models(np.column_stack([values[name] for name in NAMES]).astype(float))

    def draw_prior(self, count: int) -> tuple[ModelBatch, dict[str, Floats]]:
        """Always the same draws, so that cells of one prior do not differ by chance."""
        prior = PriorMap(self.priors)
        parameters = prior.parameters(np.random.default_rng(0).standard_normal((len(prior.free), count)).T)
        return self.layering.models(parameters), dict(zip(prior.names, parameters.T, strict=True))
