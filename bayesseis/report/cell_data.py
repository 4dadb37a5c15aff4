"""One cell's part of the report's data. Workers read these, so it imports nothing that draws."""

import base64
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.results.store.fits import StoredFit, read_fits
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import read_mohos
from bayesseis.results.store.variables import CellFile

_GAP = -32768
_MOST_SAMPLES = 250  # of a trace


def as_json(data: object) -> str:
    """With no "<", so that no name can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def described(folder: RunFolder, page: Path, name: str) -> tuple[dict[str, Any], int]:
    """A cell's details, and their bytes."""
    try:
        detail = _detail(CellFile(folder.cell(name)))
    except InputError:
        detail = {"problem": "Its file is missing or damaged; run the inversion again to compute it."}
    if (figure := folder.figure(name)).is_file():
        detail["link"] = quote(Path(os.path.relpath(figure, page.absolute().parent)).as_posix(), errors="replace")
    return detail, len(as_json(detail))


def _detail(file: CellFile) -> dict[str, Any]:
    detail: dict[str, Any] = {"fits": [panel for fit in read_fits(file).values() for panel in _panels(fit)]}
    if (draws := read_mohos(file)).size and np.ptp(draws) > 0:
        counts, edges = np.histogram(draws, int(np.clip(np.ptp(draws) / 0.25, 5, 40)))
        detail["moho"] = {"range": listed(edges[[0, -1]]), "counts": counts.tolist()}
    return detail


def _panels(fit: StoredFit) -> Iterator[dict[str, Any]]:
    rows = np.full((5, fit.x.size), np.nan)  # data, error, linear, and the ends of the 90 % interval
    rows[:3] = fit.observed, fit.sigma, fit.linear
    if fit.predicted is not None:
        rows[3:] = _interval(fit.predicted)
    rows[1] = np.minimum(rows[1], 2 * np.abs(rows[0]).max())  # or a worthless datum would set the packing's scale
    for line, label in enumerate(fit.labels):
        part = np.flatnonzero(fit.series == line)
        part = part[:: -(-part.size // _MOST_SAMPLES)]
        about = {"label": label, "trace": fit.is_trace, "misfits": listed(np.array(fit.misfits[::-1]))}
        yield about | {"x": listed(fit.x[part[[0, -1]] if fit.is_trace else part]), "rows": packed(rows[:, part])}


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
