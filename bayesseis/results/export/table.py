"""A run as one long table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis.io.tables.writing import write_rows
from bayesseis.results.export.profiles import QUANTITIES, cell_profiles
from bayesseis.results.run import Run

_COLUMNS = {"km/s": "_km_s", "g/cm3": "_g_cm3", "km": "_km", "1": ""}


def export_table(run: Run, cells: pd.DataFrame, path: Path, which: str) -> list[Path]:
    profiles, depth = cell_profiles(run, cells, which), run.model["depth"].to_numpy()
    keys = sorted(
        profiles,
        key=lambda k: (
            profiles[k].ndim == 1,
            k.endswith("_sd") and profiles[k].ndim == 2,
            list(QUANTITIES).index(k.removesuffix("_sd")),
        ),
    )
    header = [
        "lat",
        "lon",
        "depth_km",
        *(k + _COLUMNS[QUANTITIES[k.removesuffix("_sd")][2]] for k in keys),
        "status",
        "cell",
    ]

    def rows() -> Iterator[list[object]]:
        for index, (name, lat, lon, status) in enumerate(cells[["cell", "lat", "lon", "status"]].to_numpy()):
            numbers = np.column_stack(np.broadcast_arrays(lat, lon, depth, *(profiles[key][index] for key in keys)))
            yield from ([*row, status, name] for row in numbers.tolist())

    write_rows(path, header, rows())
    return [path]
