"""A small copy of the example `recordings`, as far as the linear model. The benchmark `chain` samples it all."""

import shlex

import pandas as pd
import pytest

from bayesseis.cli.main import main
from bayesseis.examples.recordings import write_recordings
from bayesseis.inversion.solve import solve_cell
from bayesseis.measure.rf import station
from bayesseis.survey.load import load_survey


def test_each_step_feeds_the_next(tmp_path, monkeypatch):
    write_recordings(tmp_path, days=1, earthquakes=3, outer=0)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(station, "plot_station", lambda *arguments: arguments[-1].write_bytes(b""))
    for command in (shlex.split(line)[1:] for line in (tmp_path / "run.sh").read_text().splitlines()[3:-1]):
        assert main([*command, "--workers", "1"]) == 0
    truth = pd.read_csv("truth.csv")
    assert pd.read_csv("rf/hk.csv")["moho"].to_numpy() == pytest.approx(truth["moho"], abs=1.5)
    cells = load_survey(tmp_path / "survey.toml").region.cells
    assert all(cell.data["rf"] and len(cell.data["dispersion"]) == 4 for cell in cells)
    assert solve_cell(cells[4], 1, linear_only=True).summary["moho_linear"] == pytest.approx(truth["moho"][4], abs=3)
