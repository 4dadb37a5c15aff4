"""`tomo waveform`: the example continent against its truth; then the real records of Turkey and Illapel."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from _common import example, machine
from jobs import start, watched

import bayesseis as bs
from bayesseis.examples.catalogue import write_example
from bayesseis.examples.continent import features, true_earth
from bayesseis.report.volume_report import plot_slices
from bayesseis.report.waveform_figures import plot_fits


def inverted(config):
    folder = config.parent
    seconds, _, total = watched(
        start(2, "-m", "bayesseis", "tomo", "waveform", config.name, "--out", "out", cwd=folder)
    )
    print("\n".join((folder / "job.log").read_text().splitlines()[-9:]))
    print(f"{seconds:.0f} s, and {total / 1000:.2f} GB in all processes together")
    return bs.open_run(folder / "out")


def continent(folder):
    model = inverted(write_example("continent", folder)).model
    lat, lon = model["lat"].to_numpy(), model["lon"].to_numpy()
    (kind, slab), truth = features(lat, lon), [true_earth(lat, lon, 0 * lat + z)[0] for z in model["depth"].to_numpy()]
    model["truth"] = ("depth", "cell"), np.array(truth)
    shown = model[["dvs", "dvs_sd", "truth"]].where(model["resolved"] > 0)
    for name, cells, depth in (
        ("root", kind > 0.8, 125),
        ("margin", kind < -0.8, 125),
        ("slab", slab > 0.8, 500),
        ("beside it", slab < 0.1, 500),
    ):
        layer = shown.sel(depth=depth)
        alike = layer[["dvs", "truth"]].to_dataframe()[["dvs", "truth"]].corr().iloc[0, 1]
        planted, found = (layer[key][cells].mean() for key in ("truth", "dvs"))
        print(f"{name} at {depth} km: planted {planted:+.1f} %, found {found:+.1f} %; correlation {alike:.2f}")
    misses = ((shown["dvs"] - shown["truth"]) / shown["dvs_sd"]).to_numpy()
    print(
        f"90 % intervals hold the truth at {np.mean(np.abs(misses[np.isfinite(misses)]) < 1.645):.0%} of resolved nodes"
    )
    miss = (model["moho_linear"] - true_earth(lat, lon, 0 * lat)[1]).dropna("cell")
    inside = (abs(miss) < 1.645 * model["moho_sd"]).mean()
    print(f"Moho: r.m.s. miss {np.sqrt((miss**2).mean()):.1f} km, inside its interval at {inside:.0%}")
    plot_slices(bs.open_run(folder / "out"), "dvs", (125, 300, 500)).savefig(folder / "continent.png", dpi=90)


def turkey(folder):
    run = inverted(example("turkey", folder))
    print(pd.read_csv(run.path / "paths.csv").T.to_string())
    plot_fits(run).savefig(folder / "turkey.png", dpi=90)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("out", type=Path, help="a new folder")
out = parser.parse_args().out
print(machine())
continent(out / "continent")
turkey(out / "turkey")
print(pd.read_csv(inverted(example("illapel", out / "illapel")).path / "paths.csv")[["misfit", "gain"]].describe())
