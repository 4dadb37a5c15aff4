"""What all figures share. Importing it does not load matplotlib."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any colour vision tell apart.
POSTERIOR, LINEAR = "#0072B2", "#D55E00"
SERIES = ("#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")


def period_axis(axes: "Axes") -> None:
    from matplotlib import ticker

    axes.set(xscale="log", xlabel="period (s)")
    axes.xaxis.set(major_locator=ticker.LogLocator(subs=(1, 2, 5)), major_formatter=ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def save(figure: "Figure", path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(path, format="png", dpi=130)
