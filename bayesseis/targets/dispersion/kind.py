"""Dispersion as a data type."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesseis._style import period_axis
from bayesseis.data.observations import (
    Curve,
)
from bayesseis.errors import InputError
from bayesseis.io.dispersion.overlap import note_disagreement
from bayesseis.io.notes import Notes, counted
from bayesseis.targets.dispersion import files
from bayesseis.targets.dispersion.curves import merge_curves
from bayesseis.targets.dispersion.target import CURVE_NOISE, RADIAL, CurveTarget
from bayesseis.targets.kind import DataKind, Observations
from bayesseis.targets.panels import Series, key, one_panel
from bayesseis.targets.settings import Reduction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BRANCHES = 24  # distinct wave, kind and mode in a cell
_NOISE = {f"noise_{wave}_{kind}": CURVE_NOISE for wave in ("rayleigh", "love") for kind in ("phase", "group")}


def _targets(data: Observations, settings: Reduction) -> list[CurveTarget]:
    radial = len({curve.wave for curve in data["dispersion"]}) == 2
    return [CurveTarget(merged, radial) for merged in merge_curves(data["dispersion"], settings.noise)]


def _review(data: Observations, notes: Notes) -> None:
    if (count := len({(curve.wave, curve.kind, curve.mode) for curve in data["dispersion"]})) > MAX_BRANCHES:
        problem = f"{count} combinations of wave, type and mode are over the limit of {MAX_BRANCHES}"
        raise InputError(f"{problem}; keep the lowest, as with where = {{ mode = [0, 1, 2] }}")
    note_disagreement(data["dispersion"], notes)


def _describe(data: Observations, settings: Reduction) -> list[str]:
    lines = []
    for merged in merge_curves(data["dispersion"], settings.noise):
        pool = [c for c in data["dispersion"] if (c.wave, c.kind, c.mode) == (merged.wave, merged.kind, merged.mode)]
        period, velocity, sigma = np.hstack([[c.period, c.velocity, c.sigma] for c in pool])
        stated = sigma[~np.isnan(sigma)]
        errors = f"errors {stated.min():.3g}-{stated.max():.3g} km/s" if stated.size else "no errors stated"
        if 0 < stated.size < sigma.size:
            errors += f", {sigma.size - stated.size} missing"
        lines.append(
            f"{merged.labels[0]}: {counted(period.size, 'value')}, {period.min():g}-{period.max():g} s, "
            f"{velocity.min():.3f}-{velocity.max():.3f} km/s, {errors}; fitted at {counted(merged.axis.size, 'period')}"
        )
    return lines


def _describe_grid(cells: Sequence[Observations]) -> list[str]:
    lines = []
    branches = Counter(branch for cell in cells for branch in {(c.wave, c.kind, c.mode) for c in cell["dispersion"]})
    for (wave, kind, mode), count in sorted(branches.items()):
        curves = [c for cell in cells for c in cell["dispersion"] if (c.wave, c.kind, c.mode) == (wave, kind, mode)]
        period, velocity = np.hstack([[c.period, c.velocity] for c in curves])
        lines.append(
            f"{wave.capitalize()} {kind}, mode {mode}: {counted(count, 'cell')}, {period.min():g}-{period.max():g} s, "
            f"{velocity.min():.3f}-{velocity.max():.3f} km/s"
        )
    return lines


def _along(series: list[Series]) -> list[Series]:
    """The waves of soil are known by their frequency, and in m/s."""
    is_soil = max(each.x.max() for each in series) < 1
    return [each.converted(1 / each.x, 1000.0) for each in series] if is_soil else series


def _draw(axes: "Axes", series: list[Series]) -> None:
    is_soil = series[0].y.max() > 20
    for number, each in enumerate(series):
        each.draw_data(axes, each.label, number)
        each.draw_predictions(axes, labelled=not number)
    # Every prediction is in view, and every datum but those whose errors make them worthless.
    predicted = [line.get_ydata() for line in axes.lines if line.get_linestyle() != "None"]
    shown = np.concatenate([*(each.y[each.sigma < 0.1 * each.y] for each in series), *predicted])
    period_axis(axes)
    shown = shown if np.isfinite(shown).any() else series[0].y
    margin = 0.04 * np.nanmax(shown)
    axes.set(
        ylabel=f"velocity ({'m/s' if is_soil else 'km/s'})", ylim=(np.nanmin(shown) - margin, np.nanmax(shown) + margin)
    )
    if is_soil:
        axes.set_xlabel("frequency (Hz)")
    key(axes)


DISPERSION = DataKind(
    key="dispersion",
    observations={"dispersion": Curve},
    priors=RADIAL | _NOISE,
    targets=_targets,
    entry=files.DispersionEntry,
    read=files.read_cell,
    grid_entry=files.MapEntry,
    read_grid=files.read_grid,
    describe=_describe,
    describe_grid=_describe_grid,
    panels=one_panel("dispersion", _draw, _along),
    review=_review,
    most_nuisance=len(RADIAL),
    summarised=RADIAL,
    by_mode=_NOISE,
    outline=lambda data: frozenset((c.wave, c.kind, c.mode, c.period.max()) for c in data["dispersion"]),
)
