"""A velocity map with its errors, its paths, its resolution tests and its L-curve."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.linear.resolution import LCurve
from bayesseis.report.chart import Chart
from bayesseis.report.plate import colour_bar, scale_for
from bayesseis.report.style import LINEAR, POSTERIOR
from bayesseis.results.places import Places


def plot_surface_map(
    title: str, grid: Grid, cells: Mapping[str, Floats], curve: LCurve | None, factor: float, path: Path
) -> None:
    chart = Chart(Places(grid.lat, grid.lon, grid, np.arange(grid.size)), [])
    figure, panels = chart.figure(6)
    shown = (
        (cells["velocity"], "velocity", "velocity (km/s)", None),
        (cells["sigma"], "uncertainty", "its standard error (km/s)", None),
        (np.where(cells["paths"] > 0, cells["paths"], np.nan), "plenty", "paths through the cell", None),
        (
            cells["checkerboard_recovered"],
            "difference",
            "recovered of a ±5 % checkerboard, with noise (%)",
            (-8.0, 8.0),
        ),
        (cells["spike_recovered"], "difference", "recovered of single cells 5 % fast (%)", (-8.0, 8.0)),
    )
    for axes, (values, kind, label, limits) in zip(panels, shown, strict=False):
        scale = scale_for(values.ravel(), kind, limits)
        if kind == "difference":
            scale.set_cmap(scale.cmap.reversed(scale.cmap.name))  # fast is blue
        chart.draw(axes, values.ravel(), scale)
        colour_bar(axes, scale, label)
    panels[-1].remove()
    if curve:
        axes = figure.add_subplot(panels[-1].get_subplotspec())
        axes.set_box_aspect(min(chart.aspect, 1.5))
        draw_l_curve(axes, curve, factor)
    figure.suptitle(title)
    figure.savefig(path, format="png", dpi=130)


def draw_l_curve(axes: Axes, curve: LCurve, used: float) -> None:
    """Each point is labelled with its factor."""
    axes.plot(curve.misfit, curve.roughness, ".-", color="0.4")
    for point, factor in zip(zip(curve.misfit, curve.roughness, strict=True), curve.factors, strict=True):
        axes.annotate(
            f"{factor:g}" if factor >= 1 else f"1/{1 / factor:g}", point, (5, 3), textcoords="offset points", size=7
        )
    for factor, label, style in (
        (used, "used", {"color": POSTERIOR}),
        (curve.corner, "corner", {"mec": LINEAR, "mfc": "none", "ms": 11}),
    ):
        place = (np.interp(np.log(factor), np.log(curve.factors), norm) for norm in (curve.misfit, curve.roughness))
        axes.plot(*place, "o", label=label, **style)  # type: ignore[arg-type]
    axes.set(xscale="log", yscale="log", xlabel="misfit, at so many times the smoothing", ylabel="roughness")
    for axis, norm in ((axes.xaxis, curve.misfit), (axes.yaxis, curve.roughness)):
        axis.set(major_formatter=FormatStrFormatter("%.3g"), minor_formatter=NullFormatter())
        axis.set_ticks(np.geomspace(*np.maximum([norm.min(), norm.max()], 1e-12), 4))
    axes.legend(frameon=False, fontsize=8)
