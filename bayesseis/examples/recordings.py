"""Synthetic seismograms over a crustal root: teleseismic P and days of noise, as a data centre would send them."""

from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Catalog, Stream, Trace, UTCDateTime
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from obspy.geodetics import gps2dist_azimuth, locations2degrees
from scipy import fft

from bayesseis._types import Floats
from bayesseis.data.observations import Wave
from bayesseis.earth.geodesy import distance, points_along, travelled
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import EARTH_RADIUS, LayeredModel
from bayesseis.earth.reference import over_reference
from bayesseis.earth.rocks import Values
from bayesseis.examples.synthetic import shipped
from bayesseis.forward.dispersion import dispersion
from bayesseis.forward.receiver_function import receiver_function
from bayesseis.measure.geometry import Event, Geometry

GRID = Grid(44.0, 20.0, 1.0, 2, 3)
VPVS = 1.76
_CENTRE, _RADIUS = (45.2, 21.8), 170.0  # of the root, km
_START = UTCDateTime(2020, 3, 1)
_DIRECTIONS, _RING = 720, 11.0  # of the noise's sources, and their distance in degrees
_RATE = 10.0  # of the teleseismic records


def root(lat: Floats, lon: Floats) -> Floats:
    """From 0 far away to 1 at its centre."""
    return np.asarray(np.exp(-((distance(lat, lon, *_CENTRE) / _RADIUS) ** 2)))


def _crust(share: Values) -> tuple[Values, Values]:
    """Toward the root it thickens from 32 to 44 km, and slows by 3 %."""
    return 32 + 12 * share, 1 - 0.03 * share


def column(share: float) -> LayeredModel:
    moho, slowing = _crust(share)
    vs = np.array([3.35, 3.5, 3.65, 3.75, 3.85]) * slowing
    thickness, density = [*[moho / 5] * 5, 0.0], [2.65, 2.73, 2.8, 2.85, 2.92, 3.32]
    qs = np.array([300.0, 500, 500, 500, 500, 400])
    return over_reference(LayeredModel(thickness, [*vs * VPVS, 8.04], [*vs, 4.48], density, 2 * qs, qs))


def write_recordings(folder: Path, seed: int = 1, days: int = 4, earthquakes: int = 16, outer: int = 10) -> None:
    """A station stands in each cell, and `outer` more around them record only noise. No sensor points north."""
    random, turns = np.random.default_rng(seed), 2 * np.pi * np.arange(outer) / max(outer, 1)
    lat = np.append(GRID.lat, 45 + 1.9 * np.cos(turns)) + random.uniform(-0.05, 0.05, GRID.size + outer)
    lon = np.append(GRID.lon, 21.5 + 3.1 * np.sin(turns)) + random.uniform(-0.05, 0.05, lat.size)
    azimuth = random.uniform(0, 360, lat.size).round()
    sites = pd.DataFrame({"lat": lat.round(4), "lon": lon.round(4), "azimuth": azimuth})
    _write_inventory(folder / "stations.xml", sites)
    _write_earthquakes(folder, sites[: GRID.size], earthquakes, random)
    _write_noise(folder / "continuous", sites, days, random)
    moho, slowing = _crust(root(GRID.lat, GRID.lon))
    truth = {"cell": GRID.names(), "moho": moho, "vpvs": VPVS, "mean_crustal_vs": 3.62 * slowing}
    pd.DataFrame(truth).round(3).to_csv(folder / "truth.csv", index=False)
    (folder / "survey.toml").write_text(shipped("recordings.toml"), encoding="ascii")
    (folder / "run.sh").write_text(shipped("recordings.sh"), encoding="ascii")


def _write_inventory(path: Path, sites: pd.DataFrame) -> None:
    stations = []
    for number, (lat, lon, azimuth) in enumerate(sites.to_numpy()):
        angles = {"Z": (0.0, -90.0), "1": (azimuth, 0.0), "2": ((azimuth + 90) % 360, 0.0)}
        channels = [stationxml.Channel(f"{band}H{c}", "", lat, lon, 0, 0, *angles[c]) for band in "BL" for c in angles]
        stations.append(stationxml.Station(f"S{number:02d}", lat, lon, 0, channels))
    inventory = stationxml.Inventory([stationxml.Network("SY", stations)], source="synthetic", created=_START)
    inventory.write(str(path), "STATIONXML")


def _write_sensor(path: Path, number: int, azimuth: float, motion: Floats, start: UTCDateTime, rate: float) -> None:
    """`motion` is up, north and east, in counts."""
    (up, north, east), cos, sin = motion, np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    header = {"network": "SY", "station": f"S{number:02d}", "starttime": start, "sampling_rate": rate}
    rows = {"Z": up, "1": cos * north + sin * east, "2": cos * east - sin * north}
    traces = [
        Trace(row.round().astype(np.int32), header | {"channel": f"{'LB'[rate > 1]}H{c}"}) for c, row in rows.items()
    ]
    path.parent.mkdir(exist_ok=True)
    Stream(traces).write(str(path), "MSEED")


def _write_earthquakes(folder: Path, sites: pd.DataFrame, count: int, random: np.random.Generator) -> None:
    """The vertical is the source's own pulse, and the radial that through the receiver function."""
    places = np.round(travelled(*_CENTRE, random.uniform(0, 360, count), random.uniform(35, 88, count)), 4)
    events, size = [], 4096
    omega, models = 2 * np.pi * fft.rfftfreq(size, 1 / _RATE), [column(s) for s in root(sites["lat"], sites["lon"])]
    time = np.arange(size) / _RATE - 220
    murmur = np.exp(-((omega / 6) ** 2)) * (1 + 3 * np.exp(-((omega - 1) ** 2) / 0.1))
    for day, (lat, lon) in enumerate(zip(*places, strict=True)):
        event = Event(_START + 86400 * (30 + day), lat, lon, float(random.integers(10, 300)), 6.2)
        burst = random.standard_normal(size) * (time > 0) * np.exp(-np.abs(time) / 4)
        source = fft.rfft(burst) * np.exp(-((omega / 5) ** 2)) * omega / (omega + 0.3) * 2000 * random.lognormal(0, 0.5)
        for number, (site, model) in enumerate(zip(sites.itertuples(), models, strict=True)):
            apart = locations2degrees(lat, lon, site.lat, site.lon)
            away = gps2dist_azimuth(lat, lon, site.lat, site.lon)[2] + 180
            ray = Geometry(event, site.lat, site.lon, None, apart).rays(["P"])[0]
            pulse = receiver_function(model, np.arange(-20, 1200) / _RATE, ray.ray_param / EARTH_RADIUS, 10.0) / _RATE
            radial = source * fft.rfft(pulse, size) * np.exp(2j * omega + (omega / 20) ** 2)
            motion = np.array([source, radial * np.cos(np.radians(away)), radial * np.sin(np.radians(away))])
            motion = fft.irfft(motion + 25 * murmur * fft.rfft(random.standard_normal((3, size))))
            start = UTCDateTime(event.time) + ray.time + time[0]
            path = folder / "earthquakes" / f"S{number:02d}_{day:02d}.mseed"
            _write_sensor(path, number, site.azimuth, motion, start, _RATE)
        origin = quakeml.Origin(
            resource_id=f"smi:synthetic/origin/{day}",
            time=event.time,
            latitude=lat,
            longitude=lon,
            depth=1e3 * (event.depth or 0),
        )
        events.append(quakeml.Event(resource_id=f"smi:synthetic/event/{day}", origins=[origin]))
    Catalog(events, resource_id="smi:synthetic/catalogue").write(str(folder / "events.xml"), "QUAKEML")


def _write_noise(folder: Path, sites: pd.DataFrame, days: int, random: np.random.Generator) -> None:
    """At each frequency of a day's spectrum, one wave of each kind comes by great circles from a random direction."""
    frequency, knots = fft.rfftfreq(86400)[1:], np.array([0.0, 0.5, 1.0])
    microseism = 1 + 5 * np.exp(-((np.log(7 * frequency) / 0.3) ** 2))
    strength = np.interp(frequency, [0.005, 0.015, 0.3, 0.4], [0, 1, 1, 0]) * microseism
    slowness = [
        np.polyfit(knots, [_slowness(column(share), wave, frequency) for share in knots], 2)
        for wave in ("rayleigh", "love")
    ]
    sources, paths = np.round(travelled(*_CENTRE, np.arange(_DIRECTIONS) * 360 / _DIRECTIONS, _RING), 4), []
    for site in sites.itertuples():
        ends = np.column_stack([*sources, np.full(_DIRECTIONS, site.lat), np.full(_DIRECTIONS, site.lon)])
        metres, _, back = np.array([gps2dist_azimuth(*row) for row in ends]).T
        shares = np.array([root(*points_along(ends, share)) for share in (np.arange(60) + 0.5) / 60])
        lengths = np.array([(shares**power).mean(axis=0) * metres / 1e3 for power in (2, 1, 0)])
        paths.append((lengths, np.radians(back + 180)))
    for day in range(days):
        coming = random.integers(0, _DIRECTIONS, (2, frequency.size))
        sent = 4e4 * strength * np.exp(2j * np.pi * random.random(coming.shape))
        for number, (lengths, heading) in enumerate(paths):
            rayleigh, love = (
                sent[k] * np.exp(-2j * np.pi * frequency * (slowness[k] * lengths[:, coming[k]]).sum(axis=0))
                for k in (0, 1)
            )
            along, across = heading[coming[0]], heading[coming[1]] + np.pi / 2
            level = [0.7j * rayleigh * part(along) + love * part(across) for part in (np.cos, np.sin)]
            motion = fft.irfft(np.pad([rayleigh, *level], ((0, 0), (1, 0)))) + 30 * random.standard_normal((3, 86400))
            path = folder / f"S{number:02d}_{day}.mseed"
            _write_sensor(path, number, sites["azimuth"][number], motion, _START + 86400 * day, 1.0)


def _slowness(model: LayeredModel, wave: Wave, frequency: Floats) -> Floats:
    periods = np.geomspace(2, 200, 300)
    return np.interp(-np.log(frequency), np.log(periods), 1 / dispersion(model, periods, wave).phase)
