"""`_layering.build` in reverse: derivatives of a cost by the layers, to those by the parameters.

They only steer proposals, so small terms are left out, such as that of a limit on the thickness of sediment.
"""

import math

import numpy as np

from bayesseis._jit import helper, inlined, kernel
from bayesseis._types import Floats
from bayesseis.earth.model import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS
from bayesseis.earth.reference import TRANSITION_ZONE, UPPER_MANTLE
from bayesseis.parameterisation.smooth._layering import (
    _AT,
    _FIRST_KNOT,
    _FIRST_SHAPE,
    _HATS,
    _LID,
    _MANTLE_EDGES,
    _MANTLE_FLOOR,
    _MANTLE_PLACE,
    _STEP_REACH,
    CRUST_SHAPES,
    MANTLE_KNOTS,
    MANTLE_LAYERS,
    Sublayers,
    _density,
    _place_steps,
    _sediment_vp,
    _shear_loss,
    _split_crust,
    _split_sediment,
    _tail,
)

_NUDGE = 1e-6


@inlined
def _freedom(distance: float) -> float:
    """The derivative of `_bounded`, from how far inside a bound it left the value."""
    return min(100.0 * distance * distance, 1.0)


@inlined
def _count_below(ordered: Floats, value: float) -> int:
    count = 0
    while count < ordered.size and ordered[count] < value:
        count += 1
    return count


@inlined
def _by_rock(table: Floats, by: Floats, layer: int, relation: int) -> tuple[float, float]:
    """By Vp and by Vs, with the density and losses that follow them."""
    vp, vs = table[VP, layer], table[VS, layer]
    lost = by[S_LOSS, layer] * table[S_LOSS, layer] + by[P_LOSS, layer] * table[P_LOSS, layer]
    by_vp = by[VP, layer] + by[DENSITY, layer] * (_density(vp + _NUDGE, relation) - _density(vp, relation)) / _NUDGE
    return by_vp, by[VS, layer] + lost * (_shear_loss(vs + _NUDGE) / _shear_loss(vs) - 1.0) / _NUDGE


@helper
def _by_steps(steps: Floats, edges: Floats, by_rises: Floats, by_thickness: Floats, span: float, found: Floats) -> None:
    for k in range(steps.shape[1]):
        if steps[1, k]:
            edge = min(max(_count_below(edges, steps[0, k]), 1), by_rises.size - 1)
            found[0, k] += span * (by_thickness[edge - 1] - by_thickness[edge])
            found[1, k] += by_rises[edge:].sum()


@helper
def _through_moho(
    values: Floats,
    table: Floats,
    by: Floats,
    first: int,
    crust: float,
    edges: Floats,
    moho_edges: Floats,
    found: Floats,
) -> float:
    """Undo the gradient about the Moho, in `table` too. Returns the derivative by the crust's thickness."""
    width, skew, gradual = values[_AT.moho_width], values[_AT.moho_skew], 1.0 - values[_AT.moho_step]
    below, scale, by_scale = first + edges.size - 1, crust / max(skew * width, 1e-9), 0.0
    mantle = below + moho_edges.size - 1
    for i in range(edges.size - 2, -1, -1):
        if edges[i + 1] - edges[i] < 1e-9:
            continue
        near, far = scale * (1.0 - edges[i + 1]), scale * (1.0 - edges[i])
        tail = _tail(near, far)
        if not tail > 0.0:
            break
        share, by_share = gradual * skew * tail, 0.0
        for row in range(1, 6):
            contrast = (table[row, mantle] - table[row, first + i]) / max(1.0 - share, 1e-3)
            table[row, first + i] = table[row, mantle] - contrast
            by_share += by[row, first + i] * contrast
            by[row, mantle] += share * by[row, first + i]
            by[row, first + i] *= 1.0 - share
        found[_AT.moho_step] -= by_share * skew * tail
        found[_AT.moho_skew] += by_share * gradual * tail
        by_scale += by_share * gradual * skew * (_tail(near * (1 + _NUDGE), far * (1 + _NUDGE)) - tail) / _NUDGE
    found[_AT.moho_skew] -= by_scale / max(skew, 1e-9)
    found[_AT.moho_width] -= by_scale / max(width, 1e-9)
    for i in range(moho_edges.size - 1):
        tail, by_part = _tail(moho_edges[i], moho_edges[i + 1]), 0.0
        share, by_extent = gradual * (1.0 - skew) * tail, by[THICKNESS, below + i] * (moho_edges[i + 1] - moho_edges[i])
        for row in range(1, 6):
            by_part += by[row, below + i] * (table[row, below - 1] - table[row, mantle])
            by[row, mantle] += (1.0 - share) * by[row, below + i]
            by[row, below - 1] += share * by[row, below + i]
        found[_AT.moho_step] -= by_part * (1.0 - skew) * tail
        found[_AT.moho_skew] -= by_part * gradual * tail + by_extent * width
        found[_AT.moho_width] += by_extent * (1.0 - skew)
    return by_scale / crust


@helper
def _through_mantle(
    values: Floats, table: Floats, by: Floats, first: int, steps: Floats, found: Floats, by_steps: Floats
) -> None:
    edges, by_rises, lid_vs, by_top = _MANTLE_EDGES.copy(), np.empty(MANTLE_LAYERS), values[_AT.mantle_vs], 0.0
    top = values[_AT.moho] + (1.0 - values[_AT.moho_skew]) * values[_AT.moho_width]
    _place_steps(steps, edges, by_rises)
    for i in range(MANTLE_LAYERS):
        vs, floor = table[VS, first + i], min(_MANTLE_FLOOR[i], lid_vs - 0.1)
        by_vs = by[VS, first + i] + by[VP, first + i] * table[VP, first + i] / vs
        by_raw = by_vs * _freedom(vs - floor)
        found[_AT.mantle_vs] += by_raw * _LID[i] + (by_vs - by_raw) * (floor < _MANTLE_FLOOR[i])
        found[_AT.mantle_vpvs] += by[VP, first + i] * vs * _LID[i]
        for knot in range(MANTLE_KNOTS):
            found[_FIRST_KNOT + knot] += by_raw * _HATS[i, knot]
        by_rises[i], depth = by_raw * _STEP_REACH[i], top + (TRANSITION_ZONE - top) * _MANTLE_PLACE[i]
        node = max(_count_below(UPPER_MANTLE[0], depth), 1)
        upper, lower = UPPER_MANTLE[:, node - 1], UPPER_MANTLE[:, node]
        by_depth = by_raw * (lower[VS] - upper[VS]) + by[DENSITY, first + i] * (lower[DENSITY] - upper[DENSITY])
        by_depth += by[VP, first + i] * vs * (lower[VP] / lower[VS] - upper[VP] / upper[VS])
        by_top += by_depth / (lower[0] - upper[0]) * (1.0 - _MANTLE_PLACE[i]) * (depth > upper[0])
        by_top -= by[THICKNESS, first + i] * (edges[i + 1] - edges[i])
    _by_steps(steps, edges, by_rises, by[THICKNESS, first:], TRANSITION_ZONE - top, by_steps)
    found[_AT.moho] += by_top
    found[_AT.moho_width] += by_top * (1.0 - values[_AT.moho_skew])
    found[_AT.moho_skew] -= by_top * values[_AT.moho_width]


@helper
def _through_sediment(
    values: Floats,
    table: Floats,
    by: Floats,
    top: int,
    count: int,
    relation: int,
    steps: Floats,
    found: Floats,
    by_steps: Floats,
) -> None:
    thickness, mean, gradient = values[_AT.sediment_thickness], values[_AT.sediment_vs], values[_AT.sediment_gradient]
    factor, ceiling = values[_AT.sediment_vp_factor], max(values[_AT.crust_vs_top], mean + 0.1)
    edges, factors, by_logs = np.empty(count + 1), np.empty(count), np.empty(count)
    _split_sediment(steps, edges, factors)
    for i in range(count):
        layer, height = top + i, 0.5 - 0.5 * (edges[i] + edges[i + 1]) / count
        (by_vp, by_vs), vp, vs = _by_rock(table, by, layer, relation), table[VP, layer], table[VS, layer]
        if vp > 1.45 * vs:
            found[_AT.sediment_vp_factor] += by_vp * vp / factor
            by_vs += by_vp * factor * (_sediment_vp(vs + _NUDGE) - _sediment_vp(vs)) / _NUDGE
        else:
            by_vs += by_vp * 1.45
        lost = by[S_LOSS, layer] * table[S_LOSS, layer] + by[P_LOSS, layer] * table[P_LOSS, layer]
        found[_AT.sediment_q_factor] -= lost / values[_AT.sediment_q_factor]
        by_raw = by_vs * _freedom(ceiling - vs)
        found[_AT.sediment_vs if ceiling > values[_AT.crust_vs_top] else _AT.crust_vs_top] += by_vs - by_raw
        by_logs[i] = by_raw * mean * factors[i] / (1.0 + gradient * height)
        found[_AT.sediment_vs] += by_logs[i] / mean
        found[_AT.sediment_gradient] -= by_logs[i] * height / (1.0 + gradient * height)
        found[_AT.sediment_thickness] += by[THICKNESS, layer] * (edges[i + 1] - edges[i]) / count
    for k in range(steps.shape[1]):
        for row in range(2 if steps[1, k] else 0):
            nudged, moved, scaled = steps.copy(), np.empty(count + 1), np.empty(count)
            nudged[row, k] += _NUDGE
            _split_sediment(nudged, moved, scaled)
            for i in range(count):
                upper, lower = (moved[i] - edges[i]) / count, (moved[i + 1] - edges[i + 1]) / count
                slower = 1.0 + gradient * (0.5 - 0.5 * (edges[i] + edges[i + 1]) / count)
                change = by_logs[i] * (math.log(scaled[i] / factors[i]) + 0.5 * gradient * (upper + lower) / slower)
                by_steps[row, k] += (change + by[THICKNESS, top + i] * thickness * (lower - upper)) / _NUDGE


@kernel
def unbuild(
    parameters: Floats,
    steps: tuple[Floats, Floats, Floats],
    grain: Floats,
    water_depth: float,
    relation: int,
    sublayers: Sublayers,
    tables: Floats,
    by_tables: Floats,
    by_parameters: Floats,
    by_steps: tuple[Floats, Floats, Floats],
) -> Floats:
    """Add to `by_parameters` and `by_steps`, and return the derivatives by the grain. It uses up both tables."""
    sediment_layers, even_edges, places, shapes, moho_edges = sublayers
    top, count, by_grain = int(water_depth > 0), places.size + steps[1].shape[2], np.zeros(grain.shape)
    first, edges, origins, by_rises = (
        top + sediment_layers,
        np.empty(count + 1),
        np.empty(count, np.int64),
        np.empty(count),
    )
    for model in range(len(parameters)):
        values, table, by, found = parameters[model], tables[model], by_tables[model], by_parameters[model]
        crust = values[_AT.moho] - water_depth - values[_AT.sediment_thickness]
        _split_crust(steps[1][model], even_edges, edges, origins, by_rises)
        by_crust = _through_moho(values, table, by, first, crust, edges, moho_edges, found)
        _through_mantle(
            values, table, by, first + count + moho_edges.size - 1, steps[2][model], found, by_steps[2][model]
        )
        if values[_AT.sediment_thickness] > 0:
            _through_sediment(
                values, table, by, top, sediment_layers, relation, steps[0][model], found, by_steps[0][model]
            )

        roughness, by_trend = values[_AT.crust_roughness], 0.0
        ceiling = max(4.25, values[_AT.crust_vs_bottom] + 0.1)
        for i, j in enumerate(origins):
            (by_vp, by_vs), vs = _by_rock(table, by, first + i, relation), table[VS, first + i]
            by_vs += by_vp * table[VP, first + i] / vs
            found[_AT.vpvs] += by_vp * vs
            found[_AT.vpvs_gradient] += by_vp * vs * (0.5 * (even_edges[j + 1] + even_edges[j]) - 0.5)
            by_rises[i] = by_vs * _freedom(ceiling - vs)
            found[_AT.crust_vs_bottom] += (by_vs - by_rises[i]) * (ceiling > 4.25)
            by_rises[i] *= _freedom(vs - min(2.0, values[_AT.crust_vs_top] - 0.5))
            found[_AT.crust_vs_top] += by_rises[i] * (1.0 - places[j])
            found[_AT.crust_roughness] += by_rises[i] * grain[model, j]
            by_grain[model, j] += by_rises[i]
            by_trend += by_rises[i] * places[j]
            by_crust += by[THICKNESS, first + i] * (edges[i + 1] - edges[i])
        for k in range(CRUST_SHAPES):
            along = 0.0
            for j in range(places.size):
                along += shapes[k, j] * by_grain[model, j]
            found[_FIRST_SHAPE + k] += roughness * along
            found[_AT.crust_roughness] += values[_FIRST_SHAPE + k] * along
        for j in range(places.size):
            by_grain[model, j] *= roughness
        found[_AT.crust_vs_bottom] += by_trend
        by_rises[-1] -= by_trend  # the trend gives way to every step
        _by_steps(steps[1][model], edges, by_rises, by[THICKNESS, first:], crust, by_steps[1][model])
        found[_AT.moho] += by_crust
        found[_AT.sediment_thickness] -= by_crust
    return by_grain
