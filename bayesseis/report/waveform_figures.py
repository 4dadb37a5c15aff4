"""The figures that only waveform tomography has: its fits, paths, Moho, delays and L-curve."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.signal import resample

from bayesseis._style import LINEAR, POSTERIOR, SERIES
from bayesseis.earth.geodesy import GreatCircle
from bayesseis.report.chart import painted
from bayesseis.report.document import Exhibit
from bayesseis.report.maps import chart_of, plot_map
from bayesseis.report.plate import WIDTH, Plate, colour_bar, letter, scale_for
from bayesseis.results.volume import Volume

_MOST_FITS = 10
_STAGES = {
    "background": ("best background", LINEAR),
    "fitted": ("the path's own fit", POSTERIOR),
    "final": ("3-D model", SERIES[1]),
}


def exhibits(volume: Volume) -> Iterator[Exhibit]:
    paths, shown = volume.groups["fits"].to_dataframe(), bool(volume.resolved.any())
    caption = (
        "Records in black, from the best fit to the worst. Each window is filtered, tapered and scaled on its own."
    )
    yield Exhibit("fits", "Waveforms", caption, plot_fits(volume))
    yield Exhibit("paths", "Paths", "Each with its mean Vs at 100 km.", _paths(volume, paths))
    yield Exhibit("moho", "Moho", "It trades off with the crust's velocity.", plot_map(volume, "moho", mask=shown))
    caption = "Of an S wave that rises vertically from 660 km. Late is positive."
    yield Exhibit("vertical_delay", "Vertical S delays", caption, plot_map(volume, "vertical_delay", mask=shown))
    caption = "Left, the dampings that were tried. Right, each path's misfit before and after the 3-D step."
    yield Exhibit("l_curve", "Damping and fit", caption, _choices(volume, paths))
    if "sampled_ratio" in volume.groups["constraints"]:
        caption = "Each sampled constraint against the Gaussian of its path's Hessian."
        yield Exhibit("sampling", "Sampling", caption, _sampling(volume.groups["constraints"].to_dataframe()))


def plot_fits(volume: Volume) -> Figure:
    paths, traces = volume.groups["fits"].to_dataframe(), volume.groups["waveforms"].to_dataframe()
    order = paths["misfit"].argsort().to_numpy()
    chosen = order[np.unique(np.linspace(0, order.size - 1, _MOST_FITS).round().astype(int))]
    stages = dict(list(_STAGES.items())[: 2 + bool(volume.resolved.any())])
    figure = Plate(figsize=(1.25 * WIDTH, 0.6 + (1.2 if chosen.size > 4 else 1.8) * chosen.size), layout="constrained")
    panels = figure.subplots(chosen.size, len(stages), squeeze=False, sharey=True)
    for number, row in zip(chosen, panels, strict=True):
        path = paths.iloc[number]
        for axes, (stage, (_, colour)), misfit in zip(
            row, stages.items(), ("misfit_before", "misfit", "misfit_final"), strict=False
        ):
            for _, window in traces[traces["path"] == number].groupby("overtones"):
                for name, look in (("observed", "k"), (stage, colour)):
                    values, time = resample(window[name].to_numpy(), 4 * len(window), window["time"].to_numpy())
                    axes.plot(time, values, color=look, lw=0.8)
            axes.text(0.01, 0.03, f"misfit {path[misfit]:.2f}", transform=axes.transAxes, size=8)
            axes.set(yticks=[], ylim=(-1.5, 1.3))
            axes.tick_params(labelsize=8)
        row[0].set_title(
            f"{path['station']}, {path['distance']:.1f}°, {path['event']}", loc="left", size=9, parse_math=False
        )
    figure.supxlabel("time after the centroid (s)", size=10)
    handles = [Line2D([], [], color=colour, label=label) for label, colour in (("record", "k"), *stages.values())]
    figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _paths(volume: Volume, paths: pd.DataFrame) -> Figure:
    chart, lines = chart_of(volume), []
    figure, (axes,) = chart.figure(1)
    for row in paths.itertuples():
        circle = GreatCircle.between((row.event_lat, row.event_lon), (row.lat, row.lon))
        lat, lon = circle.at(np.linspace(0, circle.length, 60))
        lon = (lon - chart.lon.mean() + 180) % 360 - 180 + chart.lon.mean()
        lines.append(np.column_stack([np.where(np.abs(np.diff(lon, prepend=lon[0])) > 180, np.nan, lon), lat]))
    scale = scale_for(paths["dvs_100"].to_numpy(), "anomaly")
    axes.add_collection(
        LineCollection(
            lines, array=paths["dvs_100"], linewidths=np.clip(12 / len(lines) ** 0.5, 0.4, 2), **painted(scale)
        )
    )
    for end, marker in ((0, "*"), (-1, "^")):
        axes.plot(*np.transpose([line[end] for line in lines]), marker, color="k", mfc="w", ms=5, mew=0.6, zorder=4)
    colour_bar(axes, scale, "δVs at 100 km, along the path (%)")
    return figure


def _choices(volume: Volume, paths: pd.DataFrame) -> Figure:
    figure, curve = Plate(figsize=(WIDTH, 3.6), layout="constrained"), volume.groups["l_curve"].to_dataframe()
    left, right = figure.subplots(1, 2)
    left.plot(curve["size"], curve["misfit"], ".-", color="0.45", lw=0.8)
    for damping, size, misfit in curve[["damping", "size", "misfit"]].to_numpy():
        left.annotate(f"{damping:.2g}", (size, misfit), (4, 4), textcoords="offset points", size=8)
    best = curve.loc[(curve["damping"] - volume.attributes["damping"]).abs().idxmin()]
    left.plot(best["size"], best["misfit"], "o", color=LINEAR, mfc="none", ms=11)
    left.set(xlabel="size of the model", ylabel="r.m.s. residual of the constraints (errors)")
    right.loglog(paths["misfit"], paths["misfit_final"], ".", color=POSTERIOR, ms=4, mew=0)
    right.plot([0.003, 3], [0.003, 3], color="0.3", lw=0.7)
    right.set(xlabel="misfit of the path's own model", ylabel="misfit of the 3-D model")
    letter([left, right])
    return figure


def _sampling(constraints: pd.DataFrame) -> Figure:
    figure = Plate(figsize=(WIDTH, 3.4), layout="constrained")
    rows = (
        ("sampled_ratio", 1, "sampled spread over the Hessian's"),
        ("sampled_shift", 0, "sampled mean less the best fit (spreads)"),
    )
    for axes, (name, usual, label) in zip(figure.subplots(1, 2), rows, strict=True):
        axes.semilogx(constraints["error"], constraints[name], ".", color=POSTERIOR)
        axes.axhline(usual, color="0.3", lw=0.7)
        axes.set(xlabel="the constraint's error (prior spreads)", ylabel=label, xlim=(0.005, 3))
    return figure
