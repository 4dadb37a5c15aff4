"""How well are real receiver functions fitted, and where is the Moho? By this checkout and by the first release."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.earth.geodesy import distance
from bayesseis.measure.rf.deconvolution import iterative
from benchmarks import _common

# Place, and the range of published Moho depths that the data's sources list, less those that EARS calls undetermined.
STATIONS = {
    "SNU": (37.4509, 126.9566, 28.0, 30.0),
    "Z16A": (33.341, -111.4273, 25.7, 27.3),
    "H55A": (44.5505, -77.1829, 38.3, 41.0),
    "Q20A": (38.9541, -108.2956, 44.6, 47.3),
    "ANM": (64.56, -165.3699, 31.5, 33.1),
    "COLD": (67.2274, -150.2013, 36.6, 42.0),
    "U15A": (36.428, -112.2915, 38.5, 46.2),
}
LEAST_SIGNAL = 3.0  # of U15A's vertical records, over their noise


def nearest_curves(maps, lat, lon):
    """Rayleigh and Love velocities at the nearest node of each public map."""
    group_periods = np.loadtxt(maps / "slu-group/per.uniq")
    for path in sorted(path for path in maps.glob("*/*") if path.name != "per.uniq"):
        rows, name, wave, kind = np.loadtxt(path), path.name, "rayleigh", "phase"
        if path.suffix == ".pix":
            reference = float(path.read_text().split("#PVELREF:")[1].split()[0])
            rows[:, 0] = np.degrees(np.arctan(np.tan(np.radians(rows[:, 0])) / 0.9933056))  # from geocentric
            rows[:, 2], period, wave = reference * (1 + rows[:, 3] / 100), int(name[1:3]), name[0]
        elif name.startswith("vc"):
            rows, period, kind = rows[rows[:, 3] > 50], group_periods[int(name[3:6])], "group"
        else:
            period = int(name.split("_")[1][:-1] if name.endswith("BD19") else path.stem.split("_")[-1])
            rows[:, 2] /= 1000 if name.endswith("BD19") else 1
        away = distance(lat, lon, rows[:, 0], rows[:, 1])
        if away.min() < 80:
            yield {"wave": wave, "type": kind, "period": period, "velocity": rows[away.argmin(), 2]}


def write_u15a(source, folder):
    """Receiver functions of its clearer events."""
    folder.mkdir(exist_ok=True)
    events, lags = pd.read_csv(source / "events.csv").itertuples(), range(-50, 450)
    for event, (vertical, radial, _) in zip(events, np.load(source / "zrt.npz")["zrt"].astype(float), strict=True):
        onset = round(10 * event.p_time_in_trace_s)
        if vertical[onset : onset + 100].std() > LEAST_SIGNAL * vertical[: onset - 50].std():
            window = slice(onset - 100, None)
            found = iterative(radial[None, window], vertical[window], 0.1, 2.5, lags)
            if found.fit[0] > 80:
                table = {"time": np.array(lags) / 10, "amplitude": found[0][0], "slowness": event.slowness_s_km}
                pd.DataFrame(table).round(5).to_csv(folder / f"{event.id}.csv", index=False)


def write_survey(out):
    data, path = _common.data_folder(), out / "survey.toml"
    west, east = data / "stations-alaska-colorado", data / "us-stations"
    out.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        write_u15a(west / "AE.U15A", out / "U15A")
        for name in ("Q20A", "U15A"):
            curves = nearest_curves(data / "us-dispersion-maps", *STATIONS[name][:2])
            pd.DataFrame(curves).round(4).to_csv(out / f"{name}.csv", index=False)

    def entry(files, keys=""):
        return f"[{{ files = {json.dumps(str(files))}{keys} }}]"

    files = {"SNU": (entry(data / "snu-korea/nnall.dsp"), entry(data / "snu-korea/rf/*"))}
    for name in ("Z16A", "H55A"):
        curves = entry(east / "dispersion_at_stations.csv", f', where = {{ sta = "{name}" }}')
        files[name] = curves, entry(east / f"TA.{name}/*")
    files["Q20A"] = entry("Q20A.csv"), entry(west / "TA.Q20A/*.it?")
    for name in ("ANM", "COLD"):
        keys = ', columns = ["period", "velocity", "sigma"], wave = "rayleigh", type = "phase"'
        more = ', columns = ["time", "amplitude", "sigma"], gauss = 2.5, slowness = 0.06, normalization = "unit-peak"'
        files[name] = entry(west / f"AK.{name}/rayleigh_phase.txt", keys), entry(west / f"AK.{name}/rf.txt", more)
    files["U15A"] = entry("U15A.csv"), entry("U15A/*", ", gauss = 2.5")
    lines = ["seed = 1"]
    for name, (lat, lon, *_) in STATIONS.items():
        lines += ["[[cell]]", f'name = "{name}"', f"lat = {lat}", f"lon = {lon}"]
        lines += [f"dispersion = {files[name][0]}", f"rf = {files[name][1]}"]
    path.write_text("\n".join(lines) + "\n")
    return path


def fit(observed, predicted):
    """Variance explained 1.5-20 s after P, and the factor on the median prediction that matches the stacks best."""
    late = ((observed["rf_time"] >= 1.5) & (observed["rf_time"] <= 20)).to_numpy()
    stack, median = observed.to_numpy()[late], predicted.median(("chain", "draw")).to_numpy()[late]
    return {"explained": 1 - np.var(stack - median) / np.var(stack), "factor": stack @ median / (median @ median)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs, which resume")
    parser.add_argument("--only", choices=("release", "checkout"), help="default: both")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    config = write_survey(arguments.out)
    for tree in filter(lambda tree: arguments.only in (None, tree), ("release", "checkout")):
        run = _common.run_by(tree, config, arguments.out / tree, arguments.workers)
        table = pd.read_csv(run / "summary.csv", index_col="cell")
        for name, (*_, low, high) in STATIONS.items():
            groups = [
                xr.load_dataset(run / f"cells/{name}.nc", group=g)["rf"] for g in ("observed_data", "predictions")
            ]
            moho = table.loc[name, "moho_median"]
            found = fit(*groups) | {"outside_km": max(low - moho, moho - high, 0)}
            table.loc[name, list(found)] = list(found.values())
        shown = "status moho_q05 moho_median moho_q95 outside_km vpvs_median explained factor cpu_seconds warnings"
        print(f"\n{tree}, {_common.machine()}\n{table[shown.split()].round(2).to_string()}")
        print(table[["explained", "factor", "cpu_seconds"]].median().round(2).to_string())
        print(f"converged: {(table['status'] == 'converged').sum()}; most outside: {table['outside_km'].max():.1f} km")


if __name__ == "__main__":
    main()
