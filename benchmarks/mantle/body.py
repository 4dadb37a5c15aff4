"""Teleseismic delays and their tomography: shifts added to real records, synthetic mantles, and Cascadia."""

import io
import subprocess
import sys

import numpy as np
import obspy
import pandas as pd

import bayesseis as bs
from bayesseis.examples.margin import AXIS, LAYERS, margin_frame, margin_rows, true_earth
from bayesseis.io.tables.writing import write_rounded
from bayesseis.measure.delays.array import COLUMNS, SPLIT_COLUMNS
from benchmarks._common import data_folder, example, run_steps
from benchmarks.support.jobs import start, watched
from benchmarks.support.rough_mantle import BOTTOM, KINDS, at_nodes, delays, mantle

# 247 stations and 742 events, at the paper's frequency. The margin makes the nodes span its 21 degrees of latitude.
PAPER = {"array": (13, 19), "events": 742, "recording": 0.185, "period": 14.0}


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


def places(model):
    """Of each node, as (cell, depth)."""
    return [
        model[name].broadcast_like(model["dvs"]).transpose("cell", "depth").to_numpy()
        for name in ("lat", "lon", "depth")
    ]


def held(model, name, truth):
    """The share of the resolved nodes whose 90 % interval holds the truth. Each depth's mean velocity is open."""
    miss = np.where(model["resolved"] > 0, model[name] - truth.reshape(model[name].shape), np.nan)
    if name != "anisotropy":
        miss -= np.nansum(miss, axis=0) / np.maximum(np.isfinite(miss).sum(axis=0), 1)
    return np.mean(np.abs(miss / model[f"{name}_sd"].to_numpy())[np.isfinite(miss)] < 1.645)


def recovered(out):
    model = bs.open_run(out).model
    lat, lon, depth = places(model)
    along, seaward = margin_frame(lat[:, 0], lon[:, 0])
    profile = model["anisotropy"][np.hypot(along, seaward - 40) < 100].mean("cell")
    for name, (top, bottom, planted) in LAYERS.items():
        found, peak = profile.sel(depth=slice(top, bottom - 10)).mean(), (profile / planted).max()
        print(f"{name} layer: planted {planted} %, found {found:.2f} % within it, and {peak:.0%} at the peak")
    for name, test in (("dvs", "spike"), ("anisotropy", "anisotropy_spike")):
        other = "dvs" if name == "anisotropy" else "anisotropy"
        peak, leak = (abs(model[f"{test}_{each}_recovered"]).max() for each in (name, other))
        print(f"a sphere of 5 % in {name} comes back at {peak:.1f} %, and leaks {leak:.2f} %")
    for name, truth in zip(("dvs", "anisotropy"), true_earth(lat.ravel(), lon.ravel(), depth.ravel()), strict=True):
        print(f"{name}: 90 % intervals hold the truth at {held(model, name, truth):.0%} of nodes")


def margin(out):
    command("example", "margin", out)
    print(command("tomo", "body", out / "tomo.toml", "--out", out / "out"))
    recovered(out / "out")


def paper(out):
    """The margin under as many stations and data as the paper's, with its nodes; timed on two ranks."""
    write_rounded(out / "delays.csv", COLUMNS | SPLIT_COLUMNS, margin_rows(**PAPER))
    (out / "tomo.toml").write_text(f'delays = "delays.csv"\n[nodes]\nmargin = 700\n[anisotropy]\naxis = {AXIS}\n')
    seconds, _, total = watched(start(2, "-m", "bayesseis", "tomo", "body", "tomo.toml", "--out", "out", cwd=out))
    print((out / "job.log").read_text())
    print(f"{seconds:.0f} s, and {total / 1000:.2f} GB in all processes together")
    recovered(out / "out")


def earths(out):
    rays, nodes = pd.DataFrame(margin_rows((10, 10), 100)), {"bottom": BOTTOM, "margin": 250}
    rays = rays[[*(COLUMNS | SPLIT_COLUMNS).keys() & rays.columns]].astype(dict.fromkeys(SPLIT_COLUMNS, float))
    for number, kind in enumerate(KINDS):
        fields = mantle(number)
        config = {"delays": delays(fields, rays, number), "nodes": nodes, "anisotropy": {"axis": AXIS}}
        bs.tomography.body(config | {"tests": {"draws": 32, "squeezing": []}}, out / str(number))
        run = bs.open_run(out / str(number))
        where, shown = [each.ravel() for each in places(run.model)], run.model["resolved"].to_numpy().ravel() > 0
        print(f"Hurst exponent, flatness and unevenness {kind}; dvp/dvs {run.attributes['vp_slope']:.2f} for 0.45")
        for name, field in fields.items():
            means, points = (at_nodes(field, *where, box) for box in (40.0, 0.0))
            pair = pd.DataFrame({"found": run.model[name].to_numpy().ravel(), "true": means})[shown]
            alike = (pair - pair.groupby(where[2][shown]).transform("mean")).corr().iloc[0, 1]
            shares = (held(run.model, name, truth) for truth in (means, points))
            print("  {}: correlation {:.2f}; held {:.0%} of node means, {:.0%} of points".format(name, alike, *shares))


def cascadia(out):
    print(command("tomo", "body", example("cascadia", out), "--out", out / "out"))
    run = bs.open_run(out / "out")
    model = run.model.sel(depth=slice(100, 300))
    for name, (west, east) in {"Cascades": (-122.3, -120.8), "east of them": (-120, -118.5)}.items():
        inside = (model["lat"] > 45.5) & (model["lat"] < 48.5) & (model["lon"] > west) & (model["lon"] < east)
        print(
            f"{name}, 45.5-48.5 N, 100-300 km:",
            *(f"{k} {model[k][inside].mean():+.1f} %" for k in ("dvs", "dvp", "dvpvs")),
        )
    bs.plot_section(run, (47, -128), (47, -117), bottom=600).savefig(out / "cascadia.png", dpi=90)


if __name__ == "__main__":
    run_steps(__doc__, shifts, margin, paper, earths, cascadia)
