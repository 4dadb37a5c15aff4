"""Whether two source trees give the same seeded results, bit for bit, on tiny synthetic inputs.

    python -m benchmarks.support.release record TREE OUT [CASE ...]   # by the bayesseis in TREE; by default every case
    python -m benchmarks.support.release compare A B [CASE ...]       # by default all of B; status 1 if any differs

Record both on one machine with one set of packages, as the last bits depend on them. The inputs are those of
tests/release beside this script, whatever the tree. A record has every array and attribute of the netCDF files, and
the SAC, CSV and text files, but no times, versions, paths or fingerprints, and no logs, working files or reports.
Figures are not rendered; of `envelopes` and `plot`, the numbers drawn are recorded.
"""

import argparse
import contextlib
import hashlib
import json
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._common import ROOT

RUNS = ("station", "splitting", "radial", "sea", "grid")
ONE = "--workers 1"
# A case is some command lines, run among the inputs. The release's own results are in stored/.
CASES = {name: [f"run {name}.toml --out {name} {ONE}"] for name in RUNS} | {
    "linear": [f"run {name}.toml --out {name} --linear-only {ONE}" for name in ("station", "splitting")],
    "again": [f"run {name}.toml --out stored/{name} {ONE}" for name in ("station", "splitting", "grid")],
    "measure-rf": [
        f"measure rf teleseisms --gauss 1,2.5 --out rf {ONE}",
        f"measure rf teleseisms --method waterlevel --out waterlevel {ONE}",
    ],
    "measure-noise": [f"measure noise continuous --band 0.04 0.3 --out noise {ONE}"],
    "measure-dispersion": [
        f"measure dispersion {files} --periods 8,10:25:5 {ONE}" for files in ("correlations", "surface_waves")
    ],
    "measure-splitting": [
        f"measure splitting core_phase/SYN.0.N.sac core_phase/SYN.0.E.sac --method {method}"
        for method in ("eigenvalue", "correlation")
    ],
    "measure-delays": [f"measure delays array --phase S {more} {ONE}" for more in ("", "--axis 33")],
    "surface": [f"tomo surface paths.csv --spacing 1 --wave rayleigh --type phase --out maps.nc {ONE}"],
    "body": [f"tomo body body.toml --out body {ONE}"],
    "waveform": [f"tomo waveform waveform.toml --out waveform {ONE}"],
    "density": ["density density.toml --out density"],
    "resolution": [f"resolution {name}.toml --out {name} {ONE}" for name in ("station", "grid")],
    "envelopes": ["envelopes stored/station local --band 0.2 0.6", "envelopes model.txt --depth 8 --band 0.2 0.6"],
    "export": [
        f"export stored/{name} --format {form} --out {name}{suffix}"
        for name in ("station", "splitting", "grid", "body", "waveform")
        for form, suffix in (("emc", ".nc"), ("csv", "-model.csv"), ("model96", "-models"))
    ],
    "compare": [
        f"compare stored/{pair} --out compared-{number}"
        for number, pair in enumerate(("station", "station stored/radial", "grid moho.csv", "waveform dvs.csv"))
    ],
    "plot": [
        "plot stored/grid --map moho --depth 20 --section 41.25 12.1 41.25 12.9 --clusters 2",
        "plot stored/station",
        "plot stored/splitting",
        "plot stored/body --depth 100",
    ],
    "check": [f"check {name}.toml" for name in (*RUNS, "body", "waveform", "density")],
    "status": [f"status stored/{name}" for name in (*RUNS, "body", "waveform")],
    "example": [f"example {name} {name}" for name in ("oklahoma", "basin")],
    "readings": [],  # derive, probability and the rest of the Python interface, on stored/
    "forward": [],  # each forward operator
}
_IGNORED = re.compile(r"cpu_seconds|fingerprint|.*_version|versions|started|created|history|date_.*|start")
_ADDED = ("parameterisation", "parameterisation_version", "version")  # keys that the release lacks
_WORKING = re.compile(r"(^|/)(\.|region\.nc|moments/|checkpoints/)")


def _without_ignored(thing):
    if isinstance(thing, dict):
        kept = [k for k in thing if k == "format_version" or not (_IGNORED.fullmatch(k) or k in _ADDED)]
        kept = [key for key in kept if not (key == "model" and isinstance(thing[key], dict) and "kind" in thing[key])]
        return {key: _without_ignored(thing[key]) for key in kept}
    if isinstance(thing, list) and thing and all(isinstance(item, dict) for item in thing):
        return _without_ignored({str(number): item for number, item in enumerate(thing)})
    if isinstance(thing, str) and thing.startswith("{"):
        with contextlib.suppress(ValueError):
            return _without_ignored(json.loads(thing))
    return json.dumps(thing) if thing is None or isinstance(thing, list) else thing


def _contents(path):
    import pandas as pd
    from pinned import groups

    if path.suffix == ".nc":
        return {
            name: {"": group, "@": _without_ignored(group.attrs)}
            | {f"{key}@": _without_ignored(variable.attrs) for key, variable in group.variables.items()}
            for name, group in groups(path).items()
            for group in [group.drop_vars(_ADDED, errors="ignore")]
        }
    if path.suffix == ".csv":
        table = pd.read_csv(path, dtype=str, keep_default_na=False, comment="#")
        return _without_ignored(dict(table.items())) | {"columns": [name for name in table if name not in _ADDED]}
    if path.suffix == ".sac":
        return {"header": np.fromfile(path, "i4", 158), "data": np.fromfile(path, "f4", offset=632)}
    if path.suffix == ".json":
        return _without_ignored(json.loads(path.read_text()))
    return {} if path.suffix in (".png", ".html", ".log") else path.read_text().splitlines()


def _drawn(figure):
    found = {}
    for number, axes in enumerate(figure.axes):
        parts = [line.get_xydata() for line in axes.lines] + [image.get_array() for image in axes.images]
        for collection in axes.collections:
            values = collection.get_array()
            parts += [path.vertices for path in collection.get_paths()] if values is None else [values]
        found[number] = np.concatenate([[], *(np.ma.filled(part.astype(float), np.nan).ravel() for part in parts)])
    return found


def _digests(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


def _result(case, folder):
    import pandas as pd
    import pinned
    from recorded import write_seismograms

    shutil.copytree(pinned.INPUTS, folder, dirs_exist_ok=True)
    shutil.copytree(pinned.STORED, folder / "stored")
    write_seismograms(folder)
    before, figures, found = _digests(folder), [], {}
    with pinned.uninked(lambda figure: figures.append(_drawn(figure)) if case in ("envelopes", "plot") else None):
        for line in CASES[case]:
            found[line] = pinned.succeed(line).splitlines()
    if case == "readings":
        found = {name: pinned.readings(pinned.STORED / name) for name in (*pinned.RUNS, *pinned.VOLUMES)}
    if case == "forward":
        from test_release_python import FORWARD, by_position, forward

        found = {name: forward(name, by_position) for name in FORWARD}
    if case == "again":  # a cell that was not sampled anew keeps its time
        found["kept"] = {name: pd.read_csv(f"stored/{name}/summary.csv")["cpu_seconds"] for name in RUNS}
    for path, digest in _digests(folder).items():
        name = path.relative_to(folder).as_posix()
        rejoined = case == "again" and path.name in ("model.nc", "summary.csv")  # by the release, to the same bytes
        if (rejoined or digest != before.get(path)) and not _WORKING.search(name):
            found[name] = {"written": True, "": _contents(path)}
    found = pinned.arrays(found | {"figure": dict(enumerate(figures))})
    return {re.sub("/+", "/", name): _placeless(values, folder) for name, values in found.items()}


def _placeless(values, folder):
    if values.dtype.kind != "U":
        return values
    return np.array([text.replace(str(folder), ".") for text in values.ravel()], str).reshape(values.shape)


def record(tree, out, cases):
    sys.path[:0] = [str(tree), str(ROOT / "tests" / "release")]
    import bayesseis

    if Path(bayesseis.__file__).parents[1] != tree:
        sys.exit(f"{tree} has no package bayesseis")
    out.mkdir(parents=True, exist_ok=True)
    for case in cases or CASES:
        start = time.process_time()
        (out / f"{case}.npz").unlink(missing_ok=True)  # or a case that fails would pass for its last record
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            found = _result(case, Path.cwd())
        np.savez_compressed(out / f"{case}.npz", **found)
        print(f"{case:20}{len(found):6} arrays {time.process_time() - start:6.1f} s", flush=True)
    return 0


def _difference(old, new):
    if old.dtype.kind == new.dtype.kind == "U":
        pairs = [(a, b) for a, b in zip(old.ravel().tolist(), new.ravel().tolist(), strict=False) if a != b]
        if pairs:
            return f"{pairs[0][0][:200]!r} became {pairs[0][1][:200]!r}"
    elif old.dtype != new.dtype:
        return f"{old.dtype} became {new.dtype}"
    if old.shape != new.shape:
        return f"the shape {old.shape} became {new.shape}"
    differs = old != new
    if old.dtype.kind == "f":
        differs = (differs | (np.signbit(old) != np.signbit(new))) & ~(np.isnan(old) & np.isnan(new))
    if not differs.any():
        return None
    return f"{differs.sum()} of {old.size} differ, by up to {np.abs(old.astype(float) - new)[differs].max():.3g}"


def compare(first, second, cases, most):
    cases, failed = cases or [case for case in CASES if (second / f"{case}.npz").exists()], False
    if not cases:
        sys.exit(f"{second} holds no record")
    for case in cases:
        with np.load(first / f"{case}.npz") as old, np.load(second / f"{case}.npz") as new:
            lines = [f"{name}: {'gone' if name in old else 'new'}" for name in sorted(set(old) ^ set(new))]
            shared = sorted(set(old) & set(new))
            lines = [f"{name}: {text}" for name in shared if (text := _difference(old[name], new[name]))] + lines
        verdict = f"{len(lines)} DIFFERENCES" if lines else f"the same in {len(shared)} arrays"
        print(f"{case:20}{verdict}", *lines[:most], sep="\n    ")
        failed |= bool(lines)
    return int(failed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("folders", nargs=2, metavar="FOLDER", type=lambda text: Path(text).resolve())
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--most", type=int, default=12, help="differences shown of a case (default: 12)")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}; the cases are {', '.join(CASES)}")
    if given.action == "record":
        sys.exit(record(*given.folders, given.cases))
    sys.exit(compare(*given.folders, given.cases, given.most))
