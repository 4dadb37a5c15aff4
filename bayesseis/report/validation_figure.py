"""Where a cross-validation missed, and whether its intervals held."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy import ndimage

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.tables.writing import write_rows
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet
from bayesseis.report.chart import key
from bayesseis.report.maps import chart_of
from bayesseis.report.plate import scale_for, store, with_units
from bayesseis.results.estimates import described
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.places import Places
from bayesseis.results.run import Run
from bayesseis.results.store.destinations import checked_output
from bayesseis.results.store.folder import RunFolder

_NEAR = 20  # stations, about, over which the share that held is taken


def plot_cross_validation(
    run: RunLike, table: pd.DataFrame, *, panels: Names | None = None, ax: Axes | None = None, fig: Sheet | None = None
) -> Drawn:
    """Map the misses of a cross-validation, and how often the intervals held around each station.

    Parameters
    ----------
    run : a run or its folder.
    table : the result of its `Run.cross_validate`.
    panels : "miss", "held" or both.
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
    >>> figure = bs.plot_cross_validation(run, run.cross_validate())
    """
    run, canvas = as_run(run), Canvas(panels, ax, fig)
    chart = chart_of(run)
    if not {"cell", "miss", "held"} <= set(getattr(table, "columns", ())) or not table["cell"].isin(chart.names).all():
        raise InputError(f"this is no cross-validation of {run.path}; give the table of its cross_validate")
    rows = table.set_index("cell").reindex(chart.names)
    miss, held = rows["miss"].to_numpy(float), rows["held"].to_numpy(float)
    label, units = described(table.attrs.get("quantity", "value"))
    share, names = 100 * _nearby(chart.places, held), canvas.chosen(("miss", "held"))
    figure, maps = chart.figure(len(names), canvas=canvas)
    shown = {
        "miss": (miss, scale_for(miss, "difference"), with_units(f"{label}, predicted less own", units)),
        "held": (share, scale_for(share, "plenty", (50, 100)), "90 % intervals that held nearby (%)"),
    }
    look = {"ls": "", "marker": "o", "mfc": "w", "mec": "k", "mew": 0.6}
    size = float(np.clip(60 / np.sqrt(miss.size), 2, 6))
    for axes, name in zip(maps, names, strict=True):
        chart.show(axes, *shown[name])
        axes.patch.set(hatch="////", edgecolor="0.8")  # where there is no station
        axes.plot(chart.lon[held == 0], chart.places.lat[held == 0], ms=size, zorder=4, **look)  # type: ignore[arg-type]
    words = f"outside its interval: {np.sum(held == 0)} of {len(table)}"
    key(canvas.drawn(figure), others=(Line2D([], [], label=words, **look),))  # type: ignore[arg-type]
    return canvas.drawn(figure)


def write_cross_validation(run: Run, table: pd.DataFrame, out: str | None, suffix: str) -> list[Path]:
    """The table and its figure, named by what was left out."""
    folder, block = checked_output(out or RunFolder(run.path).cross_validation, folder=True), table.attrs["block"]
    stem = table.attrs["quantity"] + ("" if block is None else f"_blocks_{block:g}km")
    files = [folder / f"{stem}.{ending}" for ending in ("csv", suffix)]
    write_rows(files[0], list(table), table.to_numpy().tolist())
    store(plot_cross_validation(run, table), files[1])
    return files


def _nearby(places: Places, held: Floats) -> Floats:
    laid = places.on_grid(held)
    known = np.isfinite(laid)
    blur = np.sqrt(_NEAR / known.mean() / (4 * np.pi))
    total, weight = (
        ndimage.gaussian_filter(each, blur, mode="constant") for each in (np.nan_to_num(laid), 1.0 * known)
    )
    return np.where(np.isfinite(held), (total / np.maximum(weight, 1e-12)).ravel()[places.node], np.nan)
