"""Receiver functions as a data type."""

import math
from collections import Counter
from collections.abc import Sequence

from bayesseis.data.filters import Filter
from bayesseis.data.observations import RFTrace
from bayesseis.io.notes import counted
from bayesseis.io.rf.trace import FRAMES
from bayesseis.targets.kind import DataKind, Observations
from bayesseis.targets.rf import files, stations
from bayesseis.targets.rf.harmonics import harmonics
from bayesseis.targets.rf.noise import stack_set
from bayesseis.targets.rf.panels import rf_panels
from bayesseis.targets.rf.stacking import by_phase, stack_traces
from bayesseis.targets.rf.target import PRIORS, StackTarget
from bayesseis.targets.settings import Reduction, StackingSettings


def _targets(data: Observations, settings: Reduction) -> list[StackTarget]:
    noise, stacking = settings
    return [
        StackTarget(stack_set(stack_traces(own, stacking).stacks, noise, harmonics(own, stacking)), noise)
        for own in by_phase(data["rf"])
    ]


def _pulse(gauss: float, own: Filter | None) -> str:
    return " and ".join([f"Gaussian a = {round(gauss, 2):g}"] * math.isfinite(gauss) + [str(own)] * bool(own))


def _describe(traces: Sequence[RFTrace], settings: StackingSettings) -> list[str]:
    """Of one phase."""
    lines, ordered = [], sorted(traces, key=lambda trace: -trace.width)
    for pulse in dict.fromkeys(_pulse(trace.gauss, trace.filter) for trace in ordered):
        slowness = [trace.slowness for trace in traces if _pulse(trace.gauss, trace.filter) == pulse]
        lines.append(
            f"{'S ' * (traces[0].phase == 'S')}receiver functions: {len(slowness)} with {pulse}, "
            f"slowness {min(slowness):.4f}-{max(slowness):.4f} s/km"
        )
    stacking = stack_traces(traces, settings)
    if stacking.repeats:
        lines.append(
            f"{len(stacking.repeats)} left out as copies, or as the same events at a lower a or in another rotation"
        )
    if stacking.outliers:
        lines.append(f"{len(stacking.outliers)} left out as outliers: {', '.join(t.source for t in stacking.outliers)}")
    if ordered[0].width > 1.01 * stacking.stacks[0].gauss:
        lines.append(
            f"filtered down to a = {stacking.stacks[0].gauss:g}, the most that max_gauss and the sampling allow"
        )
    lines += [
        (f"mean of {stack.origin}" if stack.stations else f"stack of {len(stack.traces)}")
        + f": {FRAMES[stack.phase][stack.rotation]}, {'as sharp as ' * bool(stack.filter)}a = {stack.gauss:g}, "
        f"slowness {stack.slowness:.4f} s/km, {stack.time[0]:g} to {stack.time[-1]:g} s, "
        + ("unit-area pulse" if stack.calibrated else "amplitude scale inferred")
        for stack in stacking.stacks
    ]
    if any(stack.inflation > 1 for stack in stacking.stacks):
        lines.append("the stacks are the order-0 term: harmonics of back-azimuth are taken out")
    if found := harmonics(traces, settings):
        lines += found.flags() or ["the radial and transverse traces show no clear harmonic of back-azimuth"]
    return lines


def _describe_grid(cells: Sequence[Observations]) -> list[str]:
    counts = Counter(phase for cell in cells for phase in {trace.phase for trace in cell["rf"]})
    return [f"{'S ' * (p == 'S')}receiver functions: {counted(counts[p], 'cell')}" for p in sorted(counts)]


RECEIVER_FUNCTIONS = DataKind(
    key="rf",
    observations={"rf": RFTrace},
    priors=PRIORS,
    targets=_targets,
    entry=files.RFEntry,
    read=files.read_cell,
    grid_entry=stations.StationEntry,
    read_grid=stations.read_grid,
    describe=lambda data, keys: [line for own in by_phase(data["rf"]) for line in _describe(own, keys.stacking)],
    describe_grid=_describe_grid,
    panels=rf_panels,
    outline=lambda data: tuple((trace.phase, trace.width, trace.rotation, trace.time.size) for trace in data["rf"]),
    most_nuisance=6,
    sees_density=True,
    sees_interfaces=True,
)
