"""What `tomo body` and `tomo waveform` share: a job in a folder of its own, which ends in a model and its report."""

from collections.abc import Callable, Sequence
from pathlib import Path

import xarray as xr

from bayesseis.config.files import Folder
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.report.volume_report import write_volume_report
from bayesseis.results.store.folder import OutputFolder
from bayesseis.results.store.volume_file import LOG, VolumeResult, check_replaceable, write_volume
from bayesseis.results.volume import open_volume


def solve_volume(
    solve: Callable[[Job, Path], VolumeResult], pool: Pool, out: Path | None, tables: Sequence[str], inputs: Folder
) -> xr.Dataset:
    """`solve` gets a folder for its matrices. In `out`, only an earlier result of tomography is replaced."""
    if out:
        check_replaceable(out, tables, inputs)
    with Job.open(pool, OutputFolder(out, LOG) if out else None) as job, job.scratch() as folder:
        result = solve(job, folder)
        if out:
            write_volume(out, result)
            job.say("drawing")
            write_volume_report(open_volume(out))
    return result.model
