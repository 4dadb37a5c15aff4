"""Four stations on published models of Oklahoma, with synthetic dispersion and receiver functions.

The layers are Tables S1-S9 of Hao Guo's thesis, "Joint inversion of surface wave dispersion and receiver functions
for crustal structure in Oklahoma" (Saint Louis University). The coordinates are from the EARS station table.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import over_reference
from bayesseis.examples.synthetic import shipped, synthetic_curves, synthetic_events
from bayesseis.io.dispersion.surf96 import write_surf96
from bayesseis.io.models.model96 import write_model96
from bayesseis.io.recordings.sac import write_rf_sac

_QP, _QS = 1 / 1.18e-3, 1 / 1.67e-3  # of every layer
_STATIONS = ("OK029", "CROK", "QUOK", "X34A")


@dataclass(frozen=True, eq=False)
class PublishedStation:
    lat: float
    lon: float
    model: LayeredModel  # the top 100 km


def oklahoma_stations() -> dict[str, PublishedStation]:
    layers, stations = _rows("oklahoma_layers.csv"), {}
    for name, lat, lon in _rows("oklahoma_stations.csv"):
        thickness, vp, vs, density = np.array([row[1:] for row in layers if row[0] == name], dtype=float).T
        model = LayeredModel(thickness, vp, vs, density, _QP, _QS, spherical=True)
        stations[name] = PublishedStation(float(lat), float(lon), model)
    return stations


def _rows(name: str) -> list[list[str]]:
    return list(csv.reader(shipped(name).splitlines()))[1:]


def write_oklahoma(folder: Path) -> None:
    random, stations, config = np.random.default_rng(1), oklahoma_stations(), shipped("oklahoma.toml")
    for name in _STATIONS:
        station, model = stations[name], over_reference(stations[name].model)
        (folder / name / "rf").mkdir(parents=True)
        write_model96(folder / name / "true.mod", model, f"{name} of Guo's thesis over AK135-F")
        write_surf96(folder / name / "synthetic.dsp", synthetic_curves(model, random))
        for number, event in enumerate(synthetic_events(model, random), start=1):
            path = folder / name / "rf" / f"synthetic_{number:02d}.sac"
            write_rf_sac(path, event, station=name, lat=station.lat, lon=station.lon)
        config += f'\n[[cell]]\nname = "{name}"\nlat = {station.lat}\nlon = {station.lon}\n'
        config += f'dispersion = ["{name}/synthetic.dsp"]\nrf = ["{name}/rf/*.sac"]\n'
    (folder / "survey.toml").write_text(config, encoding="ascii")
