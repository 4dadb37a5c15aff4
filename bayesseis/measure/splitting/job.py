"""`measure splitting`: seismograms in, a splitting table out."""

from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes
from bayesseis.jobs.progress import Reporter
from bayesseis.measure.calls import accepts, settled, told
from bayesseis.measure.records import sort_into_records
from bayesseis.measure.sources import Given, PathLike, find_sources, skipping
from bayesseis.measure.splitting.records import SplittingRecipe, measure, windows
from bayesseis.measure.splitting.searches import Splitting


@dataclass(frozen=True)
class _Placing:
    station: tuple[float, float] | None = None
    back_azimuth: float | None = None

    def __post_init__(self) -> None:
        if not np.isfinite([*(self.station or ()), self.back_azimuth or 0.0]).all():
            raise InputError("the station's place and the back-azimuth must be finite numbers, in degrees")


@accepts(SplittingRecipe, Given, _Placing, without=("no_response",))
def splitting(files: Any, *, figures: PathLike | None = None, quiet: bool = False, **settings: Any) -> pd.DataFrame:
    """Shear-wave splitting, as a table with a row for each record and earthquake.

    `window` is in s on the SAC time axis or, without one, after the first sample; if left out it is predicted.
    `help(bayesseis.measure)` has the arguments that are shared.
    """
    options, (station, back_azimuth) = settled(SplittingRecipe, settings), astuple(settled(_Placing, settings))
    sources = find_sources(settled(Given, settings | {"files": files}), None, as_listed=True)
    metadata = replace(sources.metadata, station=station, back_azimuth=back_azimuth)
    records, rows, notes, skipped, drawn = sort_into_records(sources.traces()), [], Notes(), sources.skipped, set[str]()
    if station and len(names := {record.station for record in records}) > 1:
        raise InputError(f"one place was given for {len(names)} stations; measure each alone, or give an inventory")
    if back_azimuth is not None and len(records) > 1:
        raise InputError(f"one back-azimuth was given for {len(records)} records; measure each alone")
    for record in records:
        with skipping(skipped):
            for each in windows(record, metadata, options, notes):
                with skipping(skipped):
                    row, found = measure(each, metadata, options, notes)
                    rows.append(row)
                    if figures is not None:
                        _draw(row, found, Path(figures).expanduser(), drawn)
    if not rows:
        raise InputError("\n".join(skipped) or "the files hold no samples; give seismograms")
    table = pd.DataFrame(rows).astype(dict.fromkeys(("lat", "lon", "back_azimuth"), float))
    return told(table, Reporter(quiet=quiet), notes, skipped, ())


def as_csv(table: pd.DataFrame) -> str:
    """Rounded, and with no text that a spreadsheet would take for a formula."""
    table = table.round({name: 4 if name in ("lat", "lon") else 3 for name in table})
    table["station"] = table["station"].str.replace(r"^(?=[-+=@\s])", "'", regex=True)
    return str(table.to_csv(index=False, lineterminator="\n"))


def _draw(row: dict[str, Any], found: Splitting, folder: Path, drawn: set[str]) -> None:
    from bayesseis.measure.splitting.figure import plot_splitting

    name = stem = file_stem(f"{row['station']}_{row['time'].replace(':', '')}")
    while name in drawn:
        name = f"{stem}_{len(drawn)}"
    drawn.add(name)
    folder.mkdir(parents=True, exist_ok=True)
    plot_splitting(row, found, folder / f"{name}.png")
