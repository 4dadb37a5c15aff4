"""Published splitting as splitting times along the axis, and the paper's weights for misorientation (section 2.1)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.config.files import Opener
from bayesseis.data.observations import SplittingMeasurement
from bayesseis.earth.axes import axis_of, double_angle, near
from bayesseis.earth.geodesy import DEGREE, distance
from bayesseis.earth.grid import Grid
from bayesseis.io.notes import Notes, counted
from bayesseis.io.splitting.measurements import read_splitting_table
from bayesseis.targets.anisotropy.files import GridSplittingEntry, of_grid
from bayesseis.targets.anisotropy.reduction import POOR, USUAL_ERRORS

SKS_SLOWNESS = 5.0 / DEGREE  # s/km, as near 100 degrees
_PROXIMITY = 100.0  # km, the standard deviation of a Gaussian
_SIGHTED = np.sin(np.radians(45))  # of sin 2(polarisation - axis); a wave nearer an axis shows no splitting


def read_published(
    entries: Sequence[GridSplittingEntry], axis: float, grid: Grid, opener: Opener, notes: Notes
) -> pd.DataFrame:
    """Rows like those of a table of delays, with `phi` and `dt` beside them. A station's average rises vertically."""
    rows, seen = [], set[str]()
    for index, entry in enumerate(entries):
        for file in opener.each(("anisotropy", "splitting", index), entry, notes):
            table = read_splitting_table(file, entry).renamed(polarisation=None, second_order=None)
            direct = [row for row, phase in enumerate(table.first_texts("phase")) if phase.upper() in ("S", "SCS")]
            if direct:
                notes.add(
                    f"{counted(len(direct), 'row')} of S or ScS, which also split at the source, left out", file.name
                )
                table = table.take(set(range(len(table.lines))) - set(direct))
            if table.lines:
                rows += [vars(each) | {"file": file.name} for _, each in of_grid(table, entry, grid, notes, seen)]
    if not rows:
        return pd.DataFrame({name: np.zeros(0) for name in ("lat", "lon", "phi", "dt", "split")})
    found = (
        pd.DataFrame(rows)
        .drop(columns=SplittingMeasurement.NEWER.split())
        .rename(columns={"polarisation": "back_azimuth"})
    )
    sight = np.sin(2 * np.radians(found["back_azimuth"] - axis))
    sight = sight.where(~(sight.abs() < _SIGHTED), np.nan)
    sign = np.where(np.abs(near(found["phi"].to_numpy() - axis, 0.0)) <= 45, 1.0, -1.0)
    null = found["null"] & (sight.notna() | found["back_azimuth"].isna())
    found["split"] = (sign * found["dt"]).fillna(found["intensity"] / sight).mask(null, 0.0)
    sigma = found["dt_error"].where(found["dt"].notna(), found["intensity_error"] / sight.abs())
    found["split_sigma"] = sigma.fillna(USUAL_ERRORS["dt"]) * np.where(found["poor"], POOR, 1.0)
    if blind := int(found["split"].isna().sum()):
        notes.add(f"{counted(blind, 'published null')} polarised within 22.5 degrees of an axis left out")
    found["slowness"] = np.where(found["back_azimuth"].isna(), 0.0, SKS_SLOWNESS)
    unnamed = [f"{lat:.3f} {lon:.3f}" for lat, lon in zip(found["lat"], found["lon"], strict=True)]
    found = found.assign(
        back_azimuth=found["back_azimuth"].fillna(0.0), frequency=1 / found["period"], phase="SKS", event=""
    )
    return found.assign(station=np.where(found["station"] == "", unnamed, found["station"])).dropna(subset="split")


def mean_direction(published: pd.DataFrame, lat: Floats, lon: Floats) -> Floats:
    """The fast one around each place, with each published station counting alike; NaN if none is near."""
    splits = published.dropna(subset=["phi", "dt"])
    cosine, sine = double_angle(splits["phi"].to_numpy())
    means = splits.assign(cosine=cosine, sine=sine).groupby(["lat", "lon"], as_index=False)[["cosine", "sine"]].mean()
    apart = distance(lat[:, None], lon[:, None], means["lat"].to_numpy(), means["lon"].to_numpy()) / _PROXIMITY
    weights = np.exp(-0.5 * apart**2) * (apart < 2)
    return np.where(weights.any(axis=1), axis_of(*(weights @ means[["cosine", "sine"]].to_numpy()).T), np.nan)


def misorientation(direction: Floats, axis: float) -> Floats:
    """Degrees from the nearer of the axis and its perpendicular."""
    return 45 - np.abs(45 - np.abs(near(direction - axis, 0.0)))


def misorientation_weight(direction: Floats, axis: float) -> Floats:
    """
    >>> misorientation_weight(np.array([33, 123, 78, 55.5, np.nan]), 33).round(2).tolist()
    [1.0, 1.0, 0.0, 0.71, 1.0]
    """
    return np.sqrt(1 - np.nan_to_num(misorientation(direction, axis)) / 45)
