"""Do stations inform their neighbours, honestly and without blurring a step? On the synthetic `stepped_region`.

"sharp" and "blurred" compare a lateral run on those maps with cells on their own data; "smoothed" adds the traces
smoothed between stations. "halving" runs a part of the blurred maps at two spacings, with no stations.
"""

import argparse
from pathlib import Path

import numpy as np

import bayesseis as bs
from bayesseis.results.cross_validation import summary_lines
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.lateral_file import read_lateral
from benchmarks import _common
from benchmarks.support import stepped_region as region
from benchmarks.support.stepped_region import GRID, configuration

TRACES, LATERAL = 'rf = "rf/*.sac"', "lateral = true"
MEANS = ("moho", "vpvs", "sediment_thickness", "mean_crust_vs", "mean_mantle_vs", "vs(3)", "vs(15)", "vs(30)", "vs(80)")
TRUTH, AWAY = region.true_moho(GRID.lat, GRID.lon), region.past_step(GRID.lat, GRID.lon)
EMPTY = ~np.isin(np.arange(GRID.size), region.station_cells())


def inverted(folder, name, *arguments, **options):
    return bs.invert(configuration(folder, name, *arguments, **options), folder / name)


def step_of(mohos):
    """The mean over the rows of the second cell east of the step less the second west of it."""
    laid, east = mohos.reshape(*mohos.shape[:-1], *GRID.shape), (AWAY.reshape(GRID.shape) > 0).argmax(axis=1)
    rows = np.arange(GRID.rows)
    return [(laid[..., rows, east + k] - laid[..., rows, east - 1 - k]).mean(axis=-1) for k in (0, 1)]


def scored(label, low, median, high):
    """The interval score of Gneiting and Raftery (2007): the width, and 20 times any excess. Lower is better."""
    miss, excess, far = median - TRUTH, np.maximum(low - TRUTH, 0) + np.maximum(TRUTH - high, 0), np.abs(AWAY) > 0.5
    rms = [np.sqrt(np.mean(miss[cells] ** 2)) for cells in (EMPTY, EMPTY & far)]
    held, width = np.mean(excess[EMPTY] == 0), np.median((high - low)[EMPTY])
    print(
        f"| {label} | {rms[0]:.2f} | {rms[1]:.2f} | {held:.0%} | {width:.1f} "
        f"| {np.mean((high - low + 20 * excess)[EMPTY]):.1f} | " + ", ".join(f"{km:.1f}" for km in step_of(median)),
        "|",
    )


def bounds(run):
    return run.summary[["moho_q05", "moho_median", "moho_q95"]].to_numpy().T


def compare(folder, maps, smoothed):
    run = inverted(folder, maps, maps, TRACES, LATERAL)
    found = read_lateral(RunFolder(run.path).lateral)
    print(f"{maps} maps, taken to share errors over {found.resolution:g} km; {run}")
    print("| with no station | r.m.s. miss | away from the step | held | width | interval score | step: 1, 3 cells |")
    scored("on their own data", *np.quantile(found.own[:, 0], [0.05, 0.5, 0.95], axis=1, method="hazen"))
    if smoothed:
        scored("smoothed traces", *bounds(inverted(folder, "smoothed", maps, TRACES, "[sampler]", "max_steps = 1000")))
    scored("lateral", *bounds(run))
    draws = run.regional_draws("moho")
    for cells, drawn, true in zip((1, 3), step_of(draws.values.to_numpy()), step_of(TRUTH), strict=True):
        print(f"the step over {cells} cells: {np.quantile(drawn, [0.05, 0.95]).round(1)} km; truly {true:.1f}")
    print(f"the mean Moho: {np.quantile(draws.mean(), [0.05, 0.95]).round(1)} km; truly {TRUTH.mean():.1f}")
    print(*summary_lines(run.cross_validate()), sep="\n")


def halving(folder):
    part = {"lat": (2.0, 4.0), "lon": (0.0, 2.0)}
    runs = [inverted(folder, f"maps-{size}", "blurred", LATERAL, spacing=size, **part) for size in (0.5, 0.25)]
    print(
        *runs,
        "| sd at 0.25 degrees over that at 0.5 | all the part | a quarter | all, were the cells independent |",
        sep="\n",
    )
    for quantity in MEANS:
        both = [run.regional_draws(quantity) for run in runs]
        coarse, fine = (
            np.array(
                [
                    each.mean().std(),
                    each.mean([(2, 0), (3, 0), (3, 1), (2, 1)]).std(),
                    np.sqrt(each.values.var("draw").sum()) / each.values.sizes["cell"],
                ]
            )
            for each in both
        )
        print(f"| {quantity} | " + " | ".join(f"{ratio:.2f}" for ratio in fine / coarse), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a folder for the data and the runs")
    parser.add_argument("parts", nargs="+", choices=["sharp", "smoothed", "blurred", "halving"])
    parser.add_argument("--earth", choices=region.VARIETIES, default="varied")
    arguments = parser.parse_args()
    print(_common.machine())
    for part in arguments.parts:
        if part == "halving":
            halving(arguments.out / arguments.earth)
        else:
            compare(arguments.out / arguments.earth, "blurred" if part == "blurred" else "sharp", part == "smoothed")


if __name__ == "__main__":
    main()
