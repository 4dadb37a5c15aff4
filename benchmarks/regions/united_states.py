"""The crust of the contiguous US from examples/united-states.toml, and with --score its Moho against refraction.

The sites are those on which two published models are scored: the first profile at each, if the model has a node within
0.2 degrees. The profiles state no errors, so these are taken from how far profiles near each other disagree.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from benchmarks import _common
from benchmarks.support import real_region

_NEAR = 0.2  # degrees


def published(data):
    shen = pd.read_csv(data / "us-published-crust" / "shen2013_moho.csv")[["lat", "lon", "moho_km"]].to_numpy()
    schmandt = np.loadtxt(data / "us-published-crust" / "schmandt2015_crust_thickness.txt")
    return {"Shen et al. (2013)": shen, "Schmandt et al. (2015)": schmandt}


def score(run, grid, out):
    data = _common.data_folder()
    sites = pd.read_csv(data / "refraction-us" / "profiles.csv").drop_duplicates(["lat", "lon"])
    sites = sites[sites["lat"].between(24, 50) & sites["lon"].between(-126, -66)]
    places, depths = sites[["lat", "lon"]].to_numpy(), sites["moho_km"].to_numpy()
    pairs = KDTree(places).query_pairs(2.5 * _NEAR, output_type="ndarray")
    error = round(float(np.std(np.diff(depths[pairs])) / np.sqrt(2)), 1)
    print(f"{len(pairs)} pairs of sites within {2.5 * _NEAR:g} degrees give each an error of {error} km")
    for name, nodes in published(data).items():
        apart, nearest = KDTree(np.column_stack([nodes[:, 0], (nodes[:, 1] + 180) % 360 - 180])).query(places)
        same = np.flatnonzero(apart < _NEAR)
        known, rows = real_region.at_sites(run, grid, *places[same].T)
        theirs = [np.median(np.abs(depths - nodes[nearest, 2])[each]) for each in (same, same[known])]
        print(f"{name}: median miss {theirs[0]:.2f} km at {same.size} sites, {theirs[1]:.2f} at ours")
        real_region.against("ours", run, rows["cell"].tolist(), depths[same[known]], (0, 2, error))
    known = real_region.at_sites(run, grid, *places.T)[0]
    real_region.draw(run, *places[known].T, depths[known], "refraction", out / "united-states.png")


def main():
    given = real_region.arguments(__doc__, lambda add: add("--score", action="store_true", help="do this last"))
    run, found = real_region.finished("united-states", given)
    if given.score:
        score(run, found.grid, given.out)


if __name__ == "__main__":
    main()
