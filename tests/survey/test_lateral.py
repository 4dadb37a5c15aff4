"""A grid with lateral = true, from its configuration to regional draws and cross-validation. The data are synthetic."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import toy
from scipy.ndimage import gaussian_filter

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.earth.geodesy import within
from bayesseis.earth.grid import Grid
from bayesseis.jobs.job import Job
from bayesseis.jobs.scheduler import Stopped
from bayesseis.survey.load import load_survey
from bayesseis.survey.region import first_pass
from benchmarks.support.jobs import RUN, write_grid

KEYS = """lateral = true
hk = "hk.csv"
outline = [[20, 0], [20, 0.75], [20.25, 0.75], [20.25, 0.5], [20.5, 0.5], [20.5, 0]]
linear = { iterations = 1, gravity_iterations = 1 }
[model]
kind = "smooth"
[sampler]
max_steps = 100
walkers = 8
"""
BARE, OUTSIDE = "20.375N_0.375E", "20.375N_0.625E"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Six cells: two with H-kappa results, one with no data, and one outside the outline."""
    folder = tmp_path_factory.mktemp("lateral")
    write_grid(folder, 2, 3, gravity=True, more=KEYS)
    maps = pd.read_csv(folder / "maps.csv").query("type == 'phase' and not (lat == 20.375 and lon == 0.375)")
    maps.to_csv(folder / "maps.csv", index=False)
    stations = {"lat": 20.125, "lon": [0.125, 0.625], "thickness": [40, 39], "thickness_sigma": 0.5, "vpvs": 1.75}
    pd.DataFrame(stations | {"vpvs_sigma": 0.02, "vp": 6.3}).to_csv(folder / "hk.csv", index=False)
    return bs.invert(folder / "survey.toml", folder / "out", workers=1)


@pytest.fixture
def config(finished, tmp_path):
    return shutil.copytree(finished.path.parent, tmp_path / "copy") / "survey.toml"


def test_a_cell_with_no_data_takes_after_its_neighbours_unless_it_is_outside_the_outline(finished):
    rows = finished.summary.set_index("cell")
    assert rows.loc[BARE, "moho_median"] == pytest.approx(39.5, abs=3)  # its own prior is 15 to 90 km
    assert rows.loc[BARE, "moho_sd"] < 6
    assert "its neighbours" in rows.loc[BARE, "warnings"]
    assert rows.loc[OUTSIDE, ["status", "reason"]].tolist() == ["no data", "it lies outside the outline"]
    assert rows[["gravity_mantle_slope", "first_pass_seconds"]].count().tolist() == [5, 4]
    assert (finished.path / "report.html").exists()
    assert bs.export(finished, finished.path.parent / "emc.nc", "emc")


def test_two_ranks_give_the_same_bits(config, finished):
    shutil.rmtree(config.parent / "out/cells")
    (config.parent / "out/lateral.nc").unlink()
    assert toy.python(*RUN, "out", cwd=config.parent, ranks=2).returncode == 0
    assert bs.open_run(config.parent / "out").model.equals(finished.model)


def test_it_goes_on_to_the_same_bits_after_a_stop_and_with_lost_files(config, finished, monkeypatch):
    def stop(*_):
        raise Stopped

    for lost in ("lateral.nc", "first-pass/20.375N_0.125E.npz", "cells/20.375N_0.125E.nc"):
        (config.parent / "out" / lost).unlink()
    with monkeypatch.context() as patch:
        patch.setattr(Job, "aside", stop)
        stopped = bs.invert(config, config.parent / "out", workers=1)
    with pytest.raises(bs.InputError, match="has not yet tied its cells"):
        stopped.cross_validate()
    assert bs.invert(config, config.parent / "out", workers=1).model.equals(finished.model)


def test_new_data_in_one_cell_put_every_posterior_aside(config):
    (path := config.parent / "hk.csv").write_text(path.read_text().replace(",39,", ",37,"))
    bs.invert(config, config.parent / "out", workers=1, max_minutes=1e-6)
    assert len(list(config.parent.glob("out/previous/*"))) == 5
    assert not (config.parent / "out/lateral.nc").exists()


def test_regional_draws_keep_each_cells_posterior_and_move_together(finished):
    moho = finished.regional_draws("moho")
    rows, drawn = finished.summary.set_index("cell").drop(OUTSIDE), moho.values.drop_sel(cell=OUTSIDE)
    assert drawn.median("draw").values == pytest.approx(rows["moho_median"], abs=0.1)
    assert drawn.std("draw").values == pytest.approx(rows["moho_sd"], rel=0.05)
    assert moho.mean().std() > 1.3 * np.sqrt((rows["moho_sd"] ** 2).sum()) / len(rows)
    west = moho.mean([(20, 0), (20, 0.25), (20.5, 0.25), (20.5, 0)])
    assert west == pytest.approx((moho.at(20.1, 0.1) + moho.at(20.4, 0.1)) / 2, abs=0.02)
    section = moho.along((20.4, 0.1), (20.4, 0.7))
    assert section[:, 0].values.tolist() == moho.at(20.4, 0.1).tolist()
    assert section[:, -1].isnull().all()
    assert np.corrcoef(moho.mean(), finished.regional_draws("mean_vs(30, 45)").mean())[0, 1] < -0.3


@pytest.mark.parametrize("pair", [("vs(3)", "vs(10)"), ("vs(100)", "vs(150)"), ("crust_vs_top", "crust_vs_bottom")])
def test_regional_draws_of_two_quantities_correlate_as_a_cells_own_do(finished, pair):
    own, regional = finished.draws(BARE), [finished.regional_draws(each).values.sel(cell=BARE) for each in pair]
    assert np.corrcoef(regional)[0, 1] == pytest.approx(np.corrcoef([own[each] for each in pair])[0, 1], abs=0.15)


def test_a_mean_says_that_it_lacks_an_unfinished_cell(config):
    (config.parent / "out/cells" / f"{BARE}.nc").unlink()
    moho = bs.invert(config, config.parent / "out", workers=1, max_minutes=1e-6).regional_draws("moho")
    with pytest.warns(UserWarning, match="leaves out 1 of its 5 cells"):
        moho.mean()


def test_a_cell_that_failed_in_the_first_pass_says_so(config, monkeypatch):
    def failing(cell, posterior=first_pass.cell_posterior):
        return posterior(cell) if cell.name != "20.125N_0.125E" else 1 / 0

    monkeypatch.setattr(first_pass, "cell_posterior", failing)
    for lost in ("lateral.nc", "cells/20.125N_0.125E.nc"):
        (config.parent / "out" / lost).unlink()
    warnings = bs.invert(config, config.parent / "out", workers=1).summary["warnings"].fillna("")
    assert warnings.str.contains("first pass failed").tolist() == [True] + 5 * [False]


@pytest.mark.parametrize(
    ("polygon", "count"),
    [
        ([(5, 15), (35, 15), (35, 45), (5, 45)], 4 * 4),  # through centres
        ([(5, 5), (35, 35), (5, 35)], 4 + 3 + 2 + 1),
        ([(0, 170), (20, 170), (20, -160), (0, -160)], 2 * 3),
        ([(0, -100), (0, 0), (0, 100), (10, 100), (10, 0), (10, -100)], 20),
        ([(60, -180), (80, -180), (80, 180), (60, 180)], 2 * 36),
        ([(-70, 0), (-70, 120), (-70, -120)], 2 * 36),  # around the pole
    ],
)
def test_a_polygon_holds_the_centres_in_and_on_it_in_either_order(polygon, count):
    grid = Grid(-90, -180, 10, 18, 36)
    assert [within(each, grid.lat, grid.lon).sum() for each in (polygon, polygon[::-1])] == [count, count]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run: run.regional_draws("moho").at(20.4, 0.7), "no cell with a value"),
        (lambda run: run.regional_draws("moho").mean([(0, 20), (1, 20), (0, 21)]), r"\(latitude, longitude\)"),
        (lambda run: run.regional_draws("moho").mean([20, 0, 21]), "three or more corners"),
        (lambda run: run.regional_draws("mohoo"), "did you mean moho"),
        (lambda run: run.cross_validate("sediment"), "choose moho or vpvs"),
        (lambda run: run.cross_validate(block=0), "above 0"),
        (lambda run: bs.plot_map(run, draw=1000), "from 0 to 999"),
        (lambda run: bs.plot_map(run, "vs", 999, draw=1), "outside the model"),
        (lambda run: bs.plot_map(run, "gravity", draw=1), "has no draws"),
    ],
)
def test_a_bad_question_is_named(finished, ask, message):
    with pytest.raises(bs.InputError, match=message):
        ask(finished)


def test_a_map_and_a_section_show_the_same_draw(finished):
    drawn = finished.regional_draws("moho").values[7]
    mesh = next(
        each for each in bs.plot_map(finished, draw=7).axes[0].collections[::-1] if hasattr(each, "get_coordinates")
    )
    assert mesh.get_array().compressed().tolist() == drawn.dropna("cell").values.tolist()
    line = bs.plot_section(finished, (20.125, 0.125), (20.125, 0.625), draw=7).axes[0].lines[0].get_ydata()
    assert line[[0, -1]] == pytest.approx(drawn[[0, 2]].values, abs=1)


def test_cross_validation_predicts_a_station_without_it(finished, tmp_path, capsys):
    assert main(["cross-validate", str(finished.path), "--out", str(tmp_path)]) == 0
    assert "2 cells with a station" in capsys.readouterr().out
    assert (tmp_path / "moho.png").exists()
    alone, together = pd.read_csv(tmp_path / "moho.csv"), finished.cross_validate(block=500)
    assert together["block"].nunique() == 1
    widths = [(each["predicted_q95"] - each["predicted_q05"]).to_numpy() for each in (alone, together)]
    assert (widths[1] > widths[0]).all()
    assert (widths[0] > finished.summary.eval("moho_q95 - moho_q05")[[0, 2]]).all()


def test_without_the_key_there_are_no_regional_draws(config):
    config.write_text(config.read_text().replace("lateral = true", ""))
    run = bs.invert(config, config.parent / "out", workers=1, max_minutes=1e-6)
    with pytest.raises(bs.InputError, match="set lateral = true"):
        run.regional_draws("moho")


def test_a_station_informs_only_the_cell_that_it_stands_in(tmp_path):
    write_grid(tmp_path, 1, 2, stations=True)
    traced = []
    for key in ("", "lateral = true"):
        (config := tmp_path / "other.toml").write_text((tmp_path / "survey.toml").read_text() + key)
        traced.append([bool(cell.data["rf"]) for cell in load_survey(config).region.cells])
    assert traced == [[True, True], [True, False]]


def test_a_station_just_inside_a_cell_is_not_rounded_into_the_next(tmp_path):
    write_grid(tmp_path, 1, 2, stations=True)
    config = tomllib.loads((tmp_path / "survey.toml").read_text())["grid"]
    config |= {"dispersion": [], "rf": [{"files": str(tmp_path / "rf/*.sac"), "lat": 20.1, "lon": 0.248}]}
    cells = load_survey({"grid": config | {"lateral": True}}).region.cells
    assert [bool(cell.data["rf"]) for cell in cells] == [True, False]


@pytest.mark.parametrize(
    ("blur", "spacing", "wanted"), [(0, 0.1, 11.1), (0, 0.05, 11.1), (1.0, 0.1, 39.4), (9.0, 0.2, 70)]
)
def test_the_maps_resolution_is_that_of_their_errors_up_to_a_wavelength(tmp_path, blur, spacing, wanted):
    nodes, periods = Grid(0.0, 0.0, 0.1, 30, 30), np.geomspace(10, 40, 5)
    noise = gaussian_filter(np.random.default_rng(0).standard_normal((5, 30, 30)), (0, blur, blur), mode="wrap")
    velocity = 3.5 + 0.1 * np.sin(4 * nodes.lat) + 0.02 * noise.reshape(5, -1) / noise.std()
    table = {"lat": np.tile(nodes.lat, 5), "lon": np.tile(nodes.lon, 5), "period": periods.repeat(nodes.size)}
    pd.DataFrame(table | {"wave": "rayleigh", "type": "phase", "velocity": velocity.ravel()}).to_csv(
        tmp_path / "m.csv", index=False
    )
    grid = {
        "lat": [1, 1.4],
        "lon": [1, 1.4],
        "spacing": spacing,
        "dispersion": str(tmp_path / "m.csv"),
        "lateral": True,
    }
    assert load_survey({"grid": grid}).region.resolution == pytest.approx(wanted, rel=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("map_resolution = 50", "add lateral = true"),
        ("outline = [[0, 20], [1, 20], [0, 21]]", r"line 6: .*\[latitude, longitude\]"),
        ('lateral = true\n[model]\nkind = "layers"\ndepth = 50\nvs = [1, 5]', 'lateral needs kind = "crust"'),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, message):
    write_grid(tmp_path, 1, 2, more=keys)
    with pytest.raises(bs.InputError, match=message):
        load_survey(tmp_path / "survey.toml")
