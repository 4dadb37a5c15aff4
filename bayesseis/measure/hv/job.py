"""`measure hv`: earthquakes' records in, each station's curve of H/V out."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesseis.errors import InputError, require
from bayesseis.io.notes import Notes, counted
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import NO_VALUES, Kept, Slot
from bayesseis.measure.calls import MOST_TOLD, WHY_COLUMNS, Running, accepts, as_table, on_first_rank, settled, told
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.hv.ratios import HVRecipe, measure
from bayesseis.measure.index import REACH, Stretch, index, stored_as, stretches
from bayesseis.measure.records import Row, sort_into_records
from bayesseis.measure.sources import Supplied, find_sources, skipping

_COLUMNS = {"station": None, "lat": 4, "lon": 4, "period": None, "hv": 4, "sigma": 4, "count": 0}
_RECORD_COLUMNS = {"station": None, "event": None, "distance": 0, "back_azimuth": 1, "period": None, "hv": 4}
_RECORD_COLUMNS |= {"snr": 1, "correlation": 3, **WHY_COLUMNS}
_DURATION = 2400.0  # s after an origin in which a record of it must start
_SCATTER, _PRIOR_EVENTS = 0.12, 2.0  # of ln H/V between earthquakes, which counts as so many beside their own


@accepts(HVRecipe, Supplied, Running, without=("load",))
def hv(files: Any, **settings: Any) -> pd.DataFrame:
    """H/V of earthquakes' Rayleigh waves at `periods`. This is not the H/V spectral ratio of noise.

    `help(bayesseis.measure)` explains the arguments.

    Returns
    -------
    A DataFrame of each station's median ratio and its error, as the key `hv` takes it. `attrs["records"]` has each
    record's ratios, and why any were rejected.

    Examples
    --------
    >>> import obspy
    >>> crust = bs.LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
    >>> sac, stream = {"stla": 18, "stlo": 5, "evla": 0, "evlo": 5, "evdp": 8, "o": 0, "b": 0}, obspy.Stream()
    >>> for part in "ZRT":
    ...     wave = bs.seismogram(crust, range(1800), [0, 1e17, -1e17, 0, 0, 1e17], 8, 2000, 0, component=part, count=1)
    ...     stream += obspy.Trace(wave, {"station": "A", "channel": f"LH{part}", "sac": sac})
    >>> measured = bs.measure.hv(stream, periods=[25], quiet=True)["hv"]
    >>> bool(abs(measured[0] - bs.ellipticity(crust, [25])[0]) < 0.02)
    True
    """
    return on_first_rank(_lead, settings | {"files": files}, pd.DataFrame())


def _lead(pool: Pool, settings: dict[str, Any]) -> pd.DataFrame:
    require({"no periods were given; give them in s, as in periods=[10, 15, 20]": settings.get("periods") is not None})
    recipe, running, notes, tasks = settled(HVRecipe, settings), settled(Running, settings), Notes(), []
    with running.job(pool) as job:
        sources = find_sources(settled(Supplied, settings), running.out)
        for stretch in stretches(index(job, sources), sources, _DURATION):
            metadata = sources.of_station(stretch.station)
            if stretch.event:
                metadata = replace(metadata, events=[stretch.event])
                stretch = stretch._replace(start=stretch.start - 1000, end=stretch.start + 3e4)
            name = stored_as("hv", stretch.station, stretch.start, stretch.sources[0].name)
            tasks.append((job.slot(name, stretch.fingerprint(sources.stamps, recipe)), stretch, metadata))
        results = job.map("filtering", partial(_measured, recipe), tasks, 20)
        for result in results:
            notes.extend(result["notes"])
        skipped = sources.skipped + [reason for result in results for reason in result["skipped"]]
        records = [row for result in results for row in result["rows"]]
        running.write("records.csv", _RECORD_COLUMNS, [*records, *({"reason": reason} for reason in skipped)])
        reasons = Counter(row["reason"] for row in records)
        passed, lines = reasons.pop("", 0), [f"  {count} rejected: {why}" for why, count in reasons.most_common()]
        if not passed:
            raise InputError("\n".join(["no H/V was measured", *lines, *skipped[:MOST_TOLD]]))
        running.write("hv.csv", _COLUMNS, curves := list(_curves(records)))
        stations, where = counted(len({row["station"] for row in curves}), "station"), f"; see hv.csv in {running.out}"
        lines.insert(0, f"{passed} of {len(records)} ratios pass, at {stations}{where * bool(running.out)}.")
        table = as_table(_COLUMNS, curves)
        return told(table, job.reporter, notes, skipped, lines, records=as_table(_RECORD_COLUMNS, records))


def _measured(recipe: HVRecipe, task: tuple[Slot, Stretch, Metadata]) -> Any:
    return task[0].filled(partial(_compute, recipe, *task[1:]))[1]


def _compute(recipe: HVRecipe, stretch: Stretch, metadata: Metadata) -> Kept:
    """Of a station's sensors, the first that works is enough."""
    notes, skipped, records, rows = Notes(), list[str](), [], dict[str, list[Row]]()
    with skipping(skipped, stretch.sources[0].name):
        records = sort_into_records(stretch.traces(), REACH)
    for record in sorted(records, key=lambda each: each.sensor != "seismometer"):
        with skipping(skipped, record.files):
            if record.sensor != "other":
                found = measure(record, metadata, recipe, notes)
                rows.setdefault(found[0]["event"], [row | {"file": record.files} for row in found])
    return NO_VALUES, {
        "rows": [row for own in rows.values() for row in own],
        "skipped": skipped,
        "notes": notes.entries(),
    }


def _curves(records: Sequence[Row]) -> Iterator[Row]:
    groups = defaultdict[tuple[str, float], dict[str, Row]](dict)
    for row in records:
        if not row["reason"]:
            groups[row["station"], row["period"]].setdefault(row["event"], row)
    for _, events in sorted(groups.items()):
        logs = np.log([row["hv"] for row in events.values()])
        spread, freedom = 1.48 * np.median(np.abs(logs - np.median(logs))), logs.size - 1
        variance = (freedom * spread**2 + _PRIOR_EVENTS * _SCATTER**2) / (freedom + _PRIOR_EVENTS)
        ratio, error = np.exp(np.median(logs)), np.sqrt(variance / logs.size) * (1.25 if logs.size > 2 else 1.0)
        yield next(iter(events.values())) | {"hv": float(ratio), "sigma": float(ratio * error), "count": logs.size}
