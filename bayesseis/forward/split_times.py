"""What anisotropy with one horizontal axis adds to delays, and its derivatives (Brunsvik et al. 2022, S2).

The two velocities are Christoffel's exact roots for their tensor, where they take an approximate V_SV.
"""

import numpy as np
from numpy.typing import NDArray

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats, Ints
from bayesseis.forward.christoffel import shear_velocities

VPVS = 1.8
_NUDGE = 1e-4


@inlined
def _excess(strength: float, cosine: float, along: float, across: float) -> float:
    """Of a datum over its isotropic value, for each second that its ray spends in such rock."""
    first, second = shear_velocities(VPVS, 1.0, strength, cosine)
    return along * (1 / first - 1) + across * (1 / second - 1)


@kernel
def anisotropic_part(
    starts: Ints,
    nodes: NDArray[np.int32],
    times: NDArray[np.float32],
    rays: Ints,
    shares: Floats,
    places: Ints,
    steepness: Floats,
    velocity: Floats,
    strength: Floats,
    derive: bool,
) -> tuple[Floats, Ints, NDArray[np.int32], NDArray[np.float32]]:
    """Each datum's excess (s) and, if asked, compressed rows of its derivatives by velocities and then strengths.

    The first three are the rays' kernels. `shares` has rows of `along`, `across` and the slowness along the axis.
    `places` numbers the anisotropic nodes, with -1 at others, and ends at the last. A node's `steepness` times a
    slowness is the sine of the angle to the vertical.
    """
    excess, rows = np.zeros(rays.size), np.zeros(rays.size + 1, dtype=np.int64)
    room = 0
    for ray in rays:
        room += 2 * derive * int(np.searchsorted(nodes[starts[ray] : starts[ray + 1]], places.size))
    columns, values, count = np.empty(room, np.int32), np.empty(room, np.float32), 0
    for datum in range(rays.size):
        along, across, slowness = shares[datum, 0], shares[datum, 1], shares[datum, 2]
        for entry in range(starts[rays[datum]], starts[rays[datum] + 1]):
            node = nodes[entry]
            if node >= places.size:
                break
            if places[node] < 0:
                continue
            own, cosine = strength[places[node]], min(abs(slowness) * steepness[node], 1.0)
            time = times[entry] / (1 + velocity[node])
            part = time * _excess(own, cosine, along, across) if own else 0.0
            excess[datum] += part
            if derive:
                if own:
                    columns[count], values[count] = node, -part / (1 + velocity[node])
                    count += 1
                change = _excess(own + _NUDGE, cosine, along, across) - _excess(own - _NUDGE, cosine, along, across)
                columns[count], values[count] = velocity.size + places[node], time * change / (2 * _NUDGE)
                count += 1
        rows[datum + 1] = count
    return excess, rows, columns[:count], values[:count]
