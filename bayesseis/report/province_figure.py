"""Provinces: their map, the tree that was cut to make them, and their profiles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from scipy.cluster.hierarchy import dendrogram

from bayesseis._style import depth_label
from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.notes import counted
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet, Span
from bayesseis.report.maps import chart_of, unconverged
from bayesseis.report.plate import WIDTH, letter
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.provinces import DEPTH_RANGE, Provinces, find_provinces
from bayesseis.results.run import Run

# Paul Tol's muted scheme, which readers with any colour vision tell apart, and three of his others.
_COLOURS = ("#88CCEE", "#CC6677", "#DDCC77", "#117733", "#332288", "#AA4499", "#44AA99", "#999933", "#882255")
_COLOURS += ("#EE7733", "#0077BB", "#777777")  # type: ignore[assignment]
_ABREAST, _LEAVES = 6, 40


def plot_clusters(
    run: RunLike,
    count: int,
    *,
    depths: Span = DEPTH_RANGE,
    panels: Names | None = None,
    ax: Axes | None = None,
    fig: Sheet | None = None,
) -> Drawn:
    """Show the provinces of `Run.cluster`: their map, the tree that was cut to make them, and their profiles.

    Parameters
    ----------
    run : a run or its folder.
    count : of provinces, up to 12.
    depths : the top and the bottom of the Vs profiles that are compared, km.
    panels : those to draw, of "map", "tree" and "profiles". In `ax` the profiles share one frame.
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> figure = bs.plot_clusters(run, 2)
    """
    run, canvas = as_run(run), Canvas(panels, ax, fig)
    names = canvas.chosen(("map", "tree", "profiles"))
    provinces, chart = find_provinces(run.model, count, depths), chart_of(run)
    if (count := int(provinces.number.max())) > len(_COLOURS):
        raise InputError(f"a figure has colours for {len(_COLOURS)} provinces; ask for fewer, or use run.cluster")
    rows, height = -(-count // _ABREAST), float(np.clip(5.2 * chart.aspect, 2.4, 5))
    above = [name for name in names if name != "profiles"]
    heights = [height + 0.6] * bool(above) + [3.0 * rows] * ("profiles" in names)
    figure = canvas.figure((WIDTH, sum(heights)))
    parts = [] if ax else list(figure.subfigures(len(heights), height_ratios=heights, squeeze=False).ravel())
    widths = [1.7 if name == "map" else 1.0 for name in above]
    drawn = (
        [ax] if ax else list(parts[0].subplots(1, len(above), width_ratios=widths, squeeze=False)[0]) if above else []
    )
    for name, axes in zip(above, drawn, strict=False):
        _draw_map(axes, run, provinces, count) if name == "map" else _draw_tree(axes, provinces, count)
    if "profiles" in names:
        frames = [ax] * count if ax else list(parts[-1].subplots(rows, -(-count // rows), squeeze=False).ravel())
        _draw_profiles(frames, run.model["depth"].to_numpy(), provinces, depths)
        drawn.append(frames[0])
    letter(drawn if len(names) > 1 else [])
    return canvas.drawn(figure)


def _draw_map(axes: Axes, run: Run, provinces: Provinces, count: int) -> None:
    chart, numbers = chart_of(run), np.full(len(run.summary), np.nan)
    numbers[provinces.cells] = provinces.number
    chart.frame(axes)
    chart.draw(axes, numbers, ScalarMappable(Normalize(0.5, count + 0.5), ListedColormap(_COLOURS[:count])))
    chart.name_stations(axes, numbers)
    chart.cross(axes, unconverged(run) & np.isfinite(numbers))


def _draw_profiles(panels: list[Axes], depth: Floats, provinces: Provinces, depths: Span) -> None:
    count, is_shared = int(provinces.number.max()), len(panels) > 1 and panels[0] is panels[1]
    used = provinces.profiles[:, (provinces.weights > 0)]
    for number, axes in enumerate(panels, 1):
        if number > count:
            axes.set_axis_off()
            continue
        members = provinces.profiles[provinces.number == number]
        low, high = np.quantile(members, [0.05, 0.95], axis=0)
        axes.fill_betweenx(depth, low, high, color=_COLOURS[number - 1], alpha=0.75, lw=0, label="90 % of its cells")
        axes.plot(members.mean(axis=0), depth, color="k", lw=1.1, label="mean")
        axes.plot(provinces.profiles.mean(axis=0), depth, color="k", lw=0.7, ls=":", label="mean of all")
        axes.set(
            xlim=(max(used.min() - 0.2, 2 * (used.max() > 4)), used.max() + 0.1),
            ylim=(min(depths[1], depth[-1]), 0),
            xlabel="Vs (km/s)",
        )
        axes.set_ylabel(depth_label(axes, depth[-1]))
        if not is_shared:
            axes.set_title(f"{number}: {counted(len(members), 'cell')}", size=10, loc="right")
            axes.plot(0.12, 0.06, "s", color=_COLOURS[number - 1], ms=10, transform=axes.transAxes)
            axes.label_outer()
    handles = panels[0].get_legend_handles_labels()[0][:3]
    if is_shared:
        panels[0].legend(handles=handles, frameon=False, fontsize=8)
    else:
        panels[0].figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def _draw_tree(axes: Axes, provinces: Provinces, count: int) -> None:
    owner = list(provinces.number)  # of each node; 0 above the cut
    for left, right in provinces.tree[:, :2].astype(int):
        owner.append(owner[left] if owner[left] == owner[right] else 0)
    shades = ("0.3", *_COLOURS)
    dendrogram(
        provinces.tree, _LEAVES, "lastp", no_labels=True, ax=axes, link_color_func=lambda node: shades[owner[node]]
    )
    heights = np.append(0, provinces.tree[:, 2])
    axes.axhline(0.5 * (heights[-count] + heights[1 - count]), color="k", lw=0.7, ls="--")
    axes.set_ylabel("Ward distance (km/s)")
    axes.spines[["top", "right"]].set_visible(False)
