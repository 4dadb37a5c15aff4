"""What is exported of a cell, or of a tomography's column: its values on the common depths, and its layered models."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.earth.layers import Layers
from bayesseis.earth.model import THICKNESS, VP, LayeredModel, ModelBatch
from bayesseis.earth.reference import TRANSITION_ZONE, layered, with_change, with_moho
from bayesseis.results.draws import PROPERTIES, Draws, layers_of, linear_draw, or_blank, posterior_draws
from bayesseis.results.estimates import with_profile
from bayesseis.results.export.emc_file import Variable
from bayesseis.results.run import Run, file_of
from bayesseis.results.store.reading import read_draws
from bayesseis.results.store.variables import CellFile
from bayesseis.results.store.volume_file import reference_table
from bayesseis.results.volume import ANOMALIES, Volume

QUANTITIES = {  # name in an EMC file, description, units
    "vp": ("vp", "P velocity", "km/s"),
    "vs": ("vs", "S velocity", "km/s"),
    "density": ("rho", "density", "g/cm3"),
    "moho": ("moho", "Moho depth", "km"),
    "vpvs": ("vpvs", "crustal Vp/Vs", "1"),
}
DESCRIPTIONS = {"median": "the posterior median", "best": "the most probable draw", "linear": "the linear model"}
_OF_VOLUMES = tuple(name + end for name in ("vs", *ANOMALIES, "moho") for end in ("", "_sd"))


def single_model(path: Path, which: str) -> tuple[Draws, int]:
    """The linear model or the best draw: its set, and its number there."""
    if which == "linear":
        return linear_draw(CellFile(path)), 0
    return posterior_draws(path), int(np.argmax(read_draws(path, "lp", "sample_stats")))


def cell_profiles(run: Run, cells: pd.DataFrame, which: str) -> dict[str, Floats]:
    """Each quantity over cell, or over cell and depth."""
    depth, model = run.model["depth"].to_numpy(), run.model.isel(cell=cells.index)
    known = with_profile(run, linear=which == "linear")[cells.index]
    profiles: dict[str, Floats] = {}
    below = (model["vs_linear"].isnull() & model["vs"].isnull().all("quantile")).to_numpy()  # a shallow cell's model
    for index in np.flatnonzero(known):
        for key, values in _profile(file_of(run, cells["cell"].iloc[index]), which, depth).items():
            if key not in profiles:
                profiles[key] = np.full((known.size, *np.shape(values)), np.nan)
            profiles[key][index] = np.where(below[index], np.nan, values) if np.ndim(values) else values
    if which == "linear":
        profiles |= {f"{k}_sd": model[f"{k}_linear_sd"].to_numpy() for k in ("vs", "moho") if f"{k}_linear_sd" in model}
    return profiles


def _profile(path: Path, which: str, depth: Floats) -> dict[str, Floats]:
    """Vp, Vs, density, Moho and Vp/Vs, each with its posterior standard deviation if the model is a posterior's."""
    draws, index = (posterior_draws(path), None) if which == "median" else single_model(path, which)
    batch = layers_of(draws).batch
    drawn = {name: batch.at_depths(row, depth) for name, row in PROPERTIES.items()}
    drawn |= {name: or_blank(draws, name) for name in (("moho",) if which == "linear" else ("moho", "vpvs"))}
    profile = {name: np.median(values, axis=0) if index is None else values[index] for name, values in drawn.items()}
    return (
        profile if which == "linear" else profile | {f"{name}_sd": values.std(axis=0) for name, values in drawn.items()}
    )


def median_model(draws: Draws, depth: Floats) -> LayeredModel:
    """The medians at the common depths, each holding halfway to the next, over the layers that no draw changes."""
    first = draws.model(0)
    floor = first.depth[first.vs > 0][0]
    reach = TRANSITION_ZONE if first.depth[-1] > TRANSITION_ZONE and depth[-1] >= 300 else depth[-1] + 1e-5
    middles = np.concatenate([depth[depth >= floor], np.arange(depth[-1] + 20, reach, 20)])
    fixed = first.depth[first.depth > reach - 1e-6]
    tops = np.concatenate([[0.0] * bool(floor), [floor], 0.5 * (middles[1:] + middles[:-1]), fixed])
    samples = np.concatenate([[0.0] * bool(floor), middles, fixed + 1e-6])
    batch = layers_of(draws).batch
    table = np.array([np.median(batch.at_depths(row, samples), axis=0) for row in range(batch.tables.shape[1])])
    table[THICKNESS] = np.diff(tops, append=tops[-1])
    return Layers(ModelBatch(table[None], batch.spherical)).model(0)


def volume_variables(volume: Volume, cells: pd.DataFrame) -> dict[str, Variable]:
    """All but the patterns of the tests. The model is blank where it is not resolved."""
    root, shown = volume.groups[""], np.where(volume.resolved, 1, np.nan)
    names = [name for name in _OF_VOLUMES if volume.has(name)]
    names += [name for name in map(str, root) if name not in names and not name.endswith(("_given", "_recovered"))]
    variables = {}
    for name in names:
        values = volume.values(name)
        values = values * (shown if values.ndim == 2 else shown[:, 0]) if name in _OF_VOLUMES else values
        variables[name] = Variable(values[cells.index], root[name].attrs["long_name"], root[name].attrs["units"])
    return variables


def column_model(volume: Volume, name: str) -> tuple[LayeredModel, float]:
    """The reference Earth with a column's changes of velocity and of the Moho, and that Moho. Density stays."""
    table, moho, column = reference_table(volume.groups["reference"]), np.nan, volume.model.sel(cell=name)
    if volume.has("moho"):
        table = with_moho(table, moho := float(column["moho"]))
    if volume.has("dvp"):
        table = with_change(table, volume.depths, 0.01 * column["dvp"].to_numpy(), VP)
    return layered(with_change(table, volume.depths, 0.01 * column["dvs"].to_numpy())), moho
