"""The synthetic basin with and without gravity: does gravity narrow the shallow posterior, and is the truth kept?"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import bayesseis as bs
from bayesseis.earth.model import VS, as_batch
from bayesseis.examples.basin import GRID, VPVS, true_basin, write_basin
from benchmarks import _common

DEPTHS = np.array([0.25, 1.0, 2.5, 5.0, 10.0, 20.0])
BASES = (5, 10)


def invert(folder, seed, gravity, sampler="", short_periods=False):
    """The configuration and the run of the example, with this seed for its noise. Seed 1 is the example itself.

    With `short_periods` the maps start at 8 s, and Vp/Vs has its default prior.
    """
    if not folder.exists():
        folder.mkdir(parents=True)
        write_basin(folder, seed, *[8.0] * short_periods)
    name, text = "with" if gravity else "without", (folder / "survey.toml").read_text()
    lines = (text.partition("[prior]")[0] if short_periods else text).splitlines(keepends=True)
    config = folder / f"{name}.toml"
    config.write_text("".join(line for line in lines if gravity or not line.startswith("gravity")) + sampler)
    return config, bs.invert(config, folder / name)


def quantities(draws):
    """What is compared, (name: draws), from a `posterior` group."""
    found = {f"Vs at {depth:g} km": draws["vs"].sel(depth=depth) for depth in DEPTHS}
    for base in BASES:
        found[f"mean Vs of the top {base} km"] = draws["vs"].sel(depth=slice(0, base)).integrate("depth") / base
    found |= {"sediment": draws["sediment_thickness"], "Moho": draws["moho"], "Vp/Vs": draws["vpvs"]}
    return {name: values.values.ravel() for name, values in found.items()}


def intervals(run):
    basin, tops = true_basin(), [run.model["depth"].sel(depth=slice(0, base)).values for base in BASES]
    for cell, name in enumerate(GRID.names()):
        model = as_batch(basin.column(cell))
        means = [np.trapezoid(model.at_depths(VS, top)[0], top) / top[-1] for top in tops]
        truths = [*model.at_depths(VS, DEPTHS)[0], *means, basin.sediment[cell], basin.moho[cell], VPVS]
        for (quantity, draws), truth in zip(quantities(run.cell(name).posterior).items(), truths, strict=True):
            low, high = np.quantile(draws, [0.05, 0.95])
            yield {"quantity": quantity, "width": high - low, "held": low <= truth <= high}


def report(pairs):
    """From the runs without and with gravity, of each seed."""
    without, table = (
        pd.DataFrame([row for run in runs for row in intervals(run)]) for runs in zip(*pairs, strict=True)
    )
    table = table.assign(ratio=table["width"] / without["width"], held_without=without["held"])
    statuses = [status for pair in pairs for run in pair for status in run.summary["status"]]
    print(f"{_common.machine()}; {statuses.count('converged')} of {len(statuses)} cells converged")
    print("| | width with gravity | over that without: median, least | held without | held with |")
    for name, rows in table.groupby("quantity", sort=False):
        print(
            f"| {name} | {rows['width'].median():.2f} | {rows['ratio'].median():.2f}, {rows['ratio'].min():.2f} | "
            f"{rows['held_without'].mean():.0%} | {rows['held'].mean():.0%} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the data and the runs")
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    report([[invert(arguments.out / str(seed), seed, gravity)[1] for gravity in (False, True)] for seed in seeds])


if __name__ == "__main__":
    main()
