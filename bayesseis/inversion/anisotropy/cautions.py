"""Reasons to read a posterior of anisotropy with care."""

import numpy as np

from bayesseis.inversion.anisotropy.averaging import Average
from bayesseis.inversion.cautions import misfitted

_LOOSE_AXIS, _NO_AXIS = 60.0, 90.0  # degrees, the widths of 90 % intervals
_CANCELLING = 0.25  # the net delay over the layers' total
_STRONGEST = 0.1
_HIGH_THRESHOLD = 0.8  # s of transverse amplitude, which no analyst would call a null
_SURE = 0.8  # probability


def anisotropy_cautions(average: Average) -> list[str]:
    quantities, likeliest = average.quantities, max(average.probabilities, key=lambda k: average.probabilities[k])
    found = misfitted(quantities) + (_of_layers(average) if likeliest else [])
    model = average.models[likeliest]
    unpacked = model.posterior.unpack(model.points[:: -(-len(model.points) // 64)])
    found += [caution for target in model.posterior.targets for caution in target.cautions(*unpacked)]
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
