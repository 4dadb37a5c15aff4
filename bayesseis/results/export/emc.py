"""A run as the variables of an EMC file."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.earth.geodesy import continuous
from bayesseis.errors import InputError
from bayesseis.io.tables.netcdf import MAX_NODES
from bayesseis.results.export.emc_file import Lattice, Variable, write_emc
from bayesseis.results.export.profiles import DESCRIPTIONS, QUANTITIES, cell_profiles
from bayesseis.results.run import Run, column_of, places_of
from bayesseis.results.store.destinations import checked_output


def lattice_of(run: Run, cells: pd.DataFrame, missing: dict[str, str]) -> tuple[pd.DataFrame, Lattice]:
    """The run's grid; for stations, axes that hold every latitude and longitude among them."""
    places = places_of(run)
    if places.grid and (on_grid := ~places.stations[cells.index]).any():
        missing |= dict.fromkeys(cells["cell"][~on_grid], "not on the grid; export stations apart with --cell")
        grid, cells = places.grid, cells[on_grid]
        lon = np.round(grid.lon[0] + grid.spacing * np.arange(grid.columns), 9)
        rows, columns = np.divmod(places.node[cells.index], grid.columns)
        return cells, Lattice(grid.lat[:: grid.columns], lon, rows, columns, "cell")
    twins = cells.duplicated(["lat", "lon"])
    missing |= dict.fromkeys(cells["cell"][twins], "at the place of another cell; export it apart with --cell")
    cells = cells[~twins]
    lat, rows = np.unique(cells["lat"], return_inverse=True)
    east = cells["lon"].to_numpy()
    lon, columns = np.unique(east + 360 * np.round((continuous(east) - east) / 360), return_inverse=True)
    if lat.size * lon.size * run.model.sizes["depth"] > MAX_NODES:
        raise InputError(f"{len(cells)} scattered stations make too large a netCDF grid; export them with --format csv")
    return cells, Lattice(lat, lon, rows, columns, "vertex")


def export_emc(
    run: Run, cells: pd.DataFrame, path: Path, which: str, lattice: Lattice, about: Mapping[str, str], separate: bool
) -> list[Path]:
    model, variables = run.model.isel(cell=cells.index), {}
    error = "linearised error" if which == "linear" else "posterior standard deviation"
    for key, values in cell_profiles(run, cells, which).items():
        name, label, units = QUANTITIES[key.removesuffix("_sd")]
        is_error = key.endswith("_sd")
        variables[name + "_sd" * is_error] = Variable(
            values, f"{label}, {error if is_error else DESCRIPTIONS[which]}", units
        )
    for name in map(str, model):
        stored = model[name]
        units = stored.attrs.get("units", "1")
        if (
            stored.dtype.kind != "f"
            or stored.dims[:1] != ("cell",)
            or not set(stored.dims) <= {"cell", "quantile", "depth"}
        ):
            continue
        if which == "linear" and ("quantile" in stored.dims or re.search("prior|anisotropy|(?<!linear)_sd", name)):
            continue
        parts = {name.replace("density", "rho"): (stored, "")}
        if "quantile" in stored.dims:
            quantiles = stored["quantile"].to_numpy()
            parts = {
                f"{name}_q{round(100 * q):02d}": (stored.sel(quantile=q), f", {100 * q:.0f} % quantile")
                for q in quantiles
            }
        for label, (part, more) in parts.items():
            if part.notnull().any() and not (which == "median" and label in ("vs_q50", "moho_q50", "vpvs_q50")):
                variables.setdefault(
                    label, Variable(part.to_numpy(), stored.attrs.get("long_name", name) + more, units)
                )
    if which != "linear":
        variables["converged"] = Variable(
            (cells["status"] == "converged").to_numpy(float), "1 if the sampler converged", "1"
        )
    if "p_isotropic" in run.summary and which != "linear":
        variables["p_isotropic"] = Variable(
            column_of(run, "p_isotropic")[cells.index], "probability of no anisotropic layer", "1"
        )

    return write_emc_files(path, lattice, run.model["depth"].to_numpy(), variables, about, separate)


def write_emc_files(
    path: Path,
    lattice: Lattice,
    depth: Floats,
    variables: dict[str, Variable],
    about: Mapping[str, str],
    separate: bool,
) -> list[Path]:
    files = {path: variables}
    if separate and any(variable.values.ndim == 2 for variable in variables.values()):
        maps = checked_output(path.with_stem(f"{path.stem}-maps"))
        files = {
            file: {k: v for k, v in variables.items() if v.values.ndim == rank} for file, rank in ((path, 2), (maps, 1))
        }
    for file, held in files.items():
        write_emc(file, lattice, depth, held, about)
    return list(files)
