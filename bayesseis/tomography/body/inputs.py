"""From a configuration to data, rays and nodes."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats, Ints
from bayesseis.data.delays import DELAY, KINDS, PUBLISHED, SPLIT, Times
from bayesseis.earth.axes import near
from bayesseis.earth.geodesy import DEGREE, continuous, distance, within
from bayesseis.earth.grid import Grid
from bayesseis.earth.nodes import Nodes, growing_depths
from bayesseis.forward.fresnel import Rays
from bayesseis.forward.teleseismic import ray_length
from bayesseis.io.anomalies import Anomalies, anomaly_table, read_anomalies
from bayesseis.io.delays import TIMES, read_delays
from bayesseis.io.files import located, quoted
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.stations import SAME_SITE, Stations, read_stations
from bayesseis.survey.config import opened_config, validated
from bayesseis.survey.load_files import Folder, Opener
from bayesseis.tomography.body.config import BodyConfig
from bayesseis.tomography.body.crust import crust_corrections
from bayesseis.tomography.body.published import mean_direction, misorientation, misorientation_weight, read_published

_MOST_NODES = 2_000_000
_STATIC = 0.2  # s that a static delay is expected to be, beside the doubt about the crust
_ASKEW = 25.0  # degrees of misorientation beyond which the paper measures no splitting


@dataclass(frozen=True, eq=False)
class Inputs:
    config: BodyConfig
    nodes: Nodes
    anisotropic: Ints  # those nodes
    stations: pd.DataFrame
    arrivals: pd.DataFrame  # a row a ray
    rays: Rays
    data: Times
    user_model: Anomalies | None
    notes: Notes
    folder: Folder

    def described(self) -> Iterator[str]:
        for kind in np.unique(self.data.kind):
            own = self.data[self.data.kind == kind]
            phases = self.arrivals["phase"].iloc[own.ray].value_counts()
            counts = ", ".join(f"{count:,} {phase}" for phase, count in phases.items())
            span = f"{own.observed.min():.2f} to {own.observed.max():.2f} s"
            yield f"{KINDS[kind]}s: {counts}, at {counted(np.unique(own.station).size, 'station')}; {span}"
        slowness, frequency, depths = DEGREE * self.rays.slowness, self.rays.frequency, self.nodes.depths
        band = f"{frequency.min():.3g} to {frequency.max():.3g} Hz"
        yield f"slowness {slowness.min():.1f} to {slowness.max():.1f} s/deg, {band}"
        lat, lon = self.stations["lat"], continuous(self.stations["lon"].to_numpy())
        yield f"stations at latitudes {lat.min():.1f} to {lat.max():.1f}, longitudes {lon.min():.1f} to {lon.max():.1f}"
        shape = " x ".join(map(str, self.nodes.shape))
        yield f"{shape} nodes from {depths[0]:g} to {depths[-1]:g} km, {self.anisotropic.size:,} of them anisotropic"


def load_inputs(path: str | os.PathLike[str]) -> Inputs:
    opener, notes = opened_config(Path(path).expanduser(), "tomo body"), Notes()
    config = validated(BodyConfig, opener.text.values, (), opener.text)
    arrivals = _arrivals(config, opener, notes)
    nodes = _nodes(config, arrivals, opener)
    published, allowed = None, np.zeros(nodes.size, dtype=bool)
    if fabric := config.anisotropy:
        published = read_published(fabric.splitting, fabric.axis, nodes.grid, opener, notes)
        arrivals = (
            pd.concat([arrivals, published.assign(published=True)], ignore_index=True) if len(published) else arrivals
        )
        inside = (
            within(fabric.polygon, nodes.grid.lat, nodes.grid.lon) if fabric.polygon else np.ones(nodes.grid.size, bool)
        )
        allowed = np.tile(inside, nodes.depths.size) & (nodes.depth <= fabric.depth)
        if not allowed.any():
            problem = (
                "the polygon holds no node; give [latitude, longitude]"
                if not inside.any()
                else "depth is above the top nodes; lower it"
            )
            raise opener.text.error(("anisotropy", "depth" if inside.any() else "polygon"), problem)
    arrivals["site"], stations = _stations(arrivals)
    if (names := stations["station"].str.upper()).duplicated().any():
        notes.add(
            f"one name is at places over {SAME_SITE:g} km apart, each taken as a station: {some(names[names.duplicated()].unique())}"
        )
    stations["weight"] = _split_weights(config, stations, arrivals, published, notes)
    data = _data(config, arrivals, stations["weight"].to_numpy(), opener, notes)
    used, ray = np.unique(data.ray, return_inverse=True)
    order = np.lexsort(arrivals.iloc[used][["back_azimuth", "site"]].to_numpy(float).T)  # neighbours share the cache
    used, ray = used[order], np.argsort(order)[ray]
    sites, station = np.unique(data.station, return_inverse=True)
    arrivals, stations = arrivals.iloc[used].reset_index(drop=True), stations.iloc[sites].reset_index(drop=True)
    arrivals["site"] = np.searchsorted(sites, arrivals["site"])

    crust = crust_corrections(config.crust, stations, opener, notes)
    arrivals["crust"] = crust.at(arrivals["site"].to_numpy(), arrivals["slowness"].to_numpy())
    stations = stations.assign(crust=crust.delays[:, 0], crust_sd=crust.sd, crust_source=crust.source)
    stations["expected"] = config.regularisation.station_delay or np.hypot(_STATIC, crust.sd)
    observed = data.observed - data.whole * arrivals["crust"].to_numpy()[ray]
    data = replace(data, observed=observed, ray=ray, station=station)

    lengths = np.zeros(len(arrivals))
    for phase, own in arrivals.groupby("phase").indices.items():
        lengths[own] = ray_length(phase, *arrivals.iloc[own][["event_depth", "distance"]].to_numpy(float).T)
    lat, lon, back_azimuth, slowness, frequency = (
        arrivals[["lat", "lon", "back_azimuth", "slowness", "frequency"]].to_numpy(float).T
    )
    rays = Rays(lat, lon, back_azimuth, slowness, lengths, frequency)
    user_model = _user_model(config, nodes, opener, notes)
    return Inputs(
        config,
        nodes,
        np.flatnonzero(allowed),
        stations,
        arrivals,
        rays,
        data,
        user_model,
        notes,
        opener.folder,
    )


def _arrivals(config: BodyConfig, opener: Opener, notes: Notes) -> pd.DataFrame:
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
            notes.add(f"{counted(len(lines), 'row')} already read left out (line {some(lines)})", name)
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
        raise located(row["file"], f"{problem}; remove one, or give each earthquake its own name", row["line"])
    return rows


def _nodes(config: BodyConfig, arrivals: pd.DataFrame, opener: Opener) -> Nodes:
    settings, lat, lon = config.nodes, arrivals["lat"].to_numpy(), continuous(arrivals["lon"].to_numpy())
    spacing, margin = round(settings.spacing / DEGREE, 4), (settings.margin + settings.spacing) / DEGREE
    if (polar := np.abs(lat).max() + margin) > 85 or np.ptp(lon) > 120:
        far = arrivals.iloc[int(distance(lat, lon, np.median(lat), np.median(lon)).argmax())]
        problem = (
            "the nodes would come within 5 degrees of a pole" if polar > 85 else "the stations span over 120 degrees"
        )
        raise opener.text.error(
            ("delays",), f"{problem}; check the coordinates, first those of {quoted(far['station'])}"
        )
    margins = margin, margin / np.cos(np.radians(np.abs(lat).max()))
    (south, rows), (west, columns) = (
        (first := np.floor((values.min() - room) / spacing), int(np.ceil((values.max() + room) / spacing) - first))
        for values, room in zip((lat, lon), margins, strict=True)
    )
    grid = Grid(round(south * spacing, 6), round(west * spacing, 6), spacing, rows, columns)
    nodes = Nodes(grid, growing_depths(settings.top, settings.bottom, *settings.steps))
    if nodes.size > _MOST_NODES:
        problem = f"{nodes.size:,} nodes are over the limit of {_MOST_NODES:,}"
        raise opener.text.error(("nodes", "spacing"), f"{problem}; widen the spacing, and check the stations' places")
    return nodes


def _stations(arrivals: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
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


def _split_weights(
    config: BodyConfig, stations: pd.DataFrame, arrivals: pd.DataFrame, published: pd.DataFrame | None, notes: Notes
) -> Floats:
    """Of each station's splitting times. This adds the published fast direction around it to `stations`."""
    lat, lon, fabric = stations["lat"].to_numpy(), stations["lon"].to_numpy(), config.anisotropy
    splits = arrivals["split"].notna() | (arrivals["delay_parallel"] + arrivals["delay_perpendicular"]).notna()
    if fabric is None or published is None:
        if splits.any():
            notes.add("the splitting times are not used; add [anisotropy] with their axis")
        return np.zeros(lat.size)
    if (other := np.abs(near(arrivals["axis"].to_numpy() - fabric.axis, 0.0)) > 1).any():
        row = arrivals[other].iloc[0]
        problem = f"this was measured about an axis of {row['axis']:g} degrees, and [anisotropy] has {fabric.axis:g}"
        raise located(row["file"], f"{problem}; correct that, or measure again", int(row["line"]))
    stations["phi_published"] = direction = mean_direction(published, lat, lon)
    inside = within(fabric.polygon, lat, lon) if fabric.polygon else np.ones(lat.size, dtype=bool)
    if outside := int((splits & ~inside[arrivals["site"]]).sum()):
        notes.add(f"{counted(outside, 'splitting time')} from outside the polygon left out")
    if (askew := inside & (misorientation(direction, fabric.axis) > _ASKEW)).any():
        which = f"{counted(int(askew.sum()), 'station')} ({some(stations['station'][askew])})"
        problem = f"published fast directions are over {_ASKEW:g} degrees from both axes at {which}"
        notes.add(f"{problem}, which count less; a polygon would leave them out")
    return np.asarray(inside * misorientation_weight(direction, fabric.axis))


def _data(config: BodyConfig, rows: pd.DataFrame, weights: Floats, opener: Opener, notes: Notes) -> Times:
    """A wave's two delays and their difference are two data: their mean, and that difference."""
    axis, site = config.anisotropy.axis if config.anisotropy else 0.0, rows["site"].to_numpy()
    parallel, perpendicular = rows["delay_parallel"], rows["delay_perpendicular"]
    delay = rows["delay"].fillna((parallel + perpendicular) / 2).fillna(parallel).fillna(perpendicular)
    along = (np.cos(np.radians(rows["polarisation"] - axis)) ** 2).fillna(0.5)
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
        np.concatenate([np.full(count, KINDS.index(DELAY)), kind]),
        np.tile(np.arange(count), 2),
        np.tile(site, 2),
        np.concatenate([wave, np.where(rows["phase"] == "S", wave + count, -1)]),  # only S splits at its source too
    )
    data = both[np.isfinite(both.observed)]
    few = (np.bincount(data.group + 1)[data.group + 1] < config.min_arrivals) & (data.group >= 0)
    for name, own in rows.iloc[data.ray[few & (data.whole > 0)]].groupby("file"):
        events = own["event"].unique()
        which = f"{counted(len(events), 'event')} with fewer than {config.min_arrivals} arrivals of a phase"
        notes.add(f"{which} left out (min_arrivals): {some(events, 20)}", name)
    if few.all():
        problem = f"no event has {config.min_arrivals} arrivals ({some(rows['event'].unique())})"
        raise opener.text.error(("min_arrivals",), f"{problem}; check the event column, or lower min_arrivals")
    data = data[~few]
    if config.anisotropy and (data.whole != 0).all() and (data.along == data.across).all():
        problem = "no datum sees anisotropy: there is no splitting time, and no delay has a polarisation"
        raise opener.text.error(("anisotropy",), f"{problem}; measure with --axis, or remove [anisotropy]")
    return data


def _user_model(config: BodyConfig, nodes: Nodes, opener: Opener, notes: Notes) -> Anomalies | None:
    spike, grid = config.tests.spike, nodes.grid
    if spike and not (nodes.distances(*spike) <= config.tests.spike_radius).any():
        raise opener.text.error(
            ("tests", "spike"), "the spike holds no node; give [latitude, longitude, depth] under the array"
        )
    if config.tests.model is None:
        return None
    model = read_anomalies(anomaly_table(opener.one(("tests", "model"), config.tests.model), notes), notes)
    if not any(np.nan_to_num(model.at(name, grid.lat, grid.lon, nodes.depths)).any() for name in model.values):
        raise opener.text.error(
            ("tests", "model"), f"{config.tests.model} has no anomaly at any node; check its places and depths"
        )
    return model
