"""What a worker does with a cell. It writes the cell's files itself, and sends back only a few numbers."""

import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.inversion.carrying import earlier_run
from bayesseis.inversion.cell import Cell
from bayesseis.io.storage import is_whole_png
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Failure, Report, describe_error
from bayesseis.jobs.shelf import packed
from bayesseis.jobs.store import Slot, saving
from bayesseis.results.store.cell_file import Header, read_groups, read_header, write_cell
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.model_file import cell_profile
from bayesseis.results.store.summary_file import Row
from bayesseis.sampling.epochs import Earlier, Journal

if TYPE_CHECKING:
    from bayesseis.inversion.record import CellRecord

Plot = Callable[[str, Row, Mapping[str, xr.Dataset], Path], None]
SamplePoints = Callable[[Cell, int, Report, Journal], Floats]


class Solve(Protocol):
    def __call__(
        self, cell: Cell, seed: int, *, linear_only: bool, progress: Report, journal: Journal | None
    ) -> "CellRecord": ...


@dataclass(frozen=True)
class Method:
    """How a cell is solved and drawn: module-level functions, which workers import by name."""

    solve: Solve
    plot: Plot
    prepare: Callable[[], None] | None = None
    sample_points: SamplePoints | None = None  # the first pass, of cells that are tied together
    plot_map: Callable[[Sequence[Row], Path], None] | None = None  # of the fast axes


@dataclass(frozen=True)
class CellTask:
    cell: Cell
    seed: int
    fingerprint: str
    linear_only: bool
    folder: RunFolder
    method: Method
    draw: bool = True
    start: str = ""  # fingerprint of the regional model that the cell is part of


@dataclass(frozen=True)
class CellResult:
    summary: Row
    profile: bytes  # `packed`
    figure_failure: Failure | None = None


def place(cell: Cell) -> dict[str, Any]:
    """The columns that a cell has whatever becomes of it."""
    return {"cell": cell.name, "lat": float(cell.lat), "lon": float(cell.lon)}


def compute_cell(task: CellTask, report: Report) -> CellResult:
    started, name = time.thread_time(), task.cell.name
    lineage = task.cell.lineage(task.seed)
    earlier = None if task.linear_only else _earlier(task, lineage)
    stamp = digest(lineage, earlier and earlier.draws[-1])
    with checkpointed(task.folder, task.cell, stamp, report, samples=not task.linear_only) as (journal, progress):
        journal.earlier = earlier
        record = task.method.solve(
            task.cell, task.seed, linear_only=task.linear_only, progress=progress, journal=journal
        )
        summary = _plain(record.summary) | place(task.cell) | {"cpu_seconds": round(time.thread_time() - started, 3)}
        if task.cell.origin and not task.linear_only and (first := Slot(task.folder.first_pass(name)).read()):
            summary["first_pass_seconds"] = first[1]
        write_cell(
            task.folder.cell(name), Header(task.fingerprint, task.linear_only, summary, task.start), record.groups
        )
    return CellResult(summary, packed(cell_profile(record.groups)), _draw(task, summary, record.groups))


def _earlier(task: CellTask, lineage: str) -> Earlier | None:
    """The cell's chain under a smaller budget or an easier test."""
    with suppress(Exception):  # absent or damaged, for which HDF5 has no one exception
        return earlier_run(read_groups(task.folder.previous(task.cell.name)), lineage, task.cell.sampler)
    return None


def reload_cell(task: CellTask, report: Report) -> CellResult | None:
    """The result of a finished cell, or None if its file is damaged.

    Its part of a regional model is brought up to date, and a missing or damaged figure drawn.
    """
    try:
        header, groups = read_stored(task)
    except MemoryError:
        raise
    except Exception:  # noqa: BLE001  (HDF5 has no one exception for a damaged file)
        task.folder.cell(task.cell.name).read_bytes()  # raises if the fault is the disk's
        return None
    if header.start != task.start:
        linear = task.method.solve(task.cell, task.seed, linear_only=True, progress=report, journal=None)
        kept = () if header.linear_only else ("status", "reason", "warnings")
        summary = {**header.summary, **{key: value for key, value in _plain(linear.summary).items() if key not in kept}}
        header, groups = replace(header, summary=summary, start=task.start), groups | linear.groups
        task.folder.figure(task.cell.name).unlink(missing_ok=True)
        write_cell(task.folder.cell(task.cell.name), header, groups)
    drawn = is_whole_png(task.folder.figure(task.cell.name))
    return CellResult(
        header.summary, packed(cell_profile(groups)), None if drawn else _draw(task, header.summary, groups)
    )


def read_stored(task: CellTask) -> tuple[Header, dict[str, xr.Dataset]]:
    """Read all of a cell's file, so that damage anywhere in it raises."""
    path = task.folder.cell(task.cell.name)
    header = read_header(path)
    if header is None or not header.answers(task.fingerprint, task.linear_only):
        raise OSError(f"{path} does not hold this cell's result")
    return header, read_groups(path)


def _plain(summary: Row) -> dict[str, Any]:
    return {key: value.item() if isinstance(value, np.generic) else value for key, value in summary.items()}


def _draw(task: CellTask, summary: Row, groups: Mapping[str, xr.Dataset]) -> Failure | None:
    if not task.draw:
        return None
    try:
        task.method.plot(task.cell.name, summary, groups, task.folder.figure(task.cell.name))
    except Exception as error:  # noqa: BLE001  (a figure is not worth a cell)
        return Failure(describe_error(error), traceback.format_exc())
    return None


@contextmanager
def checkpointed(
    folder: RunFolder, cell: Cell, fingerprint: str, report: Report, *, samples: bool = True
) -> Iterator[tuple[Journal, Report]]:
    """The cell's journal, and a report that saves it from time to time. It is also saved if the job is stopped."""
    path = folder.checkpoint(cell.name)
    slot = Slot(path, digest(fingerprint, cell.regional))  # the walkers' coordinates depend on where the cell started
    stored = slot.read()
    journal = Journal(list(stored[0]), stored[1]) if stored else Journal()
    journal = journal if journal.allows(cell.sampler) else Journal()

    def save() -> None:
        if journal.rows:
            slot.write(np.array(journal.rows), journal.state)

    def progress(fraction: float, words: str) -> None:
        report(fraction, words)
        save_if_due()

    with saving(save) as save_if_due:
        yield journal, progress
    if samples:
        path.unlink(missing_ok=True)
