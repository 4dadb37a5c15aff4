"""What each part of the seismic model attracts, and the densities that scale them: the paper's, and their posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.density.cokriging import Filtered, Pair, filtered_errors
from bayesseis.density.inputs import DensityInputs
from bayesseis.density.problem import Criteria, least_rms
from bayesseis.density.regression import Regression, Term, regress
from bayesseis.errors import InputError
from bayesseis.forward.lithosphere import LID, mantle_gravity, moho_gravity, sediment_gravity, sediment_mass
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Report
from bayesseis.jobs.store import Kept

# Each parameter, and the part whose gravity it multiplies.
PARTS = {"contrast": "moho", "crust_derivative": "crust", "mantle_derivative": "mantle"}
PARTS |= {"crust_vs_derivative": "crust_vs", "mantle_vs_derivative": "mantle_vs", "sediment_factor": "sediment"}
PARTS |= {"compensation": "compensation"}
CRUSTAL = {"crust_derivative": "vpvs", "crust_vs_derivative": "crust_vs"}  # and the surface that each multiplies
BEYOND_PAPER = ("crust_vs_derivative", "mantle_vs_derivative", "compensation")
_BLOCKS = 4  # each way, of which one at a time is left out
_TRIALS = {"contrast": (0.0, 0.5), "crust_derivative": (0.0, 0.8), "mantle_derivative": (-0.3, 0.3)}
_MOST_DATA = 900  # cells in the posterior's likelihood
_FLAT = 1e-3  # mGal


@dataclass(frozen=True, eq=False)
class Parameters:
    """Of those parts that the model has, by the names in `PARTS`."""

    unit_gravity: dict[str, Floats]  # in each cell, for a parameter of 1
    paper: dict[str, float]
    criteria: list[tuple[list[str], Criteria]]  # the paper's steps
    posterior: Regression
    data: int  # cells that it used
    explained: float  # of the variance, in blocks that were left out of the paper's fit

    @property
    def draws(self) -> dict[str, Floats]:
        return dict(zip(self.unit_gravity, self.posterior.coefficients.T, strict=True))

    def chosen(self, how: str) -> dict[str, float]:
        means = {name: float(values.mean()) for name, values in self.draws.items() if name != "sediment_factor"}
        return self.paper if how == "rms" else self.paper | means


def in_cells(inputs: DensityInputs, values: Floats) -> Floats:
    return inputs.observer.plane.sample(values, inputs.places)


def regional_mean(inputs: DensityInputs, values: Floats) -> float:
    return float(in_cells(inputs, values)[inputs.fitted].mean())


def unit_gravity(inputs: DensityInputs) -> dict[str, Floats]:
    observer, moho, settings = inputs.observer, inputs.moho.values, inputs.assumptions.sediment
    found = {"contrast": moho_gravity(observer, moho)}
    anomalies = {name: each.values - regional_mean(inputs, each.values) for name, each in inputs.surfaces.items()}
    for name in (name for name, surface in CRUSTAL.items() if surface in anomalies):
        found[name] = observer.layer(inputs.basement, moho, anomalies[CRUSTAL[name]])
    if "mantle_vs" in anomalies:
        found["mantle_vs_derivative"] = observer.layer(moho, moho + LID, anomalies["mantle_vs"])
    if inputs.mantle:
        found["mantle_derivative"] = mantle_gravity(observer, moho, *inputs.mantle)
    if "sediment" in anomalies:
        given = [settings.density, *(province.density for province in settings.province)]
        curves = [np.array(rows) - [0, inputs.assumptions.reduction] for rows in given]
        found["sediment_factor"] = sediment_gravity(
            observer, inputs.floor, inputs.basement - inputs.floor, curves, inputs.provinces
        )
        if settings.compensated:
            missing = -sediment_mass(inputs.basement - inputs.floor, curves, inputs.provinces)
            found["compensation"] = observer.layer(moho, moho + 1, missing)
    found = {name: in_cells(inputs, values) for name, values in found.items()}
    for name in [name for name, values in found.items() if values[inputs.fitted].std() < _FLAT]:
        if name == "contrast":
            raise InputError(
                "the Moho comes out flat, so its contrast cannot be told; give depths that differ beyond their errors"
            )
        inputs.notes.add(f"the {PARTS[name]} attracts the same everywhere, so {name} is left out")
        del found[name]
    return found


def paper_criteria(
    observed: Floats, unit: dict[str, Floats]
) -> tuple[dict[str, float], list[tuple[list[str], Criteria]]]:
    """Section 3: the contrast from what sediment leaves, and then the two derivatives from what the Moho leaves too.

    The parts that the paper lacks are taken off first, at their values in a fit of all parts at once.
    """
    values = {"sediment_factor": 1.0} if "sediment_factor" in unit else {}
    free = [name for name in unit if name not in values]
    design = np.column_stack([*(unit[name] for name in free), np.ones(observed.size)])
    at_once = np.linalg.lstsq(design, observed - unit.get("sediment_factor", 0.0), rcond=None)[0]
    values |= {name: float(value) for name, value in zip(free, at_once, strict=False) if name in BEYOND_PAPER}
    steps: list[tuple[list[str], Criteria]] = []
    for names in (["contrast"], [name for name in ("crust_derivative", "mantle_derivative") if name in unit]):
        if names:
            known = sum((value * unit[name] for name, value in values.items()), 0 * observed)
            # The contrast's correlation is with the Moho's gravity alone, and the derivatives' with the whole model's.
            found = least_rms(
                observed - known, np.array([unit[n] for n in names]), known * bool(steps), [_TRIALS[n] for n in names]
            )
            values |= dict(zip(names, found.best.tolist(), strict=True))
            steps.append((list(names), found))
    return values, steps


def explained_elsewhere(places: Floats, observed: Floats, unit: dict[str, Floats]) -> float:
    """The share of the variance that is explained when each block is predicted with the parameters of the others."""
    misses = np.zeros(observed.size)
    for strip in np.array_split(np.argsort(places[:, 1], kind="stable"), _BLOCKS):
        for block in np.array_split(strip[np.argsort(places[strip, 0], kind="stable")], _BLOCKS):
            rest = np.delete(np.arange(observed.size), block)
            found = paper_criteria(observed[rest], {name: values[rest] for name, values in unit.items()})[0]
            left = observed - sum(value * unit[name] for name, value in found.items())
            misses[block] = left[block] - left[rest].mean()
    return float(1 - np.mean(misses**2) / observed.var())


def estimate(inputs: DensityInputs, job: Job) -> Parameters:
    unit, fitted, assumed = unit_gravity(inputs), inputs.fitted, inputs.assumptions
    known = inputs.gravity[fitted], {name: values[fitted] for name, values in unit.items()}
    (paper, criteria), explained = paper_criteria(*known), explained_elsewhere(inputs.places[fitted], *known)
    cells = _thinned(inputs)
    priors = {name: (prior.mean, prior.sd) for name, prior in assumed.prior}
    priors |= {"sediment_factor": (1.0, assumed.sediment.sd), "compensation": (0.5, 1.0)}
    # Basins are mostly compensated at depth, so gravity would make their sediment weightless if it were allowed to.
    terms = [Term(values[cells], *priors[name], name == "sediment_factor") for name, values in unit.items()]
    given = inputs.places[cells], inputs.gravity[cells], terms, _errors(inputs, list(unit), inputs.places[cells])

    def sample(report: Report) -> Kept:
        found = regress(*given, np.random.default_rng(assumed.seed), report)
        return np.hstack([found.coefficients, found.field]), found.effective

    slot = job.slot("posterior", digest(given, assumed.seed))
    draws, effective = job.step("fitting the density parameters", sample, slot)
    posterior = Regression(draws[:, : len(terms)].copy(), draws[:, len(terms) :], effective)
    return Parameters(unit, paper, criteria, posterior, cells.size, explained)


def _thinned(inputs: DensityInputs) -> Ints:
    """The fitted cell nearest the middle of each square, of a size that leaves few enough."""
    cells, size = np.flatnonzero(inputs.fitted), inputs.observer.plane.spacing
    chosen = cells
    while chosen.size > _MOST_DATA:
        size *= 1.05
        squares, rest = np.divmod(inputs.places[cells] / size, 1)
        order = np.argsort(((rest - 0.5) ** 2).sum(axis=1), kind="stable")
        chosen = cells[order[np.unique((squares @ np.array([1, 1j]))[order], return_index=True)[1]]]
    return np.sort(chosen)


def _errors(inputs: DensityInputs, names: list[str], places: Floats) -> dict[Pair, Floats]:
    """The covariances of the unit gravities' errors, to first order about the region's mean depths."""
    observer, assumed = inputs.observer, inputs.assumptions
    top, bottom = regional_mean(inputs, inputs.basement), regional_mean(inputs, inputs.moho.values)
    thickness = top - regional_mean(inputs, inputs.floor)
    contrast = np.interp(thickness, *np.transpose(assumed.sediment.density)) - assumed.reduction
    parts: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
        "contrast": ("moho", lambda k: -observer.sheet_gain(k, bottom)),  # a deeper Moho is a lack of mass
        "mantle_vs_derivative": ("mantle_vs", lambda k: observer.layer_gain(k, bottom, bottom + LID)),
        "sediment_factor": ("sediment", lambda k: contrast * observer.sheet_gain(k, top)),
    }
    parts |= {name: (surface, lambda k: observer.layer_gain(k, top, bottom)) for name, surface in CRUSTAL.items()}
    seen = {}
    for number, name in enumerate(names):
        if name in parts and (surface := inputs.surfaces[parts[name][0]]).scale.any():
            seen[number] = Filtered(surface.error, parts[name][1], observer.plane.sample(surface.scale, places, 1))
    found = filtered_errors(list(seen.values()), places) if seen else {}
    return {(list(seen)[i], list(seen)[j]): covariance for (i, j), covariance in found.items()}
