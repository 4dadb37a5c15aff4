"""What keeps a large grid off the first rank, tried on a small one with the limits lowered."""

import pickle

import numpy as np
import pytest

import bayesseis as bs
from bayesseis.inversion.cell import Elsewhere
from bayesseis.jobs import job, shelf
from bayesseis.survey.load import load_survey
from bayesseis.survey.region import load, patches
from benchmarks.support.jobs import write_grid


@pytest.fixture
def lowered(monkeypatch):
    def lower():
        for module, name, value in (
            (job, "_FEW_CHORES", 0),
            (load, "_FEW", 0),
            (shelf, "_IN_MEMORY", 100),
            (patches, "MOST_WHOLE", 0),
            (patches, "_SIDE", 3),
            (patches, "_MARGIN", 2),
        ):
            monkeypatch.setattr(module, name, value)

    return lower


def test_cells_read_by_workers_and_kept_on_the_shelf_are_the_same_cells(tmp_path, lowered):
    write_grid(tmp_path, 1, 5, stations=True)
    plain = load_survey(tmp_path / "survey.toml")
    lowered()
    spread = load_survey(tmp_path / "survey.toml")
    assert (spread.notes, spread.checksums) == (plain.notes, plain.checksums)
    for kept, held in zip(spread.region.cells, plain.region.cells, strict=True):
        assert isinstance(kept.observations, Elsewhere)
        assert (kept.kinds, kept.outline, kept.sees_interfaces) == (held.kinds, held.outline, True)
        assert "data" not in vars(kept)
        assert pickle.loads(pickle.dumps(kept)).fingerprint(1) == held.fingerprint(1)
    (tmp_path / "rf" / "4_2.sac").write_bytes(b"\0" * 700)
    with pytest.raises(bs.InputError, match="4_2.sac"):
        load_survey(tmp_path / "survey.toml")


def test_patches_reach_the_model_of_the_whole_system(tmp_path, lowered, monkeypatch):
    monkeypatch.setattr("bayesseis.survey.ledger.MOST_DRAWN", 0)
    write_grid(tmp_path, 1, 10, gravity=True, more="linear = { iterations = 1, gravity_iterations = 3 }")
    whole = bs.invert(tmp_path / "survey.toml", tmp_path / "whole", linear_only=True, workers=1).model
    lowered()
    parts = bs.invert(tmp_path / "survey.toml", tmp_path / "parts", linear_only=True, workers=1).model
    assert not parts["vs_linear"].equals(whole["vs_linear"])
    assert np.abs(parts["vs_linear"] - whole["vs_linear"]).max() < 0.03
    before = np.abs(whole["gravity_linear"][1] - whole["gravity_linear"][-1]).max()
    assert np.abs(parts["gravity_linear"] - whole["gravity_linear"])[-1].max() < 0.15 * before
