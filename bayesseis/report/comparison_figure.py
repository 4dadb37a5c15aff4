"""The figure of a comparison."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesseis._style import LINEAR, POSTERIOR, SERIES, depth_label
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet, Span, checked_span
from bayesseis.report.maps import chart_of
from bayesseis.report.plate import WIDTH, letter, scale_for, with_units
from bayesseis.results.comparison_result import SCALARS, Comparison, compared_cells, our_name
from bayesseis.results.estimates import depth_range, is_sampled

_BOTTOM = 150.0  # km
_Z = (-4.0, 4.0)


def plot_comparison(
    comparison: Comparison,
    *,
    depths: Span | None = None,
    panels: Names | None = None,
    ax: Axes | None = None,
    fig: Sheet | None = None,
) -> Drawn:
    """Draw what `compare` found: maps of the difference, its course with depth, and the errors and misfits of both.

    Parameters
    ----------
    comparison : the result of `compare`.
    depths : the top and the bottom of the panels over depth, km.
    panels : those to draw, of "moho_map", "vs_map", "profile", "departure", "inside", "errors", "moho", "vpvs" and
        "misfit", as far as the comparison has them. An unknown name lists them all.
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> figure = bs.plot_comparison(bs.compare(run))
    """
    canvas, depths = Canvas(panels, ax, fig), checked_span("depths", depths, "km")
    maps, over_depth, others = _panels(comparison)
    names = canvas.chosen([*maps, *over_depth, *others])
    first, upper, lower = ([name for name in own if name in names] for own in (maps, over_depth, others))
    rows = [row for row in ([upper + lower] if len(upper + lower) <= 3 else [upper, lower]) if row]
    heights = [float(np.clip(3.9 * chart_of(comparison.run).aspect, 1.5, 3.6)) + 1.4] * bool(first)
    heights += [3.2 + ("profile" in over_depth)] * len(rows)
    figure, rows = canvas.figure((WIDTH, sum(heights))), [first] * bool(first) + rows
    drawn = [ax] if ax else []
    for part, row in zip(
        () if ax else figure.subfigures(len(rows), squeeze=False, height_ratios=heights).ravel(), rows, strict=False
    ):
        drawn += list(part.subplots(1, len(row), squeeze=False)[0])
    for axes, name in zip(drawn, names, strict=True):
        (maps | over_depth | others)[name](axes)
        if depths and name in over_depth:
            axes.set(ylim=depths[::-1], ylabel=depth_label(axes, depths[1]))
    letter(drawn if len(drawn) > 1 else [])
    return canvas.drawn(figure)


def _panels(comparison: Comparison) -> list[dict[str, Callable[[Axes], None]]]:
    """Maps, those over depth, and the rest."""
    cells, compared = comparison.cells, compared_cells(comparison)
    scalars, has_vs, count = (
        [name for name in SCALARS if f"{name}_z" in cells],
        "z" in comparison.profiles,
        compared.sum(),
    )
    columns = [f"{name}_z" for name in scalars[:1]] + (["vs_rms_z"] if has_vs else [f"{n}_z" for n in scalars[1:]])
    offered: list[list[tuple[str, Callable[..., None], object]]] = [
        [
            (f"{name.partition('_')[0]}_map", partial(_draw_map, comparison, name), cells[name].notna().sum() > 1)
            for name in columns
        ],
        [
            ("profile", partial(_draw_profile, comparison, int(compared.argmax())), has_vs and count == 1),
            ("departure", partial(_draw_departure, comparison), has_vs),
            ("inside", partial(_draw_shares, comparison), has_vs and count >= 5),
            ("errors", partial(_draw_errors, comparison), has_vs and comparison.depths["other_sd"].notna().any()),
        ],
        [(name, partial(_draw_scalar, comparison, name), count > 1 or not has_vs) for name in scalars],
    ]
    offered[2].append(("misfit", partial(_draw_misfits, comparison), len(comparison.misfits.dropna())))
    return [{name: draw for name, draw, has in own if has} for own in offered]


def _names(comparison: Comparison) -> tuple[str, str]:
    """Ours and the other's, in which no sign is taken for mathematics."""
    return our_name(comparison.run).removesuffix(" model"), comparison.name[:22].replace("$", r"\$")


def _draw_map(comparison: Comparison, column: str, axes: Axes) -> None:
    chart, values = chart_of(comparison.run), comparison.cells[column].to_numpy()
    chart.frame(axes)
    chart.name_stations(axes, values)
    if column == "vs_rms_z":
        label = "r.m.s. Vs difference at {:g}\u2013{:g} km (sd)".format(*depth_range(comparison.run))
        chart.show(axes, values, scale_for(values, "uncertainty"), label)
    else:
        chart.show(axes, values, scale_for(values, "difference", _Z), f"{SCALARS[column[:-2]][0]} difference (sd)")
    if column == "moho_z" and (wrong := (comparison.cells["wrong_mode"] != "").to_numpy()).any():
        chart.cross(axes, wrong)
        axes.set_title("crosses: wrong mode", size=9, loc="right")


def _depth_axis(comparison: Comparison, axes: Axes, label: str) -> None:
    bottom = min(comparison.depths["depth"].max() or 1, max(_BOTTOM, depth_range(comparison.run)[1]))
    axes.set(ylim=(bottom, 0), ylabel=depth_label(axes, bottom), xlabel=label)
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        labels = [text.strip() for text in labels]  # a blank kept a name that starts with _ from being left out
        axes.legend(handles, labels, fontsize=8, edgecolor="none", framealpha=0.85, handlelength=1.2)


def _draw_profile(comparison: Comparison, cell: int, axes: Axes) -> None:
    ours, theirs = _names(comparison)
    profile = comparison.profiles.isel(cell=cell)
    if is_sampled(comparison.run):
        low, high = comparison.run.model["vs"].isel(cell=cell).sel(quantile=[0.05, 0.95])
        axes.fill_betweenx(profile["depth"], low, high, color=POSTERIOR, alpha=0.3, lw=0, label="90 % interval")
    axes.plot(profile["median"], profile["depth"], color=POSTERIOR, label=ours)
    axes.plot(profile["other"], profile["depth"], color=LINEAR, drawstyle="steps", lw=1.1, label=f" {theirs}")
    axes.set_xlim(max(axes.get_xlim()[0], 2.0), None)
    _depth_axis(comparison, axes, "Vs (km/s)")


def _draw_departure(comparison: Comparison, axes: Axes) -> None:
    z = pd.DataFrame(comparison.profiles["z"].to_pandas()).dropna(how="all")
    axes.axvspan(-1.645, 1.645, color="0.9", lw=0, label="±1.64 sd")
    axes.axvline(0, color="0.6", lw=0.6)
    if len(z) > 1:
        axes.fill_betweenx(
            z.columns, z.quantile(0.05), z.quantile(0.95), color=LINEAR, alpha=0.3, lw=0, label="90 % of cells"
        )
    axes.plot(z.median(), z.columns, color=LINEAR, label="median" if len(z) > 1 else None)
    reach = float(np.clip(np.nan_to_num(z.abs().quantile(0.95).quantile(0.95)) * 1.4, 4, 20))
    axes.set_xlim(-reach, reach)
    _depth_axis(comparison, axes, "Vs, {1} \u2212 {0} (sd)".format(*_names(comparison)))


def _draw_shares(comparison: Comparison, axes: Axes) -> None:
    for share, colour in ((90, "black"), (68, POSTERIOR)):
        inside = 100 * comparison.depths[f"inside_{share}"]
        axes.plot(inside, comparison.depths["depth"], color=colour, lw=1.1, label=f"{share} % interval")
        axes.axvline(share, color=colour, lw=0.6, ls=":")
    axes.set_xlim(-2, 102)
    _depth_axis(comparison, axes, "cells inside the interval (%)")


def _draw_errors(comparison: Comparison, axes: Axes) -> None:
    ours, theirs = _names(comparison)
    depths = comparison.depths
    axes.plot(depths["sd"], depths["depth"], color=POSTERIOR, label=ours)
    axes.plot(
        depths["other_sd"], depths["depth"], color=LINEAR, label="linearised" if theirs == "linear" else f" {theirs}"
    )
    axes.set_xlim(0, 1.3 * depths[["sd", "other_sd"]][depths["depth"] >= min(3, depths["depth"].max())].max(axis=None))
    _depth_axis(comparison, axes, "error of Vs (km/s)")


def _diagonal(axes: Axes, low: float | None = None) -> None:
    ends = (*axes.get_xlim(), *axes.get_ylim())
    limits = (min(ends) if low is None else low, max(ends))
    axes.plot(limits, limits, color="0.6", lw=0.7, zorder=0)
    axes.set(xlim=limits, ylim=limits, box_aspect=1)


def _draw_scalar(comparison: Comparison, name: str, axes: Axes) -> None:
    cells = comparison.cells.dropna(subset=f"{name}_difference")
    x, y = (cells[f"{name}_{key}"].to_numpy() for key in ("median", "other"))
    dx, dy = (np.nan_to_num(cells[f"{name}_{key}"]) for key in ("sd", "other_sd"))
    many = len(cells) > 30
    axes.plot(x, y, "o", color=POSTERIOR, ms=3 if many else 5, mew=0)
    axes.margins(0.12)
    if many:  # the points set the limits, not the longest bar
        _diagonal(axes)
    axes.errorbar(x, y, dy, dx, fmt="none", ecolor=POSTERIOR, elinewidth=0.5, alpha=0.25 if many else 0.8)
    if not many:
        _diagonal(axes)
    label, units, _ = SCALARS[name]
    ours, theirs = _names(comparison)
    axes.set(xlabel=with_units(f"{label}, {ours}", units), ylabel=with_units(f"{label}, {theirs}", units))


def _draw_misfits(comparison: Comparison, axes: Axes) -> None:
    marks = zip(cycle("os^Dv<>"), cycle((*SERIES[1:5], SERIES[0])))
    for (data, both), (marker, colour) in zip(comparison.misfits.dropna().groupby("data"), marks, strict=False):
        label = str(data).replace("_", " ").capitalize().replace("Rf", "Receiver functions")
        size = 3 if len(both) > 30 else 5
        axes.plot(both["misfit"], both["other_misfit"], marker, color=colour, ms=size, mew=0, label=label)
    axes.set_xlim(0, 1.15 * comparison.misfits[["misfit", "other_misfit"]].max(axis=None))
    _diagonal(axes, 0)
    ours, theirs = _names(comparison)
    axes.set(xlabel=f"misfit, {ours}", ylabel=f"misfit, {theirs}")
    axes.legend(fontsize=8, handletextpad=0.1)  # framed, or its marks would pass for data
