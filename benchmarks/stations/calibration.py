"""Simulation-based calibration: do 90 % intervals hold the truth 90 % of the time, on cells drawn from the prior?"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from bayesseis.sampling.settings import SamplerSettings
from benchmarks import _common
from benchmarks.support.prior_cells import QUANTITIES, prior_cell_ranks

BINS = 10


def draw_histograms(ranks, path):
    figure = Figure(figsize=(12.5, 2.1), layout="constrained")
    panels = figure.subplots(1, len(QUANTITIES), sharey=True)
    for axes, name, column in zip(panels, QUANTITIES, ranks.T, strict=True):
        axes.axhspan(*stats.binom.interval(0.99, len(ranks), 1 / BINS), color="0.88")
        axes.hist(column, BINS, range=(0, 1), color="#0072B2", rwidth=0.85)
        axes.set(title=name, xlabel="rank of the truth", xticks=[0, 0.5, 1])
    panels[0].set_ylabel("cells")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=100)
    parser.add_argument("--max-steps", type=int, default=SamplerSettings().max_steps)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--figure", type=Path, default=Path("ranks.png"))
    arguments = parser.parse_args()
    task, results = partial(prior_cell_ranks, settings=SamplerSettings(max_steps=arguments.max_steps)), []
    for number, (ranks, converged) in enumerate(_common.in_parallel(task, range(arguments.cells), arguments.workers)):
        print(number, "converged  " if converged else "unconverged", *(f"{rank:.2f}" for rank in ranks), flush=True)
        results.append((ranks, converged))
    ranks, converged = map(np.array, zip(*results, strict=True))
    inside = (ranks >= 0.05) & (ranks <= 0.95)
    print(f"\n{converged.sum()} of {len(ranks)} converged")
    print("| quantity | inside the 90 % interval | of the converged | uniform ranks, KS p |\n|---|---|---|---|")
    for name, held, column in zip(QUANTITIES, inside.T, ranks.T, strict=True):
        uniform = stats.kstest(column, "uniform").pvalue
        print(f"| {name} | {held.mean():.0%} | {held[converged].mean():.0%} | {uniform:.2f} |")
    draw_histograms(ranks, arguments.figure)


if __name__ == "__main__":
    main()
