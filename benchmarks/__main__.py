"""Rerun the quick claims of the validation page, and say which no longer hold. Run it alone on the machine.

Each figure is read from the page itself, so the page is what is tested. The exit status is 1 if any fails.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import NamedTuple

from benchmarks._common import ROOT, machine

PAGE = ROOT / "docs/method/validation.md"
TIMING = 0.3  # the share by which a ratio of times may fall, as processors differ


class Check(NamedTuple):
    what: str
    stated: str  # a pattern for the figure on the page
    printed: str  # and for those in the script's output, of which the worst counts
    worst: Callable = min
    slack: float = 0.0  # a share of the figure

    def judge(self, page, output):
        stated = float(re.search(self.stated, page)[1])
        found = self.worst(map(float, re.findall(self.printed, output)), default=float("nan"))
        holds = found >= stated * (1 - self.slack) if self.worst is min else found <= stated * (1 + self.slack)
        return holds, f"{self.what}: {found:g}, where the page has {stated:g}"


QUICK = {
    "stations.real_fits OUT --only checkout": [
        Check("stations that converge", r"All (\d) converge", r"converged: (\d+)"),
        Check("km outside the published Mohos", r"within (\S+) km of the published", r"outside: (\S+) km", max, 0.25),
        Check("variance explained", r"explain a median (\S+) of", r"explained +(\d\S+)\n", min, 0.03),
    ],
    "stations.new_data_synthetic --parts operator": [
        Check("H/V against disba", r"H/V is within (\S+) of disba", r"worst difference (\S+),", max, 0.1),
    ],
    "splitting.splitting_errors": [
        Check("truth in the region, %", r"in (\d+) % or more of splits", r"eigenvalue holds (\d+)%", min, 0.02),
    ],
    "seismograms.real_records": [
        Check(
            "radials against Ammon's", r"correlate at (\S+) or more with Ammon", r"r: correlation (\S+),", min, 0.002
        ),
        Check("group velocity against AFTAN", r"group velocity within (\S+) km/s", r"group: at most (\S+)", max, 0.1),
    ],
    "density.parker": [Check("Parker against prisms, %", r"within (\S+) % of harmonica", r"is (\S+)% of", max, 0.5)],
    "mantle.modes": [
        Check("phase against MINEOS, %", r"within (\S+) % of MINEOS", r"km/s: phase (\S+)", max, 0.2),
        Check("verticals against pygrt-kit", r"verticals correlate at (\S+)", r"Z (\S+) ", min, 0.002),
    ],
    "speed.forward_speed": [
        Check("dispersion", r"Dispersion is (\d+) times", r"\ndispersion: .* (\d+) times", min, TIMING),
        Check("a receiver function", r"function (\d+) times", r"(\d+) times pyhk", min, TIMING),
    ],
    "speed.deconvolution": [Check("deconvolution", r"(\d+)-\d+ times as fast as the rf", r"(\d+) times", min, TIMING)],
}


def rerun(command, page):
    with tempfile.TemporaryDirectory() as out:
        words = [out if word == "OUT" else word for word in f"benchmarks.{command}".split()]
        done = subprocess.run([sys.executable, "-m", *words], cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        return [(False, f"it could not run: {done.stderr.strip().splitlines()[-1]}")]
    return [check.judge(page, done.stdout) for check in QUICK[command]]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("start", nargs="?", default="", help="only the commands that start so, such as speed")
    start, page, failed = parser.parse_args().start, PAGE.read_text(encoding="utf-8"), 0
    if not (chosen := [command for command in QUICK if command.startswith(start)]):
        parser.error(f"no quick claim's command starts with {start}")
    print(machine())
    for command in chosen:
        for holds, words in rerun(command, page):
            print(f"{'holds' if holds else 'FAILS'}  {command.split()[0]}: {words}", flush=True)
            failed += not holds
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
