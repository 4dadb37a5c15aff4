"""A run's posterior against another model. A difference is always the other minus the posterior median."""

import math
import re
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import TRANSITION_ZONE, over_reference
from bayesseis.errors import InputError
from bayesseis.forward.dispersion import dispersion
from bayesseis.inversion.cautions import describe_modes, moho_modes
from bayesseis.results.comparison_result import SCALARS, Comparison, correlation
from bayesseis.results.estimates import depth_range, own_misfit, stored_estimate, with_profile
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.provinces import thickness_within
from bayesseis.results.references import QUANTITIES, Matching, OtherModel, other_model
from bayesseis.results.run import PLACE, SAMPLED, Run, column_of, file_of
from bayesseis.results.store.fits import read_fits, read_misfits
from bayesseis.results.store.reading import read_draws
from bayesseis.results.store.variables import CellFile

_NEAR, _SUPPORT = 3.0, 0.01  # a Moho with less than this share of the draws within so many km has no support
_CURVE = re.compile(r"(rayleigh|love)_(phase|group)(?:_(\d+))?")
_GAUSSIAN = {0.05: -1.6449, 0.16: -0.9945, 0.84: 0.9945, 0.95: 1.6449}


def compare(
    run: RunLike,
    other: RunLike | None = None,
    *,
    name: str | None = None,
    radius: float = 25.0,
    max_error: float | None = None,
    sea_level: bool = False,
) -> Comparison:
    """Measure another model against a run's posterior.

    Parameters
    ----------
    run : a run or its folder.
    other : by default the run's own linear model. Or another run; an EMC netCDF model or a table of one; a model96
        file or a folder of them; or Moho depths, as a table such as EARS or a netCDF map.
    name : what tables and figures call the other; by default its file's name.
    radius : km within which scattered points count for a station. A grid's cell takes those inside it.
    max_error : km; published Moho depths with larger errors are left out.
    sea_level : the other's depths count from sea level, and not like ours from the surface.

    Returns
    -------
    A `Comparison`. Print it for a summary, or draw it with `plot_comparison`.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> len(bs.compare(run).cells["moho_difference"])
    4
    """
    run = as_run(run)
    for option, value in (("radius", radius), ("max_error", max_error)):
        if value is not None and not (isinstance(value, Real) and value > 0):
            raise InputError(f"{option} is {value!r}; give a number of km above 0")
    if not with_profile(run).any():
        raise InputError(f"no cell of {run.path} has a velocity model to compare; see `bayesseis status`")
    reference = other_model(run, other, Matching(radius, max_error or math.inf, sea_level))
    compared = {key: _against(run, key, reference) for key in QUANTITIES if key in reference.values}
    compared = {key: parts for key, parts in compared.items() if np.isfinite(parts["difference"]).any()}
    if not compared:
        raise InputError(
            f"{other} has no value at any finished cell of {run.path}; check that it covers them, or raise --radius"
        )
    scalars = {f"{key}_{part}": values for key in SCALARS for part, values in compared.get(key, {}).items()}
    cells = run.summary[PLACE].assign(**scalars)
    if "points" in reference.values:
        cells["points"] = reference.values["points"].astype(int)
    profiles = _profiles(run, compared.get("vs", {}))
    if "vs" in compared:
        cells = cells.assign(**_over_depth(profiles, depth_range(run)))
    misfits = _misfits(run, reference, own=other is None)
    worst = misfits.groupby("cell")[["misfit", "other_misfit"]].max()
    cells = cells.join(worst, on="cell")
    if "moho" in compared:
        cells["wrong_mode"] = _wrong_modes(run, reference.values["moho"], own=other is None)
    notes = reference.notes.sentences()
    return Comparison(run, name or reference.name, cells, _by_depth(profiles), profiles, misfits, notes)


def _against(run: Run, name: str, reference: OtherModel) -> dict[str, Floats]:
    ours, other = stored_estimate(run, name), reference.values[name]
    if name == "vs":  # water is not compared
        other = np.where((other > 0) & (ours.value > 0), other, np.nan)
    difference = other - ours.value
    known = np.where(np.isfinite(difference), 1, np.nan)
    other_sd = reference.values.get(f"{name}_sd", np.nan) * known
    parts = {"median": ours.value, "sd": ours.sd, "other": other, "other_sd": other_sd, "difference": difference}
    parts["z"] = difference / np.where(ours.sd > 1e-6, ours.sd, np.nan)  # a fixed value has no spread
    for share, ends in ((68, (0.16, 0.84)), (90, (0.05, 0.95))):
        low, high = (
            ours.value + _GAUSSIAN[q] * ours.sd if ours.linear else run.model[name].sel(quantile=q).to_numpy()
            for q in ends
        )
        parts[f"inside_{share}"] = np.where(np.isfinite(parts["z"]), (low <= other) & (other <= high), np.nan)
    return parts


def _profiles(run: Run, parts: dict[str, Floats]) -> xr.Dataset:
    coordinates = {name: run.model[name].variable.to_base_variable() for name in ("cell", "depth", "lat", "lon")}
    variables = {
        key: (("cell", "depth"), values, {"units": "1" if key == "z" or "inside" in key else "km/s"})
        for key, values in parts.items()
    }
    return xr.Dataset(variables, coordinates).drop_encoding()


def _over_depth(profiles: xr.Dataset, span: tuple[float, float]) -> dict[str, Floats]:
    weights = xr.DataArray(thickness_within(profiles["depth"].to_numpy(), *span), dims="depth")
    means = (profiles[["difference", "z"]] ** 2).assign(inside=profiles["inside_90"]).weighted(weights).mean("depth")
    return {
        "vs_rms_difference": np.sqrt(means["difference"].to_numpy()),
        "vs_rms_z": np.sqrt(means["z"].to_numpy()),
        "vs_inside_90": means["inside"].to_numpy(),
    }


def _by_depth(profiles: xr.Dataset) -> pd.DataFrame:
    if "z" not in profiles:
        return pd.DataFrame()
    table = profiles.drop_vars(["lat", "lon"]).to_dataframe().dropna(subset="difference")
    squares = (table[["difference", "z"]] ** 2).groupby("depth").mean() ** 0.5
    by_depth = table.groupby("depth")
    columns = {"cells": by_depth.size(), "mean_difference": by_depth["difference"].mean()}
    columns["correlation"] = pd.Series({depth: correlation(rows["median"], rows["other"]) for depth, rows in by_depth})
    columns |= {f"rms_{key}": squares[key] for key in squares}
    columns |= {key: by_depth[key].mean() for key in ("inside_68", "inside_90")}
    columns |= {key: by_depth[key].median() for key in ("sd", "other_sd")}
    return pd.DataFrame(columns).rename_axis("depth").reset_index()


def _misfits(run: Run, reference: OtherModel, own: bool) -> pd.DataFrame:
    rows = []
    ours = own_misfit(run)
    for index in np.flatnonzero(with_profile(run)):
        name = run.summary["cell"].iloc[index]
        if own:
            found = read_misfits(file_of(run, name))
        elif index in reference.models:
            found = _curve_misfits(file_of(run, name), reference.models[int(index)])
        else:
            found = {} if reference.misfit is None else {"worst data set": (ours[index], reference.misfit[index])}
        rows += [(name, data, *pair) for data, pair in found.items() if np.isfinite(pair).any()]
    table = pd.DataFrame(rows, columns=["cell", "data", "misfit", "other_misfit"])
    return table.astype({"misfit": float, "other_misfit": float})


def _curve_misfits(path: Path, model: LayeredModel) -> dict[str, tuple[float, float]]:
    """Of each dispersion curve: the r.m.s. of residual over error for a typical draw, and for another's model."""
    whole = over_reference(model) if model.depth[-1] < TRANSITION_ZONE else model
    misfits = {}
    for name, fit in read_fits(CellFile(path)).items():
        if curve := _CURVE.fullmatch(name):
            theirs = getattr(dispersion(whole, fit.x, curve[1], int(curve[3] or 0)), curve[2])
            rows = np.vstack([fit.linear if fit.predicted is None else fit.predicted, theirs])
            rms = np.sqrt(np.mean(((rows - fit.observed) / fit.sigma) ** 2, axis=1))
            misfits[name] = float(np.median(rms[:-1])), float(rms[-1])
    return misfits


def _wrong_modes(run: Run, moho: Floats, own: bool) -> list[str]:
    """Why the other's Moho is not in the posterior's main mode; blank if it is."""
    reasons = [""] * moho.size
    solved = run.summary["status"].isin(SAMPLED) & np.isfinite(
        column_of(run, "linear_misfit") + column_of(run, "moho_median")
    )
    for index in np.flatnonzero(solved & (np.isfinite(moho) | own)):
        reasons[index] = wrong_mode(read_draws(file_of(run, run.summary["cell"].iloc[index]), "moho"), moho[index])
    return reasons


def wrong_mode(draws: Floats, depth: float) -> str:
    modes = moho_modes(draws)
    posterior = f"the posterior has {describe_modes(modes)}"
    if np.isnan(depth):
        return f"no Moho, where {posterior}"
    if np.mean(np.abs(draws - depth) <= _NEAR) < _SUPPORT:
        return f"{depth:.1f} km is in no mode: {posterior}"
    # Modes are runs of the sorted draws, so the share of shallower draws says which one holds this depth.
    shallowest_first = sorted(modes)
    holder = np.searchsorted(np.cumsum([weight for _, weight in shallowest_first])[:-1], np.mean(draws < depth))
    if min(modes, key=lambda mode: abs(mode[0] - depth)) == shallowest_first[holder] != modes[0]:
        return f"{depth:.1f} km is in a lesser mode: {posterior}"
    return ""
