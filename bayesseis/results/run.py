"""A run folder, opened for reading."""

import difflib
import io
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayesseis.bayes.diagnostics import import_arviz
from bayesseis.errors import InputError
from bayesseis.survey.cell_file import read_header
from bayesseis.survey.folder import RunFolder
from bayesseis.survey.storage import check_version, read_netcdf
from bayesseis.survey.summary_file import count_statuses, read_summary


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The results of an inversion.

    Attributes
    ----------
    path : the run folder.
    summary : a row a cell, as summary.csv stood when the run was opened.
    """

    path: Path
    summary: pd.DataFrame

    @cached_property
    def model(self) -> xr.Dataset:
        """Posterior quantiles and the linear model over cell and depth; NaN where a cell has none."""
        path = RunFolder(self.path).model
        if not path.exists():
            raise InputError(f"{path} is written when a run ends; wait for that, or run the inversion again")
        try:
            model = read_netcdf(path)[""]
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise InputError(f"{path} cannot be read; run the inversion again to rebuild it") from error
        check_version(path, model.attrs.get("format_version"))
        return model

    def cell(self, name: str) -> Any:
        """A cell's posterior, data and linear solution: `InferenceData` with ArviZ 0.23, a `DataTree` with 1.x."""
        rows = self.summary[self.summary["cell"] == name]
        if rows.empty:
            names = list(self.summary["cell"])
            similar = difflib.get_close_matches(str(name), names) or names[:5]
            raise InputError(f"{self.path} has no cell {name!r}; its cells include {', '.join(map(repr, similar))}")
        status, reason = rows.iloc[0][["status", "reason"]]
        if status == "failed":
            raise InputError(f"cell {name!r} has no result because it failed: {reason}")
        if status == "no data":
            raise InputError(f"cell {name!r} has no result: {reason}")
        path = RunFolder(self.path).cell(name)
        if read_header(path) is None:
            problem = "is not finished" if status == "pending" else f"has no readable file {path}"
            raise InputError(f"cell {name!r} {problem}; run the inversion again to compute it")
        # ArviZ reads lazily. From memory, it holds no lock and is safe from a rerun that replaces the file.
        return import_arviz().from_netcdf(io.BytesIO(path.read_bytes()), engine="h5netcdf")

    def __repr__(self) -> str:
        return f"<Run {self.path}, {count_statuses(self.summary['status'])}>"


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open the folder of a run, finished or not. Raises `InputError` if it is not one, or is of a newer format."""
    folder = RunFolder(Path(path).expanduser().absolute())
    folder.read_manifest()
    return Run(folder.path, read_summary(folder.summary))
