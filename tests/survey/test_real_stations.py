"""The main job on real stations, with the configurations in examples/, against published Moho depths."""

import re
import shlex
from contextlib import chdir
from pathlib import Path

import arviz
import pytest

import bayesseis as bs
from bayesseis.cli.main import main

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def tutorial(data_dir, tmp_path_factory):
    """The variables that the tutorial leaves, after each of its blocks has run as printed."""
    folder, variables = tmp_path_factory.mktemp("tutorial"), {}
    page = (ROOT / "docs/tutorials/files.md").read_text().partition("## Your own files")[0]
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYESSEIS_DATA", str(data_dir))
        for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
            if language == "toml":
                assert block in Path("snu/survey.toml").read_text()
            elif language == "sh":
                for line in block.splitlines():
                    assert main(shlex.split(line.removeprefix("bayesseis "))) == 0, line
            elif language == "python":
                exec(block, variables)
    return variables


def test_the_tutorial(tutorial):
    run, joint96 = tutorial["run"], tutorial["joint96"].cells.iloc[0]
    assert 29 < run.summary["moho_median"].item() < 30
    assert 28 <= joint96["moho_other"] <= 30  # end.mod rises from 3.67 to 4.44 km/s over its interfaces there
    assert abs(joint96["moho_difference"]) < 1.5 and joint96["vs_rms_difference"] < 0.15
    for name in ("snu/out/report.html", "snu/out/plots/SNU.pdf", "snu-joint96.pdf"):
        assert (run.path.parents[1] / name).stat().st_size > 10_000
    assert bs.read_model(run.path.parents[1] / "models/SNU.mod").spherical


@pytest.mark.parametrize(
    ("station", "shallowest", "deepest"),
    [
        ("SNU", 27, 32),
        pytest.param("Z16A", 24.5, 28.5, marks=pytest.mark.long),
        pytest.param("H55A", 37.5, 43, marks=pytest.mark.long),
    ],
)
def test_the_defaults_converge_on_the_published_moho(station, shallowest, deepest, data_dir, tmp_path, request):
    if station == "SNU":
        run = request.getfixturevalue("tutorial")["run"]
    else:
        text = (ROOT / "examples" / f"{station.lower()}.toml").read_text()
        (tmp_path / "survey.toml").write_text(text.replace("../../shared/data", data_dir.as_posix()))
        run = bs.invert(tmp_path / "survey.toml", out=tmp_path / "out")
    row = run.summary.iloc[0]
    assert row["status"] == "converged"
    assert shallowest < row["moho_median"] < deepest
    assert shallowest < row["moho_linear"] < deepest
    assert (run.path / "figures" / f"{station}.png").stat().st_size > 50_000

    # A user who repeats the convergence test on the stored draws gets the summary's figures or better.
    posterior = run.cell(station).posterior
    for draws in (posterior["moho"], posterior["crust_roughness"], posterior["vs"].sel(depth=20)):
        assert arviz.rhat(draws.values) <= row["rhat_max"] + 1e-9 <= 1.02
        assert arviz.ess(draws.values) >= row["ess_min"] - 1e-6 >= 400

    if station == "Z16A" and row["vpvs_median"] <= 1.68 < row["vpvs_q95"]:
        pytest.xfail("Vp/Vs is lower than published; docs/method/validation.md has the figures")
    assert 1.68 < row["vpvs_median"] < 1.85
