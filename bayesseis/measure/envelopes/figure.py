"""Record sections of observed and predicted envelopes, side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bayesseis._style import POSTERIOR
from bayesseis._types import Floats
from bayesseis.report.plate import WIDTH, Plate

Traces = Sequence[tuple[float, Floats]]  # each with its distance


def plot_envelopes(
    time: Floats, observed: Traces, predicted: Traces, titles: tuple[str, str], band: tuple[float, float]
) -> Figure:
    """Each trace has its own scale. The predicted peaks are marked in both panels."""
    sections = list(zip((observed, predicted), titles, ("0.2", POSTERIOR), strict=True))[not observed :]
    figure = Plate(figsize=(WIDTH, 6), layout="constrained")
    distances = np.array([distance for distance, _ in predicted])
    panels = figure.subplots(1, len(sections), sharex=True, sharey=True, squeeze=False)[0]
    height = np.ptp(distances) / 14
    for axes, (traces, title, colour) in zip(panels, sections, strict=True):
        for distance, envelope in traces:
            top = distance + height * envelope / max(np.nanmax(envelope), 1e-300)
            axes.fill_between(time, distance, top, color=colour, alpha=0.25, lw=0)
            axes.plot(time, top, color=colour, lw=0.6)
        axes.plot([time[own.argmax()] for _, own in predicted], distances, ".", color=POSTERIOR, ms=4)
        axes.set_title(title, size=10, parse_math=False)
        axes.set(xlim=(0, time[-1]), xlabel="time after the origin (s)")
    panels[0].set_ylabel("distance (km)")
    figure.suptitle("Transverse envelopes at {:g} to {:g} Hz. Dots are the predicted peaks.".format(*band), size=10)
    return figure
