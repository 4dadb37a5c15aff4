"""One cell's part of the report's data. Workers read these, so it imports nothing that draws."""

import base64
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesseis._types import Floats, Ints
from bayesseis.errors import InputError
from bayesseis.io.notes import counted
from bayesseis.results.store.fits import StoredFit, read_anisotropy_fits, read_errors, read_fits
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import read_mohos
from bayesseis.results.store.variables import CellFile

_GAP = -32768
_MOST_SAMPLES = 250  # of a trace
_UNITS = {
    "km/s": "velocity (km/s)",
    "s": "delay (s)",
    "s2": "second order (s²)",
    "degree": "angle (°)",
    "1": "share of the velocity",
}
_LABELS = {
    "rf": ("time after P (s)", "amplitude (1/s)"),
    "srf": ("time before S (s)", "amplitude (1/s)"),
    "moho_delays": ("Ps and PpPs", "delay (s)"),
}


def as_json(data: object) -> str:
    """With no "<", so that no name can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def described(folder: RunFolder, name: str) -> tuple[dict[str, Any], int]:
    """A cell's details, and their bytes."""
    try:
        detail = _detail(CellFile(folder.cell(name)))
    except InputError:
        detail = {"problem": "Its file is missing or damaged; run the inversion again to compute it."}
    return detail, len(as_json(detail))


def _detail(file: CellFile) -> dict[str, Any]:
    fits = read_fits(file) | read_anisotropy_fits(file)
    detail: dict[str, Any] = {"fits": [panel for name, fit in fits.items() for panel in _panels(file, name, fit)]}
    detail["data"] = "; ".join(filter(None, (_counted(name, fit) for name, fit in fits.items())))
    if (draws := read_mohos(file)).size and np.ptp(draws) > 0:
        counts, edges = np.histogram(draws, int(np.clip(np.ptp(draws) / 0.25, 5, 40)))
        detail["moho"] = {"range": listed(edges[[0, -1]]), "counts": counts.tolist()}
    return detail


def _counted(name: str, fit: StoredFit) -> str:
    if fit.is_trace:
        return f"{counted(len(fit.labels), 'stack')} of {'S' if name == 'srf' else 'P'} receiver functions"
    if name.endswith("_phi"):
        nulls = int(np.isnan(fit.observed).sum())
        return counted(fit.x.size - nulls, "split") + f" and {counted(nulls, 'null')}" * bool(nulls)
    return "" if name.endswith("_dt") else f"{', '.join(fit.labels[:3])} ({counted(fit.x.size, 'value')})"


def _panels(file: CellFile, name: str, fit: StoredFit) -> Iterator[dict[str, Any]]:
    """The rows are as fits.js names them."""
    stated, noise = read_errors(file, name, fit)
    rows = np.full((6, fit.x.size), np.nan)
    rows[0], rows[1], rows[3] = fit.observed, np.where(np.isnan(stated), fit.sigma, stated), fit.linear
    if fit.predicted is not None:
        rows[4:] = _interval(fit.predicted)
    x_label, y_label = _LABELS.get(name) or (fit.along, _UNITS.get(fit.units, fit.units))
    for line, label in enumerate(fit.labels):
        part = np.flatnonzero(fit.series == line)
        if noise is not None:  # the factor within which 68 % of it falls, as in the figure
            rows[2, part] = fit.sigma[part] * np.quantile(np.abs(noise[:, part] / fit.sigma[part]), 0.683)
        # A worthless datum must not set the packing's scale.
        rows[1:3] = np.minimum(rows[1:3], 2 * np.nanmax(np.abs(rows[0]), initial=1e-9))
        is_whole = len(fit.labels) == 1 and not np.isnan(fit.misfits[1])
        about = {"label": label, "trace": fit.is_trace, "log": fit.along == "period (s)" and name not in _LABELS}
        about |= {"xLabel": x_label, "yLabel": y_label, "assumed": bool(np.isnan(stated[part]).any())}
        about["misfits"] = listed(np.array(fit.misfits if is_whole else _misfits(fit, part)))
        part = part[:: -(-part.size // _MOST_SAMPLES)] if fit.is_trace else part
        yield about | {"x": listed(fit.x[part[[0, -1]] if fit.is_trace else part]), "rows": packed(rows[:, part])}


def _misfits(fit: StoredFit, part: Ints) -> list[float]:
    """Of some of a set's values, each by its own error: that of a typical draw, and of the linear model."""
    part, found = part[np.isfinite(fit.observed[part])], []
    for rows in (fit.predicted, fit.linear[None]):
        squares = None if rows is None else ((rows[:, part] - fit.observed[part]) / fit.sigma[part]) ** 2
        found.append(float(np.sqrt(np.median(squares.mean(axis=1)))) if squares is not None and part.size else np.nan)
    return found


def _interval(draws: Floats) -> Floats:
    """The 5 % and 95 % quantiles of each column. Sorting is several times as quick as `np.quantile`."""
    ordered = np.sort(np.ascontiguousarray(draws.T))
    below, parts = np.divmod(np.array([0.05, 0.95]) * (len(draws) - 1), 1)
    low, high = (ordered[:, np.minimum(below.astype(int) + step, len(draws) - 1)] for step in (0, 1))
    return np.where(np.isnan(ordered[:, -1]), np.nan, (low + parts * (high - low)).T)


def listed(values: Floats) -> list[float | None]:
    return [round(value, 4) if math.isfinite(value) else None for value in np.asarray(values, dtype=float).tolist()]


def packed(values: Floats) -> dict[str, Any]:
    """As 16-bit integers in base64, and the value of one step."""
    known = np.isfinite(values)
    step = float(np.abs(values[known].astype(float)).max(initial=1e-9)) / 32000
    whole = np.where(known, np.round(values / step), _GAP).astype("<i2")
    return {"step": step, "data": base64.b64encode(whole.tobytes()).decode()}
