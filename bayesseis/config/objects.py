"""pandas, xarray and ObsPy objects in place of files. Each is read as the file that it would be, with all its checks.

An object is named after its argument or key, in angle brackets: `<delays>`, `<cell[0].dispersion>`.
"""

import io
import re
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from bayesseis.io.files import FileError, InputFile


def named_objects(given: Any, objects: dict[str, Any], place: str = "") -> Any:
    """A copy of a nest of mappings and lists, with names in place of its objects. Those go into `objects`."""
    if isinstance(given, pd.DataFrame | xr.DataArray | xr.Dataset) or _obspy_kind(given):
        objects[f"<{place}>"] = given
        return f"<{place}>"
    if isinstance(given, Mapping):
        below = {key: place if key in ("file", "files") else f"{place}.{key}".lstrip(".") for key in given}
        return {key: named_objects(item, objects, below[key]) for key, item in given.items()}
    if isinstance(given, list | tuple):
        return [named_objects(item, objects, f"{place}[{number}]") for number, item in enumerate(given)]
    return given


def as_file(given: Any, name: str) -> InputFile:
    """A table as CSV, a grid as netCDF, an Inventory as StationXML, a Catalog as QuakeML. None is changed."""
    form = {"Inventory": "STATIONXML", "Catalog": "QUAKEML"}.get(_obspy_kind(given))
    if _obspy_kind(given) and not form:
        mend = (
            "give a DataFrame or the path of a file; for receiver functions, ReceiverFunction.from_trace of each trace"
        )
        raise FileError(name, f"a {type(given).__name__} cannot stand here; {mend}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the formats' own rules, which the readers do not need
            if form:
                given.write(content := io.BytesIO(), form)
                return InputFile(name, content.getvalue())
            return InputFile(name, _csv(given) if isinstance(given, pd.DataFrame) else _netcdf(given, name))
    except (AttributeError, TypeError, ValueError) as error:
        raise FileError(name, f"the {type(given).__name__} is incomplete, or holds no plain values ({error})") from None


def _obspy_kind(given: Any) -> str:
    obspy = sys.modules.get("obspy")  # slow to import, and whoever has such an object has done so
    kinds = ("Stream", "Trace", "Inventory", "Catalog") if obspy else ()
    return next((kind for kind in kinds if isinstance(given, getattr(obspy, kind))), "")


def _csv(table: pd.DataFrame) -> bytes:
    """The index counts where it has names. Columns that are only numbered are bare ones."""
    table = table.reset_index([name for name in table.index.names if name is not None and name not in table])
    labelled = any(isinstance(label, str) for label in table)
    return str("\n" * (not labelled) + table.to_csv(index=False, header=labelled, lineterminator="\n")).encode()


def _netcdf(grid: xr.DataArray | xr.Dataset, name: str) -> bytes:
    """An array with no name takes its key's. Values along one dimension are a table."""
    if isinstance(grid, xr.DataArray):
        grid = grid.to_dataset(name=re.findall(r"[a-z_]+", name)[-1] if grid.name is None else grid.name)
    if len(grid.dims) == 1:
        units = {key: f"{key} ({each.attrs['units']})" for key, each in grid.variables.items() if "units" in each.attrs}
        table = grid.to_dataframe()
        table = table.drop(columns=table.index.names, errors="ignore")  # older xarray repeats a stack's levels
        return _csv(table.reset_index(drop=not grid.indexes).rename(columns=units))
    grid = grid.drop_encoding().copy()
    parts: list[Any] = [grid, *grid.variables.values()]
    for each in parts:
        each.attrs = {str(key): str(value) for key, value in each.attrs.items() if not str(key).startswith("_")}
    return bytes(grid.to_netcdf(engine="h5netcdf"))
