"""The figure of one splitting measurement: traces and particle motion before and after, and each method's misfit."""

from pathlib import Path

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesseis._types import Floats
from bayesseis.forward.splitting import ANGLES, turned
from bayesseis.io.figures import save
from bayesseis.measure.records import Row
from bayesseis.measure.splitting.searches import METHODS, Search, Splitting

_BEFORE, _AFTER = "#0072B2", "#D55E00"
_TITLES = {"energy": "minimum energy", "eigenvalue": "minimum eigenvalue", "correlation": "rotation-correlation"}


def plot_splitting(row: Row, found: Splitting, path: Path) -> None:
    figure = Figure(figsize=(11, 7), layout="constrained")
    (before, after, motion), surfaces = figure.subplots(2, 3)
    result = found.result
    times = np.linspace(row["window_start"], row["window_end"], found.motion.shape[1])
    after.sharey(before)
    _draw_traces(before, times, found.motion, "as recorded")
    _draw_traces(after, times, result.corrected, f"with {result.phi:.0f}°, {result.dt:.2f} s undone")
    pairs = ((found.motion, found.polarisation, _BEFORE), (result.corrected, result.polarisation, _AFTER))
    for label, (traces, polarisation, colour) in zip(("recorded", "undone"), pairs, strict=True):
        north, east = turned(traces, -polarisation)
        motion.plot(east, north, color=colour, linewidth=1, label=label)
    motion.set(xlabel="east", ylabel="north", title="particle motion", xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect=1)
    motion.legend(frameon=False, fontsize=8)
    for axes, method in zip(surfaces, METHODS, strict=True):
        if method in found.searches:
            _draw_search(axes, found.searches[method], _TITLES[method] + " (used)" * (method == found.method))
        else:
            axes.set_axis_off()
    outcome = "{phi:.0f} ± {phi_error:.0f}°, {dt:.2f} ± {dt_error:.2f} s".format_map(row)
    title = f"{row['station']} {row['time']} {row['phase']}: {'null' if found.null else outcome}, {row['quality']}\n"
    title += "polarisation {polarisation:.0f}°, intensity {intensity:.2f} ± {intensity_error:.2f} s, ".format_map(row)
    figure.suptitle(f"{title}SNR {found.snr:.1f}, Q {found.q:+.2f}\n{row['remark']}".strip(), parse_math=False)
    save(figure, path)


def _draw_traces(axes: Axes, times: Floats, traces: Floats, title: str) -> None:
    axes.plot(times, traces[0], color="black", linewidth=1, label="along the polarisation")
    axes.plot(times, traces[1], color=_AFTER, linewidth=1, label="across it")
    axes.set(xlabel="time (s)", ylabel="amplitude", title=title)
    axes.legend(frameon=False, fontsize=8)


def _draw_search(axes: Axes, search: Search, title: str) -> None:
    axes.pcolormesh(search.delays, ANGLES, np.log(search.misfit), cmap=cm.grayC_r, rasterized=True)
    if not search.region.all():
        axes.contour(search.delays, ANGLES, search.misfit, [1.0], colors=_AFTER, linewidths=1.2)
    axes.plot(search.dt, search.phi, "+", color=_AFTER, markersize=10, clip_on=False)
    axes.set(xlabel="delay (s); the line bounds 95 %", ylabel="fast direction (°)", yticks=range(0, 181, 45))
    axes.set_title(f"{title}\n{search.phi:.0f}°, {search.dt:.2f} s")
