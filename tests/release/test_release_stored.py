"""What the release stored opens whole, and means what it meant."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pinned import (
    INPUTS,
    RUNS,
    SAID,
    STORED,
    VOLUMES,
    WRITTEN_BY,
    arrays,
    assert_holds,
    copy_of,
    groups,
    readings,
    succeed,
    uninked,
)

import bayesseis as bs


@pytest.mark.parametrize("name", [*RUNS, *VOLUMES])
def test_it_reads_derives_exports_and_compares_as_the_release_did(name):
    with np.load(SAID / f"{name}.npz") as said:
        assert_holds(readings(STORED / name), dict(said))


@pytest.mark.parametrize("name", RUNS)
def test_a_cell_has_all_that_its_file_holds(name):
    path = max((STORED / name / "cells").iterdir(), key=lambda path: path.stat().st_size)
    cell, held = bs.open_run(STORED / name).cell(path.stem), groups(path)
    del held["."]
    found = {group: xr.Dataset({key: cell[group][key] for key in cell[group].data_vars}) for group in held}
    assert "posterior/vs" in arrays(held)
    assert_holds(arrays(found), arrays(held))


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        ("station", ""),
        ("splitting", ""),
        ("grid", "--map gravity"),
        ("body", "--map anisotropy --depth 100"),
        ("waveform", "--map moho"),
    ],
)
def test_status_report_and_plot_work_and_change_nothing(name, figure, tmp_path):
    folder, drawn = copy_of(name, tmp_path), []
    known = {"body": "91.9", "waveform": "90.6"}.get(name)  # the variance reduction
    known = known or pd.read_csv(folder / "summary.csv")["cell"][0]
    assert known in succeed("status", folder)
    with uninked():
        succeed("report", folder)
    assert known in (folder / "report.html").read_text(encoding="utf-8")
    with uninked(drawn.append):
        succeed("plot", folder, *figure.split())
    assert len(list(folder.glob("plots/*.png"))) == len(drawn) > 0
    assert all(any(axes.has_data() for axes in each.axes) for each in drawn)
    for path in (STORED / name).rglob("*.*"):
        assert (folder / path.relative_to(STORED / name)).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["station", "grid"])
def test_running_again_loses_no_posterior(name, tmp_path, monkeypatch):
    """A release that samples a cell anew must put its old draws aside."""
    folder = copy_of(name, tmp_path)
    monkeypatch.chdir(tmp_path)
    with uninked():
        succeed(WRITTEN_BY[name])
    before, after = (bs.open_run(path).summary for path in (STORED / name, folder))
    assert after["cell"].tolist() == before["cell"].tolist()
    assert after["moho_median"].notna().tolist() == before["moho_median"].notna().tolist()
    for old in (STORED / name / "cells").iterdir():
        aside = folder / "previous" / old.name
        kept = groups(aside if aside.exists() else folder / "cells" / old.name)
        assert kept["posterior"].equals(groups(old)["posterior"])


def test_a_grid_is_inverted_from_stored_maps(tmp_path):
    copy_of("surface", tmp_path)
    config = tmp_path / "survey.toml"
    config.write_text('[grid]\nlat = [41, 42]\nlon = [12, 13]\nspacing = 1\ndispersion = ["surface/maps.nc"]\n')
    with uninked():
        cell = bs.invert(config, tmp_path / "out", linear_only=True, workers=1).cell("41.5N_12.5E")
    velocity = groups(STORED / "surface/maps.nc")["."]["velocity"].sel(latitude=41.5, longitude=12.5)
    assert cell["observed_data"]["rayleigh_phase"].to_numpy() == pytest.approx(velocity.to_numpy().ravel())


def test_stored_density_and_waveform_models_are_priors(tmp_path):
    copy_of("density", tmp_path)
    copy_of("waveform", tmp_path)
    config, grid = tmp_path / "survey.toml", (INPUTS / "grid.toml").read_text()
    config.write_text(grid.replace('"bouguer.csv"', '{ file = "bouguer.csv", prior = "density/model.nc" }'))
    contrast = groups(STORED / "density/model.nc")["."]["contrast"]
    assert f"{float(contrast.mean()):.3f} ± {float(contrast.std()):.3f}" in succeed("check", config)
    model = bs.open_run(STORED / "waveform").model
    node = model.isel(cell=int(model["vs_linear_sd"].sel(depth=100).argmin("cell")))
    cell = f'[[cell]]\nname = "A"\nlat = {float(node["lat"])}\nlon = {float(node["lon"])}\n'
    config.write_text(f'mantle_prior = "waveform"\n{cell}')
    assert "gives the mantle's prior" in succeed("check", config)
