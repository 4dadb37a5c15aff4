"""A small copy of the example `recordings`, as far as the linear model. `benchmarks/chain.py` samples the whole one."""

import shlex

import pandas as pd
import pytest

import bayesseis as bs
from bayesseis.cli.main import main
from bayesseis.survey.recordings_example import SCRIPT, write_recordings


def test_each_step_feeds_the_next(tmp_path, monkeypatch):
    write_recordings(tmp_path, days=1, earthquakes=3, outer=0)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bayesseis.measuring.rf_station._draw", lambda *arguments: arguments[-1].write_bytes(b""))
    for command in (shlex.split(line)[1:] for line in SCRIPT.splitlines()[3:-1]):
        assert main([*command, "--workers", "1"]) == 0
    truth = pd.read_csv("truth.csv")
    assert pd.read_csv("rf/hk.csv")["moho"].to_numpy() == pytest.approx(truth["moho"], abs=1.5)
    run = bs.invert("survey.toml", linear_only=True, workers=1)
    assert run.summary["moho_linear"].to_numpy() == pytest.approx(truth["moho"], abs=3)
