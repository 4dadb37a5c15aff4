"""Synthetic grids of any size, and real jobs on them; shared by the benchmarks of clusters."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import bayesseis as bs
from bayesseis.earth.grid import Grid
from bayesseis.earth.reference import over_reference
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.io.recordings.sac import write_rf_sac
from benchmarks._common import ROOT

RUN = ("-m", "bayesseis.run", "survey.toml", "--out")
_SPACING = 0.25
_SLAB = 41.9 * 0.5  # mGal for each km of a Moho with a contrast of 0.5 g/cm3


def write_grid(folder, rows, columns, *, gravity=False, stations=False, more=""):
    """survey.toml and its data: one layer of crust on a wavy Moho, with a station about every degree."""
    grid, random, maps = Grid(20.0, 0.0, _SPACING, rows, columns), np.random.default_rng(0), []
    mohos = 36 + 4 * np.sin(grid.lat) * np.cos(grid.lon)
    (folder / "rf").mkdir(parents=True, exist_ok=True)
    for cell, (lat, lon, moho) in enumerate(zip(grid.lat, grid.lon, mohos, strict=True)):
        model = over_reference(bs.LayeredModel([moho, 0], [6.3, 8.05], [3.6, 4.48], [2.8, 3.32]))
        for curve in synthetic_curves(model, random)[:2]:
            values = zip(curve.period, curve.velocity.round(4), strict=True)
            maps += [(lat, lon, curve.wave, curve.kind, *pair) for pair in values]
        if stations and cell % columns % 4 == cell // columns % 4 == 0:
            for number, event in enumerate(synthetic_events(model, random, 8)):
                write_rf_sac(folder / "rf" / f"{cell}_{number}.sac", event, station=f"S{cell}", lat=lat, lon=lon)
    pd.DataFrame(maps, columns=["lat", "lon", "wave", "type", "period", "velocity"]).to_csv(
        folder / "maps.csv", index=False
    )
    anomaly = {"lat": grid.lat, "lon": grid.lon, "bouguer_mgal": 0.5 * _SLAB * (36 - mohos)}
    pd.DataFrame(anomaly).to_csv(folder / "gravity.csv", index=False)
    lines = [f"lat = [20, {20 + rows * _SPACING}]", f"lon = [0, {columns * _SPACING}]", f"spacing = {_SPACING}"]
    lines += ['dispersion = "maps.csv"', *['gravity = "gravity.csv"'] * gravity, *['rf = "rf/*"'] * stations]
    (folder / "survey.toml").write_text("\n".join(["[grid]", *lines, more]))


def start(ranks, *arguments, cwd):
    """Python under mpirun, or alone if `ranks` is None. Its words go to job.log."""
    launcher = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    command = [*([launcher, "-n", str(ranks)] if ranks else []), sys.executable, *map(str, arguments)]
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))  # for a script of benchmarks/
    environment = os.environ | {"OMPI_MCA_rmaps_base_oversubscribe": "1", "PYTHONPATH": path}
    with (cwd / "job.log").open("a") as log:
        return subprocess.Popen(command, cwd=cwd, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)


def processes(job):
    """The job's Python processes, oldest first."""
    found = []
    with suppress(psutil.Error):
        for process in (parent := psutil.Process(job.pid)), *parent.children(recursive=True):
            found += [process] * process.name().startswith("python")
    return sorted(found, key=lambda process: process.pid)


def watched(job):
    """Wait for a job. Returns its wall time, and the most resident memory of any process and of all together, in MB."""
    started, single, total = time.monotonic(), 0, 0
    while True:
        with suppress(subprocess.TimeoutExpired):
            if job.wait(0.5):
                sys.exit(f"the job ended with status {job.returncode}; see its job.log")
            return time.monotonic() - started, single / 1e6, total / 1e6
        with suppress(psutil.Error):
            sizes = [process.memory_info().rss for process in processes(job)]
            single, total = max([single, *sizes]), max(total, sum(sizes))
