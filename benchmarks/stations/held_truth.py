"""Do the intervals hold the truth, and how sharply? The Earths of earths.py, by this checkout and the release."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import _common
from benchmarks.support import earths


def scores(name, summary, posterior):
    """Of one Earth. Depths are every km of the crust, and of the top 60 km of mantle where those are stored."""
    truth, row = earths.earth(name), {"name": name, "kind": name.split("-")[0]}
    depth = posterior["depth"].to_numpy()
    depth = depth[(depth % 1 == 0) & (depth > 0)]
    low, high = posterior["vs"].sel(depth=depth).quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
    vs, crust = truth.vs_at(depth), depth < truth.moho
    mantle, missed = ~crust & (depth <= truth.moho + 60), np.maximum(np.maximum(low - vs, vs - high), 0)
    held, error = summary["moho_q05"] <= truth.moho <= summary["moho_q95"], summary["moho_median"] - truth.moho
    return row | {
        "crust": np.mean(missed[crust] == 0),
        "mantle": np.average(missed[mantle] == 0, weights=np.gradient(depth)[mantle]),
        "score": np.mean((high - low + 20 * missed)[crust]),  # Gneiting and Raftery (2007), equation 43
        "width": np.mean((high - low)[crust]),
        "moho": held,
        "error": error,
        "interval": summary["moho_q95"] - summary["moho_q05"],
        "silent": not held and abs(error) > 4 and not summary["warnings"],
        "converged": summary["status"] == "converged",
        "seconds": summary["cpu_seconds"],
        "warnings": summary["warnings"],
    }


def table_of(run):
    summary = pd.read_csv(run / "summary.csv", index_col="cell", dtype={"warnings": str}).fillna({"warnings": ""})
    return pd.DataFrame(
        scores(name, row, xr.load_dataset(run / "cells" / f"{name}.nc", group="posterior"))
        for name, row in summary.iterrows()
    )


def report(table):
    print("| Earths | converged | Vs held, crust | mantle | score | width | Moho held | silent misses | warned | CPU |")
    print("|---" * 10 + "|")
    for kind, part in [*table.groupby("kind", sort=False), ("all", table)]:
        right = part[part["moho"]]
        print(
            f"| {kind} ({len(part)}) | {part['converged'].sum()} | {part['crust'].mean():.0%} "
            f"| {part['mantle'].mean():.0%} | {part['score'].mean():.3f} | {part['width'].mean():.3f} "
            f"| {len(right)} | {part['silent'].sum()} | {right['warnings'].astype(bool).sum()} of those held "
            f"| {part['seconds'].median():.0f} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the data and the runs, which resume")
    parser.add_argument("--each", type=int, default=10, help="Earths of each kind")
    parser.add_argument("--half", choices=("development", "aside"), help="default: both")
    parser.add_argument("--only", choices=("release", "checkout"), help="default: both")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    chosen = earths.names(arguments.each, {"development": 0, "aside": 1}.get(arguments.half))
    config = earths.write_survey(arguments.out / f"{arguments.half or 'all'}.toml", chosen)
    for tree in filter(lambda tree: arguments.only in (None, tree), ("release", "checkout")):
        table = table_of(_common.run_by(tree, config, arguments.out / tree, arguments.workers))
        print(f"\n{tree}, {_common.machine()}\n{table.round(2).to_string()}\n")
        report(table)


if __name__ == "__main__":
    main()
