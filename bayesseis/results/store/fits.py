"""A cell's data and their predictions, read back from its file."""

from pathlib import Path
from typing import NamedTuple

from bayesseis._types import Floats, Ints
from bayesseis.results.store.variables import CellFile


class StoredFit(NamedTuple):
    """One data set: a curve, or traces laid end to end."""

    is_trace: bool
    x: Floats  # period or time
    observed: Floats
    sigma: Floats
    series: Ints  # which of the labels each datum has
    labels: list[str]
    linear: Floats
    predicted: Floats | None  # (draw, datum), if the cell was sampled
    misfits: tuple[float, float]  # r.m.s. whitened residual of a typical draw, and of the linear model


def read_fits(file: CellFile) -> dict[str, StoredFit]:
    return {name: _fit(file, name, axis) for name, axis in file.fitted().items()}


def read_misfits(path: Path) -> dict[str, tuple[float, float]]:
    """Those of `read_fits`, without reading the data."""
    file = CellFile(path)
    return {name: _misfits(file, name) for name in file.fitted()}


def _fit(file: CellFile, name: str, axis: str) -> StoredFit:
    return StoredFit(
        is_trace=axis.endswith("_time"),
        x=file[f"observed_data/{axis}"],
        observed=file[f"observed_data/{name}"],
        sigma=file[f"constant_data/{name}_sigma"],
        series=file[f"constant_data/{name}_series"],
        labels=file.text(f"observed_data/{name}", "labels").split("\n"),
        linear=file[f"linear/{name}"],
        predicted=file.pooled(f"predictions/{name}") if f"predictions/{name}" in file else None,
        misfits=_misfits(file, name),
    )


def _misfits(file: CellFile, name: str) -> tuple[float, float]:
    return file.number(f"predictions/{name}", "misfit"), file.number(f"linear/{name}", "misfit")
