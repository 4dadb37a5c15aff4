"""The figure of one cell: its Earth beside its data and their predictions."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from bayesseis.errors import InputError
from bayesseis.io.figures import save
from bayesseis.report.canvas import Canvas, Drawn, Span, checked_span
from bayesseis.report.plate import WIDTH, letter
from bayesseis.report.profile_panels import earth_panels
from bayesseis.results.store.summary_file import likely_isotropic, own_facts
from bayesseis.targets.kinds import KINDS
from bayesseis.targets.panels import Groups, Panel, draw_values, families, one_panel

_CURVES, _STRIP, _TRACE, _FABRIC = 2.5, 0.8, 0.4, 2.9  # inches high: of a panel, its residuals, a trace, anisotropy
_WIDTHS = {"profile": 3.6, "interfaces": 0.8, "moho": 0.9, "layers": 1.2}
_LAYERS = {"p_isotropic": "no layer", "p_one_layer": "one", "p_plunging": "of which plunging", "p_two_layers": "two"}


def plot_cell(name: str, summary: Mapping[str, Any], groups: Groups, path: Path) -> None:
    save(cell_figure(name, summary, groups, Canvas(kind=Figure)), path)


def cell_figure(
    name: str,
    summary: Mapping[str, Any],
    groups: Groups,
    canvas: Canvas,
    depths: Span | None = None,
    times: Span | None = None,
    *,
    for_paper: bool = False,
) -> Drawn:
    """For a paper its panels are lettered, and its title has no warnings."""
    depths, times = checked_span("depths", depths, "km"), checked_span("times", times, "s")
    known = {"anisotropy", *(kind.key for kind in KINDS)}
    drawers = [kind.panels for kind in KINDS if kind.sees_velocity]
    drawers += [one_panel(family, draw_values) for family in families(groups) if family not in known]
    fits = [panel for drawer in drawers for panel in drawer(groups)]
    fabric = [panel for kind in KINDS if not kind.sees_velocity for panel in kind.panels(groups)]
    is_crust = summary.get("parameterisation") in (None, "crust", "smooth")
    earth = list(earth_panels(groups, is_crust, depths)) if fits or not fabric else []
    offered = [panel.name for panel in (*earth, *fits, *fabric)] + ["residuals"] * any(each.residuals for each in fits)
    chosen = canvas.chosen(offered)
    if chosen == ["residuals"]:
        raise InputError('residuals go with their data; name those too, as in panels=["rf", "residuals"] with fig')
    earth, fits, fabric = ([panel for panel in own if panel.name in chosen] for own in (earth, fits, fabric))
    fits = fits if "residuals" in chosen else [panel._replace(residuals=None) for panel in fits]
    if canvas.ax:
        _draw((*earth, *fits, *fabric)[0], canvas.ax, times)
        return canvas.ax

    upper = max(
        sum(map(_height, fits)), 4.5 * any(panel.name in _WIDTHS for panel in earth) + 1.9 * (len(earth) > 3), 3.0
    )
    heights = [upper] * bool(earth or fits) + [_FABRIC] * math.ceil(len(fabric) / 2)
    width = WIDTH if (earth and fits) or len(fabric) > 1 else 6.0
    figure = canvas.figure((width, sum(heights) + 0.7))
    rows, lettered = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).ravel()), list[Axes]()
    if earth or fits:
        ratios = [0.4] * bool(earth) + [0.6] * bool(fits)
        sides = rows.pop(0).subfigures(1, len(ratios), squeeze=False, width_ratios=ratios).ravel()
        lettered += _draw_earth(sides[0], earth, upper) if earth else []
        lettered += _draw_fits(sides[-1], fits, times) if fits else []
    for row, first in zip(rows, range(0, len(fabric), 2), strict=True):
        for column, panel in enumerate(pair := fabric[first : first + 2]):
            lettered.append(_draw(panel, row.add_subplot(1, len(pair), column + 1)))
    letter(lettered if for_paper and len(lettered) > 1 else [])
    figure.suptitle(_title(name, summary, int(12 * width), not for_paper), parse_math=False, fontsize=10)
    return figure


def _draw(panel: Panel, axes: Axes, times: Span | None = None) -> Axes:
    panel.draw(axes)
    if panel.traces and times:
        axes.set_xlim(times)
    return axes


def _height(panel: Panel) -> float:
    if panel.traces:
        return (
            1.7
            + _TRACE * panel.traces
            + (0.3 + 0.6 * _TRACE * panel.traces + 0.3) * bool(panel.residuals and panel.traces <= 6)
        )
    return _CURVES + _STRIP * bool(panel.residuals)


def _draw_earth(figure: SubFigure, panels: list[Panel], height: float) -> list[Axes]:
    """Those over depth stand side by side, above the other. Beside many data they leave the bottom free."""
    beside, below = ([panel for panel in panels if (panel.name in _WIDTHS) == side] for side in (True, False))
    heights = [min(height - 1.9 * len(below), 7.0)] * bool(beside) + [1.9] * len(below)
    heights += [height - sum(heights)] * (height > sum(heights) + 0.5 and bool(beside))
    widths = [_WIDTHS[panel.name] for panel in beside] or [1.0]
    grid, drawn = figure.add_gridspec(len(heights), len(widths), height_ratios=heights, width_ratios=widths), []
    for column, panel in enumerate(beside):
        drawn.append(axes := _draw(panel, figure.add_subplot(grid[0, column])))
        if column and panel.name != "layers":
            axes.sharey(drawn[0])
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
    return drawn + [_draw(panel, figure.add_subplot(grid[int(bool(beside)), :])) for panel in below]


def _draw_fits(figure: SubFigure, panels: list[Panel], times: Span | None) -> list[Axes]:
    """Residuals lie under their data, or beside them if there are many traces."""
    parts, drawn = figure.subfigures(len(panels), squeeze=False, height_ratios=list(map(_height, panels))).ravel(), []
    for part, panel in zip(parts, panels, strict=True):
        if panel.residuals is None:
            drawn.append(_draw(panel, part.add_subplot(), times))
            continue
        if panel.traces > 6:
            other, axes = part.subplots(1, 2, sharex=True, sharey=True, width_ratios=[2, 3])
        else:
            share = 0.6 if panel.traces else 0.38
            axes, other = part.subplots(2, sharex=True, height_ratios=[1, share])
        panel.residuals(other)
        drawn.append(_draw(panel, axes, times))
        if panel.traces > 6:
            axes.set_ylabel("")
            other.set_ylabel("residuals (left) and stacks (1/s), offset")
        else:
            other.set_xlabel(axes.get_xlabel(), parse_math=False)
            axes.set_xlabel("")
    return drawn


def _title(name: str, summary: Mapping[str, Any], width: int, warnings: bool) -> str:
    title = f"{name}: {summary['status']}" if warnings or summary["status"] != "converged" else name
    if "moho_median" in summary:
        title += "   Moho {moho_median:.1f} km (90 %: {moho_q05:.1f}-{moho_q95:.1f})".format(**summary)
    if "vpvs_median" in summary:
        title += "   Vp/Vs {vpvs_median:.2f} ({vpvs_q05:.2f}-{vpvs_q95:.2f})".format(**summary)
    if np.isfinite(summary.get("rf_variance_explained", np.nan)):
        explained = "RF variance explained {rf_variance_explained:.2f}".format(**summary)
        title += "   " + explained.replace(" ", "\N{NO-BREAK SPACE}")
    lines = [title, "   ".join(f"{label}: {text}" for label, text in own_facts(summary).items())]
    if "phi_median" in summary:
        net = "fast {phi_median:.0f}° ({phi_q05:.0f} to {phi_q95:.0f})"
        net += " if there is a layer" * likely_isotropic(summary)
        net += "   delay {dt_median:.2f} s ({dt_q05:.2f}-{dt_q95:.2f})"
        chances = [f"{words} {summary[key]:.2f}" for key, words in _LAYERS.items() if key in summary]
        lines.append(f"{net.format(**summary)}   probability of {', '.join(chances)}")
    lines += [str(summary[key]) for key in ("reason", "warnings") if warnings and summary.get(key)]
    return "\n".join(textwrap.fill(line, width, max_lines=3) for line in lines if line)
