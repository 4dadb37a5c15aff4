"""The Earth in a cell's figure: Vs with depth, its interfaces and its Moho."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.transforms import ScaledTranslation, Transform

from bayesseis._style import LINEAR, METRES_TO, POSTERIOR
from bayesseis._types import Floats
from bayesseis.report.canvas import Span
from bayesseis.targets.panels import Groups, Panel

_PRIOR: dict[str, Any] = {"color": "#E69F00", "alpha": 0.18, "linewidth": 0, "zorder": 0}
_MOST_DOTS = 1500


class _Depths(NamedTuple):
    top: float  # km
    bottom: float

    @property
    def factor(self) -> float:
        """From km to the unit that is shown."""
        return 1000.0 if self.bottom <= METRES_TO else 1.0

    @property
    def unit(self) -> str:
        return "m" if self.factor > 1 else "km"

    def frame(self, axes: Axes) -> None:
        axes.set(ylim=(self.factor * self.bottom, self.factor * self.top), ylabel=f"depth ({self.unit})")


def earth_panels(groups: Groups, is_crust: bool, span: Span | None) -> Iterator[Panel]:
    posterior = groups.get("posterior", xr.Dataset())
    has_moho = any(
        np.isfinite(groups[name].get("moho", np.nan)).any() for name in ("posterior", "linear") if name in groups
    )
    is_crust |= has_moho
    depths = _Depths(*(span or (0.0, _bottom(groups, is_crust))))
    yield Panel("profile", partial(_draw_profile, groups, depths, is_crust and not span))
    if "interfaces" in groups:
        yield Panel("interfaces", partial(_draw_interfaces, groups["interfaces"], depths))
    if has_moho:
        yield Panel("moho", partial(_draw_moho, groups, depths))
    elif "layer_count" in posterior:
        yield Panel("layers", partial(_draw_counts, posterior["layer_count"].to_numpy()))
    if all(name in posterior and posterior[name].std() > 1e-6 for name in ("moho", "vpvs")):
        yield Panel("vpvs", partial(_draw_trade_off, groups))


def _bottom(groups: Groups, is_crust: bool) -> float:
    ends = [float(groups[name]["depth"][-1]) for name in ("posterior", "linear", "prior") if name in groups]
    mohos = groups.get("posterior", xr.Dataset()).get("moho")
    usual = max(80.0 + 40 * ("prior" in groups), 0.0 if mohos is None else float(mohos.quantile(0.95)) + 25)
    return min([*ends, *[usual] * is_crust], default=80.0)


def _draw_profile(groups: Groups, depths: _Depths, is_whole_crust: bool, axes: Axes) -> None:
    factor, (top, bottom), speeds = depths.factor, depths, [np.array([2.7, 3.85])] * is_whole_crust
    if "vs_median" in (prior := groups.get("prior_spread", xr.Dataset())):
        # Files of 0.1.0 have no quantiles of the prior.
        low, high = (
            prior.get(f"vs_{q}", prior["vs_median"] + z * prior["vs_sd"]) for q, z in (("q05", -1.645), ("q95", 1.645))
        )
        axes.fill_betweenx(factor * prior["depth"], factor * low, factor * high, label="prior, 90 %", **_PRIOR)
    if "posterior" in groups:
        speeds.append(_draw_posterior(axes, groups["posterior"], depths))
    styles = {
        "linear": {"color": LINEAR, "linewidth": 1.2, "label": "linear"},
        "prior": {"color": POSTERIOR, "linewidth": 0.5, "alpha": 0.4, "label": "prior"},
    }
    for name in (name for name in styles if "layer_vs" in groups.get(name, ())):
        thickness, vs = (np.atleast_2d(groups[name][f"layer_{key}"].values) for key in ("thickness", "vs"))
        tops, is_last = np.cumsum(thickness, axis=1) - thickness, np.arange(vs.shape[1]) == vs.shape[1] - 1
        for number, (own, kept) in enumerate(zip(tops, (thickness > 0) | is_last, strict=True)):
            corners = np.append(np.repeat(own[kept], 2)[1:], max(own[-1], bottom))
            style: dict[str, Any] = styles[name] | ({"label": ""} if number else {})
            axes.plot(factor * np.repeat(vs[number, kept], 2), factor * corners, **style)
        speeds.append(vs[(tops < bottom) & ((tops + thickness > top) | is_last)])
    shown = np.concatenate([[0.0], *speeds])
    slowest, fastest = (float(shown[shown > 0].min()), float(shown.max())) if shown.any() else (2.7, 3.85)
    ends = max(slowest - 0.05 * fastest, 0.0), max(1.05 * fastest, 5.0 * is_whole_crust)
    axes.set(xlim=factor * np.array(ends), xlabel=f"Vs ({depths.unit}/s)")
    depths.frame(axes)
    if axes.lines:
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0.0, 0.48), "bbox_transform": _inches(axes)}
        axes.legend(**place, frameon=False, fontsize=8, handlelength=1.4)


def _inches(axes: Axes) -> Transform:
    """From the lower left corner, so that the key keeps its size in axes of any size."""
    corner: Any = axes.transAxes  # it is affine, though not typed so
    return axes.figure.dpi_scale_trans + ScaledTranslation(0, 0, corner)


def _draw_posterior(axes: Axes, posterior: xr.Dataset, depths: _Depths) -> Floats:
    """Returns the velocities that must be in view."""
    from cmcrameri import cm

    factor, depth = depths.factor, depths.factor * posterior["depth"].values
    vs = factor * posterior["vs"].values.reshape(-1, depth.size)
    low, median, high = np.quantile(vs, [0.05, 0.5, 0.95], axis=0)
    width = 0.02 * min(float(vs.max()) / 4, factor)
    edges = width * np.arange(max(265, vs.max() / width + 2))
    density = np.array([np.histogram(column, edges)[0] for column in vs.T]) / len(vs)
    cells = np.concatenate([depth[:1], 0.5 * (depth[1:] + depth[:-1]), depth[-1:]])
    colours, norm = ListedColormap(cm.oslo_r(np.linspace(0.05, 0.8, 128))), PowerNorm(0.7, 0, 0.2 / width)
    mesh = axes.pcolormesh(
        edges, cells, np.ma.masked_less(density, 0.002) / width, cmap=colours, norm=norm, rasterized=True
    )
    inset = axes.inset_axes((0.12, 0.4, 0.65, 0.06), transform=_inches(axes))
    bar = axes.figure.colorbar(mesh, cax=inset, orientation="horizontal", extend="max")
    bar.set_label(f"P per {depths.unit}/s", fontsize=8, labelpad=1)
    bar.ax.tick_params(labelsize=8)
    axes.plot(median, depth, color="black", linewidth=1, label="median")
    axes.plot(low, depth, high, depth, color="black", linewidth=0.6, linestyle=":")
    axes.lines[-1].set_label("90 %")
    shown = (depth >= factor * depths.top) & (depth <= factor * depths.bottom)
    return np.append(median[shown], high[shown]) / factor


def _draw_counts(counts: Floats, axes: Axes) -> None:
    numbers, times = np.unique(counts.astype(int), return_counts=True)
    axes.barh(numbers, times / counts.size, color=POSTERIOR)
    axes.set(ylim=(numbers[-1] + 1, numbers[0] - 1), xlabel="probability of so\nmany layers")
    axes.set_yticks(numbers[:: 1 + numbers.size // 20])


def _draw_interfaces(interfaces: xr.Dataset, depths: _Depths, axes: Axes) -> None:
    depth = depths.factor * interfaces["depth"].values
    axes.fill_betweenx(depth, interfaces["prior_probability"].values, step="mid", **_PRIOR).set_alpha(0.35)
    axes.fill_betweenx(depth, interfaces["probability"].values, step="mid", color=POSTERIOR, linewidth=0)
    axes.set(xlim=(0, 1), xticks=[0, 1], xlabel="interface\nchance")
    depths.frame(axes)


def _draw_moho(groups: Groups, depths: _Depths, axes: Axes) -> None:
    if "moho" in groups.get("posterior", ()):
        draws = depths.factor * groups["posterior"]["moho"].values.ravel()
        step = max(np.ptp(draws) / 50, 0.25)
        bins = np.arange(draws.min() - step, draws.max() + 2 * step, step).tolist()
        axes.hist(draws, bins, orientation="horizontal", density=True, color=POSTERIOR)
    if "moho" in groups.get("linear", ()):
        axes.axhline(depths.factor * float(groups["linear"]["moho"]), color=LINEAR, linewidth=1)
    axes.set(xlabel="Moho\n(1/km)")
    axes.locator_params(axis="x", nbins=2, prune="lower", min_n_ticks=1)
    depths.frame(axes)


def _draw_trade_off(groups: Groups, axes: Axes) -> None:
    moho, ratio = (groups["posterior"][name].values.ravel() for name in ("moho", "vpvs"))
    every = -(-moho.size // _MOST_DOTS)
    axes.plot(moho[::every], ratio[::every], ".", color=POSTERIOR, ms=3, mew=0, alpha=0.3, rasterized=True)
    if "vpvs_median" in (prior := groups.get("prior_spread", xr.Dataset())):
        middle, reach = float(prior["vpvs_median"]), 1.645 * float(prior["vpvs_sd"])
        axes.axhspan(middle - reach, middle + reach, **_PRIOR)
    axes.set(xlabel="Moho depth (km)", ylabel="Vp/Vs")
