"""model.nc: the cells together."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.survey.storage import write_netcdf
from bayesseis.survey.summary_file import Row

Profile = Mapping[str, Floats]  # one cell's share of the file, and its "depth"

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
_VARIABLES = {  # dimensions after cell, units, long name
    "vs": (("quantile", "depth"), "km/s", "posterior shear velocity"),
    "moho": (("quantile",), "km", "posterior Moho depth"),
    "vpvs": (("quantile",), "1", "posterior Vp/Vs of the crust"),
    "vs_linear": (("depth",), "km/s", "shear velocity of the linear model"),
    "vp_linear": (("depth",), "km/s", "compressional velocity of the linear model"),
    "density_linear": (("depth",), "g/cm3", "density of the linear model"),
}


def cell_profile(groups: Mapping[str, xr.Dataset]) -> Profile:
    """Reduce a cell's result to the few numbers that the first rank must keep."""
    profile = {}
    if "posterior" in groups:
        posterior = groups["posterior"]
        profile["depth"] = posterior["depth"].to_numpy()
        for name in ("vs", "moho", "vpvs"):
            draws = posterior[name].transpose("chain", "draw", ...).to_numpy()
            profile[name] = np.quantile(draws.astype(float), QUANTILES, axis=(0, 1))
    if "linear" in groups:
        linear = groups["linear"]
        profile["depth"] = linear["depth"].to_numpy()
        profile |= {f"{name}_linear": linear[name].to_numpy() for name in ("vs", "vp", "density")}
    return profile


def write_model(
    path: Path, rows: Sequence[Row], profiles: Mapping[str, Profile], regional: xr.Dataset | None = None
) -> None:
    """Every variable for every cell, NaN where a cell has no such result."""
    depth = next((profile["depth"] for profile in profiles.values() if profile), np.empty(0))
    model = xr.Dataset(
        coords={
            "cell": [row["cell"] for row in rows],
            "quantile": list(QUANTILES),
            "depth": ("depth", depth, {"units": "km", "positive": "down"}),
            "lat": ("cell", [row["lat"] for row in rows], {"units": "degrees_north"}),
            "lon": ("cell", [row["lon"] for row in rows], {"units": "degrees_east"}),
        }
    )
    for name, (dimensions, units, long_name) in _VARIABLES.items():
        values = np.full([len(rows), *(model.sizes[dimension] for dimension in dimensions)], np.nan)
        for index, row in enumerate(rows):
            values[index] = profiles.get(row["cell"], {}).get(name, np.nan)
        model[name] = (("cell", *dimensions), values, {"units": units, "long_name": long_name})
    moho = np.array([row.get("moho_linear") for row in rows], dtype=float)
    model["moho_linear"] = ("cell", moho, {"units": "km", "long_name": "Moho depth of the linear model"})
    model["status"] = ("cell", [row["status"] for row in rows])
    if regional is not None:
        threshold = np.array([row.get("moho_threshold") for row in rows], dtype=float)
        model["moho_threshold"] = (
            "cell",
            threshold,
            {"units": "km", "long_name": "where the linear Vp passes moho_vp"},
        )
        model.update(regional.drop_encoding().reindex(cell=model["cell"].values))
    write_netcdf(path, model, {})
