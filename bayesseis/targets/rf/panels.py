"""Receiver functions in a cell's figure."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis._types import Floats
from bayesseis.targets.panels import NARROW_ERROR, WIDE_ERROR, Groups, Panel, Series, families, key, series_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STACK = re.compile(r"(a = \S+), p = (\S+ s/km), (.+)")  # as two short lines


def rf_panels(groups: Groups) -> Iterator[Panel]:
    series = list(series_of(groups, "rf")) if "rf" in families(groups) else []
    for name, label in (("rf", "time after P (s)"), ("srf", "time before S (s)")):
        if own := [each for each in series if each.data.name == name]:
            residuals = partial(_draw_residuals, own, label) if own[0].residuals is not None else None
            yield Panel("rf", partial(_draw_stacks, own, label), residuals, len(own))
    if "rf_harmonics" in groups.get("constant_data", ()):
        yield Panel("harmonics", partial(_draw_harmonics, groups), traces=4)


def _offsets(series: list[Series]) -> Floats:
    data = series[0].data
    return -max(0.55 * float(np.abs(data).max()), 4.5 * float(data.std())) * np.arange(len(series), dtype=np.float64)


def _draw_bands(axes: "Axes", each: Series, centre: Floats | float) -> None:
    for (error, name), colour in zip(each.errors[::-1], (WIDE_ERROR, NARROW_ERROR), strict=True):
        axes.fill_between(each.x, centre - error, centre + error, color=colour, linewidth=0, label=name)


def _draw_stacks(series: list[Series], label: str, axes: "Axes") -> None:
    """One under another, each named in the margin."""
    for number, (each, offset) in enumerate(zip(series, offsets := _offsets(series), strict=True)):
        _draw_bands(axes, each, each.y + offset)
        axes.plot(each.x, each.y + offset, color="black", linewidth=0.8, label="stack")
        each.draw_predictions(axes, labelled=not number, offset=offset)
    axes.set(xlabel=label, ylabel="RF (1/s)" + ", offset" * (len(series) > 1))
    axes.margins(x=0, y=0.05 / np.sqrt(len(series)))
    names = [_STACK.sub(r"\1, \3\n\2", each.label).replace("$", r"\$")[:60] for each in series]
    margin = axes.secondary_yaxis("right")
    margin.set_yticks(offsets, names, fontsize=7.5)
    margin.tick_params(length=0)
    key(axes)


def _draw_residuals(series: list[Series], label: str, axes: "Axes") -> None:
    """At the stacks' own offsets and scale."""
    for each, offset in zip(series, _offsets(series), strict=True):
        assert each.residuals is not None
        _draw_bands(axes, each, offset)
        axes.plot(each.x, each.residuals + offset, color="black", linewidth=0.7)
    axes.set(xlabel=label, ylabel="residual (1/s)")
    axes.margins(x=0)


def _draw_harmonics(groups: Groups, axes: "Axes") -> None:
    """Orders 1 and 2, with the anisotropic layers' prediction of order 2 if that was fitted."""
    stored = groups["constant_data"]["rf_harmonics"]
    time, terms, sigma = (
        stored["harmonic_time"].values,
        stored.values[1:],
        groups["constant_data"]["rf_harmonics_sigma"].values[1:],
    )
    offsets = -1.4 * np.abs(terms).max() * np.arange(4)
    for offset, term, error in zip(offsets, terms, sigma, strict=True):
        axes.fill_between(time, offset - 2 * error, offset + 2 * error, color="0.85", linewidth=0)
        axes.plot(time, offset + term, color="black", linewidth=0.8)
    if "rf_order_2" in groups.get("predictions", ()):
        rows = groups["predictions"]["rf_order_2"].values.reshape(-1, 2, time.size) + offsets[2:, None]
        for low, high in np.quantile(rows, [0.05, 0.95], axis=0).transpose(1, 0, 2):
            axes.fill_between(time, low, high, color=POSTERIOR, alpha=0.5, linewidth=0)
    if "rf_order_2" in groups.get("linear", ()):
        axes.plot(
            time, groups["linear"]["rf_order_2"].values.reshape(2, -1).T + offsets[2:], "--", color=LINEAR, lw=0.9
        )
    axes.set_yticks(offsets, stored.attrs["labels"].split("\n")[1:])
    axes.set_xlabel("time after P (s)")
    axes.set_title(f"harmonics of back-azimuth θ, {-offsets[1]:.2g} /s apart; grey is 2 sigma", fontsize=8)
