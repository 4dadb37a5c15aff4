"""A cell's data and their predictions, read back from its file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.results.store.variables import fitted, number, open_cell, pooled, text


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


def read_fits(path: Path) -> dict[str, StoredFit]:
    with open_cell(path) as root:
        return {name: _fit(root, name, axis) for name, axis in fitted(root).items()}


def read_misfits(path: Path) -> dict[str, tuple[float, float]]:
    """Those of `read_fits`, without reading the data."""
    with open_cell(path) as root:
        return {name: _misfits(root, name) for name in fitted(root)}


def _fit(root: Any, name: str, axis: str) -> StoredFit:
    observed, constant = root["observed_data"], root["constant_data"]
    return StoredFit(
        is_trace=axis.endswith("_time"),
        x=observed[axis][()],
        observed=observed[name][()],
        sigma=constant[f"{name}_sigma"][()],
        series=constant[f"{name}_series"][()],
        labels=text(observed[name], "labels").split("\n"),
        linear=root["linear"][name][()],
        predicted=pooled(root["predictions"][name]) if f"predictions/{name}" in root else None,
        misfits=_misfits(root, name),
    )


def _misfits(root: Any, name: str) -> tuple[float, float]:
    keys = f"predictions/{name}", f"linear/{name}"
    typical, linear = (number(root[key], "misfit") if key in root else np.nan for key in keys)
    return typical, linear
