"""The papers whose methods a result used, judged from what it stores."""

import tomllib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayesseis.errors import InputError
from bayesseis.report.site import SiteResult, groups_of
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import SOLVED, Run, checked_file
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import read_grid_settings, read_model_file
from bayesseis.results.store.variables import CellFile
from bayesseis.results.volume import Volume

_ON_A_PROFILE = ("crust", "smooth")  # the Earths over AK135-F, whose linear solution is joint96's
_WITH_ROCKS = (*_ON_A_PROFILE, "layers", "units")
_SEE_VELOCITY = ("rayleigh", "love", "ellipticity", "rf", "srf", "moho")


def papers() -> list[dict[str, Any]]:
    return tomllib.loads((files(__package__) / "papers.toml").read_text(encoding="utf-8"))["paper"]


def citations(result: RunLike | SiteResult | xr.Dataset) -> pd.DataFrame:
    """List the papers whose methods a result used, for a paper's references. The makers of its data are not known here.

    Parameters
    ----------
    result : a run, the result of `invert_site`, or the folder or Dataset of `tomography.body`, `tomography.waveform`
        or `invert_density`.

    Returns
    -------
    A row for each paper: what it was `used_for`, and its `reference`.

    Examples
    --------
    >>> curve = bs.DispersionCurve([10, 20, 40], [3.2, 3.6, 3.9], 0.02)
    >>> site = bs.invert_site([curve], linear_only=True, progress=False)
    >>> bs.citations(site)["used_for"][0]
    'LSQR'
    """
    used = _used(result)
    rows = [(each["for"], each["text"]) for each in papers() if used.intersection(each["when"])]
    return pd.DataFrame(rows, columns=["used_for", "reference"])


def _used(result: RunLike | SiteResult | xr.Dataset) -> set[str]:
    if isinstance(result, SiteResult):
        return _of_cell(result.summary, map(str, groups_of(result).get("observed_data", ())))
    if not isinstance(result, Run | xr.Dataset):
        folder = RunFolder(Path(result).expanduser())
        if folder.model.exists() and not folder.manifest.exists():
            result = read_model_file(folder.model, "run its command again")[""]
    if isinstance(result, xr.Dataset):
        method = "density" if result.attrs.get("kind") == "bayesseis density" else result.attrs.get("method")
        if method is None:
            raise InputError("this Dataset is not a result of tomography.body, tomography.waveform or invert_density")
        return {method}
    run = as_run(result)
    if isinstance(run, Volume):
        return {run.attributes["method"]}
    used: set[str] = set()
    for _, row in run.summary[run.summary["status"].isin(SOLVED)].iterrows():
        used |= _of_cell(row, CellFile(checked_file(run, row["cell"])).names("observed_data"))
    grid = read_grid_settings(run.path)
    is_tied = "posterior" in used and (grid.get("gravity") or grid.get("lateral"))
    more = {"grid": grid and "profile" in used, "gravity": grid.get("gravity"), "tied": is_tied}
    return used | set(filter(more.get, more))


def _of_cell(row: "pd.Series[Any]", data: Iterable[str]) -> set[str]:
    """A data set counts by its name's first word, as "rayleigh" of rayleigh_phase."""
    earth = row.get("parameterisation", "smooth")
    used = {name.partition("_")[0] for name in data}
    used |= {"linear"} if used else set()
    used |= {"rocks"} if earth in _WITH_ROCKS else set()
    used |= {"profile"} if earth in _ON_A_PROFILE and used.intersection(_SEE_VELOCITY) else set()
    return used if row["status"] == "linear" else used | {"posterior"} | ({"layers"} & {earth})
