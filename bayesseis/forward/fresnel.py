"""How a teleseismic delay depends on each node: the first Fresnel zone of Brunsvik et al. (2022, S4).

Across a ray the sensitivity is sin(pi (r / R)^2) out to the zone's radius R, scaled to sum to ray theory's. Here points
of equal weight are spread over each slice of the zone with that density, and each shares its time among eight nodes.

Deep zones cover hundreds of nodes in a layer, and are smooth. They are shared among every second row and column only,
under numbers that follow the nodes' own, and `widening` spreads those entries again. The zone is narrowed to make up
for that blur.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.grid import Frame
from bayesseis.earth.model import EARTH_RADIUS
from bayesseis.earth.nodes import Nodes
from bayesseis.forward.teleseismic import SLOWNESSES, STEP, legs

SECTORS = 4  # of back-azimuth, in which rays are counted
_POINTS = 4.0  # for each node's cell that a slice takes up
_NEGLIGIBLE, _HIT = 0.02, 0.1  # of a ray's greatest entry in a layer; what is dropped goes to the rest
_WIDE, _BLUR = 4.0, 4.0  # the radius of such a zone, in spacings; what its square loses, in spacings squared
_SEQUENCE = (0.7548776662466927, 0.5698402909980532)  # steps that fill a square evenly (the plastic number's powers)


@dataclass(frozen=True, eq=False)
class Rays:
    lat: Floats  # of the station
    lon: Floats
    back_azimuth: Floats
    slowness: Floats  # s/km
    length: Floats  # km from the source
    frequency: Floats  # Hz

    def __getitem__(self, chosen: Any) -> "Rays":
        return Rays(*(values[chosen] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class RayKernels:
    """Rows of seconds for each ray: the delay is minus their product with the nodes' relative changes of velocity."""

    counts: NDArray[np.int64]  # of each ray's entries
    nodes: NDArray[np.int32]  # rising within a ray
    times: NDArray[np.float32]
    hits: NDArray[np.int32]  # (sector, node)


def widening(nodes: Nodes) -> sparse.csr_array:
    """From the nodes' values to those that kernels multiply: the same, then means about every second row and column."""
    means = []
    for count in nodes.grid.shape:
        hats = sparse.diags_array([1.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(count, count))
        means.append(sparse.diags_array((np.arange(count) % 2 == 0) / hats.sum(axis=1)) @ hats)
    level = sparse.kron(sparse.eye_array(nodes.depths.size), sparse.kron(*means, format="csr"), format="csr")
    return sparse.csr_array(sparse.vstack([sparse.eye_array(nodes.size), level]))


def fresnel_kernels(nodes: Nodes, shallow: float, rays: Rays, wave: str = "s") -> RayKernels:
    """Down to `shallow` km, all entries are under the nodes' own numbers."""
    grid = nodes.grid
    layers = np.interp(np.arange(nodes.depths[-1] + 2), nodes.depths, np.arange(nodes.depths.size))
    thickness = np.interp(np.arange(layers.size), nodes.depths, np.gradient(nodes.depths))
    cells = thickness * grid.height * grid.widths.mean()
    hits, sums = np.zeros((SECTORS, 2 * nodes.size), dtype=np.int32), np.zeros(2 * nodes.size)
    touched, found = np.zeros(2 * nodes.size, dtype=np.int32), []
    shallow = float(np.append(nodes.depths, np.inf)[np.searchsorted(nodes.depths, shallow, "right")])
    for ray in np.column_stack([np.radians([rays.lat, rays.lon, rays.back_azimuth]).T, *list(vars(rays).values())[3:]]):
        leg = legs(wave)[round(ray[3] / SLOWNESSES[1])]
        count = _spread(ray, leg, layers, cells, shallow, float(nodes.depths[-1]), grid.frame, sums, touched)
        sector = int(math.degrees(ray[2]) % 360 * SECTORS / 360) % SECTORS
        found.append(_collect(np.sort(touched[:count]), sums, grid.size, hits[sector]))
    indices, times = zip(*found, strict=True)
    near = 4 * widening(nodes)[nodes.size :]
    hits = hits[:, : nodes.size] + np.round(hits[:, nodes.size :] @ near).astype(np.int32)
    return RayKernels(np.array([part.size for part in times]), np.concatenate(indices), np.concatenate(times), hits)


@kernel
def _spread(
    ray: Floats,
    leg: Floats,
    layers: Floats,
    cells: Floats,
    shallow: float,
    bottom: float,
    frame: Frame,
    sums: Floats,
    touched: NDArray[np.int32],
) -> int:
    """Add one ray to `sums`, and list the nodes that it touches. `layers` and `cells` are given at each km of depth."""
    south, middle, spacing, rows, columns = frame
    lat, lon, azimuth, length, frequency = ray[0], ray[1] - math.radians(middle), ray[2], ray[4], ray[5]
    up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
    east = np.array([-math.sin(lon), math.cos(lon), 0.0])
    north = np.array([-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)])
    toward = math.cos(azimuth) * north + math.sin(azimuth) * east
    aside = math.cos(azimuth) * east - math.sin(azimuth) * north
    count, drawn, height = 0, 0, math.radians(spacing) * EARTH_RADIUS
    size = sums.size // 2
    for step in range(len(leg)):
        depth, arc, sine, velocity = leg[step, 0], leg[step, 1], leg[step, 2], leg[step, 3]
        along = STEP * (step + 0.5)
        radius = math.sqrt(velocity / frequency * along * max(1 - along / length, 0.0))  # their equation 2
        if not depth - radius * sine < bottom:
            break
        cosine, c, s = math.sqrt(1 - sine * sine), math.cos(arc), math.sin(arc)
        wide = radius > _WIDE * height and depth - radius * sine > shallow
        radius = math.sqrt(radius**2 - wide * _BLUR * (height * (1 - depth / EARTH_RADIUS)) ** 2)
        room = cells[int(min(depth, bottom))] * (1 + 3 * wide)
        pairs = min(2 + int(0.5 * _POINTS * math.pi * radius**2 * STEP / room), 2000)
        time = STEP / velocity / (2 * pairs)
        for _ in range(pairs):
            drawn += 1
            reach = radius * math.sqrt(math.acos(1 - 2 * ((0.5 + drawn * _SEQUENCE[0]) % 1)) / math.pi)
            turn = math.pi * ((0.5 + drawn * _SEQUENCE[1]) % 1)
            tilted, level = reach * math.cos(turn), reach * math.sin(turn)
            for sign in (1.0, -1.0):
                outward, onward = EARTH_RADIUS - depth + sign * tilted * sine, sign * tilted * cosine
                a, b, side = outward * c - onward * s, outward * s + onward * c, sign * level
                x, y = a * up[0] + b * toward[0] + side * aside[0], a * up[1] + b * toward[1] + side * aside[1]
                z = a * up[2] + b * toward[2] + side * aside[2]
                distance = math.sqrt(x * x + y * y + z * z)
                down = max(EARTH_RADIUS - distance, 0.0)
                row = (math.degrees(math.asin(z / distance)) - south) / spacing - 0.5
                column = math.degrees(math.atan2(y, x)) / spacing + 0.5 * (columns - 1)
                if down < bottom and 0 <= row < rows - 1 and 0 <= column < columns - 1:
                    km = int(down)
                    layer = layers[km] + (down - km) * (layers[km + 1] - layers[km])
                    fits = row < (rows - 1) // 2 * 2 and column < (columns - 1) // 2 * 2
                    place, stride = (min(layer, layers[-1] - 1e-9), row, column), 2 if wide and fits else 1
                    count = _share(time, place, stride, size * (stride - 1), rows, columns, sums, touched, count)
    return count


@inlined
def _share(
    time: float,
    place: tuple[float, float, float],
    stride: int,
    first: int,
    rows: int,
    columns: int,
    sums: Floats,
    touched: NDArray[np.int32],
    count: int,
) -> int:
    layer, row, column = place[0], place[1] / stride, place[2] / stride
    for k in range(int(layer), int(layer) + 2):
        for i in range(int(row), int(row) + 2):
            for j in range(int(column), int(column) + 2):
                node = first + (k * rows + stride * i) * columns + stride * j
                part = time * (1 - abs(layer - k)) * (1 - abs(row - i)) * (1 - abs(column - j))
                if sums[node] == 0 and part > 0:
                    touched[count] = node
                    count += 1
                sums[node] += part
    return count


@kernel
def _collect(
    nodes: NDArray[np.int32], sums: Floats, layer_size: int, hits: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """A ray's entries, from `sums`, which is cleared."""
    times, count, first = np.empty(nodes.size, np.float32), 0, 0
    while first < nodes.size:
        stop, largest, whole, kept = first, 0.0, 0.0, 0.0
        while stop < nodes.size and nodes[stop] // layer_size == nodes[first] // layer_size:
            largest, whole, stop = max(largest, sums[nodes[stop]]), whole + sums[nodes[stop]], stop + 1
        for node in nodes[first:stop]:
            kept += sums[node] * (sums[node] >= _NEGLIGIBLE * largest)
        for entry in range(first, stop):
            node = nodes[entry]
            hits[node] += sums[node] >= _HIT * largest
            if sums[node] >= _NEGLIGIBLE * largest:
                nodes[count], times[count] = node, sums[node] * whole / kept
                count += 1
            sums[node] = 0.0
        first = stop
    return nodes[:count].copy(), times[:count].copy()
