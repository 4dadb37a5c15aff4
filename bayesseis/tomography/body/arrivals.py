"""From tables of arrivals to stations and weighted data."""

import numpy as np
import pandas as pd

from bayesseis._types import Floats, Ints
from bayesseis.config.files import Opener
from bayesseis.data.delays import DELAY, KINDS, P_DELAY, PUBLISHED, SPLIT, Times
from bayesseis.earth.axes import near
from bayesseis.earth.geodesy import distance, within
from bayesseis.forward.teleseismic import P_PHASES
from bayesseis.io.files import FileError, quoted
from bayesseis.io.notes import Notes, counted, some, which_lines
from bayesseis.io.recordings.delays import TIMES, read_delays
from bayesseis.io.recordings.stations import SAME_SITE, Stations, read_stations
from bayesseis.tomography.body.config import BodyConfig, FabricSettings
from bayesseis.tomography.body.published import mean_direction, misorientation, misorientation_weight

_ASKEW = 25.0  # degrees of misorientation beyond which the paper measures no splitting


def read_arrivals(config: BodyConfig, opener: Opener, notes: Notes) -> pd.DataFrame:
    listed = Stations() if config.stations else None
    for index, table in enumerate(config.stations):
        for file in opener.each(("stations", index), table, notes, xml=True):
            read_stations(file, table.columns, table.elevation_units, listed or Stations(), notes)
    unwanted = {name.strip().upper() for name in config.leave_out}
    rows = pd.concat(
        [
            read_delays(file, entry, listed, unwanted, notes)
            for index, entry in enumerate(config.delays)
            for file in opener.each(("delays", index), entry, notes)
        ],
        ignore_index=True,
    )
    if (copies := rows.duplicated(["event", "phase", "station", "back_azimuth", "frequency", *TIMES])).any():
        for name, lines in rows[copies].groupby("file")["line"]:
            notes.add(f"{counted(len(lines), 'row')} already read left out ({which_lines(name, lines)})", name)
    rows = rows[~copies].reset_index(drop=True).assign(published=False)
    if (shared := rows.groupby(["event", "phase"])["file"].nunique() > 1).any():
        which = f"{counted(int(shared.sum()), 'wave')} in several files, such as {quoted(shared.idxmax()[0])}"
        notes.add(f"{which}, get a zero in each; join the files if their delays share one")
    # A wave measured in several bands has a zero for each.
    wave = rows.groupby(["file", "event", "phase"], sort=False).ngroup()
    repeats = rows.assign(wave=wave).duplicated(["wave", "station"]).groupby(wave).transform("any")
    rows["wave"] = (
        rows.assign(wave=wave, band=rows["frequency"] * repeats).groupby(["wave", "band"], sort=False).ngroup()
    )
    if (twice := rows.duplicated(["wave", "station"])).any():
        row = rows[twice].iloc[0]
        problem = (
            f"station {quoted(row['station'])} has a second, different {row['phase']} of event {quoted(row['event'])}"
        )
        raise FileError(row["file"], f"{problem}; remove one, or give each earthquake its own name", row["line"])
    return rows


def stations_of(arrivals: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
    """One name at one place is a station. A published result is of the station that is at its place."""
    keys = ["published", "station", "lat", "lon"]
    listed, sites, rows = arrivals.drop_duplicates(keys), [], list[int]()
    names, places = listed["station"].str.upper().to_numpy(), listed[["lat", "lon"]].to_numpy(float)
    for row, published in enumerate(listed["published"]):
        same = (distance(*places[row], *places[rows].T) <= SAME_SITE) & (published | (names[rows] == names[row]))
        sites.append(int(same.argmax()) if same.any() else len(rows))
        rows += [row] * (not same.any())
    site = np.array(sites)[arrivals.groupby(keys, sort=False).ngroup().to_numpy()]
    return site, listed.iloc[rows][["station", "lat", "lon", "elevation"]].reset_index(drop=True)


def split_weights(
    fabric: FabricSettings | None,
    stations: pd.DataFrame,
    arrivals: pd.DataFrame,
    published: pd.DataFrame | None,
    notes: Notes,
) -> Floats:
    """Of each station's splitting times. This adds the published fast direction around it to `stations`."""
    lat, lon = stations["lat"].to_numpy(), stations["lon"].to_numpy()
    splits = arrivals["split"].notna() | (arrivals["delay_parallel"] + arrivals["delay_perpendicular"]).notna()
    if fabric is None or published is None:
        if splits.any():
            notes.add("the splitting times are not used; add [anisotropy] with their axis")
        return np.zeros(lat.size)
    if (other := np.abs(near(arrivals["axis"].to_numpy() - fabric.axis, 0.0)) > 1).any():
        row = arrivals[other].iloc[0]
        problem = f"this was measured about an axis of {row['axis']:g} degrees, and [anisotropy] has {fabric.axis:g}"
        raise FileError(row["file"], f"{problem}; correct that, or measure again", int(row["line"]))
    stations["phi_published"] = direction = mean_direction(published, lat, lon)
    inside = within(fabric.polygon, lat, lon) if fabric.polygon else np.ones(lat.size, dtype=bool)
    if outside := int((splits & ~inside[arrivals["site"]]).sum()):
        notes.add(f"{counted(outside, 'splitting time')} from outside the polygon left out")
    if (askew := inside & (misorientation(direction, fabric.axis) > _ASKEW)).any():
        which = f"{counted(int(askew.sum()), 'station')} ({some(stations['station'][askew])})"
        problem = f"published fast directions are over {_ASKEW:g} degrees from both axes at {which}"
        notes.add(f"{problem}, which count less; a polygon would leave them out")
    return np.asarray(inside * misorientation_weight(direction, fabric.axis))


def times_of(
    rows: pd.DataFrame, weights: Floats, fabric: FabricSettings | None, fewest: int, opener: Opener, notes: Notes
) -> Times:
    """A wave's two delays and their difference are two data: their mean, and that difference."""
    axis, site = fabric.axis if fabric else 0.0, rows["site"].to_numpy()
    parallel, perpendicular = rows["delay_parallel"], rows["delay_perpendicular"]
    delay = rows["delay"].fillna((parallel + perpendicular) / 2).fillna(parallel).fillna(perpendicular)
    is_p = rows["phase"].isin(P_PHASES)
    along = (np.cos(np.radians(rows["polarisation"] - axis)) ** 2).mask(is_p).fillna(0.5)
    along = along.mask(
        parallel.notna() | perpendicular.notna(), 0.5 + 0.5 * (1 * parallel.notna() - 1 * perpendicular.notna())
    )
    split = rows["split"].fillna(perpendicular - parallel).where(weights[site] > 0.05)
    wave, count = rows["wave"].fillna(-1).to_numpy(int), len(rows)
    ones, kind = np.ones(count), np.where(rows["published"], KINDS.index(PUBLISHED), KINDS.index(SPLIT))
    both = Times(
        np.concatenate([delay, split]),
        np.nan_to_num(np.concatenate([rows["sigma"], rows["split_sigma"]])),
        np.concatenate([ones, weights[site]]),
        np.concatenate([along, -ones]),
        np.concatenate([1 - along, ones]),
        np.concatenate([np.where(is_p, KINDS.index(P_DELAY), KINDS.index(DELAY)), kind]),
        np.tile(np.arange(count), 2),
        np.tile(site, 2),
        np.concatenate([wave, np.where(rows["phase"] == "S", wave + count, -1)]),  # only S splits at its source too
    )
    data = both[np.isfinite(both.observed)]
    few = (np.bincount(data.group + 1)[data.group + 1] < fewest) & (data.group >= 0)
    for name, own in rows.iloc[data.ray[few & (data.whole > 0)]].groupby("file"):
        events = own["event"].unique()
        which = f"{counted(len(events), 'event')} with fewer than {fewest} arrivals of a phase"
        notes.add(f"{which} left out (min_arrivals): {some(events, 20)}", name)
    if few.all():
        problem = f"no event has {fewest} arrivals ({some(rows['event'].unique())})"
        raise opener.text.error(("min_arrivals",), f"{problem}; check the event column, or lower min_arrivals")
    data = data[~few]
    if fabric and (data.whole != 0).all() and (data.along == data.across).all():
        problem = "no datum sees anisotropy: there is no splitting time, and no delay has a polarisation"
        raise opener.text.error(("anisotropy",), f"{problem}; measure with --axis, or remove [anisotropy]")
    return data
