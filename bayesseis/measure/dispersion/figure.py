"""One path's period-velocity picture with its picks, its trace, and the branches of its phase velocity."""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesseis._style import LINEAR, POSTERIOR, period_axis
from bayesseis.io.figures import save
from bayesseis.measure.dispersion.picks import Arrival, PathDispersion
from bayesseis.measure.dispersion.reference_curve import ReferenceCurve
from bayesseis.report.plate import colours


def plot_dispersion(title: str, arrival: Arrival, found: PathDispersion, reference: ReferenceCurve, path: Path) -> None:
    with_phase, distance, analysis = arrival.source != "earthquake", arrival.distance, found.analysis
    periods = analysis.filters.period
    figure = Figure(figsize=(11 if with_phase else 7, 5.6), layout="constrained")
    layout = [["trace"] * (1 + with_phase), ["group", "phase"][: 1 + with_phase]]
    panels = figure.subplot_mosaic(layout, height_ratios=[1, 4])  # type: ignore[arg-type]
    time = arrival.start + arrival.step * np.arange(arrival.sides.shape[1])
    shown = (time >= 0) & (time <= 1.5 * analysis.times[-1])
    for side, label, colour in zip(arrival.sides, ("positive lags", "negative lags"), ("k", LINEAR), strict=False):
        panels["trace"].plot(time[shown], side[shown], color=colour, linewidth=0.6, label=label)
    panels["trace"].axvspan(*analysis.times[[0, -1]], color="0.92", zorder=0)
    panels["trace"].set(xlabel="time after the source (s)", yticks=[], xmargin=0)
    if len(arrival.sides) == 2:
        panels["trace"].legend(frameon=False, fontsize=8, loc="upper right")

    group = panels["group"]
    relative = analysis.picture / np.maximum(analysis.picture.max(axis=1, keepdims=True), 1e-300)
    group.pcolormesh(periods, distance / analysis.times, relative.T, cmap=colours("amount"), shading="gouraud")
    for number, curve in enumerate(found.curves):
        group.plot(curve.period, curve.velocities["group"][0], color="k", linewidth=1, label="_" * number + "ridge")
    limits = periods[[0, -1]]
    _points(group, found, "group")
    group.set(xlim=limits, ylim=distance / analysis.times[[-1, 0]])
    if with_phase:
        phase, (velocity, spread) = panels["phase"], reference.at(periods)
        phase.fill_between(periods, velocity * (1 - spread), velocity * (1 + spread), color="0.9", label="reference")
        for curve, shift in itertools.product(found.curves, range(-8, 9)):
            cycles, chosen = np.asarray(curve.cycles) + shift, shift == 0 and "phase" in curve.velocities
            branch = distance / (curve.period * np.where(cycles > 0, cycles, np.nan))
            phase.plot(curve.period, branch, color=POSTERIOR if chosen else "0.65", linewidth=1.5 if chosen else 0.6)
        _points(phase, found, "phase")
        known = [*velocity, *(p.velocity for p in found.points if p.kind == "phase" and np.isfinite(p.velocity))]
        phase.set(xlim=limits, ylim=(0.75 * min(known), 1.15 * max(known)))
    figure.suptitle(f"{title}: {arrival.wave.capitalize()} wave, {distance:.4g} km", parse_math=False)
    save(figure, path)


def _points(axes: Axes, found: PathDispersion, kind: str) -> None:
    period_axis(axes)
    axes.set_ylabel(f"{kind} velocity (km/s)")
    for label, marker, rejected in (("measured", "o", False), ("rejected", "X", True)):
        points = [p for p in found.points if p.kind == kind and bool(p.reason) == rejected and np.isfinite(p.velocity)]
        if points:
            period, velocity, sigma = np.array([point[1:4] for point in points]).T
            axes.errorbar(
                period, velocity, sigma, fmt=marker, color="k", markerfacecolor="w", markersize=5, label=label
            )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, loc="lower right")
