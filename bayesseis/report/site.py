"""The result of one site: as a table, a figure and a file."""

import io
import math
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.files import HDF5_SIGNATURE
from bayesseis.io.markup import as_html
from bayesseis.io.storage import netcdf_bytes
from bayesseis.results.store.cell_file import Header, read_groups, read_header, write_cell
from bayesseis.results.store.destinations import check_replaceable, checked_output
from bayesseis.results.store.summary_file import Row, own_facts, summary_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


class SiteResult:
    """What `invert_site` and `open_site` give.

    Attributes
    ----------
    summary : a Series: the site's row of summary.csv.
    notes : what was understood of the data, converted or left out.
    """

    def __init__(self, row: Row, groups: Mapping[str, xr.Dataset], notes: Sequence[str] = ()) -> None:
        self._row = {key: value.item() if isinstance(value, np.generic) else value for key, value in row.items()}
        self._groups, self.notes = groups, tuple(notes)
        self.summary: pd.Series[Any] = summary_row(self._row)

    @cached_property
    def data(self) -> Any:
        """The posterior, data and linear solution: `InferenceData` with ArviZ 0.23, a `DataTree` with 1.x."""
        from bayesseis.sampling.diagnostics import import_arviz

        return import_arviz().from_netcdf(io.BytesIO(netcdf_bytes(xr.Dataset(), self._groups)), engine="h5netcdf")

    @cached_property
    def linear(self) -> LayeredModel | None:
        """The deterministic model; None if no datum sees velocity."""
        group = self._groups.get("linear", xr.Dataset())
        if "layer_vs" not in group:
            return None
        columns = {name: group[f"layer_{name}"].to_numpy() for name in ("thickness", "vp", "vs", "density", "qp", "qs")}
        return LayeredModel(**columns, spherical=bool(group.attrs["spherical"]))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        depths: tuple[float, float] | None = None,
        times: tuple[float, float] | None = None,
        panels: str | Sequence[str] | None = None,
        ax: "Axes | None" = None,
        fig: "Figure | SubFigure | None" = None,
    ) -> Any:
        """Draw the profile over its prior, and the fits to the data.

        Parameters
        ----------
        path : a file to save it in too, whose name ends in .png, .pdf or .svg.
        depths, times, panels, ax, fig : as for `plot_cell`; depths are in km and times in s.

        Returns
        -------
        `ax` if it is given, and otherwise the matplotlib figure.

        Examples
        --------
        >>> curve = bs.DispersionCurve([10, 20, 40], [3.2, 3.6, 3.9], 0.02)
        >>> site = bs.invert_site([curve], linear_only=True, progress=False)
        >>> figure = site.plot("site.pdf", depths=(0, 60))
        """
        from bayesseis.report.canvas import Canvas
        from bayesseis.report.cell_figure import cell_figure
        from bayesseis.report.plate import store

        drawn = cell_figure(self._row["cell"], self._row, self._groups, Canvas(panels, ax, fig), depths, times)
        if path is not None:
            store(drawn.get_figure(root=True), path)
        return drawn

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file like a run's cells/NAME.nc. `open_site` reads it, and so does ArviZ.

        Parameters
        ----------
        path : a file whose name ends in .nc.

        Examples
        --------
        >>> curve = bs.DispersionCurve([10, 20, 40], [3.2, 3.6, 3.9], 0.02)
        >>> site = bs.invert_site([curve], linear_only=True, progress=False)
        >>> site.save("site.nc")
        """
        header = Header("", self._row["status"] == "linear", self._row, notes=self.notes)
        check_replaceable(file := checked_output(path), ".nc", HDF5_SIGNATURE)
        write_cell(file, header, self._groups)

    def _told(self) -> tuple[list[str], pd.DataFrame, list[str]]:
        """The verdict, the estimates and the cautions."""
        row = self._row
        head = f"{row['cell']}: {row['status']}"
        if "rhat_max" in row:
            head += f" (R-hat {row['rhat_max']:.3f}, {row['ess_min']:.0f} effective draws)"
        names = [key.rpartition("_")[0] for key in row if key.endswith(("_median", "_linear"))]
        columns = {"median": "median", "sd": "sd", "5 %": "q05", "95 %": "q95", "linear": "linear"}
        values = {name: {title: row.get(f"{name}_{key}", math.nan) for title, key in columns.items()} for name in names}
        table = pd.DataFrame(values, dtype=float).round(12).T.dropna(how="all").dropna(axis=1, how="all")
        chances = [f"probability of {key[2:-1]}: {text}" for key, text in own_facts(row).items() if key[:2] == "P("]
        return [head, *chances], table, [f"{key}: {row[key]}" for key in ("reason", "warnings") if row.get(key)]

    def __repr__(self) -> str:
        head, table, cautions = self._told()
        return "\n".join(
            [*head, *[table.to_string(float_format="{:.4g}".format, na_rep="")] * bool(table.size), *cautions]
        )

    def _repr_html_(self) -> str:
        return as_html(*self._told())


def groups_of(site: SiteResult) -> Mapping[str, xr.Dataset]:
    return site._groups


def open_site(path: str | os.PathLike[str]) -> SiteResult:
    """Read what `save` of a site wrote, or a cell's file in a run folder.

    Parameters
    ----------
    path : the netCDF file.

    Returns
    -------
    The `SiteResult`.

    Examples
    --------
    >>> curve = bs.DispersionCurve([10, 20, 40], [3.2, 3.6, 3.9], 0.02)
    >>> site = bs.invert_site([curve], linear_only=True, progress=False)
    >>> site.save("site.nc")
    >>> bs.open_site("site.nc").summary["status"]
    'linear'
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"{path} is not a file; give a saved site, or open a run's folder with open_run")
    if (header := read_header(file)) is None:
        raise InputError(
            f"{path} is not a site's result, or is damaged, or is of a newer format than this bayesseis knows"
        )
    return SiteResult(header.summary, read_groups(file), header.notes)
