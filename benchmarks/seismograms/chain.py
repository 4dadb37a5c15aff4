"""The synthetic example from seismograms to a posterior, with each step's output against the truth.

python -m benchmarks.seismograms.chain OUT [SEED]
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bayesseis as bs
from bayesseis.earth.geodesy import points_along
from bayesseis.earth.grid import Grid
from bayesseis.examples.recordings import column, root, write_recordings
from benchmarks import _common

SHARES = np.linspace(0, 1, 9)


def true_slowness(wave, kind, period, shares):
    """The mean along the first axis."""
    values = [1 / getattr(bs.dispersion(column(share), [period], wave), kind)[0] for share in SHARES]
    return np.interp(shares, SHARES, values).mean(axis=0)


def tell(name, misses, sigma):
    rms, inside = np.sqrt(np.mean(misses**2)), np.mean(np.abs(misses) < 1.645 * sigma)
    print(f"{name}: {misses.size} values, bias {misses.mean():+.4f}, r.m.s. {rms:.4f}, {inside:.0%} within 90 %")


def paths(folder):
    for (wave, kind), rows in pd.read_csv(folder / "paths" / "paths.csv").groupby(["wave", "type"]):
        rows, misses = rows.sort_values("period"), []
        for period, own in rows.groupby("period"):
            ends = own[["lat1", "lon1", "lat2", "lon2"]].to_numpy()
            shares = np.array([root(*points_along(ends, share)) for share in (np.arange(20) + 0.5) / 20])
            misses += list(own["velocity"] - 1 / true_slowness(wave, kind, period, shares))
        tell(f"paths, {wave} {kind}", np.array(misses), rows["sigma"].to_numpy())


def maps(folder):
    found = xr.load_dataset(folder / "maps.nc", engine="h5netcdf")
    fine = Grid(-0.5, -0.5, 0.2, 5, 5)
    for (wave, kind), rows in (
        found[["velocity", "sigma"]].to_dataframe().dropna().reset_index().groupby(["wave", "type"])
    ):
        rows, misses = rows.sort_values("period"), []
        for period, own in rows.groupby("period"):
            shares = root(
                own["latitude"].to_numpy() + fine.lat[:, None], own["longitude"].to_numpy() + fine.lon[:, None]
            )
            misses += list(own["velocity"] - 1 / true_slowness(wave, kind, period, shares))
        tell(f"maps, {wave} {kind}", np.array(misses), rows["sigma"].to_numpy())


def posterior(folder):
    run, truth = bs.open_run(folder / "out"), pd.read_csv(folder / "truth.csv").set_index("cell")
    summary = run.summary.set_index("cell").loc[truth.index]
    print(summary[["status", "moho_q05", "moho_q95", "vpvs_q05", "vpvs_q95"]].join(truth).round(2).to_string())
    for name in ("moho", "vpvs"):
        print(
            name, "inside 90 %:", int(truth[name].between(summary[f"{name}_q05"], summary[f"{name}_q95"]).sum()), "of 6"
        )
    inside, misses = [], []
    for cell, row in summary.iterrows():
        model, vs = column(float(root(row["lat"], row["lon"]))), run.cell(cell).posterior["vs"].sel(depth=slice(2, 80))
        true = model.vs[np.searchsorted(model.depth, vs["depth"], side="right") - 1]
        low, high = vs.quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
        inside += list((low <= true) & (true <= high))
        misses += list(np.abs(vs.median(("chain", "draw")).to_numpy() - true))
    print(
        f"Vs at 2-80 km inside 90 %: {np.mean(inside):.0%} of {len(inside)}; median miss {np.median(misses):.3f} km/s"
    )


if __name__ == "__main__":
    out = Path(sys.argv[1])
    if not out.exists():
        out.mkdir(parents=True)
        write_recordings(out, int(sys.argv[2]) if len(sys.argv) > 2 else 1)
    print(_common.machine())
    subprocess.run(["sh", str(out / "run.sh")], check=True, capture_output=True)
    paths(out)
    maps(out)
    posterior(out)
