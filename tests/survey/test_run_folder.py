import csv
import json
from dataclasses import replace
from urllib.parse import unquote

import h5py
import numpy as np
import pytest
import toy

from bayesseis import InputError, LayeredModel
from bayesseis.data.observations import Curve
from bayesseis.inversion.cell import Cell
from bayesseis.io.file_names import check_names, file_stem
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.survey import ledger

CURVE = Curve("love", "phase", 0, np.array([10.0, 20]), np.array([3.2, 3.6]), np.full(2, np.nan), "a.csv")
CELL = Cell("A", 30.0, -97.0, (CURVE,))


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def rows(folder):
    with (folder / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_folder_holds_the_documented_files(tmp_path):
    toy.invert(tmp_path, ["TA.Z16A"])
    assert [name for name in files(tmp_path) if name != ".lock"] == [
        "cells/TA.Z16A.nc",
        "figures/TA.Z16A.png",
        "model.nc",
        "run.json",
        "run.log",
        "summary.csv",
    ]
    (row,) = rows(tmp_path)
    assert ",".join(row).startswith(
        "cell,lat,lon,status,rhat_max,ess_min,cpu_seconds,moho_linear,moho_median,moho_sd,moho_q05,moho_q95,"
        "vpvs_median,vpvs_sd,vpvs_q05,vpvs_q95,"
    )
    assert (row["moho_median"], row["rhat_max"], row["steps"], row["format_version"]) == ("31.0", "", "500", "1")
    manifest = json.loads((tmp_path / "run.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["checksums"]) == (1, 1, {"a.csv": "00"})
    assert manifest["versions"]["numpy"] == np.__version__
    with h5py.File(tmp_path / "cells/TA.Z16A.nc") as cell, h5py.File(tmp_path / "model.nc") as model:
        assert cell.attrs["format_version"] == model.attrs["format_version"] == 1
        assert cell["posterior/vs"].compression == "gzip"


def test_a_rerun_skips_finished_cells_and_retries_failed_ones(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TOY_B", "raise")
    first = toy.invert(tmp_path, "ABC").summary
    assert list(first.status) == ["converged", "failed", "converged"]
    assert first.reason[1] == "ZeroDivisionError: on purpose"
    assert "Traceback" in (tmp_path / "run.log").read_text()
    assert "Traceback" not in capsys.readouterr().err
    monkeypatch.delenv("TOY_B")
    second = toy.invert(tmp_path, "ABC")
    assert toy.solved == ["B"]
    assert list(second.summary.cpu_seconds[::2]) == list(first.cpu_seconds[::2])
    assert second.model.moho.sel(quantile=0.5).values == pytest.approx([31, 32, 33])


def test_workers_read_back_the_cells_of_a_large_run(tmp_path, monkeypatch):
    first = toy.invert(tmp_path, "ABC")
    model = first.model
    monkeypatch.setattr(ledger, "FEW_CELLS", 1)
    second = toy.invert(tmp_path, "ABC", workers=2)
    assert second.summary.equals(first.summary)
    assert second.model.identical(model)


def test_only_the_cell_that_changed_is_recomputed(tmp_path):
    toy.invert(tmp_path, [CELL, "B"])
    toy.invert(tmp_path, [replace(CELL, sampler=SamplerSettings(ess=500)), "B"])
    assert toy.solved == ["A"]


@pytest.mark.parametrize(
    "change",
    [
        {"observations": (replace(CURVE, velocity=np.array([3.2, 3.6 + 1e-6])),)},
        {"observations": (replace(CURVE, kind="group"),)},
        {"observations": (CURVE, CURVE)},
        {"prior": {"moho": PriorSetting(value=30)}},
        {"start_model": LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])},
        {"basement_depth": 0.0},
        {"lon": -96.0},
    ],
)
def test_the_fingerprint_follows_the_content(change):
    assert replace(CELL, **change).fingerprint(1) != CELL.fingerprint(1)


def test_the_fingerprint_ignores_paths_and_the_order_of_priors():
    priors = {"moho": PriorSetting(value=30), "vpvs": PriorSetting(value=1.7)}
    moved = replace(CELL, observations=(replace(CURVE, source="elsewhere.csv"),), prior=dict(reversed(priors.items())))
    assert moved.fingerprint(1) == replace(CELL, prior=priors).fingerprint(1)


def test_an_old_result_does_not_stand_in_for_a_failed_one(tmp_path, monkeypatch):
    toy.invert(tmp_path)
    monkeypatch.setenv("TOY_A", "raise")
    run = toy.invert(tmp_path, seed=2)
    assert files(tmp_path / "cells") == ["B.nc"]
    assert files(tmp_path / "figures") == ["B.png"]
    assert run.model.moho.sel(quantile=0.5).values == pytest.approx([np.nan, 33], nan_ok=True)


def test_a_cell_that_leaves_the_survey_leaves_the_results_until_it_returns(tmp_path):
    toy.invert(tmp_path, "AB")
    (tmp_path / "cells/my copy.nc").write_bytes((tmp_path / "cells/B.nc").read_bytes())
    assert list(toy.invert(tmp_path, "A").model.cell) == ["A"]
    assert files(tmp_path / "cells") == ["A.nc", "my copy.nc"]
    toy.invert(tmp_path, "AB")
    assert toy.solved == []
    assert files(tmp_path / "figures") == ["A.png", "B.png"]


def test_a_linear_result_is_no_posterior_but_a_posterior_has_a_linear_result(tmp_path):
    assert list(toy.invert(tmp_path, linear_only=True).summary.status) == ["linear"] * 2
    toy.invert(tmp_path)
    assert toy.solved == ["A", "B"]
    assert list(toy.invert(tmp_path, linear_only=True).summary.status) == ["converged"] * 2
    assert toy.solved == []


@pytest.mark.parametrize("linear_only", [True, False])
def test_a_posterior_survives_a_run_with_other_settings(tmp_path, linear_only):
    toy.invert(tmp_path, "A")
    assert toy.invert(tmp_path, "A", seed=5, linear_only=linear_only).summary.moho_linear[0] == 35
    assert toy.invert(tmp_path, "A").summary.moho_median[0] == 31
    assert toy.solved == []
    assert (tmp_path / "figures/A.png").read_text() == "A converged 31.0"


@pytest.mark.parametrize("damage", ["emptied", "truncated", "overwritten"])
def test_a_damaged_file_is_recomputed(tmp_path, damage):
    toy.invert(tmp_path)
    path = tmp_path / "cells/A.nc"
    with h5py.File(path) as file:
        inside = file["posterior/vs"].id.get_chunk_info(0).byte_offset + 50
    whole = path.read_bytes()
    damaged = {
        "emptied": b"",
        "truncated": whole[:-500],
        "overwritten": whole[:inside] + b"x" * 8 + whole[inside + 8 :],
    }
    path.write_bytes(damaged[damage])
    assert toy.invert(tmp_path).cell("A").posterior["vs"].mean() > 3
    assert toy.solved == ["A"]


def test_lost_files_are_rebuilt_from_the_cells_and_leftovers_removed(tmp_path):
    toy.invert(tmp_path)
    before = files(tmp_path)
    for name in ("summary.csv", "model.nc", "run.json", "figures/A.png"):
        (tmp_path / name).unlink()
    (tmp_path / "cells/.partial-0123").touch()
    toy.invert(tmp_path)
    assert (toy.solved, files(tmp_path)) == ([], before)


@pytest.mark.parametrize(("trouble", "workers"), [("raise", 1), ("die", 2)])
def test_a_failed_figure_does_not_lose_the_cell(tmp_path, monkeypatch, trouble, workers):
    monkeypatch.setenv("TOY_FIGURE_A", trouble)
    assert list(toy.invert(tmp_path, workers=workers).summary.status) == ["converged"] * 2
    assert "A: saved, but its figure failed" in (tmp_path / "run.log").read_text()
    assert not (tmp_path / "figures/A.png").exists()


@pytest.mark.parametrize("name", ["thesis.tex", "run.json", "summary.csv"])
def test_someone_elses_folder_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"holds {name} and is not a bayesseis run"):
        toy.invert(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        toy.invert(tmp_path / name)
    with pytest.raises(InputError, match="cannot write to"):
        toy.invert(tmp_path / name / "out")
    assert (files(tmp_path), (tmp_path / name).read_text()) == ([name], "{}")


def test_awkward_names_stay_in_the_folder_and_come_back_true(tmp_path, capsys):
    names = [
        "a/b",
        "..",
        "../up",
        "CON",
        "nul.x",
        "a%2Fb",
        "007",
        "NA",
        "=1+1",
        "'quoted",
        "[/bold]",
        "서울",
        "\x1b[2J",
    ]
    run = toy.invert(tmp_path / "out", names)
    assert list(run.summary.cell) == list(run.model.cell) == names
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert sorted(unquote(path.stem) for path in (tmp_path / "out/cells").iterdir()) == sorted(names)
    assert [run.cell(name).attrs["cell"] for name in names] == names
    assert rows(tmp_path / "out")[names.index("=1+1")]["cell"] == "'=1+1"
    assert "\x1b" not in capsys.readouterr().err


@pytest.mark.parametrize("name", ["TA.Z16A", "SNU", "35.5N_97.5W", "Zürich 2", "CONA"])
def test_ordinary_names_are_not_encoded(name):
    assert file_stem(name) == name


@pytest.mark.parametrize("names", [["snu", "SNU"], ["\u00e9", "e\u0301"], ["x" * 300], [""]])
def test_names_without_a_file_of_their_own_are_refused(names):
    with pytest.raises(InputError, match="rename"):
        check_names(names)
