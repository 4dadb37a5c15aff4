"""A cell's data and their predictions, read back from its file."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.earth.axes import near
from bayesseis.results.store.variables import CellFile

_ANISOTROPY = {  # each variable, with the name that its constants start with, and its label
    "splitting_phi": ("splitting", "Fast direction"),
    "splitting_dt": ("splitting", "Splitting delay"),
    "splitting_average_phi": ("splitting_average", "Stations' fast direction"),
    "splitting_average_dt": ("splitting_average", "Stations' delay"),
    "intensity": ("intensity", "Splitting intensity"),
    "intensity_second_order": ("intensity", "Its second order"),
}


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
    along: str = "period (s)"  # what `x` is
    units: str = ""


def read_fits(file: CellFile) -> dict[str, StoredFit]:
    return {name: _fit(file, name, axis) for name, axis in file.fitted().items()}


def read_misfits(path: Path) -> dict[str, tuple[float, float]]:
    """Those of `read_fits`, without reading the data."""
    file = CellFile(path)
    return {name: _misfits(file, name) for name in file.fitted()}


def read_anisotropy_fits(file: CellFile) -> dict[str, StoredFit]:
    """Splitting and 2-psi terms. A null is NaN, and a direction's predictions are turned to lie near it."""
    fits, held = {}, file.names("observed_data")
    names = {name: about for name, about in _ANISOTROPY.items() if name in held}
    names |= {name: (name, "cos 2ψ\nsin 2ψ") for name in held if name.startswith("azimuthal")}
    for name, (stem, label) in names.items():
        observed, own = file[f"observed_data/{name}"], f"constant_data/{stem}"
        x, along = np.arange(1.0, observed.size + 1), "station"
        for axis, words in {"period": "period (s)", "polarisation": "polarisation (°)"}.items():
            x, along = (file[f"{own}_{axis}"], words) if f"{own}_{axis}" in file else (x, along)
        linear = file[f"linear/{name}"] if f"linear/{name}" in file else np.nan * x
        predicted = file.pooled(f"predictions/{name}") if f"predictions/{name}" in file else None
        if name.endswith("_phi"):
            linear, predicted = near(linear, observed), None if predicted is None else near(predicted, observed)
        series = file[f"{own}_series"].astype(int) if f"{own}_series" in file else np.zeros(x.size, dtype=int)
        data = x, observed, file[f"constant_data/{name}_sigma"], series, label.split("\n"), linear, predicted
        fits[name] = StoredFit(False, *data, (np.nan, np.nan), along, file.text(f"observed_data/{name}", "units"))
    return fits


def read_errors(file: CellFile, name: str, fit: StoredFit) -> tuple[Floats, Floats | None]:
    """The errors as stated, or NaN where they were assumed; and rows of the noise that the posterior draws.

    Files of 0.1.0 have only the errors with their floor, and so has splitting.
    """
    stated, assumed = f"constant_data/{name}_stated", f"constant_data/{name.rpartition('_')[0]}_assumed"
    errors = np.where(file[assumed], np.nan, fit.sigma) if assumed in file else fit.sigma
    if stated in file:
        errors = file[stated]
    if name.startswith("splitting") or fit.predicted is None or f"posterior_predictive/{name}" not in file:
        return errors, None
    noise = file.pooled(f"posterior_predictive/{name}") - fit.predicted
    return errors, noise if np.isfinite(noise).all() else None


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
        units=file.text(f"observed_data/{name}", "units"),
    )


def _misfits(file: CellFile, name: str) -> tuple[float, float]:
    return file.number(f"predictions/{name}", "misfit"), file.number(f"linear/{name}", "misfit")
