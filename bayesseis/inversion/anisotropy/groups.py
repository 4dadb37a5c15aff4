"""A cell's anisotropy as its part of the groups of an ArviZ file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from bayesseis._types import Floats
from bayesseis.inversion.anisotropy.averaging import Average
from bayesseis.inversion.anisotropy.posterior import HYPOTHESES, PLUNGING
from bayesseis.inversion.groups import depth_axis, predicted_draws
from bayesseis.targets.anisotropy.target import FabricTarget

_BOTH = ("chain", "draw")
_UNITS = {
    "degree": ("phi", "polarisation", "rotation", "plunge", "azimuth"),
    "km": ("top", "bottom", "depth"),
    "s2": ("second",),
    "s": ("dt", "period", "intensity", "threshold", "noise"),
}


def _about(name: str) -> dict[str, str]:
    words = set() if name.startswith("noise") or name.endswith(("series", "factor", "shape")) else set(name.split("_"))
    return {"units": next((units for units, names in _UNITS.items() if words.intersection(names)), "1")}


def _variables(
    targets: Sequence[FabricTarget], values: Iterable[Mapping[str, Floats]], *leading: str
) -> dict[str, Any]:
    variables = {}
    for target, parts in zip(targets, values, strict=True):
        for part, array in parts.items():
            name = f"{target.name}_{part}".rstrip("_")
            variables[name] = ((*leading, f"{target.name}_datum"), array, _about(name) | {"family": "anisotropy"})
    return variables


def data_groups(targets: Sequence[FabricTarget]) -> dict[str, xr.Dataset]:
    return {
        "observed_data": xr.Dataset(_variables(targets, (each.observed for each in targets))),
        "constant_data": xr.Dataset(_variables(targets, (each.constants for each in targets))),
    }


def linear_group(
    values: Mapping[str, float], targets: Sequence[FabricTarget], predicted: Sequence[Mapping[str, Floats]]
) -> xr.Dataset:
    variables = _variables(targets, ({part: rows[0] for part, rows in each.items()} for each in predicted))
    return xr.Dataset({name: ((), value, _about(name)) for name, value in values.items()} | variables)


def posterior_groups(
    average: Average, depths: Floats, chains: int, random: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Draws, the evidence for each number of layers, and for some draws the predictions, without noise and with it."""
    kinds, models = average.kinds.reshape(chains, -1), average.models
    counts = np.where(kinds == PLUNGING, 1, kinds)
    variables: dict[str, Any] = {"layers": (_BOTH, counts)}
    variables |= {"plunging": (_BOTH, 1 * (kinds == PLUNGING))} if PLUNGING in models else {}
    variables |= {name: (_BOTH, each.reshape(chains, -1), _about(name)) for name, each in average.quantities.items()}
    for i, name in enumerate(("anisotropy_cos", "anisotropy_sin")):
        variables[name] = ((*_BOTH, "depth"), average.profile[..., i].reshape(*counts.shape, -1), {"units": "1"})
    evidence = np.array([model.log_evidence for model in models.values()])
    layers = np.array([model.posterior.count for model in models.values()])
    means = np.array([logsumexp(evidence[layers == k]) - np.log((layers == k).sum()) for k in average.of_counts])
    comparison = {
        "probability": ("layer_count", list(average.of_counts.values())),
        "log_evidence": ("layer_count", means - means.max()),
        "hypothesis_log_evidence": ("hypothesis", evidence - evidence.max()),
    }
    labels = {"layer_count": list(average.of_counts), "hypothesis": [HYPOTHESES[kind] for kind in models]}
    groups = {
        "posterior": xr.Dataset(variables, depth_axis(depths)),
        "sample_stats": xr.Dataset(comparison, labels),
    }
    rows = np.arange(counts.size).reshape(counts.shape)[:, predicted_draws(counts.shape[1])]
    targets = next(iter(models.values())).posterior.targets
    for group, noise in (("predictions", None), ("posterior_predictive", random)):
        values = [{part: np.empty((*rows.shape, v.size), "f4") for part, v in e.observed.items()} for e in targets]
        for kind in np.unique(average.kinds[rows]).tolist():
            own = average.kinds[rows] == kind
            unpacked = models[kind].posterior.unpack(models[kind].points[rows[own]], rows[own])
            for target, parts in zip(targets, values, strict=True):
                for part, predicted in target.predict(*unpacked, noise).items():
                    parts[part][own] = predicted
        coordinates = {"chain": np.arange(chains), "draw": rows[0]}
        groups[group] = xr.Dataset(_variables(targets, values, *_BOTH), coordinates)
    return groups
