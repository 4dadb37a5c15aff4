"""Receiver functions as a data type."""

from typing import TYPE_CHECKING

import numpy as np

from bayesseis.data.observations import RFTrace
from bayesseis.io.notes import counted
from bayesseis.targets.kind import DataKind, Observations
from bayesseis.targets.panels import Series, one_panel
from bayesseis.targets.rf import files
from bayesseis.targets.rf.noise import stack_set
from bayesseis.targets.rf.stacking import stack_traces
from bayesseis.targets.rf.target import PRIORS, StackTarget
from bayesseis.targets.settings import Reduction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROTATIONS = {"zr": "radial over vertical", "lqt": "Q over L", "psv": "SV over P"}


def _targets(data: Observations, settings: Reduction) -> list[StackTarget]:
    return [StackTarget(stack_set(stack_traces(data["rf"], settings.stacking).stacks, settings.noise), settings.noise)]


def _describe(data: Observations, settings: Reduction) -> list[str]:
    lines = []
    for gauss in sorted({round(trace.gauss, 2) for trace in data["rf"]}, reverse=True):
        slowness = [trace.slowness for trace in data["rf"] if round(trace.gauss, 2) == gauss]
        lines.append(
            f"receiver functions: {len(slowness)} with Gaussian a = {gauss:g}, "
            f"slowness {min(slowness):.4f}-{max(slowness):.4f} s/km"
        )
    stacking = stack_traces(data["rf"], settings.stacking)
    if stacking.repeats:
        lines.append(f"{len(stacking.repeats)} left out as the same events at a lower a, or in another rotation")
    if stacking.outliers:
        lines.append(f"{len(stacking.outliers)} left out as outliers: {', '.join(t.source for t in stacking.outliers)}")
    if max(trace.gauss for trace in data["rf"]) > 1.01 * stacking.stacks[0].gauss:
        lines.append(
            f"filtered down to a = {stacking.stacks[0].gauss:g}, the most that max_gauss and the sampling allow"
        )
    lines += [
        (f"mean of {stack.origin}" if stack.stations else f"stack of {len(stack.traces)}")
        + f": {_ROTATIONS[stack.rotation]}, a = {stack.gauss:g}, "
        f"slowness {stack.slowness:.4f} s/km, {stack.time[0]:g} to {stack.time[-1]:g} s, "
        + ("unit-area pulse" if stack.calibrated else "amplitude scale inferred")
        for stack in stacking.stacks
    ]
    return lines


def _draw(axes: "Axes", series: list[Series]) -> None:
    """One under another."""
    for number, each in enumerate(series):
        offset = -0.55 * float(np.abs(each.data).max()) * number
        axes.fill_between(each.x, each.y + offset - each.sigma, each.y + offset + each.sigma, color="0.85", linewidth=0)
        axes.plot(each.x, each.y + offset, color="black", linewidth=0.8, label="stack, 1 sigma" * (not number))
        axes.annotate(each.label, (each.x[-1], offset), (0, 11), textcoords="offset points", ha="right", fontsize=8)
        each.draw_predictions(axes, labelled=not number, offset=offset)
    axes.set(xlabel="time after P (s)", ylabel="receiver function (1/s), offset")
    axes.legend(frameon=False, fontsize=8, loc="upper right", ncols=3)


RECEIVER_FUNCTIONS = DataKind(
    key="rf",
    observations={"rf": RFTrace},
    priors=PRIORS,
    targets=_targets,
    entry=files.RFEntry,
    read=files.read_cell,
    grid_entry=files.StationEntry,
    read_grid=files.read_grid,
    describe=_describe,
    describe_grid=lambda cells: [f"smoothed receiver functions: {counted(len(cells), 'cell')}"],
    panels=one_panel("rf", _draw),
    outline=lambda data: tuple((trace.gauss, trace.rotation, trace.time.size) for trace in data["rf"]),
    most_nuisance=3,
    sees_interfaces=True,
)
