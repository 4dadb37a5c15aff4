"""The first pass over cells that are tied together: each is sampled on its own seismic data, and summed up.

The draws pass through the run folder, as those of a large grid would not fit in the first rank's memory.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.forward.attraction import Moments
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.cloud import Cloud, Statement, statement_of
from bayesseis.inversion.solve import cell_posterior
from bayesseis.io.notes import counted
from bayesseis.jobs.job import GO_ON, Job
from bayesseis.jobs.scheduler import Failure, Report
from bayesseis.jobs.store import Kept, Slot
from bayesseis.results.store.folder import RunFolder
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.survey.cell_task import SamplePoints, checkpointed

_STEPS = 1000  # enough for a few means and covariances; only the second pass must pass the convergence test
_PRIOR_DRAWS = 1024  # of a cell with no data


@dataclass(frozen=True, eq=False)
class FirstPass:
    cell: Cell
    seed: int
    folder: RunFolder
    sample: SamplePoints
    moments: Moments | None  # if there is gravity
    features: tuple[str, ...]  # if there are fields


class Heard(NamedTuple):
    statement: Statement | None  # if there are fields
    was_sampled: bool


def stamp(seed: int, cell: Cell) -> str:
    """The fingerprint of its first pass."""
    return _shortened(cell).fingerprint(seed)


def _shortened(cell: Cell) -> Cell:
    own = cell.sampler.model_dump(include={"ensembles", "walkers"})
    sampler = SamplerSettings(**own, max_steps=min(cell.sampler.max_steps, _STEPS))
    return replace(cell.isotropic(), sampler=sampler, origin="")


def first_pass(tasks: Mapping[int, FirstPass], job: Job) -> dict[int, Statement | None]:
    """Of the cells that did not fail. With gravity, each leaves its `Cloud` in the folder."""
    numbers = {tasks[i].cell.name: i for i in sorted(tasks, key=lambda i: not tasks[i].cell.sees_interfaces)}
    job.say(f"first pass: sampling {counted(len(tasks), 'cell')} on seismic data alone, unless that has been done")
    heard, passing = {}, None
    quick, slow = dict[str, FirstPass](), dict[str, FirstPass]()  # apart, so that the time left is told from the slow
    for name, i in numbers.items():
        is_slow = tasks[i].cell.sees_velocity and not tasks[i].folder.first_pass(name).exists()
        (slow if is_slow else quick)[name] = tasks[i]
    for name, outcome in chain(*(job.attempt("first of two passes", _hear, each) for each in (quick, slow) if each)):
        if isinstance(outcome, Failure):
            job.reporter.verdict(name, f"failed on its own: {outcome.reason}", outcome.traceback)
            passing = outcome if outcome.is_passing else passing
        else:
            heard[numbers[name]] = outcome.value.statement
            if outcome.value.was_sampled:
                job.reporter.verdict(name, "sampled on its own")
    if passing:  # going on would tell the neighbours what a rerun would change
        raise ChildProcessError(f"the first pass is incomplete ({passing.reason}); {GO_ON}")
    return dict(sorted(heard.items()))


def _hear(task: FirstPass, report: Report) -> Heard:
    posterior = cell_posterior(cell := _shortened(task.cell))
    slot = Slot(task.folder.first_pass(cell.name), cell.fingerprint(task.seed))
    if not cell.sees_velocity:
        stored: Kept | None = np.random.default_rng(0).standard_normal((_PRIOR_DRAWS, posterior.dimension)), None
    elif (stored := slot.read()) is None:
        with checkpointed(task.folder, cell, slot.fingerprint, report) as (journal, progress):
            started, drawn = time.thread_time(), task.sample(cell, task.seed, progress, journal).astype("f4")
            slot.write(drawn, round(time.thread_time() - started, 3))
    points = np.array(stored[0] if stored else drawn, dtype=float)
    cloud = Cloud.of(posterior, points, task.features, task.moments)
    if task.moments:
        Slot(task.folder.moments(cell.name)).write(*cloud.packed())
    return Heard(statement_of(posterior, task.features, points, cloud) if task.features else None, stored is None)


def read_cloud(folder: RunFolder, name: str) -> Cloud:
    stored: tuple[Floats, list[int]] | None = Slot(path := folder.moments(name)).read()
    if stored is None:
        raise OSError(f"{path} cannot be read; every rank must see the run folder")
    return Cloud.unpacked(*stored)
