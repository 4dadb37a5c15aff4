"""The likelihood of splits and nulls, event by event.

With a chance `MISJUDGED` an event is called a null whatever it is, and with the same chance it is a split of no
meaning. Otherwise it is a null with the chance 1 / (1 + (transverse amplitude / threshold)^4). A true split's direction
and delay follow a bivariate Student's t of 3 degrees of freedom, in the sine of the angle.
"""

import math

import numpy as np

from bayesseis._jit import kernel
from bayesseis._types import Floats

MISJUDGED = 0.03
LONGEST_DELAY = 4.0  # s; meaningless splits are spread evenly up to it
_CEILING = 20.0  # above the logarithm of any event's density


@kernel
def split_residuals(apparent: Floats, observed: Floats, scales: Floats, thresholds: Floats, has_axis: bool) -> Floats:
    """Two for each split, one for each null, and one for the normalisation.

    `apparent` is from `stack_splitting`. `observed` has for each event the `double_angle` of phi, dt, which is NaN in a
    null, the two variances times 3, and the factor of its threshold. Thresholds are 0 for a table with no nulls.
    Without an axis, every direction is as likely.
    """
    events, stray = len(observed), MISJUDGED / (math.pi * LONGEST_DELAY)
    rows = np.empty((len(scales), events + np.count_nonzero(np.isfinite(observed[:, 2])) + 1))
    for model, scale in enumerate(scales):
        column, heights = 0, 0.0
        for i in range(events):
            genuine, threshold = 1.0 - MISJUDGED, thresholds[model] * observed[i, 5]
            if threshold > 0.0:
                clarity = (apparent[4, model, i] / threshold) ** 4
                genuine = (1.0 - 2.0 * MISJUDGED) * clarity / (1.0 + clarity)
            if math.isnan(observed[i, 2]):
                rows[model, column] = math.sqrt(-2.0 * math.log(1.0 - MISJUDGED - genuine))
                column += 1
                continue
            cosine, sine = apparent[0, model, i], apparent[1, model, i]
            sharpness, width = has_axis / (scale * scale * observed[i, 3]), scale * math.sqrt(observed[i, 4])
            turn = 0.5 * sharpness * abs(1.0 - cosine * observed[i, 0] - sine * observed[i, 1])
            lag = (apparent[2, model, i] - observed[i, 2]) / width
            square = turn + lag * lag + 1e-300
            # The integral of (1 + square)^-2.5 over all delays and half a turn.
            area = 4 / 3 * width * math.pi * (1.0 + 0.5 * sharpness) / ((1.0 + sharpness) * math.sqrt(1.0 + sharpness))
            peak, fall = genuine / area, (1.0 + square) ** 2 * math.sqrt(1.0 + square)
            weight = math.sqrt(2.0 * math.log((peak + stray) / (peak / fall + stray)) / square)
            rows[model, column] = math.copysign(
                weight * math.sqrt(turn), sine * observed[i, 0] - cosine * observed[i, 1]
            )
            rows[model, column + 1] = weight * lag
            column, heights = column + 2, heights + _CEILING - math.log(peak + stray)
        rows[model, column] = math.sqrt(2.0 * heights)
    return rows
