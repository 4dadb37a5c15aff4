"""Results of release 0.1.0 (commit 3523766), and what it says of them. All data are synthetic.

inputs/ holds the files and configurations, stored/ what the release made of them, and said/ its `readings` of those.
interface.json lists its names, signatures, flags and configuration keys, as its own code gave them, less the
keys and units that it always refused on reading the file, such as `positive` for gravity.
None of these is ever written again: a later release adds folders of its own. Only public names are used here.
"""

import contextlib
import io
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

import bayesseis as bs
from bayesseis.cli.main import main

HERE = Path(__file__).resolve().parent
INPUTS, STORED, SAID = HERE / "inputs", HERE / "stored", HERE / "said"
RUNS, VOLUMES = ("station", "splitting", "radial", "sea", "grid"), ("body", "waveform")
# What wrote each folder of stored/, from within inputs/.
WRITTEN_BY = {name: f"run {name}.toml --out {name} --workers 1" for name in RUNS} | {
    "surface": "tomo surface paths.csv --spacing 1 --wave rayleigh --type phase --out surface/maps.nc --workers 1",
    "body": "tomo body body.toml --out body --workers 1",
    "waveform": "tomo waveform waveform.toml --out waveform --workers 1",
    "density": "density density.toml --out density",
}
QUANTITIES = (
    *("vpvs", "sediment_thickness", "mean_mantle_vs", "vs(20)", "vp(20)", "density(20)", "mean_vs(moho - 5, moho)"),
    *("mean_vp(0, 10)", "depth_to(3.0)", "vs_drop(moho, 200)", "abs(crust_vs_top - crust_vs_bottom) ** 2"),
)
OWN_QUANTITIES = {
    "station": QUANTITIES,
    "splitting": ("phi", "dt"),
    "radial": ("radial_crust", "radial_mantle"),
    "sea": ("water_depth", "crust_thickness"),
    "grid": (),
}
USUAL_QUANTITIES = ("moho", "mean_crust_vs", "vp(60) / vs(60) + mean_density(5, 100)")
STATEMENTS = ("vs(10) < 3.5 and not vpvs > 1.8 or moho < 12", "moho > 38", "low_velocity_zone")
LAYERS = ("thickness", "vp", "vs", "density", "qp", "qs", "spherical")


class Said(NamedTuple):
    status: int
    out: str
    err: str


def command(line, *more):
    """Run a command line in this process. `more` are arguments that may hold spaces."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code or 0
    return Said(status, out.getvalue(), err.getvalue())


def succeed(line, *more):
    said = command(line, *more)
    assert said.status == 0, f"bayesseis {line} {' '.join(map(str, more))}\n{said.out}{said.err}"
    return said.out


@contextlib.contextmanager
def uninked(seen=lambda figure: None):
    """Figures are built and shown to `seen`, but saved empty: rendering takes longer than all the arithmetic."""

    def save(figure, target, **_):
        seen(figure)
        if not hasattr(target, "write"):
            Path(target).write_bytes(b"")

    with mock.patch("matplotlib.figure.Figure.savefig", save):
        yield


def arrays(thing, name=""):
    """A nest of mappings, tables, data sets and models as plain arrays, by name."""
    if isinstance(thing, bs.LayeredModel):
        thing = {key: getattr(thing, key) for key in LAYERS if getattr(thing, key) is not None}
    elif isinstance(thing, xr.Dataset):
        thing = {key: variable.to_numpy() for key, variable in thing.variables.items()}
    if isinstance(thing, dict | pd.DataFrame):
        return {k: v for key, part in thing.items() for k, v in arrays(part, f"{name}/{key}".lstrip("/")).items()}
    values = np.asarray(thing)
    return {name: np.where(pd.isna(values), "", values).astype(str) if values.dtype == object else values}


def assert_holds(found, expected):
    """More is welcome. Exports have seven digits, and a difference of two velocities loses its leading ones."""
    assert not sorted(set(expected) - set(found))
    for name, values in expected.items():
        assert found[name].shape == values.shape, name
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found[name], values, rtol=1e-5, atol=1e-6, err_msg=name)
        else:
            assert found[name].tolist() == values.tolist(), name


def groups(path):
    """Of a netCDF file."""
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return {node.path.strip("/") or ".": node.to_dataset(inherit=False).load() for node in tree.subtree}


def exported(run, form, **options):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, {"emc": "model.nc", "csv": "model.csv", "model96": "models"}[form])
        result, readers = bs.export(run, out, form, **options), {".nc": groups, ".csv": pd.read_csv}
        files = {path.name: readers.get(path.suffix, bs.read_model)(path) for path in result.files}
    return files | {"cells": result.cells, "missing": sorted(result.missing)}


def compared(*arguments, **options):
    result = bs.compare(*arguments, **options)
    return {name: getattr(result, name) for name in ("cells", "depths", "profiles", "misfits")}


def readings(folder):
    """What the public interface says of the result in a folder that is named as in stored/."""
    run = bs.open_run(folder)
    found = {"summary": run.summary, "model": run.model}
    if folder.name in VOLUMES:
        cell = run.summary.query("status == 'linear'")["cell"].iloc[0]
        found["export"] = {form: exported(run, form) for form in ("emc", "csv")}
        found["export"]["model96"] = exported(run, "model96", cells=cell)
        found["compare"] = compared(run, INPUTS / "model.txt")
        return arrays(found)

    cell, whole = run.summary["cell"].iloc[0], folder.name == "station"  # the others are asked less, for speed
    draws = run.draws(cell)
    found["derive"] = {text: run.derive(text) for text in (*USUAL_QUANTITIES, *OWN_QUANTITIES[folder.name])}
    found["probability"] = {text: run.probability(text) for text in STATEMENTS[: 3 if whole else 1]}
    found["draws"] = {"vp(20)": draws["vp(20)"], "first": draws.model(0), "last": draws.model(len(draws) - 1)}
    found["export"] = {
        f"{form} {model}": exported(run, form, model=model)
        for form in ("emc", "csv", "model96")
        for model in (("median", "best", "linear") if whole else ("median",))
    }
    found["export"]["draws"] = exported(run, "model96", draws=2, cells=cell)
    found["compare"] = {"linear": compared(run)}
    if folder.name != "grid":
        found["compare"]["layers"] = compared(run, INPUTS / "model.txt")
    else:
        found["compare"]["moho"] = compared(run, INPUTS / "moho.csv")
        found["cluster"] = run.cluster(2)
    return arrays(found)


def copy_of(name, folder):
    """The inputs in a folder, with a stored result beside them."""
    shutil.copytree(INPUTS, folder, dirs_exist_ok=True)
    return shutil.copytree(STORED / name, folder / name)
