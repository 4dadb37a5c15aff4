"""The synthetic example `pluton`, over many Earths: the intervals against what was planted, and the pluton's place.

python -m benchmarks.density.pluton [SEEDS]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis.density.crust import density_maps
from bayesseis.density.inputs import load_inputs
from bayesseis.density.parameters import estimate
from bayesseis.earth.geodesy import distance
from bayesseis.examples.pluton import GRID, PLUTON, TRUTH, write_pluton
from bayesseis.jobs.job import Job
from bayesseis.jobs.progress import Reporter
from benchmarks import _common


def trial(seed):
    with tempfile.TemporaryDirectory() as scratch:
        true_density = write_pluton(Path(scratch), seed)
        inputs = load_inputs(Path(scratch) / "density.toml")
    found, row = estimate(inputs, Job(Reporter(quiet=True))), {}
    for name, truth in TRUTH.items():
        low, high = np.quantile(found.draws[name], [0.05, 0.95])
        row |= {
            f"{name} inside": low < truth < high,
            f"{name} mean": found.draws[name].mean(),
            f"{name} rms": found.paper[name],
        }
    maps, away = density_maps(inputs, found).values, distance(GRID.lat, GRID.lon, *PLUTON)
    near = np.where(away < 60, maps["density"], np.nan)
    body = near - np.nanmedian(near) > 0.6 * (np.nanmax(near) - np.nanmedian(near))
    row["pluton km"] = float(distance(GRID.lat[body].mean(), GRID.lon[body].mean(), *PLUTON))
    for name in ("density_seismic", "density"):
        misses = (maps[name] - true_density)[away > 30]
        row[f"{name} error"] = misses.std()
    row["all three inside"] = all(row[f"{name} inside"] for name in TRUTH)
    return row | {"density inside": np.mean(np.abs(misses - misses.mean()) < 1.645 * maps["density_sd"][away > 30])}


if __name__ == "__main__":
    print(_common.machine())
    with ProcessPoolExecutor(2) as pool:
        rows = pd.DataFrame(pool.map(trial, range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 24))))
    print(rows.astype(float).agg(["mean", "std", "max"]).T.round(4).to_string())
