import xarray as xr
from seismograms import phase_velocity, run

PERIODS = (5, 7, 10, 14, 20, 28, 40)


def test_a_cell_and_a_grid_see_the_crust_and_not_the_deep_mantle(tmp_path):
    rows = [f"rayleigh,phase,{period},{phase_velocity(period):.4f},0.005" for period in PERIODS]
    (tmp_path / "curve.csv").write_text("\n".join(["wave,type,period,velocity,sigma", *rows]))
    nodes = [f"0.5,{lon},{row}" for lon in (0.5, 1.5) for row in rows]
    (tmp_path / "maps.csv").write_text("\n".join(["lat,lon,wave,type,period,velocity,sigma", *nodes]))
    config = '[[cell]]\nname = "A"\nlat = 5\nlon = 5\ndispersion = ["curve.csv"]\n'
    config += '[grid]\nlat = [0, 1]\nlon = [0, 2]\nspacing = 1\ndispersion = ["maps.csv"]\n'
    (tmp_path / "survey.toml").write_text(config)
    assert run("resolution", tmp_path / "survey.toml", "--out", tmp_path / "out") == 0

    cell, grid = (xr.load_dataset(tmp_path / "out" / f"{name}.nc", engine="h5netcdf") for name in ("cell_A", "grid"))
    back = cell["checkerboard_recovered"] / cell["checkerboard"]
    assert back.sel(depth=slice(0, 30)).mean() > 0.4 > 0.1 > abs(back.sel(depth=slice(200, 410)).mean())
    assert (cell["misfit"].diff("factor") > 0).all() and (cell["roughness"].diff("factor") < 0).all()
    # Both cells lie in one block and have the station's data, so lateral smoothing has nothing to act on.
    assert abs(grid["checkerboard_recovered"] - cell["checkerboard_recovered"]).max() < 0.3
    assert {path.name for path in (tmp_path / "out").glob("*.png")} == {"cell_A.png", "grid.png"}
