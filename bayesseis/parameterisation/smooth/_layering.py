"""Parameters to layers. Sublayers stretch with the interfaces, so every prediction is smooth in the parameters."""

import math
from typing import NamedTuple

import numpy as np

from bayesseis._jit import helper, inlined, kernel
from bayesseis._types import Floats, Ints
from bayesseis.earth import rocks
from bayesseis.earth.model import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS
from bayesseis.earth.reference import DEEP_LAYERS, TRANSITION_ZONE, UPPER_MANTLE

CRUST_SHAPES, MANTLE_KNOTS, MANTLE_LAYERS = 15, 5, 10
SINES_RMS = math.sqrt(0.5 * np.sum(np.arange(1, CRUST_SHAPES + 1)[:, None] ** -2.0))
MAX_SEDIMENT_SHARE = 0.6  # of the distance from the solid surface to the Moho


class _Columns(NamedTuple):
    """The place of each parameter in the rows that `build` reads."""

    sediment_thickness: int
    sediment_vs: int
    sediment_gradient: int
    sediment_vp_factor: int
    crust_vs_top: int
    crust_vs_bottom: int
    crust_roughness: int
    vpvs: int
    moho: int
    moho_width: int
    mantle_vs: int
    mantle_vpvs: int
    sediment_q_factor: int
    moho_skew: int
    vpvs_gradient: int
    moho_step: int


_AT = _Columns(*range(len(_Columns._fields)))
NAMES = (
    *_Columns._fields,
    *(f"crust_shape_{k + 1}" for k in range(CRUST_SHAPES)),
    *(f"mantle_dvs_{k + 1}" for k in range(MANTLE_KNOTS)),
)
_FIRST_SHAPE, _FIRST_KNOT = NAMES.index("crust_shape_1"), NAMES.index("mantle_dvs_1")

# Mantle sublayers and knots, as shares of the distance from the Moho to the transition zone.
_MANTLE_EDGES = np.array([0, 6, 15, 28, 46, 70, 102, 145, 202, 278, 375]) / 375
_MANTLE_PLACE = 0.5 * (_MANTLE_EDGES[1:] + _MANTLE_EDGES[:-1])
_KNOTS = np.array([0, 22, 55, 100, 170, 260, 375]) / 375
_HATS = np.array([np.interp(_MANTLE_PLACE, _KNOTS, row) for row in np.eye(_KNOTS.size)[1:-1]]).T.copy()
_MANTLE_FLOOR = np.interp(_MANTLE_PLACE * 375, [20, 80], [4.05, 3.6])  # km/s; or deep crust could pass for mantle
_LID = np.exp(-_MANTLE_PLACE * 375 / 80)  # how the anomaly just under the Moho fades, over 80 km
_STEP_REACH = np.interp(_MANTLE_PLACE * 375, [125, 260], [1.0, 0.0])  # how a step's anomaly fades
MANTLE_PLACES = (
    _KNOTS[1:-1],
    np.exp(-_KNOTS[1:-1] * 375 / 80),
)  # of the knots that are parameters; the lid's share there

_density, _sediment_vp = inlined(rocks.density), inlined(rocks.brocher_vp)
_shear_loss = inlined(rocks.crustal_shear_loss)


class Sublayers(NamedTuple):
    """How finely sediment, crust and the Moho's lower side are cut. Edges are shares of their thickness."""

    sediment_layers: int
    crust_edges: Floats
    places: Floats  # of the crust's sublayers along its trend, from 0 to 1
    shapes: Floats  # (shape, sublayer)
    moho_edges: Floats

    @property
    def above_mantle(self) -> int:
        return self.sediment_layers + self.places.size + self.moho_edges.size - 1


def _sublayers(sediment: int, crust: int, splits: tuple[float, ...], moho: int) -> Sublayers:
    """Crustal sublayers thicken downward, but the last are split, so many sublayers above the Moho."""
    edges = np.sort(np.append(np.arange(crust + 1), crust - np.array(splits))) / crust
    places = 0.5 * (edges[1:] + edges[:-1])
    # Departures from the trend are a sine series that falls off as 1 / k: a random walk pinned at both ends, scaled
    # here to unit r.m.s.
    orders = np.arange(1, CRUST_SHAPES + 1)[:, None]
    shapes = np.sin(np.pi * orders * places) / orders / SINES_RMS
    return Sublayers(sediment, edges**1.25, places, shapes, np.linspace(0.0, 1.0, moho + 1) ** 1.4)


# Receiver functions need sublayers too thin for them to tell apart. Thicker ones convert waves at interfaces that are
# not there, and the Moho then locks to whichever of those fits the noise. Surface waves barely see them.
FINE, COARSE = _sublayers(6, 28, (0.25, 0.6, 1.5, 2.5), 6), _sublayers(3, 16, (0.4,), 2)
BELOW_MOHO = MANTLE_LAYERS + DEEP_LAYERS.shape[1]


@inlined
def _set_rock(table: Floats, layer: int, thickness: float, vp: float, vs: float, relation: int) -> None:
    table[THICKNESS, layer], table[VP, layer], table[VS, layer] = thickness, vp, vs
    table[DENSITY, layer], table[S_LOSS, layer] = _density(vp, relation), _shear_loss(vs)
    table[P_LOSS, layer] = 0.5 * table[S_LOSS, layer]


@inlined
def _bounded(value: float, low: float, high: float) -> float:
    """The value where it is over 0.1 inside the bounds; it approaches them smoothly."""
    if value > high - 0.1:
        return high - 0.01 / (value - high + 0.2)
    if value < low + 0.1:
        return low + 0.01 / (low + 0.2 - value)
    return value


@inlined
def _tail(near: float, far: float) -> float:
    """The mean of (1 - x)^2, which is taken as 0 beyond 1, from `near` to `far`."""
    return (max(1.0 - near, 0.0) ** 3 - max(1.0 - far, 0.0) ** 3) / (3.0 * (far - near))


@helper
def _place_steps(steps: Floats, edges: Floats, rises: Floats) -> None:
    """Move the nearest inner edge to each step, and fill `rises` with the sum of the steps above each sublayer."""
    rises[:], edge = 0.0, 0
    for place, size in zip(steps[0], steps[1]):  # noqa: B905
        if size:
            edge += 1
            while edge < rises.size - 1 and edges[edge + 1] - place < place - edges[edge]:
                edge += 1
            edges[edge] = place
            for below in range(edge, rises.size):
                rises[below] += size


@helper
def _split_crust(steps: Floats, even_edges: Floats, edges: Floats, origins: Ints, rises: Floats) -> None:
    """Cut a sublayer in two at each step, so that the Earth is continuous in the step's place and size.

    Fills `edges`, the even sublayer that each layer is part of, and the sum of the steps above it. A step that is not
    there leaves a layer of no thickness at the top.
    """
    layer, rise = origins.size - 1, steps[1].sum()
    edges[:], origins[:], rises[:], k = 0.0, 0, 0.0, steps.shape[1] - 1
    for origin in range(even_edges.size - 2, -1, -1):
        edges[layer + 1] = even_edges[origin + 1]
        while k >= 0 and (not steps[1, k] or steps[0, k] > even_edges[origin]):
            if steps[1, k]:
                edges[layer], origins[layer], rises[layer] = steps[0, k], origin, rise
                layer, rise = layer - 1, rise - steps[1, k]
            k -= 1
        origins[layer], rises[layer] = origin, rise
        layer -= 1


@helper
def _split_sediment(steps: Floats, edges: Floats, factors: Floats) -> None:
    """Fill `edges`, in even sublayers, and the factors on their Vs. Each step has its own edge; a size is in ln Vs."""
    count, edge = factors.size, 0
    factors[:] = 1.0
    for i in range(count + 1):
        edges[i] = i
    for k in range(steps.shape[1]):
        if steps[1, k]:
            above, edge = edge, round((k + 1) * count / (steps.shape[1] + 1))
            edges[edge] = steps[0, k] * count
            for i in range(above + 1, count):
                first, last = (above, edge) if i < edge else (edge, count)
                edges[i] = edges[first] + (edges[last] - edges[first]) * (i - first) / (last - first)
            for i in range(count):
                factors[i] *= math.exp(steps[1, k] * (steps[0, k] - (i < edge) * 1.0))


@helper
def _set_mantle(table: Floats, first: int, parameters: Floats, top: float, edges: Floats, rises: Floats) -> None:
    lid_vs, lid_vpvs = parameters[_AT.mantle_vs], parameters[_AT.mantle_vpvs]
    span, node = TRANSITION_ZONE - top, 0
    for i in range(MANTLE_LAYERS):
        layer, depth = first + i, top + span * _MANTLE_PLACE[i]
        while depth > UPPER_MANTLE[0, node + 1]:
            node += 1
        share = max(depth - UPPER_MANTLE[0, node], 0.0) / (UPPER_MANTLE[0, node + 1] - UPPER_MANTLE[0, node])
        for row in range(1, 6):
            table[row, layer] = UPPER_MANTLE[row, node] + share * (
                UPPER_MANTLE[row, node + 1] - UPPER_MANTLE[row, node]
            )
        vs = table[VS, layer] + (lid_vs - UPPER_MANTLE[VS, 0]) * _LID[i]
        for knot in range(MANTLE_KNOTS):
            vs += _HATS[i, knot] * parameters[_FIRST_KNOT + knot]
        vs = _bounded(vs + rises[i] * _STEP_REACH[i], min(_MANTLE_FLOOR[i], lid_vs - 0.1), 5.3)
        ratio = table[VP, layer] / table[VS, layer] + (lid_vpvs - UPPER_MANTLE[VP, 0] / UPPER_MANTLE[VS, 0]) * _LID[i]
        table[THICKNESS, layer] = span * (edges[i + 1] - edges[i])
        table[VP, layer], table[VS, layer] = ratio * vs, vs
    for row in range(6):
        for i in range(DEEP_LAYERS.shape[1]):
            table[row, first + MANTLE_LAYERS + i] = DEEP_LAYERS[row, i]


@kernel
def make_room(parameters: Floats, water_depth: float) -> None:
    """Thin any sediment or Moho that is too thick for its crust. `build` needs that."""
    for values in parameters:
        solid = values[_AT.moho] - water_depth
        values[_AT.sediment_thickness] = min(values[_AT.sediment_thickness], MAX_SEDIMENT_SHARE * solid)
        values[_AT.moho_width] = min(values[_AT.moho_width], 0.8 * (solid - values[_AT.sediment_thickness]))


@kernel
def build(
    parameters: Floats,
    sediment_steps: Floats,
    crust_steps: Floats,
    mantle_steps: Floats,
    grain: Floats,
    water_depth: float,
    relation: int,
    sublayers: Sublayers,
    tables: Floats,
) -> None:
    """Fill `tables` (model, property, layer) from rows of parameters; the first layer is water if there is room.

    Steps are (model, place or size, step), from the top down. A place is a share of sediment, crystalline crust or
    mantle. `grain` (model, crustal sublayer) adds to the sines.
    """
    sediment_layers, even_edges, places, shapes, moho_edges = sublayers
    top, crust_layers, moho_layers = int(water_depth > 0), places.size + crust_steps.shape[2], moho_edges.size - 1
    departures, rises, mantle_rises = np.empty(places.size), np.empty(crust_layers), np.empty(MANTLE_LAYERS)
    crust_edges, origins, mantle_edges = (
        np.empty(crust_layers + 1),
        np.empty(crust_layers, np.int64),
        _MANTLE_EDGES.copy(),
    )
    sediment_edges, factors = np.empty(sediment_layers + 1), np.empty(sediment_layers)
    for model in range(parameters.shape[0]):
        values, table = parameters[model], tables[model]
        sediment, sediment_vs = values[_AT.sediment_thickness], values[_AT.sediment_vs]
        gradient, vp_factor = values[_AT.sediment_gradient], values[_AT.sediment_vp_factor]
        top_vs, bottom_vs = values[_AT.crust_vs_top], values[_AT.crust_vs_bottom]
        roughness, vpvs, moho = values[_AT.crust_roughness], values[_AT.vpvs], values[_AT.moho]
        width, skew = values[_AT.moho_width], values[_AT.moho_skew]
        if top:
            table[THICKNESS, 0], table[VP, 0], table[VS, 0] = water_depth, rocks.WATER_VP, 0.0
            table[DENSITY, 0], table[P_LOSS, 0], table[S_LOSS, 0] = rocks.WATER_DENSITY, 0.0, 0.0

        # Slowness falls linearly through the sediment, so sediment_vs is the time average whatever the gradient.
        _split_sediment(sediment_steps[model], sediment_edges, factors)
        for i in range(sediment_layers):
            middle, part = 0.5 * (sediment_edges[i] + sediment_edges[i + 1]), sediment_edges[i + 1] - sediment_edges[i]
            vs = sediment_vs * factors[i] / (1.0 + gradient * (0.5 - middle / sediment_layers))
            vs = _bounded(vs, -1.0, max(top_vs, sediment_vs + 0.1))
            vp = max(vp_factor * _sediment_vp(vs), 1.45 * vs)
            _set_rock(table, top + i, sediment / sediment_layers * part, vp, vs, relation)
            table[P_LOSS, top + i] /= values[_AT.sediment_q_factor]
            table[S_LOSS, top + i] /= values[_AT.sediment_q_factor]

        first, crust = top + sediment_layers, moho - water_depth - sediment
        for i in range(places.size):  # numba takes seconds to compile the assignment of a whole array
            departures[i] = grain[model, i]
        for i in range(mantle_edges.size):
            mantle_edges[i] = _MANTLE_EDGES[i]
        _split_crust(crust_steps[model], even_edges, crust_edges, origins, rises)
        _place_steps(mantle_steps[model], mantle_edges, mantle_rises)
        for k in range(CRUST_SHAPES):
            for i in range(places.size):
                departures[i] += shapes[k, i] * values[_FIRST_SHAPE + k]
        for i, j in enumerate(origins):
            # The trend gives way to the steps, so that the crust still runs from top_vs to bottom_vs.
            vs = top_vs + (bottom_vs - top_vs - rises[-1]) * places[j] + roughness * departures[j] + rises[i]
            # Crust stays slower than mantle, so that the Moho parameter means the Moho.
            vs = _bounded(vs, min(2.0, top_vs - 0.5), max(4.25, bottom_vs + 0.1, top_vs + 0.1))
            ratio = vpvs + values[_AT.vpvs_gradient] * (0.5 * (even_edges[j + 1] + even_edges[j]) - 0.5)
            _set_rock(table, first + i, crust * (crust_edges[i + 1] - crust_edges[i]), ratio * vs, vs, relation)

        # Part of the Moho is a step. The gradient of the rest grows linearly to a peak there and falls again, so each
        # side is a parabola. The upper one is laid over the crust, whose own features then stay where they are.
        below, mantle, gradual = first + crust_layers, first + crust_layers + moho_layers, 1.0 - values[_AT.moho_step]
        _set_mantle(table, mantle, values, moho + (1.0 - skew) * width, mantle_edges, mantle_rises)
        for i in range(moho_layers):
            table[THICKNESS, below + i] = (1.0 - skew) * width * (moho_edges[i + 1] - moho_edges[i])
            share = gradual * (1.0 - skew) * _tail(moho_edges[i], moho_edges[i + 1])
            for row in range(1, 6):
                table[row, below + i] = table[row, mantle] + share * (table[row, below - 1] - table[row, mantle])
        scale = crust / max(skew * width, 1e-9)
        for i in range(crust_layers - 1, -1, -1):
            if crust_edges[i + 1] - crust_edges[i] < 1e-9:
                continue
            share = gradual * skew * _tail(scale * (1.0 - crust_edges[i + 1]), scale * (1.0 - crust_edges[i]))
            if not share > 0.0:
                break
            for row in range(1, 6):
                table[row, first + i] += share * (table[row, mantle] - table[row, first + i])
