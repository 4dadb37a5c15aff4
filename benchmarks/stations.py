"""The three real stations with default settings: Moho, Vp/Vs and cost, over several seeds."""

import argparse
import resource
from dataclasses import replace

import _common
import pandas as pd

from bayesseis.inversion.solve import solve_cell

# The ranges accepted for the medians, around the published values.
MOHO = {"snu": (27.0, 32.0), "z16a": (24.5, 28.5), "h55a": (37.5, 43.0)}


def trial(task):
    name, seed, data = task
    cell = _common.station(name)
    curves = [c for c in cell.data["dispersion"] if data != "phase" or (c.wave, c.kind) == ("rayleigh", "phase")]
    cell = replace(cell, observations=(*curves, *cell.data["rf"] * (data == "all")))
    record, seconds = _common.timed(solve_cell, cell, seed)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return record.summary | {"station": name, "seed": seed, "seconds": seconds, "megabytes": megabytes}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1, help="more than one is quicker, but inflates CPU times")
    parser.add_argument("--data", choices=("all", "dispersion", "phase"), default="all", help="phase: Rayleigh only")
    arguments = parser.parse_args()
    tasks = [(name, seed + 1, arguments.data) for name in MOHO for seed in range(arguments.seeds)]
    table = pd.DataFrame(_common.in_parallel(trial, tasks, arguments.workers))
    table["in_range"] = [MOHO[row.station][0] <= row.moho_median <= MOHO[row.station][1] for row in table.itertuples()]
    columns = "station seed status moho_linear moho_q05 moho_median moho_q95 in_range vpvs_q05 vpvs_median vpvs_q95"
    print(table[[*columns.split(), "rhat_max", "ess_min", "seconds", "megabytes", "warnings"]].round(3).to_string())
    seconds = table.groupby("station")["seconds"].median()
    print(
        _common.machine(),
        seconds.round(1).to_string(),
        f"median of the stations: {seconds.median():.1f} CPU s",
        sep="\n",
    )


if __name__ == "__main__":
    main()
