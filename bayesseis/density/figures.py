"""The figures of `bayesseis density`, after those of Zhang, Ravat and Lowry (2020)."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis.earth.grid import Grid
from bayesseis.report.chart import Chart
from bayesseis.report.document import Exhibit
from bayesseis.report.plate import WIDTH, Plate, colour_bar, colours, letter, scale_for, with_units
from bayesseis.report.resolution_figure import grid_chart

_LABELS = {
    "contrast": "Moho contrast (g/cm³)",
    "crust_derivative": "crustal dρ/dκ (g/cm³)",  # noqa: RUF001
    "mantle_derivative": "mantle dρ/dκ (g/cm³)",  # noqa: RUF001
    "crust_vs_derivative": "crustal dρ/dVs",  # noqa: RUF001
    "mantle_vs_derivative": "mantle dρ/dVs",  # noqa: RUF001
    "density_sd": "standard error of the density",
    "moho_sd": "standard error of the Moho",
    "vpvs_sd": "standard error of Vp/Vs",
    "gravity_model": "all modelled gravity",
}
_PARTS = (
    "gravity_sediment",
    "gravity_compensation",
    "gravity_moho",
    "gravity_crust",
    "gravity_mantle",
    "gravity_crust_vs",
    "gravity_mantle_vs",
)


def density_figures(grid: Grid, model: xr.Dataset) -> Iterator[Exhibit]:
    chart = grid_chart(grid)
    caption = "Where the correlation is low or negative, the stations miss or alias what gravity sees."
    names = ["density", "density_sd", "density_seismic", "density_correction", "correlation"]
    yield Exhibit("density", "Density of the crystalline crust", caption, _maps(chart, model, names))
    caption = (
        "The paper takes the contrast where the residual's r.m.s. is least, and then the derivatives of density by "
        "Vp/Vs (κ). The posterior fits all at once, with a correlated residual and the seismic model's errors."
    )
    yield Exhibit("parameters", "The contrast and the derivatives", caption, _parameters(model))
    names = ["moho", "moho_sd", "vpvs", "vpvs_sd", "sediment_thickness", "crust_vs", "mantle_vs"]
    caption = "Dots mark the sites of Moho depths, and crosses those that override their neighbours."
    yield Exhibit("seismic", "The seismic model", caption, _maps(chart, model, names))
    caption = "Each is shown about its mean, and all on one scale."
    yield Exhibit("parts", "Its gravity", caption, _maps(chart, model, _PARTS))
    names = ["gravity_observed", "gravity_model", "residual", "residual_high_passed"]
    caption = "Only the residual's short waves are put into the crust. The long ones may as well be the mantle's."
    yield Exhibit("residual", "What it leaves", caption, _maps(chart, model, names))


def _maps(chart: Chart, model: xr.Dataset, names: Sequence[str]) -> Figure:
    used = model["residual"].notnull()
    shown = {name: model[name].where(used).to_numpy().ravel().astype(float) for name in names if name in model}
    shown |= {name: values - np.nanmean(values) for name, values in shown.items() if name in _PARTS}
    figure, panels = chart.figure(len(shown))
    for axes, (name, values) in zip(panels, shown.items(), strict=True):
        alike = next(
            (
                group
                for group in (_PARTS, ("gravity_observed", "gravity_model"), ("density", "density_seismic"))
                if name in group
            ),
            (name,),
        )
        signed = name in (*_PARTS, "density_correction", "correlation") or name.startswith("residual")
        kind = "uncertainty" if name.endswith("_sd") else "difference" if signed else "amount"
        pooled = np.concatenate([shown[each] for each in alike if each in shown])
        limits = (-1.0, 1.0) if name == "correlation" else None
        if name in (
            "density",
            "density_seismic",
            "density_correction",
        ):  # small bodies are the point, so nothing is cut
            reach = float(np.nanquantile(np.abs(pooled), 0.9995))
            limits = (-reach, reach + 1e-9) if signed else (float(np.nanquantile(pooled, 0.0005)), reach + 1e-9)
        scale = scale_for(pooled, kind, limits)
        chart.draw(axes, values, scale)
        units = model[name].attrs["units"]
        colour_bar(
            axes,
            scale,
            with_units(_LABELS.get(name, model[name].attrs["long_name"]), units.replace("cm3", "cm³") * (units != "1")),
        )
        if name in ("moho", "moho_sd", "density_seismic"):
            _sites(chart, axes, model)
    return figure


def _sites(chart: Chart, axes: Axes, model: xr.Dataset) -> None:
    middle = 0.5 * sum(chart.bounds[:2])
    lat, lon = (
        model["site_latitude"].to_numpy(),
        (model["site_longitude"].to_numpy() - middle + 180) % 360 - 180 + middle,
    )
    first, size = model["site_overrides"].to_numpy() > 0, float(np.clip(50 / np.sqrt(lat.size + 1), 1, 4))
    axes.plot(lon[~first], lat[~first], "k.", markersize=size)
    axes.plot(lon[first], lat[first], "X", color="w", markersize=1.5 + size, markeredgecolor="k", markeredgewidth=0.4)


def _parameters(model: xr.Dataset) -> Figure:
    names = [name for name in _LABELS if f"{name}_rms" in model]
    figure = Plate(figsize=(WIDTH, 6.2), layout="constrained")
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.3, 1])[:, 0]
    steps = upper.subplots(1, 1 + ("derivatives_trial_rms" in model), squeeze=False)[0]
    for axes, step in zip(steps, ("contrast", "derivatives"), strict=False):
        rms, correlation = model[f"{step}_trial_rms"], model[f"{step}_trial_correlation"]
        own = [str(dim).removesuffix("_trial") for dim in rms.dims]
        trials, best = [model[dim].to_numpy() for dim in rms.dims], [float(model[f"{name}_rms"]) for name in own]
        if len(own) == 2:
            upper.colorbar(
                axes.contourf(*trials, rms.T, 14, cmap=colours("uncertainty")), label="r.m.s. residual (mGal)"
            )
            axes.clabel(axes.contour(*trials, correlation.T, 7, colors="k", linewidths=0.6), fontsize=7)
            axes.plot(*best, "o", color=LINEAR, markeredgecolor="w")
            axes.set(xlabel=_LABELS[own[0]], ylabel=_LABELS[own[1]])
            axes.set_title("lines: correlation of residual and model", size=9, loc="right")
        else:
            axes.plot(trials[0], rms, "k")
            axes.axvline(best[0], color=LINEAR)
            axes.set(xlabel=_LABELS[own[0]], ylabel="r.m.s. residual (mGal)")
            twin = axes.twinx()
            twin.plot(trials[0], np.abs(correlation.where(correlation != 0)), "--", color="0.5")
            twin.set_ylabel("|correlation| with the model", color="0.4")
    panels = lower.subplots(1, len(names), squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        axes.hist(model[name], 40, color=POSTERIOR, label="posterior")
        axes.axvline(float(model[f"{name}_rms"]), color=LINEAR, label="least r.m.s.")
        axes.set(xlabel=_LABELS[name], yticks=[])
    lower.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    letter([*steps, *panels])
    return figure
