"""The figure of one cell: Vs with depth, the Moho, and data against predictions."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure, SubFigure

from bayesseis._style import LINEAR, METRES_TO, POSTERIOR, save
from bayesseis._types import Floats, Ints
from bayesseis.report.plate import letter
from bayesseis.results.store.summary_file import likely_isotropic, own_facts
from bayesseis.targets.kinds import KINDS
from bayesseis.targets.panels import Groups, Panel, draw_values, families, one_panel

_PANEL_HEIGHT = 3.4  # inches
_LAYERS = {"p_isotropic": "no layer", "p_one_layer": "one", "p_plunging": "of which plunging", "p_two_layers": "two"}


def plot_cell(name: str, summary: Mapping[str, Any], groups: Groups, path: Path) -> None:
    """Write the cell's figure as a PNG."""
    save(cell_figure(name, summary, groups), path)


def cell_figure(
    name: str, summary: Mapping[str, Any], groups: Groups, kind: type[Figure] = Figure, *, for_paper: bool = False
) -> Figure:
    """For a paper it is smaller, so that its lettering prints larger, and its title has no warnings."""
    known = {"anisotropy", *(kind.key for kind in KINDS)}
    drawers = [kind.panels for kind in KINDS if kind.sees_velocity]
    drawers += [one_panel(family, draw_values) for family in families(groups) if family not in known]
    fits = [panel for drawer in drawers for panel in drawer(groups)]
    panels = [panel for kind in KINDS if not kind.sees_velocity for panel in kind.panels(groups)]
    heights = [max(7.0, 2.8 * len(fits))] * bool(fits or not panels) + [_PANEL_HEIGHT] * math.ceil(len(panels) / 2)
    width = 12 if fits or len(panels) > 1 else 6 + 2 * len(panels)
    scale = 0.8 if for_paper else 1.0
    figure = kind(figsize=(scale * width, scale * (sum(heights) + 0.6 * bool(panels))), layout="constrained")
    rows = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).ravel())
    if fits or not panels:
        _draw_velocity(rows.pop(0), fits, groups, summary.get("parameterisation") in (None, "crust", "smooth"))
    for row, first in zip(rows, range(0, len(panels), 2), strict=True):
        for column, draw in enumerate(pair := panels[first : first + 2]):
            draw(row.add_subplot(1, len(pair), column + 1))
    if for_paper:
        letter(axes for axes in figure.axes if axes.get_label() != "<colorbar>")
    figure.suptitle(_title(name, summary, int(10.4 * scale * width), not for_paper), parse_math=False, fontsize=11)
    return figure


def _draw_velocity(figure: SubFigure, fits: list[Panel], groups: Groups, is_crust: bool) -> None:
    has_moho = any(
        np.isfinite(groups[name].get("moho", np.nan)).any() for name in ("posterior", "linear") if name in groups
    )
    has_interfaces, counts = "interfaces" in groups, groups.get("posterior", xr.Dataset()).get("layer_count")
    widths = [3, *[0.9] * has_interfaces, *[1.1] * (has_moho or counts is not None), *[5] * bool(fits)]
    grid = figure.add_gridspec(max(len(fits), 1), len(widths), width_ratios=widths)
    profile = figure.add_subplot(grid[:, 0])
    factor = _draw_profile(profile, groups, is_crust or has_moho)
    if has_interfaces:
        _draw_interfaces(figure.add_subplot(grid[:, 1], sharey=profile), groups["interfaces"], factor)
    if has_moho:
        _draw_moho(figure.add_subplot(grid[:, 1 + has_interfaces], sharey=profile), groups, factor)
    elif counts is not None:
        _draw_counts(figure.add_subplot(grid[:, 1 + has_interfaces]), counts.to_numpy().ravel().astype(int))
    for row, draw in enumerate(fits):
        draw(figure.add_subplot(grid[row, -1]))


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


def _draw_profile(axes: Axes, groups: Groups, is_crust: bool) -> float:
    """Returns the factor from km to the unit that it shows."""
    profiles = [groups[name] for name in ("posterior", "linear", "prior") if name in groups]
    bottom = min((float(group["depth"][-1]) for group in profiles), default=80.0)
    if is_crust:
        mohos = groups.get("posterior", xr.Dataset()).get("moho")
        bottom = min(
            bottom, max(80.0 + 40 * ("prior" in groups), 0.0 if mohos is None else float(mohos.quantile(0.95)) + 25)
        )
    factor, speeds = 1000.0 if bottom <= METRES_TO else 1.0, [np.array([2.7, 3.85])] * (is_crust or not profiles)
    if "posterior" in groups:
        speeds.append(_draw_posterior(axes, groups["posterior"], factor, bottom))
    styles = {
        "linear": {"color": LINEAR, "linewidth": 1.2, "label": "linear (LSQR)"},
        "prior": {"color": POSTERIOR, "linewidth": 0.5, "alpha": 0.4, "label": "prior"},
    }
    for name in (name for name in styles if "layer_vs" in groups.get(name, ())):
        thickness, vs = (np.atleast_2d(groups[name][f"layer_{key}"].values) for key in ("thickness", "vs"))
        tops = np.cumsum(thickness, axis=1) - thickness
        for number, (own, kept) in enumerate(
            zip(tops, (thickness > 0) | (np.arange(vs.shape[1]) == vs.shape[1] - 1), strict=True)
        ):
            corners = np.append(np.repeat(own[kept], 2)[1:], max(own[-1], bottom))
            style: dict[str, Any] = styles[name] | ({"label": ""} if number else {})
            axes.plot(factor * np.repeat(vs[number, kept], 2), factor * corners, **style)
        speeds.append(vs[tops < bottom])
    shown = np.concatenate(speeds)
    slowest, fastest = float(shown[shown > 0].min()), float(shown.max())
    ends = max(slowest - 0.05 * fastest, 0.0), max(1.05 * fastest, 5.0 * is_crust)
    unit = "m" if factor > 1 else "km"
    axes.set(xlim=factor * np.array(ends), ylim=(factor * bottom, 0), xlabel=f"Vs ({unit}/s)", ylabel=f"depth ({unit})")
    if axes.lines:
        axes.legend(loc="lower left", bbox_to_anchor=(0.02, 0.13), frameon=False, fontsize=8)
    return factor


def _draw_posterior(axes: Axes, posterior: xr.Dataset, factor: float, bottom: float) -> Floats:
    """Returns the velocities that must be in view."""
    from cmcrameri import cm

    depth, vs = (
        factor * posterior["depth"].values,
        factor * posterior["vs"].values.reshape(-1, posterior.sizes["depth"]),
    )
    low, median, high = np.quantile(vs, [0.05, 0.5, 0.95], axis=0)
    width = 0.02 * min(float(vs.max()) / 4, factor)
    edges = width * np.arange(max(265, vs.max() / width + 2))
    density = np.array([np.histogram(column, edges)[0] for column in vs.T]) / len(vs)
    cells = np.concatenate([depth[:1], 0.5 * (depth[1:] + depth[:-1]), depth[-1:]])
    colours = ListedColormap(cm.oslo_r(np.linspace(0, 0.8, 128)))
    mesh = axes.pcolormesh(
        edges, cells, density / width, cmap=colours, norm=PowerNorm(0.7, 0, 0.2 / width), rasterized=True
    )
    axes.figure.colorbar(mesh, cax=axes.inset_axes((0.09, 0.1, 0.4, 0.015)), orientation="horizontal", extend="max")
    mesh.colorbar.set_label(f"probability per {'m' if factor > 1 else 'km'}/s", fontsize=8)  # type: ignore[union-attr]
    axes.plot(median, depth, color="black", linewidth=1, label="posterior median")
    axes.plot(low, depth, high, depth, color="black", linewidth=0.6, linestyle=":")
    axes.lines[-1].set_label("90 % interval")
    return np.append(median, high[depth <= factor * bottom]) / factor


def _draw_counts(axes: Axes, counts: Ints) -> None:
    numbers, times = np.unique(counts, return_counts=True)
    axes.barh(numbers, times / counts.size, color=POSTERIOR)
    axes.set(
        ylim=(numbers[-1] + 1, numbers[0] - 1),
        yticks=numbers[:: 1 + numbers.size // 20],
        xlabel="probability of so\nmany layers",
    )


def _draw_interfaces(axes: Axes, interfaces: xr.Dataset, factor: float) -> None:
    depth = factor * interfaces["depth"].values
    axes.fill_betweenx(depth, interfaces["probability"].values, step="mid", color=POSTERIOR, linewidth=0)
    axes.plot(interfaces["prior_probability"].values, depth, color="0.4", linewidth=0.6, linestyle=":", label="prior")
    axes.set(xlim=(0, 1), xticks=[0, 1], xlabel="probability of\nan interface")
    axes.tick_params(labelleft=False)
    axes.legend(loc="lower right", frameon=False, fontsize=8, handlelength=1)


def _draw_moho(axes: Axes, groups: Groups, factor: float) -> None:
    if "moho" in groups.get("posterior", ()):
        draws = factor * groups["posterior"]["moho"].values.ravel()
        step = max(np.ptp(draws) / 50, 0.25)
        bins = np.arange(draws.min() - step, draws.max() + 2 * step, step).tolist()
        axes.hist(draws, bins, orientation="horizontal", density=True, color=POSTERIOR)
    if "linear" in groups:
        axes.axhline(factor * float(groups["linear"]["moho"]), color=LINEAR, linewidth=1)
    axes.set(xlabel="Moho, per km")
    axes.tick_params(labelleft=False)
