"""The 150 cells of examples/western-us.toml against the model of Chai et al. (2015), which shares our group velocities.

Both models are averaged over ranges of depth, as their layers differ. The published model has no Moho of its own, so
that is taken as the depth at which its Vs reaches 4.2 km/s.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cmcrameri import cm

import bayesseis as bs
from benchmarks import _common

RANGES = ((0, 5), (5, 15), (15, 25), (25, 35), (35, 50), (50, 80), (80, 120))
MOHO_VS = 4.2  # km/s; Vp of 7.8 is never reached where the mantle is slow
SHOWN = ("Vs at 0-5 km", "Vs at 25-35 km", "Vs at 50-80 km", "Moho")


def quantities(vs, depth):
    """From profiles (..., depth): mean Vs in each range."""
    parts = {f"Vs at {top}-{base} km": (depth >= top) & (depth <= base) for top, base in RANGES}
    return {name: np.trapezoid(vs[..., part], depth[part]) / np.ptp(depth[part]) for name, part in parts.items()}


def published(layers):
    tops, vs, depth = layers["top_km"].values, layers["vs"].values, np.arange(0, 120.01, 0.05)
    fast = np.argmax((vs >= MOHO_VS) & (tops > 15))
    return quantities(vs[np.searchsorted(tops, depth, side="right") - 1], depth) | {"Moho": tops[fast] or np.nan}


def comparison(run):
    reference = pd.read_csv(_common.data_folder() / "reference-models" / "chai2015_wus.csv").groupby(["lat", "lon"])
    depth = run.model["depth"].values
    for cell in run.summary.query("status == 'converged'").itertuples():
        draws, theirs = run.cell(cell.cell).posterior, published(reference.get_group((cell.lat, cell.lon)))
        linear = quantities(run.model["vs_linear"].sel(cell=cell.cell).values, depth) | {"Moho": cell.moho_linear}
        for name, values in (quantities(draws["vs"].values, depth) | {"Moho": draws["moho"].values}).items():
            row = dict(zip(("low", "median", "high"), np.quantile(values, [0.05, 0.5, 0.95]), strict=True))
            yield row | {"lat": cell.lat, "lon": cell.lon, "name": name, "linear": linear[name], "theirs": theirs[name]}


def draw(table, path):
    figure, axes = plt.subplots(2, len(SHOWN), figsize=(11, 4.4), sharex=True, sharey=True, layout="constrained")
    for name, pair in zip(SHOWN, axes.T, strict=True):
        rows = table[table["name"] == name]
        low, high = np.nanpercentile(rows[["median", "theirs"]], [2, 98])
        for column, panel in zip(("median", "theirs"), pair, strict=True):
            values = rows.pivot_table(column, "lat", "lon", dropna=False)
            mesh = panel.pcolormesh(values.columns, values.index, values, vmin=low, vmax=high, cmap=cm.roma)
        figure.colorbar(mesh, ax=pair, location="top", label=f"{name} ({'km' if name == 'Moho' else 'km/s'})")
        pair[1].set_xlabel("longitude (°E)")
    axes[0, 0].set_ylabel("posterior median\nlatitude (°N)")
    axes[1, 0].set_ylabel("Chai et al. (2015)\nlatitude (°N)")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a folder for the configuration, the run and western-us.png")
    out = parser.parse_args().out
    run = bs.invert(_common.example("western-us", out), out / "run")
    table = pd.DataFrame(comparison(run))
    print(f"{_common.machine()}; {run}; median {run.summary['cpu_seconds'].median():.0f} CPU s in the second pass")
    print("| | map correlation | of the linear model | ours less theirs, mean | median width | theirs inside |")
    for name, rows in table.dropna().groupby("name", sort=False):
        print(
            f"| {name} | {rows['median'].corr(rows['theirs']):.2f} | {rows['linear'].corr(rows['theirs']):.2f} | "
            f"{(rows['median'] - rows['theirs']).mean():+.2f} | {(rows['high'] - rows['low']).median():.2f} | "
            f"{rows['theirs'].between(rows['low'], rows['high']).mean():.0%} |"
        )
    draw(table, out / "western-us.png")


if __name__ == "__main__":
    main()
