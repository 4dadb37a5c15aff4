"""The residuals of stacks as a linear function of the first-order arrivals of every interface.

Each interface puts its Ps, PpPs and PpSs on three grids of time. The arrivals thus move as they should, which is all
that is far from linear near one posterior. A regression on some draws finds the rest: the filter, the other slownesses,
the frame, and how the layers above echo and dim each arrival.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from bayesseis._jit import inlined, kernel
from bayesseis._types import Floats, Singles
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS, ModelBatch
from bayesseis.linear.regression import regression
from bayesseis.targets.rf.noise import StackSet
from bayesseis.targets.rf.recording import VP_POWER
from bayesseis.targets.rf.sketch import StackCosts, StackSketch
from bayesseis.targets.sketch import Sketch, Slopes, Values

_SPACING, _MOST_NODES = 0.65, 200  # of a grid: its step times the Gaussian's width, and its length
_RIDGE = 1e-3
_FAINT = 0.1  # of the upper quartile of the nodes' spreads; less is of an arrival too rare to learn from
_SHAPES = 96  # in which the residuals may vary


class ArrivalSketch(Sketch):
    def __init__(
        self,
        data: StackSet,
        teacher: StackSketch,
        names: Sequence[str],
        late: float,
        earths: ModelBatch,
        values: Values,
    ) -> None:
        """`names` are parameters that it takes as they are. The gain of late arrivals sets in over `late` seconds."""
        self._costs, self._prefix, self._gain = StackCosts(data), data.name, f"{data.name}_late_gain"
        self._names, longest = [*names, self._gain], float(np.abs(data.axis).max())
        self._teacher, self._slowness = teacher, float(np.mean([stack.slowness for stack in data.stacks]))
        self._step = max(_SPACING / max(stack.gauss for stack in data.stacks), longest / _MOST_NODES)
        times = self._step * (np.arange(int(longest / self._step) + 6) - 1)
        self._count, lateness = times.size, np.tile(1 - np.exp(-((times / late) ** 2)), 3)

        nodes = self._nodes(earths, values)
        sizes = nodes.std(axis=0)
        self._used = np.flatnonzero(sizes > _FAINT * np.quantile(sizes, 0.75))
        self._lateness = lateness[self._used].astype(np.float32)
        features = self._features(nodes[:, self._used], earths, values).astype(float)
        residuals = teacher.residuals(earths, values).T.astype(float)
        known = np.isfinite(residuals).all(axis=1)
        weights = self._costs.variances(values).mean(axis=1) ** -0.5
        self._mean, self._centre = residuals[known].mean(axis=0), features[known].mean(axis=0).astype(np.float32)
        changes = (residuals[known] - self._mean) * weights
        shapes = np.linalg.eigh(changes.T @ changes)[1][:, -_SHAPES:]
        self._factors = regression(features[known], changes @ shapes, _RIDGE)[0].astype(np.float32)
        self._shapes, self._mean = (shapes / weights[:, None]).astype("f4"), self._mean[:, None].astype("f4")

    def _setting(self, earths: ModelBatch, values: Values) -> tuple[Floats, Floats, Floats, float, float]:
        """The kernels' first arguments."""
        tables = earths.tables[:, :, : earths.crustal_layers] if earths.sharp is None else earths.sharp
        depth, delay = (values[f"{self._prefix}_{name}_factor"] for name in ("depth", "delay"))
        return np.ascontiguousarray(tables), depth.copy(), delay**VP_POWER, self._slowness, self._step

    def _nodes(self, earths: ModelBatch, values: Values) -> Singles:
        return spread(*self._setting(earths, values), self._count)

    def _features(self, nodes: Singles, earths: ModelBatch, values: Values) -> Singles:
        gains = 1 + self._lateness * (values[self._gain][:, None] - 1).astype(np.float32)
        return np.column_stack([nodes * gains, np.array([values[name] for name in self._names], dtype=np.float32).T])

    def _residuals(self, features: Singles) -> Singles:
        return np.asarray(self._shapes @ ((features - self._centre) @ self._factors).T + self._mean, dtype=np.float32)

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        nodes = self._nodes(earths, values)[:, self._used]
        return self._costs(self._residuals(self._features(nodes, earths, values)), values)

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        """The teacher's, as these are asked of arrivals that no draw has."""
        return self._teacher.misfits(earths, values)

    def add_slopes(self, earths: ModelBatch, values: Values, slopes: Slopes) -> None:
        nodes = (whole := self._nodes(earths, values))[:, self._used]
        pulls = self._costs.pulls(self._residuals(self._features(nodes, earths, values)), values, slopes)
        by_nodes, by_values = np.hsplit(pulls.T @ self._shapes @ self._factors.T, [self._used.size])
        for name, slope in zip(self._names, by_values.T, strict=True):
            slopes.values[name] += slope
        slopes.values[self._gain] += (by_nodes * nodes) @ self._lateness
        whole[:] = 0.0
        whole[:, self._used] = by_nodes * (1 + self._lateness * (values[self._gain][:, None] - 1).astype(np.float32))
        by_tables = slopes.tables if slopes.sharp is None else slopes.sharp
        by_depth, by_delay = gather(*self._setting(earths, values), whole, by_tables)
        for name, slope in (("depth", by_depth), ("delay", VP_POWER * by_delay)):
            slopes.values[f"{self._prefix}_{name}_factor"] += slope / values[f"{self._prefix}_{name}_factor"]


@inlined
def _vertical(velocity: float, slowness: float) -> float:
    return math.sqrt(max(1 / velocity**2 - slowness**2, 1e-6))


@inlined
def _arrivals(table: Floats, layer: int) -> tuple[float, float, float]:
    """The sizes of those from the base of a layer, to first order in the contrasts and the slowness."""
    vs, vp = table[VS, layer + 1] + table[VS, layer], table[VP, layer + 1] + table[VP, layer]
    faster = table[VS, layer + 1] - table[VS, layer]
    denser = (table[DENSITY, layer + 1] - table[DENSITY, layer]) / (table[DENSITY, layer + 1] + table[DENSITY, layer])
    return 4 * faster - (vp - 2 * vs) * denser, 4 * faster + (vp + 2 * vs) * denser, 16 * (faster / vs + denser)


@inlined
def _spline(x: float) -> tuple[float, float, float, float]:
    """Six times the weights of a cubic B-spline on four nodes, at a share x of the way from the second to the third."""
    y = 1 - x
    return y * y * y, 4 - x * x * (3 + 3 * y), 4 - y * y * (3 + 3 * x), x * x * x


@kernel
def spread(tables: Floats, depths: Floats, delays: Floats, slowness: float, step: float, count: int) -> Singles:
    """(model, node) of three grids with `count` nodes each. `depths` scale the thicknesses, and `delays` Vp."""
    nodes = np.zeros((len(tables), 3 * count), dtype=np.float32)
    for model, table in enumerate(tables):
        shear, compression, row = 0.0, 0.0, nodes[model]
        for layer in range(table.shape[1] - 1):
            if table[VS, layer] == 0.0:
                continue
            thickness, sizes = table[THICKNESS, layer] * depths[model] / step, _arrivals(table, layer)
            shear += thickness * _vertical(table[VS, layer], slowness)
            compression += thickness * _vertical(table[VP, layer] * delays[model], slowness)
            for phase, time in enumerate((shear - compression, shear + compression, 2 * shear)):
                if 0 <= time < count - 3:
                    first, weights = np.uint64(phase * count + int(time)), _spline(time - int(time))
                    for k in range(4):
                        row[first + np.uint64(k)] += sizes[phase] * weights[k]
    return nodes


@inlined
def _read(row: Singles, first: int, count: int, time: float) -> tuple[float, float]:
    """The spline through a grid's nodes, and its slope."""
    if not 0 <= time < count - 3:
        return 0.0, 0.0
    at, x = np.uint64(first + int(time)), time - int(time)
    a, b, c, d, weights = row[at], row[at + np.uint64(1)], row[at + np.uint64(2)], row[at + np.uint64(3)], _spline(x)
    slope = 3 * ((b - a) * (1 - x) ** 2 + (c - b) * (1 + 2 * x * (1 - x)) + (d - c) * x * x)
    return a * weights[0] + b * weights[1] + c * weights[2] + d * weights[3], slope


@kernel
def gather(
    tables: Floats, depths: Floats, delays: Floats, slowness: float, step: float, by_nodes: Singles, by_tables: Floats
) -> Floats:
    """The reverse: add to `by_tables`, and return the derivatives by the logarithms of the two factors."""
    by_factors, count, verticals = np.zeros((2, len(tables))), by_nodes.shape[1] // 3, np.empty((tables.shape[2], 2))
    for model, table in enumerate(tables):
        by, row, scale, top = by_tables[model], by_nodes[model], depths[model] / step, int(table[VS, 0] == 0.0)
        shear, compression, by_shear, by_compression = 0.0, 0.0, 0.0, 0.0
        for layer in range(top, table.shape[1] - 1):
            verticals[layer, 0] = _vertical(table[VS, layer], slowness)
            verticals[layer, 1] = _vertical(table[VP, layer] * delays[model], slowness)
            shear += table[THICKNESS, layer] * scale * verticals[layer, 0]
            compression += table[THICKNESS, layer] * scale * verticals[layer, 1]
        for layer in range(table.shape[1] - 2, top - 1, -1):
            sizes, direct = _arrivals(table, layer), _read(row, 0, count, shear - compression)
            first, second = _read(row, count, count, shear + compression), _read(row, 2 * count, count, 2 * shear)
            by_shear += sizes[0] * direct[1] + sizes[1] * first[1] + 2 * sizes[2] * second[1]
            by_compression += sizes[1] * first[1] - sizes[0] * direct[1]

            vs, vp = table[VS, layer + 1] + table[VS, layer], table[VP, layer + 1] + table[VP, layer]
            by_faster, by_sum = 4 * (direct[0] + first[0]) + 16 * second[0] / vs, -16 * second[0] / (vs * vs)
            by_denser = (vp + 2 * vs) * first[0] - (vp - 2 * vs) * direct[0] + 16 * second[0]
            by_denser /= table[DENSITY, layer + 1] + table[DENSITY, layer]
            by_sum *= table[VS, layer + 1] - table[VS, layer]
            by[VS, layer + 1] += by_sum + by_faster
            by[VS, layer] += by_sum - by_faster
            by[DENSITY, layer + 1] += by_denser
            by[DENSITY, layer] -= by_denser

            thickness, of_s, of_p = table[THICKNESS, layer] * scale, verticals[layer, 0], verticals[layer, 1]
            by_thickness = by_shear * of_s + by_compression * of_p
            by_vp = -by_compression * thickness * (of_p + slowness**2 / of_p)
            by[THICKNESS, layer] += by_thickness * scale
            by[VS, layer] -= by_shear * thickness * (of_s + slowness**2 / of_s) / table[VS, layer]
            by[VP, layer] += by_vp / table[VP, layer]
            by_factors[0, model] += by_thickness * thickness
            by_factors[1, model] += by_vp
            shear, compression = shear - thickness * of_s, compression - thickness * of_p
    return by_factors
