"""The first pass over a region with gravity: each cell is sampled on its seismic data, for its neighbours' sake."""

from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

from bayesseis._types import Floats
from bayesseis.forward.attraction import Moments
from bayesseis.survey.cell import Cell
from bayesseis.survey.checkpoint import checkpointed
from bayesseis.survey.fingerprint import fingerprint
from bayesseis.survey.folder import RunFolder
from bayesseis.survey.scheduler import Report
from bayesseis.survey.solve import sample_moments
from bayesseis.survey.storage import read_netcdf, write_netcdf

_STEPS = 1000  # enough for a mean and a covariance; only the second pass must pass the convergence test


@dataclass(frozen=True, eq=False)
class FirstPass:
    cell: Cell
    seed: int
    moments: Moments
    folder: RunFolder

    @property
    def shortened(self) -> Cell:
        sampler = self.cell.sampler
        return replace(self.cell, sampler=sampler.model_copy(update={"max_steps": min(sampler.max_steps, _STEPS)}))


def first_pass(task: FirstPass, report: Report) -> Floats:
    """Draws of the cell's moments: those in the run folder, or else new ones, which are put there."""
    cell, path = task.shortened, task.folder.moments(task.cell.name)
    digest = fingerprint(cell, task.seed, task.moments)
    if (stored := _stored(path, digest)) is not None:
        return stored
    with checkpointed(task.folder, cell.name, digest, report) as (journal, progress):
        draws = sample_moments(cell, task.seed, task.moments, progress, journal)
        path.parent.mkdir(exist_ok=True)
        write_netcdf(
            path, xr.Dataset({"moments": (("draw", "part", "moment"), draws)}, attrs={"fingerprint": digest}), {}
        )
    return draws


def _stored(path: Path, digest: str) -> Floats | None:
    try:
        stored = read_netcdf(path)[""]
        return stored["moments"].to_numpy() if stored.attrs["fingerprint"] == digest else None
    except Exception:  # noqa: BLE001  (absent or damaged, for which HDF5 has no one exception)
        return None
