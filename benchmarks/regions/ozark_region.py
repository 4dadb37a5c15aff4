"""The Ozark Plateau and Mississippi Embayment as one region, examples/ozark.toml, against published Moho depths."""

import pandas as pd

from bayesseis.data.observations import RFTrace
from bayesseis.io.recordings.sac import write_rf_sac
from benchmarks import _common
from benchmarks.stations.ozark import UNFILTERED, slownesses
from benchmarks.support import real_region


def write_traces(source, stations, folder):
    folder.mkdir(parents=True)
    for station in stations.itertuples():
        table = pd.read_csv(source / "rf" / f"TA.{station.sta}.csv")
        for degrees, slowness in slownesses().items():
            if f"d{degrees}" in table:
                trace = RFTrace(
                    table["time_s"].values, table[f"d{degrees}"].values, UNFILTERED, slowness, rotation="psv"
                )
                write_rf_sac(
                    folder / f"{station.sta}_{degrees}.sac",
                    trace,
                    station=station.sta,
                    lat=station.lat,
                    lon=station.lon,
                )


def main():
    given, source = real_region.arguments(__doc__), _common.data_folder() / "ozark-embayment-array"
    stations = pd.read_csv(source / "stations.csv")
    if not (given.out / "rf").exists():
        write_traces(source, stations, given.out / "rf")
    run, found = real_region.finished("ozark", given)
    depths = stations["sta"].map(pd.read_csv(source / "published_moho.csv").groupby("sta")["moho_km"].median())
    known, rows = real_region.at_sites(run, found.grid, stations["lat"], stations["lon"])
    real_region.against("published depths", run, rows["cell"].tolist(), depths[known], (0, 2))
    left_out = run.cross_validate().set_index("cell").loc[rows["cell"]]
    ours = {
        "each cell on its own data": left_out["own"],
        "each left out": left_out["predicted"],
        "the run": rows["moho_median"],
    }
    for label, values in ours.items():
        miss = (depths[known] - values.to_numpy()).abs()
        print(f"{label}: median miss {miss.median():.1f} km, {(miss > 6).sum()} over 6 km, at most {miss.max():.1f}")
    real_region.draw(run, stations["lat"], stations["lon"], depths, "published", given.out / "ozark.png")


if __name__ == "__main__":
    main()
