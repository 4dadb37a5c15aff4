"""What was understood of a cell, in words, for `bayesseis check`."""

import json
from collections import Counter

import numpy as np

from bayesseis.data.observations import LONG_PERIOD
from bayesseis.inversion.anisotropy.solve import layer_posteriors, one_layer_only
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import cell_posterior, typical_model
from bayesseis.io.notes import counted
from bayesseis.survey.region.cells import Region
from bayesseis.targets.anisotropy.reduction import POOR, average_set
from bayesseis.targets.dispersion.curves import merge_curves
from bayesseis.targets.rf.stacking import stack_traces

_ROTATIONS = {"zr": "radial over vertical", "lqt": "Q over L", "psv": "SV over P"}
_ALWAYS_SHOWN = ("moho", "vpvs", "sediment_thickness", "mantle_vs")


def describe_cell(cell: Cell) -> list[str]:
    """Lines on the data as read, the data as they will be fitted, and the priors."""
    lines = _dispersion_lines(cell) + _rf_lines(cell) + _anisotropy_lines(cell)
    if not lines:
        lines.append("no data: the result will be the prior")
    if cell.water_depth:
        lines.append(f"water: {cell.water_depth:g} km; depths count from sea level")
    for section in ("earth", "anisotropy", "stacking", "noise", "linear", "sampler"):
        if changed := getattr(cell, section).model_dump(mode="json", exclude_defaults=True):
            lines.append(f"[{section}] " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in changed.items()))
    posterior = cell_posterior(cell)
    priors, shown = posterior.prior.priors, _ALWAYS_SHOWN * (cell.sees_velocity or not cell.has_data)
    lines += [f"{posterior.dimension} parameters are sampled"] if shown else ["no datum sees Vs or the Moho"]
    if cell.sees_anisotropy:
        compared = layer_posteriors(cell, typical_model(posterior))
        priors = {**priors, **compared[max(compared)].priors}
        lines.append(f"numbers of anisotropic layers compared: {', '.join(map(str, compared))}")
    for name in dict.fromkeys([*shown, *(name for name in priors if name.startswith("radial")), *cell.prior]):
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
    if count := sum(bool(cell.azimuthal) for cell in cells):
        lines.append(f"2-psi terms: {counted(count, 'cell')}")
    if count := sum(bool(cell.splitting) for cell in cells):
        total = sum(len(cell.splitting) for cell in cells)
        lines.append(f"splitting: {counted(total, 'measurement')} in {counted(count, 'cell')}")
    if gravity := region.gravity:
        values, settings = gravity.observed[gravity.fitted], gravity.settings
        lines.append(
            f"gravity: {counted(values.size, 'cell')} fitted, {settings.anomaly} anomaly of {values.min():.1f} to "
            f"{values.max():.1f} mGal at {settings.height:g} km height; "
            f"wavelengths of {settings.band[0]:g}-{settings.band[1]:g} km"
        )
    best = max(cells, key=lambda cell: (len(cell.rf), sum(c.period.size for c in cell.dispersion), len(cell.splitting)))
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


def _anisotropy_lines(cell: Cell) -> list[str]:
    lines = [
        f"2-psi terms, mode {each.mode}: {counted(each.period.size, 'period')}, {each.period.min():g}-"
        f"{each.period.max():g} s, up to {np.hypot(*each.terms).max():.1%} of the velocity"
        for each in cell.azimuthal
    ]
    if not cell.splitting:
        return lines
    names = ("polarisation", "dt", "null", "intensity", "period", "poor")
    direction, dt, null, intensity, period, poor = np.array([[getattr(m, n) for m in cell.splitting] for n in names])
    counts = {"split": np.isfinite(dt).sum(), "null": null.sum(), "intensity value": np.isfinite(intensity).sum()}
    line = "splitting: " + ", ".join(counted(int(count), noun) for noun, count in counts.items() if count)
    lines.append(line + (f"; delays {np.nanmin(dt):g}-{np.nanmax(dt):g} s" if counts["split"] else ""))
    if (known := np.isfinite(direction)).any():
        stated = period[known & (period < LONG_PERIOD)]
        periods = "long periods"
        if stated.size:
            periods = "-".join(f"{value:.3g}" for value in sorted({stated.min(), stated.max()})) + " s"
        sectors = np.unique(direction[known] % 90 // 10).size
        lines.append(f"their back-azimuths, modulo 90°, reach {sectors} of 9 sectors; predicted at {periods}")
    if averages := average_set(cell.splitting, cell.noise):
        lines.append(f"{(~known).sum()} without a back-azimuth make {counted(averages.null.size, 'station average')}")
    if poor.any():
        lines.append(f"{poor.sum():g} are graded poor, and have {POOR:g} times their errors")
    if reason := one_layer_only(cell):
        lines.append(reason)
    if not cell.azimuthal:
        lines.append("without 2-psi terms, the anisotropy's depth and strength follow from the prior")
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
