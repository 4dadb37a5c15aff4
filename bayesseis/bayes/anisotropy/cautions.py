"""Reasons to read a posterior of anisotropy with care."""

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.bayes.anisotropy.averaging import Average
from bayesseis.bayes.anisotropy.likelihoods import SplitLikelihood
from bayesseis.bayes.cautions import misfitted
from bayesseis.earth.axes import near

_LOOSE_AXIS = 60.0  # degrees, the width of a 90 % interval
_HIGH_THRESHOLD = 0.8  # s of transverse amplitude, which no analyst would call a null
_UNFITTED = 0.2  # of the data
_FAR, _SURE = 4.0, 0.8  # errors; probability


def anisotropy_cautions(average: Average) -> list[str]:
    quantities, likeliest = average.quantities, max(average.probabilities, key=lambda k: average.probabilities[k])
    found = misfitted(quantities)
    if likeliest == 2 and any(
        np.ptp(np.quantile(quantities[name], [0.05, 0.95])) > _LOOSE_AXIS for name in ("phi_upper", "phi_lower")
    ):
        found.append("quite different pairs of layers fit, so their medians are no model")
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
            if many := [f"{n} of {size} {kind}" for kind, (n, size) in counts.items() if n > max(_UNFITTED * size, 2)]:
                found.append(f"{' and '.join(many)} are not fitted: the anisotropy may dip, or vary sideways")
    if np.median(quantities.get("null_threshold", 0.0)) > _HIGH_THRESHOLD:
        found.append("nulls lie where the layers would split waves clearly")
    return found


def _unfitted(likelihood: SplitLikelihood, predicted: dict[str, Floats]) -> Bools:
    """Which data most draws take for the wrong kind, or miss by several errors."""
    observed, constants = likelihood.observed, likelihood.constants
    turn = near(predicted["phi"] - observed["phi"], 0.0) * (predicted["dt"] > 0) / constants["phi_sigma"]
    far = np.hypot(turn, (predicted["dt"] - observed["dt"]) / constants["dt_sigma"]) > _FAR
    return np.asarray((far | (np.abs(predicted["null"] - observed["null"]) > _SURE)).mean(axis=0) > 0.5)
