"""Ellipticity as a data type."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesseis._style import period_axis
from bayesseis.data.observations import Ellipticity
from bayesseis.io.notes import counted
from bayesseis.targets.dispersion.target import CURVE_NOISE
from bayesseis.targets.hv import files
from bayesseis.targets.hv.target import EllipticityTarget, ellipticity_set
from bayesseis.targets.kind import DataKind, Observations
from bayesseis.targets.panels import Series, key, one_panel
from bayesseis.targets.settings import Reduction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = np.array([0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.5, 2, 3, 5, 10])


def _span(curves: Sequence[Ellipticity]) -> str:
    period, angle = np.hstack([[each.period, each.angle] for each in curves])
    ratio = np.tan(np.radians(angle))
    return f"{period.min():g}-{period.max():g} s, ratios of {ratio.min():.2f}-{ratio.max():.2f}"


def _describe(data: Observations, settings: Reduction) -> list[str]:
    count, merged = sum(each.period.size for each in data["hv"]), ellipticity_set(data["hv"], settings.noise)
    lines = [
        f"Rayleigh H/V: {counted(count, 'value')}, {_span(data['hv'])}; fitted at {counted(merged.axis.size, 'period')}"
    ]
    if merged.axis.min() < 2:
        lines.append("H/V must be of Rayleigh waves alone: the spectral ratio of noise (HVSR) is another quantity")
    if not data["dispersion"]:
        lines.append("H/V sees contrasts and travel times, so without dispersion the velocities rest on the prior")
    return lines


def _describe_grid(cells: Sequence[Observations]) -> list[str]:
    return [f"Rayleigh H/V: {counted(len(cells), 'cell')}, {_span([c for cell in cells for c in cell['hv']])}"]


def _along(series: list[Series]) -> list[Series]:
    """The waves of soil are known by their frequency."""
    return [each._replace(x=1 / each.x) if each.x.max() < 1 else each for each in series]


def _draw(axes: "Axes", series: list[Series]) -> None:
    """The axis is even in the angle, and is marked in H/V."""
    (each,) = series
    is_soil = each.data[each.data.dims[0]].max() < 1
    each.draw_data(axes, each.label)
    each.draw_predictions(axes, labelled=True)
    period_axis(axes)
    low, high = np.clip(axes.get_ylim(), 0, 90)
    ticks = _TICKS[:: 1 + (high - low > 40)]
    axes.set_yticks(np.degrees(np.arctan(ticks)), [f"{tick:g}" for tick in ticks])
    axes.set(ylabel="H/V", ylim=(low, high), xlabel="frequency (Hz)" if is_soil else axes.get_xlabel())
    key(axes)


ELLIPTICITY = DataKind(
    key="hv",
    observations={"hv": Ellipticity},
    priors={"noise_ellipticity": CURVE_NOISE},
    targets=lambda data, settings: [EllipticityTarget(ellipticity_set(data["hv"], settings.noise))],
    entry=files.HVEntry,
    read=files.read_cell,
    grid_entry=files.HVMapEntry,
    read_grid=files.read_grid,
    describe=_describe,
    describe_grid=_describe_grid,
    panels=one_panel("hv", _draw, _along),
    outline=lambda data: bool(data["hv"]),
    sees_density=True,
)
