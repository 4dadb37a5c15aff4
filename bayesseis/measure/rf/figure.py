"""A station's receiver functions as record sections, beside their H-kappa stack."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis._types import Floats
from bayesseis.forward.conversions import delays
from bayesseis.io.figures import save
from bayesseis.measure.records import Row
from bayesseis.measure.rf.h_kappa import THICKNESS, VPVS, HKappa
from bayesseis.measure.rf.quality import mean_trace
from bayesseis.report.plate import colours

_MOST = 36  # traces drawn one by one; more are averaged over 10 degrees
_SHOWN = (-5.0, 35.0)  # s


def plot_station(rows: Sequence[Row], time: Floats, stack: HKappa | None, facts: Row, path: Path) -> None:
    """Each row has its `radial` and `transverse` on `time`. `facts` are those of the stack."""
    shown = [row for row in rows if row["status"] != "unselected"]
    gathers = {gauss: [row for row in shown if row["gauss"] == gauss] for gauss in sorted({r["gauss"] for r in rows})}
    height = 2.6 + 0.11 * min(max(map(len, gathers.values())), _MOST)
    figure = Figure(figsize=(12, 0.4 + height * len(gathers)), layout="constrained")
    panels = figure.subplots(len(gathers), 3, squeeze=False)
    for (gauss, own), (radial, transverse, surface) in zip(gathers.items(), panels, strict=True):
        _section(radial, transverse, own, time)
        if stack is None or gauss != facts["gauss"]:
            surface.set_axis_off()
            continue
        _surface(surface, stack, facts)
        slowness = float(np.mean([row["slowness"] for row in own if row["status"] == "accepted"]))
        times = delays(stack.thickness, stack.vpvs, slowness, facts["vp"])
        for name, delay in zip(("Ps", "PpPs", "PpSs"), map(float, times), strict=True):
            if delay < _SHOWN[1]:
                radial.axvline(delay, color="0.3", linewidth=0.6, linestyle=":")
                radial.text(delay, 0.99, f" {name}", transform=radial.get_xaxis_transform(), va="top", size=8)
    figure.suptitle(rows[0]["station"], parse_math=False, weight="bold")
    save(figure, path)


def _section(radial: Axes, transverse: Axes, rows: Sequence[Row], time: Floats) -> None:
    back_azimuth, *sections = (np.array([row[key] for row in rows]) for key in ("back_azimuth", "radial", "transverse"))
    accepted = np.array([row["status"] == "accepted" for row in rows])
    shown = accepted | ~accepted.any()
    if len(rows) <= _MOST:
        groups = [np.array([index]) for index in np.argsort(back_azimuth, kind="stable")]
    else:
        bins = back_azimuth // 10
        groups = [np.flatnonzero(shown & (bins == number)) for number in np.unique(bins[shown])]
    labels = [f"{back_azimuth[g].mean():.0f}°" + f" ({g.size})" * (g.size > 1) for g in groups]
    places = list(range(len(groups)))
    if accepted.sum() > 1:
        places.append(len(groups) + 1)
        groups.append(np.flatnonzero(accepted))
        labels.append("mean")
    peak = np.median(np.nanmax(np.abs(sections[0][shown]), axis=1))
    for axes, traces in zip((radial, transverse), sections, strict=True):
        for place, group in zip(places, groups, strict=True):
            line, good = place + np.clip(1.5 * mean_trace(traces[group]) / peak, -2.5, 2.5), accepted[group[0]]
            axes.plot(time, line, color="k" if good else "0.7", linewidth=0.5, zorder=2 if good else 0.5)
            for side, colour in ((np.maximum, LINEAR), (np.minimum, POSTERIOR)) if good else ():
                axes.fill_between(time, place, side(line, place), color=colour, linewidth=0, alpha=0.75)
        axes.set(xlim=_SHOWN, ylim=(-1, places[-1] + 2.2), xlabel="time after direct P (s)", yticks=[])
    of_s = rows[0].get("phase") == "S"
    if of_s:
        radial.set_xlabel("time before direct S (s)")
        transverse.set_visible(False)
    radial.set_yticks(places, labels, size=7)
    radial.set(
        ylabel="back-azimuth",
        title=f"{'minus vertical' if of_s else 'radial'}, a = {rows[0]['gauss']:g}: {accepted.sum()} accepted",
    )
    rejected = int((~accepted).sum())
    remark = f"; {rejected} rejected{', in grey' * (len(rows) <= _MOST)}"
    transverse.set_title("transverse" + remark * bool(rejected))


def _surface(axes: Axes, stack: HKappa, facts: Row) -> None:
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
