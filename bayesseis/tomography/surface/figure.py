"""A velocity map with its errors, its paths, its resolution tests and its L-curve."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.io.figures import save
from bayesseis.linear.resolution import LCurve
from bayesseis.report.plate import colour_bar, scale_for
from bayesseis.report.resolution_figure import draw_recovered, grid_chart, l_curve_for


def plot_surface_map(
    title: str, grid: Grid, cells: Mapping[str, Floats], curve: LCurve, factor: float, path: Path
) -> None:
    chart = grid_chart(grid)
    figure, panels = chart.figure(6)
    shown = (
        (cells["velocity"], "velocity", "velocity (km/s)"),
        (cells["sigma"], "uncertainty", "its standard error (km/s)"),
        (np.where(cells["paths"] > 0, cells["paths"], np.nan), "plenty", "paths through the cell"),
    )
    for axes, (values, kind, label) in zip(panels, shown, strict=False):
        scale = scale_for(values.ravel(), kind)
        chart.draw(axes, values.ravel(), scale)
        colour_bar(axes, scale, label)
    draw_recovered(
        chart, panels[3], cells["checkerboard_recovered"].ravel(), "recovered of a ±5 % checkerboard, with noise (%)"
    )
    draw_recovered(chart, panels[4], cells["spike_recovered"].ravel(), "recovered of single cells 5 % fast (%)")
    l_curve_for(panels[5], chart, curve, factor)
    figure.suptitle(title)
    save(figure, path)
