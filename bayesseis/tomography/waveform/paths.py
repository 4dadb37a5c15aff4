"""All paths: each is read, fitted and turned into constraints on a worker, and kept so that the job can resume."""

from collections.abc import Iterator
from typing import Any

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth
from bayesseis.errors import InputError
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.jobs.batch import NO_VALUES, Batch
from bayesseis.jobs.fingerprint import digest
from bayesseis.measure.geometry import has_place
from bayesseis.measure.index import REACH, Span, index, stretches
from bayesseis.measure.records import Record, RecordError, sort_into_records
from bayesseis.measure.sources import skipping
from bayesseis.tomography.waveform.findings import described
from bayesseis.tomography.waveform.inputs import Inputs
from bayesseis.tomography.waveform.long_period import BEFORE, SETTLING, Arrivals, vertical_displacement
from bayesseis.tomography.waveform.search import UnfitError
from bayesseis.tomography.waveform.tasks import Fitted, Row, Task, matches

_TOGETHER = 5  # paths in a task


def fit_paths(inputs: Inputs, batch: Batch) -> tuple[list[Fitted], list[Row]]:
    """Those that fit, and the rows of those that were dropped."""
    spans, tasks, dropped = index(batch, inputs.sources), list[Task](), list[Row]()
    for each in _planned(inputs, spans, batch):
        tasks += [each] if isinstance(each, Task) else []
        dropped += [] if isinstance(each, Task) else [each]
    for key in ("leave_out", "sample"):
        rows = [*dropped, *(task.row for task in tasks)]
        if idle := [name for name in getattr(inputs.config, key) if not any(matches(row, [name]) for row in rows)]:
            inputs.notes.add(f"{key}: no station, and no event as paths.csv names them, is {some(map(quoted, idle))}")
    tasks.sort(key=lambda task: task.centroid.time)
    if inputs.crust and (partly := sum(task.row["crust_share"] < 0.8 for task in tasks)):
        inputs.notes.add(f"crust misses over a fifth of {counted(partly, 'path')}, whose water and ends may be wrong")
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
        if matches(row, config.leave_out):
            yield row | {"reason": "left out: it is in leave_out"}
            continue
        sites = [site for network in metadata.inventory or () for site in network if site.is_active(stretch.event.time)]
        places = [(site.latitude, site.longitude) for site in sites if has_place(site)]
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
        if inputs.crust:
            row["water"], row["crust_share"] = inputs.crust.water((centroid.lat, centroid.lon), place)
        settings = config.fit, config.units, config.seed, matches(row, config.sample)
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
                    row, *rest = described(task, task.path(motion.samples), arrivals)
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
