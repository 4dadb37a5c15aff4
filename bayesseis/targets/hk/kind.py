"""H-kappa results as a data type."""

from typing import TYPE_CHECKING

import numpy as np

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis.data.observations import HKappaResult
from bayesseis.io.notes import counted
from bayesseis.targets.hk import files
from bayesseis.targets.hk.delays import SLOWNESS, delay_set
from bayesseis.targets.hk.target import FIXED_NOISE, DelayTarget
from bayesseis.targets.kind import DataKind, Observations
from bayesseis.targets.panels import Series, key, one_panel
from bayesseis.targets.settings import Reduction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5


def _fitted(data: Observations) -> tuple[HKappaResult, ...]:
    """None where the cell has a station's own traces. A grid has left out those of its stations already."""
    return () if any(trace.phase == "P" and not trace.stations for trace in data["rf"]) else data["hk"]


def _describe(data: Observations, settings: Reduction) -> list[str]:
    if not (results := _fitted(data)):
        return ["H-kappa: not fitted, as the cell has P receiver functions, which hold the same arrivals"]
    delays = delay_set(results)
    rows = zip(delays.labels, delays.observed.reshape(-1, 2), delays.sigma.reshape(-1, 2), results, strict=True)
    lines = [
        f"H-kappa: {label}, for Vp {result.vp:g} km/s; fitted as Ps at {ps:.2f} ± {errors[0]:.2f} s and PpPs at "
        f"{multiple:.1f} ± {errors[1]:.1f} s"
        for label, (ps, multiple), errors, result in rows
    ]
    return lines[:_MOST_NAMED] + [f"and {len(lines) - _MOST_NAMED} more"] * (len(lines) > _MOST_NAMED)


def _draw(axes: "Axes", series: list[Series]) -> None:
    for number, each in enumerate(series):
        label = (each.label if len(series) == 1 else "stations") * (not number)
        axes.errorbar(
            each.y[0],
            each.y[1],
            each.sigma[1],
            each.sigma[0],
            fmt="ko",
            ms=3,
            elinewidth=0.6,
            label=label.replace("$", r"\$"),
        )
    first = series[0]
    for rows, label, colour, size in (
        (first.prior, "prior", POSTERIOR, 3),
        (first.sampled, "posterior", POSTERIOR, 3),
        (first.linear, "linear", LINEAR, 6),
    ):
        if rows is not None:
            axes.plot(*rows.T, "o", color=colour, ms=size, mew=0, alpha=max(0.4, 1 / np.sqrt(len(rows))), label=label)
    axes.set(xlabel=f"delay of Ps at {SLOWNESS:g} s/km (s)", ylabel="delay of PpPs (s)")
    key(axes)


H_KAPPA = DataKind(
    key="hk",
    observations={"hk": HKappaResult},
    priors={"noise_moho_delays": FIXED_NOISE},
    targets=lambda data, _: [DelayTarget(delay_set(results)) for results in [_fitted(data)] if results],
    entry=files.HKEntry,
    read=files.read_cell,
    grid_entry=files.HKEntry,
    read_grid=files.read_grid,
    describe=_describe,
    describe_grid=lambda cells: [
        f"H-kappa: {counted(sum(len(cell['hk']) for cell in cells), 'station')} in {counted(len(cells), 'cell')}"
    ],
    panels=one_panel("hk", _draw, None),
    outline=lambda data: bool(data["hk"]),
)
