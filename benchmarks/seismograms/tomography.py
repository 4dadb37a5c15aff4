"""The US paths at 10 s: the whole command beside seislib, the reference map, and whether the errors are honest.

pip install seislib; python -m benchmarks.seismograms.tomography    (seislib needs 9 GB)
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import _common

FOLDER = _common.data_folder() / "interstation-usa-10s"
PATHS = FOLDER / "rayleigh_phase_10s_paths.csv"
SEISLIB = f"""
import numpy as np
from seislib.tomography import SeismicTomography
tomography = SeismicTomography(cell_size=0.5, latmin=24, latmax=50, lonmin=-125, lonmax=-66, verbose=False)
tomography.add_data(data=np.loadtxt({str(PATHS)!r}, delimiter=",", skiprows=1))
tomography.compile_coefficients(keep_empty_cells=False)
tomography.solve(rdamp=0.01)
"""


def ours(paths, out):
    cost = _common.process_cost(
        "-m", "bayesseis", "tomo", "surface", paths, "--spacing", 0.5, "--out", out, "--workers", 1
    )
    return cost, xr.load_dataset(out, engine="h5netcdf").sel(period=10)


print(_common.machine())
with tempfile.TemporaryDirectory() as scratch:
    out = Path(scratch) / "map.nc"
    (cost, found), peer = (
        min((ours(PATHS, out) for _ in range(2)), key=lambda run: run[0]),
        min(_common.process_cost("-c", SEISLIB) for _ in range(2)),
    )
    print(
        "ours {:.1f} s, {:.2f} GB; seislib {:.1f} s, {:.2f} GB".format(*cost, *peer), f"ratio {peer[0] / cost[0]:.1f}"
    )

    theirs = pd.read_csv(FOLDER / "reference_map_10s.csv").to_numpy()
    centres = {
        "latitude": xr.DataArray(theirs[:, :2].mean(axis=1)),
        "longitude": xr.DataArray(theirs[:, 2:4].mean(axis=1)),
    }
    velocity = pd.Series(found["velocity"].sel(centres, method="nearest"))
    print(
        f"correlation with the reference {velocity.corr(pd.Series(theirs[:, 4])):.3f}"
        f" at {velocity.count()} of its {len(theirs)} cells"
    )
    print(
        f"median error {float(found['sigma'].median()):.4f} km/s"
        f"; its own halves disagree by {float(found['disagreement']):.2f}"
    )

    # Two maps that share no station should differ as their errors say.
    table, halves = pd.read_csv(PATHS), []
    sites = np.unique(
        table[["lat1", "lat2"]].to_numpy() + 1j * table[["lon1", "lon2"]].to_numpy(), return_inverse=True
    )[1]
    side = (np.random.default_rng(7).random(sites.max() + 1) < 0.5)[sites.reshape(-1, 2)]
    for rows in (side.all(axis=1), ~side.any(axis=1)):
        table[rows].to_csv(Path(scratch) / PATHS.name, index=False)
        halves.append(ours(Path(scratch) / PATHS.name, out)[1])
    scores = (
        ((halves[0]["velocity"] - halves[1]["velocity"]) / np.sqrt(halves[0]["sigma"] ** 2 + halves[1]["sigma"] ** 2))
        .to_series()
        .dropna()
    )
    print(
        f"separate stations: {np.mean(scores.abs() < 1.645):.0%} of {scores.size} cells agree within the 90 % interval"
    )
