"""`bayesseis density` as one call."""

import json
import os
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from bayesseis.density.crust import density_maps
from bayesseis.density.figures import density_figures
from bayesseis.density.inputs import load_inputs
from bayesseis.density.parameters import estimate
from bayesseis.density.result import as_dataset, cautions, fit_line, parameter_rows
from bayesseis.errors import InputError
from bayesseis.io.models.density import is_density_model
from bayesseis.io.storage import write_netcdf
from bayesseis.jobs.threads import one_thread
from bayesseis.report.document import write_document
from bayesseis.results.store.destinations import checked_output
from bayesseis.results.store.folder import RunFolder


def invert_density(
    config: str | os.PathLike[str], out: str | os.PathLike[str], say: Callable[[str], None]
) -> xr.Dataset:
    """Write model.nc, report.html and its figures. Only an earlier result of this command is replaced."""
    folder = RunFolder(Path(out).expanduser())
    if folder.manifest.exists() or (
        (folder.model.exists() or folder.report.exists()) and not is_density_model(folder.model)
    ):
        raise InputError(f"{folder.path} holds a model or a report of another kind; give --out a folder of its own")
    with one_thread():  # so that a seed gives one result on any number of cores
        inputs = load_inputs(config)
        checked_output(folder.path, folder=True)
        for note in (told := inputs.notes.sentences()):
            say(f"note: {note}")
        say("fitting the density parameters")
        parameters = estimate(inputs)
        for note in inputs.notes.sentences()[len(told) :]:
            say(f"note: {note}")
        say("inverting the residual for the crust's density")
        model = as_dataset(inputs, parameters, density_maps(inputs, parameters))
    write_netcdf(folder.model, model, {})
    say("drawing")
    summary = parameter_rows(model), fit_line(model), cautions(model)
    write_document(
        folder.path, "crustal density", *summary, density_figures(inputs.grid, model), json.loads(model.attrs["notes"])
    )
    return model
