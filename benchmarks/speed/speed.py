"""This checkout's times over those of the first release, which is unpacked beside it. Run it alone on the machine.

The two take turns on one core, over four real stations, their curves alone, and a dozen of the synthetic `earths`.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

import bayesseis as bs
from benchmarks import _common
from benchmarks.speed import large_runs
from benchmarks.stations import real_fits
from benchmarks.support import earths

TREES, STATIONS = ("release", "checkout"), ("SNU", "Z16A", "H55A", "Q20A")
# The run is the real one, but it leaves as soon as emcee is asked for a step.
TO_FIRST_SAMPLE = (
    "import os, runpy, emcee; emcee.EnsembleSampler.sample = lambda *_, **__: os._exit(0)\n"
    "runpy.run_module('bayesseis', run_name='__main__')"
)


@contextmanager
def on_one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def surveys(out):
    """The text of each set of cells, and the folder that its paths start from."""
    cells = real_fits.write_survey(out / "real").read_text().split("[[cell]]")[1:]
    real = "seed = 1\n" + "".join(f"[[cell]]{text}" for text in cells if text.split('"')[1] in STATIONS)
    synthetic = earths.write_survey(out / "synthetic" / "all.toml", earths.names(2)).read_text()
    curves = re.sub(r"(?m)^rf = .*\n", "", real)
    return {"real": (real, out / "real"), "synthetic": (synthetic, out / "synthetic"), "curves": (curves, out / "real")}


def sampled(out, seeds):
    tables = []
    for seed in range(1, seeds + 1):
        for name, (text, folder) in surveys(out).items():
            (config := folder / f"{name}-{seed}.toml").write_text(text.replace("seed = 1", f"seed = {seed}"))
            for tree in TREES if seed % 2 else TREES[::-1]:
                with on_one_core():
                    run = _common.run_by(tree, config, out / f"{tree}-{name}-{seed}", 1)
                tables.append(pd.read_csv(run / "summary.csv").assign(tree=tree, set=name, seed=seed))
    return pd.concat(tables)


def wall(tree, out, *arguments, **variables):
    source = _common.source_of(tree, out)
    environment, started = os.environ | {"PYTHONPATH": str(source)} | variables, time.monotonic()
    subprocess.run([sys.executable, *map(str, arguments)], cwd=source, env=environment, check=True, capture_output=True)
    return time.monotonic() - started


def waits(tree, out):
    """Wall seconds, on all cores."""
    config, scratch = _common.example("z16a", out / "z16a"), out / "scratch"

    def launched(*program, **variables):
        shutil.rmtree(scratch, ignore_errors=True)
        return wall(tree, out, *program, "run", config, "--out", scratch / "run", **variables)

    found = {"launch to first sample": min(launched("-c", TO_FIRST_SAMPLE) for _ in range(3))}
    found["first run, with compiling"] = launched("-m", "bayesseis", NUMBA_CACHE_DIR=str(scratch / "cache"))
    large_runs.copies(bs.open_run(out / f"{tree}-real-1"), grid := scratch / "grid", 25, 40)
    for label, work in (("`derive` over 1,000 cells", "derive mean_crust_vs"), ("the report of 1,000 cells", "report")):
        found[label] = wall(tree, out, "-c", f"path = {str(grid)!r}; {large_runs.WORK[work]}")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a folder for the runs, which resume")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    out = given.out.resolve()
    (out / "synthetic").mkdir(parents=True, exist_ok=True)
    table = sampled(out, given.seeds)
    print(_common.machine(), table.pivot_table("cpu_seconds", ["set", "cell"], ["tree", "seed"]).round(1), sep="\n")
    print(table.groupby(["tree", "status"]).size().to_string())
    stations, curves = (
        table[chosen].groupby("tree")["cpu_seconds"] for chosen in (table["set"] != "curves", table["set"] == "curves")
    )
    rows = {"a station, median": stations.median(), "the slowest station and seed": stations.max()}
    rows |= {"dispersion alone, median": curves.median()}
    times = pd.concat([pd.DataFrame(rows).T, pd.DataFrame({tree: waits(tree, out) for tree in TREES})])
    print("| measure | release (s) | checkout (s) | ratio |")
    for label, (old, new) in times[list(TREES)].iterrows():
        print(f"| {label} | {old:.1f} | {new:.1f} | {new / old:.2f} |")


if __name__ == "__main__":
    main()
