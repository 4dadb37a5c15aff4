"""Which figures `bayesseis plot` draws for its options, and what it calls their files."""

from pathlib import Path

import pytest

from bayesseis.cli.main import main

BODY = Path(__file__).parents[1] / "release" / "stored" / "body"
ACROSS_GRID, ACROSS_BODY = "--section 36.5 -109 36.5 -107", "--section 32 -82 38 -72"


@pytest.fixture
def plot(tmp_path, monkeypatch, grid):
    """Gives the exit status and the files' stems. The files stay empty, as rendering is slow."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **__: Path(path).touch())

    def run(name, options):
        folder = {"grid": grid.path, "body": BODY}[name]
        status = main(["plot", str(folder), *options.split(), "--out", str(tmp_path)])
        return status, {path.stem for path in tmp_path.iterdir()}

    return run


@pytest.mark.parametrize(
    ("name", "options", "stems"),
    [
        ("grid", "--map moho --map moho --depth 10", {"moho", "moho-2", "vs_10km"}),
        ("grid", f"--depth 10 {ACROSS_GRID} --limits 3 4", {"vs_10km", "section_36.5_-109_36.5_-107"}),
        ("body", f"--depth 100 {ACROSS_BODY}", {"dvs_100km", "section_32_-82_38_-72"}),
        ("body", f"--map vs {ACROSS_BODY} --limits 4 5", {"vs_section_32_-82_38_-72"}),
    ],
)
def test_each_figure_has_a_file_of_its_own(plot, name, options, stems):
    assert plot(name, options) == (0, stems)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("grid", "--map moho --width 20", "--width is for sections"),
        ("grid", "--map moho --depth 10 --limits 3 4", "--limits is for one quantity"),
        ("grid", f"--map vp --depth 10 {ACROSS_GRID} --limits 5 7", "--limits is for one quantity"),
        ("body", "--depth 100 --clusters 2", "this is a tomographic model"),
    ],
)
def test_options_at_odds_are_refused_before_anything_is_drawn(plot, capsys, name, options, message):
    assert plot(name, options) == (2, set())
    assert message in capsys.readouterr().err
