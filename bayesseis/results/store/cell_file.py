"""cells/NAME.nc: ArviZ's groups, with the summary and the fingerprint as attributes of the root."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import h5netcdf
import xarray as xr

from bayesseis import __version__
from bayesseis.io.storage import FORMAT_VERSION, read_netcdf, write_netcdf
from bayesseis.results.store.summary_file import Row

_UNNAMED = {"parameterisation": "smooth", "parameterisation_version": 1}  # of a file that names none


@dataclass(frozen=True)
class Header:
    """What a cell's file says of itself."""

    fingerprint: str
    linear_only: bool
    summary: Row
    start: str = ""  # fingerprint of the regional model that its linear solution is part of
    notes: tuple[str, ...] = ()  # on the data, of a site that is in no run

    def answers(self, fingerprint: str, linear_only: bool) -> bool:
        """Whether this is the result asked for. A posterior's file holds the linear solution too."""
        any_budget = linear_only or self.summary["status"] == "converged"
        same = self.fingerprint.split("-")[: 2 - any_budget] == fingerprint.split("-")[: 2 - any_budget]
        return same and (linear_only or not self.linear_only)


def write_cell(path: Path, header: Header, groups: Mapping[str, xr.Dataset]) -> None:
    attributes = {
        "cell": header.summary["cell"],
        "fingerprint": header.fingerprint,
        "start": header.start,
        "linear_only": int(header.linear_only),
        "summary": json.dumps(dict(header.summary)),
        "bayesseis_version": __version__,
        **({"notes": json.dumps(header.notes)} if header.notes else {}),
    }
    write_netcdf(path, xr.Dataset(attrs=attributes), groups)


def read_header(path: Path) -> Header | None:
    """None if the file is missing, unreadable or not a cell's."""
    try:
        with path.open("rb") as file, h5netcdf.File(file, "r") as root:
            attributes = dict(root.attrs)
        if attributes["format_version"] != FORMAT_VERSION:
            return None
        summary, notes = json.loads(attributes["summary"]), tuple(json.loads(attributes.get("notes", "[]")))
        summary |= {key: value for key, value in _UNNAMED.items() if key not in summary}
        start = str(attributes.get("start") or "")
        return Header(attributes["fingerprint"], bool(attributes["linear_only"]), summary, start, notes)
    except Exception:  # noqa: BLE001  (HDF5 has no one exception for a damaged file)
        return None


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    return {name: group for name, group in read_netcdf(path).items() if name}
