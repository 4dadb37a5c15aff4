"""The main job as one call."""

import gc
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from bayesseis.config.reading import Configuration
from bayesseis.errors import InputError
from bayesseis.inversion.kernels import Kernels
from bayesseis.inversion.solve import check_cell, sample_points, solve_cell
from bayesseis.io.file_names import check_names
from bayesseis.jobs.job import Job
from bayesseis.jobs.memory import give_back
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.scheduler import Pool, describe_error
from bayesseis.jobs.termination import terminated
from bayesseis.jobs.threads import one_thread
from bayesseis.jobs.workers import with_workers
from bayesseis.results.opening import open_run
from bayesseis.results.run import Run
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey.cell_task import Method
from bayesseis.survey.load import Survey, load_survey
from bayesseis.survey.run import invert_survey


def invert(
    config: Configuration,
    out: str | os.PathLike[str] = "out",
    *,
    linear_only: bool = False,
    workers: int | None = None,
    max_minutes: float | None = None,
) -> Run:
    """Invert every cell of a survey. Called again with the same folder, it computes only what is missing or changed.

    Under ``mpirun`` every rank must make this call; all of them compute, and all get the same `Run`. For a seed, the
    results are the same to the last bit however the work is spread.

    Parameters
    ----------
    config : the survey's TOML file, or the same keys as a dict, whose paths are relative to the working folder.
    out : the run folder: new, empty, or that of an earlier run.
    linear_only : stop at the deterministic model.
    workers : the number of processes, by default one for each core. Under MPI the ranks are the workers.
    max_minutes : wall time after which the cells in progress are saved and the call returns, with them "pending".
        SIGTERM does the same, and then ends the program.

    Returns
    -------
    The `Run`.

    Raises
    ------
    InputError : before anything is written, if a file or setting is bad. A cell that fails later raises nothing:
        its status in ``run.summary`` is "failed".

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> run.summary["cell"].tolist()
    ['OK029', 'CROK', 'QUOK', 'X34A']
    """
    folder = RunFolder(Path(out).expanduser().absolute())
    if max_minutes is not None and not (isinstance(max_minutes, Real) and max_minutes > 0):
        raise InputError(f"max_minutes is {max_minutes!r}; give a number above 0")
    deadline = math.inf if max_minutes is None else time.monotonic() + 60 * max_minutes

    def solve(pool: Pool) -> None:
        survey = _read(config, pool)
        kernels = Kernels.of(survey.all_cells)
        with kernels.helped(workers):
            method = Method(solve_cell, _plot_cell, kernels, sample_points, _plot_map)
            invert_survey(_checked(survey), folder, method, pool, linear_only=bool(linear_only), deadline=deadline)

    def lead(pool: Pool) -> Run:
        solve(pool)  # apart, so that a large survey is let go before the report
        if not terminated.is_set():  # a scheduler's grace is short
            _write_report(folder, pool)
        return open_run(folder.path)

    return with_workers(lead, workers)


def checked_survey(config: Configuration, pool: Pool | None = None) -> Survey:
    """Read a survey, and raise `InputError` for whatever can be known to be wrong before sampling."""
    return _checked(_read(config, pool))


def _read(config: Configuration, pool: Pool | None) -> Survey:
    with one_thread(), _uncollected():  # reading does arithmetic too
        return load_survey(config, pool)


def _checked(survey: Survey) -> Survey:
    with one_thread(), _uncollected():
        check_names(cell.name for cell in survey.all_cells)
        for cell in survey.cells:
            check_cell(cell)
        for cell in survey.region.unlike_cells() if survey.region else ():
            check_cell(cell)
    return survey


@contextmanager
def _uncollected() -> Iterator[None]:
    """A long table's rows hold no cycles, yet looking for some would take a third of the time that all ranks wait."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 200_000) if thresholds[0] else 0)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _write_report(folder: RunFolder, pool: Pool) -> None:
    from bayesseis.report.page import write_page

    gc.collect()
    give_back()
    try:
        with _uncollected():
            write_page(open_run(folder.path), folder.report, Job(Reporter(quiet=True), pool))
    except Exception as error:  # noqa: BLE001  (the results are safe, and must not be lost to a page)
        Reporter(folder.log).say(
            f"report.html was not written ({describe_error(error)}); `bayesseis report` tries again"
        )


def _plot_cell(*arguments: Any) -> None:
    from bayesseis.report.cell_figure import plot_cell  # sampling need not wait for matplotlib

    plot_cell(*arguments)


def _plot_map(*arguments: Any) -> None:
    from bayesseis.report.anisotropy_map import plot_fast_axes

    plot_fast_axes(*arguments)
