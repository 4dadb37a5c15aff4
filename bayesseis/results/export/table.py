"""A run as one long table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis.io.tables.writing import write_rounded, write_rows
from bayesseis.results.export.profiles import QUANTITIES, cell_profiles, volume_variables
from bayesseis.results.run import Run
from bayesseis.results.volume import Volume

_UNITS = {"km/s": "_km_s", "g/cm3": "_g_cm3", "%": "_percent", "km": "_km", "s": "_s", "1": ""}
_ORDER = ("vp", "vs", "density", "vp_sd", "vs_sd", "density_sd", "moho", "moho_sd", "vpvs", "vpvs_sd")


def export_table(run: Run, cells: pd.DataFrame, path: Path, which: str) -> list[Path]:
    if isinstance(run, Volume):
        return _export_nodes(run, cells, path)
    profiles, depth = cell_profiles(run, cells, which), run.model["depth"].to_numpy()
    keys = sorted(profiles, key=_ORDER.index)
    names = [key + _UNITS[QUANTITIES[key.removesuffix("_sd")][2]] for key in keys]

    def rows() -> Iterator[list[object]]:
        for index, (name, lat, lon, status) in enumerate(cells[["cell", "lat", "lon", "status"]].to_numpy()):
            numbers = np.column_stack(np.broadcast_arrays(lat, lon, depth, *(profiles[key][index] for key in keys)))
            yield from ([*row, status, name] for row in numbers.tolist())

    write_rows(path, ["lat", "lon", "depth_km", *names, "status", "cell"], rows())
    return [path]


def _export_nodes(volume: Volume, cells: pd.DataFrame, path: Path) -> list[Path]:
    """A row for each node that is resolved."""
    columns = {"lat": cells[["lat"]].to_numpy(), "lon": cells[["lon"]].to_numpy(), "depth_km": volume.depths}
    for name, (values, _, units, _) in volume_variables(volume, cells).items():
        columns[name + _UNITS[units]] = values.reshape(len(cells), -1)
    shape = len(cells), volume.depths.size
    table = pd.DataFrame({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})
    table = table[table.pop("resolved") > 0]
    write_rounded(path, dict.fromkeys(table, 5), table.to_dict("records"))
    return [path]
