"""Four stations on published models of Oklahoma, with synthetic dispersion and receiver functions."""

from pathlib import Path

import numpy as np

from bayesseis.earth.oklahoma import oklahoma_stations
from bayesseis.earth.reference import over_reference
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.io.dispersion.surf96 import write_surf96
from bayesseis.io.models.model96 import write_model96
from bayesseis.io.recordings.sac import write_rf_sac

_STATIONS = ("OK029", "CROK", "QUOK", "X34A")
_CONFIG = """\
# SYNTHETIC data: predictions, with noise added, of four models of Oklahoma from Hao Guo's thesis, "Joint inversion of
# surface wave dispersion and receiver functions for crustal structure in Oklahoma" (Saint Louis University).
# Each station's true.mod is the model behind its data. Its Moho is a gradient about 10 km thick, near 42-47 km.
seed = 1
"""


def write_oklahoma(folder: Path) -> None:
    random, stations, config = np.random.default_rng(1), oklahoma_stations(), _CONFIG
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
