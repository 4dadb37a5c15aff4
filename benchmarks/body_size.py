"""`tomo body` at the size of Brunsvik et al. (2022): wall time and memory, on synthetic data."""

import argparse
from pathlib import Path

from _common import machine
from jobs import start, watched

from bayesseis.examples.margin import AXIS, margin_rows
from bayesseis.io.tables.writing import write_rounded
from bayesseis.measure.delays.array import COLUMNS, SPLIT_COLUMNS

# 247 stations and 742 events, at the paper's frequency. The margin makes the nodes span its 21 degrees of latitude.
PAPER = {"array": (13, 19), "events": 742, "recording": 0.185, "period": 14.0}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("out", type=Path)
out = parser.parse_args().out
out.mkdir(parents=True, exist_ok=True)
if not (out / "delays.csv").exists():
    write_rounded(out / "delays.csv", COLUMNS | SPLIT_COLUMNS, margin_rows(**PAPER))
(out / "tomo.toml").write_text(f'delays = "delays.csv"\n[nodes]\nmargin = 700\n[anisotropy]\naxis = {AXIS}\n')
print(machine())
seconds, _, total = watched(start(2, "-m", "bayesseis", "tomo", "body", "tomo.toml", "--out", "out", cwd=out))
print((out / "job.log").read_text())
print(f"{seconds:.0f} s, and {total / 1000:.2f} GB in all processes together")
