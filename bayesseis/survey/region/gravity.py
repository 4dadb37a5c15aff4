"""Each cell's gravity likelihood. Cells are sampled on their seismic data, and tiles of them joined to the gravity.

The draws pass through the run folder, as those of a large grid would not fit in the first rank's memory.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward.attraction import Attraction, Moments
from bayesseis.inversion.cell import Cell
from bayesseis.io.storage import read_working, write_working
from bayesseis.jobs.fingerprint import digest, fingerprint
from bayesseis.jobs.scheduler import Failure, Progress, Report, Success, run_tasks
from bayesseis.jobs.stages import Stages
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey.cell_job import SampleMoments
from bayesseis.survey.checkpoint import checkpointed
from bayesseis.survey.region.cavity import Coupling, Tile, couple, tiles
from bayesseis.targets.gravity import GravityTerm

_STEPS = 1000  # enough for a mean and a covariance; only the second pass must pass the convergence test


@dataclass(frozen=True, eq=False)
class _FirstPass:
    number: int
    cell: Cell
    seed: int
    moments: Moments
    fingerprint: str
    folder: RunFolder
    sample: SampleMoments


@dataclass(frozen=True, eq=False)
class _TileTask:
    attraction: Attraction
    tile: Tile
    files: Mapping[int, tuple[Path, str]]  # by cell: where its draws are, and their fingerprint


class GravityPlan:
    """Which cells' data go into each cell's likelihood. That is known before anything is sampled."""

    def __init__(self, cells: Sequence[Cell], attraction: Attraction, seed: int) -> None:
        gravity, self._attraction, self._seed = attraction.gravity, attraction, seed
        geometry = gravity.grid, gravity.settings.height, gravity.settings.anomaly  # all that the moments depend on
        self._stamps = {i: fingerprint(_short(c), seed, geometry) for i, c in enumerate(cells) if c.sees_velocity}
        self._sources = [
            (tile, [i for i in attraction.sources(*tile.wide).tolist() if i in self._stamps])
            for tile in tiles(gravity.grid)
        ]
        self.origins: dict[int, str] = {}
        for tile, sources in self._sources:
            origin = digest(gravity, [self._stamps[i] for i in sources])
            self.origins |= dict.fromkeys(gravity.grid.cells(*tile.kept).tolist(), origin)

    def terms(
        self, cells: Mapping[int, Cell], wanted: Set[int], folder: RunFolder, stages: Stages, sample: SampleMoments
    ) -> dict[int, GravityTerm]:
        """The likelihoods of at least the `wanted` ones of the cells, where they have any."""
        attraction, grid = self._attraction, self._attraction.gravity.grid
        needed = [pair for pair in self._sources if not wanted.isdisjoint(grid.cells(*pair[0].kept).tolist())]
        tasks = {
            i: _FirstPass(i, _short(cells[i]), self._seed, self._moments(cells[i]), self._stamps[i], folder, sample)
            for i in sorted({i for _, sources in needed for i in sources} & cells.keys())
        }
        files = {i: (folder.moments(cells[i].name), self._stamps[i]) for i in _first_pass([*tasks.values()], stages)}
        parts = {
            number: _TileTask(attraction, tile, {i: files[i] for i in sources if i in files})
            for number, (tile, sources) in enumerate(needed)
        }
        terms: dict[int, GravityTerm] = {}

        def keep(_number: int, couplings: dict[int, Coupling]) -> None:
            terms.update({i: GravityTerm(tasks[i].moments, coupling) for i, coupling in couplings.items()})

        stages.spread("joining the cells to the gravity", _couple_tile, parts, keep)
        if terms:
            stages.reporter.say(_describe([term.coupling for term in terms.values()]))
        return terms

    def _moments(self, cell: Cell) -> Moments:
        return replace(self._attraction.moments, elevation=cell.elevation)


def _short(cell: Cell) -> Cell:
    sampler = cell.sampler.model_copy(update={"max_steps": min(cell.sampler.max_steps, _STEPS)})
    return replace(cell.isotropic(), sampler=sampler, gravity_origin="")


def _first_pass(tasks: Sequence[_FirstPass], stages: Stages) -> list[int]:
    """The numbers of the cells whose draws are now in the folder."""
    reporter, failed, passing = stages.reporter, set(), []

    def listen(task: _FirstPass, event: Progress | Success[Any] | Failure) -> None:
        if isinstance(event, Progress):
            reporter.advance(task.cell.name, event)
        elif isinstance(event, Success):
            reporter.finish(task.cell.name, "sampled without gravity")
        else:
            reporter.finish(task.cell.name, f"failed without gravity: {event.reason}", event.traceback)
            failed.add(task.number)
            passing.extend([event.reason] * event.is_passing)

    missing = [task for task in tasks if not read_working(task.folder.moments(task.cell.name), task.fingerprint)]
    if missing:
        reporter.say(f"first pass: sampling {len(missing)} of {len(tasks)} cells on their seismic data alone")
        reporter.expect(len(missing), "first of two passes")
        missing.sort(key=lambda task: not task.cell.rf)
        run_tasks(stages.pool, _sample, missing, listen, stages.prepare, stages.must_stop)
    if passing:  # going on would give the neighbours a likelihood that a rerun would change
        raise ChildProcessError(f"the first pass is incomplete ({passing[0]}); the same command will go on from here")
    return [task.number for task in tasks if task.number not in failed]


def _sample(task: _FirstPass, report: Report) -> None:
    with checkpointed(task.folder, task.cell, task.fingerprint, report) as (journal, progress):
        draws = task.sample(task.cell, task.seed, task.moments, progress, journal)
        write_working(task.folder.moments(task.cell.name), task.fingerprint, draws.astype(np.float32))


def _couple_tile(task: _TileTask) -> dict[int, Coupling]:
    def draws(cell: int) -> Floats | None:
        if cell not in task.files:
            return None
        if (stored := read_working(*task.files[cell])) is None:
            raise OSError(f"{task.files[cell][0]} cannot be read; every rank must see the run folder")
        return stored[0]

    return couple(task.attraction, task.tile, draws)


def _describe(couplings: Sequence[Coupling]) -> str:
    slope, contrast = np.mean([coupling.relation for coupling in couplings], axis=0)
    slope_sd, contrast_sd = np.mean([coupling.relation_sd for coupling in couplings], axis=0)
    return (
        f"gravity changes the density's slope by {slope:+.0%} ± {slope_sd:.0%}, "
        f"and the Moho's contrast by {contrast:+.3f} ± {contrast_sd:.3f} g/cm3"
    )
