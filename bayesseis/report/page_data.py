"""What the report's script draws, as JSON within a budget of bytes."""

import base64
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from bayesseis._style import METRES_TO
from bayesseis.jobs.job import Job
from bayesseis.report.cell_data import described, listed, packed
from bayesseis.report.chart import Chart
from bayesseis.report.geography import outlines
from bayesseis.report.maps import chart_of
from bayesseis.report.plate import colours
from bayesseis.results.estimates import is_sampled, stored_estimate
from bayesseis.results.run import SOLVED, Run, column_of
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.summary_file import own_facts

PROFILE_BYTES = 12e6  # beyond this, depths are thinned
_FIGURE_BYTES = 6e6
_MOST_DETAILED = 3000  # cells, as each takes some 10 ms to read
_TEXTS = ("cell", "status", "reason", "warnings")
_NUMBERS = (
    *("lat", "lon", "rhat_max", "ess_min", "posterior_misfit", "linear_misfit"),
    *("p_isotropic", "p_one_layer", "p_plunging", "p_two_layers"),
    *(f"{name}_{key}" for name in ("moho", "vpvs", "phi", "dt") for key in ("median", "sd", "q05", "q95", "linear")),
)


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
        | {name: listed(values) for name, values in numbers.items() if np.isfinite(values).any()},
        "depth": model["depth"].to_numpy()[::step].round(9).tolist(),
        "metresTo": METRES_TO,
        "facts": {
            index: facts for index, row in enumerate(run.summary.to_dict("records")) if (facts := own_facts(row))
        },
        "vs": {name: packed(values[:, ::step]) for name, values in profiles.items()},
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


def details(run: Run, order: Sequence[int], budget: float, job: Job) -> dict[int, dict[str, Any]]:
    """The Moho's histogram and the fits, for as many cells as there is room for."""
    found, folder = {}, RunFolder(run.path)
    names, solved = list(run.summary["cell"]), run.summary["status"].isin(SOLVED).to_numpy()
    chosen = [index for index in order if solved[index]][:_MOST_DETAILED]
    read = job.in_order(partial(described, folder), [names[index] for index in chosen], together=12)
    for index, (detail, size) in zip(chosen, read, strict=True):
        if (budget := budget - size - 10) < 0:
            break
        found[index] = detail
    budget = min(budget, _FIGURE_BYTES)  # a link to a figure would break when the page is sent on its own
    for index, detail in found.items():
        if (figure := folder.figure(names[index])).is_file() and (
            budget := budget - figure.stat().st_size * 4 / 3 - 20
        ) > 0:
            detail["picture"] = base64.b64encode(figure.read_bytes()).decode()
    return found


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
