"""What the benchmarks share."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "3523766"


def data_folder():
    folder = Path(os.environ.get("BAYESSEIS_DATA") or ROOT.parent / "shared" / "data").resolve()
    if not folder.is_dir():
        sys.exit(f"no real data at {folder}; set BAYESSEIS_DATA to the folder that holds them")
    return folder


def machine():
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    return f"{names[0].split(': ')[1] if names else platform.processor()}, Python {platform.python_version()}"


def run_steps(description, *steps):
    """A script's main: each step, or `--only` one, is called with a folder of its own under OUT."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("out", type=Path)
    parser.add_argument("--only", choices=[step.__name__ for step in steps])
    arguments = parser.parse_args()
    print(machine())
    for step in (step for step in steps if arguments.only in (None, step.__name__)):
        (folder := arguments.out / step.__name__).mkdir(parents=True, exist_ok=True)
        step(folder)


def warm_up():
    """Load kernels and libraries, so that they are not counted against the first cell."""
    import numpy as np

    from bayesseis.inversion.kernels import Kernels
    from bayesseis.sampling.diagnostics import diagnose

    Kernels()()
    diagnose({"warm-up": np.random.default_rng(0).random((4, 20))}, walkers=1)


def in_parallel(function, tasks, workers):
    """Results in the order of the tasks, as they become ready."""
    warm_up()
    with ProcessPoolExecutor(workers, initializer=warm_up) as pool:
        yield from pool.map(function, tasks)


def timed(function, *arguments):
    """The result, and the CPU seconds it took."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def process_cost(*arguments):
    """Wall seconds and peak GB of a Python process."""
    start, process = (
        time.monotonic(),
        subprocess.Popen([sys.executable, *map(str, arguments)], stderr=subprocess.DEVNULL),
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return time.monotonic() - start, usage.ru_maxrss / 1e6


def example(name, folder):
    """A copy in `folder` of one of the configurations in examples/, with its data from `data_folder`."""
    text = (ROOT / "examples" / f"{name}.toml").read_text().replace("../../shared/data", data_folder().as_posix())
    Path(folder).mkdir(parents=True, exist_ok=True)
    (Path(folder) / "survey.toml").write_text(text)
    return Path(folder) / "survey.toml"


def station(name):
    from bayesseis.survey.load import load_survey

    with tempfile.TemporaryDirectory() as folder:
        return load_survey(example(name, folder)).cells[0]


def source_of(tree, folder):
    """Of the "checkout", or of the first "release", which is unpacked in the folder."""
    source = ROOT
    if tree == "release" and not (source := Path(folder).resolve() / f"source-{RELEASE}").is_dir():
        archive = subprocess.run(["git", "archive", RELEASE, "bayesseis"], cwd=ROOT, capture_output=True, check=True)
        source.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=source, check=True)
    return source


def run_by(tree, config, out, workers=None):
    """`bayesseis run` by one of those."""
    source = source_of(tree, Path(out).parent)
    arguments = [Path(config).resolve(), "--out", Path(out).resolve(), *["--workers", str(workers)] * bool(workers)]
    command = [sys.executable, "-m", "bayesseis", "run", *arguments]
    subprocess.run(command, cwd=source, env=os.environ | {"PYTHONPATH": str(source)}, check=True, stdout=sys.stderr)
    return Path(out)
