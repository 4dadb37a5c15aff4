"""`bayesseis tomo waveform` as one call."""

import os
from functools import partial
from pathlib import Path

import xarray as xr

from bayesseis.config.reading import Configuration
from bayesseis.errors import InputError
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.workers import with_workers
from bayesseis.results.store.destinations import optional_path
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.volume_file import VolumeResult
from bayesseis.tomography.volume_job import solve_volume
from bayesseis.tomography.waveform.findings import through_model
from bayesseis.tomography.waveform.inputs import WaveformInputs, load_inputs
from bayesseis.tomography.waveform.inversion import invert
from bayesseis.tomography.waveform.paths import fit_curves, fit_paths
from bayesseis.tomography.waveform.result import TABLES, waveform_result, write_dropped

_TOLD = 10  # reasons for dropping a path, where a table has them all


def waveform(
    config: Configuration, out: str | os.PathLike[str] | None = None, *, workers: int | None = None
) -> xr.Dataset:
    """Mantle velocity over depth, latitude and longitude, and the Moho's depth, from long-period multimode waveforms.

    Parameters
    ----------
    config : a TOML file, or its keys as a dict, in which a Stream, Catalog, Inventory or table may stand for files.
    out : a folder for model.nc, the tables and report.html, from which the same call resumes. None writes nothing.
    workers : the number of processes, by default one for each core. Under MPI every rank makes this call.

    Returns
    -------
    The Dataset at the root of model.nc, with `dvs` in percent and `moho` in km.

    Examples
    --------
    >>> folder = bs.example("continent", "continent").parent
    >>> few = sorted((folder / "waveforms").iterdir())[:4]
    >>> config = {"waveforms": few, "events": folder / "CMTSOLUTION", "stations": folder / "stations.xml"}
    >>> bs.tomography.waveform(config | {"tests": {"draws": 8}})["moho"].dims
    ('latitude', 'longitude')
    """

    def lead(pool: Pool) -> xr.Dataset:
        inputs = load_inputs(config, folder := optional_path(out))
        return solve_volume(partial(_solve, inputs), pool, folder, TABLES, inputs.folder)

    return with_workers(lead, workers)


def _solve(inputs: WaveformInputs, job: Job, folder: Path) -> VolumeResult:
    (fitted, dropped), out = fit_paths(inputs, job), job.store and job.store.path
    curves = fit_curves(inputs, job)
    for note in inputs.notes.sentences():
        job.say(f"note: {note}")
    reasons = [
        " ".join(filter(None, (row.get("event"), row.get("file") and f"{row['file']}:", row["reason"])))
        for row in dropped
    ]
    if out:
        reasons = reasons[:_TOLD] + [f"and {len(reasons) - _TOLD} more; see dropped.csv"] * (len(reasons) > _TOLD)
        write_dropped(out, dropped)
    if not fitted:
        earlier = ["the model in the folder is an earlier one"] * bool(out and RunFolder(out).model.exists())
        raise InputError("\n".join(["no path can be fitted:", *(reasons or ["there are no seismograms"]), *earlier]))
    for reason in reasons:
        job.say(f"dropped: {reason}")
    found = invert(inputs, fitted, curves, job, folder)
    tasks = list(zip(fitted, found.means, strict=False))
    slots = [job.slot(f"finals/{n}", digest(path.task.slot.fingerprint, mean)) for n, (path, mean) in enumerate(tasks)]
    finals = [final for _, final in job.map("waveforms through the model", through_model, tasks, 20, slots)]
    return waveform_result(inputs, fitted, curves, dropped, found, finals)
