"""All paths: each is read, fitted and turned into constraints on a worker, and kept so that the job can resume."""

from collections import defaultdict
from collections.abc import Iterator

from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth
from bayesseis.errors import InputError
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.jobs.job import Job
from bayesseis.jobs.store import NO_VALUES, Kept
from bayesseis.measure.geometry import has_place, newest_first
from bayesseis.measure.index import REACH, Span, index, stored_as, stretches
from bayesseis.measure.records import Record, RecordError, sort_into_records
from bayesseis.measure.sources import skipping
from bayesseis.tomography.waveform.curves import Curve, CurveFit, fit_curve
from bayesseis.tomography.waveform.findings import described
from bayesseis.tomography.waveform.inputs import WaveformInputs
from bayesseis.tomography.waveform.long_period import BEFORE, SETTLING, Arrivals, vertical_displacement
from bayesseis.tomography.waveform.path import Earths
from bayesseis.tomography.waveform.search import UnfitError
from bayesseis.tomography.waveform.tasks import Fitted, PathTask, Row, matches

_TOGETHER, _CURVES = 5, 1000  # in a task: paths of waveforms, and of dispersion


def fit_paths(inputs: WaveformInputs, job: Job) -> tuple[list[Fitted], list[Row]]:
    """Those that fit, and the rows of those that were dropped."""
    planned = list(_planned(inputs, index(job, inputs.sources), job))
    tasks = [each for each in planned if isinstance(each, PathTask)]
    dropped = [each for each in planned if isinstance(each, dict)]
    for key in ("leave_out", "sample"):
        rows = [*dropped, *(task.row for task in tasks)]
        if idle := [name for name in getattr(inputs, key) if not any(matches(row, [name]) for row in rows)]:
            inputs.notes.add(f"{key}: no station, and no event as paths.csv names them, is {some(map(quoted, idle))}")
    tasks.sort(key=lambda task: task.centroid.time)
    if inputs.crust and (partly := sum(task.row["crust_share"] < 0.8 for task in tasks)):
        inputs.notes.add(f"crust misses over a fifth of {counted(partly, 'path')}, whose water and ends may be wrong")
    fitted, names, slots = [], list(inputs.backgrounds), [task.slot for task in tasks]
    found = job.map("fitting paths", _fitted, tasks, 1 if inputs.sample else _TOGETHER, slots)
    for task, (samples, (row, told, *rest)) in zip(tasks, found, strict=True):
        inputs.notes.extend(told)
        if rest:
            fitted.append(Fitted(task, samples, task.row | row | {"background": names[rest[0]]}, *rest))
        else:
            dropped.append(task.row | row)
    return fitted, [*dropped, *({"reason": f"bad file: {reason}"} for reason in inputs.sources.skipped)]


def fit_curves(inputs: WaveformInputs, job: Job) -> list[CurveFit]:
    """Those under one depth of water go together, as they share their backgrounds."""
    groups = defaultdict(list)
    for curve in inputs.curves:
        groups[inputs.water(*map(tuple, curve.ends.reshape(2, 2)))].append(curve)
    tasks = [
        (Earths(inputs.reference, inputs.under_water(depth)), own[first : first + _CURVES])
        for depth, own in groups.items()
        for first in range(0, len(own), _CURVES)
    ]
    found = [fit for part in job.map("fitting dispersion", _curve_fits, tasks) for fit in part if fit] if tasks else []
    if lost := len(inputs.curves) - len(found):
        inputs.notes.add(f"dispersion: {counted(lost, 'path')} left out, as far from every background or too uncertain")
    return found


def _curve_fits(task: tuple[Earths, list[Curve]]) -> list[CurveFit | None]:
    return [fit_curve(curve, task[0]) for curve in task[1]]


def _planned(inputs: WaveformInputs, spans: dict[str, list[Span]], job: Job) -> Iterator[PathTask | Row]:
    sources, units, (least, most) = inputs.sources, inputs.paths.units, inputs.paths.fit.distance
    centroids = dict(zip(map(id, sources.metadata.events or ()), inputs.centroids, strict=True))
    for stretch in stretches(spans, sources, most * DEGREE / 3):
        row: Row = {"event": "", "station": stretch.station, "file": stretch.sources[0].name}
        if stretch.event is None:
            yield row | {"reason": "no earthquake: none with a tensor lies in the record; check the times, in UTC"}
            continue
        centroid, metadata = centroids[id(stretch.event)], sources.of_station(stretch.station, strict=not units)
        row["event"] = centroid.name
        row |= {"event_lat": centroid.lat, "event_lon": centroid.lon, "event_depth": centroid.depth}
        if matches(row, inputs.leave_out):
            yield row | {"reason": "left out: it is in leave_out"}
            continue
        sites = [site for network in metadata.inventory or () for site in network if site.is_active(stretch.event.time)]
        places = [(site.latitude, site.longitude) for site in newest_first(sites) if has_place(site)]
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
        earths = inputs.earths((centroid.lat, centroid.lon), place)
        if inputs.crust:
            row["water"], row["crust_share"] = inputs.crust.water((centroid.lat, centroid.lon), place)
        settings = inputs.paths._replace(sampled=matches(row, inputs.sample))
        mark = stretch.fingerprint(centroid, place, earths, settings, sources.stamps)
        slot = job.slot(stored_as("paths", stretch.station, centroid.name), mark)
        yield PathTask(slot, stretch, metadata, centroid, row, earths, settings)


def _fitted(task: PathTask) -> Kept:
    notes, reasons, band, units = Notes(), list[str](), task.settings.fit.band, task.settings.units
    arrivals = Arrivals.of(task.row["distance"] * DEGREE, task.centroid.depth)
    with skipping(faults := list[str](), task.row["file"]):
        for record in _sensors(task):
            try:
                motion = vertical_displacement(record, task.metadata, task.centroid.time, arrivals, band, units, notes)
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


def _sensors(task: PathTask) -> list[Record]:
    """The first that fits is taken: seismometers before accelerometers, and the slowest rate first."""
    records = [record for record in sort_into_records(task.stretch.traces(), REACH) if record.sensor != "other"]
    if not records:
        raise InputError("no seismometer has samples while the waves pass; give a longer record")
    return sorted(records, key=lambda record: (record.sensor != "seismometer", record.traces[0].stats.sampling_rate))
