"""What a fitted path reports: its row, its constraints and its traces, also through the 3-D model."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.reference import middles_of, moho_of
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.store import NO_VALUES, Kept
from bayesseis.tomography.waveform.fit import (
    EARTHLY,
    GAIN,
    GAIN_SPREAD,
    KNOTS,
    SIZE,
    SOURCE,
    SPREADS,
    Fitting,
    WaveWindow,
)
from bayesseis.tomography.waveform.long_period import Arrivals
from bayesseis.tomography.waveform.path import Path, PathColumn
from bayesseis.tomography.waveform.sampling import sampled
from bayesseis.tomography.waveform.search import PathFit, UnfitError, best_fit
from bayesseis.tomography.waveform.tasks import Fitted, PathTask, Row

_SHOWN = (100, 200, 330, 500)  # km, at which the table has a path's mean Vs


def described(task: PathTask, path: Path, arrivals: Arrivals) -> list[Any]:
    fit, column = best_fit(path, arrivals)
    fitting, model, found = fit.fitting, fit.model, fit.fitting.constraints(fit.model)
    if not found.errors.size:
        raise UnfitError("misfit: the fit is too loose to constrain anything")
    matrix, values = path.equations(column, fitting, model, found)
    background = PathColumn(path.earths.backgrounds[fit.background])
    start = replace(path.fitting(background, np.zeros(SIZE)), windows=fitting.windows)
    sizes = np.hstack(start.predicted(np.zeros((1, SIZE))))
    before = np.eye(SIZE)[GAIN] * np.log(len(fitting.windows) / (sizes**2).sum()) / (2 * GAIN_SPREAD)
    covariance = fitting.covariance(model)
    row = _row(path, fit, covariance) | {"misfit_before": _misfit(start, before), "constraints": values.size}
    errors = np.sqrt(np.einsum("ci,ij,cj->c", found.directions, covariance[:EARTHLY, :EARTHLY], found.directions))
    constraints = [
        {"number": n + 1, "value": values[n] * error, "error": error, "posterior_sd": errors[n]}
        for n, error in enumerate(found.errors)
    ]
    if task.settings.sampled:
        seed = np.random.SeedSequence([task.settings.seed, int(digest(task.row["event"], task.row["station"])[:8], 16)])
        draws, row["sampling"] = sampled(fitting, model, covariance, path.settings.max_gain, seed)
        along = (draws[:, :EARTHLY] - model[:EARTHLY]) @ found.directions.T / errors
        for own, ratio, shift in zip(constraints, along.std(axis=0), along.mean(axis=0), strict=True):
            own |= {"sampled_ratio": ratio, "sampled_shift": shift}
    traces = [
        [path.record.time[window.rows].tolist(), *(_shown(window, each) for each in (window.data, first[0], last[0]))]
        for window, first, last in zip(
            fitting.windows, start.predicted(before[None]), fitting.predicted(model[None]), strict=True
        )
    ]
    windows = [[window.kind, window.band, window.span] for window in fitting.windows]
    others = model[EARTHLY:].tolist()
    return [row, fit.background, windows, others, matrix.tolist(), values.tolist(), constraints, traces]


def _misfit(fitting: Fitting, model: Floats) -> float:
    return float(np.average(fitting.misfits(model[None])[0], weights=[window.count for window in fitting.windows]))


def _shown(window: WaveWindow, trace: Floats) -> list[float]:
    """Tapered, without the envelope's weights, and over the record's peak."""
    unweighted = np.divide(window.taper, window.weights, out=np.zeros(trace.size), where=window.weights > 0)
    return list(np.round(trace * unweighted / np.abs(window.data * unweighted).max(), 3).tolist())


def _row(path: Path, fit: PathFit, covariance: Floats) -> Row:
    column = PathColumn.of(path.earths.backgrounds[fit.background], fit.model)
    spread = SPREADS * np.sqrt(np.diag(covariance)[:EARTHLY])
    row: Row = {"misfit": _misfit(fit.fitting, fit.model), "gain": fit.gain}
    row["time_shift"] = fit.model[EARTHLY] * path.settings.time_error
    row["depth_shift"] = max(fit.model[SOURCE] * path.settings.depth_error, -path.depth)
    for kind, (low, high) in fit.bands.items():
        row |= {f"{kind}_low": low, f"{kind}_high": high}
    row["remark"] = "it fits as well upside down, so its cycle is unsure" * fit.doubtful
    row |= {"moho": moho_of(column.plain), "moho_sd": spread[-1]}
    for depth in _SHOWN:
        row[f"dvs_{depth}"] = 100 * np.interp(depth, middles_of(column.plain), column.over(path.earths.reference) - 1)
        row[f"dvs_{depth}_sd"] = 100 * np.interp(depth, KNOTS[:-1], spread[:-1])
    return row


def through_model(given: tuple[Fitted, Floats]) -> Kept:
    """The misfit and synthetics of the 3-D model's mean along a path. Only the source and sensor are refitted."""
    fitted, mean = given
    path = fitted.task.path(fitted.samples)
    windows = [WaveWindow.of(path.record, kind, tuple(band), tuple(span)) for kind, band, span in fitted.windows]
    column = path.through(path.earths.backgrounds[fitted.background], mean)
    fitting = replace(path.fitting(column, np.zeros(SIZE)), windows=windows)
    model = fitting.fitted(np.append(np.zeros(EARTHLY), fitted.others), earthly=False)
    traces = [_shown(window, each[0]) for window, each in zip(windows, fitting.predicted(model[None]), strict=True)]
    return NO_VALUES, [_misfit(fitting, model), traces]
