"""Splitting and 2-psi terms from files to a run folder."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.data.observations import Curve
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import solve_cell
from bayesseis.survey.load import load_survey

GRID = "[grid]\nlat = [0, 1]\nlon = [179, 182]\nspacing = 1\n"
STATIONS = "station,lat,lon,phi,dt\nA,0.5,179.2,30,1.0\nB,0.9,179.8,34,1.1\nC,0.5,-179.5,120,0.8\nD,5,179.5,0,2\n"
MAP = "lat,lon,wave,type,period,velocity,cos2psi (%),sin2psi (%)\n" + "".join(
    f"0.5,179.5,rayleigh,phase,{period},{velocity},0.3,0.5\n" for period, velocity in ((15, 3.3), (30, 3.8), (60, 4.0))
)


def survey(folder, config, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "survey.toml").write_text(config)
    return folder / "survey.toml"


def station(name, key, entry):
    return f'[[cell]]\nname = "{name}"\nlat = 38\nlon = -91\n{key} = [{entry}]\n'


def test_a_grid_of_splitting_alone(tmp_path):
    run = bs.invert(survey(tmp_path, GRID + 'splitting = ["sks.csv"]', sks=STATIONS), tmp_path / "out", workers=1)
    assert list(run.summary["status"]) == ["converged", "converged", "no data"]
    assert_allclose(run.summary["phi_median"], [32, 120, np.nan], atol=3)
    assert_allclose(run.model["phi"].sel(quantile=0.5), run.summary["phi_median"])
    assert run.model["moho"].isnull().all()
    assert run.summary["moho_median"].isna().all()
    assert (run.path / "anisotropy.png").exists() and (run.path / "report.html").exists()
    assert "failed" not in (run.path / "run.log").read_text()
    assert_allclose(run.derive("dt")["median"], run.summary["dt_median"])
    with pytest.raises(bs.InputError, match="no data on velocity"):
        run.derive("mean_vs(0, 10)")
    exported = xr.load_dataset(bs.export(run, tmp_path / "m.nc", "emc").files[0], engine="h5netcdf")
    assert_allclose(exported["phi_q50"].values.ravel(), run.summary["phi_median"])


def test_a_grid_with_maps_and_splitting(tmp_path, capsys):
    config = survey(tmp_path, GRID + 'splitting = ["sks.csv"]\ndispersion = ["map.csv"]', sks=STATIONS, map=MAP)
    first, second, _ = load_survey(config).region.cells
    assert_allclose(first.data["azimuthal"][0].terms, [[0.003] * 3, [0.005] * 3])
    assert (len(first.data["splitting"]), len(second.data["splitting"]), second.sees_velocity) == (2, 1, False)
    assert main(["check", str(config)]) == 0
    assert "splitting: 3 measurements in 2 cells" in capsys.readouterr().out
    assert main(["run", str(config), "--out", str(tmp_path / "out"), "--linear-only", "--workers", "1"]) == 0
    run = bs.open_run(tmp_path / "out")
    assert list(run.summary["moho_linear"].notna()) == [True, False, False]
    assert_allclose(run.model["phi_linear"], [31, 120, np.nan], atol=3)
    assert "failed" not in (run.path / "run.log").read_text()


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (GRID + 'splitting = ["events.csv"]', "does not say where its stations are"),
        (GRID + 'splitting = [{ files = "events.csv", lat = 9, lon = 9 }]', "no splitting was measured inside"),
        (station("E", "splitting", '"sks.csv"'), 'none is named "E"'),
        (station("A", "splitting", '"sks.csv"') + "[anisotropy]\nlayers = [3]", "give 1 or 2"),
    ],
)
def test_refusals(tmp_path, config, message):
    with pytest.raises(bs.InputError, match=message):
        load_survey(survey(tmp_path, config, sks=STATIONS, events="baz,phi,dt\n10,30,1\n"))


def test_radial_anisotropy_is_found():
    """Love waves of a crust that is 4 % faster than the one that Rayleigh waves see."""
    periods, curves = np.geomspace(5, 80, 14), []
    for wave, factor in (("rayleigh", 1.0), ("love", 1.04)):
        model = bs.LayeredModel([18, 18, 0], [6.0, 6.7, 8.08], [3.43 * factor, 3.82 * factor, 4.5], [2.7, 2.9, 3.4])
        curves.append(Curve(wave, "phase", 0, periods, bs.dispersion(model, periods, wave).phase, 0.01 + 0 * periods))
    cell = Cell("A", 0.0, 0.0, tuple(curves))
    flat = cell.earth.model_copy(update={"spherical": False, "attenuation": False})
    record = solve_cell(Cell("A", 0.0, 0.0, tuple(curves), earth=flat), 1)
    assert 1.01 < record.summary["radial_crust_q05"] < 1.04 < record.summary["radial_crust_q95"]
    assert record.summary["radial_mantle_q05"] < 1 < record.summary["radial_mantle_q95"]
    assert float(record.groups["linear"]["radial_crust"]) == pytest.approx(1.04, abs=0.015)


def test_real_splitting(tmp_path, data_dir):
    config = station("BFO", "splitting", f'"{data_dir}/splitting-per-event-europe/*BFO.csv"')
    config += station("CCM", "splitting", f'"{data_dir}/splitting-db-north-america/splittingDB*"')
    run = bs.invert(survey(tmp_path, config), tmp_path / "out", workers=1)
    bfo, ccm = run.summary.to_dict("records")
    assert bfo["status"] == ccm["status"] == "converged"
    assert bfo["p_one_layer"] - bfo["p_plunging"] < 0.001  # its splitting varies with back-azimuth
    assert ccm["phi_q05"] < 34 < ccm["phi_q95"] < ccm["phi_q05"] + 40  # Barruol et al. (1997): 34 degrees, 0.73 s
    assert ccm["dt_q05"] < 0.73 < ccm["dt_q95"]
    assert "failed" not in (run.path / "run.log").read_text()


def test_measurements_feed_a_run(tmp_path, data_dir, capsys):
    files = sorted(map(str, data_dir.glob("sks-waveform*/**/L07A*")))
    assert main(["measure", "splitting", *files, "--window", "1489", "1501", "--band", "0.01", "0.5"]) == 0
    config = survey(tmp_path, station("L07A", "splitting", '"sks.csv"'), sks=capsys.readouterr().out)
    summary = solve_cell(load_survey(config).cells[0], 1, linear_only=True).summary
    assert abs(summary["phi_linear"] - 75) < 8  # SHEBA's table
    assert abs(summary["dt_linear"] - 1.5) < 0.25
