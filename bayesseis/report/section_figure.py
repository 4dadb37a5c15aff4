"""A vertical section: Vs over its uncertainty, with the Moho's interval and earthquakes."""

import os
import warnings
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayesseis._style import depth_label
from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import GreatCircle
from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.notes import Notes
from bayesseis.io.recordings.earthquakes import read_earthquakes
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet, Span, checked_span
from bayesseis.report.chart import CROSS, TRUSTED, Chart, key, outline, painted
from bayesseis.report.maps import chart_of, unconverged
from bayesseis.report.plate import MASKED, WIDTH, colour_bar, letter, scale_for
from bayesseis.results.estimates import (
    Estimate,
    depth_range,
    drawn_profiles,
    stored_estimate,
    variable,
    volume_estimate,
    with_profile,
)
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import Run
from bayesseis.results.section import Transect
from bayesseis.results.volume import Volume

SWATH = 50.0  # km to each side
_QUAKE: dict[str, Any] = {"marker": "o", "facecolors": "white", "edgecolors": "black", "linewidths": 0.4, "zorder": 5}


def plot_section(
    run: RunLike,
    start: tuple[float, float],
    end: tuple[float, float],
    *,
    quantity: str | None = None,
    bottom: float | None = None,
    earthquakes: str | os.PathLike[str] | None = None,
    width: float = SWATH,
    limits: tuple[float, float] | None = None,
    mask: bool = True,
    draw: int | None = None,
    depths: Span | None = None,
    panels: Names | None = None,
    ax: Axes | None = None,
    fig: Sheet | None = None,
) -> Drawn:
    """Draw Vs and its standard deviation along a great circle. A grid is interpolated; stations are columns.

    Parameters
    ----------
    run : a run or its folder.
    start, end : latitude and longitude.
    quantity : of a tomographic model, "dvs" (the default), "dvp", "dvpvs", "vs" or "anisotropy".
    bottom : the greatest depth, km: by default 100, or all of a tomographic model.
    earthquakes : a QuakeML catalogue, or a table with lat, lon, depth (km) and optionally magnitude.
    width : km to each side within which earthquakes and stations are shown.
    limits : Vs at the ends of the colour scale.
    mask : grey out what the data have neither narrowed nor moved from the prior.
    draw : of a grid with ``lateral = true``, show this one of its regional draws, from 0 to 999.
    depths : the top and the bottom, km, in place of `bottom`.
    panels : those to draw, of "value", "error" and "map".
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
    >>> figure = bs.plot_section(run, (36.4, -98.0), (36.4, -97.0), depths=(0, 60))
    """
    run, canvas = as_run(run), Canvas(panels, ax, fig)
    names = canvas.chosen(("value", "error", "map"))
    vs, (top, deepest) = _shown(run, quantity), depth_range(run)
    top, bottom = checked_span("depths", depths, "km") or (top, deepest if bottom is None else bottom)
    for name, value in (("bottom", bottom), ("width", width)):
        if not (isinstance(value, Real) and 0 < value < np.inf):
            raise InputError(f"{name} is {value!r}; give a number of km above 0")
    chart, depth = chart_of(run), run.model["depth"].to_numpy()
    section, known = Transect(chart.places, GreatCircle.between(start, end), width), with_profile(run)
    known |= isinstance(run, Volume)  # what it does not resolve is grey
    if bottom <= top:
        raise InputError(f"bottom is {bottom:g}, and the model starts at {top:g} km; give a greater depth")
    stations, along = section.stations(known)
    if not stations.size and np.isnan(section.gridded(np.where(known, 1, np.nan))).all():
        raise InputError(
            f"no cell with a velocity model lies along the section from {start} to {end}; "
            "give latitude before longitude, move an end, or raise --width"
        )
    bottom, moho = min(bottom, depth[-1]), _moho(run)
    if draw is not None:
        beside = replace(section, width=2 * chart.places.grid.height if chart.places.grid else width)
        drawn, moho[:, 0] = drawn_profiles(run, draw, beside.near(chart.places.lat, chart.places.lon, beside.width)[0])
        vs, mask = (
            replace(vs, label=f"Vs, draw {draw}", value=np.where(chart.places.stations[:, None], vs.value, drawn)),
            False,
        )
        moho[stations, 0] = stored_estimate(run, "moho").value[stations]
    figure, frames, legend = _laid_out(canvas, names)
    cuts = [frames[name] for name in names if name != "map"]
    rock = np.where(np.isfinite(vs.value) if vs.colours else vs.value > 0, 1, np.nan)
    hidden = _unresolved(vs, moho, depth) * rock * mask
    deep = (depth <= bottom) & (depth >= bottom / 25)  # sediment would take up most of both scales
    shown = [np.vstack([section.gridded(values), values[stations]]) for values in (vs.value * rock, vs.sd * rock)]
    if vs.colours and (open_to_view := section.gridded(hidden) < 0.5).any():
        shown[0] = np.where(open_to_view, shown[0], np.nan)
    scales = scale_for(shown[0][:, deep], vs.colours or "velocity", limits), scale_for(shown[1][:, deep], "uncertainty")
    for scale, values in zip(scales, shown, strict=True):
        scale.set_array(values[np.isfinite(values) & (depth <= bottom)])
    labels = vs.value_label, vs.error_label
    for name, values, scale, label in zip(("value", "error"), (vs.value, vs.sd), scales, labels, strict=True):
        if not (axes := frames.get(name)):
            continue
        _fill(axes, section, depth, values * rock, scale)
        _draw_moho(axes, section, moho)
        colour_bar(axes, scale, f"{label} ({vs.units})", below=False)
        margin = _column_width(section, along) * bool(stations.size and chart.places.grid is None)
        axes.set(xlim=(-margin, section.path.length + margin), ylim=(bottom, top), ylabel=depth_label(axes, bottom))
    if overview := frames.get("map"):
        _draw_path(overview, chart, section, with_profile(run))
    if not cuts:
        return canvas.drawn(figure)
    greyed = "value" in frames and _fill(cuts[0], section, depth, hidden, None, bottom)
    cuts[0].tick_params(labelbottom=len(cuts) == 1)
    cuts[-1].set_xlabel("distance from A to B (km)" if overview else "distance (km)")

    handles: list[Line2D | Patch] = []
    if np.isfinite(moho).any():
        label = "Moho" if vs.colours else "Moho, linear model" if vs.linear else "median Moho"
        label = label if draw is None else "Moho of the draw"
        handles.append(Line2D([], [], color="k", label=label))
        handles += [
            Line2D([], [], color="k", lw=0.8, ls="--", label=f"{'its' if draw is None else 'the'} 90 % interval")
        ] * (not vs.linear)
    if vs.trusted is not None and outline(cuts[0], section.along, depth, section.gridded(vs.trusted).T):
        handles.append(TRUSTED)
    handles += [Patch(facecolor=MASKED, label="not constrained by the data")] * greyed
    handles += _mark_cells(cuts[0], run, section, stations, along)
    if earthquakes is not None:
        handles += _draw_earthquakes(cuts[0], overview, run, chart, section, Path(earthquakes).expanduser(), bottom)
    if legend is None:
        key(canvas.drawn(figure), others=tuple(handles))
        return canvas.drawn(figure)
    legend.figure.get_figure(root=True).draw_without_rendering()
    box = cuts[0].get_window_extent()
    remarks = [f"vertical exaggeration {box.height / (bottom - top) / (box.width / np.ptp(cuts[0].get_xlim())):.2g}"]
    if stations.size and (away := section.path.project(chart.places.lat, chart.places.lon)[1][stations].max()) >= 5:
        remarks.append(f"stations projected from up to {away:.0f} km")
    handles += [Line2D([], [], ls="", label=remark) for remark in remarks]
    legend.legend(handles=handles, loc="center left", frameon=False, fontsize=9).set_in_layout(False)
    return figure


def _laid_out(canvas: Canvas, names: list[str]) -> tuple[Sheet, dict[str, Axes], Axes | None]:
    """The panels by name; and beside the map, room for the legend."""
    order = sorted(names, key=lambda name: name != "map")
    figure = canvas.figure((WIDTH, 0.3 + 2.3 * len(names)))
    if canvas.ax:
        return figure, {names[0]: canvas.ax}, None
    layout = figure.add_gridspec(
        len(names), 2, height_ratios=[1 + 0.1 * (name == "map") for name in order], width_ratios=[1, 1.3]
    )
    has_legend = "map" in names and len(names) > 1
    drawn = {
        name: figure.add_subplot(layout[row, :]) for row, name in enumerate(order) if not (has_legend and name == "map")
    }
    legend = None
    if has_legend:
        drawn["map"], legend = figure.add_subplot(layout[0, 0]), figure.add_subplot(layout[0, 1])
        legend.set_axis_off()
    letter([drawn[name] for name in order] if len(names) > 1 else [])
    return figure, drawn, legend


def _shown(run: Run, quantity: str | None) -> Estimate:
    found = volume_estimate(run, quantity or "dvs") if isinstance(run, Volume) else stored_estimate(run, "vs")
    if found.value.ndim != 2 or (quantity not in (None, "vs") and not isinstance(run, Volume)):
        raise InputError(f"a section cannot show {quantity} of {run.path}; leave the quantity out")
    return found


def _moho(run: Run) -> Floats:
    """(cell, 3): the median and the ends of the 90 % interval."""
    found = stored_estimate(run, "moho")
    if isinstance(run, Volume):
        return found.value[:, None] + 1.645 * found.sd[:, None] * [0, -1, 1]
    return np.column_stack([found.value, run.model["moho"].sel(quantile=[0.05, 0.95]).to_numpy()])


def _unresolved(vs: Estimate, moho: Floats, depth: Floats) -> Floats:
    """Within the Moho's interval Vs is crust's or mantle's, and its wide spread is what the interval already shows."""
    return (vs.unconstrained & ~((moho[:, 1:2] - 2 <= depth) & (depth <= moho[:, 2:] + 2))).astype(float)


def _column_width(section: Transect, along: Floats) -> float:
    """Half the width of a station's column."""
    gap = np.median(np.diff(along)) if along.size > 1 else np.inf
    widest = 0.06 if section.places.grid is None else 0.008
    return float(np.clip(0.42 * gap, 0.003 * section.path.length, widest * section.path.length))


def _fill(
    axes: Axes, section: Transect, depth: Floats, values: Floats, scale: ScalarMappable | None, bottom: float = 0.0
) -> bool:
    """With no scale, grey where the values are 1. Returns whether anything shows above the bottom."""
    fine = np.unique(
        np.concatenate([depth, np.arange(depth[0], depth[-1], max(min(0.5, depth[-1] / 200), depth[-1] / 600))])
    )
    edges = np.concatenate([fine[:1], 0.5 * (fine[1:] + fine[:-1]), fine[-1:]])
    stations, along = section.stations(np.asarray(np.isfinite(values).any(axis=1)))
    half, step = _column_width(section, along), section.along[1]
    parts = [(np.append(section.along, section.along[-1] + step) - 0.5 * step, section.gridded(values))]
    parts += [(np.array([x - half, x + half]), values[[cell]]) for cell, x in zip(stations, along, strict=True)]
    look, any_shown = painted(scale) if scale else {"cmap": ListedColormap([MASKED])}, False
    for order, (x, columns) in enumerate(parts):
        smooth = np.array([np.interp(fine, depth, column) for column in columns]).T
        smooth = smooth if scale else np.where(smooth > 0.5, 1.0, np.nan)
        if np.isfinite(smooth).any():
            axes.pcolormesh(x, edges, smooth, rasterized=True, zorder=1 + min(order, 1), **look)
            any_shown |= bool(np.isfinite(smooth[fine < bottom]).any())
    return any_shown


def _draw_moho(axes: Axes, section: Transect, moho: Floats) -> None:
    stations, along = section.stations(np.isfinite(moho[:, 0]))
    half = _column_width(section, along)
    lines = [(section.along, section.gridded(moho))]
    lines += [(np.array([x - half, x + half]), moho[[cell, cell]]) for cell, x in zip(stations, along, strict=True)]
    for x, depths in lines:
        axes.plot(x, depths[:, 0], color="k", lw=1.5, zorder=3, solid_capstyle="butt")
        axes.plot(x, depths[:, 1:], color="k", lw=0.8, ls="--", zorder=3)


def _mark_cells(axes: Axes, run: Run, section: Transect, stations: Ints, along: Floats) -> list[Line2D]:
    """Names over the stations, and crosses over what has not converged."""
    top, failed, last = axes.get_xaxis_transform(), unconverged(run), -np.inf
    for cell, x in zip(stations, along, strict=True):
        if stations.size <= 40 and x - last > 0.018 * section.path.length:
            name, last = run.summary["cell"].iloc[cell][:12], x
            axes.text(
                x,
                1.06 if failed.any() else 1.02,
                name,
                transform=top,
                size=8,
                ha="center",
                va="bottom",
                rotation=90,
                parse_math=False,
            )
    crossed = np.append(along[failed[stations]], section.along[::6][section.gridded(failed.astype(float))[::6] > 0.5])
    if not crossed.size:
        return []
    return axes.plot(crossed, np.ones(crossed.size), transform=top, clip_on=False, zorder=6, ms=6, **CROSS)


def _draw_path(axes: Axes, chart: Chart, section: Transect, known: Bools) -> None:
    chart.frame(axes)
    lat, lon = section.path.at(section.along)
    lon = np.unwrap(lon, period=360)
    lon -= 360 * np.round((lon.mean() - chart.lon.mean()) / 360)
    dots = known & chart.places.stations
    axes.plot(chart.lon[dots], chart.places.lat[dots], "^", color="0.4", ms=3.5, mew=0)
    axes.plot(lon, lat, color="#D55E00", lw=1.8, zorder=6)
    for name, index in (("A", 0), ("B", -1)):
        disc = {"boxstyle": "circle,pad=0.12", "fc": "w", "ec": "#D55E00"}
        axes.text(lon[index], lat[index], name, ha="center", va="center", size=8, weight="bold", zorder=7, bbox=disc)
    west, east, south, north = chart.bounds
    pad = 0.08 * max(north - south, np.ptp(lat))
    axes.set_xlim(min(west, lon.min() - pad / chart.squeeze), max(east, lon.max() + pad / chart.squeeze))
    axes.set_ylim(min(south, lat.min() - pad), max(north, lat.max() + 2 * pad))
    axes.tick_params(labelsize=8)
    axes.locator_params(nbins=3)
    axes.set_anchor("W")


def _draw_earthquakes(
    axes: Axes, overview: Axes | None, run: Run, chart: Chart, section: Transect, path: Path, bottom: float
) -> list[Line2D]:
    notes = Notes()
    events = read_earthquakes(open_input(path), notes)
    near, along = section.near(events.lat, events.lon)
    # Catalogues count depth from sea level, and cells from their surface.
    raised = section.gridded(np.maximum(variable(run.model, "elevation", "moho_linear"), 0))
    depth = np.maximum(events.depth + np.interp(along, section.along, np.nan_to_num(raised)), 0)
    near &= depth <= bottom
    if not near.any():
        notes.add(f"no earthquake is within {section.width:g} km of the section and above its bottom", str(path))
    for sentence in notes.sentences():
        warnings.warn(sentence, stacklevel=3)
    magnitude = events.magnitude[near]
    smallest = np.floor(np.nanmin(magnitude)) if np.isfinite(magnitude).any() else np.nan
    axes.scatter(along[near], depth[near], _diameter(np.nan_to_num(magnitude - smallest, nan=0.5)) ** 2, **_QUAKE)
    lon = events.lon[near] - 360 * np.round((events.lon[near] - chart.lon.mean()) / 360)
    if overview:
        overview.plot(lon, events.lat[near], "k.", ms=1.5, mew=0, zorder=5)
    label = f"earthquakes within {section.width:g} km"
    sizes = (
        {label: 0.5}
        if np.isnan(smallest)
        else {f"{label}, M {m:g}": m - smallest for m in (smallest, np.ceil(np.nanmax(magnitude)))}
    )
    look: dict[str, Any] = {"ls": "", "marker": "o", "mfc": "w", "mec": "k", "mew": 0.4}
    return [Line2D([], [], ms=float(_diameter(size)), label=text, **look) for text, size in sizes.items() if near.any()]


def _diameter(excess: Floats | float) -> Floats:
    """Points, for a magnitude so far over the smallest."""
    return np.asarray(2.0 + 1.5 * np.minimum(excess, 7))
