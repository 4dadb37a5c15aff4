"""Do the anisotropy's intervals hold synthetic truths, and is the right number of layers preferred?"""

import argparse
from functools import partial

import numpy as np

from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import solve_cell
from benchmarks._common import in_parallel, machine, timed
from benchmarks.support.anisotropic_cells import by_formula, by_pulse, holds, joint_cell, measurements, two_layers
from benchmarks.support.split_records import from_records

KINDS = (
    *("two layers", "two layers, pulses", "one layer", "one layer, pulses", "no layer", "two layers, with 2-psi"),
    *("one layer, noisy records", "no layer, noisy records", "two layers, noisy records", "two layers, clear records"),
    *("one layer, noisy records, splits only", "one layer, clear records, turned sensor", "one plunging layer"),
)


def trial(task):
    kind, number = task
    random, truth = np.random.default_rng([KINDS.index(kind), number]), {}
    if kind.startswith("two"):
        fast, delay = two_layers(random)
    else:  # every fifth axis is at the seam
        fast, delay = (
            ([random.uniform(0, 180) * bool(number % 5)], [random.uniform(0.5, 2)]) if "one" in kind else ([], [])
        )
    if "psi" in kind:
        edges = np.cumsum(
            [random.uniform(40, 60), random.uniform(40, 70), random.uniform(0, 30), random.uniform(60, 120)]
        )
        cell, delay = joint_cell(str(number), fast, random.uniform(0.025, 0.055, 2), edges, random)
        truth |= dict(zip(("top_upper", "bottom_upper", "top_lower", "bottom_lower"), edges, strict=True))
    elif "records" in kind:
        delay = delay if len(fast) == 2 else [random.uniform(0.5, 1.5)] * len(fast)
        level, turn = 0.1 if "noisy" in kind else 0.03, random.normal(0, 4) if "turned" in kind else 0.0
        cell = Cell(str(number), 0.0, 0.0, from_records(fast, delay, random, level, 30, turn, "only" not in kind))
    elif "plunging" in kind:
        truth = {"plunge": (plunge := random.uniform(30, 65))}
        cell = Cell(str(number), 0.0, 0.0, measurements(fast, delay, random, forward=partial(by_pulse, plunge=plunge)))
        delay = []
    else:
        found = measurements(fast, delay, random, forward=by_pulse if "pulses" in kind else by_formula)
        cell = Cell(str(number), 0.0, 0.0, found)
    for suffix, phi, dt in zip(("_upper", "_lower") if len(fast) == 2 else ("",), fast, delay, strict=False):
        truth |= {f"phi{suffix}": phi, f"dt{suffix}": dt}
    record, seconds = timed(solve_cell, cell, 1)
    draws = {name: record.groups["posterior"][name].values for name in truth}
    held = {name: holds(draws[name], value, name.startswith("phi")) for name, value in truth.items()}
    widths = {name: np.ptp(np.quantile(values, [0.05, 0.95])) for name, values in draws.items()}
    return record.summary, held, widths, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=50)
    parser.add_argument("--first", type=int, default=0, help="the first cell's number; 0 to 49 served development")
    parser.add_argument("--kinds", type=int, nargs="+", default=range(len(KINDS)), help=f"places in {KINDS}")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    print(machine())
    print("| truth | converged | prefer 0, 1, 2 layers | a plunge | held (median width) | CPU s: median, most |")
    for kind in (KINDS[place] for place in arguments.kinds):
        tasks = [(kind, arguments.first + number) for number in range(arguments.cells)]
        summaries, held, widths, seconds = zip(*in_parallel(trial, tasks, arguments.workers), strict=True)
        preferred = [np.argmax([s[key] for key in ("p_isotropic", "p_one_layer", "p_two_layers")]) for s in summaries]
        rates = [f"{n} {np.mean([h[n] for h in held]):.0%} ({np.median([w[n] for w in widths]):.3g})" for n in held[0]]
        converged = sum(summary["status"] == "converged" for summary in summaries)
        print(
            f"| {kind} | {converged} of {len(tasks)} | {np.bincount(preferred, minlength=3)} | "
            f"{sum(s['p_plunging'] > 0.5 for s in summaries)} | {', '.join(rates)} | "
            f"{np.median(seconds):.1f}, {max(seconds):.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
