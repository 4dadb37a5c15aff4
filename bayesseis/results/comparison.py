"""A run's posterior against another model. A difference is always the other minus the posterior median."""

import math
import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.inversion.cautions import describe_modes, moho_modes
from bayesseis.results.comparison_text import comparison_lines
from bayesseis.results.estimates import is_sampled, stored_estimate, with_profile
from bayesseis.results.fits import curve_misfits, stored_misfits
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.provinces import thickness_within
from bayesseis.results.references import (
    QUANTITIES,
    Matching,
    Reference,
    anomaly_reference,
    file_reference,
    linear_reference,
    run_reference,
)
from bayesseis.results.run import PLACE, SAMPLED, Run, column_of, file_of
from bayesseis.results.store.reading import holds_results, read_draws
from bayesseis.results.volume import Volume

CELL_RANGE = (0.0, 100.0)  # km over which a cell's Vs is summed up; below, the prior soon decides
_NEAR, _SUPPORT = 3.0, 0.01  # a Moho with less than this share of the draws within so many km has no support
_GAUSSIAN = {0.05: -1.6449, 0.16: -0.9945, 0.84: 0.9945, 0.95: 1.6449}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found; print it for a summary. A difference is the other model minus the posterior median.

    Attributes
    ----------
    run : the run.
    name : of the other model.
    cells : a row a cell: Moho, Vp/Vs and Vs against the other's, the misfit of both, and `wrong_mode`.
    depths : a row a depth, over all cells; empty if the other has no Vs.
    profiles : Vs over cell and depth: median, sd, other, other_sd, difference, z, inside_68 and inside_90.
    misfits : a row for each cell and data set.
    notes : how the other model was read.
    """

    run: Run
    name: str
    cells: pd.DataFrame
    depths: pd.DataFrame
    profiles: xr.Dataset
    misfits: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        ours = "posterior" if is_sampled(self.run) else "tomography" if isinstance(self.run, Volume) else "linear model"
        by_depth = self.depths if isinstance(self.run, Volume) else None
        return "\n".join(
            comparison_lines(self.name, ours, self.cells, self.profiles, self.misfits, self.notes, by_depth)
        )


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
    """
    run = as_run(run)
    for option, value in (("radius", radius), ("max_error", max_error)):
        if value is not None and not (isinstance(value, Real) and value > 0):
            raise InputError(f"{option} is {value!r}; give a number of km above 0")
    if not with_profile(run).any():
        raise InputError(f"no cell of {run.path} has a velocity model to compare; see `bayesseis status`")
    reference = _reference(run, other, Matching(radius, max_error or math.inf, sea_level))
    reference.name = name or reference.name
    if "vs" in reference.values and (reference.is_relative or (isinstance(run, Volume) and run.is_relative)):
        apart = pd.DataFrame(reference.values["vs"] - stored_estimate(run, "vs").value)
        reference.values["vs"] = reference.values["vs"] - apart.mean().to_numpy()
        reference.notes.add("one model is relative, so the mean difference at each depth is taken out")
    if isinstance(run, Volume):
        reference.models = {}  # there are no curves to predict
        reference.values = {key: v for key, v in reference.values.items() if run.has(key.removesuffix("_sd"))}
    elif not is_sampled(run):
        reference.notes.add("the run has no posteriors, so its linear model and linearised errors stand in for them")

    compared = {name: _against(run, name, reference) for name in QUANTITIES if name in reference.values}
    compared = {name: parts for name, parts in compared.items() if np.isfinite(parts["difference"]).any()}
    if not compared:
        raise InputError(
            f"{other} has no value at any finished cell of {run.path}; check that it covers them, or raise --radius"
        )
    cells = run.summary[PLACE].copy()
    for name in compared.keys() - {"vs"}:
        cells = cells.assign(**{f"{name}_{key}": values for key, values in compared[name].items()})
    cells = cells[[*PLACE, *(c for name in ("moho", "vpvs") for c in cells if c.startswith(f"{name}_"))]]
    if "points" in reference.values:
        cells["points"] = reference.values["points"].astype(int)
    profiles = _profiles(run, compared.get("vs", {}))
    if "vs" in compared:
        cells = cells.assign(**_over_depth(profiles, cell_range(run)))
    misfits = _misfits(run, reference, own=other is None)
    worst = misfits.groupby("cell")[["misfit", "other_misfit"]].max()
    cells = cells.join(worst, on="cell")
    if "moho" in compared:
        cells["wrong_mode"] = _wrong_modes(run, reference.values["moho"], own=other is None)
    return Comparison(run, reference.name, cells, _by_depth(profiles), profiles, misfits, reference.notes.sentences())


def _reference(run: Run, other: RunLike | None, matching: Matching) -> Reference:
    path = None if other is None else other.path if isinstance(other, Run) else Path(os.fspath(other)).expanduser()
    if path is None and isinstance(run, Volume):
        raise InputError(f"{run.path} is a tomographic model; name another model, or a run, to compare it with")
    if path is not None and not holds_results(path):
        own = anomaly_reference(run, path) if isinstance(run, Volume) else None
        return own or file_reference(run, path, matching)
    if matching.sea_level or math.isfinite(matching.max_error):
        raise InputError("--sea-level and --max-error are for published models; leave them out")
    return linear_reference(run) if other is None else run_reference(run, as_run(other), matching)


def _against(run: Run, name: str, reference: Reference) -> dict[str, Floats]:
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


def cell_range(run: Run) -> tuple[float, float]:
    return (float(run.depths[0]), float(run.depths[-1])) if isinstance(run, Volume) else CELL_RANGE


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
    columns["correlation"] = pd.Series({depth: _correlation(rows["median"], rows["other"]) for depth, rows in by_depth})
    columns |= {f"rms_{key}": squares[key] for key in squares}
    columns |= {key: by_depth[key].mean() for key in ("inside_68", "inside_90")}
    return (
        pd.DataFrame(columns | {key: by_depth[key].median() for key in ("sd", "other_sd")})
        .rename_axis("depth")
        .reset_index()
    )


def _correlation(ours: pd.Series, theirs: pd.Series) -> float:
    return float(ours.corr(theirs)) if len(ours) >= 5 and min(ours.std(), theirs.std()) > 1e-9 else np.nan


def _misfits(run: Run, reference: Reference, own: bool) -> pd.DataFrame:
    rows = []
    ours = column_of(run, "posterior_misfit" if is_sampled(run) else "linear_misfit")
    for index in np.flatnonzero(with_profile(run)):
        name = run.summary["cell"].iloc[index]
        if own:
            found = stored_misfits(file_of(run, name))
        elif index in reference.models:
            found = curve_misfits(file_of(run, name), reference.models[int(index)])
        else:
            found = {} if reference.misfit is None else {"worst data set": (ours[index], reference.misfit[index])}
        rows += [(name, data, *pair) for data, pair in found.items() if np.isfinite(pair).any()]
    return pd.DataFrame(rows, columns=["cell", "data", "misfit", "other_misfit"]).astype(
        {"misfit": float, "other_misfit": float}
    )


def _wrong_modes(run: Run, moho: Floats, own: bool) -> list[str]:
    """Why the other's Moho is not in the posterior's main mode; blank if it is."""
    reasons = [""] * moho.size
    solved = run.summary["status"].isin(SAMPLED) & np.isfinite(column_of(run, "linear_misfit"))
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
