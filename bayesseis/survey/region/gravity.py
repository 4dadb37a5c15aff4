"""Each cell's gravity likelihood. Cells are sampled on their seismic data, and tiles of them joined to the gravity.

The draws pass through the run folder, as those of a large grid would not fit in the first rank's memory.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward.attraction import Attraction, Moments
from bayesseis.inversion.cell import Cell
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import GO_ON, Job
from bayesseis.jobs.scheduler import Failure, Report
from bayesseis.jobs.store import Slot
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey.cell_task import SampleMoments, checkpointed
from bayesseis.survey.region.cavity import Tile, couple, tiles
from bayesseis.targets.gravity import Coupling, GravityTarget

_STEPS = 1000  # enough for a mean and a covariance; only the second pass must pass the convergence test


@dataclass(frozen=True, eq=False)
class _FirstPass:
    cell: Cell
    seed: int
    moments: Moments
    slot: Slot  # for its draws
    folder: RunFolder
    sample: SampleMoments


@dataclass(frozen=True, eq=False)
class _TileTask:
    attraction: Attraction
    tile: Tile
    slots: Mapping[int, Slot]  # of each cell's draws


class GravityPlan:
    """Which cells' data go into each cell's likelihood. That is known before anything is sampled."""

    def __init__(self, cells: Sequence[Cell], attraction: Attraction, seed: int) -> None:
        gravity, self._attraction, self._seed = attraction.gravity, attraction, seed
        geometry = gravity.grid, gravity.settings.height, gravity.settings.anomaly  # all that the moments depend on
        self._stamps = {i: _short(c).fingerprint(seed, geometry) for i, c in enumerate(cells) if c.sees_velocity}
        self._sources = [
            (tile, [i for i in attraction.sources(*tile.wide).tolist() if i in self._stamps])
            for tile in tiles(gravity.grid)
        ]
        self.origins: dict[int, str] = {}
        for tile, sources in self._sources:
            origin = digest(gravity, [self._stamps[i] for i in sources])
            self.origins |= dict.fromkeys(gravity.grid.cells(*tile.kept).tolist(), origin)

    def terms(
        self, cells: Mapping[int, Cell], wanted: Set[int], folder: RunFolder, job: Job, sample: SampleMoments
    ) -> dict[int, GravityTarget]:
        """The likelihoods of at least the `wanted` ones of the cells, where they have any."""
        attraction, grid = self._attraction, self._attraction.gravity.grid
        needed = [pair for pair in self._sources if not wanted.isdisjoint(grid.cells(*pair[0].kept).tolist())]
        tasks = {}
        for i in sorted({i for _, sources in needed for i in sources} & cells.keys()):
            slot = Slot(folder.moments(cells[i].name), self._stamps[i])
            tasks[i] = _FirstPass(_short(cells[i]), self._seed, self._moments(cells[i]), slot, folder, sample)
        failed = _first_pass([*tasks.values()], job)
        slots = {i: task.slot for i, task in tasks.items() if task.cell.name not in failed}
        parts = [_TileTask(attraction, tile, {i: slots[i] for i in sources if i in slots}) for tile, sources in needed]
        terms = {
            i: GravityTarget(tasks[i].moments, coupling)
            for couplings in job.map("joining the cells to the gravity", _couple_tile, parts)
            for i, coupling in couplings.items()
        }
        if terms:
            job.say(_describe([term.coupling for term in terms.values()]))
        return terms

    def _moments(self, cell: Cell) -> Moments:
        return replace(self._attraction.moments, elevation=cell.elevation)


def _short(cell: Cell) -> Cell:
    sampler = cell.sampler.model_copy(update={"max_steps": min(cell.sampler.max_steps, _STEPS)})
    return replace(cell.isotropic(), sampler=sampler, gravity_origin="")


def _first_pass(tasks: Sequence[_FirstPass], job: Job) -> dict[str, Failure]:
    """Fill the slots. Returns the cells that failed."""
    missing = {
        task.cell.name: task
        for task in sorted(tasks, key=lambda task: not task.cell.sees_interfaces)
        if not task.slot.read()
    }
    if missing:
        job.say(f"first pass: sampling {len(missing)} of {len(tasks)} cells on their seismic data alone")
    failed = {}
    for name, outcome in job.attempt("first of two passes", _sample, missing):
        if isinstance(outcome, Failure):
            failed[name] = outcome
            job.reporter.verdict(name, f"failed without gravity: {outcome.reason}", outcome.traceback)
        else:
            job.reporter.verdict(name, "sampled without gravity")
    for failure in failed.values():
        if failure.is_passing:  # going on would give the neighbours a likelihood that a rerun would change
            raise ChildProcessError(f"the first pass is incomplete ({failure.reason}); {GO_ON}")
    return failed


def _sample(task: _FirstPass, report: Report) -> None:
    with checkpointed(task.folder, task.cell, task.slot.fingerprint, report) as (journal, progress):
        task.slot.write(task.sample(task.cell, task.seed, task.moments, progress, journal).astype(np.float32))


def _couple_tile(task: _TileTask) -> dict[int, Coupling]:
    def draws(cell: int) -> Floats | None:
        if cell not in task.slots:
            return None
        if (stored := task.slots[cell].read()) is None:
            raise OSError(f"{task.slots[cell].path} cannot be read; every rank must see the run folder")
        return stored[0]

    return couple(task.attraction, task.tile, draws)


def _describe(couplings: Sequence[Coupling]) -> str:
    slope, contrast = np.mean([coupling.relation for coupling in couplings], axis=0)
    slope_sd, contrast_sd = np.mean([coupling.relation_sd for coupling in couplings], axis=0)
    return (
        f"gravity changes the density's slope by {slope:+.0%} ± {slope_sd:.0%}, "
        f"and the Moho's contrast by {contrast:+.3f} ± {contrast_sd:.3f} g/cm3"
    )
