"""What a deterministic inversion gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import ModelBatch
from bayesseis.parameterisation.base import Guess


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """One optimum."""

    model: ModelBatch
    values: dict[str, Floats]  # of the parameters that it solves for
    moho: float  # NaN if Vs nowhere rises to a mantle's
    objectives: Floats  # by iteration
    converged: bool
    unknowns: Floats

    @property
    def guess(self) -> Guess:
        values = {name: float(value[0]) for name, value in self.values.items()}
        return Guess(self.model, values | ({"moho": self.moho} if np.isfinite(self.moho) else {}))


class LinearErrors(NamedTuple):
    """Standard deviations, were the problem as linear as it is at its solution."""

    vs: Floats  # at the parameterisation's depths
    moho: float
