"""All paths: each is read, fitted and turned into constraints on a worker, and kept so that the job can resume."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.backgrounds import middles_of, moho_of
from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth
from bayesseis.errors import InputError
from bayesseis.forward.mode_sum import Source
from bayesseis.io.centroids import Centroid
from bayesseis.io.notes import Notes
from bayesseis.linear.waveform import EARTHLY, GAIN, GAIN_SPREAD, KNOTS, SIZE, SPREADS, Fitting, Window
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.long_period import BEFORE, SETTLING, Arrivals, Displacement, vertical_displacement
from bayesseis.measure.records import Record, RecordError, sort_into_records
from bayesseis.measuring.index import REACH, Span, Stretch, index, stretches
from bayesseis.measuring.sources import skipping
from bayesseis.survey.batch import NO_VALUES, Batch, Slot
from bayesseis.survey.fingerprint import digest
from bayesseis.tomography.waveform.config import WaveformConfig
from bayesseis.tomography.waveform.inputs import Inputs
from bayesseis.tomography.waveform.path import Column, Earths, Path
from bayesseis.tomography.waveform.sampling import sampled
from bayesseis.tomography.waveform.search import Fit, UnfitError, best_fit

Row = dict[str, Any]
SHOWN = (100, 200, 330, 500)  # km, at which the table has a path's mean Vs
_TOGETHER = 5  # paths in a task


@dataclass(frozen=True, eq=False)
class Task:
    slot: Slot
    stretch: Stretch
    metadata: Metadata
    centroid: Centroid
    row: Row
    earths: Earths
    config: WaveformConfig

    def path(self, samples: Floats) -> Path:
        source = Source(
            self.centroid.tensor, self.centroid.half_duration, self.row["azimuth"], self.row["distance"] * DEGREE
        )
        return Path(
            Displacement(0.3 / self.config.fit.band[1], samples),
            source,
            self.centroid.depth,
            self.earths,
            self.config.fit,
        )


class Fitted(NamedTuple):
    task: Task
    samples: Floats
    row: Row  # of paths.csv
    background: int
    windows: list[Any]  # kind, band and span
    others: list[float]  # the unknowns that are not the Earth's
    matrix: list[list[float]]  # see `Path.equations`
    values: list[float]
    constraints: list[Row]  # of constraints.csv
    traces: list[list[list[float]]]  # of each window: time; the record; the background's and the fitted synthetic


def fit_paths(inputs: Inputs, batch: Batch) -> tuple[list[Fitted], list[Row]]:
    """Those that fit, and the rows of those that were dropped."""
    spans, tasks, dropped = index(batch, inputs.sources), list[Task](), list[Row]()
    for each in _planned(inputs, spans, batch):
        tasks += [each] if isinstance(each, Task) else []
        dropped += [] if isinstance(each, Task) else [each]
    tasks.sort(key=lambda task: task.centroid.time)
    fitted = []
    together = 1 if inputs.config.sample else _TOGETHER
    for task, (samples, (row, told, *rest)) in zip(
        tasks, batch.map("fitting paths", _fitted, tasks, together), strict=True
    ):
        inputs.notes.extend(told)
        if rest:
            fitted.append(Fitted(task, samples, task.row | row | {"background": inputs.names[rest[0]]}, *rest))
        else:
            dropped.append(task.row | row)
    return fitted, [*dropped, *({"reason": f"bad file: {reason}"} for reason in inputs.sources.skipped)]


def _matches(row: Row, patterns: Sequence[str]) -> bool:
    names = row["station"], row["station"].rpartition(".")[2], row["event"], f"{row['event']} {row['station']}"
    return any(fnmatchcase(name.upper(), pattern.strip().upper()) for name in names for pattern in patterns)


def _planned(inputs: Inputs, spans: dict[str, list[Span]], batch: Batch) -> Iterator[Task | Row]:
    config, sources, (least, most) = inputs.config, inputs.sources, inputs.config.fit.distance
    centroids = dict(zip(map(id, sources.metadata.events or ()), inputs.centroids, strict=True))
    for stretch in stretches(spans, sources, most * DEGREE / 3):
        row: Row = {"event": "", "station": stretch.station, "file": stretch.sources[0].name}
        if stretch.event is None:
            yield row | {"reason": "no earthquake: none with a tensor lies in the record; check the times, in UTC"}
            continue
        centroid, metadata = centroids[id(stretch.event)], sources.of_station(stretch.station, strict=not config.units)
        row |= {
            "event": centroid.name,
            "event_lat": centroid.lat,
            "event_lon": centroid.lon,
            "event_depth": centroid.depth,
        }
        if _matches(row, config.leave_out):
            yield row | {"reason": "left out: it is in leave_out"}
            continue
        sites = [site for network in metadata.inventory or () for site in network if site.is_active(stretch.event.time)]
        places = [(site.latitude, site.longitude) for site in sites]
        places += [
            (s.lat, s.lon) for s in spans[stretch.station] if s.source in stretch.sources and None not in (s.lat, s.lon)
        ]
        if not places or abs(places[0][0]) > 90:
            yield row | {"reason": "no place: neither `stations` at that time nor STLA and STLO say where it is"}
            continue
        row["lat"], row["lon"] = place = float(places[0][0]), float(places[0][1])
        row["distance"], row["azimuth"] = map(float, arc_and_azimuth(centroid.lat, centroid.lon, *place))
        if not least <= row["distance"] <= most:
            yield row | {"reason": f"distance: {row['distance']:.1f} degrees is outside {least:g} to {most:g}"}
            continue
        end = centroid.time + Arrivals(row["distance"] * DEGREE, 0.0).end
        held = {s.source for s in spans[stretch.station] if s.start < end and s.end > centroid.time - BEFORE}
        stretch = stretch._replace(
            sources=tuple(sorted(held)) or stretch.sources, start=centroid.time - BEFORE - SETTLING, end=end + SETTLING
        )
        earths, name = inputs.earths((centroid.lat, centroid.lon), place), digest(stretch.station, centroid.name)
        settings = config.fit, config.units, config.seed, _matches(row, config.sample)
        mark = stretch.fingerprint(centroid, place, earths, settings, sources.stamps)
        yield Task(batch.slot(f"paths/{name[:2]}/{name[2:24]}", mark), stretch, metadata, centroid, row, earths, config)


def _fitted(task: Task) -> tuple[Floats, Any]:
    def compute() -> tuple[Floats, Any]:
        notes, reasons = Notes(), list[str]()
        arrivals = Arrivals.of(task.row["distance"] * DEGREE, task.centroid.depth)
        with skipping(faults := list[str](), task.row["file"]):
            for record in _sensors(task):
                try:
                    motion = vertical_displacement(
                        record,
                        task.metadata,
                        task.centroid.time,
                        arrivals,
                        task.config.fit.band,
                        task.config.units,
                        notes,
                    )
                    row, *rest = _described(task, task.path(motion.samples), arrivals)
                except RecordError as error:
                    reasons.append(f"{'response' if 'response' in error.problem else 'bad record'}: {error.problem}")
                except UnfitError as error:
                    reasons.append(str(error))
                else:
                    return motion.samples, [row | {"channel": record.traces[0].id[:-1]}, notes.entries(), *rest]
        reasons += [f"bad record: {fault}" for fault in faults]
        reason = next((each for each in reasons if not each.startswith("bad record")), reasons[0])
        return NO_VALUES, [{"reason": reason.removesuffix(", or give --no-response")}, notes.entries()]

    return task.slot.filled(compute)


def _sensors(task: Task) -> list[Record]:
    """The first that fits is taken: seismometers before accelerometers, and the slowest rate first."""
    records = [record for record in sort_into_records(task.stretch.traces(), REACH) if record.sensor != "other"]
    if not records:
        raise InputError("no seismometer has samples while the waves pass; give a longer record")
    return sorted(records, key=lambda record: (record.sensor != "seismometer", record.traces[0].stats.sampling_rate))


def _described(task: Task, path: Path, arrivals: Arrivals) -> list[Any]:
    fit, column = best_fit(path, arrivals)
    fitting, model, found = fit.fitting, fit.model, fit.fitting.constraints(fit.model)
    if not found.errors.size:
        raise UnfitError("misfit: the fit is too loose to constrain anything")
    matrix, values = path.equations(column, fitting, model, found)
    start = replace(
        path.fitting(Column(path.earths.backgrounds[fit.background]), np.zeros(SIZE)), windows=fitting.windows
    )
    sizes = np.hstack(start.predicted(np.zeros((1, SIZE))))
    before = np.eye(SIZE)[GAIN] * np.log(len(fitting.windows) / (sizes**2).sum()) / (2 * GAIN_SPREAD)
    covariance = fitting.covariance(model)
    row = _row(path, fit, covariance) | {"misfit_before": _misfit(start, before), "constraints": values.size}
    errors = np.sqrt(np.einsum("ci,ij,cj->c", found.directions, covariance[:EARTHLY, :EARTHLY], found.directions))
    constraints = [
        {"number": n + 1, "value": values[n] * error, "error": error, "posterior_sd": errors[n]}
        for n, error in enumerate(found.errors)
    ]
    if _matches(task.row, task.config.sample):
        seed = np.random.SeedSequence([task.config.seed, int(digest(task.row["event"], task.row["station"])[:8], 16)])
        draws, row["sampling"] = sampled(fitting, model, covariance, path.settings.max_gain, seed)
        along = (draws[:, :EARTHLY] - model[:EARTHLY]) @ found.directions.T / errors
        for own, ratio, shift in zip(constraints, along.std(axis=0), along.mean(axis=0), strict=True):
            own |= {"sampled_ratio": ratio, "sampled_shift": shift}
    traces = [
        [path.record.time[window.rows].tolist(), *(shown(window, each) for each in (window.data, first[0], last[0]))]
        for window, first, last in zip(
            fitting.windows, start.predicted(before[None]), fitting.predicted(model[None]), strict=True
        )
    ]
    windows = [[window.kind, window.band, window.span] for window in fitting.windows]
    return [
        row,
        fit.background,
        windows,
        model[EARTHLY:].tolist(),
        matrix.tolist(),
        values.tolist(),
        constraints,
        traces,
    ]


def _misfit(fitting: Fitting, model: Floats) -> float:
    return float(np.average(fitting.misfits(model[None])[0], weights=[window.count for window in fitting.windows]))


def shown(window: Window, trace: Floats) -> list[float]:
    """Tapered, without the envelope's weights, and over the record's peak."""
    unweighted = np.divide(window.taper, window.weights, out=np.zeros(trace.size), where=window.weights > 0)
    return list(np.round(trace * unweighted / np.abs(window.data * unweighted).max(), 3).tolist())


def _row(path: Path, fit: Fit, covariance: Floats) -> Row:
    column, spread = (
        Column.of(path.earths.backgrounds[fit.background], fit.model),
        SPREADS * np.sqrt(np.diag(covariance)[:EARTHLY]),
    )
    row: Row = {
        "misfit": _misfit(fit.fitting, fit.model),
        "gain": fit.gain,
        "time_shift": fit.model[EARTHLY] * path.settings.time_error,
    }
    row |= {
        f"{kind}_{end}": corner
        for kind, band in fit.bands.items()
        for end, corner in zip(("low", "high"), band, strict=True)
    }
    row["remark"] = "it fits as well upside down, so its cycle is unsure" * fit.doubtful
    row |= {"moho": moho_of(column.plain), "moho_sd": spread[-1]}
    for depth in SHOWN:
        row[f"dvs_{depth}"] = 100 * np.interp(depth, middles_of(column.plain), column.over(path.earths.reference) - 1)
        row[f"dvs_{depth}_sd"] = 100 * np.interp(depth, KNOTS[:-1], spread[:-1])
    return row


def through_model(given: tuple[Fitted, Floats]) -> tuple[float, list[list[float]]]:
    """The misfit and the synthetics of the 3-D model's mean along a path. Only the source and the sensor are refitted."""
    fitted, mean = given
    path = fitted.task.path(fitted.samples)
    windows = [Window.of(path.record, kind, tuple(band), tuple(span)) for kind, band, span in fitted.windows]
    fitting = replace(
        path.fitting(path.through(path.earths.backgrounds[fitted.background], mean), np.zeros(SIZE)), windows=windows
    )
    model = fitting.fitted(np.append(np.zeros(EARTHLY), fitted.others), earthly=False)
    return _misfit(fitting, model), [
        shown(w, each[0]) for w, each in zip(windows, fitting.predicted(model[None]), strict=True)
    ]
