"""Each rank's memory on synthetic grids of 100 and 10,000 cells, with receiver functions, dispersion and gravity.

Inverting 10,000 cells would take two cores days, so the two ranks use the `stand_ins`, and two LSQR iterations.
"""

import argparse
import math
import resource
import sys
from pathlib import Path

import bayesseis as bs
from bayesseis.jobs.launcher import find_launch
from benchmarks import _common
from benchmarks.support import jobs, stand_ins

SETTINGS = "linear = { iterations = 1, gravity_iterations = 1 }\n"


def rank():
    stand_ins.install()
    bs.invert("survey.toml", "out")
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(f"rank{find_launch().rank}.txt").write_text(f"{most / 1e6:.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a new folder for the data and the runs")
    parser.add_argument("--cells", type=int, nargs="+", default=[100, 10_000])
    parser.add_argument("--lateral", action="store_true", help="with lateral = true")
    arguments = parser.parse_args()
    _common.warm_up()
    print(_common.machine(), "| cells | rank 0, MB at most | rank 1 |", sep="\n")
    for cells in arguments.cells:
        folder, side = arguments.out / str(cells), math.isqrt(cells)
        jobs.write_grid(
            folder, side, side, gravity=True, stations=True, more=SETTINGS + "lateral = true\n" * arguments.lateral
        )
        jobs.watched(jobs.start(2, Path(__file__).resolve(), cwd=folder))
        print(f"| {side**2} | {' | '.join((folder / f'rank{i}.txt').read_text() for i in range(2))} |", flush=True)


if __name__ == "__main__":
    rank() if find_launch() else main()
