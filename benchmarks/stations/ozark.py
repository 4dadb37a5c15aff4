"""The 39 stations of the Ozark Plateau and Mississippi Embayment against their published Moho depths.

The receiver functions are by Zhang and Olugboji (2023): multitaper ones, in bins of distance, cut off at 1 Hz, in a
rotated frame and of unknown scale. The configuration says that much and leaves all else at its default.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from obspy.taup import TauPyModel

import bayesseis as bs
from benchmarks import _common

UNFILTERED = 50  # the widest Gaussian that can be stated stands for none


@cache
def slownesses():
    """By the distance of each bin, in degrees."""
    earth = TauPyModel("iasp91")
    return {d: earth.get_travel_times(33, d, ["P"])[0].ray_param / 6371 for d in range(30, 96, 3)}


def configuration(folder, stations, boxcar):
    slowness = slownesses()
    # At a = 2 the Gaussian has all but closed by 1 Hz, so the traces' own cut-off does not ring.
    lines = ["seed = 1"] if boxcar else ["seed = 1", "[stacking]", "max_gauss = 2.0"]
    pulse = 'filter = { type = "boxcar", band = [0, 1.0] }' if boxcar else f"gauss = {UNFILTERED}"
    for station in stations.itertuples():
        table = folder / "rf" / f"TA.{station.sta}.csv"
        distances = [int(label[1:]) for label in pd.read_csv(table, nrows=0).columns[1:]]
        lines += ["[[cell]]", f'name = "{station.sta}"', f"lat = {station.lat}", f"lon = {station.lon}"]
        lines += [f"dispersion = {json.dumps(str(folder / 'dispersion_at_stations.csv'))}", "rf = ["]
        lines += [
            f'  {{ files = {json.dumps(str(table))}, columns = {{ amplitude = "d{d}" }}, slowness = {slowness[d]:.5f}, '
            f'{pulse}, rotation = "psv", normalization = "unknown" }},'
            for d in distances
            if d in slowness
        ]
        lines.append("]")
    return "\n".join(lines) + "\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the configuration and the run")
    parser.add_argument("--stations", nargs="+", help="default: all")
    parser.add_argument("--max-steps", type=int, help="default: the package's")
    parser.add_argument("--boxcar", action="store_true", help="state the cut-off as a filter, and fit up to it")
    arguments = parser.parse_args()
    folder = _common.data_folder() / "ozark-embayment-array"
    stations = pd.read_csv(folder / "stations.csv")
    if arguments.stations:
        stations = stations[stations["sta"].isin(arguments.stations)]
    budget = f"[sampler]\nmax_steps = {arguments.max_steps}\n" if arguments.max_steps else ""
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "ozark.toml").write_text(configuration(folder, stations, arguments.boxcar) + budget)
    run = bs.invert(arguments.out / "ozark.toml", out=arguments.out / "run")

    table = run.summary.set_index("cell")
    table["published"] = pd.read_csv(folder / "published_moho.csv").groupby("sta")["moho_km"].median()
    table["difference"] = table["moho_median"] - table["published"]
    table["inside"] = table["published"].between(table["moho_q05"], table["moho_q95"])
    # S time through the top 3 km beyond that of rock: a measure of sediment that no parameterisation affects.
    top = run.model["vs"].sel(quantile=0.5, depth=slice(0, 3))
    table["sediment_s"] = ((1 / top).integrate("depth") - 1).to_series()
    shown = ["status", "cpu_seconds", "sediment_s", "moho_q05", "moho_median", "moho_q95", "published", "warnings"]
    print(table[shown].round(1).to_string(), "\n", _common.machine(), sep="\n")
    ears = stations.set_index("sta").query("ears_h_sd <= 2.1 and 1.65 < ears_vpvs < 1.95")["ears_h_km"]
    for name, depths in (("ours", table["moho_median"]), ("the published", table["published"])):
        offset = (depths - ears).dropna()
        print(
            f"{name} less EARS, at its {offset.size} well-determined stations: median {offset.median():+.1f} km, "
            f"median |difference| {offset.abs().median():.1f} km"
        )
    groups = {"all": table, "rock": table[table["sediment_s"] < 0.3], "sediment": table[table["sediment_s"] >= 0.3]}
    for name, rows in groups.items():
        print(
            f"{name}: {len(rows)} stations, {np.sum(rows['status'] == 'converged')} converged, "
            f"median |difference| {rows['difference'].abs().median():.1f} km, "
            f"median difference {rows['difference'].median():+.1f} km, "
            f"{np.sum(rows['difference'].abs() <= 3)} within 3 km, {rows['inside'].sum()} inside the 90 % interval, "
            f"linear solution {(rows['moho_linear'] - rows['published']).abs().median():.1f} km, "
            f"median {rows['cpu_seconds'].median():.0f} CPU s"
        )


if __name__ == "__main__":
    main()
