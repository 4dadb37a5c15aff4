"""What the figures draw, read from their artists."""

from pathlib import Path

import numpy as np
import planted
import pytest
from matplotlib.collections import LineCollection, PathCollection, QuadMesh

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.earth.geodesy import GreatCircle
from bayesseis.results.estimates import estimate


def drawn(axes, kind):
    return [artist for artist in axes.collections if isinstance(artist, kind)]


def test_a_map_beside_its_uncertainty(grid):
    value, spread = bs.plot_map(grid, "moho").axes
    expected = np.array([[30, 34, 38, 42], [30, 34, 38, np.nan]])
    assert drawn(value, QuadMesh)[1].get_array().filled(np.nan) == pytest.approx(expected, nan_ok=True)
    assert drawn(spread, QuadMesh)[1].get_array().compressed() == pytest.approx(2, abs=0.01)
    assert value.get_aspect() == pytest.approx(1 / np.cos(np.radians(37)))
    assert (value.get_xlim(), value.child_axes[0].get_xlabel()) == ((-110, -106), "Moho depth (km)")
    assert value.lines[0].get_xydata().tolist() == [[-109.5, 37.5]]  # the cell that did not converge
    # Four states meet at 37 N, 109.05 W.
    corners = np.vstack([line for lines in drawn(value, LineCollection) for line in lines.get_segments()])
    assert np.hypot(*(corners - [-109.05, 37]).T).min() < 0.03


def test_what_the_data_do_not_constrain_is_grey(stations):
    masked, coloured = drawn(bs.plot_map(stations, "moho").axes[0], PathCollection)
    assert masked.get_offsets().tolist() == [[-96.5, 35]] and len(coloured.get_offsets()) == 3
    assert len(drawn(bs.plot_map(stations, "moho", mask=False).axes[0], PathCollection)[0].get_offsets()) == 4


def test_what_the_data_moved_is_shown_however_wide(tmp_path):
    run = planted.write_run(tmp_path, [planted.Planted("A", 36.0, -97.0, moho=48, moho_sd=10)])
    assert not estimate(run, "moho", None).unconstrained and not estimate(run, "crust_thickness", None).unconstrained


def test_limits_are_for_one_quantity(grid, capsys):
    assert main(["plot", str(grid.path), "--map", "moho", "--depth", "10", "--limits", "30", "50"]) == 2
    assert "--limits is for one quantity" in capsys.readouterr().err


def test_a_statement_is_mapped_as_its_probability(grid):
    chance = drawn(bs.plot_map(grid, "moho > 38").axes[0], QuadMesh)[1].get_array()
    assert chance[0].tolist() == pytest.approx([0, 0.023, 0.5, 0.977], abs=0.003)


def test_a_great_circle_bends_to_the_pole():
    path = GreatCircle.between((45, 135), (45, -135))
    lat, lon = path.at(np.array([path.length / 2]))
    assert (lat.item(), abs(lon.item())) == pytest.approx((np.degrees(np.arctan(2**0.5)), 180))
    assert path.length == pytest.approx(6371 * np.pi / 3)
    along, away = path.project(lat + 1, lon)
    assert (along.item(), away.item()) == pytest.approx((path.length / 2, 6371 * np.pi / 180))


def test_a_section_has_the_moho_interval_and_earthquakes(grid, tmp_path):
    (tmp_path / "q.csv").write_text("latitude,longitude,depth,mag\n36.5,-108,12,3\n37.4,-108,9,4\n36.5,-108,250,5\n")
    section = bs.plot_section(grid, (36.5, -109.5), (36.5, -106.5), earthquakes=tmp_path / "q.csv").axes[0]
    median, shallow, deep = (line.get_xydata() for line in section.lines[:3])
    length = 3 * 111.19 * np.cos(np.radians(36.5))
    assert median[:, 1] == pytest.approx(30 + 12 * median[:, 0] / length, abs=0.05)
    assert deep[:, 1] - shallow[:, 1] == pytest.approx(2 * 1.645 * 2, abs=0.06)
    assert np.array(drawn(section, PathCollection)[0].get_offsets()) == pytest.approx(
        np.array([[length / 2, 12]]), abs=0.1
    )
    with pytest.raises(bs.InputError, match="latitude, then longitude"):
        bs.plot_section(grid, (-109.5, 36.5), (-106.5, 36.5))
    with pytest.raises(bs.InputError, match="no cell .* lies along the section"):
        bs.plot_section(grid, (10, 10), (11, 11))


def test_the_standard_set(grid, monkeypatch, capsys):
    figures = {}
    monkeypatch.setattr("bayesseis.report.selection.store", lambda figure, path: figures.update({path.stem: figure}))
    assert main(["plot", str(grid.path)]) == 0
    assert {"moho", "vpvs", "vs_15km", "misfit", "convergence", "section_west_east", "provinces"} <= figures.keys()
    assert capsys.readouterr().out.count("Wrote") == len(figures)
    assert drawn(figures["provinces"].axes[0], QuadMesh)[1].get_array()[0].tolist() == [1, 1, 2, 2]


def test_names_stay_text_in_files(stations, tmp_path):
    asked = ["--cell", planted.HOSTILE, "--map", "vp(10) / vs(10)", "--section", "36", "-97", "35.5", "-95"]
    assert main(["plot", str(stations.path), *asked, "--format", "pdf", "--out", str(tmp_path / "plots")]) == 0
    files = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert [file.parent.name for file in files] == ["plots"] * 3 and files[2].name == "vp_10_per_vs_10.pdf"
    assert all(b"/Type3" not in file.read_bytes() for file in files)  # fonts that journals refuse


def test_fast_axes_point_along_their_direction():
    run = bs.open_run(Path(__file__).parent / "format-1-anisotropy")
    axes = bs.plot_map(run, "anisotropy", mask=False).axes[0]
    (bar,) = drawn(axes, LineCollection)[-1].get_segments()
    east, north = (bar[0] - bar[1]) * [np.cos(np.radians(run.summary.lat[0])), 1]
    assert np.degrees(np.arctan2(east, north)) % 180 == pytest.approx(run.summary.phi_median[0] % 180)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("vs",), "needs a depth"),
        (("moho", 10), "takes no depth"),
        (("anisotropy",), "no finished cell"),
        (("mohoo",), "did you mean moho"),
    ],
)
def test_a_map_that_cannot_be_drawn(grid, arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.plot_map(grid, *arguments)
