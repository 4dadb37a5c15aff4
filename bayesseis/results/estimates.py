"""One number for each cell, with its uncertainty and whether the data constrain it: what a map shows."""

import ast
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bayesseis._types import Bools, Floats
from bayesseis.errors import InputError
from bayesseis.results.draws import PROPERTIES, Quantity
from bayesseis.results.expressions import parse
from bayesseis.results.run import SAMPLED, Run, column_of, file_of, places_of
from bayesseis.results.store.model_file import at_depths
from bayesseis.results.store.reading import read_depths, read_draws, read_mohos
from bayesseis.results.store.variables import CellFile
from bayesseis.results.volume import Volume

UNCONSTRAINED = 0.8  # posterior over prior standard deviation
UNMOVED = 0.5  # change of the median, in prior standard deviations
LOOSE_DIRECTION = 35.0  # degrees; directions drawn at random depart by 52
_NAMED = {
    "moho": ("Moho depth", "km"),
    "vpvs": ("crustal Vp/Vs", ""),
    "crust_thickness": ("crustal thickness", "km"),
    "sediment_thickness": ("sediment thickness", "km"),
    "sediment_vs": ("mean Vs of the sediment", "km/s"),
    "mean_crust_vs": ("mean crustal Vs", "km/s"),
    "mean_mantle_vs": ("mean Vs of the top 60 km of mantle", "km/s"),
    "mantle_vs": ("Vs under the Moho", "km/s"),
    "moho_width": ("width of the Moho", "km"),
    "radial_crust": ("crustal Vsh/Vsv", ""),
    "radial_mantle": ("mantle Vsh/Vsv", ""),
    "low_velocity_zone": ("a crustal low-velocity zone", ""),
    "ice_thickness": ("ice thickness", "km"),
    "vs30": ("Vs30", "km/s"),
    "layer_count": ("number of layers", ""),
    "dt": ("splitting delay", "s"),
}
_OF_SUMMARY = {  # what the data types find, and the draws do not hold
    "mantle_drop_depth": ("depth of the mantle's drop in Vs", "km"),
    "mantle_drop_percent": ("size of the mantle's drop in Vs", "%"),
    "p_mantle_drop": ("probability of a drop in the mantle's Vs", ""),
    "p_hk_outlier": ("probability that H-κ is an outlier", ""),
    "rf_variance_explained": ("variance of the P traces explained", ""),
    "srf_variance_explained": ("variance of the S traces explained", ""),
}
_PROPERTIES = {"vs": ("Vs", "km/s"), "vp": ("Vp", "km/s"), "density": ("density", "g/cm³")}
_OF_VOLUMES = {  # label, units and kind of colours
    "dvs": ("δVs", "%", "anomaly"),
    "dvp": ("δVp", "%", "anomaly"),
    "dvpvs": ("δ(Vp/Vs)", "%", "difference"),
    "vs": ("Vs", "km/s", "velocity"),
    "anisotropy": ("anisotropy, fast along {axis:g}°", "%", "fabric"),
    "moho": ("Moho depth", "km", "amount"),
    "vertical_delay": ("vertical S delay", "s", "difference"),
    "hit_quality": ("hit quality", "", "plenty"),
}


@dataclass(frozen=True, eq=False)
class Estimate:
    label: str
    units: str
    value: Floats
    sd: Floats
    unconstrained: Bools
    linear: bool = False  # the linear model and its linearised error, of a run without posteriors
    fast: Floats | None = None  # (cell, 3): an axis and the ends of its 90 % interval, degrees
    trusted: Floats | None = None  # above 0 where a checkerboard comes back
    colours: str = ""  # their kind, if the units do not tell

    @property
    def value_label(self) -> str:
        return self.label + ", linear model" * self.linear

    @property
    def error_label(self) -> str:
        return "linearised error" if self.linear else "standard deviation"


def is_sampled(run: Run) -> bool:
    return bool(run.summary["status"].isin(SAMPLED).any())


def own_misfit(run: Run) -> Floats:
    """Of each cell's worst data set: the posterior's, or else the linear model's."""
    return column_of(run, "posterior_misfit" if is_sampled(run) else "linear_misfit")


def depth_range(run: Run) -> tuple[float, float]:
    """What sections show and comparisons sum up. Under a run's 100 km, the prior soon decides."""
    if isinstance(run, Volume):
        return float(run.depths[0]), float(run.depths[-1])
    return 0.0, float(min([100.0, *run.model["depth"].to_numpy()[-1:]]))


def variable(model: xr.Dataset, name: str, like: str) -> Floats:
    """One that the model holds only if some cell has it; else NaN in the shape of another."""
    return model[name].to_numpy().astype(float) if name in model else np.full(model[like].shape, np.nan)


def spread(model: xr.Dataset, name: str) -> Floats:
    """The posterior standard deviation or, of a file without it, half the 68 % interval."""
    if f"{name}_sd" in model:
        return model[f"{name}_sd"].to_numpy().astype(float)
    return np.asarray(0.5 * (model[name].sel(quantile=0.84) - model[name].sel(quantile=0.16)), dtype=float)


def stored_estimate(run: Run, name: str, *, linear: bool = False) -> Estimate:
    """Of "moho" or "vpvs", or of "vs" over (cell, depth). A run without posteriors gives its `linear` one unasked."""
    model, like = run.model, "vs_linear" if name == "vs" else "moho_linear"
    label, units = (_PROPERTIES | _NAMED)[name]
    if linear or not is_sampled(run):
        value, sd = variable(model, f"{name}_linear", like), variable(model, f"{name}_linear_sd", like)
        return Estimate(label, units, value, sd, np.zeros(value.shape, bool), linear=True)
    value, sd = model[name].sel(quantile=0.5).to_numpy().astype(float), spread(model, name)
    hidden = _unconstrained(value, sd, *(variable(model, f"{name}_prior_{key}", like) for key in ("median", "sd")))
    if name == "moho":
        hidden |= run.summary["warnings"].str.contains("do not constrain the Moho").to_numpy(bool)
    return Estimate(label, units, value, sd, hidden)


def with_profile(run: Run, *, linear: bool = False) -> Bools:
    return np.asarray(np.isfinite(stored_estimate(run, "vs", linear=linear).value).any(axis=1))


def volume_estimate(volume: Volume, quantity: Quantity) -> Estimate:
    """Over (cell, depth), or over cells for a map's quantity."""
    known = {name: about for name, about in _OF_VOLUMES.items() if volume.has(name)}
    if quantity not in known:
        raise InputError(f"{volume.path} is a tomographic model, which has no {quantity}; choose {', '.join(known)}")
    name, (label, units, colours) = str(quantity), known[str(quantity)]
    value = volume.values(name)
    sd = volume.values(f"{name}_sd") if volume.has(f"{name}_sd") else np.nan * value
    hidden = ~(volume.resolved if value.ndim == 2 else volume.resolved[:, 0]) & (colours != "plenty")
    trusted = None
    if volume.has(alike := f"{'dvs' if name == 'vs' else name}_semblance"):
        trusted = np.where(hidden, np.nan, volume.values(alike) - volume.attributes["min_semblance"])
    label = label.format(axis=volume.attributes.get("axis", 0.0))
    return Estimate(label, units, value, sd, hidden, trusted=trusted, colours=colours)


def _volume_slice(volume: Volume, quantity: Quantity, depth: float | None) -> Estimate:
    whole = volume_estimate(volume, quantity)
    if (whole.value.ndim == 2) != (depth is not None):
        raise InputError(
            f"{quantity} {'needs a depth; give it one, in km' if depth is None else 'takes no depth; leave it out'}"
        )
    if depth is None:
        return whole
    value, sd, hidden = (
        volume.at_depth(part, depth) for part in (whole.value, whole.sd, whole.unconstrained.astype(float))
    )
    trusted = None if whole.trusted is None else volume.at_depth(whole.trusted, depth)
    return replace(
        whole, label=f"{whole.label} at {depth:g} km", value=value, sd=sd, unconstrained=hidden > 0.5, trusted=trusted
    )


def _check_depth(quantity: Quantity, depth: float | None) -> None:
    if depth is not None and not 0 <= depth <= 400:
        raise InputError(f"depth {depth:g} is outside the model; give km under the surface, from 0 to 400")
    if quantity != "anisotropy" and (quantity in PROPERTIES) != (depth is not None):
        mend = "give it one, in km" if depth is None else "only vs, vp, density and anisotropy have one"
        raise InputError(f"{quantity} {'needs a' if depth is None else 'takes no'} depth; {mend}")


def estimate(run: Run, quantity: Quantity, depth: float | None) -> Estimate:
    if isinstance(run, Volume):
        return _volume_slice(run, quantity, depth)
    _check_depth(quantity, depth)
    if quantity == "anisotropy":
        return _splitting(run) if depth is None else _azimuthal(run, depth)
    if quantity in ("moho", "vpvs"):
        return stored_estimate(run, str(quantity))
    if isinstance(quantity, str) and quantity in _OF_SUMMARY:
        value = column_of(run, quantity if quantity in run.summary else f"{quantity}_median")
        return Estimate(*_OF_SUMMARY[quantity], value, column_of(run, f"{quantity}_sd"), np.zeros(value.shape, bool))
    if quantity == "vs" and (level := np.flatnonzero(run.model["depth"].to_numpy() == depth)).size:
        whole, at = stored_estimate(run, "vs"), np.s_[:, level[0]]
        rock = np.where(whole.value[at] > 0, 1, np.nan)
        parts = rock * whole.value[at], rock * whole.sd[at], whole.unconstrained[at]
        return Estimate(f"Vs at {depth:g} km", whole.units, *parts, whole.linear)
    formula = quantity if depth is None else f"{quantity}({float(depth)!r})"
    table, linear = run.derive(formula), not is_sampled(run)
    value, sd, prior_sd = (table[name].to_numpy() for name in ("linear" if linear else "median", "sd", "prior_sd"))
    found = Estimate(
        *described(formula), value, sd, _unconstrained(value, sd, table["prior_median"].to_numpy(), prior_sd), linear
    )
    return replace(found, value=np.where(value > 0, value, np.nan)) if quantity == "vs" else found


def drawn_estimate(run: Run, quantity: Quantity, depth: float | None, draw: int) -> Estimate:
    """One draw of a lateral run."""
    from bayesseis.results.regional import checked_draw  # opening a run need not wait for SciPy

    if quantity in ("misfit", "convergence", "gravity", "anisotropy", *_OF_SUMMARY):
        raise InputError(f"{quantity} has no draws of the whole region; leave the draw out")
    _check_depth(quantity, depth)
    formula, draw = quantity if depth is None else f"{quantity}({float(depth)!r})", checked_draw(draw)
    value = run.regional_draws(formula).values[draw].to_series().reindex(run.summary["cell"]).to_numpy()
    label, units = described(formula)
    value = np.where(value > 0, value, np.nan) if quantity == "vs" else value
    return Estimate(f"{label}, draw {draw}", units, value, np.nan * value, np.zeros(value.shape, bool))


def drawn_profiles(run: Run, draw: int, wanted: Bools) -> tuple[Floats, Floats]:
    """Vs (cell, depth) and the Moho in one draw of a lateral run; NaN but in the wanted cells of its grid."""
    from bayesseis.results.regional import Ensemble, checked_draw

    draw, nodes, depths = checked_draw(draw), places_of(run).node, run.model["depth"].to_numpy()
    chosen = Ensemble(run.path, run.summary).models(draw, nodes[wanted].tolist())
    vs, moho = np.full((nodes.size, depths.size), np.nan), np.full(nodes.size, np.nan)
    for row in np.flatnonzero(np.isin(nodes, list(chosen))):
        path, own = file_of(run, run.summary["cell"].iloc[row]), chosen[nodes[row]]
        vs[row], moho[row] = (
            at_depths(read_draws(path, "vs")[own], read_depths(path), depths),
            read_mohos(CellFile(path))[own],
        )
    return vs, moho


def described(quantity: Quantity) -> tuple[str, str]:
    """A label and units.

    >>> described("mean_vs(5, 15)")
    ('mean Vs at 5\u201315 km', 'km/s')
    """
    if not isinstance(quantity, str):
        return getattr(quantity, "__name__", "").replace("<lambda>", "").replace("_", " ") or "value", ""
    match parse(quantity):
        case ast.Name(name) if name in _NAMED:
            return _NAMED[name]
        case ast.Call(ast.Name(name), arguments) if name.removeprefix("mean_") in _PROPERTIES:
            label, units = _PROPERTIES[name.removeprefix("mean_")]
            if all(isinstance(argument, ast.Constant) for argument in arguments):
                depths = "\u2013".join(ast.unparse(argument).removesuffix(".0") for argument in arguments)
                return f"{'mean ' * name.startswith('mean_')}{label} at {depths} km", units
            return quantity, units
        case ast.Call(ast.Name("depth_to"), [speed]):
            return f"depth to Vs = {ast.unparse(speed)} km/s", "km"
        case ast.Call(ast.Name("vs_drop")):
            return quantity, "km/s"
        case ast.Compare(ast.Name(name), [ast.Gt() | ast.Lt() as sign], [ast.Constant() as limit]) if name in _NAMED:
            label, units = _NAMED[name]
            return f"{label} {'>' if isinstance(sign, ast.Gt) else '<'} {ast.unparse(limit)} {units}".strip(), ""
    return quantity, ""


def is_claim(quantity: Quantity) -> bool:
    """Whether a formula is true or false."""
    match parse(quantity) if isinstance(quantity, str) else None:
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()) | ast.Name("low_velocity_zone"):
            return True
    return False


def _unconstrained(value: Floats, sd: Floats, prior: Floats, prior_sd: Floats) -> Bools:
    """A value that the prior fixes is the user's own knowledge, and is shown."""
    return (sd > UNCONSTRAINED * prior_sd) & ~(np.abs(value - prior) > UNMOVED * prior_sd) & (prior_sd > 1e-6)


def _splitting(run: Run) -> Estimate:
    linear = not is_sampled(run)
    fast = np.column_stack([column_of(run, f"phi_{k}") for k in ("linear" if linear else "median", "q05", "q95")])
    delay = column_of(run, "dt_linear" if linear else "dt_median")
    return Estimate(*_NAMED["dt"], delay, column_of(run, "dt_sd"), column_of(run, "p_isotropic") > 0.5, linear, fast)


def _azimuthal(run: Run, depth: float) -> Estimate:
    if "anisotropy" not in run.model:
        raise InputError(
            "only 2-psi terms of surface waves give anisotropy a depth, and this run has none; give no depth"
        )
    level = run.model.sel(depth=depth, method="nearest")
    axis, departure = level["anisotropy_fast"].to_numpy(), level["anisotropy_fast_sd"].to_numpy()
    fast = axis[:, None] + np.minimum(1.645 * departure, 90)[:, None] * np.array([0, -1, 1])
    strength, label = 100 * level["anisotropy"].sel(quantile=0.5).to_numpy(), f"anisotropy at {float(level.depth):g} km"
    return Estimate(label, "%", strength, 100 * spread(level, "anisotropy"), departure > LOOSE_DIRECTION, fast=fast)
