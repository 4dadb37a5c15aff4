"""`measure noise`. A few days at a time are made ready on disk and added to running sums, which are all that is kept.

So neither memory nor disk grows with the number of days, and a job goes on from the last days that it added.
"""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
from obspy import UTCDateTime

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.recordings.sac import SacTrace, write_sac
from bayesseis.io.storage import read_working, replacing, write_working
from bayesseis.io.tables.writing import write_rounded
from bayesseis.jobs.batch import NO_VALUES, WORK, Batch, Outcome, Slot, open_batch
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Pool
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.index import index, read_traces
from bayesseis.measure.noise.correlation import COMPONENTS, DAY, NoiseRecipe, correlate, window_spectra
from bayesseis.measure.noise.day import prepare_day
from bayesseis.measure.noise.pairs import Block, NoiseStation, geodesic, pair_blocks, place_stations
from bayesseis.measure.sources import Given, Recordings, TraceSource, find_sources, skipping

_DAYS = 16  # made ready at a time, at one sample a second
_PAIR_COLUMNS = {"station1": None, "station2": None, "component": None, "distance": 3, "days": 0, "windows": 0}


def measure_noise(pool: Pool, given: Given, out: Path, recipe: NoiseRecipe) -> Outcome:
    with open_batch(pool, out) as batch:
        sources, notes = find_sources(given, out), Notes()
        stations = place_stations(index(batch, sources), sources)
        blocks = list(pair_blocks(stations, recipe, out / WORK / "sums", notes))
        if not blocks:
            problem = (
                f"no pair can be made of {some(stations) or 'no station'}; give two stations, or raise --max-distance"
            )
            raise InputError("\n".join([problem, *sources.skipped[:20]]))
        _stack(batch, blocks, stations, sources, recipe)
        rows, faults = [], dict.fromkeys(sources.skipped)
        for found, told, entries in batch.map("writing", _write, [(block, out) for block in blocks]):
            rows += found
            faults |= dict.fromkeys(told)
            notes.extend(entries)
        _forget_others(out, rows, blocks, notes)
        write_rounded(out / "pairs.csv", _PAIR_COLUMNS | {"file": None}, rows)
        write_rounded(out / "skipped.csv", {"reason": None}, [{"reason": reason} for reason in faults])
    written = [row for row in rows if row["windows"]]
    if not written:
        problem = (
            f"no two stations have a window of {recipe.length:g} s in common; check their times and what was skipped"
        )
        raise InputError("\n".join([problem, *list(faults)[:20]]))
    if apart := [f"{row['station1']}-{row['station2']}" for row in rows if not row["windows"]]:
        notes.add(f"pairs with no time in common: {some(apart)}")
    pairs = counted(len({(row["station1"], row["station2"]) for row in written}), "pair")
    days = counted(int(max(row["days"] for row in written)), "day")
    line = f"{counted(len(written), 'correlation')} of {pairs}, of up to {days}, in {out}."
    return Outcome([line], list(notes.sentences()), list(faults))


def _stack(
    batch: Batch, blocks: list[Block], stations: dict[str, NoiseStation], sources: Recordings, recipe: NoiseRecipe
) -> None:
    """A block's sums carry a digest that is chained from day to day, which tells where they have got to."""
    days = sorted({day for station in stations.values() for day in station.days})
    marks = {
        (name, day): digest(name, day, files, sources.stamps, recipe.band, recipe.vertical)
        for name, station in stations.items()
        for day, files in station.days.items()
    }
    stored = batch.map("finding earlier sums", _reached, [block.path for block in blocks if block.path.exists()], 100)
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
        jobs = [
            (slot, name, day, stations[name].days[day], sources.of_station(name), recipe)
            for (name, day), slot in sorted(needed.items(), key=lambda item: item[0][::-1])
        ]
        batch.map(f"{words}, reading", _prepare, jobs, 8)
        batch.map(f"{words}, correlating", _add, tasks)
        shutil.rmtree(ready, ignore_errors=True)


def _reached(path: Path) -> str:
    return str((read_working(path, None) or (None, {}))[1].get("link"))


def _prepare(job: tuple[Slot, str, int, tuple[TraceSource, ...], Metadata, NoiseRecipe]) -> None:
    slot, name, day, files, metadata, recipe = job

    def compute() -> tuple[Floats, Any]:
        notes, faults, start, traces, motion = Notes(), list[str](), UTCDateTime(day * DAY), [], NO_VALUES
        for file in files:
            with skipping(faults, file.name):
                traces += read_traces([file], name, day * DAY - 600, (day + 1) * DAY + 600)
        with skipping(faults, files[0].name):
            motion = prepare_day(traces, start, metadata, recipe, notes, faults)
        return motion.astype(np.float32), [[f"{fault} ({start.date})" for fault in faults], notes.entries()]

    slot.filled(compute)


def _add(task: tuple[Block, dict[tuple[str, int], Slot], str]) -> None:
    """Each row of the sums is a component's lags, then its windows and its days."""
    block, slots, link = task
    recipe, notes = block.recipe, Notes()
    sums, told = read_working(block.path, None) or (np.zeros((len(block.pairs), 3, 2 * recipe.lags + 3)), {})
    faults = dict.fromkeys(told.get("faults", ()))
    notes.extend(told.get("notes", ()))
    paths = [geodesic(*pair) for pair in block.pairs]
    for day in sorted({day for _, day in slots}):
        spectra = {}
        for name in (name for name in block.names if (name, day) in slots):
            slot = slots[name, day]
            if slot.path is None or (found := read_working(slot.path, slot.fingerprint)) is None:
                raise OSError(f"{slot.path} cannot be read; all ranks must see the output folder")
            faults |= dict.fromkeys(found[1][0])
            notes.extend((sentence, files[:1]) for sentence, files in found[1][1])
            if found[0].size:
                spectra[name] = window_spectra(found[0], recipe)
        for total, (first, second), (_, azimuth, back) in zip(sums, block.pairs, paths, strict=True):
            if first.name in spectra and second.name in spectra:
                lags, windows = correlate(spectra[first.name], spectra[second.name], (azimuth, back + 180), recipe)
                total += np.column_stack([lags, windows, windows > 0])
    write_working(block.path, link, sums, {"link": link, "faults": list(faults), "notes": notes.entries()})


def _write(task: tuple[Block, Path]) -> tuple[list[dict[str, Any]], list[str], Any]:
    block, out = task
    recipe, rows = block.recipe, []
    sums, told = read_working(block.path, None) or (np.zeros((len(block.pairs), 3, 2)), {})
    for (first, second), total in zip(block.pairs, sums, strict=True):
        length, azimuth, back_azimuth = geodesic(first, second)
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
            with replacing(out / str(rows[-1]["file"])) as temporary:
                write_sac(temporary, SacTrace(values / windows, numbers, {k: v for k, v in texts.items() if v}))
    return rows, told.get("faults", []), told.get("notes", [])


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
