"""Are the errors of `measure splitting` honest? Synthetic pulses, split in the time domain, in coloured noise."""

import argparse

import numpy as np
import pandas as pd

from bayesseis.earth.axes import apart
from benchmarks.support.split_records import hiss, measured


def trial(random, noise, misalignment, method):
    """A split of 0.8-2 s, 20-70 degrees from the polarisation, and an unsplit wave in the same noise."""
    direction, dt = random.uniform(0, 360), random.uniform(0.8, 2)
    phi, radial = direction + random.uniform(20, 70) * random.choice([-1, 1]), random.normal(direction, misalignment)
    shared = hiss(random, noise)
    split, unsplit = (measured(direction, phi, delay, shared, radial, method) for delay in (dt, 0))
    row, found = {"nulls found": unsplit.null, "splits called null": split.null}, split.result
    if not split.null:
        row["phi off by"], row["dt off by"] = apart(found.phi, phi), abs(found.dt - dt)
        row["in the region"] = found.region[round(phi) % 180, round(dt / found.delays[1])]
        row["phi within 2 errors"] = row["phi off by"] < 2 * found.errors[0]
        row["dt within 2 errors"] = row["dt off by"] < 2 * found.errors[1]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials, means = parser.parse_args().trials, {}
    for noise in (0.03, 0.1):
        for method, misalignment in (("eigenvalue", 4), ("energy", 0), ("energy", 4)):
            random = np.random.default_rng(0)
            rows = [trial(random, noise, misalignment, method) for _ in range(trials)]
            means[noise, method, misalignment] = pd.DataFrame(rows).astype(float).mean()
    print(pd.DataFrame(means).T.rename_axis(["noise", "method", "sensor's sd"]).round(2).to_string())
    for (noise, method, _), mean in means.items():
        print(f"at noise {noise}, {method} holds {mean['in the region']:.0%}")


if __name__ == "__main__":
    main()
