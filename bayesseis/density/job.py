"""`bayesseis density` as one call."""

import json
import os

import xarray as xr

from bayesseis.config.reading import Configuration
from bayesseis.density.crust import density_maps
from bayesseis.density.figures import density_figures
from bayesseis.density.inputs import DensityInputs, load_inputs
from bayesseis.density.parameters import estimate
from bayesseis.density.result import as_dataset, cautions, fit_line, parameter_rows
from bayesseis.errors import InputError
from bayesseis.io.models.density import is_density_model
from bayesseis.io.storage import write_netcdf
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.threads import one_thread
from bayesseis.jobs.workers import with_workers
from bayesseis.report.document import write_document
from bayesseis.results.store.destinations import checked_output, optional_path
from bayesseis.results.store.folder import OutputFolder, RunFolder
from bayesseis.results.store.volume_file import Account

_LOG = ".work/density.log"


def invert_density(config: Configuration, out: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """Maps of the crust's density, and draws of the Moho's contrast, from gravity and a seismic model.

    Parameters
    ----------
    config : a TOML file, or its keys as a dict, in which a DataFrame or an xarray may stand for a file.
    out : a folder for model.nc and report.html, from which the same call resumes. None writes nothing.

    Returns
    -------
    The Dataset of model.nc, with densities in g/cm3, depths in km and gravity in mGal.

    Examples
    --------
    >>> model = bs.invert_density(bs.example("pluton", "pluton"))
    >>> 0.05 < float(model["contrast"].mean()) < 0.2  # 0.11 was planted
    True
    """

    def lead(_: Pool) -> xr.Dataset:
        if path := optional_path(out):
            _check_replaceable(RunFolder(path))
        with one_thread():  # reading does arithmetic too
            inputs = load_inputs(config)
        with Job.open(None, OutputFolder(checked_output(path, folder=True), _LOG) if path else None) as job:
            model = _solve(inputs, job)
            if path:
                write_netcdf(RunFolder(path).model, model, {})
                job.say("drawing")
                account = Account(parameter_rows(model), fit_line(model), cautions(model), json.loads(model.notes))
                write_document(path, "crustal density", account, density_figures(inputs.grid, model))
        return model

    return with_workers(lead, 1)  # for its handling of SIGTERM, and of MPI's other ranks


def _check_replaceable(folder: RunFolder) -> None:
    taken = folder.model.exists() or folder.report.exists()
    if folder.manifest.exists() or (taken and not is_density_model(folder.model)):
        raise InputError(f"{folder.path} holds a model or a report of another kind; give --out a folder of its own")


def _solve(inputs: DensityInputs, job: Job) -> xr.Dataset:
    for note in (told := inputs.notes.sentences()):
        job.say(f"note: {note}")
    parameters = estimate(inputs, job)
    for note in inputs.notes.sentences()[len(told) :]:
        job.say(f"note: {note}")
    maps = job.step("inverting the residual for the crust's density", lambda _: density_maps(inputs, parameters))
    return as_dataset(inputs, parameters, maps)
