"""A cell's gravity likelihood, with the uncertainty of all other cells in its errors."""

from collections.abc import Iterable
from dataclasses import dataclass

from bayesseis._types import Floats
from bayesseis.data.gravity import RELATION
from bayesseis.earth.model import ModelBatch
from bayesseis.forward.attraction import Moments
from bayesseis.targets.sketch import LinearResiduals, Means, Reach, Sketch, Slopes
from bayesseis.targets.target import Target, Values, first_of

_REACH = 1.0, 200.0  # km
_LEARNT = 1024  # Earths


@dataclass(frozen=True, eq=False)
class Cavity:
    """log likelihood = -|matrix @ parts - target|^2 / 2, for a column's `Moments.parts`, flattened."""

    matrix: Floats
    target: Floats

    def residuals(self, parts: Floats) -> Floats:
        return parts.reshape(len(parts), -1) @ self.matrix.T - self.target


@dataclass(frozen=True, eq=False)
class Coupling:
    """What gravity says of one cell, and of the unknowns that it shares with the others."""

    cavity: Cavity
    relation: Floats  # the means of `RELATION`
    relation_sd: Floats
    noise_scale: float


class GravityTarget(Target[ModelBatch]):
    name = "gravity"

    def __init__(self, moments: Moments, coupling: Coupling) -> None:
        self.moments, self.coupling, self.priors = moments, coupling, {}

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        return self.coupling.cavity.residuals(self.moments.parts(earths, values["moho"]))

    def reach(self, earths: ModelBatch) -> Reach:
        return _REACH

    def sketches(self, earths: ModelBatch, values: Values, means: Means) -> list[Sketch]:
        earths, values = first_of(earths, values, _LEARNT)
        return [_GravitySketch(LinearResiduals(means, ["moho"], earths, values, self.misfits(earths, values)))]

    def findings(self, earths: ModelBatch, values: Values) -> dict[str, float]:
        coupling, found = self.coupling, dict[str, float]()
        for name, mean, sd in zip(RELATION, coupling.relation, coupling.relation_sd, strict=True):
            found |= {f"gravity_{name}": float(mean), f"gravity_{name}_sd": float(sd)}
        return found | {"gravity_noise": coupling.noise_scale}


@dataclass(frozen=True)
class _GravitySketch(Sketch):
    residuals: LinearResiduals

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        return [0.5 * (self.residuals(earths, values) ** 2).sum(axis=1)]

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        return self.residuals(earths, values)

    def add_slopes(self, earths: ModelBatch, values: Values, slopes: Slopes) -> None:
        self.residuals.add_slopes(self.residuals(earths, values), slopes)
