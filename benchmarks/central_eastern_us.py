"""The Moho's contrast in the central and eastern US, and how it changes with what is put in.

python benchmarks/central_eastern_us.py
"""

import re
import tempfile
from concurrent.futures import ProcessPoolExecutor

import _common
import numpy as np

from bayesseis.density.inputs import load_inputs
from bayesseis.density.parameters import estimate
from bayesseis.jobs.job import Job
from bayesseis.jobs.progress import Reporter

CHANGES = {
    "the example": ("^$", ""),
    "east of 97 W": ("-103.75", "-96.75"),
    "with the sea": ("seed = 1", "seed = 1\nsea = true"),
    "no sediment": ("sediment = .*", ""),
    "no refraction": (".*override = 70.*", ""),
    "CRUST1.0 alone": (".*{ file.*below.*", ""),
}


def trial(name):
    with tempfile.TemporaryDirectory() as scratch:
        path = _common.example("central-eastern-us-density", scratch)
        path.write_text(re.sub(*CHANGES[name], path.read_text()))
        found = estimate(load_inputs(path), Job(Reporter(quiet=True)))
    words = [name]
    for parameter in (each for each in ("contrast", "crust_derivative") if each in found.draws):
        quantiles = np.quantile(found.draws[parameter], [0.5, 0.05, 0.95])
        words.append(
            "{} {:.3f}, posterior {:.3f} ({:.3f} to {:.3f})".format(parameter, found.paper[parameter], *quantiles)
        )
    return " | ".join(words)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        print(*pool.map(trial, CHANGES), sep="\n")
