"""Reasons to read a posterior of anisotropy with care."""

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.earth.axes import near
from bayesseis.inversion.anisotropy.averaging import Average
from bayesseis.inversion.cautions import misfitted
from bayesseis.targets.anisotropy._splits import MISJUDGED
from bayesseis.targets.anisotropy.likelihoods import SplitLikelihood

_LOOSE_AXIS, _NO_AXIS = 60.0, 90.0  # degrees, the widths of 90 % intervals
_CANCELLING = 0.25  # the net delay over the layers' total
_STRONGEST = 0.1
_HIGH_THRESHOLD = 0.8  # s of transverse amplitude, which no analyst would call a null
_UNFITTED = 0.2  # of the data
_FAR, _SURE = 4.0, 0.8  # errors; probability


def anisotropy_cautions(average: Average) -> list[str]:
    quantities, likeliest = average.quantities, max(average.probabilities, key=lambda k: average.probabilities[k])
    found = misfitted(quantities) + (_of_layers(average) if likeliest else [])
    model = average.models[likeliest]
    unpacked = model.posterior.unpack(model.points[:: -(-len(model.points) // 64)])
    for likelihood in model.posterior.likelihoods:
        if isinstance(likelihood, SplitLikelihood):
            unfitted, null = _unfitted(likelihood, likelihood.predict(*unpacked)), likelihood.observed["null"] > 0
            kinds = (
                {"splits": ~null, "nulls": null}
                if "polarisation" in likelihood.constants
                else {"stations": null | True}
            )
            counts = {kind: (unfitted[own].sum(), own.sum()) for kind, own in kinds.items()}
            many = [f"{n} of {size} {kind}" for kind, (n, size) in counts.items() if n > max(_UNFITTED * size, 2)]
            if not likeliest and (splits := (~null).sum()) > max(1, MISJUDGED * null.size):
                found.append(f"isotropy is likeliest, yet {splits} splits were measured: noise may have made the nulls")
            elif many:
                found.append(f"{' and '.join(many)} are not fitted: the anisotropy may dip, or vary sideways")
    if np.median(quantities.get("null_threshold", 0.0)) > _HIGH_THRESHOLD:
        found.append("nulls lie where the layers would split waves clearly")
    return found


def _of_layers(average: Average) -> list[str]:
    quantities, found = average.quantities, []
    sees_depth = any(model.posterior.sees_depth for model in average.models.values())

    def width(name: str) -> float:
        return float(np.ptp(np.quantile(quantities[name], [0.05, 0.95])))

    if width("phi") > _NO_AXIS:
        found.append("the fast direction is not resolved")
    if average.probabilities.get(2, 0.0) > _SURE:
        if max(width("phi_upper"), width("phi_lower")) > _LOOSE_AXIS:
            found.append("quite different pairs of layers fit, so their medians are no model")
        if np.median(quantities["dt"] / (quantities["dt_upper"] + quantities["dt_lower"])) < _CANCELLING:
            found.append("the two layers nearly cancel" + ": check the 2-psi terms' azimuth_from" * sees_depth)
    if sees_depth and (strength := np.median(quantities["anisotropy_strength"])) > _STRONGEST:
        found.append(f"{strength:.0%} of anisotropy is more than rock is likely to have: check the 2-psi terms' units")
    return found


def _unfitted(likelihood: SplitLikelihood, predicted: dict[str, Floats]) -> Bools:
    """Which data most draws take for the wrong kind, or miss by several errors."""
    observed, constants = likelihood.observed, likelihood.constants
    turn = near(predicted["phi"] - observed["phi"], 0.0) * (predicted["dt"] > 0) / constants["phi_sigma"]
    far = np.hypot(turn, (predicted["dt"] - observed["dt"]) / constants["dt_sigma"]) > _FAR
    return np.asarray((far | (np.abs(predicted["null"] - observed["null"]) > _SURE)).mean(axis=0) > 0.5)
