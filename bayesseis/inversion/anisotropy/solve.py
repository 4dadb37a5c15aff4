"""The inversion of a cell's splitting and 2-psi terms, on its velocity models."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.axes import axis_of
from bayesseis.earth.fabric import NODES
from bayesseis.earth.model import ModelBatch
from bayesseis.errors import InputError
from bayesseis.inversion.anisotropy import groups as anisotropy_groups
from bayesseis.inversion.anisotropy.averaging import Average, average, layer_quantities
from bayesseis.inversion.anisotropy.cautions import anisotropy_cautions
from bayesseis.inversion.anisotropy.inference import infer_layers, linear_layers
from bayesseis.inversion.anisotropy.posterior import HYPOTHESES, PLUNGING, LayerPosterior
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.record import CellRecord, Summary, statistics, verdict
from bayesseis.linear.lsqr import Iterated
from bayesseis.targets.anisotropy.target import (
    one_layer_only,
)

Fits = dict[int, list[Iterated]]  # by the number of layers

_SECOND_LAYER = 12.0  # fall of the objective that a second layer must bring: chi-squared of two unknowns at 0.25 %
_PROBABILITIES = ("p_isotropic", "p_one_layer", "p_two_layers")
_SUMMARISED: tuple[str, ...] = (
    "phi",
    "dt",
    "anisotropy_strength",
    "anisotropy_depth",
    "phi_upper",
    "dt_upper",
    "phi_lower",
    "dt_lower",
)
_SUMMARISED += ("plunge", "plunge_azimuth")

ANISOTROPY_NAMES = (*_SUMMARISED, "layers", "intensity", "azimuthal", "null_threshold")  # in a result


def layer_posteriors(cell: Cell, models: ModelBatch) -> dict[int, LayerPosterior]:
    """For each of the `HYPOTHESES` that is to be compared."""
    targets = [target.within(models) for target in cell.targets(of_velocity=False)]
    counts = set(cell.anisotropy.layers)
    if one_layer_only(targets):
        counts = {min(count, 1) for count in counts}
    if cell.anisotropy.depth[1] < cell.water_depth + 4:
        raise InputError(f"depth in [anisotropy] leaves no rock under {cell.water_depth:g} km of water; deepen it")
    found = {int(k): LayerPosterior(k, targets, cell.anisotropy, cell.water_depth) for k in sorted(counts)}
    if 1 in found and cell.anisotropy.plunging and any(target.sees_plunge for target in targets):
        found[PLUNGING] = replace(found[1], plunges=True)
    return found


def linear_anisotropy(cell: Cell, model: ModelBatch) -> tuple[Fits, CellRecord]:
    """The best layer and the best pair in one velocity model. The pair is the solution if it fits clearly better."""
    posteriors = {count: posterior for count, posterior in layer_posteriors(cell, model).items() if count in (1, 2)}
    fits = {count: linear_layers(posterior, cell.linear.iterations) for count, posterior in posteriors.items()}
    chosen = min(fits, key=lambda count: fits[count][0].objectives[-1] + _SECOND_LAYER * count)
    values: dict[str, float] = {"layers": chosen}
    for count, posterior in posteriors.items():
        best = fits[count][0]
        point = np.append(best.model, np.zeros(posterior.size - posterior.dimension))
        fabric, noise = posterior.unpack(point[None])
        for name, value in layer_quantities(fabric, model.vertical_times(NODES)).items():
            if posterior.sees_depth or name.startswith(("phi", "dt")):
                values[name] = float(value[0])
        values[f"anisotropy_objective_{count}"] = float(best.objectives[-1])
        if count == chosen:
            net = fabric.vectors.sum(axis=1)[0]
            values |= {"phi": float(axis_of(*net)), "dt": float(np.hypot(*net))}
            predicted = [target.predict(fabric, noise) for target in posterior.targets]
    summary: Summary = {f"{name}_linear": values[name] for name in ("phi", "dt", "layers")}
    targets = posteriors[chosen].targets
    summary["warnings"] = one_layer_only(targets)
    linear = anisotropy_groups.linear_group(values, targets, predicted)
    return fits, CellRecord(summary, anisotropy_groups.data_groups(targets) | {"linear": linear})


def sample_anisotropy(
    cell: Cell,
    models: ModelBatch,
    depths: Floats,
    fits: Fits,
    seed: np.random.SeedSequence,
    progress: Callable[[str], None],
) -> CellRecord:
    """One draw for each velocity model. Those are in the order of the chains."""
    own_seed, *seeds = seed.spawn(1 + len(HYPOTHESES))
    chains, random = cell.sampler.ensembles, np.random.default_rng(own_seed)

    def tell(kind: int, done: int, _expected: int) -> None:
        progress(f"sampling anisotropy in {HYPOTHESES[kind]}, step {done}")

    draws = [
        infer_layers(posterior, fits.get(k, ()), len(models.tables) // chains, cell.sampler, seeds[k], partial(tell, k))
        for k, posterior in layer_posteriors(cell, models).items()
    ]
    averaged = average(draws, models.vertical_times(NODES), depths, random)
    record = CellRecord(_summary(averaged), anisotropy_groups.posterior_groups(averaged, depths, chains, random))
    for samples in (model.samples for model in draws if model.samples):
        record = record.joined(CellRecord(verdict(samples), {}))
    return record


def _summary(averaged: Average) -> Summary:
    summary: Summary = {_PROBABILITIES[count]: chance for count, chance in averaged.of_counts.items()}
    summary |= {"p_plunging": averaged.probabilities[PLUNGING]} if PLUNGING in averaged.probabilities else {}
    summary |= statistics({name: averaged.quantities[name] for name in _SUMMARISED if name in averaged.quantities})
    blindness = one_layer_only(next(iter(averaged.models.values())).posterior.targets)
    return summary | {"warnings": "; ".join(filter(None, [blindness, *anisotropy_cautions(averaged)]))}
