"""Figures for a paper: their size, their colours, and how they are saved."""

import io
import os
import string
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory, offset_copy

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.storage import replacing
from bayesseis.results.store.destinations import checked_output

WIDTH = 9.0  # inches; printed 180 mm wide, the lettering is 8 pt and a PNG has 300 dpi
MASKED = "#d4d4d4"
_SAVING: dict[str, Any] = {"dpi": 240, "bbox_inches": "tight"}
SUFFIXES = ("png", "pdf", "svg")
# Crameri's perceptually uniform scales.
_COLOURS = {
    "velocity": "roma",
    "amount": "batlow",
    "uncertainty": "lajolla",
    "difference": "vik",
    "anomaly": "roma",
    "fabric": "bam",
    "chance": "oslo_r",
    "plenty": "lajolla",
}


class Plate(Figure):
    """A figure that shows in a notebook without pyplot, and is saved as journals ask."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
            super().savefig(fname, **_SAVING | options)

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=100)
        return content.getvalue()


def store(figure: Figure, out: str | os.PathLike[str]) -> None:
    suffix = os.fspath(out).rpartition(".")[2].lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{out} is no figure's name; end it with .{', .'.join(SUFFIXES)}")
    with replacing(checked_output(out)) as temporary:
        figure.savefig(temporary, format=suffix)


def colours(kind: str) -> Colormap:
    """Uncertainty runs from light to dark, whichever way cmcrameri's version has it."""
    from cmcrameri import cm

    scale: Colormap = getattr(cm, _COLOURS[kind])
    if kind == "chance":  # not from white, which is for no result
        return ListedColormap(scale(np.linspace(0.08, 0.8, 256)))
    if kind not in ("uncertainty", "plenty"):
        return scale
    shades = scale(np.linspace(0, 1, 256))
    shades = (shades if shades[0].sum() > shades[-1].sum() else shades[::-1])[:208]  # borders would vanish in its black
    return ListedColormap(shades if kind == "uncertainty" else shades[::-1])


def scale_for(values: Floats, kind: str, limits: tuple[float, float] | None = None) -> ScalarMappable:
    """Over round numbers that leave out only the extremes."""
    known = values[np.isfinite(values)]
    if limits is not None:
        if np.shape(limits) != (2,) or not limits[0] < limits[1]:
            raise InputError(f"limits is {limits!r}; give the lowest and the highest value of the colours")
        low, high = limits
    else:
        low, high = np.quantile(known, [0.01, 0.99] if known.size > 50 else [0, 1]) if known.size else (0, 1)
        if kind in ("difference", "anomaly", "fabric"):
            low, high = -max(-low, high), max(-low, high)
        low = 0 if kind in ("uncertainty", "plenty") else low
        margin = max(0.01 * abs(high), 0.01) if high - low < 1e-6 else 0
        low, high = MaxNLocator(10).tick_values(low - margin * bool(low), high + margin)[[0, -1]]  # type: ignore[call-overload]
    scale = ScalarMappable(Normalize(low, high), colours(kind))
    scale.set_array(known)
    return scale


def colour_bar(axes: Axes, scale: ScalarMappable, label: str, *, below: bool = True) -> None:
    """At a fixed distance from its panel, with an arrow where values pass its end."""
    values = np.asarray(scale.get_array())
    beyond = bool((values < scale.norm.vmin).any()), bool((values > scale.norm.vmax).any())
    extend = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}[beyond]
    inches, share = axes.figure.dpi_scale_trans, axes.transAxes
    corner = inches + ScaledTranslation(0 if below else 1, 0, share)  # type: ignore[arg-type]
    place = blended_transform_factory(*((share, corner) if below else (corner, share)))
    bar = axes.inset_axes((0.05, -0.48, 0.9, 0.12) if below else (0.12, 0.04, 0.12, 0.92), transform=place)
    side = "horizontal" if below else "vertical"
    drawn = axes.figure.colorbar(
        scale, cax=bar, orientation=side, extend=extend, ticks=MaxNLocator(5, steps=[1, 2, 5, 10])
    )
    drawn.set_label(label, parse_math=False)


def with_units(label: str, units: str) -> str:
    return f"{label} ({units})" if units else label


def letter(panels: Iterable[Axes]) -> None:
    for axes, name in zip(panels, string.ascii_lowercase, strict=False):
        place = offset_copy(axes.transAxes, axes.get_figure(root=True), y=4, units="points")
        axes.text(0, 1, name, transform=place, weight="bold", size=12, va="bottom")
