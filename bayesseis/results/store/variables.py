"""Single variables of a cell's file. Opening all its groups with xarray takes ten times as long."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from bayesseis._types import Floats
from bayesseis.errors import InputError


@contextmanager
def open_cell(path: Path) -> Iterator[Any]:
    """The file as h5py sees it. Through a Python file object, HDF5 takes no lock."""
    try:
        with path.open("rb") as file, h5py.File(file, "r") as root:
            yield root
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is missing or damaged; run the inversion again to compute it") from error


def text(node: Any, key: str) -> str:
    value = node.attrs.get(key, "")
    return value.decode() if isinstance(value, bytes) else value if isinstance(value, str) else ""


def number(node: Any, key: str) -> float:
    return float(node.attrs[key].item()) if key in node.attrs else float("nan")


def pooled(variable: Any) -> Floats:
    """The draws of all chains in one row."""
    values: Floats = variable[()].astype(float)
    return values.reshape(-1, *values.shape[2:])


def fitted(root: Any) -> dict[str, str]:
    """The cell's curves and stacks of traces, each with the name of its axis."""
    observed = root.get("observed_data", {})
    sets = {name: variable for name, variable in observed.items() if "labels" in variable.attrs}
    return {name: variable.dims[0][0].name.rpartition("/")[2] for name, variable in sets.items()}
