"""The anisotropy in a cell's figure: its data against predictions, and its depth."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayesseis._style import LINEAR, POSTERIOR, SERIES, period_axis
from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of, double_angle, near
from bayesseis.earth.fabric import NAMES, Fabric
from bayesseis.targets.anisotropy.waves import SHARED, Waves
from bayesseis.targets.panels import Groups, Panel, key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIRECTIONS = np.arange(0.25, 360, 0.5)
_CURVES = 40  # draws shown of each number of layers
_MODELS = {1: ("one layer", SERIES[1]), 2: ("two layers", POSTERIOR)}
_LABELS = {"phi": "fast direction (°)", "dt": "delay (s)", "intensity": "splitting intensity (s)"}
_LABELS["second_order"] = "its second order (s²)"
_SHOWN = 0.1  # the least probability of a plunge that is drawn


def anisotropy_panels(groups: Groups) -> Iterator[Panel]:
    return (Panel(name, draw) for name, draw in _drawings(groups))


def _drawings(groups: Groups) -> Iterator[tuple[str, Callable[["Axes"], None]]]:
    observed = groups.get("observed_data", xr.Dataset())
    if "splitting_phi" in observed:
        yield from ((name, partial(_draw_events, groups, name)) for name in ("phi", "dt"))
    for name in (name for name in ("intensity", "intensity_second_order") if name in observed):
        yield name, partial(_draw_intensities, groups, name)
    if "splitting_average_phi" in observed:
        yield "splitting", partial(_draw_averages, groups)
    if names := [str(name) for name in observed if str(name).startswith("azimuthal")]:
        yield "azimuthal", partial(_draw_terms, groups, names)
    if (names or "rf_order_2" in observed) and "posterior" in groups:
        yield "anisotropy", partial(_draw_depths, groups["posterior"])


def _fabrics(groups: Groups) -> Iterator[tuple[Fabric, str, str, str]]:
    """Some draws of each hypothesis, and the linear solution, each with its label, colour and style."""

    def layers(group: xr.Dataset, names: Sequence[str], more: Sequence[str] = ()) -> Fabric:
        every = -(-group[f"phi_{names[0]}"].size // _CURVES)
        phi, dt = (np.array([group[f"{q}_{name}"].values.ravel()[::every] for name in names]) for q in ("phi", "dt"))
        axis = np.array([group[name].values.ravel()[::every] for name in more]) if more else None
        axis = axis if axis is None else np.vstack([np.radians(axis[:2]), axis[2:]])
        return Fabric(np.ascontiguousarray((dt * double_angle(phi)).T), np.empty(0), np.empty(0, int), axis)

    drawn = groups.get("posterior", xr.Dataset())
    for count, look in _MODELS.items():
        if f"phi_{NAMES[count][0]}" in drawn:
            yield layers(drawn, NAMES[count]), *look, "-"
    if "plunge" in drawn and (drawn["plunging"].mean() > _SHOWN):
        yield (
            layers(drawn, ["plunging"], ["plunge_azimuth", "plunge", "plunge_shape", "incidence_factor"]),
            "plunging",
            SERIES[2],
            "-",
        )
    yield layers(groups["linear"], NAMES[int(groups["linear"]["layers"])]), "linear", LINEAR, "--"


def _draw_curves(axes: "Axes", groups: Groups, quantity: str, periods: Floats, centre: float = 90.0) -> None:
    """At the data's median period."""
    waves = Waves.of(_DIRECTIONS, _DIRECTIONS, np.full(_DIRECTIONS.size, np.median(periods)))
    for fabric, label, colour, style in _fabrics(groups):
        plain = dict(zip(SHARED, np.outer([0.0, 1.0], np.ones(len(fabric.vectors))), strict=True))
        cosine, sine, dt, intensity, _ = waves.apparent(fabric, plain)
        curves = {"phi": near(axis_of(cosine, sine), centre), "dt": dt, "intensity": intensity}
        if "intensity_second_order" in groups["observed_data"]:
            curves["intensity"], curves["second_order"] = waves.projections(fabric, plain)
        rows = curves[quantity]
        rows[:, 1:][np.abs(np.diff(rows)) > 30] = np.nan  # where the direction leaps
        axes.plot(_DIRECTIONS, rows.T, style, color=colour, linewidth=0.8, alpha=max(1 / len(rows), 0.15))
        axes.plot([], [], style, color=colour, label=label)
    axes.set(xlim=(0, 360), xticks=range(0, 361, 90), xlabel="back-azimuth (°)", ylabel=_LABELS[quantity])


def _directions(constant: xr.Dataset, name: str) -> Floats:
    """The polarisations, each on the side that its wave came from."""
    direction = constant[f"{name}_polarisation"].values
    side = constant[f"{name}_back_azimuth"].values if f"{name}_back_azimuth" in constant else direction
    return np.where(np.isnan(side), direction, near(direction, side) % 360)


def _points(axes: "Axes", x: Floats, y: Floats, sigma: Floats, label: str, colour: str = "black") -> None:
    axes.errorbar(x, y, sigma, fmt="o", color=colour, markersize=2.5, elinewidth=0.5, label=label, zorder=3)


def _centre(phi: Floats) -> float:
    return float(axis_of(*np.nansum(double_angle(phi), axis=1))) if np.isfinite(phi).any() else 90.0


def _draw_events(groups: Groups, quantity: str, axes: "Axes") -> None:
    observed, constant = groups["observed_data"], groups["constant_data"]
    direction, null = _directions(constant, "splitting"), observed["splitting_null"].values > 0
    values, centre = observed[f"splitting_{quantity}"].values, _centre(observed["splitting_phi"].values)
    _draw_curves(axes, groups, quantity, constant["splitting_period"].values, centre)
    if quantity == "phi":  # a null allows an axis along its polarisation or across it
        values, nulls = near(values, centre), near(direction[null] + np.array([[0], [90]]), centre)
        axes.set_ylim(centre - 90, centre + 90)
    else:
        nulls = np.zeros((1, null.sum()))
        axes.set_ylim(-0.15, max(values[~null].max(initial=0) + 0.5, 2))
    label = "split" + ", errors assumed" * bool(np.any(constant.get("splitting_assumed", 0)))
    _points(axes, direction, values, constant[f"splitting_{quantity}_sigma"].values, label)
    if null.any():
        axes.plot(
            np.tile(direction[null], len(nulls)),
            nulls.ravel(),
            "o",
            color="0.5",
            ms=3,
            mew=0.5,
            mfc="none",
            label="null",
        )
    key(axes)


def _draw_intensities(groups: Groups, name: str, axes: "Axes") -> None:
    constant, values = groups["constant_data"], groups["observed_data"][name].values
    _draw_curves(axes, groups, name.removeprefix("intensity_"), constant["intensity_period"].values)
    _points(axes, _directions(constant, "intensity"), values, constant[f"{name}_sigma"].values, "measured")
    key(axes)


def _draw_averages(groups: Groups, axes: "Axes") -> None:
    phi, dt, null = (groups["observed_data"][f"splitting_average_{name}"].values for name in ("phi", "dt", "null"))
    centre, sigma = (
        _centre(phi),
        [groups["constant_data"][f"splitting_average_{q}_sigma"].values for q in ("dt", "phi")],
    )
    for group, look in (
        ("posterior", {"ms": 2, "alpha": 0.15, "mew": 0, "color": POSTERIOR}),
        ("linear", {"color": LINEAR}),
    ):
        if group in groups:
            x, y = (groups[group][name].values.ravel() for name in ("phi", "dt"))
            axes.plot(near(x, centre), y, "o" if x.size > 1 else "D", **look)
            axes.plot([], [], "o", color=str(look["color"]), markersize=4, label=group)
    label = "stations" + f" (and {null.sum():g} with only nulls)" * bool(null.any())
    axes.errorbar(near(phi, centre), dt, sigma[0], sigma[1], fmt="ko", markersize=3, elinewidth=0.6, label=label)
    axes.set(xlim=(centre - 90, centre + 90), ylim=(0, None), xlabel=_LABELS["phi"], ylabel=_LABELS["dt"])
    key(axes)


def _draw_terms(groups: Groups, names: list[str], axes: "Axes") -> None:
    constant = groups["constant_data"]
    for drawn, (name, series) in enumerate((name, series) for name in names for series in (0, 1)):
        part, colour = constant[f"{name}_series"].values == series, SERIES[drawn % len(SERIES)]
        period, label = constant[f"{name}_period"].values[part], ("cos 2ψ", "sin 2ψ")[series]
        values, sigma = 100 * groups["observed_data"][name].values[part], 100 * constant[f"{name}_sigma"].values[part]
        _points(axes, period, values, sigma, label + name[len("azimuthal") :].replace("_", ", mode "), colour)
        axes.plot(period, 100 * groups["linear"][name].values[part], "--", color=LINEAR, linewidth=0.9)
        if "predictions" in groups:
            low, high = np.quantile(100 * groups["predictions"][name].values[..., part], [0.05, 0.95], axis=(0, 1))
            axes.fill_between(period, low, high, color=POSTERIOR, alpha=0.35, linewidth=0)
    axes.set_ylabel("Rayleigh 2ψ terms (%), ψ from north")
    period_axis(axes)
    key(axes)


def _draw_depths(posterior: xr.Dataset, axes: "Axes") -> None:
    depth = posterior["depth"].values
    cosine, sine = (100 * posterior[f"anisotropy_{name}"].values.reshape(-1, depth.size) for name in ("cos", "sin"))
    low, high = np.quantile(np.hypot(cosine, sine), [0.05, 0.95], axis=0)
    axes.fill_betweenx(depth, low, high, color=POSTERIOR, alpha=0.25, linewidth=0, label="90 % interval")
    mean = cosine.mean(axis=0), sine.mean(axis=0)
    from cmcrameri import cm

    dots = axes.scatter(np.hypot(*mean), depth, 9, axis_of(*mean), cmap=cm.romaO, vmin=0, vmax=180, label="mean")
    axes.figure.colorbar(dots, ax=axes, label=_LABELS["phi"], ticks=range(0, 181, 45))
    axes.set_yscale("function", functions=(lambda z: np.sqrt(np.abs(z)), np.square))
    axes.set(ylim=(depth[-1], 0), yticks=[0, 5, 20, 50, 100, 200, 300], xlabel="strength (%)", ylabel="depth (km)")
    key(axes)
