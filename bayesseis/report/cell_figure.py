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

from bayesseis._types import Floats
from bayesseis.report.plate import letter
from bayesseis.report.style import LINEAR, POSTERIOR, SERIES, period_axis, save
from bayesseis.results.store.summary_file import likely_isotropic
from bayesseis.targets.anisotropy.panels import Groups, anisotropy_panels

_PANEL_HEIGHT = 3.4  # inches
_LAYERS = {"p_isotropic": "no layer", "p_one_layer": "one", "p_two_layers": "two"}


def plot_cell(name: str, summary: Mapping[str, Any], groups: Groups, path: Path) -> None:
    """Write the cell's figure as a PNG."""
    save(cell_figure(name, summary, groups), path)


def cell_figure(
    name: str, summary: Mapping[str, Any], groups: Groups, kind: type[Figure] = Figure, *, for_paper: bool = False
) -> Figure:
    """For a paper it is smaller, so that its lettering prints larger, and its title has no warnings."""
    observed = groups.get("observed_data", xr.Dataset())
    families = [f for f in dict.fromkeys(data.attrs["family"] for data in observed.values()) if f != "anisotropy"]
    panels = list(anisotropy_panels(groups))
    heights = [7.0] * bool(families or not panels) + [_PANEL_HEIGHT] * math.ceil(len(panels) / 2)
    width = 12 if families or len(panels) > 1 else 6 + 2 * len(panels)
    scale = 0.8 if for_paper else 1.0
    figure = kind(figsize=(scale * width, scale * (sum(heights) + 0.6 * bool(panels))), layout="constrained")
    rows = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).ravel())
    if families or not panels:
        _draw_velocity(rows.pop(0), families, groups)
    for row, first in zip(rows, range(0, len(panels), 2), strict=True):
        for column, draw in enumerate(pair := panels[first : first + 2]):
            draw(row.add_subplot(1, len(pair), column + 1))
    if for_paper:
        letter(axes for axes in figure.axes if axes.get_label() != "<colorbar>")
    figure.suptitle(_title(name, summary, int(10.4 * scale * width), not for_paper), parse_math=False, fontsize=11)
    return figure


def _draw_velocity(figure: SubFigure, families: list[str], groups: Groups) -> None:
    columns = 2 + bool(families)
    grid = figure.add_gridspec(max(len(families), 1), columns, width_ratios=[3, 1.1, 5][:columns])
    profile = figure.add_subplot(grid[:, 0])
    _draw_profile(profile, groups)
    _draw_moho(figure.add_subplot(grid[:, 1], sharey=profile), groups)
    for row, family in enumerate(families):
        names = [str(key) for key, data in groups["observed_data"].items() if data.attrs["family"] == family]
        _draw_fits(figure.add_subplot(grid[row, 2]), names, groups)


def _title(name: str, summary: Mapping[str, Any], width: int, warnings: bool) -> str:
    title = f"{name}: {summary['status']}" if warnings or summary["status"] != "converged" else name
    if "moho_median" in summary:
        title += "   Moho {moho_median:.1f} km (90 %: {moho_q05:.1f}-{moho_q95:.1f})".format(**summary)
        title += "   Vp/Vs {vpvs_median:.2f} ({vpvs_q05:.2f}-{vpvs_q95:.2f})".format(**summary)
    lines = [title]
    if "phi_median" in summary:
        net = "fast {phi_median:.0f}° ({phi_q05:.0f} to {phi_q95:.0f})"
        net += " if there is a layer" * likely_isotropic(summary)
        net += "   delay {dt_median:.2f} s ({dt_q05:.2f}-{dt_q95:.2f})"
        chances = [f"{words} {summary[key]:.2f}" for key, words in _LAYERS.items() if key in summary]
        lines.append(f"{net.format(**summary)}   probability of {', '.join(chances)}")
    lines += [str(summary[key]) for key in ("reason", "warnings") if warnings and summary.get(key)]
    return "\n".join(textwrap.fill(line, width, max_lines=3) for line in lines)


def _draw_profile(axes: Axes, groups: Groups) -> None:
    bottom, slowest = 80.0, 2.5
    if "posterior" in groups:
        from cmcrameri import cm

        posterior = groups["posterior"]
        bottom = max(bottom, float(posterior["moho"].quantile(0.95)) + 25)
        depth, vs = posterior["depth"].values, posterior["vs"].values.reshape(-1, posterior.sizes["depth"])
        low, median, high = np.quantile(vs, [0.05, 0.5, 0.95], axis=0)
        edges = np.arange(0, 5.3, 0.02)
        density = np.array([np.histogram(column, edges)[0] for column in vs.T]) / len(vs)
        cells = np.concatenate([depth[:1], 0.5 * (depth[1:] + depth[:-1]), depth[-1:]])
        colours = ListedColormap(cm.oslo_r(np.linspace(0, 0.8, 128)))
        mesh = axes.pcolormesh(edges, cells, density / 0.02, cmap=colours, norm=PowerNorm(0.7, 0, 10), rasterized=True)
        axes.figure.colorbar(mesh, cax=axes.inset_axes((0.09, 0.1, 0.4, 0.015)), orientation="horizontal", extend="max")
        mesh.colorbar.set_label("probability per km/s", fontsize=8)  # type: ignore[union-attr]
        axes.plot(median, depth, color="black", linewidth=1, label="posterior median")
        axes.plot(low, depth, high, depth, color="black", linewidth=0.6, linestyle=":")
        axes.lines[-1].set_label("90 % interval")
        slowest = min(slowest, float(median[median > 0].min()) - 0.2)
    if "linear" in groups:
        linear = groups["linear"]
        tops = np.append(0, np.cumsum(linear["layer_thickness"].values[:-1]))
        vs = linear["layer_vs"].values
        axes.plot(np.repeat(vs, 2)[:-1], np.repeat(tops, 2)[1:], color=LINEAR, linewidth=1.2, label="linear (LSQR)")
        slowest = min(slowest, float(vs[vs > 0].min()) - 0.2)
    axes.set(xlim=(max(slowest, 0), 5.0), ylim=(bottom, 0), xlabel="Vs (km/s)", ylabel="depth (km)")
    if axes.lines:
        axes.legend(loc="lower left", bbox_to_anchor=(0.02, 0.13), frameon=False, fontsize=8)


def _draw_moho(axes: Axes, groups: Groups) -> None:
    if "posterior" in groups:
        draws = groups["posterior"]["moho"].values.ravel()
        step = max(np.ptp(draws) / 50, 0.25)
        bins = np.arange(draws.min() - step, draws.max() + 2 * step, step).tolist()
        axes.hist(draws, bins, orientation="horizontal", density=True, color=POSTERIOR)
    if "linear" in groups:
        axes.axhline(float(groups["linear"]["moho"]), color=LINEAR, linewidth=1)
    axes.set(xlabel="Moho, per km")
    axes.tick_params(labelleft=False)


def _draw_fits(axes: Axes, names: list[str], groups: Groups) -> None:
    """Curves over period share an axis; traces over time are drawn one under another."""
    drawn, trusted = 0, []
    for name in names:
        data, constant = groups["observed_data"][name], groups["constant_data"]
        axis, labels = data[data.dims[0]], data.attrs["labels"].split("\n")
        is_trace = str(axis.name).endswith("_time")
        for number, label in enumerate(labels):
            part = constant[f"{name}_series"].values == number
            x, y, sigma = axis.values[part], data.values[part], constant[f"{name}_sigma"].values[part]
            offset = -0.55 * float(np.abs(data).max()) * drawn if is_trace else 0.0
            if is_trace:
                axes.fill_between(x, y + offset - sigma, y + offset + sigma, color="0.85", linewidth=0)
                axes.plot(x, y + offset, color="black", linewidth=0.8, label=None if drawn else "stack, 1 sigma")
                axes.annotate(label, (x[-1], offset), (0, 11), textcoords="offset points", ha="right", fontsize=8)
            else:
                trusted.append(y[sigma < 0.1 * y])
                colour = SERIES[drawn % len(SERIES)]
                axes.errorbar(x, y, sigma, fmt="o", color=colour, markersize=3, elinewidth=0.6, label=label)
            _draw_predictions(axes, x, offset, [_rows(groups, g, name, part) for g in ("predictions", "linear")], drawn)
            drawn += 1
    if is_trace:
        axes.set(xlabel="time after P (s)", ylabel=f"receiver function ({data.attrs['units']}), offset")
    else:
        # Every prediction is in view, and every datum but those whose errors make them worthless.
        shown = np.concatenate([*trusted, *(line.get_ydata() for line in axes.lines if line.get_marker() == "None")])
        period_axis(axes)
        axes.set_ylabel(f"velocity ({data.attrs['units']})")
        axes.set_ylim(np.nanmin(shown) - 0.15, np.nanmax(shown) + 0.15)
    axes.legend(frameon=False, fontsize=8, loc="upper right" if is_trace else "best", ncols=3 if is_trace else 1)


def _rows(groups: Groups, group: str, name: str, part: Any) -> Floats | None:
    return groups[group][name].values[..., part].reshape(-1, part.sum()) if group in groups else None


def _draw_predictions(axes: Axes, x: Floats, offset: float, predictions: list[Floats | None], drawn: int) -> None:
    sampled, linear = predictions
    if sampled is not None:
        low, median, high = np.quantile(sampled, [0.05, 0.5, 0.95], axis=0) + offset
        axes.fill_between(x, low, high, color=POSTERIOR, alpha=0.35, linewidth=0)
        axes.plot(x, median, color=POSTERIOR, linewidth=1, label=None if drawn else "posterior, 90 %")
    if linear is not None:
        axes.plot(x, linear[0] + offset, color=LINEAR, linewidth=0.9, linestyle="--", label=None if drawn else "linear")
