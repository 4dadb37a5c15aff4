"""Where a cross-validation missed, and whether its intervals held."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.tables.writing import write_rows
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


def plot_cross_validation(run: RunLike, table: pd.DataFrame) -> Figure:
    """Map the misses in a table of `Run.cross_validate`, and how often the intervals held around each station."""
    run = as_run(run)
    chart = chart_of(run)
    if not {"cell", "miss", "held"} <= set(getattr(table, "columns", ())) or not table["cell"].isin(chart.names).all():
        raise InputError(f"this is no cross-validation of {run.path}; give the table of its cross_validate")
    rows = table.set_index("cell").reindex(chart.names)
    miss, held = rows["miss"].to_numpy(float), rows["held"].to_numpy(float)
    label, units = described(table.attrs.get("quantity", "value"))
    figure, panels = chart.figure(2)
    chart.show(panels[0], miss, scale_for(miss, "difference"), with_units(f"{label}, predicted less own", units))
    share = 100 * _nearby(chart.places, held)
    chart.show(panels[1], share, scale_for(share, "plenty", (50, 100)), "90 % intervals that held nearby (%)")
    panels[1].patch.set(hatch="////", edgecolor="0.8")  # as the first has, where there is no station
    look = {"ls": "", "marker": "o", "mfc": "w", "mec": "k", "mew": 0.6}
    size = float(np.clip(60 / np.sqrt(miss.size), 2, 6))
    for axes in panels:
        axes.plot(chart.lon[held == 0], chart.places.lat[held == 0], ms=size, zorder=4, **look)  # type: ignore[arg-type]
    words = f"outside its interval: {np.sum(held == 0)} of {len(table)}"
    key(figure, others=(Line2D([], [], label=words, **look),))  # type: ignore[arg-type]
    return figure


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
