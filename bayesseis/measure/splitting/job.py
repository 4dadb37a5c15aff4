"""`measure splitting`: files of seismograms in, a splitting table out."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.files import open_input
from bayesseis.io.notes import Notes
from bayesseis.io.recordings.obspy_formats import read_waveforms
from bayesseis.measure.records import Record, sort_into_records
from bayesseis.measure.sources import PathLike, given_metadata, skipping
from bayesseis.measure.splitting.records import SplittingRecipe, measure, windows
from bayesseis.measure.splitting.searches import Method, Splitting


def measure_splitting(
    files: Sequence[PathLike],
    *,
    window: tuple[float, float] | None = None,
    band: tuple[float, float] = (0.02, 0.15),
    phase: str | None = None,
    method: Method = "eigenvalue",
    max_delay: float = 4.0,
    figures: PathLike | None = None,
    catalogue: PathLike | None = None,
    inventory: PathLike | None = None,
    event: Sequence[Any] | None = None,
    station: tuple[float, float] | None = None,
    back_azimuth: float | None = None,
) -> pd.DataFrame:
    """A row for each record and earthquake. `attrs` has the `notes`, and why any file or record was `skipped`."""
    options = SplittingRecipe(window, band, phase, method, max_delay)
    metadata = given_metadata(catalogue, [inventory] if inventory else [], event, station, back_azimuth)
    rows, notes, skipped, drawn = [], Notes(), list[str](), set[str]()
    records = _records(files, skipped)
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
    table.attrs = {"notes": list(notes.sentences()), "skipped": skipped}
    return table


def as_csv(table: pd.DataFrame) -> str:
    """Rounded, and with no text that a spreadsheet would take for a formula."""
    table = table.round({name: 4 if name in ("lat", "lon") else 3 for name in table})
    table["station"] = table["station"].str.replace(r"^(?=[-+=@\s])", "'", regex=True)
    return str(table.to_csv(index=False, lineterminator="\n"))


def _records(files: Sequence[PathLike], skipped: list[str]) -> list[Record]:
    traces = []
    for path in dict.fromkeys(files):
        with skipping(skipped):
            traces += read_waveforms(open_input(path))
    return sort_into_records(traces)


def _draw(row: dict[str, Any], found: Splitting, folder: Path, drawn: set[str]) -> None:
    from bayesseis.measure.splitting.figure import plot_splitting

    name = stem = file_stem(f"{row['station']}_{row['time'].replace(':', '')}")
    while name in drawn:
        name = f"{stem}_{len(drawn)}"
    drawn.add(name)
    folder.mkdir(parents=True, exist_ok=True)
    plot_splitting(row, found, folder / f"{name}.png")
