"""H/V, S receiver functions, the sea floor, back-azimuth and H-kappa on real stations. Each cell gets a figure."""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

import bayesseis as bs
from benchmarks import _common
from benchmarks.stations.real_fits import nearest_curves, write_survey

SHOWN = ("moho", "vpvs", "ice_thickness", "mantle_drop_depth", "mantle_drop_percent", "phi", "dt", "anisotropy_depth")


def concordia(data, _out):
    """With the ice free, with the radar's, and with the ice free but without the periods under 5 s."""
    entry = {"files": data / "ice-and-ellipticity" / "CCD" / "CCD_complete.ell", "ratio": "log10(H/V)"}
    period, *values = np.loadtxt(entry["files"], skiprows=1).T
    long = bs.EllipticityCurve(period[period > 5], *(each[period > 5] for each in values), ratio=entry["ratio"])
    cells = {"CCD": (entry, [2, 4.5]), "CCD-radar": (entry, 3.177), "CCD-long": (long, [2, 4.5])}
    return [{"name": name, "lat": -75.1, "lon": 123.3, "hv": [hv], "ice": ice} for name, (hv, ice) in cells.items()]


def malawi(data, _out):
    """Hopper's traces are in the P-SV frame and band-passed. The files do not give the filter's order."""
    cells = []
    for folder in sorted(path for path in (data / "malawi-ps-sp").iterdir() if path.is_dir()):
        both = {"rotation": "psv", "normalization": "unknown"}
        ps = {"files": folder / "Ps.txt", "slowness": 0.06147}
        sp = {"files": folder / "Sp.txt", "slowness": 0.11012, "phase": "S", "moho_sign": "negative"}
        rf = [
            entry | both | {"filter": {"type": "butterworth", "band": [0.01, corner], "corners": 2}}
            for entry, corner in ((ps, 1.0), (sp, 0.25))
        ]
        curve = {"files": folder / "rayleigh_phase.txt", "wave": "rayleigh", "type": "phase"}
        cells.append({"name": folder.name.partition("_")[0], "lat": -9.5, "lon": 34, "rf": rf, "dispersion": [curve]})
    return cells


def u15a(data, out):
    folder = data / "stations-alaska-colorado"
    place = pd.read_csv(folder / "stations.csv").set_index("station").loc["AE.U15A"]
    if not (out / "u15a").is_dir():
        records, stream = np.load(folder / "AE.U15A" / "zrt.npz")["zrt"], obspy.Stream()
        for event, rows in zip(pd.read_csv(folder / "AE.U15A" / "events.csv").itertuples(), records, strict=True):
            sac = {"stla": place.lat, "stlo": place.lon, "evla": event.evla, "evlo": event.evlo, "evdp": event.evdp}
            sac |= {"b": 0.0, "a": event.p_time_in_trace_s}
            stats = {"station": "U15A", "delta": 0.1, "starttime": obspy.UTCDateTime(event.origin), "sac": sac}
            stream.extend([obspy.Trace(row, stats | {"channel": f"BH{c}"}) for c, row in zip("ZRT", rows, strict=True)])
        bs.measure.rf(stream, out=out / "u15a", min_snr=4, min_fit=70, load=False)
    curves = pd.DataFrame(nearest_curves(data / "us-dispersion-maps", place.lat, place.lon))
    curves.round(4).to_csv(out / "u15a.csv", index=False)
    files = {"rf": [out / "u15a" / "*.sac"], "dispersion": [out / "u15a.csv"]}
    return [{"name": "U15A", "lat": place.lat, "lon": place.lon} | files]


def japan_sea(data, out):
    """The headers have no place, depth or gain. `measure rf` finds the depth from the water's echo."""
    found = bs.measure.rf(data / "obs-japan-sea" / "input", gauss=2.5, out=out / "f012")
    depth = float(next(note for note in found.attrs["notes"] if "water_depth" in note).split("= ")[1].rstrip("."))
    rf, window = [{"files": out / "f012" / "*.sac", "normalization": "unknown"}], {"window": [-2, 20]}
    return [{"name": "F012", "lat": 40, "lon": 136, "rf": rf, "water_depth": depth, "stacking": window}]


def ears(data, out):
    """The stations of `real_fits.py` that EARS has, with its row in place of their traces."""
    cells = tomllib.loads(write_survey(out / "stations").read_text())["cell"]
    for cell in cells:
        cell["dispersion"][0]["files"] = out / "stations" / cell["dispersion"][0]["files"]
        cell["name"], cell["rf"] = f"hk.{cell['name']}", []
        cell["hk"] = [data / "reference-models" / "ears_sta_summary.csv"]
    return [cell for cell in cells if cell["name"] != "hk.SNU"]


SITES = {each.__name__: each for each in (concordia, malawi, u15a, japan_sea, ears)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--sites", nargs="+", choices=SITES, default=list(SITES))
    parser.add_argument("--max-steps", type=int, default=10_000)
    arguments = parser.parse_args()
    out = arguments.out.resolve()
    cells = [cell for name in arguments.sites for cell in SITES[name](_common.data_folder(), out)]
    run = bs.invert({"seed": 1, "sampler": {"max_steps": arguments.max_steps}, "cell": cells}, out / "run")
    for row in run.summary.to_dict("records"):
        print(f"{row['cell']}: {row['status']}, {row['cpu_seconds']:.0f} CPU s; {row['warnings']}")
        for name in (name for name in SHOWN if pd.notna(row.get(f"{name}_median"))):
            print(f"  {name} {row[f'{name}_median']:.3g} ({row[f'{name}_q05']:.3g} to {row[f'{name}_q95']:.3g})")
        for name in ("rf_variance_explained", "srf_variance_explained", "p_mantle_drop", "p_isotropic", "p_hk_outlier"):
            if pd.notna(row.get(name)):
                print(f"  {name} {row[name]:.2f}")
        bs.plot_cell(run, row["cell"]).savefig(out / f"{row['cell']}.png")
    print(_common.machine())


if __name__ == "__main__":
    main()
