"""Nine published models of Oklahoma, for examples and benchmarks.

The layers are Tables S1-S9 of Hao Guo's thesis, "Joint inversion of surface wave dispersion and receiver functions
for crustal structure in Oklahoma" (Saint Louis University). The coordinates are from the EARS station table.
"""

import csv
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from bayesseis.earth.model import LayeredModel

_QP, _QS = 1 / 1.18e-3, 1 / 1.67e-3  # of every layer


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
    return list(csv.reader(files("bayesseis.earth").joinpath(name).read_text(encoding="ascii").splitlines()))[1:]
