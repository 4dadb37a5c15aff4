"""Each rank's memory on synthetic grids of 100 and 10,000 cells, with receiver functions, dispersion and gravity.

Inverting 10,000 cells would take two cores days. So a worker does its task in earnest for its first cell and for one in
2,000, and otherwise repeats its last answer, with fewer draws to write. All else is the real job on two ranks: reading,
the LSQR system (for two iterations), the tiles, the scheduler and the run folder.
"""

import argparse
import itertools
import math
import resource
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import _common
import jobs
import psutil

from bayesseis.inversion import solve
from bayesseis.jobs.launcher import find_launch
from bayesseis.survey import invert
from bayesseis.survey.region import linear as region_linear

EARNEST = 2000
SETTINGS = "linear = { iterations = 1, gravity_iterations = 1 }\n"
real = {"alone": region_linear._alone, "tangent": region_linear._linearised, "plot": invert._plot_cell}
counts, last, peak = defaultdict(itertools.count), {}, [0]


def sometimes(name, function, *arguments, **options):
    if next(counts[name]) % EARNEST == 0:
        last[name] = function(*arguments, **options)
    return last[name]


def look(*_):
    peak[0] = max(peak[0], psutil.Process().memory_info().rss)


def alone(task):
    return sometimes("alone", real["alone"], task)


def linearised(task):
    return sometimes("tangent", real["tangent"], task)


def sample_moments(cell, seed, moments, _progress, journal):
    look()
    return sometimes("moments", solve.sample_moments, cell, seed, moments, look, journal)


def solve_cell(cell, seed, **options):
    look()
    record = sometimes("solve", solve.solve_cell, cell, seed, **options | {"progress": look})
    posterior = record.groups["posterior"][["moho", "vpvs", "vs"]].isel(draw=slice(2))
    last["solve"] = replace(
        record, groups={"posterior": posterior, "linear": record.groups["linear"][["vs", "vp", "density"]]}
    )
    return record


def plot(name, summary, groups, path):
    real["plot"](name, summary, groups, path) if "observed_data" in groups else path.touch()
    look()


def rank():
    region_linear._alone, region_linear._linearised = alone, linearised
    invert.solve_cell, invert.sample_moments, invert._plot_cell = solve_cell, sample_moments, plot
    invert.invert("survey.toml", "out")
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(f"rank{find_launch().rank}.txt").write_text(f"{peak[0] / 1e6:.0f} | {most / 1e6:.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a new folder for the data and the runs")
    parser.add_argument("--cells", type=int, nargs="+", default=[100, 10_000])
    arguments = parser.parse_args()
    _common.warm_up()
    print(_common.machine(), "| cells | rank 0, MB: sampling | at most | rank 1: sampling | at most |", sep="\n")
    for cells in arguments.cells:
        folder, side = arguments.out / str(cells), math.isqrt(cells)
        jobs.write_grid(folder, side, side, gravity=True, stations=True, more=SETTINGS)
        jobs.watched(jobs.start(2, Path(__file__).resolve(), cwd=folder))
        print(f"| {side**2} | {' | '.join((folder / f'rank{i}.txt').read_text() for i in range(2))} |", flush=True)


if __name__ == "__main__":
    rank() if find_launch() else main()
