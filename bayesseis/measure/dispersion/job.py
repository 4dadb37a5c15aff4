"""`measure dispersion`: correlations and earthquakes' records in, a table of paths out."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.observations import Wave
from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.files import open_input
from bayesseis.io.notes import Notes, counted
from bayesseis.io.recordings.obspy_formats import read_waveforms
from bayesseis.io.storage import replacing
from bayesseis.io.tables.writing import print_rounded, write_rounded
from bayesseis.jobs.batch import NO_VALUES, Outcome, Slot, open_batch
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Pool
from bayesseis.measure.dispersion.arrivals import Facts, is_correlation, of_correlation, of_earthquake
from bayesseis.measure.dispersion.picks import Arrival, DispersionRecipe, measure
from bayesseis.measure.dispersion.reference_curve import ReferenceCurve, continental, of_model, own_spread
from bayesseis.measure.dispersion.reference_file import read_reference
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.index import REACH, Stretch, index, stretches
from bayesseis.measure.records import sort_into_records
from bayesseis.measure.sources import Given, PathLike, TraceSource, find_sources, skipping
from bayesseis.results.store.destinations import checked_output

_COLUMNS = {"lat1": 5, "lon1": 5, "lat2": 5, "lon2": 5, "wave": None, "type": None, "mode": None, "period": None}
_COLUMNS |= {"velocity": 5, "sigma": 6, "snr": 1, "distance": 3, "component": None, "station1": None, "station2": None}
_DURATION = 2400.0  # s after an origin in which a record of it must start
_WAVES: tuple[Wave, ...] = ("rayleigh", "love")


@dataclass(frozen=True)
class _Method:
    recipe: DispersionRecipe
    references: dict[Wave, ReferenceCurve]
    figures: Path | None


@dataclass(frozen=True)
class _Filtering:
    slot: Slot
    method: _Method
    subject: TraceSource | Stretch
    metadata: Metadata | None = None


def measure_dispersion(
    pool: Pool,
    given: Given,
    recipe: DispersionRecipe,
    reference: PathLike | None,
    out: Path | None,
    figures: Path | None,
    stream: TextIO,
) -> Outcome:
    """The table goes to `stream`, unless there is a folder for it."""
    notes, results = Notes(), []
    method = _Method(recipe, _references(reference, recipe, notes), figures and checked_output(figures, folder=True))
    common = digest(recipe, method.references, str(figures))
    with open_batch(pool, out) as batch:
        sources = find_sources(given, out)
        if recipe.source != "earthquake" and (recipe.source or sources.metadata.events is None):
            files = sources.seismograms
            slots = [batch.slot(_stored_as(file.name), digest(common, file)) for file in files]
            results = batch.map(
                "filtering",
                _measured,
                [_Filtering(*t) for t in zip(slots, [method] * len(files), files, strict=True)],
                50,
            )
            sources.seismograms = [file for file, result in zip(files, results, strict=True) if result is None]
        tasks = []
        for stretch in stretches(index(batch, sources), sources, _DURATION):
            metadata = sources.of_station(stretch.station)
            if stretch.event:
                metadata, stretch = (
                    replace(metadata, events=[stretch.event]),
                    stretch._replace(start=stretch.start - 1000, end=stretch.start + 3e4),
                )
            slot = batch.slot(
                _stored_as(stretch.station, stretch.start, stretch.sources[0].name),
                stretch.fingerprint(common, sources.stamps),
            )
            tasks.append(_Filtering(slot, method, stretch, metadata))
        results = [result for result in (*results, *batch.map("filtering", _measured, tasks, 20)) if result is not None]
        skipped = sources.skipped + [reason for result in results for reason in result["skipped"]]
        for result in results:
            notes.extend(result["notes"])
        paths = [path for result in results for path in result["paths"]]
        reasons = Counter(_kind_of(point[-1]) for _, points in paths for point in points)
        if out:
            unread = [{"reason": reason} for reason in skipped]
            write_rounded(
                out / "rejected.csv", _COLUMNS | {"file": None, "reason": None}, [*_rows(paths, kept=False), *unread]
            )
        if not paths:
            raise InputError("\n".join(skipped[:20]) or "there are no seismograms; give their files or folder")
        if out:
            write_rounded(out / "paths.csv", _COLUMNS, _rows(paths, kept=True))
        else:
            print_rounded(stream, _COLUMNS, _rows(paths, kept=True))
    passed = reasons.pop("", 0)
    lines = [
        f"{passed} of {passed + reasons.total()} velocities pass, on {counted(len(paths), 'trace')}"
        + (f"; see paths.csv in {out}." if out else ".")
    ]
    lines += [f"  {count} rejected: {reason}" for reason, count in reasons.most_common()]
    return Outcome(lines, list(notes.sentences()), skipped)


def _stored_as(*key: object) -> str:
    name = digest(*key)
    return f"dispersion/{name[:2]}/{name[2:24]}"


def _kind_of(reason: str) -> str:
    if reason.startswith("the path spans"):
        return "too few wavelengths (--min-wavelengths)"
    return "too much noise (--min-snr)" if reason.startswith("signal-to-noise") else reason


def _rows(paths: list[Any], *, kept: bool) -> Iterator[dict[str, Any]]:
    for facts, points in paths:
        for point in points:
            if (not point[-1]) == kept:
                yield facts | dict(zip(("type", "period", "velocity", "sigma", "snr", "reason"), point, strict=True))


def _references(path: PathLike | None, recipe: DispersionRecipe, notes: Notes) -> dict[Wave, ReferenceCurve]:
    found: dict[Wave, ReferenceCurve | None] = {}
    if path is not None:
        given = read_reference(open_input(path), recipe.wave, notes)
        if isinstance(given, LayeredModel):
            found = {wave: of_model(given, wave) for wave in _WAVES}
        else:
            for curve in given:
                period, first = np.unique(curve.period, return_index=True)
                found[curve.wave] = ReferenceCurve(period, curve.velocity[first], own_spread(period))
        for wave in (wave for wave in _WAVES if not found.get(wave) and recipe.wave in (None, wave)):
            notes.add(f"no {wave.capitalize()} phase velocity, so any such wave gets the default", os.fspath(path))
    return {wave: found.get(wave) or continental(wave) for wave in _WAVES}


def _measured(task: _Filtering) -> Any:
    """None if the file is no correlation."""
    found, figures = task.slot.filled(lambda: _compute(task))[1], task.method.figures
    if figures and found and not all((figures / name).exists() for name in found["figures"]):
        return _compute(task)[1]
    return found


def _compute(task: _Filtering) -> tuple[Floats, Any]:
    notes, subject, recipe = Notes(), task.subject, task.method.recipe
    result: dict[str, Any] = {"paths": [], "skipped": [], "figures": []}
    if isinstance(subject, TraceSource):
        with skipping(result["skipped"], subject.name):
            traces = read_waveforms(open_input(subject.name))
            if not recipe.source and not is_correlation(traces[0]):
                return NO_VALUES, None
            _add(result, *of_correlation(traces[0], recipe, notes), subject.name, task.method)
    else:
        records = []
        with skipping(result["skipped"], subject.sources[0].name):
            records = sort_into_records(subject.traces(), REACH)
        # Of a station's sensors the first that works is enough, and the slowest are the quickest.
        done = set()
        for record in sorted(
            records,
            key=lambda record: (
                record.sensor != "seismometer",
                record.traces[0].stats.delta > min(recipe.periods) / 4,
                -record.traces[0].stats.delta,
            ),
        ):
            with skipping(result["skipped"], record.files):
                for facts, arrival in of_earthquake(record, task.metadata or Metadata(), recipe, notes):
                    if (key := (facts["station1"], facts["lat1"], arrival.wave)) not in done:
                        _add(result, facts, arrival, record.files, task.method)
                        done.add(key)
    return NO_VALUES, result | {"notes": notes.entries()}


def _add(result: dict[str, Any], facts: Facts, arrival: Arrival, files: str, method: _Method) -> None:
    reference = method.references[arrival.wave]
    try:
        with np.errstate(all="ignore"):
            found = measure(arrival, method.recipe, reference)
    except InputError as error:
        raise InputError(f"{files}: {error}") from None
    result["paths"].append([facts | {"wave": arrival.wave, "mode": 0, "file": files}, found.points])
    if method.figures:
        from bayesseis.measure.dispersion.figure import plot_dispersion

        title = f"{facts['station1']} to {facts['station2']}, {facts['component']}"
        stem = (
            f"{facts['station1']}_{facts['station2']}_{facts['component']}"
            if arrival.source == "earthquake"
            else Path(files).name
        )
        result["figures"].append(f"{file_stem(stem.removesuffix('.sac').removesuffix('.SAC'))[:200]}.png")
        with replacing(method.figures / result["figures"][-1]) as temporary:
            plot_dispersion(title, arrival, found, reference, temporary)
