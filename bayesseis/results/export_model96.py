"""A run as a folder of model96 files, with an index."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.model96 import write_model96
from bayesseis.io.notes import some
from bayesseis.results.draws import posterior_draws
from bayesseis.results.export_profiles import median_model, single_model
from bayesseis.results.run import Run, file_of
from bayesseis.survey.file_names import file_stem
from bayesseis.survey.summary_file import write_rows

_INDEX = "index.csv"
_INDEX_HEADER = ("file", "cell", "lat", "lon", "status", "model", "draw", "moho_km")


def export_model96(run: Run, cells: pd.DataFrame, folder: Path, which: str, count: int | None) -> list[Path]:
    rows, depth = [], run.model["depth"].to_numpy()
    earlier = _earlier_files(folder)
    for name, lat, lon, status in cells[["cell", "lat", "lon", "status"]].to_numpy():
        for suffix, model, draw, moho in _models(file_of(run, name), which, count, depth):
            file, kind = f"{file_stem(name)}{suffix}.mod", "draw" if count else which
            write_model96(folder / file, model, f"{name[:30]} {kind} lat {lat:g} lon {lon:g} {status}")
            rows.append((file, name, lat, lon, status, kind, draw, moho))
    for stale in earlier - {row[0] for row in rows}:
        (folder / stale).unlink(missing_ok=True)
    write_rows(folder / _INDEX, _INDEX_HEADER, rows)
    return [*(folder / row[0] for row in rows), folder / _INDEX]


def _earlier_files(folder: Path) -> set[str]:
    """Of an earlier export, which this one replaces. Anybody else's models are not overwritten."""
    present, listed = {path.name for path in folder.iterdir() if path.suffix == ".mod" or path.name == _INDEX}, set()
    if _INDEX in present and (folder / _INDEX).read_bytes().startswith(",".join(_INDEX_HEADER).encode()):
        files = pd.read_csv(folder / _INDEX, usecols=["file"], dtype=str, keep_default_na=False)["file"]
        listed = {_INDEX, *(file.removeprefix("'") for file in files)}
    if foreign := sorted(present - listed):
        raise InputError(f"{folder} holds {some(foreign, 3)}, which no export wrote; give --out a new or empty folder")
    return present - {_INDEX}


def _models(
    path: Path, which: str, count: int | None, depth: Floats
) -> Iterator[tuple[str, LayeredModel, int | None, float]]:
    """Each with the end of its file's name, its number among the draws, and its Moho."""
    if which != "median":
        draws, index = single_model(path, which)
        yield "", draws.model(index), index if which == "best" else None, draws["moho"][index]
        return
    draws = posterior_draws(path)
    moho = draws["moho"]
    if count is None:
        yield "", median_model(draws, depth), None, float(np.median(moho))
        return
    if count > len(draws):
        raise InputError(f"{path} holds {len(draws)} draws, fewer than the {count} asked for; lower --draws")
    for order, index in enumerate(np.linspace(0, len(draws) - 1, count).round().astype(int).tolist(), 1):
        yield f".{order:0{max(len(str(count)), 3)}d}", draws.model(index), index, moho[index]
