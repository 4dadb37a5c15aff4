"""`bayesseis envelopes`: the forward test of Guo's thesis (section 5.3.3), a model against local earthquakes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE
from bayesseis.earth.model import LayeredModel, as_batch
from bayesseis.errors import InputError
from bayesseis.forward.envelopes import transverse_envelopes
from bayesseis.forward.mode_sum import cosine_taper
from bayesseis.io.files import open_input
from bayesseis.io.models.layered import read_model
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.recordings.obspy_formats import read_waveforms
from bayesseis.io.storage import replacing
from bayesseis.jobs.batch import Outcome
from bayesseis.measure.components import rotation
from bayesseis.measure.cutting import cut
from bayesseis.measure.envelopes.figure import plot_envelopes
from bayesseis.measure.geometry import Geometry, Metadata, geometries
from bayesseis.measure.records import Record, sort_into_records
from bayesseis.measure.sources import Given, Recordings, find_sources, skipping
from bayesseis.results.export.model96 import cell_model
from bayesseis.results.opening import open_run
from bayesseis.results.store.destinations import checked_output
from bayesseis.results.volume import Volume

_FARTHEST = 1500.0  # km, to which the Earth is taken as flat
_USUAL = (5.0, 60.0)  # km
_CYCLES = 70.0  # of the highest frequency in the time shown, by default
_PREDICTED = 24  # traces


@dataclass(frozen=True)
class EnvelopeSettings:
    cell: str | None = None
    depth: float | None = None
    depths: tuple[float, float] = (-10.0, 800.0)
    distance: tuple[float, float] | None = None
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        (near, far), (low, high) = self.distance or _USUAL, self.band or (1, 2)
        rules = (
            (0 <= (self.depth or 0) <= 700, "--depth takes km from 0 to 700"),
            (self.depths[0] <= self.depths[1], "--depths takes km, the lesser first"),
            (0 <= near < far <= _FARTHEST, f"--distance takes km up to {_FARTHEST:g}, the lesser first"),
            (0 < low < high <= 50, "--band takes Hz, the lower first"),
        )
        if rule := next((rule for holds, rule in rules if not holds), None):
            raise InputError(f"{rule}; correct it")


def record_section(source: str, given: Given, settings: EnvelopeSettings, out: str) -> Outcome:
    (model, name), notes, path = _model(source, settings.cell), Notes(), checked_output(out)
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--out is {out}; end it in .png, .pdf or .svg")
    sources = find_sources(given, None)
    found = _records(sources, settings, notes)
    apart = np.array([DEGREE * (geometry.distance or 0) for _, geometry in found])
    near, far = settings.distance or ((0.9 * apart.min(), 1.05 * apart.max()) if found else _USUAL)
    end = float(np.hypot(far, max([settings.depth or 0, *(own.event.depth or 0 for _, own in found)]))) / 2.4 + 6
    highest = min(_CYCLES / end, 4.0, *(0.35 * record.traces[0].stats.sampling_rate for record, _ in found))
    band = settings.band or (float(f"{highest / 5:.2g}"), float(f"{highest:.2g}"))
    time, observed, depths = np.arange(0, end, 0.15 / band[1]), [], []
    for (record, geometry), distance in zip(found, apart, strict=True):
        with skipping(sources.skipped, record.files):
            observed.append((distance, _envelope(record, sources.metadata, geometry, time, band, notes)))
            depths += [] if geometry.event.depth is None else [max(geometry.event.depth, 0.0)]
    if given.files and not observed:
        raise InputError(
            "\n".join(["no record can be shown:", *(sources.skipped[:10] or ["there are no seismograms"])])
        )
    if settings.depth is None and not depths:
        raise InputError("no earthquake gives the source's depth; give --depth")
    depth = float(np.median(depths)) if settings.depth is None else settings.depth
    if depths and np.ptp([depth, *depths]) > 3 + 0.1 * depth:
        notes.add(
            f"the earthquakes are {min(depths):g} to {max(depths):g} km deep; give --depths to compare like with like"
        )
    distances = np.linspace(max(near, far / 50), far, _PREDICTED)
    predicted = transverse_envelopes(as_batch(model).tables[0], depth, distances, time, band)
    titles = f"observed: {counted(len(observed), 'record')}", f"predicted: {name}, source at {depth:g} km"
    figure = plot_envelopes(time, observed, list(zip(distances, predicted, strict=True)), titles, band)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=130)
    line = f"Wrote {out}: {counted(len(observed), 'record')} at {band[0]:g} to {band[1]:g} Hz."
    return Outcome(notes=list(notes.sentences()), skipped=sources.skipped, result=[line])


def _model(source: str, cell: str | None) -> tuple[LayeredModel, str]:
    if not (path := Path(source).expanduser()).is_dir():
        if cell:
            raise InputError(f"{source} is not the folder of a run; leave out --cell")
        return read_model(path), path.name
    if isinstance(run := open_run(path), Volume):
        raise InputError(
            f"{source} is a model of the mantle, and local waves see the crust; give a run or a model file"
        )
    names = run.summary["cell"].tolist()
    if cell not in names and (cell or len(names) > 1):
        raise InputError(f"give --cell one of the cells of {source}: {some(names, 10)}")
    return cell_model(run, cell or names[0]), cell or names[0]


def _records(sources: Recordings, settings: EnvelopeSettings, notes: Notes) -> list[tuple[Record, Geometry]]:
    traces, found, (near, far) = [], [], settings.distance or (0.0, _FARTHEST)
    for each in sources.seismograms:
        with skipping(sources.skipped, each.name):
            traces += read_waveforms(open_input(each.name))
    for record in (record for record in sort_into_records(traces) if record.sensor != "other"):
        with skipping(sources.skipped, record.files):
            for geometry in geometries(record, sources.metadata, notes):
                if geometry.event.time is None or geometry.distance is None:
                    raise record.error(
                        "the origin's time or distance is unknown; set O and the coordinates, or give --event"
                    )
                if geometry.event.time + DEGREE * geometry.distance / 2 < record.start:
                    continue  # an earlier earthquake of the catalogue
                depth = settings.depths[0] if geometry.event.depth is None else geometry.event.depth
                if near <= DEGREE * geometry.distance <= far and settings.depths[0] <= depth <= settings.depths[1]:
                    found.append((record, geometry))
                else:
                    sources.skipped.append(
                        f"{record.files}: {DEGREE * geometry.distance:.0f} km away, {depth:g} km deep: out of range"
                    )
    return found


def _envelope(
    record: Record, metadata: Metadata, geometry: Geometry, time: Floats, band: tuple[float, float], notes: Notes
) -> Floats:
    weights, step = rotation(record, metadata, geometry.back_azimuth or 0.0, notes), time[1]
    apart = float(np.hypot(DEGREE * (geometry.distance or 0), geometry.event.depth or 0))
    if "T" not in weights:
        raise record.error("the transverse cannot be made of these components; give both horizontals")
    if band[1] >= 0.5 * (rate := record.traces[0].stats.sampling_rate):
        raise record.error(f"{band[1]:g} Hz is past the Nyquist frequency, {rate / 2:g}; lower --band")
    spans = (apart / 5, apart / 2.8 + 3), (-10 / band[0], time[-1] + 10 / band[0])
    found = cut(record, metadata, {"T": weights["T"]}, geometry.event.time, spans, (step, 0.5 * band[0]), notes)
    size = fft.next_fast_len(2 * found.time.size)
    spectrum = fft.rfft(found.motion["T"], size) * cosine_taper(fft.rfftfreq(size, step), band)
    return np.interp(time, found.time, np.abs(fft.ifft(spectrum, size))[: found.time.size], np.nan, np.nan)
