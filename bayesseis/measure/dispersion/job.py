"""`measure dispersion`: correlations and earthquakes' records in, a table of paths out."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesseis.data.observations import Wave
from bayesseis.errors import InputError, require
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted
from bayesseis.io.storage import is_whole_png
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import NO_VALUES, Kept, Slot
from bayesseis.measure.calls import MOST_TOLD, WHY_COLUMNS, Running, accepts, as_table, on_first_rank, settled, told
from bayesseis.measure.dispersion.arrivals import is_correlation, of_correlation, of_earthquake
from bayesseis.measure.dispersion.figure import plot_dispersion
from bayesseis.measure.dispersion.picks import Arrival, DispersionRecipe, measure
from bayesseis.measure.dispersion.reference_curve import ReferenceCurve, references
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.index import REACH, Stretch, index, stored_as, stretches
from bayesseis.measure.records import Record, Row, sort_into_records
from bayesseis.measure.sources import (
    HeldTrace,
    PathLike,
    Recordings,
    Supplied,
    TraceSource,
    find_sources,
    skipping,
)
from bayesseis.results.store.destinations import checked_output

COLUMNS = {"lat1": 5, "lon1": 5, "lat2": 5, "lon2": 5, "wave": None, "type": None, "mode": None, "period": None}
COLUMNS |= {"velocity": 5, "sigma": 6, "snr": 1, "distance": 3, "component": None, "station1": None, "station2": None}
_DURATION = 2400.0  # s after an origin in which a record of it must start


@dataclass(frozen=True)
class _Method:
    recipe: DispersionRecipe
    references: dict[Wave, ReferenceCurve]
    figures: Path | None


@accepts(DispersionRecipe, Supplied, Running, without=("load",))
def dispersion(
    files: Any, *, reference: Any = None, figures: PathLike | None = None, rejected: bool = False, **settings: Any
) -> pd.DataFrame:
    """Group and phase velocity at `periods`, of correlations or earthquakes' records.

    `reference` settles the cycle: phase velocities as a DataFrame or a file, or a `LayeredModel`.
    `help(bayesseis.measure)` explains the arguments.

    Returns
    -------
    A DataFrame of paths, with `velocity` and `sigma` in km/s. With `rejected` it also has those that fail, with a
    `reason`.

    Examples
    --------
    >>> folder = bs.example("recordings", "recordings").parent
    >>> correlations = bs.measure.noise([folder / "continuous/*S0[01]*", folder / "stations.xml"], quiet=True)
    >>> paths = bs.measure.dispersion(correlations, periods=[6, 8], quiet=True)
    >>> sorted(set(paths["wave"]))
    ['love', 'rayleigh']
    """
    own = {"files": files, "reference": reference, "figures": figures, "rejected": rejected}
    return on_first_rank(_lead, settings | own, pd.DataFrame())


def _lead(pool: Pool, settings: dict[str, Any]) -> pd.DataFrame:
    require({"no periods were given; give them in s, as in periods=[10, 15, 20]": settings.get("periods") is not None})
    recipe, running, notes = settled(DispersionRecipe, settings), settled(Running, settings), Notes()
    figures = checked_output(settings["figures"], folder=True) if settings["figures"] else None
    method, out = _Method(recipe, references(settings["reference"], recipe.wave, notes), figures), running.out
    with running.job(pool) as job:
        sources = find_sources(settled(Supplied, settings), out)
        results = _filtered(job, sources, method)
        skipped = sources.skipped + [reason for result in results for reason in result["skipped"]]
        for result in results:
            notes.extend(result["notes"])
        paths, wider = [path for result in results for path in result["paths"]], COLUMNS | WHY_COLUMNS
        running.write("rejected.csv", wider, chain(_rows(paths, False), ({"reason": reason} for reason in skipped)))
        if not paths:
            raise InputError("\n".join(skipped[:MOST_TOLD]) or "there are no seismograms; give their files or folder")
        running.write("paths.csv", COLUMNS, _rows(paths, True))
        reasons = Counter(_kind_of(point[-1]) for _, points in paths for point in points)
        passed, where = reasons.pop("", 0), f"; see paths.csv in {out}." if out else "."
        lines = [f"{passed} of {passed + reasons.total()} velocities pass, on {counted(len(paths), 'trace')}{where}"]
        lines += [f"  {count} rejected: {reason}" for reason, count in reasons.most_common()]
        shown = (wider, _rows(paths, True, False)) if settings["rejected"] else (COLUMNS, _rows(paths, True))
        return told(as_table(*shown), job.reporter, notes, skipped, lines)


def _filtered(job: Job, sources: Recordings, method: _Method) -> list[Any]:
    """Each file is tried as a correlation, and the rest as earthquakes' records."""
    recipe, work, results = method.recipe, partial(_measured, method), []
    tasks: list[tuple[Slot, TraceSource | Stretch, Metadata]]
    common = digest(recipe, method.references, str(method.figures), *filter(None, [recipe.source]))
    if recipe.source != "earthquake" and (recipe.source or sources.metadata.events is None):
        files = sources.seismograms
        tasks = [(job.slot(stored_as("dispersion", f.name), digest(common, f)), f, Metadata()) for f in files]
        results = job.map("filtering", work, tasks, 50)
        sources.seismograms = [file for file, result in zip(files, results, strict=True) if result is None]
    tasks = []
    for stretch in stretches(index(job, sources), sources, _DURATION):
        metadata = sources.of_station(stretch.station)
        if stretch.event:
            metadata = replace(metadata, events=[stretch.event])
            stretch = stretch._replace(start=stretch.start - 1000, end=stretch.start + 3e4)
        name = stored_as("dispersion", stretch.station, stretch.start, stretch.sources[0].name)
        tasks.append((job.slot(name, stretch.fingerprint(common, sources.stamps)), stretch, metadata))
    return [result for result in (*results, *job.map("filtering", work, tasks, 20)) if result is not None]


def _kind_of(reason: str) -> str:
    if reason.startswith("the path spans"):
        return "too few wavelengths (--min-wavelengths)"
    return "too much noise (--min-snr)" if reason.startswith("signal-to-noise") else reason


def _rows(paths: list[Any], *kept: bool) -> Iterator[dict[str, Any]]:
    for facts, points in paths:
        for point in points:
            if (not point[-1]) in kept:
                yield facts | dict(zip(("type", "period", "velocity", "sigma", "snr", "reason"), point, strict=True))


def _measured(method: _Method, task: tuple[Slot, TraceSource | Stretch, Metadata]) -> Any:
    """None if the file is no correlation."""
    compute = partial(_compute, method, *task[1:])
    found = task[0].filled(compute)[1]
    if method.figures and found and not all(is_whole_png(method.figures / name) for name in found["figures"]):
        return compute()[1]
    return found


def _compute(method: _Method, subject: TraceSource | Stretch, metadata: Metadata) -> Kept:
    notes, recipe = Notes(), method.recipe
    result: dict[str, Any] = {"paths": [], "skipped": [], "figures": []}
    if isinstance(subject, TraceSource):
        with skipping(result["skipped"], subject.name):
            traces = subject.read()
            if not recipe.source and not is_correlation(traces[0]):
                return NO_VALUES, None
            if isinstance(subject, HeldTrace) and len(traces) > 1:
                raise Record(traces).error("the correlation has masked samples; make it again")
            _add(result, *of_correlation(traces[0], recipe, notes), subject.name, method)
    else:
        records = []
        with skipping(result["skipped"], subject.sources[0].name):
            records = sort_into_records(subject.traces(), REACH)
        # Of a station's sensors the first that works is enough, and the slowest are the quickest.
        done, coarsest = set(), min(recipe.periods) / 4
        steps = {record: record.traces[0].stats.delta for record in records}
        for record in sorted(records, key=lambda r: (r.sensor != "seismometer", steps[r] > coarsest, -steps[r])):
            with skipping(result["skipped"], record.files):
                for facts, arrival in of_earthquake(record, metadata, recipe, notes):
                    if (key := (facts["station1"], facts["lat1"], arrival.wave)) not in done:
                        _add(result, facts, arrival, record.files, method)
                        done.add(key)
    return NO_VALUES, result | {"notes": notes.entries()}


def _add(result: dict[str, Any], facts: Row, arrival: Arrival, files: str, method: _Method) -> None:
    reference = method.references[arrival.wave]
    try:
        with np.errstate(all="ignore"):
            found = measure(arrival, method.recipe, reference)
    except InputError as error:
        raise InputError(f"{files}: {error}") from None
    result["paths"].append([facts | {"wave": arrival.wave, "mode": 0, "file": files}, found.points])
    if method.figures:
        title = f"{facts['station1']} to {facts['station2']}, {facts['component']}"
        named = "{station1}_{station2}_{component}".format_map(facts)
        stem = named if arrival.source == "earthquake" else Path(files).name
        stem = stem.removesuffix(".sac").removesuffix(".SAC")
        stem += f"_{facts['component']}" * (facts["component"] != "ZZ" and facts["component"] not in stem)
        result["figures"].append(f"{file_stem(stem)[:200]}.png")
        plot_dispersion(title, arrival, found, reference, method.figures / result["figures"][-1])
