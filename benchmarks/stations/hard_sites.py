"""Sites that the default Earth alone cannot describe: ice, a basin seen at 1 Hz, soil, and thick sediment."""

import argparse
from pathlib import Path

import numpy as np

import bayesseis as bs
from benchmarks import _common

FLAT = {"spherical": False, "attenuation": False}


def cells(data, out):
    cases, oplo = data.parent / "cases", data / "sediment-oplo"
    if not (out / "st01").is_dir():
        bs.measure.rf([data / "ice-and-ellipticity" / "ST01"], gauss=2.5, out=out / "st01")
    ice, soil = cases / "earths" / "ice", {"files": cases / "faults" / "metre-scale" / "soil.csv"}
    return {
        "ST01": {"rf": [out / "st01" / "*.sac"], "ice": [2, 4]},
        "OPLO": {
            "rf": [oplo / "rf_low_frequency.h5", oplo / "rf_high_frequency.h5"],
            "stacking": {"max_gauss": 7.2, "window": [-2, 25]},
        },
        "ice": {"dispersion": [ice / "ice_d.csv"], "rf": [ice / "ice_rf*.csv"], "earth": FLAT, "ice": [2, 4]},
        "shallow": {
            "dispersion": [cases / "earths" / "shallow" / "shallow_d.csv"],
            "earth": FLAT,
            "model": {"kind": "layers", "depth": 3, "vs": [0.15, 4]},
        },
        "soil": {
            "dispersion": [soil | {"wave": "rayleigh", "type": "phase"}],
            "model": {"kind": "layers", "depth": 0.04, "vs": [0.08, 1.2], "layers": [2, 8]},
        },
    }


def explained(data):
    """The variance of each stack that the median prediction explains, 1.5-20 s after direct P."""
    observed, series = data.observed_data["rf"], data.constant_data["rf_series"].values
    residual = (observed - data.predictions["rf"].median(("chain", "draw"))).values
    late = (observed["rf_time"].values >= 1.5) & (observed["rf_time"].values <= 20)
    for number, label in enumerate(observed.attrs["labels"].split("\n")):
        own = late & (series == number)
        yield f"{label}: {1 - np.var(residual[own]) / np.var(observed.values[own]):.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    listed = [{"name": name, "lat": 0, "lon": 0} | keys for name, keys in cells(_common.data_folder(), out).items()]
    run = bs.invert({"seed": 1, "cell": listed}, out / "run")
    for row in run.summary.to_dict("records"):
        name = row["cell"]
        print(f"{name}: {row['status']}, {row['cpu_seconds']:.0f} CPU s, misfit {row['posterior_misfit']:.2f}")
        data = run.cell(name)
        for key in (key for key in ("ice_thickness", "sediment_thickness", "moho", "vs30") if key in data.posterior):
            print(f"  {key} {{median:.3f}} ({{q05:.3f}}-{{q95:.3f}})".format(**run.derive(key, name).iloc[0]))
        for line in explained(data) if "rf" in data.observed_data else ():
            print(f"  variance explained, {line}")
    print(run.derive("depth_to(1.0)", "OPLO")[["median", "q05", "q95"]], _common.machine(), sep="\n")


if __name__ == "__main__":
    main()
