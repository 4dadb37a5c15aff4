"""`bayesseis envelopes`: the forward test of Guo's thesis (section 5.3.3), a model against local earthquakes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from obspy import Stream, Trace
from scipy import fft

from bayesseis._style import POSTERIOR
from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE
from bayesseis.earth.model import LayeredModel, as_batch
from bayesseis.errors import InputError, require
from bayesseis.forward.mode_sum import cosine_taper, transverse_envelopes
from bayesseis.io.models.layered import read_model
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.storage import replacing
from bayesseis.jobs.progress import Reporter
from bayesseis.measure.calls import accepts, settled, told
from bayesseis.measure.components import cut, rotation
from bayesseis.measure.geometry import Geometry, Metadata, geometries
from bayesseis.measure.records import Record, sort_into_records
from bayesseis.measure.sources import PathLike, Recordings, Supplied, find_sources, skipping
from bayesseis.report.plate import WIDTH, Plate
from bayesseis.results.export.model96 import cell_model
from bayesseis.results.opening import open_run
from bayesseis.results.run import Run
from bayesseis.results.store.destinations import checked_output
from bayesseis.results.volume import Volume

_FARTHEST = 1500.0  # km, to which the Earth is taken as flat
_USUAL = (5.0, 60.0)  # km
_CYCLES = 70.0  # of the highest frequency in the time shown, by default
_PREDICTED = 24  # traces
Traces = Sequence[tuple[float, Floats]]  # each with its distance


@dataclass(frozen=True)
class EnvelopeSettings:
    cell: str | None = None
    depth: float | None = None
    depths: tuple[float, float] = (-10.0, 800.0)
    distance: tuple[float, float] | None = None
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        (near, far), (low, high) = self.distance or _USUAL, self.band or (1, 2)
        rules = {
            "--depth takes km from 0 to 700": 0 <= (self.depth or 0) <= 700,
            "--depths takes km, the lesser first": self.depths[0] <= self.depths[1],
            f"--distance takes km up to {_FARTHEST:g}, the lesser first": 0 <= near < far <= _FARTHEST,
            "--band takes Hz, the lower first": 0 < low < high <= 50,
        }
        require({f"{rule}; correct it": holds for rule, holds in rules.items()})


@accepts(EnvelopeSettings, Supplied)
def envelopes(
    model: Any, files: Any = None, *, out: PathLike | None = None, quiet: bool = False, **given: Any
) -> Stream:
    """The transverse envelopes of local earthquakes, and then those that a `LayeredModel`, a run or a file predicts.

    `help(bayesseis.measure)` explains the arguments.

    Returns
    -------
    A Stream. Each trace starts at its origin, and has `stats.predicted` and, in km, `stats.sac.dist`. `attrs["figure"]`
    shows them all, and `out` is a file for it.

    Examples
    --------
    >>> crust = bs.LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
    >>> bs.measure.envelopes(crust, depth=8, band=(0.1, 0.5), quiet=True)[0].stats.predicted
    True
    """
    settings, notes = settled(EnvelopeSettings, given), Notes()
    (model, name), path = _model(model, settings.cell), None if out is None else checked_output(out)
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--out is {out}; end it in .png, .pdf or .svg")
    sources = find_sources(settled(Supplied, given | {"files": files}), None)
    found, stream = _records(sources, settings, notes), Stream()
    apart = np.array([DEGREE * (geometry.distance or 0) for _, geometry in found])
    near, far = settings.distance or ((0.9 * apart.min(), 1.05 * apart.max()) if found else _USUAL)
    end = float(np.hypot(far, max([settings.depth or 0, *(own.event.depth or 0 for _, own in found)]))) / 2.4 + 6
    highest = min(_CYCLES / end, 4.0, *(0.35 * record.traces[0].stats.sampling_rate for record, _ in found))
    band = settings.band or (float(f"{highest / 5:.2g}"), float(f"{highest:.2g}"))
    time, observed, depths = np.arange(0, end, 0.15 / band[1]), [], []
    for (record, geometry), distance in zip(found, apart, strict=True):
        with skipping(sources.skipped, record.files):
            observed.append((distance, _envelope(record, sources.metadata, geometry, time, band, notes)))
            header = {key: record.traces[0].stats[key] for key in ("network", "station", "location")}
            stream += _trace(*observed[-1], time, predicted=False, starttime=geometry.event.time, **header)
            depths += [] if geometry.event.depth is None else [max(geometry.event.depth, 0.0)]
    if files is not None and not observed:
        reasons = sources.skipped[:10] or ["there are no seismograms"]
        raise InputError("\n".join(["no record can be shown:", *reasons]))
    if settings.depth is None and not depths:
        raise InputError("no earthquake gives the source's depth; give --depth")
    depth = float(np.median(depths)) if settings.depth is None else settings.depth
    if depths and np.ptp([depth, *depths]) > 3 + 0.1 * depth:
        notes.add(
            f"the earthquakes are {min(depths):g} to {max(depths):g} km deep; give --depths to compare like with like"
        )
    distances = np.linspace(max(near, far / 50), far, _PREDICTED)
    synthetic = transverse_envelopes(as_batch(model).tables[0], depth, distances, time, band)
    predicted = list(zip(distances, synthetic, strict=True))
    stream.extend([_trace(*each, time, predicted=True) for each in predicted])
    titles = f"observed: {counted(len(observed), 'record')}", f"predicted: {name}, source at {depth:g} km"
    figure = _sections(time, observed, predicted, titles, band)
    if path:
        with replacing(path) as temporary:
            figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=130)
    return told(stream, Reporter(quiet=quiet), notes, sources.skipped, (), band=band, figure=figure)


def _trace(distance: float, envelope: Floats, time: Floats, **header: Any) -> Trace:
    return Trace(envelope, header | {"delta": time[1], "channel": "T", "sac": {"dist": float(distance), "b": 0.0}})


def _model(source: Any, cell: str | None) -> tuple[LayeredModel, str]:
    run, subject = source, str(getattr(source, "path", "the model"))
    if isinstance(source, str | os.PathLike):
        subject, path = str(source), Path(source).expanduser()
        run = open_run(path) if path.is_dir() else read_model(path)
    if isinstance(run, LayeredModel):
        require({f"{subject} is not the folder of a run; leave out --cell": not cell})
        return run, Path(subject).name
    if not isinstance(run, Run):
        raise InputError(f"model cannot be of type {type(source).__name__}; give a LayeredModel, a run or a path")
    if isinstance(run, Volume):
        problem = f"{subject} is a model of the mantle, and local waves see the crust"
        raise InputError(f"{problem}; give a run or a model file")
    names = run.summary["cell"].tolist()
    if cell not in names and (cell or len(names) > 1):
        raise InputError(f"give --cell one of the cells of {subject}: {some(names, 10)}")
    return cell_model(run, cell or names[0]), cell or names[0]


def _records(sources: Recordings, settings: EnvelopeSettings, notes: Notes) -> list[tuple[Record, Geometry]]:
    found, (near, far) = [], settings.distance or (0.0, _FARTHEST)
    for record in (record for record in sort_into_records(sources.traces()) if record.sensor != "other"):
        with skipping(sources.skipped, record.files):
            for geometry in geometries(record, sources.metadata, notes):
                event, (top, bottom) = geometry.event, settings.depths
                if event.time is None or geometry.distance is None:
                    mend = "set O and the coordinates, or give --event"
                    raise record.error(f"the origin's time or distance is unknown; {mend}")
                apart, depth = DEGREE * geometry.distance, top if event.depth is None else event.depth
                if event.time + apart / 2 < record.start:
                    continue  # an earlier earthquake of the catalogue
                if near <= apart <= far and top <= depth <= bottom:
                    found.append((record, geometry))
                else:
                    sources.skipped.append(f"{record.files}: {apart:.0f} km away, {depth:g} km deep: out of range")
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


def _sections(
    time: Floats, observed: Traces, predicted: Traces, titles: tuple[str, str], band: tuple[float, float]
) -> Figure:
    """Each trace has its own scale. The predicted peaks are marked in both panels."""
    sections = list(zip((observed, predicted), titles, ("0.2", POSTERIOR), strict=True))[not observed :]
    figure = Plate(figsize=(WIDTH, 6), layout="constrained")
    distances = np.array([distance for distance, _ in predicted])
    panels = figure.subplots(1, len(sections), sharex=True, sharey=True, squeeze=False)[0]
    height = np.ptp(distances) / 14
    for axes, (traces, title, colour) in zip(panels, sections, strict=True):
        for distance, envelope in traces:
            top = distance + height * envelope / max(np.nanmax(envelope), 1e-300)
            axes.fill_between(time, distance, top, color=colour, alpha=0.25, lw=0)
            axes.plot(time, top, color=colour, lw=0.6)
        axes.plot([time[own.argmax()] for _, own in predicted], distances, ".", color=POSTERIOR, ms=4)
        axes.set_title(title, size=10, parse_math=False)
        axes.set(xlim=(0, time[-1]), xlabel="time after the origin (s)")
    panels[0].set_ylabel("distance (km)")
    figure.suptitle("Transverse envelopes at {:g} to {:g} Hz. Dots are the predicted peaks.".format(*band), size=10)
    return figure
