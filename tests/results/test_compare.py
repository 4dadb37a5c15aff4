"""Comparisons of planted posteriors with models whose differences are known."""

import numpy as np
import pandas as pd
import planted
import pytest
import xarray as xr

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.io.models.model96 import write_model96


def test_the_linear_model(grid):
    found = bs.compare(grid)
    cells, level = found.cells.iloc[:7], found.depths.set_index("depth").loc[10]
    assert cells["moho_z"].values == pytest.approx(0.5, abs=0.01)
    assert (cells["moho_inside_68"] == 1).all() and (cells["wrong_mode"] == "").all()
    assert found.profiles["z"].sel(depth=10).values[:7] == pytest.approx(2, abs=0.01)
    assert level[["cells", "inside_90", "other_sd"]].tolist() == pytest.approx([7, 0, planted.LINEAR_ERROR])
    assert level["sd"] == pytest.approx(planted.VS_SD, rel=0.01)
    assert "in 7 of 8 cells" in str(found) and "1 of them did not converge" in str(found)


def test_wrong_modes(stations):
    wrong = bs.compare(stations).cells.set_index("cell")["wrong_mode"]
    assert wrong["TWO"] == "50.0 km is in a lesser mode: the posterior has 35.0 km (75 %), 50.0 km (25 %)"
    assert wrong[planted.HOSTILE].startswith("25.0 km is in no mode")
    assert wrong[["TA.ONE", "007", "GONE"]].tolist() == ["", "", ""]


def test_misfits_of_both(sampled, tmp_path):
    misfits, row = bs.compare(sampled).misfits, sampled.summary.iloc[0]
    assert set(misfits["data"]) == {"rayleigh_phase", "rf"}
    assert misfits[["misfit", "other_misfit"]].max().tolist() == pytest.approx(
        [row.posterior_misfit, row.linear_misfit]
    )

    # Over a Poisson half-space the phase velocity is 0.9194 Vs at every period.
    write_model96(tmp_path / "half.mod", bs.LayeredModel([500, 0], [4 * 3**0.5] * 2, [4, 4], [3, 3]))
    cell = sampled.cell("SYN")
    residual = (cell.observed_data["rayleigh_phase"] - 0.9194 * 4) / cell.constant_data["rayleigh_phase_sigma"]
    theirs = bs.compare(sampled, tmp_path / "half.mod").misfits["other_misfit"].item()
    assert theirs == pytest.approx(float((residual**2).mean() ** 0.5), rel=1e-3)


def test_another_run_is_matched_by_place(grid, tmp_path):
    cells = [planted.Planted("IN", 36.2, -109.9, moho=36, moho_sd=3), planted.Planted("36.5N_108.5W", 0.0, 0.0)]
    other = planted.write_run(tmp_path / "other", cells)
    found = bs.compare(grid, other.path).cells
    assert found["moho_difference"].notna().tolist() == [True] + [False] * 7
    assert found.loc[0, ["moho_z", "moho_other_sd"]].tolist() == pytest.approx([3, 3], abs=0.01)
    assert bs.compare(other, grid).cells.loc[0, "moho_difference"] == pytest.approx(-6)


def test_a_model96_file(stations, tmp_path):
    write_model96(tmp_path / "TA.ONE.mod", bs.LayeredModel([43.3, 0], [6.3, 8.1], [3.65, 4.5], [2.8, 3.3]))
    found = bs.compare(stations, tmp_path)
    assert found.cells["moho_other"].tolist()[:2] == pytest.approx([43.3, np.nan], nan_ok=True)
    assert found.profiles["z"].sel(cell="TA.ONE", depth=20) == pytest.approx(1, abs=0.01)
    assert bs.compare(stations, tmp_path / "TA.ONE.mod").cells["moho_other"].notna().all()


def test_an_emc_model_is_averaged_in_each_cell_and_not_extrapolated(grid, tmp_path):
    lat, lon, depth = np.arange(36.0, 39), np.arange(250.0, 253), np.array([10.0, 15, 20])
    vs = 1000 * (3.3 + 0.1 * (lon - 250)) * np.ones((3, 3, 1))
    model = xr.Dataset({"vs": (("depth", "latitude", "longitude"), vs, {"units": "m/s"})})
    model.assign_coords(depth=depth, latitude=lat, longitude=lon).to_netcdf(tmp_path / "m.nc", engine="scipy")
    found = bs.compare(grid, tmp_path / "m.nc")
    assert found.profiles["other"].sel(depth=15).values[:4] == pytest.approx([3.35, 3.45, 3.5, np.nan], nan_ok=True)
    assert found.depths["depth"].tolist() == list(range(10, 21))
    assert "moho_z" not in found.cells


def test_an_anisotropic_model_is_compared_by_its_vsv(grid, tmp_path):
    rows = (f"{lat},-109.5,{top},3.5,3.9" for lat in (36.5, 37.5) for top in (0, 50))
    (tmp_path / "m.csv").write_text("\n".join(["lat,lon,depth,vsv,vsh", *rows]))
    assert bs.compare(grid, tmp_path / "m.csv").profiles["other"].sel(depth=10)[0] == 3.5


def test_four_far_points_are_no_grid(stations, tmp_path):
    (tmp_path / "m.csv").write_text("lat,lon,moho\n30,-105,40\n30,-90,40\n44,-105,40\n44,-90,40\n")
    with pytest.raises(bs.InputError, match="has no value at any"):
        bs.compare(stations, tmp_path / "m.csv")


EARS = """#Net,Station,Lat,Long,Elev,Est.Thick,StdDev,Est.Vp/Vs,StdDev,AssumedVp,Vs,NumEQ,Station
TA,ONE,36.001,-97.0,300 m,44 km,1.5 km,1.79,0.03,6.5 km/s,3.6 km/s,50,First place
TA,NEAR,36.1,-97.0,300 m,20 km,1.5 km,1.70,0.03,6.5 km/s,3.6 km/s,50,Near it
TA,FAR,36.5,-96.2,300 m,37 km,12 km,1.75,0.2,6.5 km/s,3.6 km/s,2,18 km from the second
"""


def test_a_table_of_moho_depths(stations, tmp_path):
    (table := tmp_path / "ears.csv").write_text(EARS)
    cells = bs.compare(stations, table).cells
    assert cells.loc[0, ["moho_z", "moho_other_sd", "vpvs_z", "points"]].tolist() == pytest.approx(
        [2, 1.5, 2, 1], abs=0.01
    )
    assert cells.loc[1, "moho_other"] == 37
    for options in ({"radius": 10}, {"max_error": 5}):
        assert np.isnan(bs.compare(stations, table, **options).cells.loc[1, "moho_other"])
    table.write_text("station;H (km)\nONE;41,5\n007;38\n")
    assert bs.compare(stations, table).cells["moho_other"].dropna().to_dict() == {0: 41.5, 3: 38}


def test_depths_from_sea_level(grid, tmp_path):
    (table := tmp_path / "moho.txt").write_text("-109.5 36.5 -29000\n-60 10 -30000\n")
    with pytest.raises(bs.InputError, match="has no elevations"):
        bs.compare(grid, table, sea_level=True)
    raised = bs.open_run(grid.path)
    raised.model["elevation"] = ("cell", np.full(8, 2.0))
    assert bs.compare(raised, table, sea_level=True).cells.loc[0, "moho_difference"] == pytest.approx(1)


def test_a_linear_run_is_compared_by_its_linearised_errors(stations, tmp_path):
    linear = planted.write_run(tmp_path / "run", [planted.Planted("TA.ONE", 36.0, -97.0, moho=47, status="linear")])
    assert bs.compare(linear, stations).cells.loc[0, "moho_z"] == pytest.approx(-2)
    assert bs.compare(stations, linear).cells.loc[0, "moho_z"] == pytest.approx(4, abs=0.01)
    with pytest.raises(bs.InputError, match="has no posterior"):
        bs.compare(linear)


def test_the_command(stations, tmp_path, capsys):
    assert main(["compare", str(stations.path), "--out", str(tmp_path), "--format", "svg"]) == 0
    assert "Moho in the wrong mode: 2 cells" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "comparison-cells.csv", dtype=str)["cell"][2] == f"'{planted.HOSTILE}"
    assert xr.load_dataset(tmp_path / "comparison.nc", engine="h5netcdf")["z"].dims == ("cell", "depth")
    assert (tmp_path / "comparison.svg").stat().st_size > 10_000

    (tmp_path / "far.csv").write_text("lat,lon,moho\n-20,130,35\n")
    for other, message in (
        ("far.csv", "has no value at any"),
        ("absent.csv", "absent.csv"),
        (".", "not a bayesseis run"),
    ):
        assert main(["compare", str(stations.path), str(tmp_path / other)]) == 2
        assert message in capsys.readouterr().err
