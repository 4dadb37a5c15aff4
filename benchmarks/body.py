"""Teleseismic delays and their tomography: shifts added to real records, the example margin, and Cascadia."""

import argparse
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from _common import data_folder, example, machine

import bayesseis as bs
from bayesseis.examples.margin import LAYERS, margin_frame, true_earth


def command(*arguments):
    words = [sys.executable, "-m", "bayesseis", *map(str, arguments)]
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def delays_of(files):
    return pd.read_csv(io.StringIO(command("measure", "delays", *files, "--phase", "S", "--workers", 1)))["delay"]


def shifts(out):
    files, misses = sorted((data_folder() / "s-array-socal-2012").glob("*BHT.sac")), []
    before = delays_of(files)
    for seed in range(10):
        added = np.random.default_rng(seed).uniform(-3, 3, len(files))
        for file, shift in zip(files, added, strict=True):
            trace = obspy.read(file)[0]
            trace.stats.starttime += shift
            trace.write(str(out / file.name), "SAC")
        misses.append(delays_of(sorted(out.glob("*.sac"))) - before - (added - added.mean()))
    print(f"{np.size(misses)} shifts of up to 3 s come back within {np.abs(misses).max():.3f} s")


def margin(out):
    command("example", "margin", out)
    print(command("tomo", "body", out / "tomo.toml", "--out", out / "out"))
    model = bs.open_run(out / "out").model
    lat, lon, depth = (
        each.transpose("cell", "depth").to_numpy()
        for each in (model[name].broadcast_like(model["dvs"]) for name in ("lat", "lon", "depth"))
    )
    truths = [values.reshape(lat.shape) for values in true_earth(lat.ravel(), lon.ravel(), depth.ravel())]
    along, seaward = margin_frame(lat[:, 0], lon[:, 0])
    middle, resolved = np.hypot(along, seaward - 40) < 100, model["resolved"].to_numpy() > 0
    for name, (top, bottom, planted) in LAYERS.items():
        found = model["anisotropy"][middle].sel(depth=slice(top, bottom - 10))
        print(f"{name} layer: planted {planted} %, found {found.mean():.1f} %")
    for name, truth in zip(("dvs", "anisotropy"), truths, strict=True):
        found, sd = (np.where(resolved, model[key], np.nan) for key in (name, f"{name}_sd"))
        miss = found - truth
        if name == "dvs":  # each depth's mean is open
            miss -= np.nanmean(miss, axis=0)
        known = np.isfinite(miss)
        print(f"{name}: 90 % intervals hold the truth at {np.mean(np.abs(miss / sd)[known] < 1.645):.0%} of nodes")
    print(command("compare", out / "out", out / "truth.csv", "--out", out / "compared"))


def cascadia(out):
    print(command("tomo", "body", example("cascadia", out), "--out", out / "out"))
    run = bs.open_run(out / "out")
    model = run.model.sel(depth=slice(100, 300))
    for name, (west, east) in {"Cascades": (-122.3, -120.8), "east of them": (-120, -118.5)}.items():
        inside = (model["lat"] > 45.5) & (model["lat"] < 48.5) & (model["lon"] > west) & (model["lon"] < east)
        print(f"{name}, 45.5-48.5 N, 100-300 km: {model['dvs'][inside].mean():+.1f} %")
    bs.plot_section(run, (47, -128), (47, -117), bottom=600).savefig(out / "cascadia.png", dpi=90)


STEPS = {step.__name__: step for step in (shifts, margin, cascadia)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("out", type=Path)
parser.add_argument("--only", choices=STEPS)
arguments = parser.parse_args()
print(machine())
for name in [arguments.only] if arguments.only else STEPS:
    (arguments.out / name).mkdir(parents=True, exist_ok=True)
    STEPS[name](arguments.out / name)
