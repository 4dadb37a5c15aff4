"""Every configuration key of the release is taken, with every choice that it had. Those in keys/ set them all."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from pinned import HERE, INPUTS, STORED, command, succeed

INTERFACE = json.loads((HERE / "interface.json").read_text())
CONFIGS = {path.stem: path.read_text() for path in sorted((HERE / "keys").glob("*.toml"))}


def _write_more_inputs(folder):
    def table(name, **columns):
        pd.DataFrame(columns).to_csv(folder / name, index=False)

    rf, sks, delays, nodes = (pd.read_csv(INPUTS / f"{name}.csv") for name in ("rf", "sks", "delays", "moho"))
    np.savetxt(folder / "rf-bare.txt", rf["amplitude"])
    table("rf-named.csv", **rf, station="A")
    SACTrace(data=rf["amplitude"].to_numpy("f4"), delta=0.2, b=-5.0).write(str(folder / "rf.sac"))
    table("sks-2.csv", **sks[:2])
    table("intensity.csv", back_azimuth=[0, 70, 140], intensity=[1.0, -1.1, 0.8])
    (folder / "map_1.xyz").write_text("41.25 12.25 1.5 9\n41.25 12.75 -1.0 9\n")
    table("map.csv", lat=41.25, lon=[12.25, 12.75], velocity=3.5, hits=9, cos2psi=0.3, sin2psi=0.5)
    lat, lon = nodes["lat"], nodes["lon"]
    table("fields.csv", lat=lat, lon=lon, source="a", height=10 * lat, anomaly=nodes["moho"], ratio=nodes["vpvs"])
    table("sites.csv", **delays[["station", "lat", "lon"]].drop_duplicates(), elevation=0, source="a")
    table("picks.csv", **delays[["station", "event", "delay", "back_azimuth", "distance"]][:8])
    rows = [(a, o, *layer) for a in range(0, 81, 20) for o in range(-160, -39, 20) for layer in ((0, 3.5), (35, 4.48))]
    table("crust.csv", **pd.DataFrame(rows, columns=["lat", "lon", "depth", "vs"]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for source in (INPUTS, STORED):
        shutil.copytree(source, folder, dirs_exist_ok=True)
    _write_more_inputs(folder)
    return folder


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    tables = value.items() if isinstance(value, dict) else ()
    return {path} | {key for name, item in tables for key in keys_of(item, f"{path}.{name}".lstrip("."))}


def as_toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + " }"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def least(kind, key):
    """A short configuration with an entry for the key, and that entry. None of its files exists."""
    extent, files, file = {"lat": [40, 44], "lon": [10, 16], "spacing": 0.5}, {"files": "absent"}, {"file": "absent"}
    config = {
        "cell": {"cell": [{"name": "A", "lat": 0, "lon": 0, "dispersion": [dict(files)]}]},
        "grid": {"grid": extent | {"dispersion": [dict(files)]}},
        "body": {"delays": [dict(files)]},
        "waveform": {"waveforms": "absent", "events": "absent"},
        "density": extent | {"gravity": dict(file), "moho": [dict(file)]},
    }[kind if kind != "survey" else "grid" if key.startswith("grid.") else "cell"]
    if kind == "body" and key.startswith("anisotropy."):
        config["anisotropy"] = {"axis": 33}
    entry, path = config, ""
    for name in key.split(".")[:-1]:
        path += f"{name}."
        needed = next((own for own in (files, file) if path + next(iter(own)) in INTERFACE["keys"][kind]), {})
        entry = entry.setdefault(name, dict(needed))
        entry = entry[0] if isinstance(entry, list) else entry
    return config, entry


def is_taken(folder, kind, key, value):
    """Whether `check` goes on to look for the files."""
    config, entry = least(kind, key)
    entry[key.rpartition(".")[2]] = value
    (folder / "least.toml").write_text("\n".join(f"{name} = {as_toml(item)}" for name, item in config.items()))
    said = command("check", folder / "least.toml")
    assert said.status == 2
    return "absent" in said.err


@pytest.mark.parametrize("kind", INTERFACE["keys"])
def test_the_configurations_here_set_every_key(kind):
    own = [tomllib.loads(text) for name, text in CONFIGS.items() if name.startswith(kind)]
    assert not set(INTERFACE["keys"][kind]) - keys_of(own)


@pytest.mark.parametrize("name", CONFIGS)
def test_a_configuration_with_every_key_passes_the_check(name, folder):
    (folder / "every.toml").write_text(CONFIGS[name])
    succeed("check", folder / "every.toml")
    (folder / "every.toml").write_text(f"nonsense = 1\n{CONFIGS[name]}")
    assert "nonsense" in command("check", folder / "every.toml").err


@pytest.mark.parametrize("kind", INTERFACE["keys"])
def test_every_choice_is_taken(kind, tmp_path):
    for key, choices in INTERFACE["keys"][kind].items():
        for choice in [choices] if key.endswith("anisotropy.layers") else choices:
            assert is_taken(tmp_path, kind, key, choice), f"{key} = {choice}"
        if choices:
            assert not is_taken(tmp_path, kind, key, "nonsense"), key


@pytest.mark.parametrize("kind", INTERFACE["columns"])
def test_every_column_can_be_named(kind, tmp_path):
    for entry, names in INTERFACE["columns"][kind].items():
        assert is_taken(tmp_path, kind, f"{entry}.columns", [*names, "skip"]), entry
        assert not is_taken(tmp_path, kind, f"{entry}.columns", [*names, "nonsense"]), entry


def test_every_parameter_takes_a_prior(folder):
    """With no word of the kind of model, as the release had only one."""
    station, priors = (INPUTS / "station.toml").read_text(), INTERFACE["priors"]
    lines = [f"{name} = {as_toml(bounds)}" for name, bounds in priors.items()]
    (folder / "priors.toml").write_text("\n".join([station, "[prior]", *lines]))
    said = succeed("check", folder / "priors.toml")
    assert all(f"prior of {name}" in said for name in ("moho_skew", "crust_shape_15", "mantle_dvs_5", "noise_rf"))
