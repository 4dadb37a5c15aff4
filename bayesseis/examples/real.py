"""Examples of real data: each has a configuration in texts/, whose first lines credit the makers."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis.earth.geodesy import distance
from bayesseis.examples.fetching import fetch, published
from bayesseis.examples.synthetic import shipped
from bayesseis.io.files import open_input
from bayesseis.io.maps.description import MapOptions
from bayesseis.io.maps.dispersion import read_maps
from bayesseis.io.notes import Notes

_ON_THE_MAPS = ("h55a", "z16a")
_FARTHEST = 30  # km, to a node; the maps of long periods cover less
_US_MAPS: dict[str, dict[str, object]] = {
    "usant15": {
        "columns": ["lat", "lon", "skip", "velocity"],
        "name_pattern": "{wave}{period}_USANT15.pix",
        "reference": "PVELREF",
        "latitude": "geocentric",
    },
    "bd19": {
        "columns": ["lat", "lon", "velocity"],
        "name_pattern": "c_{period}s_BD19",
        "wave": "rayleigh",
        "units": "m/s",
    },
}


def write_real(name: str, folder: Path, scratch: Path) -> None:
    """The published files go to `folder`, and those that we make of them to `scratch`."""
    maps = published("us-maps") if name in _ON_THE_MAPS else []
    fetch([*published(name), *maps], folder)
    (folder / "missing-files.txt").unlink(missing_ok=True)
    config = shipped(f"{name}.toml")
    (scratch / ("survey.toml" if "[[cell]]" in config else "tomo.toml")).write_text(config, encoding="utf-8")
    if maps:
        (cell,) = tomllib.loads(config)["cell"]
        rows = [_nearest_node(folder / file.name, cell["lat"], cell["lon"]) for file in maps]
        near = pd.DataFrame(rows).query(f"distance < {_FARTHEST}").drop(columns="distance")
        near.round(4).to_csv(scratch / "curves.csv", index=False)


def _nearest_node(path: Path, lat: float, lon: float) -> dict[str, object]:
    options = MapOptions.model_validate(_US_MAPS[path.parent.name] | {"type": "phase"})
    (found,) = read_maps(open_input(path), options, Notes(), lambda name: open_input(path.parent / name))
    node = np.argmin(apart := distance(lat, lon, found.field.lat, found.field.lon))
    branch = {"wave": found.wave, "type": found.kind, "period": found.period}
    return branch | {"velocity": found.field.values[node], "distance": apart[node]}
