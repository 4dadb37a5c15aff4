"""Every move, and the whole sampler, on distributions whose answers are known; and whether the ESS is honest."""

import arviz
import numpy as np

from benchmarks.support.known_targets import MOVES, TARGETS, run_move, run_sampler

SEEDS = 20


def main():
    print("| target | sampler | worst mean (sd) | worst variance | weight of the first mode |\n|---|---|---|---|---|")
    for name, target in TARGETS.items():
        for move in MOVES:
            mean, variance, weight = target.errors(
                run_move(move, target, 1, walkers=4000, steps=40 if move in MOVES[4:] else 300)[0]
            )
            print(f"| {name} | {move.__name__} | {mean:.3f} | {variance:.1%} | {weight:.1%} |")
        runs = [run_sampler(target, seed, guided=seed % 2) for seed in range(SEEDS)]
        mean, variance, weight = target.errors(np.concatenate([run.points for run in runs], axis=1))
        weights = [target.errors(run.points)[2] for run in runs]
        print(
            f"| {name} | whole, {SEEDS} seeds | {mean:.3f} | {variance:.1%} "
            f"| {min(weights):.1%} to {max(weights):.1%} |"
        )
        # If the ESS is right, the means of separate runs scatter by sd / sqrt(ESS).
        claimed = np.mean([[x.var() / arviz.ess(x) for x in np.moveaxis(run.points, 2, 0)] for run in runs], axis=0)
        actual = np.var([run.points.mean(axis=(0, 1)) for run in runs], axis=0, ddof=1)
        converged = sum(not run.reason for run in runs)
        print(
            f"    {converged} converged; scatter of means over what the ESS implies: "
            f"{np.sqrt(np.mean(actual / claimed)):.2f}"
        )


if __name__ == "__main__":
    main()
