"""What the inversion of a cell returns."""

from dataclasses import dataclass

import xarray as xr


@dataclass(frozen=True, eq=False)
class CellRecord:
    """The cell's row of the summary, and the groups of its file."""

    summary: dict[str, float | int | str]
    groups: dict[str, xr.Dataset]
