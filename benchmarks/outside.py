"""Do intervals hold the truth on Earths outside the parameterisation? The data are synthetic, with coloured noise."""

import argparse
from functools import partial

import _common
import numpy as np
import pandas as pd
from crusts import blocky, invert_earth, oklahoma

from bayesseis.earth.model import VS, as_batch
from bayesseis.sampling.settings import SamplerSettings

DEPTHS = np.array([5.0, 10.0, 20.0, 30.0, 70.0])


def trial(earth, max_steps):
    record, seconds = _common.timed(invert_earth, earth, max_steps)
    row = record.summary | {"name": earth.name, "kind": earth.kind, "truth": earth.moho, "seconds": seconds}
    low, high = record.groups["posterior"]["vs"].sel(depth=DEPTHS).quantile([0.05, 0.95], ("chain", "draw")).values
    vs = as_batch(earth.model).at_depths(VS, DEPTHS)[0]
    return row | {
        "moho_held": row["moho_q05"] <= earth.moho <= row["moho_q95"],
        "vpvs_held": row["vpvs_q05"] <= earth.vpvs <= row["vpvs_q95"],
        "vs_held": np.mean((low <= vs) & (vs <= high)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocky", type=int, default=30, help="how many blocky crusts")
    parser.add_argument("--max-steps", type=int, default=SamplerSettings().max_steps)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    earths, rows = [*oklahoma(), *map(blocky, range(arguments.blocky))], []
    line = "{name}, {kind}: {truth:.1f} in {moho_q05:.1f}-{moho_q95:.1f}? {status}, {seconds:.0f} s; {warnings}"
    for row in _common.in_parallel(partial(trial, max_steps=arguments.max_steps), earths, arguments.workers):
        print(line.format(**row), flush=True)
        rows.append(row)
    table = pd.DataFrame(rows)
    print("\n| Earths | converged | Moho held | median width (km) | median error (km) | Vp/Vs held | Vs held |")
    print("|---" * 7 + "|")
    for kind, part in [*table.groupby("kind"), ("blocky", table[table["kind"] != "Oklahoma"]), ("all", table)]:
        print(
            f"| {kind} ({len(part)}) | {np.sum(part['status'] == 'converged')} | {part['moho_held'].mean():.0%} "
            f"| {(part['moho_q95'] - part['moho_q05']).median():.1f} "
            f"| {(part['moho_median'] - part['truth']).abs().median():.1f} "
            f"| {part['vpvs_held'].mean():.0%} | {part['vs_held'].mean():.0%} |"
        )


if __name__ == "__main__":
    main()
