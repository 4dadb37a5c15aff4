"""Where a plot is drawn, and which of its panels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from bayesseis.errors import InputError
from bayesseis.report.plate import Plate

Drawn = Any  # the axes that were given, or else the figure
Sheet = Figure | SubFigure
Span = tuple[float, float]
Names = str | Sequence[str]


@dataclass(frozen=True)
class Canvas:
    """The arguments that every public plot shares."""

    panels: Names | None = None
    ax: Axes | None = None
    fig: Sheet | None = None
    kind: type[Figure] = Plate  # of a new figure

    def __post_init__(self) -> None:
        if not isinstance(self.ax, Axes | None) or not isinstance(self.fig, Figure | SubFigure | None):
            raise InputError("ax takes one of matplotlib's Axes, and fig a Figure or a SubFigure; give one of those")
        if self.ax is not None and self.fig is not None:
            raise InputError("both ax and fig are given; give ax for one panel, or fig for several")

    def chosen(self, offered: Sequence[str]) -> list[str]:
        """In the order of those offered. With `ax` it is one, by default the first."""
        offered = list(dict.fromkeys(offered))
        if self.panels is None:
            return offered[:1] if self.ax else offered
        wanted = [self.panels] if isinstance(self.panels, str) else list(self.panels)
        if not wanted or not set(wanted) <= set(offered):
            raise InputError(f"panels is {self.panels!r}; choose among {', '.join(offered)}")
        if self.ax and len(wanted) > 1:
            raise InputError(f"ax has room for one panel; name one, or give fig for all {len(wanted)}")
        return [name for name in offered if name in wanted]

    def figure(self, size: Span, layout: Literal["constrained", "compressed"] = "constrained") -> Sheet:
        """A figure that was given keeps its size. If it is empty and has no layout, it gets one."""
        if self.ax:
            return self.ax.figure
        if self.fig is None:
            return self.kind(figsize=size, layout=layout)
        root = self.fig.get_figure(root=True)
        if root and not root.axes and root.get_layout_engine() is None:
            root.set_layout_engine("constrained")
        return self.fig

    def drawn(self, figure: Sheet) -> Drawn:
        return self.ax or figure


def checked_span(name: str, given: Span | None, units: str) -> Span | None:
    if given is None:
        return None
    values = np.asarray(given)
    if values.shape != (2,) or values.dtype.kind not in "iuf" or not -np.inf < values[0] < values[1] < np.inf:
        raise InputError(f"{name} is {given!r}; give two numbers of {units}, the lesser first")
    return float(values[0]), float(values[1])
