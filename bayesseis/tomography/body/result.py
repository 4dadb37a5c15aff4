"""What `tomo body` writes and says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis._types import Floats
from bayesseis.data.delays import KINDS
from bayesseis.earth.model import LayeredModel
from bayesseis.forward.teleseismic import iasp91, reference_velocity
from bayesseis.io.notes import counted, some
from bayesseis.linear.resolution import AMPLITUDE
from bayesseis.results.store.volume_file import Account, NodeValues, VolumeResult, as_group, volume_model
from bayesseis.tomography.body.appraisal import Appraised, variance_reductions
from bayesseis.tomography.body.fitting import BodyFit
from bayesseis.tomography.body.inputs import BodyInputs
from bayesseis.tomography.body.splitting import station_means

TABLES = ("stations.csv", "residuals.csv", "splitting.csv")
_NAMES = {
    "dvs": "shear velocity over that of its depth",
    "anisotropy": "Vs along the axis less Vs across it, over Vs",
    "dvp": "P velocity over that of its depth",
    "dvpvs": "Vp/Vs over that of its depth",
}
_UNEXPLAINED = 0.1  # s of error added to the stated ones, under which a poor fit is just their noise
_ODD = 4.0  # standard deviations of a static


def body_result(
    inputs: BodyInputs, fit: BodyFit, appraised: Appraised, hit_quality: Floats, splitting: pd.DataFrame | None
) -> VolumeResult:
    nodes, data, fabric = inputs.nodes, inputs.data, inputs.fabric
    fields = _fields(fit, appraised, hit_quality, inputs.tests.min_hit_quality)
    statics, errors = fit.body.parts(fit.model).statics, appraised.sd["statics"]
    counts = [
        np.bincount(data.station, data.whole * own, statics.shape[1]).astype(int) for own in (~data.is_p, data.is_p)
    ]
    stations = inputs.stations.assign(delays=counts[0], static=statics[0], static_sd=errors[0])
    if fit.body.has_p:
        stations = stations.assign(p_delays=counts[1], p_static=statics[2], p_static_sd=errors[2])
    if fabric and splitting is not None:
        stations = stations.assign(split_static=statics[1], split_static_sd=errors[1])
        stations = stations.join(station_means(splitting, fabric.axis))
    stations = stations.rename(columns={"weight": "split_weight"}) if fabric else stations.drop(columns="weight")
    arrivals = inputs.arrivals.iloc[data.ray].reset_index(drop=True)
    rows = arrivals[["station", "event", "phase", "back_azimuth", "slowness"]].assign(
        kind=np.array(KINDS)[data.kind],
        crust=data.whole * arrivals["crust"],
        observed=fit.body.residuals(0 * fit.model, fit.sigma),
        residual=fit.body.residuals(fit.model, fit.sigma),
        sigma=fit.sigma,
    )

    reductions = variance_reductions(fit, rows["residual"].to_numpy())
    leak = np.nanmax(np.abs(fields["spike_anisotropy_recovered"].values)) if fabric else np.nan
    lead, cautions = _lead(fit, appraised, arrivals, fields, leak), list(_cautions(fit, fields, stations, reductions))
    account = Account(list(_table(fit, rows, reductions)), lead, cautions, inputs.notes.sentences())
    times = {name: ("datum", rows[name].to_numpy("f4")) for name in ("observed", "residual", "sigma")}
    groups = {"stations": as_group(stations, "number"), "data": xr.Dataset(times | {"kind": ("datum", data.kind)})}
    groups |= {"l_test": appraised.l_test, "squeezing": appraised.squeezing}
    attributes = {f"variance_reduction_{kind.replace(' ', '_')}": value for kind, value in reductions.items()}
    attributes |= {name: getattr(fit.prior, name) for name in ("damping", "smoothing", *fit.chosen)}
    attributes |= dict(zip(("data_scale", "prior_scale", "resolved_unknowns"), appraised.scales, strict=True))
    attributes |= {"axis": fabric.axis, "spike_leak": leak} if fabric else {}
    attributes |= {"min_semblance": inputs.tests.min_semblance, **inputs.provenance}
    model = volume_model(nodes, fields, account, method="body", spike=appraised.spike, **attributes)
    tables = dict(zip(TABLES, (stations, rows, splitting), strict=True))
    return VolumeResult(model, _iasp91(nodes.depths[-1]), groups, tables)


def _iasp91(bottom: float) -> LayeredModel:
    edges = np.unique([0, 20, 35, 410, 660, *np.arange(60, bottom + 50, 50)])
    middles = edges + np.append(np.diff(edges) / 2, 0)
    density = iasp91().model.s_mod.v_mod.evaluate_below(middles, "r")
    return LayeredModel(
        np.append(np.diff(edges), 0), reference_velocity(middles, "p"), reference_velocity(middles), density
    )


def _fields(fit: BodyFit, appraised: Appraised, hit_quality: Floats, least: float) -> dict[str, NodeValues]:
    body, nodes = fit.body, fit.body.nodes
    allowed = np.full(nodes.size, np.nan)
    allowed[body.anisotropic] = 1.0
    fields: dict[str, NodeValues] = {}
    for name, alike in appraised.semblance.items():
        where = allowed if name == "anisotropy" else 1.0
        percents = {
            name: (getattr(body.parts(body.relative(fit.model)), name), _NAMES[name]),
            f"{name}_sd": (appraised.sd[name], f"standard deviation of {name}"),
            f"{name}_noise": (appraised.noise[name], f"the part of {name}_sd that is the data's noise"),
        }
        for test, both in appraised.tests.items() if name != "dvpvs" else ():
            for word, unknowns in zip(("given", "recovered"), both, strict=True):
                percents[f"{test}_{name}_{word}"] = (
                    getattr(body.parts(unknowns), name),
                    f"{name} {word} in the test {test}",
                )
        own = [(key, NodeValues(where * values, "%", words)) for key, (values, words) in percents.items()]
        semblance = NodeValues(where * alike, "1", f"semblance of the checkerboard in {name}")
        fields |= [*own[:3], (f"{name}_semblance", semblance), *own[3:]]
    reference = np.repeat(reference_velocity(nodes.depths), nodes.grid.size)
    vs = reference * (1 + 0.01 * fields["dvs"].values)
    fields["vs"] = NodeValues(vs, "km/s", "shear velocity, if each depth's mean is IASP91's")
    fields["vs_sd"] = NodeValues(reference * 0.01 * fields["dvs_sd"].values, "km/s", "standard deviation of vs")
    fields["hit_quality"] = NodeValues(hit_quality, "1", "rays through the node, up to five in each quadrant, over 20")
    shown = (hit_quality >= max(least, 1e-9) - 1e-12).astype(float)
    return fields | {"resolved": NodeValues(shown, "1", "1 where the hit quality is at least min_hit_quality")}


def _table(fit: BodyFit, rows: pd.DataFrame, reductions: dict[str, float]) -> Iterator[list[str]]:
    yield ["data", "count", "r.m.s. before", "after", "error added", "variance reduction", "without statics"]
    bare = fit.model * (fit.body.joined(1.0, 1.0, 1.0) > 0)
    of_mantle = variance_reductions(fit, fit.body.residuals(bare, fit.sigma))
    for kind, reduction in reductions.items():
        own = rows[rows["kind"] == kind]
        seconds = (*np.sqrt((own[["observed", "residual"]] ** 2).mean()), fit.floors[kind])
        times = (f"{value:.2f} s" for value in seconds)
        yield [f"{kind}s", f"{len(own):,}", *times, f"{reduction:.1f} %", f"{of_mantle[kind]:.1f} %"]


def _lead(
    fit: BodyFit, appraised: Appraised, arrivals: pd.DataFrame, fields: dict[str, NodeValues], leak: float
) -> str:
    prior, stations = fit.prior, fit.body.statics.shape[1]
    events = arrivals.loc[~arrivals["published"].astype(bool), "event"].nunique()
    lead = f"{counted(events, 'event')} at {counted(stations, 'station')}; {fit.body.nodes.size:,} nodes, "
    lead += f"of which {int(fields['resolved'].values.sum()):,} pass the hit quality. "
    lead += f"Damping {prior.damping:.3g} and smoothing {prior.smoothing:.3g}"
    lead += ", where the data are most probable" * bool({"damping", "smoothing"} & {*fit.chosen})
    lead += f". The data determine about {appraised.scales[2]:,.0f} unknowns; "
    lead += f"{counted(fit.outliers, 'outlier')} weighted down."
    if "vp_slope" in fit.chosen:
        lead += f" Vp changes by {prior.vp_slope:.2f} % for each percent of Vs."
    if np.isfinite(leak):
        lead += f" A velocity spike of {100 * AMPLITUDE:g} % leaks at most {leak:.2f} % into anisotropy."
    return lead


def _cautions(
    fit: BodyFit, fields: dict[str, NodeValues], stations: pd.DataFrame, reductions: dict[str, float]
) -> Iterator[str]:
    if not fit.converged:
        yield "Gauss-Newton did not settle; check the largest values in residuals.csv."
    if np.abs(fields["dvs"].values).max() > 20:
        yield "Velocity changes by over 20 %, beyond this method; check the delays' units, or raise the damping."
    if not fields["resolved"].values.any():
        why = f"rays come from too few directions (the best is {fields['hit_quality'].values.max():.2f})"
        yield f"No node passes the hit quality, as {why}; lower min_hit_quality."
    for kind, reduction in reductions.items():
        if reduction < 30 and fit.floors[kind] > _UNEXPLAINED:
            yield f"The model explains only {reduction:.0f} % of the {kind}s; check their errors and back-azimuths."
    if not fit.settled:
        yield "The choice of damping and smoothing did not settle; look at the L-test, and set them yourself."
    statics = np.abs(fit.body.parts(fit.model).statics / fit.body.expected(fit.prior))[::2]
    if (odd := statics.max(axis=0) > _ODD).any():
        names = some(stations["station"][odd], 10)
        yield f"Statics are over {_ODD:g} times what is expected at {names}; check their clocks and sediment."
