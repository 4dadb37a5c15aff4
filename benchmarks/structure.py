"""Do the data choose the complexity? A step, a low-velocity zone, a smooth crust and a double Moho; synthetic data."""

import argparse
from dataclasses import replace

import _common
import numpy as np
from crusts import invert_earth, layered

from bayesseis.earth.model import VS, as_batch
from bayesseis.sampling.settings import SamplerSettings

EARTHS = (
    layered("smooth", "", np.full(38, 1.0), np.linspace(3.4, 3.9, 38), 1.75, 4.5),
    layered("step", "", [18, 20], np.array([3.45, 3.85]), 1.75, 4.5),
    layered("low-velocity zone", "", [12, 10, 16], np.array([3.55, 3.25, 3.8]), 1.75, 4.5),
    layered("double Moho", "", [30, 11], np.array([3.65, 4.13]), 1.75, 4.6),
)
DEPTHS = np.arange(5.0, 33)
WINDOW = 5  # km


def contrasts(vs):
    """Of 5 km means: the largest rise between neighbours 3 km apart, and the largest fall below any shallower one."""
    means = np.lib.stride_tricks.sliding_window_view(vs, WINDOW, axis=-1).mean(axis=-1)
    rise = (means[..., WINDOW + 3 :] - means[..., : -WINDOW - 3]).max(axis=-1)
    return rise, (np.maximum.accumulate(means, axis=-1) - means).max(axis=-1)


def trial(task):
    earth, seed = task
    record = invert_earth(replace(earth, name=f"{earth.name} {seed}"), SamplerSettings().max_steps)
    posterior = record.groups["posterior"]
    rise, fall = contrasts(posterior["vs"].sel(depth=DEPTHS).values)
    true_rise, true_fall = contrasts(as_batch(earth.model).at_depths(VS, DEPTHS)[0])
    return (
        f"| {earth.name} | {record.summary['status']} | {float(posterior['crust_roughness'].median()):.2f} "
        f"| {true_rise:.2f} | {np.quantile(rise, 0.05):.2f}-{np.quantile(rise, 0.95):.2f} "
        f"| {true_fall:.2f} | {np.quantile(fall, 0.05):.2f}-{np.quantile(fall, 0.95):.2f} | {np.mean(fall > 0.1):.2f} "
        f"| {record.summary['moho_modes']} | {record.summary['warnings']} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="draws of the noise")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    print("| Earth | status | roughness | rise | found | fall | found | P(fall > 0.1) | Moho | warnings |")
    tasks = [(earth, seed) for earth in EARTHS for seed in range(arguments.seeds)]
    for line in _common.in_parallel(trial, tasks, arguments.workers):
        print(line, flush=True)


if __name__ == "__main__":
    main()
