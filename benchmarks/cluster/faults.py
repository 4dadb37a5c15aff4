"""Break a real job on a synthetic grid with gravity, again and again, and see that it ends on an unbroken one's bits.

Each start is on 1 to 3 ranks and meets one fault at a random moment. With --disk, which needs the
right to mount a tmpfs, the run folder is on a disk that is too small and grows a little each time.
"""

import argparse
import hashlib
import itertools
import signal
import subprocess
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import bayesseis as bs
from bayesseis.io.storage import read_netcdf
from benchmarks import _common
from benchmarks.support import jobs

PATIENCE = 60  # s, after which a job hangs
FAULTS = [(target, number) for number in (signal.SIGKILL, signal.SIGTERM) for target in ("one", "all", "launcher")]


def finished(out):
    """Read every file to its end. Returns a digest of each that holds finished work."""
    for path in out.rglob("*.nc"):
        read_netcdf(path)
    for path in out.rglob("*.npz"):
        with np.load(path) as arrays:
            dict(arrays)
    if (out / "summary.csv").exists():
        bs.open_run(out)
    results = [*out.glob("cells/*.nc"), *out.glob("first-pass/*.npz")]
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in results}


def strike(job, target, number, random):
    """Returns the seconds until every process of the job has gone."""
    ranks, began = jobs.processes(job), time.monotonic()
    chosen = {"one": random.permutation(np.array(ranks, dtype=object))[:1], "all": ranks, "launcher": [job]}[target]
    for process in chosen:
        with suppress(psutil.Error):
            process.send_signal(number)
    job.wait(PATIENCE)
    while any(alive(rank) for rank in ranks):
        assert time.monotonic() - began < PATIENCE, "a rank hangs"
        time.sleep(0.05)
    return time.monotonic() - began


def alive(process):
    with suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def signalled(folder, random):
    """Yields after each broken start."""
    faults = itertools.cycle(FAULTS)
    while True:
        job = jobs.start(random.integers(1, 4), *jobs.RUN, "broken", cwd=folder)
        with suppress(subprocess.TimeoutExpired):
            assert job.wait(random.uniform(1.5, 14)) == 0
            return
        target, number = next(faults)
        yield f"{number.name} to {target}", strike(job, target, number, random)


def starved(folder, random):
    (folder / "broken").mkdir()
    for attempt, kilobytes in enumerate((4, 16, 60, 200, 600, 3000, 6000, 100_000)):
        options = f"{'remount,' * (attempt > 0)}size={kilobytes}k"
        subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder / "broken"], check=True)
        if not jobs.start(random.integers(2, 4), *jobs.RUN, "broken", cwd=folder).wait(5 * PATIENCE):
            return
        yield "a full disk", 0.0


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a new folder for the data and the runs")
    parser.add_argument("--disk", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder, random, met, longest, kept = arguments.out, np.random.default_rng(arguments.seed), Counter(), 0.0, {}
    jobs.write_grid(folder, 2, 3, gravity=True, more="[sampler]\nmax_steps = 300\n")
    _common.warm_up()
    whole = bs.invert(folder / "survey.toml", folder / "whole")
    try:
        for fault, seconds in (starved if arguments.disk else signalled)(folder, random):
            met[fault], longest, now = met[fault] + 1, max(longest, seconds), finished(folder / "broken")
            assert kept.items() <= now.items(), "finished work was lost"
            kept = now
            print(f"{fault}: gone in {seconds:.1f} s, {len(kept)} results kept", flush=True)
        assert kept.items() <= finished(folder / "broken").items(), "finished work was lost"
        for path in [whole.path / "model.nc", *whole.path.glob("cells/*.nc")]:
            ours, theirs = read_netcdf(folder / "broken" / path.relative_to(whole.path)), read_netcdf(path)
            assert all(ours[name].equals(group) for name, group in theirs.items()), f"{path.name} differs"
    finally:
        if arguments.disk:
            subprocess.run(["umount", folder / "broken"], check=False)
    print(f"the same bits after {met.total()} faults: {dict(met)}; the slowest job was gone in {longest:.1f} s")


if __name__ == "__main__":
    main()
