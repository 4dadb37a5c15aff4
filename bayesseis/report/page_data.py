"""What the report's script draws, as JSON within a budget of bytes."""

import base64
import json
import math
import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from matplotlib.colors import to_hex

from bayesseis._style import METRES_TO
from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.jobs.job import Job
from bayesseis.report.chart import Chart
from bayesseis.report.geography import outlines
from bayesseis.report.maps import chart_of
from bayesseis.report.plate import colours
from bayesseis.results.estimates import is_sampled, stored_estimate
from bayesseis.results.run import SOLVED, Run, column_of
from bayesseis.results.store.fits import StoredFit, read_fits
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import read_mohos
from bayesseis.results.store.summary_file import own_facts
from bayesseis.results.store.variables import CellFile

PROFILE_BYTES = 12e6  # beyond this, depths are thinned
_GAP = -32768
_MOST_SAMPLES = 250  # of a trace
_MOST_DETAILED = 3000  # cells, as each takes some 10 ms to read
_TEXTS = ("cell", "status", "reason", "warnings")
_NUMBERS = (
    *("lat", "lon", "rhat_max", "ess_min", "posterior_misfit", "linear_misfit", "p_isotropic"),
    *(f"{name}_{key}" for name in ("moho", "vpvs", "phi", "dt") for key in ("median", "sd", "q05", "q95", "linear")),
)


def as_json(data: object) -> str:
    """With no "<", so that no name can end the element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def overview(run: Run) -> dict[str, Any]:
    chart, model, vs = chart_of(run), run.model, stored_estimate(run, "vs")
    profiles = {f"q{round(100 * q):02d}": model["vs"].sel(quantile=q).to_numpy() for q in (0.05, 0.5, 0.95)}
    profiles |= {"sd": vs.sd, "linear": model["vs_linear"].to_numpy(), "masked": vs.unconstrained}
    step = max(int(np.ceil(len(profiles) * vs.sd.size * 8 / 3 / PROFILE_BYTES)), 1)
    numbers: dict[str, Any] = {name: column_of(run, name) for name in _NUMBERS}
    numbers |= {"x": chart.lon, "station": chart.places.stations}
    numbers |= {f"{name}_masked": stored_estimate(run, name).unconstrained for name in ("moho", "vpvs")}
    if not is_sampled(run):
        numbers["moho_sd"] = stored_estimate(run, "moho").sd
    return {
        "sampled": is_sampled(run),
        "cells": {name: [str(value)[:1000] for value in run.summary[name]] for name in _TEXTS}
        | {name: _listed(values) for name, values in numbers.items() if np.isfinite(values).any()},
        "depth": model["depth"].to_numpy()[::step].round(9).tolist(),
        "metresTo": METRES_TO,
        "facts": {
            index: facts for index, row in enumerate(run.summary.to_dict("records")) if (facts := own_facts(row))
        },
        "vs": {name: _packed(values[:, ::step]) for name, values in profiles.items()},
        "bounds": chart.bounds,
        "squeeze": chart.squeeze,
        "spacing": chart.places.grid.spacing if chart.places.grid else 0,
        "reach": chart.spacing,
        "outlines": list(_outlines(chart)),
        "colours": {
            kind: [to_hex(colour) for colour in colours(kind)(np.linspace(0, 1, 64))]
            for kind in ("velocity", "amount", "uncertainty", "difference")
        },
    }


def details(run: Run, order: Sequence[int], page: Path, budget: float, job: Job) -> dict[int, dict[str, Any]]:
    """The Moho's histogram and the fits, for as many cells as there is room for."""
    found, folder = {}, RunFolder(run.path)
    names, solved = list(run.summary["cell"]), run.summary["status"].isin(SOLVED).to_numpy()
    anisotropic = np.isfinite(column_of(run, "dt_linear"))
    chosen = [index for index in order if solved[index]][:_MOST_DETAILED]
    read = job.in_order(partial(_described, folder, page), [names[index] for index in chosen], together=12)
    for index, (detail, size) in zip(chosen, read, strict=True):
        if (budget := budget - size - 10) < 0:
            break
        found[index] = detail
    for index in filter(anisotropic.__getitem__, found):  # their fits are in their figures
        figure = folder.figure(names[index])
        if "link" in found[index] and (budget := budget - figure.stat().st_size * 4 / 3 - 20) > 0:
            found[index]["picture"] = base64.b64encode(figure.read_bytes()).decode()
    return found


def _described(folder: RunFolder, page: Path, name: str) -> tuple[dict[str, Any], int]:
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
        detail["moho"] = {"range": _listed(edges[[0, -1]]), "counts": counts.tolist()}
    return detail


def _panels(fit: StoredFit) -> Iterator[dict[str, Any]]:
    rows = np.full((5, fit.x.size), np.nan)  # data, error, linear, and the ends of the 90 % interval
    rows[:3] = fit.observed, fit.sigma, fit.linear
    if fit.predicted is not None:
        rows[3:] = np.quantile(fit.predicted, [0.05, 0.95], axis=0)
    rows[1] = np.minimum(rows[1], 2 * np.abs(rows[0]).max())  # or a worthless datum would set the packing's scale
    for line, label in enumerate(fit.labels):
        part = np.flatnonzero(fit.series == line)
        part = part[:: -(-part.size // _MOST_SAMPLES)]
        about = {"label": label, "trace": fit.is_trace, "misfits": _listed(np.array(fit.misfits[::-1]))}
        yield about | {"x": _listed(fit.x[part[[0, -1]] if fit.is_trace else part]), "rows": _packed(rows[:, part])}


def _outlines(chart: Chart) -> Iterator[list[float]]:
    """Each as longitude, latitude, longitude and so on; only the parts in view."""
    west, east, south, north = chart.bounds
    centre, reach = np.array([west + east, south + north]) / 2, np.array([east - west, north - south]) / 2
    for lines in outlines(*chart.bounds).values():
        for line in lines:
            lows, highs = np.minimum(line[:-1], line[1:]), np.maximum(line[:-1], line[1:])
            seen = np.flatnonzero(((lows <= centre + reach) & (highs >= centre - reach)).all(axis=1))
            for part in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1) if seen.size else ():
                yield line[part[0] : part[-1] + 2].round(3).ravel().tolist()


def _listed(values: Floats) -> list[float | None]:
    return [round(value, 4) if math.isfinite(value) else None for value in np.asarray(values, dtype=float).tolist()]


def _packed(values: Floats) -> dict[str, Any]:
    """As 16-bit integers in base64, and the value of one step."""
    known = np.isfinite(values)
    step = float(np.abs(values[known].astype(float)).max(initial=1e-9)) / 32000
    whole = np.where(known, np.round(values / step), _GAP).astype("<i2")
    return {"step": step, "data": base64.b64encode(whole.tobytes()).decode()}
