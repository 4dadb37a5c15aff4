"""`bayesseis tomo body` as one call."""

import os
from functools import partial
from pathlib import Path

import xarray as xr

from bayesseis.config.reading import Configuration
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.workers import with_workers
from bayesseis.results.store.destinations import optional_path
from bayesseis.results.store.volume_file import VolumeResult
from bayesseis.tomography.body.appraisal import appraise
from bayesseis.tomography.body.fitting import build, fit
from bayesseis.tomography.body.inputs import BodyInputs, load_inputs
from bayesseis.tomography.body.result import TABLES, body_result
from bayesseis.tomography.body.splitting import predicted_splitting
from bayesseis.tomography.volume_job import solve_volume


def body(config: Configuration, out: str | os.PathLike[str] | None = None, *, workers: int | None = None) -> xr.Dataset:
    """Mantle velocity and anisotropy over depth, latitude and longitude, from teleseismic delays and splitting times.

    Parameters
    ----------
    config : a TOML file, or its keys as a dict, in which a DataFrame, an xarray or an Inventory may stand for a file.
    out : a folder for model.nc, the tables and report.html, from which the same call resumes. None writes nothing.
    workers : the number of processes, by default one for each core. Under MPI every rank makes this call.

    Returns
    -------
    The Dataset at the root of model.nc. Anomalies and their standard deviations are in percent.

    Examples
    --------
    >>> delays = bs.example("margin", "margin").with_name("delays.csv")
    >>> model = bs.tomography.body({"delays": delays, "nodes": {"spacing": 150, "bottom": 600}, "tests": {"draws": 8}})
    >>> model["dvs"].dims
    ('depth', 'latitude', 'longitude')
    """

    def lead(pool: Pool) -> xr.Dataset:
        inputs = load_inputs(config)
        return solve_volume(partial(_solve, inputs), pool, optional_path(out), TABLES, inputs.folder)

    return with_workers(lead, workers)


def _solve(inputs: BodyInputs, job: Job, folder: Path) -> VolumeResult:
    for note in inputs.notes.sentences():
        job.say(f"note: {note}")
    problem, hit_quality = build(inputs, job, folder)
    found, splitting = fit(problem, inputs.regularisation, inputs.seed, job), None
    appraised = appraise(found, inputs.tests, inputs.user_model, inputs.seed, job)
    if inputs.fabric:
        splitting = predicted_splitting(inputs, problem.parts(found.model).anisotropy, inputs.fabric.axis, job)
    return body_result(inputs, found, appraised, hit_quality, splitting)
