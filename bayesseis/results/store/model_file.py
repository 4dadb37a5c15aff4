"""model.nc: the cells together."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of, near
from bayesseis.results.store.summary_file import Row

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
_IF_ANY = {  # in the file only if some cell has them
    "vs_sd": (("depth",), "km/s", "posterior standard deviation of the shear velocity"),
    "vs_prior_median": (("depth",), "km/s", "prior median of the shear velocity"),
    "vs_prior_sd": (("depth",), "km/s", "prior standard deviation of the shear velocity"),
    "vs_linear_sd": (("depth",), "km/s", "linearised error of the linear model's shear velocity"),
    "moho_sd": ((), "km", "posterior standard deviation of the Moho depth"),
    "moho_prior_median": ((), "km", "prior median of the Moho depth"),
    "moho_prior_sd": ((), "km", "prior standard deviation of the Moho depth"),
    "moho_linear_sd": ((), "km", "linearised error of the linear model's Moho depth"),
    "vpvs_sd": ((), "1", "posterior standard deviation of Vp/Vs"),
    "vpvs_prior_median": ((), "1", "prior median of Vp/Vs"),
    "vpvs_prior_sd": ((), "1", "prior standard deviation of Vp/Vs"),
    "interface_probability": (
        ("depth",),
        "1",
        "posterior probability of an interface within 1 km, or half the spacing of depths",
    ),
    "phi": (("quantile",), "degree", "posterior fast direction of all layers together"),
    "dt": (("quantile",), "s", "posterior delay of all layers together"),
    "radial_crust": (("quantile",), "1", "posterior Vsh/Vsv of the crust"),
    "radial_mantle": (("quantile",), "1", "posterior Vsh/Vsv of the mantle above 220 km"),
    "anisotropy": (("quantile", "depth"), "1", "posterior strength of azimuthal anisotropy"),
    "anisotropy_fast": (("depth",), "degree", "posterior mean of its fast direction, weighted by strength"),
    "anisotropy_fast_sd": (("depth",), "degree", "r.m.s. departure from that mean, weighted likewise"),
    "phi_linear": ((), "degree", "fast direction of the linear model"),
    "dt_linear": ((), "s", "delay of the linear model"),
}
_OVER_DEPTH = {name: "depth" in about[0] for name, about in (_VARIABLES | _IF_ANY).items()}
_OF_VELOCITY = ("vs", "moho", "vpvs")
# As precise as the draws.
_SINGLE = ("vs", "vs_sd", "vs_prior_median", "vs_prior_sd", "vs_linear_sd", "interface_probability")


def cell_profile(groups: Mapping[str, xr.Dataset]) -> Profile:
    """Reduce a cell's result to the few numbers that the first rank must keep."""
    posterior, linear, prior = (groups.get(name, xr.Dataset()) for name in ("posterior", "linear", "prior_spread"))
    deep = posterior if "depth" in posterior else linear
    profile = {"depth": deep["depth"].to_numpy()} if "depth" in deep else {}
    only_splitting = "phi" in linear and "vs" not in linear  # its velocities are the prior's, and no result
    for name in ("phi", "dt", "radial_crust", "radial_mantle", *_OF_VELOCITY * (not only_splitting)):
        if name in posterior:
            draws = posterior[name].transpose("chain", "draw", ...).to_numpy()
            profile[name] = np.quantile(draws.astype(float), QUANTILES, axis=(0, 1))
            if name in _OF_VELOCITY:
                profile[f"{name}_sd"] = draws.std(axis=(0, 1), dtype=float)
    for kind, group in (("prior", xr.Dataset() if only_splitting else prior), ("linear", linear)):
        for name, statistic in product(_OF_VELOCITY, ("median", "sd")):
            if f"{name}_{statistic}" in group:
                profile[f"{name}_{kind}_{statistic}"] = group[f"{name}_{statistic}"].to_numpy()
    if "interfaces" in groups and not only_splitting:
        profile["interface_probability"] = groups["interfaces"]["probability"].to_numpy()
    if "anisotropy_cos" in posterior:
        profile |= _anisotropy(*(posterior[f"anisotropy_{name}"].to_numpy().astype(float) for name in ("cos", "sin")))
    names = [name for name in ("vs", "vp", "density", "phi", "dt") if name in linear]
    profile |= {f"{name}_linear": linear[name].to_numpy() for name in names}
    return {name: values.astype("f4") if name in _SINGLE else values for name, values in profile.items()}


def _anisotropy(cosine: Floats, sine: Floats) -> dict[str, Floats]:
    strength = np.hypot(cosine, sine)
    total = np.where(strength.any(axis=(0, 1)), strength.sum(axis=(0, 1)), np.nan)
    fast = axis_of(cosine.sum(axis=(0, 1)) / total, sine.sum(axis=(0, 1)) / total)
    spread = np.sqrt((strength * near(axis_of(cosine, sine) - fast, 0.0) ** 2).sum(axis=(0, 1)) / total)
    return {
        "anisotropy": np.quantile(strength, QUANTILES, axis=(0, 1)),
        "anisotropy_fast": fast,
        "anisotropy_fast_sd": spread,
    }


def at_depths(values: Floats, own: Floats, depths: Floats) -> Floats:
    """Values over a cell's `own` depths, at those of a run whose cells differ in scale. NaN below its model."""
    if own.size == depths.size:
        return values
    return np.apply_along_axis(lambda row: np.interp(depths, own, row, right=np.nan), -1, values)


def _gathered(
    rows: Sequence[Row], profiles: Iterable[tuple[str, Profile]]
) -> tuple[dict[bytes, Floats], dict[str, dict[bytes, Floats]]]:
    """The distinct axes of depth; and of each variable, by its axis, the values over all cells."""
    numbers, axes, gathered = {row["cell"]: i for i, row in enumerate(rows)}, {}, dict[str, dict[bytes, Floats]]()
    for cell, profile in profiles:
        if axis := profile["depth"].tobytes() if "depth" in profile else b"":
            axes[axis] = profile["depth"]
        for name, values in profile.items():
            if name in _OVER_DEPTH and cell in numbers:
                parts, key = gathered.setdefault(name, {}), axis * _OVER_DEPTH[name]
                if key not in parts:
                    parts[key] = np.full((len(rows), *np.shape(values)), np.nan, "f4" if name in _SINGLE else "f8")
                parts[key][numbers[cell]] = values
    return axes, gathered


def joined_model(
    rows: Sequence[Row], profiles: Iterable[tuple[str, Profile]], regional: xr.Dataset | None = None
) -> xr.Dataset:
    """Every variable for every cell, NaN where a cell has no such result. The profiles are held one at a time."""
    axes, gathered = _gathered(rows, profiles)
    depth = np.unique(np.concatenate([np.empty(0), *axes.values()]))
    model = xr.Dataset(
        coords={
            "cell": [row["cell"] for row in rows],
            "quantile": list(QUANTILES),
            "depth": ("depth", depth, {"units": "km", "positive": "down"}),
            "lat": ("cell", [row["lat"] for row in rows], {"units": "degrees_north"}),
            "lon": ("cell", [row["lon"] for row in rows], {"units": "degrees_east"}),
        }
    )
    for name, (dimensions, units, long_name) in (_VARIABLES | _IF_ANY).items():
        shape, parts = [len(rows), *(model.sizes[dimension] for dimension in dimensions)], gathered.pop(name, {})
        if not parts and name in _IF_ANY:
            continue
        if len(axes) == len(parts) == 1:
            values = parts.popitem()[1]
        else:
            values = np.full(shape, np.nan, "f4" if name in _SINGLE else "f8")
        for axis, part in parts.items():
            own = np.flatnonzero(~np.isnan(part).reshape(len(rows), -1).all(axis=1))
            if own.size:
                values[own] = at_depths(part[own], axes[axis], depth) if "depth" in dimensions else part[own]
        model[name] = (("cell", *dimensions), values, {"units": units, "long_name": long_name})
    moho = np.array([row.get("moho_linear") for row in rows], dtype=float)
    model["moho_linear"] = ("cell", moho, {"units": "km", "long_name": "Moho depth of the linear model"})
    model["status"] = ("cell", [row["status"] for row in rows])
    model["parameterisation"] = ("cell", [row.get("parameterisation", "") for row in rows])
    model["parameterisation_version"] = ("cell", [row.get("parameterisation_version", 0) for row in rows])
    if regional is not None:
        threshold = np.array([row.get("moho_threshold") for row in rows], dtype=float)
        model["moho_threshold"] = (
            "cell",
            threshold,
            {"units": "km", "long_name": "where the linear Vp passes moho_vp"},
        )
        model.update(regional.drop_encoding().reindex(cell=model["cell"].values))
    return model
