"""A tomographic model in the forms that other programs read."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis.earth.backgrounds import layered, with_change, with_moho
from bayesseis.earth.model import LayeredModel
from bayesseis.io.tables.writing import write_rounded
from bayesseis.results.export.emc import write_emc_files
from bayesseis.results.export.emc_file import Lattice, Variable
from bayesseis.results.store.volume_file import reference_table
from bayesseis.results.volume import Volume

_UNITS = {"km/s": "_km_s", "%": "_percent", "km": "_km", "s": "_s", "1": ""}
_ORDER = ("vs", "vs_sd", "dvs", "dvs_sd", "anisotropy", "anisotropy_sd", "moho", "moho_sd")


def _variables(volume: Volume, cells: pd.DataFrame) -> dict[str, Variable]:
    """All but the patterns of the tests. The model is blank where it is not resolved."""
    root, shown = volume.groups[""], np.where(volume.resolved, 1, np.nan)
    names = [name for name in _ORDER if volume.has(name)]
    names += [name for name in map(str, root) if name not in names and not name.endswith(("_given", "_recovered"))]
    variables = {}
    for name in names:
        values = volume.values(name)
        values = values * (shown if values.ndim == 2 else shown[:, 0]) if name in _ORDER else values
        variables[name] = Variable(values[cells.index], root[name].attrs["long_name"], root[name].attrs["units"])
    return variables


def volume_emc(volume: Volume, cells: pd.DataFrame, path: Path, about: Mapping[str, str], separate: bool) -> list[Path]:
    root = volume.groups[""]
    rows, columns = np.divmod(cells.index.to_numpy(), volume.grid.columns)
    lattice = Lattice(root["latitude"].to_numpy(), root["longitude"].to_numpy(), rows, columns, "vertex")
    return write_emc_files(path, lattice, volume.depths, _variables(volume, cells), about, separate)


def volume_table(volume: Volume, cells: pd.DataFrame, path: Path) -> list[Path]:
    """A row for each node that is resolved."""
    columns = {"lat": cells[["lat"]].to_numpy(), "lon": cells[["lon"]].to_numpy(), "depth_km": volume.depths}
    for name, (values, _, units) in _variables(volume, cells).items():
        columns[name + _UNITS[units]] = values.reshape(len(cells), -1)
    table = pd.DataFrame(
        dict(zip(columns, (part.ravel() for part in np.broadcast_arrays(*columns.values())), strict=True))
    )
    table = table[table.pop("resolved") > 0]
    write_rounded(path, dict.fromkeys(table, 5), table.to_dict("records"))
    return [path]


def column_model(volume: Volume, cell: int) -> tuple[LayeredModel, float]:
    """The reference Earth with a column's changes of Vs and of the Moho, and that Moho. Vp and density stay."""
    table, moho = reference_table(volume.groups["reference"]), np.nan
    if volume.has("moho"):
        table = with_moho(table, moho := float(volume.model["moho"][cell]))
    return layered(with_change(table, volume.depths, 0.01 * volume.model["dvs"][cell].to_numpy())), moho


def column_models(volume: Volume, name: str) -> Iterator[tuple[str, LayeredModel, int | None, float]]:
    model, moho = column_model(volume, int(volume.model.indexes["cell"].get_loc(name)))
    yield "", model, None, moho
