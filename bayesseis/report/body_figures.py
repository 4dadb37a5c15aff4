"""The figures that only teleseismic tomography has: its fit, statics, L-test, squeezing and predicted splitting."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayesseis._style import LINEAR, POSTERIOR, SERIES
from bayesseis.data.delays import KINDS
from bayesseis.report.chart import Chart, key
from bayesseis.report.document import Exhibit
from bayesseis.report.plate import WIDTH, Plate, colour_bar, letter, scale_for
from bayesseis.results.places import Places
from bayesseis.results.volume import Volume


def exhibits(volume: Volume) -> Iterator[Exhibit]:
    stations = volume.groups["stations"]
    caption = "Each datum, less its event's mean and the crust's share, against the model's prediction."
    yield Exhibit("fit", "Fit", caption, _fit(volume.groups["data"]))
    caption = "The crust's correction for a vertical ray, and the static delay that was solved for. Late is positive."
    yield Exhibit("stations", "Stations", caption, _statics(stations))
    if "dt_predicted" in stations:
        caption = (
            "What minimum transverse energy measures on SKS pulses sent through the model, averaged at each station."
        )
        yield Exhibit("splitting", "Predicted splitting", caption, _splitting(stations))
    caption = "Left, the fit under other dampings and smoothings. Right, the fit when the model must end at a depth."
    yield Exhibit("l_test", "L-test and squeezing", caption, _choices(volume))


def _chart(stations: xr.Dataset) -> Chart:
    lat, lon = stations["lat"].to_numpy(), stations["lon"].to_numpy()
    return Chart(Places(lat, lon, None, np.full(lat.size, -1)), list(stations["station"].to_numpy()))


def _fit(data: xr.Dataset) -> Figure:
    kinds = np.unique(data["kind"])
    figure = Plate(figsize=(3.4 * kinds.size + 0.5, 3.6), layout="constrained")
    for axes, kind in zip(figure.subplots(1, kinds.size, squeeze=False)[0], kinds, strict=True):
        observed, residual = (data[name].to_numpy()[data["kind"] == kind] for name in ("observed", "residual"))
        reach = 1.1 * max(float(np.quantile(np.abs(observed), 0.999)), 0.1)
        size = float(np.clip(200 / np.sqrt(observed.size), 1, 5))
        axes.plot(observed - residual, observed, ".", ms=size, mew=0, color=POSTERIOR, alpha=0.5, rasterized=True)
        axes.axline((0, 0), slope=1, color="0.3", lw=0.7)
        axes.set(
            xlim=(-reach, reach),
            ylim=(-reach, reach),
            aspect=1,
            title=f"{KINDS[kind]}s",
            xlabel="predicted (s)",
            ylabel="observed (s)",
        )
    return figure


def _statics(stations: xr.Dataset) -> Figure:
    chart = _chart(stations)
    waves = [
        (p, wave) for p, wave in (("", "S"), ("p_", "P")) if f"{p}delays" in stations and stations[f"{p}delays"].any()
    ]
    shown = list(product(waves or [("", "S")], {"crust": "crust and elevation", "static": "static delay"}.items()))
    figure, panels = chart.figure(len(shown), 2)
    for axes, ((prefix, wave), (name, words)) in zip(panels, shown, strict=True):
        values, label = (
            np.where(stations[f"{prefix}delays"] > 0, stations[prefix + name], np.nan),
            f"{wave}: {words} (s)",
        )
        chart.draw(axes, values, scale := scale_for(values, "difference"))
        colour_bar(axes, scale, label)
    return figure


def _splitting(stations: xr.Dataset) -> Figure:
    chart, delay = _chart(stations), stations["dt_predicted"].to_numpy()
    published = stations["phi_published"].to_numpy()
    figure, panels = chart.figure(1 + bool(np.isfinite(published).any()))
    chart.draw(panels[0], delay, scale := scale_for(delay, "uncertainty"))
    chart.axes_of(panels[0], stations["phi_predicted"].to_numpy()[:, None], delay > 0.1)
    colour_bar(panels[0], scale, "predicted delay (s)")
    for axes in panels[1:]:
        turn = np.where(delay > 0.1, np.abs((stations["phi_predicted"].to_numpy() - published + 90) % 180 - 90), np.nan)
        chart.draw(axes, turn, scale := scale_for(turn, "uncertainty", (0, 90)))
        chart.axes_of(axes, published[:, None], np.isfinite(published))
        colour_bar(axes, scale, "angle to the published direction (degrees)")
    key(
        figure,
        others=(Line2D([], [], color="k", label="fast direction: predicted" + ", and published" * (len(panels) > 1)),),
    )
    return figure


def _choices(volume: Volume) -> Figure:
    figure = Plate(figsize=(WIDTH, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_l_test(left, volume)
    squeezing = volume.groups["squeezing"]
    for kind, colour in zip(KINDS, SERIES, strict=False):
        if (name := kind.replace(" ", "_")) in squeezing:
            right.plot(squeezing["squeezing_depth"], squeezing[name], ".-", color=colour, label=f"{kind}s")
    right.set(xlabel="depth at which the model ends (km)", ylabel="variance reduction (%)")
    right.legend(frameon=False)
    letter([left, right])
    return figure


def _draw_l_test(axes: Axes, volume: Volume) -> None:
    """A line for each ratio of smoothing to damping, of which only models of 0.1.0 have several."""
    table = volume.groups["l_test"].to_dataframe().sort_values("damping")
    table["norm"] = 0.8 * table["size"] + 0.2 * table["roughness"]
    for _, rows in table.groupby((table["smoothing"] / table["damping"]).round(6)):
        axes.plot(rows["norm"], rows["variance_reduction"], ".-", color="0.45", lw=0.8)
    for damping, *place in rows[["damping", "norm", "variance_reduction"]].to_numpy():
        axes.annotate(f"{damping:.2g}", (place[0], place[1]), (6, -11), textcoords="offset points", size=8)
    best = table.loc[sum(abs(table[name] - volume.attributes[name]) for name in ("damping", "smoothing")).idxmin()]  # type: ignore[union-attr]
    axes.plot(best["norm"], best["variance_reduction"], "o", color=LINEAR, mfc="none", ms=11, label="chosen")
    axes.set(xlabel="size and roughness of the model", ylabel="weighted variance reduction (%)")
    axes.legend(frameon=False, loc="lower right", title="numbers are dampings", title_fontsize=9)
