"""`tomo surface`: tables of paths in, velocity maps out. Each period is tuned as a task, then each branch is solved."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.paths import Branch, Paths
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError, require
from bayesseis.forward.rays import path_shares
from bayesseis.io.dispersion.paths import MAX_BYTES, PathOptions, read_paths
from bayesseis.io.files import open_input
from bayesseis.io.notes import Notes, some
from bayesseis.io.storage import replacing, write_netcdf
from bayesseis.jobs.batch import Outcome, open_batch
from bayesseis.jobs.scheduler import Pool
from bayesseis.linear.resolution import LCurve, l_curve, recovery
from bayesseis.results.store.destinations import check_replaceable, checked_output
from bayesseis.tomography.surface.errors import cell_errors, off_centres
from bayesseis.tomography.surface.map_file import Map, maps_dataset, summary_lines
from bayesseis.tomography.surface.periods import domain_of, grid_around, solve_together
from bayesseis.tomography.surface.problem import Domain, Sheet, Tuned, hits, pooled, tune

_FEWEST = 3  # paths in a map
_MOST_PERIODS = 100
_FAR_OFF = 4.0  # errors, for a path to be counted as an outlier


@dataclass(frozen=True)
class SurfaceSettings:
    spacing: float
    periods: tuple[float, ...] | None = None
    smoothing: float | Literal["corner"] = 1.0
    period_smoothing: float = 0.7
    min_paths: int = 3
    checkerboard: float | None = None

    def __post_init__(self) -> None:
        block = self.checkerboard
        require(
            {
                "--spacing must be 0.001 to 30 degrees": 0.001 <= self.spacing <= 30,
                "--smoothing must be a factor, 0.001 to 1000, or corner": self.smoothing == "corner"
                or 1e-3 <= self.smoothing <= 1e3,
                "--period-smoothing must be 0, for none, to 10": 0 <= self.period_smoothing <= 10,
                "--min-paths must be 1 or more": self.min_paths >= 1,
                "--checkerboard must be at least --spacing, in degrees": block is None or self.spacing <= block <= 180,
            }
        )

    def block(self, grid: Grid) -> float:
        return self.checkerboard or self.spacing * int(np.clip(min(grid.shape) // 3, 1, 4))


@dataclass(frozen=True, eq=False)
class _Branch:
    name: Branch
    domain: Domain
    periods: Floats
    references: list[float]  # km/s
    sheets: list[Sheet]
    off_centre: Floats


class _Judged(NamedTuple):
    tuned: Tuned
    sigma: Floats
    disagreement: float
    curve: LCurve | None
    factor: float  # of the automatic smoothing


def surface_maps(
    pool: Pool, files: Sequence[str], options: PathOptions, settings: SurfaceSettings, out: Path, figures: Path | None
) -> Outcome:
    check_replaceable(out, ".nc", b"\x89HDF")
    out, figures, notes = checked_output(out), figures and checked_output(figures, folder=True), Notes()
    measured, checksums = _read(files, options, settings, notes)
    grid = grid_around(np.vstack([_distinct(paths.ends)[0] for paths in measured.values()]), settings.spacing)
    branches = [_branch(name, paths, grid) for name, paths in measured.items()]
    with open_batch(pool, None) as batch:
        found = iter(batch.map("weighing paths", _tuned, [(sheet, b.domain) for b in branches for sheet in b.sheets]))
        tasks = [
            (sheet, branch.domain, tuned, branch.off_centre, settings, bool(figures))
            for branch in branches
            for sheet, tuned in zip(
                branch.sheets, pooled(branch.periods, [next(found) for _ in branch.sheets]), strict=True
            )
        ]
        judged = iter(batch.map("finding errors", _judged, tasks))
        jobs = [(branch, [next(judged) for _ in branch.sheets], settings) for branch in branches]
        maps = [each for solved in batch.map("solving all periods together", _solved, jobs) for each in solved]
        for branch in branches:
            own = [each for each in maps if each.branch == branch.name]
            stated = [np.median(sheet.stated) * v for sheet, v in zip(branch.sheets, branch.references, strict=True)]
            if np.median(np.array([each.facts["scatter"] for each in own]) < 0.3 * np.array(stated)) > 0.5:
                notes.add(f"{branch.name} varies far less than its stated errors, which flatten the maps; check sigma")
        if not any(np.isfinite(each.cells["velocity"]).any() for each in maps):
            raise InputError(
                f"no cell has {settings.min_paths} paths through it; widen --spacing, or lower --min-paths"
            )
        write_netcdf(out, maps_dataset(grid, maps, {"settings": vars(settings), "inputs": checksums}), {})
        if figures:
            batch.map("drawing", _draw, [(grid, each, figures) for each in maps])
    return Outcome(summary_lines(grid, maps, out), list(notes.sentences()))


def _read(
    files: Sequence[str], options: PathOptions, settings: SurfaceSettings, notes: Notes
) -> tuple[dict[Branch, Paths], dict[str, str]]:
    parts: dict[Branch, list[Paths]] = defaultdict(list)
    checksums, measured = dict[str, str](), {}
    if options.period and len(set(files)) > 1:
        notes.add(f"--period {options.period:g} holds for all {len(set(files))} files")
    for name in files:
        file = open_input(Path(name, "paths.csv") if Path(name, "paths.csv").exists() else name, limit=MAX_BYTES)
        if file.checksum in checksums.values():
            notes.add("a copy of another file, left out", file.name)
            continue
        checksums[file.name] = file.checksum
        for branch, paths in read_paths(file, options, notes):
            parts[branch].append(paths)
    for branch in sorted(parts, key=lambda each: (each.wave == "love", each.mode, each.kind == "group")):
        paths = Paths.joined(parts[branch]).merged()
        if paths.period.size < sum(part.period.size for part in parts[branch]):
            notes.add("a path that comes more than once at a period, as from ZZ and RR, is averaged")
        paths = paths.at(settings.periods) if settings.periods and paths.period.size else paths
        periods, counts = np.unique(paths.period, return_counts=True)
        few = [*periods[counts < _FEWEST], *set(settings.periods or ()) - set(periods)]
        if periods.size > _MOST_PERIODS or (
            not settings.periods and counts[counts < _FEWEST].sum() > 0.3 * counts.sum() > 5
        ):
            problem = f"{branch} has {periods.size} different periods, as if each path had its own"
            raise InputError(f"{problem}; give --periods, to which their curves are then interpolated")
        if few:
            notes.add(
                f"{branch} has fewer than {_FEWEST} paths, and so no map, at {some(f'{t:g}' for t in sorted(few))} s"
            )
        if (counts >= _FEWEST).any():
            measured[branch] = paths.take(np.flatnonzero(np.isin(paths.period, periods[counts >= _FEWEST])))
    if not measured:
        raise InputError(f"{some(files)}: no period has {_FEWEST} paths; give more, or check --periods")
    return measured, checksums


def _distinct(ends: Floats) -> tuple[Floats, Any, Any]:
    """Each path once, with the numbers of its two sites; and each row's path."""
    places, sites = np.unique(ends[:, ::2] + 1j * ends[:, 1::2], return_inverse=True)
    sites = sites.reshape(-1, 2)
    _, first, path = np.unique(sites[:, 0] * places.size + sites[:, 1], return_index=True, return_inverse=True)
    return ends[first], sites[first], path


def _branch(name: Branch, paths: Paths, grid: Grid) -> _Branch:
    ends, sites, path = _distinct(paths.ends)
    shares, length = path_shares(grid, ends), distance(*ends.T)
    # What little of a path bulges out of the grid is taken to be like the rest of it.
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    domain, periods = domain_of(grid, shares), np.unique(paths.period)
    shares, references, sheets = shares[:, domain.cells], [], []
    for period in periods:
        rows = np.flatnonzero(paths.period == period)
        velocity, sigma, own = paths.velocity[rows], paths.sigma[rows], path[rows]
        references.append(float(np.median(velocity)))
        missing = np.isnan(sigma)
        stated = (
            np.where(missing, 0.0 if missing.all() else np.median(sigma[~missing]), sigma)
            * references[-1]
            / velocity**2
        )
        sheets.append(Sheet(shares[own], references[-1] / velocity - 1, stated, length[own], sites[own]))
    return _Branch(name, domain, periods, references, sheets, off_centres(domain, ends))


def _tuned(task: tuple[Sheet, Domain]) -> Tuned:
    return tune(*task)


def _judged(task: tuple[Sheet, Domain, Tuned, Floats, SurfaceSettings, bool]) -> _Judged:
    sheet, domain, tuned, off_centre, settings, drawn = task
    sigma, disagreement = cell_errors(sheet, domain, tuned, off_centre)
    tuned, curve = replace(tuned, roughness=tuned.roughness / np.fmax(disagreement, 1.0)), None
    problem, factor = sheet.problem(domain, tuned.weights, tuned.roughness), settings.smoothing
    if drawn or factor == "corner":
        curve = l_curve(problem, guess=tuned.model)
    factor = (curve.corner if curve else 1.0) if factor == "corner" else factor
    if factor != 1:
        # The errors hold for the automatic smoothing, so what another changes is added to them.
        sigma = np.hypot(sigma, problem.scaled(factor).solve(tuned.model) - problem.solve(tuned.model))
    return _Judged(replace(tuned, roughness=tuned.roughness / factor), sigma, disagreement, curve, factor)


def _solved(job: tuple[_Branch, list[_Judged], SurfaceSettings]) -> list[Map]:
    branch, found, settings = job
    domain, maps = branch.domain, []
    joined = solve_together(
        domain,
        branch.periods,
        branch.sheets,
        [each.tuned for each in found],
        settings.period_smoothing,
        settings.block(domain.grid),
    )
    for number, (sheet, (tuned, sigma, disagreement, curve, factor)) in enumerate(
        zip(branch.sheets, found, strict=True)
    ):
        model, reference, count = joined.model[number], branch.references[number], hits(sheet.shares)
        covered = (count >= settings.min_paths) & (model > -0.8)
        cells = {"velocity": reference / (1 + model), "sigma": reference * sigma / (1 + model) ** 2}
        cells |= {f"{name}_recovered": 100 * recovered[number] for name, (_, recovered) in joined.tests.items()}
        cells = {name: domain.laid(np.where(covered, values, np.nan)) for name, values in cells.items()}
        cells |= {name: domain.laid(100 * given[number]) for name, (given, _) in joined.tests.items()}
        cells |= {"paths": domain.laid(count, 0), "path_length": domain.laid(sheet.length @ sheet.shares, 0.0)}
        residual = sheet.anomaly - sheet.shares @ model
        facts = {"measurements": sheet.anomaly.size, "outliers": np.sum(np.abs(residual) > _FAR_OFF * tuned.errors)}
        facts |= {"scatter": 1.4826 * reference * np.median(np.abs(sheet.anomaly))}
        facts |= {"misfit": 1.4826 * reference * np.median(np.abs(residual)), "disagreement": disagreement}
        given, recovered = joined.tests["checkerboard"]
        facts |= {
            "roughness": tuned.roughness,
            "checkerboard_correlation": recovery(given[number], recovered[number], covered)[0],
        }
        maps.append(
            Map(
                branch.name,
                float(branch.periods[number]),
                cells,
                {k: float(v) for k, v in facts.items()},
                curve,
                factor,
            )
        )
    return maps


def _draw(task: tuple[Grid, Map, Path]) -> None:
    from bayesseis.tomography.surface.figure import plot_surface_map

    grid, each, folder = task
    wave, kind, mode = each.branch
    assert each.curve is not None
    with replacing(folder / f"{wave}_{kind}{f'_{mode}' * bool(mode)}_{each.period:g}s.png") as temporary:
        plot_surface_map(
            f"{each.branch} velocity at {each.period:g} s", grid, each.cells, each.curve, each.factor, temporary
        )
