"""From the first pass to what each cell is told for its second: its gravity likelihood, and its neighbours' prior."""

from collections.abc import Mapping, Set
from dataclasses import replace
from functools import partial

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward.attraction import Attraction, Moments
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.cloud import Statement
from bayesseis.inversion.tie import Tie
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.launcher import find_launch
from bayesseis.jobs.memory import give_back
from bayesseis.jobs.scheduler import Report
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.lateral_file import Lateral, lateral_fingerprint, read_lateral, write_lateral
from bayesseis.sampling.propagation import State, Voices, propagate
from bayesseis.survey.cell_task import SamplePoints
from bayesseis.survey.region import gravity, lateral
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.first_pass import FirstPass, first_pass, stamp
from bayesseis.targets.gravity import GravityTarget

_EXCHANGES = 2  # times that gravity's word is passed to the fields
_LARGE = 2500  # cells, beyond which rank 0 has no room to fit the fields or a tile of gravity as well


class Ties:
    """`origins` are digests of all that will go into what each cell is told."""

    def __init__(self, region: Region, attraction: Attraction | None, seed: int, folder: RunFolder, job: Job) -> None:
        self._region, self._attraction, self._seed, self._folder, self._job = region, attraction, seed, folder, job
        self._sparing = replace(job, spares_first=region.grid.size > _LARGE and find_launch() is not None)
        stamps = dict(zip(region.joined, job.in_order(partial(stamp, seed), list(region.joined.values())), strict=True))
        self._gravity = attraction and gravity.GravityPlan(stamps, attraction)
        self.origins = self._gravity.origins if self._gravity else {}
        if region.lateral:
            self._origin = digest(region.grid, region.resolution, stamps, sorted(set(self.origins.values())))
            self.origins = dict.fromkeys(stamps, self._origin)
            if lateral_fingerprint(folder.lateral) != self._origin:
                folder.lateral.unlink(missing_ok=True)

    def told(self, cells: Mapping[int, Cell], wanted: Set[int], sample: SamplePoints) -> dict[int, Cell]:
        """The `wanted` ones of the cells, ready for the second pass."""
        region, told = self._region, dict[int, Cell]()
        if region.lateral and cells and (wanted or not self._folder.lateral.exists()):
            told, heard = self._with_fields(cells, sample)
        elif self._gravity and wanted:
            sources = self._gravity.sources(wanted) & cells.keys()
            heard = first_pass({i: self._task(cells[i], sample) for i in sorted(sources)}, self._job)
        if not (self._gravity and wanted):
            return told
        pairs = {i: (cell.tie, each.own.factor) for i, cell in told.items() if cell.tie and (each := heard.get(i))}
        found = self._gravity.couplings(wanted, self._with_draws(heard), pairs, self._folder, self._sparing)
        if found:
            self._job.say(gravity.describe([coupling for coupling, _ in found.values()]))
        for i in wanted & found.keys():
            if moments := self._moments(cells[i]):
                told[i] = replace(told.get(i, cells[i]), gravity=GravityTarget(moments, found[i][0]))
        return told

    def _with_draws(self, heard: Mapping[int, object]) -> dict[int, str]:
        return {i: self._region.cells[i].name for i in heard}

    def _moments(self, cell: Cell) -> Moments | None:
        return replace(self._attraction.moments, elevation=cell.elevation) if self._attraction else None

    def _task(self, cell: Cell, sample: SamplePoints) -> FirstPass:
        return FirstPass(cell, self._seed, self._folder, sample, self._moments(cell), self._region.features)

    def _with_fields(
        self, cells: Mapping[int, Cell], sample: SamplePoints
    ) -> tuple[dict[int, Cell], Mapping[int, Statement | None]]:
        path, heard, names = self._folder.lateral, dict[int, Statement](), self._region.features
        if self._gravity or not path.exists():
            tasks = {i: self._task(cell, sample) for i, cell in cells.items()}
            heard = {i: each for i, each in first_pass(tasks, self._job).items() if each}
        if not path.exists():
            write_lateral(path, self._fitted(names, heard), self._origin)
        stored = read_lateral(path)  # also when it is new, so that a resumed run has the same bits
        for line in lateral.describe(stored):
            self._job.say(line)
        return {i: replace(cells[i], tie=tie) for i, tie in self._ties(stored).items() if i in cells}, heard

    def _fitted(self, names: tuple[str, ...], heard: dict[int, Statement]) -> Lateral:
        """Gravity's messages take the place of those `heard`."""
        region = self._region
        if not any(region.cells[i].sees_velocity for i in heard):
            raise ChildProcessError("every cell failed on its own data, so there is nothing to tie together")
        state = prior = lateral.prior_state(region, names, heard)
        for exchange in range(1 + _EXCHANGES * bool(self._gravity)):
            if exchange:
                heard |= self._with_gravity(lateral.finished(region, names, heard, state), heard)
            give_back()
            state = self._sparing.aside("fitting the fields", _fit, (lateral.voices(region, heard), prior, state))
        return lateral.finished(region, names, heard, state)

    def _with_gravity(self, fields: Lateral, heard: Mapping[int, Statement]) -> dict[int, Statement]:
        assert self._gravity
        pairs = {i: (tie, heard[i].own.factor) for i, tie in self._ties(fields).items() if i in heard}
        found = self._gravity.couplings(heard.keys(), self._with_draws(heard), pairs, self._folder, self._sparing)
        return {i: heard[i]._replace(message=message) for i, (_, message) in found.items() if message}

    def _ties(self, found: Lateral) -> dict[int, Tie]:
        give_back()
        moments = self._sparing.aside("finding what each cell is told", _told, found.state)
        told = enumerate(zip(*moments, np.isfinite(found.own[:, 0, 0]).tolist(), strict=True))
        return {i: Tie(found.names, mean, spread, found.state.local, heard) for i, (mean, spread, heard) in told}


def _fit(task: tuple[Voices, State, State], progress: Report) -> State:
    state = propagate(*task, progress)
    give_back()
    return state


def _told(state: State, _progress: Report) -> tuple[Floats, Floats]:
    return state.told()
