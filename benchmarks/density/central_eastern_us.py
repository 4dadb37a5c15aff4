"""The Moho's contrast in the central and eastern US, and how it changes with what is put in.

The run is examples/united-states.toml east of 107 W, without gravity or `lateral`: the same as that model's first pass.
"""

import argparse
import re
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from bayesseis.density.inputs import load_inputs
from bayesseis.density.parameters import estimate
from bayesseis.jobs.job import Job
from bayesseis.jobs.progress import Reporter
from benchmarks import _common

# What is taken out of the example, whether the run is added, and whether sediment may be compensated.
CHANGES = {
    "the example": ("^$", False, False),
    "the example, compensated": ("^$", False, True),
    "the run alone": (r"(?s)sediment = .*", True, False),
    "the run alone, compensated": (r"(?s)sediment = .*", True, True),
    "the run in place of EARS": (".*ears_sta.*", True, False),
    "the run in place of EARS, compensated": (".*ears_sta.*", True, True),
}


def seismic_run(out):
    if not (out / "run" / "model.nc").exists():
        path = _common.example("united-states", out)
        path.write_text(re.sub(r"(?m)^(gravity|lateral) = .*\n", "", path.read_text()).replace("[-125.0,", "[-107.0,"))
        _common.run_by("checkout", path, out / "run")
    return (out / "run").resolve()


def trial(run, name):
    with tempfile.TemporaryDirectory() as scratch:
        path, (removed, with_run, compensated) = _common.example("central-eastern-us-density", scratch), CHANGES[name]
        config = tomllib.loads(re.sub(removed, "", path.read_text())) | ({"run": str(run)} if with_run else {})
        config["sediment"] = {"thickness": config.get("sediment", []), "compensated": compensated}
        found = estimate(load_inputs(config), Job(Reporter(quiet=True)))
    words = [name, f"explains {found.explained:.0%} of blocks left out"]
    for parameter in (each for each in found.draws if each != "sediment_factor"):
        quantiles = np.quantile(found.draws[parameter], [0.5, 0.05, 0.95])
        words.append(
            "{} {:.3f}, posterior {:.3f} ({:.3f} to {:.3f})".format(parameter, found.paper[parameter], *quantiles)
        )
    return " | ".join(words)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the run, which resumes")
    folder = seismic_run(parser.parse_args().out)
    with ProcessPoolExecutor(2) as pool:
        print(*pool.map(partial(trial, folder), CHANGES), sep="\n")
