"""The costs of stacks from fewer frequencies in single precision, and their derivatives."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from bayesseis._types import Floats, Singles
from bayesseis.earth.model import THICKNESS, VP, ModelBatch
from bayesseis.forward.receiver_function import RoughRatios
from bayesseis.targets.rf.noise import StackSet
from bayesseis.targets.rf.recording import VP_POWER, as_recorded, is_turned, rotation, seen
from bayesseis.targets.rf.stacking import Stack
from bayesseis.targets.sketch import Sketch, Slopes, Values

_NUDGE = 3e-3  # relative


class StackCosts:
    """From whitened residuals (datum, model), under each model's own noise."""

    def __init__(self, data: StackSet) -> None:
        self._noises = f"noise_{data.name}", f"{data.name}_coda", f"{data.name}_baseline"
        self._shares = np.column_stack([np.ones(data.size), data.coda_shares, data.baseline_shares]).astype("f4")

    def _sizes(self, values: Values) -> Singles:
        scale, coda, baseline = (values[name] for name in self._noises)
        return np.array([scale, scale * coda, baseline], dtype=np.float32) ** 2

    def variances(self, values: Values) -> Singles:
        return self._shares @ self._sizes(values)

    def __call__(self, residuals: Singles, values: Values) -> Iterable[Floats]:
        variances = self.variances(values)
        return [0.5 * (residuals * residuals / variances + np.log(variances)).sum(axis=0)]

    def pulls(self, residuals: Singles, values: Values, slopes: Slopes) -> Singles:
        """The derivatives by the residuals. Those by the noise are added to `slopes`."""
        precisions = 1 / (self._shares @ (sizes := self._sizes(values)))
        pulls = residuals * precisions
        events, coda, baseline = sizes * (self._shares.T @ (precisions - pulls * pulls))
        for name, slope in zip(self._noises, (events + coda, coda, baseline), strict=True):
            slopes.values[name] += slope / values[name]
        return np.asarray(pulls, dtype=np.float32)


class StackSketch(Sketch):
    def __init__(
        self, data: StackSet, grids: Floats, transform: Singles, misfits_of: Callable[[Floats, Values], Floats]
    ) -> None:
        """`transform` takes the ratios of `RoughRatios` on these grids to the whitened trace, then to its late part."""
        self._stacks, self._grids, self._transform = data.stacks, grids, transform
        self._name, self._gain, self._costs = data.name, f"{data.name}_late_gain", StackCosts(data)
        self._offsets, self._misfits_of = np.zeros((data.size, 1), dtype=np.float32), misfits_of

    def match(self, earths: ModelBatch, values: Values, residuals: Floats) -> None:
        """Add what it typically lacks of these exact residuals."""
        self._offsets += np.median(residuals.T - self.residuals(earths, values), axis=1, keepdims=True)

    def residuals(self, earths: ModelBatch, values: Values) -> Singles:
        """(datum, model)."""
        return self._residuals(RoughRatios(seen(earths, values, self._name), self._grids).ratios, values)[0]

    def _parts(self, rows: Singles) -> Iterator[tuple[Stack, Singles]]:
        """Views (real or imaginary, frequency, model)."""
        parts: Sequence[Singles] = np.split(rows, 2 * np.cumsum(self._grids[:-1, 3]).astype(int))
        return ((stack, part.reshape(2, -1, rows.shape[1])) for stack, part in zip(self._stacks, parts, strict=True))

    def _residuals(self, ratios: Singles, values: Values) -> tuple[Singles, Singles]:
        """(datum, model), and the late part of the prediction. It leaves the ratios as they are recorded."""
        for stack, part in self._parts(ratios):
            as_recorded(part, stack, values)
        whole, late = np.split(self._transform @ ratios, 2)
        return whole + late * (values[self._gain] - 1).astype(np.float32) + self._offsets, late

    def costs(self, earths: ModelBatch, values: Values) -> Iterable[Floats]:
        return self._costs(self.residuals(earths, values), values)

    def misfits(self, earths: ModelBatch, values: Values) -> Floats:
        return self._misfits_of(self.residuals(earths, values).T.astype(float, "C"), values)

    def add_slopes(self, earths: ModelBatch, values: Values, slopes: Slopes) -> None:
        rough = RoughRatios(tables := seen(earths, values, self._name), self._grids)
        residuals, late = self._residuals(recorded := rough.ratios.copy(), values)
        pulls = self._costs.pulls(residuals, values, slopes)
        slopes.values[self._gain] += (pulls * late).sum(axis=0)

        weights = self._transform.T @ np.vstack([pulls, pulls * (values[self._gain] - 1).astype(np.float32)])
        for (stack, part), (_, before), (_, after) in zip(
            *map(self._parts, (weights, rough.ratios, recorded)), strict=True
        ):
            _unrecord(part, before, after, stack, values, slopes)
        by_tables = rough.slopes(weights)
        for row, name, power in (
            (VP, f"{self._name}_delay_factor", VP_POWER),
            (THICKNESS, f"{self._name}_depth_factor", 1.0),
        ):
            slopes.values[name] += power * np.einsum("nl,nl->n", by_tables[:, row], tables[:, row]) / values[name]
            by_tables[:, row] *= values[name][:, None] ** power
        (slopes.tables if slopes.sharp is None else slopes.sharp)[:, :, : tables.shape[2]] += by_tables


def _unrecord(weights: Singles, before: Singles, after: Singles, stack: Stack, values: Values, slopes: Slopes) -> None:
    """Turn derivatives by the recorded ratios into those by radial over vertical, in place."""
    surface, scale = f"{stack.prefix}_rotation_vs", f"{stack.prefix}_amplitude"
    if stack.rotation != "zr" and stack.incidence is None:
        vs, nudged = values[surface], before.copy()
        as_recorded(nudged, stack, {**values, surface: vs * (1 + _NUDGE)})
        slopes.values[surface] += np.einsum("pfn,pfn->n", weights, nudged - after) / (_NUDGE * vs)
    if not stack.calibrated:
        slopes.values[scale] += np.einsum("pfn,pfn->n", weights, after) / values[scale]
        weights *= values[scale].astype(np.float32)
    if is_turned(stack):
        a, b, c, d = (np.asarray(term, dtype=np.float32) for term in rotation(stack, values))
        below, beside = c * before[0] + d, c * before[1]
        size = (a * d - b * c) / (below * below + beside * beside) ** 2
        real, imaginary = (below * below - beside * beside) * size, 2 * below * beside * size
        weights[:] = weights[0] * real - weights[1] * imaginary, weights[1] * real + weights[0] * imaginary
