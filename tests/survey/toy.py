"""Instant tasks and an instant solver for testing what runs them, and ways to start a real job."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info

from bayesseis.inversion.cell import Cell
from bayesseis.io.figures import save
from bayesseis.jobs.scheduler import run_tasks
from bayesseis.jobs.workers import with_workers
from bayesseis.results.opening import open_run
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey.cell_task import Method
from bayesseis.survey.run import invert_survey

DEPTH = np.linspace(0, 60, 13)
solved = []  # names of the cells solved in this process


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def work(task, report):
    """Returns the process id, unless the task names something else to do."""
    report(0.5, "half way")
    match task:
        case "raise":
            raise ZeroDivisionError("on purpose")
        case "interrupt":
            try:
                raise KeyboardInterrupt
            except KeyboardInterrupt as interrupt:
                raise SystemError("a kernel returned a result with an exception set") from interrupt
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "exit":
            sys.exit("on purpose")
        case "threads":
            import numba

            return {numba.get_num_threads(), *(library["num_threads"] for library in threadpool_info())}
        case ("sum", values):
            return values.sum()
        case ("touch", path):
            path.touch()
        case ("wait", path):
            wait_for(path.exists)
    return os.getpid()


def prepare():
    """Logs its start and end, between which no other call may start if it is the first."""
    for word in ("start", "end"):
        with Path(os.environ["TOY_LOG"]).open("a") as log:
            log.write(f"{word} {os.getpid()}\n")
        time.sleep(0.1)


def outcomes(pool, tasks, prepare=None):
    """The outcome of each task, in the tasks' order."""
    heard = dict(run_tasks(pool, work, dict(enumerate(tasks)), lambda *_: None, prepare))
    return [heard[index] for index in range(len(tasks))]


def solve(cell, seed, *, linear_only, progress, journal=None):
    """A Moho of latitude + seed km, give or take 1. TOY_NAME=raise|die|hang|unconverged spoils a cell."""
    solved.append(cell.name)
    if (trouble := os.environ.get(f"TOY_{cell.name}")) == "hang":
        Path("hanging").write_text(str(os.getpid()))
        time.sleep(600)
    work(trouble, progress)
    moho = cell.lat + seed
    vs = np.where(moho > DEPTH, 3.6, 4.5)
    linear = {"vs": ("depth", vs), "vp": ("depth", 1.8 * vs), "density": ("depth", 0.75 * vs)}
    groups = {"linear": xr.Dataset(linear, {"depth": DEPTH})}
    named = {"parameterisation": cell.model.name, "parameterisation_version": cell.model.version}
    if linear_only:
        return SimpleNamespace(summary={"status": "linear", "moho_linear": moho} | named, groups=groups)
    even = np.linspace(-1, 1, 2000).reshape(4, 500)
    groups["posterior"] = xr.Dataset(
        {
            "moho": (("chain", "draw"), moho + even),
            "vpvs": (("chain", "draw"), 1.75 + even / 10),
            "vs": (("chain", "draw", "depth"), vs + even[..., None] / 10),
        },
        {"chain": range(4), "draw": range(500), "depth": DEPTH},
    )
    summary = {
        "status": trouble or "converged",
        "moho_linear": moho,
        "moho_median": np.float32(moho),
        "steps": np.int64(500),
    }
    return SimpleNamespace(summary=summary | {"moho_q05": moho - 0.9, "moho_q95": moho + 0.9} | named, groups=groups)


def plot(name, summary, groups, path):
    def savefig(file, **_):
        file.write_text("half a figure")
        work(os.environ.get(f"TOY_FIGURE_{name}"), lambda *_: None)
        file.write_text(f"{name} {summary['status']} {summary['moho_linear']}")

    save(SimpleNamespace(savefig=savefig), path)


def invert(out, cells="AB", *, seed=1, linear_only=False, workers=1):
    """Run the toy solver on cells, or on names."""
    cells = [cell if isinstance(cell, Cell) else Cell(cell, 30.0 + i, -97.0) for i, cell in enumerate(cells)]
    survey = SimpleNamespace(
        seed=seed, cells=cells, resolved={"seed": seed}, checksums={"a.csv": "00"}, notes={}, region=None
    )
    solved.clear()

    def lead(pool):
        invert_survey(survey, RunFolder(Path(out)), Method(solve, plot), pool, linear_only=linear_only)
        return open_run(out)

    return with_workers(lead, workers)


def mpirun(ranks):
    """The start of a command line. Without a launcher the test is skipped, but in CI it fails."""
    first = Path(os.environ["OPEN_MPI"], "bin") if "OPEN_MPI" in os.environ else Path(sys.executable).parent
    launcher = shutil.which("mpirun", path=f"{first}{os.pathsep}{os.environ['PATH']}")
    if launcher is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no mpirun; install the mpi extra")
    return [launcher, "-n", str(ranks)]


@contextmanager
def started(*arguments, cwd, ranks=None, **environment):
    """Python as a job of its own, as a shell would start it."""
    command = [*(mpirun(ranks) if ranks else []), sys.executable, *map(str, arguments)]
    paths = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(paths),
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
    } | environment
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A job started in the background would inherit an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, cwd=cwd, env=environment, start_new_session=True, **pipes) as job:
        signal.signal(signal.SIGINT, before)
        try:
            yield job
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(job.pid, signal.SIGKILL)


def python(*arguments, **options):
    with started(*arguments, **options) as job:
        stdout, stderr = job.communicate(timeout=900)
    return subprocess.CompletedProcess(job.args, job.returncode, stdout, stderr)
