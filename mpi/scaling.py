"""How a run scales with ranks, on synthetic grids of dispersion maps, and a projection to 1,000 ranks.

Rank 0 computes in one thread and does all else in its main thread, so that thread's CPU time is the serial work. It can
be measured however few the cores are. Run this alone on the machine; its 64 ranks need 10 GB.
"""

import argparse
import math
import sys
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))

import _common
import jobs
import numpy as np
import xarray as xr

import bayesseis as bs
from bayesseis.inversion.record import CellRecord
from bayesseis.jobs.launcher import find_launch
from bayesseis.jobs.workers import with_workers
from bayesseis.parameterisation.base import DEPTHS
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey import invert
from bayesseis.survey.cell_task import Method
from bayesseis.survey.run import invert_survey

SAMPLED, LINEAR = (4, 8), (20, 25)  # rows and columns
TRIVIAL, OVERSUBSCRIBED = 3000, 64  # cells and ranks
RANKS, SURVEYS = 1000, (1000, 10_000, 50_000)  # of the projection


def trivial(cell, _seed, **_):
    """Sends back as much as a real cell does."""
    draws = {name: (("chain", "draw"), [[1.0]]) for name in ("moho", "vpvs")}
    posterior = xr.Dataset(draws | {"vs": (("chain", "draw", "depth"), DEPTHS[None, None])}, {"depth": DEPTHS})
    return CellRecord(
        {"status": "converged"} | {f"column_{i}": cell.lat / 3 for i in range(20)}, {"posterior": posterior}
    )


def no_figure(*arguments):
    arguments[-1].touch()


def dispatch(pool):
    survey = invert.checked_survey("survey.toml")
    cells = [replace(survey.region.cells[0], name=f"c{i}") for i in range(TRIVIAL)]
    survey, started = replace(survey, cells=cells, region=None), time.thread_time()
    invert_survey(survey, RunFolder(Path("trivial")), Method(trivial, no_figure), pool, linear_only=False)
    return time.thread_time() - started


def rank(task, out):
    """One rank of a job. The first writes down the CPU time of its main thread."""
    if task == "dispatch":
        serial = with_workers(dispatch)
    else:
        bs.invert("survey.toml", out, linear_only=task == "linear")
        serial = time.thread_time()
    if not find_launch().rank:
        Path("serial.txt").write_text(str(serial))


def run(folder, ranks, task):
    """Wall time, and the serial part of it."""
    started = time.monotonic()
    if jobs.start(ranks, Path(__file__).resolve(), task, f"{task}{ranks}", cwd=folder).wait():
        sys.exit(f"the job failed; see {folder / 'job.log'}")
    return time.monotonic() - started, float((folder / "serial.txt").read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a new folder for the data and the runs")
    parser.add_argument("--ranks", type=int, default=2, help="to compare with one; at most the number of cores")
    arguments = parser.parse_args()
    small, large, ranks = arguments.out / "sampled", arguments.out / "linear", arguments.ranks
    jobs.write_grid(small, *SAMPLED)
    jobs.write_grid(large, *LINEAR)
    _common.warm_up()
    print(_common.machine())

    (one, _), (many, serial), cells = run(small, 1, "sample"), run(small, ranks, "sample"), math.prod(SAMPLED)
    first, second = (bs.open_run(small / f"sample{count}") for count in (1, ranks))
    print(f"{cells} cells: {one:.0f} s on 1 rank and {many:.0f} s on {ranks}, {one / many:.2f} times as fast")
    print(f"the same bits: {first.model.equals(second.model)}; serial: {serial:.1f} s, {serial / one:.1%}", flush=True)

    fixed = run(small, ranks, "linear")[1]
    each = (run(large, ranks, "linear")[1] - fixed) / (math.prod(LINEAR) - cells)
    print(f"serial work up to the regional model: {fixed - each * cells:.1f} s, and {1e3 * each:.1f} ms a cell")
    sending = run(small, OVERSUBSCRIBED, "dispatch")[1] / TRIVIAL
    print(f"dispatch to {OVERSUBSCRIBED} ranks, with the log and the summary: {1e3 * sending:.2f} ms a cell")

    # Cells are dealt out on demand, at the times that those sampled took; the file system is taken to keep up.
    times = first.summary["cpu_seconds"].to_numpy()
    times = times + (one - serial) / cells - times.mean()
    print(f"PROJECTION to {RANKS} ranks, not a measurement\n| cells | wall time (s) | serial (s) | speed-up |")
    for count in SURVEYS:
        work, free = np.random.default_rng(0).choice(times, count), np.zeros(RANKS)
        for number, seconds in enumerate(work):
            worker = free.argmin()
            free[worker] = max(free[worker], number * sending) + seconds
        before = fixed + each * (count - cells)
        wall = before + free.max()
        print(f"| {count} | {wall:.0f} | {before:.0f} | {(before + work.sum()) / wall:.0f} |")


if __name__ == "__main__":
    rank(*sys.argv[1:]) if find_launch() else main()
