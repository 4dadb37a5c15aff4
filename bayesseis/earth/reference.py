"""The reference mantle: AK135-F (Kennett, Engdahl and Buland 1995; Montagner and Kennett 1996)."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import THICKNESS, LayeredModel, as_batch

TRANSITION_ZONE = 410.0  # km; inversions leave the Earth below as it is here

# Depth (km), Vp, Vs (km/s at 1 s), density (g/cm3), Qp, Qs; linear in between. The steps in Q at 120 and 210 km are
# spread over 40 km, so that a layer's properties vary smoothly as it moves.
_UPPER_MANTLE = np.array(
    [
        (35.0, 8.040, 4.480, 3.320, 900.0, 400.0),
        (77.5, 8.045, 4.490, 3.346, 690.0, 300.0),
        (100.0, 8.048, 4.495, 3.359, 570.0, 247.0),
        (140.0, 8.106, 4.504, 3.402, 117.0, 76.3),
        (190.0, 8.245, 4.514, 3.345, 122.0, 78.2),
        (210.0, 8.301, 4.518, 3.324, 156.0, 99.6),
        (230.0, 8.373, 4.555, 3.341, 213.0, 135.0),
        (310.0, 8.665, 4.696, 3.411, 221.0, 139.0),
        (410.0, 9.030, 4.870, 3.507, 234.0, 147.0),
    ]
)
UPPER_MANTLE = np.vstack([_UPPER_MANTLE[:, :4].T, 1 / _UPPER_MANTLE[:, 4:].T])  # as a layer table, with depth first

# Thickness and mean properties of the layers below 410 km; the last is the half-space.
_DEEP = np.array(
    [
        (125.0, 9.570, 5.213, 3.926, 260.0, 165.0),
        (125.0, 9.990, 5.478, 3.921, 266.0, 170.0),
        (150.0, 10.980, 6.133, 4.327, 820.0, 541.0),
        (250.0, 11.348, 6.333, 4.537, 787.0, 518.0),
        (440.0, 11.880, 6.555, 4.739, 747.0, 483.0),
        (0.0, 12.350, 6.745, 4.920, 710.0, 452.0),
    ]
)
DEEP_LAYERS = np.vstack([_DEEP[:, :4].T, 1 / _DEEP[:, 4:].T])

# As _UPPER_MANTLE, from its base to the core.
_LOWER_MANTLE = np.array(
    [
        (410.0, 9.360, 5.081, 3.932, 258.0, 162.5),
        (660.0, 10.200, 5.610, 3.920, 268.0, 172.9),
        (660.0, 10.791, 5.961, 4.239, 847.0, 549.5),
        (760.0, 11.055, 6.210, 4.357, 809.0, 537.6),
        (958.0, 11.390, 6.352, 4.565, 784.0, 515.5),
        (1255.0, 11.849, 6.543, 4.727, 750.0, 485.4),
        (1552.0, 12.256, 6.707, 4.882, 718.0, 458.7),
        (1849.0, 12.623, 6.852, 5.031, 683.0, 431.0),
        (2146.0, 12.966, 6.985, 5.173, 645.0, 403.2),
        (2443.0, 13.302, 7.114, 5.309, 608.0, 375.9),
        (2740.0, 13.650, 7.249, 5.439, 574.0, 350.9),
        (2740.0, 13.650, 7.249, 5.693, 444.0, 271.7),
        (2891.5, 13.660, 7.282, 5.772, 447.0, 274.0),
    ]
)


def whole_mantle(depths: Floats) -> Floats:
    """As `upper_mantle`, down to the core."""
    rows = np.vstack([_UPPER_MANTLE, _LOWER_MANTLE])
    return np.array([np.interp(depths, rows[:, 0], row) for row in (*rows[:, :4].T, *1 / rows[:, 4:].T)])


def upper_mantle(depths: Floats) -> Floats:
    """A layer table (property, depth) of the reference mantle, which is continued upward to any Moho."""
    return np.array([np.interp(depths, UPPER_MANTLE[THICKNESS], row) for row in UPPER_MANTLE])


def over_reference(model: LayeredModel) -> LayeredModel:
    """A shallow model on the reference Earth: its half-space grades into the reference mantle over 150 km."""
    top, table = model.depth[-1], as_batch(model).tables[0]
    edges = np.linspace(top, TRANSITION_ZONE, 21)
    depths = 0.5 * (edges[1:] + edges[:-1])
    mantle = upper_mantle(depths)
    mantle += (table[:, -1:] - upper_mantle(edges[:1])) * np.maximum(1 - (depths - top) / 150, 0)
    mantle[THICKNESS], mantle[4:] = np.diff(edges), upper_mantle(depths)[4:]
    thickness, vp, vs, density, p_loss, s_loss = np.hstack([table[:, :-1], mantle, DEEP_LAYERS])
    with np.errstate(divide="ignore"):
        return LayeredModel(thickness, vp, vs, density, 1 / p_loss, 1 / s_loss, spherical=True)
