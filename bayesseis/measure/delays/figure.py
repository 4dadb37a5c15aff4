"""One wave across an array, before and after it is aligned."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis.io.figures import save
from bayesseis.measure.delays.array import Aligned

_MARGIN = 15.0  # s beside the window
_MOST_NAMED = 60


def plot_delays(aligned: Aligned, path: Path) -> None:
    rows, gather, found = aligned.rows, aligned.gather, aligned.alignment
    order, (first, last) = np.argsort([row["distance"] for row in rows]), found.window
    figure = Figure(figsize=(10, min(2.5 + 0.25 * len(rows), 14)), layout="constrained")
    *panels, delays = figure.subplots(1, 3, sharey=True, width_ratios=[2, 2, 1])
    places = np.arange(len(rows))
    for axes, shifts, title in zip(panels, (0 * found.delay, found.delay), ("as predicted", "aligned"), strict=True):
        windows = gather.windows(shifts + first - _MARGIN, last - first + 2 * _MARGIN)[:, order]
        time = first - _MARGIN + gather.step * np.arange(windows.shape[-1])
        for traces, colour in zip(windows, (POSTERIOR, LINEAR), strict=False):
            axes.plot(time, (traces / np.abs(traces).max(axis=1, keepdims=True)).T + places, color=colour, lw=0.7)
        axes.axvspan(first, last, color="0.93", zorder=0)
        axes.set(title=title, xlabel="time (s)", xlim=time[[0, -1]])
    for delay, error, colour, label in zip(found.delay, found.error, (POSTERIOR, LINEAR), aligned.labels, strict=False):
        delays.errorbar(delay[order], places, xerr=error[order], fmt="o", ms=3, color=colour, label=label)
    delays.set(xlabel="delay (s)")
    delays.grid(color="0.9")
    named = places[:: 1 + len(rows) // _MOST_NAMED]
    labels = [f"{rows[i]['station'][:12]}  {rows[i]['distance']:.1f}°" for i in order[named]]
    panels[0].set_yticks(named, labels, size=8, parse_math=False)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    figure.suptitle(f"{rows[0]['phase']} of {rows[0]['event']}")
    save(figure, path)
