"""What all figures share. Importing it does not load matplotlib."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any colour vision tell apart.
POSTERIOR, LINEAR = "#0072B2", "#D55E00"
SERIES = ("#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
METRES_TO = 2.0  # km; a model that ends above this is shown in metres


def period_axis(axes: "Axes") -> None:
    from matplotlib import ticker

    axes.set(xscale="log", xlabel="period (s)")
    axes.xaxis.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), major_formatter=ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def depth_label(axes: "Axes", bottom: float) -> str:
    """For an axis that is drawn in km. That of a shallow model gets its ticks in metres."""
    if bottom > METRES_TO:
        return "depth (km)"
    axes.yaxis.set_major_formatter(lambda km, _: f"{1000 * km:g}")
    return "depth (m)"
