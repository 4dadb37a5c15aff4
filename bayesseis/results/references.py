"""What a run is compared with, brought onto its cells and depths."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from bayesseis._types import Floats, Ints
from bayesseis.data.maps import NEAR_SURFACE, ModelGrid
from bayesseis.earth.model import VS, LayeredModel, as_batch
from bayesseis.earth.settings import EarthSettings
from bayesseis.errors import InputError
from bayesseis.inversion.linear.column import Column
from bayesseis.io.files import open_input
from bayesseis.io.models.layered import model_in
from bayesseis.io.models.mantle import anomaly_table, read_anomalies
from bayesseis.io.models.moho import MohoPoints
from bayesseis.io.models.published import Published, read_published
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.tables.header import plain
from bayesseis.results.estimates import is_sampled, own_misfit, stored_estimate, variable, with_profile
from bayesseis.results.export.model96 import read_index
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import Run, check_ended, column_of, places_of
from bayesseis.results.store.reading import holds_results
from bayesseis.results.volume import Volume

QUANTITIES = ("vs", "moho", "vpvs")


@dataclass(frozen=True)
class Matching:
    radius: float  # km around a station
    max_error: float  # km, of a published Moho
    sea_level: bool  # the other's depths count from there


@dataclass(eq=False)
class OtherModel:
    name: str
    values: dict[str, Floats] = field(default_factory=dict)  # of QUANTITIES and their "_sd", over cell (and depth)
    misfit: Floats | None = None  # as it states it
    models: dict[int, LayeredModel] = field(default_factory=dict)  # of the cells for which it can predict data
    notes: Notes = field(default_factory=Notes)
    is_relative: bool = False  # each depth's mean Vs is unknown


def other_model(run: Run, other: RunLike | None, matching: Matching) -> OtherModel:
    """With only what the run too can speak of. None stands for the run's own linear model."""
    reference = _read(run, other, matching)
    if "vs" in reference.values and (reference.is_relative or (isinstance(run, Volume) and run.is_relative)):
        apart = pd.DataFrame(reference.values["vs"] - stored_estimate(run, "vs").value)
        reference.values["vs"] = reference.values["vs"] - apart.mean().to_numpy()
        reference.notes.add("one model is relative, so the mean difference at each depth is taken out")
    if isinstance(run, Volume):
        reference.models = {}  # there are no curves to predict
        reference.values = {key: v for key, v in reference.values.items() if run.has(key.removesuffix("_sd"))}
    elif not is_sampled(run):
        reference.notes.add("the run has no posteriors, so its linear model and linearised errors stand in for them")
    return reference


def _read(run: Run, other: RunLike | None, matching: Matching) -> OtherModel:
    path = None if other is None else other.path if isinstance(other, Run) else Path(other).expanduser()
    if path is None and isinstance(run, Volume):
        raise InputError(f"{run.path} is a tomographic model; name another model, or a run, to compare it with")
    if path is not None and not holds_results(path):
        own = _of_anomalies(run, path) if isinstance(run, Volume) else None
        return own or _of_file(run, path, matching)
    if matching.sea_level or np.isfinite(matching.max_error):
        raise InputError("--sea-level and --max-error are for published models; leave them out")
    return _of_linear(run) if other is None else _of_run(run, as_run(other), matching)


def _of_linear(run: Run) -> OtherModel:
    if not is_sampled(run):
        raise InputError(
            f"{run.path} has no posterior to compare its linear model with; "
            "finish the run without --linear-only, or name another model"
        )
    values: dict[str, Floats] = {}
    for name in ("vs", "moho"):
        linear = stored_estimate(run, name, linear=True)
        values |= {name: linear.value, f"{name}_sd": linear.sd}
    return OtherModel("linear", values, column_of(run, "linear_misfit"))


def _of_run(run: Run, other: Run, matching: Matching) -> OtherModel:
    """A cell's counterpart has its name and place or, failing that, is made of the cells that lie in it or near."""
    places, theirs = places_of(run), places_of(other)
    estimates = {name: stored_estimate(other, name) for name in QUANTITIES}
    solved = np.flatnonzero(with_profile(other))
    numbers = {name: index for index, name in enumerate(other.summary["cell"].iloc[solved])}
    on_grid = ~theirs.stations[solved]
    lattice, stations = (
        [part[near] for near in places.gather(theirs.lat[part], theirs.lon[part], matching.radius)]
        for part in (solved[on_grid], solved[~on_grid])
    )
    gathered = []
    for index, name in enumerate(run.summary["cell"]):
        first, second = (stations, lattice) if places.stations[index] else (lattice, stations)
        near = first[index] if first[index].size else second[index]
        twin = solved[numbers[name]] if name in numbers else -1
        gathered.append(np.array([twin]) if twin in near else near)

    reference = OtherModel(other.path.name, is_relative=isinstance(other, Volume) and other.is_relative)
    depth, their_depth = run.model["depth"].to_numpy(), other.model["depth"].to_numpy()
    for name, found in estimates.items():
        for key, values in ((name, found.value), (f"{name}_sd", found.sd)):
            means = np.array([_mean(values[near]) for near in gathered])
            if name == "vs" and their_depth.size:
                means = np.array([np.interp(depth, their_depth, row, np.nan, np.nan) for row in means])
            reference.values[key] = means
    misfit = own_misfit(other)
    reference.misfit = np.array([_mean(misfit[near]) for near in gathered])
    if not is_sampled(other) and not isinstance(other, Volume):
        reference.notes.add("it has no posteriors, so its linear model is compared", str(other.path))
    return reference


def _of_anomalies(volume: Volume, path: Path) -> OtherModel | None:
    """None unless the file has dvs, in percent."""
    reference = OtherModel(path.stem or path.name, is_relative=True)
    try:
        table = anomaly_table(open_input(path), reference.notes)
    except InputError:
        return None  # the readers of other models will say what is wrong
    if (
        "dvs" not in table
        or "depth" not in table
        or (not volume.is_relative and any(plain(c.label).startswith("vs") for c in table.columns))
    ):
        return None
    change = read_anomalies(table, reference.notes).at("dvs", volume.grid.lat, volume.grid.lon, volume.depths).T
    reference.values["vs"] = volume.values("vs") * (100 + change) / (100 + volume.values("dvs"))
    return reference


def _of_file(run: Run, path: Path, matching: Matching) -> OtherModel:
    reference, raised = OtherModel(path.stem or path.name), _elevations(run, matching)
    column, grid, points = (
        Published() if path.is_dir() else read_published(open_input(path), reference.notes, open_input)
    )
    if np.isfinite(matching.max_error) and (points is None or np.isnan(points.values["moho_error"]).all()):
        raise InputError(f"{path} gives no errors of Moho depths; leave out --max-error")
    if path.is_dir():
        _add_columns(reference, run, _models_in(run, path, reference.notes), raised)
        if stated := {row[1]: row[-1] for row in read_index(path) if row[5] != "draw"}:
            reference.values["moho"] = run.summary["cell"].map(stated).to_numpy(float) + raised
            return reference
    if column:
        _add_columns(reference, run, dict.fromkeys(range(len(run.summary)), column), raised)
        if len(run.summary) > 1:
            reference.notes.add("this one model is compared with every cell", str(path))
    if grid:
        has_land = (grid.elevation > 0).any() or (grid.span is not None and (grid.span[:, 0] < 0).any())
        if matching.sea_level and has_land:
            raise InputError(f"{path} has its own topography, and is read from its surface; leave out --sea-level")
        _add_grid(reference, run, grid, matching, raised)
    if points:
        _add_points(reference, run, points, matching, raised)
    elif np.isfinite(reference.values["moho"]).any() and not (grid and np.isfinite(grid.moho).any()):
        reference.notes.add("its Moho is taken at the largest rise to a mantle-like Vs", str(path))
    if not isinstance(run, Volume) and any(model.qs is None for model in reference.models.values()):
        reference.notes.add("it has no Q, so its misfit is that of an elastic Earth", str(path))
    return reference


def _elevations(run: Run, matching: Matching) -> Floats:
    """What to add to the other's depths."""
    if not matching.sea_level:
        return np.zeros(len(run.summary))
    elevation = variable(run.model, "elevation", "moho_linear")
    if np.isnan(elevation).all():
        check_ended(run, "elevations")
        raise InputError(f"{run.path} has no elevations, which come with a grid's CRUST1.0; leave out --sea-level")
    return np.maximum(elevation, 0)


def _models_in(run: Run, folder: Path, notes: Notes) -> dict[int, LayeredModel]:
    """NAME.mod for each cell, or NAME/end.mod as joint96 leaves it."""
    files = {unquote(path.parent.name): path for path in sorted(folder.glob("*/end.mod"))}
    files |= {unquote(path.stem): path for path in sorted(folder.glob("*.mod"))}
    if len(run.summary) == 1 and (folder / "end.mod").is_file():
        files.setdefault(run.summary["cell"].iloc[0], folder / "end.mod")
    names = {index: name for index, name in enumerate(run.summary["cell"]) if name in files}
    if not names:
        wanted = f"NAME.mod or NAME/end.mod for any of the cells {some(run.summary['cell'], 3)}"
        raise InputError(
            f"{folder} is not a bayesseis run, and holds no {wanted}; name a run, a file, or a folder of those"
        )
    return {index: model_in(open_input(files[name]), name, notes) for index, name in names.items()}


def _add_columns(reference: OtherModel, run: Run, models: dict[int, LayeredModel], raised: Floats) -> None:
    depth = run.model["depth"].to_numpy()
    vs, moho = np.full((len(raised), depth.size), np.nan), np.full(len(raised), np.nan)
    for index, model in models.items():
        vs[index], moho[index] = _profile(model, depth - raised[index], 0, np.inf), _moho(model) + raised[index]
    reference.values |= {"vs": vs, "moho": moho}
    reference.models = models


def _add_grid(reference: OtherModel, run: Run, grid: ModelGrid, matching: Matching, raised: Floats) -> None:
    depth = run.model["depth"].to_numpy()
    vs, moho = np.full((len(raised), depth.size), np.nan), np.full(len(raised), np.nan)
    for index, near in enumerate(places_of(run).gather(grid.lat, grid.lon, matching.radius)):
        profiles, depths = np.empty((near.size, depth.size)), grid.moho[near]
        for order, node in enumerate(near):
            model = grid.columns[int(node)]
            top, bottom = (0.0, model.depth[-1]) if grid.span is None else grid.span[node] - min(grid.span[node, 0], 0)
            whole = top <= NEAR_SURFACE
            profiles[order] = _profile(model, depth - raised[index], top, bottom)
            if whole and np.isnan(depths[order]):
                depths[order] = _moho(model)
            if whole and not order:
                reference.models[index] = model
        vs[index], moho[index] = _mean(profiles), _mean(depths) + raised[index]
    reference.values |= {"vs": vs, "moho": moho}


def _add_points(reference: OtherModel, run: Run, points: MohoPoints, matching: Matching, raised: Floats) -> None:
    """Of several in a cell, the median: automatic picks have outliers."""
    loose = points.values["moho_error"] > matching.max_error
    if np.isfinite(matching.max_error):
        reference.notes.add(
            f"{counted(int(loose.sum()), 'Moho depth')} with errors over {matching.max_error:g} km left out"
        )
    kept = np.flatnonzero(np.isfinite(points.values["moho"]) & ~loose)
    if points.names is None:  # a model's table repeats its Moho at every depth
        rows = [points.lat[kept], points.lon[kept], points.values["moho"][kept]]
        kept = kept[np.unique(rows, axis=1, return_index=True)[1]]
        gathered = places_of(run).gather(points.lat[kept], points.lon[kept], matching.radius)
    else:
        gathered = _by_name(run, [points.names[row] for row in kept])
    for key, values in points.values.items():
        medians = np.array([_median(values[kept[near]]) for near in gathered])
        reference.values[key.replace("error", "sd")] = medians + raised * (key == "moho")
    reference.values["points"] = np.array([near.size for near in gathered], dtype=float)
    if several := sum(near.size > 1 for near in gathered):
        reference.notes.add(f"in {counted(several, 'cell')} the median of several Moho depths is taken")


def _by_name(run: Run, names: list[str]) -> list[Ints]:
    """With its network or, if one side leaves that out, without."""
    theirs = np.array([name.casefold() for name in names])
    short = np.array([name.rpartition(".")[2] for name in theirs])
    gathered = []
    for name in map(str.casefold, run.summary["cell"]):
        exact = np.flatnonzero(theirs == name)
        gathered.append(exact if exact.size else np.flatnonzero((short == name) | (theirs == name.rpartition(".")[2])))
    return gathered


def _profile(model: LayeredModel, depth: Floats, top: float, bottom: float) -> Floats:
    vs = as_batch(model).at_depths(VS, depth)[0]
    return np.where((depth >= top - 1e-6) & (depth <= bottom + 1e-6), vs, np.nan)


def _moho(model: LayeredModel) -> float:
    column = Column(float(model.depth[model.vs > 0][0]), None, 1.75, EarthSettings())
    found = column.moho(column.resampled(model))
    # A sharp Moho is at its own interface, not at the nearest of the column's.
    near = np.abs(model.depth[1:] - found) <= 4
    steps = np.maximum(np.diff(model.vs), 0)[near] ** 2
    sharp = steps.any() and steps.max() > 0.95 * steps.sum()
    return float(model.depth[1:][near][steps.argmax()]) if sharp else found


def _mean(values: Floats) -> Floats:
    known = np.isfinite(values).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(known > 0, known, np.nan))


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan
