"""What was understood of a cell, in words, for `bayesseis check`."""

import json
from collections import Counter

import numpy as np

from bayesseis.data.curves import merge_curves
from bayesseis.data.stacking import stack_traces
from bayesseis.io.notes import counted
from bayesseis.survey.cell import Cell
from bayesseis.survey.region import Region
from bayesseis.survey.solve import cell_posterior

_ROTATIONS = {"zr": "radial over vertical", "lqt": "Q over L", "psv": "SV over P"}
_ALWAYS_SHOWN = ("moho", "vpvs", "sediment_thickness", "mantle_vs")


def describe_cell(cell: Cell) -> list[str]:
    """Lines on the data as read, the data as they will be fitted, and the priors."""
    lines = _dispersion_lines(cell) + _rf_lines(cell)
    if not lines:
        lines.append("no data: the result will be the prior")
    if cell.water_depth:
        lines.append(f"water: {cell.water_depth:g} km; depths count from sea level")
    for section in ("earth", "stacking", "noise", "linear", "sampler"):
        if changed := getattr(cell, section).model_dump(mode="json", exclude_defaults=True):
            lines.append(f"[{section}] " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in changed.items()))
    posterior = cell_posterior(cell)
    priors = posterior.prior.priors
    lines.append(f"{posterior.dimension} parameters are sampled")
    for name in dict.fromkeys([*_ALWAYS_SHOWN, *cell.prior]):
        lines.append(f"prior of {name}: {priors.get(name, 'not used, as no data of this cell need it')}")
    return lines


def describe_region(region: Region) -> list[str]:
    """Lines on the grid, on how far each kind of data covers it, and on its best-covered cell."""
    grid, cells = region.grid, region.cells
    heights = [cell.elevation - cell.water_depth for cell in cells]
    lines = [
        f"{grid.rows} x {grid.columns} cells of {grid.spacing:g} degrees, from {cells[0].name} to {cells[-1].name}",
        f"{sum(cell.water_depth > 0 for cell in cells)} are at sea",
        f"elevations from {min(heights):.2f} to {max(heights):.2f} km",
        f"{sum(bool(cell.prior_centres) for cell in cells)} have priors centred on the start model",
    ]
    branches = Counter(branch for cell in cells for branch in {(c.wave, c.kind, c.mode) for c in cell.dispersion})
    for (wave, kind, mode), count in sorted(branches.items()):
        curves = [c for cell in cells for c in cell.dispersion if (c.wave, c.kind, c.mode) == (wave, kind, mode)]
        period, velocity = np.hstack([[c.period, c.velocity] for c in curves])
        lines.append(
            f"{wave.capitalize()} {kind}, mode {mode}: {counted(count, 'cell')}, {period.min():g}-{period.max():g} s, "
            f"{velocity.min():.3f}-{velocity.max():.3f} km/s"
        )
    if count := sum(bool(cell.rf) for cell in cells):
        lines.append(f"smoothed receiver functions: {counted(count, 'cell')}")
    if gravity := region.gravity:
        values, settings = gravity.observed[gravity.fitted], gravity.settings
        lines.append(
            f"gravity: {counted(values.size, 'cell')} fitted, {settings.anomaly} anomaly of {values.min():.1f} to "
            f"{values.max():.1f} mGal at {settings.height:g} km height; "
            f"wavelengths of {settings.band[0]:g}-{settings.band[1]:g} km"
        )
    best = max(cells, key=lambda cell: (len(cell.rf), sum(curve.period.size for curve in cell.dispersion)))
    return [*lines, f"for example, {best.name}:", *(f"  {line}" for line in describe_cell(best))]


def _dispersion_lines(cell: Cell) -> list[str]:
    lines = []
    for data in merge_curves(cell.dispersion, cell.noise):
        pool = [c for c in cell.dispersion if (c.wave, c.kind, c.mode) == (data.wave, data.kind, data.mode)]
        period, velocity, sigma = np.hstack([[c.period, c.velocity, c.sigma] for c in pool])
        stated = sigma[~np.isnan(sigma)]
        errors = f"errors {stated.min():.3g}-{stated.max():.3g} km/s" if stated.size else "no errors stated"
        if 0 < stated.size < sigma.size:
            errors += f", {sigma.size - stated.size} missing"
        lines.append(
            f"{data.labels[0]}: {counted(period.size, 'value')}, {period.min():g}-{period.max():g} s, "
            f"{velocity.min():.3f}-{velocity.max():.3f} km/s, {errors}; fitted at {data.axis.size} periods"
        )
    return lines


def _rf_lines(cell: Cell) -> list[str]:
    if not cell.rf:
        return []
    lines = []
    for gauss in sorted({round(trace.gauss, 2) for trace in cell.rf}, reverse=True):
        slowness = [trace.slowness for trace in cell.rf if round(trace.gauss, 2) == gauss]
        lines.append(
            f"receiver functions: {len(slowness)} with Gaussian a = {gauss:g}, "
            f"slowness {min(slowness):.4f}-{max(slowness):.4f} s/km"
        )
    stacking = stack_traces(cell.rf, cell.stacking)
    if stacking.repeats:
        lines.append(f"{len(stacking.repeats)} left out as the same events at a lower a, or in another rotation")
    if stacking.outliers:
        lines.append(f"{len(stacking.outliers)} left out as outliers: {', '.join(t.source for t in stacking.outliers)}")
    if max(trace.gauss for trace in cell.rf) > 1.01 * stacking.stacks[0].gauss:
        lines.append(
            f"filtered down to a = {stacking.stacks[0].gauss:g}, the most that max_gauss and the sampling allow"
        )
    lines += [
        (f"mean of {stack.origin}" if stack.stations else f"stack of {len(stack.traces)}")
        + f": {_ROTATIONS[stack.rotation]}, a = {stack.gauss:g}, "
        f"slowness {stack.slowness:.4f} s/km, {stack.time[0]:g} to {stack.time[-1]:g} s, "
        + ("unit-area pulse" if stack.calibrated else "amplitude scale inferred")
        for stack in stacking.stacks
    ]
    return lines
