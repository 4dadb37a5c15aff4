"""A run as the variables of an EMC file."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.earth.geodesy import continuous
from bayesseis.errors import InputError
from bayesseis.io.tables.netcdf import MAX_NODES
from bayesseis.results.export.emc_file import Placement, Variable, write_emc
from bayesseis.results.export.profiles import DESCRIPTIONS, QUANTITIES, cell_profiles, volume_variables
from bayesseis.results.run import Run, column_of, places_of
from bayesseis.results.store.destinations import checked_output
from bayesseis.results.volume import Volume

_DERIVED = (
    "derived, not measured: from Vp by the run's density relation (by default Nafe-Drake, after Brocher 2005) and "
    "from AK135-F in the mantle, unless the run's Earth or gravity gives it"
)


def placement_of(run: Run, cells: pd.DataFrame, missing: dict[str, str]) -> tuple[pd.DataFrame, Placement]:
    """The run's grid; for stations, axes that hold every latitude and longitude among them."""
    if isinstance(run, Volume):
        lat, lon = (run.groups[""][name].to_numpy() for name in ("latitude", "longitude"))
        rows, columns = np.divmod(cells.index.to_numpy(), lon.size)
        return cells, Placement(lat, lon, rows, columns, "vertex")
    places = places_of(run)
    if places.grid and (on_grid := ~places.stations[cells.index]).any():
        missing |= dict.fromkeys(cells["cell"][~on_grid], "not on the grid; export stations apart with --cell")
        grid, cells = places.grid, cells[on_grid]
        lon = np.round(grid.lon[0] + grid.spacing * np.arange(grid.columns), 9)
        rows, columns = np.divmod(places.node[cells.index], grid.columns)
        return cells, Placement(grid.lat[:: grid.columns], lon, rows, columns, "cell")
    twins = cells.duplicated(["lat", "lon"])
    missing |= dict.fromkeys(cells["cell"][twins], "at the place of another cell; export it apart with --cell")
    cells = cells[~twins]
    lat, rows = np.unique(cells["lat"], return_inverse=True)
    east = cells["lon"].to_numpy()
    lon, columns = np.unique(east + 360 * np.round((continuous(east) - east) / 360), return_inverse=True)
    if lat.size * lon.size * run.model.sizes["depth"] > MAX_NODES:
        raise InputError(f"{len(cells)} scattered stations make too large a netCDF grid; export them with --format csv")
    return cells, Placement(lat, lon, rows, columns, "vertex")


def export_emc(
    run: Run,
    cells: pd.DataFrame,
    path: Path,
    which: str,
    placement: Placement,
    about: Mapping[str, str],
    separate: bool,
) -> list[Path]:
    variables = volume_variables(run, cells) if isinstance(run, Volume) else _variables(run, cells, which)
    files = {path: variables}
    if separate and any(variable.values.ndim == 2 for variable in variables.values()):
        maps = checked_output(path.with_stem(f"{path.stem}-maps"))
        files = {
            file: {k: v for k, v in variables.items() if v.values.ndim == rank} for file, rank in ((path, 2), (maps, 1))
        }
    for file, held in files.items():
        write_emc(file, placement, run.model["depth"].to_numpy(), held, about)
    return list(files)


def _variables(run: Run, cells: pd.DataFrame, which: str) -> dict[str, Variable]:
    model, variables = run.model.isel(cell=cells.index), {}
    error = "linearised error" if which == "linear" else "posterior standard deviation"
    for key, values in cell_profiles(run, cells, which).items():
        name, label, units = QUANTITIES[key.removesuffix("_sd")]
        is_error = key.endswith("_sd")
        variables[name + "_sd" * is_error] = Variable(
            values, f"{label}, {error if is_error else DESCRIPTIONS[which]}", units
        )
    for label, stored in _stored(model, which):
        if np.isfinite(stored.values).any() and not (which == "median" and label in ("vs_q50", "moho_q50", "vpvs_q50")):
            variables.setdefault(label, stored)
    for name in (name for name in variables if name.startswith("rho")):
        variables[name] = variables[name]._replace(source=_DERIVED)
    if which != "linear":
        converged, isotropic = (cells["status"] == "converged").to_numpy(float), column_of(run, "p_isotropic")
        variables["converged"] = Variable(converged, "1 if the sampler converged", "1")
        if "p_isotropic" in run.summary:
            variables["p_isotropic"] = Variable(isotropic[cells.index], "probability of no anisotropic layer", "1")
    return variables


def _stored(model: xr.Dataset, which: str) -> Iterator[tuple[str, Variable]]:
    """The maps and profiles of model.nc, a variable for each quantile. The linear model goes without a posterior's."""
    for name in map(str, model):
        stored, dimensions = model[name], model[name].dims
        if stored.dtype.kind != "f" or dimensions[:1] != ("cell",) or set(dimensions) - {"cell", "quantile", "depth"}:
            continue
        if which == "linear" and ("quantile" in dimensions or re.search("prior|anisotropy|(?<!linear)_sd", name)):
            continue
        label, units = stored.attrs.get("long_name", name), stored.attrs.get("units", "1")
        if "quantile" in dimensions:
            for quantile in stored["quantile"].to_numpy():
                percent, values = round(100 * quantile), stored.sel(quantile=quantile).to_numpy()
                yield f"{name}_q{percent:02d}", Variable(values, f"{label}, {percent} % quantile", units)
        else:
            yield name.replace("density", "rho"), Variable(stored.to_numpy(), label, units)
