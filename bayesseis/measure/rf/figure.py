"""A station's receiver functions as record sections, beside their H-kappa stack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesseis._style import LINEAR, POSTERIOR, save
from bayesseis._types import Bools, Floats
from bayesseis.measure.rf.h_kappa import THICKNESS, VPVS, HKappa, delays
from bayesseis.measure.rf.quality import mean_trace
from bayesseis.report.plate import colours

_MOST = 36  # traces drawn one by one; more are averaged over 10 degrees
_SHOWN = (-5.0, 35.0)  # s


@dataclass(frozen=True, eq=False)
class RFGather:
    """The traces (trace, time) of one Gaussian width."""

    gauss: float
    time: Floats
    radial: Floats
    transverse: Floats
    back_azimuth: Floats
    slowness: Floats
    accepted: Bools


def plot_station(
    station: str, gathers: Sequence[RFGather], stack: HKappa | None, facts: Mapping[str, Any], path: Path
) -> None:
    height = 2.6 + 0.11 * min(max(len(gather.radial) for gather in gathers), _MOST)
    figure = Figure(figsize=(12, 0.4 + height * len(gathers)), layout="constrained")
    panels = figure.subplots(len(gathers), 3, squeeze=False)
    for gather, (radial, transverse, surface) in zip(gathers, panels, strict=True):
        _section(radial, transverse, gather)
        if stack is None or gather.gauss != facts["gauss"]:
            surface.set_axis_off()
            continue
        _surface(surface, stack, facts)
        times = delays(stack.thickness, stack.vpvs, float(gather.slowness[gather.accepted].mean()), facts["vp"])
        for name, time in zip(("Ps", "PpPs", "PpSs"), times, strict=True):
            if time < _SHOWN[1]:
                radial.axvline(float(time), color="0.3", linewidth=0.6, linestyle=":")
                radial.text(float(time), 0.99, f" {name}", transform=radial.get_xaxis_transform(), va="top", size=8)
    figure.suptitle(station, parse_math=False, weight="bold")
    save(figure, path)


def _section(radial: Axes, transverse: Axes, gather: RFGather) -> None:
    if len(gather.radial) <= _MOST:
        groups = [np.array([index]) for index in np.argsort(gather.back_azimuth, kind="stable")]
    else:
        shown, bins = gather.accepted | ~gather.accepted.any(), gather.back_azimuth // 10
        groups = [np.flatnonzero(shown & (bins == number)) for number in np.unique(bins[shown])]
    labels = [f"{gather.back_azimuth[g].mean():.0f}°" + f" ({g.size})" * (g.size > 1) for g in groups]
    places = list(range(len(groups)))
    if gather.accepted.sum() > 1:
        places.append(len(groups) + 1)
        groups.append(np.flatnonzero(gather.accepted))
        labels.append("mean")
    peak = np.median(np.nanmax(np.abs(gather.radial[gather.accepted | ~gather.accepted.any()]), axis=1))
    for axes, traces in ((radial, gather.radial), (transverse, gather.transverse)):
        for place, group in zip(places, groups, strict=True):
            line, good = place + np.clip(1.5 * mean_trace(traces[group]) / peak, -2.5, 2.5), gather.accepted[group[0]]
            axes.plot(gather.time, line, color="k" if good else "0.7", linewidth=0.5, zorder=2 if good else 0.5)
            for side, colour in ((np.maximum, LINEAR), (np.minimum, POSTERIOR)) if good else ():
                axes.fill_between(gather.time, place, side(line, place), color=colour, linewidth=0, alpha=0.75)
        axes.set(xlim=_SHOWN, ylim=(-1, places[-1] + 2.2), xlabel="time after direct P (s)", yticks=[])
    radial.set_yticks(places, labels, size=7)
    radial.set(ylabel="back-azimuth", title=f"radial, a = {gather.gauss:g}: {gather.accepted.sum()} accepted")
    rejected = int((~gather.accepted).sum())
    remark = f"; {rejected} rejected{', in grey' * (len(gather.radial) <= _MOST)}"
    transverse.set_title("transverse" + remark * bool(rejected))


def _surface(axes: Axes, stack: HKappa, facts: Mapping[str, Any]) -> None:
    image = axes.pcolormesh(THICKNESS, VPVS, stack.stack, cmap=colours("amount"), vmin=min(0, stack.stack.max()))
    axes.figure.colorbar(image, ax=axes, label="stack (1/s)")
    axes.errorbar(stack.thickness, stack.vpvs, stack.vpvs_sd, stack.thickness_sd, "k+", markersize=10)
    errors = [
        f" ± {sd:.{digits}f}" * bool(np.isfinite(sd)) for sd, digits in ((stack.thickness_sd, 1), (stack.vpvs_sd, 2))
    ]
    title = f"H {stack.thickness:.1f}{errors[0]} km, κ {stack.vpvs:.2f}{errors[1]}\n{facts['remark']}".strip()
    axes.set(xlim=THICKNESS[[0, -1]], ylim=VPVS[[0, -1]], ylabel="Vp/Vs")
    axes.set_xlabel(f"crustal thickness (km), for Vp {facts['vp']:g} km/s")
    axes.set_title(title, size=10)
