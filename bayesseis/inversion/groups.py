"""A cell's data, linear solution and posterior as the groups of an ArviZ file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayesseis._types import Ints
from bayesseis.earth.model import DENSITY, P_LOSS, S_LOSS, THICKNESS, VP, VS, ModelBatch
from bayesseis.inversion.inference import DEPTHS, Inference
from bayesseis.inversion.linear.profile import LinearErrors, LinearSolution
from bayesseis.inversion.posterior import Posterior
from bayesseis.parameterisation.recipe import Recipe
from bayesseis.targets.dataset import DataSet
from bayesseis.targets.predictors import Nuisance, Predictor

_PREDICTED_DRAWS = 32  # of each chain; predictions are far larger than parameters
_PRIOR_DRAWS = 2048
DEPTH = {"depth": ("depth", DEPTHS, {"units": "km", "positive": "down"})}
_PROPERTIES = {"vp": (VP, "km/s"), "vs": (VS, "km/s"), "density": (DENSITY, "g/cm3")}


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
    return {"observed_data": xr.Dataset(observed, _axes(sets)), "constant_data": xr.Dataset(constant, _axes(sets))}


def _misfit(predictor: Predictor, models: ModelBatch, nuisance: Nuisance) -> float:
    """The r.m.s. whitened residual, before any inferred scale of the noise; of several models, the median."""
    return float(np.median(np.sqrt(np.mean(predictor.residuals(models, nuisance) ** 2, axis=1))))


def misfits(group: xr.Dataset) -> dict[str, float]:
    """Of each data set, in the linear solution or the predictions."""
    return {str(name): float(data.attrs["misfit"]) for name, data in group.items() if "misfit" in data.attrs}


def linear_group(
    solutions: Sequence[LinearSolution], errors: LinearErrors, predictors: Sequence[Predictor]
) -> xr.Dataset:
    """The best optimum on the common depths and in its own layers, its predictions, and the other optima."""
    best, table = solutions[0], solutions[0].model.tables[0]
    variables: dict[str, Any] = {"layer_thickness": ("layer", table[THICKNESS], {"units": "km"})}
    for name, (row, units) in _PROPERTIES.items():
        variables[name] = ("depth", best.model.at_depths(row, DEPTHS)[0], {"units": units})
        variables[f"layer_{name}"] = ("layer", table[row], {"units": units})
    for name, row in (("layer_qp", P_LOSS), ("layer_qs", S_LOSS)):
        quality = np.divide(1, table[row], out=np.zeros(table.shape[1]), where=table[row] > 0)
        variables[name] = ("layer", quality, {"long_name": "quality factor; 0 for no attenuation"})
    layers = np.searchsorted(np.cumsum(table[THICKNESS, :-1]), DEPTHS + 1e-9)
    variables |= {
        "vs_sd": ("depth", errors.vs[layers], {"units": "km/s", "long_name": "linearised error"}),
        "moho": ((), best.moho, {"units": "km"}),
        "moho_sd": ((), errors.moho, {"units": "km", "long_name": "linearised error"}),
        "objective": ("iteration", best.objectives),
        "optimum_moho": ("optimum", [solution.moho for solution in solutions], {"units": "km"}),
        "optimum_objective": ("optimum", [solution.objectives[-1] for solution in solutions]),
        "optimum_vs": (("optimum", "depth"), [s.model.at_depths(VS, DEPTHS)[0] for s in solutions], {"units": "km/s"}),
        **{name: ((), values[0]) for name, values in best.nuisance.items()},
    }
    for predictor in predictors:
        data = predictor.data
        about = {"units": data.units, "misfit": _misfit(predictor, best.model, best.nuisance)}
        variables[data.name] = (_axis(data), predictor.predict(best.model, best.nuisance)[0], about)
    coordinates = DEPTH | _axes([predictor.data for predictor in predictors])
    return xr.Dataset(variables, coordinates, {"spherical": int(best.model.spherical)})


def prior_group(recipe: Recipe) -> xr.Dataset:
    """The medians and spreads against which a posterior counts as constrained."""
    models, values = recipe.draw_prior(_PRIOR_DRAWS)
    drawn = {
        "vs": (models.at_depths(VS, DEPTHS), "km/s"),
        "moho": (values["moho"], "km"),
        "vpvs": (values["vpvs"], "1"),
    }
    spreads = {
        f"{name}_{statistic}": (("depth",) * (draws.ndim - 1), reduced, {"units": units})
        for name, (draws, units) in drawn.items()
        for statistic, reduced in (("median", np.median(draws, axis=0)), ("sd", draws.std(axis=0)))
    }
    return xr.Dataset(spreads, DEPTH)


def predicted_draws(draws: int) -> Ints:
    return np.unique(np.linspace(0, draws - 1, _PREDICTED_DRAWS).astype(int))


def posterior_groups(posterior: Posterior, inference: Inference, random: np.random.Generator) -> dict[str, xr.Dataset]:
    """Draws, their statistics, and for some of them the predictions, without noise and with it."""
    samples = inference.samples
    chains, draws = samples.log_density.shape
    both, counts = ("chain", "draw"), {"chain": np.arange(chains), "draw": np.arange(draws)}
    variables: dict[str, Any] = {"vs": ((*both, "depth"), inference.vs, {"units": "km/s"})}
    for name, drawn in inference.parameters.items():
        prior = posterior.prior.priors[name]
        variables[name] = (both, drawn, {"units": prior.units or "1", "prior": str(prior)})
    statistics = {"lp": (both, samples.log_density), "ensemble_acceptance": ("chain", samples.acceptance)}
    recipe = Recipe(posterior.prior.priors, posterior.layering)
    groups = {
        "posterior": xr.Dataset(variables, counts | DEPTH, {"recipe": recipe.to_json()}),
        "prior_spread": prior_group(recipe),
        "sample_stats": xr.Dataset(statistics, counts, {"steps": samples.steps, "warm_up": samples.warm_up}),
    }
    if not posterior.predictors:
        return groups

    chosen = predicted_draws(draws)
    models, values = posterior.unpack(samples.points[:, chosen].reshape(chains * chosen.size, -1))
    clean: dict[str, Any] = {}
    noisy: dict[str, Any] = {}
    for predictor in posterior.predictors:
        data, predicted = predictor.data, predictor.predict(models, values)
        noise = data.noise(values[f"noise_{data.name}"], random)
        fit = {"misfit": _misfit(predictor, models, values)}
        for group, rows, about in ((clean, predicted, fit), (noisy, predicted + noise, {})):
            stored = rows.reshape(chains, chosen.size, -1).astype(np.float32)
            group[data.name] = ((*both, _axis(data)), stored, {"units": data.units} | about)
    coordinates = counts | {"draw": chosen} | _axes([predictor.data for predictor in posterior.predictors])
    return groups | {
        "predictions": xr.Dataset(clean, coordinates),
        "posterior_predictive": xr.Dataset(noisy, coordinates),
    }
