"""Opening a run of 10,000 cells, and the report of 1,000 and of 10,000.

The runs are grids of copies of the four sampled Oklahoma stations, so every cell has three curves and three stacks.
The peer for opening is pandas and xarray reading the same two files.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import bayesseis as bs
from bayesseis.earth.grid import Grid
from bayesseis.io.storage import write_netcdf
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.summary_file import write_summary
from benchmarks import _common

MEASURED = """
import sys, time
start, path = time.perf_counter(), sys.argv[1]
{}
peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print(time.perf_counter() - start, int(peak) * 1.024e-3)
"""
WORK = {
    "open_run": "import bayesseis as bs; bs.open_run(path)",
    "and its model": "import bayesseis as bs; bs.open_run(path).model",
    "pandas and xarray": "import pandas, xarray; pandas.read_csv(path + '/summary.csv'); "
    "xarray.load_dataset(path + '/model.nc', engine='h5netcdf')",
    "report": "import bayesseis as bs; bs.write_report(path)",
    "derive mean_crust_vs": "import bayesseis as bs; bs.open_run(path).derive('mean_crust_vs')",
}


def copies(source, path, rows, columns):
    """Linked cell files, and a model.nc whose values are jittered, or it would compress as no real one does."""
    folder, grid = RunFolder(path), Grid(25.0, -120.0, 0.25, rows, columns)
    (path / "cells").mkdir(parents=True)
    edges = {"lat": [25, 25 + rows / 4], "lon": [-120, -120 + columns / 4], "spacing": 0.25}
    folder.manifest.write_text(json.dumps(RunFolder(source.path).read_manifest() | {"configuration": {"grid": edges}}))
    which, names = np.arange(grid.size) % len(source.summary), grid.names()
    for name, original in zip(names, source.summary["cell"].values[which], strict=True):
        folder.cell(name).hardlink_to(RunFolder(source.path).cell(original))
    summary = source.summary.iloc[which].assign(cell=names, lat=grid.lat, lon=grid.lon).drop(columns="format_version")
    write_summary(folder.summary, summary.to_dict("records"))
    model = source.model.isel(cell=which).assign_coords(cell=names, lat=("cell", grid.lat), lon=("cell", grid.lon))
    for values in model.values():
        if values.dtype.kind == "f":
            values *= np.random.default_rng(0).normal(1, 0.01, values.shape).astype(values.dtype)
    write_netcdf(folder.model, model.drop_encoding(), {})


def measured(work, path):
    """The least of a few runs' seconds in a new interpreter, imports included, and its peak MB."""
    command = [sys.executable, "-c", MEASURED.format(WORK[work]), str(path)]
    repeats = 1 if work.startswith(("report", "derive")) else 3
    return min(tuple(map(float, subprocess.check_output(command).split())) for _ in range(repeats))


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a new folder for the runs")
    parser.add_argument("--source", type=Path, help="a finished run of the Oklahoma example, to save sampling it")
    arguments = parser.parse_args()
    out = arguments.out
    source = bs.open_run(arguments.source or bs.invert(bs.example("oklahoma", out / "demo"), out / "demo/out").path)
    print(_common.machine(), "| cells | work | s | MB of memory |", sep="\n")
    for rows, columns, works in ((25, 40, list(WORK)[3:]), (100, 100, list(WORK)[:4])):
        copies(source, path := out / str(rows * columns), rows, columns)
        for work in works:
            print("| {:,} | {} | {:.2f} | {:.0f} |".format(rows * columns, work, *measured(work, path)), flush=True)
        print(f"report.html of {rows * columns:,} cells: {RunFolder(path).report.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
