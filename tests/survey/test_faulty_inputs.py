"""Inputs that would give a wrong model in silence, and the advice that they get. All are synthetic."""

import os

import numpy as np
import pandas as pd
import pytest

import bayesseis as bs
from bayesseis.survey.load import load_survey

CURVE = pd.DataFrame({"wave": "rayleigh", "type": "phase", "period": [10, 20, 40], "velocity": [3.2, 3.6, 3.9]})


def cell(folder, keys):
    (folder / "c.toml").write_text(f'[[cell]]\nname = "A"\nlat = 35\nlon = -97\n{keys}\n')
    return folder / "c.toml"


def test_q_that_points_toward_the_source(tmp_path):
    time = np.arange(-5, 35, 0.1)
    away = sum(a * np.exp(-((2.5 * (time - at)) ** 2)) for at, a in ((4.6, 0.2), (15.8, 0.1), (20.4, -0.08)))
    np.savetxt(tmp_path / "q.txt", np.column_stack([time, -away]))
    entry = 'rf = [{{ files = "q.txt", gauss = 2.5, slowness = 0.06, rotation = "lqt"{} }}]'
    with pytest.raises(bs.InputError, match=r'upside down.* polarity = "reversed"'):
        load_survey(cell(tmp_path, entry.format("")))
    for word, sign in (("reversed", 1), ("normal", -1)):
        survey = load_survey(cell(tmp_path, entry.format(f', polarity = "{word}"')))
        assert survey.cells[0].data["rf"][0].amplitude == pytest.approx(sign * away)
        assert any("upside down" in note for note in survey.notes["A"]) == (sign < 0)
    with pytest.raises(bs.InputError, match="upside down"):
        bs.invert_site([bs.ReceiverFunction(time, -away, rotation="psv")])


def test_repeated_rows_do_not_shrink_the_errors(tmp_path):
    def errors(*tables):
        for number, table in enumerate(tables):
            table.to_csv(tmp_path / f"{number}.csv", index=False)
        run = bs.invert(cell(tmp_path, 'dispersion = "*.csv"'), tmp_path / "out", linear_only=True, workers=1)
        return run.summary["linear_misfit"].item()

    assert errors(CURVE) == errors(pd.concat([CURVE, CURVE])) == errors(CURVE, CURVE[::-1])


@pytest.mark.parametrize("pattern", ["*/c.csv", "**/*.csv"])
def test_a_pattern_does_not_pass_over_what_it_cannot_enter(tmp_path, monkeypatch, pattern):
    for name in "ab":
        (tmp_path / name).mkdir()
        CURVE.to_csv(tmp_path / name / "c.csv", index=False)
    (tmp_path / "gone").symlink_to("unmounted")
    with pytest.raises(bs.InputError, match=r"line 5: .* gone, which is a link to unmounted"):
        load_survey(cell(tmp_path, f'dispersion = "{pattern}"'))
    config = cell(tmp_path, f'dispersion = [{{ files = "{pattern}", exclude = ["gone"] }}]')
    assert load_survey(config).cells[0].data["dispersion"]
    monkeypatch.setattr(os, "access", lambda path, _: not str(path).rstrip("/").endswith("b"))  # root may read all
    with pytest.raises(bs.InputError, match=r"b/?, which is a folder that cannot be read"):
        load_survey(config)


def test_the_base_of_sea_floor_sediment_is_no_moho(tmp_path):
    layers = [[5.6, 1.5, 0, 1.03], [0.5, 1.9, 0.5, 1.9], [2, 5, 2.7, 2.55], [4.5, 6.8, 3.8, 2.95], [0, 8.1, 4.5, 3.3]]
    period = np.geomspace(5, 60, 12)
    velocity = bs.dispersion(bs.LayeredModel(*np.transpose(layers), spherical=True), period).phase
    np.savetxt(tmp_path / "sea.txt", np.column_stack([period, velocity]))
    keys = 'water_depth = 5.6\ndispersion = [{ files = "sea.txt", wave = "rayleigh", type = "phase" }]'
    row = bs.invert(cell(tmp_path, keys), tmp_path / "out", linear_only=True, workers=1).summary.iloc[0]
    assert abs(row["moho_linear"] - 12.6) < 2 or (np.isnan(row["moho_linear"]) and "no Moho" in row["warnings"])


def test_a_figure_that_is_cut_short_is_drawn_again(tmp_path):
    CURVE.to_csv(tmp_path / "c.csv", index=False)
    config, figure = cell(tmp_path, 'dispersion = "c.csv"'), tmp_path / "out/figures/A.png"
    bs.invert(config, tmp_path / "out", linear_only=True, workers=1)
    figure.write_bytes((whole := figure.read_bytes())[:5000])
    bs.invert(config, tmp_path / "out", linear_only=True, workers=1)
    assert figure.read_bytes() == whole


def test_radial_traces_that_are_called_rotated_are_noted(tmp_path):
    time = np.arange(-5, 35, 0.1)
    radial = sum(a * np.exp(-((2.5 * (time - at)) ** 2)) for at, a in ((0, 0.6), (4.6, 0.2), (15.8, 0.1)))
    np.savetxt(tmp_path / "q.txt", np.column_stack([time, radial]))
    survey = load_survey(cell(tmp_path, 'rf = [{ files = "q.txt", gauss = 2.5, slowness = 0.06, rotation = "lqt" }]'))
    assert any("direct P is the largest pulse" in note for note in survey.notes["A"])
