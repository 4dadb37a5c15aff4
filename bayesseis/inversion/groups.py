"""A cell's data, linear solution and posterior as the groups of an ArviZ file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayesseis._types import Floats, Ints
from bayesseis.earth.model import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, ModelBatch
from bayesseis.inversion.inference import Inference
from bayesseis.inversion.linear.solution import LinearErrors, LinearSolution
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.tie import Tie
from bayesseis.parameterisation.base import Parameterisation
from bayesseis.parameterisation.recipe import Recipe
from bayesseis.sampling.priors import Prior
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.target import SeriesTarget, Values

_PREDICTED_DRAWS = 32  # of each chain; predictions are far larger than parameters
_PRIOR_DRAWS, _PREVIEWED = 2048, 60
_PROPERTIES = {"vp": (VP, "km/s"), "vs": (VS, "km/s"), "density": (DENSITY, "g/cm3")}


def depth_axis(depths: Floats) -> dict[str, Any]:
    return {"depth": ("depth", depths, {"units": "km", "positive": "down"})}


def _axis(data: DataSet) -> str:
    return f"{data.name}_{data.axis_name}"


def _axes(sets: Sequence[DataSet]) -> dict[str, Any]:
    return {_axis(data): (_axis(data), data.axis, {"units": data.axis_units}) for data in sets}


def data_groups(sets: Sequence[DataSet]) -> dict[str, xr.Dataset]:
    """The data as fitted, and their errors."""
    observed: dict[str, Any] = {}
    constant: dict[str, Any] = {}
    for data in sets:
        about = {"units": data.units, "family": data.family, "labels": "\n".join(data.labels)}
        observed[data.name] = (_axis(data), data.observed, about)
        constant[f"{data.name}_sigma"] = (_axis(data), data.sigma, {"units": data.units})
        constant[f"{data.name}_series"] = (_axis(data), data.series, {"long_name": "line of labels, from 0"})
        own = {"units": data.units, "long_name": "error before modelling error; NaN if none was stated"}
        constant[f"{data.name}_stated"] = (_axis(data), data.sigma if data.stated is None else data.stated, own)
        constant |= data.constants()
    return {"observed_data": xr.Dataset(observed, _axes(sets)), "constant_data": xr.Dataset(constant, _axes(sets))}


def _misfit(target: SeriesTarget, models: ModelBatch, values: Values) -> float:
    """The r.m.s. whitened residual, before any inferred scale of the noise; of several models, the median."""
    return float(np.median(np.sqrt(np.mean(target.residuals(models, values) ** 2, axis=1))))


def misfits(group: xr.Dataset) -> dict[str, float]:
    """Of each data set, in the linear solution or the predictions."""
    return {str(name): float(data.attrs["misfit"]) for name, data in group.items() if "misfit" in data.attrs}


def linear_group(
    solutions: Sequence[LinearSolution], errors: LinearErrors, targets: Sequence[SeriesTarget], model: Parameterisation
) -> xr.Dataset:
    """The best optimum on the common depths and in its own layers, its predictions, and the other optima."""
    best, table, depths = solutions[0], solutions[0].model.tables[0], model.depths
    variables: dict[str, Any] = {"layer_thickness": ("layer", table[THICKNESS], {"units": "km"})}
    for name, (row, units) in _PROPERTIES.items():
        variables[name] = ("depth", best.model.at_depths(row, depths)[0], {"units": units})
        variables[f"layer_{name}"] = ("layer", table[row], {"units": units})
    for name, row in (("layer_qp", P_LOSS), ("layer_qs", S_LOSS)):
        quality = np.divide(1, table[row], out=np.zeros(table.shape[1]), where=table[row] > 0)
        variables[name] = ("layer", quality, {"long_name": "quality factor; 0 for no attenuation"})
    variables |= {
        "vs_sd": ("depth", errors.vs, {"units": "km/s", "long_name": "linearised error"}),
        "moho": ((), best.moho, {"units": "km"}),
        "moho_sd": ((), errors.moho, {"units": "km", "long_name": "linearised error"}),
        "objective": ("iteration", best.objectives),
        "optimum_moho": ("optimum", [solution.moho for solution in solutions], {"units": "km"}),
        "optimum_objective": ("optimum", [solution.objectives[-1] for solution in solutions]),
        "optimum_vs": (("optimum", "depth"), [s.model.at_depths(VS, depths)[0] for s in solutions], {"units": "km/s"}),
        **{name: ((), model.meaningful(name, best.values)[0]) for name in best.values if name != "moho"},
    }
    for target in targets:
        data = target.data
        about = {"units": data.units, "misfit": _misfit(target, best.model, best.values)}
        variables[data.name] = (_axis(data), target.predict(best.model, best.values)[0], about)
    coordinates = depth_axis(depths) | _axes([target.data for target in targets])
    return xr.Dataset(variables, coordinates, {"spherical": int(best.model.spherical)})


def prior_group(recipe: Recipe) -> xr.Dataset:
    """The medians and spreads against which a posterior counts as constrained."""
    models, values = recipe.draw_prior(_PRIOR_DRAWS)
    drawn = {"vs": (models.at_depths(VS, recipe.model.depths), "km/s")}
    drawn |= {name: (values[name], _units(recipe.model, recipe.priors, name)) for name in recipe.model.summarised}
    spreads = {
        f"{name}_{statistic}": (("depth",) * (draws.ndim - 1), reduced, {"units": units})
        for name, (draws, units) in drawn.items()
        for statistic, reduced in (("median", np.median(draws, axis=0)), ("sd", draws.std(axis=0)))
    }
    for name, values in zip(("vs_q05", "vs_q95"), np.quantile(drawn["vs"][0], [0.05, 0.95], axis=0), strict=True):
        spreads[name] = (("depth",), values, {"units": "km/s"})
    return xr.Dataset(spreads, depth_axis(recipe.model.depths))


def interface_group(drawn: Floats, recipe: Recipe) -> xr.Dataset:
    """The probability of an interface near each depth, from their depths (draw, interface)."""
    model, variables = recipe.model, dict[str, Any]()
    spacing = np.gradient(model.depths)
    reach = (
        np.maximum(spacing / 2, np.minimum(spacing, 1.0))
        if model.starts_from_profile
        else 0 * spacing + spacing[-1] / 2
    )
    for name, depths in (
        ("probability", drawn),
        ("prior_probability", model.interfaces(recipe.draw_prior(_PRIOR_DRAWS)[1])),
    ):
        variables[name] = ("depth", _share_within(depths, model.depths - reach, model.depths + reach))
    variables["reach"] = ("depth", reach, {"units": "km", "long_name": "within which an interface counts"})
    return xr.Dataset(variables, depth_axis(model.depths))


def _share_within(depths: Floats, tops: Floats, bottoms: Floats) -> Floats:
    """Of the rows that have some depth in each range. A row's depths count where the one above is not in it too."""
    ordered = np.sort(np.nan_to_num(depths, nan=np.inf), axis=1)
    above = np.column_stack([np.full(len(depths), -np.inf), ordered[:, :-1]])[present := np.isfinite(ordered)]
    own = ordered[present]
    return np.asarray(
        ((above < tops[:, None]) & (own >= tops[:, None]) & (own <= bottoms[:, None])).sum(axis=1) / len(depths)
    )


def _units(model: Parameterisation, priors: Mapping[str, Prior], name: str) -> str:
    return (name in priors and priors[name].units) or model.units_of(name) or "1"


def predicted_draws(draws: int) -> Ints:
    return np.unique(np.linspace(0, draws - 1, _PREDICTED_DRAWS).astype(int))


def posterior_groups(posterior: Posterior, inference: Inference, random: np.random.Generator) -> dict[str, xr.Dataset]:
    """Draws, their statistics, and for some of them the predictions, without noise and with it."""
    samples, priors = inference.samples, posterior.prior.priors
    chains, draws = samples.log_density.shape
    both, counts = ("chain", "draw"), {"chain": np.arange(chains), "draw": np.arange(draws)}
    variables: dict[str, Any] = {"vs": ((*both, "depth"), inference.vs, {"units": "km/s"})}
    for name, drawn in inference.parameters.items():
        variables[name] = (
            both,
            drawn,
            {"units": _units(posterior.model, priors, name), "prior": str(priors.get(name, "derived"))},
        )
    statistics = {"lp": (both, samples.log_density), "ensemble_acceptance": ("chain", samples.acceptance)}
    recipe = Recipe(posterior.model, priors)
    groups = {
        "posterior": xr.Dataset(variables, counts | depth_axis(posterior.model.depths), {"recipe": recipe.to_json()}),
        "prior_spread": prior_group(recipe),
        "sample_stats": xr.Dataset(statistics, counts, {"steps": samples.steps, "warm_up": samples.warm_up}),
    }
    if (found := posterior.model.interfaces(posterior.unpack(inference.some(_PRIOR_DRAWS))[1])).size:
        groups["interfaces"] = interface_group(found, recipe)
    if posterior.tie:
        groups["lateral"] = _lateral_group(posterior, posterior.tie, samples.points, random).assign_coords(counts)
    if not posterior.series:
        return groups

    chosen = predicted_draws(draws)
    models, values = posterior.unpack(samples.points[:, chosen].reshape(chains * chosen.size, -1))
    clean: dict[str, Any] = {}
    noisy: dict[str, Any] = {}
    for target in posterior.series:
        data, predicted = target.data, target.predict(models, values)
        noise = data.noise(target.factors(values), random)
        fit = {"misfit": _misfit(target, models, values)}
        for group, rows, about in ((clean, predicted, fit), (noisy, predicted + noise, {})):
            stored = rows.reshape(chains, chosen.size, -1).astype(np.float32)
            group[data.name] = ((*both, _axis(data)), stored, {"units": data.units} | about)
    coordinates = counts | {"draw": chosen} | _axes([target.data for target in posterior.series])
    return groups | {
        "predictions": xr.Dataset(clean, coordinates),
        "posterior_predictive": xr.Dataset(noisy, coordinates),
        "log_likelihood": _likelihood_group(posterior, samples.points).assign_coords(counts),
    }


def _lateral_group(posterior: Posterior, tie: Tie, points: Floats, random: np.random.Generator) -> xr.Dataset:
    """By these, each draw finds its place in a draw of the whole region."""
    rows = points.reshape(-1, posterior.dimension)
    features = posterior.features(rows, *posterior.unpack(rows))
    variables = {
        name: (("chain", "draw", "feature"), values.reshape(*points.shape[:2], -1).astype("f4"))
        for name, values in (("features", features), ("fields", tie.fields(features, random)))
    }
    return xr.Dataset(variables, {"feature": list(tie.names)})


def _likelihood_group(posterior: Posterior, points: Floats) -> xr.Dataset:
    """One variable for all data sets, so that ArviZ need not be told which."""
    rows, parts = points.reshape(-1, posterior.dimension), []
    for part in np.array_split(rows, 1 + len(rows) // 1024):
        drawn = posterior.unpack(part)
        parts.append(np.hstack([target.log_likelihoods(*drawn) for target in posterior.series]))
    stored = (np.round(np.concatenate(parts) * 1024) / 1024).astype("f4")  # which halves its size on disk
    labels = [label for target in posterior.series for label, _ in target.blocks()]
    about = {"long_name": "of each block of the data, given the others"}
    return xr.Dataset(
        {"data": (("chain", "draw", "block"), stored.reshape(*points.shape[:2], -1), about)}, {"block": labels}
    )


def preview_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """Some Earths of the prior with their predictions, and the data."""
    points = np.random.default_rng(0).standard_normal((_PRIOR_DRAWS, posterior.dimension))
    possible = posterior.unpack(points)[0].possible
    models, values = posterior.unpack((points if possible is None else points[possible])[:_PREVIEWED])
    layers = {
        f"layer_{name}": (("draw", "layer"), models.tables[:, row])
        for name, row in (("thickness", THICKNESS), ("vs", VS))
    }
    predicted = {
        target.name: (("draw", _axis(target.data)), target.predict(models, values)) for target in posterior.series
    }
    groups = {
        "prior": xr.Dataset(layers, depth_axis(posterior.model.depths)),
        "prior_predictions": xr.Dataset(predicted),
    }
    return groups | data_groups([target.data for target in posterior.series])
