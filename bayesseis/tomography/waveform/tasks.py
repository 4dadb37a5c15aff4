"""A path as a worker gets it, and as it comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE
from bayesseis.forward.mode_sum import Source
from bayesseis.io.recordings.centroids import Centroid
from bayesseis.jobs.store import Slot
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.index import Stretch
from bayesseis.tomography.waveform.config import FitSettings
from bayesseis.tomography.waveform.long_period import Displacement, step_for
from bayesseis.tomography.waveform.path import Earths, Path

Row = dict[str, Any]


class PathSettings(NamedTuple):
    fit: FitSettings
    units: str | None  # of records that need no response
    seed: int
    sampled: bool = False


@dataclass(frozen=True, eq=False)
class PathTask:
    slot: Slot
    stretch: Stretch
    metadata: Metadata
    centroid: Centroid
    row: Row
    earths: Earths
    settings: PathSettings

    def path(self, samples: Floats) -> Path:
        source = Source(
            self.centroid.tensor, self.centroid.half_duration, self.row["azimuth"], self.row["distance"] * DEGREE
        )
        record = Displacement(step_for(self.settings.fit.band), samples)
        return Path(record, source, self.centroid.depth, self.earths, self.settings.fit)


class Fitted(NamedTuple):
    task: PathTask
    samples: Floats
    row: Row  # of paths.csv
    background: int
    windows: list[Any]  # kind, band and span
    others: list[float]  # the unknowns that are not the Earth's
    matrix: list[list[float]]  # see `Path.equations`
    values: list[float]
    constraints: list[Row]  # of constraints.csv
    traces: list[list[list[float]]]  # of each window: time; the record; the background's and the fitted synthetic

    @property
    def ends(self) -> Floats:
        return np.array([self.row[key] for key in ("event_lat", "event_lon", "lat", "lon")])


def matches(row: Row, patterns: Sequence[str]) -> bool:
    names = row["station"], row["station"].rpartition(".")[2], row["event"], f"{row['event']} {row['station']}"
    return any(fnmatchcase(name.upper(), pattern.strip().upper()) for name in names for pattern in patterns)
