"""From a configuration to data, rays and nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesseis._types import Floats, Ints
from bayesseis.config.files import Folder, Opener
from bayesseis.config.reading import Configuration, opened_config, validated
from bayesseis.data.delays import KINDS, Times
from bayesseis.earth.geodesy import DEGREE, continuous, distance, within
from bayesseis.earth.grid import Grid
from bayesseis.earth.nodes import Nodes, growing_depths
from bayesseis.forward.fresnel import Rays
from bayesseis.forward.teleseismic import P_PHASES, ray_length
from bayesseis.io.files import quoted
from bayesseis.io.models.mantle import Anomalies, anomaly_table, read_anomalies
from bayesseis.io.notes import Notes, counted, some
from bayesseis.results.store.volume_file import provenance
from bayesseis.tomography.body.arrivals import read_arrivals, split_weights, stations_of, times_of
from bayesseis.tomography.body.config import BodyConfig, BodyTests, FabricSettings, NodeSettings, Regularisation
from bayesseis.tomography.body.crust import Corrections, crust_corrections
from bayesseis.tomography.body.published import read_published

_MOST_NODES = 2_000_000
_STATIC, _P_STATIC = 0.2, 0.1  # s that a static delay is first expected to be, beside the doubt about the crust


@dataclass(frozen=True, eq=False)
class BodyInputs:
    nodes: Nodes
    anisotropic: Ints  # those nodes
    stations: pd.DataFrame
    arrivals: pd.DataFrame  # a row a ray
    rays: Rays
    data: Times
    statics: Floats  # `Body.statics` and `Body.doubts`
    user_model: Anomalies | None
    fabric: FabricSettings | None
    regularisation: Regularisation
    tests: BodyTests
    seed: int
    notes: Notes
    folder: Folder
    provenance: dict[str, Any]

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


def load_inputs(configuration: Configuration) -> BodyInputs:
    opener, notes = opened_config(configuration, "tomo body"), Notes()
    config = validated(BodyConfig, opener.text.values, (), opener.text)
    arrivals = read_arrivals(config, opener, notes)
    nodes = _nodes(config.nodes, arrivals, opener)
    published, allowed = None, np.zeros(nodes.size, dtype=bool)
    if fabric := config.anisotropy:
        published = read_published(fabric.splitting, fabric.axis, nodes.grid, opener, notes)
        if len(published):
            arrivals = pd.concat([arrivals, published.assign(published=True)], ignore_index=True)
        grid = nodes.grid
        inside = within(fabric.polygon, grid.lat, grid.lon) if fabric.polygon else np.ones(grid.size, bool)
        allowed = np.tile(inside, nodes.depths.size) & (nodes.depth <= fabric.depth)
        if not inside.any():
            raise opener.text.error(("anisotropy", "polygon"), "the polygon holds no node; give [latitude, longitude]")
        if not allowed.any():
            raise opener.text.error(("anisotropy", "depth"), "depth is above the top nodes; lower it")
    arrivals["site"], stations = stations_of(arrivals)
    if (names := stations["station"].str.upper()).duplicated().any():
        notes.add(f"names at several places count as several stations: {some(names[names.duplicated()].unique())}")
    stations["weight"] = split_weights(fabric, stations, arrivals, published, notes)
    data = times_of(arrivals, stations["weight"].to_numpy(), fabric, config.min_arrivals, opener, notes)
    used, ray = np.unique(data.ray, return_inverse=True)
    arrivals["is_p"] = arrivals["phase"].isin(P_PHASES)
    keys = ["back_azimuth", "site", "is_p"]  # neighbours share the cache
    order = np.lexsort(arrivals.iloc[used][keys].to_numpy(float).T)
    used, ray = used[order], np.argsort(order)[ray]
    sites, station = np.unique(data.station, return_inverse=True)
    arrivals, stations = arrivals.iloc[used].reset_index(drop=True), stations.iloc[sites].reset_index(drop=True)
    arrivals["site"] = np.searchsorted(sites, arrivals["site"])

    crust = crust_corrections(config.crust, stations, opener, notes)
    arrivals["crust"] = crust.at(
        arrivals["is_p"].to_numpy(int), *(arrivals[k].to_numpy() for k in ("site", "slowness"))
    )
    stations = stations.assign(crust=crust.delays[:, 0, 0], crust_sd=crust.sd[:, 0], crust_source=crust.source)
    if has_p := bool(data.is_p.any()):
        stations = stations.assign(p_crust=crust.delays[:, 1, 0], p_crust_sd=crust.sd[:, 1])
    statics = _statics(config.regularisation, crust)[:, : 2 + has_p]
    if data.is_p.all():
        notes.add("there are no S delays, so dvs is only what Vp implies, and Vp/Vs is not measured")
    observed = data.observed - data.whole * arrivals["crust"].to_numpy()[ray]
    data = replace(data, observed=observed, ray=ray, station=station)

    lengths = np.zeros(len(arrivals))
    for phase, own in arrivals.groupby("phase").indices.items():
        lengths[own] = ray_length(phase, *arrivals.iloc[own][["event_depth", "distance"]].to_numpy(float).T)
    geometry = arrivals[["lat", "lon", "back_azimuth", "slowness", "frequency"]].to_numpy(float).T
    lat, lon, back_azimuth, slowness, frequency = geometry
    rays = Rays(lat, lon, back_azimuth, slowness, lengths, frequency)
    anisotropic, user_model = np.flatnonzero(allowed), _user_model(config.tests, nodes, opener, notes)
    settings = fabric, config.regularisation, config.tests, config.seed
    record = notes, opener.folder, provenance(config, opener.folder.checksums)
    return BodyInputs(nodes, anisotropic, stations, arrivals, rays, data, statics, user_model, *settings, *record)


def _statics(given: Regularisation, crust: Corrections) -> Floats:
    """A known crust's doubt stays as it is. That of an unknown one is a guess, which the data may scale."""
    doubts = crust.sd.T * [bool(name) for name in crust.source]
    delay, p_delay = np.hypot([[_STATIC], [_P_STATIC]], crust.sd.T - doubts)
    if given.station_delay:
        delay[:], doubts[0] = given.station_delay, 0.0
    return np.array([[delay, np.full(delay.size, given.station_split), p_delay], np.insert(doubts, 1, 0.0, axis=0)])


def _nodes(settings: NodeSettings, arrivals: pd.DataFrame, opener: Opener) -> Nodes:
    lat, lon = arrivals["lat"].to_numpy(), continuous(arrivals["lon"].to_numpy())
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


def _user_model(tests: BodyTests, nodes: Nodes, opener: Opener, notes: Notes) -> Anomalies | None:
    spike, grid = tests.spike, nodes.grid
    if spike and not (nodes.distances(*spike) <= tests.spike_radius).any():
        raise opener.text.error(
            ("tests", "spike"), "the spike holds no node; give [latitude, longitude, depth] under the array"
        )
    if tests.model is None:
        return None
    model = read_anomalies(anomaly_table(opener.one(("tests", "model"), tests.model), notes), notes)
    if not any(np.nan_to_num(model.at(name, grid.lat, grid.lon, nodes.depths)).any() for name in model.values):
        raise opener.text.error(
            ("tests", "model"), f"{tests.model} has no anomaly at any node; check its places and depths"
        )
    return model
