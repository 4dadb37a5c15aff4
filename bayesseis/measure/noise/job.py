"""`measure noise`. A few days at a time are made ready on disk and added to running sums, which are all that is kept.

So neither memory nor disk grows with the number of days, and a job goes on from the last days that it added.
"""

import itertools
import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from bayesseis.earth.geodesy import distance
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.recordings.sac import SacTrace, write_sac
from bayesseis.io.storage import replacing
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.store import NO_VALUES, Slot
from bayesseis.measure.calls import MOST_TOLD, Running, accepts, as_table, as_trace, on_first_rank, settled, told
from bayesseis.measure.geometry import Metadata, newest_first
from bayesseis.measure.index import Span, Stretch, index
from bayesseis.measure.noise.correlation import COMPONENTS, DAY, NoiseRecipe, correlate, window_spectra
from bayesseis.measure.noise.day import prepare_day
from bayesseis.measure.sources import Recordings, Supplied, TraceSource, find_sources, skipping

Days = dict[tuple[str, int], tuple[TraceSource, ...]]  # the files of each station and day

_GROUP = 12  # stations whose spectra are in memory together, at one sample a second
_MOVED = 0.1  # km
_DAYS = 16  # made ready at a time, at one sample a second
_MARGIN = 600  # s that are read on each side of a day
_COLUMNS = {"station1": None, "station2": None, "component": None, "distance": 3, "days": 0, "windows": 0, "file": None}


class NoiseStation(NamedTuple):
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Block:
    """The pairs between two groups of stations, which share one file of sums."""

    path: Path
    pairs: tuple[tuple[NoiseStation, NoiseStation], ...]
    recipe: NoiseRecipe

    @property
    def names(self) -> list[str]:
        return sorted({site.name for pair in self.pairs for site in pair})


@accepts(Supplied, NoiseRecipe, Running, without=("catalogue", "event", "whiten"))
def noise(files: Any, *, no_whitening: bool = False, **settings: Any) -> Stream:
    """Stacked correlations of continuous records: ZZ, and RR and TT if they can be made, of every pair of stations.

    Without `out` the days pass through a temporary folder. `help(bayesseis.measure)` explains the arguments.

    Returns
    -------
    A Stream. `stats.sac` has the first lag in B, in s, and the first station as the event, as `dispersion` reads them.
    `attrs["pairs"]` is a table of them. With `load=False` the traces are only written.

    Examples
    --------
    >>> folder = bs.example("recordings", "recordings").parent
    >>> correlations = bs.measure.noise([folder / "continuous/*S0[01]*", folder / "stations.xml"], quiet=True)
    >>> len(correlations)  # ZZ, RR and TT
    3
    """
    return on_first_rank(_lead, settings | {"files": files, "whiten": not no_whitening}, Stream())


def _lead(pool: Pool, settings: dict[str, Any]) -> Stream:
    recipe, running, notes = settled(NoiseRecipe, settings), settled(Running, settings), Notes()
    with running.job(pool) as job, nullcontext(job.store.work) if job.store else job.scratch() as work:
        sources = find_sources(settled(Supplied, settings), out := running.out)
        stations, files = _place_stations(index(job, sources), sources)
        if not (blocks := list(_pair_blocks([*stations.values()], recipe, work / "sums", notes))):
            problem = f"no pair can be made of {some(stations) or 'no station'}; give two stations, or raise"
            raise InputError("\n".join([f"{problem} --max-distance", *sources.skipped[:MOST_TOLD]]))
        _stack(job, blocks, files, sources, recipe)
        rows, faults, stream = [], dict.fromkeys(sources.skipped), Stream()
        for found, traces, said in job.map("writing", partial(_finish, out, running.load), blocks):
            rows += found
            stream.extend(traces)
            faults |= dict.fromkeys(said.get("faults", ()))
            notes.extend(said.get("notes", ()))
        if out:
            _forget_others(out, rows, blocks, notes)
        running.write("pairs.csv", _COLUMNS, rows)
        running.write("skipped.csv", {"reason": None}, [{"reason": reason} for reason in faults])
        if not (made := [row for row in rows if row["windows"]]):
            problem = f"no two stations have a window of {recipe.length:g} s in common"
            raise InputError("\n".join([f"{problem}; check their times and what was skipped", *[*faults][:MOST_TOLD]]))
        if apart := [f"{row['station1']}-{row['station2']}" for row in rows if not row["windows"]]:
            notes.add(f"pairs with no time in common: {some(apart)}")
        pairs = counted(len({(row["station1"], row["station2"]) for row in made}), "pair")
        days = counted(int(max(row["days"] for row in made)), "day")
        line = f"{counted(len(made), 'correlation')} of {pairs}, of up to {days}" + (f", in {out}." if out else ".")
        return told(stream, job.reporter, notes, list(faults), [line], pairs=as_table(_COLUMNS, rows))


def _place_stations(spans: dict[str, list[Span]], sources: Recordings) -> tuple[dict[str, NoiseStation], Days]:
    stations, days = dict[str, NoiseStation](), defaultdict(set)
    near_zero = any((span.lat == 0) != (span.lon == 0) for own in spans.values() for span in own)  # as synthetics are
    for name, own in spans.items():
        inventory = sources.of_station(name).inventory
        for span in own:
            lat, lon = span.lat, span.lon
            if inventory is not None:
                times = {"starttime": UTCDateTime(span.start), "endtime": UTCDateTime(span.end)}
                active = (site for network in inventory for site in network if site.is_active(**times))
                lat, lon = next(((float(s.latitude), float(s.longitude)) for s in newest_first(active)), (None, None))
            if not name:
                sources.skipped.append(f"{span.source.name}: the station has no name; set KSTNM")
            elif lat is None or lon is None or abs(lat) > 90:
                mend = "set STLA and STLO, or give --inventory" if inventory is None else "add it to the inventory"
                sources.skipped.append(f"{span.source.name}: {name} has no coordinates at that time; {mend}")
            elif lat == lon == 0 and not near_zero:
                sources.skipped.append(f"{span.source.name}: {name} is at 0, 0, as if unset; give its place")
            elif distance(*stations.setdefault(name, NoiseStation(name, lat, lon))[1:], lat, lon) > _MOVED:
                sources.skipped.append(f"{span.source.name}: {name} has moved since its first day; give it a new name")
            else:
                # A day's file that runs minutes into the next is not read again for that.
                edge = min(600, 0.1 * (span.end - span.start))
                for day in range(int((span.start + edge) // DAY), int((span.end - edge) // DAY) + 1):
                    days[name, day].add(span.source)
    return stations, {key: tuple(sorted(files)) for key, files in days.items()}


def _pair_blocks(sites: list[NoiseStation], recipe: NoiseRecipe, folder: Path, notes: Notes) -> Iterator[Block]:
    size = int(np.clip(_GROUP * recipe.step, 2, _GROUP))
    groups = [sites[first : first + size] for first in range(0, len(sites), size)]
    together, far = list[str](), list[str]()
    for one, other in itertools.combinations_with_replacement(groups, 2):
        pairs = []
        for first, second in itertools.combinations(one, 2) if one is other else itertools.product(one, other):
            apart = distance(first.lat, first.lon, second.lat, second.lon)
            if apart < 1e-4:
                together.append(f"{first.name}-{second.name}")
            elif apart <= recipe.max_distance:
                pairs.append((first, second))
                far += [f"{first.name}-{second.name}"] * bool(apart > 2.5 * recipe.lags * recipe.step)
        if pairs:
            yield Block(folder / f"{digest(pairs)[:24]}.npz", tuple(pairs), recipe)
    if together:
        notes.add(f"stations at one place are not correlated: {some(together)}")
    if far:
        notes.add(f"raise --max-lag, or surface waves may come after the last lag, for {some(far)}")


def _geodesic(first: NoiseStation, second: NoiseStation) -> tuple[float, float, float]:
    """Length in km on the ellipsoid, azimuth and back-azimuth."""
    metres, azimuth, back_azimuth = gps2dist_azimuth(first.lat, first.lon, second.lat, second.lon)
    return metres / 1e3, azimuth, back_azimuth


def _stack(job: Job, blocks: list[Block], files: Days, sources: Recordings, recipe: NoiseRecipe) -> None:
    """A block's sums carry a digest that is chained from day to day, which tells where they have got to."""
    days = sorted({day for _, day in files})
    marks = {key: digest(*key, own, sources.stamps, recipe.band, recipe.vertical) for key, own in files.items()}
    stored = job.map("finding earlier sums", _reached, [block.path for block in blocks if block.path.exists()], 100)
    reached, chains, done = set(stored), [], []
    for block in blocks:
        chain, names = [digest(block.pairs, recipe)], block.names
        for day in days:
            held = [marks[name, day] for name in names if (name, day) in marks]
            chain.append(digest(chain[-1], held) if len(held) > 1 else chain[-1])
        done.append(max((count for count, link in enumerate(chain) if link in reached), default=0))
        chains.append(chain)
        if not done[-1]:
            block.path.unlink(missing_ok=True)

    ready, together = blocks[0].path.parent.with_name("days"), int(np.clip(_DAYS * recipe.step, 1, _DAYS))
    for first in range(min(done), len(days), together):
        stop, needed, tasks = min(first + together, len(days)), dict[tuple[str, int], Slot](), []
        for block, chain, count in zip(blocks, chains, done, strict=True):
            todo = [days[i] for i in range(max(first, count), stop) if chain[i + 1] != chain[i]]
            keys = [(name, day) for day in todo for name in block.names if (name, day) in marks]
            slots = {key: Slot(ready / f"{marks[key][:24]}.npz", marks[key]) for key in keys}
            needed |= slots
            tasks += [(block, slots, chain[stop])] * bool(slots)
        words = f"days {first + 1} to {stop} of {len(days)}"
        readings = []
        for (name, day), slot in sorted(needed.items(), key=lambda item: item[0][::-1]):
            stretch = Stretch(name, files[name, day], day * DAY - _MARGIN, (day + 1) * DAY + _MARGIN, None)
            readings.append((slot, stretch, sources.of_station(name)))
        job.map(f"{words}, reading", partial(_prepare, recipe), readings, 8)
        job.map(f"{words}, correlating", _add, tasks)
        shutil.rmtree(ready, ignore_errors=True)


def _reached(path: Path) -> str:
    return str((Slot(path).read() or (None, {}))[1].get("link"))


def _prepare(recipe: NoiseRecipe, task: tuple[Slot, Stretch, Metadata]) -> None:
    slot, stretch, metadata = task
    if slot.read():
        return
    notes, faults, start, traces, motion = Notes(), list[str](), UTCDateTime(stretch.start + _MARGIN), [], NO_VALUES
    for file in stretch.sources:
        with skipping(faults, file.name):
            traces += stretch._replace(sources=(file,)).traces()
    with skipping(faults, stretch.sources[0].name):
        motion, left_out = prepare_day(traces, start, metadata, recipe, notes)
        faults += left_out
    slot.write(motion.astype(np.float32), [[f"{fault} ({start.date})" for fault in faults], notes.entries()])


def _add(task: tuple[Block, dict[tuple[str, int], Slot], str]) -> None:
    """Each row of the sums is a component's lags, then its windows and its days."""
    block, slots, link = task
    recipe, notes = block.recipe, Notes()
    sums, said = Slot(block.path).read() or (np.zeros((len(block.pairs), 3, 2 * recipe.lags + 3)), {})
    faults = dict.fromkeys(said.get("faults", ()))
    notes.extend(said.get("notes", ()))
    paths = [_geodesic(*pair) for pair in block.pairs]
    for day in sorted({day for _, day in slots}):
        spectra = {}
        for name in (name for name in block.names if (name, day) in slots):
            if (found := slots[name, day].read()) is None:
                raise OSError(f"{slots[name, day].path} cannot be read; all ranks must see the output folder")
            faults |= dict.fromkeys(found[1][0])
            notes.extend((sentence, files[:1]) for sentence, files in found[1][1])
            if found[0].size:
                spectra[name] = window_spectra(found[0], recipe)
        for total, (first, second), (_, azimuth, back) in zip(sums, block.pairs, paths, strict=True):
            if first.name in spectra and second.name in spectra:
                lags, windows = correlate(spectra[first.name], spectra[second.name], (azimuth, back + 180), recipe)
                total += np.column_stack([lags, windows, windows > 0])
    Slot(block.path, link).write(sums, {"link": link, "faults": list(faults), "notes": notes.entries()})


def _finish(out: Path | None, load: bool, block: Block) -> tuple[list[dict[str, Any]], list[Trace], dict[str, Any]]:
    recipe, rows, traces = block.recipe, [], []
    sums, said = Slot(block.path).read() or (np.zeros((len(block.pairs), 3, 2)), {})
    for (first, second), total in zip(block.pairs, sums, strict=True):
        length, azimuth, back_azimuth = _geodesic(first, second)
        for component, (*_, windows, days), values in zip(COMPONENTS, total[:, -2:], total[:, :-2], strict=True):
            row = {"station1": first.name, "station2": second.name, "component": component, "distance": length}
            row |= {"days": days, "windows": windows}
            if not windows:
                rows += [row] * (component == "ZZ" and not total[:, -2].any())
                continue
            rows.append(row | {"file": f"{file_stem(first.name)}_{file_stem(second.name)}_{component}.sac"})
            numbers = {"delta": recipe.step, "b": -recipe.lags * recipe.step, "user0": days, "user1": windows}
            numbers |= {"evla": first.lat, "evlo": first.lon, "stla": second.lat, "stlo": second.lon}
            numbers |= {"dist": length, "az": azimuth, "baz": back_azimuth}
            network, _, code = second.name.rpartition(".")
            texts = {"kevnm": first.name, "kstnm": code, "knetwk": network, "kcmpnm": component, "kuser0": "noise"}
            sac = SacTrace(values / windows, numbers, {key: text for key, text in texts.items() if text})
            traces += [as_trace(sac)] if load else []
            if out:
                with replacing(out / str(rows[-1]["file"])) as temporary:
                    write_sac(temporary, sac)
    return rows, traces, said


def _forget_others(out: Path, rows: list[dict[str, Any]], blocks: list[Block], notes: Notes) -> None:
    """Remove what an earlier call wrote for these pairs and this one did not, and sums that no longer serve."""
    written = {row.get("file") for row in rows}
    for first, second in {(row["station1"], row["station2"]) for row in rows}:
        names = {f"{file_stem(first)}_{file_stem(second)}_{component}.sac" for component in COMPONENTS}
        for name in names - written:
            (out / name).unlink(missing_ok=True)
    if others := sorted({path.name for name in COMPONENTS for path in out.glob(f"*_{name}.sac")} - written):
        left = f"{out} also holds {counted(len(others), 'correlation')} of an earlier call, perhaps with other settings"
        notes.add(f"the folder {left}; delete any that should not be measured: {some(others, 3)}")
    for path in set(blocks[0].path.parent.glob("*.npz")) - {block.path for block in blocks}:
        path.unlink()
