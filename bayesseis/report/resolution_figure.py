"""Resolution tests of any linear problem: recovered patterns on maps or against depth, and the L-curve."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullLocator

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.io.figures import save
from bayesseis.linear.resolution import LCurve
from bayesseis.report.chart import Chart
from bayesseis.report.plate import scale_for
from bayesseis.results.places import Places


def grid_chart(grid: Grid) -> Chart:
    return Chart(Places.of_grid(grid), [])


def draw_recovered(chart: Chart, axes: Axes, percent: Floats, label: str) -> None:
    scale = scale_for(percent, "difference", (-8.0, 8.0))
    scale.set_cmap(scale.cmap.reversed(scale.cmap.name))  # fast is blue
    chart.show(axes, percent, scale, label)


def l_curve_for(panel: Axes, chart: Chart, curve: LCurve, used: float) -> None:
    """In place of a map."""
    figure, place = panel.figure, panel.get_subplotspec()
    assert place is not None
    panel.remove()
    axes = figure.add_subplot(place)
    axes.set_box_aspect(min(chart.aspect, 1.5))
    draw_l_curve(axes, curve, used)


def draw_l_curve(axes: Axes, curve: LCurve, used: float) -> None:
    """Each point is labelled with its factor."""
    axes.plot(curve.misfit, curve.roughness, ".-", color="0.4")
    for misfit, roughness, factor in zip(curve.misfit, curve.roughness, curve.factors, strict=True):
        label = f"{factor:g}" if factor >= 1 else f"1/{1 / factor:g}"
        axes.annotate(label, (misfit, roughness), (6, 1), textcoords="offset points", size=7)
    for factor, label, colour, face in ((used, "used", POSTERIOR, POSTERIOR), (curve.corner, "corner", LINEAR, "none")):
        x, y = (np.interp(np.log(factor), np.log(curve.factors), norm) for norm in (curve.misfit, curve.roughness))
        axes.plot(x, y, "o", label=label, color=colour, markerfacecolor=face, markersize=11 if face == "none" else 6)
    axes.set(xscale="log", yscale="log", xlabel="misfit", ylabel="roughness")
    axes.margins(0.1)
    for axis, norm in ((axes.xaxis, curve.misfit), (axes.yaxis, curve.roughness)):
        axis.set(major_formatter=FormatStrFormatter("%.3g"), minor_locator=NullLocator())
        axis.set_ticks(np.geomspace(max(norm.min(), 1e-12), max(norm.max(), 1e-12), 4))
    axes.legend(frameon=False, fontsize=8, title="times the regularisation", title_fontsize=8)


def plot_grid_tests(grid: Grid, tests: xr.Dataset, depths: Floats, curve: LCurve, path: Path) -> None:
    chart = grid_chart(grid)
    figure, panels = chart.figure(depths.size + 1)
    for axes, depth in zip(panels, depths, strict=False):
        layer = tests["checkerboard_recovered"].sel(depth=depth, method="nearest")
        draw_recovered(chart, axes, layer.to_numpy(), f"recovered of ±5 % in Vs at {float(layer['depth']):.0f} km (%)")
    l_curve_for(panels[-1], chart, curve, 1.0)
    save(figure, path)


def plot_profile_tests(name: str, tests: xr.Dataset, curve: LCurve, path: Path) -> None:
    figure = Figure(figsize=(10, 5), layout="constrained")
    *profiles, last = figure.subplots(1, 3)
    depth = tests["depth"].to_numpy()
    edges = np.concatenate([[0], 0.5 * (depth[1:] + depth[:-1]), depth[-1:]])
    for axes, test in zip(profiles, ("checkerboard", "spike"), strict=True):
        for suffix, label, colour in (("", "pattern", "0.6"), ("_recovered", "recovered", LINEAR)):
            axes.stairs(tests[test + suffix], edges, orientation="horizontal", baseline=None, color=colour, label=label)
        axes.set_yscale("function", functions=(np.sqrt, np.square))
        axes.set(
            xlabel="change of Vs (%)",
            ylabel="depth (km)",
            title=test,
            yticks=[0, 5, 15, 30, 50, 100, 200, 300],
            ylim=(350, 0),
        )
    profiles[-1].legend(frameon=False, loc="lower right")
    draw_l_curve(last, curve, 1.0)
    figure.suptitle(name, parse_math=False)
    save(figure, path)
