"""How a run scales with ranks, on synthetic grids of dispersion maps, and a projection to 1,000 ranks.

The projection runs the whole job, from reading to the report, in one process. It times each task and all that the first
rank does between them, and keeps the clock that 1,000 ranks would have. Its workers are the `stand_ins`, and its cells
take the times of those that were really sampled. Run this alone on the machine.
"""

import argparse
import heapq
import math
import pickle
import shutil
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks import _common
from benchmarks.support import jobs

# isort: split
import bayesseis as bs
from bayesseis.jobs.job import Job
from bayesseis.jobs.launcher import find_launch
from bayesseis.jobs.scheduler import Progress, execute
from bayesseis.jobs.workers import with_workers

SAMPLED, RANKS, MESSAGES = (4, 8), 1000, 3000  # rows and columns; of the projection; tasks that time MPI
PARTS = "crust", "curves", "crust slopes", "means", "mixtures"  # the kernels that these cells need
STARTING = "import bayesseis.survey.invert as i", f"import bayesseis.survey.invert as i; i.Kernels({PARTS})()"


class Cluster:
    """A `Pool` that does each task when it is sent, and answers when a rank of its own would have."""

    size = RANKS

    def __init__(self, owed, importing, loading, message):
        self._owed, self._loading, self._message, self._loaded = owed, loading, message, set()
        self.clock = self.serial = importing  # every rank does that at the start
        self.work, self._answers, self._last = 0.0, [], time.thread_time()

    def tick(self, more=0.0):
        spent = time.thread_time() - self._last + more
        self.clock, self.serial, self._last = self.clock + spent, self.serial + spent, time.thread_time()

    def send(self, worker, job):
        self.tick(self._message)
        said, self._owed[0] = [], 0.0
        execute(job, said.append)
        answer = pickle.dumps(next(each for each in said if not isinstance(each, Progress)))
        seconds = time.thread_time() - self._last + self._owed[0]
        self.work += seconds
        if worker not in self._loaded and pickle.loads(job)[2]:
            seconds += self._loading
            self._loaded.add(worker)
        heapq.heappush(self._answers, (self.clock + seconds, worker, answer))
        self._last = time.thread_time()

    def receive(self):
        self.tick()
        ready, worker, answer = heapq.heappop(self._answers)
        self.clock = max(self.clock, ready)
        return worker, pickle.loads(answer)


def projected(folder, seconds, *overheads):
    """With the CPU seconds of some real cells, their figures and files included."""
    from bayesseis.survey import invert
    from benchmarks.support import stand_ins

    stand_ins.install()
    stand_ins.EVERY["cell"], stand_ins.costs["cell", None] = math.inf, [0.0, *seconds]
    _common.warm_up()
    cluster = Cluster(stand_ins.owed, *overheads)
    invert.with_workers = lambda lead, _workers: lead(cluster)
    invert.invert(folder / "survey.toml", folder / "out")
    cluster.tick()
    return cluster.clock, cluster.serial, (cluster.serial + cluster.work) / cluster.clock


def dispatch(pool):
    """The first rank's CPU time for a task of a cell's size, and an answer of the size of a profile."""
    with Job.open(pool, quiet=True) as job:
        started = time.thread_time()
        job.map("", bytes, [bytes(10_000)] * MESSAGES)
        return (time.thread_time() - started) / MESSAGES


def rank(task, out):
    """One rank of a job. The first writes down the CPU time of its main thread, which does not compute."""
    serial = with_workers(dispatch) if task == "dispatch" else bs.invert("survey.toml", out) and time.thread_time()
    if not find_launch().rank:
        Path("serial.txt").write_text(str(serial))


def run(folder, ranks, task):
    """Wall time, and the serial part of it."""
    started = time.monotonic()
    if jobs.start(ranks, Path(__file__).resolve(), task, f"{task}{ranks}", cwd=folder).wait():
        sys.exit(f"the job failed; see {folder / 'job.log'}")
    return time.monotonic() - started, float((folder / "serial.txt").read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a new folder for the data and the runs")
    parser.add_argument("--ranks", type=int, default=2, help="to compare with one; at most the number of cores")
    parser.add_argument("--cells", type=int, default=10_000, help="of the projection")
    parser.add_argument("--seconds", type=float, nargs="*", default=[11.0], help="of a cell, for more projections")
    arguments = parser.parse_args()
    small, large, ranks = arguments.out / "sampled", arguments.out / "projected", arguments.ranks
    jobs.write_grid(small, *SAMPLED)
    jobs.write_grid(large, *[math.isqrt(arguments.cells)] * 2)
    _common.warm_up()
    print(_common.machine())

    (one, _), (many, serial), cells = run(small, 1, "sample"), run(small, ranks, "sample"), math.prod(SAMPLED)
    first, second = (bs.open_run(small / f"sample{count}") for count in (1, ranks))
    print(f"{cells} cells: {one:.0f} s on 1 rank and {many:.0f} s on {ranks}, {one / many:.2f} times as fast")
    print(f"the same bits: {first.model.equals(second.model)}; serial: {serial:.1f} s, {serial / one:.1%}", flush=True)

    importing, loaded = (min(_common.process_cost("-c", code)[0] for _ in range(3)) for code in STARTING)
    message, times = run(small, 8, "dispatch")[1], first.summary["cpu_seconds"].to_numpy()
    print(f"imports {importing:.1f} s, kernels {loaded - importing:.1f} s; MPI {1e3 * message:.2f} ms a task")
    times = times + (one - serial - loaded) / cells - times.mean()
    print(f"PROJECTION to {RANKS} ranks, not a measurement: the file system and the network are taken to keep up")
    for seconds in (times.mean(), *arguments.seconds):
        shutil.rmtree(large / "out", ignore_errors=True)
        wall, serial, gain = projected(large, times * seconds / times.mean(), importing, loaded - importing, message)
        print(f"cells of {seconds:.1f} s: {wall:.0f} s, {serial:.0f} on rank 0; speed-up {gain:.0f}", flush=True)


if __name__ == "__main__":
    rank(*sys.argv[1:]) if find_launch() else main()
