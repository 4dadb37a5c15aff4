"""What `tomo body` writes and says."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.data.delays import KINDS
from bayesseis.earth.model import LayeredModel
from bayesseis.forward.teleseismic import iasp91, reference_velocity
from bayesseis.io.notes import counted, some
from bayesseis.linear.resolution import AMPLITUDE
from bayesseis.results.store.volume_file import Account, Field, as_group, write_frame, write_volume
from bayesseis.tomography.body.appraisal import Appraised, variance_reductions
from bayesseis.tomography.body.fitting import DAMPINGS, LEAST_ERROR, Fit
from bayesseis.tomography.body.inputs import Inputs
from bayesseis.tomography.body.splitting import station_means

TABLES = ("stations.csv", "residuals.csv", "splitting.csv")
_NAMES = {"dvs": "shear velocity over that of its depth", "anisotropy": "Vs along the axis less Vs across it, over Vs"}
_ODD = 4.0  # standard deviations of a static


def write_result(out: Path, inputs: Inputs, fit: Fit, appraised: Appraised, splitting: pd.DataFrame | None) -> Account:
    data, fabric, fields = inputs.data, inputs.config.anisotropy, _fields(inputs, fit, appraised)
    statics, errors = fit.body.parts(fit.model)[2], fit.body.parts(appraised.sd)[2]
    stations = inputs.stations.assign(delays=np.bincount(data.station, data.whole, statics.shape[1]).astype(int))
    stations = stations.assign(static=statics[0], static_sd=errors[0])
    if fabric and splitting is not None:
        stations = stations.assign(split_static=statics[1], split_static_sd=errors[1]).join(
            station_means(splitting, fabric.axis)
        )
    stations = stations.rename(columns={"weight": "split_weight"}) if fabric else stations.drop(columns="weight")
    rows = inputs.arrivals.iloc[data.ray][["station", "event", "phase", "back_azimuth", "slowness"]].reset_index(
        drop=True
    )
    rows = rows.assign(
        kind=np.array(KINDS)[data.kind], crust=data.whole * inputs.arrivals["crust"].to_numpy()[data.ray]
    )
    rows = rows.assign(
        observed=fit.body.residuals(0 * fit.model, fit.sigma),
        residual=fit.body.residuals(fit.model, fit.sigma),
        sigma=fit.sigma,
    )

    reductions = variance_reductions(fit, rows["residual"].to_numpy())
    leak = np.nanmax(np.abs(fields["spike_anisotropy_recovered"].values)) if fabric else np.nan
    account = Account(
        list(_table(fit, rows, reductions)),
        _lead(inputs, fit, appraised, fields, leak),
        list(_cautions(inputs, fit, appraised, fields, stations, reductions)),
        inputs.notes.sentences(),
    )
    groups = {
        "stations": as_group(stations, "number"),
        "data": xr.Dataset(
            {name: ("datum", rows[name].to_numpy("f4")) for name in ("observed", "residual", "sigma")}
            | {"kind": ("datum", data.kind)}
        ),
        "l_test": fit.l_test,
        "squeezing": appraised.squeezing,
    }
    attributes = {f"variance_reduction_{kind.replace(' ', '_')}": value for kind, value in reductions.items()}
    attributes |= dict(zip(("damping", "smoothing"), fit.factors, strict=False))
    attributes |= dict(zip(("data_scale", "prior_scale", "resolved_unknowns"), appraised.scales, strict=True))
    attributes |= {"min_semblance": inputs.config.tests.min_semblance} | (
        {"axis": fabric.axis, "spike_leak": leak} if fabric else {}
    )
    provenance = inputs.config, inputs.folder.checksums
    write_volume(
        out,
        inputs.nodes,
        fields,
        _iasp91(inputs.nodes.depths[-1]),
        groups,
        account,
        provenance,
        method="body",
        spike=appraised.spike,
        **attributes,
    )
    for name, table in zip(TABLES, (stations.drop(columns="expected"), rows, splitting), strict=True):
        write_frame(out / name, table)
    return account


def _iasp91(bottom: float) -> LayeredModel:
    edges = np.unique([0, 20, 35, 410, 660, *np.arange(60, bottom + 50, 50)])
    middles = edges + np.append(np.diff(edges) / 2, 0)
    density = iasp91().model.s_mod.v_mod.evaluate_below(middles, "r")
    return LayeredModel(
        np.append(np.diff(edges), 0), reference_velocity(middles, "p"), reference_velocity(middles), density
    )


def _fields(inputs: Inputs, fit: Fit, appraised: Appraised) -> dict[str, Field]:
    body, nodes = fit.body, inputs.nodes
    allowed = np.full(nodes.size, np.nan)
    allowed[inputs.anisotropic] = 1.0
    fields = {}
    for part, name in enumerate(list(_NAMES)[: len(appraised.semblance)]):
        where = allowed if part else 1.0
        fields[name] = Field(where * body.parts(fit.model)[part], "%", _NAMES[name])
        fields[f"{name}_sd"] = Field(where * body.parts(appraised.sd)[part], "%", f"standard deviation of {name}")
        fields[f"{name}_noise"] = Field(
            where * body.parts(appraised.noise)[part], "%", f"the part of {name}_sd that is the data's noise"
        )
        fields[f"{name}_semblance"] = Field(
            where * appraised.semblance[part], "1", f"semblance of the checkerboard in {name}"
        )
        for test, both in appraised.tests.items():
            for word, unknowns in zip(("given", "recovered"), both, strict=True):
                fields[f"{test}_{name}_{word}"] = Field(
                    where * body.parts(unknowns)[part], "%", f"{name} {word} in the test {test}"
                )
    reference = np.repeat(reference_velocity(nodes.depths), nodes.grid.size)
    fields["vs"] = Field(
        reference * (1 + 0.01 * fields["dvs"].values), "km/s", "shear velocity, if each depth's mean is IASP91's"
    )
    fields["vs_sd"] = Field(reference * 0.01 * fields["dvs_sd"].values, "km/s", "standard deviation of vs")
    fields["hit_quality"] = Field(fit.hit_quality, "1", "rays through the node, up to five in each quadrant, over 20")
    shown = fit.hit_quality >= max(inputs.config.tests.min_hit_quality, 1e-9) - 1e-12
    return fields | {"resolved": Field(shown.astype(float), "1", "1 where the hit quality is at least min_hit_quality")}


def _table(fit: Fit, rows: pd.DataFrame, reductions: dict[str, float]) -> Iterator[list[str]]:
    yield ["data", "count", "r.m.s. before", "after", "error added", "variance reduction", "without statics"]
    bare = fit.model * (fit.body.joined(1.0, 1.0) > 0)
    of_mantle = variance_reductions(fit, fit.body.residuals(bare, fit.sigma))
    for kind, reduction in reductions.items():
        own = rows[rows["kind"] == kind]
        seconds = (*np.sqrt((own[["observed", "residual"]] ** 2).mean()), fit.floors[kind])
        yield [
            f"{kind}s",
            f"{len(own):,}",
            *(f"{value:.2f} s" for value in seconds),
            f"{reduction:.1f} %",
            f"{of_mantle[kind]:.1f} %",
        ]


def _lead(inputs: Inputs, fit: Fit, appraised: Appraised, fields: dict[str, Field], leak: float) -> str:
    given = inputs.config.regularisation
    events = inputs.arrivals.loc[~inputs.arrivals["published"].astype(bool), "event"].nunique()
    lead = f"{counted(events, 'event')} at {counted(len(inputs.stations), 'station')}; {inputs.nodes.size:,} nodes, "
    lead += f"of which {int(fields['resolved'].values.sum()):,} pass the hit quality. "
    lead += "Damping {:.3g} and smoothing {:.3g}".format(*fit.factors)
    lead += ", by the L-test" * (given.damping is None or given.smoothing is None)
    lead += f". The data determine about {appraised.scales[2]:,.0f} unknowns; "
    lead += f"{counted(fit.outliers, 'outlier')} weighted down."
    return lead + f" A velocity spike of {100 * AMPLITUDE:g} % leaks at most {leak:.2f} % into anisotropy." * bool(
        np.isfinite(leak)
    )


def _cautions(
    inputs: Inputs,
    fit: Fit,
    appraised: Appraised,
    fields: dict[str, Field],
    stations: pd.DataFrame,
    reductions: dict[str, float],
) -> Iterator[str]:
    if not fit.converged:
        yield "Gauss-Newton did not settle; check the largest values in residuals.csv."
    if np.abs(fit.model[: inputs.nodes.size]).max() > 20:
        yield "Velocity changes by over 20 %, beyond this method; check the delays' units, or raise the damping."
    if not fields["resolved"].values.any():
        why = f"rays come from too few directions (the best is {fit.hit_quality.max():.2f})"
        yield f"No node passes the hit quality, as {why}; lower min_hit_quality."
    for kind, reduction in reductions.items():
        if reduction < 30 and fit.floors[kind] > LEAST_ERROR:  # or else the rest is their stated noise
            yield f"The model explains only {reduction:.0f} % of the {kind}s; check their errors and back-azimuths."
    if inputs.config.regularisation.damping is None and fit.factors[0] in DAMPINGS[[0, -1]]:
        yield "The L-test chose the end of its range; look at its figure, and set damping yourself."
    if (odd := np.abs(stations["static"]) > _ODD * stations["expected"]).any():
        names = some(stations["station"][odd], 10)
        yield f"Statics are over {_ODD:g} times what is expected at {names}; check their clocks and sediment."
