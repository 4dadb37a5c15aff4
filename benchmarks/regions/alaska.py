"""Alaska from inter-station paths, through `tomo surface` and examples/alaska.toml, against two published results.

They are the receiver-function depths of Miller (2018), which the run does not use, and the Vsv of Feng and
Ritzwoller (2019), from a later and larger set of such paths.
"""

import numpy as np
import pandas as pd

import bayesseis as bs
from benchmarks import _common
from benchmarks.support import real_region

RANGES = ((0, 5), (5, 20), (20, 35), (50, 80), (80, 120))  # km


def paths(source):
    stored, tables = np.load(source / "paths.npz"), []
    ends = stored["latlon"][stored["pair"]].reshape(-1, 4)
    for kind in ("phase", "group"):
        pair, period = np.nonzero(np.isfinite(velocity := stored[kind]))
        table = pd.DataFrame(ends[pair], columns=["lat1", "lon1", "lat2", "lon2"])
        tables.append(
            table.assign(wave="rayleigh", type=kind, period=stored["period"][period], velocity=velocity[pair, period])
        )
    return pd.concat(tables, ignore_index=True)


def against_vsv(run, grid, source):
    theirs = np.load(source / "feng_vsv.npz")
    known, rows = real_region.at_sites(run, grid, theirs["lonlat"][:, 1], theirs["lonlat"][:, 0])
    print("| mean Vs | map correlation | ours less theirs: mean | sd | width of our 90 % interval | theirs inside |")
    for top, bottom in RANGES:
        within = (theirs["depth"] >= top) & (theirs["depth"] <= bottom)
        means = np.trapezoid(theirs["vsv"][known][:, within], theirs["depth"][within]) / np.ptp(theirs["depth"][within])
        other = pd.Series(means).groupby(rows["cell"].to_numpy()).mean()
        ours = run.derive(f"mean_vs({top}, {bottom})", other.index).set_index("cell")
        miss = ours["median"] - other
        print(
            f"| {top}-{bottom} km | {ours['median'].corr(other):.2f} | {miss.mean():+.2f} | {miss.std():.2f} | "
            f"{(ours['q95'] - ours['q05']).median():.2f} | {other.between(ours['q05'], ours['q95']).mean():.0%} |"
        )


def main():
    given, source = real_region.arguments(__doc__), _common.data_folder() / "alaska-interstation"
    if not (given.out / "maps.nc").exists():
        maps = bs.tomography.surface(paths(source), 0.5, given.out / "maps.nc")
        print(
            f"{int(maps['outliers'].sum()):,} of {int(maps['measurements'].sum()):,} measurements miss by over 4 errors"
        )
    run, found = real_region.finished("alaska", given)
    lon, lat, depths = np.loadtxt(source / "miller2018_moho_picks.txt", usecols=(0, 1, 2)).T
    known, rows = real_region.at_sites(run, found.grid, lat, lon)
    real_region.against("receiver functions", run, rows["cell"].tolist(), depths[known], (0, 3))
    own = np.median(found.own[rows.index, found.names.index("moho")], axis=1)
    for label, ours in (("each cell on its own data", own), ("the run", rows["moho_median"].to_numpy())):
        miss, correlation = np.median(np.abs(depths[known] - ours)), np.corrcoef(ours, depths[known])[0, 1]
        print(f"{label}: median miss {miss:.2f} km, correlation {correlation:.2f}")
    against_vsv(run, found.grid, source)
    real_region.draw(run, lat[known], lon[known], depths[known], "Miller (2018)", given.out / "alaska.png")


if __name__ == "__main__":
    main()
