"""Examples: the input files and configuration that a user would have."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bayesseis.earth.oklahoma import oklahoma_stations
from bayesseis.earth.reference import over_reference
from bayesseis.errors import InputError
from bayesseis.examples.basin import write_basin
from bayesseis.examples.pluton import write_pluton
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.io.dispersion.surf96 import write_surf96
from bayesseis.io.models.model96 import write_model96
from bayesseis.io.recordings.sac import write_rf_sac

_CONFIG = "survey.toml"
_OKLAHOMA = ("OK029", "CROK", "QUOK", "X34A")
_OKLAHOMA_HEADER = """\
# SYNTHETIC data: predictions, with noise added, of four models of Oklahoma from Hao Guo's thesis, "Joint inversion of
# surface wave dispersion and receiver functions for crustal structure in Oklahoma" (Saint Louis University).
# Each station's true.mod is the model behind its data. Its Moho is a gradient about 10 km thick, near 42-47 km.
seed = 1
"""


def write_example(name: str, directory: str | os.PathLike[str]) -> Path:
    """Write an example and return the path of its configuration. No file with other content is overwritten."""
    if name not in _EXAMPLES:
        raise InputError(f'there is no example "{name}"; the examples are {", ".join(_EXAMPLES)}')
    folder = Path(directory)
    with tempfile.TemporaryDirectory() as scratch:
        _EXAMPLES[name](Path(scratch))
        copies = {path: folder / path.relative_to(scratch) for path in Path(scratch).rglob("*") if path.is_file()}
        try:
            for source, target in sorted(copies.items()):
                if target.exists() and target.read_bytes() != source.read_bytes():
                    raise InputError(f"{target} exists and differs from the example's; choose a new folder")
            for source, target in copies.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
        except OSError as error:
            raise InputError(
                f"{error.filename or folder}: {error.strerror}; choose a folder you can write to"
            ) from None
    return next(target for target in copies.values() if target.suffix == ".toml")


def _write_oklahoma(folder: Path) -> None:
    random, stations, config = np.random.default_rng(1), oklahoma_stations(), _OKLAHOMA_HEADER
    for name in _OKLAHOMA:
        station, model = stations[name], over_reference(stations[name].model)
        (folder / name / "rf").mkdir(parents=True)
        write_model96(folder / name / "true.mod", model, f"{name} of Guo's thesis over AK135-F")
        write_surf96(folder / name / "synthetic.dsp", synthetic_curves(model, random))
        for number, event in enumerate(synthetic_events(model, random), start=1):
            path = folder / name / "rf" / f"synthetic_{number:02d}.sac"
            write_rf_sac(path, event, station=name, lat=station.lat, lon=station.lon)
        config += f'\n[[cell]]\nname = "{name}"\nlat = {station.lat}\nlon = {station.lon}\n'
        config += f'dispersion = ["{name}/synthetic.dsp"]\nrf = ["{name}/rf/*.sac"]\n'
    (folder / _CONFIG).write_text(config, encoding="ascii")


def _write_recordings(folder: Path) -> None:
    from bayesseis.examples.recordings import write_recordings  # the others need not wait for ObsPy

    write_recordings(folder)


def _write_margin(folder: Path) -> None:
    from bayesseis.examples.margin import write_margin

    write_margin(folder)


def _write_continent(folder: Path) -> None:
    from bayesseis.examples.continent import write_continent

    write_continent(folder)


_EXAMPLES: dict[str, Callable[[Path], object]] = {
    "oklahoma": _write_oklahoma,
    "basin": write_basin,
    "recordings": _write_recordings,
    "pluton": write_pluton,
    "margin": _write_margin,
    "continent": _write_continent,
}
