"""A run's model, in the forms that other programs read."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis.errors import InputError
from bayesseis.io.notes import counted, some
from bayesseis.results.estimates import is_sampled, with_profile
from bayesseis.results.export.emc import export_emc, placement_of
from bayesseis.results.export.emc_file import AUTHORS_OWN, check_attributes
from bayesseis.results.export.model96 import export_model96
from bayesseis.results.export.profiles import DESCRIPTIONS
from bayesseis.results.export.table import export_table
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import SAMPLED, SOLVED, Run, chosen_cells, column_of, file_of
from bayesseis.results.store.destinations import check_replaceable, checked_output
from bayesseis.results.volume import Volume

FORMATS = ("emc", "model96", "csv")


@dataclass(frozen=True, repr=False)
class Exported:
    """What `export` wrote; print it for a summary.

    Attributes
    ----------
    files : those written.
    cells : the names of the cells in them.
    missing : why each of the others is not.
    notes : what a reader of the files should know.
    """

    files: tuple[Path, ...]
    cells: tuple[str, ...]
    missing: dict[str, str]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        where = " and ".join(map(str, self.files))
        if self.files[0].suffix == ".mod":
            where = f"{counted(len(self.files) - 1, 'model')} in {self.files[0].parent}, with an index"
        lines = [f"Wrote {len(self.cells)} of {counted(len(self.cells) + len(self.missing), 'cell')} to {where}"]
        return "\n".join(
            [*lines, *(f"missing: {line}" for line in _by_reason(self.missing)), *(f"note: {n}" for n in self.notes)]
        )


def export(
    run: RunLike,
    out: str | os.PathLike[str],
    format: str,  # noqa: A002  (as the command's option is named)
    *,
    model: str | None = None,
    draws: int | None = None,
    cells: str | Iterable[str] | None = None,
    attributes: Mapping[str, str] | None = None,
    separate_maps: bool = False,
) -> Exported:
    """Write the model of a run, finished or not.

    Parameters
    ----------
    run : a run or its folder.
    out : a file; for model96, a folder.
    format : "emc" (netCDF, with uncertainties), "model96" (a file a cell) or "csv" (a row for each cell and depth).
    model : "median", "best" (the most probable draw) or "linear". By default the median, if the run has posteriors.
    draws : for model96, so many draws of each cell in place of one model.
    cells : their names; by default all.
    attributes : for emc, global attributes such as author_name and reference.
    separate_maps : for emc, put the Moho and other maps in a file of their own, as EMC asks of a submission.

    Returns
    -------
    `Exported`: the files that were written, and the cells that are in them or missing.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> len(bs.export(run, "model.nc", "emc").cells)
    4
    """
    run, attributes = as_run(run), dict(attributes or {})
    _check_options(format, model, draws, bool(attributes) or separate_maps)
    check_attributes(attributes)
    if isinstance(run, Volume) and (draws or model not in (None, "linear")):
        raise InputError(f"{run.path} is a tomographic model, which has no draws; leave out --model and --draws")
    which = model or ("median" if draws or is_sampled(run) else "linear")
    chosen, missing = _available(run, chosen_cells(run, cells), which, axes_suffice=format == "emc")
    path = checked_output(out, folder=format == "model96")
    check_replaceable(path, *((".nc", b"\x89HDF") if format == "emc" else (".csv", b"lat,lon,depth_km")))
    unsigned = []
    if format == "model96":
        files = export_model96(run, chosen, path, which, draws)
    elif format == "csv":
        files = export_table(run, chosen, path, which)
    else:
        chosen, placement = placement_of(run, chosen, missing)
        about = _about(run, which, missing) | attributes
        files = export_emc(run, chosen, path, which, placement, about, separate_maps)
        if blank := [key for key in AUTHORS_OWN if key not in about]:
            unsigned.append(f"before publishing, set {', '.join(blank)} with --attribute KEY=VALUE")
    notes = (*_notes(run, chosen, format, which, asked=model is not None), *unsigned)
    return Exported(tuple(files), tuple(chosen["cell"]), missing, notes)


def _about(run: Run, which: str, missing: Mapping[str, str]) -> dict[str, str]:
    """What an EMC file says of itself."""
    if isinstance(run, Volume):
        method = run.attributes["method"]
        summary = f"bayesseis tomo {method}. Depths count from sea level. Nodes that are not resolved are blank."
        return {"summary": summary, "model_subtype": "Shear velocity and its uncertainty"}
    summary = f"Joint inversion by bayesseis: {DESCRIPTIONS[which]}. Depths count from the surface of land, ice or sea."
    return {"summary": summary, "missing_cells": "; ".join(_by_reason(missing)) or "none"}


def _notes(run: Run, cells: pd.DataFrame, form: str, which: str, asked: bool) -> Iterator[str]:
    if isinstance(run, Volume):
        if run.is_relative:
            yield "each depth's mean Vs is not resolved, and is IASP91's"
        if form == "model96":
            yield "Vp and density are the reference Earth's, and the models are isotropic"
        return
    if which == "linear" and not asked:
        yield "the run has no posteriors, so this is its linear model"
    if which != "linear" and (unconverged := list(cells["cell"][cells["status"] == "unconverged"])):
        yield f"not converged, and marked so: {some(unconverged)}"
    if form != "emc" and any(name in run.summary for name in ("radial_crust_median", "phi_median", "phi_linear")):
        yield "the models are isotropic, with Vsv as Vs; the emc format has the anisotropy"
    if form != "model96" and which != "linear" and "vs_prior_sd" not in run.model and with_profile(run).any():
        yield "Vp and density are blank: the cells' files do not record how their models are built"


def _check_options(form: str, model: str | None, draws: int | None, for_emc: bool) -> None:
    if form not in FORMATS:
        raise InputError(f"there is no format {form!r}; choose {', '.join(FORMATS)}")
    if model not in (None, *DESCRIPTIONS):
        raise InputError(f"there is no model {model!r}; choose {', '.join(DESCRIPTIONS)}")
    if draws is not None and (form != "model96" or model):
        raise InputError("--draws goes with --format model96 and without --model; leave one out")
    if draws is not None and not (isinstance(draws, Integral) and draws > 0):
        raise InputError(f"draws is {draws!r}; give a whole number above 0")
    if for_emc and form != "emc":
        raise InputError("--attribute and --separate-maps go with --format emc; leave them out")


def _available(run: Run, cells: pd.DataFrame, which: str, axes_suffice: bool) -> tuple[pd.DataFrame, dict[str, str]]:
    """The cells that can be exported, and why each of the others cannot."""
    if isinstance(run, Volume):
        if not (resolved := cells["status"] == "linear").any():
            raise InputError(f"nothing to export is resolved in {run.path}; its model.nc has every node")
        return cells[resolved], dict.fromkeys(cells["cell"][~resolved], "not resolved")
    usable = with_profile(run, linear=which == "linear") | (np.isfinite(column_of(run, "dt_linear")) & axes_suffice)
    missing = {}
    for index, name, status in cells[["cell", "status"]].itertuples():
        if status not in SOLVED:
            missing[name] = {"pending": "not finished"}.get(status, status)
        elif which != "linear" and status not in SAMPLED:
            missing[name] = "no posterior"
        elif not usable[index]:
            missing[name] = "no data on velocity"
        elif not file_of(run, name).is_file():
            missing[name] = "its file is gone; run the inversion again"
    if len(missing) == len(cells):
        raise InputError(f"{run.path} has no {which} model to export: {'; '.join(_by_reason(missing))}")
    return cells[~cells["cell"].isin(missing)], missing


def _by_reason(missing: Mapping[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(missing.values()):
        names = [name for name, why in missing.items() if why == reason]
        yield f"{counted(len(names), 'cell')}, {reason} ({some(names)})"
